"""A model's own Markov chain, in the terms in which a user writes one."""

from __future__ import annotations

import sympy as sp

from relalgebra.engine.plan.system import System
from relalgebra.errors import ModelError
from relalgebra.markov import Markov
from relalgebra.markov.reading import Rates


def markov_of(system: System) -> Markov:
    """See `Model.markov`."""
    cluster = system.whole(absorbing=False)
    if cluster.schedules:
        raise ModelError(
            "periodic tests come at fixed times, so this model is no Markov chain; give each "
            "ProofTest phases=, which makes its interval random"
        )
    if any(component.is_instant for component in cluster.components):
        raise ModelError(
            "an outage of no length has no state in a Markov chain; give each event with mttr=0 a "
            "repair time"
        )
    if cluster.lone_event and isinstance(law := cluster.lone_event.law, Markov) and law._comes_up:
        return law
    chain = system.solver.process(cluster).chain()
    assert chain.state_names is not None
    names, lumped = chain.state_names(), chain.lumped
    rates: Rates = {}
    for old, new, number, ways in lumped.arrays.T.tolist():
        if old != new:
            move = names[old], names[new]
            rates[move] = rates.get(move, 0) + ways * sp.Mul(*chain.rates[number])
    down = [name for name, outcome in zip(names, lumped.outcome, strict=True) if outcome]
    initial = {names[start.state]: start.ways for start in lumped.starts}
    return Markov._from_parts(tuple(names), rates, tuple(down), initial)
