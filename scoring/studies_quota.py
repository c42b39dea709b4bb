"""Table 4.1 of Wang (2007), "Essays on Supply Risk in Global Operations", recomputed."""

import itertools
import math
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

from procuregym.baselines.quota_shipment import QuotaShipmentSolver
from procuregym.envs.quota_shipment import QuotaShipment, QuotaShipmentParameters

MEAN_QUOTA_PRICES = (0.1, 0.2, 0.3, 0.4, 0.5)
QUOTA_CVS = (0.3, 0.4, 0.5, 0.6, 0.7)
LCC_COSTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # the thesis prints c₁ for this cost
DEMAND_MEANS = (40, 70, 100, 130, 160)
DEMAND_CVS = (0.1, 0.2, 0.3, 0.4, 0.5)
SALVAGE_PER_COST = 0.25


class SplitVersusDirect(NamedTuple):
    """One row of Table 4.1.

    Attributes:
        identical: Cases in which split procurement earns just what direct procurement does.
        unbounded: Those of them with no finite optimum, since an LCC unit that is only salvaged
            pays for itself. Both strategies would buy from LCC alone, and without limit.
        split_dominates: All other cases, ties included.
        ties: Cases in which the LCC cost and the mean quota price add up to the MCC cost. The
            first unit from MCC then gains nothing, and the table counts them for split.
        profit_increase: The mean gain of split over direct where it dominates, as a fraction.
    """

    mean_quota_price: float
    identical: int
    unbounded: int
    split_dominates: int
    ties: int
    profit_increase: float


def split_versus_direct() -> list[SplitVersusDirect]:
    """Solve the table's 5,625 instances under both strategies: a row per mean quota price."""
    return [_row(mean_quota_price) for mean_quota_price in MEAN_QUOTA_PRICES]


def _row(mean_quota_price: float) -> SplitVersusDirect:
    identical, unbounded, ties, increases = 0, 0, 0, []
    for keywords in _instances(mean_quota_price):
        try:
            p = QuotaShipmentParameters.from_keywords(keywords)
        except ValueError:  # the one rule that this grid can break
            unbounded += 1
            continue
        split = QuotaShipmentSolver(QuotaShipment(p))
        direct = QuotaShipmentSolver(QuotaShipment(p.model_copy(update={"strategy": "direct"})))
        is_tie = math.isclose(p.lcc_cost + mean_quota_price, p.mcc_cost)
        ties += is_tie
        if is_tie or split.value - direct.value > split.error + direct.error:
            increases.append(split.value / direct.value - 1)
        else:
            identical += 1
    return SplitVersusDirect(
        mean_quota_price, identical + unbounded, unbounded, len(increases), ties, fmean(increases)
    )


def _instances(mean_quota_price: float) -> Iterator[dict[str, Any]]:
    grid = itertools.product(QUOTA_CVS, LCC_COSTS, DEMAND_MEANS, DEMAND_CVS)
    for quota_cv, lcc_cost, demand_mean, demand_cv in grid:
        yield {
            "lcc_cost": lcc_cost,
            "lcc_salvage": SALVAGE_PER_COST * lcc_cost,
            "quota_price": {"kind": "weibull", "mean": mean_quota_price, "cv": quota_cv},
            "demand": {"kind": "normal", "mean": demand_mean, "sd": demand_cv * demand_mean},
        }
