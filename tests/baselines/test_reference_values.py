"""Optimal values from separate brute-force and closed-form solvers."""

import json
from pathlib import Path

import pytest

import procuregym

REFERENCES = json.loads(Path(__file__).with_name("optimal_values.json").read_text())


def references(family):
    return [case for case in REFERENCES if case["env"] == f"procuregym/{family}-v0"]


@pytest.mark.parametrize(
    "case",
    [case for case in REFERENCES if case["env"] in procuregym.env_ids()],
    ids=lambda case: case["env"],
)
def test_optimal_value(case):
    best = procuregym.solve(case["env"], **case["kwargs"])
    assert best.value == pytest.approx(case["value"], rel=case["rtol"])
