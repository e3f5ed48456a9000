"""Which events may be in a group, and writing out the copies that are."""

from collections.abc import Container, Mapping, Sequence

import sympy as sp

from relalgebra.algebra.groups import Coverage, DrivenEvents, EventGroup, members
from relalgebra.algebra.semantics.copying import copied_names, in_scope, one_by_one, original_names
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import Copies, walk
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.errors import ModelError
from relalgebra.laws import Law
from relalgebra.maintenance import Maintenance


def check_members(
    groups: Sequence[EventGroup], structure: Structure, law_names: Container[str]
) -> None:
    """Refuse members whose law would be split twice, or is not that of one event."""
    copied = copied_names(structure)
    outermost = set(walk(*structure.roots, below=in_scope)) if copied else set()
    seen: dict[tuple[type, str], EventGroup] = {}
    chains = (group for group in groups if isinstance(group, DrivenEvents))
    driven = {name_of(event) for chain in chains for event in chain.inputs}
    for group in groups:
        if group.counted is not None and group.counted not in outermost:
            raise ModelError(f"{group} needs its copies in the tree, and within no others")
        for name in map(name_of, group.events):
            if (type(group), name) in seen:
                raise ModelError(
                    f"{name} is in both {seen[type(group), name]} and {group}; "
                    "an event can be in one group of a kind"
                )
            seen[type(group), name] = group
            if name in driven and not isinstance(group, DrivenEvents | Coverage):
                raise ModelError(f"a Markov chain drives {name}, so it cannot be in {group}")
            if name in copied and group.counted is None:
                raise ModelError(
                    f"{name} stands inside ra.copies; give {type(group).__name__} the same "
                    f"ra.copies({name}, n), or single copies such as {name}_1"
                )
            if f"{name}.active" in law_names and name not in law_names:
                raise ModelError(f"in {group}, {name} takes one law, not one for each mode")


def with_members_listed(structure: Structure, groups: Sequence[EventGroup]) -> Structure:
    """The structure with those `copies` written out of which a group lists some."""
    names = (name_of(member) for member in members(groups) if member.is_Symbol)
    originals = {original for name in names for original, _ in original_names(name)}
    while originals:
        outermost = (x for x in walk(*structure.roots, below=in_scope) if isinstance(x, Copies))
        chosen = {copies for copies in outermost if not originals.isdisjoint(_events([copies]))}
        if not chosen:
            break
        structure = one_by_one(structure, chosen)
    return structure


def passed_to_copies(
    before: Structure, after: Structure, laws: Mapping[str, Law], maintenance: Sequence[Maintenance]
) -> tuple[dict[str, Law], tuple[Maintenance, ...]]:
    """The laws and the maintenance, where events stood for copies that are now written out."""
    old, new = _events(before.roots), _events(after.roots)
    heirs: dict[str, list[str]] = {}
    for name in new:
        originals = [original for original, _ in original_names(name)]
        if any(original in old and original not in new for original in originals):
            for original in originals:
                heirs.setdefault(original, []).append(name)
    passed: dict[str, Law] = {}
    for key in sorted(laws, key=len):  # so that the nearest original counts
        event, mode = without_mode(key)
        passed |= {name + mode: laws[key] for name in heirs.get(event, [event])}
    return passed, tuple(item._for_heirs(heirs) for item in maintenance)


def _events(terms: Sequence[sp.Expr]) -> dict[str, None]:
    symbols = (node for node in walk(*terms) if node.is_Symbol)
    return dict.fromkeys(without_mode(name_of(symbol))[0] for symbol in symbols)
