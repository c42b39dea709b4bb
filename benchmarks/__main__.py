"""Run the named benchmarks, or all of them, on one core."""

import importlib
import os
import sys

SECTIONS = ("stepping", "training", "scoring", "solving", "startup")

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
for section in sys.argv[1:] or SECTIONS:
    importlib.import_module(f"benchmarks.{section}").main()
