"""Backward induction over what is known of two suppliers.

A supplier's *record* is its deliveries and failures. Records are numbered by their trials and then
their deliveries, so those that a period can hold come first, and a trial always leads to a higher
number. A supplier whose reliability is known has just one record. A *layer* is the table of V* in
one period, by the two records.
"""

from typing import NamedTuple

import numpy as np

from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import kernel, lane_function
from procuregym.envs.supplier_learning.parameters import Supplier

NUMBER = np.uint32
"""The type of a record's number. An unsigned index spares the loops a test of its sign."""


class Records(NamedTuple):
    """One supplier's records, by number."""

    chances: Floats
    after_failure: Array
    after_delivery: Array
    counts: Array
    """How many records each period can hold, up to and including the episode's end."""


def record_counts(supplier: Supplier, periods: int) -> Array:
    most_trials = np.arange(periods + 1, dtype=np.int64) * supplier.is_uncertain
    return (most_trials + 1) * (most_trials + 2) // 2


def records_of(supplier: Supplier, periods: int) -> Records:
    """List the records in which an order can still be placed."""
    learns = int(supplier.is_uncertain)
    trials, deliveries = np.tril_indices(periods if learns else 1)
    after_failure = (np.arange(len(trials)) + learns * (trials + 1)).astype(NUMBER)
    chances = supplier.delivery_chance(deliveries, trials - deliveries)
    return Records(chances, after_failure, after_failure + learns, record_counts(supplier, periods))


def record_number(supplier: Supplier, period: Array, deliveries: Array, failures: Array) -> Array:
    """Counts that the period cannot hold are cut, so that no table is read beyond its end."""
    trials = np.minimum(deliveries + failures, period)
    number = trials * (trials + 1) // 2 + np.minimum(deliveries, trials)
    return np.asarray(number * supplier.is_uncertain, np.int64)


class Tables(NamedTuple):
    """The two suppliers' records, and one period's best profit from each choice of suppliers."""

    first: Records
    second: Records
    from_neither: float
    from_first: Floats
    from_second: Floats
    from_both: Floats


@lane_function
def _choice_values(
    t: Tables, layer: Floats, row: int, column: int, record0: int, record1: int
) -> tuple[float, float, float, float]:
    """Q* of each choice of suppliers, with its best quantities. `layer` is the next period's.

    Rows and columns count from the layer's own corner, and the records from the episode's start.
    """
    chance0, chance1 = t.first.chances[record0], t.second.chances[record1]
    fails0, delivers0 = t.first.after_failure[row], t.first.after_delivery[row]
    fails1, delivers1 = t.second.after_failure[column], t.second.after_delivery[column]
    first = _mean(chance0, layer[delivers0, column], layer[fails0, column])
    second = _mean(chance1, layer[row, delivers1], layer[row, fails1])
    if_delivered = _mean(chance1, layer[delivers0, delivers1], layer[delivers0, fails1])
    if_failed = _mean(chance1, layer[fails0, delivers1], layer[fails0, fails1])
    return (
        t.from_neither + layer[row, column],
        t.from_first[record0] + first,
        t.from_second[record1] + second,
        t.from_both[record0, record1] + _mean(chance0, if_delivered, if_failed),
    )


@lane_function
def _mean(chance: float, if_delivered: float, if_failed: float) -> float:
    return if_failed + chance * (if_delivered - if_failed)


@kernel
def step_back(t: Tables, layer: Floats, records0: Array, records1: Array) -> None:
    """Turn a layer into the one before it. In place is safe, as no entry reads an earlier one."""
    for row in range(len(records0)):
        for column in range(len(records1)):
            values = _choice_values(t, layer, row, column, records0[row], records1[column])
            layer[row, column] = max(max(values[0], values[1]), max(values[2], values[3]))


@lane_function
def _list_descendants(records: Records, root: int, depth: int, found: Array) -> None:
    """List the records within `depth` trials of one, numbered as if it were the start."""
    found[0] = root
    for k in range(records.counts[depth - 1]):
        found[records.after_failure[k]] = records.after_failure[found[k]]
        found[records.after_delivery[k]] = records.after_delivery[found[k]]


@kernel
def look_ahead(
    t: Tables,
    kept: Floats,
    depth: int,
    roots: Array,
    layer: Floats,
    found: Array,
    values: Floats,
) -> None:
    """Fill in Q* of each choice at each pair of records, from the layer `depth` periods later.

    An empty `kept` stands for the episode's end. `layer` and `found` are scratch space.
    """
    counts0, counts1, found0, found1 = t.first.counts, t.second.counts, found[0], found[1]
    for k in range(len(roots)):
        _list_descendants(t.first, roots[k, 0], depth, found0)
        _list_descendants(t.second, roots[k, 1], depth, found1)
        for row in range(counts0[depth]):
            for column in range(counts1[depth]):
                layer[row, column] = kept[found0[row], found1[column]] if len(kept) else 0.0
        for ahead in range(depth - 1, 0, -1):
            step_back(t, layer, found0[: counts0[ahead]], found1[: counts1[ahead]])
        for choice, value in enumerate(_choice_values(t, layer, 0, 0, found0[0], found1[0])):
            values[k, choice] = value
