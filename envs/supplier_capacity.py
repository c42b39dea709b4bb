"""Whether to spread orders over unreliable suppliers, to make them more reliable, or both.

Wang (2007), "Essays on Supply Risk in Global Operations", chapter 3.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pydantic

from procuregym.envs.core.arrays import Array, Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.parameters import NonNegative, Number, Parameters, Probability
from procuregym.envs.core.sampling import draw, uniform
from procuregym.envs.distributions import Distribution, Normal, Weibull
from procuregym.envs.laws import Law, pack


class Supplier(Parameters):
    unit_cost: NonNegative = 0.6  # c
    capacity: NonNegative = 117  # K
    loss: Distribution = Weibull(mean=27, cv=1)  # S
    upfront_share: Probability = 0  # η
    effort_cost: NonNegative = 0.3  # m
    success_probability: Probability = 1  # θ

    @pydantic.model_validator(mode="after")
    def _check_effort_cost(self) -> Self:
        if self.effort_cost < 1e-12:
            raise ValueError(
                f"effort_cost={self.effort_cost:g} must be at least 1e-12: "
                "if effort is free, no effort is too large and there is no finite optimum"
            )
        return self


class SupplierCapacityParameters(Parameters):
    price: NonNegative = 1  # r
    salvage: Number = 0  # v
    shortage_cost: NonNegative = 0  # p
    demand: Distribution = Normal(mean=100, sd=30)  # D
    suppliers: tuple[Supplier, ...] = (Supplier(), Supplier())

    @pydantic.model_validator(mode="after")
    def _check_suppliers_and_salvage(self) -> Self:
        if len(self.suppliers) not in (1, 2):
            raise ValueError(f"suppliers has {len(self.suppliers)} entries; give one or two")
        if self.salvage > self.price + self.shortage_cost:
            raise ValueError(
                f"salvage={self.salvage:g} must not exceed price={self.price:g} plus "
                f"shortage_cost={self.shortage_cost:g}, or a leftover is worth more than a sale"
            )
        return self


# Neither supplier can cover demand, both are worth improving, and either effort may fail.
HARD = {
    "salvage": 0.1,
    "shortage_cost": 0.2,
    "suppliers": [
        {
            "unit_cost": 0.4,
            "capacity": 90,
            "loss": {"kind": "weibull", "mean": 55, "cv": 1},
            "upfront_share": 0.5,
            "effort_cost": 0.25,
            "success_probability": 0.6,
        },
        {
            "unit_cost": 0.5,
            "capacity": 80,
            "loss": {"kind": "weibull", "mean": 40, "cv": 1},
            "upfront_share": 0.3,
            "effort_cost": 0.15,
            "success_probability": 0.8,
        },
    ],
}


class Constants(NamedTuple):
    price: float
    salvage: float
    shortage_cost: float
    suppliers: Floats
    laws: Floats
    """Each supplier's loss, then demand."""


UNIT_COST, CAPACITY, UPFRONT_SHARE, EFFORT_COST, SUCCESS, LOG_EFFORT_LIMIT, ORDER_LIMIT = range(7)
DEMAND, LOSSES = range(2)  # scenario; whether each effort succeeds comes after the losses
STAGE, CAPABILITIES = range(2)  # state
IMPROVING, ORDERING = range(2)  # stages
EFFORT, PURCHASE, SALES, SALVAGE, SHORTAGE = range(5)  # cash


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    count = len(c.suppliers)
    scenario[DEMAND] = draw(c.laws[count], stream)
    for i in range(count):
        scenario[LOSSES + i] = draw(c.laws[i], stream)
        scenario[LOSSES + count + i] = uniform(stream) < c.suppliers[i, SUCCESS]


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    for i in range(len(c.suppliers)):
        state[CAPABILITIES + i] = 1.0


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    count = len(c.suppliers)
    for i in range(count):
        level = (action[i] + 1) / 2
        if state[STAGE] == IMPROVING:
            # Not expm1, nor log1p below: they are much slower, and no more exact beside a 1.
            decision[i] = math.exp(level**2 * c.suppliers[i, LOG_EFFORT_LIMIT]) - 1
        else:
            decision[count + i] = level * c.suppliers[i, ORDER_LIMIT]


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    count = len(c.suppliers)
    if state[STAGE] == IMPROVING:
        for i in range(count):
            effort, succeeds = decision[i], scenario[LOSSES + count + i]
            cash[EFFORT] -= c.suppliers[i, EFFORT_COST] * effort
            if succeeds:
                state[CAPABILITIES + i] = 1 + math.log(1 + effort)
        state[STAGE] = ORDERING
        return False

    stock, demand = 0.0, scenario[DEMAND]
    for i in range(count):
        supplier, order = c.suppliers[i], decision[count + i]
        loss = scenario[LOSSES + i] / state[CAPABILITIES + i]
        delivered = min(order, max(supplier[CAPACITY] - loss, 0.0))
        paid_for = supplier[UPFRONT_SHARE] * order + (1 - supplier[UPFRONT_SHARE]) * delivered
        cash[PURCHASE] -= supplier[UNIT_COST] * paid_for
        stock += delivered
    sold = min(stock, demand)
    cash[SALES] += c.price * sold
    cash[SALVAGE] += c.salvage * (stock - sold)
    cash[SHORTAGE] -= c.shortage_cost * (demand - sold)
    return True


