"""Cao and So (2016), "The value of demand forecast updates": Proposition 3 and Figures 1 to 3."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from procuregym.baselines.assembly.solver import CELLS, AssemblySolver, backward_pass
from procuregym.baselines.assembly.uniform import closed_form
from procuregym.envs.assembly.model import Assembly
from procuregym.envs.assembly.parameters import AssemblyParameters
from procuregym.scoring.studies.findings import Finding, Plot, Study, claim, numbers, shape_of

KINDS = ("uniform", "normal")
# At a price of 100 nothing is worth making, so there is no mismatch to reduce.
PRICES = (110, 125, 150, 200, 300, 400, 500, 600, 700, 800, 900, 1000)
SHARES = (1, *range(10, 100, 10), 99)
# A price and unit costs on each side of p = 2c₁ + c₂, and half-widths in each of the three regimes.
ECONOMICS = (200, (30, 70)), (120, (70, 30))
HALF_WIDTHS = (4, 20), (18, 20), (40, 8)


def mismatch_cost_reduction(
    kind: str, price: float = 200, first_variance: float = 50, first_cost: float = 50
) -> float:
    """In percent. The two variances add up to 100, and so do the two costs."""
    sds = math.sqrt(first_variance), math.sqrt(100 - first_variance)
    adjustments = [
        _uniform(math.sqrt(3) * sd) if kind == "uniform" else {"kind": kind, "mean": 0, "sd": sd}
        for sd in sds
    ]
    model = _model(price, (first_cost, 100 - first_cost), adjustments)
    return float(100 * AssemblySolver(model).summary()["mismatch_cost_reduction"])


def proposition_3() -> list[Finding]:
    """The closed forms against the numerical recursion, which makes no use of them."""
    orders, profits = [], []
    for (price, costs), half_widths in itertools.product(ECONOMICS, HALF_WIDTHS):
        model = _model(price, costs, list(map(_uniform, half_widths)))
        published, first = closed_form(model), backward_pass(model, costs, CELLS)[0]
        assert published is not None
        forecast = model.constants.first_forecast
        order = forecast + first.cushion
        orders.append((published.expected_orders[0], order))
        profits.append((published.profit, float(first.worth(forecast, order)) - costs[0] * order))
    return [
        numbers(f"Proposition 3: {name} in its six regimes", *zip(*pairs, strict=True))
        for name, pairs in (("first order", orders), ("profit", profits))
    ]


def study(prices: Sequence[float] = PRICES, shares: Sequence[float] = SHARES) -> Study:
    sweeps = [
        ("price", "price p", prices, "rises"),
        ("first_variance", "resolved variance σ₁²", shares, "rises"),
        ("first_cost", "long-lead cost c₁", shares, "falls"),
    ]
    findings, plots = proposition_3(), []
    for number, (keyword, label, x, shape) in enumerate(sweeps, 1):
        curves = {
            kind: [mismatch_cost_reduction(kind, **{keyword: value}) for value in x]
            for kind in KINDS
        }
        plots.append(
            Plot(f"Figure {number}", label, "mismatch cost reduction (%)", list(x), curves)
        )
        figure = f"Figure {number}: mismatch cost reduction, by {label}"
        findings.append(claim(figure, shape, shape_of(curves.values())))
    return Study(
        "Cao and So (2016)",
        "For Proposition 3, the paper's column is its closed forms, with the square roots "
        "corrected, at instances of our choice, and ours is the numerical recursion. The figures "
        "are judged by the shapes that Observation 1 states, not point by point.",
        findings,
        plots,
    )


def _uniform(half_width: float) -> dict[str, Any]:
    return {"kind": "uniform", "low": -half_width, "high": half_width}


def _model(price: float, costs: Sequence[float], adjustments: list[dict[str, Any]]) -> Assembly:
    keywords = {"price": price, "unit_costs": costs, "adjustments": adjustments}
    return Assembly(AssemblyParameters.from_keywords(keywords))
