import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import procuregym
from procuregym.baselines.second_order import demand as second_order_demand
from procuregym.baselines.second_order.solver import SecondOrderSolver
from tests.baselines.second_order.brute_force import BruteForce
from tests.baselines.test_reference_values import references
from tests.conformance.cases.second_order import keywords
from tests.strategies import grid, probabilities

ID, HARD = "procuregym/SecondOrder-v0", "procuregym/SecondOrderHard-v0"


def discrete(values, chances):
    return {"kind": "discrete", "values": values, "probabilities": chances}


def brute_force(solution, positions):
    given_keywords = solution.problem.keywords()
    laws = [
        list(zip(d["values"], d["probabilities"], strict=True)) for d in given_keywords["demand"]
    ]
    return BruteForce(given_keywords, lambda period, seen: laws[period - 1], positions)


@pytest.mark.parametrize("case", references("SecondOrder"))
def test_reference_first_orders(case):
    summary = procuregym.solve(ID, **case["kwargs"]).summary()
    assert summary["first_order"] == case["decision"]["first order"]


@pytest.mark.parametrize("unit", [1, 0.75])
@given(given_keywords=keywords, data=st.data())
def test_values_against_brute_force(unit, given_keywords, data):
    """The brute force may also order half units, and more than the action's limit."""
    periods = given_keywords["periods"]
    demand = [discrete([0, unit, 3 * unit], data.draw(probabilities(3))) for _ in range(periods)]
    best = procuregym.solve(ID, **{**given_keywords, "demand": demand, "rate_cv": 0})
    positions = list(unit * np.arange(0, 3 * periods + 1, 0.5))
    brute = brute_force(best, positions)
    cost = min(given_keywords["first_cost"] * q + brute.best(1, q) for q in positions)
    assert best.value == pytest.approx(-cost, abs=1e-8)

    model = best.problem.model
    stocks = [x for x in unit * np.arange(-4, 4) if -model.most_demand <= x <= model.position_limit]
    brute.positions = [y for y in positions[::2] if y <= model.position_limit]
    if model.whole_units:  # also with unit 0.75 if no demand occurs; fractions are then unreachable
        stocks, brute.positions = (
            [x for x in xs if x % 1 == 0] for xs in (stocks, brute.positions)
        )
    states = itertools.product(range(1, brute.last + 1), stocks, [0])
    brute.assert_agrees_with(best, states, min(best.error, 1e-7))


def test_the_error_covers_atoms_and_states_between_levels():
    demand = [discrete([2**0.5, np.pi], [0.4, 0.6])] * 3
    best = procuregym.solve(ID, periods=3, lead_time=1, backorder_cost=3, demand=demand)
    kinks = {a * 2**0.5 + b * np.pi for a in range(4) for b in range(4 - a)}
    brute = brute_force(best, sorted(kinks))
    assert abs(best.value + min(4 * q + brute.best(1, q) for q in kinks)) <= best.error < 0.01
    stocks = [*kinks, *np.random.default_rng(0).uniform(-4, 9, 40)]
    brute.assert_agrees_with(best, itertools.product([1, 2, 3], stocks, [0]), best.error)


def test_continuous_demand_against_quadrature():
    """Exponential demand, and a second order after the first of two periods."""
    demand = {"kind": "gamma", "mean": 10, "cv": 1}
    best = procuregym.solve(ID, periods=2, lead_time=0, order_period=2, demand=demand)
    target = 10 * np.log((12 + 1.1) / (5 + 1.1))

    def second(x):
        y = max(x, target)
        lost = 10 * np.exp(-y / 10)
        return 5 * (y - x) + 1.1 * (y - 10 + lost) + 12 * lost + max(0.1 * x, -x)

    def total(q):
        ends = sorted([0, max(q - target, 0), q, 500])
        parts = [
            integrate.quad(lambda d: second(q - d) * np.exp(-d / 10) / 10, low, high)[0]
            for low, high in itertools.pairwise(ends)
        ]
        return 4 * q + sum(parts)

    found = optimize.minimize_scalar(total, bounds=(0, 40))
    assert abs(best.value + found.fun) <= best.error < 1e-6 * found.fun
    assert best.summary()["first_order"] == pytest.approx(found.x, abs=0.02)


