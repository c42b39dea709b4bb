"""The dynamics of SecondOrder, one lane at a time."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.sampling import draw, gamma
from procuregym.envs.second_order.learning import poisson


class Constants(NamedTuple):
    periods: int
    lead_time: int
    first_chance: int
    last_chance: int
    lost_sale_cost: float
    disposal_cost: float
    position_limit: float
    whole_units: bool
    learns: bool
    rate_shape: float
    laws: Floats
    calendar: Floats
    """A row for each period, from 0 (before the season) to `periods + 1` (after it)."""


UNIT_COST, HOLDING_COST, BACKORDER_COST, LAW, DEMAND_LEFT, SPREAD = range(6)  # calendar
MEAN, EXPECTED_SEEN = range(6, 8)  # calendar, at a rate of one; period 0's mean is the signal's
SIGNAL = -1  # the scenario's last entry, after the demands


class Known(IntEnum):
    PERIOD, IN_SEASON, INVENTORY, UNITS_SEEN = range(4)  # the last only when learning


class Chosen(IntEnum):
    WAIT, QUANTITY = range(2)


class Cash(IntEnum):
    PURCHASE, HOLDING, BACKORDERS, LOST_SALES, DISPOSAL = range(5)


@lane_function
def _draw_from(c: Constants, stream: Stream, scenario: Floats, now: int, seen: float) -> None:
    """Draw all that is still unknown at the start of a period, given the units seen so far."""
    if c.learns:
        exposure = c.rate_shape + c.calendar[now, EXPECTED_SEEN]
        rate = gamma(c.rate_shape + seen, stream) / exposure
        for period in range(max(now, 1), c.periods + 1):
            scenario[period - 1] = poisson(rate * c.calendar[period, MEAN], stream)
        if now == 0:
            scenario[SIGNAL] = poisson(rate * c.calendar[0, MEAN], stream)
    else:
        for period in range(max(now, 1), c.periods + 1):
            scenario[period - 1] = draw(c.laws[int(c.calendar[period, LAW])], stream)


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    _draw_from(c, stream, scenario, 0, 0.0)


@lane_function
def redraw(c: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    seen = state[Known.UNITS_SEEN] if c.learns else 0.0
    _draw_from(c, stream, scenario, int(state[Known.PERIOD]), seen)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    """Period 0 with no stock, which is all zeros."""


@lane_function
def believed_rate(c: Constants, period: Any, units_seen: Any) -> Any:
    """The mean of the rate's posterior, for one state or a batch."""
    return (c.rate_shape + units_seen) / (c.rate_shape + c.calendar[period, EXPECTED_SEEN])


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    timing, size, period = action[0], action[1], int(state[Known.PERIOD])
    if 0 < period < c.last_chance and (timing <= 0 or period < c.first_chance):
        decision[Chosen.WAIT] = True
        return
    rate = believed_rate(c, period, state[Known.UNITS_SEEN]) if c.learns else 1.0
    expected, spread = rate * c.calendar[period, DEMAND_LEFT], c.calendar[period, SPREAD]
    room = expected if size < 0 else c.position_limit * max(rate, 1.0) - expected
    offset = spread * (math.exp(abs(size) * math.log(1 + room / spread)) - 1)
    position = 0.0 if size == -1 else max(expected + math.copysign(offset, size), 0.0)
    if c.whole_units:
        position = np.rint(position)
    decision[Chosen.QUANTITY] = max(position - state[Known.INVENTORY], 0.0)


@lane_function
def _charge_stock(c: Constants, period: int, inventory: float, cash: Floats) -> None:
    cash[Cash.HOLDING] -= c.calendar[period, HOLDING_COST] * max(inventory, 0.0)
    cash[Cash.BACKORDERS] -= c.calendar[period, BACKORDER_COST] * max(-inventory, 0.0)


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    now, quantity = int(state[Known.PERIOD]), decision[Chosen.QUANTITY]
    cash[Cash.PURCHASE] -= c.calendar[now, UNIT_COST] * quantity
    if now == 0:
        state[Known.PERIOD], state[Known.IN_SEASON], state[Known.INVENTORY] = 1, True, quantity
        if c.learns:
            state[Known.UNITS_SEEN] = scenario[SIGNAL]
        return False
    if decision[Chosen.WAIT]:
        state[Known.INVENTORY] -= scenario[now - 1]
        state[Known.PERIOD] += 1
        if c.learns:
            state[Known.UNITS_SEEN] += scenario[now - 1]
        _charge_stock(c, now, state[Known.INVENTORY], cash)
        return False

    # Nothing is left to decide, so the rest of the season plays out.
    position = state[Known.INVENTORY] + quantity
    for period in range(now, c.periods + 1):
        demand = scenario[period - 1]
        accepted = min(demand, position)
        position -= accepted
        cash[Cash.LOST_SALES] -= c.lost_sale_cost * (demand - accepted)
        on_order = quantity if period < now + c.lead_time else 0.0
        _charge_stock(c, period, position - on_order, cash)
    cash[Cash.DISPOSAL] -= c.disposal_cost * position
    return True
