"""The section with a model's values, which come from the numerical engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from math import floor, inf, isfinite, log10

import numpy as np
import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.symbolic.expressions import substituted
from relalgebra.errors import RelalgebraError
from relalgebra.numeric import Numeric
from relalgebra.render.document import text as tex
from relalgebra.render.formulas.latex_tables import number_latex

_DIGITS, _ROUGH_DIGITS = 7, 4
_DECADES = 4
_HEADS = {
    "unreliability": "F(t)",
    "reliability": "R(t)",
    "density": "f(t)",
    "hazard": "h(t)",
    "residual_life": "m(t)",
    "unavailability": "U(t)",
    "availability": "A(t)",
    "mean_unavailability": r"\overline{U}(t)",
    "failure_frequency": "w(t)",
}
_WORDS = {
    "unreliability": "the probability of a failure by the time $t$",
    "residual_life": "the mean residual life",
    "mean_unavailability": "the mean unavailability until $t$",
    "failure_frequency": "the frequency of outages",
}


def at_one_time(
    numeric: Numeric, approximation: sp.Expr | None, values: Mapping[sp.Symbol, sp.Expr]
) -> str:
    """For a model in which time plays no part."""
    text = f"The top event has the probability ${_number(numeric.unreliability(0))}$, rounded."
    if approximation is not None:
        rough = _approximated(approximation, values, 0)
        text += f" The rare-event approximation gives {rough}."
    return text


def over_time(
    numeric: Numeric,
    measures: list[str],
    time: float | None,
    approximation: sp.Expr | None,
    values: Mapping[sp.Symbol, sp.Expr],
) -> str:
    """A table of the measures at round times, and at `time`. A refused column is left out."""
    times = sorted({*_round_times(numeric), *([] if time is None else [time])})
    columns = {"$t$": [f"${number_latex(x, 12)}$" for x in times]}
    meanings = []
    for measure in measures:
        with suppress(RelalgebraError):
            column = getattr(numeric, measure)(times)
            columns[f"${_HEADS[measure]}$"] = [f"${_number(x)}$" for x in column]
            meanings.append(f"${_HEADS[measure]}$ is {_WORDS.get(measure, f'the {measure}')}")
    if approximation is not None:
        columns["rare-event $F(t)$"] = [_approximated(approximation, values, x) for x in times]
    if not meanings:
        return ""
    return f"{'; '.join(meanings)}. All numbers are rounded.\n{tex.table(columns)}"


def constants(
    numeric: Numeric,
    restored: bool,
    approximation: sp.Expr | None,
    values: Mapping[sp.Symbol, sp.Expr],
) -> str:
    """Sentences with the long-run values and the MTTF, as far as the model has them."""
    sentences = []
    if restored and (down := _attempt(lambda: numeric.mean_unavailability(inf))):
        rough = ""
        if approximation is not None:
            rough = f", where the approximation gives {_approximated(approximation, values, 0)}"
        sentences.append(f"In the long run the mean unavailability is ${down}${rough}.")
    if restored and (frequency := _attempt(lambda: numeric.failure_frequency(inf))):
        sentences.append(f"Outages then begin at the frequency ${frequency}$.")
    if (mean := _attempt(numeric.mttf)) not in ("", _number(inf)):
        what = "the first outage" if restored else "failure"
        sentences.append(f"The mean time to {what} is ${mean}$.")
    return " ".join(sentences)


def _round_times(numeric: Numeric) -> list[float]:
    """Powers of ten, up to where the unreliability has made most of its rise."""
    last_power = _DECADES
    with suppress(RelalgebraError):
        first, last = np.ravel(numeric.unreliability([0, inf]))
        late = float(numeric.quantile(first + 0.9 * (last - first)))
        if 0 < late < inf:
            last_power = floor(log10(late))
    return [float(f"1e{last_power - below}") for below in range(_DECADES)]


def _number(value: object) -> str:
    return number_latex(float(np.asarray(value)), _DIGITS)


def _attempt(compute: Callable[[], object]) -> str:
    try:
        return _number(compute())
    except RelalgebraError:
        return ""


def _approximated(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], time: float) -> str:
    value = substituted(formula, {**values, t: sp.Float(time)}).evalf()
    if not value.is_real or not isfinite(value):
        return "no value"
    return "more than 1" if value > 1 else f"${number_latex(float(value), _ROUGH_DIGITS)}$"
