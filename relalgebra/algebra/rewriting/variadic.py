"""Rules of the catalogue that hold for any number of inputs, applied to all of them at once.

Each function gives the gate's new form, or None. The catalogue shows the smallest case.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from math import factorial

import sympy as sp

from relalgebra.algebra import blocks, gates
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.rewriting.matching import IN_BOTH_ALGEBRAS, Matcher, kind_of
from relalgebra.algebra.symbols import ALWAYS, NEVER
from relalgebra.algebra.terms import Copies, Term

Variadic = Callable[[Term, Matcher], sp.Expr | None]

_MAX_ORDERED = 10  # inputs, of which an Or could list every order


def opposite(gate: Term) -> type[Term]:
    """And for an Or, and Or for an And, in the gate's own algebra."""
    return IN_BOTH_ALGEBRAS[gate.algebra][Kind.MIN if gate.kind is Kind.MAX else Kind.MAX]


def _with(gate: Term, inputs: Sequence[sp.Expr]) -> sp.Expr | None:
    return None if tuple(inputs) == gate.inputs else gate.with_inputs(inputs)


def _idempotent(gate: Term, matcher: Matcher) -> sp.Expr | None:
    return _with(gate, list(dict.fromkeys(gate.inputs)))


def _identity(gate: Term, matcher: Matcher) -> sp.Expr | None:
    neutral = ALWAYS if gate.kind is Kind.MAX else NEVER
    return _with(gate, [x for x in gate.inputs if x is not neutral])


def _is_any(value: sp.Expr, result: sp.Expr, inputs: slice = slice(None)) -> Variadic:
    return lambda gate, _: result if any(x is value for x in gate.inputs[inputs]) else None


def _others_merged(gate: Term, matcher: Matcher) -> sp.Expr | None:
    first, *others = gate.inputs
    parts = [part for x in others for part in matcher.parts(x, Kind.MIN)]
    return None if Kind.COPIES in map(kind_of, parts) else _with(gate, [first, *parts])


def _no_neighbours_alike(gate: Term, matcher: Matcher) -> sp.Expr | None:
    return _with(gate, [x for x, _ in groupby(gate.inputs)])


def _never_if_neighbours_alike(gate: Term, matcher: Matcher) -> sp.Expr | None:
    return NEVER if any(x == y for x, y in pairwise(gate.inputs)) else None


def _no_leading_always(gate: Term, matcher: Matcher) -> sp.Expr | None:
    return gate.with_inputs(gate.inputs[1:]) if gate.inputs[0] is ALWAYS else None


def _no_never_among_others(gate: Term, matcher: Matcher) -> sp.Expr | None:
    return _with(gate, [gate.inputs[0], *(x for x in gate.inputs[1:] if x is not NEVER)])


def _size(inputs: Sequence[sp.Expr]) -> sp.Expr:
    counts = [x.count for x in inputs if isinstance(x, Copies)]
    return sp.Add(len(inputs) - len(counts), *counts)


def _one(gate: Term, matcher: Matcher) -> sp.Expr | None:
    either = gates.Or if gate.kind is Kind.VOTE else blocks.Or
    return either(*gate.inputs) if gate.k == 1 else None


def _all(gate: Term, matcher: Matcher) -> sp.Expr | None:
    both = gates.And if gate.kind is Kind.VOTE else blocks.And
    return both(*gate.inputs) if gate.k == _size(gate.inputs) else None


def _without(constant: sp.Expr) -> Variadic:
    """A threshold counts failed inputs or working ones, and a constant is always one of them."""

    def rewrite(gate: Term, matcher: Matcher) -> sp.Expr | None:
        rest = [x for x in gate.inputs if x is not constant]
        size = _size(rest)
        if len(rest) == len(gate.inputs) or not (gate.k.is_Integer and size.is_Integer):
            return None
        reached, missed = (ALWAYS, NEVER) if gate.kind is Kind.VOTE else (NEVER, ALWAYS)
        k = gate.k - (len(gate.inputs) - len(rest)) * (constant is reached)
        return reached if k < 1 else missed if k > size else type(gate)(k, *rest)

    return rewrite


def _majority(gate: Term, matcher: Matcher) -> sp.Expr | None:
    """An input that alone reaches the threshold, which the others together cannot."""
    ((term, count),) = Counter(gate.inputs).most_common(1)
    size = _size(gate.inputs)
    known = gate.k.is_Integer and size.is_Integer and not isinstance(term, Copies)
    return term if known and size - count < gate.k <= count else None


