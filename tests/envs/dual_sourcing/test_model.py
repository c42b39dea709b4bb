import gymnasium as gym
import numpy as np
import pytest

from tests.stocking import play


def make(**keywords):
    return gym.make("procuregym/DualSourcing-v0", **keywords)


def orders(*pairs):
    return [{"regular": regular, "express": express} for regular, express in pairs]


def test_three_periods_by_hand():
    env = make(regular_cost=1, periods=3, warm_up=0)
    assert play(env, orders((3, 4), (2, 0), (0, 1)), [1, 4, 0]) == [
        ([3, 3], [-3, -80, -15, 0]),
        ([2, 2], [-2, 0, 0, -495]),
        ([5, 0], [0, -20, -15, 0]),
    ]


def test_an_express_order_that_takes_time_joins_the_pipeline():
    env = make(regular_lead_time=3, express_lead_time=2, periods=3, warm_up=0)
    states = [state for state, _ in play(env, orders((3, 4), (2, 1), (0, 0)), [1, 2, 0])]
    assert states == [[-1, 4, 3], [1, 4, 2], [5, 2, 0]]


@pytest.mark.parametrize("action", [-1, 1])
def test_observations_give_the_exact_state_under_extreme_policies(action):
    env = gym.make("procuregym/DualSourcingHard-v0").unwrapped
    env.reset(options={"scenario": {"demand": [4] * 500}})
    for _ in range(500):
        observation = env.step(np.full(2, action, np.float32))[0]
        seen = env.problem.state_of(observation[None])[0]
        assert (seen.inventory, *seen.pipeline) == (env.state.inventory, *env.state.pipeline)
    assert env.state.position == (-2000 if action < 0 else 68 - 4)


def test_one_express_order_clears_any_backlog():
    env = make()
    env.reset(seed=0)
    for _ in range(499):
        env.step([-1, -1])
    assert env.unwrapped.state.backlog > 900
    assert env.step([-1, 1])[4]["backlog"] == 0
