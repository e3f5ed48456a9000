"""The normal distribution function, which papers write where SymPy has erfc."""

from __future__ import annotations

from typing import Any

import sympy as sp

from relalgebra.engine.symbolic.expressions import nodes_of, substituted


class Phi(sp.Function):
    """For display only."""

    def _latex(self, printer: Any) -> str:
        return rf"\Phi\left({printer._print(self.args[0])}\right)"


def with_phi(formula: sp.Basic) -> sp.Basic:
    """The formula with 1 - Phi(z) for erfc(z / sqrt(2)) / 2."""
    tails = {
        node: sp.Dummy()
        for node in nodes_of(formula)
        if isinstance(node, sp.erfc) and sp.sqrt(2) in sp.Mul.make_args(node.args[0])
    }
    if not tails:
        return formula
    # In two rounds, so that the 2 cancels before a sum could take it in.
    halved = substituted(formula, {node: 2 * tail for node, tail in tails.items()})
    scores = {tail: sp.Mul(sp.sqrt(2), *node.args[0].args) for node, tail in tails.items()}
    return substituted(halved, {tail: 1 - Phi(score) for tail, score in scores.items()})
