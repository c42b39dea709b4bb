"""Expand a sweep's envs and grids into problems."""

import copy
import itertools
import math
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from procuregym.agents.sweeps.file import Choices, EnvEntry, errors_at
from procuregym.envs.core.parameters import suggest
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import describe, stored_problem

Axes: TypeAlias = dict[str, list[Any]]
"""The values to try, by parameter. A dotted name such as "delay.mean" is a part of one."""


@dataclass(frozen=True)
class Point:
    """One env at one point of its grid."""

    env_id: str
    problem: Problem
    place: str
    """The point as an error message names it."""


def axes_of(*layers: Choices) -> Axes:
    """A fixed parameter is an axis of one value. A later layer overrides an earlier one."""
    axes: Axes = {}
    for layer in layers:
        grid = dict(_flattened(layer.grid))
        if both := grid.keys() & layer.parameters.keys():
            raise ValueError(f"{min(both)} is in both parameters and grid: keep one")
        fixed = {name: [value] for name, value in layer.parameters.items()}
        for name, values in (fixed | grid).items():
            axes = {old: kept for old, kept in axes.items() if not old.startswith(f"{name}.")}
            axes[name] = values
    return axes


def _flattened(grid: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for name, values in grid.items():
        if isinstance(values, dict) and values:
            yield from _flattened(values, f"{prefix}{name}.")
        elif isinstance(values, list) and values:
            yield prefix + name, values
        else:
            raise ValueError(
                f"grid.{prefix}{name} = {reprlib.repr(values)} must be a list of the values to try"
            )


def count_points(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))


def points_of(entry: EnvEntry, axes: Axes, folder: Path) -> Iterator[Point]:
    """Workers get an id and every parameter, so they need no file that the env came from."""
    beside = folder / entry.env
    about = describe(str(beside) if beside.is_file() else entry.env)
    for values in itertools.product(*axes.values()):
        changes = dict(zip(axes, values, strict=True))
        varied = [f"{name}={reprlib.repr(changes[name])}" for name in axes if len(axes[name]) > 1]
        place = ", ".join([entry.env, *varied])
        with errors_at(place):
            problem = stored_problem(about["id"], _changed(about["parameters"], changes))
        yield Point(about["id"], problem, place)


def _changed(parameters: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    parameters = copy.deepcopy(parameters)
    for name, value in changes.items():
        parent, _, last = name.rpartition(".")
        first = name.partition(".")[0]
        if first not in parameters:
            raise ValueError(f"there is no parameter {first!r}. {suggest(first, parameters)}")
        table = value_at(parameters, parent) if parent else parameters
        if not isinstance(table, dict):
            raise ValueError(f"cannot set {name}, since {parent} is not a table")
        table[last] = copy.deepcopy(value)
    return parameters


def value_at(parameters: Any, name: str) -> Any:
    """The value of a dotted name, or None if there is none."""
    for part in name.split("."):
        parameters = parameters.get(part) if isinstance(parameters, dict) else None
    return parameters
