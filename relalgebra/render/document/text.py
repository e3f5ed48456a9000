"""The LaTeX around a document's formulas: its preamble, displays, and text with users' names."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from math import ceil

from relalgebra.algebra.printing.letters import for_pdflatex
from relalgebra.algebra.printing.names import latex_verbatim, latex_width
from relalgebra.engine.measures.explain.steps import Subject, Words
from relalgebra.errors import RelalgebraError
from relalgebra.render import worked
from relalgebra.render.formulas.latex_formulas import formula_sheet

LINE = 38  # em, beside the number of an equation
STYLE = replace(worked.LATEX, line=LINE, part=LINE - 4)

_PAGE = 700  # points, as are the heights below
_ROW, _TALL_ROW, _LINE_OF_TEXT, _HEADING = 17, 29, 14, 42
_IN_COLUMNS_FROM = 8  # rows
_MOST_COLUMNS = 4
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
\raggedright
\raggedbottom"""
_SPACING = r"\setlength{\abovedisplayskip}{4pt}\setlength{\belowdisplayskip}{4pt}"
_NUMBER = r" \stepcounter{equation}\tag{\theequation}"
_GOES_ON = re.compile(r"\\qquad \{\} (=|\\approx)|\\text\{provided")
_HEIGHT = re.compile(r"^\\node.* at \([-0-9.]+,([0-9.]+)\)", re.MULTILINE)
_ADVICE = re.compile(r"`|\b(model|ra)\.\w|--\w|\w\(\)|\bsubs\b")  # meant for the keyboard


def standalone(body: str) -> str:
    opening = [_PREAMBLE, r"\begin{document}", _SPACING]
    return "\n".join([*opening, for_pdflatex(body, any_script=True), r"\end{document}"])


def pages(latex: str) -> float:
    """Roughly how many pages some sections take."""
    pictures = (_HEIGHT.findall(picture) for picture in latex.split(r"\begin{tikzpicture}")[1:])
    height = sum(max(map(float, heights), default=0) for heights in pictures)
    for line in latex.splitlines():
        if line.startswith("&"):
            height += _TALL_ROW if r"\frac" in line or r"\int" in line else _ROW
            height += _LINE_OF_TEXT * line.count(r" \\ ") / max(1, line.count("{array}") // 2)
        elif line.startswith(r"\section"):
            height += _HEADING
        elif line and not line.startswith((r"\begin", r"\end", r"\draw", r"\node")):
            height += _LINE_OF_TEXT * ceil(latex_width(line) / (1.3 * LINE))
    return height / _PAGE


def display(rows: Sequence[str], numbered: Collection[int] = ()) -> str:
    """The rows, flush left; those at the `numbered` positions end an equation."""
    lines = []
    for at, row in enumerate(rows):
        if at % _LINES_A_BLOCK == 0:
            lines += [r"\end{align*}"] * (at > 0) + [r"\begin{align*}"]
        else:
            lines[-1] += r" \\*" if _GOES_ON.match(row) else r" \\"  # with *, no new page
        lines.append(f"& {row}" + _NUMBER * (at in numbered))
    return "\n".join([*lines, r"\end{align*}"]) if rows else ""


def statements(rows: Sequence[str]) -> list[list[str]]:
    """The rows, each with those into which it was broken."""
    found: list[list[str]] = []
    for row in rows:
        if found and row.startswith(r"\q"):
            found[-1].append(row)
        else:
            found.append([row])
    return found


def in_columns(rows: Sequence[str]) -> str:
    """A `display` of statements, side by side where they are many and narrow."""
    if len(rows) < _IN_COLUMNS_FROM:
        return display(rows)
    widths = sorted(map(latex_width, rows))
    columns = min(_MOST_COLUMNS, max(2, int(LINE / (widths[len(widths) * 4 // 5] + 1))))
    lines: list[str] = []
    free = 0  # columns of the last line
    for first, *rest in statements(rows):
        span = ceil((latex_width(first) + 1) * columns / (LINE + 4))
        if rest or span >= columns:
            lines += [first, *rest]
            free = 0
            continue
        if span > free:
            lines.append("")
            free = columns
        lines[-1] += rf"\makebox[{0.96 * span / columns:.2f}\linewidth][l]{{${first}$}}"
        free -= span
    return display(lines)


def running(items: Sequence[str]) -> str:
    """Short formulas as an indented paragraph, which TeX breaks between them."""
    body = ",\\quad\n".join(rf"\mbox{{${item}$}}" for item in items).replace("\n", " ")
    return rf"{{\par\nopagebreak\smallskip\leftskip=1em\relax {body}\par}}"


def centred(pictures: str) -> str:
    return f"\\begin{{center}}\n{pictures}\n\\end{{center}}"


def table(columns: Mapping[str, Sequence[str]], alignment: str = "") -> str:
    """Cells of text under their headings."""
    rows = (" & ".join(row) + r" \\" for row in zip(*columns.values(), strict=True))
    head = " & ".join(columns) + r" \\ \hline"
    opening = (
        rf"\par\nopagebreak\medskip\quad\begin{{tabular}}{{{alignment or 'l' * len(columns)}}}"
    )
    return "\n".join([opening, head, r"\rule{0pt}{2.6ex}%", *rows, r"\end{tabular}\par\medskip"])


def prose(text: str) -> str:
    """Text that holds users' names."""

    def word(letters: str) -> str:
        if re.fullmatch(r"[(]?[A-Za-z0-9.,']{1,16}(-[A-Za-z]{1,8})?[):;.,]*", letters):
            return letters
        starts = range(0, len(letters), _LETTERS_A_WORD)
        pieces = (latex_verbatim(letters[start : start + _LETTERS_A_WORD]) for start in starts)
        return r"\allowbreak".join(f"${piece}$" for piece in pieces)

    return " ".join(map(word, text.split()))


def cause(error: RelalgebraError) -> str:
    """Why something was refused, without the advice on what to type instead."""
    first, *clauses = re.split(r"(?<=[.;:]) ", str(error))
    kept = [first.replace("`", "")]
    for clause in clauses:
        if _ADVICE.search(clause) or kept[-1].endswith(";"):
            break
        kept.append(clause)
    return prose(" ".join(kept).rstrip(".;:"))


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
