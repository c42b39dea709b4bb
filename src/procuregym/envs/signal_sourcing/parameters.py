"""The keywords of SignalSourcing: its suppliers, its customer classes and its costs."""

import functools
from typing import Annotated, Any, Literal, Self

import pydantic

from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.parameters import NonNegative, Number, Parameters, Probability
from procuregym.envs.distributions.kinds import Distribution, Normal
from procuregym.envs.distributions.laws import Law, Table
from procuregym.envs.signal_sourcing.chains import (
    AR1,
    Matrix,
    require_chances,
    require_one_per_signal,
    steady_state,
)

NOT_EMPTY = pydantic.Field(min_length=1)
Moment = Literal["before_order", "after_order"]
# The most suppliers, and the most classes.
MAX_PARTIES = 1_000
# The most signals, capacities and demands in one episode.
MAX_DRAWS = 10_000_000


class _Party(Parameters):
    """A supplier or a class. An extension's field is None unless it is used."""

    @pydantic.model_serializer(mode="wrap")
    def _without_unused(self, dump: pydantic.SerializerFunctionWrapHandler) -> Any:
        fields = {name: value for name, value in dump(self).items() if value is not None}
        if "demand_given_signal" in fields:
            del fields["demand"]
        return fields

    def _require_together(self, first: str, second: str) -> None:
        if (getattr(self, first) is None) != (getattr(self, second) is None):
            raise ValueError(f"{first} and {second} must be given together")


class Supplier(_Party):
    """Matrices have a row for each of this period's signals.

    They give the next period's signal and capacity, and this period's yield.
    """

    unit_cost: NonNegative  # c
    capacities: Annotated[tuple[NonNegative, ...], NOT_EMPTY] = (0, 24)  # K
    signal_transition: Annotated[Matrix, NOT_EMPTY] = ((0.75, 0.25), (0.25, 0.75))  # Θ(θ)
    capacity_given_signal: Matrix = ((1, 0), (0, 1))  # K(θ)
    ar1: AR1 | None = None  # shorthand for the three above, which replace it
    yields: Annotated[tuple[Probability, ...], NOT_EMPTY] | None = None  # ε
    yield_given_signal: Matrix | None = None  # ε(θ)
    holding_cost: NonNegative | None = None  # hⁱ

    @pydantic.model_validator(mode="after")
    def _check_matrices(self) -> Self:
        if self.ar1 is not None:
            chain = self.ar1.chain()
            if clash := sorted(self.model_fields_set & set(chain)):
                raise ValueError(f"ar1 sets {clash[0]}, so give only one of them")
            vars(self).update(chain, ar1=None)
        self._require_together("yields", "yield_given_signal")
        yields, chances = self.yield_table()
        for name, matrix, width, entry in (
            ("signal_transition", self.signal_transition, self.signals, "signal"),
            (
                "capacity_given_signal",
                self.capacity_given_signal,
                len(self.capacities),
                "level in capacities",
            ),
            ("yield_given_signal", chances, len(yields), "level in yields"),
        ):
            require_one_per_signal(name, matrix, self.signals)
            require_chances(name, matrix, width, entry)
        return self

    @property
    def signals(self) -> int:
        return len(self.signal_transition)

    def steady_state(self) -> Floats:
        return steady_state(self.signal_transition)

    def yield_table(self) -> tuple[tuple[float, ...], Matrix]:
        """The yields, and their chances by signal."""
        if self.yields is None or self.yield_given_signal is None:
            return (1.0,), ((1.0,),) * self.signals
        return self.yields, self.yield_given_signal


class RejectionStep(Parameters):
    """Each unit that a period rejects beyond `above` costs `extra_cost` more."""

    above: NonNegative
    extra_cost: NonNegative


