"""The optimum of SignalSourcing with the extensions of Gao et al.'s sections 8.2 and 8.3."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from procuregym.baselines.signal_sourcing import search, tiers
from procuregym.baselines.signal_sourcing.grid import (
    Grid,
    grid_for,
    signal_combinations,
    signals_by_row,
)
from procuregym.baselines.signal_sourcing.induction import Period, levels_for, solve_backwards
from procuregym.baselines.signal_sourcing.late import LateSupply, yield_levels
from procuregym.baselines.signal_sourcing.solver import LevelPolicy, SignalSourcingSolver
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.signal_sourcing.model import SignalSourcing
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters

# States times the outcomes that a search weighs in each, or times the combinations of known yields.
MAX_SEARCH_WORK, MAX_YIELD_WORK = 50_000_000, 1_000_000_000


def choose_solver(model: SignalSourcing) -> SignalSourcingSolver:
    p = model.parameters
    if not p.is_extended:
        return SignalSourcingSolver(model)
    require_solvable(p)
    return LateSolver(model) if p.has_late_supply else ExtendedSolver(model)


def require_solvable(p: SignalSourcingParameters) -> None:
    if p.has_separate_costs:
        raise UnsolvableError(
            "SignalSourcing with a supplier's own holding_cost or a class's own backlog_cost has "
            "no known optimum, only an upper bound"
        )
    late = "capacity_revealed" if p.has_late_capacities else "yield_revealed"
    if p.has_late_supply and len(p.suppliers) > 2:
        raise UnsolvableError(
            f"SignalSourcing with {late}='after_order' is solved for up to two suppliers, "
            f"not {len(p.suppliers)}"
        )
    grid = grid_for(p)
    work = signal_combinations(p) * sum(grid.sizes())
    if p.has_late_supply:
        work *= LateSupply(p, grid.step).work_per_state()
        cause, limit = f"{late}='after_order'", MAX_SEARCH_WORK
    else:
        work *= math.prod(len(supplier.yield_table()[0]) for supplier in p.suppliers)
        cause, limit = "these yields", MAX_YIELD_WORK
    if work > limit:
        raise UnsolvableError(
            f"SignalSourcing with {cause} needs {work:,} states times outcomes of supply, and the "
            f"limit is {limit:,}; use fewer periods, signals, capacities or yields"
        )


class TierPolicy(LevelPolicy):
    """A base stock for each offer and a rationing level for each tier, in rank order."""

    def __init__(self, p: SignalSourcingParameters, grid: Grid) -> None:
        super().__init__(p)
        self.grid, self.tiers = grid, tiers.ranked_tiers(p)
        self.offers = [] if p.has_late_supply else tiers.ranked_offers(p)
        self.base_stocks = np.empty((p.periods, signal_combinations(p), len(self.offers)))
        self.rationing_levels = np.empty((p.periods, signal_combinations(p), len(self.tiers)))

    def record(self, period: Period) -> None:
        t, stocks = period.number, self.grid.stocks(period.number)
        if self.offers:
            prices = [offer.price for offer in self.offers]
            self.base_stocks[t] = levels_for(period.after_buying, stocks, prices)
        revenues = [tier.revenue for tier in self.tiers]
        self.rationing_levels[t] = levels_for(period.after_selling, stocks, revenues)
        if not self.parameters.discretionary_selling:
            self.rationing_levels[t] = -np.inf

    def combination(self, state: State) -> Array:
        if self.parameters.has_demand_signals:
            state = State(signals=np.hstack([state.signals, state.demand_signals]))
        return super().combination(state)

    def __call__(self, state: State) -> Decision:
        p, row = self.parameters, (state.period, self.combination(state))
        orders, accepted = np.zeros_like(state.capacities), np.zeros_like(state.demands)
        stock = state.stock.copy()
        shown = [yield_levels(p, i, state) for i in range(len(p.suppliers)) if self.offers]
        for offer, level in zip(self.offers, self.base_stocks[row].T, strict=True):
            i = offer.supplier
            capacity = state.capacities[:, i] * (shown[i] == offer.level)
            ordered = np.clip((level - stock) / offer.good_share, 0, capacity)
            orders[:, i] += ordered
            stock += offer.good_share * ordered
        for tier, level in zip(self.tiers, self.rationing_levels[row].T, strict=True):
            taken = np.clip(stock - level, 0, tier.share_of(state.demands))
            accepted[:, tier.customers] += taken
            stock -= taken
        return Decision(orders=orders, accepted=np.minimum(accepted, state.demands))


class ExtendedSolver(SignalSourcingSolver):
    """For demand signals, convex rejection costs, and yields that are known when ordering."""

    policy: TierPolicy

    def _new_policy(self) -> TierPolicy:
        return TierPolicy(self.parameters, self.grid)

    def _periods(self, grid: Grid) -> Iterator[Period]:
        return solve_backwards(self.parameters, grid, tiers.sell, tiers.buy)

    def action_value(self, state: State, decision: Decision) -> Array:
        p, orders, accepted = self.parameters, decision.orders, decision.accepted
        received = orders * state.yields if p.has_yields and not p.has_late_yields else orders
        cash = accepted @ [customers.price for customers in p.classes]
        cash -= orders @ [supplier.unit_cost for supplier in p.suppliers]
        cash -= tiers.rejection_cost(p, state.demands - accepted)
        stock = state.stock + received.sum(axis=1) - accepted.sum(axis=1)
        return self._with_stock_left(state, cash, stock)

    def summary(self) -> dict[str, Any]:
        p, policy, m = self.parameters, self.policy, len(self.parameters.suppliers)
        names = [f"signal_{i}" for i in range(m)]
        names += [f"demand_signal_{j}" for j in range(len(p.classes)) if p.has_demand_signals]
        level_names = [
            f"base_stock_{i}" + (f"_yield_{level}" if p.suppliers[i].yields else "")
            for i, level, *_ in policy.offers
        ]
        level_names += [
            f"rationing_level_{j}" + (f"_step_{step}" if step else "")
            for j, step, *_ in policy.tiers
        ]
        levels = np.concatenate([policy.base_stocks, policy.rationing_levels], axis=2)
        rows = [
            {
                "period": period,
                **dict(zip(names, signals, strict=False)),
                **dict(sorted(zip(level_names, self._shown(levels[period, row]), strict=True))),
            }
            for period in range(p.periods)
            for row, signals in enumerate(signals_by_row(p).tolist())
        ]
        return {"exact": self.grid.exact, "stock_step": self.grid.step, "levels": rows}


class LateSolver(ExtendedSolver):
    """No base stocks describe the orders, so they are searched for in each state."""

    def __init__(self, model: SignalSourcing) -> None:
        super().__init__(model)
        p, step = self.parameters, self.grid.step
        self._supply = LateSupply(p, step)
        largest_order = max(max(supplier.capacities) for supplier in p.suppliers)
        miss = search.TOLERANCE * step + search.RELATIVE_TOLERANCE * largest_order
        # No unit can gain or lose more than this. Ten misses allow for one search within another.
        steepest = max(tier.revenue for tier in self.policy.tiers) + p.terminal_backlog_cost
        steepest += max(each.unit_cost for each in p.suppliers)
        steepest += p.periods * (p.holding_cost + p.backlog_cost)
        self.error += 10 * p.periods * miss * steepest
        self.method += " Orders are found by a search in each state."

    def _periods(self, grid: Grid) -> Iterator[Period]:
        buy = LateSupply(self.parameters, grid.step).buy
        return solve_backwards(self.parameters, grid, tiers.sell, buy)

    def decide(self, state: State) -> Decision:
        decision, buying = self.policy(state), state[~state.selling]
        orders = self._supply.best_orders(buying, self._values, self._where(buying, buying.stock))
        decision.orders[~state.selling] = np.minimum(orders, buying.capacities)
        return decision

    def action_value(self, state: State, decision: Decision) -> Array:
        values, buying = super().action_value(state, decision), state[~state.selling]
        orders: Floats = decision.orders[~state.selling]
        where = self._where(buying, buying.stock)
        expected = self._supply.order_values(buying, self._values, where, orders)
        values[~state.selling] = self._weights[buying.period] * expected
        return values
