"""Distributions as users write them, and the laws behind them."""

from procuregym.moved import forwarder

__getattr__ = forwarder(__name__)
