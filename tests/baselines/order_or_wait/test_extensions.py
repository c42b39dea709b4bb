"""The extensions of Wang and Tomlin's §6, against brute force and the base model."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import integrate, interpolate, optimize, special, stats

import procuregym
from procuregym.baselines.order_or_wait.numerical import NumericalSolver
from procuregym.baselines.order_or_wait.solver import OrderOrWaitSolver
from procuregym.envs.lookup import problem_of

ID = "procuregym/OrderOrWait-v0"
HARD = "procuregym/OrderOrWaitHard-v0"
ROOM = {"salvage": 0.25}  # far enough below the unit cost for a slope or discount of 0.5

SMALL = {
    "horizon": 3,
    "periods": 2,
    "lead_time": 1,
    "price": 3,
    "unit_cost": 1,
    "salvage": 0.25,
    "holding_cost": 0.05,
    "tardiness_cost": 0.15,
    "delay_probability": 0.4,
    "delay": {"kind": "discrete", "values": [0.7, 2.5], "probabilities": [0.75, 0.25]},
    "demand_cv": 0.7,
    "forecast_efficiency": 0.7,
}
LISTS = {"unit_cost": [0.9, 1, 1.1], "salvage": [0.1, 0.25, 0.4], "tardiness_cost": [0.5, 0.2, 0.1]}
PURCHASE = {"cost_slope": 0.3, "fixed_cost": 30, "quantity_discount": 0.3}
CONVEX = [[0, 0], [0.4, 0.1], [1, 2], [1.5, 4]]
EXTENDED = {
    "balking": {"balking_rate": 0.4},
    "by epoch": LISTS,
    "additive": {"revisions": "additive"},
    "cost slope": {"cost_slope": 0.5},
    "fixed cost": {"fixed_cost": 90},
    "discount": {"quantity_discount": 0.5, "discount_threshold": 140},
    "all with balking": {**LISTS, **PURCHASE, "balking_rate": 0.2},
    "all additive": {**LISTS, **PURCHASE, "revisions": "additive", "tardiness_on": "sales"},
    "revision weights": {"revision_weights": [1, 4], "cost_slope": 0.3},
    "tardiness curve": {"tardiness_curve": CONVEX, "tardiness_on": "sales"},
    "balking curve": {"balking_curve": [[0, 0.95], [0.4, 0.5], [1.2, 0.8], [2, 0]]},
    "all curves": {
        "revision_weights": [1, 0],
        "tardiness_curve": [[0, 0], [1e-6, 1], [1, 1]],
        "balking_curve": [[0, 1], [0.6, 1], [0.600001, 0.3]],
    },
}


class BruteForce:
    """Try every quantity on a grid at every node of a tree of forecasts, with plain sums."""

    shocks = np.linspace(-6, 6, 97)
    chances = special.softmax(-(shocks**2) / 2)

    def __init__(self, parameters):
        self.p = p = parameters
        self.additive = p.revisions == "additive"
        self.variance = (100 * p.demand_cv) ** 2 if self.additive else np.log(1 + p.demand_cv**2)
        weights = np.array(p.revision_weights or [1] * p.periods)
        self.step_variances = self.variance * p.forecast_efficiency * weights / weights.sum()
        self.known = {}

    def revised(self, forecast, variance, shocks):
        move = np.sqrt(variance) * shocks
        return forecast + move if self.additive else forecast * np.exp(move - variance / 2)

    def profits(self, epoch, forecast, quantities):
        p, shocks = self.p, np.linspace(-8, 8, 1601)
        chances = special.softmax(-(shocks**2) / 2)
        left = self.variance - self.step_variances[:epoch].sum()
        demands = np.maximum(self.revised(forecast, left, shocks), 0)
        cost, salvage, tardiness_cost = (
            np.broadcast_to(each, p.periods + 1)[epoch]
            for each in (p.unit_cost, p.salvage, p.tardiness_cost)
        )
        cost = cost + p.cost_slope * (max(forecast, 0) - 100) / 100
        full_price = np.minimum(quantities, p.discount_threshold)
        profits = -cost * full_price - (cost - p.quantity_discount) * (quantities - full_price)
        profits -= np.where(quantities > 0, p.fixed_cost, 0)
        for delay, chance in ((0, 0.6), (0.7, 0.3), (2.5, 0.1)):
            arrival = epoch * p.horizon / p.periods + p.lead_time + delay
            early, late = max(p.horizon - arrival, 0), max(arrival - p.horizon, 0)
            staying = demands * np.exp(-p.balking_rate * late)
            if p.balking_curve:
                staying = demands * np.interp(late, *np.transpose(p.balking_curve))
            if p.tardiness_curve:
                late = interpolate.make_interp_spline(*np.transpose(p.tardiness_curve), k=1)(late)
            served = np.searchsorted(staying, quantities)
            sold = np.append(0, np.cumsum(chances * staying))[served]
            sold += quantities * (1 - np.append(0, np.cumsum(chances))[served])
            charged = sold if p.tardiness_on == "sales" else chances @ demands
            profits += chance * (p.price * sold + salvage * (quantities - sold))
            profits -= chance * (
                p.holding_cost * early * quantities + tardiness_cost * late * charged
            )
        return profits

    def waiting(self, epoch, forecast):
        following = self.revised(forecast, self.step_variances[epoch], self.shocks)
        return self.chances @ [self.value(epoch + 1, each) for each in following]

    def value(self, epoch, forecast):
        key = epoch, round(forecast, 8)  # the tree recombines
        if key not in self.known:
            quantities = np.linspace(0, 6 * max(forecast, 100), 3001)
            best = self.profits(epoch, forecast, quantities).max()
            last = epoch == self.p.periods
            self.known[key] = best if last else max(best, self.waiting(epoch, forecast))
        return self.known[key]


def states(epochs, forecasts):
    epoch, forecast = np.broadcast_arrays(np.atleast_1d(epochs), np.asarray(forecasts, float))
    return procuregym.State(epoch=epoch, forecast=forecast)


@pytest.mark.parametrize("keywords", EXTENDED.values(), ids=EXTENDED)
def test_against_brute_force(keywords):
    best = procuregym.solve(ID, **{**SMALL, **keywords})
    solver, brute = best.solver, BruteForce(best.problem.model.parameters)
    close = {"abs": 0.01}  # the brute force's own error, on values near 100
    assert best.value == pytest.approx(brute.value(0, 100), **close)
    quantities = np.array([0, 20, 90, 170, 400.0])
    for epoch, forecast in ((0, 100), (1, -30 if brute.additive else 35), (1, 180)):
        state = states(np.full(5, epoch), forecast)
        ordering = procuregym.Decision(wait=np.zeros(5, bool), quantity=quantities)
        waiting = procuregym.Decision(wait=np.ones(5, bool), quantity=0 * quantities)
        expected = brute.profits(epoch, forecast, quantities)
        assert solver.action_value(state, ordering) == pytest.approx(expected, **close)
        assert solver.action_value(state, waiting) == pytest.approx(
            brute.waiting(epoch, forecast), **close
        )
        assert solver.state_value(state) == pytest.approx(brute.value(epoch, forecast), **close)


@pytest.mark.parametrize("efficiency", [0.6, 1])
@pytest.mark.parametrize("delay_cv", [0.5, 2])
def test_balking_at_a_continuous_delay_against_quadrature(efficiency, delay_cv):
    delay = {"kind": "gamma", "mean": 1.5, "cv": delay_cv}
    keywords = {"delay": delay, "forecast_efficiency": efficiency, "balking_rate": 0.5}
    best = procuregym.solve(ID, **keywords, tardiness_cost=0, holding_cost=0, periods=3)
    delays = stats.gamma(delay_cv**-2, scale=1.5 * delay_cv**2)
    assert best.error < 0.01
    for row in best.summary()["by_epoch"][1:]:
        sd = np.sqrt(np.log(1.64) * (1 - efficiency * row["time"] / 6))

        def sales(quantity, delay, sd=sd, slack=4 - row["time"]):
            mean = 100 * np.exp(-0.5 * np.maximum(delay - slack, 0))
            if sd == 0:
                return np.minimum(quantity, mean)
            z = np.log(quantity / mean) / sd
            return mean * special.ndtr(z - sd / 2) + quantity * special.ndtr(-z - sd / 2)

        levels = np.linspace(0, 1 - 1e-9, 20_001)
        points = delays.ppf(levels)

        def loss(quantity, sales=sales, levels=levels, points=points):
            delayed = integrate.trapezoid(sales(quantity, points), levels)
            return 0.95 * quantity - 2.95 * (0.75 * sales(quantity, 0) + 0.25 * delayed)

        found = optimize.minimize_scalar(loss, bounds=(1, 400), options={"xatol": 1e-7})
        assert row["profit_if_ordered"] == pytest.approx(-found.fun, abs=best.error)


@pytest.mark.parametrize(("env_id", "costs"), [(ID, {}), (HARD, ROOM)])
@pytest.mark.parametrize(
    "keywords",
    [
        {"balking_rate": 1e-9},
        {"balking_rate": 5, "delay_probability": 0, "lead_time": 0},
        {"cost_slope": 1e-9},
        {"cost_slope": 0.5, "forecast_efficiency": 0},
        {"fixed_cost": 1e-9},
        {"quantity_discount": 1e-9},
        {"quantity_discount": 0.5, "discount_threshold": 1e9},
        {"revisions": "additive", "demand_cv": 0},
        {"revisions": "additive", "demand_cv": 1e-4},
    ],
    ids=str,
)
def test_limiting_cases_are_the_base_model(env_id, costs, keywords):
    keywords = costs | keywords
    extended = procuregym.solve(env_id, **keywords)
    extension = extended.problem.model.parameters.extensions
    base = procuregym.solve(env_id, **{k: v for k, v in keywords.items() if k not in extension})
    assert isinstance(extended.solver, NumericalSolver)
    assert isinstance(base.solver, OrderOrWaitSolver)
    assert extended.value == pytest.approx(base.value, rel=1e-7)
    assert extended.summary()["order_time"] == base.summary()["order_time"]
    assert set(base.summary()) <= set(extended.summary())


def test_the_balking_table_is_within_its_stated_error():
    extended = procuregym.solve(HARD, balking_rate=1e-9)
    assert abs(extended.value - procuregym.solve(HARD).value) <= extended.error


def test_constant_lists_and_a_discount_on_every_unit_are_the_base_model():
    lists = {"unit_cost": [1] * 13, "salvage": [0.05] * 13, "tardiness_cost": [0.3] * 13}
    assert procuregym.solve(ID, **lists).summary() == procuregym.solve(ID).summary()
    discounted = procuregym.solve(ID, quantity_discount=0.25, discount_threshold=0)
    assert discounted.value == pytest.approx(procuregym.solve(ID, unit_cost=0.75).value, rel=1e-10)


def order_epochs(keywords):
    """When the optimal policy orders, on each of many scenarios."""
    envs = gym.make_vec(HARD, 20_000, **ROOM | keywords)
    policy = procuregym.solve(envs).policy
    observations, _ = envs.reset(seed=0)
    epochs = np.full(envs.num_envs, -1)
    for epoch in range(13):
        observations, _, ended, _, _ = envs.step(policy(observations))
        epochs[ended & (epochs < 0)] = epoch
    return epochs


@pytest.mark.parametrize(
    "keywords", [{}, {"balking_rate": 0.3}, {"unit_cost": np.linspace(0.9, 1.1, 13)}], ids=len
)
def test_the_order_time_ignores_the_forecast(keywords):
    planned = procuregym.solve(HARD, **ROOM | keywords).summary()["order_epoch"]
    assert set(order_epochs(keywords)) == {planned}


@pytest.mark.parametrize(
    ("keywords", "epoch", "orders_on", "waits_on"),
    [
        ({"revisions": "additive"}, 5, 160, 40),
        ({"cost_slope": 0.4}, 2, 150, 60),
        ({"fixed_cost": 80}, 5, 150, 60),
        ({"quantity_discount": 0.4}, 5, 200, 70),
    ],
    ids=["additive", "cost slope", "fixed cost", "discount"],
)
def test_the_order_time_depends_on_the_forecast(keywords, epoch, orders_on, waits_on):
    best = procuregym.solve(HARD, **ROOM | keywords)
    state = states(epoch, [orders_on, waits_on])
    assert best.solver.decide(state).wait.tolist() == [False, True]
    # The other choice loses real money at both forecasts: these are no ties.
    quantity = best.solver.best_quantity(state.epoch, state.forecast)
    swapped = procuregym.Decision(wait=np.array([True, False]), quantity=quantity)
    lost = best.solver.state_value(state) - best.solver.action_value(state, swapped)
    assert np.all(lost > 20 * best.error)

    shares = np.bincount(order_epochs(keywords), minlength=13) / 20_000
    assert np.sum(shares > 0.05) >= 2
    summary = best.summary()
    planned = [row["order_probability"] for row in summary["by_epoch"]]
    assert planned == pytest.approx(shares, abs=0.015)
    assert summary["expected_order_time"] == pytest.approx(shares @ np.arange(13) / 2, abs=0.03)


@pytest.mark.parametrize(
    "keywords",
    [
        {"revisions": "additive", "forecast_efficiency": 1},
        {**PURCHASE, "demand_cv": 3},
        {**PURCHASE, "forecast_efficiency": 1e-6},
    ],
    ids=["additive", "wide", "narrow"],
)
def test_the_error_covers_a_finer_grid(keywords):
    model = problem_of(HARD, **ROOM | keywords, periods=4).model
    usual, finer = NumericalSolver(model), NumericalSolver(model, nodes_each_side=17_000)
    rng = np.random.default_rng(0)
    state = states(rng.integers(4, size=50_000), rng.uniform(1, 400, 50_000))
    waiting = procuregym.Decision(wait=np.ones(50_000, bool), quantity=np.zeros(50_000))
    change = np.abs(usual.action_value(state, waiting) - finer.action_value(state, waiting))
    assert 0 < np.max(change / np.maximum(state.forecast / 100, 1)) <= usual.error


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"balking_rate": 1, "revisions": "additive"}, "balking_rate=1 .* revisions='additive'"),
        ({"balking_rate": 1, "tardiness_on": "sales"}, "balking_rate=1 .* tardiness_on='sales'"),
        ({"fixed_cost": 1, "periods": 601}, "with fixed_cost, .* not periods=601"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(keywords, message):
    env = gym.make(ID, **keywords)
    env.reset(seed=0)
    assert env.step([1, 0])[2]
    with pytest.raises(procuregym.UnsolvableError, match=message):
        procuregym.solve(env)


def test_the_closed_form_refuses_an_extension():
    with pytest.raises(procuregym.UnsolvableError, match="does not hold with cost_slope"):
        OrderOrWaitSolver(problem_of(ID, cost_slope=0.1).model)


def test_the_mean_demand_heuristic_heeds_costs_by_epoch():
    """With demand known, a unit cost of 0.5 at epoch 2 outweighs any holding or tardiness."""
    env = gym.make(ID, unit_cost=[1, 1, 0.5] + [1] * 10)
    decide = procuregym.heuristics(env)["mean_demand"].decide
    assert decide(states(np.arange(4), 100)).wait.tolist() == [True, True, False, False]
