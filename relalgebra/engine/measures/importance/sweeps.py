"""The effects of all inputs of a vote or of a decision diagram, each from one sweep."""

from __future__ import annotations

import decimal
from typing import NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.markov.chain import OutcomeCurves
from relalgebra.engine.numeric.bdd_probability import (
    FAILED,
    LONG,
    lengthened,
    node_values,
)
from relalgebra.engine.numeric.voting import start_tally, tallied
from relalgebra.engine.statespace.clusters.search import ClusterProcess
from relalgebra.laws import Curves


class Effect(NamedTuple):
    """The probability of something if an input works, if it has failed, and their difference.

    The difference is computed on its own, since subtracting would lose it when it is small.
    """

    if_working: float
    if_failed: float
    difference: float

    def through(self, outer: Effect) -> Effect:
        """The effect further up, where `outer` is the effect of the something."""
        given = [outer.if_working * (1 - p) + outer.if_failed * p for p in self[:2]]
        return Effect(given[0], given[1], self.difference * outer.difference)


Row = tuple[float, Effect]  # an event's own probability, and its effect


def in_vote(k: int, inputs: list[Curves]) -> list[Effect]:
    """Each input's effect, from the tallies of the inputs before it and of those after."""
    mirrored = 2 * k > len(inputs) + 1
    k = len(inputs) - k + 1 if mirrored else k
    probabilities = [(curves[1], curves[0]) if mirrored else curves[:2] for curves in inputs]

    def tallies(order: list[tuple[Array, Array]]) -> Array:
        rows = [start_tally(k, 1)]
        for failed, working in order[:-1]:
            rows.append(tallied(rows[-1], failed, working))
        return np.array(rows)[..., 0]

    before, after = tallies(probabilities), tallies(probabilities[::-1])[::-1]

    def others(count: int, at_least: bool) -> Array:
        """That at least, or else fewer than, `count` of the others have failed."""
        tails = np.cumsum(after[:, ::-1], axis=1)[:, ::-1] if at_least else np.cumsum(after, axis=1)
        needed = count - np.arange(k + 1)
        if at_least:
            return (before * tails[:, np.maximum(needed, 0)]).sum(axis=1)
        return (before[:, :count] * tails[:, needed[:count] - 1]).sum(axis=1)

    pivotal = (before[:, :k] * after[:, k - 1 :: -1]).sum(axis=1)
    sides = (
        (others(k - 1, False), others(k, False))
        if mirrored
        else (others(k, True), others(k - 1, True))
    )
    return [Effect(*row) for row in np.array([*sides, pivotal]).T.tolist()]


class DiagramEffects(NamedTuple):
    events: dict[int, Effect]  # by the node of each variable that is an event
    clusters: dict[ClusterProcess, list[decimal.Decimal]]  # the probability given each outcome


def in_diagram(diagram: Diagram, level_curves: list[OutcomeCurves]) -> DiagramEffects:
    """The effect of each variable, with enough digits to subtract."""
    found = DiagramEffects({}, {})
    with decimal.localcontext(LONG):
        level_curves = [lengthened(outcome_curves) for outcome_curves in level_curves]
        failed = node_values(diagram, level_curves, 2)[:, FAILED, 0]
        total = decimal.Decimal(failed[diagram.root])
        noise = total.scaleb(10 - LONG.prec)
        reach = np.zeros(diagram.size, object)
        reach[diagram.root] = 1
        for level, (probabilities, _) in zip(diagram.levels[::-1], level_curves[::-1], strict=True):
            here = reach[level.nodes]
            np.add.at(reach, level.children, here[:, None] * probabilities[:, 0])
            if isinstance(level.variable, ClusterProcess):
                changes = here[:, None] * (failed[level.children] - failed[level.nodes, None])
                sides = total + changes.sum(axis=0)
                found.clusters[level.variable] = [side * (side > noise) for side in sides]
            elif level.origin is not None:
                low, high = level.children.T
                difference = (here * (failed[high] - failed[low])).sum()
                if_working = total - probabilities[1, 0] * difference
                if_failed = total + probabilities[0, 0] * difference
                given = [float(side) if side > noise else 0.0 for side in (if_working, if_failed)]
                found.events[level.origin] = Effect(given[0], given[1], float(difference))
    return found
