"""The `reproduce` command."""

import textwrap
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

import procuregym
from procuregym.cli import printing
from procuregym.cli.options import AsJson
from procuregym.families import RECORDS

STUDY_NAMES = ", ".join(name for family in RECORDS for name in family.studies)
TEXT_WIDTH = 100
COLUMNS = ("figure", "paper", "ours", "verdict")


def reproduce(
    study: Annotated[
        str | None,
        typer.Argument(
            metavar="[STUDY]",
            help=f"One of {STUDY_NAMES}. [default: all]",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for the plots.")] = Path("figures"),
    as_json: AsJson = False,
) -> None:
    """Recompute the papers' figures, and show them beside ours."""
    with printing.stdout_reserved():
        result = procuregym.reproduce(study, out, progress=True)
    printing.show(result.summary(), as_json, _as_text)


def _as_text(document: printing.Document) -> None:
    for study in document["studies"]:
        _one_study(study)
    findings = [finding for study in document["studies"] for finding in study["findings"]]
    print(_tally(findings))
    if inferred := [finding["inferred"] for finding in findings if finding["inferred"]]:
        print(f"Under inferred conventions, counted apart: {_tally(inferred)}")
    _paragraph(document["rule"])


def _tally(findings: list[printing.Document]) -> str:
    counts = Counter(finding["verdict"].partition(",")[0] for finding in findings)
    return f"Matches: {counts['matches']}. Close: {counts['close']}. Differs: {counts['differs']}."


def _one_study(study: printing.Document) -> None:
    _paragraph(f"{study['study']}: {study['source']}")
    print()
    notes: dict[str, str] = {}

    def noted(verdict: str, note: str) -> str:
        return verdict + (notes.setdefault(note, f" [{len(notes) + 1}]") if note else "")

    rows = []
    for finding in study["findings"]:
        verdict = noted(finding["verdict"], finding["reason"])
        rows.append((finding["figure"], finding["paper"], finding["ours"], verdict))
        if inferred := finding["inferred"]:
            verdict = noted(inferred["verdict"], f"Inferred: {inferred['convention']}")
            rows.append(("  under an inferred convention", "", inferred["ours"], verdict))
    printing.table(COLUMNS, rows, text_columns=len(COLUMNS))
    print()
    for note, mark in notes.items():
        _paragraph(f"{mark.strip()} {note}")
    _paragraph(f"Method: {study['method']}")
    if study["picture"]:
        print(f"The plots are in {study['picture']}.")
    print()


def _paragraph(text: str) -> None:
    print(textwrap.fill(text, TEXT_WIDTH, subsequent_indent="    "))
