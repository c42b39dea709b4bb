"""What a correlation of the quota price with demand does to QuotaShipment's three newsvendors.

Each term of the profit is E[gain(z) min(x, y)]. That is the mean gain times E[min(x, y)] under
another law of demand: the one in which each x counts in proportion to the gain that comes with it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.distributions.laws import Law, Table
from procuregym.envs.quota_shipment.correlation import LARGEST_SCORE
from procuregym.envs.quota_shipment.model import QuotaShipment

CELLS = 2**15
COARSE_CELLS = 10_000  # for the error estimate
# Short of 1, the cells must be much finer than the spread of one score given the other.
STRONGEST = 0.9999


class Demands(NamedTuple):
    """The law of demand in each term of the profit, and for each country as the only source."""

    lcc: Law
    mcc: Law
    joint: Law
    lcc_alone: Law
    mcc_alone: Law

    @classmethod
    def all_of(cls, demand: Law) -> "Demands":
        return cls(demand, demand, demand, demand, demand)

    def quantiles(self, levels: Array) -> Array:
        """A row for each of the three terms."""
        if self.lcc is self.mcc is self.joint:
            return self.joint.quantile(levels)
        return np.array([law.quantile(row) for law, row in zip(self[:3], levels, strict=True)])


def weighted_demands(model: QuotaShipment, amounts: Floats, cells: int) -> Demands:
    """`amounts` are what a shipped LCC unit brings as surplus, in place of MCC's and as a sale."""
    p, demand = model.parameters, model.demand
    if STRONGEST < abs(p.quota_correlation) < 1:
        raise UnsolvableError(
            f"quota_correlation={p.quota_correlation!r} is too close to a perfect one for the "
            f"solver's grid: use -1, 1, or a value from -{STRONGEST} to {STRONGEST}"
        )
    grid = special.ndtr(np.linspace(-LARGEST_SCORE, LARGEST_SCORE, cells + 1))
    # Demand's cells end where its atoms do, so none of those is blurred.
    edges = np.union1d(grid, np.clip(demand.cdf(demand.atoms()[0]), grid[0], grid[-1]))
    values = demand.quantile(_middles(edges))
    as_surplus, in_place_of_mcc, as_a_sale = (
        _option_by_cell(model, amount - p.lcc_salvage, grid, edges) for amount in amounts
    )
    lcc, joint = in_place_of_mcc - as_surplus, as_a_sale - in_place_of_mcc
    mcc = (amounts[2] - amounts[1]) * np.diff(edges) - joint

    def weighted(weights: Floats) -> Law:
        return Table(values, np.maximum(weights, 0)) if weights.max() > 0 else demand

    # MCC alone pays no quota, and so meets demand as it is.
    return Demands(*map(weighted, (lcc, mcc, joint, lcc + joint, np.diff(edges))))


def largest_difference(one: Law, other: Law) -> float:
    """The most by which two laws disagree on expected sales, over all orders."""
    kinks = np.concatenate([[0.0], one.atoms()[0], other.atoms()[0]])
    return float(np.abs(one.capped_mean(kinks) - other.capped_mean(kinks)).max())


def _option_by_cell(model: QuotaShipment, strike: float, grid: Floats, edges: Floats) -> Floats:
    """E[max(strike - z, 0), and demand's rank lies in the cell], for the cells between `edges`."""
    price, correlation = model.quota_price, model.parameters.quota_correlation
    if abs(correlation) == 1:
        ranks = edges if correlation > 0 else 1 - edges
        return correlation * np.diff(_option_up_to(price, strike, ranks))

    # Given demand's score s, the price's is normal around correlation * s: a convolution.
    cells, spread = len(grid) - 1, math.sqrt(1 - correlation**2)
    scores, step = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, cells + 1, retstep=True)
    # Far in the tails, rounding swamps a cell's chance, and may take its mean out of range.
    means = np.diff(_option_up_to(price, strike, grid)) / np.maximum(np.diff(grid), 1e-300)
    means = np.clip(means, 0, max(strike, 0))
    chances = np.diff(special.ndtr(step * (np.arange(-cells, cells) + 0.5) / spread))
    length = fft.next_fast_len(2 * cells, real=True)
    blurred = fft.irfft(fft.rfft(means, length) * fft.rfft(chances, length), length)
    centres = correlation * special.ndtri(_middles(edges))
    given_demand = np.interp(centres, _middles(scores), blurred[cells - 1 : 2 * cells - 1])
    return np.asarray(given_demand * np.diff(edges))


def _option_up_to(price: Law, strike: float, ranks: Floats) -> Floats:
    """The integral of max(strike - z, 0) over the price's ranks, from 0 to each of these."""
    reached = np.minimum(price.quantile(ranks), strike)
    return np.asarray(price.shortfall(reached) + (strike - reached) * ranks)


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2
