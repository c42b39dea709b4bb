"""Relative value iteration, for the best long-run reward per period (Puterman 1994, §8.5)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.jit import compiled

TOLERANCE = 1e-10  # of the span, as a share of the reward per period
ROUNDING = 2e-14  # what a sweep can resolve, as a share of the largest relative value
STEP = 0.95  # a whole step would cycle for ever where demand is periodic
MOST_SWEEPS = 100_000
MOST_WORK = 2e11  # in terms summed


class Converged(NamedTuple):
    values: Floats
    """Relative to the first state's."""
    gain: float
    """The best reward per period."""
    span: float
    """The width of a range that holds the true gain, and every state's Bellman residual."""


def iterate(sweep: Callable[[Floats], Floats], states: int, work: float) -> Converged:
    """Repeat a Bellman sweep of `work` terms, until it raises every state's value by the same."""
    values = np.zeros(states)
    sweeps = int(min(MOST_SWEEPS, MOST_WORK / work))
    for _ in range(sweeps):
        least, most, largest = _step(values, sweep(values))
        if most - least <= max(TOLERANCE * abs(most), ROUNDING * largest):
            return Converged(values, (least + most) / 2, max(most - least, ROUNDING * largest))
    raise UnsolvableError(
        f"value iteration over {states:,} states has not settled after {sweeps:,} sweeps, with the "
        f"optimum between {least:g} and {most:g} a period; stock turns over too slowly"
    )


@compiled
def _step(values: Floats, swept: Floats) -> tuple[float, float, float]:
    """Move towards the swept values. Return the least and most rise, and the largest value."""
    least = most = first = swept[0] - values[0]
    largest = 0.0
    for state in range(len(values)):
        rise = swept[state] - values[state]
        least, most, largest = min(least, rise), max(most, rise), max(largest, abs(swept[state]))
        values[state] += STEP * (rise - first)
    return least, most, largest


def require_within(name: str, count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse an instance that is too large, before any work is done."""
    if count > limit:
        raise UnsolvableError(
            f"this {name} instance has {what.format(readable(count))}, and the solver's limit is "
            f"{limit:,}. Use {remedy} or a larger lot_size. Without an optimum you can still "
            "train on it, and compare policies with the heuristics by their returns"
        )


def readable(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"over 10^{len(str(count)) - 1}"
