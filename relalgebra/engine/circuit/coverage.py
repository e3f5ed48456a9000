"""Imperfect coverage as further inputs of an Or at the top, one for each member.

Where nothing is restored, that input is And(member, flag): the flag has failed at 0 with the
probability 1 - c. Under repair each outage decides anew, which is what a Pdep does, so the input is
a gate that never fails by itself and depends on the member. At any one time the two agree, since
no member's state depends on a flag. So flags also serve what does not count to the first outage.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from relalgebra.algebra.gates import And, Or
from relalgebra.algebra.groups import Coverage, EventGroup
from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.symbols import NEVER, Event, name_of
from relalgebra.algebra.terms import walk
from relalgebra.errors import ModelError
from relalgebra.laws import Fixed, Law

_FLAG = "_uncovered"


def listed_coverages(groups: Iterable[EventGroup]) -> list[Coverage]:
    """Those whose number of members is known."""
    return [x for x in groups if isinstance(x, Coverage) and x.counted is None]


def _chances(groups: Iterable[Coverage]) -> dict[sp.Symbol, sp.Expr]:
    """For each member, that a failure is uncovered, where it can be."""
    imperfect = (group for group in groups if group.probability != 1)
    return {member: 1 - group.probability for group in imperfect for member in group.inputs}


def _uncovered(member: sp.Symbol) -> sp.Expr:
    return And(member, NEVER)


def _links(groups: Iterable[Coverage]) -> list[Pdep]:
    return [Pdep(p, member, _uncovered(member)) for member, p in _chances(groups).items()]


def with_chances(structure: Structure, groups: Sequence[Coverage]) -> Structure:
    """With a Pdep for each member."""
    chances = _chances(groups)
    if not chances:
        return structure
    top = Or(structure.top, *map(_uncovered, chances))
    return replace(structure, top=top, dependencies=(*structure.dependencies, *_links(groups)))


def has_chances(structure: Structure, groups: Sequence[Coverage]) -> bool:
    links = set(_links(groups))
    return bool(links) and links <= set(structure.dependencies)


def flags_of(groups: Iterable[Coverage]) -> dict[sp.Symbol, Event]:
    return {member: Event(f"{name_of(member)}{_FLAG}") for member in _chances(groups)}


def refuse_lasting_flags(
    structure: Structure, laws: Mapping[str, Law], is_restored: Callable[[str], bool]
) -> None:
    """A part's coverage is written out once. Its flags cannot serve a repair that comes later."""
    members = {name.removesuffix(_FLAG) for name in laws if name.endswith(_FLAG) and "." in name}
    members = {name for name in members if name in laws and laws[name + _FLAG]._timeless}
    if not members:
        return
    outages = [(name, name) for name in sorted(members)]
    for item in structure.dependencies:
        trigger, *dependents = item.inputs
        causes = [name_of(term) for term in walk(trigger) if term.is_Symbol]
        struck = [name_of(term) for term in dependents if term.is_Symbol]
        outages += [(name, cause) for name in struck if name in members for cause in causes]
    for member, cause in outages:
        if is_restored(cause):
            raise ModelError(
                f"the coverage of {member} was written out for a part without repair, as "
                f"{member}{_FLAG}, but now {cause} is restored; give the part its repair or tests "
                "before it becomes a part"
            )


def with_flags(
    structure: Structure, laws: Mapping[str, Law], groups: Sequence[Coverage]
) -> tuple[Structure, dict[str, Law]]:
    """From a structure `with_chances`."""
    chances, flags = _chances(groups), flags_of(groups)
    taken = {name_of(term) for term in walk(*structure.roots) if isinstance(term, sp.Symbol)}
    for flag in (flag for flag in flags.values() if flag.name in taken):
        raise ModelError(f"Coverage needs the name {flag.name}; rename that event")
    links = set(_links(groups))
    others = tuple(item for item in structure.dependencies if item not in links)
    rule = {_uncovered(member): And(member, flag) for member, flag in flags.items()}
    (top,) = Structure(structure.top).replaced(rule).roots
    own = {flags[member].name: Fixed(p) for member, p in chances.items()}
    return replace(structure, top=top, dependencies=others), {**laws, **own}
