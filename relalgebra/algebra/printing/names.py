"""Users' names in text and in LaTeX, and how wide a piece of LaTeX is.

Names are written in math mode with commands that both LaTeX and MathJax know.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import TypeVar

import sympy as sp

from relalgebra.algebra.printing.letters import SIGNS
from relalgebra.algebra.symbols import Event, Mode

Key = TypeVar("Key", bound=Hashable)

SCRIPT = 0.8  # the width of a subscript or an exponent, relative to normal size
FOREIGN_WIDTH = 2.0  # em; a letter that pdfLaTeX has no glyph for shows as its code point

_GREEK_LETTERS = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK_LETTERS |= {letter: _GREEK_LETTERS[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"}
_GREEK = frozenset(_GREEK_LETTERS.values())
_ESCAPES = {
    **{letter: rf"{{\{name}}}" for letter, name in _GREEK_LETTERS.items()},
    **{sign: f"{{{command}}}" for sign, command in SIGNS.items()},
    **{mark: f"\\{mark}" for mark in "_&%#${} "},
    **{mark: f"{{{mark}}}" for mark in "<>|+=*,:;[]"},
    "\\": r"{\backslash}",
    "^": r"{\hat{\ }}",
    "~": r"{\sim}",
    '"': r"\texttt{" + '"}',
}
_INDICES = re.compile(r"(.+?)((?:_(?:[0-9]+|[ijk]|i[0-9]+))*)", re.DOTALL)
_LETTER_AND_NUMBER = re.compile(r"([A-Za-z])([0-9]*)")
_PARAMETER = re.compile(r"\\?([^\W\d_]+)(?:([0-9]+)|_\{([A-Za-z0-9,]+)\}|_(.+))?", re.DOTALL)
_MODE = re.compile(r"(.+?)(?:\.(active|dormant)(?:\|(.+))?)?", re.DOTALL)


def printable(name: str) -> str:
    """The name with control characters and the like written as Python would."""
    if name.isprintable():
        return name
    return "".join(mark if mark.isprintable() else repr(mark)[1:-1] for mark in name)


def text_name(name: str) -> str:
    """A name, quoted where it could be read as anything but one name.

    >>> print(text_name("Pump_1"), text_name("A + B"))
    Pump_1 "A + B"
    """
    if name.isidentifier() and name not in ("ALWAYS", "NEVER"):
        return name
    return '"' + printable(name.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def latex_verbatim(name: str) -> str:
    r"""A name as upright text, letter for letter.

    >>> print(latex_verbatim("50% & more"))
    \mathrm{50\%\ \&\ more}
    """

    def escaped(match: re.Match[str]) -> str:
        return _ESCAPES.get(match[0]) or rf"\text{{{match[0]}}}"

    composed = unicodedata.normalize("NFC", printable(name))  # macOS parts letters from accents
    return r"\mathrm{" + re.sub(r"[^A-Za-z0-9./()]", escaped, composed) + "}"


def latex_event(name: str) -> str:
    """An event: the number after a single letter, and the indices of a copy, are subscripts."""
    match = _INDICES.fullmatch(name)
    if match is None:
        return latex_verbatim(name)
    base, indices = match[1], match[2].split("_")[1:]
    if short := _LETTER_AND_NUMBER.fullmatch(base):
        return _subscripted(short[1], ",".join(filter(None, [short[2], *indices])))
    return _subscripted(latex_verbatim(base), ",".join(indices))


def latex_symbol(symbol: sp.Symbol) -> str:
    r"""An event, a spare's mode or a parameter.

    >>> print(latex_symbol(sp.Symbol("lambda_Pump")), latex_symbol(Event("S").dormant))
    \lambda_{\mathrm{Pump}} S^{\mathrm{d}}
    """
    if isinstance(symbol, Mode):
        return _in_mode(symbol.event.name, symbol.state)
    match = None if isinstance(symbol, Event) else _PARAMETER.fullmatch(symbol.name)
    if match is None:
        return latex_event(symbol.name)
    head = _GREEK_LETTERS.get(match[1], match[1])
    if head not in _GREEK and not (len(head) == 1 and head.isascii()):
        return latex_event(symbol.name)
    subscript = match[2] or match[3] or match[4] or ""
    if match[4] and not (subscript.isascii() and subscript.isdigit()):
        subscript = latex_event(subscript)
    return _subscripted(f"\\{head}" if head in _GREEK else head, subscript)


def latex_function(name: str) -> str:
    r"""The head of a distribution or density function.

    >>> print(latex_function("F_A"), latex_function("f_S.active|P"))
    F_{A} f_{S^{\mathrm{a}} \mid P}
    """
    letter, _, subject = name.partition("_")
    match = _MODE.fullmatch(subject)
    if match is None or not (len(letter) == 1 and letter.isascii() and letter.isalpha()):
        return latex_symbol(sp.Symbol(name))
    event = _in_mode(match[1], match[2]) if match[2] else latex_event(match[1])
    return _subscripted(letter, rf"{event} \mid {latex_event(match[3])}" if match[3] else event)


def _in_mode(name: str, state: str) -> str:
    return rf"{latex_event(name)}^{{\mathrm{{{state[0]}}}}}"


def _subscripted(base: str, subscript: str) -> str:
    return f"{base}_{{{subscript}}}" if subscript else base


def unambiguous(spelled: dict[Key, str], name: Callable[[Key], str]) -> dict[Key, str]:
    """`spelled`, but letter for letter where two names would look alike, as X1 and X_1 do."""
    looks = Counter(text for text, _ in {(text, name(key)) for key, text in spelled.items()})
    return {
        key: text if looks[text] == 1 else latex_verbatim(name(key))
        for key, text in spelled.items()
    }


def free_letter(letters: str, names: Iterable[str]) -> str:
    """One of `letters`, repeated if need be, that with a number is none of `names`."""
    taken = {name.rstrip("0123456789_{}") for name in names if name[-1:] in "0123456789}"}
    candidates = (letter * n for n in range(1, len(taken) + 2) for letter in letters)
    return next(candidate for candidate in candidates if candidate not in taken)


_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|[_^]\{|.", re.DOTALL)
_WIDTHS = {
    **dict.fromkeys([" ", "_", "^", "&", r"\mathrm", r"\text", r"\texttt", r"\limits"], 0.0),
    **dict.fromkeys([r"\,", r"\operatorname", r"\bigl", r"\bigr", r"\frac"], 0.2),
    **dict.fromkeys([r"\left", r"\right", r"\Bigl", r"\Bigr", ".", "i", "l", "|"], 0.35),
    **dict.fromkeys([*"()[],tj", r"\ "], 0.45),
    **dict.fromkeys([*"0123456789", r"\_"], 0.5),
    **dict.fromkeys([r"\cdot", r"\mid", r"\sqrt", r"\%", r"\#", r"\&", *"mw<>@"], 0.88),
    **dict.fromkeys([*"MW", r"\quad", r"\infty", r"\sim"], 1.08),
    **dict.fromkeys([*"+-=", r"\int", r"\times", r"\log", r"\leq", r"\geq"], 1.3),
    **dict.fromkeys([r"\sum", r"\prod", r"\min", r"\max", r"\ldots", r"\qquad"], 2.0),
    **dict.fromkeys([r"\vartriangleleft", r"\vartriangleright", r"\mathbin"], 1.35),
    **dict.fromkeys([r"\trianglelefteq", r"\trianglerighteq", r"\approx", r"\neq"], 1.35),
    **dict.fromkeys([r"\exp", r"\ln", r"\to"], 1.6),
}


@lru_cache(maxsize=4096)
def latex_width(latex: str) -> float:
    """An estimate on the high side, in em of Computer Modern."""
    scales, width = [1.0], 0.0
    for token in _TOKEN.findall(latex):
        if token in ("{", "_{", "^{"):
            scales.append(scales[-1] if token == "{" else SCRIPT)
        elif token == "}":
            scales = scales[:-1] or [1.0]
        elif token in _WIDTHS:
            width += scales[-1] * _WIDTHS[token]
        elif token > "\u024f":
            width += scales[-1] * FOREIGN_WIDTH
        else:
            width += scales[-1] * (0.6 if token.islower() else 0.86)
    return width
