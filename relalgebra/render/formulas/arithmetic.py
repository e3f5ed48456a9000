"""What formulas have in common as text and as LaTeX: signs, fractions and the order of things.

SymPy's printers sort and measure by recursion over the written-out tree. Here a node looks no
further than its arguments' arguments.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, Inexact
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.printer import Printer

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.line_breaking import Form, Run, Slot
from relalgebra.algebra.printing.term_order import is_numbered, ordered
from relalgebra.algebra.symbols import t
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.symbolic.generic import CopyFunction

_SMALL_DENOMINATOR = 9  # up to here a fraction reads better than a decimal, but for a rate
_LEVELS, _SHORT_SUM = 1, 8  # of inner brackets, and terms, that are looked into
RANGES = (sp.Integral, sp.Sum, sp.Product)
_OPEN_FUNCTIONS = (sp.factorial, sp.factorial2, sp.conjugate, sp.Mod, sp.Piecewise)


class Power(NamedTuple):
    base: sp.Expr
    exponent: sp.Expr


class Opposite(NamedTuple):
    """A sum of negative terms, without their signs: the bracket in `-(a + b) t`."""

    base: sp.Add


@dataclass(frozen=True)
class Typed:
    """A number that is written as a decimal, even if alone it would be a fraction."""

    number: Decimal


class Quotient(NamedTuple):
    """A rational coefficient times the factors `above`, over the factors `below`."""

    coefficient: sp.Rational
    above: tuple[Any, ...]
    below: tuple[Any, ...] = ()


def operand(expr: Any) -> Hashable:
    """The node to set for an expression. One value is one node, so that sharing shows."""
    if type(expr) in (sp.Mul, sp.Pow) and expr.is_commutative is not False:
        return quotient(*_split(expr))
    return expr


def quotient(coefficient: sp.Rational, above: tuple[Any, ...], below: tuple[Any, ...] = ()) -> Any:
    if below or len(above) > 1 or (above and coefficient is not sp.S.One):
        return Quotient(coefficient, above, below)
    return above[0] if above else coefficient


def slot(expr: Any, binding: int = 0, scale: float = 1.0) -> Slot:
    return Slot(operand(expr), binding, scale)


def digits(number: int) -> str:
    """`str`, which refuses more than 4,300 digits."""
    return str(Decimal(number))


def decimal(number: sp.Rational) -> Decimal | None:
    """The number as a decimal, if that is exact and hardly longer than its numerator."""
    if number.q == 1 or max(number.p, number.q).bit_length() > 1100:
        return None
    more = 6 if number.q > 10**9 else 2  # such a denominator is no easier to read
    exactly = Context(prec=min(len(str(number.p)) + more, 17), traps=[Inexact])
    try:
        return exactly.divide(number.p, number.q)
    except Inexact:
        return None


def shown_decimal(node: object) -> Decimal | None:
    """A float, or a fraction that reads better as a decimal."""
    if isinstance(node, Typed):
        return node.number
    if isinstance(node, sp.Float):
        return Decimal(str(node)).normalize(Context(prec=len(str(node))))
    return decimal(node) if isinstance(node, sp.Rational) and node.q > _SMALL_DENOMINATOR else None


def coefficient_decimal(node: Quotient) -> Decimal | None:
    """The coefficient, if it is to be a decimal: 0.5 t, but x/2."""
    is_rate = t in node.above or any(map(is_numbered, node.above))  # as in a chain's equations
    wanted = node.coefficient.q > _SMALL_DENOMINATOR or is_rate
    return decimal(node.coefficient) if wanted and not node.below else None


def sub_expressions(*formulas: Any) -> list[sp.Basic]:
    """Every distinct sub-expression, arguments first. Terms print by themselves."""
    return [node for node in walk(*formulas, below=_arguments) if isinstance(node, sp.Basic)]


def _arguments(node: Any) -> Sequence[Any]:
    if isinstance(node, tuple):
        return node
    return node.args if isinstance(node, sp.Basic) and not isinstance(node, Term) else ()


def function_name(node: sp.Basic) -> str | None:
    """The name of an unknown function; an indexed one is `F_X_i`."""
    if isinstance(node, CopyFunction):
        pieces, indices = node.args[:2]
        return "".join(f"_{index}" for index in indices).join(piece.name for piece in pieces)
    return node.name if isinstance(node, AppliedUndef) else None


def function_arguments(node: sp.Basic) -> list[Run]:
    return [[slot(arg)] for arg in node.args[2 if isinstance(node, CopyFunction) else 0 :]]


def signed_sum(node: sp.Add | Opposite) -> Form:
    """The terms in their order, but with no minus sign at the start."""
    if isinstance(node, Opposite):
        terms = [
            x._replace(coefficient=-x.coefficient) for x in map(_split, ordered(node.base.args))
        ]
    else:
        terms = list(map(_split, ordered(node.args)))
    terms.insert(0, terms.pop(next((at for at, x in enumerate(terms) if x.coefficient.p > 0), 0)))
    runs: list[Run] = []
    for coefficient, above, below in terms:
        negative = coefficient.p < 0
        sign = (" - " if negative else " + ") if runs else "-" * negative
        size = quotient(-coefficient if negative else coefficient, above, below)
        runs.append([sign, Slot(size, ts.RANGE)])
    return Form(runs, ts.SUM)


def negated(node: Any) -> Form | None:
    """The form of a negative number, or of a product that has one as its coefficient."""
    coefficient, *factors = node if isinstance(node, Quotient) else (node, ())
    if not (isinstance(coefficient, sp.Rational | sp.Float) and coefficient < 0):
        return None
    return Form([["-", Slot(quotient(-coefficient, *factors), ts.RANGE)]], ts.SUM)


def _split(expr: sp.Expr) -> Quotient:
    factors = expr.args if type(expr) is sp.Mul and expr.is_commutative is not False else (expr,)
    coefficient = sp.S.One
    if factors[0].is_Rational:
        coefficient, factors = factors[0], factors[1:]
    elif factors[0].is_Float and factors[0] < 0:
        coefficient, factors = sp.S.NegativeOne, (-factors[0], *factors[1:])
    above: list[Any] = []
    below: list[Any] = []
    for factor in sorted(factors, key=lambda x: (_factor_order(x), _name_order(x))):
        if type(factor) is sp.Add and factor is not expr and all(map(_has_minus, factor.args)):
            coefficient = -coefficient
            above.append(Opposite(factor))
        elif type(factor) is not sp.Pow:
            above.append(operand(factor) if type(factor) is sp.Mul else factor)
        elif factor.exp.is_Rational and factor.exp.p < 0:
            inverse = factor.exp is sp.S.NegativeOne
            below.append(operand(factor.base) if inverse else Power(factor.base, -factor.exp))
        else:
            above.append(Power(*factor.args))
    return Quotient(coefficient, tuple(above), tuple(below))


def _has_minus(term: sp.Expr) -> bool:
    first = sp.Mul.make_args(term)[0]
    return bool((first.is_Rational or first.is_Float) and first < 0)


def _is_constant(bracket: sp.Add, levels: int) -> bool:
    """Whether a few levels of brackets hold nothing but numbers, parameters and their powers."""
    for term in bracket.args:
        for factor in sp.Mul.make_args(term):
            base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
            is_short_sum = base.is_Add and levels and len(base.args) <= _SHORT_SUM
            if not (_is_constant(base, levels - 1) if is_short_sum else base.is_Atom and base != t):
                return False
    return True


def _name_order(factor: sp.Expr) -> list[Any]:
    """Symbols go by their names, whatever their powers."""
    base = factor.base if type(factor) is sp.Pow else factor
    return list(natural_key(base.name)) if base.is_Symbol else []


def _factor_order(factor: sp.Expr) -> int:
    """Constants, time, exponentials, functions, brackets, then integrals: `2 λ t e^x F(t) (…)`."""
    base = factor.base if type(factor) is sp.Pow else factor
    if base.is_Atom:
        return 3 if base == t else int(base.is_Symbol)
    if base.is_Add:
        return 2 if _is_constant(base, _LEVELS) else 6
    return 7 if isinstance(base, RANGES) else 4 if isinstance(base, sp.exp) else 5


def phrase(words: Iterable[str | Slot], spell: Callable[[str], str] = str) -> Form:
    """Text and slots, with a place to break the line after each space."""
    runs: list[tuple[str | Slot, ...]] = [()]
    for word in words:
        for part in re.findall(r"\S*\s*", word)[:-1] if isinstance(word, str) else [word]:
            runs[-1] += (spell(part) if isinstance(part, str) else part,)
            runs += [()] * (isinstance(part, str) and part.endswith(" "))
    return Form(tuple(runs))


def literal(text: str) -> Slot:
    """A slot for what has been spelled already."""
    return Slot(Form(((text,),)))


def borrowed(node: Any, printer: Printer) -> Form:
    """The node as a SymPy printer writes it, with a slot for each expression inside."""
    slots: list[Slot] = []
    write = printer._print

    def inner(part: Any, **options: Any) -> str:
        if part is node or options or not isinstance(part, sp.Expr):
            return write(part, **options)
        slots.append(slot(part))
        return f"\0{len(slots) - 1}\0"

    printer._print = inner
    pieces = re.split("\0([0-9]+)\0", inner(node))
    run = [slots[int(piece)] if at % 2 else piece for at, piece in enumerate(pieces)]
    if isinstance(node, sp.Number):
        word = pieces[0]
        return Form([run], ts.SUM if word[0] == "-" else ts.PRODUCT if " " in word else ts.ATOM)
    closed = isinstance(node, sp.Function | sp.Atom | sp.Indexed | Term)
    return Form([run], ts.ATOM if closed and not isinstance(node, _OPEN_FUNCTIONS) else ts.SUM)
