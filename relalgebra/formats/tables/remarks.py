"""Units that a table names away from its values: in titles, notes and sheet names.

Such a text may be about something else, so it converts a column only where it names that column, as
in "Failure rates in FIT". Any other mention that would change a value makes the table an error.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from relalgebra.formats.tables.headings import meaning
from relalgebra.formats.tables.units import Unit, mentioned_units, parse_unit

TIMES = frozenset({"mttf", "mtbf", "mttr", "scale", "test interval", "first test"})
RATES = frozenset({"rate", "repair"})
SHARES = frozenset({"probability", "dormancy"})
OF_KIND = {"time": TIMES, "rate": RATES}

_CLAUSES = re.compile(r"[;:]|,(?!\d)|\.(?!\w)| and | - ")
_FILLERS = re.compile(r"^\W*all |\b(?:are|is|given|expressed|stated)\b")
_PLURALS = {"rates": "rate", "times": "time", "intervals": "interval", "ities": "ity"}
_PLURAL = re.compile(rf"(?:{'|'.join(_PLURALS)})\b")


class Remark(NamedTuple):
    place: str  # as a message names it
    words: str
    unit: Unit
    binding: bool = True  # whether it also contradicts a value that has a unit of its own


@lru_cache(maxsize=4096)
def _mentions(text: str) -> list[tuple[str, Unit]]:
    return list(mentioned_units(text))


def remarks_in(texts: Iterable[str], place: str, binding: bool = True) -> Iterator[Remark]:
    for text in filter(None, texts):
        for words, unit in _mentions(text):
            yield Remark(place, words, unit, binding)


def units_by_column(title: str) -> dict[str, str]:
    """The units that a title gives to columns by name.

    >>> units_by_column("Plant data: all failure rates are in FIT, MTTR in days")
    {'rate': 'fit', 'mttr': 'days'}
    """
    units = {}
    for clause in _CLAUSES.split(title[:500].casefold()):
        singular = _PLURAL.sub(lambda word: _PLURALS[word[0]], _FILLERS.sub("", clause))
        heading = meaning(singular.strip("#* "))
        if heading and heading.words != heading.unit and parse_unit(heading.unit):
            units[heading.key] = heading.unit
    return units


def is_accounted_for(remark: Remark, key: str, own: Unit | None, hours: Fraction) -> bool:
    """Whether a value is in the remark's unit. `hours` is the length of the model's."""
    unit = remark.unit
    if own is not None:
        return unit == own
    if key == "probability":
        return unit == Unit("demand", Fraction(1))
    return key in TIMES | RATES and unit.hours == hours


def contradicts(remark: Remark, key: str, own: Unit | None, hours: Fraction) -> bool:
    """Whether a value would be another if the remark were about it."""
    unit = remark.unit
    if own is not None:
        comparable = unit.kind in (own.kind, "other") or (unit.kind, own.kind) == ("factor", "rate")
        return remark.binding and comparable and unit != own
    if key == "probability":
        return unit.kind in ("rate", "factor") or (unit.kind == "demand" and unit.size != 1)
    if key == "dormancy":
        return unit.kind == "factor"
    if unit.kind == "demand":
        return key == "rate"
    return key in TIMES | RATES | {"mu"} and unit.hours != hours
