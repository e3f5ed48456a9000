"""A formula that says it is not exact."""

from __future__ import annotations

from collections.abc import Callable
from operator import add, ge, gt, le, lt, mul, neg, sub, truediv
from typing import TYPE_CHECKING, Any

import sympy as sp

from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.term_order import ordered
from relalgebra.stored import call

if TYPE_CHECKING:
    from sympy.printing.pretty.stringpict import prettyForm
    from sympy.printing.printer import Printer


def _labelled(operation: Callable[..., Any], *, reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any, **options: Any) -> Any:
        bare = [x.expr if isinstance(x, Approximation) else x for x in operands]
        result = operation(*(bare[::-1] if reflected else bare), **options)
        return Approximation(result) if isinstance(result, sp.Expr) else result

    return method


class Approximation(sp.Expr):
    """A formula that prints with ≈ in front, also after `subs`, `evalf`, `diff` and arithmetic.

    To SymPy's functions it is the sum, product or power that it holds, and it equals that.

    Parameters
    ----------
    expr : sympy.Expr or number

    Attributes
    ----------
    expr : sympy.Expr
        The bare formula.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> 2 * Approximation(x).subs(x, 3) + 1
    ≈ 7
    >>> Approximation(x**2) == x**2
    True
    """

    expr: sp.Expr
    _op_priority = sp.Expr._op_priority + 1

    def __new__(cls, expr: sp.Expr | float) -> Approximation:
        bare = expr.expr if isinstance(expr, Approximation) else sp.sympify(expr, strict=True)
        kind = {sp.Mul: _Product, sp.Pow: _Power}.get(type(bare), _Sum)
        self = sp.Expr.__new__(kind, *(sp.Add.make_args(bare) if kind is _Sum else bare.args))
        self.expr, self.is_commutative = bare, True
        return self

    @property
    def func(self) -> type[sp.Expr]:
        return type(self).__bases__[1]

    @classmethod
    def _from_args(cls, *args: Any, **options: Any) -> sp.Expr:
        """A part of the formula, as SymPy takes it apart, has no label."""
        plain: Any = cls.__bases__[1]
        return plain._from_args(*args, **options)

    def __eq__(self, other: object) -> bool:
        return self.expr == (other.expr if isinstance(other, Approximation) else other)

    def __hash__(self) -> int:
        # A single term is also its own argument, which a walk must not take for a circle.
        return hash(self.expr) + (len(self.args) == 1)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return call, ("Approximation", self.expr)

    __add__, __radd__ = _labelled(add), _labelled(add, reflected=True)
    __sub__, __rsub__ = _labelled(sub), _labelled(sub, reflected=True)
    __mul__, __rmul__ = _labelled(mul), _labelled(mul, reflected=True)
    __truediv__, __rtruediv__ = _labelled(truediv), _labelled(truediv, reflected=True)
    __pow__, __rpow__ = _labelled(pow), _labelled(pow, reflected=True)
    __neg__, __abs__ = _labelled(neg), _labelled(abs)
    __lt__, __le__, __gt__, __ge__ = map(_labelled, (lt, le, gt, ge))
    subs = _labelled(lambda expr, *args, **options: expr.subs(*args, **options))
    diff = _labelled(sp.diff)

    def evalf(self, *args: Any, **options: Any) -> sp.Expr:
        value = self.expr.evalf(*args, **options)
        if value.is_Float:
            return _Decimal._new(value._mpf_, value._prec)
        return value if value.is_number else Approximation(value)

    n = evalf

    def __float__(self) -> float:
        return float(self.expr)

    def _eval_evalf(self, precision: int) -> sp.Expr:
        return self.expr._evalf(precision)

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        value = sp.simplify(self.expr, **options)
        return value if value == 0 else Approximation(value)

    def __format__(self, spec: str) -> str:
        return f"≈ {self.expr:{spec}}"

    def _sympystr(self, printer: Printer) -> str:
        return for_console(f"≈ {self._from_lowest_order(printer)}")

    def _latex(self, printer: Printer) -> str:
        return rf"\approx {self._from_lowest_order(printer)}"

    def _from_lowest_order(self, printer: Printer) -> str:
        """SymPy would begin with the highest power, which matters least."""
        first, *rest = map(printer._print, ordered(sp.Add.make_args(self.expr)))
        signed = (f" - {term[1:].lstrip()}" if term[0] == "-" else f" + {term}" for term in rest)
        return first + "".join(signed)

    def _pretty(self, printer: Printer) -> prettyForm:
        from sympy.printing.pretty.stringpict import prettyForm

        return prettyForm(*printer._print(self.expr).left("≈ "))

    def _pythoncode(self, printer: Printer) -> str:
        return f"({printer._print(self.expr)})"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode


class _Sum(Approximation, sp.Add):
    """Also of a single term that is neither a product nor a power."""


class _Product(Approximation, sp.Mul):
    pass


class _Power(Approximation, sp.Pow):
    pass


class _Decimal(sp.Float, Approximation):
    """What `evalf` gives for a number: SymPy's comparisons need a true Float from it."""

    func = sp.Float

    @property
    def expr(self) -> sp.Expr:  # type: ignore[override]
        return sp.Float._new(self._mpf_, self._prec)
