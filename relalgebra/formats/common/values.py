"""Numbers and arithmetic as text, read exactly and within limits."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Context, Inexact
from operator import add, mul, sub, truediv

import mpmath
import sympy as sp

from relalgebra.errors import ModelError, did_you_mean, warn

MAX_LENGTH = 1000
MAX_NESTING = 100
MAX_POWER = 100
MAX_EXPONENT = 300
ROUNDED_DIGITS = 30
_MAX_BITS = 8192
_LARGEST = 10**MAX_EXPONENT

_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(f"[-+]?{_UNSIGNED}")
_ZERO = re.compile(r"[-+0.]+(?:[eE]|$)")
IDENTIFIER = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_UNSIGNED}|{IDENTIFIER.pattern}|\*\*|\S")
_PREFIX = re.compile(r"\([-+*/^]\s")
_OUT_OF_RANGE = f"is not between 1e-{MAX_EXPONENT} and 1e{MAX_EXPONENT} in size"
_READING = Context(prec=MAX_LENGTH, traps=[])
_from_lowest_terms = getattr(sp.Rational, "from_coprime_ints", sp.Rational)  # faster, from 1.14 on


def parse_number(text: str) -> sp.Rational:
    """A decimal, exactly.

    >>> parse_number("2.5E-3")
    1/400
    """
    text = text.strip()
    if len(text) > MAX_LENGTH or not _NUMBER.fullmatch(text):
        _check_spelling(text)
        raise ModelError(f"{text!r} is not a number")
    number = _READING.create_decimal(text)
    if not number.is_finite() or (abs(number.adjusted()) > MAX_EXPONENT and not _ZERO.match(text)):
        raise ModelError(f"{text} {_OUT_OF_RANGE}")
    return _from_lowest_terms(*number.as_integer_ratio())


def parse_value(text: str, parameters: Mapping[str, sp.Expr]) -> sp.Expr:
    """A number, or `+ - * / ^` and brackets over numbers and parameters.

    An operator may also come first in its bracket, as Storm writes it: `(/ 1 1000)`.

    >>> parse_value("3 * (x + 0.5) / 2^2", {"x": sp.Symbol("x")})
    3*x/4 + 3/8
    """
    if _NUMBER.fullmatch(text):
        return parse_number(text)
    _check_spelling(text)
    return _Parser(text.replace("−", "-"), parameters).whole()


def names_in(texts: Iterable[str]) -> set[str]:
    return {token for text in texts for token in _TOKEN.findall(text) if IDENTIFIER.match(token)}


def _check_spelling(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise ModelError(f"a value is over the limit of {MAX_LENGTH} characters")
    if re.search(r",[0-9]", text):
        raise ModelError(
            f"{text!r} has a decimal comma; write a decimal point, and no thousands separator"
        )


def bounded(value: sp.Expr) -> sp.Expr:
    """The result of one operation, refused before a further one could blow up."""
    if value.has(sp.zoo, sp.nan):
        raise ModelError("division by zero")
    for number in value.atoms(sp.Rational):
        size = abs(number.p)
        if size and not (size <= number.q * _LARGEST and number.q <= size * _LARGEST):
            raise ModelError(f"a result {_OUT_OF_RANGE}")
        if number.q.bit_length() > _MAX_BITS:
            raise ModelError("a result has too many digits; write it as a decimal")
    if any(abs(part.exp) > MAX_POWER for part in value.atoms(sp.Pow) if part.exp.is_Rational):
        raise ModelError(f"a parameter's power is over the limit of {MAX_POWER}")
    return value


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base.is_Rational and exponent.is_Rational:
        bits = max(base.p.bit_length(), base.q.bit_length())
        if not exponent.is_Integer or bits * abs(exponent.p) > _MAX_BITS:
            return rounded("power", base, exponent)
    elif not exponent.is_Integer or abs(exponent) > MAX_POWER:
        raise ModelError(f"a power with a parameter needs a whole exponent up to {MAX_POWER}")
    return bounded(base**exponent)


def rounded(function: str, *arguments: sp.Rational) -> sp.Rational:
    """A function of mpmath, to `ROUNDED_DIGITS` digits."""
    with mpmath.workdps(2 * ROUNDED_DIGITS):
        try:
            result = getattr(mpmath, function)(*(mpmath.mpf(x.p) / x.q for x in arguments))
        except ZeroDivisionError:
            result = mpmath.nan
        if not isinstance(result, mpmath.mpf) or not mpmath.isfinite(result):
            shown = ", ".join(f"{float(x):g}" for x in arguments)
            raise ModelError(f"{function}({shown}) is not a real number")
        if result and abs(mpmath.log10(abs(result))) > MAX_EXPONENT:
            raise ModelError(f"a result {_OUT_OF_RANGE}")
        return parse_number(mpmath.nstr(result, ROUNDED_DIGITS))


_OPERATORS = {"+": add, "-": sub, "*": mul, "/": truediv, "^": power}


class _Parser:
    """Recursive descent, with the usual precedence."""

    def __init__(self, text: str, parameters: Mapping[str, sp.Expr]) -> None:
        self.text = text
        self.parameters = parameters
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.depth = 0
        self.has_prefixes = bool(_PREFIX.search(text))

    def whole(self) -> sp.Expr:
        value = self._sum()
        self._expect("")
        return value

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected()

    def _unexpected(self) -> ModelError:
        found = f"unexpected {self.tokens[-1]!r}" if self.tokens[-1] else "it ends too early"
        return ModelError(f"cannot read the value {self.text!r}: {found}")

    def _sum(self) -> sp.Expr:
        value = self._product()
        while sign := self._take("+", "-"):
            value = bounded(value + self._product() if sign == "+" else value - self._product())
        return value

    def _product(self) -> sp.Expr:
        value = self._factor()
        while sign := self._take("*", "/"):
            value = bounded(value * self._factor() if sign == "*" else value / self._factor())
        return value

    def _descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(f"a value is nested over the limit of {MAX_NESTING} levels")

    def _factor(self) -> sp.Expr:
        self._descend()
        if sign := self._take("+", "-"):
            value = self._factor() if sign == "+" else -self._factor()
        else:
            value = self._operand()
            if self._take("^", "**"):
                value = power(value, self._factor())
        self.depth -= 1
        return value

    def _operand(self) -> sp.Expr:
        if self._take("("):
            value = self._prefixed() if self._starts_prefix() else self._sum()
            self._expect(")")
            return value
        token = self.tokens[-1]
        if _NUMBER.fullmatch(token):
            return parse_number(self.tokens.pop())
        if not IDENTIFIER.fullmatch(token):
            raise self._unexpected()
        if token not in self.parameters:
            hint = did_you_mean(token, self.parameters)
            raise ModelError(f"{token!r} is neither a number nor a declared parameter{hint}")
        return self.parameters[self.tokens.pop()]

    def _starts_prefix(self) -> bool:
        """Whether an operator comes next; for a sign, with two operands side by side after it."""
        if not self.has_prefixes or self.tokens[-1] not in _OPERATORS:
            return False
        if self.tokens[-1] not in "+-":
            return True
        rest, depth = reversed(self.tokens[:-1]), 0
        for token in rest:
            depth += (token == "(") - (token == ")")
            if depth <= 0:
                return token not in _OPERATORS and next(rest, "") not in (
                    *_OPERATORS,
                    "**",
                    ")",
                    "",
                )
        return False

    def _prefixed(self) -> sp.Expr:
        self._descend()
        operation = _OPERATORS[self.tokens.pop()]
        value = self._signed_operand()
        while True:
            value = bounded(operation(value, self._signed_operand()))
            if self.tokens[-1] == ")":
                self.depth -= 1
                return value

    def _signed_operand(self) -> sp.Expr:
        return -self._operand() if self._take("-") else self._operand()


def decimal_text(number: sp.Rational) -> str | None:
    """The number as a decimal, if it has one that ends.

    >>> decimal_text(sp.Rational(3, 20_000_000)), decimal_text(sp.Rational(1, 3))
    ('1.5e-7', None)
    """
    try:
        exact = Context(prec=MAX_EXPONENT, traps=[Inexact]).divide(number.p, number.q)
    except Inexact:
        return None
    return str(exact).lower()


def as_rational(number: sp.Expr) -> sp.Rational:
    """A number that a file can hold."""
    if number.is_Rational:
        return number
    warn(f"{number} is written rounded to {ROUNDED_DIGITS} digits")
    return sp.Rational(str(number.evalf(ROUNDED_DIGITS)))


def value_text(value: sp.Expr) -> str:
    """What `parse_value` reads back, without spaces, at which Storm ends a value.

    >>> value_text(sp.Symbol("x") ** 2 / 3)
    '(1/3)*x^2'
    """
    if value.is_number:
        number = as_rational(value)
        return decimal_text(number) or str(number)
    if value.is_Symbol:
        if not IDENTIFIER.fullmatch(value.name):
            raise ModelError(f"a parameter's name is letters, digits and _, not {value.name!r}")
        return value.name
    if value.is_Add:
        return "+".join(map(value_text, value.as_ordered_terms())).replace("+-", "-")
    if value.is_Mul:
        return "*".join(map(_operand_text, value.args))
    if value.is_Pow and value.exp.is_Integer:
        text = _operand_text(value.base) + (f"^{abs(value.exp)}" if value.exp != -1 else "")
        return text if value.exp > 0 else f"1/{text}"
    raise ModelError(f"a value is arithmetic in parameters, which {value} is not; put in numbers")


def _operand_text(value: sp.Expr) -> str:
    text = value_text(value)
    return f"({text})" if value.is_Add or "/" in text else text
