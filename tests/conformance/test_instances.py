"""Every check, on every id, on each family's boundary values and on random parameters."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.conformance import env_checks, solver_checks
from tests.conformance.instances import (
    BOUNDARIES,
    FAMILIES,
    REGISTERED,
    Instance,
    base_id,
    cases_of,
)

CHECKS = [*env_checks.ALL, *solver_checks.ALL]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("instance", REGISTERED)
def test_registered_id(instance, check):
    check(instance)


@pytest.mark.parametrize("instance", BOUNDARIES)
def test_boundary_values(instance):
    for check in CHECKS:
        check(instance)


@pytest.mark.parametrize("family", FAMILIES)
@given(data=st.data())
def test_random_parameters(family, data):
    instance = Instance(base_id(family), data.draw(cases_of(family).keywords))
    for check in CHECKS:
        check(instance)
