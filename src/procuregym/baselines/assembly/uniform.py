"""Cao and So's closed forms, for two components with uniform adjustments."""

import math
from typing import NamedTuple

from procuregym.envs.assembly.model import Assembly
from procuregym.envs.distributions.laws import Uniform


class Optimum(NamedTuple):
    expected_orders: list[float]
    profit: float


def closed_form(model: Assembly) -> Optimum | None:
    """Proposition 3, or None where it does not hold: that includes demand that can be cut."""
    half_widths = [law.width / 2 for law in model.adjustments if isinstance(law, Uniform)]
    if not len(half_widths) == len(model.adjustments) == 2:
        return None
    (a1, a2), (c1, c2) = half_widths, model.parameters.unit_costs
    mean, p, c = model.constants.first_forecast, model.parameters.price, c1 + c2
    if mean < a1 + a2 or p <= c:
        return None

    # The cost of the rarer mistake with the first order: a unit too many in (i), too few in (ii).
    risk = min(c1, p - c)
    root = math.sqrt(8 * a1 * a2 * risk / p)
    if a1 * p <= 2 * risk * a2:
        first = second = a2 * (p - 2 * c) / p
        mismatch = a2 * (p - c) * c / p + a1**2 / a2 * p / 12
    elif 2 * p * risk * a1 > (p - c2) ** 2 * a2:
        first = a1 * (1 - 2 * c1 / (p - c2)) - a2 * c2 / p
        overlap = a2**2 / a1 * (p - c2) ** 2 / p**2
        second = a2 * (p - c1 - 2 * c2) / p - a1 * (c1 / (p - c2)) ** 2 - overlap / 4
        mismatch = (p - c) * (a1 * c1 / (p - c2) + a2 * c2 / p) + overlap * (p - c2) / 12
    elif p >= 2 * c1 + c2:
        first = a1 + a2 - 2 * a2 * c2 / p - root
        second = a2 * (p - 2 * c) / p
        mismatch = c1 * (a1 + a2 - 2 * root / 3) + a2 * (p - 2 * c1 - c2) * c2 / p
    else:
        first = second = root - a1 - a2
        mismatch = (p - c) * (a1 + a2 - 2 * root / 3)
    return Optimum([mean + first, mean + second], mean * (p - c) - mismatch)
