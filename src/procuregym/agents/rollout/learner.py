"""One update: compare pairs of actions in many states, and move the policy toward the better."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from procuregym.agents.rollout.actor import Actor, free_entries
from procuregym.agents.rollout.clock import clock_ramps
from procuregym.agents.rollout.neighbours import Neighbours, straddle
from procuregym.agents.rollout.optimizer import Soap
from procuregym.agents.rollout.race import Race
from procuregym.agents.training.settings import scheduled
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem

# The shares of lanes that compare two options, and of the rest that improve the runner-up.
CONTEST_SHARE, RIVAL_SHARE = 0.4, 0.25
# The weight of lessons about an action that the policy does not take.
SIDE_WEIGHT = 0.3
# An entry is pushed no further than this, a little beyond the range of actions.
FARTHEST = 1.2
# Wider nudges count for less: they lie where small changes of the action do not matter.
REACH = 0.2
WARM_UP_UPDATES = 30
LOGISTIC = 0.3


class Nudges(NamedTuple):
    """Pairs that differ in one entry of one option."""

    lanes: Array
    outputs: Array
    """The network's output that holds the entry."""
    pairs: Floats
    weights: Floats
    """What turns a pair's lead into a slope. Zero where the entry changes nothing."""


class RolloutLearner:
    """Keeps lanes walking under the policy, and learns from races that start where they stand."""

    def __init__(self, problem: Problem, settings: Mapping[str, Any], key: int) -> None:
        self._settings, self._rng = settings, np.random.default_rng(key)
        self._lanes = lanes = Lanes(problem, settings["num_envs"])
        free = free_entries(problem.model.action_size, settings["options"])
        ramps, self.probe_steps = clock_ramps(problem)
        self.actor = Actor(problem, lanes.count, ramps, settings["net_arch"], free, self._rng)
        self._optimizers = [Soap(weights) for weights in self.actor.weights]
        self._neighbours = Neighbours(lanes, self.actor.nearest_on_menu)
        self._race = Race(problem, lanes.count, settings["window"], self._rng)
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
        actor, lanes, every = self.actor, self._lanes, np.arange(self._lanes.count)
        remaining = 1 - self.steps / self._settings["steps"]
        outputs = actor.outputs(lanes.observations, self._every, keep=True)
        scores = outputs[: actor.options]
        offers = outputs[actor.options :].T.reshape(-1, actor.action_size).clip(-1, 1).astype(float)
        best, rival = self._best_and_rival(scores)
        chosen = offers.take(every * actor.options + best, axis=0)
        pairs = np.array([chosen, offers.take(every * actor.options + rival, axis=0)])

        width = scheduled(self._settings["nudge"], remaining)
        nudges = self._nudges(offers, best, rival, width)
        pairs[:, nudges.lanes] = nudges.pairs
        contests = rival != best
        contests[nudges.lanes] = False
        wanted = contests.copy()
        wanted[nudges.lanes] = True
        pairs = actor.nearest_on_menu(pairs.reshape(-1, actor.action_size)).reshape(pairs.shape)
        leads, steps = self._race.run(lanes, pairs, wanted, actor)
        leads /= lanes.problem.model.money_scale

        slopes = np.zeros_like(outputs)
        slopes[nudges.outputs, nudges.lanes] = leads[nudges.lanes] * nudges.weights
        slopes[(np.abs(outputs) > FARTHEST) & (outputs * slopes > 0)] = 0
        if len(at := np.flatnonzero(contests)):
            slope = _contest_slopes(leads[at], scores[best[at], at] - scores[rival[at], at])
            slopes[best[at], at], slopes[rival[at], at] = slope, -slope
        self._ascend(slopes, scheduled(self._settings["learning_rate"], remaining))
        self._walk(actor.nearest_on_menu(chosen), pairs, wanted)
        self.steps += steps + lanes.count

    def _best_and_rival(self, scores: Array) -> tuple[Array, Array]:
        """The option that the policy takes, and another, most often a close runner-up."""
        if len(scores) == 1:
            only = np.zeros(scores.shape[1], np.intp)
            return only, only
        best = scores.argmax(axis=0)
        odds = np.exp(scores - scores.max(axis=0)) + 0.05
        odds[best, self._every] = 0
        return best, (odds / self._rng.standard_exponential(odds.shape)).argmax(axis=0)

    def _nudges(self, offers: Floats, best: Array, rival: Array, width: float) -> Nudges:
        rng, actor = self._rng, self.actor
        count, size = len(best), actor.action_size
        entries = rng.integers(size, size=count)
        options = np.where(rng.random(count) < RIVAL_SHARE, rival, best)
        nudged = actor.free[options, entries]
        if actor.options > 1:
            nudged &= rng.random(count) > CONTEST_SHARE
        lanes = np.flatnonzero(nudged)
        entries, options = entries[lanes], options[lanes]
        actions = offers.take(lanes * actor.options + options, axis=0)
        directions = np.eye(size).take(entries, axis=0)
        least = width * 2 ** rng.uniform(-0.5, 0.5, len(lanes))
        widths = self._neighbours.widths(lanes, actions, directions, least)
        weights = np.where(options == best[lanes], 1, SIDE_WEIGHT)

        # An idle entry, such as an order's size while waiting, learns beside other choices.
        if actor.options == 1 and size > 1 and len(idle := np.flatnonzero(widths == 0)):
            others = rng.uniform(-1, 1, (len(idle), size))
            inside = np.maximum(1 - 1.01 * least[idle, None], 0)  # -1 may be a choice of its own
            actions[idle] = np.where(directions[idle], actions[idle].clip(-inside, inside), others)
            retried = lanes[idle], actions[idle], directions[idle], least[idle]
            widths[idle], weights[idle] = self._neighbours.widths(*retried), SIDE_WEIGHT

        live = np.flatnonzero(widths)
        entries, widths = entries[live], widths[live]
        # A pair that happens to lie close to a step must not count for more than the others.
        tried = np.maximum(np.bincount(entries, minlength=size), 1)
        usual = np.exp(np.bincount(entries, np.log(widths), size) / tried)
        return Nudges(
            lanes[live],
            actor.options + options[live] * size + entries,
            straddle(actions.take(live, axis=0), directions.take(live, axis=0) * widths[:, None]),
            weights[live] / (2 * np.maximum(widths, usual[entries]) * (1 + (widths / REACH) ** 2)),
        )

    def _ascend(self, slopes: Array, rate: float) -> None:
        rate *= min(1, (self._updates + 1) / WARM_UP_UPDATES)
        for optimizer, gradient in zip(self._optimizers, self.actor.gradients(slopes), strict=True):
            optimizer.ascend(gradient, rate)
        self.actor.pin()

    def _walk(self, chosen: Floats, pairs: Floats, wanted: Array) -> None:
        """Step the lanes. Some take an action of their pair, to learn where races lead."""
        lanes, rng = self._lanes, self._rng
        strays = np.flatnonzero(wanted & (rng.random(lanes.count) < self._settings["exploration"]))
        lanes.actions[:] = chosen
        lanes.actions[strays] = pairs[rng.integers(2, size=len(strays)), strays]
        lanes.advance(skip_ended=False)
        lanes.reset(lanes.ended | (self._first_cuts == self._updates))
        self._updates += 1


def _contest_slopes(leads: Floats, margins: Array) -> Floats:
    """The slope of the best option's margin over its rival.

    The first term is the policy gradient of a soft choice, which sharpens close calls. The second,
    a logistic loss weighted by the money at stake, undoes a wrong call however firm it is.
    """
    odds = expit(margins)
    return np.asarray(
        leads * (4 * odds * (1 - odds) + LOGISTIC * np.where(leads > 0, 1 - odds, odds))
    )
