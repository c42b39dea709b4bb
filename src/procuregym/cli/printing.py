"""Results as tables or as JSON. Rich is imported on use, to keep `--help` quick."""

import contextlib
import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

    from procuregym import Report

FORMAT_VERSION = 1

Document = Mapping[str, Any]


def show(document: Document, as_json: bool, as_text: Callable[[Document], None]) -> None:
    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, **document}, indent=2, allow_nan=False))
    else:
        as_text(document)


def stdout_reserved() -> contextlib.AbstractContextManager[Any]:
    """Send what a policy or library prints to stderr, so that stdout holds only the result."""
    return contextlib.redirect_stdout(sys.stderr)


def working(message: str) -> contextlib.AbstractContextManager[Any]:
    from rich.text import Text

    console = _console(stderr=True)
    return console.status(Text(message)) if console.is_terminal else contextlib.nullcontext()


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    # No markup or emoji, so users' names stay as written; a pipe has no width to wrap to.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 1000
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> None:
    from rich import box
    from rich.table import Table

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if k < text_columns else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(_cell, row))
    _console().print(grid)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z,.6g}" if abs(value) < 1e6 else f"{value:,.0f}"
    if isinstance(value, list):
        return f"[{', '.join(map(_cell, value))}]"
    if isinstance(value, dict):
        return ", ".join(f"{_label(name)} {_cell(item)}" for name, item in value.items())
    return "-" if value is None else str(value)


def _label(key: str) -> str:
    return key.replace("_", " ")


def _title(env_id: str, file: str | None) -> str:
    return env_id if file is None else f"{file} ({env_id})"


def all_envs(document: Document) -> None:
    rows = [(e["id"], e["question"], e["max_steps"]) for e in document["envs"]]
    table(("id", "question", "steps"), rows, text_columns=2)


def one_env(about: Document) -> None:
    print(f"{_title(about['id'], about['file'])}: {about['question']}")
    print(f"state: {', '.join(about['state'])}\ndecision: {', '.join(about['decision'])}\n")
    rows = [
        (name, textwrap.shorten(json.dumps(value), 900, placeholder=" ... (--json shows it all)"))
        for name, value in about["parameters"].items()
    ]
    table(("parameter", "value"), rows, text_columns=2)


def solution(document: Document) -> None:
    value, error = document["value"], document["error"]
    title = _title(document["env"], document["file"])
    print(f"{title}: optimal value {value:,.6f} (error {error:.1g})")
    print(f"{document['method']}\n")
    summary(document["summary"])


def summary(facts: Document) -> None:
    """Single facts as lines, then each list of records as a table."""
    tables = {
        name: value
        for name, value in facts.items()
        if isinstance(value, list) and value and all(isinstance(row, dict) for row in value)
    }
    for name, value in facts.items():
        if name not in tables:
            print(f"{_label(name)}: {_cell(value)}")
    for name, records in tables.items():
        keys = list(dict.fromkeys(key for record in records for key in record))
        print(f"\n{_label(name)}:")
        table([*map(_label, keys)], ([record.get(key) for key in keys] for record in records))


def run(document: Document) -> None:
    record = document["run"]
    last = record["curve"][-1]
    kept = [point for point in record["curve"] if point["steps"] == record["policy_steps"]][-1]
    gap = "" if kept["gap"] is None else f" Gap on the validation scenarios: {kept['gap']:.2%}."
    print(
        f"Trained {record['algo'].upper()} on {record['env_id']} for {last['steps']:,} steps "
        f"in {last['seconds']:.0f} s.{gap}\nThe run is in {document['folder']}."
    )


def benchmark(reports: Sequence["Report"], as_json: bool) -> None:
    def as_text(_: Document) -> None:
        for report in reports:
            about, scores = report.about, report.scores
            first = next(iter(scores.values()))
            value = first.optimal_value
            optimum = "no optimum" if value is None else f"optimal value {value:,.3f}"
            print(
                f"\n{_title(about['id'], about['file'])}: {optimum}, "
                f"{first.episodes:,} episodes, seed {first.seed}\n"
            )
            headings, *rows = scores.rows()
            table(headings, rows)
            for note in scores.notes():
                print(f"\n{note}")

    show({"results": [report.to_dict() for report in reports]}, as_json, as_text)
