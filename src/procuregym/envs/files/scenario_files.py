"""Scenario files: an env's id and its parameters, in TOML or JSON. They never name code."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from procuregym.envs.core.parameters import suggest
from procuregym.envs.files.csv_column import read_column
from procuregym.envs.files.documents import parse_document
from procuregym.envs.files.text_files import read_text

FORMAT_VERSION = 1
SUFFIXES = (".toml", ".json")
_KEYS = ("format_version", "env", "parameters")


class ScenarioFile(NamedTuple):
    env: str
    parameters: dict[str, Any]
    """With the samples of each CSV column in place of its path."""


def is_scenario_file(env: Any) -> bool:
    """Whether what a user gave for an env is a path, and not an id."""
    return isinstance(env, os.PathLike) or (isinstance(env, str) and env.lower().endswith(SUFFIXES))


def read_scenario(path: str | os.PathLike[str]) -> ScenarioFile:
    path = Path(path).expanduser()
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path} is not a scenario file: its name must end in .toml or .json")
    text = read_text(path)
    with errors_within(path):
        document = parse_document(text, suffix)
        _check(document)
        return ScenarioFile(
            document["env"].strip(), with_samples(document.get("parameters", {}), path.parent)
        )


@contextlib.contextmanager
def errors_within(place: object) -> Iterator[None]:
    """Put a file's or a parameter's name before the message of an error in a user's input."""
    try:
        yield
    except RecursionError:
        raise ValueError(f"{place}: it is nested too deeply") from None
    except (ValueError, TypeError, FileNotFoundError) as error:
        kind = next(k for k in (ValueError, TypeError, FileNotFoundError) if isinstance(error, k))
        raise kind(f"{place}: {error}") from None


def _check(document: Any) -> None:
    if not isinstance(document, dict):
        raise ValueError("a scenario is one object, with 'env' and 'parameters'")
    version = document.get("format_version", 1)
    if type(version) not in (int, float):
        raise ValueError(f"format_version={version!r} must be a number, without quotes")
    if version != FORMAT_VERSION:
        raise ValueError(
            f"format_version is {version!r}, and this procuregym reads version {FORMAT_VERSION}. "
            "If the file is newer, upgrade procuregym"
        )
    for key in document:
        if key not in _KEYS:
            raise ValueError(
                f"unknown key {key!r}. {suggest(key, _KEYS)} A parameter goes under 'parameters'"
            )
    if not isinstance(document.get("env"), str):
        raise ValueError("'env' must name one environment, such as \"OrderOrWait\"")
    if not isinstance(document.get("parameters", {}), dict):
        raise ValueError("'parameters' must be a table of names and values")


def with_samples(value: Any, folder: Path) -> Any:
    """Parameters with each empirical distribution's CSV column read, from a path in `folder`."""
    if isinstance(value, list):
        return [with_samples(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    if value.get("kind") != "empirical" or "file" not in value:
        return {key: with_samples(item, folder) for key, item in value.items()}

    options = {key: item for key, item in value.items() if key not in ("kind", "file")}
    if "samples" in options:
        raise ValueError("an empirical distribution takes 'samples' or 'file', not both")
    if not isinstance(value["file"], str):
        raise ValueError(f"file={value['file']!r} must be the path of a CSV file, as text")
    # A scenario that was written on Windows must load elsewhere too.
    path = folder / Path(value["file"].replace("\\", "/")).expanduser()
    return {"kind": "empirical", "samples": read_column(path, **options)}
