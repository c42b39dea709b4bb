"""Play policies on the scenarios that a seed fixes, and count their money and regret."""

import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from procuregym.baselines.solution import Solution, without_menu
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.fields import Named
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem
from procuregym.envs.registry import load
from procuregym.scoring.actors import Act, Player, actor, as_player

__all__ = ["Act", "Episodes", "actor", "roll_out", "upper_bounds"]

# Enough lanes to hide Python's overhead, and few enough to stay in the processor's cache.
BATCH_LANES = 16_384


@dataclass(frozen=True)
class Episodes:
    """One entry per episode. Without a solution, the regrets are zero and mean nothing.

    In a continuing task all money is per period, over the steps after the warm-up.
    """

    returns: Floats
    regrets: Floats
    mean_regret_by_step: Floats
    actions: Floats | None = None
    """The continuous actions of the first episodes, by episode and step."""


def roll_out(
    act: Act | Player,
    problem: Problem,
    episodes: int,
    key: int,
    solution: Solution | None = None,
    on_batch: Callable[[int], object] = lambda episodes: None,
    kept: int = 0,
) -> Episodes:
    """Episode i runs on the first scenario of lane i, however the episodes are batched.

    The actions of the first `kept` episodes are returned too.
    """
    model, player = problem.model, as_player(act)
    if solution is not None and problem.menu is not None:  # lanes hold the menu's entries
        solution = Solution(without_menu(problem), solution.solver)
    returns, regrets = np.zeros(episodes), np.zeros(episodes)
    regret_by_step = np.zeros(model.max_steps)
    actions = np.zeros((min(kept, episodes), model.max_steps, model.action_size))
    for part, lanes in _batches(problem, episodes, key, player.most_lanes or BATCH_LANES):
        move, keeping = player.begin(lanes, part.start), actions[part]
        for step in range(model.max_steps):
            if lanes.ended.all():
                break
            running = np.flatnonzero(~lanes.ended) if lanes.ended.any() else slice(None)
            lanes.actions[running] = move(step, running)
            counts = step >= model.warm_up
            if counts and solution is not None:
                before = lanes.observations[running].copy()
            lanes.advance(skip_ended=True)
            keeping[:, step] = lanes.actions[: len(keeping)]
            if counts:
                returns[part] += lanes.rewards
            if counts and solution is not None:
                lost = solution.regret(before, lanes.actions[running])
                regrets[part][running] += lost
                regret_by_step[step] += lost.sum()
        if not lanes.ended.all():
            raise RuntimeError(f"{problem.name} ran past its max_steps={model.max_steps}")
        on_batch(lanes.count)
    periods = periods_scored(problem)
    return Episodes(
        returns / periods, regrets / periods, regret_by_step / (episodes * periods), actions
    )


def periods_scored(problem: Problem) -> int:
    """What an episode's money is divided by: 1, unless the task is a continuing one."""
    model = problem.model
    return model.max_steps - model.warm_up if model.continuing else 1


def upper_bounds(
    problem: Problem,
    episodes: int,
    key: int,
    on_batch: Callable[[int], object] = lambda episodes: None,
) -> Floats:
    """The model's perfect-information return for each episode that `roll_out` plays."""
    bound_of = load(type(problem.model).upper_bound)
    if bound_of is None:
        raise UnsolvableError(f"{problem.name} has no upper bound")
    if problem.model.continuing:
        raise UnsolvableError("a bound on whole episodes does not hold for the steps after warm_up")
    bounds = np.zeros(episodes)
    for part, lanes in _batches(problem, episodes, key, BATCH_LANES):
        scenarios = Named(**problem.scenarios.split(lanes.whole_scenarios()))
        answer = np.asarray(bound_of(problem.model, scenarios), float)
        if answer.shape != (lanes.count,) or not np.isfinite(answer).all():
            raise ValueError(
                f"{problem.name}.upper_bound must give a finite number for each of "
                f"{lanes.count} scenarios, not {reprlib.repr(answer)} of shape {answer.shape}"
            )
        bounds[part] = answer
        on_batch(lanes.count)
    return bounds


def _batches(
    problem: Problem, episodes: int, key: int, most_lanes: int
) -> Iterator[tuple[slice, Lanes]]:
    """Lanes at the start of their episodes, and which of all the episodes those are."""
    batch = max(1, min(most_lanes, Lanes.most(problem) // 16))
    for first in range(0, episodes, batch):
        lanes = Lanes(problem, min(batch, episodes - first))
        lanes.seed(lanes.keys(key, first))
        lanes.reset()
        yield slice(first, first + lanes.count), lanes
