"""The `strategies` command."""

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Set


def strategies(changes: Set = None, as_json: AsJson = False) -> None:
    """Compare the four ways of sourcing under a trade quota."""
    answer = procuregym.quota_strategies(**options.keywords(changes))
    printing.show(answer.summary(), as_json, printing.summary)
