"""A model's fields for pickling, with all its terms in one table.

The named gates of a deep tree lie within one another. Pickled one by one, they would take space and
time in proportion to the square of its depth.
"""

from typing import Any

import sympy as sp

from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.terms import from_rows, to_rows
from relalgebra.stored import call, stored_name


def packed(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields with each term replaced by the number of its row."""
    others = dict(fields)
    structure: Structure = others.pop("structure")
    names: dict[str, sp.Expr] = others.pop("names")
    items = (*structure.dependencies, *structure.restrictions)
    terms = [term for item in items for term in _terms_of(item)]
    rows, row_of = to_rows([structure.top, *terms, *names.values()])

    def packed_item(item: Any) -> Any:
        if isinstance(item, sp.Expr):
            return row_of[item]
        constants = [item.probability] if isinstance(item, Pdep) else []
        return stored_name(type(item)), constants, [row_of[term] for term in item.inputs]

    return others | {
        "rows": rows,
        "top": row_of[structure.top],
        "dependencies": list(map(packed_item, structure.dependencies)),
        "restrictions": list(map(packed_item, structure.restrictions)),
        "names": {name: row_of[gate] for name, gate in names.items()},
    }


def _terms_of(item: Any) -> tuple[sp.Expr, ...]:
    return (item,) if isinstance(item, sp.Expr) else item.inputs


def unpacked(stored: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `packed`."""
    fields = dict(stored)
    terms = from_rows(fields.pop("rows"))

    def unpacked_item(item: Any) -> Any:
        if isinstance(item, int):
            return terms[item]
        name, constants, inputs = item
        return call(name, *constants, *(terms[row] for row in inputs))

    dependencies = tuple(map(unpacked_item, fields.pop("dependencies")))
    restrictions = tuple(map(unpacked_item, fields.pop("restrictions")))
    fields["structure"] = Structure(terms[fields.pop("top")], dependencies, restrictions)
    fields["names"] = {name: terms[row] for name, row in fields["names"].items()}
    return fields
