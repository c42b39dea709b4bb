"""The dynamics of StagedOrders, one lane at a time."""

import math
from enum import IntEnum
from typing import NamedTuple

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.order_or_wait.forecast import draw_delay, log_revision

LEAST_USUAL_SHARE = 0.25
"""An action of 0 orders what the forecast still lacks, and at least this share of the forecast."""


class Constants(NamedTuple):
    max_orders: int
    periods: int
    horizon: float
    lead_time: float
    price: float
    unit_cost: float
    salvage: float
    holding_cost: float
    tardiness_cost: float
    delay_probability: float
    delay: Floats
    demand_mean: float
    revision_sds: Floats
    order_limit: float


class Drawn(IntEnum):
    """The log revisions follow the `max_orders` delays."""

    DEMAND, DELAYS = range(2)


class Known(IntEnum):
    """The order sizes follow the `max_orders` order epochs."""

    EPOCH, FORECAST, ORDERS_LEFT, SUPPLY_SHARE, ORDER_EPOCHS = range(5)


class Chosen(IntEnum):
    WAIT, QUANTITY = range(2)


class Cash(IntEnum):
    SALES, SALVAGE, PURCHASE, HOLDING, TARDINESS = range(5)


@lane_function
def _size_of(c: Constants, order: int) -> int:
    """Where the state has an order's size."""
    return Known.ORDER_EPOCHS + c.max_orders + order


@lane_function
def _ordered(c: Constants, state: Floats) -> float:
    total = 0.0
    for order in range(c.max_orders):
        total += state[_size_of(c, order)]
    return total


@lane_function
def _draw_from(c: Constants, epoch: int, forecast: float, stream: Stream, scenario: Floats) -> None:
    """Draw the revisions still to come, and every delay: none shows before the episode's end."""
    total = log_revision(c.revision_sds[c.periods], stream)  # what only the season reveals
    for later in range(epoch, c.periods):
        revision = log_revision(c.revision_sds[later], stream)
        scenario[Drawn.DELAYS + c.max_orders + later] = revision
        total += revision
    scenario[Drawn.DEMAND] = forecast * math.exp(total)
    for order in range(c.max_orders):
        scenario[Drawn.DELAYS + order] = draw_delay(c.delay_probability, c.delay, stream)


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    _draw_from(c, 0, c.demand_mean, stream, scenario)


@lane_function
def redraw(c: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    _draw_from(c, int(state[Known.EPOCH]), state[Known.FORECAST], stream, scenario)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[Known.FORECAST] = c.demand_mean
    state[Known.ORDERS_LEFT] = c.max_orders


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    timing, size, forecast = action[0], action[1], state[Known.FORECAST]
    if timing <= 0 or size <= -1:
        decision[Chosen.WAIT] = True
        return
    usual = max(forecast - _ordered(c, state), LEAST_USUAL_SHARE * forecast)
    if size <= 0:
        decision[Chosen.QUANTITY] = usual * (1 + size)
    else:
        largest = c.order_limit * max(forecast, c.demand_mean)
        decision[Chosen.QUANTITY] = usual * math.exp(size * math.log(largest / usual))


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    epoch = int(state[Known.EPOCH])
    if not decision[Chosen.WAIT]:
        order = c.max_orders - int(state[Known.ORDERS_LEFT])
        state[Known.ORDER_EPOCHS + order] = epoch
        state[_size_of(c, order)] = decision[Chosen.QUANTITY]
        state[Known.ORDERS_LEFT] -= 1
        cash[Cash.PURCHASE] -= c.unit_cost * decision[Chosen.QUANTITY]

    ends = bool(epoch == c.periods or state[Known.ORDERS_LEFT] == 0)
    if ends:
        _settle(c, scenario, state, cash)
    else:
        state[Known.FORECAST] *= math.exp(scenario[Drawn.DELAYS + c.max_orders + epoch])
        state[Known.EPOCH] += 1
    ordered = _ordered(c, state)
    state[Known.SUPPLY_SHARE] = ordered / (ordered + state[Known.FORECAST])
    return ends


@lane_function
def _settle(c: Constants, scenario: Floats, state: Floats, cash: Floats) -> None:
    """Serve demand from the orders in the sequence in which they were placed."""
    unserved = scenario[Drawn.DEMAND]
    for order in range(c.max_orders - int(state[Known.ORDERS_LEFT])):
        quantity = state[_size_of(c, order)]
        placed = state[Known.ORDER_EPOCHS + order] * c.horizon / c.periods
        lateness = placed + c.lead_time + scenario[Drawn.DELAYS + order] - c.horizon
        sold = min(quantity, unserved)
        unserved -= sold
        cash[Cash.SALES] += c.price * sold
        cash[Cash.SALVAGE] += c.salvage * (quantity - sold)
        cash[Cash.HOLDING] -= c.holding_cost * max(-lateness, 0.0) * quantity
        cash[Cash.TARDINESS] -= c.tardiness_cost * max(lateness, 0.0) * sold
