from hypothesis import strategies as st

from tests.strategies import distributions, grid

keywords = st.fixed_dictionaries(
    {
        "max_orders": st.integers(1, 4),
        "periods": st.integers(1, 5),
        "lead_time": grid(0, 7, 1),
        "price": grid(0.5, 5, 0.5),
        "salvage": grid(-0.5, 0.75, 0.25),
        "holding_cost": grid(0, 0.2, 0.05),
        "tardiness_cost": grid(0, 1, 0.25),
        "delay_probability": grid(0, 1, 0.25),
        "delay": distributions(1.5),
        "demand_cv": grid(0, 1.25, 0.25),
        "forecast_efficiency": grid(0, 1, 0.25),
    }
)

BOUNDARIES = {
    "one order": {"max_orders": 1, "periods": 4},
    "more orders than epochs": {"max_orders": 9, "periods": 3},
    "known demand": {"demand_cv": 0, "periods": 4},
    "the forecast never moves": {"forecast_efficiency": 0, "periods": 4},
    "the last forecast is demand": {"forecast_efficiency": 1, "tardiness_cost": 0.2, "periods": 4},
    "time costs nothing": {"holding_cost": 0, "tardiness_cost": 0, "periods": 4},
    "always late": {"lead_time": 7, "tardiness_cost": 0.1, "periods": 4},
    "price below the cost": {"price": 0.5, "periods": 2},
}

INVALID = [
    ({"max_orders": 0}, "max_orders=0"),
    ({"max_orders": 1.5}, "max_orders=1.5"),
    ({"max_orders": 1001}, "max_orders=1001"),
    ({"periods": 0}, "periods=0"),
    ({"horizon": 0}, "horizon=0"),
    ({"salvage": 1}, "salvage=1 must be below unit_cost=1"),
    ({"forecast_efficiency": 1.1}, "forecast_efficiency=1.1"),
    ({"delay_probability": -0.1}, "delay_probability=-0.1"),
    ({"delay": {"kind": "weibull", "mean": -1, "cv": 1}}, r"delay\.mean=-1"),
]
