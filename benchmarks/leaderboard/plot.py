"""Draw each Hard id's learning curves: the gap against processor time."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from benchmarks.leaderboard.plan import HEURISTICS, METHODS, registered
from benchmarks.leaderboard.scores import Scores

COLUMNS = 4


def save(scores: Scores, path: Path) -> None:
    instances = registered("Hard")
    rows = len(instances) // COLUMNS + 1  # with a spare panel for the legend
    figure = Figure(figsize=(11, 2.4 * rows), layout="constrained")
    panels = figure.subplots(rows, COLUMNS, sharey=True).ravel()
    legend = {}
    for instance, panel in zip(instances, panels, strict=False):
        for k, (name, method) in enumerate(METHODS.items()):
            for row in scores.rows(instance, name):
                seconds, gaps = zip(*((time, 100 * gap) for time, gap in row["curve"]), strict=True)
                legend[method.title] = panel.plot(seconds, gaps, color=f"C{k}")[0]
        if gaps := [100 * row["gap"] for row in scores.rows(instance, HEURISTICS)]:
            legend["best heuristic"] = panel.axhline(min(gaps), color="grey", linestyle="--")
        panel.set(yscale="log", ylim=(0.001, 100), xlim=(0, None))
        panel.set_title(instance.name, fontsize=10)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}%"))
        panel.yaxis.set_minor_formatter(NullFormatter())
        panel.grid(alpha=0.3)
    for spare in panels[len(instances) :]:
        spare.axis("off")
    panels[-1].legend(legend.values(), legend, loc="center", frameon=False)
    figure.supxlabel("processor seconds")
    figure.supylabel("gap on the validation scenarios")
    figure.savefig(path, dpi=80)
