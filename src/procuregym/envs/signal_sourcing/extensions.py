"""The dynamics of SignalSourcing with any extension of Gao et al.'s section 8.

An extension adds its fields after those of the base model, so the base lane functions still apply.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.fields import Decision, Field, State
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics
from procuregym.envs.core.sampling import draw
from procuregym.envs.distributions.laws import Law, Table
from procuregym.envs.signal_sourcing import dynamics as base
from procuregym.envs.signal_sourcing.chains import steady_state

# By name, since a kernel's cache watches only the files of lane functions that are called so.
from procuregym.envs.signal_sourcing.dynamics import (
    INDEX,
    UNIT_COST,
    Cash,
    Known,
    advance,
    decode,
    redraw_supply,
    reveal_demand,
    sample_supplier,
    sell,
    start,
)
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters
from procuregym.envs.signal_sourcing.tables import (
    demand_tables,
    pick,
    pick_index,
    signal_row,
    stack,
    value_row,
)


class Places(NamedTuple):
    """Where each added field starts in a state or a scenario, or 0 if it is not there."""

    demand_signals: int = 0
    yields: int = 0
    last_signals: int = 0
    on_hand: int = 0
    owed: int = 0


class Constants(NamedTuple):
    base: base.Constants
    state: Places
    scenario: Places
    laws: Floats
    """Demand, by class and signal."""
    suppliers: Floats
    classes: Floats
    order_limits: Floats
    """By supplier and last signal, the most capacity that there may be."""
    rejection_steps: Floats
    tables: Floats = np.empty((0, 0))
    """By class, its steady state and each signal's next. Then by supplier, each signal's yield."""


# The rows of `suppliers` and `classes` are in the user's order. BY_COST lists them by falling COST,
# which is that of holding or of backlog.
FIRST_LAW, SIGNAL_COUNT, COST, BY_COST = range(4)
CLASS, ABOVE, EXTRA_COST = range(3)  # rejection_steps
FIRST_SUPPLY_LAW = base.FIRST_LAW


@lane_function
def _draw_demands(
    e: Constants, stream: Stream, scenario: Floats, first_period: int, last_seen: int
) -> None:
    """Draw the demands from one period on, and their signals after the period `last_seen`."""
    c, signals = e.base, e.scenario.demand_signals
    n, demands = len(c.classes), 2 * c.periods * len(c.suppliers)
    for rank in range(n):
        j = int(c.classes[rank, INDEX])
        steady, signal = int(e.classes[j, FIRST_LAW]), 0
        if signals and last_seen >= 0:
            signal = int(scenario[signals + last_seen * n + j])
        for period in range(first_period, c.periods):
            if e.classes[j, SIGNAL_COUNT] > 1 and period > last_seen:
                signal = pick_index(e.tables, steady + 1 + signal if period else steady, stream)
            if signals:
                scenario[signals + period * n + j] = signal
            scenario[demands + period * n + j] = draw(e.laws[steady - j + signal], stream)


@lane_function
def _draw_yields(e: Constants, stream: Stream, scenario: Floats, first_period: int) -> None:
    m = len(e.suppliers)
    if e.scenario.yields:
        for entry in range(first_period * m, e.base.periods * m):
            row = int(e.suppliers[entry % m, FIRST_LAW] + scenario[entry])
            scenario[e.scenario.yields + entry] = pick(e.tables, row, stream)


@lane_function
def extended_sample(e: Constants, stream: Stream, scenario: Floats) -> None:
    c = e.base
    for rank in range(len(c.suppliers)):
        first_signal = sample_supplier(c, stream, scenario, rank)
        if e.scenario.last_signals:
            scenario[e.scenario.last_signals + int(c.suppliers[rank, INDEX])] = first_signal
    _draw_demands(e, stream, scenario, 0, -1)
    _draw_yields(e, stream, scenario, 0)


@lane_function
def extended_redraw(e: Constants, stream: Stream, state: Floats, scenario: Floats) -> None:
    c, period, selling = e.base, int(state[Known.PERIOD]), int(state[Known.SELLING])
    m = len(c.suppliers)
    redraw_supply(c, stream, state, scenario)
    if e.state.last_signals and not selling:
        for rank in range(m):
            i = int(c.suppliers[rank, INDEX])
            row = int(c.suppliers[rank, FIRST_SUPPLY_LAW] + 1 + 2 * state[e.state.last_signals + i])
            scenario[(c.periods + period) * m + i] = pick(c.supply_laws, row, stream)
    _draw_demands(e, stream, scenario, period + selling, period)
    _draw_yields(e, stream, scenario, period + (1 if e.state.yields else selling))


@lane_function
def _reveal(e: Constants, scenario: Floats, state: Floats) -> None:
    """Add to what the base model shows at the start of a period, and hide late capacities."""
    m, n, period = len(e.suppliers), len(e.classes), int(state[Known.PERIOD])
    if e.state.demand_signals:
        for j in range(n):
            state[e.state.demand_signals + j] = scenario[e.scenario.demand_signals + period * n + j]
    for i in range(m):
        if e.state.yields:
            state[e.state.yields + i] = scenario[e.scenario.yields + period * m + i]
        if e.state.last_signals:
            signal = scenario[((period - 1) * m if period else e.scenario.last_signals) + i]
            state[e.state.last_signals + i] = signal
            state[Known.SIGNALS + m + i] = e.order_limits[i, int(signal)]


@lane_function
def extended_start(e: Constants, scenario: Floats, state: Floats) -> None:
    c = e.base
    start(c, scenario, state)
    _reveal(e, scenario, state)
    if e.state.on_hand:
        state[e.state.on_hand + int(c.suppliers[0, INDEX])] = max(c.initial_inventory, 0.0)
        state[e.state.owed + int(c.classes[0, INDEX])] = max(-c.initial_inventory, 0.0)


@lane_function
def _deliverable(e: Constants, state: Floats, decision: Floats) -> float:
    m, on_hand, owed = len(e.suppliers), 0.0, 0.0
    for i in range(m):
        on_hand += state[e.state.on_hand + i]
    for j in range(len(e.classes)):
        owed += state[e.state.owed + j] + decision[m + j]
    return min(on_hand, owed)


@lane_function
def extended_decode(e: Constants, state: Floats, action: Floats, decision: Floats) -> None:
    decode(e.base, state, action, decision)
    if e.state.on_hand and state[Known.SELLING]:
        share = max(action[len(action) - 1], 0.0)
        decision[len(decision) - 1] = share * _deliverable(e, state, decision)


@lane_function
def _buy(e: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats) -> None:
    """Pay for what the supplier makes, and receive the part of it that is good."""
    c = e.base
    m, period = len(c.suppliers), int(state[Known.PERIOD])
    for rank in range(m):
        i = int(c.suppliers[rank, INDEX])
        received = made = min(decision[i], scenario[(c.periods + period) * m + i])
        if e.scenario.yields:
            received *= scenario[e.scenario.yields + period * m + i]
        cash[Cash.PURCHASE] -= c.suppliers[rank, UNIT_COST] * made
        state[Known.STOCK] += received
        state[Known.SIGNALS + m + i] = 0
        if e.state.on_hand:
            state[e.state.on_hand + i] += received
    reveal_demand(c, scenario, state)


@lane_function
def _charge_rejection_steps(e: Constants, state: Floats, decision: Floats, cash: Floats) -> None:
    m, steps = len(e.suppliers), e.rejection_steps
    for k in range(len(steps)):
        j = int(steps[k, CLASS])
        rejected = state[Known.SIGNALS + 2 * m + j] - decision[m + j]
        cash[Cash.REJECTION] -= steps[k, EXTRA_COST] * max(rejected - steps[k, ABOVE], 0.0)


@lane_function
def _draw_down(parties: Floats, state: Floats, first: int, amount: float) -> float:
    """Take an amount off the costliest accounts first, and return the cost of what is left."""
    cost = 0.0
    for rank in range(len(parties)):
        k = int(parties[rank, BY_COST])
        taken = min(amount, state[first + k])
        amount -= taken
        state[first + k] -= taken
        cost += parties[k, COST] * state[first + k]
    return cost


@lane_function
def _deliver(e: Constants, state: Floats, decision: Floats, cash: Floats) -> None:
    """Fill orders, and charge each account. These charges replace those on the net stock."""
    m, n = len(e.suppliers), len(e.classes)
    delivered = max(_deliverable(e, state, decision) - decision[m + n], 0.0)
    for j in range(n):
        state[e.state.owed + j] += decision[m + j]
    cash[Cash.HOLDING] = -_draw_down(e.suppliers, state, e.state.on_hand, delivered)
    cash[Cash.BACKLOG] = -_draw_down(e.classes, state, e.state.owed, delivered)
    if state[Known.PERIOD] == e.base.periods - 1:
        cash[Cash.TERMINAL_BACKLOG] = 0
        for j in range(n):
            cash[Cash.TERMINAL_BACKLOG] -= e.base.terminal_backlog_cost * state[e.state.owed + j]


@lane_function
def extended_transition(
    e: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats
) -> bool:
    if state[Known.SELLING]:
        _charge_rejection_steps(e, state, decision, cash)
        sell(e.base, state, decision, cash)
        if e.state.on_hand:
            _deliver(e, state, decision, cash)
    else:
        _buy(e, scenario, state, decision, cash)
    ended = advance(e.base, scenario, state, cash)
    if not state[Known.SELLING]:
        _reveal(e, scenario, state)
    return ended


DYNAMICS = Dynamics(
    extended_sample, extended_start, extended_decode, extended_transition, extended_redraw
)


def withholding_action(state: State, decision: Decision) -> Floats:
    """The last entry of the action: the share of what could be delivered that is kept back."""
    accepted = np.clip(decision.accepted, 0, state.demands)
    deliverable = np.minimum(state.on_hand.sum(axis=1), (state.owed + accepted).sum(axis=1))
    return np.asarray(decision.withheld / np.where(deliverable > 0, deliverable, np.inf))


def extend(
    p: SignalSourcingParameters,
    c: base.Constants,
    scenario_fields: Sequence[Field],
    state_fields: Sequence[Field],
) -> tuple[Constants, list[Field], list[Field]]:
    """The base model's constants, scenario fields and state fields, with the extensions' added."""
    m, n = len(p.suppliers), len(p.classes)
    named = {field.name: field for field in state_fields}
    scenario, state = list(scenario_fields), list(state_fields)
    if p.has_demand_signals:
        last = np.array([len(customers.laws()) - 1 for customers in p.classes])
        scenario.append(Field("demand_signals", 0, np.tile(last, p.periods), p.periods * n, int))
        state.append(Field("demand_signals", 0, last, n, int, last / 2, np.maximum(last, 1) / 2))
    if p.has_yields:
        scenario.append(Field("yields", 0, 1, p.periods * m))
        if not p.has_late_yields:
            state.append(Field("yields", 0, 1, m))
    if p.has_late_capacities:
        scenario.append(replace(named["signals"], name="last_signals", position=None))
        state.append(scenario[-1])
    if p.has_separate_costs:
        stock = named["stock"]
        most_held = max(p.initial_inventory, 0) + p.periods * np.asarray(named["capacities"].high)
        most_owed = max(-p.initial_inventory, 0) + p.periods * np.asarray(named["demands"].high)
        state.append(Field("on_hand", 0, most_held, m, scale=stock.scale))
        state.append(Field("owed", 0, most_owed, n, scale=stock.scale))
    return _constants(p, c, _places(state), _places(scenario)), scenario, state


def _places(fields: Sequence[Field]) -> Places:
    starts = np.cumsum([0, *(field.size or 1 for field in fields[:-1])]).tolist()
    pairs = zip(fields, starts, strict=True)
    return Places(**{field.name: first for field, first in pairs if field.name in Places._fields})


def _constants(
    p: SignalSourcingParameters, c: base.Constants, state: Places, scenario: Places
) -> Constants:
    laws, rows, suppliers, classes = list[Law](), list[Floats](), [], []
    for customers, cost in zip(p.classes, p.backlog_costs(), strict=True):
        classes.append((len(rows), len(customers.chain), cost))
        rows += [signal_row(steady_state(customers.chain)), *map(signal_row, customers.chain)]
        laws += customers.laws()
    order_limits = np.zeros((len(p.suppliers), max(each.signals for each in p.suppliers)))
    for i, (supplier, cost) in enumerate(zip(p.suppliers, p.holding_costs(), strict=True)):
        suppliers.append((len(rows), supplier.signals, cost))
        yields, chances = supplier.yield_table()
        rows += [value_row(yields, row) for row in chances]
        for signal, row in enumerate(supplier.capacity_given_signal):
            order_limits[i, signal] = Table(supplier.capacities, row).bounds()[1]
    steps = [
        (j, step.above, step.extra_cost)
        for j, customers in enumerate(p.classes)
        for step in customers.rejection_steps or ()
    ]
    return Constants(
        base=c,
        state=state,
        scenario=scenario,
        laws=demand_tables(laws),
        tables=stack(rows, "yields and demand signals"),
        suppliers=_with_ranking(np.array(suppliers, float)),
        classes=_with_ranking(np.array(classes, float)),
        order_limits=order_limits,
        rejection_steps=np.array(steps, float).reshape(-1, 3),
    )


def _with_ranking(parties: Floats) -> Floats:
    return np.column_stack([parties, np.argsort(-parties[:, COST], kind="stable")])
