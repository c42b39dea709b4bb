"""The best efforts in SupplierCapacity, overall and under each of the thesis's strategies."""

import functools
import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from procuregym.baselines.supplier_capacity.kernels import Pair
from procuregym.baselines.supplier_capacity.orders import Ordering
from procuregym.envs.distributions.laws import Table

BOTH = (0, 1)

STRATEGIES: dict[str, list[tuple[Collection[int], Collection[int]]]] = {
    "single_source": [((), (0,)), ((), (1,))],
    "diversify": [((), BOTH)],
    "improve_single_source": [((0,), (0,)), ((1,), (1,))],
    "improve_dual_source": [((0,), BOTH), ((1,), BOTH)],
}
"""The choices that each strategy has, of whom to improve and whom to buy from."""


class Plan(NamedTuple):
    profit: float
    efforts: Pair
    order_limits: Pair


def strategy_plan(ordering: Ordering, strategy: str) -> Plan:
    plans = (best_plan(ordering, *choice) for choice in STRATEGIES[strategy])
    return max(plans, key=lambda plan: plan.profit)


def best_plan(ordering: Ordering, improves: Collection[int], buys_from: Collection[int]) -> Plan:
    """Maximise (3.22), which need not be concave, by one global search inside another.

    The searches are over a supplier's gain in capability, log(1 + effort).
    """
    limits = ordering.limits[0] * (0 in buys_from), ordering.limits[1] * (1 in buys_from)
    costs: list[float] = ordering.effort_costs.tolist()
    chances = ordering.outcomes

    @functools.cache
    def ordering_profit(first: float, second: float) -> float:
        return float(ordering.optima(np.array([[1 + first, 1 + second]]), limits)[0, 2])

    def profit(first: float, second: float) -> float:
        later = sum(chance * ordering_profit(i * first, j * second) for (i, j), chance in chances)
        return later - costs[0] * math.expm1(first) - costs[1] * math.expm1(second)

    def search(i: int, objective: Callable[[float], float]) -> tuple[float, float]:
        if i not in improves or limits[i] == 0:
            return objective(0.0), 0.0
        # The best order hops between the atoms of a discrete loss, which makes more peaks.
        points = 41 if isinstance(ordering.losses[i], Table) else 13
        return _global_maximum(objective, ordering.top_capabilities[i] - 1, points)

    @functools.cache
    def best_second(first: float) -> tuple[float, float]:
        return search(1, functools.partial(profit, first))

    best, first = search(0, lambda first: best_second(first)[0])
    return Plan(best, (math.expm1(first), math.expm1(best_second(first)[1])), limits)


def _global_maximum(
    objective: Callable[[float], float], top: float, points: int
) -> tuple[float, float]:
    """The maximum on [0, top] and its place: scan, then climb each peak by Brent's method."""
    grid = np.linspace(0, top, points).tolist()
    values = [objective(x) for x in grid]
    found = list(zip(values, grid, strict=True))
    for k, value in enumerate(values):
        left, right = max(k - 1, 0), min(k + 1, points - 1)
        is_peak = value >= max(values[left], values[right])
        if is_peak and (k > 0 or objective(1e-4) > value):
            bounds = grid[left], grid[right]
            peak = minimize_scalar(lambda x: -objective(x), bounds=bounds, options={"xatol": 1e-7})
            found.append((-float(peak.fun), float(peak.x)))
    return max(found, key=lambda pair: pair[0])
