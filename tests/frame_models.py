"""Small models that use the frame's other kinds of task, written as a user would."""

from typing import ClassVar, NamedTuple

import gymnasium
import numpy as np

import procuregym
from procuregym.authoring import (
    Decision,
    Dynamics,
    Field,
    Model,
    Parameters,
    Positive,
    Scene,
    Solver,
    lane_function,
    uniform,
)


class KioskParameters(Parameters):
    periods: int = 6
    warm_up: int = 2
    price: Positive = 4


class Constants(NamedTuple):
    periods: int
    price: float


@lane_function
def sample_a_day(c, stream, scenario):
    scenario[0] = uniform(stream)


@lane_function
def start(c, scenario, state):
    pass


@lane_function
def decode(c, state, action, decision):
    decision[0] = (action[0] + 1) / 2


@lane_function
def sell_and_order(c, scenario, state, decision, cash):
    cash[0], cash[1] = c.price * min(state[0], scenario[0]), -decision[0]
    state[0] = decision[0]
    return False


class KioskSolver(Solver):
    method, error = "Closed form: a newsvendor who orders a day ahead.", 1e-12

    def __init__(self, model):
        self.price = model.parameters.price
        self.best = 1 - 1 / self.price
        self.value = self.sales(self.best) - self.best

    def sales(self, stock):
        return self.price * (stock - stock**2 / 2)

    def decide(self, state):
        return Decision(quantity=np.full(len(state.stock), self.best))

    def state_value(self, state):
        return self.sales(state.stock)

    def action_value(self, state, decision):
        gain = self.sales(decision.quantity) - decision.quantity
        return self.sales(state.stock) + gain - self.value

    def summary(self):
        return {"quantity": self.best}


class Kiosk(Model):
    """Order tomorrow's papers at 1 each, for ever. Demand is even between 0 and 1."""

    parameter_type = KioskParameters
    continuing = True
    dynamics = Dynamics(sample_a_day, start, decode, sell_and_order)
    cash_flows = ("sales", "purchase")
    solver = KioskSolver
    ranges: ClassVar = {"price": {"kind": "uniform", "low": 2, "high": 6}}

    def __init__(self, parameters):
        p = self.parameters = parameters
        self.constants = Constants(p.periods, p.price)
        self.scenario_fields = [Field("demand", 0, 1)]
        self.state_fields = [Field("stock", 0, 1)]
        self.decision_fields = [Field("quantity")]
        self.action_size, self.max_steps, self.warm_up = 1, p.periods, p.warm_up
        self.money_scale = p.price

    def encode(self, state, decision):
        return np.column_stack([2 * decision.quantity - 1])

    def scene(self, state):
        return Scene("a day", "How many?", 0, {"stock": state.stock})


@lane_function
def sample_coins(c, stream, scenario):
    for k in range(c.periods):
        scenario[k] = uniform(stream) < 0.5


@lane_function
def toss(c, scenario, state, decision, cash):
    cash[0] = decision[0] * state[2]
    state[1] = scenario[int(state[0])]
    state[2] += state[1]
    state[0] += 1
    return state[0] == c.periods


class Tally(Kiosk):
    """Earn the number of heads so far, of which only the last toss is shown."""

    continuing, solver = False, None
    dynamics = Dynamics(sample_coins, start, decode, toss)

    def __init__(self, parameters):
        super().__init__(parameters)
        n, self.warm_up = parameters.periods, 0
        self.scenario_fields = [Field("coins", 0, 1, n, int)]
        self.state_fields = [
            Field("period", 0, n, dtype=int),
            Field("last", 0, 1, dtype=int),
            Field("heads", 0, n, dtype=int, center=1, scale=n, hidden=True),
        ]

    def recall(self, before, seen):
        return {"heads": before.heads + seen.last}

    def scene(self, state):
        return Scene("a toss", "How much?", 0, {"last": state.last})


def registered(monkeypatch, name):
    """The id of one of these models, for as long as a test runs."""
    env_id = f"frame/{name}-v0"
    monkeypatch.setitem(gymnasium.registry, env_id, None)
    monkeypatch.delitem(gymnasium.registry, env_id)
    procuregym.register_model(name, f"{__name__}:{name}", namespace="frame")
    return env_id
