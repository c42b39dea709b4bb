"""Draw a quota price that is correlated with demand, by a Gaussian copula.

Two correlated standard normal scores are drawn, and each law gives its quantile at its score. So
both keep their own distributions. Wang (2007) raises the question in §4.5 and gives no model.
"""

import math

import numpy as np
from scipy import special

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.sampling import normal
from procuregym.envs.distributions.laws import Law, Table

LARGEST_SCORE = 7.9  # the chance of a larger one is 1e-15
NODES = 4097  # enough for cubics to give a continuous law's quantiles to about ten digits


def pack_by_score(law: Law) -> Floats:
    """A law, before its cut at zero, as `value_at` reads it.

    First comes the number of atoms. The scores at which they end and their values follow, or, if
    there are none, the quantiles at evenly spaced scores.
    """
    if isinstance(law, Table):
        return np.concatenate([[len(law.values)], special.ndtri(law.cdf(law.values)), law.values])
    scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, NODES)
    return np.append(0.0, law.quantile(special.ndtr(scores)))


@lane_function
def value_at(packed: Floats, score: float) -> float:
    """The law's quantile at a normal score, cut at zero."""
    atoms = int(packed[0])
    value = _atom_at(packed[1:], atoms, score) if atoms else _cubic_at(packed[1:], score)
    return max(value, 0.0)


@lane_function
def _atom_at(table: Floats, atoms: int, score: float) -> float:
    low, high = 0, atoms - 1
    while low < high:
        middle = (low + high) // 2
        if table[middle] < score:
            low = middle + 1
        else:
            high = middle
    return float(table[atoms + low])


@lane_function
def _cubic_at(nodes: Floats, score: float) -> float:
    """Lagrange's cubic through the four nearest nodes."""
    place = min(max((score / LARGEST_SCORE + 1) * (NODES - 1) / 2, 1.0), NODES - 3.0)
    k, t = int(place), place - int(place)
    inner = (nodes[k] * (1 - t) + nodes[k + 1] * t) * (1 + t) * (2 - t) / 2
    outer = (nodes[k - 1] * (2 - t) + nodes[k + 2] * (1 + t)) * t * (1 - t) / 6
    return float(inner - outer)


@lane_function
def draw_pair(
    first: Floats, second: Floats, correlation: float, stream: Stream
) -> tuple[float, float]:
    """The second draw does not depend on the correlation, so one seed compares like with like."""
    shared, own = normal(stream), normal(stream)
    score = correlation * shared + math.sqrt(1 - correlation**2) * own
    return value_at(first, score), value_at(second, shared)
