from hypothesis import strategies as st

from tests.strategies import distributions, grid

_supplier = st.fixed_dictionaries(
    {
        "unit_cost": grid(2, 8, 1),
        "order_cost": grid(0, 12, 3),
        "least_order": st.integers(0, 8),
        "reliability": grid(0, 1, 0.2),
        "prior_strength": st.sampled_from([0.5, 2, 10, None]),
    }
)

keywords = st.fixed_dictionaries(
    {
        "periods": st.integers(1, 5),
        "price": grid(4, 14, 2),
        "salvage": grid(-1, 1.5, 0.5),
        "shortage_cost": grid(0, 4, 2),
        "demand": distributions(6),
        "suppliers": st.lists(_supplier, min_size=2, max_size=2),
        "observe": st.sampled_from(["counts", "outcomes"]),
    }
)


def _both(**supplier):
    return {"periods": 4, "suppliers": [supplier, supplier]}


BOUNDARIES = {
    "memory track": {"observe": "outcomes", "periods": 6},
    "one period": {"periods": 1},
    "nothing to learn": _both(prior_strength=None),
    "one order tells all": _both(prior_strength=1e-6),
    "sure to fail and sure to deliver": {
        "periods": 3,
        "suppliers": [{"reliability": 0}, {"reliability": 1}],
    },
    "free trials": _both(order_cost=0, least_order=0),
    "least order above any demand": _both(least_order=20, unit_cost=2),
    "no demand": {"periods": 2, "demand": {"kind": "constant", "value": 0}},
    "large demand": {"periods": 3, "demand": {"kind": "normal", "mean": 5000, "sd": 1500}},
}

INVALID = [
    ({"periods": 0}, "periods=0"),
    ({"observe": "all"}, "observe='all'"),
    ({"suppliers": [{}]}, "suppliers is a list of 1"),
    ({"suppliers": [{}] * 3}, "suppliers is a list of 3"),
    ({"suppliers": [{}, {"reliability": 1.2}]}, r"suppliers\[1\]\.reliability=1.2"),
    ({"suppliers": [{"prior_strength": 0}, {}]}, r"suppliers\[0\]\.prior_strength=0"),
    ({"suppliers": [{"prior_strength": 1e-200}, {}]}, r"suppliers\[0\]\.prior_strength=1e-200"),
    ({"suppliers": [{"least_order": 2.5}, {}]}, r"suppliers\[0\]\.least_order=2.5"),
    ({"suppliers": [{"order_cost": -1}, {}]}, r"suppliers\[0\]\.order_cost=-1"),
    ({"salvage": 4}, r"salvage=4 must be below suppliers\[0\]\.unit_cost=4"),
    ({"price": 0, "shortage_cost": 0}, "salvage=1 must not exceed price=0"),
    ({"demand": {"kind": "constant", "value": 2e6}}, "demand calls for orders of up to 2,000,000"),
]
