"""Training settings: the tuned ones in `settings.toml`, and the user's on top."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np

from procuregym.agents.training.checks import require_valid
from procuregym.envs.core.parameters import require_whole_number, suggest

ALGORITHMS = ("ppo", "sac", "td3", "dqn")
OUR_SETTINGS = ("steps", "num_envs", "reward_scale", "replay", "checkpoint_steps")


def settings_for(algo: str, family: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    if algo not in ALGORITHMS:
        raise ValueError(f"unknown algo {algo!r}. {suggest(algo, ALGORITHMS)}")
    require_valid(algo, overrides)
    tuned = tomllib.loads(resources.files(__package__).joinpath("settings.toml").read_text("utf-8"))
    settings: dict[str, Any] = {}
    layers = [tuned["all"], tuned[algo], tuned.get(family, {}).get(algo, {})]
    if algo == "ppo" and not overrides.get("replay", True):
        layers.append(tuned["ppo_without_replay"])
    for layer in (*layers, overrides):
        network = {**settings.get("policy_kwargs", {}), **(layer.get("policy_kwargs") or {})}
        settings |= {**layer, "policy_kwargs": network}
    for name in ("steps", "num_envs", "checkpoint_steps"):
        settings[name] = require_whole_number(name, settings[name], 1)
    if settings["replay"] and algo != "ppo":
        raise ValueError(f"replay is for ppo alone: the rewards that {algo} stores would go stale")
    return settings


def as_json(value: Any) -> Any:
    """Settings as they are recorded. A Python object is recorded by its name, and never loaded."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): as_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    named = value if hasattr(value, "__qualname__") else type(value)
    return {"python_object": f"{named.__module__}.{named.__qualname__}"}
