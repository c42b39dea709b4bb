"""The keywords of Assembly, and its Hard instance."""

import math
from typing import Annotated, Self

import pydantic

from procuregym.envs.core.parameters import NonNegative, Parameters
from procuregym.envs.distributions.kinds import Distribution, Uniform

MAX_COMPONENTS = 100
_VARIANCE_50 = Uniform(low=-math.sqrt(150), high=math.sqrt(150))


class AssemblyParameters(Parameters):
    price: NonNegative = 200  # p
    unit_costs: Annotated[  # c_i, longest lead time first
        tuple[NonNegative, ...], pydantic.Field(min_length=1, max_length=MAX_COMPONENTS)
    ] = (50, 50)
    demand_mean: NonNegative = 100  # μ
    adjustments: Annotated[  # A_i
        tuple[Distribution, ...], pydantic.Field(max_length=MAX_COMPONENTS)
    ] = (_VARIANCE_50, _VARIANCE_50)

    @pydantic.model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.unit_costs) != len(self.adjustments):
            raise ValueError(
                f"unit_costs has {len(self.unit_costs)} entries and adjustments has "
                f"{len(self.adjustments)}; give one of each per component"
            )
        return self


# The cheap parts take longest, and most of the news arrives before the dear ones are ordered.
HARD = {
    "price": 160,
    "unit_costs": [8, 17, 30, 45],
    "adjustments": [{"kind": "normal", "mean": 0, "sd": sd} for sd in (24, 18, 12, 8)],
}

# What differs between the instances of the Varied id.
RANGES = {
    "price": {"kind": "uniform", "low": 140, "high": 420},
    "unit_costs.0": {"kind": "uniform", "low": 4, "high": 40},
    "unit_costs.3": {"kind": "uniform", "low": 15, "high": 50},
    "adjustments.0.sd": {"kind": "uniform", "low": 10, "high": 40},
    "adjustments.1.sd": {"kind": "uniform", "low": 8, "high": 30},
    "adjustments.3.sd": {"kind": "uniform", "low": 4, "high": 30},
}
