"""The heuristics of SignalSourcing. Each is the optimum of a simpler model, run in the true one."""

import functools
from collections.abc import Callable, Iterable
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
from procuregym.envs.signal_sourcing.model import SignalSourcing
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters, Supplier

# By name, how to plan a heuristic, and the models that this solves.
Plans = dict[str, tuple[Callable[[], Decide], Iterable[SignalSourcingParameters]]]


def heuristics(model: SignalSourcing) -> dict[str, Decide]:
    """Each is planned at its first decision. One whose model is too large to solve is left out."""
    p = model.parameters
    if p.has_separate_costs:
        plans: Plans = {"expected_fraction": (lambda: expected_fraction(model), [pooled(p)])}
    else:
        plans = _extended_plans(p) if p.is_extended else _base_plans(p)
    return {
        name: _on_first_use(plan)
        for name, (plan, models) in plans.items()
        if all(map(_is_solvable, models))
    }


def _base_plans(p: SignalSourcingParameters) -> Plans:
    stationary = _with(p, suppliers=tuple(map(_stationary, p.suppliers)))
    mean = _with(p, suppliers=tuple(map(_mean, p.suppliers)))
    no_discretion = _with(p, discretionary_selling=False)
    alone = [_only(p, i) for i in range(len(p.suppliers))]
    one_period = _one_period_models(stationary)
    return {
        "stationary_forecast": (lambda: _plan(stationary)[1], [stationary]),
        "mean_forecast": (lambda: _plan(mean)[1], [mean]),
        "accept_every_order": (lambda: _plan(no_discretion)[1], [no_discretion]),
        "single_sourcing": (lambda: _best_alone(alone), alone),
        "myopic": (lambda: _myopic(stationary, *one_period), one_period),
    }


def _extended_plans(p: SignalSourcingParameters) -> Plans:
    """The two heuristics whose simpler models keep the extensions."""

    def optimum(simpler: SignalSourcingParameters) -> Decide:
        return choose_solver(SignalSourcing(simpler)).decide

    stationary = _with(p, suppliers=tuple(map(_stationary, p.suppliers)))
    no_discretion = _with(p, discretionary_selling=False)
    return {
        "stationary_forecast": (lambda: optimum(stationary), [stationary]),
        "accept_every_order": (lambda: optimum(no_discretion), [no_discretion]),
    }


def _on_first_use(plan: Callable[[], Decide]) -> Decide:
    planned = functools.cache(plan)
    return lambda state: planned()(state)


def _is_solvable(p: SignalSourcingParameters) -> bool:
    try:
        require_solvable(p)
    except UnsolvableError:
        return False
    return True


def _plan(p: SignalSourcingParameters) -> tuple[float, LevelPolicy]:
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


def _only(p: SignalSourcingParameters, kept: int) -> SignalSourcingParameters:
    """The others stay in the list, with no capacity, so that decisions keep their shape."""
    suppliers = [_without_signals(p.suppliers[kept], [0], [1])] * len(p.suppliers)
    suppliers[kept] = p.suppliers[kept]
    return _with(p, suppliers=tuple(suppliers))


def _best_alone(alone: list[SignalSourcingParameters]) -> LevelPolicy:
    values, policies = zip(*map(_plan, alone), strict=True)
    best = int(np.argmax(values))
    policy: LevelPolicy = policies[best]
    policy.base_stocks[..., np.arange(len(alone)) != best] = -np.inf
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
        planned = _plan(model)[1]
        policy.base_stocks[periods] = planned.base_stocks
        policy.rationing_levels[periods] = planned.rationing_levels
    return policy
