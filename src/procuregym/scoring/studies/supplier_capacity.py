"""Two results of Wang (2007), "Essays on Supply Risk in Global Operations", §3.8, recomputed."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from procuregym.baselines.supplier_capacity.orders import Ordering
from procuregym.baselines.supplier_capacity.plans import BOTH, best_plan, strategy_plan
from procuregym.envs.core.arrays import Floats
from procuregym.envs.supplier_capacity.model import SupplierCapacity
from procuregym.envs.supplier_capacity.parameters import SupplierCapacityParameters
from procuregym.scoring.studies.findings import Study, numbers


class Case(NamedTuple):
    """Two suppliers on the same terms, each with an exponential loss."""

    unit_cost: float
    effort_cost: float
    mean_capacity: float
    capacity_cv: float

    def ordering(self, demand_sd: float = 30) -> Ordering:
        mean_loss = self.mean_capacity * self.capacity_cv
        supplier = {
            "unit_cost": self.unit_cost,
            "effort_cost": self.effort_cost,
            "capacity": self.mean_capacity + mean_loss,
            "loss": {"kind": "weibull", "mean": mean_loss, "cv": 1},
        }
        demand = {"kind": "normal", "mean": 100, "sd": demand_sd}
        keywords = {"demand": demand, "suppliers": [supplier, supplier]}
        return Ordering(SupplierCapacity(SupplierCapacityParameters.from_keywords(keywords)))


TABLE_3_1 = (0.3, 0.6, 0.9), (0.1, 0.3, 0.5), (60, 90, 120), (0.1, 0.3, 0.5)
CASES = tuple(itertools.starmap(Case, itertools.product(*TABLE_3_1)))
DEMAND_SDS = range(5, 55, 5)
NEAR_TIE = 0.001


def improvement_advantage(ordering: Ordering) -> float:
    """Of improving one supplier over buying from two, as a fraction. Zero within the error."""
    improved = strategy_plan(ordering, "improve_single_source").profit
    diversified = strategy_plan(ordering, "diversify").profit
    return improved / diversified - 1 if abs(improved - diversified) > 2 * ordering.error else 0.0


def gain_from_improving_both(ordering: Ordering) -> float:
    one = strategy_plan(ordering, "improve_dual_source")
    return best_plan(ordering, improves=BOTH, buys_from=BOTH).profit / one.profit - 1


def study(cases: Sequence[Case] = CASES, demand_sds: Sequence[float] = DEMAND_SDS) -> Study:
    advantages = np.array(
        [improvement_advantage(case.ordering(sd)) for case in cases for sd in demand_sds]
    )
    gains = [gain_from_improving_both(case.ordering()) for case in cases]
    largest = cases[int(np.argmax(gains))]
    findings = [
        numbers(
            "§3.8.2.1: cases in which improvement beats diversification",
            [31.9],
            [100 * np.mean(advantages > 0)],
            decimals=1,
            unit="%",
            reason=f"Near ties may explain a part: in a further {_near_losses(advantages):.1%} of "
            f"cases, improvement is level or behind by under {NEAR_TIE:.1%} of profit. A search "
            "over two orders that stops short would also count against diversification.",
        ),
        numbers(
            "§3.8.5: most gained by improving both suppliers, not one",
            [0.12],
            [100 * max(gains)],
            unit="%",
            reason=f"Ours is at c = {largest.unit_cost:g}, m = {largest.effort_cost:g}, mean "
            f"capacity {largest.mean_capacity:g} and cv {largest.capacity_cv:g}. The thesis may "
            "report the largest of averages over cases, as its figures do, or its search over two "
            f"efforts may stop short. Our mean is {np.mean(gains):.2%}, and its mean is 0.03%.",
        ),
    ]
    return Study(
        "Wang (2007), chapter 3",
        f"All {len(cases)} cases of Table 3.1, and for §3.8.2.1 each at {len(demand_sds)} "
        "deviations of demand. A lead within the solver's error is a tie, and not a win.",
        findings,
    )


def _near_losses(advantages: Floats) -> float:
    return float(np.mean((advantages > -NEAR_TIE) & (advantages <= 0)))
