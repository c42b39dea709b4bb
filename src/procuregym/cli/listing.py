"""The `list` command."""

from typing import Annotated

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Set


def list_envs(
    env: Annotated[str | None, typer.Argument(help="Show this one's parameters.")] = None,
    template: Annotated[
        bool, typer.Option("--template", help="Print a scenario file for ENV, to start from.")
    ] = False,
    changes: Set = None,
    as_json: AsJson = False,
) -> None:
    """List the environments, or the parameters of one."""
    keywords = options.keywords(changes)
    if env is None and (template or keywords):
        raise ValueError("--template and --set need an ENV, as in: list OrderOrWait --template")
    if template and as_json:
        raise ValueError("--template prints TOML, so it does not go with --json")
    if template and env is not None:
        print(procuregym.scenario_template(env, **keywords), end="")
    elif env is not None:
        printing.show(procuregym.describe(env, **keywords), as_json, printing.one_env)
    else:
        described = [procuregym.describe(env_id) for env_id in procuregym.env_ids()]
        printing.show({"envs": described}, as_json, printing.all_envs)
