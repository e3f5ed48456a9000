"""The LaTeX around a document's formulas: its preamble, displays, and text with users' names."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from itertools import zip_longest

from relalgebra.algebra.printing.letters import for_pdflatex
from relalgebra.algebra.printing.names import latex_verbatim, latex_width
from relalgebra.engine.measures.explain.steps import Subject, Words
from relalgebra.render.formulas.latex_formulas import formula_sheet

MAX_LINES = 1_000  # in one section
_IN_COLUMNS_FROM = 8  # rows
_LINES_A_BLOCK = 200  # TeX holds a whole block in memory
_LETTERS_A_WORD = 12  # a longer word of the user's may break anywhere
_WIDEST_NAME = 20  # em

_PREAMBLE = r"""\documentclass[11pt,a4paper,fleqn]{article}
\usepackage[margin=23mm]{geometry}
\usepackage{amsmath,amssymb,graphicx,tikz}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\mathindent}{1em}
\raggedright"""
_SPACING = r"\setlength{\abovedisplayskip}{4pt}\setlength{\belowdisplayskip}{4pt}"
_NUMBER = r" \stepcounter{equation}\tag{\theequation}"


def standalone(body: str) -> str:
    opening = [_PREAMBLE, r"\begin{document}", _SPACING]
    return "\n".join([*opening, for_pdflatex(body, any_script=True), r"\end{document}"])


def display(rows: Sequence[str], numbered: Collection[int] = ()) -> str:
    """The rows, flush left; those at the `numbered` positions end an equation."""
    if len(rows) > MAX_LINES:
        return f"Not given: it takes {len(rows):,} lines, and the limit here is {MAX_LINES:,}."
    rows = [row + _NUMBER * (at in numbered) for at, row in enumerate(rows)]
    starts = range(0, len(rows), _LINES_A_BLOCK)
    blocks = (" \\\\\n& ".join(rows[start : start + _LINES_A_BLOCK]) for start in starts)
    return "\n".join(f"\\begin{{align*}}\n& {block}\n\\end{{align*}}" for block in blocks)


def in_columns(rows: Sequence[str], line: float) -> str:
    """A `display` of statements, side by side where they are many and narrow."""
    wide = next((at for at in range(len(rows), 0, -1) if latex_width(rows[at - 1]) > line / 2), 0)
    while wide < len(rows) and rows[wide].startswith(r"\q"):  # the rest of a broken line
        wide += 1
    if len(rows) - wide < _IN_COLUMNS_FROM or len(rows) > MAX_LINES:
        return display(rows)
    pairs = zip_longest(rows[wide::2], rows[wide + 1 :: 2], fillvalue="")
    return display([*rows[:wide], *(rf"\makebox[.5\linewidth][l]{{${a}$}} {b}" for a, b in pairs)])


def prose(text: str) -> str:
    """Text that holds users' names."""

    def word(letters: str) -> str:
        if re.fullmatch(r"[(]?[A-Za-z0-9.,]{1,16}(-[A-Za-z]{1,8})?[):;.,]*", letters):
            return letters
        starts = range(0, len(letters), _LETTERS_A_WORD)
        pieces = (latex_verbatim(letters[start : start + _LETTERS_A_WORD]) for start in starts)
        return r"\allowbreak".join(f"${piece}$" for piece in pieces)

    return " ".join(map(word, text.split()))


def sentence(words: Words, spelled: Callable[[Subject], str]) -> str:
    """The rule of an equation, with names as they look in it."""
    parts = []
    for word in words:
        if isinstance(word, Subject):
            name = spelled(word)
            parts.append(f"${name}$" if latex_width(name) <= _WIDEST_NAME else prose(word.text))
        else:
            parts.append(word if isinstance(word, str) else f"${formula_sheet(word).as_latex()}$")
    text = "".join(parts)
    return f"{text[0].upper()}{text[1:]}."
