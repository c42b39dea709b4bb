"""The Bayes-optimal policy of SupplierLearning.

With Beta priors the counts of deliveries and failures say all that is known, so they are the
state. With two uncertain suppliers there are about T⁵ / 20 states in T periods. Where those do not
fit in memory, every few periods' values are kept, and a state's own are recomputed from the next
of these. Either way the sums are exact.
"""

from typing import Any

import numpy as np

from procuregym.baselines.solver import Solver, UnsolvableError
from procuregym.baselines.supplier_learning.induction import (
    NUMBER,
    Records,
    Tables,
    look_ahead,
    record_counts,
    record_number,
    records_of,
    step_back,
)
from procuregym.baselines.supplier_learning.period import (
    ASKS,
    BOTH,
    FIRST,
    SECOND,
    Period,
    choice_of,
)
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.supplier_learning.model import SupplierLearning

MAX_STATES = 600_000_000
MOST_KEPT = 110_000_000
"""Values that stay in memory, at 8 bytes each."""


class SupplierLearningSolver(Solver):
    method = "Exact backward induction on each supplier's counts of deliveries and failures."

    def __init__(self, model: SupplierLearning, most_kept: int = MOST_KEPT) -> None:
        p = self.parameters = model.parameters
        counts0, counts1 = (record_counts(each, p.periods)[:-1] for each in p.suppliers)
        states = np.cumsum(counts0 * counts1.astype(float))
        if states[-1] > MAX_STATES:
            raise UnsolvableError(
                f"periods={p.periods} makes {states[-1]:,.0f} states, and the solver takes at most "
                f"{MAX_STATES:,}. With these suppliers that is {(states <= MAX_STATES).sum()} "
                "periods; a supplier with prior_strength=None adds no states"
            )
        self.stride = int(np.ceil(states[-1] / most_kept))
        self.period = Period(model)
        self.tables = _tables(self.period, *(records_of(each, p.periods) for each in p.suppliers))
        self.layers = self._induction()
        self.value = float(self.layers[0][0, 0])
        self.error = 1e-15 * (p.periods + 100) * model.money_scale  # rounding only

    def _induction(self) -> dict[int, Floats]:
        """Give the layers of period 0 and of every `stride`-th period before the end."""
        periods, t = self.parameters.periods, self.tables
        layer = np.zeros((t.first.counts[-1], t.second.counts[-1]))
        layers = {periods: np.zeros((0, 0))}
        for period in reversed(range(periods)):
            rows, columns = t.first.counts[period], t.second.counts[period]
            step_back(t, layer, np.arange(rows, dtype=NUMBER), np.arange(columns, dtype=NUMBER))
            if period == 0 or (periods - period) % self.stride == 0:
                layers[period] = layer[:rows, :columns].copy()
        return layers

    def choice_values(self, state: State) -> Floats:
        """Give Q* of asking neither supplier, the first, the second and both, each for the best
        quantities."""
        p, t = self.parameters, self.tables
        periods = np.minimum(state.period, p.periods - 1)
        records = [
            record_number(supplier, periods, state.deliveries[:, k], state.failures[:, k])
            for k, supplier in enumerate(p.suppliers)
        ]
        values = np.empty((len(periods), len(ASKS)))
        for period in np.unique(periods).tolist():
            depth, rows = (p.periods - period - 1) % self.stride + 1, periods == period
            roots = np.column_stack([each[rows] for each in records])
            shape = t.first.counts[depth], t.second.counts[depth]
            scratch = np.empty(shape), np.empty((2, max(shape)), NUMBER)
            found = np.empty((len(roots), len(ASKS)))
            look_ahead(t, self.layers[period + depth], depth, roots, *scratch, found)
            values[rows] = found
        return values

    def decide(self, state: State) -> Decision:
        choices = self.choice_values(state).argmax(axis=1)
        return Decision(orders=self.period.orders_for(state.delivery_chances, choices))

    def state_value(self, state: State) -> Array:
        return np.asarray(self.choice_values(state).max(axis=1))

    def cost_of_amounts(self, state: State, decision: Decision) -> Floats:
        """Give what the orders lose against the best ones from the same suppliers."""
        period, chances = self.period, state.delivery_chances
        best = period.orders_for(chances, choice_of(decision.orders))
        return period.profit(chances, best) - period.profit(chances, decision.orders)

    def action_value(self, state: State, decision: Decision) -> Array:
        choices = choice_of(decision.orders)
        at_best = self.choice_values(state)[np.arange(len(choices)), choices]
        return np.asarray(at_best - self.cost_of_amounts(state, decision))

    def summary(self) -> dict[str, Any]:
        p, untried = self.parameters, np.zeros((1, 2), int)
        chances = np.array([[each.reliability for each in p.suppliers]], float)
        start = State(
            period=np.zeros(1, int), deliveries=untried, failures=untried, delivery_chances=chances
        )
        greedy = self.period.best_orders(chances)
        without_learning = p.periods * float(self.period.profit(chances, greedy)[0])
        names = "neither", "supplier_0", "supplier_1", "both"
        return {
            "first_orders": self.decide(start).orders[0].tolist(),
            "first_orders_if_greedy": greedy[0].tolist(),
            "value_if_first_asking": dict(
                zip(names, self.choice_values(start)[0].tolist(), strict=True)
            ),
            "value_without_learning": without_learning,
            "value_of_learning": self.value - without_learning,
        }


def _tables(period: Period, first: Records, second: Records) -> Tables:
    def alone(records: Records, choice: int) -> Floats:
        return period.best_for(np.column_stack([records.chances] * 2), choice)[1]

    from_both = np.empty((len(first.chances), len(second.chances)))
    blocks = min(len(from_both), 1 + from_both.size // 2**16)
    for rows in np.array_split(np.arange(len(from_both)), blocks):
        pairs = np.stack(np.broadcast_arrays(first.chances[rows, None], second.chances), axis=-1)
        from_both[rows] = period.best_for(pairs.reshape(-1, 2), BOTH)[1].reshape(len(rows), -1)
    from_neither = float(period.terms.revenues[0])
    return Tables(
        first, second, from_neither, alone(first, FIRST), alone(second, SECOND), from_both
    )
