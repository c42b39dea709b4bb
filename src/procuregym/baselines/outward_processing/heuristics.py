"""The heuristics of OutwardProcessing."""

from procuregym.baselines.outward_processing.solver import DirectSolver, choose_solver, decision_for
from procuregym.baselines.policy import Decide
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.outward_processing.model import OutwardProcessing


def heuristics(model: OutwardProcessing) -> dict[str, Decide]:
    """`home_only` and `mean_demand` err only in their order, and then use the revision well."""
    p = model.parameters

    def supposing(**changes: float) -> OutwardProcessing:
        return OutwardProcessing(p.model_copy(update=changes))

    without_risk = choose_solver(supposing(demand_sd=0.0))
    if p.strategy == "indirect":
        return {"mean_demand": without_risk.decide}

    best, static = DirectSolver(model), DirectSolver(supposing(lead_time_gain=0.0))

    def ordering(order: float) -> Decide:
        return lambda s: decision_for(s, order, *best.best_supply(s.lcc_stock, s.forecast))

    def ignore_revision(state: State) -> Decision:
        return decision_for(
            state, static.order, *static.best_supply(state.lcc_stock, p.demand_mean)
        )

    return {
        "ignore_revision": ignore_revision,
        "home_only": ordering(0.0),
        "mean_demand": ordering(without_risk.order),
    }
