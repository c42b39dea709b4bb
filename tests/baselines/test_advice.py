import gymnasium as gym
import numpy as np
import pytest

import procuregym
from tests.conformance.instances import FAMILIES, base_id


@pytest.mark.parametrize("family", FAMILIES)
def test_it_is_the_optimal_policys_decision(family):
    env = gym.make(base_id(family)).unwrapped
    best, problem = procuregym.solve(env), env.problem
    observation, _ = env.reset(seed=0)
    state = {name: vars(env.state)[name] for name in problem.states.fields}
    advice = procuregym.advise(env, state)
    taken = problem.decision_of(
        problem.state_of(observation[None]), [best.policy.predict(observation)[0]]
    )
    for name, value in advice["decision"].items():
        np.testing.assert_allclose(value, vars(taken)[name][0], rtol=1e-4, atol=1e-4)
    assert advice["value"] == pytest.approx(best.state_value(observation), rel=1e-5, abs=1e-9)


def test_known_demand_by_hand():
    season = {"periods": 3, "lead_time": 1, "demand": {"kind": "constant", "value": 10}}
    advice = procuregym.advise("SecondOrder", {"period": 3, "inventory": 4}, **season)
    assert advice["state"] == {"period": 3, "in_season": True, "inventory": 4}
    assert advice["decision"] == {"wait": False, "quantity": 6}
    assert advice["value"] == pytest.approx(-(6 * 5 + 6 * 1))


@pytest.mark.parametrize(
    ("env", "state", "message"),
    [
        ("SecondOrder", {"inventory": 20}, "also needs period"),
        ("SecondOrder", {"period": 3, "inventry": 1}, "Did you mean 'inventory'"),
        ("SecondOrder", {"period": 99, "in_season": True, "inventory": 1}, "between 0 and 9"),
        ("SecondOrder", {"period": 2, "inventory": 1.5}, "must be whole"),
        ("SecondOrder", {"period": "two", "inventory": 1}, "must be a number"),
        ("LostSalesHard", {"on_hand": 3}, "pipeline is a list of 3"),
        ("LostSalesVaried", {"on_hand": 3}, "fixed id"),
    ],
)
def test_bad_states(env, state, message):
    with pytest.raises(ValueError, match=message):
        procuregym.advise(env, state)


def test_a_state_that_cannot_be_reached():
    with pytest.warns(UserWarning, match="inventory is always 0 where period=0"):
        procuregym.advise("SecondOrder", {"period": 0, "inventory": 20})
