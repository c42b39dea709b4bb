"""The cost of `evaluate`, how it grows, and how many episodes its regret saves."""

from collections.abc import Callable

import numpy as np

import procuregym
from benchmarks.timing import HARD_IDS, median_rates, print_table, short
from procuregym.envs.lookup import problem_of
from procuregym.scoring.rollout import roll_out

EPISODES = 10_000


def steps_per_episode(env_id: str) -> float:
    if (model := procuregym.solve(env_id).problem.model).continuing:
        return model.max_steps
    policy, steps = procuregym.solve(env_id).policy, []

    def counting(observations: np.ndarray) -> np.ndarray:
        steps.append(len(observations))
        return policy(observations)

    roll_out(counting, problem_of(env_id), 2_000, key=0)
    return sum(steps) / 2_000


def scoring(env_id: str, steps: int, episode_length: float) -> Callable[[], int]:
    policy, episodes = procuregym.solve(env_id).policy, round(steps / episode_length)

    def run() -> int:
        procuregym.evaluate(policy, env_id, episodes)
        return steps

    return run


def episodes_for_plain_averaging(env_id: str) -> str:
    score = procuregym.evaluate(procuregym.load_agent(env_id), env_id, EPISODES)
    plain, ours = np.ptp(score.mean_return_ci), np.ptp(score.regret_ci)
    if ours < 1e-6 * plain:
        return "regret has no noise"
    return f"{EPISODES * (plain / ours) ** 2:.1e}"


def row(env_id: str) -> list[str]:
    length = steps_per_episode(env_id)
    sizes = {"few": scoring(env_id, 100_000, length), "many": scoring(env_id, 1_000_000, length)}
    few, many = median_rates(sizes, 5).values()
    growth = f"{10 * few / many:.1f}"
    return [short(env_id), f"{1e6 / many:.2f}", growth, episodes_for_plain_averaging(env_id)]


def main() -> None:
    headings = (
        "env",
        "seconds per million steps",
        "time for 10x episodes",
        "episodes that plain averaging needs",
    )
    print_table("Scoring", headings, map(row, HARD_IDS))
