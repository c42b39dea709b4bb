"""What the conformance checks share: an instance to check, and ways to play and compare it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from procuregym.baselines.policy import BatchPolicy
from procuregym.baselines.solution import solve
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array


class ConformanceError(AssertionError):
    """A model or its solver breaks a promise that agents and scoring rely on."""


class Instance(NamedTuple):
    env_id: str
    keywords: dict[str, Any]

    def make(self, **more: Any) -> Any:
        return gymnasium.make(self.env_id, **self.keywords, **more)

    def make_vec(self, num_envs: int, **more: Any) -> Any:
        return gymnasium.make_vec(self.env_id, num_envs, **self.keywords, **more)


def require(holds: Any, complaint: str) -> None:
    if not holds:
        raise ConformanceError(complaint)


def action_plans(env: Any, seed: int = 0) -> list[list[Any]]:
    """Random, all-low and all-high actions, enough of each for one episode."""
    space, steps = env.action_space, env.unwrapped.problem.model.max_steps
    space.seed(seed)
    low, high = (0, space.n - 1) if space.shape == () else (space.low, space.high)
    return [[space.sample() for _ in range(steps)], [low] * steps, [high] * steps]


def finish(env: Any, plan: list[Any]) -> list[Any]:
    steps = []
    for action in plan:
        steps.append(env.step(action))
        if steps[-1][2]:
            return steps
    raise ConformanceError(f"the episode outlasted max_steps={len(plan)}")


def episode(env: Any, plan: list[Any], **reset: Any) -> list[Any]:
    return [env.reset(**reset), *finish(env, plan)]


def same(first: Iterable[Any], second: Iterable[Any]) -> bool:
    return data_equivalence(tuple(first), tuple(second), exact=True)


def optimal_policy(env: Any) -> BatchPolicy | None:
    try:
        return solve(env).policy
    except UnsolvableError:
        return None


def extreme_policies(env: Any) -> dict[str, Any]:
    return {
        name: lambda batch, action=action: np.tile(action, (len(batch), 1))
        for name, action in (("low", env.action_space.low), ("high", env.action_space.high))
    }


def visited_states(instance: Instance, lanes: int = 64) -> Array:
    """Observations from play that is as bad as can be, and from optimal play if there is any."""
    envs = instance.make_vec(lanes)
    policy = optimal_policy(envs)
    envs.action_space.seed(0)
    observations, _ = envs.reset(seed=0)
    ended, batches = np.zeros(lanes, bool), []
    for _ in range(envs.problem.model.max_steps):
        batches.append(observations[~ended])
        actions = envs.action_space.sample()
        actions[:4], actions[4:8] = -1, 1
        if policy is not None:
            actions[8:24] = policy.predict(observations)[0][8:24]  # final observations included
        observations, _, ended, _, _ = envs.step(actions)
    seen = np.concatenate(batches)
    return seen[np.random.default_rng(0).permutation(len(seen))[:400]]
