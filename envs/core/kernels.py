"""The compiled loops over lanes, written once and specialised to each model's dynamics."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from procuregym.envs.core.arrays import Array, Flags, Floats, Observations
from procuregym.envs.core.jit import LANE_OPTIONS, compiled, lane_function, source_digest
from procuregym.envs.core.model import Dynamics
from procuregym.envs.core.sampling import STRIDE, scramble

# Columns of the table that turns a state into an observation, which has a row per entry.
CENTER, INVERSE_SCALE, IS_LOG, LOW, HIGH = range(5)
# Columns of the counters that fix a lane's scenarios.
KEY, EPISODE, STREAM = range(3)
# What a step reports.
STEPPED, NOT_FINITE, ALREADY_ENDED = range(3)


class Kernels(NamedTuple):
    reset: Any
    step: Any
    decode: Any


@lane_function
def _observe(scaling: Floats, state: Floats, observation: Observations) -> None:
    for k in range(len(state)):
        if scaling[k, IS_LOG]:
            offset = math.log(state[k] / scaling[k, CENTER])
        else:
            offset = state[k] - scaling[k, CENTER]
        scaled = offset * scaling[k, INVERSE_SCALE]
        observation[k] = min(max(scaled, scaling[k, LOW]), scaling[k, HIGH])


@lane_function
def _clear(values: Floats) -> None:
    for k in range(len(values)):
        values[k] = 0.0


@lane_function
def _clip(action: Floats) -> None:
    for k in range(len(action)):
        action[k] = min(max(action[k], -1.0), 1.0)


@functools.cache
def kernels_for(dynamics: Dynamics) -> Kernels:
    sample, start, decode, transition = dynamics
    digest = source_digest([*dynamics, _observe, scramble, compiled])

    def kernel(function: Callable[..., Any]) -> Any:
        # Numba names cache files and symbols after the function, so no two models may share one.
        owner = transition.__module__.replace(".", "_")
        function.__qualname__ = f"{owner}_{transition.__name__}_{function.__name__}_{digest}"
        if digest is None:
            return numba.njit(**LANE_OPTIONS)(function)
        return compiled(function, **LANE_OPTIONS)

    @kernel
    def reset(
        constants: Any,
        scaling: Floats,
        counters: Array,
        scenarios: Floats,
        states: Floats,
        observations: Observations,
        ended: Flags,
        chosen: Flags,
        draws_scenario: bool,
    ) -> None:
        """Start a new episode in the chosen lanes."""
        for lane in range(len(states)):
            if not chosen[lane]:
                continue
            if draws_scenario:
                counter = counters[lane]
                counter[EPISODE] += np.uint64(1)
                counter[STREAM] = scramble(scramble(counter[KEY]) + counter[EPISODE] * STRIDE)
                sample(constants, counter[STREAM:], scenarios[lane])
            _clear(states[lane])
            start(constants, scenarios[lane], states[lane])
            _observe(scaling, states[lane], observations[lane])
            ended[lane] = False

    @kernel
    def step(
        constants: Any,
        scaling: Floats,
        scenarios: Floats,
        states: Floats,
        observations: Observations,
        ended: Flags,
        actions: Floats,
        decision: Floats,
        cash: Floats,
        rewards: Floats,
        skips_ended: bool,
    ) -> int:
        """Step every running lane, or none if anything is wrong."""
        for lane in range(len(states)):
            if ended[lane] and not skips_ended:
                return ALREADY_ENDED
            for k in range(actions.shape[1]):
                if not math.isfinite(actions[lane, k]):
                    return NOT_FINITE
        for lane in range(len(states)):
            flows = cash[:, lane]
            _clear(flows)
            if not ended[lane]:
                _clip(actions[lane])
                _clear(decision)
                decode(constants, states[lane], actions[lane], decision)
                ended[lane] = transition(constants, scenarios[lane], states[lane], decision, flows)
                _observe(scaling, states[lane], observations[lane])
            reward = 0.0
            for k in range(len(flows)):
                reward += flows[k]
            rewards[lane] = reward
        return STEPPED

    @kernel
    def decode_all(constants: Any, states: Floats, actions: Floats, decisions: Floats) -> None:
        for lane in range(len(states)):
            decode(constants, states[lane], actions[lane], decisions[lane])

    return Kernels(reset, step, decode_all)


def bind(kernel: Any, *arguments: Any) -> Callable[[], Any]:
    """Fix a kernel's arguments, and skip the type dispatch that would cost more than a step."""
    if hasattr(kernel, "compile"):  # NUMBA_DISABLE_JIT=1 leaves a plain function, for debugging
        kernel = kernel.compile(tuple(map(numba.typeof, arguments)))
    return functools.partial(kernel, *arguments)
