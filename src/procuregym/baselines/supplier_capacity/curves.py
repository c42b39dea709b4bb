"""Any law as piecewise polynomials, so that compiled loops can integrate over it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import roots_sh_legendre

from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.distributions.laws import Law, Table

FEWEST_NODES = 6
_BUCKETS = 2048

# A quartic goes through the cdf at these points of a piece, and is checked at the others.
_FIT_POINTS = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
_CHECK_POINTS = np.array([0.06, 0.68])
_TO_QUARTIC = np.linalg.inv(np.vander(_FIT_POINTS, increasing=True)).T
_GAUSS_POINTS, _GAUSS_WEIGHTS = roots_sh_legendre(FEWEST_NODES)


class Curve(NamedTuple):
    """A law between `low` and `high`, beyond which it is negligible or does not matter."""

    low: float
    high: float
    pieces: Floats
    """Rows of a piece's start, the shortfall there, and the cdf's five coefficients from there.

    A last row starts at infinity. The pieces of a discrete law start at its atoms.
    """
    guide: Array
    """For each of some equal buckets from `low` to `high`, the piece in which it starts."""
    buckets_per_unit: float
    panel_edges: Floats
    """Between two edges a short Gauss rule can follow the density. None for a discrete law."""


def curve_of(law: Law, reach: float) -> Curve:
    """The law, as far as `reach`."""
    low, high = law.bounds()
    high = max(min(high, reach), low)
    if isinstance(law, Table) or low == high:
        starts = np.unique(np.clip(np.append(law.atoms()[0], low), low, high))
        quartics, edges = np.zeros((len(starts), 5)), np.empty(0)
        quartics[:, 0] = law.cdf(starts)
    else:
        unit = max(min(law.sd, high - low), 1e-3 * high)
        starts = _refined(np.linspace(low, high, 65), _fit_errors, law, 1e-11 * unit)
        edges = _refined(np.array([low, high]), _gauss_errors, law, 1e-8 * unit)
        quartics = _quartics(law, starts) / np.diff(starts)[:, None] ** np.arange(5)
        quartics = np.vstack([quartics, [law.cdf(high), 0, 0, 0, 0]])

    pieces = np.column_stack([starts, law.shortfall(starts), quartics])
    pieces = np.vstack([pieces, np.full(7, np.inf)])
    guide = np.searchsorted(starts, np.linspace(low, high, _BUCKETS + 1), side="right") - 1
    return Curve(low, high, pieces, guide, _BUCKETS / (high - low) if low < high else 0.0, edges)


def _refined(
    knots: Floats, errors: Callable[[Law, Floats], Floats], law: Law, tolerance: float
) -> Floats:
    """Halve intervals until no error in probability, times the width, is above the tolerance."""
    while True:
        too_wide = errors(law, knots) * np.diff(knots) > tolerance
        finer = np.union1d(knots, (knots[:-1] + knots[1:])[too_wide] / 2)
        if len(finer) == len(knots):
            return knots
        knots = finer


def _points_within(knots: Floats, shares: Floats) -> Floats:
    return knots[:-1, None] + np.diff(knots)[:, None] * shares


def _quartics(law: Law, knots: Floats) -> Floats:
    """The cdf on each interval, in powers of the share of the way across it."""
    return np.asarray(law.cdf(_points_within(knots, _FIT_POINTS)) @ _TO_QUARTIC)


def _fit_errors(law: Law, knots: Floats) -> Floats:
    fitted = _quartics(law, knots) @ np.vander(_CHECK_POINTS, 5, increasing=True).T
    return np.asarray(np.abs(fitted - law.cdf(_points_within(knots, _CHECK_POINTS))).max(axis=1))


def _gauss_errors(law: Law, knots: Floats) -> Floats:
    masses = law.pdf(_points_within(knots, _GAUSS_POINTS)) @ _GAUSS_WEIGHTS * np.diff(knots)
    return np.asarray(np.abs(masses - np.diff(law.cdf(knots))))
