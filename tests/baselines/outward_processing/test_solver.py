import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from scipy import integrate, optimize, special, stats

import procuregym
from tests.baselines.test_reference_values import references
from tests.conformance.cases.outward_processing import BOUNDARIES, keywords

ID = "procuregym/OutwardProcessing-v0"
DIRECT = {name: case for name, case in BOUNDARIES.items() if "strategy" not in case}
DIRECT["default"] = {}
DIRECT["LCC salvage above that at home"] = {"lcc_salvage": 0.5, "home_share": 0.2}
DIRECT["even odds"] = {"home_cost": 2, "home_salvage": 0.4, "home_share": 0.2}
every_direct_case = pytest.mark.parametrize("case", DIRECT.values(), ids=DIRECT)


def shifted_mean(shift, sd):
    """E[max(shift + sd N, 0)]."""
    if sd == 0:
        return np.maximum(shift, 0)
    z = shift / sd
    return shift * special.ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def season_profit(p, stock, forecast, home, shipment):
    sd = p["demand_sd"] * np.sqrt(1 - p["lead_time_gain"] / p["lead_time"])
    supply, demand = home + shipment, shifted_mean(forecast, sd)
    short = shifted_mean(forecast - supply, sd)
    sold = demand - short
    salvage = p["home_salvage"] * (supply - sold) + p["lcc_salvage"] * (stock - shipment)
    return p["price"] * sold + salvage - p["shortage_cost"] * short - p["home_cost"] * home


@pytest.mark.parametrize("case", references("OutwardProcessing"))
def test_reference_orders(case):
    order = procuregym.solve(ID, **case["kwargs"]).summary()["order"]
    assert order == pytest.approx(case["decision"]["first order"], abs=1e-3)


@every_direct_case
def test_the_second_stage_against_a_search(case):
    env, rng = gym.make(ID, **case), np.random.default_rng(0)
    p, best = env.unwrapped.parameters, procuregym.solve(env)
    for _ in range(6):
        forecast = rng.uniform(-30, 200)
        env.reset(options={"scenario": {"forecast": forecast, "demand": 0}})
        observation = env.step([rng.uniform(-1, 1), 0])[0]
        stock = env.unwrapped.state.lcc_stock

        # Profit is linear in the shipment for a given supply, so it is nothing or all that may go.
        def loss(supply, used, stock=stock, forecast=forecast):
            shipment = used * min(stock, (1 - p["home_share"]) * supply)
            return -season_profit(p, stock, forecast, supply - shipment, shipment)

        least = min(
            optimize.minimize_scalar(loss, bounds=(0, 2e4), args=used, options={"xatol": 1e-7}).fun
            for used in (0, 1)
        )
        assert best.state_value(observation) == pytest.approx(-least, abs=1e-4)


@every_direct_case
def test_the_first_stage_against_quadrature_of_the_second(case):
    env = gym.make(ID, **case)
    p, best = env.unwrapped.parameters, procuregym.solve(env)
    solver, shocks = best.solver, np.linspace(-9, 9, 200_001)
    sd = p["demand_sd"] * np.sqrt(p["lead_time_gain"] / p["lead_time"])
    forecast, density = 100 + sd * shocks, stats.norm.pdf(shocks)
    first = procuregym.State(stage=np.zeros(1, int), lcc_stock=np.zeros(1), forecast=np.ones(1))

    def mean(values):
        return integrate.trapezoid(values * density, shocks)

    summary = best.summary()
    for order in (0, 50, 170, summary["order"]):
        home, shipment = solver.best_supply(np.full_like(shocks, order), forecast)
        profit = mean(season_profit(p, order, forecast, home, shipment)) - p["lcc_cost"] * order
        decision = procuregym.Decision(
            order=np.array([order], float), home_production=np.zeros(1), shipment=np.zeros(1)
        )
        # The trapezoid rule loses about this much at the kinks.
        assert solver.action_value(first, decision) == pytest.approx([profit], abs=1e-7)
        assert profit <= best.value + 1e-7
    assert summary["expected_home_production"] == pytest.approx(mean(home), abs=1e-6)
    assert summary["expected_shipment"] == pytest.approx(mean(shipment), abs=1e-6)


def test_the_thresholds_in_the_summary_are_where_the_policy_changes():
    best = procuregym.solve(ID)
    summary, steps = best.summary(), np.array([-0.01, 0.01])
    stock = np.full(2, summary["order"])
    _, shipment = best.solver.best_supply(stock, summary["ship_in_part_below_forecast"] + steps)
    assert (shipment < stock).tolist() == [True, False]
    home, _ = best.solver.best_supply(stock, summary["top_up_at_home_above_forecast"] + steps)
    assert (home > stock).tolist() == [False, True]


def values_along(given_keywords, name, settings):
    solved = [
        procuregym.solve(ID, **{**given_keywords, "strategy": "direct", name: setting})
        for setting in settings
    ]
    return np.array([best.value for best in solved]), 2 * solved[0].error


@given(keywords)
def test_profit_grows_with_the_lead_time_gain(given_keywords):
    """Theorem 35."""
    gains = given_keywords["lead_time"] * np.array([0, 1e-12, 0.1, 0.5, 1 - 1e-12, 1])
    values, error = values_along(given_keywords, "lead_time_gain", gains)
    assert np.all(np.diff(values) >= -error)


@given(keywords)
def test_profit_falls_as_the_home_share_rises(given_keywords):
    values, error = values_along(given_keywords, "home_share", [0, 1e-9, 0.3, 0.8, 1 - 1e-9, 1])
    assert np.all(np.diff(values) <= error)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_without_a_revision_both_strategies_are_one_newsvendor(share):
    direct = procuregym.solve(ID, lead_time_gain=0, home_share=share)
    indirect = procuregym.solve(ID, strategy="indirect", mcc_cost=1, mcc_share=share)
    assert direct.value == pytest.approx(indirect.value, abs=direct.error)
    assert direct.summary()["order"] == pytest.approx((1 - share) * indirect.summary()["order"])


@pytest.mark.parametrize(("strategy", "order", "cost"), [("direct", 50, 80), ("indirect", 100, 68)])
def test_constant_demand_by_hand(strategy, order, cost):
    best = procuregym.solve(ID, strategy=strategy, demand_sd=0)
    assert best.summary()["order"] == pytest.approx(order)
    assert best.value == pytest.approx(300 - cost, abs=best.error)


@pytest.mark.parametrize(
    ("name", "equivalent"), [("ignore_revision", "lead_time_gain"), ("home_only", "home_share")]
)
def test_a_heuristic_earns_the_optimum_of_the_firm_that_it_imitates(name, equivalent):
    hard = "procuregym/OutwardProcessingHard-v0"
    score = procuregym.evaluate(name, hard, episodes=50_000)
    imitated = procuregym.solve(hard, **{equivalent: float(equivalent == "home_share")})
    expected = score.optimal_value - imitated.value
    assert score.regret == pytest.approx(expected, abs=np.ptp(score.regret_ci) + 1e-4)


def test_mean_demand_orders_the_imported_share_of_the_mean():
    env = gym.make(ID, home_share=0.3)
    env.step(procuregym.heuristics(env)["mean_demand"](env.reset(seed=0)[0]))
    assert env.unwrapped.state.lcc_stock == pytest.approx(70)
