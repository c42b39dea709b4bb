"""What the benchmarks share: timing in alternation, fresh processes and tables."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence

import procuregym

VARIED_IDS = [env_id for env_id in procuregym.env_ids() if "Varied" in env_id]
ENV_IDS = [env_id for env_id in procuregym.env_ids() if env_id not in VARIED_IDS]
HARD_IDS = [env_id for env_id in ENV_IDS if "Hard" in env_id]


def short(env_id: str) -> str:
    return env_id.removeprefix("procuregym/").removesuffix("-v0")


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_rates(contenders: Mapping[str, Callable[[], int]], rounds: int = 21) -> dict[str, float]:
    """Steps per second of calls that return their steps. Taking turns shares out the noise."""
    rates: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(1 + rounds):
        for name, run in contenders.items():
            began = time.perf_counter()
            steps = run()
            rates[name].append(steps / (time.perf_counter() - began))
    return {name: statistics.median(measured[1:]) for name, measured in rates.items()}


def in_fresh_process(setup: str, work: str, **options: object) -> tuple[float, float]:
    """The seconds that `work` takes after `setup`, and the process's peak memory in MB."""
    # VmHWM, since on Linux a child's ru_maxrss starts from its parent's.
    code = f"""
import pathlib, re, time
{setup}
began = time.perf_counter()
{work}
took = time.perf_counter() - began
print(took, re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True, **options)
    took, kilobytes = output.split()[-2:]
    return float(took), int(kilobytes) / 1024


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["--:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n\n{markdown_table(headings, rows)}", flush=True)
