"""Hypothesis strategies that the families share."""

import numpy as np
from hypothesis import strategies as st


def grid(low, high, step):
    """Round numbers, which keep events from being too rare for a simulation to see."""
    return st.integers(0, round((high - low) / step)).map(lambda k: round(low + k * step, 10))


def probabilities(size):
    weights = st.lists(st.integers(0, 5), min_size=size, max_size=size).filter(any)
    return weights.map(lambda w: (np.array(w) / sum(w)).tolist())


@st.composite
def distributions(draw, typical):
    """A distribution of any kind, with a mean of the order of `typical`."""
    mean = typical * draw(grid(0.5, 2, 0.25))
    cv = draw(grid(0, 1.25, 0.25))
    values = [0.25 * mean, mean, 1.75 * mean]
    choices = [
        {"kind": "normal", "mean": mean, "sd": mean * cv},
        {"kind": "uniform", "low": mean * (1 - cv), "high": mean * (1 + cv)},
        {"kind": "weibull", "mean": mean, "cv": cv},
        {"kind": "gamma", "mean": mean, "cv": cv},
        {"kind": "lognormal", "mean": mean, "cv": cv},
        {"kind": "poisson", "mean": mean},
        {"kind": "negative_binomial", "mean": mean, "sd": (mean * (1.5 + cv)) ** 0.5},
        {"kind": "discrete", "values": values, "probabilities": draw(probabilities(3))},
        {"kind": "constant", "value": mean},
        {"kind": "empirical", "samples": [-mean, *values, mean]},
    ]
    return draw(st.sampled_from(choices))
