"""A model whose groups list copies, as the same model with an event for each of those copies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from relalgebra.algebra.groups import EventGroup, members
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import as_term, walk
from relalgebra.distributions.assignment import assign_laws
from relalgebra.engine.circuit.group_members import passed_to_copies, with_members_listed
from relalgebra.maintenance import Maintenance


def with_copies_listed(
    structure: Structure,
    laws: Any,
    names: Mapping[str, sp.Expr],
    groups: tuple[EventGroup, ...],
    maintenance: tuple[Maintenance, ...],
) -> tuple[Structure, Any, Mapping[str, sp.Expr], tuple[Maintenance, ...]]:
    """The structure, laws, named gates and maintenance; as they are if no group lists a copy."""
    listed = with_members_listed(structure, groups)
    if listed is structure:
        return structure, laws, names, maintenance
    assigned = assign_laws(walk(*structure.roots, *members(groups)), laws)
    by_name = {name_of(event): law for event, law in assigned.items()}
    passed, maintenance = passed_to_copies(structure, listed, by_name, maintenance)
    gates = {x: with_members_listed(Structure(as_term(names[x])), groups).top for x in names}
    return listed, passed, gates, maintenance
