"""A Markov chain as LaTeX: its generator, where it starts, and where it is down."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice

import sympy as sp

from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.line_breaking import Form, Run, Slot, Style
from relalgebra.algebra.printing.names import latex_verbatim, latex_width, printable
from relalgebra.markov import Markov
from relalgebra.render.formulas.latex_formulas import formula_sheet, value_slot

MAX_RATES = 200
_MOST_IN_A_MATRIX = 12  # states
_MOST_NAMED = 60  # states in a list
_LONGEST_NAME = 30  # letters
_SMALL = 0.72  # the width of a small matrix, relative to a normal one
_COLUMN_GAP = 1.0  # em


def state_name(state: Hashable) -> str:
    return printable(", ".join(map(str, state)) if isinstance(state, tuple) else str(state))


def chain_rows(chain: Markov, style: Style = ts.LATEX, letter: str = "Q") -> list[str]:
    """The generator as a matrix if that fits a line, and else as a list of rates."""
    rows = _matrix(chain, style, letter) or _rates(chain, style, letter)
    forms = [_start(chain)]
    if isinstance(chain.down, Mapping):
        for event, own in chain.down.items():
            forms.append(_listing([Slot(event), r"\text{ is down in: }"], own))
    elif chain.down:
        forms.append(_listing([r"\text{down in: }"], chain.down))
    return rows + formula_sheet(*forms, style=style).latex_rows()


def _state(state: Hashable) -> str:
    name = state_name(state)
    return latex_verbatim(name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…")


def _listing(opening: Sequence[str | Slot], states: Sequence[Hashable]) -> Form:
    names = [_state(state) for state in states[:_MOST_NAMED]]
    if more := len(states) - len(names):
        names.append(rf"\text{{and {more:,} more}}")
    return Form((tuple(opening), *_separated([(name,) for name in names or [r"\text{none}"]])))


def _separated(runs: Sequence[Run]) -> Iterable[Run]:
    return [*((*run, r";\ ") for run in runs[:-1]), *map(tuple, runs[-1:])]


def _start(chain: Markov) -> Form:
    opening = r"\text{starts in: }"
    if len(chain.initial) == 1 or len(chain.initial) > _MOST_NAMED:
        return _listing([opening], list(chain.initial))
    weights = chain.initial.items()
    runs = [(_state(state), r"\text{ with probability }", value_slot(x)) for state, x in weights]
    return Form(((opening,), *_separated(runs)))


def _entry(rate: sp.Expr, sign: str = "") -> str | None:
    """None if it needs more than a line."""
    slot = value_slot(sp.factor_terms(rate))._replace(binding=ts.RANGE if sign else 0)
    rows = formula_sheet(Form(((sign, slot),))).latex_rows()
    return rows[0] if len(rows) == 1 else None


def _matrix(chain: Markov, style: Style, letter: str) -> list[str]:
    """Empty if it is too wide. The names of the states stand beside their rows."""
    states = chain.states
    if len(states) > _MOST_IN_A_MATRIX:
        return []
    generator, cells = chain.generator, []
    for row in range(len(states)):
        cells.append([_entry(rate) or "" for rate in generator.row(row)])
        if leaving := -generator[row, row]:
            cells[row][row] = _entry(sp.factor_terms(leaving), "-") or ""
    width = sum(max(map(latex_width, column)) + _COLUMN_GAP for column in zip(*cells, strict=True))
    names = [_state(state) for state in states]
    if not all(map(all, cells)) or _SMALL * width + 4 > style.line:
        return []
    body = " \\\\ ".join(" & ".join(row) for row in cells)
    matrix = rf"{letter} = \left(\begin{{array}}{{{'c' * len(states)}}} {body} \end{{array}}\right)"
    if width + 4 > style.line:
        matrix = rf"{letter} = \left(\begin{{smallmatrix}} {body} \end{{smallmatrix}}\right)"
    is_level = r"\frac" not in body  # else the rows would not be as high as their names
    if is_level and width + 5 + max(map(latex_width, names)) <= style.line:
        beside = r" \\ ".join(names)
        return [rf"{matrix} \begin{{array}}{{l}} {beside} \end{{array}}"]
    order = _listing([r"\text{rows and columns: }"], states)
    return [matrix, *formula_sheet(order, style=style).latex_rows()]


def _rates(chain: Markov, style: Style, letter: str) -> list[str]:
    forms = []
    for (source, target), rate in islice(chain.rates.items(), MAX_RATES):
        move = (f"{letter}(", _state(source), r" \to "), (_state(target), ")")
        forms.append(Form((*move, (" = ", value_slot(sp.factor_terms(rate))))))
    rows = formula_sheet(*forms, style=style).latex_rows()
    if more := len(chain.rates) - len(forms):
        rows.append(rf"\text{{and {more:,} more rates}}")
    return [*rows, r"\text{on the diagonal, what makes each row sum to 0}"]
