"""The optimum of LostSales.

No optimal order exceeds the newsvendor fractile of one period's demand (Morton 1969). So the states
whose pipeline holds only such orders are closed under optimal play, and value iteration runs on
those alone. A larger order, which only another policy places, comes one period nearer at each step.
So one more pass for each place in the pipeline gives every other state its value.
"""

import math
from typing import Any

import numpy as np

from procuregym.baselines.lost_sales import table
from procuregym.baselines.solver import Solver
from procuregym.baselines.stocking.iteration import Converged, iterate, readable, require_within
from procuregym.baselines.stocking.newsvendor import Mismatch, whole_lots
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.lost_sales.model import LostSales
from procuregym.envs.stocking.demand import chances_over, fractile

MOST_STATES = 40_000_000
MOST_PAIRS = 400_000_000  # of a state and an order, in one sweep


class LostSalesSolver(Solver):
    method = "Relative value iteration on the stock and the pipeline; the error is the last span."

    def __init__(self, model: LostSales) -> None:
        p, limit = model.parameters, model.most_lots
        self.model, self.lot_size = model, p.lot_size
        places = max(p.lead_time, 1)
        self.states = math.comb(limit + places, places)
        require_within("LostSales", self.states, MOST_STATES, "{} states", "a shorter lead_time")
        chances = chances_over(model.lots_demanded, 1)
        largest_order = min(fractile(chances, model.service), limit)
        pairs = _pairs_in_a_sweep(places, limit, largest_order)
        size = f"{readable(self.states)} states with {{}} orders to weigh"
        require_within("LostSales", pairs, MOST_PAIRS, size, "a shorter lead_time")

        mismatch = Mismatch(chances, p.holding_cost, p.lost_sale_cost)
        self.terms = table.Terms(
            p.lead_time,
            limit,
            largest_order,
            p.unit_cost * p.lot_size,
            -p.lot_size * mismatch(np.arange(limit + 1)),
            np.pad(np.cumsum(chances[::-1])[::-1], (0, limit))[: limit + 1],
            table.state_counts(places, limit),
        )
        self.orders = np.full(self.states, -1, np.int32)
        solve = {0: self._no_lead_time, 1: self._one_period}.get(p.lead_time, self._with_pipeline)
        self.values, self.value, self.error = solve(pairs)
        if p.lot_size > 1:
            self.method += f" It is exact for orders and demand in whole lots of {p.lot_size:,}."

    def _no_lead_time(self, pairs: int) -> Converged:
        t = self.terms
        stocks = np.arange(t.limit + 1)

        def worth(values: Floats) -> Floats:
            kept = table.order_values(t, values, stocks.reshape(-1, 1), np.zeros_like(stocks))
            return kept - t.lot_cost * stocks

        def sweep(values: Floats) -> Floats:
            return np.maximum.accumulate(worth(values)[::-1])[::-1] + t.lot_cost * stocks

        result = iterate(sweep, self.states, pairs)
        self.orders[:] = np.maximum(worth(result.values).argmax() - stocks, 0)  # it is concave
        return result

    def _one_period(self, pairs: int) -> Converged:
        best = np.empty(self.states)

        def sweep(values: Floats) -> Floats:
            table.sweep_one_period(self.terms, values, best, self.orders)
            return best

        return iterate(sweep, self.states, pairs)

    def _with_pipeline(self, pairs: int) -> Converged:
        t, values, best = self.terms, np.zeros(self.states), np.empty(self.states)
        low, high = np.zeros(t.lead_time, np.int64), np.full(t.lead_time, t.largest_order)
        table.sweep(t, low, high, 0.0, values, best, self.orders)
        closed = np.flatnonzero(self.orders >= 0)

        def sweep(closed_values: Floats) -> Floats:
            values[closed] = closed_values
            table.sweep(t, low, high, 0.0, values, best, self.orders)
            return best[closed]

        values[closed], gain, span = iterate(sweep, len(closed), pairs)
        for k in range(1, t.lead_time):  # the place of the newest order that is too large
            low[k - 1], low[k], high[k] = 0, t.largest_order + 1, t.limit
            table.sweep(t, low, high, gain, values, values, self.orders)
        return Converged(values, gain, span)

    def _lots(self, state: State) -> Array:
        """The states in lots. One that no policy can reach loses what is beyond the limit."""
        lots = whole_lots(np.column_stack([state.on_hand, state.pipeline]), self.lot_size)
        if lots.min(initial=0) < 0 or lots.sum(axis=1).max(initial=0) > self.terms.limit:
            lots = np.diff(np.minimum(lots.clip(0).cumsum(axis=1), self.terms.limit), prepend=0)
        return lots

    def _best_orders(self, lots: Array) -> Array:
        return np.asarray(self.orders[table.places(self.terms.counts, lots)], np.int64)

    def decide(self, state: State) -> Decision:
        return Decision(quantity=self._best_orders(self._lots(state)) * float(self.lot_size))

    def action_value(self, state: State, decision: Decision) -> Array:
        lots = self._lots(state)
        room = self.terms.limit - lots.sum(axis=1)
        orders = np.clip(whole_lots(decision.quantity, self.lot_size), 0, room)
        return table.order_values(self.terms, self.values, lots, orders) - self.value

    def state_value(self, state: State) -> Array:
        lots = self._lots(state)
        orders = self._best_orders(lots)
        return table.order_values(self.terms, self.values, lots, orders) - self.value

    def summary(self) -> dict[str, Any]:
        return {
            "cost_per_period": 0.0 - self.value,
            "order_when_empty": int(self.orders[0]) * self.lot_size,
            "position_limit": self.model.position_limit,
            "mean_demand": self.model.lots_demanded.mean * self.lot_size,
            "states": self.states,
        }


def _pairs_in_a_sweep(places: int, limit: int, largest_order: int) -> int:
    """Count any stock and next arrival, with later orders of at most `largest_order`."""
    by_sum = np.arange(1.0, limit + 2)
    for _ in range(places - 1):
        by_sum = np.cumsum(by_sum)
        by_sum[largest_order + 1 :] -= by_sum[: limit - largest_order].copy()
    return int(by_sum.sum())
