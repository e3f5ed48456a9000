"""A formula over events that fail in phases, as one piece for each phase.

Each such event brings a `Piecewise` of its own. Within one phase all their conditions are settled,
and what is left is an ordinary formula, which is shortened by itself.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.distributions.in_phase import InPhase
from relalgebra.engine.symbolic.expressions import nodes_of, substituted
from relalgebra.engine.symbolic.shapes.writing import shortened
from relalgebra.laws import Law


def boundaries(laws: Iterable[Law]) -> list[sp.Expr]:
    """The times above 0 at which a phase begins or ends, in order; none if they have no order."""
    spans = [law for law in laws if isinstance(law, InPhase)]
    times = {time for law in spans for time in (law.start, law.start + (law.duration or 0))}
    times -= {sp.S.Zero}
    # Each is an earlier one plus a duration, so any values that keep these above 0 tell the order.
    values = dict.fromkeys({symbol for time in times for symbol in time.free_symbols}, sp.S.One)
    durations = (law.duration.xreplace(values) for law in spans if law.duration)
    if not all(duration.is_positive for duration in durations):
        return []
    return sorted(times, key=lambda time: time.xreplace(values))


def in_each_phase(formula: sp.Expr, times: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The formula before the first of the `times`, between each two, and after the last."""
    # SymPy writes a condition either way round, and may move terms across it.
    place = {(t < time).canonical: at for at, time in enumerate(times)}
    rules = [node for node in nodes_of(formula) if node.is_Relational and node.canonical in place]
    return [
        shortened(substituted(formula, {x: sp.S(place[x.canonical] >= phase) for x in rules}))
        for phase in range(len(times) + 1)
    ]


def joined(pieces: Sequence[sp.Expr], times: Sequence[sp.Expr]) -> sp.Expr:
    cases = zip(pieces, [*(t < time for time in times), True], strict=True)
    return sp.Piecewise(*cases)


def by_phase(formula: sp.Expr, times: Sequence[sp.Expr], when: sp.Expr) -> sp.Expr:
    """A formula in `t`, at the time `when`. A boundary belongs to the phase that it begins."""
    pieces = in_each_phase(formula, times)
    chosen = pieces[times.index(when) + 1] if when in times else joined(pieces, times)
    return chosen if when == t else substituted(chosen, {t: when})


def area_by_phase(formula: sp.Expr, times: Sequence[sp.Expr]) -> sp.Expr:
    """The integral over all time. SymPy would evaluate one across a jump badly."""
    spans = zip(in_each_phase(formula, times), [sp.S.Zero, *times], [*times, sp.oo], strict=True)
    return sp.Add(
        *(sp.Integral(piece, (t, start, end)) for piece, start, end in spans if piece != 0)
    )
