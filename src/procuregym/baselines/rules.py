"""Policies from plain functions of one named state, in natural units."""

import copy
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper
from numpy.typing import ArrayLike

from procuregym.envs.core.aliases import EnvLike
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import State
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import problem_of, visible_names
from procuregym.envs.varied.problem import VariedProblem

# A rule's state is whole where it is this near, in units of the observation: some 16 float32 steps.
WHOLE_WITHIN = 2e-6
_CHANGEABLE = (list, np.ndarray)


class Rule:
    """A plain function of one named state, as a policy. Made by `rule`."""

    names: tuple[str, ...] | None = None
    """What the function is shown, if that is less than the env shows."""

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
            if isinstance(problem, VariedProblem) and not problem.show_parameters:
                raise ValueError(
                    "with show_parameters=False an observation does not tell its natural units, "
                    "so this rule works only in evaluate and compare"
                )
            batch = problem.recall(None, batch)
        states = problem.state_of(batch)
        shown = _shown(states, problem, self.names or visible_names(problem))
        answers = [_as_mapping(self.function(one), problem) for one in shown.rows()]
        decisions = problem.decisions.split(problem.decisions.join_rows(answers))
        actions = problem.action_of(states, decisions)
        return (actions[0] if just_one else actions), None

    def __getstate__(self) -> dict[str, Any]:
        return {"function": CloudpickleWrapper(self.function), "problem": self.problem}  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(state["function"], CloudpickleWrapper):
            vars(self)["function"] = state["function"].fn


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


def _shown(states: State, problem: Problem, names: tuple[str, ...]) -> State:
    """A rule's own copy of what is visible, without the float32 rounding of whole numbers."""
    shown = State(**{name: np.array(values) for name, values in vars(states).items()})
    for name, field in problem.states.fields.items():
        if field.dtype is float:
            values = getattr(shown, name)
            whole = np.rint(values) + 0.0  # never minus zero
            unit = np.abs(values) * np.maximum(field.scale, 1) if field.log else field.scale
            near = np.abs(values - whole) <= WHOLE_WITHIN * (unit + np.abs(values) / 8)
            np.copyto(values, whole, where=near)
    if isinstance(problem, VariedProblem):
        fields = {name: getattr(shown, name) for name in problem.states.fields}
        shown = problem.name_state(
            problem.states.join(fields, len(states.instance)), states.instance
        )
    else:
        vars(shown).update(problem.model.derived(shown))
    return State(**{name: np.array(getattr(shown, name)) for name in names})


def _as_mapping(answer: Any, problem: Problem) -> Mapping[str, Any]:
    """A copy, since a rule may fill the same dict or array again for the next state."""
    named = vars(answer) if isinstance(answer, SimpleNamespace) else answer
    if isinstance(named, Mapping):
        return {k: copy.copy(v) if isinstance(v, _CHANGEABLE) else v for k, v in named.items()}
    raise ValueError(
        f"a rule must return a dict with some of {list(problem.decisions.fields)}, not {answer!r}"
    )
