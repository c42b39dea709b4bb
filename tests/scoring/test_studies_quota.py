import pytest

from procuregym.scoring.studies_quota import split_versus_direct


def test_table_4_1():
    """The counts are the thesis's, but for its 756. The increases are a separate solver's."""
    rows = split_versus_direct()
    assert [row.identical for row in rows] == [750, 625, 500, 375, 250]
    assert [row.split_dominates for row in rows] == [375, 500, 625, 750, 875]
    assert [row.ties for row in rows] == [125] * 5
    # At an LCC cost of 0.1 and a mean quota price of 0.1, a unit lands for less than its salvage.
    assert rows[0].unbounded == 125
    increases = [row.profit_increase for row in rows]
    assert increases == sorted(increases)
    assert (increases[0], increases[-1]) == pytest.approx((0.0656, 0.1897), abs=5e-5)
