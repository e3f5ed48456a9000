"""The cells of an Excel workbook, as its user sees them."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from relalgebra._utils.extras import require
from relalgebra.formats.common.source import MAX_FILE_BYTES, FileError
from relalgebra.formats.tables.cells import Row, Sheet, Stored, filled_rows, text_of

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_COMMENTS = re.compile(r"xl/comments.*\.xml")
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # the text in a number format


def read_workbook(path: str) -> list[Sheet]:
    """The visible sheets, and the comments on cells as one more."""
    openpyxl = require("openpyxl")
    try:
        # It warns of styles and extensions that it would lose on saving.
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            archive = zipfile.ZipFile(file)
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                cause = f"unpacked, the workbook is over the limit of {MAX_FILE_BYTES >> 20} MiB"
                raise FileError(path, None, cause)
            results, typed = (
                openpyxl.load_workbook(file, read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            calculated = not any(_UNCALCULATED.search(archive.read(name)) for name in books)
            sheets = []
            for sheet in (sheet for sheet in results.worksheets if sheet.sheet_state == "visible"):
                shown = f"{path}[{sheet.title}]"
                rows = _unmerged(_rows(sheet, typed[sheet.title], calculated), sheet)
                sheets.append(Sheet(shown, filled_rows(shown, rows), name=sheet.title))
            return [*sheets, Sheet(f"{path}[comments]", list(_comments(archive)))]
    except FileError:
        raise
    except OSError as error:
        raise FileError(path, None, f"cannot read the file: {error.strerror or error}") from None
    except Exception as error:  # a damaged workbook can fail in any of openpyxl's parsers
        cause = f"this is no readable workbook ({error}); save it again, with no password"
        raise FileError(path, None, cause) from None


def _rows(results: Any, typed: Any, calculated: bool) -> Iterator[Row]:
    for sheet in (results, typed):
        sheet.reset_dimensions()  # some programs state a wrong size
    pairs = zip(results.iter_rows(), typed.iter_rows(values_only=True), strict=True)
    for line, (cells, entries) in enumerate(pairs, 1):
        texts = [
            "" if entry is None else _text(cell, entry, calculated)
            for cell, entry in zip(cells, entries, strict=True)
        ]
        yield line, texts


def _text(cell: Any, entry: object, calculated: bool) -> str:
    """What a cell shows. A formula without a stored result shows as itself, and not as empty."""
    if cell.value is None:
        return "" if cell.data_type in ("str", "s") else text_of(entry)
    if cell.value == 0 and entry != 0 and not calculated:  # a writer's stand-in for the result
        return text_of(entry)
    text = text_of(cell.value)
    if not isinstance(text, Stored):
        return text
    positive = cell.number_format.split(";")[0]
    if "%" in re.sub("[_*].", "", _LITERAL.sub("", positive)):
        text = Stored(f"{100 * cell.value:.15g}%")
    text.unit = "".join(map("".join, _LITERAL.findall(positive))).strip()
    return text


def _unmerged(rows: Iterator[Row], sheet: Any) -> Iterator[Row]:
    """A cell that is merged over several rows counts in each of them."""
    from openpyxl.utils import column_index_from_string

    merges: dict[int, dict[int, int]] = {}  # by first line and column, the last line
    with sheet._get_source() as source:  # a sheet that is read row by row does not keep them
        for column, first, last in _MERGED.findall(source.read()):
            at = column_index_from_string(column.decode()) - 1
            merges.setdefault(int(first), {})[at] = int(last)
    carried: dict[int, tuple[int, str]] = {}
    for line, cells in rows:
        carried = {at: merge for at, merge in carried.items() if merge[0] >= line}
        for at, (_, text) in carried.items() if any(cells) else ():
            cells += [""] * (at + 1 - len(cells))
            cells[at] = text
        for at, last in merges.get(line, {}).items():
            carried[at] = (last, cells[at] if at < len(cells) else "")
        yield line, cells


def _comments(archive: zipfile.ZipFile) -> Iterator[Row]:
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.xml.functions import fromstring

    for name in filter(_COMMENTS.fullmatch, archive.namelist()):
        for place, comment in CommentSheet.from_tree(fromstring(archive.read(name))).comments:
            yield int(re.sub(r"\D", "", place)), [comment.text]
