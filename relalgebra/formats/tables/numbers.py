"""Numbers as spreadsheets write them in different countries."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

from relalgebra.errors import ModelError
from relalgebra.formats.common.values import parse_number
from relalgebra.formats.tables.cells import Stored

_TO_ASCII = {
    ord("−"): "-",
    **{0xFEE0 + ord(sign): sign for sign in "0123456789.,+-eE"},
}  # wide forms
_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 8,760 or 8.760
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_WITH_MARK = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in _OTHER.items()
}


class Notation:
    """Reads the numbers of one sheet, all of which are its evidence for the decimal mark."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        texts = {_plain(cell) for cell in cells if not isinstance(cell, Stored)}
        self.marks = {marks[0] for marks in map(_possible_marks, texts) if len(marks) == 1}
        self.separator = separator

    def __call__(self, cell: str) -> sp.Rational:
        text = _plain(cell)
        marks = ["."] if isinstance(cell, Stored) else _possible_marks(text)
        if len(marks) == 2 and _EITHER.fullmatch(text):
            marks = [self._mark_of(text)]
        if not marks or not re.search(r"\d", text):
            hint = "; open the workbook and save it, so that its formulas have results"
            raise ModelError(f"{cell!r} is not a number{hint * cell.startswith('=')}")
        number = parse_number(text.replace(_OTHER[marks[0]], "").replace(",", "."))
        return number / 100 if cell.endswith("%") else number

    def _mark_of(self, text: str) -> str:
        if len(self.marks) == 1:
            return next(iter(self.marks))
        if not self.marks and "." in text and self.separator != ";":
            return "."
        whole = re.sub("[.,]", "", text)
        raise ModelError(
            f"{text} may have a decimal mark or a mark for thousands, and the other numbers do "
            f"not tell which; write {whole}, or {text}0"
        )


def _plain(cell: str) -> str:
    return _SPACED.sub("", cell.removesuffix("%").strip().removeprefix("'").translate(_TO_ASCII))


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
