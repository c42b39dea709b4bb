"""The ordering stage of SupplierCapacity, for any capabilities.

Arrays here always have two suppliers' columns. A lone supplier gets a partner with no capacity.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline
from scipy.special import roots_sh_legendre

from procuregym.baselines.solver import UnsolvableError
from procuregym.baselines.supplier_capacity import kernels
from procuregym.baselines.supplier_capacity.curves import FEWEST_NODES, Curve, curve_of
from procuregym.baselines.supplier_capacity.kernels import Pair
from procuregym.envs.core.arrays import Flags, Floats
from procuregym.envs.distributions.laws import Table
from procuregym.envs.supplier_capacity.model import SupplierCapacity
from procuregym.envs.supplier_capacity.parameters import Supplier

NODE_COUNTS = (FEWEST_NODES, 8, 12, 18, 28, 42)
# Tolerances, as shares of the model's money scale.
QUADRATURE_TOLERANCE = 1e-8
TABLE_TOLERANCE = 1e-7
TABLE_CELLS = 32
MAX_TERMS = 200_000
FEW_ROWS = 32


class Ordering:
    """Expected profit from the orders onwards, and the orders that maximise it."""

    def __init__(self, model: SupplierCapacity) -> None:
        p = model.parameters
        self.money_scale = model.money_scale
        first, second = (*p.suppliers, Supplier(capacity=0))[:2]
        self.losses = (*model.losses, Table([0.0], [1.0]))[:2]
        limits = [*model.order_limits.tolist(), 0.0]
        self.limits: Pair = limits[0], limits[1]
        self.top_capabilities = 1 + np.append(model.log_effort_limits, 1.0)[:2]
        self.effort_costs = np.array([first.effort_cost, second.effort_cost])
        self.outcomes = _outcomes(first.success_probability, second.success_probability)
        self._shortage_if_empty = p.shortage_cost * model.demand.mean

        # Twice what can matter, so that no end of a curve is mistaken for an atom.
        curves = (
            curve_of(self.losses[0], 2 * first.capacity * self.top_capabilities[0]),
            curve_of(self.losses[1], 2 * second.capacity * self.top_capabilities[1]),
            curve_of(model.demand, 2 * sum(self.limits) + 1),
        )
        # Demand is favoured for the closed form: it is not clipped, and so makes fewer kinks.
        nesting = _nesting(curves, (self.losses[0].sd, self.losses[1].sd, 2 * model.demand.sd))
        sale = p.price + p.shortage_cost
        upfronts = first.upfront_share * first.unit_cost, second.upfront_share * second.unit_cost
        self._market = kernels.Market(
            curves=curves,
            nesting=nesting,
            capacities=(first.capacity, second.capacity),
            margins=(sale - first.unit_cost + upfronts[0], sale - second.unit_cost + upfronts[1]),
            upfronts=upfronts,
            leftover_cost=sale - p.salvage,
            gauss=_gauss_rule(NODE_COUNTS[0]),
        )
        self._most_nodes = max(
            len(curve.pieces) + (len(curve.panel_edges) + 4) * NODE_COUNTS[-1] for curve in curves
        )
        rounding = 20 * kernels.ROUNDING * (sale + abs(p.salvage)) * sum(self._market.capacities)
        self.error = self._choose_gauss_rule() + TABLE_TOLERANCE * self.money_scale + rounding

    def _choose_gauss_rule(self) -> float:
        """Lengthen the rule until that stops mattering in a spread of states. Returns its error."""
        shares = np.outer(np.arange(1, 385), np.sqrt([2, 3, 5, 7])) % 1
        shares[::2, 2:] **= 3  # skewed demand bends most near zero, which small orders meet
        orders = np.minimum(1.1 * shares[:, 2:], 1) * self.limits
        rows = np.hstack([self.top_capabilities ** shares[:, :2] ** 2, orders])
        profits = self._profits(self._market, rows)
        for count in NODE_COUNTS[1:]:
            finer = self._market._replace(gauss=_gauss_rule(count))
            coarse, profits = profits, self._profits(finer, rows)
            change = float(np.abs(profits - coarse).max())
            if change <= QUADRATURE_TOLERANCE * self.money_scale:
                break
            self._market = finer
        return 10 * change  # other states may be worse than these

    def _profits(self, market: kernels.Market, rows: Floats) -> Floats:
        profits = np.empty(len(rows))
        kernels.fill_profits(market, rows, np.empty((2, self._most_nodes, 2)), profits)
        return profits - self._shortage_if_empty

    def optima(self, capabilities: Floats, limits: Pair) -> Floats:
        """Rows of the two best orders within the limits, and their profit."""
        best, scratch = np.empty((len(capabilities), 3)), np.empty((2, self._most_nodes, 2))
        kernels.fill_optima(self._market, limits, capabilities, scratch, best)
        best[:, 2] -= self._shortage_if_empty
        return best

    def profit(self, capabilities: Floats, orders: Floats) -> Floats:
        compute = functools.partial(self._profits, self._market)
        return _by_distinct_row(np.hstack([capabilities, orders]), compute, compute)

    def best_orders(self, capabilities: Floats, limits: Pair) -> Floats:
        compute = functools.partial(self.optima, limits=limits)
        return _by_distinct_row(capabilities, compute, compute)[:, :2]

    def best_profit(self, capabilities: Floats) -> Floats:
        return _by_distinct_row(capabilities, self._solved_profit, self._tabled_profit)

    def expected_profit(self, efforts: Floats) -> Floats:
        """(3.22): the best profit over the efforts' outcomes, less their cost."""

        def compute(efforts: Floats) -> Floats:
            profits, gains = -efforts @ self.effort_costs, np.log1p(efforts)
            for succeeds, chance in self.outcomes:
                profits += chance * self.best_profit(1 + gains * succeeds)
            return np.asarray(profits)

        return _by_distinct_row(efforts, compute, compute)

    def _solved_profit(self, capabilities: Floats) -> Floats:
        return self.optima(capabilities, self.limits)[:, 2]

    def _tabled_profit(self, capabilities: Floats) -> Floats:
        spline, unreliable = self._table
        places = np.log(capabilities) * (TABLE_CELLS / np.log(self.top_capabilities))
        profits: Floats = spline.ev(*places.T)
        rows = unreliable[*np.minimum(places.astype(int), TABLE_CELLS - 1).T]
        profits[rows] = self._solved_profit(capabilities[rows])
        return profits

    @functools.cached_property
    def _table(self) -> tuple[RectBivariateSpline, Flags]:
        """A spline of the best profit, and the cells in or next to which it fails a check."""

        def solved_on(places: Floats) -> Floats:
            grid = np.stack(np.meshgrid(places, places, indexing="ij"), axis=-1).reshape(-1, 2)
            profits = self._solved_profit(self.top_capabilities ** (grid / TABLE_CELLS))
            return profits.reshape(len(places), -1)

        knots = np.arange(TABLE_CELLS + 1.0)
        spline, middles = RectBivariateSpline(knots, knots, solved_on(knots)), knots[1:] - 0.5
        errors = np.abs(spline(middles, middles) - solved_on(middles))
        return spline, ndimage.maximum_filter(errors, 3) > TABLE_TOLERANCE * self.money_scale / 4


