"""The base model of SignalSourcing, one lane at a time: sections 3 and 4 of Gao et al."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics
from procuregym.envs.core.sampling import draw
from procuregym.envs.distributions.laws import Law
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters, busy_demand_of
from procuregym.envs.signal_sourcing.tables import demand_tables, pick, pick_index, supply_tables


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


class Known(IntEnum):
    PERIOD, SELLING, STOCK, SIGNALS = range(4)


class Cash(IntEnum):
    PURCHASE, SALES, REJECTION, HOLDING, BACKLOG, TERMINAL_BACKLOG = range(6)


@lane_function
def _draw_supply(
    c: Constants, stream: Stream, scenario: Floats, rank: int, signal: int, first_period: int
) -> None:
    """Draw one supplier's capacities and signals from a period on, given its signal before."""
    m = len(c.suppliers)
    i, first_law = int(c.suppliers[rank, INDEX]), int(c.suppliers[rank, FIRST_LAW])
    signals, capacities = scenario[i:], scenario[c.periods * m + i :]
    for period in range(first_period, c.periods):
        given_signal, entry = first_law + 1 + 2 * signal, np.uint32(period * m)
        capacities[entry] = pick(c.supply_laws, given_signal, stream)
        signals[entry] = signal = pick_index(c.supply_laws, given_signal + 1, stream)


@lane_function
def sample_supplier(c: Constants, stream: Stream, scenario: Floats, rank: int) -> float:
    """Draw one supplier's capacities and signals, and return its signal before period 0."""
    signal = pick_index(c.supply_laws, int(c.suppliers[rank, FIRST_LAW]), stream)
    _draw_supply(c, stream, scenario, rank, signal, 0)
    return signal


