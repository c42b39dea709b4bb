import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import procuregym
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.lookup import problem_of

ID = "procuregym/SupplierLearning-v0"


def action_for(env, orders):
    observation = np.zeros(env.observation_space.shape, np.float32)
    return procuregym.rule(lambda _: {"orders": list(orders)}, env).predict(observation)[0]


def scenario(first, second, demand=10, reliabilities=(0.5, 0.95)):
    return {
        "reliabilities": list(reliabilities),
        "demands": [demand] * len(first),
        "supplier_0_delivers": list(first),
        "supplier_1_delivers": list(second),
    }


def test_three_periods_by_hand():
    env = gym.make(ID, periods=3)
    env.reset(options={"scenario": scenario([1, 0, 1], [1, 1, 1])})
    steps = [env.step(action_for(env, orders)) for orders in ([5, 8], [5, 8], [0, 0])]
    assert [step[4] for step in steps] == [
        {"sales": 100, "salvage": 3, "purchase": -76, "ordering": -8, "shortage": 0},
        {"sales": 80, "salvage": 0, "purchase": -56, "ordering": -8, "shortage": -4},
        {"sales": 0, "salvage": 0, "purchase": 0, "ordering": 0, "shortage": -20},
    ]
    assert [step[2] for step in steps] == [False, False, True]
    state = env.unwrapped.state
    assert (list(state.deliveries), list(state.failures)) == ([1, 2], [1, 0])
    assert list(state.delivery_chances) == pytest.approx([1.8 / 4, 0.95])


@pytest.mark.parametrize(("wanted", "placed"), [(-3, 0), (0, 0), (1, 4), (4, 4), (9, 9), (99, 14)])
def test_orders_are_moved_into_their_range(wanted, placed):
    env = gym.make(ID, periods=1)
    env.reset(options={"scenario": scenario([1], [1])})
    assert env.step(action_for(env, [wanted, 0]))[4]["purchase"] == -4 * placed


def test_the_menu_has_every_pair_of_orders_once():
    env = gym.make(ID, discrete_actions=True).unwrapped
    state = env.problem.state_of(np.tile(env.reset(seed=0)[0], (env.action_space.n, 1)))
    orders = env.problem.decision_of(state, np.arange(env.action_space.n)).orders
    assert list(map(tuple, orders)) == list(itertools.product([0, *range(4, 15)], repeat=2))


@pytest.mark.parametrize("strength", [0.3, 2, 50])
def test_reliabilities_follow_their_prior(strength):
    suppliers = [{"prior_strength": strength}, {"reliability": 0.9, "prior_strength": None}]
    lanes = Lanes(problem_of(ID, periods=1, suppliers=suppliers), 5_000)
    lanes.seed(lanes.keys(0))
    lanes.reset()
    drawn = lanes.problem.scenarios.split(lanes.scenarios)["reliabilities"]
    assert stats.kstest(drawn[:, 0], stats.beta(0.4 * strength, 0.6 * strength).cdf).pvalue > 1e-3
    assert np.all(drawn[:, 1] == 0.9)


def test_no_observation_of_the_memory_track_reveals_more_than_the_last_period():
    """Over all 9³ histories, what is shown is a function of the period and its last outcomes."""
    env = gym.make(ID, periods=3, observe="outcomes", render_mode="ansi")
    asking = {asks: action_for(env, 8 * np.array(asks)) for asks in np.ndindex(2, 2)}
    rng, shown = np.random.default_rng(0), {}
    outcomes = list(itertools.product(["not asked", "failed", "delivered"], repeat=2))
    for history in itertools.product(outcomes, repeat=3):
        asked = np.array(history) != "not asked"
        delivers = np.where(asked, np.array(history) == "delivered", rng.random((3, 2)) < 0.5)
        world = scenario(*delivers.T, reliabilities=rng.random(2))
        observation, info = env.reset(options={"scenario": world})
        shown.setdefault("start", set()).add((*observation, str(info), env.render()))
        for period, last in enumerate(history):
            observation, reward, _, _, info = env.step(asking[tuple(asked[period])])
            seen = (*observation, reward, str(info), env.render())
            shown.setdefault((period, last), set()).add(seen)
    assert [len(variants) for variants in shown.values()] == [1] * (1 + 3 * 9)
    assert len({variants.pop()[:5] for variants in shown.values()}) == 1 + 3 * 9


def test_the_two_tracks_play_the_same_episodes():
    counts, outcomes = (gym.make(ID, observe=track) for track in ("counts", "outcomes"))
    counts.action_space.seed(0)
    for env in (counts, outcomes):
        env.reset(seed=3)
    for _ in range(20):
        action = counts.action_space.sample()
        assert counts.step(action)[1:] == outcomes.step(action)[1:]
