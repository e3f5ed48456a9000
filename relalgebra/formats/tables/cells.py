"""A sheet of cells as text, whatever file it came from."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import NamedTuple

from relalgebra.formats.common.source import FileError

MAX_ROWS = 200_000
MAX_CELLS = 20_000_000

Row = tuple[int, list[str]]  # its line, and its cells


class Stored(str):
    """A cell that was stored as a number, so that its point is surely a decimal one."""

    unit = ""  # that its format shows beside it


class Sheet(NamedTuple):
    path: str  # as messages call it
    rows: list[Row]  # none is empty
    separator: str = ""
    name: str = ""


def text_of(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(f"{float(value):.15g}")  # the digits that a spreadsheet shows
    return "" if value is None else str(value).strip()


def filled_rows(path: str, rows: Iterable[Row]) -> list[Row]:
    """The rows that are not empty, within the limits."""
    filled: list[Row] = []
    count = 0
    for line, cells in rows:
        count += len(cells)
        if count > MAX_CELLS:
            raise FileError(path, None, f"the table is over the limit of {MAX_CELLS:,} cells")
        if any(cells):
            filled.append((line, cells))
        if len(filled) > MAX_ROWS:
            raise too_long(path)
    return filled


def too_long(path: str) -> FileError:
    return FileError(path, None, f"the table is over the limit of {MAX_ROWS:,} rows")
