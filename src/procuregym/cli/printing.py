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
TEXT_WIDTH = 100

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
    for k, name in enumerate(headings):
        grid.add_column(name, justify="left" if k < text_columns else "right", overflow="fold")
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


def pairs(named: Document) -> str:
    return ", ".join(f"{name}={_cell(value)}" for name, value in named.items())


def paragraph(text: str) -> None:
    """Wrapped for a terminal. In a pipe it stays one line, which can be searched."""
    print(textwrap.fill(text, TEXT_WIDTH, break_on_hyphens=False) if sys.stdout.isatty() else text)


def heading(about: Document, fact: str) -> None:
    """An env's name with a fact, and then what its file read from CSV files."""
    env_id = about.get("id") or about["env"]
    print(f"{about['file']} ({env_id}): {fact}" if about["file"] else f"{env_id}: {fact}")
    for history in about.get("histories", ()):
        paragraph(f"Read {history['text']}")


def table_with_notes(rows: Sequence[Sequence[str]], notes: Iterable[str]) -> None:
    print()
    table(rows[0], rows[1:])
    for note in notes:
        print()
        paragraph(note)


def _unit(about: Document) -> str:
    return "" if about.get("warm_up") is None else " per period"


def all_envs(document: Document) -> None:
    rows = [(e["id"], e["question"], e["max_steps"]) for e in document["envs"]]
    table(("id", "question", "steps"), rows, text_columns=2)


def one_env(about: Document) -> None:
    heading(about, about["question"])
    print(f"state: {', '.join(about['state'])}\ndecision: {', '.join(about['decision'])}\n")
    rows = [
        (name, textwrap.shorten(json.dumps(value), 900, placeholder=" ... (--json shows it all)"))
        for name, value in about["parameters"].items()
    ]
    table(("parameter", "value"), rows, text_columns=2)


def solution(document: Document) -> None:
    value, error = document["value"], document["error"]
    heading(document, f"optimal value {value:,.6f}{_unit(document)} (error {error:.1g})")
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
            optimum = "no optimum" if value is None else f"optimal value {value:,.3f}{_unit(about)}"
            print()
            heading(about, f"{optimum}, {first.episodes:,} episodes, seed {first.seed}")
            table_with_notes(scores.rows(), scores.notes())

    show({"results": [report.to_dict() for report in reports]}, as_json, as_text)
