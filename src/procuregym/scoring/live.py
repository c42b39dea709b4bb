"""The slow path: the loop that a user would write, on the user's own env."""

from collections.abc import Iterator, Mapping
from typing import Any

import gymnasium
import numpy as np

from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.compat import AutoresetMode
from procuregym.envs.core.lanes import SCORING, Lanes, root_key
from procuregym.envs.core.problem import Problem
from procuregym.envs.wrapping import is_bare, layers
from procuregym.scoring.actors import Actor, Move, Player, Replay
from procuregym.scoring.tape import Tape


class Live(Player):
    """Plays the episodes on an env first, and then hands a roll-out the actions to replay."""

    most_lanes = 2_048

    def __init__(self, actor: Actor, env: Any, problem: Problem, seed: int, culprit: str) -> None:
        self._actor, self._env = actor, env
        cores = [layer for layer in layers(env) if is_bare(layer)]
        self._tape = Tape(problem, cores, root_key(seed, SCORING), culprit)
        self._masks_from = _mask_owner(env, problem) if actor.takes_masks else None
        seed %= 2**31  # for the wrappers' own random numbers. SB3 adds to it
        if hasattr(env, "step_wait") and not isinstance(env, gymnasium.vector.VectorEnv):
            self._loop = self._sb3_loop(seed)
        else:
            self._loop = (self._vector_loop if _is_vector(env) else self._single_loop)(seed)

    def play(self, first: int, count: int) -> Floats:
        """The actions of these episodes. None is played twice."""
        tape = self._tape
        tape.want(first, count)
        while tape.missing:
            next(self._loop)
        return tape.actions

    def begin(self, lanes: Lanes, first: int) -> Move:
        return Replay(self.play(first, lanes.count)).begin(lanes, 0)

    def _single_loop(self, seed: int | None) -> Iterator[None]:
        env, act, owner, ends = self._env, self._actor.act, self._masks_from, self._tape.ends
        at_start, later = np.ones(1, bool), np.zeros(1, bool)
        in_parts = isinstance(env.action_space, gymnasium.spaces.Tuple | gymnasium.spaces.Dict)
        while True:
            observation, seed = env.reset(seed=seed)[0], None
            state, starts, done = None, at_start, False
            while not done:
                masks = None if owner is None else np.asarray(owner.action_masks())[None]
                actions, state = act(_batch_of(observation), state, starts, masks)
                action = _only_row(actions, in_parts)
                observation, _, terminated, truncated, _ = env.step(action)
                starts, done = later, terminated or truncated
                if done and not ends[0]:
                    self._tape.refuse()
                yield
            ends[0] = False

    def _vector_loop(self, seed: int) -> Iterator[None]:
        env, state = self._env, None
        mode = getattr(env.unwrapped, "autoreset_mode", AutoresetMode.NEXT_STEP)
        observations = env.reset(seed=seed)[0]
        starts, done = np.ones(env.num_envs, bool), np.zeros(env.num_envs, bool)
        while True:
            actions, state = self._actor.act(observations, state, starts, self._vector_masks())
            observations, _, terminated, truncated, _ = env.step(_as_array(actions))
            resting, done = done, np.asarray(terminated | truncated)
            starts = resting if mode is AutoresetMode.NEXT_STEP else done
            self._require_whole(done)
            if mode is AutoresetMode.DISABLED and done.any():
                observations = env.reset(options={"reset_mask": done.copy()})[0]
            yield

    def _sb3_loop(self, seed: int) -> Iterator[None]:
        env, state = self._env, None
        env.seed(seed)
        observations, starts = env.reset(), np.ones(env.num_envs, bool)
        while True:
            actions, state = self._actor.act(observations, state, starts, self._vector_masks())
            observations, _, starts, _ = env.step(_as_array(actions))
            self._require_whole(starts)
            yield

    def _require_whole(self, done: Any) -> None:
        ends = self._tape.ends
        if len(ends) == len(done) and done.any():
            if not ends[done].all():
                self._tape.refuse()
            ends[done] = False

    def _vector_masks(self) -> Any:
        owner, env = self._masks_from, self._env
        if owner is None:
            return None
        if _is_vector(owner):
            return np.asarray(owner.action_masks())
        ask = getattr(env, "env_method", None) or env.unwrapped.call
        return np.stack(ask("action_masks"))


def _is_vector(env: Any) -> bool:
    return hasattr(env, "num_envs") and not isinstance(env, gymnasium.Env)


def _mask_owner(env: Any, problem: Problem) -> Any:
    """The outermost layer that has masks. Those of a bare env fit only its own menu."""
    for layer in layers(env):
        if "action_masks" in vars(layer) or hasattr(type(layer), "action_masks"):
            space = getattr(env, "single_action_space", env.action_space)
            fits = problem.menu is not None and space == problem.action_space()
            return layer if fits or not is_bare(layer) else None
    return None


def _batch_of(observation: Any) -> Any:
    if getattr(observation, "ndim", 0):
        return observation[None]
    if isinstance(observation, Mapping):
        return {name: _batch_of(part) for name, part in observation.items()}
    if isinstance(observation, tuple):
        return tuple(map(_batch_of, observation))
    return np.asarray(observation)[None]


def _only_row(actions: Any, in_parts: bool) -> Any:
    if in_parts and isinstance(actions, Mapping):
        return {name: _only_row(part, True) for name, part in actions.items()}
    if in_parts and isinstance(actions, tuple):
        return tuple(_only_row(part, True) for part in actions)
    batch = actions if hasattr(actions, "shape") else np.asarray(actions)
    if batch.shape[:1] != (1,):
        raise ValueError(
            "a policy must give a row of actions for each observation: it got a batch of one, "
            f"and gave shape {tuple(batch.shape)}"
        )
    return batch[0]


def _as_array(actions: Any) -> Any:
    return np.asarray(actions) if isinstance(actions, list) else actions