def _outcomes(first: float, second: float) -> list[tuple[tuple[bool, ...], float]]:
    """Which efforts succeed, and the chance of that where there is any."""
    chances = np.outer([first, 1 - first], [second, 1 - second]).ravel().tolist()
    every = zip(itertools.product([True, False], repeat=2), chances, strict=True)
    return [(succeeds, chance) for succeeds, chance in every if chance > 0]


@functools.cache
def _gauss_rule(count: int) -> Floats:
    return np.column_stack(roots_sh_legendre(count))


def _nesting(curves: tuple[Curve, ...], spreads: tuple[float, ...]) -> tuple[int, int, int]:
    """Discrete laws go outside and wide ones inside, so each Gauss rule meets a smooth function."""
    atoms = [0 if len(curve.panel_edges) else len(curve.pieces) - 1 for curve in curves]
    outer, middle, inner = sorted(range(3), key=lambda k: (not atoms[k], atoms[k], spreads[k]))
    if (atoms[outer] or 40) * (atoms[middle] or 40) > MAX_TERMS:
        name = ("suppliers[0].loss", "suppliers[1].loss", "demand")[int(np.argmax(atoms))]
        raise UnsolvableError(
            f"{name} has {max(atoms):,} values, too many to sum over together with the other "
            "distributions; round the values, or use a continuous distribution"
        )
    return outer, middle, inner


def _by_distinct_row(
    rows: Floats, if_few: Callable[[Floats], Floats], if_many: Callable[[Floats], Floats]
) -> Floats:
    """A policy without noise meets at most four states, however many lanes it plays in."""
    rows = np.ascontiguousarray(rows)
    examples, labels = np.empty(FEW_ROWS, np.int64), np.empty(len(rows), np.int64)
    count = kernels.label_rows(rows, examples, labels)
    return if_many(rows) if count < 0 else if_few(rows[examples[:count]]).take(labels, axis=0)
