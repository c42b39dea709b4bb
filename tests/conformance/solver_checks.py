"""The sample of states that our tests share with the package's checks."""

from procuregym.scoring.conformance_tools import visited_states

__all__ = ["visited_states"]
