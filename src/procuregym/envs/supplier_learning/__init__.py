"""The SupplierLearning family: its parameters, dynamics and model."""
