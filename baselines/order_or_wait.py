"""The optimum of OrderOrWait, and its heuristics.

Expected profit is proportional to the forecast (Lemma 2 of Wang and Tomlin), and the forecast is
a martingale. So the best epoch maximises profit per unit of forecast over the epochs that remain
(Theorem 2), and the quantity is a newsvendor's (Lemma 1). All of it is in closed form.
"""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from procuregym.baselines.policy import Decide
from procuregym.baselines.solver import Solver
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.order_or_wait import OrderOrWait, OrderOrWaitParameters


class OrderOrWaitSolver(Solver):
    """Arrays are by epoch, and quantities and money are per unit of forecast."""

    method = "Closed form: a lognormal newsvendor at each epoch, then the best remaining epoch."

    def __init__(self, model: OrderOrWait) -> None:
        p = self.parameters = model.parameters
        epochs = np.arange(p.periods + 1)
        self.times = epochs * p.horizon / p.periods
        self.log_sd = np.sqrt(_unresolved_variance(p))

        slack = p.horizon - p.lead_time - self.times
        on_time, delayed = 1 - p.delay_probability, p.delay_probability
        earliness = on_time * np.maximum(slack, 0) + delayed * model.delay.shortfall(slack)  # A(t)
        tardiness = on_time * np.maximum(-slack, 0) + delayed * model.delay.excess(slack)  # B(t)
        penalty = p.tardiness_cost * tardiness
        self.demand_penalty = penalty * (p.tardiness_on == "demand")
        self.gain_if_sold = p.price - p.salvage - penalty * (p.tardiness_on == "sales")
        self.loss_if_unsold = p.unit_cost - p.salvage + p.holding_cost * earliness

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
        sd = self.log_sd[epoch]
        uncertain = (sd > 0) & (ratio > 0)
        z = np.log(np.where(uncertain, ratio, 1)) / np.where(uncertain, sd, 1)
        sold = np.where(
            uncertain, ndtr(z - sd / 2) + ratio * ndtr(-z - sd / 2), np.minimum(ratio, 1)
        )
        margin = self.gain_if_sold[epoch] * sold - self.loss_if_unsold[epoch] * ratio
        return np.asarray(margin - self.demand_penalty[epoch])

    def decide(self, state: State) -> Decision:
        waits = self.waits[state.epoch]
        quantity = np.where(waits, 0, state.forecast * self.best_ratio[state.epoch])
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


def _unresolved_variance(p: OrderOrWaitParameters) -> Array:
    """ψ_σ at each epoch: the thesis's (A-12), scaled by (2.13).

    The sum runs backwards from the season, as (A-13)'s closed form loses digits when φ nears 1.
    """
    phi = p.autocorrelation
    # What one unit of news adds to log demand, by the number of periods that follow it.
    decay = phi ** np.arange(p.periods)
    impact = (1 - phi) * (np.cumsum(decay) + p.season_correlation * decay)
    to_come = np.append(0, np.cumsum(impact**2))[::-1]
    share = 1 - p.forecast_efficiency + p.forecast_efficiency * to_come / to_come[0]
    return np.asarray(math.log1p(p.demand_cv**2) * share)


def heuristics(model: OrderOrWait) -> dict[str, Decide]:
    """Three ways to pick the time (thesis, A1.2), and ignoring the forecast (§2.6.4).

    The three order at the epoch nearest their time, the earlier of two that tie, and buy the best
    quantity for that epoch.
    """
    p, best = model.parameters, OrderOrWaitSolver(model)

    def order_with_slack(slack: float) -> Decide:
        time = min(max(p.horizon - p.lead_time - slack, 0), p.horizon)
        epoch = math.ceil(time / p.horizon * p.periods - 0.5 - 1e-9)
        return lambda state: Decision(
            wait=state.epoch < epoch, quantity=state.forecast * best.best_ratio[state.epoch]
        )

    static = OrderOrWaitSolver(OrderOrWait(p.model_copy(update={"forecast_efficiency": 0.0})))

    def no_updating(state: State) -> Decision:
        quantity = p.demand_mean * static.best_ratio[state.epoch]
        return Decision(wait=static.waits[state.epoch], quantity=quantity)

    return {
        "mean_demand": order_with_slack(_slack_for_known_demand(model)),
        "mean_lead_time": order_with_slack(p.delay_probability * model.delay.mean),
        "zero_planned_lead_time": order_with_slack(0),
        "no_forecast_updating": no_updating,
    }


def _slack_for_known_demand(model: OrderOrWait) -> float:
    """The least slack at which the risk of being late falls to h / (h + p)."""
    p = model.parameters
    exposure = p.delay_probability * (p.holding_cost + p.tardiness_cost)
    if exposure <= p.holding_cost:
        return 0.0
    return float(model.delay.quantile(1 - p.holding_cost / exposure))
