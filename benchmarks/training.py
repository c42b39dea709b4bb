"""The SB3 adapter against `DummyVecEnv`, and the env's share of PPO's time."""

import functools
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv

import procuregym
from benchmarks.timing import HARD_IDS, median_rates, print_table, seconds, short
from procuregym.agents.training.env import TrainingEnv
from procuregym.agents.training.learner import build_learner, network_of
from procuregym.agents.training.settings import settings_for
from procuregym.envs.lookup import problem_of

LANES = 512


def stepper(envs: Any, steps: int) -> Callable[[], int]:
    shape = steps, LANES, *envs.action_space.shape
    actions = np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)
    envs.reset()

    def run() -> int:
        for batch in actions:
            envs.step(batch)
        return steps * LANES

    return run


class TimedEnv(TrainingEnv):
    """Counts the seconds of its steps, and apart from them those of the replays."""

    stepping = replaying = 0.0

    def step(self, actions: Any) -> Any:
        began, replayed = time.perf_counter(), self.replaying
        result = super().step(actions)
        self.stepping += time.perf_counter() - began - (self.replaying - replayed)
        return result

    def _replay(self, act: Any) -> Any:
        began = time.perf_counter()
        earned = super()._replay(act)
        self.replaying += time.perf_counter() - began
        return earned


def shares_of_ppo(env_id: str) -> list[str]:
    """With the tuned settings. A replay's time is both the env's and the network's."""
    problem = problem_of(env_id)
    settings = settings_for("ppo", problem, {})
    env = TimedEnv(problem, settings["num_envs"], 1 / problem.model.money_scale)
    learner = build_learner("ppo", env, settings, seed=0).learn(1)
    env.replay_with(network_of(learner))
    env.stepping = env.replaying = 0
    took = seconds(lambda: learner.learn(24_000, reset_num_timesteps=False))
    return [f"{env.stepping / took:.1%}", f"{env.replaying / took:.1%}"]


def row(env_id: str) -> list[str]:
    adapter = procuregym.SB3VecEnv(env_id, LANES, seed=0)
    dummy = DummyVecEnv([functools.partial(gym.make, env_id)] * LANES)
    ours, theirs = median_rates({"a": stepper(adapter, 120), "d": stepper(dummy, 12)}, 5).values()
    rates = f"{ours / 1e6:.1f}M", f"{theirs / 1e3:.0f}k", f"{ours / theirs:.0f}"
    return [short(env_id), *rates, *shares_of_ppo(env_id)]


def main() -> None:
    headings = (
        "env",
        "`SB3VecEnv`",
        "`DummyVecEnv`",
        "ratio",
        "env's share of PPO",
        "replays' share",
    )
    print_table("Stable-Baselines3 at 512 lanes", headings, map(row, HARD_IDS))
