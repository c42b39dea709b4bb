"""The `procuregym` command."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Env, Seed, Set
from procuregym.cli.reproduce import reproduce
from procuregym.cli.sweep import sweep
from procuregym.cli.train import train

# Plain help, since rich's takes longer to import than the rest of `--help` takes to run.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(procuregym.__version__)
        raise typer.Exit


@app.callback()
def _procuregym(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
    modules: Annotated[
        list[str] | None,
        typer.Option(
            "--import", metavar="MODULE", help="A module that registers your models. Repeatable."
        ),
    ] = None,
) -> None:
    """Procurement environments with exact optimal policies."""
    with printing.stdout_reserved():
        for module in modules or ():
            options.import_module(module)


@app.command("list")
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
    if template:
        print(procuregym.scenario_template(env, **keywords), end="")
    elif env is not None:
        printing.show(procuregym.describe(env, **keywords), as_json, printing.one_env)
    else:
        described = [procuregym.describe(env_id) for env_id in procuregym.env_ids()]
        printing.show({"envs": described}, as_json, printing.all_envs)


@app.command()
def solve(env: Env, changes: Set = None, as_json: AsJson = False) -> None:
    """Print the optimal value and the optimal decisions."""
    keywords = options.keywords(changes)
    about = procuregym.describe(env, **keywords)
    with printing.working(f"Solving {about['id']}"):
        best = procuregym.solve(env, **keywords)
        document = {
            "env": about["id"],
            "file": about["file"],
            "parameters": about["parameters"],
            "value": best.value,
            "error": best.error,
            "method": best.method,
            "summary": best.summary(),
        }
    printing.show(document, as_json, printing.solution)


app.command()(train)


@app.command()
def benchmark(
    envs: Annotated[
        list[str], typer.Argument(metavar="ENV...", help="Ids, short names or scenario files.")
    ],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A run folder, 'shipped', a heuristic's name or module:callable. Repeatable."
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(help="Episodes per policy.")] = 10_000,
    seed: Seed = 0,
    changes: Set = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with figures.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write a row per policy.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score policies beside the heuristics and the optimum."""
    wanted = {".csv": csv, ".html": report}
    files = [procuregym.ReportFile(path, [suffix]) for suffix, path in wanted.items() if path]
    keywords = options.keywords(changes)
    described = [procuregym.describe(env, **keywords) for env in envs]
    reports = []
    with printing.stdout_reserved():
        for env, about in zip(envs, described, strict=True):
            policies: dict[str, Any] = {
                **{name: options.policy(name, about["id"]) for name in policy or ()},
                **_heuristics(env, keywords),
                "optimal": "optimal",
                "random": "random",
            }
            scored = procuregym.Report(policies, env, episodes, seed, progress=True, **keywords)
            reports.append(scored)
    printing.benchmark(reports, as_json)
    for file in files:
        with printing.stdout_reserved(), printing.working(f"Writing {file.path}"):
            file.write(reports)
        print(f"Wrote {file.path}", file=sys.stderr)


def _heuristics(env: str, keywords: dict[str, Any]) -> dict[str, Any]:
    try:
        return procuregym.heuristics(env, **keywords)
    except procuregym.UnsolvableError as error:
        warnings.warn(f"the heuristics need the solver, and are left out: {error}", stacklevel=1)
        return {}


app.command()(sweep)
app.command()(reproduce)


@app.command()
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


@app.command()
def strategies(changes: Set = None, as_json: AsJson = False) -> None:
    """Compare the four ways of sourcing under a trade quota."""
    answer = procuregym.quota_strategies(**options.keywords(changes))
    printing.show(answer.summary(), as_json, printing.summary)


def main() -> None:
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    try:
        app(prog_name="procuregym")
    except (ValueError, TypeError, OSError, ImportError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
