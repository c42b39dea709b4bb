"""`SB3VecEnv` against SB3's own `DummyVecEnv` over single envs."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import procuregym
from tests.frame_models import registered

ID = "procuregym/OrderOrWaitHard-v0"
SEASON = "procuregym/SecondOrderHard-v0"
LANES = 3


def twins(env_id, **keywords):
    """Ours and SB3's, reset to the same scenario in each lane."""
    ours = procuregym.SB3VecEnv(env_id, LANES, **keywords)
    theirs = DummyVecEnv([lambda: gym.make(env_id, **keywords)] * LANES)
    theirs.seed(0)
    theirs.reset()
    options = [{"scenario": scenario} for scenario in theirs.get_attr("scenario")]
    ours.set_options(options)
    theirs.set_options(options)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    return ours, theirs


@pytest.mark.parametrize("name", ["OrderOrWaitHard", "SecondOrderHard", "Kiosk", "Tally"])
def test_first_episodes_are_those_of_sb3s_vector_env(name, monkeypatch):
    own = name in ("Kiosk", "Tally")  # a continuing task, and one with hidden state
    ours, theirs = twins(registered(monkeypatch, name) if own else f"procuregym/{name}-v0")
    rng, first = np.random.default_rng(0), np.ones(LANES, bool)
    while first.any():
        actions = rng.uniform(-1, 1, (LANES, *ours.action_space.shape)).astype(np.float32)
        seen, rewards, dones, infos = ours.step(actions)
        expected = theirs.step(actions)
        np.testing.assert_array_equal(rewards[first], expected[1][first])
        np.testing.assert_array_equal(dones[first], expected[2][first])
        assert len(set(map(id, infos))) == LANES
        for lane in np.flatnonzero(first & dones):
            assert infos[lane].pop("episode").keys() == {"r", "l"}
            np.testing.assert_equal(infos[lane], expected[3][lane])
            assert infos[lane]["TimeLimit.truncated"] is (name == "Kiosk")
        first &= ~dones
        np.testing.assert_array_equal(seen[first], expected[0][first])


def test_attributes_and_methods_are_those_of_each_lane():
    ours, theirs = twins(SEASON, discrete_actions=True, render_mode="ansi")
    for envs in (ours, theirs):
        envs.step(np.array([0, 10, 20]))
    for indices in (None, 1, [2, 0], [-1]):
        for name in ("parameters", "instance", "scenario", "state", "action_space", "render_mode"):
            assert ours.has_attr(name)
            assert repr(ours.get_attr(name, indices)) == repr(theirs.get_attr(name, indices))
        for call in (["action_masks"], ["render"], ["get_wrapper_attr", "scenario"]):
            answers = [envs.env_method(*call, indices=indices) for envs in (ours, theirs)]
            np.testing.assert_equal(*answers)
    np.testing.assert_equal(ours.get_attr("action_masks")[2](), get_action_masks(theirs)[2])
    assert ours.render() == "\n\n".join(theirs.env_method("render"))
    for envs in (ours, theirs):
        assert not envs.has_attr("colour")
        with pytest.raises(AttributeError, match="colour"):
            envs.get_attr("colour")
        with pytest.raises(AttributeError, match="colour"):
            envs.env_method("colour")
        with pytest.raises(IndexError):
            envs.get_attr("render_mode", LANES)


def test_options_serve_one_reset_and_bad_ones_none():
    envs = VecMonitor(procuregym.SB3VecEnv(ID, 2, seed=0))
    with pytest.raises(ResetNeeded):
        envs.get_attr("state")
    envs.reset()
    given = envs.get_attr("scenario")[0]
    envs.set_options({"scenario": given})
    with pytest.raises(ValueError, match="got 3 sets of options for num_envs=2"):
        envs.set_options([{}] * 3)
    with pytest.raises(ValueError, match="demand"):
        envs.set_options([{}, {"scenario": {**given, "demand": np.nan}}])
    demands = []
    for options in (None, [{}, {"scenario": given}], None):
        if options:
            envs.set_options(options)
        envs.reset()
        demands.append([each["demand"] == given["demand"] for each in envs.get_attr("scenario")])
    assert demands == [[True, True], [False, True], [False, False]]


def test_a_drawn_seed_is_told_and_repeats_the_scenarios():
    envs = procuregym.SB3VecEnv(ID, 2)
    (seed, _), _ = envs.seed(), envs.reset()
    drawn = envs.get_attr("scenario")
    envs.seed(seed)
    envs.reset()
    np.testing.assert_equal(envs.get_attr("scenario"), drawn)


def test_maskable_ppo_keeps_to_the_masks():
    assert not is_masking_supported(procuregym.SB3VecEnv(ID, 2))
    envs = VecMonitor(procuregym.SB3VecEnv(SEASON, 8, seed=0, discrete_actions=True))
    buffer = MaskablePPO("MlpPolicy", envs, n_steps=8, n_epochs=1, seed=0).learn(64).rollout_buffer
    masks, actions = buffer.action_masks.reshape(64, -1), buffer.actions.astype(int).ravel()
    assert masks[np.arange(64), actions].all()
    assert not masks.all()


def test_each_lane_may_be_given_its_instance():
    ours, theirs = twins("procuregym/AssemblyVaried-v0")
    for envs in (ours, theirs):
        envs.set_options([{"instance": place} for place in (7, 0, 7)])
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    assert ours.get_attr("instance") == theirs.get_attr("instance")
