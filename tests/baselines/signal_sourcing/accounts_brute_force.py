"""(19)-(22) of Gao et al. as they stand: every whole order, acceptance, use and allocation.

It keeps every account, and books each price when it is paid. It uses no theorem.
"""

import functools

from tests.baselines.signal_sourcing.brute_force import dot, up_to
from tests.baselines.signal_sourcing.extended_brute_force import (
    ExtendedBruteForce,
    demand_outcomes,
    draws_of_signals,
    rows,
)


def plus(first, second, sign=1):
    return tuple(a + sign * b for a, b in zip(first, second, strict=True))


class AccountsBruteForce(ExtendedBruteForce):
    """Values are in the money of their own period. `accounts` is the stock held and that owed."""

    def __init__(self, keywords):
        super().__init__({"payment": "on_acceptance"} | keywords)
        self.suppliers = [{"holding_cost": self.holding_cost} | s for s in self.suppliers]
        self.classes = [{"backlog_cost": self.backlog_cost} | c for c in self.classes]
        self.filling, self.closing = functools.cache(self.filling), functools.cache(self.closing)
        m, n, stock = len(self.suppliers), len(self.classes), self.initial_inventory
        cheapest = min(range(m), key=lambda i: self.suppliers[i]["unit_cost"])
        best = max(range(n), key=lambda j: self.classes[j]["price"])
        self.initial_inventory = (
            tuple(max(stock, 0) * (i == cheapest) for i in range(m)),
            tuple(max(-stock, 0) * (j == best) for j in range(n)),
        )

    def before_supply(self, period, accounts, last):
        return sum(
            p * q * self.buying(period, accounts, signals, capacities)
            for signals, p in draws_of_signals(rows(self.parties, "signal_transition", last, [1]))
            for capacities, q in self.capacities(last)
        )

    def buying(self, period, accounts, signals, capacities):
        return max(self.order(period, accounts, signals, each) for each in up_to(capacities))

    def order(self, period, accounts, signals, orders):
        stocked = plus(accounts[0], orders), accounts[1]
        return self.before_demand(period, stocked, signals) - dot(
            orders, self.suppliers, "unit_cost"
        )

    def before_demand(self, period, accounts, signals):
        laws = rows(self.classes, "demand_given_signal", signals[self.m :])
        laws = [law or c["demand"] for law, c in zip(laws, self.classes, strict=True)]
        return sum(
            p * self.selling(period, accounts, signals, d) for d, p in demand_outcomes(laws, 0)
        )

    def accept(self, period, accounts, signals, demands, accepted, withheld=None):
        cash = -dot(plus(demands, accepted, -1), self.classes, "rejection_cost")
        if self.payment == "on_acceptance":
            cash += dot(accepted, self.classes, "price")
        return cash + self.filling(
            period, accounts[0], plus(accounts[1], accepted), signals, withheld
        )

    def filling(self, period, held, owed, signals, withheld):
        """The best use and allocation: of any total, or of all that is possible but `withheld`."""
        total = None if withheld is None else min(sum(held), sum(owed)) - withheld
        return max(
            dot(filled, self.classes, "price") * (self.payment == "on_delivery")
            + self.closing(period, plus(held, used, -1), plus(owed, filled, -1), signals)
            for used in up_to(held)
            if total in (None, sum(used))
            for filled in up_to(owed)
            if sum(used) == sum(filled)
        )

    def closing(self, period, held, owed, signals):
        cost = dot(held, self.suppliers, "holding_cost") + dot(owed, self.classes, "backlog_cost")
        if period == self.periods - 1:
            return -cost - self.terminal_backlog_cost * sum(owed)
        return self.discount * self.before_supply(period + 1, (held, owed), signals) - cost
