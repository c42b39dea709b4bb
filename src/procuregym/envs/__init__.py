"""The environments: a folder per family, on the frame in `core`."""
