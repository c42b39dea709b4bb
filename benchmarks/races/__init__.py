"""Races with DynaPlex and idinn on the same instances: `python -m benchmarks.races`."""
