"""Expectations over the demand of SecondOrder when its rate is learned.

The units seen so far, the signal included, say all that is known of the rate. While the retailer
waits, each unit of demand adds one to them and takes one from inventory. Their sum is therefore
fixed, and serves as the tables' column: an expectation moves along the rows alone.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from procuregym.baselines.second_order.demand import Demand, Place, require_size
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.second_order.learning import NEGLIGIBLE_CHANCE, count_bound
from procuregym.envs.second_order.model import SecondOrder


class LearnedDemand(Demand):
    """Counts are cut where the chance of more is `neglected`."""

    step, depth = 1.0, 0

    def __init__(self, model: SecondOrder, neglected: float = NEGLIGIBLE_CHANCE) -> None:
        p = self.parameters = model.parameters
        self._shape = p.rate_shape
        # The units that the prior expects to be seen before each period.
        self._expected = np.cumsum([0, p.signal_mean, *(demand.mean for demand in model.demands)])

        limit = int(model.position_limit)
        signals = count_bound(self._shape, p.signal_mean, neglected)
        self.states, self.positions = [], []
        for expected in self._expected[1 : p.deadline + 1]:
            seen = count_bound(self._shape, expected, neglected)
            rate = (self._shape + seen) / (self._shape + expected)
            demand_left = rate * (self._expected[-1] - expected)
            # Costs are linear above all demand, and no order goes above the limit.
            top = min(count_bound(self._shape + seen, demand_left, neglected), limit * rate) + 1
            self.states.append((seen + 1, limit + signals + 1))
            self.positions.append((seen + 1, max(math.ceil(top), limit) + 1))

        sizes = [math.prod(shape) for shape in self.positions]
        require_size(
            states=sum(sizes) + sum(map(math.prod, self.states)),
            work=sum(size * (p.periods - before) for before, size in enumerate(sizes)),
            remedy="use fewer periods, a smaller mean demand, or a smaller rate_cv or signal_mean",
        )
        self.first_orders = np.arange(limit + 1, dtype=np.float64)

    def _laws(self, period: int, width: int) -> "_Counts":
        """The laws of counts to come, for each number of units seen at the start of a period."""
        height = self.states[period - 1][0] if period else 1
        return _Counts(self._shape + np.arange(height), self._shape + self._expected[period], width)

    def stock_costs(self) -> Iterator[tuple[int, Floats, Floats]]:
        p = self.parameters
        holding, backorder = p.holding_costs, p.backorder_costs
        for period, shape in enumerate(self.positions, start=1):
            laws, levels = self._laws(period, shape[1]), np.arange(shape[1])
            since = self._expected[1:] - self._expected[period]  # by the last period included
            # With (D - y)+ written as (y - D)+ + D - y, every cost is a weight on leftovers.
            lead, rest, owed = np.zeros(shape), np.zeros(shape), np.zeros(shape)
            for t in range(period, p.periods + 1):
                chances = laws.chances(since[t])
                rest += holding[t] * chances
                if t < period + p.lead_time:
                    lead += (holding[t] + backorder[t]) * chances
                    owed += backorder[t] * (laws.rates * since[t] - levels)
            rest += (p.disposal_cost + p.lost_sale_cost) * laws.chances(since[-1])
            lost = p.lost_sale_cost * (laws.rates * since[-1] - levels)
            yield period, _leftovers(lead) + owed, _leftovers(rest) + lost

    def _transition(self, start: int, end: int) -> Floats:
        """From the units seen at the start of one period to those at the start of a later one."""
        width = self.states[end - 1][0]
        chances = self._laws(start, width).chances(self._expected[end] - self._expected[start])
        moves = np.zeros_like(chances)
        for seen, row in enumerate(chances):
            moves[seen, seen:] = row[: width - seen]
        moves[:, -1] += 1 - moves.sum(axis=1)
        return moves

    def step_back(self, period: int, costs: Floats) -> Floats:
        return self._transition(period, period + 1) @ costs

    def before_season(self, period: int, costs: Floats) -> Floats:
        by_signal = self._transition(1, period) @ costs
        columns = np.arange(len(by_signal))[:, None] + np.arange(len(self.first_orders))
        return np.asarray(self._transition(0, 1)[0] @ np.take_along_axis(by_signal, columns, 1))

    def shown_states(self, period: int, first_order: float) -> Place:
        """Those that follow this first order and the median signal."""
        signal = count_bound(self._shape, self.parameters.signal_mean, 0.5)
        most = count_bound(self._shape, self._expected[period] - self._expected[1], 1e-6)
        sold = np.arange(most, -1, -1)
        return Place(np.full_like(sold, period), signal + sold, first_order - sold)


class _Counts:
    """Negative binomial laws, a row for each gamma shape, as far as `width` counts."""

    def __init__(self, shapes: Array, gamma_rate: float, width: int) -> None:
        self._shapes, self._gamma_rate, self._counts = shapes[:, None], gamma_rate, np.arange(width)
        self.rates = self._shapes / gamma_rate
        # A running sum, as a difference of log-gammas loses digits when the shape is large.
        growth = np.log((self._shapes + self._counts[:-1]) / self._counts[1:])
        self._log_ways = np.pad(np.cumsum(growth, axis=1), ((0, 0), (1, 0)))

    def chances(self, expected: float) -> Floats:
        """Of each count, where a rate of one would give a mean of `expected`."""
        log_none = -self._shapes * math.log1p(expected / self._gamma_rate)
        log_more = special.xlogy(self._counts, expected / (self._gamma_rate + expected))
        logs: Floats = self._log_ways + log_none
        logs += log_more
        return np.exp(logs, out=logs)


def _leftovers(chances: Floats) -> Floats:
    """E[(y - D)+] for y = 0, 1, 2, ..., from the chances of D."""
    return np.pad(chances[:, :-1].cumsum(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
