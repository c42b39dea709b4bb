"""StagedOrders and SupplierLearning, far beyond their registered sizes."""

import functools
from collections.abc import Callable

import procuregym


def _solving(env: str, **keywords: int) -> Callable[[], object]:
    return functools.partial(procuregym.solve, env, **keywords)


CASES: dict[str, tuple[Callable[[], object], float]] = {
    "StagedOrders, 52 periods, 53 orders": (
        _solving("StagedOrders", periods=52, max_orders=53),
        30.0,
    ),
    "SupplierLearning, 100 periods": (_solving("SupplierLearning", periods=100), 30.0),
    "SupplierLearningHard, 100 periods": (_solving("SupplierLearningHard", periods=100), 30.0),
}
