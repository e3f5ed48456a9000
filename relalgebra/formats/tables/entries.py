"""The rows of a table as values in the model's unit of time.

A value has a unit of its own from its cell, its heading, a row of units below the header, a column
of units, or a title that names its column. These must agree. A value without one is in the model's
unit, unless a remark says otherwise.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from relalgebra.errors import ModelError, did_you_mean, warn
from relalgebra.formats.common.source import FileError, located
from relalgebra.formats.tables.cells import Row, Sheet, Stored
from relalgebra.formats.tables.columns import (
    Column,
    agreed,
    columns_of,
    is_blank,
    key_in,
    known_unit,
    misfit,
    unit_columns_of,
)
from relalgebra.formats.tables.headings import COLUMNS, is_header, unit_column_of
from relalgebra.formats.tables.numbers import Notation
from relalgebra.formats.tables.remarks import (
    OF_KIND,
    RATES,
    SHARES,
    TIMES,
    Remark,
    contradicts,
    is_accounted_for,
    remarks_in,
    units_by_column,
)
from relalgebra.formats.tables.sheets import MAX_TITLE_ROWS, has_header
from relalgebra.formats.tables.units import ONE, PERCENT, Unit, parse_unit

_QUANTITY = re.compile(r"([-+]?[\d.,]++(?:[ '’]\d{3})*+(?:[eE][-+]?\d+)?+) ?(.+)")
_PLANT_UNIT = re.compile(r"\d|unit \w+", re.IGNORECASE)  # as in a power station of several
_MULTIPLES = {1, 10**3, 10**6, 10**9}  # of the model's unit, as FIT is of the hour
# Up to here, a probability in one unit of time and the rate that gives it differ by 0.5 %.
_SMALL_PROBABILITY = sp.Rational(1, 100)


class Entry(NamedTuple):
    """A row about an event. Its values are read once the model turns out to need them."""

    path: str
    line: int
    name: str
    label: str
    has_values: bool
    block: _Block
    cells: list[str]

    def values(self, parameters: Mapping[str, sp.Symbol]) -> dict[str, sp.Expr]:
        try:
            return self.block.values(self, parameters)
        except ModelError as error:
            raise FileError(self.path, self.line, str(error)) from None


def entries_of(
    sheets: list[Sheet], is_known: Callable[[str], bool], hours: Fraction | None
) -> Iterator[Entry]:
    """`hours` is the length of the model's unit of time, if the user has said what it is."""
    covers = [sheet for sheet in sheets if not has_header(sheet.rows)]
    on_covers = [
        remark
        for sheet in covers
        for line, cells in sheet.rows[:MAX_TITLE_ROWS]
        for remark in remarks_in(cells, f"{sheet.path}:{line}", binding=False)
    ]
    for sheet in (sheet for sheet in sheets if sheet not in covers):
        titles, blocks = _blocks(sheet, hours)
        remarks = [*on_covers, *remarks_in([sheet.name], "the name of the sheet")]
        entries = []
        for line, cells in titles:
            remarks += remarks_in([sheet.separator.join(cells), *cells], f"line {line}")
        for block in blocks:
            block.warn_of_unused_columns()
            remarks += block.remarks_in_header()
            for line, cells in block.rows:
                entry = block.entry(line, cells)
                if entry is not None:
                    entries.append(entry)
                if not (is_known(cells[block.names]) or block.has_numbers(cells)):
                    is_note = entry is None or entry.has_values  # or else a label of a stranger
                    remarks += remarks_in(cells, f"line {line}", binding=is_note)
        for block in blocks:
            block.remarks = list({(r.unit, r.binding): r for r in reversed(remarks)}.values())
        yield from entries


def _blocks(sheet: Sheet, hours: Fraction | None) -> tuple[list[Row], list[_Block]]:
    """The rows above the first header, and what stands under each header."""
    titles: list[Row] = []
    blocks: list[_Block] = []
    for line, cells in sheet.rows:
        try:
            if blocks and blocks[-1].takes_units(cells):
                continue
            if blocks and cells == blocks[-1].headings:  # repeated on each page
                continue
            if is_header(cells):
                title = "; ".join(cell for _, row in titles for cell in row if cell)
                blocks.append(_Block(sheet, line, cells, units_by_column(title), hours))
            elif blocks:
                padding = [""] * (len(blocks[-1].headings) - len(cells))
                blocks[-1].rows.append((line, cells + padding))
            else:
                titles.append((line, cells))
        except ModelError as error:
            raise FileError(sheet.path, line, str(error)) from None
    return titles, blocks


