"""The optimum and the heuristics of LostSales."""
