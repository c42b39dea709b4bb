from hypothesis import strategies as st

from tests.strategies import distributions, grid


@st.composite
def _keywords(draw):
    periods = draw(st.integers(1, 4))
    lead_time = draw(st.integers(0, periods))

    def by_period(values):
        return draw(values | st.lists(values, min_size=periods, max_size=periods))

    demand = {"demand": by_period(distributions(draw(st.sampled_from([1, 8]))))}
    if draw(st.integers(0, 2)) == 0:
        demand = {
            "demand": by_period(grid(0, 12, 3).map(lambda mean: {"kind": "poisson", "mean": mean})),
            "rate_cv": draw(grid(0.25, 0.75, 0.25)),
            "signal_mean": draw(grid(0, 10, 5)),
        }
    return {
        "periods": periods,
        "lead_time": lead_time,
        "first_cost": draw(grid(1, 6, 1)),
        "second_cost": by_period(grid(1, 8, 1)),
        "holding_cost": by_period(grid(0, 0.6, 0.2)),
        "backorder_cost": by_period(grid(0, 9, 1.5)),
        "lost_sale_cost": draw(grid(0, 20, 4)),
        "disposal_cost": draw(grid(-0.5, 2, 0.5)),
        "order_period": draw(st.none() | st.integers(1, periods - lead_time + 1)),
        **demand,
    }


keywords = _keywords()

_NORMAL = {"kind": "normal", "mean": 10, "sd": 6}
BOUNDARIES = {
    "no lead time": {"periods": 4, "lead_time": 0},
    "order after the season": {"periods": 2, "lead_time": 0, "second_cost": [9, 8, 3]},
    "lead time of the whole season": {"periods": 4, "lead_time": 4},
    "one period": {"periods": 1, "lead_time": 1},
    "fixed timing": {"periods": 5, "order_period": 3},
    "continuous demand with an atom at zero": {"periods": 4, "demand": _NORMAL},
    "known demand": {"periods": 4, "demand": {"kind": "constant", "value": 3.3}},
    "no demand": {"periods": 3, "demand": {"kind": "constant", "value": 0}},
    "demand below the cut": {"periods": 3, "demand": {"kind": "normal", "mean": -30, "sd": 1}},
    "free shortages": {"periods": 3, "backorder_cost": 0, "lost_sale_cost": 0},
    "salvage just below cost": {"periods": 3, "holding_cost": 0, "disposal_cost": -3.9},
    "falling prices": {"periods": 4, "lead_time": 1, "second_cost": [9, 6, 3, 1]},
    "learning": {"periods": 5, "rate_cv": 0.4},
    "learning with fixed timing": {"periods": 4, "rate_cv": 0.5, "order_period": 2},
    "learning without a lead time": {"periods": 2, "lead_time": 0, "rate_cv": 1},
    "learning from the signal alone": {"periods": 2, "rate_cv": 0.5, "signal_mean": 40},
    "learning next to nothing": {"periods": 3, "rate_cv": 1e-4, "signal_mean": 5},
    "a signal of a known rate": {"periods": 3, "signal_mean": 5},
}

INVALID = [
    ({"periods": 0}, "periods=0"),
    ({"lead_time": -1}, "lead_time=-1"),
    ({"lead_time": 1.5}, r"lead_time=1\.5"),
    ({"lead_time": 11}, "lead_time=11 must not exceed periods=10"),
    ({"order_period": 0}, "order_period=0"),
    ({"order_period": 10}, "order_period=10 cannot deliver in time.* at most 9"),
    ({"second_cost": [5] * 11}, "second_cost is a list of 11, but periods=10"),
    ({"second_cost": [5] * 12, "lead_time": 0}, "second_cost is a list of 12"),
    ({"holding_cost": [0.1]}, "holding_cost is a list of 1, but periods=10"),
    ({"backorder_cost": []}, "backorder_cost is a list of 0"),
    ({"demand": [_NORMAL] * 9}, "demand is a list of 9"),
    ({"holding_cost": [0.1] * 9 + [-1]}, r"holding_cost\[9\]=-1"),
    ({"demand": [_NORMAL] * 9 + [{**_NORMAL, "sd": -1}]}, r"demand\[9\]\.sd=-1"),
    ({"disposal_cost": -5}, "disposal_cost=-5 .* no finite optimum"),
    ({"disposal_cost": -2, "second_cost": 2}, "second_cost=2 in period 9"),
    ({"rate_cv": -1}, "rate_cv=-1"),
    ({"rate_cv": 1e-9}, "rate_cv=1e-09 must be 0 or at least"),
    ({"rate_cv": 0.5, "signal_mean": -1}, "signal_mean=-1"),
    ({"rate_cv": 0.5, "demand": _NORMAL}, r"rate_cv=0\.5 needs .* 'poisson' .* not 'normal'"),
]
