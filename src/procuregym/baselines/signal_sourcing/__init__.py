"""The optimum and the heuristics of SignalSourcing."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
