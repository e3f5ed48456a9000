"""Which model and measure the latest formulas came from.

A formula is a plain SymPy expression, with no room for more. To name its parts after the model's
gates, `ra.latex` looks it up here. A model is kept as its fields, without what it has solved.
"""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

import sympy as sp

_KEPT = 64


class Origin(NamedTuple):
    formula: sp.Expr
    fields: dict[str, Any]
    measure: str


_latest: deque[Origin] = deque(maxlen=_KEPT)


def remember(formula: sp.Expr, fields: dict[str, Any], measure: str) -> None:
    if fields["names"] and origin_of(formula) is None:
        _latest.append(Origin(formula, fields, measure))


def origin_of(formula: object) -> Origin | None:
    """Only the very object counts, since comparing large formulas can take for ever."""
    return next((origin for origin in list(_latest) if origin.formula is formula), None)
