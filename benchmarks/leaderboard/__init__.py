"""Train and score what docs/leaderboard.md shows, and choose the agents that ship."""
