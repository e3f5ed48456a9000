"""Formulas as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.latex import LatexPrinter

from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.decimals import without_noise
from relalgebra.algebra.printing.line_breaking import Form, Run, Sheet, Slot, Style
from relalgebra.algebra.printing.names import (
    SCRIPT,
    free_letter,
    latex_function,
    latex_symbol,
    latex_width,
    unambiguous,
)
from relalgebra.algebra.symbols import t
from relalgebra.engine.symbolic.expressions import depending_on
from relalgebra.render.formulas import arithmetic as ar
from relalgebra.render.formulas.normal import with_phi

_DIGITS_A_RUN = 10
_WIDEST_DIVISOR = 26  # em under one fraction bar
_MOST_RAISED = 5  # terms in an exponent of e, or above a fraction bar


class _Head(NamedTuple):
    name: str


def formula_sheet(
    *formulas: sp.Basic | Form, style: Style = ts.LATEX, heads: Mapping[str, str] | None = None
) -> Sheet:
    """Expressions, or hashable forms with slots for expressions, with common "where" lines.

    `heads` has the LaTeX of some functions, by their names.
    """
    roots = [ar.operand(formula) for formula in formulas]
    forms = _Forms(ar.sub_expressions(*formulas), heads or {})
    letter = free_letter("xyz", (key.name for key in forms.spelled))
    sheet = ts.typeset(roots, forms, style, letter, arguments=forms.arguments)
    return sheet._replace(results=[[*map(_joined_text, rows)] for rows in sheet.results])


def formula_latex(formula: sp.Basic) -> str:
    return formula_sheet(with_phi(formula)).as_latex()


def _joined_text(row: str) -> str:
    """One \\text for the words that follow one another."""
    return re.sub(r"(?:\\text\{[ -z]*\}){2,}", lambda m: m[0].replace(r"}\text{", ""), row)


def value_slot(value: sp.Expr) -> Slot:
    """A parameter's value as it was typed: 1.5, where a formula would have a fraction."""
    value = without_noise(value)
    decimal = ar.decimal(value) if value.is_Rational and value.p > 0 else None
    return Slot(ar.Typed(decimal)) if decimal else ar.slot(value)


def phrase(words: Iterable[str | Slot]) -> Form:
    """Text of ours and slots, with a place to break the line after each space."""
    return ar.phrase(words, lambda text: rf"\text{{{text}}}")


def decimal_latex(number: Decimal) -> str:
    power = number.adjusted()
    if -4 <= power < 12 or not number:
        return f"{number:f}"
    mantissa = f"{number:e}".partition("e")[0]
    return ("" if mantissa == "1" else rf"{mantissa} \cdot ") + f"10^{{{power}}}"


def _decimal_form(number: Decimal) -> Form:
    text = decimal_latex(number)
    return Form([[text]], ts.PRODUCT if "^" in text else ts.ATOM)


def _fraction(above: Any, below: Any) -> Form:
    return Form(((r"\frac{", Slot(above), "}{", Slot(below), "}"),), ts.FRACTION, stacked=True)


def _base(factor: Any) -> Any:
    return factor.base if isinstance(factor, ar.Power | ar.Opposite) else factor


def _is_tall(base: Any, varies: bool) -> bool:
    """Whether a factor reads badly above a fraction bar."""
    if not isinstance(base, sp.Add):
        return varies and isinstance(base, (sp.exp, *ar.RANGES))
    factors = (factor for term in base.args for factor in sp.Mul.make_args(term))
    nested = any(factor.is_Pow and factor.exp.is_negative for factor in factors)
    is_age = len(base.args) == 2 and all(map(_is_plain, base.args))  # as t - u, or ln t - μ
    return (varies and not is_age) or nested or len(base.args) > _MOST_RAISED


