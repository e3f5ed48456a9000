"""The drawing, the curve and formulas as SVG, which needs neither scripts nor fonts for math."""

from __future__ import annotations

import io
from base64 import b64encode
from math import inf

import sympy as sp

from relalgebra._utils.extras import require
from relalgebra.algebra.printing.line_breaking import LATEX
from relalgebra.model import Model
from relalgebra.render.diagrams.draw import draw
from relalgebra.render.diagrams.svg import svg
from relalgebra.render.formulas.latex_formulas import formula_sheet
from relalgebra.render.formulas.text import formula_text
from relalgebra.render.plots import plot
from relalgebra.render.report.blocks import Block, Formula, Picture
from relalgebra.render.report.question import Question

_PAGE = 760, 1000  # pixels
_MOST_DRAWN = 150  # events and gates
_TOP_SYMBOLS = 35  # of a larger model, whose drawing says that it is shortened
_LINE = 44  # em
_FORMULA_SIZE = 17  # pixels


def drawing(model: Model) -> list[Block]:
    size = inf if len(model._system.terms) <= _MOST_DRAWN else _TOP_SYMBOLS
    return [Picture(svg(sheet)) for sheet in draw(model)._sheets(*_PAGE, size=size)]


def curve(question: Question) -> list[Block]:
    """Over the mission; under repair the unavailability, with its mean as a level line."""
    axes = require("matplotlib.figure").Figure((7, 2.8), layout="constrained").subplots()
    numeric, time = question.numeric, question.time
    has_end = 0 < time < inf and (question.given_time is not None or question.function is not None)
    averaged = question.measure == "mean_unavailability"
    plot(numeric, time if has_end else None, question.measure.removeprefix("mean_"), ax=axes)
    if averaged:
        mean = numeric.mean_unavailability(time)
        axes.axhline(mean, color="black", linestyle="--", linewidth=1, label=question.words)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    axes.set_ylim(bottom=0)
    text = io.StringIO()
    # Without a date and with fixed ids, equal inputs give equal files.
    with require("matplotlib").rc_context({"svg.hashsalt": "report", "svg.fonttype": "path"}):
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        axes.figure.savefig(text, format="svg", metadata=no_metadata)
    return [Picture("<svg" + text.getvalue().partition("<svg")[2])]


def formula(latex_head: str, text_head: str, expression: sp.Expr) -> Formula:
    """The heads end in their sign, = or ≈."""
    import ziamath

    first, *others = formula_sheet(expression, style=LATEX.narrowed(_LINE)).latex_rows()
    try:
        lines = (f"{latex_head} {first}", *others)
        pictures = [ziamath.Latex(line, size=_FORMULA_SIZE).svg().encode() for line in lines]
    except Exception:  # the converter knows less than LaTeX, and its errors have no common base
        pictures = []
    images = [f"data:image/svg+xml;base64,{b64encode(picture).decode()}" for picture in pictures]
    return Formula(f"{text_head} {formula_text(expression)}", images)
