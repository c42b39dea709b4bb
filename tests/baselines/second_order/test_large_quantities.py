"""Every cost is linear in quantities, so a problem in lots gives the exact value of a large one."""

import numpy as np
import pytest

import procuregym
from procuregym.baselines.second_order import demand
from procuregym.baselines.second_order.solver import SecondOrderSolver
from procuregym.envs.lookup import problem_of


def season(samples, periods):
    return {"periods": periods, "demand": {"kind": "empirical", "samples": samples}}


@pytest.mark.parametrize("lot", [100_000, 1_000_003])  # the second is prime
def test_the_value_scales_with_the_lot(lot):
    in_lots = procuregym.solve("SecondOrder", **season([2, 3, 20], 10))
    large = procuregym.solve("SecondOrder", **season([2 * lot, 3 * lot, 20 * lot], 10))
    assert "in steps of" in large.method
    assert abs(large.value - lot * in_lots.value) <= large.error < 5e-4 * abs(large.value)
    assert large.summary()["first_order"] % 1 == 0
    assert large.summary()["first_order"] == pytest.approx(
        lot * in_lots.summary()["first_order"], rel=1e-4
    )


def test_the_error_covers_every_state(monkeypatch):
    problem = problem_of("SecondOrder", **season([2_003, 3_001, 19_997], 4))
    exact = SecondOrderSolver(problem.model)
    monkeypatch.setattr(demand, "GRID_STATES", 10_000)
    monkeypatch.setattr(demand, "GRID_LEVELS", 2_000)
    monkeypatch.setattr(demand, "COARSE_STATES", 10_000)
    coarse = SecondOrderSolver(problem.model)
    assert exact.costs.demand.step == 1 < coarse.costs.demand.step

    rng = np.random.default_rng(0)
    periods, stock = rng.integers(1, 4, 5_000), rng.integers(-40_000, 70_000, 5_000)
    state = problem.name_state(np.column_stack([periods, np.ones(5_000), stock]))
    decision = problem.decision_of(state, rng.uniform(-1, 1, (5_000, 2)))
    assert abs(coarse.value - exact.value) <= coarse.error
    assert np.abs(coarse.state_value(state) - exact.state_value(state)).max() <= coarse.error
    differences = coarse.action_value(state, decision) - exact.action_value(state, decision)
    assert np.abs(differences).max() <= coarse.error
