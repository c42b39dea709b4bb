"""Draw where OrderOrWait's optimal policy orders, by time and forecast, under each extension."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import procuregym

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "order-or-wait-timing.png"
PANELS: dict[str, dict[str, Any]] = {
    "Base model": {},
    "Customers leave": {"balking_rate": 0.3},
    "Additive revisions": {"revisions": "additive"},
    "Cost follows the forecast": {"cost_slope": 0.4},
    "Fixed cost": {"fixed_cost": 80},
    "Quantity discount": {"quantity_discount": 0.4},
}
COLOURS = {"wait": "#e4e8ec", "order": "#2b6ca3", "order nothing": "#e39b3b"}
FORECASTS = np.linspace(10, 300, 581)


def draw(axes: Axes, title: str, keywords: dict[str, Any]) -> None:
    best = procuregym.solve("OrderOrWaitHard", salvage=0.25, **keywords)
    times = [row["time"] for row in best.summary()["by_epoch"]]
    epoch, forecast = np.meshgrid(np.arange(len(times)), FORECASTS)
    decision = best.solver.decide(procuregym.State(epoch=epoch.ravel(), forecast=forecast.ravel()))
    choice = np.select([decision.wait, decision.quantity > 0], [0, 1], 2).reshape(epoch.shape)
    colours = ListedColormap(list(COLOURS.values()))
    axes.pcolormesh(times, FORECASTS, choice, cmap=colours, vmin=0, vmax=2)
    axes.plot(0, 100, "ko", markersize=4)
    axes.annotate("start", (0, 100), (5, -3), textcoords="offset points", fontsize=9)
    setting = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
    axes.set_title(f"{title}\n{setting}", fontsize=10)


def main() -> None:
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, (title, keywords) in zip(grid.flat, PANELS.items(), strict=True):
        draw(axes, title, keywords)
    figure.supxlabel("time (the season is at 6)", fontsize=10)
    figure.supylabel("forecast", fontsize=10)
    patches = [Patch(color=colour, label=label) for label, colour in COLOURS.items()]
    figure.legend(handles=patches, loc="outside upper center", ncols=3, frameon=False)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
