"""Find two actions on either side of the policy's that lead to different decisions."""

from collections.abc import Callable

import numpy as np

from procuregym.envs.core import kernels
from procuregym.envs.core.arrays import Array, Flags, Floats
from procuregym.envs.core.lanes import Lanes

GROWTH = 2.0
WHOLE_RANGE = 2.0


class Neighbours:
    """Widens a nudge of one entry until it changes the decision.

    So a continuous size gets a small nudge, a whole number gets the next one, and a yes-or-no
    choice gets the other answer, and nobody has to say which entry is which.
    """

    def __init__(self, lanes: Lanes, on_menu: Callable[[Array], Array]) -> None:
        self._lanes, self._on_menu, problem = lanes, on_menu, lanes.problem
        arrays = lanes.states, lanes.actions, np.zeros((lanes.count, problem.decisions.size))
        decode = kernels.kernels_for(problem.model.dynamics).decode
        fixed = problem.constants, problem.stack, lanes.instances
        self._decode = kernels.bind(decode, *fixed, *arrays, any_strides=arrays).func

    def differ(self, rows: Array, pairs: Floats) -> Flags:
        """Whether the two actions of each pair are different decisions in these lanes."""
        lanes, problem, twice = self._lanes, self._lanes.problem, np.concatenate([rows, rows])
        instances = None if lanes.instances is None else lanes.instances[twice]
        actions = self._on_menu(pairs.reshape(len(twice), lanes.actions.shape[1]))
        decisions = np.zeros((len(twice), problem.decisions.size), order="F")
        states = lanes.states.take(twice, axis=0)
        self._decode(problem.constants, problem.stack, instances, states, actions, decisions)
        return np.asarray((decisions[: len(rows)] != decisions[len(rows) :]).any(axis=1))

    def widths(
        self, rows: Array, actions: Floats, directions: Floats, least: Floats, most: Floats
    ) -> Floats:
        """For each of these lanes, the first width that matters, or zero if none does.

        The search gives up at the first width beyond `most`.
        """
        widths = np.zeros(len(rows))
        open_ = np.flatnonzero(self.differ(rows, straddle(actions, WHOLE_RANGE * directions)))
        widths[open_] = least[open_]
        while len(open_ := open_[widths[open_] <= most[open_]]):
            nudges = directions.take(open_, axis=0) * widths[open_, None]
            same = ~self.differ(rows[open_], straddle(actions.take(open_, axis=0), nudges))
            open_ = open_[same & (widths[open_] < WHOLE_RANGE)]
            widths[open_] *= GROWTH
        return widths


def straddle(actions: Floats, nudges: Floats) -> Floats:
    """Each action with its nudge added and taken off, in the shape (2, lanes, entries)."""
    return np.array([np.minimum(actions + nudges, 1), np.maximum(actions - nudges, -1)])
