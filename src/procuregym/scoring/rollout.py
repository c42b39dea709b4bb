"""Play policies on the scenarios that a seed fixes, and count their money and regret."""

import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from procuregym.baselines.solution import Solution, without_menu
from procuregym.baselines.solver import UnsolvableError
from procuregym.baselines.varied import VariedSolver
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Named
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem
from procuregym.envs.registry import load
from procuregym.envs.varied.problem import VariedProblem, _groups
from procuregym.scoring.actors import Act, Player, actor, as_player
from procuregym.scoring.intervals import weights

__all__ = ["Act", "Episodes", "actor", "roll_out", "upper_bounds"]

# Enough lanes to hide Python's overhead, and few enough to stay in the processor's cache.
BATCH_LANES = 16_384
MOST_WAITING_ROWS = 500_000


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
    returns, ledger = np.zeros(episodes), _Ledger(solution, episodes, problem)
    actions = np.zeros((min(kept, episodes), model.max_steps, model.action_size))
    for part, lanes in _batches(problem, episodes, key, player.most_lanes or BATCH_LANES):
        move, keeping = player.begin(lanes, part.start), actions[part]
        numbers = np.arange(part.start, part.stop)
        for step in range(model.max_steps):
            if lanes.ended.all():
                break
            running = np.flatnonzero(~lanes.ended) if lanes.ended.any() else slice(None)
            lanes.actions[running] = move(step, running)
            before = lanes.observations[running].copy()
            lanes.advance(skip_ended=True)
            keeping[:, step] = lanes.actions[: len(keeping)]
            if step >= model.warm_up:
                returns[part] += lanes.rewards
                ledger.enter(numbers[running], step, before, lanes.actions[running])
        if not lanes.ended.all():
            raise RuntimeError(f"{problem.name} ran past its max_steps={model.max_steps}")
        on_batch(lanes.count)
    ledger.settle()
    periods = periods_scored(problem)
    return Episodes(returns / periods, ledger.regrets / periods, ledger.by_step / periods, actions)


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
    if problem.model.continuing or instances_in(problem):
        raise UnsolvableError("an upper bound is for whole episodes of one instance")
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
        lanes = started_lanes(problem, key, first, min(batch, episodes - first))
        yield slice(first, first + lanes.count), lanes


def started_lanes(problem: Problem, key: int, first: int, count: int) -> Lanes:
    lanes = Lanes(problem, count)
    lanes.seed(lanes.keys(key, first))
    if instances := instances_in(problem):
        lanes.pinned[:] = np.arange(first, first + count) % instances
    lanes.reset()
    return lanes


def instances_in(problem: Problem) -> int | None:
    """The length of a Varied problem's list. Episode i plays instance i modulo that."""
    return problem.count if isinstance(problem, VariedProblem) else None


class _Ledger:
    """Adds up regrets. In a Varied env it gathers many steps, to ask each solver seldom."""

    def __init__(self, solution: Solution | None, episodes: int, problem: Problem) -> None:
        self.regrets, self.by_step = np.zeros(episodes), np.zeros(problem.model.max_steps)
        self._instances = instances_in(problem)
        self._weights = weights(episodes, self._instances) if self._instances else None
        if solution is not None and problem.menu is not None:  # lanes hold the menu's entries
            solution = Solution(without_menu(solution.problem), solution.solver)
        self._solution, self._rows = solution, 0
        self._waiting: list[tuple[Array, ...]] = []

    def enter(self, episodes: Array, step: int, observations: Array, actions: Floats) -> None:
        if self._solution is None:
            return
        if self._instances is None:
            lost = self._solution.regret(observations, actions)
            self.regrets[episodes] += lost
            self.by_step[step] += lost.sum() / len(self.regrets)
            return
        self._waiting.append((episodes, np.full(len(episodes), step), observations, actions.copy()))
        self._rows += len(episodes)
        if self._rows >= MOST_WAITING_ROWS:
            self.settle()

    def settle(self) -> None:
        if self._solution is None or self._weights is None or not self._waiting:
            return
        episodes, steps, *moves = map(np.concatenate, zip(*self._waiting, strict=True))
        lost = regret_by_instance(self._solution, episodes % self._instances, *moves)
        np.add.at(self.regrets, episodes, lost)
        np.add.at(self.by_step, steps, lost * self._weights[episodes])
        self._waiting, self._rows = [], 0


def regret_by_instance(
    solution: Solution, instances: Array, observations: Array, actions: Floats
) -> Floats:
    """The regrets of a Varied problem's moves, whose instances are known."""
    solver, lost = solution.solver, np.zeros(len(actions))
    assert isinstance(solver, VariedSolver)
    for instance, rows in _groups(instances):
        fixed = solution.problem.fixed(instance)
        own = Solution(fixed, solver.solver_of(instance))
        lost[rows] = own.regret(observations[rows, : fixed.full_size], actions[rows])
    return lost
