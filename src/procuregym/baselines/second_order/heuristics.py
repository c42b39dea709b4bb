"""The heuristics of SecondOrder."""

import numpy as np

from procuregym.baselines.policy import Decide
from procuregym.baselines.second_order.costs import Plan
from procuregym.baselines.second_order.solver import SecondOrderSolver, decision_for
from procuregym.baselines.solution import solver_for
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.second_order.model import SecondOrder


def heuristics(model: SecondOrder) -> dict[str, Decide]:
    """Three ways to time the second order, each with the first order that suits it best."""
    p, best = model.parameters, solver_for(model)
    assert isinstance(best, SecondOrderSolver)
    costs = best.costs

    def timed(state: State, plan: Plan, orders: Array) -> Decision:
        waits = (~orders & (state.period < p.last_chance)) | (state.period < p.first_chance)
        return decision_for(state, plan.first_order, waits, costs.best_position(best.place(state)))

    fixed = best.fixed_periods
    period = p.order_period or min(fixed, key=lambda period: fixed[period].cost)
    at_stock_out = costs.best_plan(costs.of_timing(lambda t, *_: costs.demand.columns(t) <= 0))
    empty = 0 if model.whole_units else 1e-6 * model.season_mean  # but for rounding
    single = costs.single_order()

    def newsvendor(state: State) -> Decision:
        waits = state.period < p.first_chance
        return decision_for(state, single.first_order, waits, np.maximum(state.inventory, 0))

    rules: dict[str, Decide] = {
        "best_fixed_period": lambda state: timed(state, fixed[period], state.period >= period),
        "newsvendor": newsvendor,
        "order_at_stock_out": lambda state: timed(state, at_stock_out, state.inventory <= empty),
    }
    if p.learns:
        known_rate = SecondOrder(p.model_copy(update={"rate_cv": 0.0}))
        rules["no_learning"] = SecondOrderSolver(known_rate).decide
    return rules
