"""A dynamic cluster of exponential, Erlang and fixed lifetimes as a chain without cycles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from relalgebra.engine.markov.chain import Chain, Lumped, Start
from relalgebra.engine.markov.lumping import lump
from relalgebra.engine.modular.circuit import Circuit
from relalgebra.engine.modular.inlining import Rate, down_to_rates
from relalgebra.engine.modular.parts import Part, Phases
from relalgebra.engine.statespace.automaton import ASLEEP, GONE, Automaton, Traits

RateNumbers = tuple[tuple[int, ...], ...]  # for each kind of event, by status from ASLEEP on
Lump = Callable[[Circuit, tuple[Traits, ...], RateNumbers], Lumped]


def traits_of(kind: Part | Rate) -> Traits:
    """Of a kind of event from `down_to_rates`."""
    if isinstance(kind, Part):
        return Traits(atom=True, timeless=True)
    return Traits(cold=kind[1][ASLEEP] is sp.S.Zero)


def chain_of_lifetimes(circuit: Circuit, inputs: Sequence[Part], lumped: Lump) -> Chain:
    """`lumped` gives the states and moves, which chains that differ only in their rates share."""
    flat, kinds = down_to_rates(circuit, inputs)
    numbers: dict[tuple[sp.Expr, sp.Expr], int] = {}  # of each rate with a factor on it
    rate_numbers: list[tuple[int, ...]] = []
    for kind in kinds:
        if isinstance(kind, Part):
            rate_numbers.append((0, 0))
            continue
        rate, accelerations = kind
        # A cold event has no move while it waits, and so no rate of its own there.
        factors = [sp.S.One if f is sp.S.Zero else f for f in accelerations[ASLEEP:]]
        for factor in (sp.S.One, *factors):
            numbers.setdefault((rate, factor), len(numbers))
        rate_numbers.append(tuple(numbers[rate, factor] for factor in factors))
    atoms = {index: kind for index, kind in enumerate(kinds) if isinstance(kind, Part)}
    states = lumped(flat, tuple(map(traits_of, kinds)), tuple(rate_numbers))
    return Chain(states, list(numbers), atoms)


def lumped_automaton(automaton: Automaton, rate_numbers: RateNumbers) -> Lumped:
    """The automaton with a rate for each transition, and alike states merged."""
    table = np.zeros((len(rate_numbers), max(map(len, rate_numbers), default=0)), np.int32)
    for row, numbers in zip(table, rate_numbers, strict=True):
        row[: len(numbers)] = numbers
    status = automaton.status[automaton.source, automaton.event]
    rates = table[automaton.kinds[automaton.event], status - ASLEEP]
    live = (automaton.status != GONE).sum(axis=1)
    levels = [0, *((live[1:] != live[:-1]).nonzero()[0] + 1).tolist(), len(live)]
    moves = np.array([automaton.source, automaton.target, rates])
    classes, leaders, (arrays,) = lump(automaton.outcome, [moves], levels)
    ways: Counter[tuple[int, tuple[int, ...]]] = Counter()
    for start in automaton.starts:
        ways[int(classes[start.state]), start.failed] += start.ways
    return Lumped(
        automaton.outcome[leaders].tolist(),
        automaton.outcomes,
        arrays,
        [Start(state, failed, count) for (state, failed), count in ways.items()],
        is_acyclic=True,
        totals=Counter(automaton.kinds.tolist()),
    )


def phases_of(chain: Chain) -> Phases:
    """A chain of one output and no atoms, lumped further by the sums of its rates."""
    lumped = chain.lumped
    rates = [sp.expand(rate * factor) for rate, factor in chain.rates]
    phases: Phases = [{}]
    known: dict[frozenset[tuple[int, sp.Expr]], int] = {}
    merged: list[int] = []
    for outcome, transitions in zip(lumped.outcome, lumped.transitions, strict=True):
        sums: dict[int, sp.Expr] = {}
        for target, rate, ways in transitions:
            sums[merged[target]] = sums.get(merged[target], 0) + ways * rates[rate]
        merged.append(0 if outcome else known.setdefault(frozenset(sums.items()), len(phases)))
        if merged[-1] == len(phases):
            phases.append(sums)
    return phases[: merged[lumped.starts[0].state] + 1]
