"""A system in which every event can be asked about, alone or together with others and the top."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.symbols import name_of
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.circuit.partition import Partition, by_state
from relalgebra.engine.modular.modules import Modules
from relalgebra.engine.modular.preprocessing import reduced
from relalgebra.engine.modular.spare_pools import with_counted_pools
from relalgebra.engine.plan.placing import Solved
from relalgebra.engine.plan.system import System


class Watched:
    """`events` has the node in `graph` of each event that has one, and `coupled` of the others.

    Those lie in a cluster or depend on one, and have their nodes in the graph of the `couplings`.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.wiring = wiring = system.wired(written_out(system.structure))
        self.couplings = system.couplings(wiring, apart=True) if system.repairable else None
        self.partition: Partition | None = None
        if self.couplings is not None:
            self.partition = by_state(self.couplings, self.couplings.graph.copy(), wiring.top)
        self.flat = system.flattened(wiring, self.partition, watched=True)
        self.graph, self.top = with_counted_pools(self.flat.lowered), self.flat.lowered.top
        self.coupled = self.flat.coupled
        self.events: dict[str, int] = {}
        for node, (op, label) in enumerate(zip(self.graph.ops, self.graph.labels, strict=True)):
            name = label.name if isinstance(label, Solved) else label
            if op == g.EVENT and isinstance(name, str):
                self.events[name] = node
        # A spare with a law for each mode is two events, but can be asked about as one.
        self._own = {name_of(event): node for event, node in wiring.events.items()}

    @property
    def names(self) -> list[str]:
        return [*self.events, *self.coupled]

    def modules(self, graph: g.Graph, top: int, *, keep_events: bool = False) -> Modules:
        """Those of any node of `graph`, or of a copy of it with further gates."""
        graph, top = reduced(graph, top, self.system.law_of, keep_events=keep_events)
        return self.system.decomposed(graph, top, self.flat.pairs)

    def modules_where(
        self, is_down: Mapping[str, bool], top_is_down: bool | None = None
    ) -> Modules:
        """Of the condition that these events are down or up, and perhaps the top as well."""
        couplings = self.couplings
        if couplings is None or not any(map(self._is_coupled, is_down)):
            graph = self.graph.copy()
            nodes = {self.events.get(name) or self._own[name]: x for name, x in is_down.items()}
            return self.modules(graph, _condition(graph, nodes, self.top, top_is_down))
        graph = couplings.graph.copy()
        nodes = {couplings.events.get(name) or self._own[name]: x for name, x in is_down.items()}
        goal = _condition(graph, nodes, self.wiring.top, top_is_down)
        flat = self.system.flattened(self.wiring, by_state(couplings, graph, goal), watched=True)
        return self.modules(with_counted_pools(flat.lowered), flat.lowered.top)

    def _is_coupled(self, name: str) -> bool:
        return name in self.coupled or f"{name}.active" in self.coupled

    @cached_property
    def _ties(self) -> g.Graph:
        """The circuit with all that acts on each event."""
        return (self.couplings or self.system.couplings(self.wiring, apart=True)).graph

    def is_guarded(self, name: str) -> bool:
        """Whether other events bear on when this one is down."""
        return name not in self._own or bool(self._ties.inputs[self._own[name]])

    def dependent_groups(self) -> dict[str, int]:
        """A number for each event that depends on another or is depended on, the same for those."""
        guarded = [node for name, node in self._own.items() if self.is_guarded(name)]
        leader = g.overlapping(self._ties.inputs, guarded)
        return {without_mode(x)[0]: leader[node] for x, node in self._own.items() if node in leader}


def _condition(graph: g.Graph, is_down: dict[int, bool], top: int, top_is_down: bool | None) -> int:
    wanted = [*is_down.items(), *([] if top_is_down is None else [(top, top_is_down)])]
    return graph.max([node if down else graph.negation(node) for node, down in wanted])
