"""Expectations over the demand of SecondOrder, on an even grid of inventory."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.distributions.laws import Law
from procuregym.envs.second_order.model import SecondOrder

MAX_STATES = 50_000_000
MAX_WORK = 600_000_000  # states, each counted once per period of demand that is summed for it
# Where demand is not whole: the least number of levels, and the states that more may take.
GRID_LEVELS, GRID_STATES = 2**15, 4_000_000
# Whole demand is solved unit by unit within GRID_STATES, and beyond that on at least this many.
COARSE_STATES = 1_000_000


class Place(NamedTuple):
    """A batch of states, as the tables know them."""

    period: Array
    row: Array
    inventory: Array


class Demand(ABC):
    """All that the solver needs of demand.

    A period's costs are a table. It has a row for each number of units that have been seen, or a
    single row if they tell nothing, and in each row inventory rises by `step`.
    """

    step: float
    first_orders: Floats
    """Every level from zero to the position limit."""
    depth: int
    """The column of zero inventory in row 0. In each further row it is one more."""
    states: list[tuple[int, int]]
    """The shape of each period's table, up to the deadline."""
    positions: list[tuple[int, int]]
    """The same for its tables of `stock_costs`, whose columns begin at zero."""

    @abstractmethod
    def stock_costs(self) -> Iterator[tuple[int, Floats, Floats]]:
        """Each period up to the deadline, with two expected costs of a stock that is left alone.

        The first is holding and backorders over the lead time. The second is holding, lost sales
        and disposal over the rest of the season.
        """

    @abstractmethod
    def step_back(self, period: int, costs: Floats) -> Floats:
        """The expectation, at the start of a period, of costs at the start of the next."""

    @abstractmethod
    def before_season(self, period: int, costs: Floats) -> Floats:
        """The expectation of costs at the start of a period, for each first order."""

    @abstractmethod
    def shown_states(self, period: int, first_order: float) -> Place:
        """The states that a summary describes, by rising inventory."""

    def columns(self, period: int) -> Array:
        """The inventory of each cell of a period's table, in steps."""
        height, width = self.states[period - 1]
        return np.arange(width) - self.depth - np.arange(height)[:, None]


def require_size(states: int, work: int, remedy: str) -> None:
    sizes = (states, MAX_STATES, "states"), (work, MAX_WORK, "sums over a state's demand")
    for size, limit, what in sizes:
        if size > limit:
            raise UnsolvableError(
                f"this SecondOrder needs {size:,} {what}, and the limit is {limit:,}; {remedy}"
            )


def period_cost(inventory: Array, holding: float, shortage: float) -> Floats:
    return np.maximum(holding * inventory, 0) - np.minimum(shortage * inventory, 0)


class _GridLaw(NamedTuple):
    """The chances of 0, 1, 2, ... steps as far as the grid goes, and the whole mean in steps."""

    chances: Floats
    mean: float


