"""Random draws inside a kernel.

Every episode has its own SplitMix64 stream, found from (seed, lane, episode) alone. So a scenario
does not depend on what any lane did before, on the number of lanes, or on NumPy's version. NumPy's
generators cannot be re-keyed inside a kernel, which is why the samplers are written out here.
"""

import math

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function

STRIDE = np.uint64(0x9E3779B97F4A7C15)

# A packed law is [kind, floor, first parameter, second parameter], then a table's guide and rows.
NORMAL, UNIFORM, WEIBULL, GAMMA, LOGNORMAL, TABLE = range(6)
_HEADER = 4


def _ziggurat_edges() -> Floats:
    """Right edges of 256 layers of equal area under the bell curve (Marsaglia and Tsang, 2000)."""
    tail_start, area = 3.6541528853610088, 4.92867323399e-3
    edges = [area / math.exp(-(tail_start**2) / 2), tail_start]
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_STEPS = _EDGES * 2.0**-52  # a word's top 53 bits, with their sign, count steps across a layer
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@lane_function
def scramble(word: np.uint64) -> np.uint64:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@lane_function
def _next_word(stream: Stream) -> np.uint64:
    stream[0] += STRIDE
    return scramble(stream[0])


@lane_function
def uniform(stream: Stream) -> float:
    """A draw strictly between 0 and 1."""
    return (float(np.int64(_next_word(stream) >> np.uint64(12))) + 0.5) * 2.0**-52


@lane_function
def normal(stream: Stream) -> float:
    """A standard normal draw, by the ziggurat method."""
    while True:
        word = _next_word(stream)
        layer = np.int64(word & np.uint64(255))
        x: float = (np.int64(word) >> 11) * _STEPS[layer]
        if abs(x) < _EDGES[layer + 1]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log(uniform(stream)) / _EDGES[1]
                if -2 * math.log(uniform(stream)) > beyond * beyond:
                    return math.copysign(_EDGES[1] + beyond, x)
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-x * x / 2):
            return x


@lane_function
def gamma(shape: float, stream: Stream) -> float:
    """A gamma draw of scale one, by Marsaglia and Tsang's rejection method."""
    shrink = 1.0
    if shape < 1:
        shrink = uniform(stream) ** (1 / shape)
        shape += 1
    mode = shape - 1 / 3
    while True:
        z = normal(stream)
        cube = (1 + z / math.sqrt(9 * mode)) ** 3
        if cube > 0 and math.log(uniform(stream)) < z * z / 2 + mode * (1 - cube + math.log(cube)):
            return mode * cube * shrink


@lane_function
def choose(cumulative: Floats, stream: Stream) -> int:
    """An index drawn from a short list of cumulative probabilities."""
    u = uniform(stream)
    index = 0
    for k in range(len(cumulative) - 1):
        index += cumulative[k] < u
    return index


@lane_function
def draw(law: Floats, stream: Stream) -> float:
    """A draw from a law, as `Law.packed` or a row of `pack` gives it."""
    kind, floor, first, second = law[0], law[1], law[2], law[3]
    value: float
    if kind == TABLE:
        u = uniform(stream)
        place = int(law[_HEADER + int(u * first)])
        while law[place] < u:
            place += 2
        value = law[place + 1]
    elif kind == UNIFORM:
        value = first + (second - first) * uniform(stream)
    elif kind == WEIBULL:
        value = -math.log(uniform(stream))
        value = second * (value if first == 1 else math.exp(math.log(value) / first))
    elif kind == GAMMA:
        value = second * gamma(first, stream)
    else:
        value = first + second * normal(stream)
        if kind == LOGNORMAL:
            value = math.exp(value)
    return value if value > floor else float(floor)


def pack_parametric(kind: int, first: float, second: float) -> Floats:
    return np.array([kind, -np.inf, first, second])


def pack_table(values: Floats, cumulative: Floats) -> Floats:
    """Pack a table with a guide to where each search starts, so a draw takes constant time."""
    cells = len(values) + 100  # so fine that a short table's search nearly always ends at once
    guide = _HEADER + cells + 2 * np.searchsorted(cumulative, np.arange(cells) / cells)
    rows = np.column_stack([cumulative, values]).ravel()
    return np.concatenate([pack_parametric(TABLE, cells, 0), guide, rows])


def with_floor(packed: Floats, floor: float) -> Floats:
    return np.concatenate([packed[:1], [floor], packed[2:]])
