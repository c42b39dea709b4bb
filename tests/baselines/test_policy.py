import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env

import procuregym

ID = "procuregym/OrderOrWait-v0"


def test_a_rule_sees_and_gives_natural_units():
    env, seen = gym.make(ID, demand_mean=250), []

    def order_at_once(state):
        seen.append(vars(state))
        return procuregym.Decision(quantity=120)

    action, _ = procuregym.rule(order_at_once, env).predict(env.reset(seed=0)[0])
    assert seen == [{"epoch": 0, "forecast": 250, "time": 0, "time_left": 6}]
    assert type(seen[0]["epoch"]) is int
    assert env.step(action)[4]["purchase"] == pytest.approx(-120)


def test_a_rule_scores_like_the_same_heuristic():
    ratio = procuregym.solve(ID).summary()["by_epoch"][8]["quantity_per_forecast"]
    mine = procuregym.rule(
        lambda s: {"wait": True} if s.time_left > 2 else {"quantity": ratio * s.forecast}
    )
    scores = procuregym.compare({"mine": mine, "theirs": "zero_planned_lead_time"}, ID, 300)
    np.testing.assert_allclose(scores["mine"].returns, scores["theirs"].returns)


def test_a_rule_on_the_discrete_version_takes_the_nearest_entry():
    env = gym.make(ID, discrete_actions=True)
    observation, _ = env.reset(seed=0)
    assert procuregym.rule(lambda s: {"wait": True}, env).predict(observation)[0] == 0
    action, _ = procuregym.rule(lambda s: {"quantity": 81}, env).predict(observation)
    assert env.step(action)[4]["purchase"] == pytest.approx(-80)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, r"must return a dict with some of \['wait', 'quantity'\], not None"),
        (120, "not 120"),
        ({"quantiy": 1}, "Did you mean 'quantity'"),
        ({"quantity": np.nan}, "quantity=nan must be finite"),
        ({"quantity": "120"}, "quantity='120' must be a number"),
        ({"quantity": [1, 2]}, r"quantity=\[1, 2\] must be a number"),
    ],
)
def test_bad_answers(answer, message):
    with pytest.raises(ValueError, match=message):
        procuregym.evaluate(procuregym.rule(lambda state: answer), ID, episodes=2)


def test_a_rule_without_an_env_says_so():
    with pytest.raises(ValueError, match=r"rule\(fn, env\)"):
        procuregym.rule(lambda state: {}).predict(np.zeros(2))


def test_solve_finds_the_problem_behind_anything():
    changed = {"delay_probability": 0.5}
    value = procuregym.solve("OrderOrWait", **changed).value
    assert value != procuregym.solve("OrderOrWait-v0").value
    for env in (
        gym.wrappers.NormalizeObservation(gym.make(ID, **changed)),
        gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(ID, 2, **changed)),
        gym.make_vec(ID, 2, vectorization_mode="sync", **changed),
        make_vec_env(ID, 2, env_kwargs=changed),
        procuregym.SB3VecEnv(ID, 2, **changed),
    ):
        assert procuregym.solve(env).value == value


def test_solve_refuses_what_is_not_one_problem():
    with pytest.raises(ValueError, match="Did you mean 'OrderOrWait'"):
        procuregym.solve("OrderOrWiat")
    with pytest.raises(TypeError, match="expected a procuregym env"):
        procuregym.solve(gym.make("CartPole-v1"))
    with pytest.raises(TypeError, match="go with an id"):
        procuregym.solve(gym.make(ID), price=4)
    mixed = gym.vector.SyncVectorEnv([lambda: gym.make(ID), lambda: gym.make(ID, price=4)])
    with pytest.raises(ValueError, match="differ in their parameters"):
        procuregym.solve(mixed)


def test_bad_observations():
    best = procuregym.solve(ID)
    with pytest.raises(ValueError, match=r"shape \(2,\) or \(n, 2\), not \(3,\)"):
        best.state_value(np.zeros(3))
    with pytest.raises(ValueError, match="must be finite"):
        best.policy.predict([0, np.nan])
