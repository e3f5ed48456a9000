"""What the headings of a data table mean."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from relalgebra.formats.tables.units import parse_unit

_SPELLINGS = {
    "name": "event, basic event, event name, component, id",
    "rate": "failure rate, lambda, λ",
    "mttf": "mean time to failure, mean life",
    "mtbf": "mean time between failures, mean operating time between failures",
    "probability": "failure probability, probability of failure, prob, q, pfd",
    "repair": "repair rate",
    "mttr": "mean time to repair, repair time",
    "dormancy": "dormancy factor, dorm",
    "shape": "weibull shape",
    "scale": "weibull scale",
    "phases": "erlang phases",
    "mu": "μ",
    "sigma": "σ",
    "test interval": "proof test interval, inspection interval, test period",
    "first test": "first proof test, first inspection",
    "label": "description",
}
COLUMNS = tuple(_SPELLINGS)
_MEANING = {word: key for key, words in _SPELLINGS.items() for word in (key, *words.split(", "))}
_WITH_UNIT = re.compile(r"([^(\[/%]*?)(?: *[(\[](.*)[)\]]| *(/.*|%)| in (.*)| (per .*))?:?")
_UNIT_COLUMN = re.compile(r"(?:(.+) )?(?:units?|uom)(?: (?:of|for) (.+))?:?")
_OF_ANY_VALUE = (None, "time", "measure", "measurement", "value")


class Heading(NamedTuple):
    key: str  # one of COLUMNS
    words: str  # that say so
    unit: str = ""


def _folded(text: str) -> str:
    return " ".join(text[:200].casefold().replace("_", " ").split())


def _heading(words: str, unit: str) -> Heading | None:
    words = words.replace("-", " ").strip(" ,:")
    return Heading(_MEANING[words], words, unit.strip()) if words in _MEANING else None


@lru_cache(maxsize=1024)
def meaning(text: str) -> Heading | None:
    """The column that a heading names, if any.

    >>> meaning("Failure_Rate [1/h]"), meaning("Source")
    (Heading(key='rate', words='failure rate', unit='1/h'), None)
    """
    text = _folded(text)
    if text in ("fit", "fpmh"):
        return Heading("rate", text, text)
    match = _WITH_UNIT.fullmatch(text)
    if match and (found := _heading(match[1], "".join(filter(None, match.groups()[1:])))):
        return found
    words = text.split()
    for cut in range(1, min(len(words), 6)):  # "MTTF years", "annual failure rate"
        left, right = " ".join(words[:cut]), " ".join(words[cut:])
        for name, unit in ((left, right), (right, left)):
            if (found := _heading(name, unit)) and len(unit) > 1 and parse_unit(unit):
                return found
    return None


def unit_column_of(text: str) -> str | None:
    """For the heading of a column of units, the column that it names, or else "".

    >>> unit_column_of("MTTR unit"), unit_column_of("Units"), unit_column_of("Business unit")
    ('mttr', '', None)
    """
    match = _UNIT_COLUMN.fullmatch(_folded(text))
    if match is None:
        return None
    subject = match[1] or match[2]
    return "" if subject in _OF_ANY_VALUE else _MEANING.get(subject)


def is_header(cells: list[str]) -> bool:
    """Whether a row names the column of events, and one of data."""
    headings = (meaning(cell) for cell in cells if cell and not cell[0].isdigit())
    found = {heading.key for heading in headings if heading}
    return "name" in found and len(found) > 1
