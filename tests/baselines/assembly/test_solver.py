import functools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import procuregym
from procuregym.baselines.assembly.solver import CELLS, backward_pass
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.fields import Decision, State
from tests.baselines.test_reference_values import references
from tests.conformance.cases.assembly import keywords, normal, uniform
from tests.strategies import grid

ID = "procuregym/Assembly-v0"
HARD_ID = "procuregym/AssemblyHard-v0"


def solve_uniform(price, costs, half_widths, mean=100):
    adjustments = [uniform(a) for a in half_widths]
    return procuregym.solve(
        ID, price=price, unit_costs=costs, adjustments=adjustments, demand_mean=mean
    )


def expected_orders(best):
    return [row["expected_order"] for row in best.summary()["by_component"]]


@pytest.mark.parametrize("case", references("Assembly"))
def test_reference_first_orders(case):
    summary = procuregym.solve(ID, **case["kwargs"]).summary()
    assert summary["first_order"] == pytest.approx(case["decision"]["first order"], abs=4e-3)


def search_uniform(price, costs, half_widths):
    """Maximise (7) numerically, with demand cut at zero. Returns both mean orders and profit."""
    (c1, c2), (a1, a2) = costs, half_widths
    forecasts = 100 + a1 * ((np.arange(20_000) + 0.5) / 10_000 - 1)

    def above(level):
        """E[(forecast + A₂ - level)⁺]."""
        ends = np.maximum([forecasts + a2 - level, forecasts - a2 - level], 0) ** 2
        return (ends[0] - ends[1]) / (4 * a2)

    def second(first):
        return np.clip(forecasts + a2 * (1 - 2 * c2 / price), 0, first)

    def loss(first):
        sales = price * (above(0) - above(second(first)))
        return c1 * first - np.mean(sales - c2 * second(first))

    found = optimize.minimize_scalar(loss, bounds=(0, 400))
    return [found.x, second(found.x).mean()], -found.fun


# The regimes change at ratios of 0.3 and 1.41 at the high price, and of 0.33 and 1.69 at the low.
@pytest.mark.parametrize(("price", "costs"), [(200, [30, 70]), (120, [70, 30])])
@pytest.mark.parametrize("half_widths", [(4, 20), (18, 20), (40, 8)])
def test_the_six_regimes_of_proposition_3(price, costs, half_widths):
    best = solve_uniform(price, costs, half_widths)
    orders, profit = search_uniform(price, costs, half_widths)
    assert best.method.startswith("Closed form")
    assert best.value == pytest.approx(profit, rel=1e-9)
    assert expected_orders(best) == pytest.approx(orders, abs=1e-3)


@pytest.mark.parametrize("half_widths", [(150, 60), (20, 150), (90, 90)])
def test_uniform_adjustments_wide_enough_for_the_cut(half_widths):
    best = solve_uniform(200, [30, 70], half_widths)
    orders, profit = search_uniform(200, [30, 70], half_widths)
    assert best.value == pytest.approx(profit, abs=best.error)
    assert best.error < 1e-7 * profit
    assert expected_orders(best) == pytest.approx(orders, abs=0.02)


@pytest.mark.parametrize(
    ("given_law", "law"),
    [
        (normal(60), stats.norm(0, 60)),
        ({"kind": "gamma", "mean": 20, "cv": 0.5}, stats.gamma(4, scale=5)),
        ({"kind": "weibull", "mean": 20, "cv": 1}, stats.expon(scale=20)),
    ],
)
def test_the_first_order_meets_equation_8(given_law, law):
    best = procuregym.solve(ID, unit_costs=[30, 70], adjustments=[given_law] * 2)
    offset = best.summary()["first_order"] - 100
    edges = max(offset - law.ppf(130 / 200), law.ppf(0)), offset, law.isf(1e-14)
    slope = sum(
        integrate.quad(lambda a: (130 - 200 * law.cdf(offset - a)) * law.pdf(a), *piece)[0]
        for piece in (edges[:2], edges[1:])
    )
    assert slope == pytest.approx(30, abs=0.03)


def test_four_components_against_a_recursion_over_the_whole_state():
    """No structure is assumed: any whole order in every state, with demand often cut."""
    costs, values, chances = [1, 2, 1, 3], [-4, 1, 3], [0.3, 0.45, 0.25]

    @functools.cache
    def action_value(stage, forecast, smallest, order):
        later = (state_value(stage + 1, forecast + a, min(smallest, order)) for a in values)
        return np.dot(chances, list(later)) - costs[stage] * order

    @functools.cache
    def state_value(stage, forecast, smallest):
        if stage == 4:
            return 14 * min(smallest, max(forecast, 0))
        return max(action_value(stage, forecast, smallest, order) for order in range(18))

    law = {"kind": "discrete", "values": values, "probabilities": chances}
    best = procuregym.solve(ID, price=14, unit_costs=costs, demand_mean=5, adjustments=[law] * 4)
    assert best.value == pytest.approx(state_value(0, 5, 99), rel=1e-12)

    cases = [(1, 1, 9, 4), (1, 8, 5, 5), (2, -3, 6, 2), (2, 6, 12, 3), (3, -1, 4, 1), (3, 9, 7, 0)]
    stage, forecast, smallest, order = np.array(cases).T
    state = State(stage=stage, forecast=forecast, smallest_order=smallest)
    got = best.solver.action_value(state, Decision(quantity=order))
    assert got == pytest.approx([action_value(*case) for case in cases])
    assert best.solver.state_value(state) == pytest.approx([state_value(*c[:3]) for c in cases])


