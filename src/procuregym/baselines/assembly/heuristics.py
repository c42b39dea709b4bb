"""The heuristics of Assembly."""

import numpy as np

from procuregym.baselines.assembly.solver import CELLS, Stage, backward_pass, without_updates
from procuregym.baselines.policy import Decide
from procuregym.envs.assembly.model import Assembly
from procuregym.envs.core.fields import Decision, State


def heuristics(model: Assembly) -> dict[str, Decide]:
    """Ignore the updates (Proposition 4), ignore the risk, or fail to follow up the first order."""
    model = Assembly(model.parameters.net())
    costs = model.parameters.unit_costs

    def same_for_all(stage: Stage) -> Decide:
        order = max(model.constants.first_forecast + stage.cushion, 0.0)
        return lambda state: Decision(quantity=np.minimum(order, state.smallest_order))

    def mean_demand(state: State) -> Decision:
        return Decision(quantity=np.clip(state.forecast, 0, state.smallest_order))

    return {
        "no_updating": same_for_all(without_updates(model)),
        "mean_demand": mean_demand,
        "equal_orders": same_for_all(backward_pass(model, costs, CELLS)[0]),
    }
