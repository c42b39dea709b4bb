"""The best orders from two suppliers whose capacity or yield is revealed only afterwards.

Each makes the lesser of its order and its capacity, and is paid for that. The gain is not concave
in the orders, but its maximum is concave in stock (Chen, Gao and Pang, "Preservation of Structural
Properties in Optimization with Decisions Truncated by Random Variables and Its Applications").

The second order is found by bisection, since a capacity scales its marginal gain without changing
the sign. The best gain is then concave in the first order between any two capacity levels, so a
golden-section search of each such stretch finds the optimum.

Quantities are in steps of the stock grid. `values` is W(J, θ) on it, and `place` is the stock.
"""

import math

import numpy as np

from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import compiled

# A supplier's outcomes are rows by rising capacity. COST is that of a unit made.
CAPACITY, YIELD, COST, CHANCE = range(4)
# A search ends within so many steps of the best order, plus this share of it.
TOLERANCE, RELATIVE_TOLERANCE = 1e-8, 1e-13
GOLDEN = (math.sqrt(5) - 1) / 2


@compiled
def _node(values: Floats, place: float) -> int:
    return int(min(max(place, 0.0), len(values) - 2.0))


@compiled
def _is_wide(low: float, high: float) -> bool:
    return high - low > TOLERANCE + RELATIVE_TOLERANCE * high


@compiled
def _value(
    values: Floats, place: float, first: Floats, second: Floats, order: float, other_order: float
) -> float:
    total = 0.0
    for a in range(len(first)):
        made = min(order, first[a, CAPACITY])
        for b in range(len(second)):
            other_made = min(other_order, second[b, CAPACITY])
            stock = place + first[a, YIELD] * made + second[b, YIELD] * other_made
            node = _node(values, stock)
            left = values[node] + (stock - node) * (values[node + 1] - values[node])
            paid = first[a, COST] * made + second[b, COST] * other_made
            total += first[a, CHANCE] * second[b, CHANCE] * (left - paid)
    return total


@compiled
def _best_second(
    values: Floats, place: float, first: Floats, second: Floats, order: float
) -> float:
    def more_pays(other_order: float) -> bool:
        margin = 0.0
        for a in range(len(first)):
            stock = place + first[a, YIELD] * min(order, first[a, CAPACITY])
            for b in range(len(second)):
                if second[b, CAPACITY] >= other_order:
                    node = _node(values, stock + second[b, YIELD] * other_order)
                    worth = second[b, YIELD] * (values[node + 1] - values[node])
                    margin += first[a, CHANCE] * second[b, CHANCE] * (worth - second[b, COST])
        return margin > 0

    low, high = 0.0, float(second[-1, CAPACITY])
    if not more_pays(low):
        return low
    if more_pays(high):
        return high
    while _is_wide(low, high):
        middle = (low + high) / 2
        low, high = (middle, high) if more_pays(middle) else (low, middle)
    return high


@compiled
def _best_value(values: Floats, place: float, first: Floats, second: Floats, order: float) -> float:
    other_order = _best_second(values, place, first, second, order)
    return _value(values, place, first, second, order, other_order)


@compiled
def _best_between(
    values: Floats, place: float, first: Floats, second: Floats, low: float, high: float
) -> float:
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_left = _best_value(values, place, first, second, left)
    at_right = _best_value(values, place, first, second, right)
    while _is_wide(low, high):
        if at_left >= at_right:
            high, right, at_right = right, left, at_left
            left = high - GOLDEN * (high - low)
            at_left = _best_value(values, place, first, second, left)
        else:
            low, left, at_left = left, right, at_right
            right = low + GOLDEN * (high - low)
            at_right = _best_value(values, place, first, second, right)
    return left


@compiled
def _best_first(values: Floats, place: float, first: Floats, second: Floats) -> float:
    best, most, low = 0.0, _best_value(values, place, first, second, 0.0), 0.0
    for high in first[:, CAPACITY]:
        if high > low:
            for order in (high, _best_between(values, place, first, second, low, high)):
                value = _best_value(values, place, first, second, order)
                if value > most:
                    best, most = order, value
            low = high
    return best


@compiled
def best_orders(values: Floats, places: Floats, outcomes: Floats, spans: Array) -> Floats:
    """A lane's three spans are its part of `values`, and each supplier's part of `outcomes`."""
    orders = np.empty((len(places), 2))
    for lane, place in enumerate(places):
        own, first, second = _parts(values, outcomes, spans[lane])
        orders[lane, 0] = _best_first(own, place, first, second)
        orders[lane, 1] = _best_second(own, place, first, second, orders[lane, 0])
    return orders


@compiled
def order_values(
    values: Floats, places: Floats, outcomes: Floats, spans: Array, orders: Floats
) -> Floats:
    """The expected value of the stock that these orders leave, less their cost."""
    expected = np.empty(len(places))
    for lane, place in enumerate(places):
        own, first, second = _parts(values, outcomes, spans[lane])
        expected[lane] = _value(own, place, first, second, orders[lane, 0], orders[lane, 1])
    return expected


@compiled
def _parts(values: Floats, outcomes: Floats, spans: Array) -> tuple[Floats, Floats, Floats]:
    return (
        values[spans[0, 0] : spans[0, 1]],
        outcomes[spans[1, 0] : spans[1, 1]],
        outcomes[spans[2, 0] : spans[2, 1]],
    )
