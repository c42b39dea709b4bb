"""Train and score what is missing, then rewrite docs/leaderboard.md and the shipped agents."""

import argparse
import shutil
from pathlib import Path

from benchmarks.leaderboard import page, plan
from benchmarks.leaderboard.results import Results
from procuregym.agents.agent import SHIPPED

ROOT = Path(__file__).parents[2]


def ship(results: Results) -> None:
    for instance, method, _ in page.shipped(results):
        target = SHIPPED / f"{instance.name}-v0"
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(results.run_folder(instance, method, 0), target)


def main() -> None:
    parts = dict(plan.parts())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT / "runs" / "leaderboard")
    parser.add_argument("--parts", nargs="*", choices=list(parts), default=list(parts))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--share", type=float, default=1, help="of the tuned budgets, for new runs")
    chosen = parser.parse_args()

    results = Results(chosen.folder)
    for seed in chosen.seeds:
        for part in chosen.parts:
            for task in parts[part]:
                for line in results.complete(task, [seed], chosen.share):
                    print(line, flush=True)
    page.write(results, ROOT / "docs")
    ship(results)


if __name__ == "__main__":
    main()
