"""Policies: what counts as one, and how to make one from named states and decisions."""

import copy
import functools
import reprlib
import warnings
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper
from numpy.typing import ArrayLike

from procuregym.envs.core.aliases import EnvLike
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import problem_of, visible_names

Decide: TypeAlias = Callable[[State], Decision]
"""A function from a batch of named states to a batch of named decisions. One that draws random
numbers has a method `seeded(seed)`, which gives a fresh copy for scoring to play."""

# A rule's state is whole where it is this near, in units of the observation: some 16 float32 steps.
WHOLE_WITHIN = 2e-6
_CHANGEABLE = (list, np.ndarray)


@runtime_checkable
class Policy(Protocol):
    """Anything with the `predict` of Stable-Baselines3.

    `predict` takes one observation or a batch, and returns the actions and a `state`. A policy with
    memory gets that state back in the next call, and `episode_start` tells it when to forget.

    Example:
        ```python
        policy: procuregym.Policy = procuregym.solve("OrderOrWait").policy
        action, state = policy.predict([0.0, 0.0])
        ```
    """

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
    ) -> tuple[Array, Any]:
        """Give the action for one observation, or the actions for a batch."""
        batch, just_one = self.problem.as_batch(observation)
        actions = self._act(batch)
        return (actions[0] if just_one else actions), None

    def __call__(self, observation: ArrayLike) -> Array:
        return self.predict(observation)[0]


class InformedPolicy(BatchPolicy):
    """A policy that acts on full observations. It remembers what the env hides in SB3's `state`."""

    is_optimal = False

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """Give the actions, and as the state the full observations, if the env hides a part."""
        problem = self.problem
        if not problem.hides or np.shape(observation)[-1:] == (problem.full_size,):
            return super().predict(observation)
        batch, just_one = problem.as_batch(observation)
        full = problem.recall(None if state is None else np.atleast_2d(state), batch, episode_start)
        actions = self._act(full)
        return (actions[0], full[0]) if just_one else (actions, full)

    def __call__(self, observation: ArrayLike) -> Array:
        actions, state = self.predict(observation)
        if state is not None:
            raise ValueError(
                f"this {self.problem.name} hides part of its state, so the policy must remember: "
                "use action, state = policy.predict(observation, state, episode_start)"
            )
        return actions


class DecisionPolicy(InformedPolicy):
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
    made_for, given = (each.model.parameters.to_keywords(complete=True) for each in (own, problem))
    changes = ", ".join(
        f"{name}={reprlib.repr(value)} (here {reprlib.repr(given[name])})"
        for name, value in made_for.items()
        if value != given[name]
    )
    sizes = [(each.observation_size, each.model.action_size) for each in (own, problem)]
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


def random_policy(env: EnvLike, seed: int = 0) -> BatchPolicy:
    """Make a policy that draws its actions uniformly from the action space.

    Args:
        env: An env, an id or a scenario file.
        seed: Fixes the draws.

    Example:
        ```python
        print(procuregym.evaluate(procuregym.random_policy("Assembly"), "Assembly").gap)
        ```
    """
    problem = problem_of(env)
    return BatchPolicy(problem, functools.partial(_draw, problem, np.random.default_rng(seed)))


def _draw(problem: Problem, rng: np.random.Generator, observations: Array) -> Array:
    if problem.menu is not None:
        return rng.integers(len(problem.menu), size=len(observations))
    return rng.uniform(-1, 1, (len(observations), problem.model.action_size)).astype(np.float32)


class Rule:
    """A plain function of one named state, as a policy. Made by `rule`."""

    def __init__(self, function: Callable[[State], Any], problem: Problem | None) -> None:
        self.function, self.problem = function, problem

    def bind(self, env: EnvLike) -> "Rule":
        """Give the same rule for an env, which tells it how to read observations."""
        return Rule(self.function, problem_of(env))

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """Give the action for one observation, or the actions for a batch."""
        problem = self.problem
        if problem is None:
            raise ValueError("outside evaluate and compare, a rule needs its env: rule(fn, env)")
        batch, just_one = problem.as_batch(observation)
        if batch.shape[1] < problem.full_size:
            batch = problem.recall(None, batch)
        states = problem.state_of(batch)
        answers = [
            _as_mapping(self.function(one), problem) for one in _shown(states, problem).rows()
        ]
        decisions = problem.decisions.split(problem.decisions.join_rows(answers))
        actions = problem.action_of(states, decisions)
        return (actions[0] if just_one else actions), None

    def __getstate__(self) -> dict[str, Any]:
        return {"function": CloudpickleWrapper(self.function), "problem": self.problem}  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        function, self.problem = state["function"], state["problem"]
        self.function = function.fn if isinstance(function, CloudpickleWrapper) else function


def rule(function: Callable[[State], Any], env: EnvLike | None = None) -> Rule:
    """Make a policy from a function of one named state that returns a named decision.

    Both are in natural units. The function gets its own copy of the state, without what the env
    hides, and it may remember earlier states.

    Args:
        function: Returns a dict or a `Decision`. A field that it leaves out is zero.
        env: Needed only to call `predict` yourself. `evaluate` and `compare` supply it.

    Example:
        ```python
        def late(state):
            return {"wait": state.time_left > 3, "quantity": 1.2 * state.forecast}


        print(procuregym.evaluate(procuregym.rule(late), "OrderOrWait", episodes=500).gap)
        ```
    """
    if not callable(function):
        raise TypeError(f"rule takes a function of one state, not {function!r}")
    return Rule(function, None if env is None else problem_of(env))


def _shown(states: State, problem: Problem) -> State:
    """A rule's own copy of what is visible, without the float32 rounding of whole numbers."""
    shown = State(**{name: np.array(values) for name, values in vars(states).items()})
    for name, field in problem.states.fields.items():
        if field.dtype is float:
            values = getattr(shown, name)
            whole = np.rint(values) + 0.0  # never minus zero
            unit = np.abs(values) * np.maximum(field.scale, 1) if field.log else field.scale
            near = np.abs(values - whole) <= WHOLE_WITHIN * (unit + np.abs(values) / 8)
            np.copyto(values, whole, where=near)
    if problem.stack is None:
        vars(shown).update({k: np.array(v) for k, v in problem.model.derived(shown).items()})
    if problem.hides:
        return State(**{name: getattr(shown, name) for name in visible_names(problem)})
    return shown


def _as_mapping(answer: Any, problem: Problem) -> Mapping[str, Any]:
    """A copy, since a rule may fill the same dict or array again for the next state."""
    named = vars(answer) if isinstance(answer, SimpleNamespace) else answer
    if isinstance(named, Mapping):
        return {k: copy.copy(v) if isinstance(v, _CHANGEABLE) else v for k, v in named.items()}
    raise ValueError(
        f"a rule must return a dict with some of {list(problem.decisions.fields)}, not {answer!r}"
    )
