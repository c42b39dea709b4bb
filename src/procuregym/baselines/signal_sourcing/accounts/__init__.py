"""The optimum of SignalSourcing with stock by supplier and backlog by class.

That covers (19)-(22) of Gao et al. with linear costs, and their payment on delivery.
"""
