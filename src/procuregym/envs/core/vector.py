"""The native vector env: many lanes, stepped by one kernel call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from procuregym.envs.core import rendering
from procuregym.envs.core.arrays import Array, Flags, Floats, Observations
from procuregym.envs.core.lanes import PLAYING, Lanes, NoEpisodeError, root_key
from procuregym.envs.core.problem import Problem


class ProcurementVectorEnv(VectorEnv[Observations, Array, Array]):
    """Any model as a Gymnasium vector env, in any of the three autoreset modes.

    One seed gives every lane its own scenarios, and lane 0 those of a single env with that seed.
    A list of seeds gives each lane the scenarios of a single env with its seed.
    """

    metadata = {  # noqa: RUF012
        "render_modes": rendering.MODES,
        "render_fps": 2,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        self.problem = Problem.build(**keywords)
        self.render_mode = rendering.checked_mode(render_mode)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = [mode.value for mode in AutoresetMode]
            raise ValueError(f"autoreset_mode={autoreset_mode!r} must be one of {modes}") from None
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._lanes = Lanes(self.problem, num_envs)
        self._begun = False
        self.num_envs = self._lanes.count
        self.single_observation_space = self.problem.observation_space()
        self.single_action_space = self.problem.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        options = options or {}
        chosen = self._checked_mask(options.get("reset_mask"))
        scenario = options.get("scenario")
        if scenario is not None:
            self.problem.scenarios.join_whole(scenario)  # refuse it before anything changes
        self._seed(seed, chosen)
        self._lanes.reset(chosen, scenario)
        self._begun = True
        return self._lanes.observations.copy(), {}

    def _checked_mask(self, mask: Any) -> Flags:
        if mask is None:
            return np.ones(self.num_envs, bool)
        chosen: Flags = np.asarray(mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ValueError(
                f"reset_mask must be booleans of shape ({self.num_envs},), "
                f"not {chosen.dtype} of shape {chosen.shape}"
            )
        if not chosen.all():
            self._require_begun()
        return chosen

    def _seed(self, seed: Any, chosen: Flags) -> None:
        lanes = self._lanes
        if not self._begun:
            lanes.seed(lanes.keys(int(self.np_random.integers(2**64, dtype=np.uint64))))
        if isinstance(seed, list | tuple | np.ndarray):
            if len(seed) != self.num_envs:
                raise ValueError(f"got {len(seed)} seeds for num_envs={self.num_envs}")
            seeded = [lane for lane in np.flatnonzero(chosen) if seed[lane] is not None]
            keys = [root_key(seed[lane], PLAYING) for lane in seeded]
            lanes.seed(np.array(keys, np.uint64), seeded)
        elif seed is not None:
            lanes.seed(lanes.keys(root_key(seed, PLAYING))[chosen], chosen)
            super().reset(seed=int(seed))

    def step(self, actions: Array) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        self._require_begun()
        lanes = self._lanes
        resting = lanes.ended.copy()
        lanes.step(actions, skip_ended=self.autoreset_mode is AutoresetMode.NEXT_STEP)
        terminated = lanes.ended & ~resting
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._finish_in_this_step(terminated)
        else:
            info = self._cash_info(lanes.cash.copy(), ~resting)
            lanes.reset(resting)
        truncated = np.zeros(self.num_envs, bool)
        return lanes.observations.copy(), lanes.rewards.copy(), terminated, truncated, info

    def _cash_info(self, cash: Floats, present: Flags) -> dict[str, Any]:
        info: dict[str, Any] = {}
        for name, amounts in zip(self.problem.model.cash_flows, cash, strict=True):
            info[name], info[f"_{name}"] = amounts, present.copy()
        return info

    def _finish_in_this_step(self, terminated: Flags) -> dict[str, Any]:
        """Move the last observation and info aside, as `SyncVectorEnv` does, and reset."""
        lanes = self._lanes
        info = self._cash_info(np.where(terminated, 0, lanes.cash), ~terminated)
        if terminated.any():
            last = np.full(self.num_envs, None, object)
            last[terminated] = np.fromiter(lanes.observations[terminated], object)
            info["final_obs"], info["_final_obs"] = last, terminated.copy()
            info["final_info"] = self._cash_info(np.where(terminated, lanes.cash, 0), terminated)
            info["_final_info"] = terminated.copy()
            lanes.reset(terminated)
        return info

    def render(self) -> tuple[Any, ...] | None:
        self._require_begun()
        if self.render_mode is None:
            return None
        lanes = range(self.num_envs)
        return tuple(rendering.render(self._lanes, lane, self.render_mode) for lane in lanes)

    def _require_begun(self) -> None:
        if not self._begun:
            raise NoEpisodeError("the episodes have not begun: call reset() for all lanes first")
