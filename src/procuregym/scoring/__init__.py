"""Roll-outs, regret and intervals."""
