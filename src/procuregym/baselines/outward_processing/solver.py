"""The optimum of OutwardProcessing.

Direct: once the forecast is revised, a unit of supply costs a mix of home production and forgone
LCC salvage while the stock lasts, and the full home cost after that. Each cost has its newsvendor
level, and the best supply is what the stock supports, held between the two (Theorem 32).

So the stock matters just when demand's last shock lies between the two levels' safety factors.
That makes the expected profit of an order, (4.28), a moment of a bivariate normal law, in closed
form and with demand cut at zero. The order is the root of its derivative, (4.29).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

from procuregym.baselines.solver import Solver
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.distributions.kinds import Normal
from procuregym.envs.distributions.laws import Normal as NormalLaw
from procuregym.envs.outward_processing.model import OutwardProcessing
from procuregym.envs.outward_processing.parameters import OutwardProcessingParameters
from procuregym.envs.trade_quota import ORDERING

# Stand-ins for zero and infinity as standard scores. The formulas are continuous there.
_TINY, _FAR = 1e-100, 40.0
_STANDARD = NormalLaw(0.0, 1.0)


def choose_solver(model: OutwardProcessing) -> "DirectSolver | IndirectSolver":
    return DirectSolver(model) if model.constants.direct else IndirectSolver(model)


def fractile_at(p: OutwardProcessingParameters, unit_cost: float) -> float:
    """The newsvendor's chance of meeting demand: 0 if no sale pays, 1 if even surplus does."""
    return min(max((p.sale_value - unit_cost) / p.sale_gain, 0.0), 1.0)


def _rounding(model: OutwardProcessing) -> float:
    return 1e-12 * model.money_scale * model.constants.order_limit / model.demand.mean


class IndirectSolver(Solver):
    method = "Closed form: a newsvendor at the blended cost."

    def __init__(self, model: OutwardProcessing) -> None:
        p = self.parameters = model.parameters
        self.demand = model.demand
        fractile = fractile_at(p, p.blended_cost)
        best = float(self.demand.quantile(fractile)) if fractile else 0.0  # (4.19)
        self.order = min(best, model.constants.order_limit)
        self.value = float(self._profit(self.order))
        self.error = _rounding(model)

    def _profit(self, order: ArrayLike) -> Array:
        """The thesis's (4.18)."""
        p = self.parameters
        margin = p.sale_gain * self.demand.capped_mean(order)
        margin -= (p.blended_cost - p.home_salvage) * np.asarray(order)
        return np.asarray(margin - p.shortage_cost * self.demand.mean)

    def decide(self, state: State) -> Decision:
        return Decision(order=np.full(len(state.stage), self.order))

    def state_value(self, state: State) -> Array:
        return np.full(len(state.stage), self.value)

    def action_value(self, state: State, decision: Decision) -> Array:
        return self._profit(decision.order)

    def summary(self) -> dict[str, Any]:
        cost = self.parameters.blended_cost
        return {"strategy": "indirect", "order": self.order, "blended_cost": cost}


