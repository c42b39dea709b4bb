"""Play two actions from one state on the same luck, and see which earns more."""

import numpy as np

from procuregym.agents.rollout.actor import Actor
from procuregym.agents.rollout.kernels import take_best_options, tally
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.kernels import STREAM
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem

# In a continuing task, the last few pairs to meet again are not worth their steps' overhead.
STRAGGLERS = 0.002


class Race:
    """Two copies of each lane. After its first action, a copy follows the actor.

    A pair stops when its episodes end, or when its copies meet in one state, since they would earn
    the same from there on. In a continuing task it stops after `window` steps at the latest.
    """

    def __init__(self, problem: Problem, pairs: int, window: int, rng: np.random.Generator) -> None:
        self._copies, self._rng = Lanes(problem, 2 * pairs), rng
        self._continuing = problem.model.continuing
        self._longest = window if self._continuing else problem.model.max_steps
        self._fewest_running = STRAGGLERS * 2 * pairs if self._continuing else 0

    def run(self, lanes: Lanes, actions: Floats, wanted: Array, actor: Actor) -> tuple[Floats, int]:
        """What each wanted pair's first action earns over its second, and the steps it took.

        `actions` has the shape (2, lanes, entries).
        """
        copies, pairs = self._copies, lanes.count
        for half in (slice(pairs), slice(pairs, None)):
            copies.copy_from(lanes, into=half)
        if self._continuing:
            copies.ages[:] = -self._longest  # the episode's cut is no part of the task
            # A lane's next race would otherwise meet this one's luck again, and add little.
            copies.counters[:, STREAM] = np.tile(self._rng.integers(2**63, size=pairs), 2)
        copies.ended[:] = np.tile(~wanted, 2)
        copies.actions[:] = actions.reshape(2 * pairs, -1)
        leads, first_distances = np.zeros(pairs), np.full(pairs, -1.0)
        record = copies.observations, copies.rewards, copies.ended, leads, first_distances
        steps = 2 * int(wanted.sum())
        for left in reversed(range(self._longest)):
            copies.advance(skip_ended=True)
            running = tally(*record, not copies.problem.hides)
            if left == 0 or len(running) <= self._fewest_running:
                break
            steps += len(running)
            outputs = actor.outputs(copies.observations, running)
            take_best_options(outputs, actor.options, running, copies.actions)
            if actor.menu is not None:
                copies.actions[running] = actor.nearest_on_menu(copies.actions[running])
        return leads, steps
