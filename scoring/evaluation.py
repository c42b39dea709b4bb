"""Score policies by their distance from the optimum.

Regret is the expected sum of V*(s) - Q*(s, a) along a policy's own path. The sum telescopes to the
optimal value less the policy's, without the noise of the returns.
"""

from collections.abc import Mapping
from typing import Any

from procuregym.baselines.solution import Solution, solve
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.lanes import SCORING, root_key
from procuregym.envs.core.parameters import require_whole_number
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import normalizer_of, problem_of, require_plain_interface
from procuregym.scoring.progress import progress_bar
from procuregym.scoring.rollout import Episodes, actor, roll_out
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
    """Score several policies, by name, on the same scenarios. Takes what `evaluate` takes."""
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError(f"compare takes a dict from names to policies, not {policies!r}")
    episodes = require_whole_number("episodes", episodes, 2, MAX_EPISODES)
    seed = require_whole_number("seed", seed, 0)
    normalizer = normalizer_of(env)
    require_plain_interface(env, except_for=normalizer)
    problem = problem_of(env, **keywords)
    actors = {name: actor(policy, problem, seed, normalizer) for name, policy in policies.items()}
    solution, key = solve(problem), root_key(seed, SCORING)

    with progress_bar(progress) as bar:
        task = bar.add_task(f"Scoring on {problem.name}", total=episodes * (len(actors) + 1))

        def advance(count: int) -> None:
            bar.advance(task, count)

        # The continuous optimum is the reference for discrete actions too.
        unrestricted = solve(Problem(problem.model))
        reference = roll_out(
            unrestricted.policy, unrestricted.problem, episodes, key, None, advance
        )
        scores = {}
        for name, act in actors.items():
            played = roll_out(act, problem, episodes, key, solution, advance)
            scores[name] = _score(played, reference.returns, solution, seed)
    return Comparison(scores)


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
