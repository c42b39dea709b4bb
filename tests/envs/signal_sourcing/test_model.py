import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import procuregym
from procuregym.envs.core.sampling import draw
from procuregym.envs.distributions.laws import Table
from procuregym.envs.signal_sourcing import tables
from tests.conformance.cases.signal_sourcing import keywords

ID = "procuregym/SignalSourcing-v0"
HARD = "procuregym/SignalSourcingHard-v0"

# Neither list is in the paper's order.
BY_HAND = {
    "periods": 2,
    "discount": 0.5,
    "holding_cost": 2,
    "terminal_backlog_cost": 60,
    "initial_inventory": -3,
    "suppliers": [{"unit_cost": 30}, {"unit_cost": 20}],
    "classes": [{"price": 48}, {"price": 45, "rejection_cost": 5}],
}
SCENARIO = {"signals": [0, 1, 1, 0], "capacities": [24, 10, 0, 4], "demands": [5, 7, 8, 6]}


def play(decisions, **changes):
    env = gym.make(ID, **BY_HAND | changes)
    observation, _ = env.reset(options={"scenario": SCENARIO})
    states, flows = [], []
    for step, decision in enumerate(decisions):
        states.append(env.unwrapped.state)
        action = procuregym.rule(lambda _, decision=decision: decision, env).predict(observation)[0]
        observation, _, terminated, _, info = env.step(action)
        assert terminated == (step == 3)
        flows.append({name: round(cash, 2) for name, cash in info.items() if round(cash, 2)})
    return [*states, env.unwrapped.state], flows


def test_an_episode_by_hand():
    states, flows = play(
        [{"orders": [9, 6]}, {"accepted": [5, 4]}, {"orders": [7, 7]}, {"accepted": [3, 6]}]
    )
    assert [s.stock for s in states] == pytest.approx([-3, 12, 3, 7, -2], abs=1e-4)
    assert [(s.period, s.selling) for s in states[:4]] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert [s.signals.tolist() for s in states[:4]] == [[0, 1], [0, 1], [1, 0], [1, 0]]
    assert [s.capacities.tolist() for s in states[:4]] == [[24, 10], [0, 0], [0, 4], [0, 0]]
    assert [s.demands.tolist() for s in states[:4]] == [[0, 0], [5, 7], [0, 0], [8, 6]]
    assert flows == [
        {"purchase": -390},
        {"sales": 420, "rejection": -15, "holding": -6},
        {"purchase": -40},  # only 4 units are on offer, and money is worth half
        {"sales": 207, "backlog": -10, "terminal_backlog": -60},
    ]


def test_without_discretion_every_order_is_accepted():
    _, flows = play([{}, {"accepted": [0, 1]}], discretionary_selling=False)
    assert flows == [{}, {"sales": 5 * 48 + 7 * 45, "backlog": -150}]


def test_an_action_of_zero_buys_mean_demand_and_sells_what_is_in_stock_in_rank_order():
    env = gym.make(ID, **BY_HAND)
    env.reset(options={"scenario": SCENARIO | {"demands": [9, 7, 8, 6]}})
    assert env.step(np.zeros(2))[1] == pytest.approx(-10 * 20 - 5 * 30)
    assert env.step(np.zeros(2))[1] == pytest.approx(7 * 45 + 5 * 48)


@pytest.mark.parametrize("stock", [0, -(10**6), 10**6])
def test_every_amount_can_be_stated_however_far_the_stock(stock):
    states, _ = play([{"orders": [9.5, 0]}, {"accepted": [1.25, 0]}], initial_inventory=stock)
    assert [s.stock - stock for s in states] == pytest.approx([0, 9.5, 8.25], abs=1e-4)
    for action, stocks in ((1, [34, 22]), (-1, [0, 0])):
        env = gym.make(ID, **BY_HAND | {"initial_inventory": stock})
        env.reset(options={"scenario": SCENARIO})
        for expected in stocks:
            env.step(np.full(2, action))
            assert env.unwrapped.state.stock == stock + expected


