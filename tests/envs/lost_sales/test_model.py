import gymnasium as gym
import numpy as np

from tests.stocking import play


def make(**keywords):
    return gym.make("procuregym/LostSales-v0", **{"periods": 4, "warm_up": 0, **keywords})


def orders(*quantities):
    return [{"quantity": quantity} for quantity in quantities]


def test_four_periods_by_hand():
    assert play(make(unit_cost=2), orders(7, 3, 0, 1), [2, 1, 5, 9]) == [
        ([0, 7], [-14, 0, -8]),
        ([7, 3], [-6, 0, -4]),
        ([5, 0], [0, -2, 0]),
        ([0, 1], [-2, 0, -16]),
    ]


def test_an_order_without_lead_time_meets_this_periods_demand():
    assert play(make(lead_time=0), orders(6, 1), [2, 7, 0, 0]) == [
        ([4], [0, -4, 0]),
        ([0], [0, 0, -8]),
    ]


def test_orders_are_cut_at_the_fractile_of_three_periods():
    # For a Poisson demand of mean 15, P(D <= 17) = 0.749 and P(D <= 18) = 0.819.
    states = [state for state, _ in play(make(), orders(11, 99, 99, 99), [0, 0, 4, 0])]
    assert states == [[0, 11], [11, 7], [14, 0], [14, 4]]


def test_discrete_action_k_orders_k_lots():
    env = make(discrete_actions=True)
    assert env.action_space.n == 19
    for k in range(19):
        env.reset(seed=0)
        env.step(k)
        assert env.unwrapped.state.pipeline.tolist() == [k]


def test_orders_are_whole_lots_and_a_replayed_demand_is_taken_as_it_is():
    env = make(lead_time=1, lot_size=100, demand={"kind": "normal", "mean": 500, "sd": 200})
    env.reset(seed=0)
    assert not np.any(np.mod(env.unwrapped.scenario["demand"], 100))
    assert play(env, orders(640, 160), [30, 333, 0, 0]) == [
        ([600], [0, 0, -120]),
        ([467], [0, -267, 0]),
    ]