def _common_part(kind: Kind) -> Variadic:
    """Out of a threshold goes what enough of its inputs share to decide it."""

    def rewrite(gate: Term, matcher: Matcher) -> sp.Expr | None:
        if not gate.k.is_Integer or Kind.COPIES in map(kind_of, gate.inputs):
            return None
        parts = [matcher.parts(arg, kind) for arg in gate.inputs]
        counted = (gate.kind is Kind.VOTE) == (kind is Kind.MIN)  # k counts what the part decides
        enough = gate.k if counted else len(parts) - gate.k + 1
        holders = Counter(part for own in parts for part in dict.fromkeys(own))
        common = [part for part, count in holders.items() if count >= max(2, enough)]
        if not common:
            return None
        operator = IN_BOTH_ALGEBRAS[gate.algebra][kind]
        rests = [
            operator(*(x for x in own if x not in common)) if set(own) & set(common) else arg
            for arg, own in zip(gate.inputs, parts, strict=True)
        ]
        return operator(*common, gate.with_inputs(rests))

    return rewrite


def _merged_into(gate: Term, group: Sequence[sp.Expr], new: sp.Expr) -> sp.Expr:
    """The gate with `new` in the place of some of its inputs."""
    gone = set(group[1:])
    return gate.with_inputs([new if x == group[0] else x for x in gate.inputs if x not in gone])


def _open_gates(gate: Term, kind: Kind, matcher: Matcher) -> list[Term]:
    """The inputs of one kind whose own inputs all differ."""
    found = (x for x in dict.fromkeys(gate.inputs) if kind_of(x) is kind and matcher.inputs(x))
    return [x for x in found if len(set(x.inputs)) == len(x.inputs)]


def _every_order(gate: Term, matcher: Matcher) -> sp.Expr | None:
    """Pands that begin with every order of some inputs, and end alike, begin with their And."""
    pands = _open_gates(gate, Kind.PAND, matcher)
    longest = max((len(pand.inputs) for pand in pands), default=0)
    for size in range(min(longest, _MAX_ORDERED), 1, -1):
        groups: dict[object, list[Term]] = {}
        for pand in (pand for pand in pands if len(pand.inputs) >= size):
            groups.setdefault((frozenset(pand.inputs[:size]), pand.inputs[size:]), []).append(pand)
        for group in groups.values():
            if len(group) == factorial(size) and len(group[0].inputs) > 2:
                inputs = group[0].inputs
                new = gates.Pand(gates.And(*inputs[:size]), *inputs[size:])
                return _merged_into(gate, group, new)
    return None


def _every_first(gate: Term, matcher: Matcher) -> sp.Expr | None:
    """Pors over the same inputs, of which each comes first in one, are their Or."""
    groups: dict[frozenset[sp.Expr], list[Term]] = {}
    for por in _open_gates(gate, Kind.POR, matcher):
        groups.setdefault(frozenset(por.inputs), []).append(por)
    for inputs, group in groups.items():
        if len(inputs) > 2 and inputs == {por.inputs[0] for por in group}:
            return _merged_into(gate, group, gates.Or(*group[0].inputs))
    return None


def _tables(prefix: str, algebra: dict[Kind, type[Term]]) -> dict[str, Variadic]:
    table: dict[str, Variadic] = {}
    for kind, absorbing in ((Kind.MAX, NEVER), (Kind.MIN, ALWAYS)):
        name = f"{prefix}.{algebra[kind].__name__.lower()}"
        table[f"{name}-annihilation"] = _is_any(absorbing, absorbing)
        table[f"{name}-identity"] = _identity
        table[f"{name}-idempotent"] = _idempotent
    threshold = "dft.vote" if prefix == "dft" else "drbd.kofn"
    for kind in (Kind.MAX, Kind.MIN):
        table[f"{threshold}-{algebra[kind].__name__.lower()}-factoring"] = _common_part(kind)
    return table | {
        f"{prefix}.simultaneous-never": _is_any(NEVER, NEVER),
        f"{prefix}.simultaneous-idempotent": _idempotent,
        f"{threshold}-always": _without(ALWAYS),
        f"{threshold}-never": _without(NEVER),
        f"{threshold}-one": _one,
        f"{threshold}-all": _all,
        f"{threshold}-majority": _majority,
    }


VARIADIC: dict[str, Variadic] = {
    **_tables("dft", IN_BOTH_ALGEBRAS["DFT"]),
    **_tables("drbd", IN_BOTH_ALGEBRAS["DRBD"]),
    "dft.pand-never": _is_any(NEVER, NEVER),
    "dft.always-pand": _no_leading_always,
    "dft.pand-idempotent": _no_neighbours_alike,
    "dft.pand-every-order": _every_order,
    "dft.por-every-first": _every_first,
    "dft.never-por": _is_any(NEVER, NEVER, slice(1)),
    "dft.always-por": _is_any(ALWAYS, ALWAYS, slice(1)),
    "dft.por-never": _no_never_among_others,
    "dft.por-self": _idempotent,
    "dft.por-others": _others_merged,
    "dft.exclusive-pand-never": _is_any(NEVER, NEVER),
    "dft.exclusive-pand-self": _never_if_neighbours_alike,
    "dft.exclusive-por-others": _others_merged,
}
