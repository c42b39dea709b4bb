"""One update: compare pairs of actions in many states, and move the policy toward the better."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from procuregym.agents.rollout.actor import Actor, free_entries
from procuregym.agents.rollout.clock import clock_ramps
from procuregym.agents.rollout.optimizer import Soap
from procuregym.agents.rollout.pairs import Matchmaker, Pairs
from procuregym.agents.rollout.race import Race
from procuregym.agents.training.settings import scheduled
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem

# The weight of a contest's lesson, beside a nudge's.
CONTEST_WEIGHT = 3.0
# An entry is pushed no further than this, a little beyond the range of actions.
FARTHEST = 1.2
# A finer nudge would be lost in the rounding of observations.
FINEST = 1e-4
WARM_UP_UPDATES = 30


class RolloutLearner:
    """Keeps lanes walking under the policy, and learns from races that start where they stand."""

    def __init__(self, problem: Problem, settings: Mapping[str, Any], key: int) -> None:
        self._settings, self._rng = settings, np.random.default_rng(key)
        self._lanes = lanes = Lanes(problem, settings["num_envs"])
        free = free_entries(problem.model.action_size, settings["options"])
        ramps, self.probe_steps = clock_ramps(problem)
        self.actor = Actor(problem, lanes.count, ramps, settings["net_arch"], free, self._rng)
        self._optimizers = [Soap(weights) for weights in self.actor.weights]
        self._matchmaker = Matchmaker(lanes, self.actor, settings["reach"], self._rng)
        self._race = Race(problem, lanes.count, int(settings["window"]), self._rng)
        self._every = np.arange(lanes.count, dtype=np.uint32)
        # Each first episode is cut at another step, so that every batch holds all stages.
        self._first_cuts = self._every % problem.model.max_steps
        self._updates = self.steps = 0
        lanes.seed(lanes.keys(key))
        lanes.reset()

    def state(self) -> dict[str, Array]:
        return {
            f"{k}/{name}": array
            for k, optimizer in enumerate(self._optimizers)
            for name, array in optimizer.state.items()
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for k, optimizer in enumerate(self._optimizers):
            optimizer.restore(arrays, f"{k}/")

    def update(self) -> None:
        actor, lanes, settings = self.actor, self._lanes, self._settings
        remaining = 1 - self.steps / settings["steps"]
        outputs = actor.outputs(lanes.observations, self._every, keep=True)
        pairs = self._matchmaker.pairs(
            outputs, max(scheduled(settings["nudge"], remaining), FINEST)
        )
        leads, steps = self._race.run(lanes, pairs.actions, pairs.wanted, actor)
        slopes = _slopes(outputs, pairs, leads / lanes.problem.model.money_scale)
        self._ascend(slopes, scheduled(settings["learning_rate"], remaining))
        self._walk(pairs)
        self.steps += steps + lanes.count

    def _ascend(self, slopes: Array, rate: float) -> None:
        rate *= min(1, (self._updates + 1) / WARM_UP_UPDATES)
        for optimizer, gradient in zip(self._optimizers, self.actor.gradients(slopes), strict=True):
            optimizer.ascend(gradient, rate)
        self.actor.pin()

    def _walk(self, pairs: Pairs) -> None:
        """Step the lanes. Some take an action of their pair, to learn where races lead."""
        lanes, rng = self._lanes, self._rng
        strays = np.flatnonzero(
            pairs.wanted & (rng.random(lanes.count) < self._settings["exploration"])
        )
        lanes.actions[:] = pairs.chosen
        lanes.actions[strays] = pairs.actions[rng.integers(2, size=len(strays)), strays]
        lanes.advance(skip_ended=False)
        lanes.reset(lanes.ended | (self._first_cuts == self._updates))
        self._updates += 1


def _slopes(outputs: Array, pairs: Pairs, leads: Floats) -> Array:
    """How much each output should rise, by what the races showed."""
    slopes, nudges = np.zeros_like(outputs), pairs.nudges
    # An option that shrinks to a duplicate would be lost for good, so it is pushed back.
    gains = np.where(nudges.duplicates, np.abs(leads).mean(), leads[nudges.lanes])
    slopes[nudges.outputs, nudges.lanes] = gains * nudges.weights
    slopes[(np.abs(outputs) > FARTHEST) & (outputs * slopes > 0)] = 0
    if len(at := np.flatnonzero(pairs.contests)):
        # Least squares, so that a score estimates its option's worth, in units of a usual lead.
        best, rival = pairs.best[at], pairs.rival[at]
        margins = outputs[best, at] - outputs[rival, at]
        slope = CONTEST_WEIGHT * (leads[at] - np.abs(leads[at]).mean() * margins)
        slopes[best, at], slopes[rival, at] = slope, -slope
    return slopes
