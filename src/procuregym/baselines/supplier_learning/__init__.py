"""The optimum and the heuristics of SupplierLearning."""
