"""Buy from several suppliers on advance signals of their capacity, and ration the stock.

Gao, Yang, Zhang and Luo, "Dynamic Supply Risk Management with Signal-Based Forecast,
Multi-Sourcing, and Discretionary Selling", sections 3 and 4. Here time runs forwards.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Array, Flags, Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics, Model, Scene
from procuregym.envs.core.sampling import draw
from procuregym.envs.laws import Law, Table, pack
from procuregym.envs.signal_sourcing_parameters import HARD, SignalSourcingParameters, Supplier


class Constants(NamedTuple):
    periods: int
    discount: float
    holding_cost: float
    backlog_cost: float
    terminal_backlog_cost: float
    initial_inventory: float
    discretionary_selling: bool
    suppliers: Floats
    classes: Floats
    supply_laws: Floats
    demand_laws: Floats
    mean_demand: float
    position_limit: float
    level_scale: float
    level_growth: float


# The rows of `suppliers` and `classes` are ranked, and INDEX is the place in the user's list.
INDEX, UNIT_COST, FIRST_LAW = range(3)
PRICE, REJECTION_COST = range(1, 3)
# A state goes on with m signals, m capacities and n demands. A scenario holds those three for all
# periods, and a decision is m orders and n acceptances.
PERIOD, SELLING, STOCK, SIGNALS = range(4)
PURCHASE, SALES, REJECTION, HOLDING, BACKLOG, TERMINAL_BACKLOG = range(6)  # cash


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    m, n = len(c.suppliers), len(c.classes)
    capacities, demands = c.periods * m, 2 * c.periods * m
    for rank in range(m):
        i, first_law = int(c.suppliers[rank, INDEX]), int(c.suppliers[rank, FIRST_LAW])
        signal = draw(c.supply_laws[first_law], stream)
        for period in range(c.periods):
            given_signal = first_law + 1 + 2 * int(signal)
            scenario[capacities + period * m + i] = draw(c.supply_laws[given_signal], stream)
            signal = draw(c.supply_laws[given_signal + 1], stream)
            scenario[period * m + i] = signal
    for rank in range(n):
        j = int(c.classes[rank, INDEX])
        for period in range(c.periods):
            scenario[demands + period * n + j] = draw(c.demand_laws[j], stream)


@lane_function
def _reveal_supply(c: Constants, scenario: Floats, state: Floats) -> None:
    m, period = len(c.suppliers), int(state[PERIOD])
    for i in range(m):
        state[SIGNALS + i] = scenario[period * m + i]
        state[SIGNALS + m + i] = scenario[(c.periods + period) * m + i]


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[STOCK] = c.initial_inventory
    _reveal_supply(c, scenario, state)


@lane_function
def _level(c: Constants, action: float) -> float:
    """`level_scale * sinh(level_growth * action)`, by one exponential, which is faster."""
    growth = math.exp(c.level_growth * action)
    return c.level_scale * (growth - 1 / growth) / 2


@lane_function
def decode(c: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    """In rank order, buy until the surplus reaches a level, or accept until the backlog does.

    A far position counts as `position_limit`, or a float32 level could not tell amounts apart.
    """
    m = len(c.suppliers)
    if state[SELLING]:
        ranked, first, position = c.classes, m, -state[STOCK]
    else:
        ranked, first, position = c.suppliers, 0, state[STOCK] - c.mean_demand
    position = min(max(position, -c.position_limit), c.position_limit)
    for rank in range(len(ranked)):
        entry = first + int(ranked[rank, INDEX])
        amount = state[SIGNALS + m + entry]  # the capacity, or the demand
        if amount > 0 and (c.discretionary_selling or not state[SELLING]):
            amount = min(max(_level(c, action[rank]) - position, 0.0), amount)
        decision[entry] = amount
        position += amount


@lane_function
def _buy(c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats) -> None:
    m, n, period = len(c.suppliers), len(c.classes), int(state[PERIOD])
    for rank in range(m):
        i = int(c.suppliers[rank, INDEX])
        cash[PURCHASE] -= c.suppliers[rank, UNIT_COST] * decision[i]
        state[STOCK] += decision[i]
        state[SIGNALS + m + i] = 0
    for j in range(n):
        state[SIGNALS + 2 * m + j] = scenario[2 * c.periods * m + period * n + j]


@lane_function
def _sell(c: Constants, state: Floats, decision: Floats, cash: Floats) -> None:
    m = len(c.suppliers)
    for rank in range(len(c.classes)):
        j = int(c.classes[rank, INDEX])
        accepted, demand = decision[m + j], state[SIGNALS + 2 * m + j]
        cash[SALES] += c.classes[rank, PRICE] * accepted
        cash[REJECTION] -= c.classes[rank, REJECTION_COST] * (demand - accepted)
        state[STOCK] -= accepted
        state[SIGNALS + 2 * m + j] = 0
    owed = max(-state[STOCK], 0.0)
    cash[HOLDING] -= c.holding_cost * max(state[STOCK], 0.0)
    cash[BACKLOG] -= c.backlog_cost * owed
    if state[PERIOD] == c.periods - 1:
        cash[TERMINAL_BACKLOG] -= c.terminal_backlog_cost * owed


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    period, selling = int(state[PERIOD]), state[SELLING] > 0
    if selling:
        _sell(c, state, decision, cash)
    else:
        _buy(c, scenario, state, decision, cash)
    if c.discount < 1:
        weight = c.discount**period
        for flow in range(len(cash)):
            cash[flow] *= weight

    if selling and period == c.periods - 1:
        return True
    state[SELLING] = not selling
    if selling:
        state[PERIOD] += 1
        _reveal_supply(c, scenario, state)
    return False


class SignalSourcing(Model):
    """Stock up before the shortages that signals foretell, and keep stock for who pays most.

    Each period has two steps: order from the suppliers, then accept part of each class's demand.

    Actions, one entry per supplier or per class, whichever are more. -1 is none and 1 is all:

    | step | entry k                                                                         |
    |------|---------------------------------------------------------------------------------|
    | buy  | the stock to order up to from the k-th cheapest supplier; 0 is the mean demand  |
    | sell | the stock to accept down to from the k-th best-paying class; 0 is no stock      |

    Observations:

    | name       | size | observed as                                          |
    |------------|------|------------------------------------------------------|
    | period     | 1    | -1 in the first period to 1 in the last              |
    | selling    | 1    | -1 when buying, 1 when selling                       |
    | stock      | 1    | over a busy period's demand times sqrt(periods)      |
    | signals    | m    | -1 for a supplier's first signal to 1 for its last   |
    | capacities | m    | over the supplier's largest; 0 when selling          |
    | demands    | n    | over the class's mean plus sd; 0 when buying         |

    Rewards, times `discount ** period`: buying pays minus the purchase. Selling pays the sales,
    less rejection, holding and backlog costs, and in the last period the terminal backlog cost.

    Start: `initial_inventory`, with supply in its steady state. End: the last period's sale.

    Arguments: see `SignalSourcingParameters`.
    """

    parameter_type = SignalSourcingParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Hard": HARD}
    dynamics = Dynamics(sample, start, decode, transition)
    cash_flows = ("purchase", "sales", "rejection", "holding", "backlog", "terminal_backlog")
    solver = "procuregym.baselines.signal_sourcing:SignalSourcingSolver"
    heuristics = "procuregym.baselines.signal_sourcing_heuristics:heuristics"

    parameters: SignalSourcingParameters
    constants: Constants

    def __init__(self, parameters: SignalSourcingParameters) -> None:
        p = self.parameters = parameters
        m, n = len(p.suppliers), len(p.classes)
        demand_laws = [customers.law() for customers in p.classes]
        last_signals = np.array([supplier.signals - 1 for supplier in p.suppliers])
        top_capacities = np.array([max(supplier.capacities) for supplier in p.suppliers], float)
        top_demands = np.array([law.bounds()[1] for law in demand_laws])
        most_bought, most_sold = top_capacities.sum(), top_demands.sum()
        lowest_stock = p.initial_inventory - p.periods * most_sold
        highest_stock = p.initial_inventory + p.periods * most_bought
        self.constants = _constants(p, demand_laws, max(most_bought, most_sold))

        def by_period(name: str, high: Array, dtype: type[float] | type[int] = float) -> Field:
            return Field(name, 0, np.tile(high, p.periods), p.periods * len(high), dtype)

        def index(name: str, last: Any, size: int | None = None) -> Field:
            return Field(name, 0, last, size, int, center=last / 2, scale=np.maximum(last, 1) / 2)

        self.scenario_fields = [
            by_period("signals", last_signals, int),
            by_period("capacities", top_capacities),
            by_period("demands", top_demands),
        ]
        busy = p.busy_demand()
        self.state_fields = [
            index("period", p.periods - 1),
            Field("selling", 0, 1, dtype=bool, center=0.5, scale=0.5),
            Field("stock", lowest_stock, highest_stock, scale=busy * math.sqrt(p.periods)),
            index("signals", last_signals, m),
            Field("capacities", 0, top_capacities, m, scale=[top or 1 for top in top_capacities]),
            Field("demands", 0, top_demands, n, scale=[d.mean + d.sd or 1 for d in demand_laws]),
        ]
        self.decision_fields = [Field("orders", size=m), Field("accepted", size=n)]
        self.action_size = max(m, n)
        self.max_steps = 2 * p.periods
        dearest = max(
            *(customers.revenue for customers in p.classes),
            *(supplier.unit_cost for supplier in p.suppliers),
            p.holding_cost,
            p.backlog_cost + p.terminal_backlog_cost,
        )
        self.money_scale = (dearest or 1) * (p.periods * busy + abs(p.initial_inventory))

    def derived(self, state: State) -> Mapping[str, Array]:
        return {"periods_left": self.parameters.periods - state.period}

    def encode(self, state: State, decision: Decision) -> Floats:
        """Amounts that fill the ranking from its top get one common level, like the menu's rows."""
        c = self.constants
        amounts, full = self._by_rank(state, decision)
        position = np.where(state.selling, -state.stock, state.stock - c.mean_demand)
        position = np.clip(position, -c.position_limit, c.position_limit)
        levels = np.empty_like(amounts)
        for rank, amount in enumerate(amounts):
            levels[rank] = position = position + amount
        actions = np.arcsinh(levels / c.level_scale) / c.level_growth
        actions = np.where(full, actions[-1], actions)
        actions = np.where(amounts.any(axis=0), actions, -1.0)
        return np.where(full.all(axis=0), 1.0, actions).T

    def _by_rank(self, state: State, decision: Decision) -> tuple[Floats, Flags]:
        """For each entry of the action, the feasible amount and whether it is all there is."""
        p = self.parameters
        amounts, limits = np.zeros((2, self.action_size, len(state.stock)))
        # The other step's limits are zero, so it adds nothing.
        for wanted, offered, ranking in (
            (decision.orders, state.capacities, p.cheapest_first()),
            (decision.accepted, state.demands, p.best_paying_first()),
        ):
            for rank, index in enumerate(ranking):
                limits[rank] += offered[:, index]
                amounts[rank] += np.minimum(np.maximum(wanted[:, index], 0), offered[:, index])
        return amounts, amounts == limits

    def action_menu(self) -> Floats:
        """One level for all suppliers or classes, which any optimal decision can be stated as."""
        return np.repeat(np.linspace(-1, 1, 65)[:, None], self.action_size, axis=1)

    def scene(self, state: State) -> Scene:
        p = self.parameters
        if state.selling:
            question = "Accept how much from each class?"
            if not p.discretionary_selling:
                question = "Every order is accepted."
            offers = {
                f"class {j} asks, at {customers.price:g}": state.demands[j]
                for j, customers in enumerate(p.classes)
            }
        else:
            question = "Order how much from each supplier?"
            offers = {
                f"supplier {i} offers, at {supplier.unit_cost:g}": state.capacities[i]
                for i, supplier in enumerate(p.suppliers)
            }
        return Scene(
            stage=f"period {state.period}, {'selling' if state.selling else 'buying'}, "
            f"with {state.periods_left - 1} more to come",
            question=f"{question} The suppliers' signals are {state.signals.tolist()}.",
            progress=(2 * state.period + state.selling) / self.max_steps,
            bars={"stock": state.stock, **offers},
        )


