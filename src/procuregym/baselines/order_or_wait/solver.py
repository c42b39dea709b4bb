"""The optimum of OrderOrWait in closed form.

Expected profit is proportional to the forecast (Lemma 2 of Wang and Tomlin), and the forecast is
a martingale. So the best epoch maximises profit per unit of forecast over the epochs that remain
(Theorem 2), and the quantity is a newsvendor's (Lemma 1). Costs may differ by epoch.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from procuregym.baselines.order_or_wait.lateness import expected_charge
from procuregym.baselines.solver import Solver, UnsolvableError
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.order_or_wait.model import OrderOrWait
from procuregym.envs.order_or_wait.parameters import OrderOrWaitParameters


class Margins(NamedTuple):
    """An order's expected money by epoch: per unit sold, per unit ordered, per unit of demand."""

    gain_if_sold: Array
    loss_if_unsold: Array
    demand_penalty: Array
    penalty: Array
    """The expected tardiness cost per unit, on whichever of the two it is charged."""


def margins_of(model: OrderOrWait, times: Array) -> Margins:
    p = model.parameters
    slack = p.horizon - p.lead_time - times
    on_time, delayed = 1 - p.delay_probability, p.delay_probability
    earliness = on_time * np.maximum(slack, 0) + delayed * model.delay.shortfall(slack)  # A(t)
    penalty = p.tardiness_costs * expected_charge(model, slack)
    return Margins(
        gain_if_sold=p.price - p.salvages - penalty * (p.tardiness_on == "sales"),
        loss_if_unsold=p.unit_costs - p.salvages + p.holding_cost * earliness,
        demand_penalty=penalty * (p.tardiness_on == "demand"),
        penalty=penalty,
    )


class OrderOrWaitSolver(Solver):
    """Arrays are by epoch, and quantities and money are per unit of forecast."""

    method = "Closed form: a lognormal newsvendor at each epoch, then the best remaining epoch."

    def __init__(self, model: OrderOrWait, unresolved: Array | None = None) -> None:
        """`unresolved` replaces the model's own `unresolved_share`, to study other forecasts."""
        p = self.parameters = model.parameters
        if p.extensions:
            raise UnsolvableError(f"the closed form does not hold with {', '.join(p.extensions)}")
        epochs = np.arange(p.periods + 1)
        self.times = epochs * p.horizon / p.periods
        share = unresolved_share(p) if unresolved is None else unresolved
        self.log_sd = np.sqrt(math.log1p(p.demand_cv**2) * share)
        margins = margins_of(model, self.times)
        self.gain_if_sold, self.loss_if_unsold, self.demand_penalty, penalty = margins

        self.best_ratio = self._newsvendor_ratio()
        self.order_value = self._profit(epochs, self.best_ratio)
        self.best_value = np.maximum.accumulate(self.order_value[::-1])[::-1]
        self.wait_value = np.append(self.best_value[1:], -np.inf)
        self.waits = self.wait_value > self.order_value

        self.value = p.demand_mean * self.best_value[0]
        self.error = 1e-12 * (model.money_scale + p.demand_mean * penalty.max())  # rounding only

    def _newsvendor_ratio(self) -> Array:
        """Lemma 1. Where not even a sure sale pays, the order is zero."""
        pays = self.gain_if_sold > self.loss_if_unsold
        stockout_risk = self.loss_if_unsold / np.where(
            pays, self.gain_if_sold, 2 * self.loss_if_unsold
        )
        ratio = np.exp(-self.log_sd * ndtri(stockout_risk) - self.log_sd**2 / 2)
        return np.where(pays, ratio, 0.0)

    def _profit(self, epoch: Array, ratio: Array) -> Array:
        """The article's (1), with E[min(y, X)] for the sales."""
        sold = lognormal_sales(ratio, self.log_sd[epoch])
        margin = self.gain_if_sold[epoch] * sold - self.loss_if_unsold[epoch] * ratio
        return np.asarray(margin - self.demand_penalty[epoch])

    def best_quantity(self, epoch: Array, forecast: Array) -> Array:
        """What to order, if the order is placed now."""
        return np.asarray(forecast * self.best_ratio[epoch])

    def decide(self, state: State) -> Decision:
        waits = self.waits[state.epoch]
        quantity = np.where(waits, 0, self.best_quantity(state.epoch, state.forecast))
        return Decision(wait=waits, quantity=quantity)

    def state_value(self, state: State) -> Array:
        return np.asarray(state.forecast * self.best_value[state.epoch])

    def action_value(self, state: State, decision: Decision) -> Array:
        ordering = self._profit(state.epoch, decision.quantity / state.forecast)
        per_unit = np.where(decision.wait, self.wait_value[state.epoch], ordering)
        return np.asarray(state.forecast * per_unit)

    def summary(self) -> dict[str, Any]:
        epoch, mean = int(np.argmin(self.waits)), self.parameters.demand_mean
        return {
            "order_time": float(self.times[epoch]),
            "order_epoch": epoch,
            "quantity_per_forecast": float(self.best_ratio[epoch]),
            "expected_quantity": float(mean * self.best_ratio[epoch]),
            "by_epoch": [
                {
                    "epoch": k,
                    "time": float(self.times[k]),
                    "decision": "wait" if self.waits[k] else "order",
                    "quantity_per_forecast": float(self.best_ratio[k]),
                    "profit_if_ordered": float(mean * self.order_value[k]),
                }
                for k in range(len(self.times))
            ],
        }


def lognormal_sales(ratio: Array, log_sd: Array) -> Array:
    """E[min(ratio, X)], for a lognormal X of mean one."""
    uncertain = (log_sd > 0) & (ratio > 0)
    z = np.log(np.where(uncertain, ratio, 1)) / np.where(uncertain, log_sd, 1)
    sold = ndtr(z - log_sd / 2) + ratio * ndtr(-z - log_sd / 2)
    return np.where(uncertain, sold, np.minimum(ratio, 1))


def unresolved_share(p: OrderOrWaitParameters) -> Array:
    """ψ_σ(t) / ψ_σ(0) by epoch: the thesis's (A-12), scaled by (2.13).

    The sum runs backwards from the season, as (A-13)'s closed form loses digits when φ nears 1.
    """
    phi = p.autocorrelation
    # What one unit of news adds to log demand, by the number of periods that follow it.
    decay = phi ** np.arange(p.periods)
    impact = (1 - phi) * (np.cumsum(decay) + p.season_correlation * decay)
    to_come = np.append(0, np.cumsum(impact**2 * p.news_variances[::-1]))[::-1]
    return np.asarray(1 - p.forecast_efficiency + p.forecast_efficiency * to_come / to_come[0])
