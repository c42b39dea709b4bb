"""A year of weeks, with 4 suppliers of 3 signals each and 4 classes. Its memory limit is 2 GB."""

from collections.abc import Callable

import procuregym

CASES: dict[str, tuple[Callable[[], object], float]] = {
    f"SignalSourcing, 4 suppliers, 4 classes, 52 periods, {demand['kind']} demand": (
        lambda demand=demand: procuregym.solve(
            "SignalSourcing",
            periods=52,
            terminal_backlog_cost=80,
            suppliers=[
                {
                    "unit_cost": cost,
                    "capacities": [0, most // 2, most],
                    "signal_transition": [[0.7, 0.2, 0.1], [0.2, 0.6, 0.2], [0.1, 0.2, 0.7]],
                    "capacity_given_signal": [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.2, 0.8]],
                }
                for cost, most in ((20, 20), (24, 16), (30, 12), (36, 8))
            ],
            classes=[{"price": price, "demand": demand} for price in (60, 50, 40, 32)],
        ),
        60.0,
    )
    for demand in ({"kind": "poisson", "mean": 6}, {"kind": "normal", "mean": 6, "sd": 1})
}
