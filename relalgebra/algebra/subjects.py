"""Giving a result back in the user's own objects: their events, and a model for a model."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, Mode, name_of
from relalgebra.algebra.terms import walk


def is_model(subject: Any) -> bool:
    return isinstance(getattr(subject, "_structure", None), Structure)


def like(subject: Any, structure: Structure, renamed: Callable[[sp.Expr], sp.Expr | None]) -> Any:
    """The structure's top; for a model, one with the same laws and that structure.

    `renamed` gives the new form of a named gate, or None if it is gone.
    """
    if not is_model(subject):
        return structure.top
    names = {name: renamed(gate) for name, gate in subject.names.items()}
    return type(subject)(
        structure.top,
        subject.laws,
        dependencies=structure.dependencies,
        restrictions=structure.restrictions,
        names={name: gate for name, gate in names.items() if gate is not None},
    )


def symbols_by_name(sides: Iterable[Structure]) -> dict[str, sp.Symbol]:
    """The events, and the modes that they have as spares, by name."""
    found = [node for side in sides for node in walk(*side.roots) if isinstance(node, sp.Symbol)]
    whole = [s.event if isinstance(s, Mode) else Event(name_of(s)) for s in found]
    modes = [mode for event in whole for mode in (event.active, event.dormant)]
    return {name_of(symbol): symbol for symbol in (*modes, *found)}
