import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import procuregym
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.fields import Decision, State
from tests.baselines.test_reference_values import references
from tests.conformance.cases.supplier_capacity import both, constant

ID = "procuregym/SupplierCapacity-v0"
HARD_ID = "procuregym/SupplierCapacityHard-v0"


def ordering_states(capabilities):
    capabilities = np.array(capabilities, float)
    return State(stage=np.ones(len(capabilities), int), capabilities=capabilities)


def exponential(mean):
    return {"kind": "weibull", "mean": mean, "cv": 1}


def discrete(values, probabilities):
    return {"kind": "discrete", "values": values, "probabilities": probabilities}


@pytest.mark.parametrize("case", references("SupplierCapacity"))
def test_reference_efforts(case):
    summary = procuregym.solve(ID, **case["kwargs"]).summary()
    assert summary["efforts"] == pytest.approx(case["decision"]["efforts"], abs=0.006)


@pytest.mark.parametrize("capabilities", [(1, 1), (2.5, 1), (1.3, 3)])
def test_orders_meet_equation_3_14(capabilities):
    best = procuregym.solve(HARD_ID)
    p = best.problem.model.parameters
    orders = best.solver.decide(ordering_states([capabilities])).orders[0]
    pairs = zip(p.suppliers, capabilities, strict=True)
    losses = [stats.expon(scale=s.loss.mean / u) for s, u in pairs]
    sale, demand = p.price + p.shortage_cost, stats.norm(100, 30)
    for i, j in ((0, 1), (1, 0)):
        mine, other = p.suppliers[i], p.suppliers[j]
        spare = other.capacity - orders[j]
        unsold = losses[j].cdf(spare) * demand.cdf(orders.sum())
        unsold += losses[j].sf(other.capacity) * demand.cdf(orders[i])
        short = np.linspace(spare, other.capacity, 2001)
        density = losses[j].pdf(short) * demand.cdf(orders[i] + other.capacity - short)
        unsold += integrate.simpson(density, x=short)
        psi = -mine.upfront_share * mine.unit_cost / (sale - p.salvage)
        phi = (sale - (1 - mine.upfront_share) * mine.unit_cost) / (sale - p.salvage)
        arrives = losses[i].cdf(mine.capacity - orders[i])
        assert psi + arrives * (phi - unsold) == pytest.approx(0, abs=1e-7)


def known_demand_profits(demand, costs, capacities, losses):
    """Profit of every pair of orders in steps of 0.25, with capacity rounded to those steps."""
    units = [np.arange(0, capacity + 0.1, 0.25) for capacity in capacities]
    deliveries = []
    for unit, capacity, loss in zip(units, capacities, losses, strict=True):
        reaches = np.append(1, loss.cdf(capacity - unit[1:] + 0.125))
        exactly = -np.diff(reaches, append=0)
        deliveries.append(np.tril(np.tile(exactly, (len(unit), 1)), -1) + np.diag(reaches))
    first, second = np.meshgrid(*units, indexing="ij")
    realised = np.minimum(first + second, demand) - costs[0] * first - costs[1] * second
    return units, deliveries[0] @ realised @ deliveries[1].T


@pytest.mark.parametrize(
    ("demand", "region"),
    [(40, "single"), (70, "dual"), (120, "dual"), (145, "over"), (170, "one full"), (190, "full")],
)
def test_the_regions_of_theorem_20(demand, region):
    """The regions end at 56.2, 134.9, 151.8 and 183.2. The thesis has the third as the fourth."""
    costs, capacities, losses = (
        (0.3, 0.4),
        (110, 90),
        [stats.expon(scale=30), stats.expon(scale=25)],
    )
    suppliers = [
        {"unit_cost": c, "capacity": k, "loss": exponential(loss.mean()), "success_probability": 0}
        for c, k, loss in zip(costs, capacities, losses, strict=True)
    ]
    best = procuregym.solve(ID, demand=constant(demand), suppliers=suppliers)
    orders = best.solver.decide(ordering_states([[1, 1]])).orders[0]

    units, profits = known_demand_profits(demand, costs, capacities, losses)
    i, j = np.unravel_index(profits.argmax(), profits.shape)
    assert orders == pytest.approx([units[0][i], units[1][j]], abs=0.25)
    assert best.value == pytest.approx(profits.max(), abs=5e-4)

    hedges = np.array([losses[1].ppf(1 - costs[0]), losses[0].ppf(1 - costs[1])])
    single_ends = 110 - losses[0].ppf(0.6 / 0.7 * losses[1].cdf(90))
    ends = [single_ends, 200 - hedges.sum(), 200 - hedges.max(), 200 - hedges.min()]
    assert region == ["single", "dual", "over", "one full", "full"][np.searchsorted(ends, demand)]
    if region == "single":
        assert orders == pytest.approx([demand, 0], abs=1e-6)
    elif region == "dual":
        assert orders.sum() == pytest.approx(demand)
        assert 0.7 * losses[0].cdf(110 - orders[0]) == pytest.approx(
            0.6 * losses[1].cdf(90 - orders[1])
        )
    else:
        assert orders == pytest.approx(
            np.minimum(demand - np.array([90, 110]) + hedges, capacities)
        )
        assert orders.sum() > demand
        assert np.isclose(orders, capacities).sum() == ["over", "one full", "full"].index(region)


