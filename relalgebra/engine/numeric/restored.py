"""A cluster in numbers: that it is down, that it is up, and how often it goes down and comes up.

One event of two states has a closed form, and one of a general law its renewals. Anything else is a
Markov chain.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array, Floats
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.limits import SIMULATE_MEASURE, Unsolved
from relalgebra.engine.markov.absorption import mean_time
from relalgebra.engine.markov.chain import Chain, OutcomeCurves
from relalgebra.engine.markov.timetable import Timetable, since_test
from relalgebra.engine.markov.transient import STACKED_UP_TO, Transient, transient
from relalgebra.engine.numeric.renewal import Renewals, alternating
from relalgebra.engine.numeric.tested import tested_and_repaired
from relalgebra.engine.numeric.voting import normalised, stacked
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.solving import Solver
from relalgebra.engine.statespace.clusters.search import ClusterProcess

if TYPE_CHECKING:
    from relalgebra.engine.markov.periodic import Periodic
from relalgebra.errors import LimitError
from relalgebra.laws import Curves, Stages

_FOREVER = np.array([inf])
_NONE = np.zeros(1)
_FEW_ALIKE = 3


def chain_numbers(
    chain: Chain, bind: Binding, atoms: Mapping[Any, Any] | None = None
) -> tuple[Array, Array]:
    """A chain's rates and initial probabilities, with a column for each set of parameters."""
    rates = [bind(rate) * bind(factor) for rate, factor in chain.rates]
    starts = chain.initial((atoms or {}).__getitem__, bind)
    rows = stacked([np.atleast_1d(row) for row in (*rates, *starts.values())])
    initial = np.zeros((chain.lumped.size, rows.shape[1]))
    initial[list(starts)] = rows[len(rates) :]
    return rows[: len(rates)], initial


class RestoredCurves:
    """Times and bound arrays have one length, or length 1. See `Evaluator` for `steady`."""

    def __init__(self, solver: Solver, bind: Binding) -> None:
        self.solver, self.bind = solver, bind

    def curves(self, cluster: Cluster, times: Array, steady: bool) -> Curves:
        """Of a cluster with one output."""
        event = cluster.lone_event
        if event and (curves := _in_closed_form(event, times, self.bind, steady)):
            return curves
        (up, down), flows = self.outcomes(self.solver.process(cluster), times, steady)
        return normalised(down, up, flows.get((0, 1), 0 * down))

    def alike_curves(self, clusters: list[Cluster], time: Array) -> dict[Cluster, Curves]:
        """Of those small chains that differ only in their rates, solved with a column each."""
        alike: dict[Hashable, dict[Cluster, Chain]] = {}
        for cluster in filter(_is_plain_chain, clusters):
            chain = self.solver.process(cluster).chain()
            if (lumped := chain.lumped).size <= STACKED_UP_TO:
                shape = lumped.arrays.tobytes(), tuple(lumped.outcome), len(chain.rates)
                alike.setdefault(shape, {})[cluster] = chain
        found: dict[Cluster, Curves] = {}
        for chains in (chains for chains in alike.values() if len(chains) > _FEW_ALIKE):
            numbers = [chain_numbers(chain, self.bind) for chain in chains.values()]
            rates, initial = map(np.hstack, zip(*numbers, strict=True))
            lumped = next(iter(chains.values())).lumped
            (up, down), flows = transient(lumped, rates, initial, time, True)
            down, up, flow = normalised(down, up, flows.get((0, 1), 0 * down))
            found |= zip(
                chains, zip(down[:, None], up[:, None], flow[:, None], strict=True), strict=True
            )
        return found

    def recoveries(self, cluster: Cluster, times: Array, steady: bool) -> Array:
        """How often a cluster with one output comes up again, between periodic tests."""
        event = cluster.lone_event
        if event and event.is_instant:
            return self.curves(cluster, times, steady)[2]
        if event and event.law and not event.law._is_restored:
            return _NONE
        if event and event.repair_rate and not event.checks:
            return self.curves(cluster, times, steady)[0] * self.bind(event.repair_rate)
        return self.outcomes(self.solver.process(cluster), times, steady).flows.get((1, 0), _NONE)

    def outcomes(self, process: ClusterProcess, times: Array, steady: bool) -> OutcomeCurves:
        cluster, bind = process.cluster, self._own(process)
        if steady and not cluster.schedules:
            times = _FOREVER
        with _refusing(process):
            if not bind.varies:
                return _of_one_set(process, bind, times, steady)
            if cluster.schedules or _has_general_law(cluster):
                return _by_set(bind, times, lambda one, own: _of_one_set(process, one, own, steady))
            chain = process.chain()
            return transient(chain.lumped, *chain_numbers(chain, bind), times, True)

    def mean_time(self, cluster: Cluster) -> Array:
        """Until an absorbing cluster goes down."""
        process = self.solver.process(cluster)
        bind = self._own(process)
        with _refusing(process):
            if not cluster.schedules:
                return mean_time(process.chain().lumped, *chain_numbers(process.chain(), bind))
            return bind.by_set(_NONE, lambda one, _: np.array([_kept(process, one)[1].mean_time()]))

    def under_tests(self, cluster: Cluster, question: Callable[[Periodic], float]) -> float:
        """Of an absorbing cluster with periodic tests, for one set of parameters."""
        process = self.solver.process(cluster)
        with _refusing(process):
            return question(_kept(process, self._own(process))[1])

    def _own(self, process: ClusterProcess) -> Binding:
        """Without the other parameters, so that it is not solved again where only those vary."""
        symbols = process.cluster.free_symbols
        return Binding({s: value for s, value in self.bind.values.items() if s in symbols})


