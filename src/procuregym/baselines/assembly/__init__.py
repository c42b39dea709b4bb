"""The optimum and the heuristics of Assembly."""

# Release 0.1.0 had the function at this path, so it takes the name before the module does.
from procuregym.baselines.assembly.heuristics import heuristics as heuristics
from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
