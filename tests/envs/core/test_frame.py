"""The shells' own behaviour, shown on one model."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import RecordEpisodeStatistics

ID = "procuregym/OrderOrWait-v0"
ORDER, WAIT = [1, 0], [-1, 0]


def demands(envs, steps, actions):
    """Each lane's sales when it orders the most, episode by episode."""
    envs.reset(seed=4)
    sold = [[] for _ in range(envs.num_envs)]
    for _ in range(steps):
        _, _, terminated, _, info = envs.step(actions)
        for lane in np.flatnonzero(terminated):
            sold[lane].append(info["sales"][lane])
    return sold


def test_a_lane_meets_the_same_scenarios_whatever_the_other_lanes_are_or_do():
    few = demands(gym.make_vec(ID, 2), 10, [[1, 1], [1, 1]])
    many = demands(gym.make_vec(ID, 5), 10, [WAIT, [1, 1], WAIT, ORDER, WAIT])
    assert few[1] == many[1]
    assert len(set(few[0] + few[1])) == 10


def test_lane_zero_is_the_single_env():
    env = gym.make(ID)
    env.reset(seed=4)
    assert env.step([1, 1])[4]["sales"] == demands(gym.make_vec(ID, 3), 1, [[1, 1]] * 3)[0][0]


def test_neighbouring_seeds_share_no_lane():
    envs, seen = gym.make_vec(ID, 100), set()
    for seed in range(5):
        envs.reset(seed=seed)
        seen.update(envs.step([ORDER] * 100)[4]["salvage"].tolist())
    assert len(seen) > 250  # about 64% of the 500 have something left


def test_unseeded_envs_differ_and_np_random_can_be_set():
    def first_scenario(rng):
        env = gym.make(ID)
        if rng is not None:
            env.np_random = rng
        env.reset()
        return env.scenario["demand"]

    assert first_scenario(None) != first_scenario(None)
    assert first_scenario(np.random.default_rng(1)) == first_scenario(np.random.default_rng(1))


def test_results_are_not_overwritten_and_actions_not_touched():
    envs = gym.make_vec(ID, 2)
    envs.reset(seed=0)
    actions = np.array([[-5.0, 0], [5.0, 0]])
    *arrays, info = envs.step(actions)
    arrays += info.values()
    before = [array.copy() for array in arrays]
    envs.step(actions[::-1])
    for array, copy in zip(arrays, before, strict=True):
        np.testing.assert_array_equal(array, copy)
    assert actions[0, 0] == -5


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_gymnasium_counts_the_episodes_right(mode):
    envs = RecordEpisodeStatistics(gym.make_vec(ID, 2, autoreset_mode=mode, periods=2))
    envs.reset(seed=0)
    for _ in range(3):
        _, rewards, terminated, _, info = envs.step([WAIT, WAIT])
    assert terminated.all()
    np.testing.assert_array_equal(info["episode"]["l"], 3)
    np.testing.assert_array_equal(info["episode"]["r"], rewards)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"num_envs": 0}, "num_envs=0"),
        ({"num_envs": 10**10}, "num_envs=10000000000 must be a whole number from 1 to"),
        ({"autoreset_mode": "next"}, "autoreset_mode='next'.*NextStep"),
        ({"render_mode": "human"}, "render_mode='human'"),
        ({"discrete_actions": "yes"}, "True or False"),
    ],
)
def test_bad_shell_keywords(keywords, message):
    with pytest.raises(ValueError, match=message):
        gym.make_vec(ID, **keywords)


@pytest.mark.parametrize(
    ("reset", "message"),
    [
        ({"seed": -1}, "seed=-1"),
        ({"seed": [1]}, "1 seeds for num_envs=2"),
        ({"options": {"reset_mask": np.array([0, 1])}}, "booleans of shape"),
        ({"options": {"scenario": {"demand": 1}}}, "lacks 'delay'"),
        ({"options": {"scenario": {"demand": -1}}}, "demand=-1 must lie between"),
        ({"options": {"scenario": {"demnd": 1}}}, "Did you mean 'demand'"),
        ({"options": {"scenario": {"log_revisions": [0]}}}, "a list of 12 numbers"),
    ],
)
def test_bad_resets_change_nothing(reset, message):
    envs, untouched = gym.make_vec(ID, 2), gym.make_vec(ID, 2)
    for each in (envs, untouched):
        each.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        envs.reset(**reset)
    np.testing.assert_array_equal(envs.step([WAIT] * 2)[0], untouched.step([WAIT] * 2)[0])
