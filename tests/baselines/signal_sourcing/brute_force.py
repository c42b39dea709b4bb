"""The recursion of Gao et al. as it stands, trying every whole decision. It uses no theorem."""

import functools
import itertools
import math

import numpy as np


def outcomes(values, chances):
    """Every combination of independent draws, with its probability."""
    for draws in itertools.product(*map(zip, values, chances)):
        chance = math.prod(chance for _, chance in draws)
        if chance > 0:
            yield tuple(value for value, _ in draws), chance


def up_to(limits):
    return itertools.product(*(range(limit + 1) for limit in limits))


def dot(amounts, parties, name):
    return sum(amount * party[name] for amount, party in zip(amounts, parties, strict=True))


class BruteForce:
    """Values are in the money of period 0. Demands must be of kind "discrete"."""

    def __init__(self, keywords):
        vars(self).update(keywords)
        laws = [customers["demand"] for customers in self.classes]
        self.demands = list(
            outcomes([law["values"] for law in laws], [law["probabilities"] for law in laws])
        )
        for name in ("before_supply", "before_demand", "buying"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def value(self):
        shares = [
            np.mean(self._cycle(np.array(s["signal_transition"])), axis=(0, 1))
            for s in self.suppliers
        ]
        return sum(
            chance * self.before_supply(0, self.initial_inventory, signals)
            for signals, chance in outcomes([range(len(each)) for each in shares], shares)
        )

    @staticmethod
    def _cycle(chain):
        """Six late powers: a whole number of cycles, for up to three signals."""
        return [np.linalg.matrix_power(chain, 1200 + k) for k in range(6)]

    def before_supply(self, period, stock, last_signals):
        given = list(zip(self.suppliers, last_signals, strict=True))
        rows = [s["signal_transition"][signal] for s, signal in given]
        return sum(
            chance * other_chance * self.buying(period, stock, signals, capacities)
            for signals, chance in outcomes([range(len(row)) for row in rows], rows)
            for capacities, other_chance in outcomes(
                [s["capacities"] for s in self.suppliers],
                [s["capacity_given_signal"][signal] for s, signal in given],
            )
        )

    def buying(self, period, stock, signals, capacities):
        return max(self.order(period, stock, signals, orders) for orders in up_to(capacities))

    def order(self, period, stock, signals, orders):
        cost = self.discount**period * dot(orders, self.suppliers, "unit_cost")
        return self.before_demand(period, stock + sum(orders), signals) - cost

    def before_demand(self, period, stock, signals):
        return sum(chance * self.selling(period, stock, signals, d) for d, chance in self.demands)

    def selling(self, period, stock, signals, demands):
        choices = up_to(demands) if self.discretionary_selling else [demands]
        return max(self.accept(period, stock, signals, demands, each) for each in choices)

    def accept(self, period, stock, signals, demands, accepted):
        rejected = [asked - taken for asked, taken in zip(demands, accepted, strict=True)]
        stock -= sum(accepted)
        cash = dot(accepted, self.classes, "price") - dot(rejected, self.classes, "rejection_cost")
        cash -= self.holding_cost * max(stock, 0) + self.backlog_cost * max(-stock, 0)
        if period == self.periods - 1:
            return self.discount**period * (cash - self.terminal_backlog_cost * max(-stock, 0))
        return self.discount**period * cash + self.before_supply(period + 1, stock, signals)
