"""When to place a season's one order, and how large to make it.

Wang and Tomlin (2009), "To Wait or Not to Wait", with the correlated revisions and the tardiness
on sales of Wang (2007), "Essays on Supply Risk in Global Operations", chapter 2 and appendix A1.1.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pydantic

from procuregym.envs.core.arrays import Array, Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.parameters import NonNegative, Number, Parameters, Positive, Probability
from procuregym.envs.core.sampling import draw, normal, uniform
from procuregym.envs.distributions import Distribution, Weibull

Correlation = Annotated[float, pydantic.Field(ge=0, lt=1)]


class OrderOrWaitParameters(Parameters):
    horizon: Positive = 6  # T
    periods: Annotated[int, pydantic.Field(ge=1, le=10_000)] = 12  # n
    lead_time: NonNegative = 2  # L
    price: NonNegative = 3  # r
    unit_cost: NonNegative = 1  # c
    salvage: Number = 0.05  # s
    holding_cost: NonNegative = 0.02  # h
    tardiness_cost: NonNegative = 0.3  # p
    delay_probability: Probability = 0.25  # θ in the article, 1 - θ in the thesis
    delay: Distribution = Weibull(mean=1, cv=1)  # ω
    demand_mean: Positive = 100
    demand_cv: Annotated[float, pydantic.Field(ge=0, le=100)] = 0.8
    forecast_efficiency: Probability = 0.2  # λ
    autocorrelation: Correlation = 0  # φ
    season_correlation: Correlation = 0  # φ_D
    tardiness_on: Literal["demand", "sales"] = "demand"

    @pydantic.model_validator(mode="after")
    def _check_salvage(self) -> Self:
        if self.salvage >= self.unit_cost:
            raise ValueError(
                f"salvage={self.salvage:g} must be below unit_cost={self.unit_cost:g}, "
                "or no order is too large and there is no finite optimum"
            )
        return self


# A forecast that is worth waiting for, against long delays that are dear.
HARD = {
    "lead_time": 1,
    "salvage": 0.25,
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
    unit_cost: float
    salvage: float
    holding_cost: float
    tardiness_cost: float
    tardiness_on_sales: bool
    delay_probability: float
    delay: Floats
    demand_mean: float
    revision_sds: Floats
    residual_sd: float
    order_limit: float


DEMAND, DELAY, LOG_REVISIONS = range(3)  # scenario
EPOCH, FORECAST = range(2)  # state
WAIT, QUANTITY = range(2)  # decision
SALES, SALVAGE, PURCHASE, HOLDING, TARDINESS = range(5)  # cash


@lane_function
def _log_revision(sd: float, stream: Stream) -> float:
    """The log of a lognormal factor of mean one, which keeps the forecast a conditional mean."""
    return sd * normal(stream) - sd * sd / 2


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    log_growth = _log_revision(c.residual_sd, stream)
    for k in range(c.periods):
        scenario[LOG_REVISIONS + k] = _log_revision(c.revision_sds[k], stream)
        log_growth += scenario[LOG_REVISIONS + k]
    scenario[DEMAND] = c.demand_mean * math.exp(log_growth)
    scenario[DELAY] = draw(c.delay, stream) if uniform(stream) < c.delay_probability else 0.0


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[FORECAST] = c.demand_mean


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    timing, size, forecast = action[0], action[1], state[FORECAST]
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
    epoch = int(state[EPOCH])
    if decision[WAIT]:
        state[FORECAST] *= math.exp(scenario[LOG_REVISIONS + epoch])
        state[EPOCH] += 1
        return False

    quantity, demand = decision[QUANTITY], scenario[DEMAND]
    sold = min(quantity, demand)
    lateness = epoch * c.horizon / c.periods + c.lead_time + scenario[DELAY] - c.horizon
    kept_waiting = sold if c.tardiness_on_sales else demand
    cash[SALES] += c.price * sold
    cash[SALVAGE] += c.salvage * (quantity - sold)
    cash[PURCHASE] -= c.unit_cost * quantity
    cash[HOLDING] -= c.holding_cost * max(-lateness, 0.0) * quantity
    cash[TARDINESS] -= c.tardiness_cost * max(lateness, 0.0) * kept_waiting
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
    solver = "procuregym.baselines.order_or_wait:OrderOrWaitSolver"
    heuristics = "procuregym.baselines.order_or_wait:heuristics"

    parameters: OrderOrWaitParameters
    constants: Constants

    def __init__(self, parameters: OrderOrWaitParameters) -> None:
        p = self.parameters = parameters
        self.delay = p.delay.law().cut_at_zero()
        log_variance = math.log1p(p.demand_cv**2)
        self.constants = Constants(
            periods=p.periods,
            horizon=p.horizon,
            lead_time=p.lead_time,
            price=p.price,
            unit_cost=p.unit_cost,
            salvage=p.salvage,
            holding_cost=p.holding_cost,
            tardiness_cost=p.tardiness_cost,
            tardiness_on_sales=p.tardiness_on == "sales",
            delay_probability=p.delay_probability,
            delay=self.delay.packed(),
            demand_mean=p.demand_mean,
            revision_sds=_revision_weights(p) * math.sqrt(p.forecast_efficiency * log_variance),
            residual_sd=math.sqrt((1 - p.forecast_efficiency) * log_variance),
            order_limit=_order_limit(p),
        )
        log_sd = math.sqrt(log_variance) or 1.0
        reach = math.exp(10 * log_sd + log_variance / 2)  # passed once in 1e22 episodes
        self.scenario_fields = [
            Field("demand", low=0),
            Field("delay", low=0),
            Field("log_revisions", size=p.periods),
        ]
        self.state_fields = [
            Field("epoch", 0, p.periods, dtype=int, center=p.periods / 2, scale=p.periods / 2),
            Field(
                "forecast",
                p.demand_mean / reach,
                p.demand_mean * reach,
                center=p.demand_mean,
                scale=log_sd,
                log=True,
            ),
        ]
        self.decision_fields = [Field("wait", dtype=bool), Field("quantity")]
        self.action_size = 2
        self.max_steps = p.periods + 1
        self.money_scale = p.demand_mean * max(p.price, p.unit_cost, -p.salvage)

    def derived(self, state: State) -> Mapping[str, Array]:
        p = self.parameters
        time = state.epoch * p.horizon / p.periods
        return {"time": time, "time_left": p.horizon - time}

    def encode(self, state: State, decision: Decision) -> Floats:
        ratio = decision.quantity / state.forecast
        largest = self.constants.order_limit * np.maximum(
            1, self.parameters.demand_mean / state.forecast
        )
        size = np.where(ratio <= 1, ratio - 1, np.log(np.maximum(ratio, 1)) / np.log(largest))
        waits = decision.wait & (state.epoch < self.parameters.periods)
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


def _revision_weights(p: OrderOrWaitParameters) -> Floats:
    """How much each period's news moves log demand, by (A-10), scaled to a total variance of one.

    The forecast already counts what past news implies, so its own revisions are independent.
    """
    carried = p.autocorrelation - (1 - p.autocorrelation) * p.season_correlation
    weights = 1 - carried * p.autocorrelation ** np.arange(p.periods - 1, -1, -1.0)
    return np.asarray(weights / np.linalg.norm(weights))


def _order_limit(p: OrderOrWaitParameters) -> float:
    """A multiple of the forecast that no good order exceeds, by Cantelli's inequality."""
    odds = max(p.price - p.unit_cost, 0) / (p.unit_cost - p.salvage)
    return max(4.0, 1 + p.demand_cv * math.sqrt(odds))
