"""What a report knows of each family. Any other model gets the general pictures."""

from procuregym.envs.core.problem import Problem
from procuregym.envs.registry import FAMILIES

_FIELDS = {
    "OrderOrWait": ["epoch forecast wait quantity"],
    "SignalSourcing": ["period selling stock signals capacities demands orders accepted"],
    "QuotaShipment": [
        "stage lcc_stock mcc_stock quota_price demand lcc_order mcc_order lcc_shipment mcc_shipment"
    ],
    "OutwardProcessing": ["stage lcc_stock forecast order home_production shipment"],
    "SecondOrder": [
        "period in_season inventory wait quantity",
        "period in_season inventory units_seen wait quantity",
    ],
    "Assembly": ["stage forecast smallest_order quantity"],
    "SupplierCapacity": ["stage capabilities efforts orders"],
}


def family_of(problem: Problem) -> str:
    """The family's name, or "" for a user's model, whatever that is called."""
    address = f"{type(problem.model).__module__}:{problem.name}"
    return problem.name if FAMILIES.get(problem.name) == address else ""


def has_usual_fields(problem: Problem) -> bool:
    """Whether the family's own picture applies. A variant with other fields may act otherwise."""
    fields = " ".join([*problem.states.fields, *problem.decisions.fields])
    return fields in _FIELDS.get(family_of(problem), ())


def clock_of(problem: Problem) -> tuple[str, int]:
    """What time is counted in, and how many steps make one of those."""
    clocks = {
        "OrderOrWait": ("epoch", 1),
        "SecondOrder": ("period", 1),
        "SignalSourcing": ("period", 2),
    }
    return clocks.get(family_of(problem), ("step", 1))
