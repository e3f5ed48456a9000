"""One model's way through the pipeline, each stage kept for the next question."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from relalgebra._utils.arrays import Floats
from relalgebra._utils.locking import Turns
from relalgebra.algebra.groups import (
    CommonCause,
    Coverage,
    DrivenEvents,
    EventGroup,
    LoadSharing,
    members,
    replaced_groups,
)
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import (
    copied_names,
    independent_copies,
    one_by_one,
    original_names,
    refuse_unreached_copies,
    written_out,
)
from relalgebra.algebra.semantics.lowering import Lowered, lifetimes_of
from relalgebra.algebra.semantics.wiring import Coin, Group, Wiring, wire
from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.engine.circuit.cluster import Cluster, listed
from relalgebra.engine.circuit.common_cause import causes_of, with_common_causes
from relalgebra.engine.circuit.components import Components
from relalgebra.engine.circuit.constant_times import (
    is_constant_time,
    refusal,
    without_constant_times,
)
from relalgebra.engine.circuit.counted import as_counted
from relalgebra.engine.circuit.couplings import Couplings, one_failure_only
from relalgebra.engine.circuit.coverage import (
    has_chances,
    listed_coverages,
    refuse_lasting_flags,
    with_chances,
    with_flags,
)
from relalgebra.engine.circuit.group_members import (
    check_members,
    passed_to_copies,
    with_members_listed,
)
from relalgebra.engine.circuit.load_sharing import release_spares, share_loads
from relalgebra.engine.circuit.mode_laws import split_modes, without_mode
from relalgebra.engine.circuit.modes import join_modes
from relalgebra.engine.circuit.partition import (
    Partition,
    by_first_outage,
    by_state,
    until_first_outage,
)
from relalgebra.engine.modular.modules import Catalogue, Modules, decompose
from relalgebra.engine.modular.parts import Generic, Leaf, Part, Replicas
from relalgebra.engine.modular.preprocessing import reduced
from relalgebra.engine.modular.spare_pools import with_counted_pools
from relalgebra.engine.plan.placing import Placing, Solved
from relalgebra.engine.plan.solving import Solver
from relalgebra.errors import ModelError
from relalgebra.laws import Fixed, Law, Unknown
from relalgebra.maintenance import Maintenance


class Flat(NamedTuple):
    """A graph of failure times, in which whatever is restored is an event that is `Solved`."""

    lowered: Lowered
    pairs: dict[str, tuple[str, str]]  # spares that were given as two plain events
    coupled: dict[str, int]  # see `Placing`


class System:
    """`laws` is keyed by event name, and `terms` is a `walk` of the structure's roots.

    Made by `of`, the structure and the laws have common causes and coverage written out.
    Nothing restores the events that are `final`, and with `among`, only those events can fail.
    """

    def __init__(
        self,
        structure: Structure,
        laws: Mapping[str, Law],
        terms: list[sp.Expr],
        groups: tuple[EventGroup, ...] = (),
        maintenance: tuple[Maintenance, ...] = (),
        *,
        final: Collection[str] = (),
        among: Collection[str] | None = None,
    ) -> None:
        self.structure, self.terms, self._given = structure, terms, laws
        # An unknown law says how an event waits, and leaves it law-free in all else.
        self.laws = {name: law for name, law in laws.items() if not isinstance(law, Unknown)}
        self.groups, self.maintenance = groups, maintenance
        self.catalogue = Catalogue()
        self.final, self.among = final, among
        self.turns = Turns()
        self._types = set(map(type, terms))
        self.solver = Solver(self._describe, self.has_negation)
        self.formulas: dict[tuple[str, bool], sp.Expr] = {}  # by measure, and if in the long run
        self._decomposed: dict[tuple[sp.Expr, int, bool], Modules] = {}
        self._lifetimes: dict[Law, Law] = {}
        self.drivers = [group for group in groups if isinstance(group, DrivenEvents)]
        self.loads = [group for group in groups if isinstance(group, LoadSharing)]
        if Copies in self._types and (structure.dependencies or structure.restrictions):
            refuse_unreached_copies(structure)

    @classmethod
    def of(
        cls,
        structure: Structure,
        assigned: Mapping[sp.Symbol, Law],
        terms: list[sp.Expr],
        groups: tuple[EventGroup, ...],
        maintenance: tuple[Maintenance, ...],
    ) -> System:
        """The system of a model, whose `terms` hold the members of its groups."""
        laws = {name_of(event): law for event, law in assigned.items()}
        for mode in (e for e in assigned if isinstance(e, Mode) and e.state == "active"):
            laws[mode.name] = laws[mode.name]._replace(dormancy=0)  # it starts on taking over
        covered = listed_coverages(groups)
        if groups:
            structure, laws = _with_groups(structure, laws, groups)
            terms = walk(*structure.roots, *members(groups))
        system = cls(structure, laws, terms, groups, maintenance)._with_coverage(covered)
        if system.has_constant_times:
            with suppress(ModelError):  # such a model can still be drawn, evaluated and compared
                return system._without_constant_times()
        for name in (name for name, law in laws.items() if law._static_only):
            if not (system.is_static or name in system.components.driven):
                raise ModelError(
                    f"{name} has the law {laws[name]!r}, which cannot tell the order of failures; "
                    "use it with static gates only"
                )
        return system

    def _with_coverage(self, groups: Sequence[Coverage]) -> System:
        """The system with what these of its groups add to the structure."""
        if not groups:
            return self
        system = self.with_structure(with_chances(self.structure, groups))
        return system if system.repairable else system._with_flags(groups)

    def _with_flags(self, groups: Sequence[Coverage]) -> System:
        structure, laws = with_flags(self.structure, self._given, groups)
        terms = walk(*structure.roots, *members(self.groups))
        return System(structure, laws, terms, self.groups, self.maintenance)

    @cached_property
    def at_one_time(self) -> System:
        """A simpler one with the same states and frequency, whose first outage may differ."""
        covered = listed_coverages(self.groups)
        is_whole = self.among is None and not self.final
        return (
            self._with_flags(covered) if is_whole and has_chances(self.structure, covered) else self
        )

    def for_measure(self, to_first_outage: bool) -> System:
        return self if to_first_outage else self.at_one_time

    @cached_property
    def counted_coverage(self) -> Coverage | None:
        """One over a symbolic number of copies, which the structure cannot show."""
        return next((x for x in self.groups if isinstance(x, Coverage) and x.counted), None)

    def require_counts(self) -> None:
        if self.counted_coverage is not None:
            raise self.needs_count()

    def needs_count(self, group: EventGroup | None = None) -> ModelError:
        group = group or self.counted_coverage
        assert group is not None
        return ModelError(
            f"this needs the members of {group} one by one; put in a number for "
            f"{group.inputs[0].count} with subs, or use model.numeric"
        )

    def _without_constant_times(self) -> System:
        time = next(filter(is_constant_time, self.terms))
        structure = self.structure
        others = (*structure.dependencies, *structure.restrictions, *self.groups, *self.maintenance)
        if others or self.repairable:
            raise refusal(time, str(others[0]) if others else "repair")
        top, laws = without_constant_times(written_out(structure).top, self.law_of, time)
        return System(Structure(top), laws, walk(top))

    def validate(self) -> None:
        """Refuse maintenance that cannot be meant, and what has no meaning under repair."""
        if not self.repairable:
            return
        events = (term for term in self.terms if isinstance(term, sp.Symbol))
        self.components.validate({without_mode(name_of(event))[0] for event in events})
        refuse_lasting_flags(self.structure, self.laws, self.components.is_restored)
        spoken_of = [term.event for term in self.terms if isinstance(term, Mode)]
        gates = (term for term in self.terms if isinstance(term, Term))
        spoken_of += walk(*(gate for gate in gates if gate.kind in (Kind.WSP, Kind.STRICT_WSP)))
        names = (without_mode(name_of(term))[0] for term in spoken_of if term.is_Symbol)
        if any(map(self.components.is_restored, names)):
            raise one_failure_only()

    @property
    def is_static(self) -> bool:
        """Whether the order of failures cannot matter."""
        return not (self.structure.restrictions or self.loads or self.has(*set(Kind) - STATIC))

    @cached_property
    def repairable(self) -> bool:
        """Whether anything is ever restored, or a chain drives events that it may restore."""
        is_kept_up = bool(self.maintenance or self.drivers)
        return is_kept_up or any(law._is_restored for law in self.laws.values())

    @property
    def has_constant_times(self) -> bool:
        return any(map(is_constant_time, self.terms))

    @property
    def has_negation(self) -> bool:
        return self.has(Kind.NOT, Kind.XOR)

    @cached_property
    def components(self) -> Components:
        copied = self._copied if Copies in self._types else set()
        driven = [list(map(name_of, chain.inputs)) for chain in self.drivers]
        components = Components(self.law_of, self.maintenance, self.causes, copied, driven)
        return components.with_final(self.final)

    @cached_property
    def causes(self) -> dict[str, tuple[str, ...]]:
        """The members that each event of a common cause fails."""
        causes = (cause for group in _listed_causes(self.groups) for cause in causes_of(group))
        return {cause.event.name: tuple(map(name_of, cause.members)) for cause in causes}

    def with_laws(self, laws: Mapping[str, Law], final: Collection[str] = ()) -> System:
        unknown = {name: law for name, law in self._given.items() if name not in self.laws}
        laws = {**unknown, **laws}
        return System(self.structure, laws, self.terms, self.groups, self.maintenance, final=final)

    def only(self, names: Collection[str]) -> System:
        """The system in which no other events can fail."""
        parts = self._given, self.terms, self.groups, self.maintenance
        return System(self.structure, *parts, among=names)

    def with_structure(self, structure: Structure, among: Collection[str] | None = None) -> System:
        """The same events, with their laws, groups and maintenance, under other gates."""
        terms = walk(*structure.roots, *members(self.groups))
        return System(structure, self._given, terms, self.groups, self.maintenance, among=among)

    def substituted(self, rule: dict[sp.Symbol, sp.Expr]) -> System:
        if not rule:
            return self
        structure = self.structure.replaced(rule)
        changed = {law: law.subs(rule) for law in set(self._given.values())}
        laws = {name: changed[law] for name, law in self._given.items()}
        maintenance = tuple(item._replaced(rule) for item in self.maintenance)
        groups = replaced_groups((x for x in self.groups if x.counted is None), rule)
        counted = replaced_groups((x for x in self.groups if x.counted is not None), rule)
        if counted:
            listed = with_members_listed(structure, counted)
            laws, maintenance = passed_to_copies(structure, listed, laws, maintenance)
            structure, laws = _with_groups(listed, laws, counted)
        groups += counted
        terms = walk(*structure.roots, *members(groups))
        system = System(structure, laws, terms, groups, maintenance)
        system = system._with_coverage(listed_coverages(counted))
        if system.has_constant_times:  # which may have waited for a number of copies
            with suppress(ModelError):
                return system._without_constant_times()
        return system

    def with_counts(self, bind: Callable[[sp.Expr], Floats]) -> System:
        """The system with numbers for its symbolic counts, so that copies can be written out."""
        symbols = {symbol for count in self.counts for symbol in count.free_symbols}
        return self.substituted({symbol: exact(bind(symbol), str(symbol)) for symbol in symbols})

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols in laws, probabilities, counts, groups and maintenance, sorted by name."""
        parts: list[Any] = [*set(self._given.values()), *self.probabilities, *self.counts]
        parts += [*self.groups, *self.maintenance]
        return tuple(sorted({s for part in parts for s in part.free_symbols}, key=str))

    @property
    def probabilities(self) -> list[sp.Expr]:
        return [item.probability for item in self.structure.dependencies if isinstance(item, Pdep)]

    @property
    def counts(self) -> set[sp.Expr]:
        if not self.has(Kind.COPIES, Kind.VOTE, Kind.KOFN):
            return set()
        return {count for node in self.terms if isinstance(node, Term) for count in node.counts}

    def has(self, *kinds: Kind) -> bool:
        """Whether an operator of one of these kinds appears."""
        return any(issubclass(kind, Term) and kind.kind in kinds for kind in self._types)

    def law_of(self, label: Any) -> Law | None:
        """The law of an event of the graph. A copy has its own, or else its original's."""
        law = self._given_for(label)
        return None if isinstance(law, Unknown) else law

    def _given_for(self, label: Any) -> Law | None:
        if isinstance(label, Coin):
            return Fixed(label.probability)
        if not isinstance(label, str):
            return None
        if label in self._given or Copies not in self._types:
            return self._given.get(label)
        event, mode = without_mode(label)
        names = [name for name, _ in original_names(event)]
        if self._copied.isdisjoint(names):
            return None
        for name in [event, *names]:  # the nearest that has any law
            if name in self._given or f"{name}.active" in self._given:
                return self._given.get(name + mode)
        return None

    def load_of(self, graph: g.Graph, node: int) -> tuple[sp.Expr, ...]:
        """The factors of the load that an event of the graph shares, if it shares one."""
        if not self.loads or not graph.inputs[node] or graph.ops[graph.inputs[node][0]] != g.LOAD:
            return ()
        name = graph.labels[node]
        groups = (group for group in self.loads if name in map(name_of, group.inputs))
        return next((group.factors for group in groups), ())

    @cached_property
    def _copied(self) -> set[str]:
        return copied_names(self.structure)

    # From the structure to the flat graph

    def wired(self, structure: Structure, *, outermost: bool = True) -> Wiring:
        for group in (group for group in self.groups if group.counted is not None):
            raise self.needs_count(group)
        return wire(structure, members(self.loads) if outermost else (), self.among)

    def couplings(
        self, wiring: Wiring, *, apart: bool = False, to_first_outage: bool = False
    ) -> Couplings:
        components = self.components
        if to_first_outage:
            components = until_first_outage(wiring, components)
        loads = [load for load in self.loads if load.inputs[0] in wiring.nodes]
        return Couplings(wiring, components, loads, apart or self.among is not None)

    def flattened(
        self,
        wiring: Wiring,
        partition: Partition | None = None,
        *,
        watched: bool = False,
        all_may_tie: bool = False,
    ) -> Flat:
        """The failure times of a wiring, but for what its `partition` finds to be restored."""
        placing = None if partition is None else Placing(partition)
        restored = () if placing is None else placing.restored
        may_tie = None if all_may_tie else self.may_tie
        lowered = lifetimes_of(wiring, may_tie=may_tie, watched=watched, restored=restored)
        graph = lowered.graph
        if g.CONSTANT in graph.ops[2:]:
            self._without_constant_times()  # which says what stands in the way
            raise refusal(graph.labels[graph.ops.index(g.CONSTANT, 2)], "these gates")
        two_modes = Mode in self._types or self.has(Kind.WSP, Kind.STRICT_WSP)
        pairs = join_modes(lowered, self.law_of) if two_modes else {}
        loads = [load for load in self.loads if load.inputs[0] in wiring.nodes]
        share_loads(graph, wiring, loads, restored)
        if self._has_mode_laws:
            split_modes(graph, self.law_of, restored)
        if watched:
            release_spares(graph, wiring, self.law_of, restored)
        if placing is None:
            return Flat(lowered, pairs, {})
        lowered.top = placing.place(graph, self.catalogue)
        return Flat(lowered, pairs, placing.coupled)

    @cached_property
    def flat(self) -> Flat:
        """The failure times, as if nothing were restored. Independent copies are one event."""
        return self.flattened(self.wired(self._with_independent_copies(self.structure, 0)))

    def _with_independent_copies(self, structure: Structure, depth: int) -> Structure:
        if Copies not in self._types:
            return structure
        if self.among is not None:
            return written_out(structure)
        symbols = (s for s in self.terms if isinstance(s, sp.Symbol))
        own = {name_of(s.event if isinstance(s, Mode) else s) for s in symbols}
        maintained = (name_of(event) for item in self.maintenance for event in item.events)
        named = {without_mode(name)[0] for name in (*self._given, *maintained, *self.final)}
        return independent_copies(structure, () if depth else named - own)

    def _flat(self, structure: Structure, depth: int, to_first_outage: bool) -> Flat:
        if not (self.repairable or depth):
            return self.flat
        while True:
            structure = self._with_independent_copies(structure, depth)
            wiring = self.wired(structure, outermost=not depth)
            if not self.repairable:
                return self.flattened(wiring)
            couplings = self.couplings(wiring, to_first_outage=to_first_outage)
            if to_first_outage:
                partition = by_first_outage(couplings)
            else:
                partition = by_state(couplings, couplings.graph.copy(), wiring.top)
            if not (copies := partition.copies):
                return self.flattened(wiring, partition)
            structure = one_by_one(structure, copies)

    @cached_property
    def _has_mode_laws(self) -> bool:
        return any(name.endswith(".active") for name in self.laws)

    def may_tie(self, label: Any) -> bool:
        if not isinstance(label, str):
            return True
        modes = (".active", ".dormant") if self._has_mode_laws else ()
        return any(isinstance(self.law_of(label + mode), Fixed) for mode in ("", *modes))

    # From the flat graph to the modules

    @property
    def modules(self) -> Modules:
        """Those of whether the top is down at a time."""
        return self._modules(self.structure.top, 0, False)

    @cached_property
    def first_outage(self) -> Modules:
        """Those of whether the top has been down by a time: the same, if nothing is restored."""
        if not self.repairable:
            return self.modules
        for name in (name for name, law in self.laws.items() if not law._is_lifetime):
            raise ModelError(
                f"the law of {name} tells how likely it is to be down, but not when it first goes "
                "down, so the first outage is unknown; ask for the unavailability"
            )
        return self._counted._modules(self._counted.structure.top, 0, True)

    @cached_property
    def _counted(self) -> System:
        counted = as_counted(self.structure, self.laws, self.groups, self.maintenance)
        if counted is None:
            return self
        top, laws, groups, maintenance = counted
        return System(Structure(top), laws, walk(top), groups, maintenance)

    def whole(self, *, absorbing: bool) -> Cluster:
        """All that the top depends on as one cluster; if `absorbing`, until its first outage."""
        system = self._counted if absorbing else self
        wiring = system.wired(written_out(system.structure))
        couplings = system.couplings(wiring, to_first_outage=absorbing)
        return Cluster.below(couplings, couplings.graph, [wiring.top], absorbing)

    def _modules(self, top: sp.Expr, depth: int, to_first_outage: bool) -> Modules:
        """Of the system's top, or of the body of copies that lies `depth` levels down."""
        key = top, depth, to_first_outage
        if key not in self._decomposed:
            flat = self._flat(Structure(top) if depth else self.structure, depth, to_first_outage)
            pooled = with_counted_pools(flat.lowered)
            graph, node = reduced(pooled, flat.lowered.top, self._given_for)
            self._decomposed[key] = self.decomposed(graph, node, flat.pairs, depth, to_first_outage)
        return self._decomposed[key]

    def decomposed(
        self,
        graph: g.Graph,
        top: int,
        pairs: Mapping[str, tuple[str, str]],
        depth: int = 0,
        to_first_outage: bool = False,
    ) -> Modules:
        """The modules of a reduced graph that lies within `depth` levels of copies."""
        make = self.catalogue.part

        def part_of(node: int) -> Part:
            label, guards = graph.labels[node], graph.inputs[node]
            if isinstance(label, Solved):
                return label.part
            if isinstance(label, Group):
                body = self._modules(label.copies.body, depth + 1, to_first_outage).root
                return make(Replicas, label.k, label.copies.count, body, depth)
            law, load = self.law_of(label), self.load_of(graph, node)
            if law is not None:
                law = self._lifetime(law)
                return make(Leaf, law, load) if load else make(Leaf, law)
            waker = graph.labels[guards[0]] if guards else None
            waker = waker if isinstance(waker, str) and graph.ops[guards[0]] == g.EVENT else ""
            dormancy = given.dormancy if (given := self._given_for(label)) else None
            return make(Generic, label, depth, pairs.get(label), waker, load, dormancy)

        return decompose(graph, top, part_of, self.catalogue)

    def _lifetime(self, law: Law) -> Law:
        """The law of an event that fails once, in the form that equal lifetimes share."""
        if law.repair is None and not law._comes_up:
            return law._simplest()
        if law not in self._lifetimes:
            self._lifetimes[law] = law._first_failure()._simplest()
        return self._lifetimes[law]

    def _describe(self, part: Part) -> str:
        for modules in self._decomposed.values():
            for node in (node for node, other in modules.parts.items() if other is part):
                graph = modules.graph
                labels = [graph.labels[n] for n in sorted(g.below(graph.inputs, [node]))]
                labels = [label.name if isinstance(label, Solved) else label for label in labels]
                names = [label for label in labels if isinstance(label, str)]
                return f"the module of the {len(names):,} events {listed(names)}"
        return "a module"

    def require_laws(self, labels: Iterable[Any]) -> None:
        """Refuse to give numbers if one of these events has no law."""
        names = [x for x in labels if isinstance(x, str) and self.law_of(x) is None]
        if names:
            raise ModelError(
                f"no law is given for {', '.join(names[:8]) + ', ...' * (len(names) > 8)}; "
                "give laws in Model or in a table (--data), or ask for a formula"
            )

    def require_lifetime(self, measure: str) -> None:
        if self.has_negation and not self.repairable:
            raise ModelError(
                "a tree with negation has a probability at a time but no lifetime, and so no "
                f"{measure}; ask for its unreliability"
            )
        for name in (name for name, law in self.laws.items() if not law._is_lifetime):
            raise ModelError(
                f"the probability of {name} does not rise with time, so the system has no "
                f"lifetime, and no {measure}; ask for its unreliability"
            )


def _listed_causes(groups: Iterable[EventGroup]) -> list[CommonCause]:
    """That of a symbolic number of copies waits for their number, or for a formula."""
    return [x for x in groups if isinstance(x, CommonCause) and x.counted is None]


def _with_groups(
    structure: Structure, laws: dict[str, Law], groups: Sequence[EventGroup]
) -> tuple[Structure, dict[str, Law]]:
    check_members(groups, structure, laws)
    for chain in (group for group in groups if isinstance(group, DrivenEvents)):
        laws = laws | {name_of(event): chain.law_of(event) for event in chain.inputs}
    common = _listed_causes(groups)
    return with_common_causes(structure, laws, common) if common else (structure, laws)
