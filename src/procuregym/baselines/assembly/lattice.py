"""Sums of independent random numbers, as tables."""

import numpy as np
from scipy import fft

from procuregym.envs.core.arrays import Floats
from procuregym.envs.distributions.laws import Law, Table

MAX_EXACT_PAIRS = 2**18


def capped_sum(table: Table, law: Law, cap: float, cells: int) -> Table:
    """The law of min(X + Y, cap).

    It is exact if Y is discrete and the pairs are few. Otherwise both are moved to one lattice,
    whose step is the range of the result over `cells`.
    """
    if isinstance(law, Table) and table.values.size * law.values.size <= MAX_EXACT_PAIRS:
        sums = np.add.outer(table.values, law.values).ravel()
        weights = np.outer(table.probabilities, law.probabilities).ravel()
        return Table(np.minimum(sums, cap), weights)

    low, high = np.add(table.bounds(), law.bounds())
    high = min(high, cap)
    if high <= low:
        return Table([high], [1.0])
    step = (high - low) / cells
    first, second = (fft.rfft(_on_lattice(each, step, cells), 2 * cells) for each in (table, law))
    weights = np.maximum(fft.irfft(first * second)[:cells], 0)
    return Table(np.linspace(low, high, cells + 1), np.append(weights, max(1 - weights.sum(), 0)))


def _on_lattice(law: Law, step: float, cells: int) -> Floats:
    """Weights of the first `cells` points from the law's low end.

    Each value is shared between its two neighbours in the way that keeps its mean.
    """
    points = law.bounds()[0] + step * np.arange(cells + 1)
    above = np.clip(-np.diff(law.excess(points)) / step, 0, 1)
    return -np.diff(np.minimum.accumulate(above), prepend=1.0)
