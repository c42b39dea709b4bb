"""The heuristics of SupplierCapacity."""

import functools

from procuregym.baselines.policy import Decide
from procuregym.baselines.supplier_capacity.many import ordering_for
from procuregym.baselines.supplier_capacity.plans import (
    STRATEGIES,
    strategy_plan,
)
from procuregym.baselines.supplier_capacity.solver import follow_plan
from procuregym.envs.supplier_capacity.model import SupplierCapacity


def heuristics(model: SupplierCapacity) -> dict[str, Decide]:
    """The strategies of §3.6 and §3.8.4, each with its best supplier, effort and orders."""
    ordering = ordering_for(model)
    return {
        name: functools.partial(follow_plan, ordering, strategy_plan(ordering, name))
        for name in STRATEGIES
    }
