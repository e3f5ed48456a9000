"""How long a formula is, and which of several equal ones to show."""

from __future__ import annotations

import sympy as sp

from relalgebra.errors import advise

LONG = 3_000  # operations
_COUNTED = (sp.Function, sp.Integral, sp.Sum)


class Sizes:
    """Counts operations as `sympy.count_ops` does, but visits a shared sub-expression once."""

    def __init__(self) -> None:
        # By identity: SymPy would compare two equal formulas as trees. Each has its sign left out.
        self._known: dict[int, tuple[int, sp.Basic]] = {}

    def __call__(self, expr: sp.Basic) -> int:
        known, pending = self._known, [expr]
        while pending:
            node = pending[-1]
            if missing := [arg for arg in node.args if id(arg) not in known]:
                pending += missing
            elif id(pending.pop()) not in known:
                known[id(node)] = self._unsigned(node), node
        return self._signed(expr)

    def shortest(self, *candidates: sp.Expr) -> sp.Expr:
        """The first candidate that is about as short as any, so list the most usual form first."""
        sizes = [self(candidate) for candidate in candidates]
        least = min(sizes)
        enough = least + (least >= 4) + min(least // 25, 3)
        return next(form for form, size in zip(candidates, sizes, strict=True) if size <= enough)

    def _signed(self, node: sp.Basic) -> int:
        return self._known[id(node)][0] + _is_negated(node)

    def _unsigned(self, node: sp.Basic) -> int:
        if node.is_Rational:
            return int(node.q != 1)
        if node.is_Add:
            terms = sum(self._known[id(term)][0] + 1 for term in node.args)
            return terms - 1 + all(map(_is_negated, node.args))
        if node.is_Mul:
            return self._of_product(node.args)
        if node.is_Pow and node.exp is sp.S.NegativeOne:
            return 1 + self._signed(node.base)
        return sum(map(self._signed, node.args)) + (node.is_Pow or isinstance(node, _COUNTED))

    def _of_product(self, factors: tuple[sp.Expr, ...]) -> int:
        """A factor with a negative exponent is a divisor, and that saves its sign."""
        above = below = inside = 0
        for factor in factors:
            if factor.is_Rational:
                above, below = above + (abs(factor.p) != 1), below + (factor.q != 1)
            elif (factor.is_Pow or isinstance(factor, sp.exp)) and _is_negated(factor.exp):
                below, inside = below + 1, inside + self._signed(factor) - 1
            else:
                above, inside = above + 1, inside + self._signed(factor)
        return inside + max(above, 1) + below - 1


def _is_negated(node: sp.Basic) -> bool:
    first = node.args[0] if node.is_Mul else node
    return bool(first.is_Rational and first.p < 0)


def size(expr: sp.Basic) -> int:
    """The number of operations in the formula as it is printed."""
    return Sizes()(expr)


def advise_if_long(formula: sp.Expr) -> None:
    if (operations := size(formula)) > LONG:
        count = f"{operations:,}" if operations < 10**9 else "over a billion"
        advise(
            f"this formula has {count} operations when written out; model.explain() and "
            "`relalgebra formula --explain` give it in short steps"
        )


def shortest(*candidates: sp.Expr) -> sp.Expr:
    """See `Sizes.shortest`."""
    return Sizes().shortest(*candidates)