class CustomerClass(_Party):
    price: NonNegative  # r̃
    rejection_cost: NonNegative = 0  # b^j
    demand: Distribution = Normal(mean=6, sd=1)  # D
    signal_transition: Annotated[Matrix, NOT_EMPTY] | None = None  # η
    demand_given_signal: tuple[Distribution, ...] | None = None  # D(η)
    rejection_steps: tuple[RejectionStep, ...] | None = None  # b^j(·)
    backlog_cost: NonNegative | None = None  # p^j

    @pydantic.model_validator(mode="after")
    def _check_signals(self) -> Self:
        self._require_together("signal_transition", "demand_given_signal")
        if self.demand_given_signal is not None:
            if "demand" in self.model_fields_set:
                raise ValueError("demand_given_signal replaces demand, so give only one of them")
            require_one_per_signal("demand_given_signal", self.demand_given_signal, len(self.chain))
            require_chances("signal_transition", self.chain, len(self.chain), "signal")
        return self

    @property
    def revenue(self) -> float:
        """r: what accepting a unit gains over rejecting it."""
        return self.price + self.rejection_cost

    @property
    def chain(self) -> Matrix:
        return self.signal_transition or ((1.0,),)

    def laws(self) -> list[Law]:
        """Demand under each signal."""
        return [_demand_law(each) for each in self.demand_given_signal or [self.demand]]

    def law(self) -> Law:
        """Demand; with signals, under the busiest, which sets the scales."""
        return max(self.laws(), key=lambda law: law.mean + law.sd)

    def most_demand(self) -> float:
        return max(law.bounds()[1] for law in self.laws())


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
    capacity_revealed: Moment = "before_order"
    yield_revealed: Moment = "before_order"

    @pydantic.field_validator("suppliers", "classes", mode="before")
    @classmethod
    def _check_count(cls, parties: Any) -> Any:
        if isinstance(parties, tuple) and len(parties) > MAX_PARTIES:
            raise ValueError(f"there are {len(parties):,}, and the limit is {MAX_PARTIES:,}")
        return parties

    @pydantic.model_validator(mode="after")
    def _check_size(self) -> Self:
        m, n = len(self.suppliers), len(self.classes)
        if (draws := self.periods * (2 * m + n)) > MAX_DRAWS:
            raise ValueError(
                f"periods={self.periods} with {m:,} suppliers and {n:,} classes needs {draws:,} "
                f"signals, capacities and demands in an episode, and the limit is {MAX_DRAWS:,}"
            )
        return self

    @property
    def has_demand_signals(self) -> bool:
        return any(customers.demand_given_signal for customers in self.classes)

    @property
    def has_yields(self) -> bool:
        return any(supplier.yields for supplier in self.suppliers)

    @property
    def has_late_yields(self) -> bool:
        return self.has_yields and self.yield_revealed == "after_order"

    @property
    def has_late_capacities(self) -> bool:
        return self.capacity_revealed == "after_order"

    @property
    def has_late_supply(self) -> bool:
        return self.has_late_capacities or self.has_late_yields

    @property
    def has_separate_costs(self) -> bool:
        own = [s.holding_cost for s in self.suppliers] + [c.backlog_cost for c in self.classes]
        return any(cost is not None for cost in own)

    @property
    def is_extended(self) -> bool:
        return (
            self.has_demand_signals
            or self.has_yields
            or self.has_late_capacities
            or self.has_separate_costs
            or any(customers.rejection_steps for customers in self.classes)
        )

    def holding_costs(self) -> list[float]:
        own = [supplier.holding_cost for supplier in self.suppliers]
        return [self.holding_cost if cost is None else cost for cost in own]

    def backlog_costs(self) -> list[float]:
        own = [customers.backlog_cost for customers in self.classes]
        return [self.backlog_cost if cost is None else cost for cost in own]

    def signal_chains(self) -> list[Matrix]:
        """The suppliers' transition matrices, then the classes' if any class has signals."""
        of_demand = [customers.chain for customers in self.classes if self.has_demand_signals]
        return [supplier.signal_transition for supplier in self.suppliers] + of_demand

    def cheapest_first(self) -> list[int]:
        """The suppliers' indices in the paper's ranking. Ties stay in the order given."""
        return sorted(range(len(self.suppliers)), key=lambda i: self.suppliers[i].unit_cost)

    def best_paying_first(self) -> list[int]:
        """The classes' indices in the paper's ranking. Ties stay in the order given."""
        return sorted(range(len(self.classes)), key=lambda j: -self.classes[j].revenue)

    def busy_demand(self) -> float:
        """The scale of stock: a period's demand, with each class one sd above its mean."""
        return busy_demand_of([customers.law() for customers in self.classes])


def busy_demand_of(laws: list[Law]) -> float:
    return sum(law.mean + law.sd for law in laws) or 1.0


@functools.lru_cache(maxsize=32)
def _demand_law(demand: Distribution) -> Law:
    law = demand.law()
    return law if isinstance(law, Table) and law.values[0] >= 0 else law.cut_at_zero()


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

RANGES = {
    path: {"kind": "uniform", "low": low, "high": high}
    for path, low, high in (
        ("holding_cost", 0.3, 3),
        ("backlog_cost", 4, 16),
        ("suppliers.0.unit_cost", 14, 26),
        ("suppliers.1.unit_cost", 27, 34),
        ("classes.0.demand.mean", 3, 7),
        ("classes.1.demand.mean", 4, 10),
        ("classes.2.demand.mean", 5, 11),
    )
}
