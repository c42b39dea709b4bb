"""Episodes that run side by side. Every env, adapter and roll-out is a shell around these."""

import functools
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from gymnasium.error import ResetNeeded

from procuregym.envs.core import kernels
from procuregym.envs.core.arrays import Flags, Floats
from procuregym.envs.core.parameters import require_whole_number
from procuregym.envs.core.problem import Problem, require_finite
from procuregym.envs.core.sampling import STRIDE

MAX_BYTES = 4 * 2**30

# Seeds are kept apart by purpose, so no agent trains on a scenario that it is scored on.
PLAYING, TRAINING, VALIDATION, SCORING = range(4)


class NoEpisodeError(ResetNeeded, RuntimeError):
    """A step was asked of an episode that has ended or not begun."""


def root_key(seed: int | None, purpose: int) -> int:
    """The word from which all of a seed's scenarios follow. None draws one from the system."""
    if seed is not None:
        seed = require_whole_number("seed", seed, 0)
    return int(np.random.SeedSequence(seed, spawn_key=(purpose,)).generate_state(1, np.uint64)[0])


def _scenario_array(count: int, size: int) -> Floats:
    """A row per lane. Long ones are stored by column, so that a step reads neighbouring memory."""
    if size <= 16:
        return np.zeros((count, size))
    # The padding keeps the columns from competing for the same places in the processor's cache.
    return np.zeros((size, count + 8))[:, :count].T


class Lanes:
    """The arrays that the kernels work on. They are reused, so shells hand out copies."""

    def __init__(self, problem: Problem, count: int) -> None:
        model = problem.model
        count = require_whole_number("num_envs", count, 1, self.most(problem))
        self.problem, self.count = problem, count
        self.counters = np.zeros((count, 3), np.uint64)
        self.scenarios = _scenario_array(count, problem.scenarios.size)
        self.states = np.zeros((count, problem.states.size))
        self.observations = np.zeros((count, problem.states.size), np.float32)
        self.ended = np.ones(count, bool)
        self.chosen = np.ones(count, bool)
        self.actions = np.zeros((count, model.action_size))
        self.cash = np.zeros((len(model.cash_flows), count))
        self.rewards = np.zeros(count)
        self._bind()

    @staticmethod
    def most(problem: Problem) -> int:
        """How many lanes fit in the memory that one env may take."""
        words = problem.scenarios.size + 2 * problem.states.size + problem.model.action_size
        return MAX_BYTES // (8 * (words + len(problem.model.cash_flows) + 5))

    def _bind(self) -> None:
        model = self.problem.model
        reset, step, _ = kernels.kernels_for(model.dynamics)
        fixed = model.constants, self.problem.scaling
        scratch = np.zeros(self.count, np.uint32)  # unsigned indices need no check for wrapping
        episodes = self.scenarios, self.states, self.observations, self.ended, scratch
        decisions = np.zeros((self.count, self.problem.decisions.size))
        resetting = *fixed, self.counters, *episodes, self.chosen
        stepping = *fixed, *episodes, self.actions, decisions, self.cash, self.rewards
        bind = functools.partial(kernels.bind, any_strides=[self.scenarios])
        self.reset_chosen = bind(reset, *resetting, True)
        self._start_chosen = bind(reset, *resetting, False)
        self.step_all = bind(step, *stepping, False)
        self._step_running = bind(step, *stepping, True)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not callable(value)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies, because a loader such as joblib may hand over read-only memory.
        for name, value in state.items():
            setattr(self, name, np.array(value) if isinstance(value, np.ndarray) else value)
        self._bind()

    def keys(self, root: int, first_lane: int = 0) -> np.typing.NDArray[np.uint64]:
        """A key for each lane. It does not depend on how many lanes there are."""
        lanes = np.arange(first_lane, first_lane + self.count, dtype=np.uint64)
        return np.uint64(root) + lanes * STRIDE

    def seed(self, keys: Any, where: Any = slice(None)) -> None:
        """Put lanes at the start of the sequences of scenarios that these keys fix."""
        self.counters[where, kernels.KEY] = keys
        self.counters[where, kernels.EPISODE] = 0

    def reset(self, where: Flags | bool = True, scenario: Mapping[str, Any] | None = None) -> None:
        """Start new episodes, each on its lane's next scenario or else on the one given."""
        self.chosen[:] = where
        if scenario is None:
            self.reset_chosen()
        else:
            self.scenarios[self.chosen] = self.problem.scenarios.join_whole(scenario)
            self._start_chosen()

    def step(self, actions: Any, skip_ended: bool = False) -> None:
        self.actions[:] = self.problem.box_actions(actions, (self.count,))
        self.advance(skip_ended)

    def advance(self, skip_ended: bool) -> None:
        """Step with the actions that are already in `self.actions`."""
        status = self._step_running() if skip_ended else self.step_all()
        if status != kernels.STEPPED:
            self.refuse(status)

    def refuse(self, status: int) -> NoReturn:
        if status == kernels.NOT_FINITE:
            require_finite(self.actions)
        where = f" in lane {int(np.argmax(self.ended))}" if self.count > 1 else ""
        raise NoEpisodeError(f"the episode{where} has ended or not begun: call reset() first")
