"""Score policies by their distance from the optimum.

Regret is the expected sum of V*(s) - Q*(s, a) along a policy's own path. The sum telescopes to the
optimal value less the policy's, without the noise of the returns.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from procuregym.baselines.policy import DecisionPolicy
from procuregym.baselines.solution import Solution, solve, without_menu
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.lanes import SCORING, root_key
from procuregym.envs.core.parameters import require_whole_number
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import normalizer_of, problem_of, require_plain_interface
from procuregym.scoring.progress import progress_bar
from procuregym.scoring.rollout import Act, Episodes, actor, roll_out, upper_bounds
from procuregym.scoring.score import Comparison, Interval, Score, estimate

MAX_EPISODES = 100_000_000
# An optimal value below this share of the model's cash flows makes no meaningful denominator.
NEAR_ZERO = 1e-4


def evaluate(
    policy: Any,
    env: Any,
    episodes: int = 10_000,
    seed: int = 0,
    *,
    progress: bool = False,
    **keywords: Any,
) -> Score:
    """Score one policy on an env, or on an id with keywords.

    A policy is anything with SB3's `predict`, a function from a batch of observations to a batch
    of actions, or a name: "optimal", "random" or a heuristic's. The env itself is not stepped.
    If there is no optimum, the score has returns but no regret, and `no_optimum` says why.
    """
    return compare({"policy": policy}, env, episodes, seed, progress=progress, **keywords)["policy"]


def compare(
    policies: Mapping[str, Any],
    env: Any,
    episodes: int = 10_000,
    seed: int = 0,
    *,
    progress: bool = False,
    **keywords: Any,
) -> Comparison:
    """Score several policies, by name, on the same scenarios. Takes what `evaluate` takes.

    If there is no optimum, the policy "optimal" is left out.
    """
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError(f"compare takes a dict from names to policies, not {policies!r}")
    episodes = require_whole_number("episodes", episodes, 2, MAX_EPISODES)
    seed = require_whole_number("seed", seed, 0)
    normalizer = normalizer_of(env)
    require_plain_interface(env, except_for=normalizer)
    problem = problem_of(env, **keywords)
    actors = _actors(policies, problem, seed, normalizer)
    solution, no_optimum = None, ""
    try:
        solution = solve(problem)
    except UnsolvableError as error:
        no_optimum = str(error)

    with progress_bar(progress) as bar:
        task = bar.add_task(f"Scoring on {problem.name}", total=episodes * (len(actors) + 1))

        def advance(count: int) -> None:
            bar.advance(task, count)

        key = root_key(seed, SCORING)
        results = {
            name: roll_out(act, problem, episodes, key, solution, advance)
            for name, act in actors.items()
        }
        optimal = [name for name, act in actors.items() if _is_optimal(act, solution)]
        reference: Floats | None
        if optimal:
            reference = results[optimal[0]].returns
        else:
            reference = _reference_returns(problem, solution, episodes, key, advance)
        scores = {}
        for name, played in results.items():
            if solution is not None and reference is not None:
                scores[name] = _score(played, reference, solution, seed)
            else:
                scores[name] = _score_of_returns(played.returns, reference, no_optimum, seed)
    if problem.model.continuing:
        window = {"periods": problem.model.max_steps, "warm_up": problem.model.warm_up}
        scores = {name: dataclasses.replace(score, **window) for name, score in scores.items()}
    return Comparison(scores)


def _actors(
    policies: Mapping[str, Any], problem: Problem, seed: int, normalizer: Any
) -> dict[str, Act]:
    optimal = {name for name, p in policies.items() if isinstance(p, str) and p == "optimal"}
    actors = {}
    for name, policy in policies.items():
        try:
            actors[name] = actor(policy, problem, seed, normalizer)
        except UnsolvableError:
            if name not in optimal or len(optimal) == len(policies):
                raise
    return actors


def _is_optimal(act: Any, solution: Solution | None) -> bool:
    """Whether this is the solver's own policy, whose returns then need not be played twice."""
    if solution is None or solution.problem.menu is not None:
        return False
    return isinstance(act.policy, DecisionPolicy) and act.policy.decide == solution.solver.decide


def _reference_returns(
    problem: Problem,
    solution: Solution | None,
    episodes: int,
    key: int,
    advance: Callable[[int], None],
) -> Floats | None:
    """What each episode earns under the optimal policy, or else its upper bound, if it has one."""
    if solution is not None:
        # The continuous optimum is the reference for discrete actions too.
        best = solve(without_menu(problem))
        return roll_out(best.policy, best.problem, episodes, key, None, advance).returns
    try:
        return upper_bounds(problem, episodes, key, advance)
    except UnsolvableError:
        advance(episodes)
        return None


def gap_denominator(solution: Solution) -> float | None:
    size = abs(solution.value)
    floor = max(NEAR_ZERO * solution.problem.model.money_scale, 10 * solution.error)
    return size if size > floor else None


def _score(played: Episodes, optimal_returns: Floats, solution: Solution, seed: int) -> Score:
    earned, regret = estimate(played.returns), estimate(played.regrets)
    paired = estimate(optimal_returns - played.returns)
    size = gap_denominator(solution)
    return Score(
        episodes=len(played.returns),
        seed=seed,
        mean_return=earned.mean,
        mean_return_ci=earned.ci,
        optimal_value=solution.value,
        optimal_value_error=solution.error,
        regret=regret.mean,
        regret_ci=regret.ci,
        gap=None if size is None else regret.mean / size,
        gap_ci=None if size is None else Interval(regret.ci.low / size, regret.ci.high / size),
        paired_regret=paired.mean,
        paired_regret_ci=paired.ci,
        regret_by_step=tuple(played.mean_regret_by_step.tolist()),
        returns=played.returns,
        regrets=played.regrets,
    )


def _score_of_returns(returns: Floats, bounds: Floats | None, no_optimum: str, seed: int) -> Score:
    earned = estimate(returns)
    score = Score(
        episodes=len(returns),
        seed=seed,
        mean_return=earned.mean,
        mean_return_ci=earned.ci,
        optimal_value=None,
        optimal_value_error=None,
        regret=None,
        regret_ci=None,
        gap=None,
        gap_ci=None,
        paired_regret=None,
        paired_regret_ci=None,
        regret_by_step=None,
        returns=returns,
        regrets=None,
        no_optimum=no_optimum,
    )
    if bounds is None:
        return score
    bound, distance = estimate(bounds), estimate(bounds - returns)
    return dataclasses.replace(
        score,
        upper_bound=bound.mean,
        upper_bound_ci=bound.ci,
        distance_from_bound=distance.mean,
        distance_from_bound_ci=distance.ci,
    )
