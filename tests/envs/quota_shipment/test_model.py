import gymnasium as gym
import numpy as np
import pytest

import procuregym

ID = "procuregym/QuotaShipment-v0"


def play(decision, quota_price, demand, **keywords):
    """The cash flows of both steps, for a rule that always states this decision."""
    env = gym.make(ID, **keywords)
    observation, _ = env.reset(options={"scenario": {"quota_price": quota_price, "demand": demand}})
    policy = procuregym.rule(lambda state: decision, env)
    observation, _, terminated, _, ordering = env.step(policy.predict(observation)[0])
    assert not terminated
    _, _, terminated, _, shipping = env.step(policy.predict(observation)[0])
    assert terminated
    return ordering, shipping


def test_a_shortage_by_hand():
    # 50 + 30 of 100 are served. 10 stay in LCC and 10 in MCC.
    decision = {"lcc_order": 60, "mcc_order": 40, "lcc_shipment": 50, "mcc_shipment": 30}
    ordering, shipping = play(decision, quota_price=0.5, demand=100)
    assert ordering == pytest.approx(
        {"sales": 0, "shortage": 0, "salvage": 0, "purchase": -68, "quota": 0}
    )
    assert shipping == pytest.approx(
        {"sales": 240, "shortage": -12, "salvage": 1.5 + 2, "purchase": 0, "quota": -25}
    )


def test_a_surplus_by_hand():
    # 130 arrive for a demand of 70. 60 are left at home, and 50 in LCC.
    decision = {"lcc_order": 140, "mcc_order": 40, "lcc_shipment": 90, "mcc_shipment": 40}
    _, shipping = play(decision, quota_price=0.2, demand=70)
    assert shipping == pytest.approx(
        {"sales": 210, "shortage": 0, "salvage": 15 + 7.5, "purchase": 0, "quota": -18}
    )


def test_direct_procurement_has_no_mcc_and_ships_no_more_than_it_has():
    decision = {"lcc_order": 80, "mcc_order": 40, "lcc_shipment": 500, "mcc_shipment": 40}
    ordering, shipping = play(decision, quota_price=1, demand=100, strategy="direct")
    assert ordering["purchase"] == pytest.approx(-48)
    assert shipping == pytest.approx(
        {"sales": 240, "shortage": -12, "salvage": 0, "purchase": 0, "quota": -80}
    )


def test_the_quota_price_and_demand_are_hidden_until_the_orders_are_placed():
    env, first = gym.make(ID), []
    for scenario in ({"quota_price": 0.1, "demand": 20}, {"quota_price": 4, "demand": 180}):
        first.append(env.reset(options={"scenario": scenario})[0])
        env.step([0, 0])
        state = env.unwrapped.state
        assert {"quota_price": state.quota_price, "demand": state.demand} == scenario
    np.testing.assert_array_equal(*first)


def test_the_rendering_shows_the_decision_at_hand():
    env = gym.make(ID, render_mode="ansi")
    env.reset(options={"scenario": {"quota_price": 0.45, "demand": 123}})
    assert "Order how much from LCC and from MCC?" in env.render()
    env.step([0, 0])
    assert "Quota costs 0.45" in env.render()
    assert "123.00" in env.render()
