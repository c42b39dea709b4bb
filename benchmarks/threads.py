"""What a second thread gains, and what ten times the lanes cost."""

import functools
from collections.abc import Callable

import procuregym
from benchmarks.stepping import LANES, vector
from benchmarks.timing import HARD_IDS, median_rates, print_table, short
from procuregym.envs.core.threads import allowing
from procuregym.envs.lookup import problem_of
from procuregym.envs.registry import load

WIDE = 65_536
STEPS = 53  # the longest finite episode and its reset, so that every round draws scenarios


def gain(work: Callable[[int], Callable[[], int]], rounds: int) -> str:
    one, two = median_rates({str(threads): work(threads) for threads in (1, 2)}, rounds).values()
    return f"{two / one:.2f}"


def scoring(env_id: str, threads: int) -> int:
    procuregym.evaluate("optimal", env_id, WIDE, threads=threads)
    return 1


def row(env_id: str) -> list[str]:
    widths = {str(lanes): vector(env_id, lanes, STEPS) for lanes in (LANES, 10 * LANES)}
    narrow, wide = median_rates(widths, 7).values()
    stepping = gain(lambda threads: vector(env_id, WIDE, STEPS, threads=threads), 5)
    scored = gain(lambda threads: functools.partial(scoring, env_id, threads), 3)
    return [short(env_id), f"{10 * narrow / wide:.1f}", stepping, scored]


def solving(threads: int) -> int:
    model = problem_of("LostSalesHard", lead_time=5).model
    with allowing(threads):
        load(type(model).solver)(model)  # not `solve`, which remembers its answers
    return 1


def main() -> None:
    headings = "env", "time for 10x lanes", "two threads: stepping", "two threads: `evaluate`"
    print_table("Wide batches", headings, map(row, HARD_IDS))
    solved = gain(lambda threads: functools.partial(solving, threads), 3)
    print_table("Two threads", ("`solve` of", "gain"), [("LostSalesHard, `lead_time=5`", solved)])
