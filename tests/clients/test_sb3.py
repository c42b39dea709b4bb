"""Stable-Baselines3 with spawned workers, and with TensorBoard."""

import contextlib

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import SubprocVecEnv
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import procuregym
from tests.clients.playing import every_family, optimal_episodes
from tests.clients.workers import Switchable


@pytest.fixture(scope="module")
def processes():
    with contextlib.closing(SubprocVecEnv([Switchable] * 2, start_method="spawn")) as envs:
        yield envs


@pytest.fixture
def workers(processes, env_id):
    spaces = processes.env_method("switch_to", env_id)[0]
    processes.observation_space, processes.action_space = spaces
    return processes


@every_family
def test_spawned_workers_play_as_the_bare_env_does(workers, env_id):
    policy = procuregym.solve(workers).policy
    workers.seed(7)
    observations, rewards, finals = workers.reset(), [], [[], []]
    while min(map(len, finals)) < 2:
        observations, reward, ended, infos = workers.step(policy(observations))
        rewards.append(reward)
        for lane in np.flatnonzero(ended):
            assert infos[lane]["TimeLimit.truncated"] == policy.problem.model.continuing
            finals[lane].append(infos[lane]["terminal_observation"])
    for lane in range(2):
        episodes = optimal_episodes(env_id, 7 + lane, 2)
        expected = np.concatenate([episode.rewards for episode in episodes])
        np.testing.assert_equal(np.array(rewards)[: len(expected), lane], expected)
        np.testing.assert_equal(finals[lane][:2], [e.observations[-1] for e in episodes])


@every_family
def test_ppo_learns_on_them_and_is_scored_through_them(workers, env_id):
    model = PPO("MlpPolicy", workers, n_steps=16, batch_size=32, n_epochs=1, seed=0, device="cpu")
    model.learn(32)
    score = procuregym.evaluate(model, workers, episodes=20)
    assert score == procuregym.evaluate(model, env_id, episodes=20)
    assert score.regret > 0


def test_tensorboard_gets_the_validation_gap(tmp_path):
    settings = {"tensorboard_log": tmp_path, "num_envs": 2, "n_steps": 16, "batch_size": 32}
    agent = procuregym.train("OrderOrWait", steps=96, settings=settings, progress=False)
    (file,) = tmp_path.rglob("events.out.tfevents.*")
    logged = EventAccumulator(str(file)).Reload().Scalars("validation/gap")
    gaps = [point.gap for point in agent.run.curve]
    assert [event.value for event in logged[:3]] == pytest.approx(gaps[:3])