def _is_plain(term: sp.Expr) -> bool:
    is_negated = term.is_Mul and len(term.args) == 2 and term.args[0] == -1
    size = term.args[1] if is_negated else term
    return bool(size.is_Atom or (isinstance(size, sp.log) and size.args[0].is_Atom))


def _rough_width(factors: Sequence[Any]) -> float:
    """Of a product of sums, going by the symbols in their terms."""
    terms = (term for x in factors for term in getattr(_base(x), "args", None) or [_base(x)])
    parts = (part for term in terms for part in getattr(term, "args", None) or [term])
    return sum(latex_width(latex_symbol(x)) + 1.3 if isinstance(x, sp.Symbol) else 1 for x in parts)


def _is_word(factor: Any) -> bool:
    """Whether the factor would run into its neighbours without a space."""
    base = _base(factor)
    return isinstance(base, sp.Symbol) and latex_symbol(base).startswith(r"\mathrm")


def _product(coefficient: sp.Rational | ar.Typed, factors: Sequence[Any]) -> Form:
    factors = [coefficient, *factors] if coefficient is not sp.S.One else factors
    runs: list[Run] = []
    for at, factor in enumerate(factors):
        base = _base(factor)
        joint = "" if not at else r" \cdot " if isinstance(base, sp.Number | ar.Quotient) else " "
        if joint == " " and any(map(_is_word, factors[at - 1 : at + 1])):
            joint = r" \, "
        # A product or sum sign reaches to the end, so only the last factor may be a bare one.
        runs.append([joint, Slot(factor, ts.RANGE if at == len(factors) - 1 else ts.PRODUCT)])
    open_ended = isinstance(factors[-1], sp.Sum | sp.Product)
    return Form(runs, ts.RANGE if open_ended else ts.PRODUCT, resume=r"\times ")


