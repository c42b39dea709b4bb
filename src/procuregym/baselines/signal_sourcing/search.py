"""The best orders from two suppliers whose capacity or yield is revealed only afterwards.

Each makes the lesser of its order and its capacity, and is paid for that. The gain is not concave
in the orders, but its maximum is concave in stock (Chen, Gao and Pang, "Preservation of Structural
Properties in Optimization with Decisions Truncated by Random Variables and Its Applications").

The second order is found by bisection, since a capacity scales its marginal gain without changing
the sign. The best gain is then concave and piecewise linear in the first order between any two
capacity levels, so a search of each such stretch finds the optimum.

Quantities are in steps of the stock grid. `values` is W(J, θ) on it, and `place` is the stock.
"""

import math

import numpy as np

from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import kernel, lane_function

# A supplier's outcomes are rows by rising capacity. COST is that of a unit made.
CAPACITY, YIELD, COST, CHANCE = range(4)
# A search ends within so many steps of the best order, plus this share of it.
TOLERANCE, RELATIVE_TOLERANCE = 1e-8, 1e-13
# Or else when no order can gain more than this share of the value.
UNSEEN = 1e-14
GOLDEN = (math.sqrt(5) - 1) / 2

# The values, the stock's place, and the two suppliers' outcomes.
Lane = tuple[Floats, float, Floats, Floats]


@lane_function
def _value(lane: Lane, order: float, other_order: float) -> float:
    values, place, first, second = lane
    total = 0.0
    for a in range(len(first)):
        made = min(order, first[a, CAPACITY])
        for b in range(len(second)):
            other_made = min(other_order, second[b, CAPACITY])
            stock = place + first[a, YIELD] * made + second[b, YIELD] * other_made
            node = int(min(max(stock, 0.0), len(values) - 2.0))
            left = values[node] + (stock - node) * (values[node + 1] - values[node])
            paid = first[a, COST] * made + second[b, COST] * other_made
            total += first[a, CHANCE] * second[b, CHANCE] * (left - paid)
    return total


@lane_function
def _best_second(lane: Lane, order: float) -> float:
    """Each trial also finds the stretch around it with the same margin, and rules all of it out."""
    values, place, first, second = lane
    low, high = 0.0, float(second[-1, CAPACITY])
    while high - low > TOLERANCE + RELATIVE_TOLERANCE * high:
        trial = (low + high) / 2
        margin, start, end = 0.0, low, high
        for b in range(len(second)):
            capacity, good_share = second[b, CAPACITY], second[b, YIELD]
            if capacity < trial:
                start = max(start, capacity)
                continue
            end = min(end, capacity)
            for a in range(len(first)):
                stock = place + first[a, YIELD] * min(order, first[a, CAPACITY])
                node = int(min(max(stock + good_share * trial, 0.0), len(values) - 2.0))
                worth = good_share * (values[node + 1] - values[node])
                margin += first[a, CHANCE] * second[b, CHANCE] * (worth - second[b, COST])
                if good_share > 0 and node > 0:
                    start = max(start, (node - stock) / good_share)
                if good_share > 0 and node < len(values) - 2:
                    end = min(end, (node + 1 - stock) / good_share)
        if margin > 0:
            low = max(end, trial)
        else:
            high = min(start, trial)
    return low


@kernel
def _best_value(lane: Lane, order: float) -> float:
    return _value(lane, order, _best_second(lane, order))


@lane_function
def _best_between(lane: Lane, low: float, high: float) -> tuple[float, float]:
    """A golden-section search for the first order and its value. It stops on a straight piece."""
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_low, at_high = _best_value(lane, low), _best_value(lane, high)
    at_left, at_right = _best_value(lane, left), _best_value(lane, right)
    while high - low > TOLERANCE + RELATIVE_TOLERANCE * high:
        above_chord = at_left - at_low - (at_high - at_low) * (left - low) / (high - low)
        if above_chord <= UNSEEN * abs(at_left):
            break
        if at_left >= at_right:
            high, at_high, right, at_right = right, at_right, left, at_left
            left = high - GOLDEN * (high - low)
            at_left = _best_value(lane, left)
        else:
            low, at_low, left, at_left = left, at_left, right, at_right
            right = low + GOLDEN * (high - low)
            at_right = _best_value(lane, right)
    return (low, at_low) if at_low >= at_high else (high, at_high)


@lane_function
def _lane(values: Floats, place: float, outcomes: Floats, spans: Array) -> Lane:
    first, second = outcomes[spans[1, 0] : spans[1, 1]], outcomes[spans[2, 0] : spans[2, 1]]
    return values[spans[0, 0] : spans[0, 1]], place, first, second


@kernel
def _search(values: Floats, places: Floats, outcomes: Floats, spans: Array, orders: Floats) -> None:
    for k in range(len(places)):
        lane = _lane(values, places[k], outcomes, spans[k])
        best, most, low = 0.0, -math.inf, 0.0
        for a in range(spans[k, 1, 0], spans[k, 1, 1]):
            if outcomes[a, CAPACITY] > low:
                order, value = _best_between(lane, low, outcomes[a, CAPACITY])
                if value > most:
                    best, most = order, value
                low = outcomes[a, CAPACITY]
        orders[k, 0], orders[k, 1] = best, _best_second(lane, best)


@kernel
def _weigh(
    values: Floats, places: Floats, outcomes: Floats, spans: Array, orders: Floats, out: Floats
) -> None:
    for k in range(len(places)):
        out[k] = _value(_lane(values, places[k], outcomes, spans[k]), orders[k, 0], orders[k, 1])


def best_orders(values: Floats, places: Floats, outcomes: Floats, spans: Array) -> Floats:
    """A lane's three spans are its part of `values`, and each supplier's part of `outcomes`."""
    orders = np.empty((len(places), 2))
    _search(values, places, outcomes, spans, orders)
    return orders


def order_values(
    values: Floats, places: Floats, outcomes: Floats, spans: Array, orders: Floats
) -> Floats:
    """The expected value of the stock that these orders leave, less their cost."""
    expected = np.empty(len(places))
    _weigh(values, places, outcomes, spans, orders, expected)
    return expected
