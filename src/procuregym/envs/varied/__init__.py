"""Envs whose every episode is another instance, from a fixed list."""
