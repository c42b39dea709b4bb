from hypothesis import strategies as st

from tests.strategies import grid


@st.composite
def _keywords(draw):
    mean, lead_time = draw(st.sampled_from([0.5, 100, 20_000])), draw(grid(2, 8, 2))
    return {
        "strategy": draw(st.sampled_from(["direct", "direct", "indirect"])),
        "price": draw(grid(1, 5, 0.5)),
        "shortage_cost": draw(grid(0, 1, 0.25)),
        "lcc_cost": draw(grid(0.6, 1.2, 0.1)),
        "mcc_cost": draw(grid(0.6, 2, 0.2)),
        "lcc_salvage": draw(grid(-0.2, 0.5, 0.1)),
        "home_salvage": draw(grid(-0.2, 0.5, 0.1)),
        "home_cost": draw(grid(0.6, 2.4, 0.3)),
        "home_share": draw(grid(0, 1, 0.125)),
        "mcc_share": draw(grid(0, 1, 0.25)),
        "demand_mean": mean,
        "demand_sd": mean * draw(grid(0, 1.25, 0.25)),
        "lead_time": lead_time,
        "lead_time_gain": lead_time * draw(grid(0, 1, 0.25)),
    }


keywords = _keywords()

BOUNDARIES = {
    "indirect": {"strategy": "indirect"},
    "home share 0": {"home_share": 0},
    "home share 1": {"home_share": 1},
    "home share near 1": {"home_share": 0.999},
    "MCC share 0": {"strategy": "indirect", "mcc_share": 0},
    "MCC share 1": {"strategy": "indirect", "mcc_share": 1},
    "no lead-time gain": {"lead_time_gain": 0},
    "demand known in time": {"lead_time_gain": 6},
    "constant demand": {"demand_sd": 0},
    "constant demand, indirect": {"strategy": "indirect", "demand_sd": 0},
    "forecasts below zero": {"demand_sd": 200, "lead_time_gain": 4},
    "no sale pays": {"price": 0, "shortage_cost": 0.3},
    "home production never pays alone": {"home_cost": 4, "home_share": 0.2},
    "LCC salvage above the home cost": {"lcc_cost": 1.5, "lcc_salvage": 1.2},
    "only the home share bounds the order": {"lcc_cost": 0.1, "lcc_salvage": 0.025},
    "any stock is shipped": {"home_share": 0.95, "home_cost": 0.3, "lcc_salvage": -2},
}

INVALID = [
    ({"strategy": "split"}, "strategy='split' .* 'direct' or 'indirect'"),
    ({"home_share": 1.5}, r"home_share=1\.5 .* less than or equal to 1"),
    ({"mcc_share": -0.1}, r"mcc_share=-0\.1 .* greater than or equal to 0"),
    ({"demand_sd": -1}, "demand_sd=-1"),
    ({"lead_time": 0}, "lead_time=0"),
    ({"lead_time_gain": 7}, "lead_time_gain=7 must not exceed lead_time=6"),
    ({"lcc_salvage": 0.6}, r"lcc_salvage=0\.6 must be below lcc_cost=0\.6.* no finite optimum"),
    ({"home_cost": 0.2}, r"home_salvage=0\.25 must be below home_cost=0\.2.* no finite optimum"),
    ({"home_salvage": 0.8}, r"home_salvage=0\.8 must be below \(home_share .*=0\.8.* no finite"),
    (
        {"strategy": "indirect", "home_salvage": 0.68},
        r"home_salvage=0\.68 must be below \(mcc_share .*=0\.68.* no finite optimum",
    ),
    ({"price": 0.1, "shortage_cost": 0}, r"home_salvage=0\.25 must be below price \+ shortage"),
]
