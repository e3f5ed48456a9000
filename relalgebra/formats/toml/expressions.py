"""Formulas as text, read exactly and within limits.

Python's `ast` finds the structure once every name and number has been replaced by a placeholder.
Nothing is run: the few kinds of node that are allowed are built here, one by one.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from relalgebra.algebra.symbols import t
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.common import values
from relalgebra.formats.toml.text import decimal_text

MAX_PARTS = 2_000
_MAX_POWER_BITS = 200_000
_MAX_GAMMA = 170  # its value is then about 1e300

_FUNCTIONS: dict[str, Any] = {
    function.__name__.lower(): function
    for function in (
        *(sp.exp, sp.log, sp.sqrt, sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Min, sp.Max),
        *(sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh, sp.tanh),
        *(sp.erf, sp.erfc, sp.gamma, sp.lowergamma, sp.uppergamma, sp.Heaviside),
    )
}
_MOST_ARGUMENTS = dict.fromkeys(["log", "lowergamma", "uppergamma", "heaviside"], 2)
_MOST_ARGUMENTS |= dict.fromkeys(["min", "max"], MAX_PARTS)
_CONSTANTS = {"t": t, "pi": sp.pi}
_WORDS = ("if", "else", "and", "or", "not")
_COMPARISONS = {
    ast.Lt: sp.Lt,
    ast.LtE: sp.Le,
    ast.Gt: sp.Gt,
    ast.GtE: sp.Ge,
    ast.Eq: sp.Eq,
    ast.NotEq: sp.Ne,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{values.IDENTIFIER.pattern}|`[^`]+`)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),])|(?P<other>\S)"
)


def names_in(text: str) -> list[str]:
    return [token["name"].strip("`") for token in _TOKEN.finditer(text) if token["name"]]


def parse(text: str, parameters: Mapping[str, sp.Expr]) -> sp.Expr:
    """The formula in `text`, with each name replaced as `parameters` says."""
    if len(text) > values.MAX_LENGTH:
        raise ModelError(f"a formula is over the limit of {values.MAX_LENGTH:,} characters")
    tokens = list(_TOKEN.finditer(text.replace("−", "-")))
    pieces = []
    for at, token in enumerate(tokens):
        if token["other"]:
            raise ModelError(f"cannot read the formula {text!r}: unexpected {token[0]!r}")
        is_operand = not token["sign"] and token[0] not in _WORDS
        pieces.append(f"_{at}" if is_operand else token[0].replace("^", "**"))
    try:
        tree = ast.parse(" ".join(pieces), mode="eval").body
        return _Builder(tokens, parameters).value(tree)
    except (RecursionError, MemoryError):
        raise ModelError("a formula is nested too deeply") from None
    except ModelError:
        raise
    except (SyntaxError, TypeError, ValueError, OverflowError):
        hint = "; write a decimal point, not a comma" * bool(re.search(r"\d,\d", text))
        hint = hint or "; it takes numbers, parameters, + - * / ^ and functions, but no unit"
        raise ModelError(f"cannot read the formula {text!r}{hint}") from None


class _Builder:
    """Raises `SyntaxError` for a node that has no place in a formula."""

    def __init__(self, tokens: list[re.Match[str]], parameters: Mapping[str, sp.Expr]) -> None:
        self.tokens, self.parameters = tokens, parameters

    def value(self, node: ast.expr) -> sp.Expr:
        match node:
            case ast.Name():
                return self._operand(self.tokens[int(node.id[1:])])
            case ast.BinOp(op=ast.Add()):
                result = self.value(node.left) + self.value(node.right)
            case ast.BinOp(op=ast.Sub()):
                result = self.value(node.left) - self.value(node.right)
            case ast.BinOp(op=ast.Pow()):
                result = _power(self.value(node.left), self.value(node.right))
            case ast.BinOp(op=ast.Mult() | ast.Div()) | ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                # All at once, or SymPy would multiply out the 2*(a + b) of 2*(a + b)*c.
                result = sp.Mul(*self._factors(node, 1))
            case ast.Call(func=ast.Name(id=placeholder), keywords=[]):
                name = self.tokens[int(placeholder[1:])][0]
                result = _applied(name, [self.value(argument) for argument in node.args])
            case ast.IfExp():
                result = sp.Piecewise(*self._cases(node))
            case _:
                raise SyntaxError
        return bounded_formula(result)

    def _operand(self, token: re.Match[str]) -> sp.Expr:
        if token["number"]:
            return values.parse_number(token["number"])
        name = token["name"].strip("`")
        if name in self.parameters:
            return self.parameters[name]
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        hint = did_you_mean(name, self.parameters) or "; declare it under [parameters]"
        raise ModelError(f"{name!r} is not a parameter{hint}")

    def _factors(self, node: ast.expr, exponent: int) -> Iterator[sp.Expr]:
        match node:
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                yield from self._factors(node.left, exponent)
                divides = isinstance(node.op, ast.Div)
                yield from self._factors(node.right, -exponent if divides else exponent)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                yield sp.Integer(-1 if isinstance(node.op, ast.USub) else 1)
                yield from self._factors(node.operand, exponent)
            case _:
                yield (
                    values.bounded(self.value(node) ** exponent)
                    if exponent < 0
                    else self.value(node)
                )

    def _cases(self, node: ast.expr) -> Iterator[tuple[sp.Expr, Any]]:
        while isinstance(node, ast.IfExp):
            yield self.value(node.body), self._condition(node.test)
            node = node.orelse
        yield self.value(node), True

    def _condition(self, node: ast.expr) -> Any:
        match node:
            case ast.BoolOp():
                connective = sp.And if isinstance(node.op, ast.And) else sp.Or
                return connective(*map(self._condition, node.values))
            case ast.UnaryOp(op=ast.Not()):
                return sp.Not(self._condition(node.operand))
            case ast.Compare():
                sides = [self.value(side) for side in (node.left, *node.comparators)]
                tests = (_COMPARISONS[type(sign)] for sign in node.ops)
                return sp.And(*(test(*sides[at : at + 2]) for at, test in enumerate(tests)))
        raise SyntaxError


def bounded_formula(value: sp.Expr) -> sp.Expr:
    """The result of one operation, refused before a further one could blow up."""
    if value.is_Rational:
        return values.bounded(value)
    for count, part in enumerate(sp.preorder_traversal(value)):
        if count > MAX_PARTS:
            raise ModelError(f"a formula is over the limit of {MAX_PARTS:,} parts")
        if part.is_Rational:
            values.bounded(part)
        elif part in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
            raise ModelError("a formula divides by zero, or is not a real number")
    if not value.is_number and _degree(value) > values.MAX_POWER:
        raise ModelError(f"a power of the parameters is over the limit of {values.MAX_POWER}")
    if value.is_number and not abs(complex(value)) <= 10**values.MAX_EXPONENT:
        raise ModelError(f"a result is over 1e{values.MAX_EXPONENT} in size")
    return value


def _degree(value: sp.Basic) -> float:
    """To find the sign of a polynomial, SymPy looks for all its roots."""
    degrees = list(map(_degree, value.args))
    if value.is_Mul:
        return sum(degrees)
    if value.is_Pow and value.exp.is_Rational:
        return degrees[0] * abs(float(value.exp))
    return max(degrees, default=int(value.is_Symbol))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Exact, unless SymPy would have to work out a huge number for that."""
    bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sp.Rational)), default=0)
    if exponent.is_Rational:
        size = max(abs(exponent.p), exponent.q)
    else:
        size = max((abs(x) for x in exponent.atoms(sp.Rational)), default=1)
    if bits * size <= _MAX_POWER_BITS and (size <= _MAX_POWER_BITS or not exponent.has(sp.log)):
        return base**exponent
    if base.is_Rational and exponent.is_Rational:
        return values.rounded("power", base, exponent)
    raise ModelError("a power has too many digits; round its exponent")


