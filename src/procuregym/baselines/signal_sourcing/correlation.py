"""The law of a sum of correlated class demands, which is all that the ranked classes need.

Given the copula's one factor, the classes are independent. So the sum's law is a mixture of
convolutions, over values of the factor.
"""

import math

import numpy as np
from scipy import fft, special

from procuregym.baselines.signal_sourcing.grid import signals_by_row
from procuregym.baselines.signal_sourcing.induction import after_drop
from procuregym.envs.core.arrays import Floats
from procuregym.envs.distributions.laws import Law
from procuregym.envs.signal_sourcing.copula import demand_by_score, loadings
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters

# The factor's values reach so many standard deviations each way.
REACH = 8.5
# Nodes to the width of the sharpest integrand. The trapezoid rule then errs by exp(-2π² · 1.5²).
NODES_PER_WIDTH = 1.5


class CorrelatedDemand:
    """Serves a grid with this step, and up to `size` levels."""

    def __init__(self, p: SignalSourcingParameters, step: float, size: int) -> None:
        self.step, self.size, self.loadings = step, size, loadings(p)
        self.laws = [customers.laws() for customers in p.classes]
        self.signals = signals_by_row(p)[:, len(p.suppliers) :]
        self.own_sd = math.sqrt(1 - abs(p.demand_correlation))
        sharpness = math.sqrt(1 + (self.loadings**2).sum() / self.own_sd**2)
        self.factors = np.linspace(
            -REACH, REACH, math.ceil(2 * REACH * NODES_PER_WIDTH * sharpness)
        )
        density = np.exp(-(self.factors**2) / 2)
        self.chances = density / density.sum()
        self._sums: dict[tuple[tuple[int, int, float], ...], Floats] = {}

    def after_accepting(self, values: Floats, beyond: dict[int, float]) -> Floats:
        """E[values(stock - Σ (D_j - beyond[j])⁺)], by each row's demand signals."""
        values, classes = values.copy(), sorted(beyond)
        for signals in np.unique(self.signals[:, classes], axis=0).tolist() if beyond else ():
            parts = tuple((j, s, beyond[j]) for j, s in zip(classes, signals, strict=True))
            if parts not in self._sums:
                self._sums[parts] = self._chances_of_sum(parts)
            mean = sum(float(self.laws[j][signal].excess(low)) for j, signal, low in parts)
            rows = (self.signals[:, classes] == signals).all(axis=1)
            weights = self._sums[parts][: values.shape[1]]
            values[rows] = after_drop(values[rows], weights, mean / self.step)
        return values

    def _chances_of_sum(self, parts: tuple[tuple[int, int, float], ...]) -> Floats:
        total = np.ones((len(self.factors), 1))
        for j, signal, low in parts:
            own = self._given_factor(self.laws[j][signal], self.loadings[j], low)
            reach = total.shape[1] + own.shape[1] - 1
            length = fft.next_fast_len(reach, real=True)
            total = fft.irfft(fft.rfft(total, length) * fft.rfft(own, length), length)
            total = total[:, : min(reach, self.size)]
        return np.asarray(self.chances @ total)

    def _given_factor(self, law: Law, loading: float, low: float) -> Floats:
        """By factor, the chances of (D - low)⁺ in levels. Demand between two is shared by them."""
        scores, demands = demand_by_score(law).T
        places = np.clip(((demands[:-1] + demands[1:]) / 2 - low) / self.step, 0, self.size)
        levels = places.astype(np.intp)
        shares, width = places - levels, int(levels.max()) + 2
        rows = np.empty((len(self.factors), width))
        for row, factor in zip(rows, self.factors, strict=True):
            chances = np.diff(special.ndtr((scores - loading * factor) / self.own_sd))
            row[:] = np.bincount(levels, chances * (1 - shares), width)
            row += np.bincount(levels + 1, chances * shares, width)
        return rows
