"""Demand counted in whole lots, in one period and over several."""

import functools
import math

import numpy as np

from procuregym.envs.core.arrays import Floats
from procuregym.envs.distributions.kinds import Distribution
from procuregym.envs.distributions.laws import Table

# Up to here a float32 action or observation still tells one lot from the next.
MOST_LOTS = 1_000_000
MOST_SHIFT_OF_MEAN = 0.25
LONGEST_DIRECT_SUM = 5_000


@functools.lru_cache(maxsize=8)
def demand_in_lots(demand: Distribution, lot_size: int, periods: int) -> Table:
    """Round demand to the nearest whole lot. An order may have to cover `periods` of it."""
    law = demand.law()
    if law.bounds()[0] < 0:
        law = law.cut_at_zero()
    if lot_size == 1:
        _require_whole(demand.kind, law.values if isinstance(law, Table) else None)
    most = law.bounds()[1] * periods
    if most > MOST_LOTS * lot_size:
        raise ValueError(
            f"demand can reach {most:,.0f} units in a lead time and a period, and the limit is "
            f"{MOST_LOTS:,} lots of lot_size={lot_size}; give a larger lot_size, such as "
            f"{10 ** math.ceil(math.log10(max(law.mean / 20, most / MOST_LOTS)))}"
        )
    if not isinstance(law, Table):
        counts = np.arange(math.ceil(law.bounds()[1] / lot_size) + 1)
        lots = Table(counts, np.diff(law.cdf((counts + 0.5) * lot_size), prepend=0).clip(0))
    elif lot_size > 1:
        lots = Table(np.floor(law.values / lot_size + 0.5), law.probabilities)
    else:
        return law
    if abs(lots.mean * lot_size - law.mean) > MOST_SHIFT_OF_MEAN * law.mean:
        raise ValueError(
            f"lot_size={lot_size} is too coarse: rounding to whole lots moves the mean of demand "
            f"from {law.mean:g} to {lots.mean * lot_size:g}, and may move it by at most "
            f"{MOST_SHIFT_OF_MEAN:.0%}"
        )
    return lots


def _require_whole(kind: str, values: Floats | None) -> None:
    if values is None:
        fault = f"kind {kind!r} is continuous"
    elif len(broken := values[values % 1 != 0]):
        fault = f"it can be {float(broken[0])!r}"
    else:
        return
    raise ValueError(
        f"demand must take whole values, but {fault}. Use kind 'poisson', 'negative_binomial' or "
        "whole numbers, or give a lot_size above 1, to which demand is then rounded"
    )


def chances_over(demand: Table, periods: int) -> Floats:
    """The chances that the demand of so many periods adds up to 0, 1, 2, ... lots."""
    one = np.bincount(demand.values.astype(int), demand.probabilities)
    size = (len(one) - 1) * periods + 1
    if periods > 1 and size > LONGEST_DIRECT_SUM:
        padded = 1 << size.bit_length()
        return np.fft.irfft(np.fft.rfft(one, padded) ** periods)[:size].clip(0)
    return np.asarray(functools.reduce(np.convolve, [one] * periods, np.ones(1)))


def fractile(chances: Floats, share: float) -> int:
    """The least stock that covers demand with a chance of `share`. A near tie counts as met."""
    return min(int(np.cumsum(chances).searchsorted(share - 1e-12)), len(chances) - 1)
