"""Training: settings, learners and the loop around them."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
