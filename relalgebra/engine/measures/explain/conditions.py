"""The conditions under which a formula is defined."""

from __future__ import annotations

from collections.abc import Collection

import sympy as sp
from sympy.core.function import AppliedUndef

from relalgebra.algebra.symbols import t
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.expressions import nodes_of
from relalgebra.engine.symbolic.sizes import size
from relalgebra.laws import POSITIVE

_FACTORED_UP_TO = 40  # operations


def positive_parameters(system: System) -> set[sp.Expr]:
    """The parameters that a law requires to be above 0."""
    return {
        value
        for law in set(system.laws.values())
        for domain, value in zip(law._domains.values(), law.parameters, strict=False)
        if domain is POSITIVE
    }


def divisors(expr: sp.Expr, positive: Collection[sp.Expr] = ()) -> list[sp.Expr]:
    """The constants by which a formula divides, if they can be 0. No parameter is negative."""
    nodes = nodes_of(expr)
    ranges = (node for node in nodes if isinstance(node, sp.Integral | sp.Sum | sp.Product))
    varying = {t, *(limit[0] for node in ranges for limit in node.limits)}
    bases = []
    for node in nodes:
        if isinstance(node, AppliedUndef) or not varying.isdisjoint(node.args):
            varying.add(node)
        if node.is_Pow and node.exp.could_extract_minus_sign() and node.base not in varying:
            bases.append(node.base)
    found = []
    for base in (base for base in dict.fromkeys(bases) if not base.is_number):
        if _is_one_sided(base, positive):
            continue
        factored = sp.factor(base) if size(base) <= _FACTORED_UP_TO else base
        for factor, exponent in (x.as_base_exp() for x in sp.Mul.make_args(factored)):
            if not exponent.is_negative and not _is_one_sided(factor, positive):
                found.append(-factor if factor.could_extract_minus_sign() else factor)
    return list(dict.fromkeys(found))


def _is_one_sided(expr: sp.Expr, positive: Collection[sp.Expr]) -> bool:
    """Whether the expression keeps away from 0."""
    signs = {
        symbol: sp.Dummy(positive=True) if symbol in positive else sp.Dummy(nonnegative=True)
        for symbol in expr.free_symbols
        if not symbol.is_positive
    }
    return bool(expr.xreplace(signs).is_nonzero)


def long_run_conditions(system: System) -> list[sp.Expr]:
    """The repair rates that must not be 0 in a long run, be they in the formula or not.

    The long run under a repair that is ever slower need not be the long run without repair. It is
    for events that are each repaired by themselves under static gates: they end up down.
    """
    if system.is_static and not system.maintenance:
        return []
    rates = (law.repair for law in system.laws.values() if isinstance(law.repair, sp.Expr))
    factors = (factor for rate in rates for factor in sp.Mul.make_args(sp.numer(rate)))
    return list(dict.fromkeys(factor for factor in factors if factor.free_symbols))
