"""Which events may be in a group."""

from collections.abc import Container, Sequence

from relalgebra.algebra.groups import Coverage, DrivenEvents, EventGroup
from relalgebra.algebra.semantics.copying import copied_names, original_names
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import walk
from relalgebra.errors import ModelError


def check_members(
    groups: Sequence[EventGroup], structure: Structure, law_names: Container[str]
) -> None:
    """Refuse members whose law would be split twice, or is not that of one event."""
    copied = copied_names(structure)
    seen: dict[tuple[type, str], EventGroup] = {}
    chains = (group for group in groups if isinstance(group, DrivenEvents))
    driven = {name_of(event) for chain in chains for event in chain.inputs}
    for group in groups:
        if isinstance(group, Coverage) and group.counted is not None:
            if group.counted not in walk(*structure.roots):
                raise ModelError(f"the model lacks the members of {group}")
            continue
        for name in map(name_of, group.inputs):
            if (type(group), name) in seen:
                raise ModelError(
                    f"{name} is in both {seen[type(group), name]} and {group}; "
                    "an event can be in one group of a kind"
                )
            seen[type(group), name] = group
            if isinstance(group, Coverage) and name in copied:
                raise ModelError(f"{name} has copies; give Coverage ra.copies({name}, n) for them")
            if name in driven and not isinstance(group, DrivenEvents | Coverage):
                raise ModelError(f"a Markov chain drives {name}, so it cannot be in {group}")
            if not copied.isdisjoint([name, *(original for original, _ in original_names(name))]):
                raise ModelError(
                    f"{group} cannot reach {name} inside ra.copies; give each copy an event of "
                    "its own, as from ra.events('X1:4')"
                )
            if f"{name}.active" in law_names and name not in law_names:
                raise ModelError(f"in {group}, {name} takes one law, not one for each mode")
