"""What the extensions of Wang and Tomlin's §6 add to OrderOrWait. By default, nothing."""

import math
from typing import NamedTuple

from procuregym.envs.core.fields import Field
from procuregym.envs.core.jit import lane_function
from procuregym.envs.order_or_wait.parameters import OrderOrWaitParameters


class Extensions(NamedTuple):
    in_use: bool
    additive: bool
    least_order_scale: float
    """Orders are scaled by the forecast or this, since an additive forecast may be negative."""
    balking_rate: float
    cost_slope: float
    fixed_cost: float
    quantity_discount: float
    discount_threshold: float


def extensions_of(p: OrderOrWaitParameters) -> Extensions:
    additive = p.revisions == "additive"
    return Extensions(
        in_use=bool(p.extensions),
        additive=additive,
        least_order_scale=p.demand_mean / 4 if additive else 0.0,
        balking_rate=p.balking_rate,
        cost_slope=p.cost_slope,
        fixed_cost=p.fixed_cost,
        quantity_discount=p.quantity_discount,
        discount_threshold=p.discount_threshold,
    )


@lane_function
def share_staying(e: Extensions, lateness: float) -> float:
    """α(τ): the share of demand that is still there when the order arrives."""
    return math.exp(-e.balking_rate * lateness) if lateness > 0 else 1.0


@lane_function
def surcharge(e: Extensions, forecast: float, first_forecast: float, quantity: float) -> float:
    """What an order costs beyond `unit_cost` a unit. It may be negative."""
    markup = e.cost_slope * (max(forecast, 0.0) / first_forecast - 1)
    discount = e.quantity_discount * max(quantity - e.discount_threshold, 0.0)
    return markup * quantity - discount + (e.fixed_cost if quantity > 0 else 0.0)


def additive_forecast(p: OrderOrWaitParameters) -> Field:
    sd = p.demand_mean * max(p.demand_cv, 1e-6)  # the limits must differ, even if demand is known
    reach = 10 * sd  # passed once in 1e22 episodes
    low, high = p.demand_mean - reach, p.demand_mean + reach
    return Field("forecast", low, high, center=p.demand_mean, scale=sd)
