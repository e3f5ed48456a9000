"""The chain of a law that is given as a state diagram, and so needs no search."""

from __future__ import annotations

import numpy as np
import sympy as sp

from relalgebra.engine.markov.chain import Chain, Lumped, Outcomes, Start
from relalgebra.laws import StateDiagram


def chain_of_diagram(diagram: StateDiagram) -> Chain:
    """Its states keep their numbers."""
    numbers: dict[sp.Expr, int] = {}
    moves = [(old, new, numbers.setdefault(r, len(numbers)), 1) for old, new, r in diagram.moves]
    outcome = np.zeros(diagram.size, int)
    outcome[list(diagram.down)] = 1
    lumped = Lumped(
        outcome.tolist(),
        Outcomes([[False], [True]], []),
        np.array(sorted(moves), int).reshape(-1, 4).T,
        [Start(state, (), share) for state, share in diagram.initial],
        is_acyclic=False,
    )
    return Chain(lumped, [(rate, sp.S.One) for rate in numbers])