def _applied(name: str, arguments: list[sp.Expr]) -> sp.Expr:
    if name not in _FUNCTIONS:
        hint = did_you_mean(name, _FUNCTIONS) or "; write a product with *"
        raise ModelError(f"there is no function {name!r}{hint}")
    if len(arguments) > _MOST_ARGUMENTS.get(name, 1):
        raise ModelError(f"{name} does not take {len(arguments)} arguments")
    for x in arguments[:1]:
        if name.endswith("gamma") and x.is_number and abs(x) > _MAX_GAMMA:
            raise ModelError(f"the argument of {name} is over the limit of {_MAX_GAMMA}")
        if name == "exp":  # SymPy makes a power of exp(n*log(x))
            for term in sp.Add.make_args(x):
                for logarithm in term.atoms(sp.log):
                    bounded_formula(_power(logarithm.args[0], term.as_coeff_Mul()[0]))
    return _FUNCTIONS[name](*arguments)


def written(value: sp.Expr) -> int | Decimal | str:
    """A TOML number if the value is a decimal, else a formula."""
    if value.is_Integer and abs(value) < 2**63:
        return int(value)
    if value.is_Rational and not value.is_Integer and (text := values.decimal_text(value)):
        return Decimal(text)
    return _Printer().doprint(value)


class _Printer(StrPrinter):
    """What `parse` reads."""

    printmethod = "_as_toml"  # so that no class prints itself

    def _print(self, expr: Any, **settings: Any) -> str:
        known = (sp.Rational, sp.Symbol, sp.Add, sp.Mul, sp.Pow, sp.Piecewise, sp.Rel)
        name = type(expr).__name__.lower()
        if _FUNCTIONS.get(name) is type(expr):
            return f"{name}({self.stringify(expr.args, ', ')})"
        if isinstance(expr, sp.And | sp.Or):
            return f"({f' {name} '.join(map(self._print, expr.args))})"
        if not isinstance(expr, known) and expr not in (sp.pi, sp.E):
            raise ModelError(f"a formula in a file cannot hold {type(expr).__name__}, as in {expr}")
        return super()._print(expr, **settings)

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        is_plain = values.IDENTIFIER.fullmatch(symbol.name) and symbol.name not in _WORDS
        return symbol.name if is_plain else f"`{symbol.name}`"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Rational(self, number: sp.Rational) -> str:
        text = values.decimal_text(number)
        return decimal_text(Decimal(text)) if text else super()._print_Rational(number)

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if power.exp.is_Rational and power.exp in (-1, sp.S.Half, -sp.S.Half):
            return super()._print_Pow(power, rational)
        return "^".join(self._operand(part) for part in power.args)

    def _operand(self, part: sp.Expr) -> str:
        text = self._print(part)
        is_simple = part.is_Symbol or part.is_Function or re.fullmatch(r"[\d.]+", text)
        return text if is_simple else f"({text})"

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        *first, (otherwise, last) = cases.args
        if last is not sp.true:
            raise ModelError(f"{cases} needs a last case that always holds")
        texts = [f"{self._print(value)} if {self._print(test)} else " for value, test in first]
        return f"({''.join(texts)}{self._print(otherwise)})"
