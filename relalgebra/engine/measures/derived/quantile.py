"""The first time at which the unreliability reaches p, as a formula."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Named, t
from relalgebra.algebra.terms import Term
from relalgebra.engine.measures.formulas import formula
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.expressions import linear_terms, nodes_of, substituted
from relalgebra.engine.symbolic.quantiles import NoClosedForm, time_at
from relalgebra.engine.symbolic.shapes.signs import with_positive_factors
from relalgebra.errors import LimitError, ModelError

_OPEN = (sp.Integral, sp.Sum, sp.Product, AppliedUndef)
_DIGITS = 30
_TOLERANCE = 1e-12


def quantile(system: System, p: sp.Expr | float) -> sp.Expr:
    """See `Model.quantile`."""
    share = exact(p, "the probability of a quantile")
    if share.atoms(Named, Term) or share.has(t) or share.is_negative or (1 - share).is_negative:
        raise ModelError(f"a quantile needs a probability in [0, 1], not {p}")
    system.require_lifetime("quantile")
    try:
        failed = formula(system, "unreliability")
        if not failed.has(t):
            return sp.Piecewise((0, share <= failed), (sp.oo, True))
        if failed.has(sp.Piecewise, sp.Min, sp.Max, sp.ceiling):
            raise NoClosedForm
        return _between_limits(system, failed, share)
    except (NoClosedForm, LimitError):
        raise LimitError(
            "this model's quantile has no closed form; model.numeric().quantile(p) and "
            "`relalgebra analyze --quantile` give its value"
        ) from None


def _between_limits(system: System, failed: sp.Expr, share: sp.Expr) -> sp.Expr:
    if share == 0:
        return sp.S.Zero
    if any(isinstance(node, _OPEN) for node in nodes_of(failed)):
        raise NoClosedForm
    first, last = (_limit(system, time) for time in (sp.S.Zero, sp.oo))
    if (first - share).is_nonnegative:
        return sp.S.Zero
    if (share - last).is_nonnegative:
        return sp.oo
    time = with_positive_factors(time_at(failed, share))
    _require_right_root(failed, time, share, (first, last))
    cases = [(sp.S.Zero, share <= first)] if first != 0 else []
    if last == 1:
        return sp.Piecewise(*cases, (time, True))
    return sp.Piecewise(*cases, (time, share < last), (sp.oo, True))


def _limit(system: System, time: sp.Expr) -> sp.Expr:
    """A count is at least 1, but a difference of counts may be 0."""
    value = formula(system, "unreliability", time)
    zeros = (node for node in nodes_of(value) if node.is_Pow and node.base == 0)
    certain = (zero for zero in zeros if min(linear_terms(zero.exp).values()) > 0)
    return substituted(value, dict.fromkeys(certain, sp.S.Zero))


def _require_right_root(
    failed: sp.Expr, time: sp.Expr, share: sp.Expr, limits: tuple[sp.Expr, sp.Expr]
) -> None:
    """A law of the user's may break what picks a root, so the result is tried at one point."""
    symbols = sorted(failed.free_symbols - {t}, key=str)
    point = {
        x: sp.Integer(3 + at) if x.is_integer else sp.Rational(at + 2, 4 * at + 7)
        for at, x in enumerate(symbols)
    }
    first, last = (limit.xreplace(point) for limit in limits)
    level = share if share.is_number and first < share < last else (first + last) / 2
    solved = time if level is share else time_at(failed, level)
    when = solved.xreplace(point).evalf(_DIGITS)
    if not (when.is_real and when >= 0):
        raise NoClosedForm
    reached = substituted(failed, point | {t: when}).evalf(_DIGITS)
    if not abs(reached - level) <= _TOLERANCE:
        raise NoClosedForm
