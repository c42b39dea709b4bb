import gymnasium as gym
import numpy as np
import pytest

import procuregym

ID = "procuregym/StagedOrders-v0"
# Epochs are at times 0, 2, 4 and 6, and the forecast doubles after the first.
SEASON = {"demand": 150, "delays": [1, 3], "log_revisions": [np.log(2), 0, 0]}


def play(quantities, **keywords):
    """Order these quantities by epoch. Give each step's cash flows, and the last state."""
    env = gym.make(ID, periods=3, **keywords)
    policy = procuregym.rule(lambda state: {"quantity": quantities[state.epoch]}, env)
    observation, ended, flows = env.reset(options={"scenario": SEASON})[0], False, []
    while not ended:
        observation, _, ended, _, info = env.step(policy.predict(observation)[0])
        flows.append({name: round(amount, 3) for name, amount in info.items() if amount})
    return flows, env.unwrapped.state


def test_two_orders_by_hand():
    flows, state = play([80, 0, 120, 999])
    # The first arrives at 0 + 1 + 1, 4 early, and sells out. The second is 2 late, and sells 70.
    settled = {"sales": 450, "salvage": 30, "purchase": -120, "holding": -6.4, "tardiness": -98}
    assert flows == [{"purchase": -80}, {}, settled]
    assert list(state.order_epochs) == [0, 2]
    assert (state.orders_left, state.orders_placed) == (0, 2)
    assert (state.ordered, state.cover, state.supply_share) == pytest.approx((200, 1, 0.5))


def test_demand_goes_to_the_first_order_even_if_it_arrives_last(monkeypatch):
    monkeypatch.setitem(SEASON, "delays", [8, 0])
    flows, _ = play([100, 100, 0, 0])  # the first is 3 late and sells out; the second is 3 early
    assert (flows[-1]["tardiness"], flows[-1]["holding"]) == (-210, -6)


def test_a_quantity_of_zero_waits_and_the_last_epoch_settles():
    flows, state = play([0, 200, 0, 0])
    assert flows == [{}, {"purchase": -200}, {}, {"sales": 450, "salvage": 30, "holding": -8}]
    assert state.orders_left == 1
    assert play([0, 0, 0, 0])[0] == [{}] * 4


def test_one_order_plays_as_order_or_wait():
    staged = gym.make(ID, max_orders=1)
    shared = {k: v for k, v in staged.unwrapped.parameters.items() if k != "max_orders"}
    single = gym.make("procuregym/OrderOrWait-v0", **shared, tardiness_on="sales")
    for seed in range(13):
        returns = []
        for env in (staged, single):
            env.reset(seed=seed)
            actions = [[-1, 0]] * seed + [[1, seed / 10 - 0.5]]
            steps = [env.step(np.array(action, np.float32)) for action in actions]
            assert steps[-1][2]
            returns.append(sum(step[1] for step in steps))
        assert returns[0] == pytest.approx(returns[1], rel=1e-12)


def test_each_order_has_its_own_delay():
    env, delays = gym.make(ID).unwrapped, []
    for seed in range(4000):
        env.reset(seed=seed)
        delays.append(env.scenario["delays"])
    assert np.mean(delays, axis=0) == pytest.approx([1, 1], abs=0.1)
    assert np.mean(np.all(delays, axis=1)) == pytest.approx(0.25, abs=0.03)
