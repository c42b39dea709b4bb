"""The optimum and the heuristics of StagedOrders."""
