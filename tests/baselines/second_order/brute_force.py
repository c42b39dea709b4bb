"""Equations (2), (3) and (8) of Li et al., followed state by state with nothing separated."""

import functools

import numpy as np

from procuregym.envs.core.fields import Decision


class BruteForce:
    """`outcomes(period, seen)` lists (demand, chance), given the units seen so far."""

    def __init__(self, keywords, outcomes, positions, learns=False):
        self.k, self.positions, self.learns = keywords, positions, learns
        self.periods, self.lead_time = keywords["periods"], keywords["lead_time"]
        self.last = keywords["order_period"] or self.periods - self.lead_time + 1
        self.first = keywords["order_period"] or 1
        self.outcomes = functools.cache(outcomes)
        self.best, self._ordered = functools.cache(self.best), functools.cache(self._ordered)

    def rate(self, name, period):
        rates = self.k[name]
        return rates[min(period, len(rates)) - 1] if isinstance(rates, list) else rates

    def _stock_cost(self, period, x):
        return (
            x * self.rate("holding_cost", period)
            if x > 0
            else -x * self.rate("backorder_cost", period)
        )

    def _ordered(self, period, x, y, due, seen):
        if period > self.periods:
            return self.k["disposal_cost"] * y
        x, cost = y if period >= due else x, 0
        for demand, chance in self.outcomes(period, seen):
            sold = min(demand, y)
            now = self.k["lost_sale_cost"] * (demand - sold) + self._stock_cost(period, x - sold)
            later = self._ordered(period + 1, x - sold, y - sold, due, seen + demand * self.learns)
            cost += chance * (now + later)
        return cost

    def ordering(self, period, x, y, seen=0):
        purchase = self.rate("second_cost", period) * (y - x)
        return purchase + self._ordered(period, x, y, period + self.lead_time, seen)

    def waiting(self, period, x, seen=0, then=None):
        then, cost = then or self.best, 0
        for demand, chance in self.outcomes(period, seen):
            later = then(period + 1, x - demand, seen + demand * self.learns)
            cost += chance * (self._stock_cost(period, x - demand) + later)
        return cost

    def best(self, period, x, seen=0):
        costs = [self.waiting(period, x, seen)] if period < self.last else []
        if period >= self.first:
            targets = {max(x, y) for y in self.positions}
            costs += [self.ordering(period, x, y, seen) for y in targets]
        return min(costs)

    def assert_agrees_with(self, solution, states, slack):
        """V*, and Q* of waiting and of several orders, at each (period, inventory, seen)."""
        problem, solver = solution.problem, solution.solver
        for period, x, seen in states:
            state = problem.name_state(
                np.array([[period, 1, x, seen][: problem.states.size]], float)
            )
            pairs = [(solver.state_value(state), self.best(period, x, seen))]
            if period < self.last:
                wait = Decision(wait=np.ones(1, bool), quantity=np.zeros(1))
                pairs.append((solver.action_value(state, wait), self.waiting(period, x, seen)))
            for y in {max(x, y) for y in self.positions[:4]} if period >= self.first else ():
                order = Decision(wait=np.zeros(1, bool), quantity=np.array([float(y - x)]))
                pairs.append((solver.action_value(state, order), self.ordering(period, x, y, seen)))
            for value, cost in pairs:
                assert abs(value[0] + cost) <= slack, (period, x, seen)
