"""The optimum of SupplierCapacity.

The orders solve the thesis's (3.14), inside a global search over the efforts.
"""

from typing import Any

import numpy as np

from procuregym.baselines.solver import Solver
from procuregym.baselines.supplier_capacity.orders import Ordering
from procuregym.baselines.supplier_capacity.plans import (
    BOTH,
    STRATEGIES,
    Plan,
    best_plan,
    strategy_plan,
)
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.supplier_capacity.dynamics import ORDERING
from procuregym.envs.supplier_capacity.model import SupplierCapacity

SEARCH_TOLERANCE = 1e-7  # as a share of the model's money scale


class SupplierCapacitySolver(Solver):
    method = "Orders from the first-order conditions, inside a global search over the efforts."

    def __init__(self, model: SupplierCapacity) -> None:
        self.count = len(model.parameters.suppliers)
        self.ordering = Ordering(model)
        self.plan = best_plan(self.ordering, improves=BOTH, buys_from=BOTH)
        self.value = self.plan.profit
        self.error = self.ordering.error + SEARCH_TOLERANCE * model.money_scale

    def decide(self, state: State) -> Decision:
        return follow_plan(self.ordering, self.plan, state)

    def state_value(self, state: State) -> Array:
        values, rows = np.full(len(state.stage), self.value), state.stage == ORDERING
        values[rows] = self.ordering.best_profit(_two_columns(state.capabilities, rows, 1))
        return values

    def action_value(self, state: State, decision: Decision) -> Array:
        values, rows = np.empty(len(state.stage)), state.stage == ORDERING
        values[rows] = self.ordering.profit(
            _two_columns(state.capabilities, rows, 1), _two_columns(decision.orders, rows, 0)
        )
        values[~rows] = self.ordering.expected_profit(_two_columns(decision.efforts, ~rows, 0))
        return values

    def summary(self) -> dict[str, Any]:
        plans = {name: strategy_plan(self.ordering, name) for name in STRATEGIES}
        return {
            "efforts": list(self.plan.efforts[: self.count]),
            "by_outcome": [self._outcome_row(*outcome) for outcome in self.ordering.outcomes],
            "by_strategy": [
                {"strategy": name, "profit": plan.profit, **self._columns("effort", plan.efforts)}
                for name, plan in {**plans, "optimal": self.plan}.items()
            ],
        }

    def _outcome_row(self, succeeds: tuple[bool, ...], chance: float) -> dict[str, Any]:
        capabilities = 1 + np.log1p([self.plan.efforts]) * succeeds
        orders = self.ordering.best_orders(capabilities, self.plan.order_limits)[0].tolist()
        return {
            **self._columns("succeeds", succeeds),
            "probability": chance,
            **self._columns("order", orders),
        }

    def _columns(self, name: str, values: Any) -> dict[str, Any]:
        return {f"{name}_{i}": values[i] for i in range(self.count)}


def _two_columns(values: Floats, rows: Array, filler: float) -> Floats:
    """Some rows of a field, with a filler for the second supplier if there is none."""
    picked = values.compress(rows, axis=0)
    return picked if values.shape[1] == 2 else np.hstack([picked, np.full_like(picked, filler)])


def follow_plan(ordering: Ordering, plan: Plan, state: State) -> Decision:
    """Make the plan's efforts, then the best orders that it allows, given how they turned out."""
    ordering_now, count = (state.stage == ORDERING)[:, None], state.capabilities.shape[1]
    capabilities = _two_columns(state.capabilities, np.ones(len(state.stage), bool), 1)
    orders = ordering.best_orders(capabilities, plan.order_limits)
    return Decision(
        efforts=~ordering_now * plan.efforts[:count], orders=ordering_now * orders[:, :count]
    )
