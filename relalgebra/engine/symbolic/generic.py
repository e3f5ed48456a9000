"""The unknown distribution and density functions of events that have no law."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction
from sympy.core.symbol import Str
from sympy.printing.printer import Printer

from relalgebra.stored import call


def named_function(name: str) -> UndefinedFunction:
    """A function that equals `sympy.Function(name)`, but whose name stays text in LaTeX."""
    members = {
        "_latex": lambda self, printer, exp=None: _latex(name, self.args, printer, exp),
        "__reduce_ex__": lambda self, protocol: (
            call,
            ("unknown function", [name], (), *self.args),
        ),
    }
    return UndefinedFunction(name, __dict__=members)


def _latex(name: str, args: Sequence[sp.Expr], printer: Printer, exp: str | None) -> str:
    from relalgebra.algebra.printing.names import latex_function

    text = rf"{latex_function(name)}{{\left({', '.join(map(printer._print, args))} \right)}}"
    return text if exp is None else rf"{text}^{{{exp}}}"


class CopyFunction(sp.Function):
    """`F_{X_i}(t)`: with whole numbers for its indices, the plain function `F_X_1`.

    The arguments are the pieces of the name, between which the indices go, the indices, and
    the function's own arguments.
    """

    is_commutative = True

    @classmethod
    def eval(cls, pieces: sp.Tuple, indices: sp.Tuple, *args: sp.Expr) -> sp.Expr | None:
        if all(index.is_Integer for index in indices):
            return named_function(_name(pieces, indices))(*args)
        return None

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return call, ("CopyFunction", *self.args)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        known = self.args[0][0].name.startswith("F_")
        return density_of(self) * self.args[-1].diff(symbol) if known else None

    def _sympystr(self, printer: Printer) -> str:
        return f"{_name(*self.args[:2])}({printer.stringify(self.args[2:], ', ')})"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return _latex(_name(*self.args[:2]), self.args[2:], printer, exp)


def _name(pieces: sp.Tuple, indices: sp.Tuple) -> str:
    return "".join(f"_{index}" for index in indices).join(piece.name for piece in pieces)


def unknown(pieces: Sequence[str], indices: Sequence[sp.Expr], *args: sp.Expr) -> sp.Expr:
    """The function whose name is `pieces` joined by the indices, at `args`."""
    return CopyFunction(sp.Tuple(*map(Str, pieces)), sp.Tuple(*indices), *args)


def density_of(node: sp.Basic) -> sp.Expr | None:
    """`f_X(u)` if the node is `F_X(u)`."""
    if isinstance(node, CopyFunction):
        (head, *rest), indices, *args = node.args
        return unknown([f"f{head.name[1:]}", *(piece.name for piece in rest)], indices, *args)
    if isinstance(node, AppliedUndef) and node.name.startswith("F_"):
        return named_function(f"f{node.name[1:]}")(*node.args)
    return None
