"""The numbers in one column of a CSV file. No row is left out unless it is empty or named."""

import functools
import itertools
import math
import os
import re
from typing import Annotated, Any, Literal

from pydantic import Field

from procuregym.envs.core.parameters import Parameters
from procuregym.envs.files.csv_numbers import is_number, read_numbers
from procuregym.envs.files.csv_table import Column, Row, find_column, rows_of
from procuregym.envs.files.text_files import read_text

MAX_SAMPLES = 1_000_000

_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?(?=\n)', re.IGNORECASE)
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|average|avg|mean|summe|gesamt\w*|mittelwert|totale|totaal|"
    r"somme|moyenne|suma)\b|.* total:?$",
    re.IGNORECASE,
)


class CsvOptions(Parameters):
    column: Annotated[str, Field(min_length=1)] | Annotated[int, Field(ge=1)] | None = None
    delimiter: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None
    skip_lines: tuple[Annotated[int, Field(ge=1)], ...] = ()
    skip_blanks: bool = False
    allow_uneven_rows: bool = False
    allow_totals: bool = False


def read_column(
    path: str | os.PathLike[str], column: str | int | None = None, **options: Any
) -> list[float]:
    """The numbers in a column of a CSV file, for the `samples` of an empirical distribution.

    Whatever is ambiguous raises `ValueError` with the line, the cause and the option to set.

    Args:
        column: A heading, or a number from 1. A file with one column needs none.
        **options: `delimiter`, `decimal` ("." or ","), `header_line` (0 for none), `skip_lines`,
            `skip_blanks`, `allow_uneven_rows` and `allow_totals`.
    """
    chosen = CsvOptions.from_keywords({"column": column, **options})
    if os.fspath(path).lower().endswith((".xlsx", ".xls", ".ods")):
        raise ValueError(f"{path} is a workbook: save its sheet as CSV")
    text = read_text(path)
    try:
        return list(_samples(text, chosen))
    except ValueError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise ValueError(f"{path}{joint} {error}") from None


@functools.lru_cache(maxsize=8)  # one command loads its scenario several times
def _samples(text: str, options: CsvOptions) -> tuple[float, ...]:
    delimiter = options.delimiter
    if declared := _EXCEL_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if skipped := set(options.skip_lines):
        lines = enumerate(text.split("\n"), 1)
        text = "\n".join("" if number in skipped else line for number, line in lines)

    column = find_column(text, options.column, delimiter, options.header_line)
    below = (row for row in rows_of(text, column.delimiter) if row.line > column.header_line)
    rows = list(itertools.islice(below, MAX_SAMPLES + 1))
    if len(rows) > MAX_SAMPLES:
        raise ValueError(f"line {rows[-1].line}: the limit is {MAX_SAMPLES:,} rows")
    _require_closed_quotes(rows, column)
    if not options.allow_uneven_rows:
        _require_even_rows(rows, column)

    filled = [row for row in rows if row.cell(column.position)]
    if not filled:
        raise ValueError(f"line {column.header_line or 1}: the column has no numbers below this")
    if len(filled) < len(rows) and not options.skip_blanks:
        blank = next(row for row in rows if not row.cell(column.position))
        raise ValueError(
            f"line {blank.line}: the column is blank here, and the row is not. Write 0 if that "
            "is meant, or set skip_blanks = true"
        )
    samples = read_numbers({row.line: row.cell(column.position) for row in filled}, options.decimal)
    if not options.allow_totals:
        _require_no_totals(filled, samples)
    return tuple(samples)


def _require_closed_quotes(rows: list[Row], column: Column) -> None:
    """A cell may run over several lines, but a stray quotation mark must not swallow rows."""
    for row in rows:
        for line in (line for cell in row.cells for line in cell.split("\n")[1:]):
            inner = next(rows_of(line, column.delimiter), Row(0, []))
            if len(inner.cells) >= column.width and is_number(inner.cell(column.position)):
                raise ValueError(
                    f"line {row.line}: a quotation mark opens here and takes in the rows below. "
                    "Close it or remove it"
                )


def _require_even_rows(rows: list[Row], column: Column) -> None:
    """A cell too many or too few may shift the column, as an unquoted 1,234 or 12,5 does."""
    widths = {len(row.cells) for row in rows}
    if widths <= {column.width}:
        return
    # Rows may leave out notes at their end, but not numbers.
    needed = 1 + max(
        (k for row in rows for k, cell in enumerate(row.cells[: column.width]) if is_number(cell)),
        default=0,
    )
    for row in rows:
        extra = row.cells[column.width :]
        may_be_split = column.delimiter == "," and (
            len(widths) > 1 or row.cell(column.position + 1).isdecimal()
        )
        if len(row.cells) < needed or any(extra) or (extra and may_be_split):
            raise ValueError(
                f"line {row.line}: this row has {len(row.cells)} cells in place of {column.width}, "
                f"so its columns may have shifted. Quote cells that hold {column.delimiter!r}, or "
                f"set skip_lines = [{row.line}], or allow_uneven_rows = true to read it as it is"
            )


def _require_no_totals(rows: list[Row], samples: list[float]) -> None:
    """A row of totals or averages is known by its label, or by summing all the rows above it."""
    suspects = [row for row in rows if any(map(_TOTAL.match, row.cells))]
    *above, last = samples
    if sum(map(bool, above)) >= 3 and math.isclose(math.fsum(above), last):
        suspects.append(rows[-1])
    # A word that every row has is no label of a total.
    if suspects and len(suspects) < len(rows):
        line = suspects[0].line
        raise ValueError(
            f"line {line}: this looks like a total or an average, not a sample. Set skip_lines = "
            f"[{line}] to leave it out, or allow_totals = true to keep it"
        )
