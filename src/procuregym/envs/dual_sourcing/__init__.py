"""The DualSourcing family: its parameters, dynamics and model."""
