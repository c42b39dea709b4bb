"""Run the named benchmarks, or all the timings, on one core."""

import importlib
import os
import sys

TIMINGS = ("stepping", "training", "scoring", "solving", "startup")
SECTIONS = (*TIMINGS, "memory")

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
for section in sys.argv[1:] or TIMINGS:
    importlib.import_module(f"benchmarks.{section}").main()
