"""A grid of forecasts for OrderOrWait, on which a revision is a convolution."""

import math

import numpy as np
from scipy.special import ive

from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Field

TAIL_SDS = 7.5


class ForecastGrid:
    """Forecasts that are evenly spaced in the scale in which revisions are normal.

    The first forecast is the node at `middle`. The grid reaches so far past the forecast's limits
    that its ends do not affect values within them.
    """

    def __init__(self, field: Field, revision_variances: Array, middle: int) -> None:
        self.is_log, self.first_forecast = field.log, float(np.asarray(field.center))
        self.variances, self.middle = revision_variances, middle
        limit = float(self._offset(np.asarray(field.high)))
        self.step = (limit + self._reach(revision_variances.sum())) / middle
        offsets = self.step * np.arange(-middle, middle + 1)
        self.within_limits = np.abs(offsets) <= limit
        if self.is_log:
            self.forecasts = self.first_forecast * np.exp(offsets)
        else:
            self.forecasts = self.first_forecast + offsets

    def _offset(self, forecast: Array) -> Array:
        if self.is_log:
            return np.asarray(np.log(forecast / self.first_forecast))
        return forecast - self.first_forecast

    def _reach(self, variance: float) -> float:
        return TAIL_SDS * math.sqrt(variance) + self.is_log * variance / 2

    def _move_probabilities(self, epoch: int) -> Array:
        """The discrete Gaussian kernel, whose variance is right even if that is below one step.

        For lognormal revisions it is tilted, so that the forecast is exactly a martingale.
        """
        variance = self.variances[epoch]
        most = math.ceil(self._reach(variance) / self.step) + 12
        moves = np.arange(-most, most + 1)
        weights = ive(np.abs(moves), (math.sqrt(variance) / self.step) ** 2)
        if self.is_log:
            weights = weights * np.exp(-moves * self.step / 2)
        return np.asarray(weights / weights.sum())

    def expect(self, epoch: int, next_values: Array) -> Array:
        """At each node, the mean of the next epoch's values."""
        moves = self._move_probabilities(epoch)
        return np.correlate(np.pad(next_values, len(moves) // 2, mode="edge"), moves)

    def spread(self, epoch: int, probabilities: Array) -> Array:
        """The probabilities of the nodes at the next epoch."""
        return np.convolve(probabilities, self._move_probabilities(epoch), mode="same")

    def interpolate(self, table: Array, epoch: Array, forecast: Array) -> Array:
        """Look up a table by epoch and node. It is exact for values linear in the forecast."""
        position = self._offset(forecast) / self.step + self.middle
        node = np.clip(position, 0, 2 * self.middle - 1).astype(int)
        left, width = self.forecasts[node], self.forecasts[node + 1] - self.forecasts[node]
        share = (forecast - left) / np.where(width > 0, width, np.inf)  # nodes may round to one
        below = table[epoch, node]
        return np.asarray(below + share * (table[epoch, node + 1] - below))
