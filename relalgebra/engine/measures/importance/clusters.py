"""The effect of each event of a cluster, from its joint probabilities with the outputs."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal, localcontext
from math import nan

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.measures.importance.sweeps import Effect, Row
from relalgebra.engine.numeric.bdd_probability import LONG
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.plan.placing import Solved
from relalgebra.engine.plan.watched import Watched

Pattern = tuple[bool, ...]  # which outputs are down
# The one output, given its own state
ITSELF: dict[tuple[bool, ...], Decimal] = {(False,): Decimal(0), (True,): Decimal(1)}


def in_cluster(
    watched: Watched,
    solved: Solved,
    given: Mapping[Pattern, Decimal],
    evaluator: Evaluator,
    times: Array,
) -> dict[str, Row]:
    """The effects on something whose probability is `given` for each pattern of the outputs."""
    partition = watched.partition
    assert partition is not None
    inside = g.below(partition.graph.inputs, solved.outputs)
    rows = {}
    for name, node in watched.coupled.items():
        if node not in inside:
            continue
        cluster = Cluster.below(partition.couplings, partition.graph, [*solved.outputs, node])
        process = evaluator.solver.process(cluster)
        shares = evaluator.restored.outcomes(process, times, False).probabilities[:, 0].tolist()
        rows[name] = _row(
            dict(zip(map(tuple, process.outcomes.patterns), shares, strict=True)), given
        )
    return rows


def _row(joint: Mapping[Pattern, float], given: Mapping[Pattern, Decimal]) -> Row:
    """`joint` is by the pattern of the outputs, followed by the event's state."""
    totals, sides = [], []
    with localcontext(LONG):
        for is_down in (False, True):
            cases = {p[:-1]: Decimal(x) for p, x in joint.items() if p[-1] == is_down and x}
            total = sum(cases.values(), Decimal(0))
            both = sum(share * given[pattern] for pattern, share in cases.items())
            totals.append(total)
            sides.append(both / total if cases else Decimal(nan))
        if_up, if_down = sides
        return float(totals[1]), Effect(float(if_up), float(if_down), float(if_down - if_up))