def as_atoms(law, count=1500):
    """A discrete law's own atoms, or the means of `count` slices of a continuous one."""
    if not law.pdf(law.mean):
        return law.atoms()
    low, high = law.bounds()
    edges = np.union1d(np.linspace(low, min(high, 500), count), [high])
    upper_means = law.excess(edges) + edges * (1 - law.cdf(edges))
    masses = np.diff(law.cdf(edges))
    means = np.clip(-np.diff(upper_means) / np.maximum(masses, 1e-300), edges[:-1], edges[1:])
    return np.append(low, means), np.append(law.cdf(low), masses)


def summed_profit(model, capabilities, orders):
    """(3.4), summed over both losses."""
    p, profit, deliveries = model.parameters, 0, []
    for s, law, u, order in zip(p.suppliers, model.losses, capabilities, orders, strict=True):
        losses, chances = as_atoms(law)
        amounts, index = np.unique(np.clip(s.capacity - losses / u, 0, order), return_inverse=True)
        deliveries.append((amounts, chances := np.bincount(index, chances)))
        paid_for = s.upfront_share * order + (1 - s.upfront_share) * amounts @ chances
        profit -= s.unit_cost * paid_for
    stock = np.add.outer(deliveries[0][0], deliveries[1][0])
    sold = model.demand.capped_mean(stock)
    cash = (
        p.price * sold + p.salvage * (stock - sold) - p.shortage_cost * (model.demand.mean - sold)
    )
    return profit + deliveries[0][1] @ cash @ deliveries[1][1]


def every_kind(mean):
    return [
        {"kind": "normal", "mean": mean, "sd": mean},
        {"kind": "uniform", "low": -0.2 * mean, "high": 2 * mean},
        {"kind": "weibull", "mean": mean, "cv": 2},
        {"kind": "gamma", "mean": mean, "cv": 1.5},
        {"kind": "lognormal", "mean": mean, "cv": 0.2},
        {"kind": "poisson", "mean": mean},
        {"kind": "negative_binomial", "mean": mean, "sd": mean / 3},
        discrete([0, mean, 4 * mean], [0.5, 0.3, 0.2]),
        constant(mean),
        {"kind": "empirical", "samples": [-5, mean / 2, mean, mean, 2.2 * mean]},
    ]


@pytest.mark.parametrize("kind", range(10))
def test_every_kind_in_every_role_against_a_sum(kind):
    suppliers = [
        {"unit_cost": cost, "capacity": 40, "loss": every_kind(15)[k], "upfront_share": 0.3}
        for cost, k in ((0.4, (kind + 3) % 10), (0.5, (kind + 9) % 10))
    ]
    best = procuregym.solve(HARD_ID, demand=every_kind(40)[kind], suppliers=suppliers)
    capabilities, orders = [(1, 1), (2.2, 1.4), (1, 3)], np.array([(40, 40), (21, 33), (30, 8)])
    got = best.solver.action_value(
        ordering_states(capabilities), Decision(efforts=0.0 * orders, orders=1.0 * orders)
    )
    cases = zip(capabilities, orders, strict=True)
    assert got == pytest.approx([summed_profit(best.problem.model, *c) for c in cases], abs=3e-4)
    assert best.error < 3e-4

    # Enough states for V* to come from its table, which must agree with solving each of them.
    states = ordering_states(np.random.default_rng(0).uniform(1, 3.3, (300, 2)))
    solved = best.solver.action_value(states, best.solver.decide(states))
    assert best.solver.state_value(states) == pytest.approx(solved, abs=best.error)


def test_discrete_laws_against_linear_programs():
    """A supplier delivers all or nothing, so the best orders solve a linear program."""
    suppliers = [
        {"unit_cost": 0.3, "capacity": 70, "loss": discrete([0, 1e4], [0.7, 0.3])},
        {"unit_cost": 0.45, "capacity": 90, "loss": discrete([0, 1e4], [0.9, 0.1])},
    ]
    best = procuregym.solve(
        ID, demand=discrete([50, 80, 120], [0.3, 0.4, 0.3]), suppliers=suppliers
    )
    cases = list(itertools.product([1, 0], [1, 0], [50, 80, 120]))
    chances = np.prod(list(itertools.product([0.7, 0.3], [0.9, 0.1], [0.3, 0.4, 0.3])), axis=1)
    program = optimize.linprog(
        [0.3 * 0.7, 0.45 * 0.9, *-chances],  # the two orders, then the sales in each case
        A_ub=np.hstack([-np.array(cases)[:, :2], np.eye(len(cases))]),
        b_ub=np.zeros(len(cases)),
        bounds=[(0, 70), (0, 90), *((0, demand) for *_, demand in cases)],
    )
    assert best.value == pytest.approx(-program.fun, abs=best.error)


