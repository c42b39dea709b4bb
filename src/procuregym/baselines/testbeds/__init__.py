"""The published sets of instances on which papers compare their methods."""
