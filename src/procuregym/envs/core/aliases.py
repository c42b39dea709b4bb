"""What the public functions accept as an env."""

import os
from typing import Any, Protocol, TypeAlias

import gymnasium


class SB3Vector(Protocol):
    """A `VecEnv` of Stable-Baselines3, which is an optional dependency."""

    def step_wait(self) -> Any: ...


class HasModel(Protocol):
    """The `Problem` behind an env."""

    model: Any


EnvLike: TypeAlias = (
    str
    | os.PathLike[str]
    | gymnasium.Env[Any, Any]
    | gymnasium.vector.VectorEnv[Any, Any, Any]
    | SB3Vector
    | HasModel
)
"""An id, its short name, a scenario file, or an env: single or vector, wrapped or not."""
