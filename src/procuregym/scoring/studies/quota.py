"""Table 4.1 and §4.4.3 of Wang (2007), "Essays on Supply Risk in Global Operations"."""

import itertools
import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from procuregym.baselines.outward_processing.solver import choose_solver
from procuregym.baselines.quota_shipment.solver import QuotaShipmentSolver
from procuregym.envs.outward_processing.model import OutwardProcessing
from procuregym.envs.outward_processing.parameters import OutwardProcessingParameters
from procuregym.envs.quota_shipment.model import QuotaShipment
from procuregym.envs.quota_shipment.parameters import QuotaShipmentParameters
from procuregym.scoring.studies.findings import Study, numbers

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
            **_lcc_terms(lcc_cost),
            "quota_price": {"kind": "weibull", "mean": mean_quota_price, "cv": quota_cv},
            "demand": {"kind": "normal", "mean": demand_mean, "sd": demand_cv * demand_mean},
        }


def _lcc_terms(lcc_cost: float) -> dict[str, float]:
    return {"lcc_cost": lcc_cost, "lcc_salvage": SALVAGE_PER_COST * lcc_cost}


def indirect_processing_wins() -> float:
    """§4.4.3: the share of 225 cases in which it beats direct procurement with all work in MCC."""
    wins = []
    for mean_price, lcc_cost, cv in itertools.product(MEAN_QUOTA_PRICES, LCC_COSTS, DEMAND_CVS):
        indirect = OutwardProcessingParameters.from_keywords(
            {"strategy": "indirect", "mcc_share": 1, "demand_sd": 100 * cv, **_lcc_terms(lcc_cost)}
        )
        laws = {
            "quota_price": {"kind": "weibull", "mean": mean_price, "cv": 0.5},
            "demand": {"kind": "normal", "mean": 100, "sd": 100 * cv},
        }
        try:
            direct = QuotaShipmentParameters.from_keywords(
                {"strategy": "direct", **laws, **_lcc_terms(lcc_cost)}
            )
        except ValueError:  # direct procurement earns without limit
            wins.append(False)
            continue
        processed = choose_solver(OutwardProcessing(indirect))
        wins.append(processed.value > QuotaShipmentSolver(QuotaShipment(direct)).value)
    return fmean(wins)


def study(rows: Sequence[SplitVersusDirect] | None = None) -> Study:
    """The published figures beside ours. `rows` saves solving Table 4.1 again."""
    rows = rows or split_versus_direct()
    findings = [
        numbers(
            "Table 4.1: cases where split equals direct, at mean quota price 0.1 to 0.5",
            (756, 625, 500, 375, 250),
            [row.identical for row in rows],
            decimals=0,
            reason="The count turns on ties, where LCC cost and mean quota price add up to the "
            "MCC cost. We count them all for split; rounding may have put six on the other side.",
        ),
        numbers(
            "Table 4.1: mean profit increase where split dominates",
            (5.05, 8.11, 10.66, 13.33, 16.10),
            [100 * row.profit_increase for row in rows],
            unit="%",
            reason="The thesis does not define its percentage. Ours is the mean of each case's "
            "gain over its direct profit.",
        ),
        numbers(
            "§4.4.3: cases where indirect processing beats direct procurement at γ = 1",
            [42],
            [100 * indirect_processing_wins()],
            decimals=0,
            unit="%",
            reason="One point is about two of the 225 cases, so a small numerical error in the "
            "closest ones would be enough.",
        ),
    ]
    return Study(
        "Wang (2007), chapter 4",
        f"All {sum(row.identical + row.split_dominates for row in rows):,} instances of Table 4.1, "
        "which vary the LCC cost (printed as c₁) with its salvage at a quarter of it. In "
        f"{sum(row.unbounded for row in rows)} of them neither strategy has a finite optimum, and "
        "they count as equal.",
        findings,
    )
