"""The probability of a decision diagram.

A node's probability is the mean of its children's, weighted by the outcomes of its variable, so one
pass from the bottom gives the root's, a level at a time. Failing and working are carried apart, and
only added and multiplied, so both keep their digits. The cost is nodes times columns.
"""

from __future__ import annotations

import decimal
from collections.abc import Sequence

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.markov.chain import OutcomeCurves
from relalgebra.engine.numeric.voting import normalised
from relalgebra.laws import Curves

LONG = decimal.Context(prec=150, traps=[])
_CELLS = 1 << 23
_WORST_CANCELLATION = 1e4
FAILED, WORKING, DENSITY, MAGNITUDE = range(4)  # the last is the density's terms without signs


def bdd_curves(diagram: Diagram, level_curves: Sequence[OutcomeCurves], density: bool) -> Curves:
    """The diagram's curves, given the outcome curves of the variable of each level."""
    channels = 4 if density else 2
    columns = max((own.probabilities.shape[1] for own in level_curves), default=1)
    widest = max((level.children.size for level in diagram.levels), default=0)
    step = max(1, _CELLS // ((diagram.size + widest) * channels))
    result = np.empty((channels, columns))
    for at in range(0, columns, step):
        part = (
            level_curves
            if step >= columns
            else [_columns(own, slice(at, at + step)) for own in level_curves]
        )
        result[:, at : at + step] = node_values(diagram, part, channels)[diagram.root]
    if not density:
        return normalised(result[FAILED], result[WORKING], None)
    # A density is made of differences. Where they have cancelled, take them with more digits.
    for at in np.flatnonzero(result[MAGNITUDE] > _WORST_CANCELLATION * result[DENSITY]).tolist():
        with decimal.localcontext(LONG):
            long = [lengthened(_columns(own, slice(at, at + 1))) for own in level_curves]
            result[DENSITY, at] = max(0.0, float(node_values(diagram, long, 4)[diagram.root, 2, 0]))
    return normalised(result[FAILED], result[WORKING], result[DENSITY])


def _columns(outcome_curves: OutcomeCurves, columns: slice) -> OutcomeCurves:
    if outcome_curves.probabilities.shape[1] == 1:
        return outcome_curves
    return OutcomeCurves(
        outcome_curves.probabilities[:, columns],
        {k: v[columns] for k, v in outcome_curves.flows.items()},
    )


def lengthened(outcome_curves: OutcomeCurves) -> OutcomeCurves:
    """One column of outcome curves, as decimals that sum to 1 in the current context."""
    column = outcome_curves.probabilities[:, 0]
    probabilities = np.array([[decimal.Decimal(share)] for share in column.tolist()])
    largest = column.argmax()
    probabilities[largest] = 0
    probabilities[largest] = 1 - probabilities.sum()
    flows = {
        pair: np.array([decimal.Decimal(flow.item())])
        for pair, flow in outcome_curves.flows.items()
    }
    return OutcomeCurves(probabilities, flows)


def node_values(diagram: Diagram, level_curves: Sequence[OutcomeCurves], channels: int) -> Array:
    """An array of nodes by channels by columns, in the number type of the outcome curves."""
    columns = max((own.probabilities.shape[1] for own in level_curves), default=1)
    kind = level_curves[0].probabilities.dtype if level_curves else float
    value = np.zeros((diagram.size, channels, columns), kind)
    value[1, FAILED] = value[0, WORKING] = 1
    for level, (probabilities, flows) in zip(diagram.levels, level_curves, strict=True):
        below = value.take(level.children.T, axis=0)
        if len(probabilities) == 2:
            here = below[0] * probabilities[0] + below[1] * probabilities[1]
        else:
            here = (below * probabilities[:, None, None]).sum(axis=0)
        for (old, new), flow in flows.items() if channels > 2 else ():
            larger, smaller = below[new, :, FAILED], below[old, :, FAILED]
            rare = larger < below[old, :, WORKING]
            larger = np.where(rare, larger, below[old, :, WORKING])
            smaller = np.where(rare, smaller, below[new, :, WORKING])
            differs = (level.children[:, old] != level.children[:, new])[:, None]
            here[:, DENSITY] += flow * (larger - smaller)
            here[:, MAGNITUDE] += flow * np.where(differs, larger, 0)
        value[level.nodes] = here
    return value
