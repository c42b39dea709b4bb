"""The dynamics of OutwardProcessing, one lane at a time."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.sampling import normal
from procuregym.envs.trade_quota import (
    LEAST_RANGE,
    ORDERING,
    SHIPPING,
    SeasonCash,
    quantity_for,
    sell,
)

# No fractile that a float can tell from 1 lies this many standard deviations above the mean.
FARTHEST_FRACTILE = 9.0
# Quantities are never scaled to less than this share of mean demand.
LEAST_ANCHOR = 0.1


class Constants(NamedTuple):
    direct: bool
    price: float
    shortage_cost: float
    order_cost: float
    home_cost: float
    lcc_salvage: float
    home_salvage: float
    home_share: float
    demand_mean: float
    revision_sd: float
    residual_sd: float
    order_anchor: float
    order_limit: float
    least_supply_anchor: float
    supply_per_stock: float


class Drawn(IntEnum):
    FORECAST, DEMAND = range(2)


class Known(IntEnum):
    STAGE, LCC_STOCK, FORECAST = range(3)


class Chosen(IntEnum):
    ORDER, HOME_PRODUCTION, SHIPMENT = range(3)


class Cash(IntEnum):
    PRODUCTION = len(SeasonCash)


@lane_function
def _demand_given(c: Constants, forecast: float, stream: Stream) -> float:
    return max(forecast + c.residual_sd * normal(stream), 0.0)


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    scenario[Drawn.FORECAST] = c.demand_mean + c.revision_sd * normal(stream)
    scenario[Drawn.DEMAND] = _demand_given(c, scenario[Drawn.FORECAST], stream)


@lane_function
def redraw(c: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    if state[Known.STAGE] == ORDERING:
        sample(c, stream, scenario)
    else:
        scenario[Drawn.DEMAND] = _demand_given(c, state[Known.FORECAST], stream)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[Known.FORECAST] = c.demand_mean


@lane_function
def supply_range(c: Constants, stock: Any, forecast: Any) -> tuple[Any, Any]:
    """The supply that actions of 0 and 1 ask for, in one state or a batch."""
    anchor = np.maximum(forecast, c.least_supply_anchor)
    for_demand = np.maximum(LEAST_RANGE * anchor, anchor + FARTHEST_FRACTILE * c.residual_sd)
    return anchor, np.maximum(for_demand, c.supply_per_stock * stock)


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    if state[Known.STAGE] == ORDERING:
        decision[Chosen.ORDER] = quantity_for(action[0], c.order_anchor, c.order_limit)
        return
    anchor, limit = supply_range(c, state[Known.LCC_STOCK], state[Known.FORECAST])
    supply = quantity_for(action[0], anchor, limit)
    if c.direct:
        allowed = min(state[Known.LCC_STOCK], (1 - c.home_share) * supply)
        decision[Chosen.SHIPMENT] = allowed * (1 + action[1]) / 2
    decision[Chosen.HOME_PRODUCTION] = supply - decision[Chosen.SHIPMENT]


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    if state[Known.STAGE] == ORDERING:
        supply = decision[Chosen.ORDER]
        cash[SeasonCash.PURCHASE] -= c.order_cost * supply
        if c.direct:
            state[Known.STAGE], state[Known.LCC_STOCK] = SHIPPING, supply
            state[Known.FORECAST] = scenario[Drawn.FORECAST]
            return False
    else:
        supply = decision[Chosen.HOME_PRODUCTION] + decision[Chosen.SHIPMENT]
        cash[Cash.PRODUCTION] -= c.home_cost * decision[Chosen.HOME_PRODUCTION]
        cash[SeasonCash.SALVAGE] += c.lcc_salvage * (
            state[Known.LCC_STOCK] - decision[Chosen.SHIPMENT]
        )
    sell(supply, scenario[Drawn.DEMAND], c.price, c.shortage_cost, c.home_salvage, cash)
    return True
