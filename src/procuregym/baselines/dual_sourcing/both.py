"""The optimum of DualSourcing where an express order can pay. Quantities are in lots.

The table has a row for each list of regular orders that are due after the express lead time, and a
column for each position from 0 to the ceiling. A position below 0 needs no column: an express order
best lifts it to 0 or more, so each lot below costs the express price.
"""

from typing import NamedTuple

import numpy as np

from procuregym.baselines.stocking.iteration import iterate, readable, require_within
from procuregym.baselines.stocking.newsvendor import Mismatch
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import compiled
from procuregym.envs.dual_sourcing.model import DualSourcing
from procuregym.envs.stocking.demand import chances_over

MOST_STATES = 25_000_000
MOST_TERMS = 400_000_000  # in one sweep
REMEDY = "lead times that differ by less"


class Terms(NamedTuple):
    """An instance as the sweep needs it."""

    order_choices: int
    regular_level: int
    express_level: int
    regular_cost: float
    express_cost: float
    demands: Array
    chances: Floats
    on_order: Array
    """The sum of each row's orders."""
    rewards: Floats
    """Of the period in which an express order arrives, by express position, from the lowest."""


class BothSuppliers:
    """Relative value iteration. Its values leave out the periods that no order can still reach."""

    method = (
        "Relative value iteration on the position within the express lead time and the regular "
        "orders beyond it; the error is the last span."
    )

    def __init__(self, model: DualSourcing) -> None:
        p, demand, choices = model.parameters, model.lots_demanded, model.most_lots + 1
        self.model = model
        shape = choices ** (p.head_start - 1), model.ceiling_lots + 1
        self.states = shape[0] * shape[1]
        require_within("DualSourcing", self.states, MOST_STATES, "{} states", REMEDY)
        work = self.states * len(demand.values) + shape[0] * model.regular_level**2 // 2
        size = f"{readable(self.states)} states with {{}} outcomes to weigh"
        require_within("DualSourcing", work, MOST_TERMS, size, REMEDY)

        self.digits = choices ** np.arange(p.head_start - 1)
        on_order = (np.arange(shape[0])[:, None] // self.digits % choices).sum(axis=1)
        lead_demand = chances_over(demand, p.express_lead_time + 1)
        self.mismatch = Mismatch(
            lead_demand, p.holding_cost * p.lot_size, p.backlog_cost * p.lot_size
        )
        t = self.terms = Terms(
            choices,
            model.regular_level,
            model.express_level,
            p.regular_cost * p.lot_size,
            p.express_cost * p.lot_size,
            demand.values.astype(np.int64),
            demand.probabilities,
            on_order,
            -self.mismatch(np.arange(-on_order[-1], shape[1])),
        )
        self.expected, best = np.empty(shape), np.empty(shape)
        self.orders = np.empty((*shape, 2), np.int32)

        def sweep(values: Floats) -> Floats:
            _expect(t, values.reshape(shape), self.expected)
            _choose(t, self.expected, best, self.orders)
            return best.ravel()

        _, self.gain, self.error = iterate(sweep, self.states, work)

    def _rows(self, later: Array) -> Array:
        return np.asarray(np.minimum(later, self.model.most_lots) @ self.digits)

    def decide(self, position: Array, later: Array) -> tuple[Array, Array]:
        """The regular and the express order, given the orders due after the express lead time."""
        regular, express = self.orders[self._rows(later), position.clip(0)].T
        return regular, express + np.maximum(-position, 0)

    def worth(self, position: Array, later: Array, regular: Array) -> Floats:
        """The relative value after an express order up to `position`, without any purchase."""
        rows = self._rows(np.column_stack([later, regular])[:, 1:])
        raised = np.minimum(position + regular, self.model.ceiling_lots)
        future = self.expected[rows, raised.clip(0)] + self.terms.express_cost * raised.clip(
            None, 0
        )
        return np.asarray(future - self.mismatch(position - later.sum(axis=1)) - self.gain)


@compiled
def _expect(t: Terms, values: Floats, expected: Floats) -> None:
    """Average the values over demand, for each position before it."""
    columns, reach = values.shape[1], t.demands[-1]
    extended = np.empty(reach + columns)
    for row in range(len(values)):
        for below in range(reach):
            extended[below] = values[row, 0] - t.express_cost * (reach - below)
        inside, into = extended[reach:], expected[row]
        for position in range(columns):
            inside[position], into[position] = values[row, position], 0.0
        for k in range(len(t.demands)):
            after, chance = extended[reach - t.demands[k] :], t.chances[k]
            for position in range(columns):
                into[position] += chance * after[position]


@compiled
def _choose(t: Terms, expected: Floats, best: Floats, orders: Array) -> None:
    """Find each state's best orders. One more express lot leads to the next column's best."""
    rows, columns = expected.shape
    stride = rows // t.order_choices  # 0 if a regular order joins the express position at once
    for row in range(rows):
        shifted, rewards = row // t.order_choices, t.rewards[t.on_order[-1] - t.on_order[row] :]
        for position in range(columns - 1, -1, -1):
            value, regular, express = expected[shifted, position], 0, 0
            for order in range(1, t.regular_level - position + 1):
                tried = expected[shifted + order * stride, position + order]
                if tried - t.regular_cost * order > value:
                    value, regular = tried - t.regular_cost * order, order
            value += rewards[position]
            if position - t.on_order[row] < t.express_level:
                tried = best[row, position + 1] - t.express_cost
                if tried > value:
                    value, regular = tried, orders[row, position + 1, 0]
                    express = orders[row, position + 1, 1] + 1
            best[row, position] = value
            orders[row, position, 0], orders[row, position, 1] = regular, express
