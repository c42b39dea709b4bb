"""Play policies on the scenarios that a seed fixes."""

import inspect
import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from procuregym.baselines.policy import BatchPolicy, Rule, random_policy, require_fit
from procuregym.baselines.solution import Solution, heuristics, solve
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Named
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.parameters import suggest
from procuregym.envs.core.problem import Problem
from procuregym.envs.registry import load

Act: TypeAlias = Callable[[Array], Any]

# Enough lanes to hide Python's overhead, and few enough to stay in the processor's cache.
BATCH_LANES = 16_384


@dataclass(frozen=True)
class Episodes:
    """One entry per episode. Without a solution, the regrets are zero and mean nothing."""

    returns: Floats
    regrets: Floats
    mean_regret_by_step: Floats


def actor(policy: Any, problem: Problem, seed: int, normalizer: Any = None) -> Act:
    """Whatever counts as a policy, as a function from the bare env's observations to actions.

    `normalizer` is the `VecNormalize` for an SB3 model that does not carry its own.
    """
    if isinstance(policy, str):
        policy = _named_policy(policy, problem, seed)
    if isinstance(policy, Rule):
        return _predictor(policy.bind(problem))
    if isinstance(policy, BatchPolicy):
        require_fit(policy, problem)
        menu = policy.problem.menu
        if menu is not None and problem.menu is None:
            return lambda observations: menu[policy(observations)]
        return policy
    if hasattr(policy, "get_vec_normalize_env"):
        predict, normalizer = _predictor(policy), policy.get_vec_normalize_env() or normalizer
        if normalizer is None:
            return predict
        return lambda observations: predict(normalizer.normalize_obs(observations))
    if normalizer is not None:
        raise ValueError(
            f"cannot tell whether {policy!r} expects the observations of this VecNormalize. "
            "Pass the env without it, and normalise inside the policy if it needs that"
        )
    if hasattr(policy, "predict"):
        return _predictor(policy)
    if callable(policy):
        act: Act = policy
        return act
    raise TypeError(f"a policy needs a predict method or must be callable, and {policy!r} is not")


def _named_policy(name: str, problem: Problem, seed: int) -> Any:
    if name == "optimal":
        return solve(problem).policy
    if name == "random":
        return random_policy(problem, seed)
    known = heuristics(problem)
    if name not in known:
        choices = suggest(name, ["optimal", "random", *known])
        raise ValueError(f"{problem.name} has no policy called {name!r}. {choices}")
    return known[name]


def _predictor(policy: Any) -> Act:
    accepted = inspect.signature(policy.predict).parameters
    takes_flag = "deterministic" in accepted or any(
        parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()
    )
    options = {"deterministic": True} if takes_flag else {}

    def act(observations: Array) -> Any:
        answer = policy.predict(observations, **options)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError("a policy's predict must return (actions, state), as SB3's does")
        if answer[1] is not None:
            raise ValueError("recurrent policies cannot be scored: predict returned a state")
        return answer[0]

    return act


def roll_out(
    act: Act,
    problem: Problem,
    episodes: int,
    key: int,
    solution: Solution | None = None,
    on_batch: Callable[[int], object] = lambda episodes: None,
) -> Episodes:
    """Episode i runs on the first scenario of lane i, however the episodes are batched."""
    returns, regrets = np.zeros(episodes), np.zeros(episodes)
    regret_by_step = np.zeros(problem.model.max_steps)
    for part, lanes in _batches(problem, episodes, key):
        for step in range(problem.model.max_steps):
            running = np.flatnonzero(~lanes.ended)
            if len(running) == 0:
                break
            observations = lanes.observations[running]
            actions = act(observations.copy())  # a policy may normalise its input in place
            lanes.actions[running] = problem.box_actions(actions, running.shape)
            lanes.advance(skip_ended=True)
            returns[part] += lanes.rewards
            if solution is not None:
                lost = solution.regret(observations, actions)
                regrets[part][running] += lost
                regret_by_step[step] += lost.sum()
        if not lanes.ended.all():
            raise RuntimeError(f"{problem.name} ran past its max_steps={problem.model.max_steps}")
        on_batch(lanes.count)
    return Episodes(returns, regrets, regret_by_step / episodes)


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
    bounds = np.zeros(episodes)
    for part, lanes in _batches(problem, episodes, key):
        scenarios = Named(**problem.scenarios.split(lanes.scenarios))
        answer = np.asarray(bound_of(problem.model, scenarios), float)
        if answer.shape != (lanes.count,) or not np.isfinite(answer).all():
            raise ValueError(
                f"{problem.name}.upper_bound must give a finite number for each of "
                f"{lanes.count} scenarios, not {reprlib.repr(answer)} of shape {answer.shape}"
            )
        bounds[part] = answer
        on_batch(lanes.count)
    return bounds


def _batches(problem: Problem, episodes: int, key: int) -> Iterator[tuple[slice, Lanes]]:
    """Lanes at the start of their episodes, and which of all the episodes those are."""
    batch = max(1, min(BATCH_LANES, Lanes.most(problem) // 16))
    for first in range(0, episodes, batch):
        lanes = Lanes(problem, min(batch, episodes - first))
        lanes.seed(lanes.keys(key, first))
        lanes.reset()
        yield slice(first, first + lanes.count), lanes
