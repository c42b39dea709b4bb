import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import procuregym
from procuregym.envs.core.jit import compiled
from procuregym.envs.second_order.learning import count_bound, poisson

ID = "procuregym/SecondOrder-v0"


@compiled
def poisson_draws(mean, count):
    stream = np.ones(1, np.uint64)
    return np.array([poisson(mean, stream) for _ in range(count)])


@pytest.mark.parametrize("mean", [0.3, 9.9, 10.0, 37.5, 1e6])
def test_poisson_draws_follow_their_law(mean):
    draws = poisson_draws(mean, 400_000)
    edges = np.unique(stats.poisson.ppf([1e-4, *np.linspace(0.01, 0.99, 40), 1 - 1e-4], mean))
    chances = np.diff([0, *stats.poisson.cdf(edges, mean), 1])
    counts = np.bincount(np.searchsorted(edges, draws))
    assert stats.chisquare(counts, len(draws) * chances).pvalue > 1e-3


@pytest.mark.parametrize(("shape", "mean"), [(4, 100), (0.5, 3), (1e4, 20)])
def test_count_bounds_are_quantiles(shape, mean):
    assert count_bound(shape, mean, 1e-9) == stats.nbinom.isf(1e-9, shape, shape / (shape + mean))


def test_the_signal_and_all_periods_share_one_rate():
    means, lanes = np.array([6, 2, 15]), 200_000
    demand = [{"kind": "poisson", "mean": mean} for mean in means[1:]]
    envs = gym.make_vec(
        ID, lanes, periods=2, lead_time=0, demand=demand, rate_cv=0.5, signal_mean=6
    )
    path = [envs.reset(seed=0)[0], *(envs.step(np.full((lanes, 2), -1))[0] for _ in range(3))]
    counts = np.diff([envs.problem.state_of(seen).units_seen for seen in path], axis=0)
    np.testing.assert_allclose(counts.mean(axis=1), means, rtol=0.01)
    covariance = np.diag(means) + 0.25 * np.outer(means, means)
    np.testing.assert_allclose(np.cov(counts), covariance, rtol=0.025)


def test_beliefs_by_hand():
    # The prior counts as 4 units seen of 4 expected. The signal makes that 16 of 10, and the first
    # period 35 of 20. Ordering what is expected then brings the position to 1.75 * 20 = 35.
    env = gym.make(ID, periods=3, lead_time=1, rate_cv=0.5, signal_mean=6)
    policy = procuregym.rule(lambda s: {"wait": True, "quantity": 25}, env)
    observation, _ = env.reset(options={"scenario": {"demands": [19, 8, 30], "signal": 12}})
    states = [env.unwrapped.state]
    for _ in range(2):
        observation = env.step(policy.predict(observation)[0])[0]
        states.append(env.unwrapped.state)
    assert [(s.units_seen, s.inventory) for s in states] == [(0, 0), (12, 25), (31, 6)]
    assert [s.rate for s in states] == pytest.approx([1, 1.6, 1.75])
    assert [s.demand_left for s in states] == pytest.approx([30, 48, 35])
    assert env.step([1, 0])[4] == pytest.approx(
        {"purchase": -5 * 29, "holding": 0, "backorders": -2, "lost_sales": -12 * 3, "disposal": 0}
    )
