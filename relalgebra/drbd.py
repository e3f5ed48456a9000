"""Dynamic reliability block diagrams: `And` is series, `Or` is parallel.

>>> from relalgebra import drbd, evaluate, events
>>> A, B, C = events("A B C")
>>> evaluate(drbd.And(A, drbd.Or(B, C)), {A: 5, B: 1, C: 3})
3
"""

from relalgebra.algebra.blocks import After, And, InclusiveAfter, KofN, Or, Simultaneous, Spare, Wsp
from relalgebra.algebra.connectivity import from_graph

__all__ = [
    "After",
    "And",
    "InclusiveAfter",
    "KofN",
    "Or",
    "Simultaneous",
    "Spare",
    "Wsp",
    "from_graph",
]
