"""Train and score what is missing, then update the scores, their page and the shipped agents."""

import argparse
from pathlib import Path

from benchmarks.leaderboard import page, plan
from benchmarks.leaderboard.results import Results
from benchmarks.leaderboard.scores import Scores
from benchmarks.leaderboard.shipping import ship
from procuregym.agents.agent import SHIPPED

ROOT = Path(__file__).parents[2]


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
    scores = Scores()
    results.add_to(scores)
    ship(results, scores, SHIPPED)
    scores.save()
    page.write(scores, ROOT / "docs")


if __name__ == "__main__":
    main()
