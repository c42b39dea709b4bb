"""The gamma-Poisson demand of SecondOrder with an unknown rate.

Every period's Poisson mean is multiplied by one rate, which is gamma with a mean of one. After n
units are seen where e were expected, the rate is gamma with shape + n as its shape, and a mean of
(shape + n) / (shape + e). Any count to come is then negative binomial.
"""

import bisect
import math

from scipy import special

from procuregym.envs.core.arrays import Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.sampling import uniform

NEGLIGIBLE_CHANCE = 1e-16


@lane_function
def poisson(mean: float, stream: Stream) -> float:
    """A Poisson draw: by inversion for a small mean, else by Hörmann's transformed rejection."""
    if mean < 10:
        count, chance, left = 0.0, math.exp(-mean), uniform(stream)
        while left > chance > 0:
            left -= chance
            count += 1
            chance *= mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(u)
        count = ((2 * a / margin + b) * u + mean + 0.43) // 1
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
        if count >= 0 and math.log(height) <= count * math.log(mean) - mean - math.lgamma(
            count + 1
        ):
            return count


def count_bound(shape: float, mean: float, chance: float = NEGLIGIBLE_CHANCE) -> int:
    """The least count that a negative binomial exceeds with at most this chance."""
    odds = mean / (shape + mean)
    return bisect.bisect_left(
        range(2**53),
        True,
        key=lambda count: bool(special.betainc(count + 1, shape, odds) <= chance),
    )
