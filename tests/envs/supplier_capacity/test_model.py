import gymnasium as gym
import numpy as np
import pytest

import procuregym

ID = "procuregym/SupplierCapacity-v0"
UNLIKE = {
    "price": 2,
    "salvage": 0.1,
    "shortage_cost": 0.5,
    "suppliers": [
        {"unit_cost": 0.4, "capacity": 90, "upfront_share": 0.5, "effort_cost": 0.2},
        {"unit_cost": 0.7, "capacity": 60, "success_probability": 0.5},
    ],
}
EFFORT = np.e - 1  # halves the loss


def play(orders, **scenario):
    env = gym.make(ID, **UNLIKE)
    policy = procuregym.rule(lambda state: {"efforts": [EFFORT, 2], "orders": orders}, env)
    observation, _ = env.reset(options={"scenario": scenario})
    observation, first_reward, terminated, _, _ = env.step(policy.predict(observation)[0])
    assert not terminated
    state = env.unwrapped.state
    _, second_reward, terminated, _, info = env.step(policy.predict(observation)[0])
    assert terminated
    return state, [first_reward, second_reward], info


def test_an_episode_by_hand():
    # Supplier 0 improves and can make 90 - 60 / 2 = 60 of the 80 ordered: it is paid for 70.
    # Supplier 1 does not, and can make 60 - 35 = 25 of 40. So 85 meet a demand of 100.
    state, rewards, info = play([80, 40], demand=100, losses=[60, 35], succeeds=[True, False])
    assert state.capabilities == pytest.approx([2, 1])
    assert state.improved.tolist() == [True, False]
    assert info == pytest.approx(
        {"effort": 0, "purchase": -28 - 17.5, "sales": 170, "salvage": 0, "shortage": -7.5}
    )
    assert rewards == pytest.approx([-0.2 * EFFORT - 0.6, 117])


def test_a_loss_above_capacity_delivers_nothing_and_the_advance_is_gone():
    _, _, info = play([80, 40], demand=30, losses=[95, 0], succeeds=[False, False])
    assert info == pytest.approx(
        {"effort": 0, "purchase": -16 - 28, "sales": 60, "salvage": 1, "shortage": 0}
    )


def test_efforts_succeed_independently_at_their_own_rates():
    suppliers = [{"success_probability": 0.3}, {"success_probability": 0.8}]
    envs = gym.make_vec(ID, 100_000, suppliers=suppliers)
    envs.reset(seed=0)
    improved = envs.problem.state_of(envs.step(np.zeros((100_000, 2)))[0]).improved
    rates = [*improved.mean(axis=0), improved.all(axis=1).mean()]
    assert rates == pytest.approx([0.3, 0.8, 0.24], abs=0.006)


def test_observations_hide_the_future():
    env, seen = gym.make(ID), []
    for demand, losses in ((10, [0, 5]), (200, [90, 300])):
        scenario = {"demand": demand, "losses": losses, "succeeds": [True, False]}
        seen.append([env.reset(options={"scenario": scenario})[0], env.step([0, 0])[0]])
    np.testing.assert_array_equal(*seen)


def test_the_rendering_shows_the_decision_at_hand():
    env = gym.make(ID, render_mode="ansi")
    env.reset(seed=0)
    assert "Spend how much effort on each supplier?" in env.render()
    assert f"{117 - 27 * (1 - np.exp(-117 / 27)):.2f}" in env.render()
    env.step([-1, 0])
    assert "Improved: supplier 1. Order how much from each?" in env.render()
