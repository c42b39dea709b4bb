import gymnasium as gym
import numpy as np
import pytest

import procuregym

ID = "procuregym/OrderOrWait-v0"


def play(orders_at, quantity, demand, delay, **keywords):
    """Wait through forecasts of 100, 120, 90, 90, ..., then order."""
    env = gym.make(ID, **keywords)
    revisions = np.log([1.2, 0.75] + [1] * 10)
    scenario = {"demand": demand, "delay": delay, "log_revisions": revisions}
    observation, _ = env.reset(options={"scenario": scenario})
    policy = procuregym.rule(lambda s: {"wait": s.epoch < orders_at, "quantity": quantity}, env)
    forecasts, terminated = [], False
    while not terminated:
        forecasts.append(env.unwrapped.state.forecast)
        observation, reward, terminated, _, info = env.step(policy.predict(observation)[0])
        assert terminated or reward == 0
    return forecasts, reward, info


def test_an_early_order_by_hand():
    # Ordered at time 1, it arrives at 1 + 2 + 0.5, which is 2.5 early. 80 are sold and 40 left.
    forecasts, reward, info = play(orders_at=2, quantity=120, demand=80, delay=0.5)
    assert forecasts == pytest.approx([100, 120, 90])
    assert info == pytest.approx(
        {"sales": 240, "salvage": 2, "purchase": -120, "holding": -6, "tardiness": 0}
    )
    assert reward == pytest.approx(116)


@pytest.mark.parametrize(("basis", "tardiness"), [("demand", -67.5), ("sales", -27)])
def test_a_late_order_by_hand(basis, tardiness):
    # Ordered at time 4.5, it arrives at 4.5 + 2 + 1, which is 1.5 late. 60 of 150 are served.
    _, reward, info = play(orders_at=9, quantity=60, demand=150, delay=1, tardiness_on=basis)
    assert info == pytest.approx(
        {"sales": 180, "salvage": 0, "purchase": -60, "holding": 0, "tardiness": tardiness}
    )
    assert reward == pytest.approx(120 + tardiness)


def test_the_last_epoch_forces_an_order_that_may_be_zero():
    forecasts, reward, _ = play(orders_at=99, quantity=0, demand=50, delay=0)
    assert len(forecasts) == 13
    assert reward == pytest.approx(-0.3 * 2 * 50)


def test_forecasts_follow_the_autoregression_of_the_thesis():
    """Run (A-1), (A-2) and (A-9) on unit shocks, to find how much each moves log demand."""
    phi, phi_d, periods, efficiency = 0.6, 0.4, 5, 0.7
    impacts = []
    for shocks in np.eye(periods):
        log_ratio = log_total = 0
        for shock in shocks:
            log_ratio = phi * log_ratio + (1 - phi) * shock
            log_total += log_ratio
        impacts.append(log_total + phi_d * log_ratio)
    variances = efficiency * np.log(1 + 0.8**2) * np.square(impacts) / np.square(impacts).sum()

    lanes = 200_000
    envs = gym.make_vec(
        ID,
        lanes,
        periods=periods,
        autocorrelation=phi,
        season_correlation=phi_d,
        forecast_efficiency=efficiency,
    )
    path = [envs.reset(seed=0)[0]]
    path += [envs.step(np.full((lanes, 2), -1))[0] for _ in range(periods)]
    forecasts = np.array([envs.problem.state_of(seen).forecast for seen in path])
    revisions = np.diff(np.log(forecasts), axis=0)
    np.testing.assert_allclose(np.cov(revisions), np.diag(variances), atol=1.2e-3)
    np.testing.assert_allclose(forecasts.mean(axis=1), 100, rtol=6e-3)


def test_observations_hide_the_future():
    env, seen = gym.make(ID), []
    for demand, delay, later in ((10, 0, -1), (500, 3, 1)):
        scenario = {"demand": demand, "delay": delay, "log_revisions": [0.1] + [later] * 11}
        seen.append([env.reset(options={"scenario": scenario})[0], env.step([-1, 0])[0]])
    np.testing.assert_array_equal(*seen)


def test_the_rendering_shows_the_decision_at_hand():
    env = gym.make(ID, render_mode="ansi")
    env.reset(seed=0)
    env.step([-1, 0])
    text = env.render()
    assert "epoch 1 of 12, 5.5 before the season" in text
    assert "Order now, or wait? Unless it is delayed, an order arrives 3.5 early." in text
    assert f"{env.unwrapped.state.forecast:.2f}" in text


def test_customers_leave_while_the_order_is_late():
    # 1.5 late, so 150 / 2³ customers stay. Tardiness is still charged on all 150.
    _, _, info = play(orders_at=9, quantity=60, demand=150, delay=1, balking_rate=2 * np.log(2))
    assert info == pytest.approx(
        {"sales": 56.25, "salvage": 2.0625, "purchase": -60, "holding": 0, "tardiness": -67.5}
    )
    assert play(2, 120, 80, 0.5, balking_rate=9)[1] == pytest.approx(116)  # nobody leaves early


def test_lists_apply_by_the_epoch_of_the_order():
    epochs = np.arange(13)
    lists = {"unit_cost": 1 + epochs / 10, "salvage": epochs / 20, "tardiness_cost": epochs / 100}
    _, _, info = play(orders_at=9, quantity=60, demand=40, delay=1, **lists)
    assert info == pytest.approx(
        {"sales": 120, "salvage": 9, "purchase": -114, "holding": 0, "tardiness": -5.4}
    )


@pytest.mark.parametrize(
    ("keywords", "quantity", "cost"),
    [
        ({"cost_slope": 0.5}, 120, 0.95 * 120),  # the forecast is 10% down
        ({"fixed_cost": 25}, 120, 145),
        ({"fixed_cost": 25}, 0, 0),
        ({"quantity_discount": 0.25, "discount_threshold": 80}, 120, 80 + 0.75 * 40),
        ({"quantity_discount": 0.25, "discount_threshold": 80}, 70, 70),
    ],
)
def test_purchase_costs_by_hand(keywords, quantity, cost):
    assert play(2, quantity, 80, 0, **keywords)[2]["purchase"] == pytest.approx(-cost)


def test_an_additive_forecast_may_turn_negative():
    env = gym.make(ID, revisions="additive", cost_slope=0.5)
    env.reset(options={"scenario": {"demand": 5, "delay": 0, "revisions": [20, -150] + [0] * 10}})
    env.step([-1, 0])
    assert env.step([-1, 0])[0][1] == pytest.approx((-30 - 100) / 80)
    # Size 0 now means a quarter of the first forecast, at the cost for a forecast of zero.
    assert env.step([1, 0])[4]["purchase"] == pytest.approx(-0.5 * 25)