@pytest.mark.parametrize("capacity", [139.2, 1e7])
@pytest.mark.parametrize("demand", [40.83, 57.7, 61.1])
def test_searches_that_land_exactly_on_a_known_demand(demand, capacity):
    """Halving from twice the demand hits y₁ + y₂ = D, where rounding must not pick the side."""
    suppliers = [
        {"unit_cost": 0.4, "capacity": capacity, "loss": exponential(10), "upfront_share": 1},
        {"unit_cost": 0.7, "capacity": 136.17, "loss": constant(38), "upfront_share": 1},
    ]
    best = procuregym.solve(ID, demand=constant(demand), suppliers=suppliers)
    states = ordering_states(np.random.default_rng(0).uniform(1, 3, (500, 2)))
    np.testing.assert_allclose(best.solver.decide(states).orders - [demand, 0], 0, atol=1e-4)


def test_one_supplier_and_nothing_random_by_hand():
    # Profit is 0.4 (100 - 60 / u) - m (exp(u - 1) - 1), whose slope is zero at u = 2 if m = 6 / e.
    supplier = {"capacity": 100, "loss": constant(60), "effort_cost": 6 / np.e}
    best = procuregym.solve(ID, demand=constant(100), suppliers=[supplier])
    assert best.value == pytest.approx(28 - 6 + 6 / np.e, abs=1e-9)
    assert best.summary()["efforts"] == pytest.approx([np.e - 1], abs=1e-5)
    assert best.summary()["by_outcome"][0]["order_0"] == pytest.approx(70, abs=1e-4)


def test_the_search_passes_a_local_optimum_at_no_effort():
    """Small efforts leave the loss above the capacity, and so are wasted."""
    terms = {"capacity": 50, "loss": constant(100), "effort_cost": 0.1, "unit_cost": 0.5}
    best = procuregym.solve(ID, demand=constant(200), **both(**terms))
    efforts = np.linspace(0, 100, 100_001)
    profits = 0.5 * np.maximum(50 - 100 / (1 + np.log1p(efforts)), 0) - 0.1 * efforts
    assert profits[1] < profits[0] < profits.max()
    assert best.value == pytest.approx(2 * profits.max(), abs=best.error)


def test_the_summary_compares_strategies_as_they_score():
    best = procuregym.solve(HARD_ID)
    rows = {row["strategy"]: row for row in best.summary()["by_strategy"]}
    assert rows.pop("optimal")["profit"] == best.value
    scores = procuregym.compare(procuregym.heuristics(HARD_ID), HARD_ID, episodes=20_000)
    for name, row in rows.items():
        returns = scores[name].returns
        assert returns.mean() == pytest.approx(row["profit"], abs=4 * stats.sem(returns)), name
        assert ((row["effort_0"] > 0) + (row["effort_1"] > 0)) == name.startswith("improve")


def test_single_sourcing_takes_the_better_supplier_and_orders_like_a_newsvendor():
    env = gym.make(ID, suppliers=[{"unit_cost": 0.7}, {}])
    decision = procuregym.heuristics(env)["single_source"].decide(ordering_states([[1, 1]]))
    assert decision.orders[0] == pytest.approx([0, stats.norm(100, 30).ppf(0.4)])


def test_the_largest_gain_from_improving_both_suppliers():
    """The thesis's §3.8.5 reports 0.12% at most. A separate solver also gives 1.5% here."""
    terms = {"unit_cost": 0.3, "effort_cost": 0.1, "capacity": 90, "loss": exponential(30)}
    *_, one, optimal = procuregym.solve(ID, **both(**terms)).summary()["by_strategy"]
    assert optimal["profit"] / one["profit"] - 1 == pytest.approx(0.015, abs=5e-4)


def test_a_price_below_cost_buys_nothing():
    best = procuregym.solve(ID, price=0.4, shortage_cost=0.1, demand=constant(100))
    summary = best.summary()
    assert best.value == pytest.approx(-10)
    assert summary["efforts"] == [0, 0]
    assert [summary["by_outcome"][0][name] for name in ("order_0", "order_1")] == [0, 0]


def test_too_many_atoms_are_refused_by_name():
    demand = {"kind": "empirical", "samples": np.linspace(50, 150, 6000)}
    with pytest.raises(UnsolvableError, match="demand has 6,000 values"):
        procuregym.solve(ID, demand=demand)
