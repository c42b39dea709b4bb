import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import procuregym
from procuregym.agents.training.env import TrainingEnv

ID = "procuregym/OrderOrWait-v0"


def test_infos_are_filled_at_an_episodes_end():
    env = procuregym.SB3VecEnv(ID, 2, seed=0)
    first = env.reset()
    waited = env.step(np.array([[-1, 0], [-1, 0]]))[0]
    observations, rewards, dones, infos = env.step(np.array([[1, 0], [-1, 0]]))
    assert dones.tolist() == [True, False]
    assert infos[1] == {}
    assert infos[0]["episode"] == {"r": pytest.approx(rewards[0]), "l": 2}
    np.testing.assert_array_equal(infos[0]["terminal_observation"], waited[0])
    np.testing.assert_array_equal(observations[0], first[0])


def test_seeds_repeat_and_do_not_overlap():
    def forecasts(seed):
        env = procuregym.SB3VecEnv(ID, 50, seed=seed)
        env.reset()
        return set(env.step(np.full((50, 2), -1))[0][:, 1])

    assert forecasts(0) == forecasts(0)
    assert not forecasts(0) & forecasts(1)


def test_sb3s_own_tools_work_on_it():
    env = VecMonitor(procuregym.SB3VecEnv(ID, 64, seed=0))
    best = procuregym.solve(env)
    mean, sd = evaluate_policy(best.policy, env, n_eval_episodes=3_200)
    assert mean == pytest.approx(best.value, abs=4 * float(sd) / 3_200**0.5)
    model = PPO("MlpPolicy", VecNormalize(env), n_steps=8, n_epochs=1).learn(512)
    assert len(model.ep_info_buffer) == 100
    assert procuregym.SB3VecEnv(ID, 1).get_attr("render_mode") == ["rgb_array"]


def episode_returns(act, replayed=None):
    """The first six returns of each lane."""
    env = TrainingEnv(procuregym.solve(ID).problem, 8, reward_factor=0.5)
    env.seed(0)
    observations, returns = env.reset(), [[0.0] for _ in range(8)]
    if replayed is not None:
        env.replay_with(replayed)
    while min(map(len, returns)) <= 6:
        observations, rewards, dones, _ = env.step(act(observations))
        for lane, reward in enumerate(rewards):
            returns[lane][-1] += reward
            returns[lane] += [0.0] * int(dones[lane])
    return np.array([lane[:6] for lane in returns])


def test_the_replay_takes_off_what_its_policy_earns_on_the_same_scenario():
    def impatient(observations):
        """Ends episodes both before and after the replay does."""
        return np.column_stack([observations[:, 1], np.zeros(len(observations))])

    optimal = procuregym.solve(ID).policy
    expected = episode_returns(impatient) - episode_returns(optimal)
    np.testing.assert_allclose(episode_returns(impatient, optimal), expected, atol=1e-4)
    np.testing.assert_allclose(episode_returns(optimal, optimal), 0, atol=1e-9)


def test_a_replayed_reward_averages_to_the_advantage_of_its_action():
    best = procuregym.solve(ID)
    env = TrainingEnv(best.problem, 40_000, reward_factor=1)
    env.seed(0)
    env.reset()
    observations = env.step(np.tile([-1, 0], (40_000, 1)))[0]
    env.replay_with(best.policy)
    early = np.tile([1, -0.3], (40_000, 1))
    noise = env.step(early)[1] + best.regret(observations, early)
    assert abs(noise.mean()) < 4 * noise.std() / 200 < 0.1 * best.regret(observations, early).mean()
