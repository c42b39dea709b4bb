"""Correlated class demands (Gao et al., section 4.1), by a Gaussian copula with one factor.

Each class has a standard normal score, and its demand is the quantile of its own law at that
score. The scores share one factor, so that every pair has the correlation `demand_correlation`.
"""

import math

import numpy as np
from scipy import special

from procuregym.envs.core.arrays import Floats
from procuregym.envs.distributions.laws import Law, Table
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters

# A continuous law's quantiles are joined by straight lines at these scores, and are level beyond.
SCORES = np.linspace(-7.5, 7.5, 15 * 256 + 1)
UNREACHED = 40.0


def loadings(p: SignalSourcingParameters) -> Floats:
    """The weight of the shared factor in each class's score."""
    weights = np.full(len(p.classes), math.sqrt(abs(p.demand_correlation)))
    weights[1:] *= np.sign(p.demand_correlation)
    return weights


def demand_by_score(law: Law) -> Floats:
    """The corners of that curve, as rows of a score and a demand. A table's curve is stairs."""
    if isinstance(law, Table):
        jumps = np.clip(special.ndtri(law.cdf(law.values[:-1])), -UNREACHED, UNREACHED)
        scores, demands = np.repeat(jumps, 2), np.repeat(law.values, 2)
    else:
        scores, demands = SCORES, np.pad(law.quantile(special.ndtr(SCORES)), 1, mode="edge")
    return np.column_stack([[-UNREACHED, *scores, UNREACHED], demands])