@pytest.mark.parametrize(
    "demand",
    [
        {"kind": "normal", "mean": 10, "sd": 10},
        {"kind": "uniform", "low": 2, "high": 17},
        {"kind": "weibull", "mean": 10, "cv": 1.5},
        {"kind": "lognormal", "mean": 10, "cv": 1.25},
    ],
    ids=lambda demand: demand["kind"],
)
def test_the_error_covers_a_finer_and_deeper_grid(demand, monkeypatch):
    best = procuregym.solve(ID, periods=4, second_cost=[8, 6, 5, 5], demand=demand)
    step, backlog = best.solver.costs.demand.step, second_order_demand._deepest_backlog
    monkeypatch.setattr(
        "procuregym.baselines.second_order.solver.grid_step", lambda model: step / 3
    )
    monkeypatch.setattr(second_order_demand, "_deepest_backlog", lambda model: 2 * backlog(model))
    finer = SecondOrderSolver(best.problem.model)
    rng = np.random.default_rng(0)
    period = rng.integers(4, size=5_000)
    inventory = rng.uniform(-80, 80, len(period)) * (period > 0)
    state = best.problem.name_state(np.column_stack([period, period > 0, inventory]))
    decision = best.problem.decision_of(state, rng.uniform(-1, 1, (len(period), 2)))
    for name, arguments in (("state_value", [state]), ("action_value", [state, decision])):
        values = [getattr(solver, name)(*arguments) for solver in (best.solver, finer)]
        np.testing.assert_allclose(*values, rtol=0, atol=best.error)
    assert best.error < 1e-4 * abs(best.value)


@given(
    lead_time=st.integers(0, 3),
    means=st.lists(grid(2, 12, 2), min_size=6, max_size=6),
    rise=grid(0.1, 0.5, 0.2),
    backorder=grid(0.5, 3, 0.5),
)
def test_theorem_2_gives_an_s_s_policy(lead_time, means, rise, backorder):
    """Poisson demand is PF2, and the price rises by at least the holding cost."""
    summary = procuregym.solve(
        ID,
        periods=6,
        lead_time=lead_time,
        second_cost=list(5 + rise * np.arange(6 if lead_time else 7)),
        backorder_cost=[0] * 5 + [backorder] if lead_time else backorder,
        demand=[{"kind": "poisson", "mean": mean} for mean in means],
    ).summary()
    for period in range(1, 7 - lead_time):
        (region,) = [row for row in summary["ordering_regions"] if row["period"] == period]
        assert region["inventory_from"] is None
        assert region["inventory_to"] < region["order_up_to"]


def test_outside_theorem_2_the_best_s_s_policy_is_worse():
    """A rush of 4 comes in the lead time, and 2 more after it.

    A unit ordered for the rush costs 5 + 12 to save 12, and one for later costs 5 to save 12, but
    only once the rush is covered. So the cost has local minima at positions 0 and 6.
    """
    best = procuregym.solve(
        ID,
        periods=3,
        lead_time=1,
        order_period=2,
        first_cost=10,
        holding_cost=0,
        backorder_cost=[0, 12, 0],
        demand=[discrete([0, 4], [0.5, 0.5]), discrete([4], [1]), discrete([2], [1])],
    )
    brute = brute_force(best, range(12))
    by_position = [brute.ordering(2, 0, y) for y in range(8)]
    assert list(np.diff(by_position)) == pytest.approx([5, 5, 5, 5, -7, -7, 6])
    regions = [tuple(row.values())[1:] for row in best.summary()["ordering_regions"]]
    assert regions == [(None, -1, 0), (0, 1, None), (2, 5, 6), (6, None, None)]

    def cost(first, low, high):
        def s_s_policy(period, x, seen):
            return brute.ordering(period, x, max(x, high if x <= low else 0))

        return 10 * first + brute.waiting(1, first, then=s_s_policy)

    best_s_s = min(itertools.starmap(cost, itertools.product(range(12), range(-5, 12), range(12))))
    # First order 4. Half the time 2 more are bought; otherwise none, and all 6 are lost.
    assert -best.value == pytest.approx(40 + 0.5 * 10 + 0.5 * 72)
    assert best_s_s > -best.value + 0.9


