"""The measures of a system that goes down and comes up, as formulas.

Each cluster is solved by itself, and the votes and diagrams above take its formulas as they take a
lifetime's.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.symbols import name_of, t
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.measures import lifetime_formulas, periods
from relalgebra.engine.measures.lifetime_formulas import forms_of, of_lifetime
from relalgebra.engine.measures.outage_numbers import require_frequency
from relalgebra.engine.measures.table import Curve, Measure, Operation, value_of
from relalgebra.engine.measures.times import at_time
from relalgebra.engine.modular.parts import (
    GeneralModule,
    Part,
    clusters_below,
    schedules_below,
)
from relalgebra.engine.plan.system import System
from relalgebra.engine.statespace.clusters.search import ClusterProcess
from relalgebra.engine.symbolic.chains.clusters import Formulas, formulas_of
from relalgebra.engine.symbolic.chains.elimination import SMALL, too_long
from relalgebra.engine.symbolic.chains.rewards import ChainFormulas
from relalgebra.engine.symbolic.expressions import Probabilities, derivative, substituted
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.sizes import shortest
from relalgebra.errors import LimitError

_FEW_CLUSTERS = 64  # for which 1 - q is written as the cluster's own availability

Given = dict[Any, Any]  # (down, up) for a part, and for a process the probability of each outcome


def formula(system: System, measure: Measure, time: sp.Expr) -> sp.Expr:
    steady, is_average = time is sp.oo, measure.operation is Operation.AVERAGE
    if not (system.repairable or (system.has_negation and measure.curve is Curve.FLOW)):
        lifetime = value_of(measure.curve, to_first_outage=True)
        if steady or not is_average:
            return lifetime_formulas.formula(system, lifetime, time)
        return periods.mean(lifetime_formulas.formula(system, lifetime, t), [], time)
    root = system.modules.root
    key = value_of(measure.curve, to_first_outage=False).name, steady
    if key not in system.formulas:
        system.formulas[key] = StateFormulas(system, root, steady).curve(measure.curve)
    in_time = periods.mean if steady or is_average else periods.at
    return in_time(system.formulas[key], schedules_below(root), time)


class StateFormulas:
    """The curves of a part, in `ra.t` and the hands of the tests; if `steady`, in the long run.

    With `rare`, each cluster gives only its lowest order, and `rare(part)` that of a lifetime.
    """

    def __init__(
        self,
        system: System,
        root: Part,
        steady: bool,
        rare: Callable[[Part], sp.Expr] | None = None,
    ) -> None:
        self.system, self.root, self.steady, self.rare = system, root, steady, rare
        is_rare = rare is not None
        self.of_cluster = cache(lambda own: formulas_of(system.solver, own, steady, is_rare))
        self.of_joint = cache(lambda own: ChainFormulas(system.solver, own, steady, is_rare))
        self.clusters = [part for part in clusters_below(root) if len(part.cluster.outputs) == 1]

    @cached_property
    def _restored_parts(self) -> list[Part]:
        parts = depth_first([self.root], lambda part: part.inputs if part.restored else ())
        return [part for part in parts if part.restored]

    @cached_property
    def processes(self) -> list[ClusterProcess]:
        """The clusters with several outputs, each a variable of some diagram."""
        modules = (part for part in self._restored_parts if isinstance(part, GeneralModule))
        joint = (module for module in modules if g.OUTPUT in module.circuit.ops)
        diagrams = [x for x in map(self.system.solver.solution, joint) if isinstance(x, Diagram)]
        return [x for diagram in diagrams for x in diagram.inputs if isinstance(x, ClusterProcess)]

    def curve(self, curve: Curve) -> sp.Expr:
        if curve is Curve.FLOW:
            return self._frequency()
        given: Given = {part: self.of_cluster(part.cluster)[:2] for part in self.clusters}
        given |= {process: self._outcomes(process) for process in self.processes}
        return self._top(given, curve is Curve.UP)

    def _outcomes(self, process: ClusterProcess) -> list[sp.Expr]:
        solution = self.of_joint(process.cluster)
        shares = [sp.S.Zero] * len(process.outcomes.patterns)
        for own, number in enumerate(process.outcome_numbers(solution.chain)):
            shares[number] = solution.of(solution.exact.where(own))
        if self.rare is not None:
            # The top may be written as 1 minus some shares, so they must still add up to 1.
            rare = [share for share in shares if share.has(SMALL)]
            usual = [at for at, share in enumerate(shares) if share != 0 and share not in rare]
            if usual:
                shares[usual[0]] -= sp.Add(*rare)
        return shares

    @cached_property
    def _lifetimes(self) -> dict[Part, Probabilities]:
        """The largest parts in which nothing is restored, where `ra.t` is not their time."""
        below = [own for part in self._restored_parts for own in part.inputs] or [self.root]
        parts = [part for part in dict.fromkeys(below) if not (part.restored or part.timeless)]
        if self.rare is not None:
            return {part: (down := self.rare(part), 1 - down) for part in parts}
        limits = {}
        # An event may wait in a dynamic module, and is then no lifetime by itself.
        for part in (part for part in parts if self.steady and part.inputs):
            down = at_time(of_lifetime(self.system, part, value_of(Curve.DOWN, True)), sp.oo)
            limits[part] = down, 1 - down
        return limits

    def _top(self, given: Given, up: bool) -> sp.Expr:
        forms = forms_of(self.system, not up)
        given = given | {x: own for x, own in self._lifetimes.items() if x in self._static_parts}
        hidden: dict[sp.Expr, sp.Symbol] = {}
        if any(count.free_symbols for count in self.system.counts):  # keep bases of powers whole
            forms.small = False
            hidden = {x: sp.Dummy(positive=True) for values in given.values() for x in values}
            given = {piece: [hidden[x] for x in values] for piece, values in given.items()}
        forms.given = {piece: _constant(tuple(values)) for piece, values in given.items()}
        result = forms.probabilities(self.root, t)[up]
        result = substituted(result, {symbol: value for value, symbol in hidden.items()})
        return at_time(result, sp.oo) if self.steady and self.rare is None else result

    @cached_property
    def _static_parts(self) -> set[Part]:
        """The lifetimes that are nowhere an input of a dynamic gate beside something restored."""
        modules = (part for part in self._restored_parts if isinstance(part, GeneralModule))
        timed: list[Part] = [module for module in modules if module.waits or module.compares]
        return self._lifetimes.keys() - depth_first(timed, lambda part: part.inputs)

    def _frequency(self) -> sp.Expr:
        require_frequency(self.system, self.root)
        negates = self._negates_what_changes()
        # The chain of the whole has no state for an outage that takes no time.
        if any(law.repair is sp.oo for law in self.system.laws.values()):
            if negates:
                raise LimitError(
                    "with mttr=0 beside the negation of what changes with time, the frequency has "
                    "no formula; use model.numeric()"
                )
        elif self.processes or self.system.has_negation:
            try:
                return self.of_cluster(self.system.whole(absorbing=False)).frequency()
            except LimitError:
                if negates:
                    raise
        return self._summed_frequency()

    def _negates_what_changes(self) -> bool:
        """If not, the tree is coherent for each outcome of the events that are settled at 0."""
        system = self.system
        gates = (x for x in system.terms if isinstance(x, Term) and x.kind in (Kind.NOT, Kind.XOR))
        names = [name_of(term) for term in walk(*gates) if term.is_Symbol]
        is_plain = system.is_static and not (
            system.structure.dependencies or system.has(Kind.COPIES)
        )
        if names and not is_plain:
            return True
        are_timeless = all(law and law._timeless for law in map(system.law_of, names))
        return not are_timeless or any(map(system.components.is_restored, names))

    def _summed_frequency(self) -> sp.Expr:
        """Each flow of a cluster times the difference that it makes to the top."""
        symbols = {part: sp.Dummy(positive=True) for part in self.clusters}
        given: Given = {part: (q, 1 - q) for part, q in symbols.items()}
        for process in self.processes:
            given[process] = [sp.Dummy(positive=True) for _ in process.outcomes.patterns]
        own = {symbols[part]: self.of_cluster(part.cluster) for part in self.clusters}
        ways = []
        for down in (self._top(given, False), 1 - self._top(given, True)):
            total = frequency_of(down, own)
            for process in self.processes:
                total += self._joint_frequency(down, process, given[process])
            rule = {q: formulas.down for q, formulas in own.items()}
            for process in self.processes:
                rule |= dict(zip(given[process], self._outcomes(process), strict=True))
            ways.append(substituted(total, rule))
        return shortest(*ways) if self.rare else shortened(shortest(*ways))

    def _joint_frequency(
        self, down: sp.Expr, process: ClusterProcess, shares: list[sp.Symbol]
    ) -> sp.Expr:
        solution = self.of_joint(process.cluster)
        lumped, patterns = solution.chain.lumped, solution.chain.outcomes.patterns
        slopes = [derivative(down, shares[x]) for x in process.outcome_numbers(solution.chain)]
        moves = zip(*lumped.arrays[:2].tolist(), strict=True)
        terms = []
        for old, new in {(lumped.outcome[a], lumped.outcome[b]) for a, b in moves}:
            changes = {y for x, y in zip(patterns[old], patterns[new], strict=True) if x != y}
            if len(changes) > 1:  # one output goes down as another comes up
                raise too_long(process.cluster)
            if True in changes:
                flow = solution.of(solution.exact.flow(old, new))
                terms.append(flow * shortened(slopes[new] - slopes[old]))
        return sp.Add(*terms)


def _constant(value: Any) -> Callable[[sp.Expr], Any]:
    return lambda time: value


def frequency_of(down: sp.Expr, clusters: Mapping[sp.Symbol, Formulas]) -> sp.Expr:
    """Of a coherent tree, whose unavailability is written in a symbol for each cluster's."""
    slopes = [derivative(down, t)]  # of the lifetimes
    slopes += [own.frequency() * shortened(derivative(down, q)) for q, own in clusters.items()]
    total = sp.Add(*slopes)
    if len(clusters) <= _FEW_CLUSTERS:
        total = total.xreplace({1 - q: own.up for q, own in clusters.items()})
    return substituted(total, {q: own.down for q, own in clusters.items()})
