from hypothesis import strategies as st

from tests.strategies import distributions, grid

keywords = st.fixed_dictionaries(
    {
        "horizon": grid(1, 8, 0.5),
        "periods": st.integers(1, 14),
        "lead_time": grid(0, 5, 0.25),
        "price": grid(0.5, 8, 0.5),
        "unit_cost": grid(1, 2.5, 0.5),
        "salvage": grid(-0.5, 0.9, 0.1),
        "holding_cost": grid(0, 0.5, 0.05),
        "tardiness_cost": grid(0, 1.5, 0.1),
        "delay_probability": grid(0, 1, 0.25),
        "delay": distributions(1),
        "demand_mean": st.sampled_from([0.5, 100, 20_000]),
        "demand_cv": grid(0, 1.6, 0.2),
        "forecast_efficiency": grid(0, 1, 0.2),
        "autocorrelation": grid(0, 0.9, 0.3),
        "season_correlation": grid(0, 0.9, 0.3),
        "tardiness_on": st.sampled_from(["demand", "sales"]),
    }
)

BOUNDARIES = {
    "no delay": {"delay_probability": 0},
    "delay of zero": {"delay": {"kind": "constant", "value": 0}},
    "certain delay": {"delay_probability": 1},
    "no lead time": {"lead_time": 0},
    "lead time past the horizon": {"lead_time": 9},
    "efficiency 0": {"forecast_efficiency": 0},
    "efficiency 1": {"forecast_efficiency": 1},
    "no holding cost": {"holding_cost": 0},
    "no tardiness cost": {"tardiness_cost": 0},
    "one period": {"periods": 1},
    "known demand": {"demand_cv": 0},
    "price below salvage": {"price": 0},
    "salvage just below cost": {"salvage": 0.999, "holding_cost": 0},
    "tardiness above the price": {"tardiness_on": "sales", "tardiness_cost": 5},
    "correlations near one": {"autocorrelation": 0.999999, "season_correlation": 0.999},
}

INVALID = [
    ({"delay_probability": 1.5}, r"delay_probability=1\.5 .* less than or equal to 1"),
    ({"delay_probability": -0.1}, r"delay_probability=-0\.1 .* greater than or equal to 0"),
    ({"forecast_efficiency": 2}, "forecast_efficiency=2"),
    ({"demand_cv": -0.5}, r"demand_cv=-0\.5"),
    ({"delay": {"kind": "normal", "mean": 1, "sd": -1}}, r"delay\.sd=-1"),
    ({"salvage": 1.2}, r"salvage=1\.2 must be below unit_cost=1"),
    ({"salvage": 1}, "no finite optimum"),
    ({"periods": 0}, "periods=0"),
    ({"periods": 2.5}, r"periods=2\.5"),
    ({"autocorrelation": 1}, "autocorrelation=1"),
    ({"tardiness_on": "profit"}, "tardiness_on='profit' .* 'demand' or 'sales'"),
]
