"""The backward induction of SecondOrder: (P1.1) to (P2.2) of Li, Chand, Dada and Mehta.

An order from inventory x up to position y costs, to the end of the season,

    c (y - x) + W(x) - W(y) + G(y).

G is the cost of a stock of y that is all on hand, and W that of holding and backorders over the
lead time, so W(x) - W(y) is what the order's delay adds. The part in y need not be convex
(Lemma 1 and (4)), so it is minimised over every level at or above x.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from procuregym.baselines.second_order.demand import Demand, Place, period_cost
from procuregym.baselines.second_order.tables import Tables
from procuregym.envs.core.arrays import Array, Flags, Floats
from procuregym.envs.second_order.parameters import SecondOrderParameters


class Plan(NamedTuple):
    first_order: float
    cost: float


class Costs:
    """The least expected costs still to come, by period and state."""

    def __init__(self, parameters: SecondOrderParameters, demand: Demand) -> None:
        p, self.parameters, self.demand = parameters, parameters, demand
        self._unit_costs = p.unit_costs
        owed = p.backorder_costs
        self._backlog_costs = np.array(
            [owed[period : period + p.lead_time].sum() for period in range(p.deadline + 1)]
        )

        rates = p.holding_costs.sum() + owed.sum() + p.lost_sale_cost + abs(p.disposal_cost)
        span = demand.step * max(max(shape) for shape in demand.states)
        # Costs that differ by less than this are equal but for rounding.
        self.tie = 1e-13 * span * (rates + self._unit_costs.max())

        stocks = [(height, len(demand.first_orders)) for height, _ in demand.states]
        self._lead = Tables(stocks)  # W(x)
        self._position = Tables(demand.positions)  # c y - W(y) + G(y)
        self._target = Tables(stocks)  # the column of the best y
        for period, lead, rest in demand.stock_costs():
            purchase = self._unit_costs[period] * demand.step * np.arange(rest.shape[1])
            self._position[period] = purchase - lead + rest
            self._lead[period] = lead[:, : len(demand.first_orders)]
            self._target[period] = self._best_columns(period)[:, : len(demand.first_orders)]

        self._waiting = Tables(demand.states[: p.last_chance])

        def is_cheaper(period: int, ordering: Floats, waiting: Floats) -> Flags:
            self._waiting[period] = waiting
            return ordering < waiting

        self.by_first_order = self.of_timing(is_cheaper)

    def _best_columns(self, period: int) -> Array:
        """For each level, the lowest at or above it that no higher level beats."""
        downwards = self._position[period][:, ::-1]
        unbeaten = downwards <= np.minimum.accumulate(downwards, axis=1) + self.tie
        columns = np.arange(downwards.shape[1])[::-1]
        return np.minimum.accumulate(np.where(unbeaten, columns, columns[0]), axis=1)[:, ::-1]

    def _ordering_table(self, period: int) -> Floats:
        """j_t of (8): the cost of the best order now."""
        target = self._target[period].astype(int)
        by_stock = self._lead[period] + np.take_along_axis(self._position[period], target, axis=1)
        columns = self.demand.columns(period)
        stocked = np.take_along_axis(by_stock, columns.clip(0, by_stock.shape[1] - 1), axis=1)
        return stocked + self._linear_part(period, columns * self.demand.step)

    def _linear_part(self, period: Array | int, inventory: Array) -> Floats:
        backlog = self._backlog_costs[period] * np.minimum(inventory, 0)
        return np.asarray(-self._unit_costs[period] * inventory - backlog)

    def _closing_table(self, period: int) -> Floats:
        """A period's holding and backorders, by the state at the start of the next."""
        p, inventory = self.parameters, self.demand.columns(period + 1) * self.demand.step
        return period_cost(inventory, p.holding_costs[period], p.backorder_costs[period])

    def of_timing(self, orders: Callable[[int, Floats, Floats], Flags]) -> Floats:
        """The season's cost by first order, if the second is placed where a rule says so.

        The rule is given the period and the tables of the costs of ordering and of waiting.
        """
        p, demand = self.parameters, self.demand
        costs = self._ordering_table(p.last_chance)
        for period in range(p.last_chance - 1, 0, -1):
            costs = demand.step_back(period, self._closing_table(period) + costs)
            ordering = self._ordering_table(period)
            now = orders(period, ordering, costs) & (period >= p.first_chance)
            costs = np.where(now, ordering, costs)
        return p.first_cost * demand.first_orders + demand.before_season(1, costs)

    def fixed_periods(self) -> dict[int, Plan]:
        """(P1.2) for each period up to the deadline."""
        p, demand = self.parameters, self.demand
        plans, so_far = {}, p.first_cost * demand.first_orders
        for period in range(1, p.deadline + 1):
            if period > 1:
                so_far = so_far + demand.before_season(period, self._closing_table(period - 1))
            to_come = demand.before_season(period, self._ordering_table(period))
            plans[period] = self.best_plan(so_far + to_come)
        return plans

    def single_order(self) -> Plan:
        """The newsvendor's plan, with holding: a second order of nothing in period 1."""
        demand = self.demand
        columns = demand.columns(1).clip(0, len(demand.first_orders) - 1)
        left_alone = sum(
            np.take_along_axis(part[1], columns, axis=1) for part in (self._lead, self._position)
        )
        purchase = (self._unit_costs[0] - self._unit_costs[1]) * demand.first_orders
        return self.best_plan(purchase + demand.before_season(1, np.asarray(left_alone)))

    def best_plan(self, by_first_order: Floats) -> Plan:
        """The smallest of the cheapest first orders."""
        column = np.argmax(by_first_order <= by_first_order.min() + self.tie)
        return Plan(float(self.demand.first_orders[column]), float(by_first_order[column]))

    def of_waiting(self, place: Place) -> Floats:
        """k_t, before the last chance."""
        columns = place.inventory / self.demand.step + self.demand.depth + place.row
        return self._waiting.read(place.period, place.row, columns)

    def of_ordering(self, place: Place, position: Array) -> Floats:
        """H_t of (8)."""
        period, row, inventory = place
        lead = self._lead.read(period, row, np.maximum(inventory, 0) / self.demand.step)
        rest = self._position.read(period, row, position / self.demand.step)
        return lead + rest + self._linear_part(period, inventory)

    def best_position(self, place: Place) -> Floats:
        """(5): the best level above the inventory, unless buying the least is as good."""
        period, row, inventory = place
        least = np.maximum(inventory, 0.0)
        columns = least / self.demand.step
        target = self._target.read(period, row, np.ceil(columns))
        gain = self._position.read(period, row, columns) - self._position.read(period, row, target)
        return np.where(gain > self.tie, target * self.demand.step, least)

    def distance(self, coarser: "Costs") -> float:
        """The most that any cost differs on a coarser grid."""

        def gap(levels: Floats, costs: Floats, other_levels: Floats, other: Floats) -> float:
            return float(np.abs(costs - np.interp(levels, other_levels, other)).max())

        ours, theirs = self.demand.first_orders, coarser.demand.first_orders
        gaps = [gap(ours, self.by_first_order, theirs, coarser.by_first_order)]
        for period in range(1, self.parameters.last_chance + 1):
            lead = gap(ours, self._lead[period][0], theirs, coarser._lead[period][0])
            rest = gap(ours, self._position[period][0], theirs, coarser._position[period][0])
            levels = [each.demand.columns(period)[0] * each.demand.step for each in (self, coarser)]
            waiting = gap(
                levels[0], self._waiting[period][0], levels[1], coarser._waiting[period][0]
            )
            gaps += [lead + rest, waiting]
        return max(gaps)