@settings(max_examples=10)
@given(keywords)
def test_the_error_covers_a_finer_lattice(given_keywords):
    base = {k: v for k, v in given_keywords.items() if k not in ("salvages", "shortage_cost")}
    solver = procuregym.solve(ID, **base).solver
    model = solver.model
    finer = backward_pass(model, model.parameters.unit_costs, 3 * CELLS)[0]
    forecast, orders = model.constants.first_forecast, np.linspace(0, model.constants.order_limit)
    gaps = finer.worth(forecast, orders) - solver.stages[0].worth(forecast, orders)
    assert np.abs(gaps).max() <= solver.error < 1e-4 * model.money_scale


@given(keywords)
def test_proposition_2_updates_raise_the_first_order_and_profit(given_keywords):
    best = procuregym.solve(ID, **given_keywords)
    summary = best.summary()
    lattice_step = 4 * best.problem.model.constants.order_limit / CELLS
    assert summary["first_order"] >= summary["order_without_updates"] - lattice_step
    assert best.value >= summary["profit_without_updates"] - best.error


@settings(max_examples=12)
@given(price=grid(110, 300, 10), c1=grid(10, 90, 10))
def test_proposition_5_updates_pay_only_past_a_threshold(price, c1):
    c2 = 100 - c1
    threshold = 2 * c1 / price
    if price < 2 * c1 + c2:
        threshold = (price - c2) ** 2 / (2 * price * (price - 100))
    below, at, above = (
        solve_uniform(price, [c1, c2], [5 * ratio * threshold, 5]).summary()
        for ratio in (0.5, 1, 2)
    )
    assert below["mismatch_cost_reduction"] == pytest.approx(0, abs=1e-7)
    assert at["mismatch_cost_reduction"] == pytest.approx(0, abs=1e-7)
    assert above["mismatch_cost_reduction"] > 1e-5


@given(price=grid(110, 500, 10), c1=grid(10, 90, 10), last=st.sampled_from([0, 1e-5]))
def test_proposition_5_when_the_update_tells_all(price, c1, last):
    c2 = 100 - c1
    reduction = solve_uniform(price, [c1, c2], [30, last]).summary()["mismatch_cost_reduction"]
    assert reduction == pytest.approx(c2 / 100 * (price - 100) / (price - c2), abs=1e-5)


def test_no_updating_is_the_newsvendor_of_proposition_4():
    # The middle case of (16) and (17), with c / p = 1/4 and half-widths of 12 and 10.
    summary = solve_uniform(400, [50, 50], [12, 10]).summary()
    assert summary["order_without_updates"] == pytest.approx(122 - 240**0.5, abs=2e-3)
    assert summary["profit_without_updates"] == pytest.approx(27_800 + 400 / 3 * 60**0.5)


def test_expected_orders_against_a_simulation():
    envs = gym.make_vec(HARD_ID, 100_000, demand_mean=30)
    best, (observations, _) = procuregym.solve(envs), envs.reset(seed=0)
    for cost, expected in zip([8, 17, 30, 45], expected_orders(best), strict=True):
        observations, *_, info = envs.step(best.policy(observations))
        orders = -info["purchase"] / cost
        assert orders.mean() == pytest.approx(expected, abs=4 * stats.sem(orders) + 1e-4)


def test_a_price_below_the_costs_orders_nothing_unless_a_part_is_sunk():
    best = procuregym.solve(ID, price=80)
    assert (best.value, expected_orders(best)) == (0, [0, 0])
    assert best.summary()["mismatch_cost_reduction"] is None
    sunk = State(stage=np.array([1]), forecast=np.array([100.0]), smallest_order=np.array([60.0]))
    assert best.solver.state_value(sunk) == pytest.approx([(80 - 50) * 60])


def test_heuristic_orders_by_hand():
    env = gym.make(ID)
    expected = {"no_updating": [100, 100], "mean_demand": [100, 90], "equal_orders": [101.05] * 2}
    for name, policy in procuregym.heuristics(env).items():
        observation, _ = env.reset(options={"scenario": {"adjustments": [-10, 0]}})
        for order in expected[name]:
            observation, *_, info = env.step(policy(observation))
            assert -info["purchase"] / 50 == pytest.approx(order, abs=2e-3), name


def test_a_tail_too_long_to_tabulate_is_refused():
    wild = {"kind": "lognormal", "mean": 100, "cv": 100}
    with pytest.raises(UnsolvableError, match="tails are too long"):
        procuregym.solve(ID, unit_costs=[0, 50], adjustments=[wild] * 2)
