"""How often a part goes down, where a failure can end an outage or a repair begin one.

Idea: under coherent gates an outage begins only as an input goes down, so the frequency passes up
as a density does, and so does that of the recoveries. Under a negation, or where one move of a
cluster takes one output down and another up, follow pairs of a diagram's nodes: a move starts an
outage where the rest of the diagram works on its old branch and has failed on its new one.

Invariant: only non-negative numbers are added and multiplied.

Cost: twice that of the probabilities; with pairs, at worst the square of the diagram's width.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.limits import SIMULATE_MEASURE
from relalgebra.engine.markov.chain import OutcomeCurves
from relalgebra.engine.modular.parts import Gate, GeneralModule, Part, Replicas, RestoredCluster
from relalgebra.engine.numeric.bdd_probability import bdd_curves
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.plan.solving import Piece
from relalgebra.errors import LimitError

_MAX_PAIRS = 1_000_000
_COLUMNS = 16  # of times, when pairs are followed
_WORKS, _FAILED = 0, 1  # the two last nodes of a diagram
_ONE_OUTPUT = [[False], [True]]

Flows = dict[tuple[int, int], Array]


def frequency(evaluator: Evaluator, root: Part, times: Array, steady: bool) -> Array:
    """The expected number of new outages per unit of time."""
    return _Frequencies(evaluator, root, times, steady).run()


class _Frequencies:
    """A piece's third curve is that of its outages in `falling`, its recoveries in `rising`."""

    def __init__(self, evaluator: Evaluator, root: Part, times: Array, steady: bool) -> None:
        self.evaluator, self.root, self.times, self.steady = evaluator, root, times, steady
        self.pieces = evaluator.solver.order(root, numeric=True)
        modules = (piece for piece in self.pieces if isinstance(piece, GeneralModule))
        self.negated = {evaluator.solver.numeric_solution(m) for m in modules if m.negated}
        self.falling: dict[Piece, Any] = {}
        self.rising: dict[Piece, Any] = {}

    def run(self) -> Array:
        for piece in self.pieces:
            if isinstance(piece, Diagram):
                self.falling[piece] = self._of_diagram(piece, falls=True)
            else:
                self.falling[piece] = self._value(piece, self.falling)
            if self.negated and piece is not self.root:
                self.rising[piece] = self._recoveries(piece)
        return self.falling[self.root][2]

    def _value(self, piece: Piece, values: dict[Piece, Any]) -> Any:
        return self.evaluator.value(piece, values, self.times, True, self.steady)

    def _recoveries(self, piece: Piece) -> Any:
        known = self.falling[piece]
        if isinstance(piece, Diagram):
            return self._of_diagram(piece, falls=False)
        if isinstance(known, OutcomeCurves):
            return OutcomeCurves(known.probabilities, _reversed(known.flows))
        if isinstance(piece, Gate | Replicas | GeneralModule):
            return self._value(piece, self.rising)
        if isinstance(piece, RestoredCluster):
            restored = self.evaluator.restored
            return *known[:2], restored.recoveries(piece.cluster, self.times, self.steady)
        return *known[:2], np.zeros(1)

    def _of_diagram(self, diagram: Diagram, falls: bool) -> Any:
        """Run backwards, a recovery is an outage: so with every flow reversed, this finds those."""
        levels = self.evaluator.level_curves(diagram, self.falling)
        if self.negated:
            recoveries = self.evaluator.level_curves(diagram, self.rising)
            levels = [
                OutcomeCurves(own.probabilities, own.flows | _reversed(other.flows))
                for own, other in zip(levels, recoveries, strict=True)
            ]
        if not falls:
            levels = [OutcomeCurves(own.probabilities, _reversed(own.flows)) for own in levels]
        worsening = None if diagram in self.negated else _only_worsening(diagram, levels)
        if worsening is not None:
            return bdd_curves(diagram, worsening, True)
        return *bdd_curves(diagram, levels, False)[:2], _by_pairs(diagram, levels)


def _reversed(flows: Flows) -> Flows:
    return {(new, old): flow for (old, new), flow in flows.items()}


def _only_worsening(diagram: Diagram, levels: list[OutcomeCurves]) -> list[OutcomeCurves] | None:
    """The levels with just the flows that take outputs down; None if one also brings some up."""
    result = []
    for variable, (probabilities, flows) in zip(diagram.inputs, levels, strict=True):
        patterns = _ONE_OUTPUT if isinstance(variable, Part) else variable.outcomes.patterns
        kept: Flows = {}
        for (old, new), flow in flows.items():
            changes = {y for x, y in zip(patterns[old], patterns[new], strict=True) if x != y}
            if len(changes) > 1:
                return None
            if True in changes:
                kept[old, new] = flow
        result.append(OutcomeCurves(probabilities, kept))
    return result


def _by_pairs(diagram: Diagram, levels: Sequence[OutcomeCurves]) -> Array:
    curves = (curve for own in levels for curve in (own.probabilities[0], *own.flows.values()))
    columns = max(map(len, curves), default=1)

    def part(curve: Array, at: int) -> Array:
        return curve if curve.shape[-1] == 1 else curve[..., at : at + _COLUMNS]

    blocks = []
    for at in range(0, columns, _COLUMNS):
        block = [
            OutcomeCurves(part(shares, at), {pair: part(x, at) for pair, x in flows.items()})
            for shares, flows in levels
        ]
        blocks.append(_followed(diagram, block, min(_COLUMNS, columns - at)))
    return np.concatenate(blocks)


def _followed(diagram: Diagram, levels: Sequence[OutcomeCurves], columns: int) -> Array:
    # Pairs of nodes (after, before) with weights. Until a move has parted them they are equal.
    pairs, weights = _merged(np.array([[diagram.root, diagram.root]]), np.ones((1, columns)))
    row = np.full(diagram.size, -1)  # of each node within its level
    for level, (probabilities, flows) in zip(diagram.levels[::-1], levels[::-1], strict=True):
        row[level.nodes] = np.arange(len(level.nodes))
        is_tested = (row[pairs] >= 0).any(axis=1)
        here, weight = pairs[is_tested], weights[is_tested]
        children = np.where(row[here][..., None] < 0, here[..., None], level.children[row[here]])
        row[level.nodes] = -1
        is_whole = here[:, 0] == here[:, 1]
        found = [(pairs[~is_tested], weights[~is_tested])]
        for outcome, probability in enumerate(probabilities):
            kept = is_whole | (children[:, 0, outcome] != children[:, 1, outcome])
            found.append((children[kept, :, outcome], weight[kept] * probability))
        for (old, new), flow in flows.items():
            kept = is_whole & (children[:, 0, new] != children[:, 0, old])
            found.append((children[kept, 0][:, [new, old]], weight[kept] * flow))
        pairs, weights = _merged(*map(np.concatenate, zip(*found, strict=True)))
    return weights.sum(axis=0)


def _merged(pairs: Array, weights: Array) -> tuple[Array, Array]:
    """Equal pairs as one, without those that can no longer end as (failed, works)."""
    is_open = (pairs[:, 0] != _WORKS) & (pairs[:, 1] != _FAILED)
    codes = pairs[is_open, 0].astype(np.int64) << 32 | pairs[is_open, 1]
    codes, position = np.unique(codes, return_inverse=True)
    if len(codes) > _MAX_PAIRS:
        raise LimitError(
            f"this tree is too large for its exact failure frequency; {SIMULATE_MEASURE}"
        )
    total = np.zeros((len(codes), weights.shape[1]))
    np.add.at(total, position, weights[is_open])
    return np.column_stack([codes >> 32, codes & 0xFFFFFFFF]), total
