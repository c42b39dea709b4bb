"""A short season with two orders: how large to make the first, and when to place the second.

Li, Chand, Dada and Mehta (2009), "Managing Inventory Over a Short Season", §2 and §3. With
`rate_cv` set, the rate of demand is learned from sales, as at the end of §2.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Array, Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.sampling import draw, gamma
from procuregym.envs.laws import Law, Table, pack
from procuregym.envs.second_order_learning import count_bound, poisson
from procuregym.envs.second_order_parameters import SecondOrderParameters

# Lumpy demand and impatient customers, so that neither the calendar nor an empty shelf tells when.
HARD = {
    "second_cost": 4.5,
    "holding_cost": 0.2,
    "backorder_cost": 4,
    "lost_sale_cost": 20,
    "demand": {"kind": "negative_binomial", "mean": 10, "sd": 10.5},
}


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
SIGNAL = -1  # scenario, after the demands
PERIOD, IN_SEASON, INVENTORY, UNITS_SEEN = range(4)  # state; the last only when learning
WAIT, QUANTITY = range(2)  # decision
PURCHASE, HOLDING, BACKORDERS, LOST_SALES, DISPOSAL = range(5)  # cash


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    if c.learns:
        rate = gamma(c.rate_shape, stream) / c.rate_shape
        for period in range(1, c.periods + 1):
            scenario[period - 1] = poisson(rate * c.calendar[period, MEAN], stream)
        scenario[SIGNAL] = poisson(rate * c.calendar[0, MEAN], stream)
    else:
        for period in range(1, c.periods + 1):
            scenario[period - 1] = draw(c.laws[int(c.calendar[period, LAW])], stream)


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    """Period 0 with no stock, which is all zeros."""


@lane_function
def _believed_rate(c: Constants, period: Any, units_seen: Any) -> Any:
    """The mean of the rate's posterior, for one state or a batch."""
    return (c.rate_shape + units_seen) / (c.rate_shape + c.calendar[period, EXPECTED_SEEN])


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    timing, size, period = action[0], action[1], int(state[PERIOD])
    if 0 < period < c.last_chance and (timing <= 0 or period < c.first_chance):
        decision[WAIT] = True
        return
    rate = _believed_rate(c, period, state[UNITS_SEEN]) if c.learns else 1.0
    expected, spread = rate * c.calendar[period, DEMAND_LEFT], c.calendar[period, SPREAD]
    room = expected if size < 0 else c.position_limit * max(rate, 1.0) - expected
    offset = spread * (math.exp(abs(size) * math.log(1 + room / spread)) - 1)
    position = 0.0 if size == -1 else max(expected + math.copysign(offset, size), 0.0)
    if c.whole_units:
        position = np.rint(position)
    decision[QUANTITY] = max(position - state[INVENTORY], 0.0)


@lane_function
def _charge_stock(c: Constants, period: int, inventory: float, cash: Floats) -> None:
    cash[HOLDING] -= c.calendar[period, HOLDING_COST] * max(inventory, 0.0)
    cash[BACKORDERS] -= c.calendar[period, BACKORDER_COST] * max(-inventory, 0.0)


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    now, quantity = int(state[PERIOD]), decision[QUANTITY]
    cash[PURCHASE] -= c.calendar[now, UNIT_COST] * quantity
    if now == 0:
        state[PERIOD], state[IN_SEASON], state[INVENTORY] = 1, True, quantity
        if c.learns:
            state[UNITS_SEEN] = scenario[SIGNAL]
        return False
    if decision[WAIT]:
        state[INVENTORY] -= scenario[now - 1]
        state[PERIOD] += 1
        if c.learns:
            state[UNITS_SEEN] += scenario[now - 1]
        _charge_stock(c, now, state[INVENTORY], cash)
        return False

    # Nothing is left to decide, so the rest of the season plays out.
    position = state[INVENTORY] + quantity
    for period in range(now, c.periods + 1):
        demand = scenario[period - 1]
        accepted = min(demand, position)
        position -= accepted
        cash[LOST_SALES] -= c.lost_sale_cost * (demand - accepted)
        on_order = quantity if period < now + c.lead_time else 0.0
        _charge_stock(c, period, position - on_order, cash)
    cash[DISPOSAL] -= c.disposal_cost * position
    return True


