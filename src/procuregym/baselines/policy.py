"""Policies: what counts as one, and how to make one from named states and decisions."""

import reprlib
import warnings
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import problem_of

Decide: TypeAlias = Callable[[State], Decision]
"""A function from a batch of named states to a batch of named decisions."""


@runtime_checkable
class Policy(Protocol):
    """Anything with the `predict` of Stable-Baselines3."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]: ...


class Predictor(Protocol):
    """Anything with a `predict` that returns `(actions, state)`, whichever keywords it takes."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]: ...


PolicyLike: TypeAlias = str | Predictor | Callable[[Array], ArrayLike]
"""What can be scored: an object with SB3's `predict`, a function from a batch of observations to
a batch of actions, or a name ("optimal", "random" or a heuristic's)."""


class BatchPolicy:
    """A `Policy` from a function that maps a batch of observations to a batch of actions."""

    def __init__(self, problem: Problem, act: Callable[[Array], Array]) -> None:
        self.problem, self._act = problem, act

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """The action for one observation, or the actions for a batch."""
        batch, just_one = self.problem.as_batch(observation)
        actions = self._act(batch)
        return (actions[0] if just_one else actions), None

    def __call__(self, observation: ArrayLike) -> Array:
        return self.predict(observation)[0]


class DecisionPolicy(BatchPolicy):
    """A policy that decides in natural units, for a whole batch at once."""

    def __init__(self, problem: Problem, decide: Decide) -> None:
        super().__init__(problem, self._encode)
        self.decide = decide

    def _encode(self, observations: Array) -> Array:
        state = self.problem.state_of(observations)
        return self.problem.action_of(state, vars(self.decide(state)))


def require_fit(policy: BatchPolicy, problem: Problem) -> None:
    """Raise if a policy was made for other spaces, and warn if for other parameters."""
    own = policy.problem
    if own.name != problem.name:
        raise ValueError(f"this policy was made for {own.name}, not {problem.name}")
    made_for, given = own.model.parameters.to_keywords(), problem.model.parameters.to_keywords()
    changes = ", ".join(
        f"{name}={reprlib.repr(value)} (here {reprlib.repr(given[name])})"
        for name, value in made_for.items()
        if value != given[name]
    )
    sizes = [(each.states.size, each.model.action_size) for each in (own, problem)]
    if sizes[0] != sizes[1]:
        raise ValueError(
            "this policy was made for {} observations and {} actions, and the env has {} and {}. "
            "It was made with {}".format(*sizes[0], *sizes[1], changes)
        )
    if own.menu is None and problem.menu is not None:
        raise ValueError("this policy was made for continuous actions, not discrete_actions=True")
    if changes:
        warnings.warn(
            f"this policy was made with {changes}. Observations and actions are scaled by the "
            "parameters, so they may mean something else to it",
            stacklevel=3,
        )


def random_policy(env: Any, seed: int = 0) -> BatchPolicy:
    """Actions drawn uniformly from the action space."""
    problem, rng = problem_of(env), np.random.default_rng(seed)

    def act(observations: Array) -> Array:
        if problem.menu is not None:
            return rng.integers(len(problem.menu), size=len(observations))
        shape = len(observations), problem.model.action_size
        return rng.uniform(-1, 1, shape).astype(np.float32)

    return BatchPolicy(problem, act)


class Rule:
    """A plain function of one named state, as a policy. Made by `rule`."""

    def __init__(self, function: Callable[[State], Any], problem: Problem | None) -> None:
        self.function, self.problem = function, problem

    def bind(self, env: Any) -> "Rule":
        """The same rule for an env, which tells it how to read observations."""
        return Rule(self.function, problem_of(env))

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        problem = self.problem
        if problem is None:
            raise ValueError("outside evaluate and compare, a rule needs its env: rule(fn, env)")

        def decide(states: State) -> Decision:
            answers = [_as_mapping(self.function(one), problem) for one in states.rows()]
            return Decision(**problem.decisions.split(problem.decisions.join_rows(answers)))

        return DecisionPolicy(problem, decide).predict(observation)


def rule(function: Callable[[State], Any], env: Any = None) -> Rule:
    """Make a policy from a function of one named state that returns a named decision.

    Both are in natural units. The decision is a dict or a `Decision`; a field left out is zero.
    `evaluate` and `compare` supply the env; give it here to call `predict` yourself.
    """
    if not callable(function):
        raise TypeError(f"rule takes a function of one state, not {function!r}")
    return Rule(function, None if env is None else problem_of(env))


def _as_mapping(answer: Any, problem: Problem) -> Mapping[str, Any]:
    if isinstance(answer, SimpleNamespace):
        return vars(answer)
    if isinstance(answer, Mapping):
        return answer
    raise ValueError(
        f"a rule must return a dict with some of {list(problem.decisions.fields)}, not {answer!r}"
    )
