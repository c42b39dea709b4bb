"""Backward induction for SignalSourcing, by (2)-(9) of Gao et al.

Values are concave in stock (Theorem 1). So suppliers and classes are used in rank order, each for
as long as it pays (Theorems 2 and 3), and each one's gain is an integral over one dimension: of
its margin, over the stock that it covers once those ranked above it have had their turn.

Arrays of values have a row per combination of signals and a column per stock level, and are in the
money of their own period. Between and beyond the levels, values are taken as linear.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from procuregym.baselines.signal_sourcing.grid import Grid, signal_combinations
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.distributions.laws import Law
from procuregym.envs.signal_sourcing.chains import steady_state
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters

# Values that differ by less than this share of the largest are tied.
TIE = 1e-11

# From the values after a step and the grid's spacing, the expected values before it.
Step = Callable[[SignalSourcingParameters, Floats, float], Floats]


class Period(NamedTuple):
    """One solved period. The levels have a column per supplier or class, in the order given."""

    number: int
    before_buying: Floats
    """V(I | θ), by the signals of the period before."""
    after_buying: Floats
    """W(J, θ), before demand is seen."""
    after_selling: Floats
    """-h(I) + γ V(I | θ)."""
    base_stocks: Floats
    """α(θ)."""
    rationing_levels: Floats
    """β(θ)."""


def solve_backwards(
    p: SignalSourcingParameters, grid: Grid, sell: Step | None = None, buy: Step | None = None
) -> Iterator[Period]:
    """The periods, from the last to the first. An extension brings its own two steps."""
    sell, buy = sell or _sell, buy or _buy
    owed_at_the_end = np.maximum(-grid.stocks(p.periods - 1), 0)
    future = np.tile(-p.terminal_backlog_cost * owed_at_the_end, (signal_combinations(p), 1))
    for t in reversed(range(p.periods)):
        stocks = grid.stocks(t)
        carrying = np.maximum(p.holding_cost * stocks, -p.backlog_cost * stocks)
        after_selling = future - carrying
        after_buying = sell(p, after_selling, grid.step)
        before_buying = buy(p, after_buying, grid.step)
        base_stocks = levels_for(after_buying, stocks, [each.unit_cost for each in p.suppliers])
        rationing_levels = levels_for(after_selling, stocks, [each.revenue for each in p.classes])
        if not p.discretionary_selling:
            rationing_levels[:] = -np.inf
        yield Period(t, before_buying, after_buying, after_selling, base_stocks, rationing_levels)
        if t > 0:
            lower, higher = grid.below[t - 1] - grid.below[t], grid.above[t - 1] - grid.above[t]
            future = p.discount * _extend(before_buying, lower, higher)


def value_at_reset(p: SignalSourcingParameters, grid: Grid, first: Period) -> float:
    chances = np.ones(1)
    for chain in p.signal_chains():
        chances = np.outer(chances, steady_state(chain)).ravel()
    values = chances @ first.before_buying
    place = p.initial_inventory / grid.step + grid.below[0]
    return float(interpolate(values, 0, len(values), np.asarray(place)))


def interpolate(values: Floats, start: Array | int, size: Array | int, place: Array) -> Array:
    """Read `values[start : start + size]` at a fractional place, which may lie outside it."""
    node = np.clip(place, 0, size - 2).astype(np.intp)
    left, right = values[start + node], values[start + node + 1]
    return np.asarray(left + (place - node) * (right - left))


def _sell(p: SignalSourcingParameters, after_selling: Floats, step: float) -> Floats:
    """(4) and (5), averaged over demand."""
    laws = [customers.law() for customers in p.classes]
    worth = np.diff(after_selling)
    gain = np.zeros_like(after_selling)
    for j in reversed(p.best_paying_first()):
        margin = p.classes[j].revenue * step - worth
        earned = running_sum(np.maximum(margin, 0) if p.discretionary_selling else margin)
        gain = earned + after_demand(gain - earned, laws[j], step)
    rejecting_all = sum(c.rejection_cost * law.mean for c, law in zip(p.classes, laws, strict=True))
    return after_selling + gain - rejecting_all


def _buy(p: SignalSourcingParameters, after_buying: Floats, step: float) -> Floats:
    """(2) and (3), averaged over capacities and signals: independent, given the last signals."""
    worth = np.diff(after_buying)
    gain = np.zeros_like(after_buying)
    for i in reversed(p.cheapest_first()):
        margin = worth - p.suppliers[i].unit_cost * step
        earned = before_signals(p, running_sum(np.maximum(margin, 0)))
        gain = after_capacity(p, i, gain + earned, step) - earned
    return before_signals(p, after_buying) + gain


def levels_for(values: Floats, stocks: Floats, prices: list[float]) -> Floats:
    """(6) and (8): for each price, the least stock at which one more unit is worth no more."""
    levels = np.concatenate([[-np.inf], stocks[1:-1], [np.inf]])
    columns = []
    for price in prices:
        net = values - price * stocks
        tie = TIE * (np.abs(values).max() + price * np.abs(stocks).max())
        columns.append(levels[np.argmax(net >= net.max(axis=1, keepdims=True) - tie, axis=1)])
    return np.column_stack(columns)


def after_demand(values: Floats, law: Law, step: float, beyond: float = 0.0) -> Floats:
    """E[values(stock - (D - beyond)⁺)]. The line that they follow below the grid takes the tail."""
    size = values.shape[1]
    reach = min(size, math.ceil(law.bounds()[1] / step) + 1)
    mean, excess = law.mean, law.excess(beyond + step * np.arange(-1, reach + 1))
    if beyond:
        mean, excess[0] = excess[1], excess[1] + step
    # Demand between two levels is shared between them, which keeps its mean.
    weights = np.diff(excess, 2) / step
    slope = values[:, 1:2] - values[:, :1]
    line = values[:, :1] + slope * np.arange(size)
    length = fft.next_fast_len(size + reach, real=True)
    bend = fft.irfft(fft.rfft(values - line, length) * fft.rfft(weights, length), length)
    return np.asarray(line - slope * (mean / step) + bend[:, :size])


def after_capacity(p: SignalSourcingParameters, i: int, gains: Floats, step: float) -> Floats:
    """E[gains(stock + K)] for supplier i, given its signal. Nothing is gained above the grid."""
    supplier, size = p.suppliers[i], gains.shape[1]
    expected = np.zeros_like(_by_signal(p, i, gains))
    chances = rows_of_one(supplier.capacity_given_signal)
    for capacity, chance in zip(supplier.capacities, chances.T, strict=True):
        whole, part = divmod(min(capacity / step, size), 1)
        for shift, share in ((int(whole), 1 - part), (int(whole) + 1, part)):
            if share > 0:
                shifted = gains.take(np.arange(size) + shift, axis=1, mode="clip")
                expected += share * chance[:, None] * _by_signal(p, i, shifted)
    return expected.reshape(gains.shape)


def before_signals(p: SignalSourcingParameters, values: Floats) -> Floats:
    """The mean over this period's signals given the last ones, a chain at a time."""
    for i, chain in enumerate(p.signal_chains()):
        if len(chain) > 1:
            moved = rows_of_one(chain) @ _by_signal(p, i, values)
            values = moved.reshape(values.shape)
    return values


def _by_signal(p: SignalSourcingParameters, i: int, values: Floats) -> Floats:
    """A view whose middle axis is the signal of chain i."""
    counts = [len(chain) for chain in p.signal_chains()]
    return values.reshape(math.prod(counts[:i]), counts[i], -1)


def rows_of_one(matrix: tuple[tuple[float, ...], ...]) -> Floats:
    """Rows may be typed to nine decimals; the env draws from them as if they summed to one."""
    return np.asarray(matrix / np.sum(matrix, axis=1, keepdims=True))


def running_sum(increments: Floats) -> Floats:
    sums = np.zeros((len(increments), increments.shape[1] + 1))
    np.cumsum(increments, axis=1, out=sums[:, 1:])
    return sums


def _extend(values: Floats, lower: int, higher: int) -> Floats:
    """Continue the rows in straight lines, by this many levels at each end."""
    down = values[:, :1] + (values[:, :1] - values[:, 1:2]) * np.arange(lower, 0, -1)
    up = values[:, -1:] + (values[:, -1:] - values[:, -2:-1]) * np.arange(1, higher + 1)
    return np.hstack([down, values, up])
