"""Decide how a policy plays, so that it scores what a plain loop over the same env would show."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from procuregym.baselines.policy import BatchPolicy, Rule
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem
from procuregym.envs.lookup import problem_of
from procuregym.envs.wrapping import Effect, Wrapper, has_workers, layers, names_of, wrappers_of
from procuregym.scoring.actors import Actor, Move, Player, actor
from procuregym.scoring.borrowing import bare_env, borrowed
from procuregym.scoring.live import Live
from procuregym.scoring.memory import Memory, is_plain
from procuregym.scoring.rollout import Episodes

# A policy that holds the env and mentions one of these needs that very env to be played.
_LOOKS_AT_THE_EPISODE = {
    *("state", "scenario", "instance", "fork", "deepcopy", "render"),
    *("action_masks", "get_action_masks", "get_wrapper_attr", "get_attr", "env_method", "call"),
}


class Entrant:
    """A policy with the way in which it is to play. What cannot be scored is refused at once."""

    def __init__(self, policy: Any, env: Any, problem: Problem, seed: int) -> None:
        self.actor, self._problem, self._seed = actor(policy, problem, seed), problem, seed
        self._env: Any = None
        self._wrappers = wrappers_of(env, problem)
        self._skipped: list[Wrapper] = []
        self._memory = None if is_plain(self.actor.policy) else Memory(self.actor.policy)
        acts_on_bare_env = isinstance(policy, str) or isinstance(self.actor.policy, Rule)
        _require_whole_episodes(self._wrappers, problem, acts_on_bare_env)
        looks = self._looks_at(env)
        if acts_on_bare_env:
            self._wrappers = []
            if looks and isinstance(env, gymnasium.Env):
                self._env = env.unwrapped
            return

        env = self._with_training_wrappers(env)
        felt = _felt(self._wrappers)
        if [each.effect for each in felt] == [Effect.NORMALIZES] and not looks:
            self.actor.normalizer = felt[0].layer
        elif felt or looks:
            self._require_playable(env, looks)
            self._env = env
            self._skipped += _having(self._wrappers, Effect.RECORDS)

    @property
    def needs_env(self) -> bool:
        """Whether the policy must play on the user's env, and not on lanes of its own."""
        return self._env is not None

    @property
    def sees_bare_env(self) -> bool:
        return self._env is None and self.actor.normalizer is None

    def play(self, roll_out: Callable[[Player], Episodes]) -> Episodes:
        """Give a roll-out the player that suits the policy."""
        problem, culprit = self._problem, names_of(self._wrappers)
        if self._env is not None:
            shared = {} if self._memory is None else self._memory.objects
            with borrowed(self._env, problem, self._skipped, shared):
                return roll_out(Live(self.actor, self._env, problem, self._seed, culprit))
        if self._memory is None:
            return roll_out(self.actor)
        watched = _Watched(self.actor)
        alone = Live(watched, bare_env(self.actor.seen_as or problem), problem, self._seed, culprit)
        if watched.passes_trial(alone, 3 if problem.model.max_steps <= 100 else 2):
            with contextlib.suppress(_NotForBatchesError):
                return roll_out(watched)
        watched.memory = None
        return roll_out(alone)

    def _looks_at(self, env: Any) -> bool:
        if self._memory is None or not hasattr(env, "reset"):
            return False
        held = self._memory.objects
        if any(id(each.layer) in held for each in self._wrappers if each.layer is not None):
            return True
        holds_env = any(id(layer) in held for layer in layers(env))
        return holds_env and bool(self._memory.names & _LOOKS_AT_THE_EPISODE)

    def _with_training_wrappers(self, env: Any) -> Any:
        """The env to play on: an SB3 model's own, if only that has the wrappers that it knows."""
        self.actor.normalizer = None
        own_env = getattr(self.actor.policy, "get_env", lambda: None)()
        if not hasattr(own_env, "step_wait"):
            return env
        if any(has_workers(layer) and layer.closed for layer in layers(own_env)):
            warnings.warn(
                "the workers that this model trained on are closed, so wrappers in them cannot be "
                "seen. If it had any, score it on an env that has them too",
                stacklevel=2,
            )
        own, given = wrappers_of(own_env, self._problem), _felt(self._wrappers)
        lacking = [each for each in _felt(own) if each.name not in {w.name for w in given}]
        if not lacking:
            return env
        if lacking == _felt(own)[:1] and lacking[0].effect is Effect.NORMALIZES:
            self.actor.normalizer = lacking[0].layer
            return env
        if given or not _is_for(own_env, self._problem):
            raise ValueError(
                f"this model trained behind {names_of(lacking)}, which the env to score on lacks. "
                "Pass an env that has it. To score without it, pass a function: "
                "lambda observations: model.predict(observations, deterministic=True)[0]"
            )
        self._wrappers, self._skipped = own, _having(own, Effect.LIMITS)
        return own_env

    def _require_playable(self, env: Any, looks: bool) -> None:
        away = [each for each in self._wrappers if each.layer is None]
        if _felt(away) or _having(away, Effect.REWARDS):
            raise ValueError(
                f"{names_of(away)} is in a worker process, where it cannot be played through. "
                "Pass the function that builds one wrapped env, or use a vector in this process"
            )
        if looks and any(map(has_workers, layers(env))):
            raise ValueError(
                "this policy looks at envs in worker processes, which scoring does not step: "
                "use a vector in this process"
            )
        policy, space = self.actor.policy, getattr(env, "single_observation_space", None)
        shape = (env.observation_space if space is None else space).shape
        if isinstance(policy, BatchPolicy) and shape != (self._problem.observation_size,):
            raise ValueError(
                f"this policy is for the bare env, and {names_of(_felt(self._wrappers))} changes "
                'the shape of observations. A name such as "optimal" acts on the bare env'
            )


