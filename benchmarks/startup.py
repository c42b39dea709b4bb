"""How long a new process waits before its first step."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import HARD_IDS, in_fresh_process, print_table, seconds, short

FIRST_STEP = "env = gymnasium.make({!r}); env.reset(); env.step(env.action_space.sample())"


def first_steps(env_id: str) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        settings = {**os.environ, "NUMBA_CACHE_DIR": cache}
        setup, work = "import gymnasium, procuregym", FIRST_STEP.format(env_id)
        cold, *warm = (in_fresh_process(setup, work, env=settings)[0] for _ in range(3))
    return [short(env_id), f"{cold:.1f}", f"{statistics.median(warm):.2f}"]


def main() -> None:
    importing = [in_fresh_process("import gymnasium", "import procuregym")[0] for _ in range(7)]
    command = [str(Path(sys.executable).with_name("procuregym")), "--help"]
    helping = [seconds(lambda: subprocess.check_output(command)) for _ in range(7)]
    rows = [
        ("`import procuregym`, after Gymnasium", f"{statistics.median(importing):.3f}"),
        ("`procuregym --help`", f"{statistics.median(helping):.2f}"),
    ]
    print_table("Starting", ("command", "seconds"), rows)
    headings = "env", "seconds, cold", "seconds, warm"
    print_table("The first `gym.make` and step", headings, map(first_steps, HARD_IDS))
