"""The best efforts in SupplierCapacity, overall and under each of the thesis's strategies."""

import functools
import math
import operator
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from procuregym.baselines.supplier_capacity.searches import Axis, Point, from_several_starts, nested
from procuregym.baselines.supplier_capacity.stage import OrderingStage
from procuregym.envs.distributions.laws import Table
from procuregym.envs.supplier_capacity.improvement import GAINS

BOTH = (0, 1)
SWEEP_TOLERANCE = 2e-7  # as a share of the model's money scale

STRATEGIES = {
    "single_source": (False, False),
    "diversify": (False, True),
    "improve_single_source": (True, False),
    "improve_dual_source": (True, True),
}
"""Whether each strategy improves the supplier that it picks, and whether it buys from the rest."""


class Plan(NamedTuple):
    profit: float
    efforts: tuple[float, ...]
    order_limits: tuple[float, ...]


def strategy_plan(ordering: OrderingStage, strategy: str) -> Plan:
    (improves, buys_from_all), everyone = STRATEGIES[strategy], range(len(ordering.suppliers))
    choices = [((i,) if improves else (), everyone if buys_from_all else (i,)) for i in everyone]
    plans = (best_plan(ordering, *choice) for choice in dict.fromkeys(choices))
    return max(plans, key=lambda plan: plan.profit)


def best_plan(
    ordering: OrderingStage, improves: Collection[int], buys_from: Collection[int]
) -> Plan:
    """Maximise (3.8), which need not be concave.

    The search is over log(1 + effort), or log(1 + √effort) where the gain is the square root,
    whose slope at no effort would be infinite.
    """
    suppliers = ordering.suppliers
    limits = tuple(limit * (i in buys_from) for i, limit in enumerate(ordering.limits))
    powers = [2 if s.improvement == "sqrt" else 1 for s in suppliers]

    def efforts_at(point: Point) -> tuple[float, ...]:
        return tuple(math.expm1(x) ** power for x, power in zip(point, powers, strict=True))

    @functools.cache
    def ordering_profit(*gains: float) -> float:
        return float(ordering.optima(1 + np.array([gains]), limits)[0, -1])

    def profit(point: Point) -> float:
        spent = list(zip(suppliers, efforts_at(point), strict=True))
        gains = [float(GAINS[s.improvement](effort)) for s, effort in spent]
        later = sum(
            chance * ordering_profit(*map(operator.mul, gains, succeeds))
            for succeeds, chance in ordering.outcomes
        )
        return later - sum(s.effort_cost * effort for s, effort in spent)

    def axis(i: int) -> Axis:
        may_pay = i in improves and limits[i] > 0 and suppliers[i].success_probability > 0
        top = math.log1p(ordering.effort_limits[i] ** (1 / powers[i])) if may_pay else 0.0
        # The best order hops between the atoms of a discrete loss, which makes more peaks.
        return Axis(top, 41 if isinstance(ordering.losses[i], Table) else 13)

    axes = [axis(i) for i in range(len(suppliers))]
    if len(axes) > 2 and len(improves) > 1:
        best, point = from_several_starts(profit, axes, SWEEP_TOLERANCE * ordering.money_scale)
    else:
        best, point = nested(profit, axes)
    return Plan(best, efforts_at(point), limits)
