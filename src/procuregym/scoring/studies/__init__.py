"""Published figures, recomputed."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
