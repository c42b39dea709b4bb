"""The LostSales family: its parameters, dynamics and model."""
