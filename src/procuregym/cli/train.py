"""The `train` command."""

import hashlib
import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import procuregym
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Env, Seed, Set


def train(
    env: Env,
    algo: Annotated[str, typer.Option(help="ppo, sac, td3, dqn or rollout.")] = "ppo",
    seed: Seed = 0,
    steps: Annotated[int | None, typer.Option(help="The budget. [default: tuned]")] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The run's folder. [default: runs/ENV-ALGO-SEED, then any --set]"),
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
    folder = out or _default_folder(about, keywords, f"{algo}-{seed}", resume)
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


def _default_folder(
    about: dict[str, Any], keywords: dict[str, Any], training: str, resume: bool
) -> Path:
    name = Path(about["file"]).stem if about["file"] else about["id"].rpartition("/")[2]
    plain = Path("runs") / f"{name}-{training}"
    if not keywords:
        return plain
    # The values as the model took them, so that 4 and 4.0 name one folder.
    changes = {key: about["parameters"].get(key, value) for key, value in keywords.items()}
    text = json.dumps(changes, sort_keys=True)
    words = "-".join(re.findall(r"[A-Za-z0-9_.]+", text))[:40].rstrip("-")
    variant = Path(f"{plain}-{words}-{hashlib.sha256(text.encode()).hexdigest()[:8]}")
    # The first release kept a variant under the plain name.
    return plain if resume and not variant.exists() and _holds(plain, about) else variant


def _holds(folder: Path, about: dict[str, Any]) -> bool:
    """Whether a folder has a run with these parameters."""
    try:
        run = procuregym.load_agent(folder).run
    except (OSError, ValueError):
        return False
    stored = procuregym.describe(run.env_id, **run.parameters)["parameters"]
    menu = {"discrete_actions": True} if run.algo == "dqn" else {}
    return bool(stored == about["parameters"] | menu)
