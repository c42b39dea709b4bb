"""The `solve` command."""

from typing import Annotated, Any

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Env, Set


def solve(
    env: Env,
    changes: Set = None,
    as_json: AsJson = False,
    state: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE ...",
            help="Print the optimal decision in this state. `list ENV` has the names.",
        ),
    ] = None,
    # An option takes one word, so the further ones arrive as arguments.
    more_state: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE", hidden=True)
    ] = None,
) -> None:
    """Print the optimal value and the optimal decisions."""
    if more_state and not state:
        raise ValueError(f"solve takes one ENV, and {more_state[0]!r} needs --set or --state")
    keywords = options.keywords(changes)
    about = procuregym.describe(env, **keywords)
    with printing.working(f"Solving {about['id']}"):
        if state:
            named = _named_state([*state, *(more_state or ())])
            advice = procuregym.advise(env, named, **keywords)
        best = procuregym.solve(env, **keywords)
        document = {
            "env": about["id"],
            **{key: about[key] for key in ("file", "parameters", "histories", "warm_up")},
            "value": best.value,
            "error": best.error,
            "method": best.method,
        }
        if state:
            advice["state_value"] = advice.pop("value")
        document |= advice if state else {"summary": best.summary()}
    printing.show(document, as_json, _decision if state else printing.solution)


def _named_state(assignments: list[str]) -> dict[str, Any]:
    state = options.keywords(assignments, "--state")
    if len(state) < len(assignments):
        raise ValueError("--state gives one name twice")
    return state


def _decision(document: printing.Document) -> None:
    printing.heading(document, f"the optimal decision where {printing.pairs(document['state'])}")
    print()
    printing.summary(document["decision"])
    if document["warm_up"] is None:  # a continuing task's values are only relative
        print(f"\nThe expected return from here is {document['state_value']:z,.2f}.")