class IndependentDemand(Demand):
    """Costs are taken as linear between levels and below the lowest, and integrated exactly."""

    def __init__(self, model: SecondOrder, step: float) -> None:
        p = self.parameters = model.parameters
        self.step = step
        self.depth = math.ceil(_deepest_backlog(model) / step) + 1
        top = math.ceil(model.position_limit / step)
        width = self.depth + top + 1
        require_size(
            states=width * p.periods,
            work=width * (p.periods + p.deadline * p.lead_time),
            remedy="use fewer periods, larger units of demand, or a lighter tail",
        )

        self.levels = step * np.arange(-self.depth, top + 1, dtype=np.float64)
        self.first_orders = self.levels[self.depth :]
        self.states, self.positions = [(1, width)] * p.deadline, [(1, top + 1)] * p.deadline
        on_grid = {law: self._on_grid(law) for law in set(model.demands)}
        self._laws = [on_grid[law] for law in model.demands]

    def _on_grid(self, law: Law) -> _GridLaw:
        """Share each value between its two nearest steps, in a way that keeps the mean."""
        count = min(math.ceil(law.bounds()[1] / self.step) + 1, len(self.levels))
        excess = law.excess(self.step * np.arange(-1, count + 1))
        return _GridLaw(np.diff(excess, 2) / self.step, law.mean / self.step)

    @functools.cached_property
    def _totals(self) -> list[_GridLaw]:
        """The demand before each period."""

        def add(total: _GridLaw, law: _GridLaw) -> _GridLaw:
            chances = _convolve(total.chances, law.chances)[: len(self.levels)]
            return _GridLaw(chances, total.mean + law.mean)

        return list(itertools.accumulate(self._laws, add, initial=_GridLaw(np.ones(1), 0)))

    def stock_costs(self) -> Iterator[tuple[int, Floats, Floats]]:
        p, levels = self.parameters, self.levels[None]
        holding, backorder = p.holding_costs, p.backorder_costs
        rest = p.disposal_cost * np.maximum(levels, 0) - p.lost_sale_cost * np.minimum(levels, 0)
        for period in range(p.periods + 1, 0, -1):
            if period <= p.periods:
                rest = self.step_back(period, rest + period_cost(levels, holding[period], 0))
            if period <= p.deadline:
                lead = np.zeros_like(levels)
                for t in reversed(range(period, period + p.lead_time)):
                    lead = self.step_back(t, lead + period_cost(levels, holding[t], backorder[t]))
                yield period, lead[:, self.depth :], rest[:, self.depth :]

    def step_back(self, period: int, costs: Floats) -> Floats:
        return _expectation(costs[0], self._laws[period - 1])[None]

    def before_season(self, period: int, costs: Floats) -> Floats:
        if period == 1:
            return costs[0, self.depth :]
        return _expectation(costs[0], self._totals[period - 1])[self.depth :]

    def shown_states(self, period: int, first_order: float) -> Place:
        rows = np.zeros(len(self.levels), np.int64)
        return Place(rows + period, rows, self.levels)


def _expectation(costs: Floats, demand: _GridLaw) -> Floats:
    """E[cost(level - demand)]. The line that continues below the grid needs only the mean."""
    slope = costs[1] - costs[0]
    line = costs[0] + slope * np.arange(len(costs))
    bend = _convolve(costs - line, demand.chances)[: len(costs)]
    return np.asarray(line - slope * demand.mean + bend)


def _convolve(first: Floats, second: Floats) -> Floats:
    """As `scipy.signal.fftconvolve`, which takes longer to import than most instances to solve."""
    size = len(first) + len(second) - 1
    padded = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(first, padded) * fft.rfft(second, padded), padded)[:size]


def _deepest_backlog(model: SecondOrder) -> float:
    """Ten standard deviations above the season's mean demand, and one extreme period on top."""
    extreme = max(float(law.quantile(1 - 1e-10)) for law in set(model.demands))
    return min(model.season_mean + 10 * model.season_sd + extreme, model.most_demand)


def grid_step(model: SecondOrder) -> float:
    """One unit for whole demand of modest size. Otherwise a step that meets the atoms if it can."""
    periods = model.parameters.periods
    span, typical = _deepest_backlog(model) + model.position_limit, model.season_mean / periods
    if model.whole_units and span * periods <= GRID_STATES:
        return 1.0
    affordable = min(span * periods / GRID_STATES, typical / 8)
    wanted = min(span / GRID_LEVELS, max(typical / 128, affordable))
    atoms = np.concatenate([law.atoms()[0] for law in set(model.demands)])
    if model.whole_units:
        return _whole_step(atoms, min(wanted, span * periods / COARSE_STATES))
    unit = _common_unit(atoms)
    unit = unit if unit >= wanted else 1.0
    return unit * 2.0 ** math.floor(math.log2(wanted / unit))


def _whole_step(values: Floats, wanted: float) -> float:
    """A whole step of at most this size, which divides every value if one of half the size does."""
    most, unit = max(int(wanted), 1), int(np.gcd.reduce(values.astype(np.int64)))
    small = np.arange(1, math.isqrt(unit) + 1)
    small = small[unit % small == 0]
    divisors = np.append(small, unit // small)
    return float(max(divisors[(most <= 2 * divisors) & (divisors <= most)], default=most))


def _common_unit(values: Floats) -> float:
    """The greatest common divisor of numbers of up to six decimals, and zero for any others."""
    millionths = np.rint(values * 1e6)
    if np.abs(millionths - values * 1e6).max(initial=0) > 1e-3:
        return 0.0
    return math.gcd(*map(int, millionths)) / 1e6
