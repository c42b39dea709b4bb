"""A longer look at a trained agent, for losses that a short score is likely to miss.

A sample without the rare episode looks harmless, whatever is computed from it. Our own agents are
quick and have no memory, so they can play more episodes than were asked for.
"""

import json
import weakref
from typing import Any

from procuregym.baselines.solution import Solution
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.lanes import SCORING, root_key
from procuregym.scoring.actors import Actor
from procuregym.scoring.rollout import instances_in, roll_out

NEEDED_BELOW = 10_000
MOST_EPISODES, MOST_STEPS = 20_000, 200_000

_played: "weakref.WeakKeyDictionary[Any, tuple[str, Floats]]" = weakref.WeakKeyDictionary()


def pilot_regrets(actor: Actor, solution: Solution | None, episodes: int) -> Floats | None:
    """An agent's regrets on more episodes than these, or None if it gets no pilot."""
    if solution is None or not actor.is_agent or episodes >= NEEDED_BELOW:
        return None
    problem = solution.problem
    more = min(MOST_EPISODES, MOST_STEPS // problem.model.max_steps)
    if more < 2 * episodes or problem.model.continuing or instances_in(problem):
        return None  # the last two have too many steps, or too many solvers, to be quick
    definition = json.dumps(problem.keywords())
    if _played.get(actor.policy, [None])[0] != definition:
        regrets = roll_out(actor, problem, more, root_key(0, SCORING), solution).regrets
        _played[actor.policy] = definition, regrets
    return _played[actor.policy][1]
