"""Formulas as text that SymPy can read back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import accumulate
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.decimals import without_noise
from relalgebra.algebra.printing.line_breaking import Form, Run, Sheet, Slot, Style
from relalgebra.algebra.printing.names import free_letter
from relalgebra.engine.symbolic.approximation import Approximation
from relalgebra.render.formulas import arithmetic as ar

_STYLE = replace(ts.TEXT, whole=1_000)
_DEEPEST = 10  # parentheses


def formula_text(expr: Any) -> str:
    """One expression, with "where" lines if it is very long or deep. Numbers stay exact.

    >>> from relalgebra import t
    >>> formula_text(1 - sp.exp(-t / 5000) * (1 + t / 5000))
    '1 - exp(-t/5000)*(1 + t/5000)'
    """
    expr = sp.sympify(expr, strict=True)
    if isinstance(expr, Approximation):
        return for_console("≈ ") + formula_text(expr.expr)
    text = text_sheet(expr, style=_STYLE, exact=True).as_text()
    if "\n" not in text and _nesting(text) > _DEEPEST:
        return text_sheet(expr, style=replace(_STYLE, whole=0), exact=True).as_text()
    return text


def text_sheet(
    *formulas: sp.Basic | Form,
    style: Style,
    heads: Mapping[str, str] | None = None,
    exact: bool = False,
) -> Sheet:
    """Expressions or forms. `heads` spells functions; unless `exact`, 1/5000 is 2e-4."""
    names = [node.name for node in ar.sub_expressions(*formulas) if isinstance(node, sp.Symbol)]
    form = partial(_form, heads or {}, exact)
    return ts.typeset([*map(ar.operand, formulas)], form, style, free_letter("xyz", names))


def number_text(value: sp.Expr) -> str:
    """A parameter as a user would type it: a decimal where that is exact."""
    value = without_noise(value)
    exact = ar.decimal(value) if value.is_Rational else None
    return formula_text(value) if exact is None else _decimal(exact)


def _decimal(number: Decimal) -> str:
    return f"{number:f}" if -3 <= number.adjusted() < 12 else f"{number:e}"


def _nesting(text: str) -> int:
    return max(accumulate((mark == "(") - (mark == ")") for mark in text))


def _form(heads: Mapping[str, str], exact: bool, node: Any) -> Form:
    if isinstance(node, Form):
        return node
    if form := ar.negated(node):
        return form
    if isinstance(node, ar.Quotient):
        return _quotient(node, exact)
    if isinstance(node, ar.Power):
        if node.exponent is sp.S.Half:
            return ts.call("sqrt", [[ar.slot(node.base)]])
        return Form(
            [[ar.slot(node.base, ts.ATOM), "**", ar.slot(node.exponent, ts.ATOM)]], ts.POWER
        )
    if isinstance(node, sp.Integer):
        return Form([[ar.digits(node.p)]])
    if not exact and (decimal := ar.shown_decimal(node)):
        return Form([[_decimal(decimal)]])
    if isinstance(node, sp.Rational):
        return Form([[f"{ar.digits(node.p)}/{ar.digits(node.q)}"]], ts.PRODUCT)
    if isinstance(node, sp.Symbol):
        return Form([[node.name if node.name.isidentifier() else f"Symbol({node.name!r})"]])
    if type(node) in (sp.Add, ar.Opposite):
        return ar.signed_sum(node)
    if name := ar.function_name(node):
        head = name if re.fullmatch(r"[\w.|]+", name) else f"Function({name!r})"
        head = heads.get(name, head)
        return ts.call(head, ar.function_arguments(node)) if node.args else Form([[head]])
    if kinds := [kind for kind in (sp.exp, sp.Min, sp.Max, *ar.RANGES) if isinstance(node, kind)]:
        return ts.call(kinds[0].__name__, [[ar.slot(arg)] for arg in node.args])
    return ar.borrowed(node, StrPrinter({"full_prec": False}))


def _quotient(node: ar.Quotient, exact: bool) -> Form:
    coefficient, above, below = node
    if not exact and (decimal := ar.coefficient_decimal(node)):
        coefficient, above = sp.S.One, (ar.Typed(decimal), *above)
    if coefficient.p != 1 or not above:
        above = (sp.Integer(coefficient.p), *above)
    runs: list[Run] = [["*" * (at > 0), Slot(x, ts.POWER)] for at, x in enumerate(above)]
    if below or coefficient.q != 1:
        runs.append(["/", Slot(ar.quotient(sp.Integer(coefficient.q), below), ts.POWER)])
    return Form(runs, ts.PRODUCT, resume="*")
