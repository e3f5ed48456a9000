"""The rows of a table as text, from CSV, Excel or a data frame."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import Any

from relalgebra.formats.common import files
from relalgebra.formats.common.source import FileError, read_source
from relalgebra.formats.tables.cells import MAX_ROWS, Row, Sheet, filled_rows, text_of, too_long
from relalgebra.formats.tables.headings import COLUMNS, is_header
from relalgebra.formats.tables.workbooks import read_workbook

MAX_TITLE_ROWS = 100
_SPLIT_NUMBER = re.compile(r"\d+,\d+([eE][-+]?\d+|%)?")


def read_sheets(table: Any) -> list[Sheet]:
    """The sheets of a file or a data frame, of which one at least has a header."""
    if hasattr(table, "itertuples"):
        path = "the data frame"
        sheets = [Sheet(path, filled_rows(path, _frame_rows(table)))]
    elif files.extension(path := files.path_text(table)) in ("xlsx", "xlsm"):
        sheets = read_workbook(path)
    elif files.extension(path) in ("xls", "xlsb", "ods", "numbers"):
        raise FileError(path, None, "this kind of workbook is not read; save it as .xlsx or .csv")
    else:
        sheets = [_separated(path)]
    if not any(has_header(sheet.rows) for sheet in sheets):
        raise FileError(
            path,
            None,
            f"no header is found in the first {MAX_TITLE_ROWS} rows; a table needs a column 'name' "
            f"and one of {', '.join(COLUMNS[1:])}, in CSV parted by commas, semicolons or tabs",
        )
    return sheets


def has_header(rows: Iterable[Row]) -> bool:
    return any(is_header(cells) for _, cells in islice(rows, MAX_TITLE_ROWS))


def _frame_rows(frame: Any) -> Iterator[Row]:
    has_names = any(is_header([str(heading), "rate"]) for heading in frame.columns)
    index = frame.index.name or ("" if has_names else "name")
    body = frame.astype(object).where(frame.notna(), None).itertuples()
    for line, values in enumerate(chain([[index, *frame.columns]], body), 1):
        yield line, list(map(text_of, values))


def _separated(path: str) -> Sheet:
    text = read_source(path, path, stray_controls=True).text
    if text.count("\n") > MAX_ROWS:
        raise too_long(path)
    text = text.replace("\0", "\1")  # `_parsed` marks the end with the first
    for separator in "\t;,|":
        if has_header(_parsed(path, text, separator)):
            rows = filled_rows(path, _parsed(path, text, separator))
            _check_lengths(path, rows, separator)
            return Sheet(path, rows, separator)
    return Sheet(path, [])


def _parsed(path: str, text: str, separator: str) -> Iterator[Row]:
    # The last row tells whether a quote was left open, which would swallow all that follows it.
    reader = csv.reader(io.StringIO(f"{text}\n\0"), delimiter=separator, skipinitialspace=True)
    line, seen_header = 1, False
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            seen_header = seen_header or is_header(cells)
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quote is never closed")
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        if seen_header:
            raise FileError(path, line, f"this row cannot be read: {error}") from None


def _check_lengths(path: str, rows: list[Row], separator: str) -> None:
    """A decimal comma between commas would move every later value into the wrong column."""
    headings: list[str] = []
    for line, cells in rows:
        if is_header(cells):
            headings = cells
            width = max(at for at, heading in enumerate(headings) if heading) + 1
        if not headings:
            continue
        overflows = len(cells) > len(headings) or any(cells[width:])
        pairs = map(",".join, pairwise(cells)) if separator == "," else ()
        split = [
            pair
            for pair in filter(_SPLIT_NUMBER.fullmatch, pairs)
            if overflows or re.search(r",0\d", pair)
        ]
        if split:
            raise FileError(
                path,
                line,
                f"{split[0]} is taken as two cells, since commas part the columns; write a decimal "
                "point, or part the columns by semicolons",
            )
        if any(cells[len(headings) :]):
            raise FileError(
                path,
                line,
                f"this row has {len(cells)} cells, and the header has {len(headings)}; put quotes "
                f"around a text that holds {separator!r}",
            )
