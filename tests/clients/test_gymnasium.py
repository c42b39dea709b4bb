"""Gymnasium's process-based vector env, its vector wrappers and its video recorder."""

import contextlib

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector
from moviepy import VideoFileClip

import procuregym
from tests.clients.playing import every_family, optimal_episodes, play
from tests.conformance.instances import brief

SEEDS = [3, 4]


def history(envs, act, steps):
    """All that a vector env returns, with the wall-clock times of episodes left out."""
    with contextlib.closing(envs):
        observations, _ = envs.reset(seed=SEEDS)
        seen = [observations]
        for _ in range(steps):
            observations, *rest, info = envs.step(act(observations))
            for item in info if isinstance(info, list) else [info]:
                for name in ("t", "_t"):
                    item.get("episode", {}).pop(name, None)
            seen.append((observations, *rest, info))
    return seen


def rewards_of(seen):
    return [step[1] for step in seen[1:]]


def three_episodes(env_id):
    return 3 * (procuregym.describe(env_id)["max_steps"] + 1)


@every_family
def test_workers_play_as_the_native_vector_env_does(env_id):
    policy, steps = procuregym.solve(env_id).policy, three_episodes(env_id)
    native = history(gym.make_vec(env_id, 2), policy, steps)
    workers = gym.make_vec(env_id, 2, "async", {"context": "fork"})  # spawning takes seconds
    assert procuregym.solve(workers).value == procuregym.solve(env_id).value
    theirs = history(workers, policy, steps)
    np.testing.assert_equal([step[:4] for step in theirs], [step[:4] for step in native])
    assert sum((step[2] | step[3]).sum() for step in theirs[1:]) >= 6


def test_spawned_workers_rebuild_the_env_with_its_keywords():
    env_id, keywords = "procuregym/OrderOrWaitHard-v0", {"price": 7}
    policy = procuregym.solve(env_id, **keywords).policy
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    workers = gym.make_vec(env_id, 2, "async", {"context": "spawn", **mode}, **keywords)
    native = gym.make_vec(env_id, 2, **mode, **keywords)
    np.testing.assert_equal(*(rewards_of(history(envs, policy, 30)) for envs in (workers, native)))


def wrapped(envs):
    envs = vector.RecordEpisodeStatistics(envs)
    envs = vector.RescaleAction(envs, np.float32(0), np.float32(1))
    envs = vector.NormalizeObservation(vector.FlattenObservation(envs))
    envs = vector.ClipReward(vector.NormalizeReward(envs), -5, 5)
    return vector.DictInfoToList(envs)


@every_family
def test_vector_wrappers_treat_the_native_env_as_their_own(env_id):
    def run(mode):
        envs, rng = wrapped(gym.make_vec(env_id, 2, mode)), np.random.default_rng(0)
        shape = envs.action_space.shape
        return history(envs, lambda _: rng.random(shape, np.float32), three_episodes(env_id))

    native = run("vector_entry_point")
    np.testing.assert_equal(native, run("sync"))
    assert sum("episode" in info for step in native[1:] for info in step[4]) >= 6


@every_family
def test_episode_statistics_and_torch_tensors(env_id):
    envs = vector.RecordEpisodeStatistics(gym.make_vec(env_id, 1))
    tensors = vector.NumpyToTorch(envs)

    (episode,) = optimal_episodes(env_id, 5, 1)
    tensors.reset(seed=5)
    for action in episode.actions:
        observations, *_ = tensors.step(torch.from_numpy(action[None]))
    assert torch.equal(observations[0], torch.from_numpy(episode.observations[-1]))
    assert list(envs.return_queue) == [pytest.approx(episode.rewards.sum())]
    assert list(envs.length_queue) == [len(episode.rewards)]


def frames_of(folder):
    (path,) = folder.iterdir()
    with VideoFileClip(path) as clip:
        return np.array(list(clip.iter_frames()), float)


@every_family
def test_a_video_shows_each_step(env_id, tmp_path):
    # A long continuing episode comes back to its states, so their frames would be alike.
    short = {"periods": 2, "warm_up": 1} if brief(env_id) else {}
    bare = gym.make(env_id, render_mode="rgb_array", **short)
    with gym.wrappers.RecordVideo(bare, str(tmp_path / "videos"), lambda _: True) as env:
        episode = play(env, procuregym.random_policy(env), seed=0)
    frames = frames_of(tmp_path / "videos")
    assert frames.shape == (len(episode.observations), 400, 640, 3)
    errors = np.abs(frames - bare.render()).mean(axis=(1, 2, 3))
    assert errors[-1] < errors[:-1].min() / 2  # the codec loses a little


def test_a_video_of_the_native_vector_env(tmp_path):
    envs = gym.make_vec("procuregym/Assembly-v0", 2, render_mode="rgb_array")
    envs = vector.RecordVideo(envs, str(tmp_path / "videos"), episode_trigger=lambda k: k == 0)
    history(envs, procuregym.random_policy(envs), 2)
    assert frames_of(tmp_path / "videos").size == 3 * 2 * 400 * 640 * 3