def _constants(
    p: SignalSourcingParameters, demand_laws: list[Law], largest_move: float
) -> Constants:
    suppliers, supply_laws = [], list[Law]()
    for i in p.cheapest_first():
        suppliers.append((i, p.suppliers[i].unit_cost, len(supply_laws)))
        supply_laws += _supply_laws(p.suppliers[i])
    classes = [(j, p.classes[j].price, p.classes[j].rejection_cost) for j in p.best_paying_first()]
    busy = p.busy_demand()
    position_limit, level_scale = 6 * busy, busy / 2
    return Constants(
        periods=p.periods,
        discount=p.discount,
        holding_cost=p.holding_cost,
        backlog_cost=p.backlog_cost,
        terminal_backlog_cost=p.terminal_backlog_cost,
        initial_inventory=p.initial_inventory,
        discretionary_selling=p.discretionary_selling,
        suppliers=np.array(suppliers, float),
        classes=np.array(classes, float),
        supply_laws=pack(supply_laws),
        demand_laws=pack(demand_laws),
        mean_demand=sum(law.mean for law in demand_laws),
        position_limit=position_limit,
        level_scale=level_scale,
        # An action of 1 or -1 is a level beyond any move's reach, so it takes all or nothing.
        level_growth=math.asinh((position_limit + largest_move + busy) / level_scale),
    )


def _supply_laws(supplier: Supplier) -> list[Law]:
    """The steady state, then for each signal the laws of the next capacity and the next signal."""
    signals = range(supplier.signals)
    laws: list[Law] = [Table(signals, supplier.steady_state())]
    for signal in signals:
        laws.append(Table(supplier.capacities, supplier.capacity_given_signal[signal]))
        laws.append(Table(signals, supplier.signal_transition[signal]))
    return laws
