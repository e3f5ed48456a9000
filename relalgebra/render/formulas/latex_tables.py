"""Cut sets and importance tables as LaTeX for math mode."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby, islice
from math import isfinite, isnan

from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.labels import label_line
from relalgebra.algebra.printing.line_breaking import Form, Run, Slot, Style
from relalgebra.algebra.printing.names import latex_verbatim, latex_width
from relalgebra.algebra.symbols import Event
from relalgebra.engine.cutsets.listing import Minimal
from relalgebra.engine.cutsets.table import RankedCutSets
from relalgebra.importance import ImportanceTable
from relalgebra.render.formulas.latex_formulas import decimal_latex, formula_sheet, phrase

MAX_SETS = 200
_LETTERS_A_RUN = 20  # of a label, after which a line may break
_COLUMN_GAP = 1.0  # em
_HEADINGS = {
    "probability": "q",
    "birnbaum": r"\text{Birnbaum}",
    "fussell_vesely": r"\text{Fussell-Vesely}",
    "risk_achievement_worth": r"\mathrm{RAW}",
    "risk_reduction_worth": r"\mathrm{RRW}",
}


def set_rows(
    sets: Minimal, style: Style = ts.LATEX, most: int = MAX_SETS
) -> tuple[list[str], bool]:
    """The first sets, with a new line for each size, and whether there are more."""
    first = [sets.names(member) for member in islice(sets, most + 1)]
    forms = []
    for _, group in groupby(first[:most], len):
        runs = [run for names in group for run in _member(sets, names, r",\quad ", style)]
        forms.append(Form((*map(tuple, runs[:-1]), tuple(runs[-1][:-1]))))
    return formula_sheet(*forms, style=style).latex_rows(), len(first) > most


def _member(sets: Minimal, names: Sequence[str], end: str, style: Style) -> list[Run]:
    """One set or sequence, in which a line may break only if it needs more than one."""
    ordered = sets._families.ordered
    opening, comma, closing = ("(", r" \to ", ")") if ordered else (r"\{", r",\ ", r"\}")
    runs: list[list[str | Slot]] = [[Slot(sets._symbol(name)), comma] for name in names] or [[""]]
    runs[0].insert(0, opening)
    runs[-1][-1:] = [closing, end]
    if sum(latex_width(latex_verbatim(name) + comma) for name in names) < style.part - 3:
        return [[piece for run in runs for piece in run]]
    return [*runs]


def minimal_rows(sets: Minimal) -> list[str]:
    rows, more = set_rows(sets)
    heading = sets.heading() + f", of which these are the first {MAX_SETS}" * more
    names = (name for member in islice(sets, MAX_SETS) for name in sets.names(member))
    return [*_words(heading), *rows, *_legend(sets._labels, names)]


def ranked_rows(table: RankedCutSets) -> list[str]:
    """The likeliest cut sets, and below them the totals."""
    rows, sets = table._first(MAX_SETS + 1), table._sets
    narrow, value_name = ts.LATEX.narrowed(18), table._value_name.replace("_", " ")
    members = (_member(sets, sets.names(row.events), "", narrow) for row in rows[:MAX_SETS])
    forms = (Form(tuple(map(tuple, runs))) for runs in members)
    columns = {
        r"\text{cut set}": [formula_sheet(form, style=narrow).as_latex() for form in forms],
        rf"\text{{{value_name}}}": [number_latex(row.probability) for row in rows[:MAX_SETS]],
        r"\text{share}": [number_latex(row.share) for row in rows[:MAX_SETS]],
    }
    exact, *others = table._sums().items()
    totals = dict([exact, *((f"{name} (an approximation)", value) for name, value in others)])
    return [
        *_words(table._heading() + f"; these are the first {MAX_SETS}" * (len(rows) > MAX_SETS)),
        _array(columns),
        *(rf"\text{{{name}: }} {number_latex(value, 6)}" for name, value in totals.items()),
        *(row for note in table.notes for row in _words(note)),
        *_legend(
            sets._labels, (name for row in rows[:MAX_SETS] for name in sets.names(row.events))
        ),
    ]


def importance_rows(table: ImportanceTable) -> list[str]:
    """The table, in as many parts as it takes to fit a line."""
    columns = table.columns()
    columns.pop("label", None)
    names, subject = columns.pop(table._subject), rf"\text{{{table._subject}}}"
    narrow = ts.LATEX.narrowed(14)
    events = [formula_sheet(Event(name), style=narrow).as_latex() for name in names]
    parts: list[dict[str, Sequence[str]]] = []
    used = ts.LATEX.line
    for name, values in columns.items():
        heading = _HEADINGS.get(name) or rf"\text{{{name.replace('_', ' ')}}}"
        cells = [number_latex(value) for value in values]
        used += (width := _width([heading, *cells]))
        if used > ts.LATEX.line:
            parts.append({subject: events})
            used = min(_width([subject, *events]), narrow.line + _COLUMN_GAP) + width
        parts[-1][heading] = cells
    at_time = rf"\text{{Importance at }} t = {number_latex(table.time, 6)}"
    return [
        *([at_time] if table.measure == "unavailability" else _words(table._title)),
        *map(_array, parts),
        *_legend(table._labels, table),
    ]


def _legend(labels: Mapping[str, str], names: Iterable[str]) -> list[str]:
    """A line for each label. As a column, they would not fit the page."""
    forms = []
    for name in dict.fromkeys(names) if labels else ():
        if label := label_line(labels, name):
            words = textwrap.wrap(label, _LETTERS_A_RUN, drop_whitespace=False)
            runs = [(latex_verbatim(word),) for word in words]
            forms.append(Form(((Slot(Event(name)), r"\colon\ "), *runs)))
    return formula_sheet(*forms).latex_rows() if forms else []


def number_latex(value: float, digits: int = 3) -> str:
    if not isfinite(value):
        return r"\text{undefined}" if isnan(value) else "-" * (value < 0) + r"\infty"
    return decimal_latex(Decimal(f"{value:.{digits}g}"))


def _width(cells: Iterable[str]) -> float:
    return max(map(latex_width, cells)) + _COLUMN_GAP


def _array(columns: Mapping[str, Sequence[str]]) -> str:
    rows = " \\\\\n".join(" & ".join(row) for row in zip(*columns.values(), strict=True))
    head = " & ".join(columns)
    return f"\\begin{{array}}{{{'l' * len(columns)}}}\n{head} \\\\ \\hline\n{rows}\n\\end{{array}}"


def _words(text: str) -> list[str]:
    """A sentence of ours, which holds no name of the user's."""
    return formula_sheet(phrase([text])).latex_rows()
