"""The demand that an order of OrderOrWait meets, given the epoch and the forecast."""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import fft
from scipy.special import ndtr, ndtri

from procuregym.baselines.order_or_wait.lateness import chance_of_later
from procuregym.baselines.order_or_wait.solver import lognormal_sales
from procuregym.envs.core.arrays import Array
from procuregym.envs.order_or_wait.model import OrderOrWait

TABLE_NODES = 16_384
SMALLEST_RATIO = 1e-7  # of an order to the forecast, in the table of sales with balking


class Demand(ABC):
    """`variance` is what remains by epoch: of log demand, or of demand if revisions are added."""

    sales_error = 0.0
    """How far `sales` may be off, per unit of forecast."""

    def __init__(self, variance: Array) -> None:
        self.sd = np.sqrt(variance)

    def mean(self, epoch: Array, forecast: Array) -> Array:
        """Expected demand, before any customer leaves."""
        return forecast

    @abstractmethod
    def sales(self, epoch: Array, forecast: Array, quantity: Array) -> Array:
        """Expected sales."""

    @abstractmethod
    def quantity(self, epoch: Array, forecast: Array, stockout_risk: Array) -> Array:
        """The least order that sells out with at most this chance, strictly between 0 and 1."""


class LognormalDemand(Demand):
    def sales(self, epoch: Array, forecast: Array, quantity: Array) -> Array:
        return np.asarray(forecast * lognormal_sales(quantity / forecast, self.sd[epoch]))

    def quantity(self, epoch: Array, forecast: Array, stockout_risk: Array) -> Array:
        sd = self.sd[epoch]
        return np.asarray(forecast * np.exp(-sd * ndtri(stockout_risk) - sd**2 / 2))


class NormalDemand(Demand):
    """Normal around the forecast, and cut at zero."""

    def mean(self, epoch: Array, forecast: Array) -> Array:
        sd = self.sd[epoch]
        z = np.abs(forecast) / np.where(sd > 0, sd, 1)
        normal_loss = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z)
        return np.asarray(np.maximum(forecast, 0) + sd * normal_loss)

    def sales(self, epoch: Array, forecast: Array, quantity: Array) -> Array:
        return np.asarray(self.mean(epoch, forecast) - self.mean(epoch, forecast - quantity))

    def quantity(self, epoch: Array, forecast: Array, stockout_risk: Array) -> Array:
        return np.asarray(np.maximum(forecast - self.sd[epoch] * ndtri(stockout_risk), 0))


