"""Train RecurrentPPO beside PPO on SupplierLearning's memory track, and score both.

Usage: python learn_with_memory.py [STEPS]. It needs sb3-contrib.
"""

import sys

import gymnasium as gym
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import procuregym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
env = gym.make("procuregym/SupplierLearningHard-v0", observe="outcomes")
periods = env.unwrapped.parameters["periods"]
# Networks this small run fastest on one thread, with torch's plain kernels.
torch.set_num_threads(1)
torch.backends.mkldnn.enabled = False


def trained(algorithm, policy, **network):
    """Each roll-out is one whole episode in each of 128 envs."""
    envs = VecNormalize(procuregym.SB3VecEnv(env, num_envs=128), norm_obs=False, gamma=0.95)
    return algorithm(
        policy,
        envs,
        n_steps=periods,
        batch_size=64 * periods,
        n_epochs=4,
        learning_rate=lambda share_left: 5e-3 * share_left,
        gamma=0.95,
        gae_lambda=0.7,
        policy_kwargs={"net_arch": [64], **network},
        seed=0,
    ).learn(steps)


memory = {"lstm_hidden_size": 32, "shared_lstm": True, "enable_critic_lstm": False}
policies = {
    "RecurrentPPO": trained(RecurrentPPO, "MlpLstmPolicy", **memory),
    "PPO": trained(PPO, "MlpPolicy"),
    **procuregym.heuristics(env),
}
print(procuregym.compare(policies, env, episodes=min(max(steps // 100, 100), 10_000)))
