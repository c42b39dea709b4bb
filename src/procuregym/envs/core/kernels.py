"""The compiled loops over lanes, written once and specialised to each model's dynamics."""

import functools
import math
from collections.abc import Callable, Sequence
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
def _list_lanes(flags: Flags, wanted: bool, scratch: Array) -> int:
    """List and count lanes without a branch, which the processor would often guess wrong."""
    count = 0
    for lane in range(len(flags)):
        scratch[count] = lane
        count += flags[lane] == wanted
    return count


@lane_function
def _observe(scaling: Floats, states: Floats, observations: Observations, lanes: Array) -> None:
    for k in range(states.shape[1]):
        center, inverse_scale = scaling[k, CENTER], scaling[k, INVERSE_SCALE]
        is_log, low, high = scaling[k, IS_LOG] != 0, scaling[k, LOW], scaling[k, HIGH]
        for lane in lanes:
            value = states[lane, k]
            # At the center both offsets are zero, and episodes often start there: skip the log.
            offset = math.log(value / center) if is_log and value != center else value - center
            observations[lane, k] = min(max(offset * inverse_scale, low), high)


@lane_function
def _clear(values: Floats) -> None:
    for k in range(len(values)):
        values[k] = 0.0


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
        scratch: Array,
        chosen: Flags,
        draws_scenario: bool,
    ) -> None:
        """Start a new episode in the chosen lanes."""
        lanes = scratch[: _list_lanes(chosen, True, scratch)]
        for lane in lanes:
            if draws_scenario:
                counter = counters[lane]
                counter[EPISODE] += np.uint64(1)
                counter[STREAM] = scramble(scramble(counter[KEY]) + counter[EPISODE] * STRIDE)
                sample(constants, counter[STREAM:], scenarios[lane])
            _clear(states[lane])
            start(constants, scenarios[lane], states[lane])
            ended[lane] = False
        _observe(scaling, states, observations, lanes)

    @kernel
    def step(
        constants: Any,
        scaling: Floats,
        scenarios: Floats,
        states: Floats,
        observations: Observations,
        ended: Flags,
        scratch: Array,
        actions: Floats,
        decisions: Floats,
        cash: Floats,
        rewards: Floats,
        skips_ended: bool,
    ) -> int:
        """Step every running lane, or none if anything is wrong.

        Many short loops beat one long one: the processor overlaps their lanes.
        """
        lanes = scratch[: _list_lanes(ended, False, scratch)]
        entries = actions.reshape(actions.size)
        finite = True
        for k in range(len(entries)):
            finite &= math.isfinite(entries[k])
        if not skips_ended and len(lanes) < len(states):
            return ALREADY_ENDED
        if not finite:
            return NOT_FINITE
        for k in range(len(entries)):
            entries[k] = min(max(entries[k], -1.0), 1.0)

        _clear(decisions.reshape(decisions.size))
        _clear(cash.reshape(cash.size))
        for lane in lanes:
            decode(constants, states[lane], actions[lane], decisions[lane])
        for lane in lanes:
            ended[lane] = transition(
                constants, scenarios[lane], states[lane], decisions[lane], cash[:, lane]
            )
        _observe(scaling, states, observations, lanes)
        _clear(rewards)
        for flow in range(len(cash)):
            for lane in range(len(rewards)):
                rewards[lane] += cash[flow, lane]
        return STEPPED

    @kernel
    def decode_all(constants: Any, states: Floats, actions: Floats, decisions: Floats) -> None:
        for lane in range(len(states)):
            decode(constants, states[lane], actions[lane], decisions[lane])

    return Kernels(reset, step, decode_all)


def bind(kernel: Any, *arguments: Any, any_strides: Sequence[Array]) -> Callable[[], Any]:
    """Fix a kernel's arguments, and skip the type dispatch that would cost more than a step.

    One compilation serves every memory layout of the arguments in `any_strides`.
    """
    if hasattr(kernel, "compile"):  # NUMBA_DISABLE_JIT=1 leaves a plain function, for debugging
        types = {id(each): numba.typeof(each) for each in arguments}
        types |= {id(each): types[id(each)].copy(layout="A") for each in any_strides}
        kernel = kernel.compile(tuple(types[id(each)] for each in arguments))
    return functools.partial(kernel, *arguments)
