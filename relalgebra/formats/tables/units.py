"""Units as people write them: h, years, 1/h, FIT, per million hours, per demand, %."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from relalgebra.errors import ModelError


class Unit(NamedTuple):
    kind: Literal["time", "rate", "demand", "factor", "other"]  # the last is km, cycles and so on
    size: Fraction  # in hours, per hour, per demand, or as a pure number

    @property
    def hours(self) -> Fraction | None:
        """The span of time that a time or a rate is counted in."""
        return {"time": self.size, "rate": 1 / self.size}.get(self.kind)


ONE = Fraction(1)
PERCENT = Unit("factor", Fraction(1, 100))
_FOREIGN = Unit("other", ONE)
_SPELLINGS: dict[str, Fraction | int] = {
    "s sec secs second seconds": Fraction(1, 3600),
    "min mins minute minutes": Fraction(1, 60),
    "h hr hrs hour hours": 1,
    "day days": 24,  # not d, which nuclear data has for a demand
    "wk wks week weeks": 168,
    "mo month months": 730,
    "kh khr khrs": 1000,
    "a y yr yrs year years annum": 8760,
}
_HOURS = {word: Fraction(hours) for words, hours in _SPELLINGS.items() for word in words.split()}
_COUNTS = {"thousand": 10**3, "million": 10**6, "mio": 10**6, "billion": 10**9}
_NAMED = {
    **dict.fromkeys(["fit", "fits"], Unit("rate", Fraction(1, 10**9))),
    "fpmh": Unit("rate", Fraction(1, 10**6)),
    "hourly": Unit("rate", ONE),
    **dict.fromkeys(["p.a", "annual", "yearly"], Unit("rate", 1 / _HOURS["year"])),
    **dict.fromkeys(["demand", "demands", "on demand"], Unit("demand", ONE)),
    **dict.fromkeys(["%", "percent", "per cent"], PERCENT),
    "ppm": Unit("factor", Fraction(1, 10**6)),
}

_RAISED = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "x", "·": "x", "*": "x"})
_POWER = r"(?:10 ?\^ ?[-+]?\d{1,2}|10-\d{1,2}|(?:1(?:\.0+)?)?e[-+]?\d{1,2})"
_COUNT = rf"(?:{_POWER}|1(?:[ ,']?000){{1,4}}|10{{0,2}}|{'|'.join(_COUNTS)})"
_SPAN = rf"(?:(?P<count>{_COUNT}) ?)?(?:(?:operating|calendar|flight|reactor)[- ])?(?P<word>[a-z]+)"
_FACTOR = rf"(?:x ?)?(?P<factor>{_POWER}|%)"
_TIME = re.compile(_SPAN)
_PER = re.compile(rf"(?:{_FACTOR} ?)?(?:(?:1|f|failures?|events?) ?)?(?:/|per ) ?{_SPAN}")
_INVERSE = re.compile(rf"(?:{_FACTOR} ?)?{_SPAN}\^?-1")

# In running text, a single letter or "fit" is mostly no unit, and "m3/h" is no failure rate.
_WORD = "|".join(sorted(_HOURS.keys() - {"a", "s", "min", "second"}, key=len, reverse=True))
_COUNTED = "demand|cycle|operation|start|mission|flight|km|mile"
_MENTIONS = [
    re.compile(pattern)
    for pattern in (
        r"(?<!once )(?<!twice )(?<!times )"
        rf"((?:(?:{_POWER}|%) ?)?(?:\bper |(?<![\w^])(?:1|f|failures?)? ?/ ?|(?<=[-+]\d)/)"
        rf"(?:{_COUNT} ?)?(?:[a-z]+[- ](?=hour|year))?(?:(?:{_WORD}|{_COUNTED})s?|second)\b)",
        rf"\b((?:{_WORD})\^?-1)\b",
        r"(?:\bin |[(\[]|\b(?:units?|mttf|mtbf|mttr|rates?|times?|values?)\b[ :=,]*)"
        rf"((?:{_COUNT} ?)?(?:operating )?(?:{_WORD}|fits?|percent|cycles|km|miles)\b"
        r"|%(?! ?/| per))",
        r"\b(fpmh|ppm)\b",
        r"\b(annual|yearly)\w* (?:failure )?(?:rate|frequenc|probabilit)",
        rf"(?:(?<![\w)])x ?|\bin |\bunits? of |[(\[])"
        rf"({_POWER}|thousands|millions)(?! ?(?:/|per))\b",
        rf"\bper ({_COUNT})\b(?! ?(?:[a-z]+[- ])?(?:{_WORD})\b)(?![,.' ]\d|\^)",
    )
]
_FIT = re.compile(r"\bFITs?\b")
_LONGEST_TEXT = 2000


def _plain(text: str) -> str:
    text = _RAISED.sub(lambda raised: f"^{raised[0]}", text)
    text = unicodedata.normalize("NFKC", text).casefold().translate(_SIGNS)
    return " ".join(text.split())


def _number(text: str | None) -> Fraction:
    if text is None:
        return ONE
    if text in _COUNTS:
        return Fraction(_COUNTS[text])
    if text == "%":
        return PERCENT.size
    if re.fullmatch(_POWER, text):
        exponent = re.sub(r"^10 ?\^? ?|^.*e", "", text)
        return Fraction(10) ** int(exponent)
    return Fraction(re.sub(r"\D", "", text))


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole text is, if it is a known one.

    >>> parse_unit("failures per 10⁶ h"), parse_unit("days")
    (Unit(kind='rate', size=Fraction(1, 1000000)), Unit(kind='time', size=Fraction(24, 1)))
    """
    text = _plain(text[:100]).strip("()[] .")
    if text in _NAMED:
        return _NAMED[text]
    if factor := re.fullmatch(_FACTOR, text):
        return Unit("factor", _number(factor["factor"]))
    if rate := _PER.fullmatch(text) or _INVERSE.fullmatch(text):
        size = _number(rate["factor"]) / _number(rate["count"])
        if rate["word"] in ("demand", "demands"):
            return Unit("demand", size)
        return Unit("rate", size / _HOURS[rate["word"]]) if rate["word"] in _HOURS else None
    time = _TIME.fullmatch(text)
    if time and time["word"] in _HOURS:
        return Unit("time", _number(time["count"]) * _HOURS[time["word"]])
    return None


def mentioned_units(text: str) -> Iterator[tuple[str, Unit]]:
    """Whatever reads like a unit in a title or a note, with its words.

    >>> [words for words, _ in mentioned_units("Tested once per year; rates per million hours")]
    ['per million hours']
    """
    if len(text) > 1 and text[0] not in "0123456789" and (whole := parse_unit(text)):
        yield text, whole
        return
    text = text[:_LONGEST_TEXT]
    if _FIT.search(text):
        yield "FIT", _NAMED["fit"]
    plain = _plain(text)
    for pattern in _MENTIONS:
        for words in pattern.findall(plain):
            yield words.strip(), parse_unit(words) or _FOREIGN


def hours_in(time_unit: str) -> Fraction:
    """The length of a model's unit of time."""
    unit = parse_unit(time_unit) if isinstance(time_unit, str) else None
    if unit is None or unit.kind != "time":
        raise ModelError(
            "the unit of time is seconds, minutes, hours, days, weeks, months or years, "
            f"not {time_unit!r}"
        )
    return unit.size
