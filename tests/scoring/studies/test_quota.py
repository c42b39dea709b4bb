from pathlib import Path

import pytest

from procuregym.scoring.studies.quota import split_versus_direct, study


def test_table_4_1_and_section_4_4_3():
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

    counts, profits, wins = study(rows).findings
    assert (counts.verdict, profits.verdict) == ("close", "differs, same trend")
    assert (wins.paper, wins.ours) == ("42%", "43%")  # a separate solver also gives 43%

    page = (Path(__file__).parents[3] / "docs" / "papers.md").read_text("utf-8")
    for row in (counts, profits, wins):
        assert f"| {row.figure} | {row.paper} | {row.ours} | {row.verdict} |" in page
