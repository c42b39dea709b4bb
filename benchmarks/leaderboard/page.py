"""Write docs/leaderboard.md from the kept scores. Its prose is in `page.md`."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median
from string import Template

from benchmarks.leaderboard import plot
from benchmarks.leaderboard.plan import HEURISTICS, METHODS, Instance, lost_sales, registered
from benchmarks.leaderboard.scores import SHIPPED_AGENT, Row, Scores
from benchmarks.leaderboard.shipping import shipped_ids
from benchmarks.timing import markdown_table

NOT_RUN = "not run"


def percent(share: float) -> str:
    decimals = 1 + sum(abs(share) < limit for limit in (0.1, 1e-3, 1e-4))
    return f"{share:z.{decimals}%}"


def middle(rows: Sequence[Row], name: str) -> float:
    return float(median(row[name] for row in rows))


def cost(rows: Sequence[Row]) -> list[str]:
    """Simulator steps, processor seconds and the number of seeds."""
    steps, seconds = middle(rows, "simulator_steps"), middle(rows, "seconds")
    return [f"{steps / 1e6:.1f}M", f"{seconds:.0f}", str(len(rows))]


def gap(rows: Sequence[Row]) -> str:
    return percent(middle(rows, "gap")) + "†" * any(row["caution"] for row in rows)


def best_heuristic(scores: Scores, instance: Instance, split: str = "") -> list[Row]:
    return sorted(scores.rows(instance, HEURISTICS, split), key=lambda row: row["gap"])[:1]


def agents_table(scores: Scores, methods: Sequence[str]) -> str:
    table = []
    for instance in registered("Hard"):
        heuristic = best_heuristic(scores, instance)
        for method in methods:
            figures = [NOT_RUN, *[""] * 4]
            if rows := scores.rows(instance, method):
                share = middle(rows, "regret") / heuristic[0]["regret"] if heuristic else None
                figures = [gap(rows), "" if share is None else f"{share:.1%}", *cost(rows)]
            table.append([instance.name, METHODS[method].title, *figures])
    headings = "id", "agent", "gap", "share of the heuristic's regret", "steps", "seconds", "seeds"
    return markdown_table(headings, table)


def heuristics_table(scores: Scores) -> str:
    table = [
        [each.name, f"{row['optimal_value']:,.2f}", f"`{row['policy']}`", gap([row])]
        for each in registered("Hard")
        for row in best_heuristic(scores, each)
    ]
    return markdown_table(["id", "optimal value", "best heuristic", "its gap"], table)


def describe(instance: Instance) -> list[str]:
    keywords = instance.problem().keywords()
    demand = "Poisson" if keywords["demand"]["kind"] == "poisson" else "geometric"
    return [demand, f"{keywords['lost_sale_cost']:g}", str(keywords["lead_time"])]


def testbed_table(scores: Scores) -> str:
    table, gaps = [], []
    for instance, published in lost_sales(large=False).values():
        figures = [NOT_RUN, "", "", ""]
        if rows := scores.rows(instance, "rollout"):
            figures = [gap(rows), *cost(rows)]
            gaps.append(middle(rows, "gap"))
        table.append([*describe(instance), f"{published.optimal_cost:.2f}", *figures])
    if gaps:
        table.append([f"**mean of {len(gaps)}**", "", "", "", f"**{fmean(gaps):.3%}**", "", "", ""])
        table.append(["**worst**", "", "", "", f"**{max(gaps):.3%}**", "", "", ""])
    headings = "demand", "lost-sale cost", "lead time", "published optimum", "gap"
    return markdown_table([*headings, "steps", "seconds", "seeds"], table)


def long_lead_times_table(scores: Scores) -> str:
    table = []
    for instance, published in lost_sales(large=True).values():
        figures = [NOT_RUN, "", "", ""]
        if rows := scores.rows(instance, "rollout"):
            error = max(row["mean_return_ci"][1] - row["mean_return"] for row in rows)
            figures = [f"{-middle(rows, 'mean_return'):.3f} ± {error:.3f}", *cost(rows)]
        theirs = [f"{published.costs[name]:.2f}" for name in ("base_stock", "their learned policy")]
        table.append([*describe(instance), *theirs, *figures])
    headings = "demand", "lost-sale cost", "lead time", "base stock, published", "DCL, published"
    return markdown_table([*headings, "rollout", "steps", "seconds", "seeds"], table)


def varied_table(scores: Scores, split: str) -> str:
    table = []
    for instance in registered("Varied"):
        agents = [scores.rows(instance, method, split) for method in ("rollout", "ppo")]
        cells = [instance.name]
        for rows in (*agents, best_heuristic(scores, instance, split)):
            cells.append(f"{gap(rows)} ({percent(middle(rows, 'worst_gap'))})" if rows else NOT_RUN)
        table.append(cells)
    return markdown_table(["id", "generalist", "PPO", "best heuristic"], table)


def varied_costs_table(scores: Scores) -> str:
    table = [
        [each.name]
        + [
            "{}, {} s, {}".format(*cost(rows)) if rows else NOT_RUN
            for rows in (scores.rows(each, method, "test") for method in ("rollout", "ppo"))
        ]
        for each in registered("Varied")
    ]
    return markdown_table(["id", "generalist: steps, time, seeds", "PPO: the same"], table)


def shipped_table(scores: Scores) -> str:
    table = [
        [
            instance.name,
            METHODS[row["policy"]].title,
            gap([row]),
            " to ".join(map(percent, row["gap_ci"])),
            *cost([row])[:2],
        ]
        for instance, split in shipped_ids()
        for row in scores.rows(instance, SHIPPED_AGENT, split)
    ]
    return markdown_table(["id", "agent", "gap", "95% interval", "steps", "seconds"], table)


def text(scores: Scores) -> str:
    return Template(Path(__file__).with_name("page.md").read_text("utf-8")).substitute(
        heuristics=heuristics_table(scores),
        stepping=agents_table(scores, ["ppo", "sac"]),
        copying=agents_table(scores, ["rollout", "replay"]),
        testbed=testbed_table(scores),
        long_lead_times=long_lead_times_table(scores),
        test=varied_table(scores, "test"),
        shifted=varied_table(scores, "shifted"),
        varied_costs=varied_costs_table(scores),
        shipped=shipped_table(scores),
    )


def write(scores: Scores, docs: Path) -> None:
    (docs / "leaderboard.md").write_text(text(scores), "utf-8")
    plot.save(scores, docs / "images" / "leaderboard.png")
