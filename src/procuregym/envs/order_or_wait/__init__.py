"""The OrderOrWait family: its parameters, dynamics and model."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
