"""The heuristics of SupplierLearning. Each takes one period's best orders for some belief."""

import copy
import math
from typing import Self

import numpy as np

from procuregym.baselines.policy import Decide
from procuregym.baselines.supplier_learning.period import ASKS, Period
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.supplier_learning.model import SupplierLearning


def heuristics(model: SupplierLearning) -> dict[str, Decide]:
    return {
        "greedy": Greedy(model),
        "thompson_sampling": ThompsonSampling(model),
        "explore_then_commit": ExploreThenCommit(model),
        "never_learn": NeverLearn(model),
    }


class _OnePeriodAtATime:
    def __init__(self, model: SupplierLearning) -> None:
        self.parameters, self.period = model.parameters, Period(model)


class Greedy(_OnePeriodAtATime):
    """Earn the most now, given the counts. It learns only by accident."""

    def __call__(self, state: State) -> Decision:
        return Decision(orders=self.period.best_orders(state.delivery_chances))


class NeverLearn(_OnePeriodAtATime):
    """Repeat the orders that are best under the prior."""

    def __call__(self, state: State) -> Decision:
        prior = np.array([[each.reliability for each in self.parameters.suppliers]], float)
        return Decision(orders=self.period.best_orders(prior).repeat(len(state.period), axis=0))


class ExploreThenCommit(_OnePeriodAtATime):
    """Ask every uncertain supplier for √periods periods, then settle for good which ones to keep.

    The quantities, and the use of a supplier whose reliability is known, stay greedy.
    """

    def __call__(self, state: State) -> Decision:
        p, period = self.parameters, state.period[:, None]
        exploring = min(math.isqrt(p.periods), p.periods - 1)
        # Once it has settled, the suppliers that it kept are those that it has asked every time.
        wanted = (period < exploring) | (state.trials == period)
        is_free = (period == exploring) | [not each.is_uncertain for each in p.suppliers]
        allowed = (is_free[:, None] | (wanted[:, None] == ASKS)).all(axis=2)
        return Decision(orders=self.period.best_orders(state.delivery_chances, allowed))


class ThompsonSampling(_OnePeriodAtATime):
    """Draw each reliability from its posterior, and order as if the draws were the truth."""

    def __init__(self, model: SupplierLearning) -> None:
        super().__init__(model)
        self.rng = np.random.default_rng(0)

    def seeded(self, seed: int) -> Self:
        """Give a copy that starts its draws afresh. Scoring calls it, so that a score repeats."""
        fresh = copy.copy(self)
        fresh.rng = np.random.default_rng(seed)
        return fresh

    def __call__(self, state: State) -> Decision:
        drawn = state.delivery_chances.copy()
        for k, supplier in enumerate(self.parameters.suppliers):
            if supplier.is_uncertain:
                a, b = supplier.prior
                drawn[:, k] = self.rng.beta(a + state.deliveries[:, k], b + state.failures[:, k])
        return Decision(orders=self.period.best_orders(drawn))
