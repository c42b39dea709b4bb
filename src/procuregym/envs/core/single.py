"""The Gymnasium env: one lane."""

from typing import Any

import gymnasium
import numpy as np

from procuregym.envs.core import rendering
from procuregym.envs.core.arrays import Array, Observations
from procuregym.envs.core.fields import Named, State
from procuregym.envs.core.lanes import PLAYING, Lanes, root_key
from procuregym.envs.core.problem import Problem

_FLOAT32 = np.dtype(np.float32)


class ProcurementEnv(gymnasium.Env[Observations, Any]):
    """Any model as a Gymnasium env. The model's class documents its actions and observations.

    `reset(options={"scenario": {...}})` plays a given scenario instead of the seed's next one.
    """

    metadata = {"render_modes": rendering.MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        self.problem = Problem.build(**keywords)
        self.render_mode = rendering.checked_mode(render_mode)
        self.metadata = dict(self.metadata)  # Gymnasium's vector envs write to it
        self.observation_space = self.problem.observation_space()
        self.action_space = self.problem.action_space()
        self._lanes = Lanes(self.problem, 1)
        self._keyed_from: np.random.Generator | None = None
        self._cash_flows = self.problem.model.cash_flows
        self._box_shape = self.action_space.shape if self.problem.menu is None else None
        self._take_views()

    def _take_views(self) -> None:
        self._action = self._lanes.actions[0]
        self._observation: Observations = self._lanes.observations[0]
        self._cash = self._lanes.cash[:, 0]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._take_views()  # a pickled view comes back as a copy

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        lanes = self._lanes
        scenario = options.get("scenario") if options else None
        if scenario is not None:
            self.problem.scenarios.join_whole(scenario)  # refuse it before anything changes
        if seed is not None:
            lanes.seed(root_key(seed, PLAYING))
            super().reset(seed=int(seed))
            self._keyed_from = self.np_random
        elif self._keyed_from is None or self._keyed_from is not self._np_random:
            self._keyed_from = self.np_random  # never seeded, or the user has set `np_random`
            lanes.seed(self.np_random.integers(2**64, dtype=np.uint64))
        if scenario is None:
            lanes.reset_chosen()
        else:
            lanes.reset(scenario=scenario)
        return self._observation.copy(), {}

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        # The usual action skips the general check, which takes as long as the step.
        usual = type(action) is np.ndarray and action.dtype is _FLOAT32
        if not (usual and action.shape == self._box_shape):
            action = self.problem.box_actions(action, ())
        self._action[...] = action
        lanes = self._lanes
        if status := lanes.step_all():
            lanes.refuse(status)
        info = dict(zip(self._cash_flows, self._cash.tolist()))  # noqa: B905
        return self._observation.copy(), lanes.rewards.item(), lanes.ended.item(), False, info

    def render(self) -> str | Array | None:
        self._require_begun()
        return rendering.render(self._lanes, 0, self.render_mode)

    def _require_begun(self) -> None:
        if self._keyed_from is None:
            raise gymnasium.error.ResetNeeded("the episode has not begun: call reset() first")

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter's value, as JSON-native keywords."""
        return self.problem.model.parameters.to_keywords(complete=True)

    @property
    def state(self) -> State:
        """The current state in natural units."""
        self._require_begun()
        return self.problem.name_state(self._lanes.states.copy())[0]

    @property
    def scenario(self) -> dict[str, Any]:
        """The episode's randomness, future included: for replay and analysis, not for policies."""
        self._require_begun()
        return vars(Named(**self.problem.scenarios.split(self._lanes.scenarios.copy()))[0])
