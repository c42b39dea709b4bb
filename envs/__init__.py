"""The environments: one module per model, on the frame in `core`."""
