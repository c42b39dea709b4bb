from hypothesis import strategies as st

from tests.strategies import grid, probabilities

SHORT = {"periods": 40, "warm_up": 20}

whole_demands = st.one_of(
    grid(1, 3, 0.5).map(lambda mean: {"kind": "poisson", "mean": mean}),
    probabilities(3).map(lambda p: {"kind": "discrete", "values": [1, 2, 5], "probabilities": p}),
    st.just({"kind": "empirical", "samples": [-1, 0, 2, 2, 4]}),
)

keywords = st.fixed_dictionaries(
    {
        "lead_time": st.integers(0, 3),
        "holding_cost": grid(0.5, 2, 0.5),
        "lost_sale_cost": grid(0, 20, 2),
        "unit_cost": grid(0, 4, 2),
        "demand": whole_demands,
        **{name: st.just(value) for name, value in SHORT.items()},
    }
)

BOUNDARIES = {
    name: SHORT | changes
    for name, changes in {
        "no lead time": {"lead_time": 0, "unit_cost": 1},
        "no pipeline": {"lead_time": 1},
        "buying never pays": {"unit_cost": 5},
        "lost sales are free": {"lost_sale_cost": 0},
        "known demand": {"demand": {"kind": "constant", "value": 3}},
        "no demand": {"demand": {"kind": "constant", "value": 0}},
        "lots": {"demand": {"kind": "normal", "mean": 4e6, "sd": 1.5e6}, "lot_size": 10**6},
    }.items()
}

INVALID = [
    ({"demand": {"kind": "normal", "mean": 5, "sd": 1}}, "demand must take whole values"),
    ({"demand": {"kind": "empirical", "samples": [1, 2.5]}}, "demand must take whole .* 2.5"),
    ({"demand": {"kind": "constant", "value": 2e6}}, "demand can reach .* larger lot_size"),
    ({"holding_cost": 0}, "holding_cost=0 must be positive"),
    ({"lost_sale_cost": -1}, "lost_sale_cost=-1"),
    ({"lead_time": -1}, "lead_time=-1"),
    ({"lead_time": 1.5}, "lead_time=1.5"),
    ({"periods": 100}, "warm_up=100 must be less than periods=100"),
    ({"lot_size": 0}, "lot_size=0"),
    ({"lot_size": 100}, "lot_size=100 is too coarse"),
]
