"""The dynamics of Assembly, one lane at a time."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.sampling import draw


class Constants(NamedTuple):
    components: int
    price: float
    first_forecast: float
    order_limit: float
    stages: Floats
    """A row per component: three columns, then its adjustment's packed law."""
    shortage_cost: float = 0.0
    kit_salvages: Floats = np.zeros(1)
    """What one each of the first k components fetches, for k from 0 to all."""


UNIT_COST, MEAN_ADJUSTMENT, SPREAD, LAW = range(4)  # stages

# The action's scale is at least this share of its range, which keeps float32 precise at the ends.
FINEST = 0.1


class Known(IntEnum):
    STAGE, FORECAST, SMALLEST_ORDER = range(3)


class Chosen(IntEnum):
    QUANTITY = 0


class Cash(IntEnum):
    SALES, PURCHASE = range(2)


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    for k in range(c.components):
        scenario[k] = draw(c.stages[k, LAW:], stream)


@lane_function
def redraw(c: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    for k in range(int(state[Known.STAGE]), c.components):
        scenario[k] = draw(c.stages[k, LAW:], stream)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[Known.FORECAST] = c.first_forecast
    state[Known.SMALLEST_ORDER] = c.order_limit


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    center, cap = max(state[Known.FORECAST], 0.0), state[Known.SMALLEST_ORDER]
    spread = c.stages[min(int(state[Known.STAGE]), c.components - 1), SPREAD]
    room = center if action[0] < 0 else max(cap - center, 3 * spread)
    size, slope = abs(action[0]), max(spread, FINEST * room)
    share = size * slope / (size * slope + (1 - size) * room) if room > 0 else 0.0
    decision[Chosen.QUANTITY] = min(center + math.copysign(share * room, action[0]), cap)


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    stage, quantity = int(state[Known.STAGE]), decision[Chosen.QUANTITY]
    cash[Cash.PURCHASE] -= c.stages[stage, UNIT_COST] * quantity
    state[Known.SMALLEST_ORDER] = min(state[Known.SMALLEST_ORDER], quantity)
    state[Known.FORECAST] += scenario[stage] - c.stages[stage, MEAN_ADJUSTMENT]
    state[Known.STAGE] += 1
    if stage + 1 < c.components:
        return False

    demand = max(state[Known.FORECAST], 0.0)
    cash[Cash.SALES] += c.price * min(state[Known.SMALLEST_ORDER], demand)
    return True
