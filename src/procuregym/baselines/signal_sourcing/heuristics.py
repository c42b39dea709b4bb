"""The heuristics of SignalSourcing. Each is the optimum of a simpler model, run in the true one."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from procuregym.baselines.policy import Decide
from procuregym.baselines.signal_sourcing.extensions import choose_solver, require_solvable
from procuregym.baselines.signal_sourcing.fractions import expected_fraction, pooled
from procuregym.baselines.signal_sourcing.grid import grid_for
from procuregym.baselines.signal_sourcing.induction import solve_backwards, value_at_reset
from procuregym.baselines.signal_sourcing.solver import LevelPolicy
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.signal_sourcing.model import SignalSourcing
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters
from procuregym.envs.signal_sourcing.parties import Supplier

# By name, how to plan a heuristic, and the models that this solves.
Plans = dict[str, tuple[Callable[[], Decide], Iterable[SignalSourcingParameters]]]


def heuristics(model: SignalSourcing) -> dict[str, Decide]:
    """Each is planned at its first decision. One whose model is too large to solve is left out."""
    p = model.parameters
    if p.has_accounts:
        plans = _account_plans(model)
    else:
        plans = _extended_plans(p) if p.is_extended else _base_plans(p)
    return {
        name: PlannedOnFirstUse(planner)
        for name, (planner, models) in plans.items()
        if all(map(_is_solvable, models))
    }


class PlannedOnFirstUse:
    def __init__(self, planner: Callable[[], Decide]) -> None:
        self._planner = planner

    @cached_property
    def planned(self) -> Decide:
        return self._planner()

    def __call__(self, state: State) -> Decision:
        return self.planned(state)


def forecast(p: SignalSourcingParameters, heuristic: str) -> SignalSourcingParameters:
    """The model on which the paper's SF or MF plans."""
    simplify = {"stationary_forecast": _stationary, "mean_forecast": _mean}[heuristic]
    return _with(p, suppliers=tuple(map(simplify, p.suppliers)))


def _base_plans(p: SignalSourcingParameters) -> Plans:
    stationary, mean = (forecast(p, name) for name in ("stationary_forecast", "mean_forecast"))
    no_discretion = _with(p, discretionary_selling=False)
    alone = [_with(p, suppliers=(supplier,)) for supplier in p.suppliers]
    one_period = _one_period_models(stationary)
    return {
        "stationary_forecast": (partial(_levels, stationary), [stationary]),
        "mean_forecast": (partial(_levels, mean), [mean]),
        "accept_every_order": (partial(_levels, no_discretion), [no_discretion]),
        "single_sourcing": (partial(_best_alone, p, alone), alone),
        "myopic": (partial(_myopic, stationary, *one_period), one_period),
    }


def _extended_plans(p: SignalSourcingParameters) -> Plans:
    """The two heuristics whose simpler models keep the extensions."""
    stationary = forecast(p, "stationary_forecast")
    no_discretion = _with(p, discretionary_selling=False)
    return {
        "stationary_forecast": (partial(_optimum, stationary), [stationary]),
        "accept_every_order": (partial(_optimum, no_discretion), [no_discretion]),
    }


def _account_plans(model: SignalSourcing) -> Plans:
    p = model.parameters
    plans: Plans = {"expected_fraction": (partial(expected_fraction, model), [pooled(p)])}
    if p.pays_on_delivery:
        prepaid = pooled(_with(p, payment="on_acceptance"))
        plans["as_if_prepaid"] = partial(_optimum, prepaid), [prepaid]
    return plans


def _optimum(p: SignalSourcingParameters) -> Decide:
    return choose_solver(SignalSourcing(p)).decide


def _levels(p: SignalSourcingParameters) -> LevelPolicy:
    return plan(p)[1]


def _is_solvable(p: SignalSourcingParameters) -> bool:
    try:
        require_solvable(p)
    except UnsolvableError:
        return False
    return True


def plan(p: SignalSourcingParameters) -> tuple[float, LevelPolicy]:
    """A model's optimal value and policy, without the tables that V* and Q* need."""
    grid, policy = grid_for(p), LevelPolicy(p)
    for period in solve_backwards(p, grid):
        policy.record(period)
    return value_at_reset(p, grid, period), policy


def _with(p: SignalSourcingParameters, **changes: Any) -> SignalSourcingParameters:
    return p.model_copy(update=changes)


def _without_signals(
    supplier: Supplier, capacities: Iterable[float], chances: Iterable[float]
) -> Supplier:
    return supplier.model_copy(
        update={
            "capacities": tuple(capacities),
            "signal_transition": ((1.0,),),
            "capacity_given_signal": (tuple(chances),),
        }
    )


def _long_run_chances(supplier: Supplier) -> Floats:
    return np.asarray(supplier.steady_state() @ np.array(supplier.capacity_given_signal))


def _stationary(supplier: Supplier) -> Supplier:
    if supplier.yield_given_signal is not None:
        chances = supplier.steady_state() @ np.array(supplier.yield_given_signal)
        supplier = supplier.model_copy(update={"yield_given_signal": (tuple(chances),)})
    return _without_signals(supplier, supplier.capacities, _long_run_chances(supplier))


def _mean(supplier: Supplier) -> Supplier:
    mean = float(_long_run_chances(supplier) @ supplier.capacities)
    return _without_signals(supplier, [mean], [1])


def _best_alone(p: SignalSourcingParameters, alone: list[SignalSourcingParameters]) -> LevelPolicy:
    """The others stay in the list, unused, so that decisions keep their shape."""
    best = int(np.argmax([plan(model)[0] for model in alone]))
    suppliers = [_without_signals(p.suppliers[best], [0], [1])] * len(alone)
    suppliers[best] = p.suppliers[best]
    policy, planned = LevelPolicy(_with(p, suppliers=tuple(suppliers))), _levels(alone[best])
    policy.base_stocks[:] = -np.inf
    policy.base_stocks[..., best] = planned.base_stocks[..., 0]
    policy.rationing_levels = planned.rationing_levels
    return policy


def _one_period_models(
    p: SignalSourcingParameters,
) -> tuple[SignalSourcingParameters, SignalSourcingParameters]:
    """An ordinary period and the last one.

    After the first, stock is worth the cheapest unit cost and a backlog costs the dearest.
    """
    # Starting from the highest stock makes the grid reach every base stock that can matter.
    highest = p.initial_inventory + p.periods * sum(max(each.capacities) for each in p.suppliers)
    last = _with(p, periods=1, initial_inventory=highest)
    costs = [supplier.unit_cost for supplier in p.suppliers]
    ordinary = _with(
        last,
        holding_cost=p.holding_cost - p.discount * min(costs),
        backlog_cost=p.backlog_cost + p.discount * max(costs),
        terminal_backlog_cost=0,
    )
    return ordinary, last


def _myopic(
    p: SignalSourcingParameters, ordinary: SignalSourcingParameters, last: SignalSourcingParameters
) -> LevelPolicy:
    policy = LevelPolicy(p)
    for periods, model in ((slice(-1), ordinary), (slice(-1, None), last)):
        planned = _levels(model)
        policy.base_stocks[periods] = planned.base_stocks
        policy.rationing_levels[periods] = planned.rationing_levels
    return policy