def _having(wrappers: list[Wrapper], *effects: Effect) -> list[Wrapper]:
    return [each for each in wrappers if each.effect in effects]


def _felt(wrappers: list[Wrapper]) -> list[Wrapper]:
    """Those that may change what a policy sees or does."""
    return _having(wrappers, Effect.UNKNOWN, Effect.NORMALIZES)


def _is_for(env: Any, problem: Problem) -> bool:
    if any(has_workers(layer) and layer.closed for layer in layers(env)):
        return False
    try:
        own = problem_of(env)
    except (TypeError, ValueError):
        return False
    return (own.name, own.keywords()) == (problem.name, problem.keywords())


def _require_whole_episodes(wrappers: list[Wrapper], problem: Problem, is_bare: bool) -> None:
    """A limit outside an unknown wrapper may count longer steps, so only playing can tell."""
    for place, wrapper in enumerate(wrappers):
        counts_bare_steps = is_bare or not _having(wrappers[place:], Effect.UNKNOWN)
        if wrapper.effect is Effect.LIMITS and counts_bare_steps:
            model = problem.model
            raise ValueError(
                f"{wrapper.name} cuts episodes short, and the optimum is that of whole ones. "
                f"Leave max_episode_steps out, or make it at least {model.max_steps}"
                + (". For shorter episodes, change the env's periods" if model.continuing else "")
            )


class _NotForBatchesError(Exception):
    """The policy has turned out to need one episode at a time."""


class _Watched(Actor):
    """An actor that may have a memory of its own, and plays in batches while it shows none."""

    def __init__(self, plain: Actor) -> None:
        super().__init__(plain.policy, plain.normalizer, plain.seen_as)
        self.is_shareable = False
        self.memory: Memory | None = None
        self._remembers = self._works_alone = False
        self._expected: Floats = np.zeros(0)

    def act(self, *arguments: Any) -> tuple[Any, Any]:
        answer = super().act(*arguments)
        if self.memory is not None and not self._remembers:
            self._remembers = self.memory.has_changed()
        return answer

    def passes_trial(self, alone: Live, episodes: int) -> bool:
        """Play the first episodes alone. They count, if the policy must go on that way."""
        before = Memory(self.policy)
        try:
            alone.play(0, 1)  # unwatched, so that it may load or cache what it needs
            self.memory = Memory(self.policy)
            actions = alone.play(0, episodes)
        except Exception:  # if it fails on batches too, that error is the one to show
            if self._remembers or before.has_changed():
                raise
            before.rewind()
            self.memory = None
            return True
        if self._remembers:
            return False
        self._works_alone = True
        if not before.has_drawn():
            self._expected = actions.copy()
        before.rewind()
        return True

    def begin(self, lanes: Lanes, first: int) -> Move:
        unchecked, expected = super().begin(lanes, first), self._expected[first:]

        def move(step: int, running: Array | slice) -> Array:
            try:
                actions = unchecked(step, running)
            except Exception as error:
                raise _NotForBatchesError from error
            # This also finds a memory that cannot be seen, such as one in compiled code.
            tried = np.flatnonzero(~lanes.ended[: len(expected)])
            taken = np.clip(actions[: len(tried)], -1, 1)
            differs = len(tried) and not np.allclose(taken, expected[tried, step], atol=1e-4)
            if self._remembers or differs:
                raise _NotForBatchesError
            return actions

        return move if self._works_alone else unchecked
