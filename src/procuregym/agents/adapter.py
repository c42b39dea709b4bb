"""The lanes as a Stable-Baselines3 `VecEnv`, since SB3 does not take Gymnasium's vector envs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from procuregym.agents.extra import require
from procuregym.envs.core import rendering
from procuregym.envs.core.aliases import EnvLike
from procuregym.envs.core.arrays import Array, Flags
from procuregym.envs.core.fields import Named
from procuregym.envs.core.lanes import TRAINING, Lanes, NoEpisodeError, root_key
from procuregym.envs.lookup import problem_of, require_plain_interface

require("The SB3 adapter", "stable_baselines3")

from stable_baselines3.common.vec_env.base_vec_env import (  # noqa: E402
    VecEnv,
    VecEnvIndices,
    VecEnvStepReturn,
)


class NoSuchMethodError(AttributeError, TypeError):
    """SB3 raises the first for a method that an env lacks, and this adapter's users catch both."""


def _parameters(lanes: Lanes, complete: bool) -> list[dict[str, Any]]:
    models = (lanes.problem_at(lane).model for lane in range(lanes.count))
    return [model.parameters.to_keywords(complete) for model in models]


def _scenarios(lanes: Lanes) -> list[dict[str, Any]]:
    named = Named(**lanes.problem.scenarios.split(lanes.whole_scenarios()))
    scenarios = [vars(named[lane]) for lane in range(lanes.count)]
    if lanes.instances is None:
        return scenarios
    places = lanes.instances.tolist()
    return [{**each, "instance": place} for each, place in zip(scenarios, places, strict=True)]


# The properties of a single env, for all lanes at once.
_PER_LANE: dict[str, Callable[[Lanes], Any]] = {
    "parameters": lambda lanes: _parameters(lanes, complete=True),
    "instance": lambda lanes: _parameters(lanes, complete=False),
    "state": lambda lanes: lanes.problem.name_state(lanes.states.copy(), lanes.instances),
    "scenario": _scenarios,
}


