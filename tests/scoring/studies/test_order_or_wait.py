import numpy as np
import pytest

import procuregym
from procuregym.baselines.order_or_wait.solver import unresolved_share
from procuregym.envs.order_or_wait.parameters import OrderOrWaitParameters
from procuregym.scoring.studies.order_or_wait_design import (
    Design,
    continuous_unresolved_share,
    factorial_study,
    theorem_4_example,
)


def test_the_example_of_theorem_4_is_as_published():
    assert theorem_4_example() == pytest.approx((3.59, 331.07, 3.55), abs=0.0049)


@pytest.mark.parametrize("correlation", [0, 0.25, 0.5])
def test_the_continuous_variance_is_the_envs_at_whole_times(correlation):
    p = OrderOrWaitParameters(
        periods=6,
        forecast_efficiency=0.5,
        autocorrelation=correlation,
        season_correlation=correlation,
    )
    continuous = continuous_unresolved_share(np.arange(6, -1, -1.0), 0.5, correlation)
    assert continuous == pytest.approx(unresolved_share(p), rel=1e-12)


def test_a_part_of_the_design_against_solving_and_playing_the_env():
    """Without correlation the env is the thesis's model on any grid of times."""
    rows = factorial_study(Design([0], [2], [0.6], [0.5], [0.5, 2], [1.2]))
    assert [(row.efficiency, row.instances) for row in rows] == [(0, 2), (0.5, 2), (1, 2)]
    delay = {"kind": "weibull", "mean": 2, "cv": 0.6}
    shared = {"periods": 600, "delay": delay, "delay_probability": 0.5, "demand_cv": 1.2}

    def costs(efficiency):
        """By unit cost: the optimum, and an order at time 4 - 0.5 * 2 and at time 4."""
        found = []
        for unit_cost in (0.5, 2):
            best = procuregym.solve(
                "OrderOrWait", **shared, unit_cost=unit_cost, forecast_efficiency=efficiency
            )
            profits = [row["profit_if_ordered"] for row in best.summary()["by_epoch"]]
            found.append(300 - np.array([best.value, profits[300], profits[400]]))
        return np.transpose(found)

    for row in rows:
        optimal, mean_lead_time, no_slack = costs(row.efficiency)
        savings = 1 - optimal / costs(0)[0]
        assert (row.mean_saving, row.max_saving) == pytest.approx((savings.mean(), savings.max()))
        assert row.mean_increase["mean_lead_time"] == pytest.approx(
            np.mean(mean_lead_time / optimal - 1)
        )
        assert row.max_increase["zero_planned_lead_time"] == pytest.approx(
            np.max(no_slack / optimal - 1)
        )


def test_the_corner_of_the_largest_saving_is_near_the_thesis():
    """It reports at most 16.72% and 39.97%, over the whole design."""
    rows = factorial_study(Design([0, 0.5], [1], [1.8], [0], [0.5, 1], [2]))
    assert [row.max_saving for row in rows] == pytest.approx([0, 0.1672, 0.3997], abs=0.005)
