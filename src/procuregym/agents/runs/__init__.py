"""The folders in which trained agents are kept."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
