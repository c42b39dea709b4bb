"""The optimum and the heuristics of DualSourcing."""
