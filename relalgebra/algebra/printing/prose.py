"""A sentence with names and numbers in it, for LaTeX's math mode."""

from __future__ import annotations

import re
from collections.abc import Callable

import sympy as sp

from relalgebra.algebra.printing.line_breaking import LATEX, Sheet
from relalgebra.algebra.printing.names import latex_event, latex_symbol, latex_width

Namer = Callable[[str | sp.Symbol], str]  # spells the name of an event, or a parameter

_NUMBER = re.compile(r"(?<![\w.])([0-9]+(?:\.[0-9]+)?)e([+-]?[0-9]+)")
_SLOT = re.compile(r"<([0-9]+)>")
_BREAK = re.compile(r"(?<!=) (?!=)")  # an equation stays on one line
_LINE = LATEX.line * 1.15  # `latex_width` reckons with the wider letters of mathematics


def prose_latex(sentence: Callable[[Namer], str]) -> str:
    """The sentence in lines that fit a page. It must spell users' names by the given function."""
    maths: list[str] = []

    def slot(latex: str) -> str:
        maths.append(latex)
        return f"<{len(maths) - 1}>"

    def named(name: str | sp.Symbol) -> str:
        return slot(latex_event(name) if isinstance(name, str) else latex_symbol(name))

    def power_of_ten(match: re.Match[str]) -> str:
        factor = "" if match[1] == "1" else rf"{match[1]} \times "
        return slot(f"{factor}10^{{{int(match[2])}}}")

    def typeset(words: list[str]) -> str:
        pieces = _SLOT.split(" ".join(words))
        return "".join(
            maths[int(piece)] if place % 2 else _text(piece) for place, piece in enumerate(pieces)
        )

    lines: list[list[str]] = [[]]
    for word in _BREAK.split(_NUMBER.sub(power_of_ten, sentence(named))):
        if lines[-1] and latex_width(typeset([*lines[-1], word])) > _LINE:
            lines.append([])
        lines[-1].append(word)
    return Sheet([[typeset(words) for words in lines]], []).as_latex()


def _text(words: str) -> str:
    # Text mode would turn a quotation mark into a closing one.
    return r'\texttt{"}'.join(rf"\text{{{part}}}" if part else "" for part in words.split('"'))