@contextmanager
def _refusing(process: ClusterProcess) -> Iterator[None]:
    try:
        yield
    except Unsolved:
        sizes = (c.lumped.size for (own, _), c in process.chains.items() if own == process.cluster)
        raise LimitError(
            f"{process.cluster} needs a Markov chain of {max(sizes):,} states, which is too large "
            f"for rates so far apart or for so many tests; {SIMULATE_MEASURE}"
        ) from None


def _is_plain_chain(cluster: Cluster) -> bool:
    """Whether it is a chain that no test makes jump, and not just one event of two states."""
    event = cluster.lone_event
    has_two_states = event is not None and event.stages is not None and event.stages.phases == 1
    return not (has_two_states or cluster.schedules or _has_general_law(cluster))


def _has_general_law(cluster: Cluster) -> bool:
    event = cluster.lone_event
    return event is not None and event.law is not None and not event.is_markov


def _kept(process: ClusterProcess, bind: Binding) -> Any:
    """What follows the cluster through time, for one set of parameters. The last is kept."""
    if process.latest is None or process.latest[0] != bind.values:
        process.latest = bind.values, _follower(process, bind)
    return process.latest[1]


def _follower(process: ClusterProcess, bind: Binding) -> Any:
    cluster = process.cluster
    if _has_general_law(cluster):
        (name,), (component,) = cluster.names.values(), cluster.components
        return Renewals(name, component, bind)
    if not cluster.schedules:
        rates, initial = chain_numbers(process.chain(), bind)
        return initial, Transient(process.chain().lumped, rates)
    from relalgebra.engine.markov.periodic import Periodic

    table = Timetable(cluster.schedules, bind)
    chain = process.chain(tuple(dict.fromkeys(table.first_period[1])))
    return process.outcome_numbers(chain), Periodic(
        chain.lumped, *chain_numbers(chain, bind), table
    )


def _of_one_set(
    process: ClusterProcess, bind: Binding, times: Array, steady: bool
) -> OutcomeCurves:
    cluster = process.cluster
    if _has_general_law(cluster):
        (event,) = cluster.components
        if not event.checks and (times == inf).all():
            down, up, frequency = alternating(event, bind)
            return OutcomeCurves(stacked([up, down]), {(0, 1): frequency, (1, 0): frequency})
        down, up, frequency = _kept(process, bind).curves(times, steady)
        return OutcomeCurves(stacked([up, down]), {(0, 1): frequency})
    if not cluster.schedules:
        initial, solver = _kept(process, bind)
        return solver.curves(initial, times)
    numbers, periodic = _kept(process, bind)
    own, flows = periodic.curves(times, steady)
    probabilities = np.zeros((len(process.outcomes.patterns), len(times)))
    probabilities[numbers] = own
    return OutcomeCurves(
        probabilities, {(numbers[a], numbers[b]): x for (a, b), x in flows.items()}
    )


def _by_set(
    bind: Binding, times: Array, compute: Callable[[Binding, Array], OutcomeCurves]
) -> OutcomeCurves:
    times = np.broadcast_to(times, bind.sets)
    parts = [(columns, compute(one, times[columns])) for one, columns in bind.distinct()]
    probabilities = np.empty((len(parts[0][1].probabilities), bind.sets))
    flows: dict[tuple[int, int], Array] = {}
    for columns, part in parts:
        probabilities[:, columns] = part.probabilities
        for pair, flow in part.flows.items():
            if pair not in flows:
                flows[pair] = np.zeros(bind.sets)
            flows[pair][columns] = flow
    return OutcomeCurves(probabilities, flows)


def _in_closed_form(event: Component, times: Array, bind: Binding, steady: bool) -> Curves | None:
    stages = event.stages
    if event.is_instant:  # `require_frequency` lets only a constant rate through
        zero = np.zeros(len(times))
        return zero, zero + 1, zero + (bind(stages.rate) if stages else 0.0)
    if stages is None or stages.phases != 1 or event.repair is not event.repair_rate:
        return None
    if not event.checks:
        return _two_states(stages, bind(event.repair), _FOREVER if steady else times, bind)
    if stages.at_once != 0 or not all(check.is_ideal for check in event.checks):
        return None
    if event.repair is not None:
        if len(set(event.schedules)) > 1:
            return None
        interval, first = map(bind, event.schedules[0][:2])
        rate, repair = bind(stages.rate), bind(event.repair)
        return tested_and_repaired(rate, repair, interval, first, times, steady)
    ages = (since_test(times, bind(own.interval), bind(own.first)) for own in event.schedules)
    return _two_states(stages, 0.0, np.min(np.broadcast_arrays(*ages), axis=0), bind)


def _two_states(stages: Stages, repair: Floats, age: Array, bind: Binding) -> Curves:
    """The start is forgotten at the rate of failure plus that of repair."""
    rate = bind(stages.rate)
    total = rate + repair
    if isinstance(total, float) and total:
        exponent = age * -total
    else:
        exponent = np.where(total > 0, age * -total, 0.0)
        total = np.where(total > 0, total, 1.0)
    remembered, forgotten = np.exp(exponent), -np.expm1(exponent)
    down = forgotten * (rate / total)
    up = remembered
    if stages.at_once is not sp.S.Zero:
        down = down + bind(stages.at_once) * remembered
        up = bind(1 - stages.at_once) * remembered
    up = up + forgotten * (repair / total)
    return down, up, rate * up