@lane_function
def redraw_supply(c: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    for rank in range(len(c.suppliers)):
        signal = int(state[Known.SIGNALS + int(c.suppliers[rank, INDEX])])
        _draw_supply(c, stream, scenario, rank, signal, int(state[Known.PERIOD]) + 1)


@lane_function
def _draw_demands(c: Constants, stream: Stream, scenario: Floats, first_period: int) -> None:
    n, demands = len(c.classes), 2 * c.periods * len(c.suppliers)
    for rank in range(n):
        j = int(c.classes[rank, INDEX])
        law = c.demand_laws[j]
        for period in range(first_period, c.periods):
            scenario[np.uint32(demands + period * n + j)] = draw(law, stream)


@lane_function
def sample(c: Constants, stream: Stream, scenario: Floats) -> None:
    for rank in range(len(c.suppliers)):
        sample_supplier(c, stream, scenario, rank)
    _draw_demands(c, stream, scenario, 0)


@lane_function
def redraw(c: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    redraw_supply(c, stream, state, scenario)
    _draw_demands(c, stream, scenario, int(state[Known.PERIOD] + state[Known.SELLING]))


@lane_function
def _reveal_supply(c: Constants, scenario: Floats, state: Floats) -> None:
    m, period = len(c.suppliers), int(state[Known.PERIOD])
    for i in range(m):
        state[Known.SIGNALS + i] = scenario[period * m + i]
        state[Known.SIGNALS + m + i] = scenario[(c.periods + period) * m + i]


@lane_function
def reveal_demand(c: Constants, scenario: Floats, state: Floats) -> None:
    m, n, period = len(c.suppliers), len(c.classes), int(state[Known.PERIOD])
    for j in range(n):
        state[Known.SIGNALS + 2 * m + j] = scenario[2 * c.periods * m + period * n + j]


@lane_function
def start(c: Constants, scenario: Floats, state: Floats) -> None:
    state[Known.STOCK] = c.initial_inventory
    _reveal_supply(c, scenario, state)


def _sinh_bounds() -> Floats:
    """A little below and above sinh in each cell. The outer cells have no end."""
    edges = (np.arange(2 * MIDDLE + 2) - MIDDLE) / CELLS
    bounds = np.sinh(np.column_stack([edges[:-1] - 1e-9, edges[1:] + 1e-9]))
    bounds[0, 0], bounds[-1, 1] = -np.inf, np.inf
    return bounds


CELLS, MIDDLE = 32, 256  # to a unit, and on each side of zero
_SINH_BOUNDS = _sinh_bounds()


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
    if state[Known.SELLING]:
        ranked, first, position = c.classes, m, -state[Known.STOCK]
    else:
        ranked, first, position = c.suppliers, 0, state[Known.STOCK] - c.mean_demand
    position = min(max(position, -c.position_limit), c.position_limit)
    for rank in range(len(ranked)):
        entry = first + int(ranked[rank, INDEX])
        amount = state[Known.SIGNALS + m + entry]  # the capacity, or the demand
        if c.discretionary_selling or not state[Known.SELLING]:
            # Most levels are out of reach, and their bounds show that without an exponential.
            cell = np.uint32(
                min(max(CELLS * c.level_growth * action[rank] + MIDDLE, 0), 2 * MIDDLE)
            )
            least = min(max(c.level_scale * _SINH_BOUNDS[cell, 0] - position, 0.0), amount)
            amount = min(max(c.level_scale * _SINH_BOUNDS[cell, 1] - position, 0.0), amount)
            if least < amount:
                amount = min(max(_level(c, action[rank]) - position, 0.0), amount)
        decision[entry] = amount
        position += amount


@lane_function
def _buy(c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats) -> None:
    m = len(c.suppliers)
    for rank in range(m):
        i = int(c.suppliers[rank, INDEX])
        cash[Cash.PURCHASE] -= c.suppliers[rank, UNIT_COST] * decision[i]
        state[Known.STOCK] += decision[i]
        state[Known.SIGNALS + m + i] = 0
    reveal_demand(c, scenario, state)


@lane_function
def sell(c: Constants, state: Floats, decision: Floats, cash: Floats) -> None:
    m = len(c.suppliers)
    for rank in range(len(c.classes)):
        j = int(c.classes[rank, INDEX])
        accepted, demand = decision[m + j], state[Known.SIGNALS + 2 * m + j]
        cash[Cash.SALES] += c.classes[rank, PRICE] * accepted
        cash[Cash.REJECTION] -= c.classes[rank, REJECTION_COST] * (demand - accepted)
        state[Known.STOCK] -= accepted
        state[Known.SIGNALS + 2 * m + j] = 0
    owed = max(-state[Known.STOCK], 0.0)
    cash[Cash.HOLDING] -= c.holding_cost * max(state[Known.STOCK], 0.0)
    cash[Cash.BACKLOG] -= c.backlog_cost * owed
    if state[Known.PERIOD] == c.periods - 1:
        cash[Cash.TERMINAL_BACKLOG] -= c.terminal_backlog_cost * owed


@lane_function
def advance(c: Constants, scenario: Floats, state: Floats, cash: Floats) -> bool:
    """Discount a step's cash, and go on to the next step. True ends the episode."""
    period, selling = int(state[Known.PERIOD]), state[Known.SELLING] > 0
    if c.discount < 1:
        weight = c.discount**period
        for flow in range(len(cash)):
            cash[flow] *= weight

    if selling and period == c.periods - 1:
        return True
    state[Known.SELLING] = not selling
    if selling:
        state[Known.PERIOD] += 1
        _reveal_supply(c, scenario, state)
    return False


@lane_function
def transition(
    c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    if state[Known.SELLING] > 0:
        sell(c, state, decision, cash)
    else:
        _buy(c, scenario, state, decision, cash)
    return advance(c, scenario, state, cash)


DYNAMICS = Dynamics(sample, start, decode, transition, redraw)


def constants_of(
    p: SignalSourcingParameters, demand_laws: list[Law], largest_move: float
) -> Constants:
    suppliers, chains, first_law = [], [], 0
    for i in p.cheapest_first():
        s = p.suppliers[i]
        suppliers.append((i, s.unit_cost, first_law))
        chains.append((s.signal_transition, s.capacities, s.capacity_given_signal))
        first_law += 1 + 2 * s.signals
    classes = [(j, p.classes[j].price, p.classes[j].rejection_cost) for j in p.best_paying_first()]
    busy = busy_demand_of(demand_laws)
    position_limit, level_scale = 6 * busy, busy / 2
    return Constants(
        periods=p.periods,
        discount=p.discount,
        holding_cost=float(p.holding_cost),
        backlog_cost=float(p.backlog_cost),
        terminal_backlog_cost=p.terminal_backlog_cost,
        initial_inventory=p.initial_inventory,
        discretionary_selling=p.discretionary_selling,
        suppliers=np.array(suppliers, float),
        classes=np.array(classes, float),
        supply_laws=supply_tables(tuple(chains)),
        demand_laws=demand_tables(demand_laws),
        mean_demand=sum(law.mean for law in demand_laws),
        position_limit=position_limit,
        level_scale=level_scale,
        # An action of 1 or -1 is a level beyond any move's reach, so it takes all or nothing.
        level_growth=math.asinh((position_limit + largest_move + busy) / level_scale),
    )
