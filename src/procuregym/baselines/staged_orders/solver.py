"""The optimum of StagedOrders.

Demand is served in the sequence of the orders, so what the past orders will earn does not depend
on later ones, and has a closed form. What later orders add is proportional to the forecast, and
depends only on the epoch, the orders left and the cover: the quantity ordered over the forecast.
"""

import itertools
from typing import Any

import numpy as np

from procuregym.baselines.order_or_wait.solver import lognormal_sales
from procuregym.baselines.solver import Solver, UnsolvableError
from procuregym.baselines.staged_orders.induction import CoverGrid, single_order_solver
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.staged_orders.model import StagedOrders

CELLS = 8_192
MAX_STAGES = 3_000
"""Epochs times orders. Each pair keeps two rows of the grid."""


class StagedOrdersSolver(Solver):
    """`error` holds up to the first forecast, and grows in proportion to a larger one.

    Tables are by epoch, orders left and cover.
    """

    method = "Backward induction on the epoch, the orders left and a grid of ordered / forecast."

    def __init__(self, model: StagedOrders, cells: int = CELLS) -> None:
        p = self.parameters = model.parameters
        if (stages := (p.periods + 1) * p.usable_orders) > MAX_STAGES:
            raise UnsolvableError(
                f"periods={p.periods} with max_orders={p.max_orders} makes {stages:,} pairs of an "
                f"epoch and an order, and the solver takes at most {MAX_STAGES:,}"
            )
        self.single = single_order_solver(p)
        self.grid = CoverGrid(self.single, cells)
        self.wait_values, self.targets, self.value_by_orders = self._induction(self.grid)
        self.value = float(self.value_by_orders[-1])
        self._tie = self.single.error / p.demand_mean
        self.error = self._grid_error(CoverGrid(self.single, cells // 2)) + self.single.error

    def _induction(self, grid: CoverGrid) -> tuple[Array, Array, Array]:
        """Tabulate waiting's value and the best order; give the value with 0, 1, ... orders."""
        p = self.parameters
        shape = p.periods + 1, p.usable_orders + 1, len(grid.covers)
        waiting, targets = np.zeros(shape), np.zeros(shape)
        for epoch in range(p.periods, -1, -1):
            targets[epoch, 1:], ordering = grid.best_orders(epoch, waiting[epoch, :-1])
            values = np.maximum(ordering, waiting[epoch, 1:])
            if epoch:
                waiting[epoch - 1, 1:] = grid.before_revision(values)
        return waiting, targets, p.demand_mean * np.append(0, values[:, 0])

    def _grid_error(self, coarse: CoverGrid) -> float:
        """Twice the most that halving the grid changes: at a kink the error is of first order."""
        table, _, value_by_orders = self._induction(coarse)
        largest = 0.0
        for pair in itertools.product(*map(range, table.shape[:2])):
            rough = np.interp(self.grid.covers, coarse.covers, table[pair])
            largest = max(largest, np.abs(rough - self.wait_values[pair]).max())
        at_the_start = np.abs(value_by_orders - self.value_by_orders).max()
        return 2 * float(max(largest * self.parameters.demand_mean, at_the_start))

    def _past_orders(self, state: State) -> Array:
        """The expected settlement of the orders so far, whose purchase is already paid."""
        single, epochs, forecast = self.single, state.order_epochs, state.forecast[:, None]
        covers = np.cumsum(state.order_sizes, axis=1) / forecast
        sold_up_to = forecast * lognormal_sales(covers, single.log_sd[state.epoch, None])
        sales = single.gain_if_sold[epochs] * np.diff(sold_up_to, prepend=0)
        if_unsold = self.parameters.unit_cost - single.loss_if_unsold[epochs]
        return np.asarray((sales + if_unsold * state.order_sizes).sum(axis=1))

    def _waiting(self, epoch: Array, orders_left: Array, cover: Array) -> Array:
        return self.grid.interpolate(self.wait_values, (epoch, orders_left), cover)

    def _ordering(self, epoch: Array, orders_left: Array, cover: Array, target: Array) -> Array:
        margin = self.grid.margin(epoch, target) - self.grid.margin(epoch, cover)
        return np.asarray(margin + self._waiting(epoch, np.maximum(orders_left - 1, 0), target))

    def _best_target(self, epoch: Array, orders_left: Array, cover: Array) -> Array:
        """The cover that the best order reaches. A cell's own peak may lie below the cover."""
        cell = self.grid.cell_of(cover)
        here, beyond = (self.targets[epoch, orders_left, c] for c in (cell, cell + 1))
        return np.asarray(np.maximum(np.where(here > cover, here, beyond), cover))

    def order_up_to(self, epoch: Array, orders_left: Array, cover: Array) -> Array:
        """Give the cover after the optimal decision. It equals `cover` where it is best to wait."""
        place = epoch, orders_left, cover
        target = self._best_target(*place)
        orders = self._ordering(*place, target) > self._waiting(*place) + self._tie
        return np.where(orders, target, cover)

    def decide(self, state: State) -> Decision:
        added = self.order_up_to(state.epoch, state.orders_left, state.cover) - state.cover
        return Decision(wait=added == 0, quantity=added * state.forecast)

    def cost_of_ordering(self, state: State) -> Array:
        """Give the least regret of any order that is placed now."""
        place = state.epoch, state.orders_left, state.cover
        best = self._ordering(*place, self._best_target(*place))
        ordering = np.maximum(best, self._ordering(*place, state.cover))
        return np.asarray(state.forecast * np.maximum(self._waiting(*place) - ordering, 0))

    def state_value(self, state: State) -> Array:
        place = state.epoch, state.orders_left, state.cover
        later = np.maximum(self._ordering(*place, self._best_target(*place)), self._waiting(*place))
        return np.asarray(self._past_orders(state) + state.forecast * later)

    def action_value(self, state: State, decision: Decision) -> Array:
        place = state.epoch, state.orders_left, state.cover
        ordering = self._ordering(*place, state.cover + decision.quantity / state.forecast)
        later = np.where(decision.wait, self._waiting(*place), ordering)
        return np.asarray(self._past_orders(state) + state.forecast * later)

    def order_regions(self, epoch: int, orders_left: int) -> list[dict[str, float]]:
        """List the ranges of cover in which it is best to order, as finely as the grid can."""
        covers = self.grid.covers[: self.grid.cells_worth_ordering(epoch) + 1]
        targets = self.order_up_to(np.array(epoch), np.array(orders_left), covers)
        orders = targets > covers
        # A range also ends where the target jumps, by more than the grid could explain.
        jumps = orders[1:] & (np.diff(targets) > 10 * self.grid.step * targets[1:])
        edges = [0, *(np.flatnonzero(np.diff(orders) | jumps) + 1), len(covers) - 1]
        return [
            {
                "cover_from": float(covers[first]),
                "cover_below": float(min(covers[end], targets[first])),
                "order_up_to": float(targets[first]),
            }
            for first, end in itertools.pairwise(edges)
            if orders[first]
        ]

    def worth_of_orders(self) -> list[dict[str, Any]]:
        """List the optimal value with 1, 2, ... orders, and what the last of them adds."""
        return [
            {"orders": orders, "value": value, "gain": value - fewer}
            for orders, (fewer, value) in enumerate(
                itertools.pairwise(self.value_by_orders.tolist()), start=1
            )
        ]

    def summary(self) -> dict[str, Any]:
        """The first order's time and its size per unit of forecast never depend on the forecast."""
        p, times = self.parameters, self.single.times
        epochs = np.arange(p.periods + 1)
        first_sizes = self.order_up_to(epochs, np.array(p.usable_orders), np.zeros(len(epochs)))
        first = int(np.argmax(first_sizes > 0))
        return {
            "first_order_time": float(times[first]) if first_sizes[first] else None,
            "first_order_epoch": first if first_sizes[first] else None,
            "first_quantity_per_forecast": float(first_sizes[first]),
            "by_orders": self.worth_of_orders(),
            "order_regions": [
                {"orders_left": left, "epoch": epoch, "time": float(times[epoch]), **region}
                for left in range(p.usable_orders, 0, -1)
                for epoch in range(p.usable_orders - left, p.periods + 1)
                for region in self.order_regions(epoch, left)
            ],
        }
