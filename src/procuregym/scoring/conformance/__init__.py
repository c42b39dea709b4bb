"""The checks that every model and solver must pass."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