class SB3VecEnv(VecEnv):
    """Many episodes side by side, as a vector env for Stable-Baselines3.

    A lane's info is empty until its episode ends. It then holds that step's cash flows,
    `terminal_observation`, `TimeLimit.truncated` and the `episode` statistics. Neighbouring seeds
    share no scenarios, unlike with SB3's own vector envs.

    `get_attr` gives each lane's `state`, `scenario`, `parameters` and `instance`, and `env_method`
    calls `action_masks` and `render`. The lanes share one model, which cannot be changed.

    Args:
        env: An id, a short name, a scenario file or an env.
        num_envs: The number of lanes.
        seed: Fixes the scenarios, from the first reset on.
        render_mode: "rgb_array", "ansi" or None.
        threads: How many threads share a step. It pays for very many lanes, and changes no result.
        **keywords: Parameters of the model, with an id or a file.

    Example:
        ```python
        import procuregym
        from stable_baselines3 import PPO

        envs = procuregym.SB3VecEnv("OrderOrWait", num_envs=64, seed=0)
        model = PPO("MlpPolicy", envs, n_steps=8).learn(512)
        ```
    """

    def __init__(
        self,
        env: EnvLike,
        num_envs: int = 512,
        seed: int | None = None,
        *,
        render_mode: str | None = "rgb_array",
        threads: int = 1,
        **keywords: Any,
    ) -> None:
        require_plain_interface(env)
        self.problem = problem_of(env, **keywords)
        self.lanes = Lanes(self.problem, num_envs, threads=threads)
        self.render_mode = rendering.checked_mode(render_mode)
        spaces = self.problem.observation_space(), self.problem.action_space()
        super().__init__(self.lanes.count, *spaces)
        self.metadata["render_fps"] = 2  # type: ignore[assignment]
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, np.int64)
        self._next_root: int | None = root_key(seed, TRAINING)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset. As in SB3, None draws a seed from NumPy's global generator."""
        if seed is None:
            seed = int(np.random.randint(2**32, dtype=np.uint32))  # noqa: NPY002
        self._next_root = root_key(seed, TRAINING)
        return [seed] * self.num_envs

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Give the next reset a `scenario` or an `instance`: one dict for all lanes, or a list."""
        if options is None or isinstance(options, Mapping):
            options = [dict(options or {})] * self.num_envs
        if len(options) != self.num_envs:
            raise ValueError(f"got {len(options)} sets of options for num_envs={self.num_envs}")
        for each in {id(each): each for each in options if each}.values():
            if not isinstance(each, Mapping):
                raise TypeError(f"a lane's options must be a dict, not {each!r}")
            self.lanes.checked(each.get("scenario"), each.get("instance"))
        super().set_options(options)

    def reset(self) -> Array:
        lanes = self.lanes
        if self._next_root is not None:
            lanes.seed(lanes.keys(self._next_root))
            self._next_root = None
        alike: dict[int, list[int]] = {}
        for lane, options in enumerate(self._options):
            alike.setdefault(id(options or None), []).append(lane)
        for rows in alike.values():
            chosen, options = np.zeros(self.num_envs, bool), self._options[rows[0]] or {}
            chosen[rows] = True
            lanes.reset(chosen, options.get("scenario"), options.get("instance"))
        self._reset_options()
        self.reset_infos = [{} for _ in range(self.num_envs)]
        self._returns[:] = self._lengths[:] = 0
        return self.problem.show(lanes.observations)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        self.lanes.step(self._actions)
        ended = self.lanes.ended.copy()
        self._returns += self.lanes.rewards
        self._lengths += 1
        rewards, infos = self.lanes.rewards.astype(np.float32), self._infos(ended)
        self._returns[ended] = self._lengths[ended] = 0
        self.lanes.reset(ended)
        return self.problem.show(self.lanes.observations), rewards, ended, infos

    def _infos(self, ended: Flags) -> list[dict[str, Any]]:
        """Called before the ended lanes start again. Filling all would cost more than the step."""
        model, rows = self.problem.model, np.flatnonzero(ended)
        totals, lengths = self._returns[rows].tolist(), self._lengths[rows].tolist()
        columns: dict[str, Any] = {
            **dict(zip(model.cash_flows, self.lanes.cash[:, rows].tolist(), strict=True)),
            "terminal_observation": self.problem.show(self.lanes.observations[rows]),
            "episode": [{"r": r, "l": length} for r, length in zip(totals, lengths, strict=True)],
        }
        # Copying a dict that has every key, then filling by column, is the quickest way found.
        blank = {**dict.fromkeys(columns), "TimeLimit.truncated": model.continuing}
        infos: list[dict[str, Any]] = [blank.copy() if end else {} for end in ended.tolist()]
        last = [infos[lane] for lane in rows.tolist()]
        for name, values in columns.items():
            for info, value in zip(last, values, strict=True):
                info[name] = value
        return infos

    def action_masks(self) -> Flags:
        """With discrete actions: a row per lane, True for one action per distinct decision."""
        self._require_begun()
        return self.lanes.action_masks()

    def get_images(self) -> Sequence[Any]:
        return self._frames("rgb_array", None)

    def render(self, mode: str | None = None) -> Any:
        """All lanes in one picture, or with "ansi" in one text."""
        if self.render_mode == "ansi" and mode in (None, "ansi"):
            return "\n\n".join(self._frames("ansi", None))
        return super().render(mode)

    def _frames(self, mode: str | None, indices: VecEnvIndices) -> list[Any]:
        self._require_begun()
        return [rendering.render(self.lanes, lane, mode) for lane in self._rows(indices)]

    def has_attr(self, attr_name: str) -> bool:
        if attr_name == "action_masks":  # this is how MaskablePPO asks
            return self.problem.menu is not None
        return attr_name in _PER_LANE or hasattr(self, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = self._rows(indices)
        if attr_name in ("action_masks", "render"):
            return [lambda lane=lane: self.env_method(attr_name, indices=lane)[0] for lane in rows]
        if attr_name not in _PER_LANE:
            return [getattr(self, attr_name)] * len(rows)
        if attr_name in ("state", "scenario") or self.lanes.instances is not None:
            self._require_begun()
        values = _PER_LANE[attr_name](self.lanes)
        return [values[lane] for lane in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise TypeError(f"cannot set {attr_name!r}: the lanes share one frozen model")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "action_masks":
            return list(self.action_masks(*args, **kwargs)[self._rows(indices)])
        if method_name == "render":
            return self._frames(self.render_mode, indices)
        if method_name == "get_wrapper_attr":
            (name,) = args or kwargs.values()
            return self.get_attr(name, indices)
        raise NoSuchMethodError(
            f"cannot call {method_name!r}: the lanes are not separate envs, and have only "
            "action_masks, render and get_wrapper_attr. For others, use SB3's make_vec_env"
        )

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False] * len(self._rows(indices))

    def close(self) -> None:
        """There is nothing to release."""

    def _rows(self, indices: VecEnvIndices) -> list[int]:
        """The lanes that are meant, counted as a list of envs would be."""
        lanes = range(self.num_envs)
        if indices is None:
            return list(lanes)
        return [lanes[k] for k in ([indices] if isinstance(indices, int | np.integer) else indices)]

    def _require_begun(self) -> None:
        if self.lanes.ended.any():  # after the first reset, a lane that ends starts again at once
            raise NoEpisodeError("the episodes have not begun: call reset() first")
