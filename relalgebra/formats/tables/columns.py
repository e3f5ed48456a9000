"""The columns of a table: what each gives, and in which unit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from relalgebra.errors import ModelError
from relalgebra.formats.tables.headings import meaning, unit_column_of
from relalgebra.formats.tables.remarks import RATES, SHARES, TIMES
from relalgebra.formats.tables.units import Unit, parse_unit

_BLANK = {"", "-", "--", "–", "—", "n/a", "n.a.", "na", "nan", "none", "null", "[-]", "(-)"}
_SECOND_CHOICES = ("description", "fit", "fpmh")  # beside another heading of the same meaning
_KNOWN_UNITS = (
    "units such as h, days, years, 1/h, FIT, per million hours, per demand and % are read"
)


class Column(NamedTuple):
    at: int
    heading: str
    key: str
    words: str
    unit: Unit | None


def columns_of(headings: list[str], units_in_title: Mapping[str, str]) -> dict[str, Column]:
    """By what they give."""
    found = [(at, text, heading) for at, text in enumerate(headings) if (heading := meaning(text))]
    columns: dict[str, Column] = {}
    for at, text, (key, words, unit) in sorted(found, key=lambda x: x[2].words in _SECOND_CHOICES):
        unit = "" if key in ("name", "label") else unit or units_in_title.get(key, "")
        column = Column(at, text, key, words, known_unit(unit, text))
        given = key_in(column, column.unit) if column.unit else key
        if given is None:
            raise misfit(column)
        first = columns.setdefault(given, column)
        if first is not column and words not in _SECOND_CHOICES:
            raise ModelError(
                f"the columns {first.heading!r} and {text!r} both give the {given}; "
                "rename the one that does not count"
            )
    return columns


def unit_columns_of(headings: list[str], columns: list[Column]) -> dict[int, int | None]:
    """For each column of units, the column that they are of; None if it does not say."""
    subjects = {
        at: key for at, text in enumerate(headings) if (key := unit_column_of(text)) is not None
    }
    several = sum(not key for key in subjects.values()) > 1
    owners: dict[int, int | None] = {}
    for at, key in subjects.items():
        named = [c.at for c in columns if c.key == key or (not key and several and c.at == at - 1)]
        owners[at] = named[0] if named else None
    return owners


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANK


def known_unit(text: str, heading: str) -> Unit | None:
    if is_blank(text):
        return None
    unit = parse_unit(text)
    if unit is None:
        raise ModelError(
            f"the column {heading!r} has the unit {text!r}, which is not known; {_KNOWN_UNITS}. "
            "Without a unit, a value is in the model's"
        )
    return unit


def agreed(what: str, one: Unit | None, other: Unit | None) -> Unit | None:
    if one and other and one != other:
        raise ModelError(f"{what} is given two different units; take one of them out")
    return one or other


def key_in(column: Column, unit: Unit) -> str | None:
    """What a column gives when it is in that unit; None if it cannot be."""
    key = column.key
    if unit.kind == "time":
        return "mttr" if column.words == "repair" else key if key in TIMES else None
    if unit.kind == "rate":
        return "rate" if key == "probability" else key if key in RATES else None
    if unit.kind == "demand":
        return "probability" if key in ("rate", "probability") else None
    return key if key in SHARES else None


def misfit(column: Column) -> ModelError:
    if column.key in RATES:
        remedy = "a rate is per unit of time, as in (1/h), and a mean time goes under MTTF or MTTR"
    elif column.key in TIMES:
        remedy = "it is a time, as in (h)"
    elif column.key == "mu":
        remedy = "mu is the mean of a logarithm, and a repair rate goes in the column 'repair'"
    else:
        remedy = "it is a pure number"
    return ModelError(f"the column {column.heading!r} cannot be in this unit: {remedy}")
