"""The signature: for each i, the probability that the i-th failure fails the system.

With one continuous law every order of the n failures is equally likely. So the reliability is
Σ S_k C(n, k) q^k (1 - q)^(n - k), where S_k is the share of the orders that the system survives for
k failures; this holds for order gates too. The S_k are read from the formula for a rate of 1.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import comb

import sympy as sp

from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.spares import owners
from relalgebra.algebra.symbols import Mode, name_of, t
from relalgebra.algebra.terms import walk
from relalgebra.engine.measures.formulas import formula
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.exponentials import expanded
from relalgebra.engine.symbolic.shapes.by_phase import boundaries
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Exponential

MAX_EVENTS = 1_000


def signature(system: System) -> tuple[sp.Rational, ...]:
    """See `Model.signature`."""
    nodes = walk(*written_out(system.structure).roots)
    _require_equal_orders(system, nodes)
    count = sum(node.is_Symbol for node in nodes)
    if count > MAX_EVENTS:
        raise LimitError(f"a signature takes at most {MAX_EVENTS:,} events, not {count:,}")
    terms = walk(*system.structure.roots)
    laws = {name_of(node): Exponential(1) for node in terms if node.is_Symbol}
    working = expanded(formula(System(system.structure, laws, terms), "reliability"), t)
    if working is None:
        raise LimitError("the order gates of this model are too large for a signature")
    # A term e^(-jt) is the probability that j given events work. They outlive k of the failures
    # in C(n - j, k) of the C(n, k) cases.
    weights = {int(rate): Fraction(number.p, number.q) for (rate, _), number in working.items()}
    surviving = [
        Fraction(sum(weight * comb(count - j, k) for j, weight in weights.items()), comb(count, k))
        for k in range(count + 1)
    ]
    if surviving[0] != 1:
        raise ModelError("this system is down before any event fails, so it has no signature")
    return tuple(sp.Rational(before - after) for before, after in pairwise(surviving))


def _require_equal_orders(system: System, nodes: list[sp.Expr]) -> None:
    waiting = (name_of(node) for node in owners(nodes) if node.is_Symbol)
    laws = (system._given_for(name) for name in waiting)
    reasons = {
        "negation": system.has_negation,
        "a restriction": system.structure.restrictions,
        "a common cause, a shared load or another group": system.groups,
        "constant times or phases": boundaries(system.laws.values()),
        "a Pdep": system.probabilities,
        "the modes of a spare": any(isinstance(node, Mode) for node in nodes),
        "spares that are not hot": any(law is None or law.dormancy != 1 for law in laws),
    }
    for what in (what for what, applies in reasons.items() if applies):
        raise ModelError(
            "a signature needs a system that stays failed, and whose events fail in every order "
            f"alike; this model has {what}. Ask for its unreliability"
        )
