"""How often the interval of regret holds, for each shipped agent.

An agent plays once, for many episodes. Their mean stands for its true regret, and each trial draws
its episodes from them with replacement. So a loss too rare for that one run is left out.
"""

import numpy as np

import procuregym
from benchmarks.timing import ENV_IDS, print_table, short
from procuregym.scoring.actors import Actor
from procuregym.scoring.intervals import caution_about, estimate, skewed_estimate
from procuregym.scoring.pilot import pilot_regrets

MOST_EPISODES, MOST_STEPS = 400_000, 10_000_000
SIZES = 2_000, 10_000
TRIALS = 1_000


def shares(score: procuregym.Score, size: int, pilot: np.ndarray | None) -> np.ndarray:
    """Of the trials: Student's interval holds, ours does, a caution is given, either of those."""
    rng, strata = np.random.default_rng(0), score.instances or 1
    truth, found = score.regret, []
    noise = score.optimal_value_error + 1e-7 * abs(score.optimal_value)
    for _ in range(TRIALS):
        rounds = rng.integers(score.episodes // strata, size=size)
        sample = score.regrets[rounds * strata + np.arange(size) % strata]
        plain, ours = (way(sample, score.instances).ci for way in (estimate, skewed_estimate))
        # Where every episode loses the same, an interval has no width but for rounding.
        holds = [low - 1e-9 * truth <= truth <= high + 1e-9 * truth for low, high in (plain, ours)]
        cautioned = caution_about(sample, noise, score.instances, pilot) is not None
        found.append([*holds, cautioned, holds[1] or cautioned])
    return np.mean(found, axis=0)


def cells(score: procuregym.Score, agent: procuregym.Agent, best: procuregym.Solution):
    for size in SIZES:
        pilot = pilot_regrets(Actor(agent), best, size)
        yield from (f"{share:.1%}" for share in shares(score, size, pilot))


def row(env_id: str, agent: procuregym.Agent) -> list[str]:
    keywords = {"split": "test"} if "Varied" in env_id else {}
    steps = procuregym.describe(env_id)["max_steps"]
    episodes = min(MOST_EPISODES, MOST_STEPS // steps) // 100 * 100
    score = procuregym.evaluate(agent, env_id, episodes, **keywords)
    return [short(env_id), *cells(score, agent, procuregym.solve(env_id, **keywords))]


def rows():
    for env_id in ENV_IDS:
        try:
            yield row(env_id, procuregym.load_agent(env_id))
        except FileNotFoundError:
            continue


def main() -> None:
    measures = "Student's holds", "holds", "cautioned", "holds or cautioned"
    headings = ["agent", *(f"{size:,}: {measure}" for size in SIZES for measure in measures)]
    print_table("Coverage", headings, rows())


if __name__ == "__main__":
    main()