def _is_power_of_ratio(above: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether a quotient is (t/η)^β, which SymPy multiplies out if β is a number."""
    powers = [factor for factor in (*above, *below) if isinstance(factor, ar.Power)]
    is_pair = len(above) == len(below) == 1 and len(powers) == 2
    return is_pair and powers[0].exponent == powers[1].exponent


def _quotient(node: ar.Quotient, varies: Callable[[Any], bool]) -> Form:
    coefficient, above, below = node
    if coefficient == 1 and _is_power_of_ratio(above, below) and varies(above[0]):
        (age, shape), (scale, _) = *above, *below
        ratio = Slot(_fraction(ar.operand(age), ar.operand(scale)), ts.ATOM)
        return Form([[ratio, "^{", _exponent(shape), "}"]], ts.POWER)
    tall = [x for x in above if _is_tall(_base(x), varies(x))]
    if below and tall and not any(map(varies, below)):
        # A constant fraction stands in front of the functions of the time and of long sums.
        behind = [x for x in above if varies(x) or x in tall]
        constant = ar.quotient(coefficient, tuple(x for x in above if x not in behind), below)
        return _product(sp.S.One, [constant, *behind])
    if len(below) > 1 and _rough_width(below) > _WIDEST_DIVISOR:
        up, down = len(above) // 2, len(below) // 2
        first = ar.quotient(coefficient, above[:up], below[:down])
        return _product(sp.S.One, [first, ar.quotient(sp.S.One, above[up:], below[down:])])
    if coefficient.q == 1 and not below:
        return _product(coefficient, above)
    if decimal := ar.coefficient_decimal(node):
        return _product(ar.Typed(decimal), above)
    if coefficient.q >= 1000 and ar.decimal(coefficient):
        return _fraction(ar.quotient(coefficient, above), ar.quotient(sp.S.One, below))
    if coefficient.p == 1 and not below and len(above) == 1 and isinstance(above[0], sp.Symbol):
        return Form([[Slot(above[0]), "/", Slot(sp.Integer(coefficient.q), ts.POWER)]], ts.RANGE)
    bulky = any(isinstance(_base(x), (sp.Add, *ar.RANGES)) for x in above)
    if not below and (bulky or any(isinstance(factor, sp.exp) for factor in above)):
        return _product(coefficient, above)
    numerator, denominator = sp.Integer(coefficient.p), sp.Integer(coefficient.q)
    return _fraction(ar.quotient(numerator, above), ar.quotient(denominator, below))


def _number(number: sp.Rational) -> Form:
    if number.q == 1:
        digits = ar.digits(number.p)
        zeros = len(digits) - len(digits.rstrip("0"))
        if zeros >= 6 and len(digits) - zeros <= 17:
            mantissa = digits[:-zeros]
            factor = "" if mantissa == "1" else rf"{mantissa} \cdot "
            return Form([[f"{factor}10^{{{zeros}}}"]], ts.PRODUCT)
        starts = range(0, len(digits), _DIGITS_A_RUN)
        return Form([[digits[start : start + _DIGITS_A_RUN]] for start in starts])
    return _fraction(sp.Integer(number.p), sp.Integer(number.q))


def _power(base: sp.Expr, exponent: sp.Expr) -> Form:
    if exponent is sp.S.Half:
        return Form([[r"\sqrt{", ar.slot(base), "}"]], ts.POWER)
    raised = isinstance(base, sp.Symbol) and "^" in latex_symbol(base)
    opening, closing = ("{", "}") if raised else ("", "")
    script = _exponent(exponent)
    return Form([[opening, ar.slot(base, ts.ATOM), f"{closing}^{{", script, "}"]], ts.POWER)


def _exponent(exponent: sp.Expr) -> str | Slot:
    if exponent.is_Rational and 1 < exponent.q < 100:
        return f"{exponent.p}/{exponent.q}"
    return ar.slot(exponent, 0, SCRIPT)


def _operand(argument: sp.Expr) -> Run:
    """What follows the name of a logarithm."""
    return [" ", ar.slot(argument, ts.ATOM if argument.is_Atom else ts.ATOM + 1)]


def _is_bulky(exponent: sp.Expr) -> bool:
    """Whether an exponent holds a fraction, or so many terms that it may have to break."""
    terms = [term for x in sp.Mul.make_args(exponent) for term in sp.Add.make_args(x)]
    factors = [factor for term in terms for factor in sp.Mul.make_args(term)]
    factors += [x for factor in factors if factor.is_Pow for x in sp.Mul.make_args(factor.base)]
    if any(factor.is_Pow and factor.exp.could_extract_minus_sign() for factor in factors):
        return True
    return any(len(sp.Add.make_args(x)) > _MOST_RAISED for x in sp.Mul.make_args(exponent))


def _range(node: Any) -> Form:
    """An integral, sum or product. SymPy lists the innermost limits first."""
    run: list[str | Slot] = []
    for variable, *ends in reversed(node.limits):
        low, high = ([ar.slot(end, 0, SCRIPT)] for end in ends)
        if isinstance(node, sp.Integral):
            run += [r"\int_{", *low, "}^{", *high, "} "]
        else:
            sign = r"\sum" if isinstance(node, sp.Sum) else r"\prod"
            run += [f"{sign}_{{", ar.slot(variable, 0, SCRIPT), "=", *low, "}^{", *high, "} "]
    run.append(ar.slot(node.function, ts.RANGE))
    if not isinstance(node, sp.Integral):
        return Form([run], ts.RANGE)
    for variable, *_ in node.limits:
        run += [r" \, d", ar.slot(variable)]
    return Form([run], ts.PRODUCT)


class _Forms:
    def __init__(self, nodes: list[sp.Basic], heads: Mapping[str, str]) -> None:
        spelled: dict[Any, str] = {}
        for node in nodes:
            if isinstance(node, sp.Symbol):
                spelled[node] = latex_symbol(node)
            elif name := ar.function_name(node):
                spelled[_Head(name)] = heads.get(name) or latex_function(name)
        self.spelled = unambiguous(spelled, lambda key: key.name)
        self.running = _running_variables(nodes)
        self.timed = depending_on(nodes, t)

    def _varies(self, factor: Any) -> bool:
        parts = factor if isinstance(factor, ar.Power | ar.Opposite) else [factor]
        return any(part in self.timed or self.running.get(part) for part in parts)

    def arguments(self, node: Any) -> str:
        """The variables of integration and the indices on which a named part depends."""
        variables: set[sp.Symbol] = set()
        stack = [node] if self.running else []
        while stack:
            part = stack.pop()
            if isinstance(part, tuple):
                stack.extend(part)
            else:
                variables.update(self.running.get(part, ()))
        ordered = sorted(variables, key=lambda variable: (len(variable.name), variable.name))
        names = [self.spelled[variable] for variable in ordered]
        if len(names) > 4:
            names[1:-1] = [r"\ldots"]
        return f"({', '.join(names)})" if names else ""

    def __call__(self, node: Any) -> Form:
        if isinstance(node, Form):
            return node
        if form := ar.negated(node):
            return form
        if isinstance(node, ar.Quotient):
            return _quotient(node, self._varies)
        if isinstance(node, ar.Power):
            return _power(*node)
        if decimal := ar.shown_decimal(node):
            return _decimal_form(decimal)
        if isinstance(node, sp.Rational):
            return _number(node)
        if isinstance(node, sp.Symbol | _Head):
            return ts.latex_name(self.spelled[node], node.name)
        if type(node) in (sp.Add, ar.Opposite):
            return ar.signed_sum(node)
        if isinstance(node, sp.exp) and _is_bulky(node.exp):
            return Form([[r"\exp", ar.slot(node.exp, ts.ATOM + 1)]])
        if isinstance(node, sp.exp):
            return Form([["e^{", ar.slot(node.exp, 0, SCRIPT), "}"]], ts.POWER)
        if name := ar.function_name(node):
            first, *rest = ts.call("", ar.function_arguments(node)).runs if node.args else [[]]
            return Form([[Slot(_Head(name)), *first], *rest])
        if isinstance(node, sp.harmonic):
            n, *order = (ar.slot(arg, 0, SCRIPT) for arg in node.args)
            raised: Run = ["^{(", *order, ")}"] if node.args[1:] not in ((), (1,)) else []
            return Form([["H_{", n, "}", *raised]], ts.POWER if raised else ts.ATOM)
        if type(node).__name__ == "log2":
            return Form([[r"\log_{2}", *_operand(node.args[0])]], ts.RANGE)
        if isinstance(node, sp.log) and len(node.args) == 1:
            return Form([[r"\ln", *_operand(node.args[0])]], ts.RANGE)
        if isinstance(node, sp.Min | sp.Max):
            head = r"\min" if isinstance(node, sp.Min) else r"\max"
            return ts.call(head, ar.function_arguments(node))
        if isinstance(node, ar.RANGES) and all(len(limit) == 3 for limit in node.limits):
            return _range(node)
        return ar.borrowed(node, LatexPrinter())


def _running_variables(nodes: list[sp.Basic]) -> dict[sp.Basic, frozenset[sp.Symbol]]:
    """For each node, its free variables among those that some integral, sum or product binds."""
    ranges = [node for node in nodes if isinstance(node, ar.RANGES)]
    bound = (limit[0] for node in ranges for limit in node.limits if limit[0].is_Symbol)
    running = {variable: frozenset([variable]) for variable in bound}
    for node in nodes if running else ():
        if isinstance(node, ar.RANGES):
            free = running.get(node.function, frozenset())
            for variable, *ends in node.limits:
                free = (free - {variable}).union(*(running.get(end, ()) for end in ends))
            running[node] = free
        elif getattr(node, "args", ()):
            running[node] = frozenset().union(*(running.get(arg, ()) for arg in node.args))
    return running
