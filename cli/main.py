"""The `procuregym` command."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Env, Seed, Set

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
) -> None:
    """Procurement environments with exact optimal policies."""


@app.command("list")
def list_envs(
    env: Annotated[str | None, typer.Argument(help="Show this one's parameters.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the environments, or the parameters of one."""
    if env is not None:
        printing.show(procuregym.describe(env), as_json, printing.one_env)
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
            "parameters": about["parameters"],
            "value": best.value,
            "error": best.error,
            "method": best.method,
            "summary": best.summary(),
        }
    printing.show(document, as_json, printing.solution)


@app.command()
def train(
    env: Env,
    algo: Annotated[str, typer.Option(help="ppo, sac, td3 or dqn.")] = "ppo",
    seed: Seed = 0,
    steps: Annotated[int | None, typer.Option(help="The budget. [default: tuned]")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run's folder. [default: runs/ENV-ALGO-SEED]")
    ] = None,
    changes: Set = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Change a training setting. Repeatable."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with a stopped run.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run.")] = False,
    as_json: AsJson = False,
) -> None:
    """Train an agent, and keep the run in a folder."""
    keywords = options.keywords(changes)
    name = procuregym.describe(env, **keywords)["id"].rpartition("/")[2]
    folder = out or Path("runs") / f"{name}-{algo}-{seed}"
    with printing.stdout_reserved():
        agent = procuregym.train(
            env,
            algo,
            seed,
            folder,
            steps,
            settings=options.keywords(setting, "--setting"),
            resume=resume,
            overwrite=overwrite,
            **keywords,
        )
    document = {"folder": str(folder), "run": agent.run.model_dump(mode="json")}
    printing.show(document, as_json, printing.run)


@app.command()
def benchmark(
    envs: Annotated[list[str], typer.Argument(metavar="ENV...", help="Ids or short names.")],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A run folder, 'shipped', a heuristic's name or module:callable. Repeatable."
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(help="Episodes per policy.")] = 10_000,
    seed: Seed = 0,
    changes: Set = None,
    as_json: AsJson = False,
) -> None:
    """Score policies beside the heuristics and the optimum."""
    keywords = options.keywords(changes)
    described = [procuregym.describe(env, **keywords) for env in envs]
    results = []
    with printing.stdout_reserved():
        for env, about in zip(envs, described, strict=True):
            policies: dict[str, Any] = {
                **{name: options.policy(name, about["id"]) for name in policy or ()},
                **procuregym.heuristics(env, **keywords),
                "optimal": "optimal",
                "random": "random",
            }
            scores = procuregym.compare(policies, env, episodes, seed, progress=True, **keywords)
            results.append((about, scores))
    printing.benchmark(results, as_json)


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
