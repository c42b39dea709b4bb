"""Find the problem behind whatever a user calls an env."""

from collections.abc import Iterator
from typing import Any

import gymnasium
from gymnasium import wrappers
from gymnasium.envs.registration import parse_env_id
from gymnasium.vector import VectorActionWrapper, VectorObservationWrapper

from procuregym.envs.core.parameters import suggest
from procuregym.envs.core.problem import Problem
from procuregym.envs.registry import env_ids

_TRANSFORMING = (
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    VectorObservationWrapper,
    VectorActionWrapper,
    wrappers.FrameStackObservation,
)
# Observations are flat already, and the env clips actions itself.
_WITHOUT_EFFECT = {"FlattenObservation", "ClipAction"}


def full_id(name: str) -> str:
    """The registered id for an id or a short name such as "OrderOrWait". It imports nothing."""
    known: dict[str, str] = {}
    for env_id in env_ids():
        namespace, short, version = parse_env_id(env_id)
        for alias in (short, f"{short}-v{version}", f"{namespace}/{short}", env_id):
            known.setdefault(alias, env_id)
    name = name.removeprefix("procuregym:")
    if name not in known:
        choices = [alias for alias in known if ("/" in alias) == ("/" in name)]
        choices = [alias for alias in choices if ("-v" in alias) == ("-v" in name)]
        raise ValueError(f"unknown environment {name!r}. {suggest(name, choices)}")
    return known[name]


def problem_of(env: Any, **keywords: Any) -> Problem:
    """The problem of an id with keywords, or of an env: single or vector, wrapped or not."""
    if isinstance(env, str):
        return Problem.build(**{**gymnasium.spec(full_id(env)).kwargs, **keywords})
    if keywords:
        raise TypeError(
            f"keywords ({', '.join(keywords)}) go with an id; an env has its parameters already"
        )
    if isinstance(env, Problem):
        return env
    core = getattr(env, "unwrapped", env)
    if isinstance(problem := getattr(core, "problem", None), Problem):
        return problem
    try:  # a vector of single envs, Gymnasium's or SB3's
        first, *others = core.get_attr("problem")
    except AttributeError:
        raise TypeError(f"expected a procuregym env or its id, not {env!r}") from None
    if any(other.keywords() != first.keywords() for other in others):
        raise ValueError("the envs in this vector differ in their parameters; pass one of them")
    return problem_of(first)


def require_plain_interface(env: Any) -> None:
    """Refuse wrappers that change what a policy sees or does: lanes would run without them."""
    for layer in _layers(env):
        name = type(layer).__name__
        transforms = isinstance(layer, _TRANSFORMING) and name not in _WITHOUT_EFFECT
        if transforms or name == "VecFrameStack" or getattr(layer, "norm_obs", False):
            raise ValueError(
                f"{name} changes observations or actions, and scoring and training run the bare "
                "env. Pass the env without it, and apply the change inside your policy"
            )


def _layers(env: Any) -> Iterator[Any]:
    while env is not None:
        yield env
        inner = getattr(env, "__dict__", {})
        env = inner.get("env") or inner.get("venv") or next(iter(inner.get("envs", ())), None)
