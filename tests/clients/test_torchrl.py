"""TorchRL's `GymEnv`, on a single env and on the native vector env."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymEnv, GymWrapper
from torchrl.envs.utils import check_env_specs

import procuregym
from tests.clients.playing import every_family, optimal_episodes


def optimal(env_id):
    policy = procuregym.solve(env_id).policy
    return TensorDictModule(
        lambda seen: torch.from_numpy(policy(seen.numpy())), ["observation"], ["action"]
    )


@every_family
def test_a_rollout_is_the_episode_of_the_bare_env(env_id):
    env = GymEnv(env_id)
    check_env_specs(env)
    env.set_seed(11)
    data = env.rollout(1_000, optimal(env_id))
    env.close()
    # Seeding resets the env once, so the rollout is the seed's second episode.
    episode = optimal_episodes(env_id, 11, 2)[1]
    np.testing.assert_equal(data["observation"].numpy(), episode.observations[:-1])
    np.testing.assert_allclose(data["next", "reward"][:, 0], episode.rewards, rtol=1e-6)
    end, other = "terminated", "truncated"
    if procuregym.describe(env_id)["warm_up"] is not None:
        end, other = other, end
    assert data["next", end][-1]
    assert not data["next", other].any()


@every_family
def test_the_native_vector_env_runs_across_episodes(env_id):
    env = GymWrapper(gym.make_vec(env_id, 3, autoreset_mode="SameStep"))
    env.set_seed(11)
    steps = 3 * procuregym.describe(env_id)["max_steps"]
    lane = env.rollout(steps, optimal(env_id), break_when_any_done=False)[0]
    env.close()
    ends = np.flatnonzero(lane["next", "done"].numpy()) + 1
    assert len(ends) >= 3
    # TorchRL resets again when all lanes end together, so it may skip some of the seed's episodes.
    episodes = iter(optimal_episodes(env_id, 11, 2 * len(ends) + 2))
    for start, end in itertools.pairwise([0, *ends]):
        data = lane[start:end]
        rewards = pytest.approx(data["next", "reward"][:, 0].tolist(), rel=1e-6)
        seen = data["observation"].numpy()
        episode = next(
            each
            for each in episodes
            if each.rewards.tolist() == rewards and np.array_equal(seen, each.observations[:-1])
        )
        np.testing.assert_equal(data["next", "observation"].numpy(), episode.observations[1:])
