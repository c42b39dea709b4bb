"""What a client must reproduce: optimal play on the bare env."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from tests.conformance.instances import FAMILIES, base_id

every_family = pytest.mark.parametrize("env_id", [base_id(name) for name in FAMILIES])


class Episode(NamedTuple):
    observations: np.ndarray
    """One more than there are steps."""
    actions: np.ndarray
    rewards: np.ndarray


def play(env, policy, seed=None):
    observations, actions, rewards = [env.reset(seed=seed)[0]], [], []
    ended = False
    while not ended:
        actions.append(policy(observations[-1]))
        observation, reward, terminated, truncated, _ = env.step(actions[-1])
        assert not (terminated if env.unwrapped.problem.model.continuing else truncated)
        ended = terminated or truncated
        observations.append(observation)
        rewards.append(reward)
    return Episode(np.array(observations), np.array(actions), np.array(rewards))


def optimal_episodes(env_id, seed, count):
    """The first episodes that follow from one seed."""
    env, policy = gym.make(env_id), procuregym.solve(env_id).policy
    return [play(env, policy, seed if k == 0 else None) for k in range(count)]
