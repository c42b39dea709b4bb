"""One period of SupplierLearning by itself: its expected profit, and its best orders.

What a period teaches depends only on who is asked. So for each choice of suppliers, the best
quantities are those of a single period.
"""

from typing import NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import kernel, lane_function
from procuregym.envs.supplier_learning.model import SupplierLearning

FIRST, SECOND, BOTH = 1, 2, 3
"""A choice of suppliers is a number from 0 to 3, with bit k set if supplier k is asked."""

ASKS = np.array([[False, False], [True, False], [False, True], [True, True]])


def choice_of(orders: Array) -> Array:
    return np.asarray((orders > 0) @ [FIRST, SECOND])


class Terms(NamedTuple):
    revenues: Floats
    """Expected sales and salvage less the cost of shortage, by the number of units received."""
    unit_costs: tuple[float, ...]
    order_costs: tuple[float, ...]
    least_orders: tuple[int, ...]
    largest_order: int


@lane_function
def _profit(terms: Terms, chance0: float, chance1: float, order0: int, order1: int) -> float:
    revenues = terms.revenues
    if_delivered = revenues[order0] + chance1 * (revenues[order0 + order1] - revenues[order0])
    if_failed = revenues[0] + chance1 * (revenues[order1] - revenues[0])
    purchase = chance0 * terms.unit_costs[0] * order0 + chance1 * terms.unit_costs[1] * order1
    ordering = terms.order_costs[0] * (order0 > 0) + terms.order_costs[1] * (order1 > 0)
    return float(if_failed + chance0 * (if_delivered - if_failed) - purchase - ordering)


@kernel
def _profits(terms: Terms, chances: Floats, orders: Array, profits: Floats) -> None:
    for k in range(len(profits)):
        profits[k] = _profit(terms, chances[k, 0], chances[k, 1], orders[k, 0], orders[k, 1])


@kernel
def _climb(terms: Terms, chances: Floats, choice: int, orders: Array, profits: Floats) -> None:
    """Climb to the best orders for each row of chances, in steps that halve down to one unit.

    Profit is a sum of concave functions of each order and of their total. So orders are the best
    of all if it does not pay to add a unit, drop one, or move one to the other supplier.
    """
    asks0, asks1 = choice & FIRST, (choice & SECOND) // SECOND
    low0, high0 = asks0 * terms.least_orders[0], asks0 * terms.largest_order
    low1, high1 = asks1 * terms.least_orders[1], asks1 * terms.largest_order
    for k in range(len(profits)):
        chance0, chance1, order0, order1 = chances[k, 0], chances[k, 1], low0, low1
        best = _profit(terms, chance0, chance1, order0, order1)
        step = max(terms.largest_order // 4, 1)
        while step:
            before = best
            for move0, move1 in ((1, 0), (0, 1), (1, -1), (-1, 1), (-1, 0), (0, -1)):
                next0, next1 = order0 + move0 * step, order1 + move1 * step
                if low0 <= next0 <= high0 and low1 <= next1 <= high1:
                    profit = _profit(terms, chance0, chance1, next0, next1)
                    if profit > best:
                        best, order0, order1 = profit, next0, next1
            if best == before:
                step //= 2
        orders[k, 0], orders[k, 1], profits[k] = order0, order1, best


class Period:
    """`chances` and `orders` have a row per state and a column per supplier."""

    def __init__(self, model: SupplierLearning) -> None:
        p, largest = model.parameters, int(model.constants.largest_order)
        received = np.arange(2 * largest + 1.0)
        sold = model.demand.capped_mean(received)
        unmet = model.demand.mean - sold
        self.terms = Terms(
            revenues=p.price * sold + p.salvage * (received - sold) - p.shortage_cost * unmet,
            unit_costs=tuple(float(each.unit_cost) for each in p.suppliers),
            order_costs=tuple(float(each.order_cost) for each in p.suppliers),
            least_orders=tuple(max(each.least_order, 1) for each in p.suppliers),
            largest_order=largest,
        )

    def profit(self, chances: Floats, orders: Array) -> Floats:
        profits = np.empty(len(chances))
        _profits(self.terms, np.ascontiguousarray(chances), np.ascontiguousarray(orders), profits)
        return profits

    def best_for(self, chances: Floats, choice: int) -> tuple[Array, Floats]:
        """Give the best orders from exactly these suppliers, and their expected profit."""
        orders, profits = np.empty((len(chances), 2), np.int64), np.empty(len(chances))
        _climb(self.terms, np.ascontiguousarray(chances), choice, orders, profits)
        return orders, profits

    def orders_for(self, chances: Floats, choices: Array) -> Array:
        """Give the best orders, where each row has its own choice of suppliers."""
        orders = np.zeros((len(chances), 2), np.int64)
        for choice in (FIRST, SECOND, BOTH):
            rows = choices == choice
            orders[rows] = self.best_for(chances[rows], choice)[0]
        return orders

    def best_orders(self, chances: Floats, allowed: Array | bool = True) -> Array:
        """Give the orders that earn most in this period, among the allowed choices of each row."""
        orders, profits = zip(*(self.best_for(chances, k) for k in range(len(ASKS))), strict=True)
        best = np.where(allowed, np.column_stack(profits), -np.inf).argmax(axis=1)
        return np.asarray(np.array(orders)[best, np.arange(len(chances))])
