"""The `sweep` command."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import procuregym
from procuregym.cli import printing
from procuregym.cli.options import AsJson

MOST_ROWS_SHOWN = 40


def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sweep file, in TOML.")],
    out: Annotated[Path | None, typer.Option(help="The CSV. [default: FILE as .csv]")] = None,
    jobs: Annotated[
        int | None, typer.Option(help="Processes on this machine. [default: one per core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Train and score a grid of envs and policies, to one CSV.

    A rerun does only what is missing. The exit code is 1 if any cell failed.
    """
    with printing.stdout_reserved():
        result = procuregym.sweep(file, out, jobs=jobs, scheduler=scheduler)
    document = {
        "csv": str(result.csv),
        "folder": str(result.folder),
        "computed": len(result.rows) - result.reused - len(result.failed),
        "reused": result.reused,
        "failed": len(result.failed),
        "rows": result.rows,
    }
    printing.show(document, as_json, _as_text)
    for row in result.failed[:MOST_ROWS_SHOWN]:
        typer.echo(f"Failed: {_policy(row)} on {_env(row)}: {row['error']}", err=True)
    if result.failed:
        raise typer.Exit(1)


def _as_text(document: printing.Document) -> None:
    rows = document["rows"]
    if len(rows) <= MOST_ROWS_SHOWN:
        lines = [(_env(row), _policy(row), _gap(row), row["mean_return"]) for row in rows]
        printing.table(("env", "policy", "gap", "mean return"), lines, text_columns=2)
        print()
    print("Cells: {computed:,} computed, {reused:,} reused, {failed:,} failed.".format(**document))
    print("The table is in {csv}, and cells and runs are kept in {folder}.".format(**document))


def _env(row: dict[str, Any]) -> str:
    parameters = [
        f"{name.removeprefix('param.')}={json.dumps(value)}"
        for name, value in row.items()
        if name.startswith("param.") and value is not None
    ]
    return " ".join([row["env"], *parameters])


def _policy(row: dict[str, Any]) -> str:
    seed = f", seed {row['training_seed']}" if row["kind"] == "trained" else ""
    return f"{row['policy']}{seed}"


def _gap(row: dict[str, Any]) -> str | None:
    if row["status"] == "failed":
        return "failed"
    return None if row["gap"] is None else f"{row['gap']:z.3%}"
