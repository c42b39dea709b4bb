"""What every solver and upper bound must do. The env's simulation is the independent witness."""

import contextlib
import json
import math
from typing import Any

import numpy as np

from procuregym.baselines.solution import Solution, heuristics, solve
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.lanes import SCORING, root_key
from procuregym.scoring.conformance.tools import (
    ConformanceError,
    Instance,
    extreme_policies,
    optimal_policy,
    require,
    visited_states,
)
from procuregym.scoring.evaluation import compare
from procuregym.scoring.rollout import actor, roll_out, upper_bounds

EPISODES = 4_000
BOUND_EPISODES = 200
# Thousands of comparisons run, so each allows 5 standard errors: 2.55 half-widths at 95%.
HALF_WIDTHS = 2.55


def rounding(best: Solution) -> float:
    """What float32 observations and actions can cost, which is no fault of the solver."""
    return 1e-6 * best.problem.model.money_scale


def regret_agrees_with_returns(instance: Instance) -> None:
    env = instance.make()
    best = solve(env)
    policies = {"optimal": best.policy, "random": "random", **heuristics(env)}
    scores: Any = compare(policies | extreme_policies(env), env, EPISODES)
    optimal, slack = scores["optimal"], 2 * best.error + rounding(best)

    largest = np.abs(optimal.regrets).max()
    require(
        largest <= slack,
        f"the solver's own policy has a regret of {largest:g} in one episode, and its error allows "
        f"{slack:g}. state_value must equal the action_value of what decide chooses",
    )
    require(
        _has_mean(optimal.returns, best.value, slack),
        f"the solver's value is {best.value:g}, yet its policy earns {optimal.mean_return:g} in "
        f"{EPISODES:,} episodes. Solver and env disagree on the model",
    )
    for name, score in scores.items():
        paired = optimal.returns - score.returns
        require(
            _has_mean(paired - score.regrets, 0, slack + 1e-6 * abs(score.regret)),
            f"the policy {name!r} loses {score.regret:g} by V* - Q*, yet earns {paired.mean():g} "
            "less than the optimal one. V* and Q* must also hold off the optimal path",
        )


def _has_mean(samples: Floats, expected: float, slack: float) -> bool:
    half_width = 1.96 * samples.std() / np.sqrt(len(samples))
    return bool(abs(samples.mean() - expected) <= HALF_WIDTHS * half_width + slack)


def no_action_beats_the_optimum(instance: Instance) -> None:
    best = solve(instance.make())
    observations = visited_states(instance)
    values = best.state_value(observations)
    optimal = best.policy.predict(observations)[0]

    def require_everywhere(holds: Array, actions: Array, action_values: Array, rule: str) -> None:
        if not holds.all():
            state, row = best.problem.state_of(observations.astype(float)), int(np.argmin(holds))
            raise ConformanceError(
                f"{rule}, yet in {state[row]}, {best.problem.decision_of(state, actions)[row]} has "
                f"Q* = {action_values[row]:.10g} and V* is {values[row]:.10g} "
                f"(the solver's error is {best.error:g})"
            )

    chosen = best.action_value(observations, optimal)
    reaches = np.abs(values - chosen) <= best.error + rounding(best) + 1e-6 * np.abs(values)
    require_everywhere(reaches, optimal, chosen, "the optimal action must reach V*")

    rng = np.random.default_rng(0)
    ceiling = values + best.error + 1e-12 * np.abs(values)
    for spread in (1e-3, 1e-2, 0.1, 0.1, 1, 1, 10):
        moved = rng.random(optimal.shape) < 0.7
        actions = optimal + moved * rng.normal(0, spread, optimal.shape)
        tried = best.action_value(observations, actions)
        require_everywhere(tried <= ceiling, actions, tried, "no action may beat V*")


def answers_for_one_observation(instance: Instance) -> None:
    env = instance.make()
    best = solve(env)
    batch = visited_states(instance)[:3]
    for name, policy in {"optimal": best.policy, **heuristics(env)}.items():
        action, memory = policy.predict(batch[1])
        require(
            action in env.action_space and memory is None,
            f"the policy {name!r} must give an action in the space and no state, not {action}",
        )
        among_others = policy.predict(batch)[0][1]
        require(
            np.allclose(action, among_others, rtol=1e-7, atol=1e-5),
            f"the policy {name!r} takes {action} for one observation, and {among_others} for the "
            "same one in a batch",
        )
    values = best.state_value(batch[1]), best.action_value(batch[1], env.action_space.low)
    require(all(isinstance(v, float) for v in values), f"V* and Q* must be floats, not {values}")
    require(
        _survives_json(best.summary()),
        "summary() must be ready for JSON: no NumPy types, tuples, NaN or infinity",
    )
    require(0 <= best.error < math.inf, f"error={best.error} must be finite and at least 0")


def _survives_json(document: Any) -> bool:
    try:
        return bool(json.loads(json.dumps(document, allow_nan=False)) == document)
    except (TypeError, ValueError):
        return False


def no_policy_beats_the_bound(instance: Instance) -> None:
    env = instance.make()
    problem, key = env.unwrapped.problem, root_key(0, SCORING)
    bounds = upper_bounds(problem, BOUND_EPISODES, key)
    ceiling = bounds + 1e-6 * (problem.model.money_scale + np.abs(bounds))
    policies = {"random": "random", **extreme_policies(env)}
    with contextlib.suppress(UnsolvableError):
        policies |= heuristics(env)
    if optimal := optimal_policy(env):
        policies["optimal"] = optimal
    for name, policy in policies.items():
        returns = roll_out(actor(policy, problem, 0), problem, BOUND_EPISODES, key).returns
        worst = int(np.argmax(returns - ceiling))
        require(
            returns[worst] <= ceiling[worst],
            f"the policy {name!r} earns {returns[worst]:g} in a scenario whose upper bound is "
            f"{bounds[worst]:g}",
        )


ALL = [regret_agrees_with_returns, no_action_beats_the_optimum, answers_for_one_observation]
