"""How a rendering shows the orders that are on their way."""

from procuregym.envs.core.arrays import Array

MOST_BARS = 6


def pipeline_bars(pipeline: Array) -> dict[str, float]:
    """A bar for each of the next arrivals, and one for all the later ones."""
    bars = {f"due in {k}": float(units) for k, units in enumerate(pipeline[:MOST_BARS], 1)}
    if len(pipeline) > MOST_BARS:
        bars["due later"] = float(pipeline[MOST_BARS:].sum())
    return bars
