"""The exact value of following base stocks and rationing levels that are not the optimal ones."""

import numpy as np

from procuregym.baselines.signal_sourcing.grid import grid_for
from procuregym.baselines.signal_sourcing.induction import (
    Period,
    before_purchases,
    before_sales,
    carrying_cost,
    final_values,
    on_earlier_levels,
    value_at_reset,
)
from procuregym.baselines.signal_sourcing.solver import LevelPolicy
from procuregym.envs.signal_sourcing.parameters import SignalSourcingParameters


def value_of_levels(p: SignalSourcingParameters, policy: LevelPolicy) -> float:
    """The policy's expected return in the base model, on the optimum's stock levels.

    The policy must be the optimum of a model with the same costs, prices and demands, and no larger
    capacities. Its levels then keep the ranking, and its values are linear beyond the grid.
    """
    grid = grid_for(p)
    future = final_values(p, grid)
    for t in reversed(range(p.periods)):
        stocks, alphas, betas = grid.stocks(t), policy.base_stocks[t], policy.rationing_levels[t]
        bought = np.clip((alphas.T[..., None] - stocks[:-1]) / grid.step, 0, 1)
        accepted = np.clip((stocks[1:] - betas.T[..., None]) / grid.step, 0, 1)
        after_selling = future - carrying_cost(p, stocks)
        after_buying = before_sales(p, after_selling, grid.step, accepted)
        before_buying = before_purchases(p, after_buying, grid.step, bought)
        if t > 0:
            future = p.discount * on_earlier_levels(before_buying, grid, t)
    first = Period(0, before_buying, after_buying, after_selling, alphas, betas)
    return value_at_reset(p, grid, first)
