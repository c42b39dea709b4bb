"""The `check` command."""

import sys

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Env, Set


def check(env: Env, changes: Set = None, as_json: AsJson = False) -> None:
    """Run the conformance checks on a model. The exit code is 1 if any fails."""
    try:
        with printing.stdout_reserved():
            result = procuregym.check_model(env, **options.keywords(changes))
    except procuregym.ConformanceError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(1) from None
    document = {"env": result.env_id, "passed": result.passed, "skipped": result.skipped}
    printing.show(document, as_json, lambda _: print(result))
