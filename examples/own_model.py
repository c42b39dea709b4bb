"""A model from outside the package: a stall that buys fresh stock on each of a few days.

python examples/own_model.py
"""

from enum import IntEnum
from typing import Annotated, NamedTuple, Self

import numpy as np
import pydantic

import procuregym
from procuregym.authoring import (
    Decision,
    Distribution,
    Dynamics,
    Field,
    Model,
    Parameters,
    Positive,
    Scene,
    Solver,
    draw,
    lane_function,
    names_of,
)


class StallParameters(Parameters):
    days: Annotated[int, pydantic.Field(ge=1, le=1_000)] = 3
    price: Positive = 5
    unit_cost: Positive = 2
    demand: Distribution = pydantic.Field(
        {"kind": "uniform", "low": 0, "high": 100}, description="Units wanted in a day"
    )

    @pydantic.model_validator(mode="after")
    def _check_margin(self) -> Self:
        if self.price <= self.unit_cost:
            raise ValueError(f"price={self.price:g} must exceed unit_cost={self.unit_cost:g}")
        return self


class Constants(NamedTuple):
    days: int
    price: float
    unit_cost: float
    demand: np.ndarray
    order_limit: float


class Known(IntEnum):
    DAY = 0


class Chosen(IntEnum):
    QUANTITY = 0


class Cash(IntEnum):
    SALES, PURCHASE = range(2)


@lane_function
def sample(c, stream, scenario):
    for day in range(c.days):
        scenario[day] = draw(c.demand, stream)


@lane_function
def start(c, scenario, state):
    state[Known.DAY] = 0


@lane_function
def decode(c, state, action, decision):
    decision[Chosen.QUANTITY] = c.order_limit * (action[0] + 1) / 2


@lane_function
def transition(c, scenario, state, decision, cash):
    demand = scenario[int(state[Known.DAY])]
    cash[Cash.SALES] = c.price * min(decision[Chosen.QUANTITY], demand)
    cash[Cash.PURCHASE] = -c.unit_cost * decision[Chosen.QUANTITY]
    state[Known.DAY] += 1
    return state[Known.DAY] == c.days


@lane_function
def redraw(c, stream, state, scenario):
    for day in range(int(state[Known.DAY]), c.days):
        scenario[day] = draw(c.demand, stream)


class StallSolver(Solver):
    method = "Closed form: a newsvendor on each day."

    def __init__(self, model):
        p = self.parameters = model.parameters
        self.demand = model.demand
        self.quantity = float(self.demand.quantile(1 - p.unit_cost / p.price))
        self.daily_profit = float(self._profit(self.quantity))
        self.value = p.days * self.daily_profit
        self.error = 1e-12 * model.money_scale

    def _profit(self, quantity):
        p = self.parameters
        return p.price * self.demand.capped_mean(quantity) - p.unit_cost * quantity

    def decide(self, state):
        return Decision(quantity=np.full(len(state.day), self.quantity))

    def state_value(self, state):
        return (self.parameters.days - state.day) * self.daily_profit

    def action_value(self, state, decision):
        return self._profit(decision.quantity) + self.state_value(state) - self.daily_profit

    def summary(self):
        return {"quantity": self.quantity}


def heuristics(model):
    return {"mean_demand": lambda state: Decision(quantity=model.demand.mean)}


def with_hindsight(model, scenarios):
    """Whoever knows each day's demand buys just that."""
    return (model.parameters.price - model.parameters.unit_cost) * scenarios.demand.sum(axis=1)


class Stall(Model):
    """How much to buy each morning, when what is left at night is thrown away."""

    parameter_type = StallParameters
    dynamics = Dynamics(sample, start, decode, transition, redraw)
    cash_flows = names_of(Cash)
    # These three are optional.
    solver = StallSolver
    heuristics = heuristics
    upper_bound = with_hindsight

    def __init__(self, parameters):
        p = self.parameters = parameters
        self.demand = p.demand.law().cut_at_zero()
        # By Markov's inequality, no best order is larger.
        order_limit = self.demand.mean * p.price / p.unit_cost or 1.0
        self.constants = Constants(p.days, p.price, p.unit_cost, self.demand.packed(), order_limit)
        self.scenario_fields = [Field("demand", low=0, size=p.days)]
        self.state_fields = [Field.at(Known.DAY, 0, p.days, dtype=int, scale=p.days)]
        self.decision_fields = [Field.at(Chosen.QUANTITY)]
        self.action_size = 1
        self.max_steps = p.days
        self.money_scale = p.days * p.unit_cost * order_limit

    def encode(self, state, decision):
        return np.column_stack([2 * decision.quantity / self.constants.order_limit - 1])

    def scene(self, state):
        return Scene(
            stage=f"day {state.day + 1}",
            question="How much to buy?",
            progress=state.day / self.parameters.days,
            bars={"mean demand": self.demand.mean},
        )


procuregym.register_model("Stall", f"{__name__}:Stall", namespace="market")

if __name__ == "__main__":
    print(procuregym.check_model("market/Stall-v0"))
    print(procuregym.compare({name: name for name in ("optimal", "mean_demand")}, "Stall"))
