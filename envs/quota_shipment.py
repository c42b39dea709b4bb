"""Order abroad before the quota price is known, then choose what to ship.

Direct and split procurement in Wang (2007), "Essays on Supply Risk in Global Operations",
§4.3.2 to §4.3.4 and appendix A3.1, and the correlation with demand that §4.5 asks about.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pydantic

from procuregym.envs.core.arrays import Array, Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.parameters import Number
from procuregym.envs.core.sampling import draw
from procuregym.envs.distributions import Distribution, Normal, Weibull
from procuregym.envs.laws import Law
from procuregym.envs.quota_shipment_correlation import draw_pair, pack_by_score
from procuregym.envs.trade_quota import (
    CASH_FLOWS,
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


class QuotaShipmentParameters(TradeParameters):
    strategy: Literal["split", "direct"] = "split"
    mcc_salvage: Number = 0.2  # s₁
    quota_price: Distribution = Weibull(mean=0.3, cv=0.5)  # z
    demand: Distribution = Normal(mean=100, sd=30)  # x
    quota_correlation: Annotated[float, pydantic.Field(ge=-1, le=1)] = 0  # ρ

    @pydantic.model_validator(mode="after")
    def _check_salvage(self) -> Self:
        require_loss_on_surplus("lcc_salvage", self.lcc_salvage, "lcc_cost", self.lcc_cost)
        if self.strategy == "split":
            require_loss_on_surplus("mcc_salvage", self.mcc_salvage, "mcc_cost", self.mcc_cost)
            require_loss_on_surplus("home_salvage", self.home_salvage, "mcc_cost", self.mcc_cost)
        if self.home_salvage >= self.lcc_cost:
            require_loss_on_surplus(
                "E[max(lcc_salvage, home_salvage - quota_price)]",
                _lcc_surplus_value(self, self.quota_price.law().cut_at_zero()),
                "lcc_cost",
                self.lcc_cost,
            )
        return self


def _lcc_surplus_value(p: QuotaShipmentParameters, quota_price: Law) -> float:
    """What an LCC unit that is not needed fetches on average, at home or where it is."""
    return p.lcc_salvage + float(quota_price.shortfall(p.home_salvage - p.lcc_salvage))


# Cheap LCC goods, and a quota that is mostly cheap but now and then dearer than a lost sale.
HARD = {
    "price": 2,
    "shortage_cost": 0.4,
    "lcc_cost": 0.3,
    "mcc_cost": 1,
    "lcc_salvage": 0.075,
    "quota_price": {"kind": "weibull", "mean": 1, "cv": 1.5},
    "demand": {"kind": "normal", "mean": 100, "sd": 40},
}


class Constants(NamedTuple):
    split: bool
    price: float
    shortage_cost: float
    lcc_cost: float
    mcc_cost: float
    lcc_salvage: float
    mcc_salvage: float
    home_salvage: float
    quota_correlation: float
    quota_price: Floats  # both laws are packed by score if they are correlated
    demand: Floats
    mean_quota_price: float
    mean_demand: float
    order_anchor: float
    order_limit: float


DRAWN_QUOTA_PRICE, DRAWN_DEMAND = range(2)  # scenario
STAGE, LCC_STOCK, MCC_STOCK, QUOTA_PRICE, DEMAND = range(5)  # state
LCC_ORDER, MCC_ORDER, LCC_SHIPMENT, MCC_SHIPMENT = range(4)  # decision
QUOTA = len(CASH_FLOWS)  # cash


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    if c.quota_correlation == 0:
        quota_price, demand = draw(c.quota_price, stream), draw(c.demand, stream)
    else:
        quota_price, demand = draw_pair(c.quota_price, c.demand, c.quota_correlation, stream)
    scenario[DRAWN_QUOTA_PRICE], scenario[DRAWN_DEMAND] = quota_price, demand


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[QUOTA_PRICE] = c.mean_quota_price
    state[DEMAND] = c.mean_demand


@lane_function
def _shipment_for(action: float, stock: float, unmet: float) -> float:
    """Nothing at -1, what demand calls for at 0, and the whole stock at 1."""
    needed = min(max(unmet, 0.0), stock)
    return needed * (1 + action) if action <= 0 else stock - (stock - needed) * (1 - action)


def _shipping_action(shipment: Array, stock: Array, unmet: Array) -> Array:
    """The inverse of `_shipment_for`. Nothing and everything are always the ends of the range."""
    needed = np.clip(unmet, 0, stock)
    room = np.where(shipment < needed, needed, stock - needed)
    action = (shipment - needed) / np.where(room > 0, room, 1)
    return np.where(shipment <= 0, -1, np.where(shipment >= stock, 1, action))


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    if state[STAGE] == ORDERING:
        decision[LCC_ORDER] = quantity_for(action[0], c.order_anchor, c.order_limit)
        if c.split:
            decision[MCC_ORDER] = quantity_for(action[1], c.order_anchor, c.order_limit)
        return
    if c.split:
        decision[MCC_SHIPMENT] = _shipment_for(action[1], state[MCC_STOCK], state[DEMAND])
    unmet = state[DEMAND] - decision[MCC_SHIPMENT]
    decision[LCC_SHIPMENT] = _shipment_for(action[0], state[LCC_STOCK], unmet)


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    if state[STAGE] == ORDERING:
        cash[PURCHASE] -= c.lcc_cost * decision[LCC_ORDER] + c.mcc_cost * decision[MCC_ORDER]
        state[STAGE] = SHIPPING
        state[LCC_STOCK], state[MCC_STOCK] = decision[LCC_ORDER], decision[MCC_ORDER]
        state[QUOTA_PRICE], state[DEMAND] = scenario[DRAWN_QUOTA_PRICE], scenario[DRAWN_DEMAND]
        return False

    from_lcc, from_mcc = decision[LCC_SHIPMENT], decision[MCC_SHIPMENT]
    cash[QUOTA] -= state[QUOTA_PRICE] * from_lcc
    cash[SALVAGE] += c.lcc_salvage * (state[LCC_STOCK] - from_lcc)
    cash[SALVAGE] += c.mcc_salvage * (state[MCC_STOCK] - from_mcc)
    sell(from_lcc + from_mcc, state[DEMAND], c.price, c.shortage_cost, c.home_salvage, cash)
    return True


class QuotaShipment(Model):
    """Buy cheaply under a quota of uncertain price, or dearly without one.

    The buyer orders from the low-cost country (LCC) and, if split, the quota-free one (MCC). Then
    the quota price and demand are revealed, and the buyer chooses how much to ship from each.

    Actions (direct procurement has only the first):

    | index | name | ordering: -1, 0, 1            | shipping: -1, 0, 1                         |
    |-------|------|-------------------------------|--------------------------------------------|
    | 0     | LCC  | nothing, mean demand, a limit | nothing, the demand that MCC leaves, all   |
    | 1     | MCC  | the same                      | nothing, demand, all                       |

    Observations:

    | index | name        | observed as                                               |
    |-------|-------------|-----------------------------------------------------------|
    | 0     | stage       | -1 when ordering, 1 when shipping                         |
    | 1, 2  | stocks      | in LCC and in MCC, less mean demand, over half of that    |
    | 3     | quota_price | less its mean, over its sd; the mean until it is revealed |
    | 4     | demand      | like the stocks; the mean until it is revealed            |

    Rewards: minus the purchase; then sales and salvage, less quota and shortage.

    Start: no stock. End: the shipment.

    Arguments: see `QuotaShipmentParameters`.
    """

    parameter_type = QuotaShipmentParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = (*CASH_FLOWS, "quota")
    solver = "procuregym.baselines.quota_shipment:QuotaShipmentSolver"
    heuristics = "procuregym.baselines.quota_shipment:heuristics"

    parameters: QuotaShipmentParameters
    constants: Constants

    def __init__(self, parameters: QuotaShipmentParameters) -> None:
        p = self.parameters = parameters
        quota_price = self.quota_price = p.quota_price.law().cut_at_zero()
        demand = self.demand = p.demand.law().cut_at_zero()
        anchor = demand.mean or 1.0
        limit = order_limit(demand, p.sale_gain, _least_overage(p, quota_price))
        correlated = p.quota_correlation != 0
        self.constants = Constants(
            split=p.strategy == "split",
            price=p.price,
            shortage_cost=p.shortage_cost,
            lcc_cost=p.lcc_cost,
            mcc_cost=p.mcc_cost,
            lcc_salvage=p.lcc_salvage,
            mcc_salvage=p.mcc_salvage,
            home_salvage=p.home_salvage,
            quota_correlation=p.quota_correlation,
            quota_price=pack_by_score(p.quota_price.law()) if correlated else quota_price.packed(),
            demand=pack_by_score(p.demand.law()) if correlated else demand.packed(),
            mean_quota_price=quota_price.mean,
            mean_demand=demand.mean,
            order_anchor=anchor,
            order_limit=limit,
        )
        amounts = p.sale_value, p.lcc_cost, p.mcc_cost, p.lcc_salvage, p.mcc_salvage, p.home_salvage
        unit_money = max(map(abs, amounts))
        # Beyond any draw, with room for a user's own scenarios.
        dearest = 2 * max(quota_price.bounds()[1], unit_money)
        most_demand = 2 * max(demand.bounds()[1], limit)
        self.scenario_fields = [Field("quota_price", 0, dearest), Field("demand", 0, most_demand)]
        self.state_fields = [
            STAGE_FIELD,
            Field("lcc_stock", 0, limit, center=anchor, scale=anchor / 2),
            Field("mcc_stock", 0, limit, center=anchor, scale=anchor / 2),
            Field(
                "quota_price",
                0,
                dearest,
                center=quota_price.mean,
                scale=quota_price.sd or unit_money,
            ),
            Field("demand", 0, most_demand, center=anchor, scale=anchor / 2),
        ]
        self.decision_fields = [
            Field(name) for name in ("lcc_order", "mcc_order", "lcc_shipment", "mcc_shipment")
        ]
        self.action_size = 2 if self.constants.split else 1
        self.max_steps = 2
        self.money_scale = anchor * unit_money

    def encode(self, state: State, decision: Decision) -> Floats:
        c = self.constants
        orders = np.column_stack([decision.lcc_order, decision.mcc_order])
        unmet = state.demand - np.clip(decision.mcc_shipment, 0, state.mcc_stock)
        shipments = [
            _shipping_action(decision.lcc_shipment, state.lcc_stock, unmet),
            _shipping_action(decision.mcc_shipment, state.mcc_stock, state.demand),
        ]
        actions = np.where(
            state.stage[:, None] == ORDERING,
            action_for(orders, c.order_anchor, c.order_limit),
            np.column_stack(shipments),
        )
        return actions[:, : self.action_size]

    def scene(self, state: State) -> Scene:
        p, split = self.parameters, self.constants.split
        if state.stage == ORDERING:
            costs = {"LCC cost": p.lcc_cost, "mean quota price": state.quota_price}
            return Scene(
                stage=f"ordering, for a mean demand of {state.demand:,.4g}",
                question=f"Order how much from LCC{' and from MCC' if split else ''}?",
                progress=0.0,
                bars={"price": p.price, **costs, **({"MCC cost": p.mcc_cost} if split else {})},
            )
        stocks = {"LCC stock": state.lcc_stock, **({"MCC stock": state.mcc_stock} if split else {})}
        return Scene(
            stage="shipping, with demand known",
            question=f"Ship how much? Quota costs {state.quota_price:.3g} for each unit from LCC.",
            progress=0.5,
            bars={"demand": state.demand, **stocks},
        )


def _least_overage(p: QuotaShipmentParameters, quota_price: Law) -> float:
    """The least that an unsold unit loses, also in the eyes of a buyer who ignores the quota."""
    overages = [
        p.lcc_cost - _lcc_surplus_value(p, quota_price),
        p.lcc_cost - max(p.lcc_salvage, p.home_salvage),
    ]
    if p.strategy == "split":
        overages.append(p.mcc_cost - max(p.mcc_salvage, p.home_salvage))
    return min(overage for overage in overages if overage > 0)
