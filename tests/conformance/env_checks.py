"""The ways to play an env that our tests share with the package's checks."""

from procuregym.scoring.conformance_tools import action_plans, episode, finish, same

__all__ = ["action_plans", "episode", "finish", "same"]
