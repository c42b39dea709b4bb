"""Theorems of Gao et al., on random instances that meet their conditions."""

import copy
import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import procuregym
from procuregym.envs.core.fields import Decision, State
from tests.conformance.cases import signal_sourcing as cases
from tests.strategies import grid, probabilities

ID = "procuregym/SignalSourcing-v0"
ROUNDING = 1e-7
COUNT = 300


@st.composite
def rising_matrices(draw, rows, columns):
    """Each row stochastically dominates those before it."""
    cumulative = np.cumsum(draw(cases.matrices(rows, columns)), axis=1)
    return np.diff(np.sort(cumulative, axis=0)[::-1], prepend=0).clip(0, 1).tolist()


@st.composite
def suppliers(draw):
    """The paper's assumption: a higher signal means higher capacities and signals to come."""
    signals, low, spacing = (
        draw(st.integers(2, 3)),
        draw(st.integers(0, 2)),
        draw(st.integers(1, 6)),
    )
    return {
        "unit_cost": draw(grid(10, 40, 5)),
        "capacities": [low, low + spacing, low + 2 * spacing],
        "signal_transition": draw(rising_matrices(signals, signals)),
        "capacity_given_signal": draw(rising_matrices(signals, 3)),
    }


demands = st.one_of(
    st.fixed_dictionaries({"kind": st.just("poisson"), "mean": st.integers(2, 6)}),
    st.fixed_dictionaries(
        {
            "kind": st.just("discrete"),
            "values": st.just([1, 4, 9]),
            "probabilities": probabilities(3),
        }
    ),
)
instances = cases.instances(suppliers(), demands, periods=6).map(
    lambda keywords: keywords | {"discretionary_selling": True}
)


def solver_of(keywords):
    return procuregym.solve(ID, **keywords).solver


def random_states(keywords, selling):
    rng = np.random.default_rng(0)
    capacities = [rng.choice(each["capacities"], COUNT) for each in keywords["suppliers"]]
    signals = [rng.choice(len(each["signal_transition"]), COUNT) for each in keywords["suppliers"]]
    return State(
        period=rng.integers(keywords["periods"], size=COUNT),
        selling=np.full(COUNT, selling),
        stock=keywords["initial_inventory"] + rng.uniform(-8, 8, COUNT),
        signals=np.column_stack(signals),
        capacities=np.column_stack(capacities) * float(not selling),
        demands=rng.uniform(0, 9, (COUNT, len(keywords["classes"]))) * selling,
    )


def changed(state, **changes):
    return State(**vars(state) | changes)


def marginal_value(solver, state):
    return solver.state_value(changed(state, stock=state.stock + 1)) - solver.state_value(state)


def levels(keywords, name):
    """From the summary, by period, each supplier's signal, and party."""
    rows = procuregym.solve(ID, **keywords).summary()["levels"]
    found = [[level for key, level in row.items() if key.startswith(name)] for row in rows]
    signals = [len(each["signal_transition"]) for each in keywords["suppliers"]]
    table = np.array(found, float).reshape(keywords["periods"], *signals, -1)
    return np.where(np.isnan(table), -np.inf, table)


def assert_at_most(smaller, larger):
    assert np.all(smaller <= larger + ROUNDING)


def assert_keeps_more_stock(solver, state, other_solver, other_state):
    """The first values stock more, buys more from each supplier and sells less to each class."""
    assert_at_most(marginal_value(other_solver, other_state), marginal_value(solver, state))
    ours, theirs = solver.decide(state), other_solver.decide(other_state)
    assert_at_most(theirs.orders, ours.orders)
    assert_at_most(ours.accepted, theirs.accepted)


def assert_nested_and_best(keywords, selling, table, ranking):
    """Follow (7) or (9) with the summary's levels; no other feasible decision is worth more."""
    solver, state = solver_of(keywords), random_states(keywords, selling)
    sign, limits = (-1, state.demands) if selling else (1, state.capacities)
    room = sign * (table[state.period, *state.signals.T] - state.stock[:, None])[:, ranking]
    ahead = np.cumsum(limits[:, ranking], axis=1) - limits[:, ranking]
    decision = solver.decide(state)
    amounts = decision.accepted if selling else decision.orders
    np.testing.assert_allclose(
        amounts[:, ranking], np.clip(room - ahead, 0, limits[:, ranking]), atol=ROUNDING
    )
    rng = np.random.default_rng(1)
    for spread in (0.5, 2, 20):
        other = np.clip(amounts + rng.normal(0, spread, amounts.shape), 0, limits)
        tried = Decision(**vars(decision) | {"accepted" if selling else "orders": other})
        assert_at_most(solver.action_value(state, tried), solver.state_value(state))