class SecondOrder(Model):
    """Stock up for a short season, then choose when to use the one chance to order again.

    Until the second order, demand that finds no stock is backordered. After it, demand is accepted
    while stock and the order last, and is lost beyond that.

    Actions:

    | index | name   | meaning                                                                   |
    |-------|--------|---------------------------------------------------------------------------|
    | 0     | timing | above 0 places the second order, otherwise wait; ignored without a choice |
    | 1     | size   | order up to: -1 is zero, 0 the expected demand to come, and 1 the limit   |

    Observations:

    | index | name      | observed as                                                     |
    |-------|-----------|-----------------------------------------------------------------|
    | 0     | period    | -1 before the season, to 1 in the period that forces the order  |
    | 1     | in_season | 0 for the first order, then 1                                   |
    | 2     | inventory | stock less backorders, in quarters of the season's mean demand  |

    With `rate_cv` set, entry 3 is `units_seen`: the signal and all demand so far.

    Rewards: minus the costs. The first order pays for itself, waiting pays the period's holding
    or backorders, and the second order pays for itself and for the rest of the season.

    Start: period 0, with no stock. End: the second order.

    Arguments: see `SecondOrderParameters`.
    """

    parameter_type = SecondOrderParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = ("purchase", "holding", "backorders", "lost_sales", "disposal")
    solver = "procuregym.baselines.second_order:SecondOrderSolver"
    heuristics = "procuregym.baselines.second_order:heuristics"

    parameters: SecondOrderParameters
    constants: Constants

    def __init__(self, parameters: SecondOrderParameters) -> None:
        p = self.parameters = parameters
        distinct = list(dict.fromkeys(p.demands))
        laws = [demand.law().cut_at_zero() for demand in distinct]
        law_rows = [distinct.index(demand) for demand in p.demands]
        self.demands = [laws[row] for row in law_rows]
        self.whole_units = all(map(_is_whole, laws))

        means = [law.mean for law in self.demands]
        demand_left = _still_to_come(means)
        variance_left = _still_to_come([law.sd**2 for law in self.demands])
        sd_left = np.sqrt(variance_left + (p.rate_cv * demand_left) ** 2)
        self.season_mean, self.season_sd = float(demand_left[0]), float(sd_left[0])
        self.most_demand = sum(law.bounds()[1] for law in self.demands)
        if p.learns:
            self.most_demand = count_bound(p.rate_shape, self.season_mean)
        self.position_limit = self._position_limit()

        spread = np.maximum(sd_left, self.position_limit / 100)
        columns = p.unit_costs, p.holding_costs, p.backorder_costs, np.pad(law_rows, 1)
        learning = [p.signal_mean, *means, 0], np.cumsum([0, p.signal_mean, *means])
        self.constants = Constants(
            periods=p.periods,
            lead_time=p.lead_time,
            first_chance=p.first_chance,
            last_chance=p.last_chance,
            lost_sale_cost=p.lost_sale_cost,
            disposal_cost=p.disposal_cost,
            position_limit=self.position_limit,
            whole_units=self.whole_units,
            learns=p.learns,
            rate_shape=p.rate_shape,
            laws=pack(laws),
            calendar=np.column_stack([*columns, demand_left, spread, *learning]),
        )
        units = int if self.whole_units else float
        middle = p.last_chance / 2
        volume = max(self.season_mean, self.position_limit / 100)  # demand may be next to nothing
        self.scenario_fields = [Field("demands", low=0, size=p.periods, dtype=units)]
        self.state_fields = [
            Field("period", 0, p.last_chance, dtype=int, center=middle, scale=middle),
            Field("in_season", 0, 1, dtype=bool),
            Field(
                "inventory",
                -max(self.most_demand, self.position_limit),
                self.position_limit,
                dtype=units,
                scale=volume / 4,
            ),
        ]
        if p.learns:
            seen = p.signal_mean + volume
            most = count_bound(p.rate_shape, seen)
            self.scenario_fields.append(Field("signal", low=0, dtype=int))
            self.state_fields.append(Field("units_seen", 0, most, dtype=int, scale=seen / 4))
        self.decision_fields = [Field("wait", dtype=bool), Field("quantity")]
        self.action_size = 2
        self.max_steps = p.last_chance + 1
        dearest = max(p.unit_costs.max(), p.lost_sale_cost, abs(p.disposal_cost))
        self.money_scale = volume * (dearest + p.holding_costs.sum())

    def _position_limit(self) -> float:
        """No good order takes the inventory position above this, by Cantelli's inequality."""
        p = self.parameters
        worst_shortage = max(p.lost_sale_cost, p.unit_costs.max(), -p.disposal_cost)
        odds = (worst_shortage + p.backorder_costs.sum()) / p.overage_costs.min()
        enough = self.season_mean + self.season_sd * max(4, math.sqrt(odds))
        limit = max(2 * self.season_mean, min(enough, self.most_demand))
        return float(max(math.ceil(limit), 1)) if self.whole_units else limit

    def derived(self, state: State) -> Mapping[str, Array]:
        rate = np.ones(len(state.period))
        if self.parameters.learns:
            rate = _believed_rate(self.constants, state.period, state.units_seen)
        return {
            "periods_left": self.parameters.periods + 1 - np.maximum(state.period, 1),
            "demand_left": rate * self.constants.calendar[state.period, DEMAND_LEFT],
            "rate": rate,
        }

    def encode(self, state: State, decision: Decision) -> Floats:
        p, spread = self.parameters, self.constants.calendar[state.period, SPREAD]
        position = state.inventory + decision.quantity
        offset = position - state.demand_left
        limit = self.position_limit * np.maximum(state.rate, 1)
        room = np.where(offset < 0, state.demand_left, limit - state.demand_left)
        size = np.log1p(np.abs(offset) / spread) / np.log1p(np.maximum(room / spread, 1e-12))
        waits = (state.period > 0) & (state.period < p.last_chance)
        waits &= decision.wait | (state.period < p.first_chance)
        buys_least = waits | (decision.quantity <= 0) | (position <= 0)
        size = np.where(buys_least, -1.0, np.copysign(size, offset))
        return np.column_stack([np.where(waits, -1.0, 1.0), size])

    def action_menu(self) -> Floats:
        """Action 0 waits, or buys the least if an order is due; 1 to 41 order ever more."""
        return np.array([(-1.0, -1.0), *((1.0, size) for size in np.linspace(-1, 1, 41))])

    def scene(self, state: State) -> Scene:
        p, period = self.parameters, state.period
        stage = f"period {period} of {p.periods}"
        arrival = f"It arrives in period {period + p.lead_time}."
        if period == 0:
            stage, question = "before the season", "How large a first order?"
        elif period > p.periods:
            stage, question = "after the season", "The second order must clear the backorders."
        elif period < p.first_chance:
            question = f"Nothing to decide: the second order is set for period {p.first_chance}."
        elif period < p.last_chance:
            question = f"Place the second order now, or wait? {arrival}"
        else:
            question = f"The second order is due: how much? {arrival}"
        bars = {"stock less backorders": state.inventory, "expected demand left": state.demand_left}
        if p.learns:
            bars["units seen so far"] = state.units_seen
        return Scene(stage, question, period / (p.periods + 1), bars)


def _is_whole(law: Law) -> bool:
    if isinstance(law, Table):
        return not np.any(law.values % 1)
    return law.bounds()[1] == 0  # all of it lay below the cut at zero


def _still_to_come(by_period: list[float]) -> Floats:
    """The sum from each period on, for periods 0 to `periods + 1`."""
    return np.cumsum(np.pad(by_period, 1)[::-1])[::-1]
