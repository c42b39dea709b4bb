"""Exact solvers and heuristics: one module per model."""
