"""A model as agents meet it: spaces, and the way between arrays and natural units."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from procuregym.envs.core import kernels
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Decision, Layout, State
from procuregym.envs.core.model import Model
from procuregym.envs.core.parameters import suggest
from procuregym.envs.registry import load


class Problem:
    """A model with its parameters and kind of actions, shared by envs, solvers and policies."""

    def __init__(self, model: Model, discrete_actions: bool = False) -> None:
        if not isinstance(discrete_actions, bool | np.bool_):
            raise ValueError(f"discrete_actions={discrete_actions!r} must be True or False")
        self.model = model
        self.name = type(model).__name__
        self.scenarios = Layout("scenario", model.scenario_fields)
        self.states = Layout("state", model.state_fields)
        self.decisions = Layout("decision", model.decision_fields)
        self.menu = model.action_menu() if discrete_actions else None

        column = self.states.column_values
        self._center, self._scale = column("center"), column("scale")
        self._low, self._high = column("low"), column("high")
        self._is_log = column("log").astype(bool)
        low, high = self._scaled(self._low), self._scaled(self._high)
        if not (np.isfinite([low, high]).all() and (self._scale > 0).all()):
            raise ValueError(f"{self.name}'s state fields need finite limits and positive scales")
        self.scaling = np.column_stack([self._center, 1 / self._scale, self._is_log, low, high])

    @classmethod
    def build(
        cls,
        model: str | type[Model],
        preset: str | None = None,
        discrete_actions: bool = False,
        **keywords: Any,
    ) -> "Problem":
        """Make a problem from the keywords of an env's spec."""
        model_type: type[Model] = load(model)
        if preset is not None and preset not in model_type.presets:
            raise ValueError(f"unknown preset {preset!r}. {suggest(preset, model_type.presets)}")
        defaults = {} if preset is None else model_type.presets[preset]
        parameters = model_type.parameter_type.from_keywords({**defaults, **keywords})
        return cls(model_type(parameters), discrete_actions)

    def keywords(self, complete: bool = False) -> dict[str, Any]:
        """The JSON-native keywords that rebuild this problem from any id of its family."""
        return {
            **self.model.parameters.to_keywords(complete),
            "discrete_actions": self.menu is not None,
        }

    def observation_space(self) -> spaces.Space[Any]:
        """A new space, so that envs do not share a sampler. It always includes [-1, 1]."""
        low = np.minimum(self.scaling[:, kernels.LOW], -1).astype(np.float32)
        high = np.maximum(self.scaling[:, kernels.HIGH], 1).astype(np.float32)
        return spaces.Box(low, high)

    def action_space(self) -> spaces.Space[Any]:
        if self.menu is None:
            return spaces.Box(-1.0, 1.0, (self.model.action_size,), np.float32)
        return spaces.Discrete(len(self.menu))

    def _scaled(self, state: Floats) -> Floats:
        offset = state - self._center
        offset[self._is_log] = np.log(state[self._is_log] / self._center[self._is_log])
        return offset / self._scale

    def as_batch(self, observations: ArrayLike) -> tuple[Array, bool]:
        """Check observations, and say whether there was just one."""
        batch, size = np.asarray(observations), self.states.size
        if batch.dtype != np.float32:
            batch = batch.astype(float)
        if batch.ndim not in (1, 2) or batch.shape[-1] != size:
            raise ValueError(
                f"{self.name} observations have shape ({size},) or (n, {size}), not {batch.shape}"
            )
        if not np.isfinite(batch).all():
            raise ValueError("observations must be finite, and these hold NaN or infinity")
        return batch.reshape(-1, size), batch.ndim == 1

    def name_state(self, vectors: Floats) -> State:
        state = State(**self.states.split(vectors))
        vars(state).update(self.model.derived(state))
        return state

    def state_of(self, observations: Array) -> State:
        """The named states behind a batch of observations."""
        vectors = np.array(observations, float, order="F")  # so that each field is contiguous
        vectors *= self._scale
        logs = self._is_log
        unlogged = self._center[logs] * np.exp(vectors[:, logs])
        vectors += self._center
        vectors[:, logs] = unlogged
        np.maximum(vectors, self._low, out=vectors)
        return self.name_state(np.minimum(vectors, self._high, out=vectors))

    def box_actions(self, actions: Any, batch: tuple[int, ...]) -> Array:
        """Check the actions' shape and type, and look discrete ones up in the menu."""
        try:
            given = np.asarray(actions)
        except ValueError:
            given = np.asarray(None)
        if self.menu is None:
            shape = (*batch, self.model.action_size)
            if given.shape == shape and given.dtype.kind in "biuf":
                return given
            wanted = f"numbers of shape {shape}"
        else:
            fits = given.shape == batch and given.dtype.kind in "iu"
            if fits and np.all((given >= 0) & (given < len(self.menu))):
                return np.asarray(self.menu[given])
            wanted = f"integers from 0 to {len(self.menu) - 1} of shape {batch}"
        raise ValueError(
            f"{self.name} actions must be {wanted}, not {reprlib.repr(actions)} "
            f"of shape {given.shape}"
        )

    def decision_of(self, state: State, actions: Any) -> Decision:
        """The feasible decisions that the env takes for these actions."""
        count = batch_size(state)
        box = self.box_actions(actions, (count,))
        require_finite(box)
        vectors = self.states.join({name: vars(state)[name] for name in self.states.fields}, count)
        decisions = np.zeros((count, self.decisions.size), order="F")
        arrays = vectors, np.clip(box, -1, 1).astype(float), decisions
        decode = kernels.kernels_for(self.model.dynamics).decode
        kernels.bind(decode, self.model.constants, *arrays, any_strides=arrays)()
        return Decision(**self.decisions.split(decisions))

    def action_of(self, state: State, decision: Mapping[str, Any]) -> Array:
        """The actions that come nearest to these decisions."""
        whole = Decision(**self.decisions.split(self.decisions.join(decision, batch_size(state))))
        box = np.clip(self.model.encode(state, whole), -1, 1)
        if self.menu is None:
            return box.astype(np.float32)
        from scipy.spatial import KDTree  # slow to import, and rarely needed

        return np.asarray(KDTree(self.menu).query(box)[1], np.int64)


def batch_size(state: State) -> int:
    return len(next(iter(vars(state).values())))


def require_finite(actions: Array) -> None:
    """Raise for the first action of a batch that holds NaN or infinity."""
    finite = np.isfinite(actions)
    if not finite.all():
        lane = int(np.argmin(finite.all(axis=1)))
        where = f" in lane {lane}" if len(actions) > 1 else ""
        raise ValueError(f"actions must be finite, not {actions[lane].tolist()}{where}")
