"""The cost of `evaluate`, how it grows, and how many episodes its regret saves."""

import statistics

import gymnasium as gym
import numpy as np

import procuregym
from benchmarks.timing import ENV_IDS, print_table, seconds, short

EPISODES = 10_000


def steps_per_episode(env_id: str) -> float:
    policy, steps = procuregym.solve(env_id).policy, []

    def counting(observations: np.ndarray) -> np.ndarray:
        steps.append(len(observations))
        return policy(observations)

    procuregym.evaluate(counting, env_id, 2_000)
    return sum(steps) / 2_000


def scoring_seconds(env_id: str, episodes: int, repeats: int) -> float:
    policy = procuregym.solve(env_id).policy
    times = (seconds(lambda: procuregym.evaluate(policy, env_id, episodes)) for _ in range(repeats))
    return statistics.median(times)


def stepping_seconds(env_id: str, lanes: int) -> float:
    envs = gym.make_vec(env_id, lanes)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(4)] * 15
    envs.reset(seed=0)

    def run() -> None:
        for batch in actions:
            envs.step(batch)

    return statistics.median(seconds(run) for _ in range(3))


def row(env_id: str) -> list[str]:
    length = steps_per_episode(env_id)
    episodes = round(100_000 / length)
    few, many = scoring_seconds(env_id, episodes, 3), scoring_seconds(env_id, 10 * episodes, 1)
    lanes = stepping_seconds(env_id, 40_960) / stepping_seconds(env_id, 4_096)
    score = procuregym.evaluate(procuregym.load_agent(env_id), env_id, EPISODES)
    needed = EPISODES * (np.ptp(score.mean_return_ci) / np.ptp(score.regret_ci)) ** 2
    return [short(env_id), f"{many:.2f}", f"{many / few:.1f}", f"{lanes:.1f}", f"{needed:.1e}"]


def main() -> None:
    headings = (
        "env",
        "seconds per million steps",
        "time for 10x episodes",
        "time for 10x lanes",
        "episodes that plain averaging needs",
    )
    print_table("Scoring", headings, map(row, ENV_IDS))
