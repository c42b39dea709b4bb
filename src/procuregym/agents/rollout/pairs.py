"""Choose, for each lane, two actions that are worth comparing."""

from typing import NamedTuple

import numpy as np

from procuregym.agents.rollout.actor import Actor
from procuregym.agents.rollout.neighbours import Neighbours, straddle
from procuregym.envs.core.arrays import Array, Flags, Floats
from procuregym.envs.core.lanes import Lanes

# The most lanes that compare two options, and the share of the rest that improve the runner-up.
CONTEST_SHARE, RIVAL_SHARE = 0.7, 0.25
# A margin between two scores that counts as close, and the attention that any other still gets.
CLOSE, LEAST_ATTENTION = 0.2, 0.1
# How often a nudge of an action that the policy does not take is raced.
SIDE_CHANCE = 0.3


class Nudges(NamedTuple):
    """Pairs that differ in one entry of one option."""

    lanes: Array
    outputs: Array
    """The network's output that holds the entry."""
    pairs: Floats
    weights: Floats
    """What turns a pair's lead into a slope."""
    duplicates: Array
    """Whether the lower action orders nothing, and so repeats another option."""


class Pairs(NamedTuple):
    """Each lane holds a nudge, a contest between two options, or nothing to compare."""

    chosen: Floats
    """The policy's own action."""
    actions: Floats
    """In the shape (2, lanes, entries)."""
    wanted: Flags
    nudges: Nudges
    contests: Flags
    best: Array
    rival: Array


class Matchmaker:
    """Makes the pairs for one set of lanes."""

    def __init__(self, lanes: Lanes, actor: Actor, reach: float, rng: np.random.Generator) -> None:
        self._actor, self._reach, self._rng = actor, reach, rng
        self._neighbours = Neighbours(lanes, actor.nearest_on_menu)
        self._every = np.arange(lanes.count)

    def pairs(self, outputs: Array, width: float) -> Pairs:
        """The pairs around the actor's outputs, with nudges of about this width or more."""
        actor, every = self._actor, self._every
        scores = outputs[: actor.options]
        offers = outputs[actor.options :].T.reshape(-1, actor.action_size).clip(-1, 1).astype(float)
        best, rival = self._best_and_rival(scores)
        chosen = offers.take(every * actor.options + best, axis=0)
        actions = np.array([chosen, offers.take(every * actor.options + rival, axis=0)])

        contests = self._contests(scores[best, every] - scores[rival, every])
        nudges = self._nudges(~contests, offers, best, rival, width)
        actions[:, nudges.lanes] = nudges.pairs
        wanted = contests.copy()
        wanted[nudges.lanes] = ~nudges.duplicates
        actions = actor.nearest_on_menu(actions.reshape(-1, actor.action_size)).reshape(
            actions.shape
        )
        return Pairs(actor.nearest_on_menu(chosen), actions, wanted, nudges, contests, best, rival)

    def _best_and_rival(self, scores: Array) -> tuple[Array, Array]:
        """The option that the policy takes, and another, most often a close runner-up."""
        if len(scores) == 1:
            only = np.zeros(scores.shape[1], np.intp)
            return only, only
        best = scores.argmax(axis=0)
        odds = np.exp((scores - scores.max(axis=0)) / CLOSE) + LEAST_ATTENTION / 2
        odds[best, self._every] = 0
        return best, (odds / self._rng.standard_exponential(odds.shape)).argmax(axis=0)

    def _contests(self, margins: Array) -> Array:
        """The lanes that compare two options: mostly those where the call is close."""
        if self._actor.options == 1:
            return np.zeros(len(margins), bool)
        attention = np.exp(-margins / CLOSE) + LEAST_ATTENTION
        return np.asarray(self._rng.random(len(margins)) < CONTEST_SHARE * attention)

    def _nudges(
        self, available: Array, offers: Floats, best: Array, rival: Array, width: float
    ) -> Nudges:
        rng, actor = self._rng, self._actor
        count, size = len(best), actor.action_size
        entries = rng.integers(size, size=count)
        options = np.where(rng.random(count) < RIVAL_SHARE, rival, best)
        lanes = np.flatnonzero(available & actor.free[options, entries])
        entries, options = entries[lanes], options[lanes]
        actions = offers.take(lanes * actor.options + options, axis=0)
        directions = np.eye(size).take(entries, axis=0)
        least = width * 2 ** rng.uniform(-0.5, 0.5, len(lanes))
        # Wide nudges are raced less often: they lie where a small change does not matter.
        most = self._reach * np.sqrt(1 / (1 - rng.random(len(lanes))) - 1)
        most_aside = np.where(rng.random(len(lanes)) < SIDE_CHANCE, most, 0)
        most = np.where(options == best[lanes], most, most_aside)
        widths = self._neighbours.widths(lanes, actions, directions, least, most)

        # An idle entry, such as an order's size while waiting, learns beside other choices.
        idle = np.flatnonzero((widths == 0) & (most_aside > least))
        if actor.options == 1 and size > 1 and len(idle):
            others = rng.uniform(-1, 1, (len(idle), size))
            inside = np.maximum(1 - 1.01 * least[idle, None], 0)  # -1 may be a choice of its own
            actions[idle] = np.where(directions[idle], actions[idle].clip(-inside, inside), others)
            retried = lanes[idle], actions[idle], directions[idle], least[idle], most_aside[idle]
            widths[idle] = self._neighbours.widths(*retried)

        live = np.flatnonzero((widths > 0) & (widths <= most))
        entries, widths = entries[live], widths[live]
        # A pair that happens to lie close to a step must not count for more than the others.
        tried = np.maximum(np.bincount(entries, minlength=size), 1)
        usual = np.exp(np.bincount(entries, np.log(widths), size) / tried)
        directions, lanes = directions.take(live, axis=0), lanes[live]
        pairs = straddle(actions.take(live, axis=0), directions * widths[:, None])
        duplicates = np.zeros(len(lanes), bool)
        if actor.options > 1:
            nothing = np.where(directions, -1, pairs[1])
            duplicates = ~self._neighbours.differ(lanes, np.array([pairs[1], nothing]))
        weights = 1 / (2 * np.maximum(widths, usual[entries]))
        return Nudges(
            lanes, actor.options + options[live] * size + entries, pairs, weights, duplicates
        )
