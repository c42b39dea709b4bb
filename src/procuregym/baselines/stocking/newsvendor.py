"""The expected cost of meeting a random demand from a given stock."""

import numpy as np
from numpy.typing import ArrayLike

from procuregym.envs.core.arrays import Array, Floats


class Mismatch:
    """The expected cost of what is left and what is short, by the whole stock before demand."""

    def __init__(self, chances: Floats, per_left: float, per_short: float) -> None:
        left = np.append(0, np.cumsum(np.cumsum(chances))[:-1])
        short = np.append(np.cumsum(np.cumsum(chances[::-1]))[-2::-1], 0)
        self._costs = per_left * left + per_short * short
        self._per_left, self._per_short = per_left, per_short

    def __call__(self, stock: ArrayLike) -> Floats:
        inside = np.clip(stock, 0, len(self._costs) - 1)
        beyond = stock - inside
        slope = np.where(beyond > 0, self._per_left, -self._per_short)
        return np.asarray(self._costs[inside] + slope * beyond)


def whole_lots(units: ArrayLike, lot_size: int) -> Array:
    """Round to the nearest lot, as the envs do."""
    return np.asarray(np.floor(np.divide(units, lot_size) + 0.5), np.int64, order="C")