class BalkingDemand(Demand):
    """Lognormal, times the share of customers who stay until the order arrives.

    Sales are tabulated by epoch, on orders that grow geometrically, and are linear in between.
    On that grid the mean over the delay is a convolution. Orders and sales are per unit of the
    most demand that can stay, which puts the kink of a known demand without a delay on a node.
    """

    def __init__(self, variance: Array, model: OrderOrWait, times: Array) -> None:
        super().__init__(variance)
        p = model.parameters
        slacks = p.horizon - p.lead_time - times
        self.most_staying, reached_if_undelayed = self._most_staying(model, slacks)

        lowest, highest = math.log(SMALLEST_RATIO), 6 * self.sd[0] + variance[0] / 2
        self.step = (highest - lowest) / (TABLE_NODES - 2)
        self.first = math.floor(lowest / self.step)
        ratios = np.exp(self.step * (self.first + np.arange(2 * TABLE_NODES)))
        self.ratios = np.append(0, ratios[:TABLE_NODES])
        self.sold = np.zeros((len(times), len(self.ratios)))
        for epoch, slack in enumerate(slacks):
            # With a share α staying, an order y sells α times what y / α would sell to everyone.
            weights = fft.rfft(self._weighted_shares(model, epoch, slack), len(ratios))
            to_everyone = fft.rfft(lognormal_sales(ratios, self.sd[epoch]))
            self.sold[epoch, 1:] = fft.irfft(to_everyone * weights.conj())[:TABLE_NODES]

        chords = np.diff(self.sold) / np.diff(self.ratios)
        slopes = np.minimum.accumulate(np.clip(chords, 0, 1), axis=1)  # less the FFT's rounding
        self.slopes = np.pad(slopes, ((0, 0), (0, 1)))  # the chance of selling out past each node
        self._search_keys = (2 * np.arange(len(times))[:, None] - self.slopes).ravel()
        undelayed = 1 - p.delay_probability * (1 - model.delay.cdf(np.maximum(slacks, 0)))
        self.sales_error = self._table_error(undelayed * reached_if_undelayed * (self.sd == 0))

    def _most_staying(self, model: OrderOrWait, slacks: Array) -> tuple[Array, Array]:
        """By epoch: the largest share that can stay, and whether it does without a delay."""
        exponents = np.clip(model.parameters.balking_rate * slacks, -200, 0)
        return np.exp(exponents), np.ones(len(slacks), bool)

    def _table_error(self, kinks_on_node: Array) -> float:
        """A concave function lies between its chord and the lines through the chords beside it.

        `kinks_on_node` is how far the slope falls at a ratio of exactly 1, which costs nothing.
        """
        slopes = self.slopes - np.outer(kinks_on_node, self.ratios < 1)
        bends = np.diff(self.ratios)[1:] * (slopes[:, :-2] - slopes[:, 2:])
        return float(bends.max() / 4 + self.step**2 / 8 + SMALLEST_RATIO)

    def _weighted_shares(self, model: OrderOrWait, epoch: int, slack: float) -> Array:
        """α times its probability, for α = exp(-j step) and j = 0, 1, ...

        Each delay is split between its two neighbours on the grid, in a way that keeps its mean.
        """
        p, delay = model.parameters, model.delay
        exponents = self.step * np.arange(TABLE_NODES + 1)
        longest = p.balking_rate * delay.bounds()[1]
        delays = max(slack, 0) + np.minimum(exponents, longest) / p.balking_rate
        survival = 1 - delay.cdf(delays)
        mean_survival = -np.diff(delay.excess(delays)) * p.balking_rate / self.step
        # At a very high rate that difference is mostly rounding, while its bounds are tight.
        beyond = p.delay_probability * np.clip(mean_survival, survival[1:], survival[:-1])
        return np.asarray(-np.diff(beyond, prepend=1) * np.exp(-exponents[:-1]))

    def sales(self, epoch: Array, forecast: Array, quantity: Array) -> Array:
        scale = forecast * self.most_staying[epoch]
        ratio = quantity / scale
        position = np.log(np.maximum(ratio, self.ratios[1] / 2)) / self.step - self.first + 1
        node = np.clip(position, 0, TABLE_NODES).astype(int)
        past_node = self.slopes[epoch, node] * (ratio - self.ratios[node])
        return np.asarray(scale * (self.sold[epoch, node] + past_node))

    def quantity(self, epoch: Array, forecast: Array, stockout_risk: Array) -> Array:
        node = np.searchsorted(self._search_keys, 2 * epoch - stockout_risk) % len(self.ratios)
        return np.asarray(forecast * self.most_staying[epoch] * self.ratios[node])


class CurvedBalkingDemand(BalkingDemand):
    """The same table, for a share that follows any curve and need not fall."""

    def _most_staying(self, model: OrderOrWait, slacks: Array) -> tuple[Array, Array]:
        lateness, shares = model.constants.extensions.balking_curve.T
        undelayed = np.interp(-slacks, lateness, shares)
        most = np.maximum(undelayed, np.max(shares * (lateness > -slacks[:, None]), axis=1))
        return np.maximum(most, math.exp(-200)), most == undelayed

    def _weighted_shares(self, model: OrderOrWait, epoch: int, slack: float) -> Array:
        """Split each lateness between the nearest at which the curve bends or meets the grid."""
        curve = model.constants.extensions.balking_curve / [1, self.most_staying[epoch]]
        levels = np.append(0, np.exp(-self.step * np.arange(TABLE_NODES)[::-1]))
        stops = [curve[:, 0], [max(-slack, 0)]]
        for (start, first), (end, last) in itertools.pairwise(curve):
            met = levels[slice(*np.searchsorted(levels, sorted([first, last])))]
            stops.append(start + (met - first) / (last - first or 1) * (end - start))
        lateness = np.unique(np.concatenate(stops))
        chances = -np.diff(chance_of_later(model, slack + lateness), prepend=1, append=0)

        place = np.interp(np.interp(lateness, *curve.T), levels, np.arange(len(levels)))
        below = np.minimum(place.astype(int), len(levels) - 2)
        weights = np.bincount(below, chances * (below + 1 - place), len(levels))
        weights += np.bincount(below + 1, chances * (place - below), len(levels))
        return np.asarray((weights * levels)[:0:-1])
