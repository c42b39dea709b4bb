"""Scoring makes lanes for every batch, so they must not wait for the garbage collector."""

import gc
import weakref

from procuregym.envs.core.lanes import Lanes
from procuregym.envs.lookup import problem_of


def test_the_arrays_go_with_their_lanes():
    problem = problem_of("OrderOrWait")
    Lanes(problem, 2)  # compiling leaves cycles of its own
    gc.disable()
    try:
        scenarios = weakref.ref(Lanes(problem, 2).scenarios)
        assert scenarios() is None
    finally:
        gc.enable()
