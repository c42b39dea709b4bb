"""Split a policy's regret by the kind of decision that caused it."""

import numpy as np

from procuregym.baselines.solution import Solution
from procuregym.envs.core.arrays import Flags, Floats
from procuregym.envs.core.fields import State
from procuregym.envs.core.problem import Problem, batch_size
from procuregym.scoring.report_families import family_of
from procuregym.scoring.trace import Trace

_STAGES = {
    "QuotaShipment": ("ordering", "shipping"),
    "OutwardProcessing": ("ordering", "shipping and making"),
    "SupplierCapacity": ("effort", "ordering"),
    "SignalSourcing": ("buying", "selling"),
}


def regret_by_kind(trace: Trace, solution: Solution) -> dict[str, float]:
    """Money lost per episode. The kinds add up to the trace's regret."""
    episodes = trace.episode[-1] + 1
    return {kind: float(lost.sum() / episodes) for kind, lost in _split(trace, solution).items()}


def _split(trace: Trace, solution: Solution) -> dict[str, Floats]:
    family, lost = family_of(solution.problem), trace.regret
    if family in _STAGES:
        first, second = _STAGES[family]
        return {first: lost * (trace.step % 2 == 0), second: lost * (trace.step % 2 == 1)}
    if family == "OrderOrWait":
        return _timing_and_quantity(trace, solution, np.ones(len(trace), bool))
    if family == "SecondOrder":
        in_season = trace.state.in_season
        return {"first order": lost * ~in_season} | _timing_and_quantity(trace, solution, in_season)

    (name, field), *others = solution.problem.decisions.fields.items()
    if others or field.size is not None or field.dtype is bool:
        return {"all decisions": lost}
    above = getattr(trace.decision, name) > getattr(solution.solver.decide(trace.state), name)
    label = name.replace("_", " ")
    return {f"{label} too low": lost * ~above, f"{label} too high": lost * above}


def _timing_and_quantity(trace: Trace, solution: Solution, rows: Flags) -> dict[str, Floats]:
    """An early order is charged for its timing what it would lose even with the best quantity."""
    lost, waits = trace.regret * rows, trace.decision.wait
    early = rows & ~waits & solution.solver.decide(trace.state).wait
    timing = np.zeros(len(trace))
    if early.any():
        state = trace.state[early]
        least = solution.solver.state_value(state) - _best_order_value(state, solution)
        timing[early] = np.minimum(least, lost[early])
    return {
        "ordering too early": timing,
        "waiting too long": lost * waits,
        "quantity": lost * ~waits - timing,
    }


def _best_order_value(state: State, solution: Solution) -> Floats:
    """The highest Q* of ordering now. Solvers give no quantity where they wait, so search."""
    problem, count = Problem(solution.problem.model), batch_size(state)

    def value(size: Floats) -> Floats:
        decision = problem.decision_of(state, np.column_stack([np.ones(count), size]))
        return solution.solver.action_value(state, decision)

    best, reach = np.zeros(count), 1.0
    for points in (33, 9, 9, 9):
        sizes = best + np.linspace(-reach, reach, points)[:, None]
        best = sizes[np.argmax([value(size) for size in sizes], axis=0), np.arange(count)]
        reach *= 2 / (points - 1)
    return value(best)
