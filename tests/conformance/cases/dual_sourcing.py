from hypothesis import strategies as st

from tests.conformance.cases.lost_sales import SHORT, whole_demands
from tests.strategies import grid


def _keywords(express_lead_time):
    return st.fixed_dictionaries(
        {
            "express_lead_time": st.just(express_lead_time),
            "regular_lead_time": st.integers(express_lead_time + 1, express_lead_time + 3),
            "regular_cost": grid(0, 10, 5),
            "express_cost": grid(0, 30, 5),
            "holding_cost": grid(1, 5, 2),
            "backlog_cost": st.sampled_from([2, 9, 45]),
            "demand": whole_demands,
            **{name: st.just(value) for name, value in SHORT.items()},
        }
    )


keywords = st.integers(0, 2).flatmap(_keywords)

BOUNDARIES = {
    name: SHORT | changes
    for name, changes in {
        "no pipeline": {"regular_lead_time": 1},
        "express takes time": {"regular_lead_time": 4, "express_lead_time": 2},
        "express is cheaper": {"regular_cost": 25},
        "express never pays": {"regular_lead_time": 3, "express_lead_time": 1, "backlog_cost": 10},
        "some backlog is best left": {"regular_lead_time": 3, "backlog_cost": 8},
        "known demand": {"demand": {"kind": "constant", "value": 3}},
        "lots": {"demand": {"kind": "uniform", "low": 0, "high": 4e6}, "lot_size": 10**6},
    }.items()
}

INVALID = [
    ({"express_lead_time": 2}, "express_lead_time=2 must be shorter than regular_lead_time=2"),
    ({"regular_lead_time": 0}, "express_lead_time=0 must be shorter than regular_lead_time=0"),
    ({"express_lead_time": -1}, "express_lead_time=-1"),
    ({"holding_cost": 0}, "holding_cost=0 must be positive"),
    ({"backlog_cost": 0}, "backlog_cost=0 must be positive"),
    ({"express_cost": -1}, "express_cost=-1"),
    ({"demand": {"kind": "uniform", "low": 0, "high": 4}}, "demand must take whole values"),
    ({"demand": {"kind": "constant", "value": 0}}, "demand must sometimes be above 0"),
    ({"warm_up": 500}, "warm_up=500 must be less than periods=500"),
    ({"lot_size": 2.5}, "lot_size=2.5"),
]
