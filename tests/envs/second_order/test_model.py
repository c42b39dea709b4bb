import gymnasium as gym
import numpy as np
import pytest

import procuregym

ID = "procuregym/SecondOrder-v0"


def play(first, orders_at, second, demands, **keywords):
    """Each step's costs that are not zero."""
    env = gym.make(ID, periods=len(demands), **keywords)
    policy = procuregym.rule(
        lambda s: {"wait": s.period < orders_at, "quantity": second if s.in_season else first}, env
    )
    observation, _ = env.reset(options={"scenario": {"demands": demands}})
    steps, terminated = [], False
    while not terminated:
        observation, reward, terminated, _, info = env.step(policy.predict(observation)[0])
        assert reward == pytest.approx(sum(info.values()))
        steps.append({name: round(-amount, 4) for name, amount in info.items() if amount})
    return steps


def test_a_season_that_runs_short_by_hand():
    # Stock goes 20, 8, -3. The order of 18 makes the position 15. Period 3 accepts 9, so 12 are
    # owed; period 4 accepts 6 of 10, so 18 are owed; period 5 delivers them and loses its 7.
    assert play(20, 3, 18, [12, 11, 9, 10, 7]) == [
        {"purchase": 80},
        {"holding": 0.8},
        {"backorders": 3},
        {"purchase": 90, "backorders": 12 + 18, "lost_sales": 12 * (4 + 7)},
    ]


def test_a_season_with_stock_left_and_costs_by_period_by_hand():
    # Stock goes 10, 6, then 1 while the order is on its way, then 1 + 9 - 3 = 7, and 5.
    costs = {"second_cost": [9, 6, 9, 9], "holding_cost": [1, 2, 3, 4], "disposal_cost": -0.5}
    assert play(10, 2, 9, [4, 5, 3, 2], lead_time=1, **costs) == [
        {"purchase": 40},
        {"holding": 6},
        {"purchase": 54, "holding": 2 * 1 + 3 * 7 + 4 * 5, "disposal": -2.5},
    ]


@pytest.mark.parametrize(("prices", "paid"), [([5, 6], 6), ([5, 6, 2], 2)])
def test_without_a_lead_time_the_backlog_is_bought_after_the_season(prices, paid):
    steps = play(5, 99, 0, [8, 4], lead_time=0, second_cost=prices)
    assert steps[1:] == [{"backorders": 3}, {"backorders": 7}, {"purchase": 7 * paid}]


@pytest.mark.parametrize("wanted", [1, 99])
def test_a_fixed_period_allows_no_other(wanted):
    steps = play(30, wanted, 10, [1] * 6, order_period=3)
    assert ["purchase" in step for step in steps] == [True, False, False, True]


@pytest.mark.parametrize(("kind", "bought"), [("poisson", 20), ("normal", 20.4)])
def test_orders_are_whole_when_demand_is(kind, bought):
    demand = {"kind": kind, "mean": 10} | ({"sd": 2} if kind == "normal" else {})
    assert play(20.4, 1, 0, [5, 5], demand=demand)[0] == {"purchase": pytest.approx(4 * bought)}


def test_each_period_draws_from_its_own_distribution():
    demand = [{"kind": "constant", "value": value} for value in (3, 1, 3, 2)]
    env = gym.make(ID, periods=4, demand=demand)
    env.reset(seed=0)
    assert list(env.unwrapped.scenario["demands"]) == [3, 1, 3, 2]


def test_observations_hide_the_future():
    env, seen = gym.make(ID), []
    for later in (0, 30):
        first, _ = env.reset(options={"scenario": {"demands": [7] + [later] * 9}})
        seen.append([first, env.step([1, 0])[0], env.step([-1, 0])[0]])
    np.testing.assert_array_equal(*seen)


def test_the_rendering_shows_the_decision_at_hand():
    env = gym.make(ID, render_mode="ansi")
    env.reset(options={"scenario": {"demands": [7] * 10}})
    assert "How large a first order?" in env.render()
    env.step([1, 0])
    env.step([-1, 0])
    text = env.render()
    assert "period 2 of 10" in text
    assert "Place the second order now, or wait? It arrives in period 4." in text
    assert "93.00" in text
