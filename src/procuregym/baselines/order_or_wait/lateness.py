"""Exact means of curves that are straight between points of an order's lateness.

An order with `slack` to spare is late by its delay less the slack. The mean of such a curve needs
only the chance of being later, averaged over each of its lines.
"""

import numpy as np

from procuregym.envs.core.arrays import Array
from procuregym.envs.order_or_wait.model import OrderOrWait


def expected_lateness(model: OrderOrWait, slack: Array) -> Array:
    """B(t), the mean time by which an order is late."""
    delayed = model.parameters.delay_probability
    return np.asarray((1 - delayed) * np.maximum(-slack, 0) + delayed * model.delay.excess(slack))


def chance_of_later(model: OrderOrWait, slacks: Array) -> Array:
    """The chance that the delay exceeds the slack, averaged between neighbours on the last axis."""
    delayed = model.parameters.delay_probability
    at_ends = (1 - delayed) * (slacks < 0) + delayed * (1 - model.delay.cdf(slacks))
    widths = np.diff(slacks)
    mean = -np.diff(expected_lateness(model, slacks)) / np.where(widths > 0, widths, np.inf)
    # On a very short line that difference is mostly rounding, while its bounds are tight.
    return np.asarray(np.clip(mean, at_ends[..., 1:], at_ends[..., :-1]))


def expected_charge(model: OrderOrWait, slack: Array) -> Array:
    """The mean time that `tardiness_cost` is charged for, by epoch."""
    if model.parameters.tardiness_curve is None:
        return expected_lateness(model, slack)
    lateness, charge = np.transpose(model.parameters.tardiness_curve)
    rises = np.diff(charge)
    beyond = rises[-1] / np.diff(lateness)[-1] * expected_lateness(model, slack + lateness[-1])
    return np.asarray(chance_of_later(model, slack[:, None] + lateness) @ rises + beyond)
