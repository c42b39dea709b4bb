"""The scale of an order that can clear a shortage of any size.

At `CLEARS` the order is the shortage, and above it up to `most` lots more. Below it the order
leaves some lots owed: one more at each even step up to `most`, and all of them at -1.
"""

import numpy as np
from numpy.typing import ArrayLike

from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.jit import lane_function
from procuregym.envs.stocking.orders import action_for, lots_for, nearest

CLEARS = -0.5
ABOVE, BELOW = (1 - CLEARS) / 2, (1 + CLEARS) / 2  # half of each side's width


@lane_function
def clearing_lots(action: float, shortage: float, typical: float, most: float) -> float:
    extra = lots_for(max(action - CLEARS, 0.0) * (1 / ABOVE) - 1, typical, most)
    depth = max(CLEARS - action, 0.0) * (1 / BELOW)
    owed = most * min(depth, 1.0) + max(shortage - most, 0.0) * max(depth - 1, 0.0)
    return max(shortage - nearest(owed), 0.0) + extra


def clearing_action(lots: ArrayLike, shortage: ArrayLike, typical: float, most: float) -> Floats:
    """Undo `clearing_lots`."""
    whole = np.floor(np.add(lots, 0.5))
    owed = np.maximum(shortage - whole, 0)
    rest = np.maximum(np.subtract(shortage, most), 1)
    depth = np.where(whole > 0, np.minimum(owed / most, 1) + np.maximum(owed - most, 0) / rest, 2)
    above = ABOVE * (action_for(whole - shortage, typical, most) + 1)
    return np.asarray(CLEARS + np.where(owed > 0, -BELOW * depth, above))


def clearing_menu(owed: int, extra: int, typical: float, most: float) -> Floats:
    """Nothing, and then each order from `owed` lots below the shortage to `extra` above it."""
    shortage = most + 1
    lots = np.append(0, shortage + np.arange(-owed, extra + 1))
    return clearing_action(lots, shortage, typical, most)