class SupplierCapacity(Model):
    """Spend effort on one or two suppliers who may lose capacity, then order from them.

    Actions, with one entry per supplier:

    | stage | name    | meaning                                                                 |
    |-------|---------|-------------------------------------------------------------------------|
    | 0     | efforts | -1 is none and 1 the limit; log(1 + effort) is quadratic in between     |
    | 1     | orders  | -1 is nothing and 1 the limit, usually the capacity; linear in between  |

    Observations:

    | index | name         | observed as                                                        |
    |-------|--------------|--------------------------------------------------------------------|
    | 0     | stage        | -1 for the efforts, 1 for the orders                               |
    | 1...  | capabilities | what divides each supplier's loss, as a logarithm                  |

    Rewards: the first step pays for the efforts. The second pays for the orders, and settles sales,
    salvage and shortage.

    Start: stage 0, with capabilities of 1. End: the orders.

    Arguments: see `SupplierCapacityParameters`.
    """

    parameter_type = SupplierCapacityParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = ("effort", "purchase", "sales", "salvage", "shortage")
    solver = "procuregym.baselines.supplier_capacity:SupplierCapacitySolver"
    heuristics = "procuregym.baselines.supplier_capacity:heuristics"

    parameters: SupplierCapacityParameters
    constants: Constants

    def __init__(self, parameters: SupplierCapacityParameters) -> None:
        p = self.parameters = parameters
        count = len(p.suppliers)
        self.demand = p.demand.law().cut_at_zero()
        self.losses = [supplier.loss.law().cut_at_zero() for supplier in p.suppliers]
        self.order_limits = np.array([_order_limit(p, s, self.demand) for s in p.suppliers])
        self.log_effort_limits = np.log1p(
            [_effort_limit(p, s, loss) for s, loss in zip(p.suppliers, self.losses, strict=True)]
        )
        terms = [
            (s.unit_cost, s.capacity, s.upfront_share, s.effort_cost, s.success_probability)
            for s in p.suppliers
        ]
        self.constants = Constants(
            price=p.price,
            salvage=p.salvage,
            shortage_cost=p.shortage_cost,
            suppliers=np.column_stack([terms, self.log_effort_limits, self.order_limits]),
            laws=pack([*self.losses, self.demand]),
        )
        self.scenario_fields = [
            Field("demand", low=0),
            Field("losses", low=0, size=count),
            Field("succeeds", 0, 1, size=count, dtype=bool),
        ]
        self.state_fields = [
            Field("stage", 0, 1, dtype=int, center=0.5, scale=0.5),
            Field("capabilities", 1, 1 + self.log_effort_limits, size=count, center=1, log=True),
        ]
        self.decision_fields = [Field("efforts", size=count), Field("orders", size=count)]
        self.action_size = count
        self.max_steps = 2
        per_unit = max(p.price + p.shortage_cost, -p.salvage, *(s.unit_cost for s in p.suppliers))
        self.money_scale = float(per_unit * max(self.demand.mean, *self.order_limits)) or 1.0

    def derived(self, state: State) -> Mapping[str, Array]:
        return {"improved": state.capabilities > 1}

    def encode(self, state: State, decision: Decision) -> Floats:
        effort_levels = np.sqrt(np.log1p(np.maximum(decision.efforts, 0)) / self.log_effort_limits)
        order_levels = decision.orders / np.where(self.order_limits > 0, self.order_limits, 1)
        levels = np.where(state.stage[:, None] == IMPROVING, effort_levels, order_levels)
        return np.asarray(2 * levels - 1)

    def scene(self, state: State) -> Scene:
        bars = {"mean demand": self.demand.mean}
        for i, supplier in enumerate(self.parameters.suppliers):
            capability = state.capabilities[i]
            lost = float(self.losses[i].capped_mean(capability * supplier.capacity)) / capability
            bars[f"supplier {i}: capacity"] = supplier.capacity
            bars[f"supplier {i}: mean after loss"] = supplier.capacity - lost
        if state.stage == IMPROVING:
            return Scene("improving", "Spend how much effort on each supplier?", 0.0, bars)
        improved = " and ".join(f"supplier {i}" for i in np.flatnonzero(state.improved))
        question = f"Improved: {improved or 'no supplier'}. Order how much from each?"
        return Scene("ordering", question, 0.5, bars)


def _effort_limit(p: SupplierCapacityParameters, supplier: Supplier, loss: Law) -> float:
    """More effort than this costs more than it could earn by ending the loss altogether."""
    per_unit = p.price + p.shortage_cost - (1 - supplier.upfront_share) * supplier.unit_cost
    gain = supplier.success_probability * per_unit * float(loss.capped_mean(supplier.capacity))
    return max(gain / supplier.effort_cost, 10.0)


def _order_limit(p: SupplierCapacityParameters, supplier: Supplier, demand: Law) -> float:
    """The capacity, unless that dwarfs demand. No good order exceeds a newsvendor's."""
    overage = supplier.unit_cost - p.salvage
    underage = max(p.price + p.shortage_cost - supplier.unit_cost, 0)
    if overage <= 0:
        return supplier.capacity
    newsvendor = float(demand.quantile(underage / (underage + overage)))
    return min(supplier.capacity, max(newsvendor, 2 * (demand.mean + demand.sd)))