@given(instances)
def test_theorem_2_base_stocks_fall_with_cost(keywords):
    ranking = np.argsort([each["unit_cost"] for each in keywords["suppliers"]], kind="stable")
    table = levels(keywords, "base_stock")
    for cheaper, dearer in itertools.pairwise(ranking):
        assert_at_most(table[..., dearer], table[..., cheaper])
    assert_nested_and_best(keywords, False, table, ranking)


@given(instances)
def test_theorem_3_rationing_levels_fall_with_revenue(keywords):
    revenues = np.array([each["price"] + each["rejection_cost"] for each in keywords["classes"]])
    ranking = np.argsort(-revenues, kind="stable")
    table = levels(keywords, "rationing_level")
    for better, worse in itertools.pairwise(ranking):
        assert_at_most(table[..., better], table[..., worse])
    assert_nested_and_best(keywords, True, table, ranking)


@given(instances, grid(0.25, 5, 0.25))
def test_theorem_4_more_stock_buys_less_and_sells_more_by_no_more_than_it_adds(keywords, added):
    solver = solver_of(keywords)
    for selling in (False, True):
        state = random_states(keywords, selling)
        before = solver.decide(state)
        after = solver.decide(changed(state, stock=state.stock + added))
        change = after.accepted - before.accepted if selling else before.orders - after.orders
        assert_at_most(0, change)
        assert_at_most(change.sum(axis=1), added)


@given(instances)
def test_theorem_6_a_worse_signal_lowers_profit_and_keeps_more_stock(keywords):
    solver = solver_of(keywords)
    for i in range(len(keywords["suppliers"])):
        for name in ("base_stock", "rationing_level"):
            by_signal = np.moveaxis(levels(keywords, name), 1 + i, 0)
            assert_at_most(by_signal[1:], by_signal[:-1])
        for selling in (False, True):
            state = random_states(keywords, selling)
            worse = copy.deepcopy(state)
            worse.signals[:, i] = np.maximum(state.signals[:, i] - 1, 0)
            assert_at_most(solver.state_value(worse), solver.state_value(state))
            assert_keeps_more_stock(solver, worse, solver, state)


def with_chances_moved(keywords, moves):
    """`moves[k][l]` is the share of capacity level k's probability that goes to level l."""
    moved = copy.deepcopy(keywords)
    for each in moved["suppliers"]:
        each["capacity_given_signal"] = (np.array(each["capacity_given_signal"]) @ moves).clip(0, 1)
    return moved


@given(instances, grid(0.1, 0.5, 0.1))
def test_theorem_7_i_a_less_precise_forecast_lowers_profit(keywords, share):
    spread = with_chances_moved(keywords, [[1, 0, 0], [share, 1 - 2 * share, share], [0, 0, 1]])
    state = random_states(keywords, selling=False)
    assert_at_most(solver_of(spread).state_value(state), solver_of(keywords).state_value(state))


@given(instances, grid(0.25, 1, 0.25))
def test_theorem_7_ii_and_iii_less_capacity_keeps_more_stock(keywords, share):
    scarce = with_chances_moved(keywords, [[1, 0, 0], [share, 1 - share, 0], [0, share, 1 - share]])
    for name in ("base_stock", "rationing_level"):
        assert_at_most(levels(keywords, name), levels(scarce, name))
    solver = solver_of(keywords)
    for selling in (True, False):
        state = random_states(keywords, selling)
        assert_keeps_more_stock(solver_of(scarce), state, solver, state)
    less_now = changed(state, capacities=state.capacities / 2)
    assert_at_most(marginal_value(solver, state), marginal_value(solver, less_now))


@given(instances)
def test_theorem_8_i_discretion_lowers_base_stocks(keywords):
    obliged = keywords | {"discretionary_selling": False}
    assert_at_most(levels(keywords, "base_stock"), levels(obliged, "base_stock"))
    state = random_states(keywords, selling=False)
    assert_at_most(
        solver_of(keywords).decide(state).orders, solver_of(obliged).decide(state).orders
    )
