"""A recursion over every pair of orders, written from the model's description alone."""

import functools
import itertools
import math

START = ((0, 0), (0, 0))


class BruteForce:
    """Counts are (deliveries, failures) by supplier. Demand must be of the kind "discrete"."""

    def __init__(self, keywords, largest_order):
        self.k, self.suppliers = keywords, keywords["suppliers"]
        sizes = [[0, *range(s["least_order"], largest_order + 1)] for s in self.suppliers]
        self.orders = list(itertools.product(*sizes))
        for name in ("cash", "value"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def outcomes(self, counts, orders):
        """Each outcome's chance, the units that arrive from each supplier, and the new counts."""
        each = []
        for s, (good, bad), order in zip(self.suppliers, counts, orders, strict=True):
            chance, strength = s["reliability"], s["prior_strength"]
            learns = strength is not None
            if learns:
                chance = (chance * strength + good) / (strength + good + bad)
            tried = [(chance, order, (good + learns, bad)), (1 - chance, 0, (good, bad + learns))]
            each.append(tried if order else [(1, 0, (good, bad))])
        for pair in itertools.product(*each):
            chances, arrived, after = zip(*pair, strict=True)
            yield math.prod(chances), arrived, after

    def cash(self, orders, arrived):
        k, stock = self.k, sum(arrived)
        total = -sum(
            s["order_cost"] * (order > 0) + s["unit_cost"] * units
            for s, order, units in zip(self.suppliers, orders, arrived, strict=True)
        )
        for demand, chance in zip(k["demand"]["values"], k["demand"]["probabilities"], strict=True):
            sold = min(stock, demand)
            revenue = k["price"] * sold + k["salvage"] * (stock - sold)
            total += chance * (revenue - k["shortage_cost"] * (demand - sold))
        return total

    def action_value(self, period, counts, orders, afterwards=None):
        afterwards = afterwards or self.value
        return sum(
            chance * (self.cash(orders, arrived) + afterwards(period + 1, after))
            for chance, arrived, after in self.outcomes(counts, orders)
        )

    def value(self, period, counts):
        if period == self.k["periods"]:
            return 0
        return max(self.action_value(period, counts, orders) for orders in self.orders)

    def greedy_orders(self, counts):
        return max(self.orders, key=lambda o: self.action_value(0, counts, o, lambda *_: 0))
