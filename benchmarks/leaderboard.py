"""Run the leaderboard's sweeps, then rewrite docs/leaderboard.md and the shipped agents.

Finished cells are kept in runs/. Delete them after a change to the code.
"""

import os
import platform
import shutil
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import procuregym
from benchmarks.timing import markdown_table, short

ROOT = Path(__file__).parent.parent
RUNS = ROOT / "runs"

Rows = Sequence[dict[str, Any]]

INTRODUCTION = """# Leaderboard

Gaps from the exact optimum on the seven Hard ids; lower is better. `make leaderboard` writes this
page from [`benchmarks/leaderboard.toml`](../benchmarks/leaderboard.toml).

- Every policy meets the same {episodes:,} scenarios per id. Training, the choice of a checkpoint
  and the tuning of settings used others.
- PPO has its [tuned settings and replayed rewards](training.md). Its steps leave out the replays,
  which take about half an episode's length of further env steps each; its seconds include them.
  SAC has plain rewards and a small budget, so this is no verdict between the two algorithms.
- Seconds are processor time on one thread of a {cores}-core {processor} machine that is fully
  loaded, with {versions}.
"""


def swept(name: str) -> Rows:
    result = procuregym.sweep(Path(__file__).with_name(f"{name}.toml"), RUNS / f"{name}.csv")
    if result.failed:
        raise SystemExit(f"some cells failed: see {result.csv}")
    return result.rows


def where(rows: Rows, **wanted: Any) -> Rows:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def gaps(rows: Rows, **wanted: Any) -> list[float]:
    return [row["gap"] for row in where(rows, **wanted)]


def interquartile_mean(*gaps_by_id: Sequence[float]) -> float:
    return float(stats.trim_mean(np.concatenate(gaps_by_id), 0.25))


def overview(rows: Rows, env_ids: Sequence[str]) -> Iterator[str]:
    columns = {
        "PPO": [gaps(rows, env_id=env_id, policy="ppo") for env_id in env_ids],
        "SAC": [gaps(rows, env_id=env_id, policy="sac") for env_id in env_ids],
        "best heuristic": [[min(gaps(rows, env_id=e, kind="heuristic"))] for e in env_ids],
        "random": [gaps(rows, env_id=env_id, kind="random") for env_id in env_ids],
    }
    table = [
        [short(env_id), *(f"{np.median(column[k]):.2%}" for column in columns.values())]
        for k, env_id in enumerate(env_ids)
    ]
    means, intervals = ["interquartile mean"], ["its 95% interval over seeds"]
    for column in columns.values():
        means.append(f"{interquartile_mean(*column):.2%}")
        intervals.append("")
        if len(column[0]) > 1:
            resampled = stats.bootstrap(
                column, interquartile_mean, n_resamples=2_000, method="percentile", rng=0
            )
            intervals[-1] = "{:.2%} to {:.2%}".format(*resampled.confidence_interval)
    yield "## Overview\n"
    yield "Medians over three seeds. The interquartile mean pools all ids and seeds, and its"
    yield "interval resamples the seeds within each id; with so few, it runs narrow.\n"
    yield markdown_table(["id", *columns], [*table, means, intervals])


def figures(row: dict[str, Any]) -> list[str]:
    trained = row["kind"] == "trained"
    return [
        f"{row['gap']:.3%}",
        f"{row['gap_low']:.3%} to {row['gap_high']:.3%}",
        f"{row['steps']:,}" if trained else "",
        f"{row['training_seconds']:.0f}" if trained else "",
    ]


def label(row: dict[str, Any]) -> str:
    if row["kind"] == "trained":
        return f"{row['algo'].upper()}, seed {row['training_seed']}"
    return f"`{row['policy']}`"


def page(hard: Rows, defaults: Rows) -> Iterator[str]:
    headings = "gap", "95% interval over episodes", "steps", "seconds"
    libraries = "stable-baselines3", "torch"
    yield INTRODUCTION.format(
        episodes=hard[0]["episodes"],
        cores=os.cpu_count(),
        processor=platform.machine(),
        versions=" and ".join(f"{name} {metadata.version(name)}" for name in libraries),
    )
    env_ids = list(dict.fromkeys(row["env_id"] for row in hard))
    yield from overview(hard, env_ids)
    for env_id in env_ids:
        rows = sorted(where(hard, env_id=env_id), key=lambda row: row["gap"])
        yield f"\n## {short(env_id)}\n\nThe optimal value is {rows[0]['optimal_value']:,.2f}.\n"
        yield markdown_table(["policy", *headings], ([label(r), *figures(r)] for r in rows))
    yield "\n## Shipped agents\n"
    yield "`load_agent(id)` gives PPO with seed 0: the one above for a Hard id, or one of these.\n"
    yield markdown_table(["id", *headings], ([short(r["env_id"]), *figures(r)] for r in defaults))


def main() -> None:
    RUNS.mkdir(exist_ok=True)
    hard, defaults = swept("leaderboard"), swept("default_agents")
    (ROOT / "docs" / "leaderboard.md").write_text("\n".join(page(hard, defaults)) + "\n", "utf-8")
    for row in where([*hard, *defaults], policy="ppo", training_seed=0):
        shipped = (
            ROOT
            / "src"
            / "procuregym"
            / "agents"
            / "shipped"
            / row["env_id"].removeprefix("procuregym/")
        )
        shutil.rmtree(shipped, ignore_errors=True)
        shutil.copytree(RUNS / row["run"], shipped)


if __name__ == "__main__":
    main()
