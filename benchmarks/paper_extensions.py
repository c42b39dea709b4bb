"""Solve each extension of the single-season families, and score 1,000 random episodes of it."""

import functools
from collections.abc import Callable
from typing import Any

import procuregym

EXTENSIONS: list[tuple[str, dict[str, Any]]] = [
    ("OrderOrWait", {"balking_rate": 0.5}),
    ("OrderOrWait", {"balking_curve": [[0, 1], [1, 1], [2, 0.2]]}),
    ("OrderOrWait", {"tardiness_curve": [[0, 0], [1, 1], [2, 4], [3, 9]]}),
    ("OrderOrWait", {"revision_weights": [1] * 8 + [5] * 4}),
    ("OrderOrWait", {"unit_cost": [1 + epoch / 50 for epoch in range(13)]}),
    ("OrderOrWait", {"revisions": "additive"}),
    ("OrderOrWait", {"cost_slope": 0.3, "fixed_cost": 30, "quantity_discount": 0.3}),
    ("QuotaShipment", {"quota_correlation": 0.8}),
    ("OutwardProcessing", {"strategy": "indirect"}),
    ("Assembly", {"salvages": [20, 35], "shortage_cost": 40}),
    ("SupplierCapacity", {"suppliers": [{"improvement": "sqrt"}, {"improvement": "linear"}]}),
    ("SupplierCapacity", {"suppliers": [{}] * 3}),
    ("SupplierCapacity", {"suppliers": [{"success_probability": 0.7}] * 3}),
]


def solve_and_score(family: str, keywords: dict[str, Any]) -> object:
    """A random policy is the slowest to score, since it meets a new state in every episode."""
    return procuregym.evaluate("random", family, 1000, **keywords)


CASES: dict[str, tuple[Callable[[], object], float]] = {
    f"{family}, {keywords!s:.60}": (functools.partial(solve_and_score, family, keywords), 10.0)
    for family, keywords in EXTENSIONS
}
