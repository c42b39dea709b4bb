"""The `train` command."""

from pathlib import Path
from typing import Annotated

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Env, Seed, Set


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
    about = procuregym.describe(env, **keywords)
    name = Path(env).stem if about["file"] else about["id"].rpartition("/")[2]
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
