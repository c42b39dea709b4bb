"""Salvage values and a shortage cost, against a brute force that keeps every order."""

import functools

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from procuregym.envs.core.fields import Decision, State

ID = "procuregym/Assembly-v0"
COSTS, SALVAGES, MOVES, CHANCES = (3, 5, 4), (2, -1, 3), (-3, 0, 2), (0.3, 0.3, 0.4)
SMALL = {
    "price": 15,
    "unit_costs": COSTS,
    "salvages": SALVAGES,
    "shortage_cost": 6,
    "demand_mean": 5,
    "adjustments": [{"kind": "discrete", "values": MOVES, "probabilities": CHANCES}] * 3,
}


@functools.cache
def after_ordering(orders, demand):
    """The whole episode's expected profit, with all leftovers salvaged at its end."""
    outcomes = [best_from(orders, demand + move) for move in MOVES]
    return np.dot(CHANCES, outcomes)


def best_from(orders, demand):
    if len(orders) < 3:
        return max(after_ordering((*orders, order), demand) for order in range(13))
    sold = min(*orders, max(demand, 0))
    leftovers = np.dot(SALVAGES, np.subtract(orders, sold))
    return 15 * sold + leftovers - np.dot(COSTS, orders) - 6 * (max(demand, 0) - sold)


def test_the_value_and_q_against_brute_force():
    best = procuregym.solve(ID, **SMALL)
    assert best.value == pytest.approx(best_from((), 5), abs=1e-9)
    # Orders of 9 and 6 have been paid for, and 3 of the first component have been salvaged.
    so_far = -3 * 9 - 5 * 6 + 2 * 3
    for demand in (-1, 2, 9):
        forecast = np.full(7, demand + np.dot(MOVES, CHANCES))
        state = State(stage=np.full(7, 2), forecast=forecast, smallest_order=np.full(7, 6.0))
        values = best.solver.action_value(state, Decision(quantity=np.arange(7.0)))
        expected = [after_ordering((9, 6, order), demand) for order in range(7)]
        assert so_far + values == pytest.approx(expected, abs=1e-9)


def test_an_episode_by_hand():
    env = gym.make(ID, **SMALL)
    policy = procuregym.rule(lambda state: {"quantity": (9, 6, 5)[state.stage]}).bind(env)
    for moves, sold, short in (([0, 0, -3], 2, 0), ([2, 2, 0], 5, 4)):
        observation, _ = env.reset(options={"scenario": {"adjustments": moves}})
        totals = dict.fromkeys(("sales", "purchase", "salvage", "shortage"), 0.0)
        for _ in range(3):
            observation, *_, cash = env.step(policy.predict(observation)[0])
            totals = {name: total + cash[name] for name, total in totals.items()}
        salvage = 2 * (9 - sold) - (6 - sold) + 3 * (5 - sold)
        assert list(totals.values()) == pytest.approx(
            [15 * sold, -77, salvage, -6 * short], abs=1e-4
        )


def test_the_base_model_keeps_its_cash_flows_and_its_value():
    env = gym.make(ID)
    env.reset(seed=0)
    assert list(env.step(np.zeros(1, np.float32))[-1]) == ["sales", "purchase"]
    assert procuregym.solve(ID, salvages=[0, 0]).value == procuregym.solve(ID).value


def test_the_summary_is_what_no_updating_scores():
    keywords = {"salvages": [30, 10], "shortage_cost": 40}
    best = procuregym.solve(ID, **keywords)
    score = procuregym.evaluate("no_updating", ID, 20_000, **keywords)
    low, high = score.regret_ci
    assert 0 < low < best.value - best.summary()["profit_without_updates"] < high
    assert [row["unit_cost"] for row in best.summary()["by_component"]] == [50, 50]
