import gymnasium as gym
import numpy as np
import pytest

import procuregym

ID = "procuregym/OutwardProcessing-v0"


def play(decision, demand, **keywords):
    """The cash flows of each step, for a rule that always states this decision."""
    env = gym.make(ID, **keywords)
    observation, _ = env.reset(options={"scenario": {"forecast": 90, "demand": demand}})
    policy, flows, terminated = procuregym.rule(lambda state: decision, env), [], False
    while not terminated:
        observation, _, terminated, _, info = env.step(policy.predict(observation)[0])
        flows.append({name: amount for name, amount in info.items() if abs(amount) > 1e-4})
    return flows


def test_a_partial_shipment_by_hand():
    # 110 are supplied for a demand of 80. 30 are left at home, and 20 in LCC.
    ordering, season = play({"order": 60, "home_production": 70, "shipment": 40}, demand=80)
    assert ordering == pytest.approx({"purchase": -36})
    assert season == pytest.approx({"sales": 240, "salvage": 7.5 + 3, "production": -70})


def test_a_shipment_that_breaks_the_rule_is_cut():
    # 20 made at home allow 60 to be shipped, so 40 stay in LCC and 40 customers go without.
    decision = {"order": 100, "home_production": 20, "shipment": 100}
    _, season = play(decision, demand=120, home_share=0.25)
    assert season == pytest.approx({"sales": 240, "shortage": -24, "salvage": 6, "production": -20})


def test_the_indirect_strategy_by_hand():
    # The blended cost is 0.4 * 0.8 + 0.6 * 0.6 = 0.68.
    (flows,) = play({"order": 150}, demand=110, strategy="indirect")
    assert flows == pytest.approx({"purchase": -102, "sales": 330, "salvage": 10})


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_no_action_breaks_the_home_share_rule(share):
    envs = gym.make_vec(ID, 2_000, home_share=share)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    state = envs.problem.state_of(envs.step(envs.action_space.sample())[0])
    decision = envs.problem.decision_of(state, 1.5 * envs.action_space.sample())
    supply = decision.home_production + decision.shipment
    assert np.all(decision.home_production >= share * supply - 1e-9)
    assert np.all((decision.shipment >= 0) & (decision.shipment <= state.lcc_stock))


def test_the_revision_has_its_share_of_the_variance_and_is_not_cut_at_zero():
    envs = gym.make_vec(ID, 100_000, demand_sd=120, lead_time_gain=1.5)
    envs.reset(seed=0)
    forecast = envs.problem.state_of(envs.step(np.zeros((100_000, 2)))[0]).forecast
    assert (forecast.mean(), forecast.std()) == pytest.approx((100, 60), abs=0.6)
    assert (forecast < 0).mean() == pytest.approx(0.0478, abs=0.002)  # Φ(-100 / 60)


def test_observations_hide_the_future():
    env, seen = gym.make(ID), []
    for forecast, demand in ((90, 10), (90, 200), (130, 10)):
        first, _ = env.reset(options={"scenario": {"forecast": forecast, "demand": demand}})
        seen.append((first.tolist(), env.step([0, 0])[0].tolist()))
    assert seen[0] == seen[1]
    assert seen[0][0] == seen[2][0]
    assert seen[0][1] != seen[2][1]
