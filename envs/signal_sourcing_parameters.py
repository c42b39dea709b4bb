"""The keywords of SignalSourcing: its suppliers, its customer classes and its costs."""

from typing import Annotated, Self

import numpy as np
import pydantic

from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.parameters import (
    NonNegative,
    Number,
    Parameters,
    Probability,
    require_sum_of_one,
)
from procuregym.envs.distributions import Distribution, Normal
from procuregym.envs.laws import Law

Matrix = tuple[tuple[Probability, ...], ...]
NOT_EMPTY = pydantic.Field(min_length=1)


class Supplier(Parameters):
    """Both matrices have a row for each of this period's signals, and describe the next period."""

    unit_cost: NonNegative  # c
    capacities: Annotated[tuple[NonNegative, ...], NOT_EMPTY] = (0, 24)  # K
    signal_transition: Annotated[Matrix, NOT_EMPTY] = ((0.75, 0.25), (0.25, 0.75))  # Θ(θ)
    capacity_given_signal: Matrix = ((1, 0), (0, 1))  # K(θ)

    @pydantic.model_validator(mode="after")
    def _check_matrices(self) -> Self:
        if len(self.capacity_given_signal) != self.signals:
            raise ValueError(
                "capacity_given_signal needs as many rows as signal_transition, one per signal: "
                f"{self.signals}, not {len(self.capacity_given_signal)}"
            )
        for name, width, entry in (
            ("signal_transition", self.signals, "signal"),
            ("capacity_given_signal", len(self.capacities), "level in capacities"),
        ):
            for signal, row in enumerate(getattr(self, name)):
                if len(row) != width:
                    raise ValueError(
                        f"{name}[{signal}] needs one entry per {entry}: {width}, not {len(row)}"
                    )
                require_sum_of_one(f"{name}[{signal}]", row)
        return self

    @property
    def signals(self) -> int:
        return len(self.signal_transition)

    def steady_state(self) -> Floats:
        """The long-run share of each signal. Where the start matters, all are equally likely."""
        # Staying put half the time keeps the shares, and lets a periodic chain converge.
        chain = (np.array(self.signal_transition) + np.eye(self.signals)) / 2
        for _ in range(64):
            chain = chain @ chain
            chain /= chain.sum(axis=1, keepdims=True)
        return np.asarray(chain.mean(axis=0))


class CustomerClass(Parameters):
    price: NonNegative  # r̃
    rejection_cost: NonNegative = 0  # b^j
    demand: Distribution = Normal(mean=6, sd=1)  # D

    @property
    def revenue(self) -> float:
        """r: what accepting a unit gains over rejecting it."""
        return self.price + self.rejection_cost

    def law(self) -> Law:
        return self.demand.law().cut_at_zero()


class SignalSourcingParameters(Parameters):
    periods: Annotated[int, pydantic.Field(ge=1, le=10_000)] = 5  # T
    discount: Annotated[float, pydantic.Field(gt=0, le=1)] = 1.0  # γ
    holding_cost: NonNegative = 1  # h
    backlog_cost: NonNegative = 10  # b
    terminal_backlog_cost: NonNegative = 0
    initial_inventory: Number = 0  # I_T
    discretionary_selling: bool = True
    suppliers: Annotated[tuple[Supplier, ...], NOT_EMPTY] = (
        Supplier(unit_cost=20),
        Supplier(unit_cost=30),
    )
    classes: Annotated[tuple[CustomerClass, ...], NOT_EMPTY] = (
        CustomerClass(price=50),
        CustomerClass(price=48),
    )

    def cheapest_first(self) -> list[int]:
        """The suppliers' indices in the paper's ranking. Ties stay in the order given."""
        return sorted(range(len(self.suppliers)), key=lambda i: self.suppliers[i].unit_cost)

    def best_paying_first(self) -> list[int]:
        """The classes' indices in the paper's ranking. Ties stay in the order given."""
        return sorted(range(len(self.classes)), key=lambda j: -self.classes[j].revenue)

    def busy_demand(self) -> float:
        """The scale of stock: a period's demand, with each class one sd above its mean."""
        laws = [customers.law() for customers in self.classes]
        return sum(law.mean + law.sd for law in laws) or 1.0


# A cheap supplier with long outages that its signal foretells, a steadier one at a higher cost,
# and a small spot market. Together the last two cannot meet demand.
HARD = {
    "periods": 24,
    "holding_cost": 1,
    "backlog_cost": 8,
    "terminal_backlog_cost": 80,
    "suppliers": [
        {
            "unit_cost": 20,
            "capacities": [0, 16, 48],
            "signal_transition": [[0.75, 0.05, 0.2], [0.6, 0.3, 0.1], [0.05, 0.15, 0.8]],
            "capacity_given_signal": [[0.95, 0.05, 0], [0.2, 0.6, 0.2], [0, 0.1, 0.9]],
        },
        {
            "unit_cost": 28,
            "capacities": [0, 10],
            "signal_transition": [[0.7, 0.3], [0.2, 0.8]],
            "capacity_given_signal": [[0.9, 0.1], [0.05, 0.95]],
        },
        {
            "unit_cost": 38,
            "capacities": [2, 6],
            "signal_transition": [[0.7, 0.3], [0.3, 0.7]],
            "capacity_given_signal": [[0.8, 0.2], [0.2, 0.8]],
        },
    ],
    "classes": [
        {"price": 55, "rejection_cost": 10, "demand": {"kind": "poisson", "mean": 5}},
        {"price": 40, "rejection_cost": 3, "demand": {"kind": "poisson", "mean": 7}},
        {"price": 30, "rejection_cost": 0, "demand": {"kind": "poisson", "mean": 8}},
    ],
}
