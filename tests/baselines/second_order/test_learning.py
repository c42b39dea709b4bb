import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import special, stats

import procuregym
from procuregym.baselines.second_order.costs import Costs
from procuregym.baselines.second_order.learning import LearnedDemand
from tests.baselines.second_order.brute_force import BruteForce

ID = "procuregym/SecondOrder-v0"


@pytest.mark.parametrize("order_period", [None, 4])
@pytest.mark.parametrize("signal_mean", [0, 20])
def test_a_prior_without_spread_gives_the_base_value(order_period, signal_mean):
    base = procuregym.solve(ID, order_period=order_period).value
    losses = [
        base
        - procuregym.solve(ID, order_period=order_period, rate_cv=cv, signal_mean=signal_mean).value
        for cv in (0, 1e-4, 1e-3)
    ]
    assert losses[0] == 0
    assert 0 < losses[1] < 1e-7 * abs(base)
    assert losses[2] == pytest.approx(100 * losses[1], rel=0.01)  # in step with the variance


@pytest.mark.parametrize(
    "timing",
    [
        {"lead_time": 1, "signal_mean": 0.5},
        {"lead_time": 1, "signal_mean": 0, "order_period": 2},
        {"lead_time": 2, "signal_mean": 0.5},
        {"lead_time": 0, "signal_mean": 0, "second_cost": [4, 5, 7]},
    ],
    ids=str,
)
def test_values_against_brute_force(timing):
    """The brute force applies Bayes' rule on quadrature nodes, and knows no conjugate law."""
    means = [timing["signal_mean"], 0.8, 0.5]
    demand = [{"kind": "poisson", "mean": mean} for mean in means[1:]]
    costs = {"first_cost": 2, "holding_cost": [0.3, 0.2], "backorder_cost": [2, 1]}
    best = procuregym.solve(ID, periods=2, demand=demand, rate_cv=0.5, **costs, **timing)
    nodes, prior = special.roots_genlaguerre(80, 3)
    rates = nodes / 4

    def outcomes(period, seen):
        belief = prior * rates**seen * np.exp(-rates * sum(means[:period]))
        chances = stats.poisson.pmf(np.arange(30)[:, None], rates * means[period]) @ belief
        return [(k, chance) for k, chance in enumerate(chances / belief.sum()) if chance > 1e-11]

    brute = BruteForce(best.problem.keywords(), outcomes, list(range(10)), learns=True)
    by_first_order = [
        2 * first + sum(chance * brute.best(1, first, signal) for signal, chance in outcomes(0, 0))
        for first in range(6)
    ]
    assert abs(best.value + min(by_first_order)) <= best.error
    assert best.summary()["first_order"] == np.argmin(by_first_order) > 0
    states = [
        (period, first - sold, signal + sold)
        for period, first, signal, sold in itertools.product(
            range(1, brute.last + 1), [0, 1, 4], [0, 3] if means[0] else [0], [0, 1, 5]
        )
        if period > 1 or sold == 0
    ]
    brute.assert_agrees_with(best, states, best.error)


def test_the_error_covers_the_counts_that_are_cut_off():
    """Even in states that one episode in a hundred million reaches."""
    best = procuregym.solve(ID, periods=4, rate_cv=0.5, signal_mean=5)
    model, costs = best.problem.model, best.solver.costs
    wider = Costs(model.parameters, LearnedDemand(model, neglected=1e-30))
    np.testing.assert_allclose(costs.by_first_order, wider.by_first_order, rtol=0, atol=best.error)
    for period in (1, 2):
        expected = 5 + 10 * (period - 1)
        seen = np.arange(stats.nbinom.isf(1e-8, 4, 4 / (4 + expected)) + 1)
        inventory = 40 - (period > 1) * np.rint(seen * 2 / 3)
        vectors = np.column_stack([np.full_like(seen, period), seen >= 0, inventory, seen])
        place = best.solver.place(best.problem.name_state(vectors))
        assert np.abs(costs.of_waiting(place) - wider.of_waiting(place)).max() <= best.error
        np.testing.assert_array_equal(costs.best_position(place), wider.best_position(place))


def test_a_stronger_signal_and_a_free_choice_of_time_both_save_money():
    values = [
        procuregym.solve(ID, periods=5, rate_cv=0.4, signal_mean=signal, order_period=period).value
        for period in (None, 2)
        for signal in (0, 5, 30)
    ]
    dynamic, fixed = np.reshape(values, (2, 3))
    assert np.all(np.diff([dynamic, fixed]) > 0.1)
    assert np.all(dynamic > fixed + 0.1)


def test_at_one_inventory_a_high_signal_orders_and_a_low_one_waits():
    env = gym.make(ID, periods=5, rate_cv=0.4, signal_mean=20)
    state = env.unwrapped.problem.name_state(np.array([[1.0, 1, 25, 5], [1.0, 1, 25, 45]]))
    assert list(procuregym.solve(env).solver.decide(state).wait) == [True, False]


def test_ignoring_what_sales_tell_is_costly():
    env = gym.make(ID, rate_cv=0.3)
    first = procuregym.heuristics(env)["no_learning"]
    env.step(first(env.reset(seed=0)[0]))
    assert env.unwrapped.state.inventory == procuregym.solve(ID).summary()["first_order"]
    assert procuregym.evaluate("no_learning", env, episodes=2_000).gap_ci.low > 0.05
