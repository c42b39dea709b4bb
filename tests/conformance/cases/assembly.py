from hypothesis import strategies as st

from tests.strategies import distributions, grid


def uniform(half_width):
    return {"kind": "uniform", "low": -half_width, "high": half_width}


def normal(sd):
    return {"kind": "normal", "mean": 0, "sd": sd}


def _keywords(components):
    def one_each(strategy):
        return st.lists(strategy, min_size=components, max_size=components)

    centered = grid(0, 60, 10).map(uniform) | grid(0, 40, 10).map(normal)
    return st.fixed_dictionaries(
        {
            "price": grid(50, 400, 25),
            "unit_costs": one_each(grid(5, 50, 5)),
            "demand_mean": st.sampled_from([100, 30, 0]),
            "adjustments": one_each(centered | distributions(10)),
        },
        optional={"salvages": one_each(grid(-10, 5, 5)), "shortage_cost": grid(0, 100, 25)},
    )


keywords = st.integers(1, 4).flatmap(_keywords)

COIN = {"kind": "discrete", "values": [-70, 70], "probabilities": [0.5, 0.5]}

BOUNDARIES = {
    "one component": {"unit_costs": [80], "adjustments": [normal(20)]},
    "price below the costs": {"price": 80},
    "price equal to the costs": {"price": 100},
    "nothing costs or earns": {"price": 0, "unit_costs": [0, 0]},
    "free first component": {"unit_costs": [0, 100], "adjustments": [normal(10)] * 2},
    "free last component": {"unit_costs": [100, 0], "adjustments": [normal(10)] * 2},
    "known demand": {"adjustments": [uniform(0)] * 2},
    "no demand": {"demand_mean": 0, "adjustments": [uniform(0)] * 2},
    "the update tells all": {"adjustments": [uniform(20), uniform(0)]},
    "uniform and often cut": {"adjustments": [uniform(150), uniform(60)]},
    "discrete and often cut": {"unit_costs": [10, 20, 30], "adjustments": [COIN] * 3},
    "negative forecast": {"adjustments": [{"kind": "normal", "mean": -110, "sd": 50}, normal(30)]},
    "salvage equal to cost": {"salvages": [50, 50], "shortage_cost": 30},
    "only the shortage pays": {"price": 0, "shortage_cost": 300, "salvages": [-20, 10]},
    "a shortage cost and no order": {"price": 20, "shortage_cost": 10, "adjustments": [COIN] * 2},
}

INVALID = [
    ({"unit_costs": [30, 30, 30]}, "unit_costs has 3 entries and adjustments has 2"),
    ({"adjustments": [normal(5)]}, "unit_costs has 2 entries and adjustments has 1"),
    ({"unit_costs": [], "adjustments": []}, "unit_costs=.* at least 1 item"),
    ({"unit_costs": [50, -1]}, r"unit_costs\[1\]=-1"),
    ({"unit_costs": 50}, "unit_costs=50 .* list"),
    ({"adjustments": [normal(5), normal(-5)]}, r"adjustments\[1\]\.sd=-5"),
    ({"salvages": [10]}, "unit_costs has 2 entries and salvages has 1"),
    ({"salvages": [10, 60]}, r"salvages\[1\]=60 must not exceed unit_costs\[1\]=50"),
    ({"salvages": [40, 40], "price": 70}, "salvages add up to 80, which must not exceed price=70"),
    ({"shortage_cost": -1}, "shortage_cost=-1"),
    ({"adjustments": [normal(5)] * 20_000}, "adjustments=.* at most 100 items"),
    ({"price": -1}, "price=-1"),
    ({"demand_mean": -1}, "demand_mean=-1"),
]
