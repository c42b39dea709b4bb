"""The StagedOrders family: its parameters, dynamics and model."""
