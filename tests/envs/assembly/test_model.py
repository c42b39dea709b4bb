import gymnasium as gym
import numpy as np
import pytest

import procuregym
from tests.conformance.cases.assembly import normal

ID = "procuregym/Assembly-v0"
THREE = {"price": 150, "unit_costs": [10, 20, 40], "adjustments": [normal(30)] * 3}


def play(orders, news, **keywords):
    env = gym.make(ID, **keywords)
    observation, _ = env.reset(options={"scenario": {"adjustments": news}})
    policy = procuregym.rule(lambda state: {"quantity": orders[state.stage]}, env)
    forecasts, rewards = [], []
    for stage in range(len(orders)):
        forecasts.append(env.unwrapped.state.forecast)
        observation, reward, terminated, _, info = env.step(policy.predict(observation)[0])
        rewards.append(reward)
        assert terminated == (stage == len(orders) - 1)
    return forecasts, rewards, info


def test_an_episode_by_hand():
    # Demand is 100 - 8 + 3 = 95, below both orders.
    forecasts, rewards, info = play([110, 98], [-8, 3])
    assert forecasts == [100, 92]
    assert rewards == pytest.approx([-5500, 19_000 - 4900])
    assert info == pytest.approx({"sales": 19_000, "purchase": -4900})


def test_the_smallest_order_limits_sales_and_later_orders():
    # Demand is 125, but the second order is 90, so the third is cut from 120 to 90.
    _, rewards, _ = play([130, 90, 120], [-15, 35, 5], **THREE)
    assert rewards == pytest.approx([-1300, -1800, 150 * 90 - 3600])


@pytest.mark.parametrize(("last", "sales"), [(45, 150 * 25), (10, 0)])
def test_demand_is_cut_at_zero_and_the_forecast_is_not(last, sales):
    forecasts, _, info = play([100, 50, 40], [-70, -50, last], **THREE)
    assert forecasts == [100, 30, -20]
    assert info["sales"] == sales


def test_the_forecast_counts_the_means_of_adjustments_to_come():
    poissons = [{"kind": "poisson", "mean": mean} for mean in (10, 4)]
    forecasts, _, info = play([130, 130], [13, 2], adjustments=poissons)
    assert forecasts == pytest.approx([114, 117])
    assert info["sales"] == pytest.approx(200 * 115)


def test_observations_hide_the_future():
    env, seen = gym.make(ID), []
    for last in (-10, 10):
        scenario = {"adjustments": [5, last]}
        seen.append([env.reset(options={"scenario": scenario})[0], env.step([0.2])[0]])
    np.testing.assert_array_equal(*seen)


def test_the_rendering_shows_the_decision_at_hand():
    env = gym.make(ID, unit_costs=[20, 80], render_mode="ansi")
    env.reset(options={"scenario": {"adjustments": [5, 0]}})
    env.step([0])
    text = " ".join(env.render().split())
    assert "component 2 of 2" in text
    assert "Order how many, at 80 each?" in text
    assert "forecast now 105.00" in text
    assert "smallest order so far 100.00" in text
