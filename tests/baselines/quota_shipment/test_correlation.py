import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import procuregym
from procuregym.baselines.quota_shipment.correlation import CELLS
from procuregym.baselines.quota_shipment.solver import OrderProblem
from procuregym.envs.distributions import laws
from procuregym.envs.quota_shipment.correlation import pack_by_score, value_at
from tests.baselines.quota_shipment.test_solver import ID, SALVAGES, discrete, linear_program
from tests.conformance.cases.quota_shipment import constant, keywords

HARD_ID = "procuregym/QuotaShipmentHard-v0"


def joint_chances(first, second, correlation):
    """Of each pair of atoms, under a Gaussian copula."""

    def below(u, v):
        if abs(correlation) == 1:
            return min(u, v) if correlation > 0 else max(u + v - 1, 0)
        a, b = special.ndtri(np.clip([u, v], 1e-16, 1 - 1e-16))
        spread = np.sqrt(1 - correlation**2)

        def density(s):
            return np.exp(-s * s / 2) * special.ndtr((b - correlation * s) / spread)

        return integrate.quad(density, -9, a, epsabs=1e-12)[0] / np.sqrt(2 * np.pi)

    ends = [np.cumsum([0, *chances]) for chances in (first, second)]
    return np.diff(np.diff([[below(u, v) for v in ends[1]] for u in ends[0]], axis=0), axis=1)


@pytest.mark.parametrize("correlation", [-1, -0.9, -0.3, 0.5, 0.99, 1])
@pytest.mark.parametrize("salvages", [(0.1, 0.2, 0.3), (-0.3, 0.5, 0.1), (0.5, 0.1, -0.3)])
def test_the_orders_earn_what_a_two_stage_linear_program_does(correlation, salvages):
    rng = np.random.default_rng(2)
    prices, demands = [0.05, 0.5, 4], np.sort(rng.uniform(0, 200, 5))
    price_odds, demand_odds = [0.5, 0.3, 0.2], rng.dirichlet(np.ones(5))
    weights = joint_chances(price_odds, demand_odds, correlation)
    scenarios = [(weights[i, j], prices[i], demands[j]) for i, j in np.ndindex(3, 5)]
    given_keywords = {
        "mcc_cost": 1.5,
        "quota_price": discrete(prices, price_odds),
        "demand": discrete(demands, demand_odds),
        "quota_correlation": correlation,
        **dict(zip(SALVAGES, salvages, strict=True)),
    }
    env = gym.make(ID, **given_keywords)
    best, p = procuregym.solve(env), env.unwrapped.parameters
    assert best.value == pytest.approx(linear_program(p, scenarios), abs=best.error)
    assert best.error < 1e-3

    direct = procuregym.solve(ID, strategy="direct", **given_keywords)
    most = linear_program({**p, "mcc_cost": 99}, scenarios)
    assert direct.value == pytest.approx(most, abs=direct.error)

    observation, action = env.reset(seed=0)[0], rng.uniform(-1, 0.5, 2)
    purchase = env.step(action)[1]
    stocks = env.unwrapped.state.lcc_stock, env.unwrapped.state.mcc_stock
    expected = purchase + linear_program(p, scenarios, stocks)
    assert best.action_value(observation, action) == pytest.approx(expected, abs=best.error)


def test_continuous_laws_against_a_sum_over_both_scores():
    best = procuregym.solve(
        HARD_ID, quota_price={"kind": "gamma", "mean": 1, "cv": 1}, quota_correlation=0.7
    )
    scores = np.linspace(-7, 7, 701)
    weights = np.outer(*[stats.norm.pdf(scores) * 0.02] * 2)
    x = np.maximum(100 + 40 * scores, 0)[:, None]
    z = -stats.norm.logsf(0.7 * scores[:, None] + np.sqrt(0.51) * scores)

    def profit(lcc, mcc):
        """The best shipment is among the corners of the shipping problem."""
        corners = [(a, b) for a in (0, lcc, np.minimum(x, lcc)) for b in (0, mcc)]
        corners += [(a, np.clip(x - a, 0, mcc)) for a, _ in corners[::2]]
        corners += [(np.clip(x - mcc, 0, lcc), mcc)]
        gains = [2.15 * np.minimum(a + b, x) + (0.175 - z) * a + 0.05 * b for a, b in corners]
        return np.sum(weights * (np.max(gains, axis=0) - 0.4 * x)) - 0.225 * lcc - 0.8 * mcc

    lcc, mcc = best.summary()["lcc_order"], best.summary()["mcc_order"]
    assert best.value == pytest.approx(profit(lcc, mcc), abs=2e-3)
    for more_lcc, more_mcc in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)):
        assert profit(lcc + more_lcc, mcc + more_mcc) < profit(lcc, mcc)


