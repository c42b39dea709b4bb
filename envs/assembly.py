"""How much of each component to order, as the forecast firms up between their lead times.

Cao and So (2016), "The value of demand forecast updates", extended to any number of components.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
import pydantic

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.parameters import NonNegative, Parameters
from procuregym.envs.core.sampling import draw
from procuregym.envs.distributions import Distribution, Uniform
from procuregym.envs.laws import pack

_VARIANCE_50 = Uniform(low=-math.sqrt(150), high=math.sqrt(150))


class AssemblyParameters(Parameters):
    price: NonNegative = 200  # p
    unit_costs: Annotated[  # c_i, longest lead time first
        tuple[NonNegative, ...], pydantic.Field(min_length=1, max_length=100)
    ] = (50, 50)
    demand_mean: NonNegative = 100  # μ
    adjustments: tuple[Distribution, ...] = (_VARIANCE_50, _VARIANCE_50)  # A_i

    @pydantic.model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.unit_costs) != len(self.adjustments):
            raise ValueError(
                f"unit_costs has {len(self.unit_costs)} entries and adjustments has "
                f"{len(self.adjustments)}; give one of each per component"
            )
        return self


# The cheap parts take longest, and most of the news arrives before the dear ones are ordered.
HARD = {
    "price": 160,
    "unit_costs": [8, 17, 30, 45],
    "adjustments": [{"kind": "normal", "mean": 0, "sd": sd} for sd in (24, 18, 12, 8)],
}


class Constants(NamedTuple):
    components: int
    price: float
    first_forecast: float
    order_limit: float
    stages: Floats
    """A row per component: three columns, then its adjustment's packed law."""


UNIT_COST, MEAN_ADJUSTMENT, SPREAD, LAW = range(4)  # stages
STAGE, FORECAST, SMALLEST_ORDER = range(3)  # state
QUANTITY = 0  # decision
SALES, PURCHASE = range(2)  # cash

# The action's scale is at least this share of its range, which keeps float32 precise at the ends.
_FINEST = 0.1


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    for k in range(c.components):
        scenario[k] = draw(c.stages[k, LAW:], stream)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[FORECAST] = c.first_forecast
    state[SMALLEST_ORDER] = c.order_limit


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    center, cap = max(state[FORECAST], 0.0), state[SMALLEST_ORDER]
    spread = c.stages[min(int(state[STAGE]), c.components - 1), SPREAD]
    room = center if action[0] < 0 else max(cap - center, 3 * spread)
    size, slope = abs(action[0]), max(spread, _FINEST * room)
    share = size * slope / (size * slope + (1 - size) * room) if room > 0 else 0.0
    decision[QUANTITY] = min(center + math.copysign(share * room, action[0]), cap)


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    stage, quantity = int(state[STAGE]), decision[QUANTITY]
    cash[PURCHASE] -= c.stages[stage, UNIT_COST] * quantity
    state[SMALLEST_ORDER] = min(state[SMALLEST_ORDER], quantity)
    state[FORECAST] += scenario[stage] - c.stages[stage, MEAN_ADJUSTMENT]
    state[STAGE] += 1
    if stage + 1 < c.components:
        return False

    demand = max(state[FORECAST], 0.0)
    cash[SALES] += c.price * min(state[SMALLEST_ORDER], demand)
    return True


class Assembly(Model):
    """Order a product's components one by one, longest lead time first.

    The forecast is adjusted after each order. Sales are the least of the orders and demand.

    Actions:

    | index | name     | meaning                                                               |
    |-------|----------|-----------------------------------------------------------------------|
    | 0     | quantity | -1 is nothing, 0 the forecast, and 1 the smallest order so far        |

    Observations:

    | index | name           | observed as                                                     |
    |-------|----------------|-----------------------------------------------------------------|
    | 0     | stage          | -1 before the first order to 1 after the last                   |
    | 1     | forecast       | its change since the start, over the sd of demand               |
    | 2     | smallest_order | less the first forecast, scaled; the order limit at the start   |

    Rewards: each step pays for its component, and the last one also earns the sales.

    Start: stage 0, with the mean of uncut demand as the forecast. End: the last order.

    Arguments: see `AssemblyParameters`.
    """

    parameter_type = AssemblyParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = ("sales", "purchase")
    solver = "procuregym.baselines.assembly:AssemblySolver"
    heuristics = "procuregym.baselines.assembly:heuristics"

    parameters: AssemblyParameters
    constants: Constants

    def __init__(self, parameters: AssemblyParameters) -> None:
        p = self.parameters = parameters
        self.adjustments = [adjustment.law() for adjustment in p.adjustments]
        components = len(self.adjustments)
        means = np.array([law.mean for law in self.adjustments])
        lows, highs = np.array([law.bounds() for law in self.adjustments]).T
        spreads = np.sqrt(np.cumsum([law.sd**2 for law in reversed(self.adjustments)]))[::-1]
        forecast, sd = p.demand_mean + float(means.sum()), float(spreads[0])
        lowest, highest = p.demand_mean + lows.sum(), p.demand_mean + highs.sum()

        # By Cantelli's inequality, a unit above this is sold too rarely to pay for its first part.
        odds = p.price / p.unit_costs[0] if p.unit_costs[0] else None
        worthwhile = highest if odds is None else min(highest, forecast + sd * math.sqrt(odds))
        typical = max(forecast, 0) + sd or 1.0
        limit = float(max(worthwhile, 2 * forecast, typical + 3 * sd))

        stages = np.column_stack([p.unit_costs, means, spreads, pack(self.adjustments)])
        self.constants = Constants(components, p.price, forecast, limit, stages)
        self.scenario_fields = [Field("adjustments", lows, highs, size=components)]
        middle = components / 2
        self.state_fields = [
            Field("stage", 0, components, dtype=int, center=middle, scale=middle),
            Field("forecast", lowest, highest, center=forecast, scale=sd or typical),
            Field("smallest_order", 0, limit, center=max(forecast, 0), scale=max(sd, typical / 2)),
        ]
        self.decision_fields = [Field("quantity")]
        self.action_size = 1
        self.max_steps = components
        self.money_scale = typical * (max(p.price, sum(p.unit_costs)) or 1.0)

    def encode(self, state: State, decision: Decision) -> Floats:
        center, cap = np.maximum(state.forecast, 0), state.smallest_order
        spread = self.constants.stages[:, SPREAD].take(state.stage, mode="clip")
        offset = np.clip(decision.quantity, 0, cap) - center
        room = np.where(offset < 0, center, np.maximum(cap - center, 3 * spread))
        distance, slope = np.abs(offset), np.maximum(spread, _FINEST * room)
        whole = distance * room + (room - distance) * slope
        return np.column_stack([offset * room / np.where(whole > 0, whole, 1)])

    def scene(self, state: State) -> Scene:
        costs = self.parameters.unit_costs
        bars = {"first forecast": self.constants.first_forecast, "forecast now": state.forecast}
        if state.stage > 0:
            bars["smallest order so far"] = state.smallest_order
        return Scene(
            stage=f"component {state.stage + 1} of {len(costs)}",
            question=f"Order how many, at {costs[state.stage]:g} each?",
            progress=state.stage / len(costs),
            bars=bars,
        )
