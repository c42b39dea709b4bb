"""A Minari data set of optimal play: written, read back, and replayed on the env that it names."""

import gymnasium as gym
import minari
import numpy as np

import procuregym
from tests.clients.playing import every_family, optimal_episodes, play

SEEDS = [0, 2**63 + 1, None]  # Minari draws one of 64 bits where none is given


def collect(env, seeds):
    collector, policy = minari.DataCollector(env), procuregym.solve(env).policy
    for seed in seeds:
        play(collector, policy, seed)
    collector.create_dataset(
        "procuregym/optimal-v0",
        eval_env=env,
        algorithm_name="exact optimum",
        author="tests",
        author_email="tests@example.org",
        code_permalink="tests/clients/test_minari.py",
        description="Optimal play",
    )
    collector.close()
    return minari.load_dataset("procuregym/optimal-v0")


@every_family
def test_a_data_set_replays_on_the_env_that_it_rebuilds(env_id):
    original = gym.make(env_id)
    data = collect(original, SEEDS)
    env = data.recover_environment()
    assert env.unwrapped.parameters == original.unwrapped.parameters
    assert data.total_episodes == len(SEEDS)
    np.testing.assert_equal(data[0].rewards, optimal_episodes(env_id, 0, 1)[0].rewards)

    for stored, about in zip(data, data.storage.get_episode_metadata(range(3)), strict=True):
        actions = iter(stored.actions)
        replayed = play(env, lambda _, actions=actions: next(actions), int(about["seed"]))
        np.testing.assert_equal(stored.observations, replayed.observations)
        np.testing.assert_equal(stored.rewards, replayed.rewards)
        continuing = env.unwrapped.problem.model.continuing
        assert (stored.truncations if continuing else stored.terminations)[-1]


def test_presets_and_keywords_survive():
    delay = {"kind": "discrete", "values": [1, 3], "probabilities": [0.5, 0.5]}
    original = gym.make("procuregym/OrderOrWaitHard-v0", delay=delay, discrete_actions=True)
    env = collect(original, [0]).recover_environment()
    assert env.unwrapped.problem.keywords() == original.unwrapped.problem.keywords()
