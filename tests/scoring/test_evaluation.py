import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import procuregym
from procuregym.scoring import rollout

ID = "procuregym/OrderOrWait-v0"


def order_the_forecast(observations):
    return np.tile([1.0, 0.0], (len(observations), 1))


def test_regret_by_hand():
    # With nothing random, the best is 200 at time 4. Ordering at once holds 100 for 4: 8 lost.
    score = procuregym.evaluate(order_the_forecast, ID, 10, demand_cv=0, delay_probability=0)
    assert (score.optimal_value, score.mean_return) == pytest.approx((200, 192))
    assert (score.regret, score.paired_regret, score.gap) == pytest.approx((8, 8, 0.04))
    assert score.regret_ci == pytest.approx((8, 8))
    assert score.regret_by_step == pytest.approx([8] + [0] * 12)


def test_the_interval_of_returns_is_students():
    score = procuregym.evaluate("random", ID, episodes=12)
    assert score.mean_return_ci == pytest.approx(
        stats.ttest_1samp(score.returns, 0).confidence_interval()
    )
    assert score.gap_ci.high == pytest.approx(score.regret_ci.high / score.optimal_value)


def test_no_gap_where_the_optimum_is_zero():
    scores = procuregym.compare({"random": "random"}, ID, 50, price=0.5, tardiness_cost=0)
    assert (scores["random"].gap, scores["random"].gap_ci) == (None, None)
    assert scores["random"].regret > 0
    assert "n/a" in repr(scores)
    assert json.loads(json.dumps(scores.to_dict(), allow_nan=False)) == scores.to_dict()


def test_a_seed_fixes_the_scenarios_however_they_are_batched(monkeypatch):
    whole = procuregym.evaluate(order_the_forecast, ID, 100, seed=3)
    monkeypatch.setattr(rollout, "BATCH_LANES", 7)
    np.testing.assert_array_equal(
        procuregym.evaluate(order_the_forecast, ID, 50, seed=3).returns, whole.returns[:50]
    )
    assert procuregym.evaluate(order_the_forecast, ID, 100, seed=4).mean_return != whole.mean_return


def test_scoring_uses_other_scenarios_than_playing_or_training():
    most = np.ones((200, 2))
    scored = procuregym.evaluate(lambda batch: most, ID, 200, seed=0).returns
    envs, adapter = gym.make_vec(ID, 200), procuregym.SB3VecEnv(ID, 200, seed=0)
    envs.reset(seed=0)
    adapter.reset()
    for rewards in (envs.step(most)[1], adapter.step(most)[1]):
        assert len(np.intersect1d(np.float32(scored), np.float32(rewards))) <= 2  # the sold-out


def test_a_comparison_is_paired():
    scores = procuregym.compare({"a": "mean_demand", "b": "mean_demand", "c": "optimal"}, ID, 500)
    assert scores.difference("a", "b") == (0, (0, 0))
    assert scores.difference("c", "a").mean == pytest.approx(scores["a"].regret)
    assert scores["a"] == procuregym.evaluate("mean_demand", ID, 500)
    assert [row[0] for row in scores.rows()] == ["policy", "c", "a", "b"]


def test_scoring_leaves_the_env_alone():
    env, untouched = gym.make(ID), gym.make(ID)
    for each in (env, untouched):
        each.reset(seed=0)
    procuregym.evaluate("random", env, 10)
    assert env.step([1, 0])[1] == untouched.step([1, 0])[1]


def test_a_policy_that_edits_its_input_is_scored_on_the_true_state():
    def careless(observations):
        observations += 1
        return order_the_forecast(observations)

    assert procuregym.evaluate(careless, ID, 20) == procuregym.evaluate(order_the_forecast, ID, 20)


def test_a_users_sb3_model_gets_its_normalised_observations(tmp_path):
    env = VecNormalize(make_vec_env(ID, 2))
    model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(128)
    by_hand = procuregym.evaluate(
        lambda batch: model.predict(env.normalize_obs(batch), deterministic=True)[0], ID, 100
    )
    model.save(tmp_path / "model")
    reloaded = PPO.load(tmp_path / "model")
    assert procuregym.evaluate(model, ID, 100) == by_hand
    assert procuregym.evaluate(reloaded, env, 100) == by_hand
    assert procuregym.evaluate(reloaded, ID, 100) != by_hand
    assert (
        procuregym.evaluate(lambda batch: reloaded.predict(batch, deterministic=True)[0], env, 100)
        == by_hand
    )


def test_a_policy_for_other_parameters_says_so():
    with pytest.warns(UserWarning, match=r"made with price=3\.0 \(here 4\.0\)"):
        procuregym.evaluate(procuregym.solve(ID).policy, ID, 10, price=4)


class Recurrent:
    def predict(self, observations):
        return order_the_forecast(observations), "memory"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("optimal", ID, 1), ValueError, "episodes=1 must be a whole number from 2"),
        (("optimal", ID, 1e3), ValueError, r"episodes=1000\.0"),
        (("optimal", ID, 10, -1), ValueError, "seed=-1"),
        (("mean_demnd", ID), ValueError, "Did you mean 'mean_demand'"),
        ((3, ID), TypeError, "needs a predict method"),
        ((lambda batch: np.zeros(2), ID, 10), ValueError, r"shape \(10, 2\)"),
        ((lambda batch: batch * np.nan, ID, 10), ValueError, "must be finite"),
        ((Recurrent(), ID, 10), ValueError, "recurrent"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        procuregym.evaluate(*arguments)
