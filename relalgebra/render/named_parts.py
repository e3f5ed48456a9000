"""A long formula, with the model's subsystems as its "where" lines."""

from __future__ import annotations

from contextlib import suppress
from math import inf

import sympy as sp

from relalgebra.algebra.printing.letters import for_pdflatex
from relalgebra.errors import LimitError
from relalgebra.explanation import Explanation
from relalgebra.model import Model
from relalgebra.render.formulas.latex_formulas import formula_latex
from relalgebra.render.formulas.text import formula_text
from relalgebra.render.worked import where_lines

_BY_SUBSYSTEM = (
    "unreliability",
    "reliability",
    "density",
    "hazard",
    "unavailability",
    "availability",
    "failure_frequency",
)
_MOST_NAMED = 500  # "where" lines that are worth the names of gates
_MOST_ROWS = 5  # of LaTeX without such lines
_LONGER = 1.5


def with_named_parts(
    model: Model, formula: sp.Expr, measure: str, *, latex: bool, longest: float = inf
) -> tuple[str, list[sp.Expr]]:
    """The formula of a measure at `ra.t`, and the conditions of its lines if those are subsystems.

    They are if it needs such lines, or if it passes `longest` characters and they do not add much.
    """
    text = formula_latex(formula) if latex else formula_text(formula)
    conditions: list[sp.Expr] = []
    has_where = (r"\text{where}" if latex else "\nwhere\n") in text
    is_long = has_where or len(text) > longest or text.count("\\\\\n") >= _MOST_ROWS
    if measure in _BY_SUBSYSTEM and is_long and text.count("\n") <= _MOST_NAMED:
        with suppress(LimitError), model._system.turns:
            explanation = Explanation(model._system, model.names, measure, closed=True)
            named = where_lines(explanation._steps, latex=latex)
            if named and (has_where or len(named) < _LONGER * len(text)):
                text, conditions = named, explanation.conditions
    return for_pdflatex(text) if latex else text, conditions
