"""Each extension of SignalSourcing: the time to solve and to score it, and its heuristics' gaps.

Run `python -m benchmarks.signal_sourcing_extensions`, perhaps with a part of a case's name.
"""

import resource
import sys
import time
from typing import Any

import procuregym

EPISODES = 1_000
POISSON = {"kind": "poisson", "mean": 6}
STEPS = [{"above": 4, "extra_cost": 5}]
YIELDS = {"yields": [0.6, 1], "yield_given_signal": [[0.5, 0.5], [0.1, 0.9]]}
NOISY = {"capacity_given_signal": [[0.8, 0.2], [0.2, 0.8]]}
DEMAND_SIGNALS = {
    "signal_transition": [[0.8, 0.2], [0.2, 0.8]],
    "demand_given_signal": [{"kind": "normal", "mean": mean, "sd": 1} for mean in (4, 8)],
}


def suppliers(**terms: Any) -> dict[str, Any]:
    return {"suppliers": [{"unit_cost": cost, **terms} for cost in (20, 30)]}


SEPARATE = {
    "suppliers": [{"unit_cost": 20, "holding_cost": 3}, {"unit_cost": 30, "holding_cost": 0.5}],
    "classes": [
        {"price": 50, "backlog_cost": 20, "demand": POISSON},
        {"price": 48, "backlog_cost": 4, "demand": POISSON},
    ],
}
CASES: dict[str, dict[str, Any]] = {
    "AR(1) signals": suppliers(ar1={"mean": 12, "sd": 4, "persistence": 0.7, "precision": 0.6}),
    "terms by period": {"holding_cost": [1, 1, 2, 3, 3]},
    "convex costs": {"holding_steps": STEPS, "backlog_steps": STEPS},
    "correlation": {"demand_correlation": 0.6},
    "demand signals": {"classes": [{"price": 50, **DEMAND_SIGNALS}, {"price": 48}]},
    "rejection steps": {"classes": [{"price": 50}, {"price": 30, "rejection_steps": STEPS}]},
    "known yields": suppliers(**YIELDS),
    "late yields": suppliers(**YIELDS) | {"yield_revealed": "after_order"},
    "late capacity": suppliers(**NOISY) | {"capacity_revealed": "after_order"},
    "payment on delivery": {"payment": "on_delivery"},
    "separate costs": SEPARATE,
    "separate costs, final backlog at 60": SEPARATE | {"terminal_backlog_cost": 60},
}


def main(part: str = "") -> None:
    for name, keywords in CASES.items():
        if part in name:
            started = time.process_time()
            best = procuregym.solve("SignalSourcing", **keywords)
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print(f"{name}: {best}, {time.process_time() - started:.1f} s, {megabytes} MB so far")
            for heuristic in procuregym.heuristics("SignalSourcing", **keywords):
                started = time.process_time()  # the heuristic's own planning is included
                score = procuregym.evaluate(heuristic, "SignalSourcing", EPISODES, **keywords)
                assert score.regret_ci is not None
                low, high = (100 * end / best.value for end in score.regret_ci)
                seconds = time.process_time() - started
                print(
                    f"  {heuristic}: gap {score.gap:.2%} ({low:.2f} to {high:.2f}), {seconds:.1f} s"
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
