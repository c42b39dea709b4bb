"""When to place a season's one order, and how large to make it.

Wang and Tomlin (2009), "To Wait or Not to Wait", with the correlated revisions and the tardiness
on sales of Wang (2007), "Essays on Supply Risk in Global Operations", chapter 2 and appendix A1.1.
The extensions of the article's §6 enter through `c.extensions`, and do nothing by default.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Array, Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.sampling import draw, normal, uniform
from procuregym.envs.order_or_wait_extensions import (
    Extensions,
    additive_forecast,
    extensions_of,
    share_staying,
    surcharge,
)
from procuregym.envs.order_or_wait_parameters import OrderOrWaitParameters

# A forecast that is worth waiting for, against long delays that are dear.
HARD = {
    "lead_time": 1,
    "salvage": 0.6,
    "tardiness_cost": 0.7,
    "delay_probability": 0.5,
    "delay": {"kind": "weibull", "mean": 2, "cv": 1},
    "demand_cv": 1,
    "forecast_efficiency": 0.8,
    "autocorrelation": 0.3,
    "season_correlation": 0.2,
}


class Constants(NamedTuple):
    periods: int
    horizon: float
    lead_time: float
    price: float
    holding_cost: float
    tardiness_on_sales: bool
    delay_probability: float
    delay: Floats
    demand_mean: float
    by_epoch: Floats
    order_limit: float
    extensions: Extensions


UNIT_COST, UNIT_SALVAGE, TARDINESS_COST, NEXT_REVISION_SD = range(4)  # columns of by_epoch
DEMAND, DELAY, REVISIONS = range(3)  # scenario
EPOCH, FORECAST = range(2)  # state
WAIT, QUANTITY = range(2)  # decision
SALES, SALVAGE, PURCHASE, HOLDING, TARDINESS = range(5)  # cash


@lane_function
def _revision(c: Constants, epoch: int, stream: Stream) -> float:
    """The log of a factor of mean one, or a term of mean zero: the forecast stays a mean."""
    sd: float = c.by_epoch[epoch, NEXT_REVISION_SD]
    return sd * normal(stream) - (0.0 if c.extensions.additive else 0.5) * sd * sd


@lane_function
def _revised(c: Constants, forecast: float, revision: float) -> float:
    return forecast + revision if c.extensions.additive else forecast * math.exp(revision)


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    total = _revision(c, c.periods, stream)  # what only the season reveals
    for epoch in range(c.periods):
        scenario[REVISIONS + epoch] = _revision(c, epoch, stream)
        total += scenario[REVISIONS + epoch]
    scenario[DEMAND] = max(_revised(c, c.demand_mean, total), 0.0)
    scenario[DELAY] = draw(c.delay, stream) if uniform(stream) < c.delay_probability else 0.0


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[FORECAST] = c.demand_mean


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    timing, size = action[0], action[1]
    forecast = max(state[FORECAST], c.extensions.least_order_scale)
    if timing <= 0 and state[EPOCH] < c.periods:
        decision[WAIT] = True
    elif size <= 0:
        decision[QUANTITY] = forecast * (1 + size)
    else:
        largest = c.order_limit * max(forecast, c.demand_mean)
        decision[QUANTITY] = forecast * math.exp(size * math.log(largest / forecast))


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    epoch, forecast = int(state[EPOCH]), state[FORECAST]
    if decision[WAIT]:
        state[FORECAST] = _revised(c, forecast, scenario[REVISIONS + epoch])
        state[EPOCH] += 1
        return False

    quantity, demand, terms = decision[QUANTITY], scenario[DEMAND], c.by_epoch[epoch]
    lateness = epoch * c.horizon / c.periods + c.lead_time + scenario[DELAY] - c.horizon
    sold = min(quantity, demand)
    if c.extensions.in_use:
        sold = min(quantity, demand * share_staying(c.extensions, lateness))
        cash[PURCHASE] -= surcharge(c.extensions, forecast, c.demand_mean, quantity)
    kept_waiting = sold if c.tardiness_on_sales else demand
    cash[SALES] += c.price * sold
    cash[SALVAGE] += terms[UNIT_SALVAGE] * (quantity - sold)
    cash[PURCHASE] -= terms[UNIT_COST] * quantity
    cash[HOLDING] -= c.holding_cost * max(-lateness, 0.0) * quantity
    cash[TARDINESS] -= terms[TARDINESS_COST] * max(lateness, 0.0) * kept_waiting
    return True


class OrderOrWait(Model):
    """Wait for a better forecast, or order before a late delivery gets too likely.

    At each of `periods + 1` epochs the buyer sees the forecast, and waits or places the one order.

    Actions:

    | index | name   | meaning                                                                  |
    |-------|--------|--------------------------------------------------------------------------|
    | 0     | timing | above 0 orders now, otherwise wait; the last epoch always orders         |
    | 1     | size   | -1 is nothing and 0 the forecast, linearly; then geometric to the limit  |

    Observations:

    | index | name     | observed as                                             |
    |-------|----------|---------------------------------------------------------|
    | 0     | epoch    | -1 at the first epoch to 1 at the last                  |
    | 1     | forecast | log(forecast / demand_mean), over the sd of log demand  |

    Rewards: zero for waiting. Ordering pays sales and salvage, less the purchase, holding while
    the order is early, and tardiness while it is late.

    Start: epoch 0, with `demand_mean` as the forecast. End: the order.

    Arguments: see `OrderOrWaitParameters`.
    """

    parameter_type = OrderOrWaitParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = ("sales", "salvage", "purchase", "holding", "tardiness")
    # A model with just one solver names that class here.
    solver = "procuregym.baselines.order_or_wait_numerical:choose_solver"
    heuristics = "procuregym.baselines.order_or_wait:heuristics"

    parameters: OrderOrWaitParameters
    constants: Constants

    def __init__(self, parameters: OrderOrWaitParameters) -> None:
        p = self.parameters = parameters
        self.delay = p.delay.law().cut_at_zero()
        extensions = extensions_of(p)
        self.constants = Constants(
            periods=p.periods,
            horizon=p.horizon,
            lead_time=p.lead_time,
            price=p.price,
            holding_cost=p.holding_cost,
            tardiness_on_sales=p.tardiness_on == "sales",
            delay_probability=p.delay_probability,
            delay=self.delay.packed(),
            demand_mean=p.demand_mean,
            by_epoch=np.column_stack(
                [p.unit_costs, p.salvages, p.tardiness_costs, _revision_sds(p)]
            ),
            order_limit=_order_limit(p),
            extensions=extensions,
        )
        self.scenario_fields = [
            Field("demand", low=0),
            Field("delay", low=0),
            Field("revisions" if extensions.additive else "log_revisions", size=p.periods),
        ]
        self.state_fields = [
            Field("epoch", 0, p.periods, dtype=int, center=p.periods / 2, scale=p.periods / 2),
            additive_forecast(p) if extensions.additive else _lognormal_forecast(p),
        ]
        self.decision_fields = [Field("wait", dtype=bool), Field("quantity")]
        self.action_size = 2
        self.max_steps = p.periods + 1
        largest_price = float(max(p.price, p.unit_costs.max(), -p.salvages.min()))
        self.money_scale = p.demand_mean * largest_price

    def derived(self, state: State) -> Mapping[str, Array]:
        p = self.parameters
        time = state.epoch * p.horizon / p.periods
        return {"time": time, "time_left": p.horizon - time}

    def encode(self, state: State, decision: Decision) -> Floats:
        c = self.constants
        forecast = np.maximum(state.forecast, c.extensions.least_order_scale)
        ratio = decision.quantity / forecast
        largest = c.order_limit * np.maximum(1, c.demand_mean / forecast)
        size = np.where(ratio <= 1, ratio - 1, np.log(np.maximum(ratio, 1)) / np.log(largest))
        waits = decision.wait & (state.epoch < c.periods)
        return np.column_stack([np.where(waits, -1.0, 1.0), np.where(waits, -1.0, size)])

    def action_menu(self) -> Floats:
        """Action 0 waits, or orders nothing at the last epoch; 1 to 41 order ever more."""
        return np.array([(-1.0, -1.0), *((1.0, size) for size in np.linspace(-1, 1, 41))])

    def scene(self, state: State) -> Scene:
        p = self.parameters
        slack = state.time_left - p.lead_time
        arrival = f"{abs(slack):.3g} {'early' if slack > 0 else 'late'}" if slack else "on time"
        choice = "Order now, or wait?" if state.epoch < p.periods else "Last epoch: order how much?"
        return Scene(
            stage=f"epoch {state.epoch} of {p.periods}, {state.time_left:.3g} before the season",
            question=f"{choice} Unless it is delayed, an order arrives {arrival}.",
            progress=state.epoch / p.periods,
            bars={"first forecast": p.demand_mean, "forecast now": state.forecast},
        )


def _lognormal_forecast(p: OrderOrWaitParameters) -> Field:
    log_variance = math.log1p(p.demand_cv**2)
    log_sd = math.sqrt(log_variance) or 1.0
    reach = math.exp(10 * log_sd + log_variance / 2)  # passed once in 1e22 episodes
    low, high = p.demand_mean / reach, p.demand_mean * reach
    return Field("forecast", low, high, center=p.demand_mean, scale=log_sd, log=True)


def _revision_sds(p: OrderOrWaitParameters) -> Floats:
    """The sd of the revision that follows each epoch, by (A-10). The last is the season's own.

    The forecast already counts what past news implies, so its own revisions are independent.
    """
    additive = p.revisions == "additive"
    variance = (p.demand_mean * p.demand_cv) ** 2 if additive else math.log1p(p.demand_cv**2)
    carried = p.autocorrelation - (1 - p.autocorrelation) * p.season_correlation
    weights = 1 - carried * p.autocorrelation ** np.arange(p.periods - 1, -1, -1.0)
    before_season = weights / np.linalg.norm(weights) * math.sqrt(p.forecast_efficiency * variance)
    return np.append(before_season, math.sqrt((1 - p.forecast_efficiency) * variance))


def _order_limit(p: OrderOrWaitParameters) -> float:
    """A multiple of the forecast that no good order exceeds, by Cantelli's inequality."""
    cost = p.lowest_unit_costs
    odds = np.max(np.maximum(p.price - cost, 0) / (cost - p.salvages))
    return max(4.0, 1 + p.demand_cv * math.sqrt(odds))
