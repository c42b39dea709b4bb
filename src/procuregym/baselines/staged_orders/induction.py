"""The two steps of the induction over StagedOrders: a revision of the forecast, and an order.

The *cover* is the quantity ordered so far over the forecast. A row of values gives, at each cover
of a grid, what the orders still to come will add to profit, per unit of forecast. Between two
covers a value is taken to be linear.
"""

import math

import numpy as np
from scipy import fft
from scipy.special import ive, ndtri

from procuregym.baselines.order_or_wait.solver import OrderOrWaitSolver, lognormal_sales
from procuregym.envs.core.arrays import Array
from procuregym.envs.order_or_wait.model import OrderOrWait
from procuregym.envs.order_or_wait.parameters import OrderOrWaitParameters
from procuregym.envs.staged_orders.parameters import StagedOrdersParameters

TAIL_SDS = 7.0


def single_order_solver(p: StagedOrdersParameters) -> OrderOrWaitSolver:
    """Solve the same season for one order. Its margins by epoch hold for every order."""
    shared = {name: value for name, value in p if name != "max_orders"}
    return OrderOrWaitSolver(OrderOrWait(OrderOrWaitParameters(**shared, tardiness_on="sales")))


class CoverGrid:
    """A cover of zero, then covers that grow geometrically and include exactly 1."""

    def __init__(self, single: OrderOrWaitSolver, cells: int) -> None:
        self.single = single
        p, log_sd = single.parameters, float(single.log_sd[0])
        variance = p.forecast_efficiency * log_sd**2
        # The first cell shrinks with the others, so that a coarser grid shows its error too.
        lowest = -(1.3 * math.log(cells) + 2 * log_sd + log_sd**2 / 2)
        # No order goes beyond a newsvendor's, and from the top no forecast gets back to that.
        highest = math.log(max(single.best_ratio.max(), 1)) + _reach(variance) + 0.1
        self.step = (highest - lowest) / (cells - 2)
        self.first = math.floor(lowest / self.step)
        self.covers = np.append(0, np.exp(self.step * (self.first + np.arange(cells))))
        self.widths = np.diff(self.covers)

        moves = self._move_weights(variance / p.periods)
        self._margin = len(moves) // 2
        self._length = fft.next_fast_len(cells + len(moves), real=True)
        self._spectrum = fft.rfft(moves, self._length)

    def _move_weights(self, variance: float) -> Array:
        """Weigh each rise of the log forecast by its chance and by the forecast that it leads to.

        The discrete Gaussian kernel has the right variance even if that is below one step, and
        with this tilt the mean of a value that is linear in the cover is exact.
        """
        most = math.ceil(_reach(variance) / self.step) + 12
        moves = np.arange(-most, most + 1)
        weights = ive(np.abs(moves), variance / self.step**2) * np.exp(moves * self.step / 2)
        return np.asarray(weights / weights.sum())

    def cell_of(self, cover: Array) -> Array:
        place = np.log(np.maximum(cover, self.covers[1] / 2)) / self.step - self.first + 1
        return np.asarray(np.clip(place, 0, len(self.widths) - 1).astype(int))

    def interpolate(self, table: Array, rows: tuple[Array, ...], cover: Array) -> Array:
        cell = self.cell_of(cover)
        share = np.minimum((cover - self.covers[cell]) / self.widths[cell], 1)
        below = table[(*rows, cell)]
        return np.asarray(below + share * (table[(*rows, cell + 1)] - below))

    def before_revision(self, values: Array) -> Array:
        """Turn the rows of values at one epoch into those of waiting at the epoch before."""
        at_zero, shares = values[:, :1], np.exp(self.step * np.arange(-self._margin, 0))
        padded = np.hstack([at_zero + shares * (values[:, 1:2] - at_zero), values[:, 1:]])
        means = fft.irfft(fft.rfft(padded, self._length) * self._spectrum, self._length)
        return np.hstack([at_zero, means[:, 2 * self._margin :][:, : len(self.widths)]])

    def margin(self, epoch: Array | int, cover: Array) -> Array:
        """What all units up to this cover would earn, if they were ordered at this epoch."""
        single = self.single
        sold = lognormal_sales(cover, single.log_sd[epoch])
        return np.asarray(single.gain_if_sold[epoch] * sold - single.loss_if_unsold[epoch] * cover)

    def cells_worth_ordering(self, epoch: int) -> int:
        """Count the cells that start below a newsvendor's order. Stock lowers later orders' worth,
        so no order goes further."""
        return int(np.searchsorted(self.covers, self.single.best_ratio[epoch]))

    def best_orders(self, epoch: int, afterwards: Array) -> tuple[Array, Array]:
        """Find the best cover to order up to from each cover, and the value of doing so.

        `afterwards` has the rows of values once the order is placed. Within a cell profit is
        concave, and peaks at a newsvendor's quantile. Cells are compared globally, since profit
        need not be concave across them. Where nothing is worth adding, the cover is kept.
        """
        cells = self.cells_worth_ordering(epoch)
        targets, values = np.tile(self.covers, (len(afterwards), 1)), afterwards.copy()
        if cells == 0:
            return targets, values
        single, left, right = self.single, self.covers[:cells], self.covers[1 : cells + 1]
        slopes = np.diff(afterwards[:, : cells + 1]) / self.widths[:cells]
        stockout_risk = (single.loss_if_unsold[epoch] - slopes) / single.gain_if_sold[epoch]
        log_sd, score = single.log_sd[epoch], ndtri(np.clip(stockout_risk, 1e-300, 1 - 1e-16))
        quantiles = np.where(stockout_risk < 1, np.exp(-log_sd * score - log_sd**2 / 2), 0)
        peaks = np.clip(quantiles, left, right)

        margins = self.margin(epoch, self.covers[: cells + 1])
        heights = np.where(peaks == left, margins[:-1], margins[1:])
        inside = (left < peaks) & (peaks < right)
        heights[inside] = self.margin(epoch, peaks[inside])
        heights += afterwards[:, :cells] + slopes * (peaks - left)

        highest = _from_the_right(np.maximum, heights)
        best = _from_the_right(np.minimum, np.where(heights == highest, np.arange(cells), cells))
        targets[:, :cells] = np.take_along_axis(peaks, best, axis=1)
        values[:, :cells] = highest - margins[:-1]
        return targets, values


def _reach(variance: float) -> float:
    return TAIL_SDS * math.sqrt(variance) + variance / 2


def _from_the_right(running: np.ufunc, rows: Array) -> Array:
    return np.asarray(running.accumulate(rows[:, ::-1], axis=1)[:, ::-1])
