"""The optimum and the heuristics of OutwardProcessing."""

# Release 0.1.0 had the function at this path, so it takes the name before the module does.
from procuregym.baselines.outward_processing.heuristics import heuristics as heuristics
from procuregym.baselines.outward_processing.solver import choose_solver as solver  # noqa: F401
from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