@given(keywords, st.integers(0, 1000))
def test_units_and_money_are_conserved(keywords, seed):
    env = gym.make(ID, **keywords).unwrapped
    costs = [supplier["unit_cost"] for supplier in keywords["suppliers"]]
    prices = [customers["price"] for customers in keywords["classes"]]
    penalties = [customers["rejection_cost"] for customers in keywords["classes"]]
    env.reset(seed=seed)
    env.action_space.seed(seed)
    stock, ledger, paid = keywords["initial_inventory"], 0.0, 0.0
    for step in range(2 * keywords["periods"]):
        state, action = env.state, env.action_space.sample()
        batch = type(state)(**{name: np.array([value]) for name, value in vars(state).items()})
        decision = env.problem.decision_of(batch, [action])[0]
        assert np.all((decision.orders >= 0) & (decision.orders <= state.capacities))
        assert np.all((decision.accepted >= 0) & (decision.accepted <= state.demands))
        _, reward, terminated, _, _ = env.step(action)

        stock += decision.orders.sum() - decision.accepted.sum()
        assert env.state.stock == pytest.approx(stock, abs=1e-9)
        cash = decision.accepted @ prices - decision.orders @ costs
        cash -= (state.demands - decision.accepted) @ penalties
        if step % 2:
            per_unit_owed = (
                keywords["backlog_cost"] + terminated * keywords["terminal_backlog_cost"]
            )
            cash -= keywords["holding_cost"] * max(stock, 0) + per_unit_owed * max(-stock, 0)
        ledger += keywords["discount"] ** (step // 2) * cash
        paid += reward
        assert paid == pytest.approx(ledger, abs=1e-8)
    assert terminated


def test_a_signal_drives_the_next_capacity_and_the_next_signal_independently():
    transition = np.array([[0.9, 0.1], [0.3, 0.7]])  # its steady state is (0.75, 0.25)
    given_signal = np.array([[0.7, 0.3, 0], [0.1, 0.4, 0.5]])
    supplier = {
        "unit_cost": 40,
        "capacities": [0, 1, 2],
        "signal_transition": transition,
        "capacity_given_signal": given_signal,
    }
    lanes = 100_000
    envs = gym.make_vec(ID, lanes, suppliers=[supplier, {"unit_cost": 20}])
    first = envs.problem.state_of(envs.reset(seed=0)[0])
    envs.step(np.zeros((lanes, 2)))
    second = envs.problem.state_of(envs.step(np.zeros((lanes, 2)))[0])

    seen = np.zeros((2, 3, 2, 3))
    path = [
        np.rint(v[:, 0]).astype(int) for s in (first, second) for v in (s.signals, s.capacities)
    ]
    np.add.at(seen, tuple(path), 1 / lanes)
    chances = np.einsum(
        "a,ab,ak,bc,bl->bkcl", [0.75, 0.25], transition, given_signal, transition, given_signal
    )
    assert np.all(np.abs(seen - chances) <= 4 * np.sqrt(chances / lanes))


@pytest.mark.parametrize(
    ("transition", "shares"),
    [
        ([[1, 0], [0, 1]], [0.5, 0.5]),
        ([[0, 1], [1, 0]], [0.5, 0.5]),
        ([[1, 0], [0.001, 0.999]], [1, 0]),
        ([[1 - 1e-9, 1e-9], [3e-9, 1 - 3e-9]], [0.75, 0.25]),
    ],
)
def test_steady_states_of_awkward_chains(transition, shares):
    env = gym.make(ID, suppliers=[{"unit_cost": 1, "signal_transition": transition}]).unwrapped
    assert env.problem.model.parameters.suppliers[0].steady_state() == pytest.approx(shares)


def test_the_hard_instance_is_long_and_has_no_free_backlog():
    hard = gym.make(HARD).unwrapped.parameters
    assert hard["periods"] >= 20
    assert len(hard["suppliers"]) == len(hard["classes"]) == 3
    revenues = [each["price"] + each["rejection_cost"] for each in hard["classes"]]
    assert hard["terminal_backlog_cost"] > max(revenues)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"classes": [{"price": 1}] * 2_000}, "classes: there are 2,000, and the limit is 1,000"),
        ({"suppliers": [{"unit_cost": 1}] * 20_000}, "20,000, and the limit is 1,000"),
        ({"periods": 10_000, "suppliers": [{"unit_cost": 1}] * 500}, "limit is 10,000,000"),
        (
            {
                "classes": [{"price": 1, "demand": {"kind": "poisson", "mean": 10**7}}]
                + [{"price": 1}] * 999
            },
            "tables of these demands .* limit is 100,000,000",
        ),
    ],
)
def test_absurd_sizes_are_refused_by_their_limit(keywords, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **keywords)


@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5, 40])
def test_short_tables_draw_what_the_general_sampler_does(levels):
    rng = np.random.default_rng(levels)
    values, chances = rng.permutation(levels), rng.random(levels) * (np.arange(levels) % 3 != 1)
    chances /= chances.sum()
    rows = tables.stack([tables.value_row(values, chances), tables.signal_row(chances)], "tests")
    with np.errstate(over="ignore"):  # the stream wraps around
        for row, outcomes, pick in (
            (0, values, tables.pick),
            (1, range(levels), tables.pick_index),
        ):
            ours, theirs = np.ones((2, 1), np.uint64)
            law = Table(outcomes, chances).packed()
            assert all(pick(rows, row, ours) == draw(law, theirs) for _ in range(300))
