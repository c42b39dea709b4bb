"""Continuing tasks, hidden state, forks, masks and step limits."""

import copy
from enum import IntEnum

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from procuregym.envs.core.fields import Field, Layout, names_of
from procuregym.envs.core.lanes import Lanes
from tests.frame_models import KioskSolver, Tally, registered

ALL, HALF = np.float32([1]), np.float32([0])


@pytest.fixture
def kiosk(monkeypatch):
    return registered(monkeypatch, "Kiosk")


@pytest.fixture
def tally(monkeypatch):
    return registered(monkeypatch, "Tally")


def test_a_continuing_task_is_truncated_and_plays_a_given_series(kiosk):
    env = gym.make(kiosk, periods=3)
    env.reset(options={"scenario": {"demand": [0.9, 0.25, 0.75]}})
    steps = [env.step(HALF)[1:4] for _ in range(3)]
    assert steps == [(-0.5, False, False), (0.5, False, False), (1.5, False, True)]
    with pytest.raises(gym.error.ResetNeeded):
        env.step(HALF)


def test_a_continuing_scenario_is_the_series_that_is_played(kiosk):
    env = gym.make(kiosk)
    env.reset(options={"scenario": {"demand": [0] * 6}})
    env.reset(seed=3)
    demand = env.unwrapped.scenario["demand"]
    sales = [env.step(ALL)[4]["sales"] for _ in range(6)]
    assert sales == pytest.approx([0, *(4 * demand[1:])])
    assert len(set(demand)) == 6


def test_a_warm_up_must_leave_something_to_score(kiosk):
    with pytest.raises(ValueError, match="warm_up=6 must be shorter"):
        gym.make(kiosk, warm_up=6)


def test_a_fork_keeps_the_past_and_draws_the_future(kiosk):
    env = gym.make(kiosk).unwrapped
    env.reset(seed=0)
    env.step(ALL), env.step(ALL)
    before, true = copy.deepcopy(env), env.scenario["demand"]
    first, again, other = (env.fork(seed).scenario["demand"] for seed in (1, 1, 2))
    assert (first[:2] == true[:2]).all()
    assert (first == again).all()
    assert not {*first[2:]} & {*true, *other}
    assert env.fork(1).step(ALL)[4]["sales"] == 4 * first[2]
    assert env.step(ALL)[1] == before.step(ALL)[1]


def test_a_model_without_redraw_is_told_so(tally):
    env = gym.make(tally).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"Tally cannot be forked.*redraw"):
        env.fork(0)


def test_copied_lanes_share_the_future(kiosk):
    problem = gym.make(kiosk).unwrapped.problem
    lanes, copies = Lanes(problem, 2), Lanes(problem, 3)
    lanes.seed(lanes.keys(5))
    lanes.reset()
    lanes.step(np.ones((2, 1)))
    copies.copy_from(lanes, [1, 1, 0])
    for _ in range(5):
        lanes.step(np.ones((2, 1))), copies.step(np.ones((3, 1)))
        assert copies.rewards.tolist() == lanes.rewards[[1, 1, 0]].tolist()
    assert copies.ended.all()


def test_hidden_fields_are_not_shown_and_can_be_recalled(tally):
    env = gym.make(tally).unwrapped
    coins, full = [1, 0, 1, 1, 0, 1], None
    for _ in range(2):
        observation = env.reset(options={"scenario": {"coins": coins}})[0]
        for period in range(6):
            assert observation.tolist() == [period, ([0, *coins])[period]]
            full = env.problem.recall(full, observation[None], [period == 0])
            assert env.problem.state_of(full).heads == sum(coins[:period])
            observation = env.step(ALL)[0]
    with pytest.raises(ValueError, match="leave out part of the state"):
        env.problem.state_of(observation[None])


def test_masks_keep_one_action_for_each_decision():
    env = gym.make("procuregym/OrderOrWait-v0", discrete_actions=True, periods=1).unwrapped
    observation = env.reset(seed=0)[0]
    for _ in range(2):
        actions = np.arange(env.action_space.n)
        decisions = env.problem.decision_of(
            env.problem.state_of(np.tile(observation, (len(actions), 1))), actions
        )
        seen = list(zip(decisions.wait, decisions.quantity, strict=True))
        assert env.action_masks().tolist() == [each not in seen[:k] for k, each in enumerate(seen)]
        observation = env.step(int(np.argmin(env.problem.menu[:, 0])))[0]
    assert len(set(seen)) < len(seen)
    with pytest.raises(ValueError, match="discrete_actions=True"):
        gym.make("procuregym/OrderOrWait-v0").unwrapped._lanes.action_masks()


def test_a_step_limit_acts_as_gymnasiums_does():
    options = {"num_envs": 3, "max_episode_steps": 3}
    ours = gym.make_vec("procuregym/OrderOrWait-v0", **options)
    theirs = gym.make_vec("procuregym/OrderOrWait-v0", vectorization_mode="sync", **options)
    ours.reset(seed=[1, 2, 3]), theirs.reset(seed=[1, 2, 3])
    ours.action_space.seed(0)
    cuts = 0
    for _ in range(40):
        actions = ours.action_space.sample() - np.float32([0.5, 0])
        got, wanted = ours.step(actions)[:4], theirs.step(actions)[:4]
        assert all(map(np.array_equal, got, wanted))
        cuts += got[3].sum()
    assert cuts > 5


def test_names_follow_positions():
    cash = IntEnum("Cash", {"PURCHASE": 1, "LOST_SALES": 0})
    assert names_of(cash) == ("lost_sales", "purchase")
    with pytest.raises(ValueError, match="must be 0, 1, 2"):
        names_of(IntEnum("Cash", {"SALES": 1}))
    with pytest.raises(ValueError, match=r"'purchase' is listed at position 0.*at 1"):
        Layout("state", [Field.at(cash.PURCHASE), Field.at(cash.LOST_SALES)])


def test_conformance_holds_a_continuing_solver_to_the_simulation(kiosk, monkeypatch):
    assert "regret_agrees_with_returns" in procuregym.check_model(kiosk).passed
    monkeypatch.setattr(KioskSolver, "sales", lambda self, stock: 0.8 * self.price * stock)
    with pytest.raises(procuregym.ConformanceError, match="regret_agrees_with_returns"):
        procuregym.check_model(kiosk, price=5)


def test_conformance_finds_a_wrong_recall(tally, monkeypatch):
    assert "recalls_what_it_hides" in procuregym.check_model(tally).passed
    monkeypatch.setattr(Tally, "recall", lambda self, before, seen: {"heads": seen.last})
    with pytest.raises(procuregym.ConformanceError, match="recall must give"):
        procuregym.check_model(tally)
