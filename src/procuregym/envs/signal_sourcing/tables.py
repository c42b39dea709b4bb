"""Short tables of chances, laid out for quick draws.

A signal picks the table of the next signal, so each draw waits for the one before it. Counting
thresholds makes that wait shorter than the general `draw` does, and gives the same outcome.
"""

import functools
from collections.abc import Sequence

import numpy as np

from procuregym.envs.core.arrays import Floats, Stream
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.sampling import uniform
from procuregym.envs.distributions.laws import Law, Table
from procuregym.envs.signal_sourcing.chains import Matrix, steady_state

# The most numbers in the rows of one array of tables, which are all as wide as the widest.
MAX_ENTRIES = 100_000_000
# So many thresholds are counted without a branch. A row has at least one more.
COUNTED = 2


@lane_function
def pick_index(tables: Floats, row: int, stream: Stream) -> int:
    """A row holds pairs of a cumulative chance and a value. Draw the number of a pair."""
    u, at = uniform(stream), np.uint32(row)  # an unsigned index needs no check for wrapping
    if tables[at, 2 * COUNTED] < u:
        return pairs_below(tables, row, u)
    return int(tables[at, 0] < u) + int(tables[at, 2] < u)


@lane_function
def pairs_below(tables: Floats, row: int, limit: float) -> int:
    """How many of a row's pairs begin with less than the limit. The last one must not."""
    low, high = 0, tables.shape[1] // 2 - 1
    while low < high:
        middle = (low + high) // 2
        if tables[row, 2 * middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


@lane_function
def pick(tables: Floats, row: int, stream: Stream) -> float:
    return float(tables[np.uint32(row), np.uint32(2 * pick_index(tables, row, stream) + 1)])


def value_row(values: Sequence[float], chances: Sequence[float]) -> Floats:
    table = Table(values, chances)
    return np.column_stack([table.cdf(table.values), table.values]).ravel()


def signal_row(chances: Sequence[float] | Floats) -> Floats:
    """Every signal has a pair, even without a chance, so that `pick_index` draws the signal."""
    signals = np.arange(len(chances))
    return np.column_stack([Table(signals, chances).cdf(signals), signals]).ravel()


@functools.lru_cache(maxsize=16)
def supply_tables(suppliers: tuple[tuple[Matrix, tuple[float, ...], Matrix], ...]) -> Floats:
    """For each supplier its steady state, then by signal the next capacity and the next signal."""
    rows = []
    for transition, capacities, capacity_given_signal in suppliers:
        rows.append(signal_row(steady_state(transition)))
        for of_capacity, of_signal in zip(capacity_given_signal, transition, strict=True):
            rows += [value_row(capacities, of_capacity), signal_row(of_signal)]
    return stack(rows, "capacities and signals")


def demand_tables(laws: Sequence[Law]) -> Floats:
    """Rows for the general `draw`."""
    packed, entries = [], 0
    for law in laws:
        packed.append(law.packed())
        entries = max(entries, len(laws) * len(packed[-1]))
        _require_room(entries, "demands")
    return stack(packed, "demands")


def stack(rows: Sequence[Floats], what: str) -> Floats:
    """Short rows are filled with a number that no draw passes."""
    width = max(2 * COUNTED + 2, *map(len, rows))
    _require_room(len(rows) * width, what)
    tables = np.full((len(rows), width), 1e9)
    for k, row in enumerate(rows):
        tables[k, : len(row)] = row
    return tables


def _require_room(entries: int, what: str) -> None:
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"the tables of these {what} need {entries:,} numbers, and the limit is "
            f"{MAX_ENTRIES:,}; use fewer distinct values, suppliers or classes"
        )
