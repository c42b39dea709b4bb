"""The lanes as a Stable-Baselines3 `VecEnv`, since SB3 does not take Gymnasium's vector envs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from procuregym.agents.extra import require
from procuregym.envs.core import rendering
from procuregym.envs.core.arrays import Array, Flags
from procuregym.envs.core.lanes import TRAINING, Lanes, root_key
from procuregym.envs.lookup import problem_of, require_plain_interface

require("The SB3 adapter", "stable_baselines3")

from stable_baselines3.common.vec_env.base_vec_env import (  # noqa: E402
    VecEnv,
    VecEnvIndices,
    VecEnvStepReturn,
)


class SB3VecEnv(VecEnv):
    """An env, or an id with keywords, as `num_envs` lanes for Stable-Baselines3.

    Neighbouring seeds share no scenarios, unlike with SB3's own vector envs. A lane's info is empty
    until its episode ends, and then holds `terminal_observation` and the `episode` statistics.
    """

    def __init__(
        self, env: Any, num_envs: int = 512, seed: int | None = None, **keywords: Any
    ) -> None:
        require_plain_interface(env)
        self.problem = problem_of(env, **keywords)
        self.lanes = Lanes(self.problem, num_envs)
        self.render_mode = "rgb_array"
        super().__init__(num_envs, self.problem.observation_space(), self.problem.action_space())
        self._returns = np.zeros(num_envs)
        self._lengths = np.zeros(num_envs, np.int64)
        self.seed(seed)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Takes effect at the next reset."""
        self._next_root: int | None = root_key(seed, TRAINING)
        return [seed] * self.num_envs

    def reset(self) -> Array:
        if self._next_root is not None:
            self.lanes.seed(self.lanes.keys(self._next_root))
            self._next_root = None
        self.lanes.reset()
        self._returns[:] = self._lengths[:] = 0
        return self.lanes.observations.copy()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        self.lanes.step(self._actions)
        ended = self.lanes.ended.copy()
        rewards, infos = self.lanes.rewards.astype(np.float32), self._infos(ended)
        self._lengths = np.where(ended, 0, self._lengths + 1)
        self.lanes.reset(ended)
        return self.lanes.observations.copy(), rewards, ended, infos

    def _infos(self, ended: Flags) -> list[dict[str, Any]]:
        # One empty dict serves all running lanes: SB3 writes only to those of ended episodes.
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        self._returns += self.lanes.rewards
        for lane, observation, total, length in zip(
            np.flatnonzero(ended).tolist(),
            self.lanes.observations[ended],
            self._returns[ended].tolist(),
            (self._lengths[ended] + 1).tolist(),
            strict=True,
        ):
            infos[lane] = {
                "terminal_observation": observation,
                "TimeLimit.truncated": False,
                "episode": {"r": total, "l": length},
            }
        self._returns[ended] = 0
        return infos

    def get_images(self) -> Sequence[Any]:
        return [rendering.render(self.lanes, lane, "rgb_array") for lane in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise TypeError(f"cannot set {attr_name!r}: the lanes share one frozen model")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise TypeError(f"cannot call {method_name!r}: the lanes are not separate envs")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """There is nothing to release."""
