"""Assembly with salvage values and a shortage cost, which Cao and So's §3 mentions and leaves out.

A component is salvaged as soon as it is certain to be left over: when a smaller order follows it,
or demand falls short. So the smallest order so far is still all that the state needs.
"""

from enum import IntEnum

from procuregym.envs.assembly import dynamics
from procuregym.envs.assembly.dynamics import Cash, Constants, Known, transition
from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.fields import names_of
from procuregym.envs.core.jit import lane_function
from procuregym.envs.core.model import Dynamics


class MismatchCash(IntEnum):
    SALVAGE, SHORTAGE = range(len(Cash), len(Cash) + 2)


@lane_function
def settle(c: Constants, scenario: Floats, state: Floats, decision: Floats, cash: Floats) -> bool:
    stage, kits_before = int(state[Known.STAGE]), state[Known.SMALLEST_ORDER]
    ended = transition(c, scenario, state, decision, cash)
    kits = state[Known.SMALLEST_ORDER]
    cash[MismatchCash.SALVAGE] += c.kit_salvages[stage] * (kits_before - kits)
    if ended:
        demand = max(state[Known.FORECAST], 0.0)
        cash[MismatchCash.SALVAGE] += c.kit_salvages[c.components] * max(kits - demand, 0.0)
        cash[MismatchCash.SHORTAGE] -= c.shortage_cost * max(demand - kits, 0.0)
    return ended


DYNAMICS = Dynamics(dynamics.sample, dynamics.start, dynamics.decode, settle, dynamics.redraw)
CASH_FLOWS = names_of(Cash, MismatchCash)
