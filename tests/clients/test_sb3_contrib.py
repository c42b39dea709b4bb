"""RecurrentPPO and MaskablePPO: they learn, and a score has the actions of a plain loop."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import DummyVecEnv

import procuregym
from procuregym.envs.core.lanes import SCORING, root_key
from procuregym.scoring.rollout import started_lanes

ID, EPISODES = "procuregym/SecondOrder-v0", 6
SMALL = {"n_steps": 16, "batch_size": 32, "n_epochs": 1, "seed": 0, "device": "cpu"}


def plain_returns(env, act):
    """On the scenarios that seed 0 scores. `act` gets an observation and a state."""
    problem = env.unwrapped.problem
    lanes = started_lanes(problem, root_key(0, SCORING), 0, EPISODES)
    scenarios, returns = problem.scenarios.split(lanes.whole_scenarios()), np.zeros(EPISODES)
    for episode in range(EPISODES):
        scenario = {name: values[episode] for name, values in scenarios.items()}
        observation, state, ended = env.reset(options={"scenario": scenario})[0], None, False
        while not ended:
            action, state = act(observation, state)
            observation, reward, ended, _, _ = env.step(action)
            returns[episode] += reward
    return returns


@pytest.mark.parametrize("env", [ID, lambda: DummyVecEnv([lambda: gym.Wrapper(gym.make(ID))] * 2)])
def test_a_recurrent_model_keeps_its_state(env):
    model = RecurrentPPO("MlpLstmPolicy", procuregym.SB3VecEnv(ID, 2), **SMALL).learn(32)
    model.policy.action_net.weight.data *= 300  # so that its memory moves its actions
    expected = plain_returns(gym.make(ID), lambda o, s: model.predict(o, s, deterministic=True))
    forgetful = plain_returns(gym.make(ID), lambda o, s: model.predict(o, deterministic=True))
    assert not np.allclose(expected, forgetful, rtol=1e-3)
    np.testing.assert_allclose(procuregym.evaluate(model, env, EPISODES).returns, expected, 1e-4)


@pytest.mark.parametrize("own_masks", [False, True])
def test_a_masked_model_gets_its_masks(own_masks):
    env = bare = gym.make(ID, discrete_actions=True)
    if own_masks:
        entries = np.arange(bare.action_space.n)
        env = ActionMasker(bare, lambda _: entries % 7 == bare.unwrapped.state.period % 7)
    model = MaskablePPO("MlpPolicy", DummyVecEnv([lambda: env]), **SMALL | {"batch_size": 16})
    model.learn(16)

    def act(observation, state):
        masks = env.get_wrapper_attr("action_masks")()
        return model.predict(observation, action_masks=masks, deterministic=True)

    score = procuregym.evaluate(model, ID, EPISODES, discrete_actions=True)
    np.testing.assert_allclose(score.returns, plain_returns(env, act))
