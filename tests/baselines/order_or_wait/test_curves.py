"""Revisions of unequal variance, and curves of tardiness and balking."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import procuregym
from procuregym.baselines.order_or_wait.solver import unresolved_share
from procuregym.envs.lookup import problem_of

ID = "procuregym/OrderOrWaitHard-v0"


def profits(**keywords):
    rows = procuregym.solve(ID, **keywords).summary()["by_epoch"]
    return np.array([row["profit_if_ordered"] for row in rows])


def test_even_weights_and_a_straight_curve_are_the_base_model():
    plain = {"revision_weights": [3] * 12, "tardiness_curve": [[0, 0], [0.3, 0.3], [1, 1]]}
    assert profits(**plain) == pytest.approx(profits(), rel=1e-12)
    assert procuregym.solve(ID, **plain).method.startswith("Closed form")


def test_weights_scale_the_news_of_an_autocorrelated_forecast():
    weights, phi, phi_season = np.array([4, 0, 1, 2]), 0.3, 0.2
    model = problem_of(ID, periods=4, revision_weights=weights).model
    # A unit of news is carried on by φ each period, and from the last to the season by φ_D.
    impacts = [
        sum(phi**lag for lag in range(4 - k)) + phi_season * phi ** (3 - k) for k in range(4)
    ]
    resolved = np.cumsum([0, *(np.square(impacts) * weights)])
    expected = 1 - 0.8 * resolved / resolved[-1]
    assert unresolved_share(model.parameters) == pytest.approx(expected)
    variances = model.constants.by_epoch[:, -1] ** 2
    assert np.cumsum(variances[::-1])[::-1] == pytest.approx(np.log(2) * expected)


def test_a_tardiness_curve_at_a_continuous_delay_against_quadrature():
    curve = [[0, 0], [1, 0.2], [2, 3], [3, 4]]

    def charge(late):
        return np.interp(late, *np.transpose(curve)) + max(late - 3, 0)

    def mean_charge(slack):
        delayed = stats.expon(scale=2).expect(lambda delay: charge(delay - slack), epsabs=1e-7)
        return 0.5 * charge(-slack) + 0.5 * delayed

    lost = profits(periods=3, tardiness_cost=0) - profits(periods=3, tardiness_curve=curve)
    assert lost == pytest.approx([70 * mean_charge(slack) for slack in (5, 3, 1, -1)], rel=1e-6)


def test_a_balking_curve_through_an_exponential_is_the_rate():
    lateness = np.linspace(0, 30**0.5, 200) ** 2
    curve = np.column_stack([lateness, np.exp(-0.4 * lateness)])
    assert profits(periods=4, balking_curve=curve) == pytest.approx(
        profits(periods=4, balking_rate=0.4), abs=0.02
    )


def test_an_episode_by_hand():
    curves = {"tardiness_curve": [[0, 0], [1, 1], [2, 5]], "balking_curve": [[0, 1], [2, 0.5]]}
    env = gym.make(ID, periods=1, **curves)
    for delay, charged, staying in ((4, 0, 1), (6.5, 3, 0.625), (9, 13, 0.5)):
        env.reset(options={"scenario": {"demand": 80, "delay": delay, "log_revisions": [0]}})
        cash = env.step(np.array([1, 0], np.float32))[-1]
        assert cash["sales"] == pytest.approx(3 * 80 * staying)
        assert cash["tardiness"] == pytest.approx(-0.7 * 80 * charged)


@pytest.mark.parametrize("other", [{"revisions": "additive"}, {"tardiness_on": "sales"}])
def test_a_balking_curve_without_a_solver_is_named(other):
    cause = f"balking_curve cannot be solved with {next(iter(other))}"
    with pytest.raises(procuregym.UnsolvableError, match=cause):
        procuregym.solve(ID, balking_curve=[[0, 1], [1, 0]], **other)
