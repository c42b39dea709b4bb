"""Backward induction on the accounts.

Values are concave, so along the net the base model's ranking still holds, whatever is done on the
other axes. For each amount that the patient class asks or the cheap supplier offers, that party's
best move is a running maximum, and the ranked parties' margins are read off the result. Their
expectation is then one convolution, as in the base model.

Arrays of values have the axes: combination of signals, cheap stock, patient backlog, net.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from procuregym.baselines.signal_sourcing.accounts.axes import CHEAP, NET, PATIENT, Accounts
from procuregym.baselines.signal_sourcing.accounts.lattice import Lattice
from procuregym.baselines.signal_sourcing.grid import signal_combinations, signals_by_row
from procuregym.baselines.signal_sourcing.induction import (
    after_capacity,
    after_demand,
    before_signals,
    running_sum,
)
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.jit import Function, kernel
from procuregym.envs.distributions.laws import Law, Table


class Period(NamedTuple):
    number: int
    before_buying: Floats
    """By the signals of the period before."""
    after_buying: Floats
    after_accepting: Floats
    after_delivering: Floats


def solve_backwards(accounts: Accounts, lattice: Lattice) -> Iterator[Period]:
    """The periods, from the last to the first, each in its own money."""
    p, shapes = accounts.parameters, lattice.shapes()[:, [CHEAP, PATIENT, NET]]
    future = np.zeros((signal_combinations(p), *shapes[-1]))
    for t in reversed(range(p.periods)):
        after_delivering = future
        after_delivering -= _carrying_cost(accounts, lattice, t)
        after_accepting = after_delivering.copy()
        _deliver(after_accepting, int(-lattice.low[t, NET]))
        after_buying = _sell(accounts, after_accepting, lattice.step)
        before_buying = _buy(accounts, after_buying, lattice.step)
        yield Period(t, before_buying, after_buying, after_accepting, after_delivering)
        if t > 0:
            (cheap, patient, net), first = shapes[t - 1], lattice.low[t - 1] - lattice.low[t]
            future = p.discount * before_buying[:, :cheap, :patient, first[NET] : first[NET] + net]


def _carrying_cost(accounts: Accounts, lattice: Lattice, t: int) -> Floats:
    held, owed = accounts.carrying_costs(t)
    net, cheap, patient = (
        lattice.step * np.arange(low, high + 1)
        for low, high in zip(lattice.low[t], lattice.high[t], strict=True)
    )
    of_net = np.maximum(held.max() * net, -owed.max() * net)
    return np.asarray(held.min() * cheap[:, None, None] + owed.min() * patient[:, None] + of_net)


@kernel
def _deliver(values: Floats, zero: int) -> None:
    """Turn the values after delivery into those before it. `zero` is the place of no net."""
    rows, cheap_size, patient_size, net_size = values.shape
    for row in range(rows):
        for cheap in range(cheap_size):
            for patient in range(patient_size):
                line = values[row, cheap, patient]
                if cheap:
                    for net in range(zero):
                        line[net] = values[row, cheap - 1, patient, net + 1]
                    if patient:
                        line[zero] = max(line[zero], values[row, cheap - 1, patient - 1, zero])
                if patient:
                    for net in range(zero + 1, net_size):
                        line[net] = max(line[net], values[row, cheap, patient - 1, net - 1])


def _sell(accounts: Accounts, after_accepting: Floats, step: float) -> Floats:
    p = accounts.parameters
    revenues = step * np.array([customers.revenue for customers in p.classes])
    side_revenue = 0.0 if accounts.patient is None else revenues[accounts.patient]
    values = np.empty_like(after_accepting)
    for row, signals in enumerate(signals_by_row(p)[:, len(p.suppliers) :]):
        laws = [customers.laws()[s] for customers, s in zip(p.classes, signals, strict=True)]
        rejecting_all = np.dot([c.rejection_cost for c in p.classes], [law.mean for law in laws])
        side_law = None if accounts.patient is None else laws[accounts.patient]
        chances = _chances(side_law, step, values.shape[2])
        for cheap, plane in enumerate(after_accepting[row]):
            best, margins = _with_side_party(
                plane,
                chances,
                side_revenue,
                revenues[accounts.classes],
                -1,
                p.discretionary_selling,
            )
            gain = np.zeros_like(plane)
            for j, margin in zip(accounts.classes[::-1], margins[::-1], strict=True):
                earned = running_sum(margin)
                gain = earned + after_demand(gain - earned, laws[j], step)
            values[row, cheap] = best + gain - rejecting_all
    return values


def _buy(accounts: Accounts, after_buying: Floats, step: float) -> Floats:
    p = accounts.parameters
    costs = step * np.array([supplier.unit_cost for supplier in p.suppliers])
    rows, size = after_buying.shape[:2]
    # The cheap supplier's capacity follows from its last signal, so each of those has its own pass.
    passes = [(np.ones(rows, bool), _chances(None, step, size), 0.0)]
    if accounts.cheap is not None:
        supplier, last = p.suppliers[accounts.cheap], signals_by_row(p)[:, accounts.cheap]
        passes = [
            (
                last == s,
                _chances(Table(supplier.capacities, row), step, size),
                costs[accounts.cheap],
            )
            for s, row in enumerate(supplier.capacity_given_signal)
        ]
    values = np.empty_like(after_buying)
    for patient in range(after_buying.shape[2]):
        for chosen, chances, side_cost in passes:
            parts = [
                _with_side_party(plane, chances, -side_cost, -costs[accounts.suppliers], 1, True)
                for plane in after_buying[:, :, patient]
            ]
            best, margins = (np.stack(each, axis=-3) for each in zip(*parts, strict=True))
            gain = np.zeros_like(best)
            for i, margin in zip(accounts.suppliers[::-1], margins[::-1], strict=True):
                earned = before_signals(p, running_sum(margin))
                gain = after_capacity(p, i, gain + earned, step) - earned
            values[chosen, :, patient] = (before_signals(p, best) + gain)[chosen]
    return values


def _chances(law: Law | None, step: float, size: int) -> Floats:
    """Of 0, 1, 2 and more steps, up to `size`. An amount between two is shared by them."""
    if law is None:
        return np.ones(1)
    reach = min(size, math.ceil(law.bounds()[1] / step))
    passing = -np.diff(law.excess(step * np.arange(reach + 1))) / step
    chances = -np.diff(passing, prepend=1, append=0)
    if isinstance(law, Table):  # what rounding leaves between its values would cost a pass each
        chances[np.abs(chances) < 1e-15] = 0
    return chances


def _with_side_party(
    plane: Floats, chances: Floats, side_cash: float, cash: Floats, direction: int, optional: bool
) -> tuple[Floats, Floats]:
    """The expected values once the side party has moved down the plane's rows, and by ranked party,
    the expected gain from moving over each stretch of the net, in this direction. Cash is by step.
    """
    size, width = plane.shape
    beyond = np.arange(1, len(chances))[:, None] * (plane[-1] - plane[max(size - 2, 0)])
    longer = np.concatenate([plane, plane[-1] + beyond])
    best, margins = np.zeros((size, width)), np.zeros((len(cash), size, width - 1))
    least = 0.0 if optional else -math.inf
    _accumulate(longer, chances, side_cash, cash, direction, least, np.empty(width), best, margins)
    return best, margins


def _vector_kernel(function: Function) -> Function:
    """For loops that meet no NaN, so that their maxima can use vector instructions."""
    return kernel(function, fastmath={"nnan", "nsz", "contract"})


@_vector_kernel
def _accumulate(
    plane: Floats,
    chances: Floats,
    side_cash: float,
    cash: Floats,
    direction: int,
    least: float,
    line: Floats,
    best: Floats,
    margins: Floats,
) -> None:
    width = len(line)
    for side in range(len(best)):
        for amount in range(len(chances)):
            moved, chance = plane[side + amount], chances[amount]
            if amount == 0 or least < 0:
                for k in range(width):
                    line[k] = moved[k] + amount * side_cash
            else:
                for k in range(width):
                    line[k] = max(line[k], moved[k] + amount * side_cash)
            if chance != 0:
                total = best[side]
                for k in range(width):
                    total[k] += chance * line[k]
                for party in range(len(cash)):
                    total, own = margins[party, side], cash[party]
                    for k in range(width - 1):
                        total[k] += chance * max(own + direction * (line[k + 1] - line[k]), least)