@settings(max_examples=6)
@given(keywords)
def test_a_vanishing_correlation_gives_the_base_value(given_keywords):
    base, near = (
        procuregym.solve(ID, **{**given_keywords, "quota_correlation": rho}) for rho in (0, 1e-12)
    )
    assert near.value == pytest.approx(base.value, abs=near.error)


@pytest.mark.parametrize("sure", [{"quota_price": constant(0.5)}, {"demand": constant(80)}])
def test_a_constant_cannot_be_correlated(sure):
    best = procuregym.solve(HARD_ID, quota_correlation=0.8, **sure)
    assert best.value == pytest.approx(procuregym.solve(HARD_ID, **sure).value, abs=best.error)


@settings(max_examples=6)
@given(keywords, st.sampled_from([-1, -0.9999, 0.6, 0.9999]))
def test_the_error_covers_a_finer_grid(given_keywords, correlation):
    solver = procuregym.solve(ID, **{**given_keywords, "quota_correlation": correlation}).solver
    finer = OrderProblem.of(solver.model, 3 * CELLS)
    assert solver.value == pytest.approx(finer.profit(*finer.best_orders()), abs=solver.error)
    orders = np.random.default_rng(0).random((2, 200)) * solver.model.constants.order_limit / 2
    assert solver.problem.profit(*orders) == pytest.approx(finer.profit(*orders), abs=solver.error)


def test_ignoring_the_correlation_orders_as_if_independent_and_loses():
    env = gym.make(HARD_ID, quota_correlation=0.8)
    env.step(procuregym.heuristics(env)["ignore_correlation"](env.reset(seed=0)[0]))
    independent = procuregym.solve(HARD_ID).summary()
    assert env.unwrapped.state.lcc_stock == pytest.approx(independent["lcc_order"])
    assert procuregym.evaluate("ignore_correlation", env, episodes=10).gap > 0.01


def test_only_the_procurement_strategies_feel_the_correlation():
    base = procuregym.quota_strategies().plans
    for name, plan in procuregym.quota_strategies(quota_correlation=0.8).plans.items():
        assert plan.profit < base[name].profit if "procurement" in name else plan == base[name]


def test_a_nearly_perfect_correlation_is_refused_by_name():
    gym.make(ID, quota_correlation=0.99999).reset(seed=0)
    with pytest.raises(procuregym.UnsolvableError, match=r"quota_correlation=0\.99999"):
        procuregym.solve(ID, quota_correlation=0.99999)
    with pytest.raises(procuregym.UnsolvableError, match=r"quota_correlation=-0\.99999"):
        procuregym.quota_strategies(quota_correlation=-0.99999)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (laws.Normal(1, 2), stats.norm(1, 2)),
        (laws.Uniform(-1, 3), stats.uniform(-1, 4)),
        (laws.Weibull(2, 1), stats.expon(scale=2)),
        (laws.Gamma(1, 3), stats.gamma(1 / 9, scale=9)),
        (laws.Lognormal(np.exp(2), np.sqrt(np.expm1(4))), stats.lognorm(2)),
        (laws.Table(range(8), stats.binom.pmf(range(8), 7, 0.3)), stats.binom(7, 0.3)),
    ],
)
def test_the_env_reads_each_law_at_a_score(law, reference):
    scores, packed = np.random.default_rng(0).uniform(-4.5, 4.5, 200), pack_by_score(law)
    expected = np.maximum(reference.ppf(special.ndtr(scores)), 0)
    assert [value_at(packed, s) for s in scores] == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert 0 <= value_at(packed, -40) <= value_at(packed, 40) <= 2 * law.bounds()[1]


def test_the_env_draws_with_the_correlation_and_keeps_the_demands():
    def draws(correlation):
        price = {"kind": "normal", "mean": 1, "sd": 0.1}
        envs = gym.make_vec(ID, 20_000, quota_price=price, quota_correlation=correlation)
        envs.reset(seed=0)
        return envs.step(np.zeros((20_000, 2)))[0][:, 3:].T

    (price, demand), (_, same_demand) = draws(-0.6), draws(0.3)
    assert np.corrcoef(price, demand)[0, 1] == pytest.approx(-0.6, abs=0.015)
    assert (price.mean(), price.std()) == pytest.approx((0, 1), abs=0.025)
    assert np.array_equal(demand, same_demand)
