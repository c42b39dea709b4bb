"""Time and memory of the solvers."""

import importlib
import statistics

from benchmarks.timing import ENV_IDS, in_fresh_process, print_table, seconds, short
from procuregym.envs.lookup import problem_of
from procuregym.envs.registry import load

LARGE = (
    "benchmarks.signal_sourcing",
    "benchmarks.quota",
    "benchmarks.second_order",
    "benchmarks.open_problems",
    "benchmarks.paper_extensions",
)


def registered(env_id: str) -> list[str]:
    model = problem_of(env_id).model
    solver = load(type(model).solver)  # not `solve`, which remembers its answers
    times = [seconds(lambda: solver(model).value) for _ in range(4)][1:]
    return [short(env_id), f"{statistics.median(times):.4f}"]


def large(module: str, label: str) -> list[str]:
    setup = f"from {module} import CASES"
    took, megabytes = in_fresh_process(setup, f"CASES[{label!r}][0]()")
    limit = importlib.import_module(module).CASES[label][1]
    return [label, f"{took:.1f}", f"{limit:g}", f"{megabytes:.0f}"]


def main() -> None:
    print_table("Solving", ("env", "seconds"), map(registered, ENV_IDS))
    cases = ((module, label) for module in LARGE for label in importlib.import_module(module).CASES)
    headings = "instance", "seconds", "target", "peak MB"
    print_table("Large instances", headings, (large(*case) for case in cases))