class DirectSolver(Solver):
    """Demand before its cut is X = forecast + residual_sd * N, with N standard normal.

    The `cover` of a stock is the supply at which all of it may be shipped.
    """

    method = (
        "Closed form: two newsvendor levels after the revision, a bivariate normal moment before "
        "it, and a root search for the order."
    )

    def __init__(self, model: OutwardProcessing) -> None:
        p = self.parameters = model.parameters
        self.constants, self.mean_demand = model.constants, model.demand.mean
        self.residual = Normal(mean=0, sd=self.constants.residual_sd).law()

        # The share of the supply that it pays to import, stock permitting.
        self.imported = 1 - p.home_share if p.lcc_salvage < p.home_cost else 0.0
        self.cover_per_unit = 1 / self.imported if self.imported else 0.0
        mixed_cost = p.home_cost - self.imported * (p.home_cost - p.lcc_salvage)
        # The safety factors of Theorem 32's k_L and k_H, which may be infinite.
        self.low_factor = float(ndtri(fractile_at(p, p.home_cost)))
        self.high_factor = float(ndtri(fractile_at(p, mixed_cost)))
        surplus_gain = max(p.home_salvage - mixed_cost, 0.0) * self.cover_per_unit
        self.overage = p.lcc_cost - p.lcc_salvage - surplus_gain

        self.order = self._best_order()
        self.value = float(self._order_profit(self.order))
        self.error = _rounding(model)

    def _tail(self, level: ArrayLike, factor: float) -> tuple[Array, Array]:
        """P(X > level, N < factor) and E[X - level; X > level, N < factor]."""
        p = self.parameters
        revealed = p.lead_time_gain / p.lead_time
        rho, tau = math.sqrt(1 - revealed), max(math.sqrt(revealed), _TINY)
        headroom, sd = p.demand_mean - np.asarray(level), max(p.demand_sd, _TINY)
        d, z = np.clip(headroom / sd, -_FAR, _FAR), min(max(factor, -_FAR), _FAR)
        chance = _bivariate_cdf(d, z, -rho, tau)
        moment = _STANDARD.pdf(d) * ndtr((z + rho * d) / tau)
        moment -= rho * _STANDARD.pdf(z) * ndtr((d + rho * z) / tau)
        return chance, headroom * chance + p.demand_sd * moment

    def _order_profit(self, order: ArrayLike) -> Array:
        p, order = self.parameters, np.asarray(order)
        cover = order * self.cover_per_unit
        with_ample_stock = self._tail(0.0, self.high_factor)[1]
        forgone = self._tail(cover, self.high_factor)[1] - self._tail(cover, self.low_factor)[1]
        margin = p.sale_gain * (with_ample_stock - forgone) - self.overage * order
        return np.asarray(margin - p.shortage_cost * self.mean_demand)

    def _best_order(self) -> float:
        def slope(order: float) -> float:
            cover = order * self.cover_per_unit
            binds = self._tail(cover, self.high_factor)[0] - self._tail(cover, self.low_factor)[0]
            return float(self.parameters.sale_gain * self.cover_per_unit * binds - self.overage)

        limit = self.constants.order_limit
        if slope(0.0) <= 0:
            return 0.0
        if slope(limit) >= 0:  # surplus costs less than the rounding of a sale
            return limit
        tolerance = 1e-15 * self.imported * self.mean_demand
        return float(brentq(slope, 0.0, limit, xtol=tolerance, maxiter=500))

    def _safety_stock(self, factor: float) -> float:
        return factor if math.isinf(factor) else factor * self.constants.residual_sd

    def best_supply(self, stock: Array, forecast: ArrayLike) -> tuple[Array, Array]:
        """Home production and the shipment, by Theorem 32."""
        low = np.maximum(np.add(forecast, self._safety_stock(self.low_factor)), 0)
        high = np.add(forecast, self._safety_stock(self.high_factor))
        supply = np.maximum(low, np.minimum(stock * self.cover_per_unit, high))
        shipment = np.minimum(stock, self.imported * supply)
        return supply - shipment, shipment

    def _season_profit(self, state: State, home: Array, shipment: Array) -> Array:
        """The thesis's (4.21)."""
        p, supply = self.parameters, home + shipment
        demand = self.residual.excess(-state.forecast)
        sold = demand - self.residual.excess(supply - state.forecast)
        salvage = p.home_salvage * supply + p.lcc_salvage * (state.lcc_stock - shipment)
        costs = p.home_cost * home + p.shortage_cost * demand
        return np.asarray(p.sale_gain * sold + salvage - costs)

    def decide(self, state: State) -> Decision:
        return decision_for(state, self.order, *self.best_supply(state.lcc_stock, state.forecast))

    def state_value(self, state: State) -> Array:
        values, rows = np.full(len(state.stage), self.value), state.stage != ORDERING
        later = state[rows]
        best = self.best_supply(later.lcc_stock, later.forecast)
        values[rows] = self._season_profit(later, *best)
        return values

    def action_value(self, state: State, decision: Decision) -> Array:
        values, rows = np.empty(len(state.stage)), state.stage != ORDERING
        chosen = decision.home_production[rows], decision.shipment[rows]
        values[rows] = self._season_profit(state[rows], *chosen)
        # There is one first state, so most policies place one order in every lane.
        orders, lanes = np.unique(decision.order[~rows], return_inverse=True)
        values[~rows] = self._order_profit(orders)[lanes]
        return values

    def _expected_level(self, factor: float, cap: float) -> float:
        """The mean of a newsvendor level over the revised forecast, held between 0 and a cap."""
        if math.isinf(factor):
            return cap if factor > 0 else 0.0
        level = self.parameters.demand_mean + self._safety_stock(factor)
        revision = Normal(mean=0, sd=self.constants.revision_sd).law()
        beyond = revision.excess(cap - level) if math.isfinite(cap) else 0.0
        return float(revision.excess(-level) - beyond)

    def summary(self) -> dict[str, Any]:
        cover = self.order * self.cover_per_unit
        with_imports = self._expected_level(self.high_factor, cover)
        top_up = self._expected_level(self.low_factor, math.inf)
        top_up -= self._expected_level(self.low_factor, cover)
        low, high = map(self._safety_stock, (self.low_factor, self.high_factor))
        return {
            "strategy": "direct",
            "order": self.order,
            "expected_shipment": self.imported * with_imports,
            "expected_home_production": (1 - self.imported) * with_imports + top_up,
            "ship_in_part_below_forecast": cover - high if cover and math.isfinite(high) else None,
            "top_up_at_home_above_forecast": cover - low if math.isfinite(low) else None,
        }


def _bivariate_cdf(x: Array, y: float, rho: float, tau: float) -> Array:
    """P(U <= x, V <= y) for standard normals of correlation rho, with tau = sqrt(1 - rho²).

    By Owen's T function, which unlike `scipy.stats` takes whole arrays and a correlation of ±1.
    """
    x, y = np.where(np.abs(x) < _TINY, _TINY, x), y or _TINY
    wedges = owens_t(x, (y - rho * x) / (x * tau)) + owens_t(y, (x - rho * y) / (y * tau))
    return np.asarray((ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges)


def decision_for(state: State, order: float, home: Array, shipment: Array) -> Decision:
    ordering = state.stage == ORDERING
    return Decision(order=order * ordering, home_production=home * ~ordering, shipment=shipment)