@dataclass
class _Block:
    """A header and the rows under it."""

    sheet: Sheet
    line: int
    headings: list[str]
    units_in_title: dict[str, str]
    hours: Fraction | None
    rows: list[Row] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    doubted: set[Column] = field(default_factory=set)

    def __post_init__(self) -> None:
        columns = columns_of(self.headings, self.units_in_title)
        self.names = columns.pop("name").at
        self.labels = columns.pop("label").at if "label" in columns else None
        self.columns = list(columns.values())
        self.unit_columns = unit_columns_of(self.headings, self.columns)
        self.used = {self.names, *self.unit_columns, *(column.at for column in self.columns)}

    def takes_units(self, cells: list[str]) -> bool:
        """If this is a row of units, give them to the columns."""
        cells = cells + [""] * (len(self.headings) - len(cells))
        name = cells[self.names]
        if not (is_blank(name) or name == self.headings[self.names] or unit_column_of(name) == ""):
            return False
        texts = {c: cells[c.at] for c in self.columns if cells[c.at] != c.heading}
        units = {column: text for column, text in texts.items() if not is_blank(text)}
        if not any(
            not text[0].isdigit() or "/" in text for text in filter(parse_unit, units.values())
        ):
            return False
        if self.rows:
            raise ModelError("a row of units must come right below a header; repeat the header")
        for column, text in units.items():
            unit = agreed(column.heading, column.unit, known_unit(text, column.heading))
            self.columns[self.columns.index(column)] = column._replace(unit=unit)
        return True

    @cached_property
    def notation(self) -> Notation:
        cells = (cells[column.at] for _, cells in self.rows for column in self.columns)
        return Notation((_split(cell)[0] for cell in cells), self.sheet.separator)

    def warn_of_unused_columns(self) -> None:
        for at, heading in enumerate(self.headings):
            if not heading or at in self.used or at == self.labels:
                continue
            if any(cells[at][:1].isdigit() for _, cells in self.rows):
                hint = did_you_mean(heading, COLUMNS) or f"; the columns are {', '.join(COLUMNS)}"
                cause = f"the column {heading!r} is not used{hint}"
                warn(located(self.sheet.path, self.line, cause))

    def remarks_in_header(self) -> Iterator[Remark]:
        """A heading over an empty column is a note."""
        for at, heading in enumerate(self.headings):
            is_empty = heading and at not in self.used and not any(row[at] for _, row in self.rows)
            if is_empty:
                yield from remarks_in([heading], f"line {self.line}", binding=False)

    def has_numbers(self, cells: list[str]) -> bool:
        return any(re.match(r"[-+.]?\d", cells[column.at]) for column in self.columns)

    def entry(self, line: int, cells: list[str]) -> Entry | None:
        name = cells[self.names]
        label = "" if self.labels is None or is_blank(cells[self.labels]) else cells[self.labels]
        has_values = not all(is_blank(cells[column.at]) for column in self.columns)
        if has_values and not name:
            raise FileError(self.sheet.path, line, "this row has data, but no name")
        if not (has_values or (name and label)):
            return None
        return Entry(self.sheet.path, line, name, label, has_values, self, cells)

    def values(self, entry: Entry, parameters: Mapping[str, sp.Symbol]) -> dict[str, sp.Expr]:
        given = [column for column in self.columns if not is_blank(entry.cells[column.at])]
        units = self._units(entry, given)
        self._check_remarks(entry, units)
        values: dict[str, sp.Expr] = {}
        for column, unit in units.items():
            cell = _split(entry.cells[column.at])[0]
            try:
                value = parameters[cell] if cell in parameters else self.notation(cell)
                key, value = self._converted(column, value, unit, cell.endswith("%"))
            except ModelError as error:
                raise ModelError(f"the {column.key} of {entry.name!r}: {error}") from None
            if values.setdefault(key, value) != value:
                raise ModelError(f"two columns give the {key} of {entry.name!r}; empty one of them")
        self._warn_of_mixed_units(units)
        return values

    def _warn_of_mixed_units(self, units: dict[Column, Unit | None]) -> None:
        """Beside a rate per year, a bare test interval may well be meant in years."""
        spans = {unit.hours / (self.hours or ONE) for unit in units.values() if unit and unit.hours}
        if spans <= _MULTIPLES:
            return
        for column in (column for column in units if column not in self.doubted):
            if units[column] is None and column.key in {"mu", *TIMES, *RATES}:
                self.doubted.add(column)
                cause = (
                    f"the column {column.heading!r} has no unit, so it is read in the model's, "
                    "though another column is converted; give it one in its heading"
                )
                warn(located(self.sheet.path, self.line, cause))

    def _units(self, entry: Entry, given: list[Column]) -> dict[Column, Unit | None]:
        """The unit of its own that each value of a row has."""
        units = {}
        for column in given:
            what = f"the {column.key} of {entry.name!r}"
            units[column] = agreed(what, column.unit, _split(entry.cells[column.at])[1])
            for at, owner in self.unit_columns.items():
                if owner == column.at:
                    units[column] = agreed(what, units[column], self._unit_in(entry, at))
        lacking = [
            c for c in given if units[c] is None and c.key in {"probability", *TIMES, *RATES}
        ]
        for at, owner in self.unit_columns.items():
            unit = self._unit_in(entry, at) if owner is None else None
            if unit is None or unit in units.values() or len(lacking) != 1:
                continue
            if key_in(lacking[0], unit):
                units[lacking.pop()] = unit
        return units

    def _unit_in(self, entry: Entry, at: int) -> Unit | None:
        text = entry.cells[at]
        return None if _PLANT_UNIT.fullmatch(text) else known_unit(text, self.headings[at])

    def _check_remarks(self, entry: Entry, units: dict[Column, Unit | None]) -> None:
        """Refuse a row to which a unit may apply that has not been given to any of its values."""
        hours = self.hours or ONE
        notes = (cell for at, cell in enumerate(entry.cells) if at not in self.used)
        in_row = list(remarks_in(notes, "this row", binding=False))
        for at, owner in self.unit_columns.items():
            if owner is None and (unit := self._unit_in(entry, at)):
                in_row.append(Remark("this row", entry.cells[at], unit))
        in_header = {column: column.unit for column in self.columns} | units
        for remarks, scope in ((in_row, units), (self.remarks, in_header)):
            for remark in remarks:
                meant = [
                    c for c, own in scope.items() if is_accounted_for(remark, c.key, own, hours)
                ]
                for column, own in units.items():
                    # A bare "repair" is a rate, but among times it reads as one of them.
                    unclear = (column.words, own, remark.unit.kind) == ("repair", None, "time")
                    alike = own is None and column.key in OF_KIND.get(remark.unit.kind, ())
                    if (alike or not meant) and contradicts(remark, column.key, own, hours):
                        unclear = True
                    if unclear:
                        raise _unclear(remark, column, own, entry.name)

    def _converted(
        self, column: Column, value: sp.Expr, unit: Unit | None, in_percent: bool
    ) -> tuple[str, sp.Expr]:
        """What a value gives, and its size in the model's unit."""
        if unit is None or (unit == PERCENT and in_percent and column.key in SHARES):
            return column.key, value
        key = key_in(column, unit)
        if key is None:
            raise misfit(column)
        if unit.hours is None:
            return key, value * unit.size
        if self.hours is None and unit.hours != 1:
            raise ModelError(
                "it is not in hours, and no value is converted until the model's unit of time is "
                'known; say it with --time-unit hours, or time_unit="hours" in Python'
            )
        if column.key == "probability" and (value - _SMALL_PROBABILITY).is_positive:
            raise ModelError(
                "a probability in a unit of time is read as a rate only up to 0.01, where the two "
                "agree within 0.5 %; give the rate, -ln(1 - p), in the column 'rate'"
            )
        ratio = unit.hours / (self.hours or ONE)
        return key, value * ratio if unit.kind == "time" else value / ratio


def _split(cell: str) -> tuple[str, Unit | None]:
    """A cell such as "8 h" as its number and its unit. A percent sign stays with the number."""
    if isinstance(cell, Stored):
        if cell.unit == "%":
            return Stored(f"{cell.removesuffix('%')}%"), None
        if not re.search(r"[^\W\d_]", cell.unit):
            return cell, None
        unit = parse_unit(cell.unit)
        return (cell, unit) if unit else (f"{cell} {cell.unit}", None)  # which is no number
    quantity = _QUANTITY.fullmatch(cell[:200])
    unit = parse_unit(quantity[2]) if quantity and quantity[2] != "%" else None
    return (quantity[1], unit) if quantity and unit else (cell, None)


def _unclear(remark: Remark, column: Column, own: Unit | None, name: str) -> ModelError:
    example = "h" if column.key in TIMES else "1/h" if column.key in RATES else "per demand"
    remedy = f"give the unit in the heading, as in '{column.heading} ({example})'"
    if own is not None or column.key in ("mu", "dormancy"):
        remedy = "take out what does not apply"
    return ModelError(
        f"{remark.place} says {remark.words!r}, so the unit of the {column.key} of {name!r} is "
        f"unclear; {remedy}"
    )
