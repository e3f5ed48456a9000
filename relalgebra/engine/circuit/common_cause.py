"""Common-cause groups as ordinary events that trigger their members."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.gates import Fdep
from relalgebra.algebra.groups import CommonCause, common_cause_shares
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.errors import ModelError
from relalgebra.laws import Law


class Cause(NamedTuple):
    event: Event
    members: tuple[sp.Symbol, ...]  # which it fails
    share: sp.Expr  # of a member's failures


def causes_of(group: CommonCause) -> Iterator[Cause]:
    for size, share in _shares(group).items():
        for members in combinations(group.inputs, size) if size > 1 else ():
            yield Cause(Event(f"[{' '.join(map(name_of, members))}]"), members, share)


def with_common_causes(
    structure: Structure, laws: Mapping[str, Law], groups: Sequence[CommonCause]
) -> tuple[Structure, dict[str, Law]]:
    """The structure with a trigger for each set of members, and the laws split among them."""
    split, triggers = dict(laws), []
    for group in groups:
        law, alone = common_law(group, laws), _shares(group).get(1, sp.S.Zero)
        for name in map(name_of, group.inputs):
            split[name] = share_of(laws[name], alone)
        for event, members, share in causes_of(group):
            if event.name in laws:
                raise ModelError(f"{group} needs the name {event.name}; rename that event")
            split[event.name] = share_of(law, share)
            triggers += [Fdep(event, member) for member in members]
    return replace(structure, dependencies=(*structure.dependencies, *triggers)), split


def _shares(group: CommonCause) -> dict[int, sp.Expr]:
    return common_cause_shares(group.method, group.factors, len(group.inputs))


def common_law(group: CommonCause, laws: Mapping[str, Law]) -> Law:
    """A common cause also strikes a spare that waits, so a dormancy does not count."""
    for name in (name for name in map(name_of, group.events) if name not in laws):
        raise ModelError(f"{group} splits its members' failure rate, so give {name} a law")
    first, *others = (laws[name_of(member)]._replace(dormancy=1) for member in group.events)
    for other in (law for law in others if law != first):
        raise ModelError(f"the members of {group} must have one law, not {first} and {other}")
    if first._share(sp.S.One) is None:
        raise ModelError(
            f"{group} can split an Exponential, Weibull or Fixed law, not {first}; give the common "
            "cause an event of its own, and let it act through dft.Fdep"
        )
    return first


def share_of(law: Law, share: sp.Expr) -> Law:
    part = law._share(share)
    assert part is not None  # `common_law` has asked
    return part
