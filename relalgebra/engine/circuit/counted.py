"""A vote among n like events as k events that share a load, so that n may be a symbol.

Until the first outage only the number that are down matters. With i down, one of n - i fails next,
and the load makes the k - i that are left fail that fast.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.gates import And
from relalgebra.algebra.groups import EventGroup, LoadSharing
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import Copies, Term
from relalgebra.laws import Exponential, Law
from relalgebra.maintenance import Crew, Maintenance

_MAX_TOLERATED = 100  # failures among copies that are counted and not written out


class Counted(NamedTuple):
    top: sp.Expr
    laws: dict[str, Law]
    groups: tuple[EventGroup, ...]
    maintenance: tuple[Maintenance, ...]


def as_counted(
    structure: Structure,
    laws: Mapping[str, Law],
    groups: Sequence[EventGroup],
    maintenance: Sequence[Maintenance],
) -> Counted | None:
    """None unless the model is nothing but such a vote, with at most a crew for all."""
    top = structure.top
    if not isinstance(top, Term) or structure != Structure(top) or groups:
        return None
    if top.kind not in (Kind.MAX, Kind.MIN, Kind.VOTE, Kind.KOFN):
        return None
    copies = top.inputs[0]
    if len(top.inputs) > 1 or not isinstance(copies, Copies) or not copies.body.is_Symbol:
        return None
    name, n = name_of(copies.body), copies.count
    k = {Kind.MAX: n, Kind.MIN: sp.S.One}.get(top.kind) or top.counts[0]
    k = sp.expand(n - k + 1) if top.kind is Kind.KOFN else k
    law = laws.get(name)
    crews = [item for item in maintenance if isinstance(item, Crew)]
    is_shared = len(crews) == len(maintenance) and all(
        list(map(name_of, crew.events)) == [name] for crew in crews
    )
    if len(laws) > 1 or not isinstance(law, Exponential) or not is_shared:
        return None
    if not (k.is_Integer and 1 <= k <= _MAX_TOLERATED and k != n):
        return None
    events = [Event(f"{name}_{i + 1}") for i in range(k)]
    loads = [(n - i) * k / (n * (k - i)) for i in range(1, k)]
    return Counted(
        And(*events),
        dict.fromkeys(map(name_of, events), law._replace(rate=law.rate * n / k)),
        (LoadSharing(*events, factors=loads),) if loads else (),
        tuple(Crew(*events, size=crew.size) for crew in crews),
    )