@given(keywords)
def test_fixed_periods_cost_what_solving_them_gives_and_no_less_than_choosing(given_keywords):
    free = procuregym.solve(ID, **{**given_keywords, "order_period": None})
    rows = free.summary()["fixed_periods"]
    assert min(row["expected_cost"] for row in rows) >= -free.value - free.error
    fixed = procuregym.solve(ID, **{**given_keywords, "order_period": len(rows)})
    assert rows[-1]["expected_cost"] == pytest.approx(-fixed.value, abs=fixed.error)


def test_nothing_is_ordered_when_a_lost_sale_is_cheaper_than_a_unit():
    best = procuregym.solve(ID, lost_sale_cost=3)
    assert best.summary()["first_order"] == 0
    assert best.value == pytest.approx(-3 * 100)


def test_the_newsvendor_heuristic_is_the_textbook_one():
    env = gym.make(ID, holding_cost=0)
    quantity = stats.poisson.ppf((12 - 4) / (12 + 1), 100)
    demand = np.arange(300)
    costs = np.maximum(quantity - demand, 0) + 12 * np.maximum(demand - quantity, 0)
    score = procuregym.evaluate("newsvendor", env, episodes=10)
    expected = 4 * quantity + costs @ stats.poisson.pmf(demand, 100)
    assert score.regret - score.optimal_value == pytest.approx(expected)


def test_the_action_range_reaches_an_optimum_far_in_the_tail():
    """Leftovers cost next to nothing, and the second order is too dear to use."""
    demand = {"kind": "negative_binomial", "mean": 4, "sd": 4}
    costs = {"second_cost": 20, "holding_cost": 0, "disposal_cost": -3.9999}
    env = gym.make(ID, periods=3, lead_time=3, demand=demand, **costs)
    env.step(procuregym.solve(env).policy(env.reset(seed=0)[0]))
    assert env.unwrapped.state.inventory == stats.nbinom.ppf(8 / 8.0001, 4, 0.25)


def test_the_best_fixed_period_earns_its_own_optimum():
    costs = [-procuregym.solve(HARD, order_period=period).value for period in range(1, 10)]
    score = procuregym.evaluate("best_fixed_period", HARD, episodes=20_000)
    expected = min(costs) + score.optimal_value
    assert score.regret == pytest.approx(expected, abs=np.ptp(score.regret_ci))


def test_ordering_at_stock_out_starts_with_the_best_first_order_for_it():
    demand = [discrete([0, 2, 5], [0.3, 0.4, 0.3])] * 4
    env = gym.make(ID, periods=4, lead_time=1, backorder_cost=4, demand=demand)
    brute = brute_force(procuregym.solve(env), range(21))

    def follow(period, x, seen=0):
        if x > 0 and period < 4:
            return brute.waiting(period, x, then=follow)
        return min(brute.ordering(period, x, max(x, y)) for y in range(21))

    costs = [4 * first + follow(1, first) for first in range(21)]
    env.step(procuregym.heuristics(env)["order_at_stock_out"](env.reset(seed=0)[0]))
    assert env.unwrapped.state.inventory == np.argmin(costs)
    score = procuregym.evaluate("order_at_stock_out", env, episodes=20_000)
    expected = min(costs) + score.optimal_value
    assert score.regret == pytest.approx(expected, abs=np.ptp(score.regret_ci))


@pytest.mark.parametrize(
    "too_large",
    [
        {"demand": {"kind": "poisson", "mean": 1e6}, "rate_cv": 0.1},
        {"demand": {"kind": "lognormal", "mean": 10, "cv": 100}},
        {"periods": 800, "lead_time": 400},
        {"periods": 52, "rate_cv": 0.5},
    ],
)
def test_too_large_an_instance_is_refused_with_its_size(too_large):
    with pytest.raises(procuregym.UnsolvableError, match=r"needs [\d,]+ .* the limit is [\d,]+"):
        procuregym.solve(ID, **too_large)
