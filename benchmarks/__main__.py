"""Run the named benchmarks, or all the timings, on one core."""

import os
import subprocess
import sys

TIMINGS = ("stepping", "training", "scoring", "solving", "startup")
SECTIONS = (*TIMINGS, "memory")

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
for section in sys.argv[1:] or TIMINGS:
    # A process each, since torch fails to import after the peers.
    code = f"from benchmarks.{section} import main; main()"
    subprocess.run([sys.executable, "-c", code], check=True)
