"""The cost of `evaluate`, how it grows, and how many episodes its regret saves."""

from collections.abc import Callable

import numpy as np

import procuregym
from benchmarks.stepping import LANES, vector
from benchmarks.timing import ENV_IDS, median_rates, print_table, short

EPISODES = 10_000
VECTOR_STEPS = 49  # the longest id's episode and its reset, so that every round samples scenarios


def steps_per_episode(env_id: str) -> float:
    policy, steps = procuregym.solve(env_id).policy, []

    def counting(observations: np.ndarray) -> np.ndarray:
        steps.append(len(observations))
        return policy(observations)

    procuregym.evaluate(counting, env_id, 2_000)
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
    widths = {
        "narrow": vector(env_id, LANES, VECTOR_STEPS),
        "wide": vector(env_id, 10 * LANES, VECTOR_STEPS),
    }
    narrow, wide = median_rates(widths, 11).values()
    growth = f"{10 * few / many:.1f}", f"{10 * narrow / wide:.1f}"
    return [short(env_id), f"{1e6 / many:.2f}", *growth, episodes_for_plain_averaging(env_id)]


def main() -> None:
    headings = (
        "env",
        "seconds per million steps",
        "time for 10x episodes",
        "time for 10x lanes",
        "episodes that plain averaging needs",
    )
    print_table("Scoring", headings, map(row, ENV_IDS))
