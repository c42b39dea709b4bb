"""Avoid the quota by having a share of the work done at home, or in a quota-free country.

Outward processing in Wang (2007), "Essays on Supply Risk in Global Operations", §4.3.5 and §4.3.6.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pydantic

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.parameters import NonNegative, Positive, Probability
from procuregym.envs.core.sampling import normal
from procuregym.envs.distributions import Normal
from procuregym.envs.trade_quota import (
    CASH_FLOWS,
    LEAST_RANGE,
    ORDERING,
    PURCHASE,
    SALVAGE,
    SHIPPING,
    STAGE_FIELD,
    TradeParameters,
    action_for,
    order_limit,
    quantity_for,
    require_loss_on_surplus,
    sell,
)

# No fractile that a float can tell from 1 lies this many standard deviations above the mean.
FARTHEST_FRACTILE = 9.0
# Quantities are never scaled to less than this share of mean demand.
LEAST_ANCHOR = 0.1


class OutwardProcessingParameters(TradeParameters):
    strategy: Literal["direct", "indirect"] = "direct"
    home_cost: NonNegative = 1  # c₂
    home_share: Probability = 0.5  # α
    mcc_share: Probability = 0.4  # γ
    demand_mean: Positive = 100  # μ₀
    demand_sd: NonNegative = 30  # σ₀
    lead_time: Positive = 6  # T
    lead_time_gain: NonNegative = 1  # Δ_L

    @property
    def blended_cost(self) -> float:
        """The cost of a unit of which just the required share is made outside LCC."""
        if self.strategy == "direct":
            return self.home_share * self.home_cost + (1 - self.home_share) * self.lcc_cost
        return self.mcc_share * self.mcc_cost + (1 - self.mcc_share) * self.lcc_cost

    @pydantic.model_validator(mode="after")
    def _check_gain(self) -> Self:
        if self.lead_time_gain > self.lead_time:
            raise ValueError(
                f"lead_time_gain={self.lead_time_gain:g} must not exceed "
                f"lead_time={self.lead_time:g}"
            )
        return self

    @pydantic.model_validator(mode="after")
    def _check_salvage(self) -> Self:
        place = "home" if self.strategy == "direct" else "mcc"
        if self.strategy == "direct":
            require_loss_on_surplus("lcc_salvage", self.lcc_salvage, "lcc_cost", self.lcc_cost)
            require_loss_on_surplus("home_salvage", self.home_salvage, "home_cost", self.home_cost)
        blend = f"({place}_share * {place}_cost + (1 - {place}_share) * lcc_cost)"
        require_loss_on_surplus("home_salvage", self.home_salvage, blend, self.blended_cost)
        return self


# Dear home production that may wait for most of the news, and surplus that is worth more in LCC.
HARD = {
    "lcc_cost": 0.5,
    "lcc_salvage": 0.3,
    "home_salvage": 0.1,
    "home_cost": 1.6,
    "home_share": 0.25,
    "demand_sd": 50,
    "lead_time_gain": 4.5,
}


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


REVISED_FORECAST, DEMAND = range(2)  # scenario
STAGE, LCC_STOCK, FORECAST = range(3)  # state
ORDER, HOME_PRODUCTION, SHIPMENT = range(3)  # decision
PRODUCTION = len(CASH_FLOWS)  # cash


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    scenario[REVISED_FORECAST] = c.demand_mean + c.revision_sd * normal(stream)
    scenario[DEMAND] = max(scenario[REVISED_FORECAST] + c.residual_sd * normal(stream), 0.0)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[FORECAST] = c.demand_mean


@lane_function
def _supply_range(c: Constants, stock: Any, forecast: Any) -> tuple[Any, Any]:
    """The supply that actions of 0 and 1 ask for, in one state or a batch."""
    anchor = np.maximum(forecast, c.least_supply_anchor)
    for_demand = np.maximum(LEAST_RANGE * anchor, anchor + FARTHEST_FRACTILE * c.residual_sd)
    return anchor, np.maximum(for_demand, c.supply_per_stock * stock)


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    if state[STAGE] == ORDERING:
        decision[ORDER] = quantity_for(action[0], c.order_anchor, c.order_limit)
        return
    anchor, limit = _supply_range(c, state[LCC_STOCK], state[FORECAST])
    supply = quantity_for(action[0], anchor, limit)
    if c.direct:
        allowed = min(state[LCC_STOCK], (1 - c.home_share) * supply)
        decision[SHIPMENT] = allowed * (1 + action[1]) / 2
    decision[HOME_PRODUCTION] = supply - decision[SHIPMENT]


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    if state[STAGE] == ORDERING:
        supply = decision[ORDER]
        cash[PURCHASE] -= c.order_cost * supply
        if c.direct:
            state[STAGE], state[LCC_STOCK] = SHIPPING, supply
            state[FORECAST] = scenario[REVISED_FORECAST]
            return False
    else:
        supply = decision[HOME_PRODUCTION] + decision[SHIPMENT]
        cash[PRODUCTION] -= c.home_cost * decision[HOME_PRODUCTION]
        cash[SALVAGE] += c.lcc_salvage * (state[LCC_STOCK] - decision[SHIPMENT])
    sell(supply, scenario[DEMAND], c.price, c.shortage_cost, c.home_salvage, cash)
    return True


class OutwardProcessing(Model):
    """Import free of quota, at the price of making a share of the goods elsewhere.

    Direct: order from the low-cost country (LCC), see the revised forecast, then choose home
    production and the shipment, home being at least `home_share` of their sum. Indirect: place one
    order at a blend of the costs in LCC and in the quota-free country (MCC).

    Actions (the indirect strategy has only the first, and only orders):

    | index | ordering: -1, 0, 1                           | shipping: -1, 0, 1                    |
    |-------|----------------------------------------------|---------------------------------------|
    | 0     | nothing, LCC's share of mean demand, a limit | supply: nothing, forecast, a limit    |
    | 1     | ignored                                      | ship none, half, all that is allowed  |

    Observations:

    | index | name      | observed as                                         |
    |-------|-----------|-----------------------------------------------------|
    | 0     | stage     | -1 when ordering, 1 when shipping                   |
    | 1     | lcc_stock | over the order that an action of 0 places, less one |
    | 2     | forecast  | less `demand_mean`, over the sd of the revision     |

    Rewards: minus the purchase; then sales and salvage, less home production and shortage.

    Start: no stock, and `demand_mean` as the forecast. End: the season.

    Arguments: see `OutwardProcessingParameters`.
    """

    parameter_type = OutwardProcessingParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = (*CASH_FLOWS, "production")
    solver = "procuregym.baselines.outward_processing:solver"
    heuristics = "procuregym.baselines.outward_processing:heuristics"

    parameters: OutwardProcessingParameters
    constants: Constants

    def __init__(self, parameters: OutwardProcessingParameters) -> None:
        p = self.parameters = parameters
        direct, revealed = p.strategy == "direct", p.lead_time_gain / p.lead_time
        demand = self.demand = Normal(mean=p.demand_mean, sd=p.demand_sd).law().cut_at_zero()
        overage = p.blended_cost - p.home_salvage
        if direct:
            overage = min(overage, p.lcc_cost - p.lcc_salvage)
        imported = _imported_share(p) if direct else 1.0
        c = self.constants = Constants(
            direct=direct,
            price=p.price,
            shortage_cost=p.shortage_cost,
            order_cost=p.lcc_cost if direct else p.blended_cost,
            home_cost=p.home_cost,
            lcc_salvage=p.lcc_salvage,
            home_salvage=p.home_salvage,
            home_share=p.home_share,
            demand_mean=p.demand_mean,
            revision_sd=p.demand_sd * math.sqrt(revealed),
            residual_sd=p.demand_sd * math.sqrt(1 - revealed),
            order_anchor=imported * demand.mean,
            order_limit=order_limit(demand, p.sale_gain, overage),
            least_supply_anchor=LEAST_ANCHOR * demand.mean,
            supply_per_stock=1 / imported,
        )
        # Beyond any draw, with room for a user's own scenarios.
        reach = 10 * max(p.demand_sd, p.demand_mean)
        lowest, highest = p.demand_mean - reach, p.demand_mean + reach
        self.scenario_fields = [Field("forecast", lowest, highest), Field("demand", low=0)]
        self.state_fields = [
            STAGE_FIELD,
            Field("lcc_stock", 0, c.order_limit, center=c.order_anchor, scale=c.order_anchor),
            Field(
                "forecast",
                lowest,
                highest,
                center=p.demand_mean,
                scale=c.revision_sd or p.demand_mean,
            ),
        ]
        self.decision_fields = [Field("order"), Field("home_production"), Field("shipment")]
        self.action_size = self.max_steps = 2 if direct else 1
        amounts = p.sale_value, c.order_cost, p.home_cost, p.lcc_salvage, p.home_salvage
        self.money_scale = demand.mean * max(map(abs, amounts))

    def encode(self, state: State, decision: Decision) -> Floats:
        c = self.constants
        order = action_for(decision.order, c.order_anchor, c.order_limit)
        if not c.direct:
            return order[:, None]
        home = np.maximum(decision.home_production, 0)
        shipment = np.clip(decision.shipment, 0, state.lcc_stock)
        if c.home_share > 0:  # a shipment that breaks the rule is cut, as in (4.21)
            shipment = np.minimum(shipment, home * (1 - c.home_share) / c.home_share)
        supply = action_for(home + shipment, *_supply_range(c, state.lcc_stock, state.forecast))
        allowed = np.minimum(state.lcc_stock, (1 - c.home_share) * (home + shipment))
        used = np.divide(shipment, allowed, out=np.ones_like(allowed), where=allowed > 0)
        return np.column_stack([np.where(state.stage == ORDERING, order, supply), 2 * used - 1])

    def action_menu(self) -> Floats:
        """65 quantities; if direct, each with none, half and all of the allowed shipment."""
        if not self.constants.direct:
            return super().action_menu()
        return np.array([(size, used) for size in np.linspace(-1, 1, 65) for used in (-1, 0, 1)])

    def scene(self, state: State) -> Scene:
        p, c = self.parameters, self.constants
        rule = f"At least {p.home_share:.0%} of the supply must be made at home."
        if state.stage == SHIPPING:
            return Scene(
                stage=f"shipping, with a forecast error of sd {c.residual_sd:,.4g}",
                question=f"Make how much at home, and ship how much? {rule}",
                progress=0.5,
                bars={
                    "first forecast": p.demand_mean,
                    "forecast now": state.forecast,
                    "LCC stock": state.lcc_stock,
                },
            )
        if c.direct:
            question = f"Order how much from LCC? {rule}"
            costs = {"LCC cost": p.lcc_cost, "home cost": p.home_cost}
        else:
            question = f"Order how much? MCC does {p.mcc_share:.0%} of the work, and LCC the rest."
            costs = {"blended cost": p.blended_cost}
        return Scene(
            stage=f"ordering, on a forecast of {p.demand_mean:,.4g} with sd {p.demand_sd:,.4g}",
            question=question,
            progress=0.0,
            bars={"price": p.price, **costs},
        )


def _imported_share(p: OutwardProcessingParameters) -> float:
    """LCC's share of the supply, as the actions are scaled to it.

    It is kept away from zero, except where it pays to ship any stock, however large, and to make
    the home share of it just for the salvage.
    """
    share = 1 - p.home_share
    ships_any_stock = p.home_share * p.home_cost + share * p.lcc_salvage <= p.home_salvage
    return share if ships_any_stock else max(share, LEAST_ANCHOR)
