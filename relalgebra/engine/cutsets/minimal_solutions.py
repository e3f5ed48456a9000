"""Minimal sets of static logic, module by module.

All events start out at rest: working for cut sets, failed for path sets. Each module is then in
some state, and has minimal solutions: the least sets of events whose change reverses that state.
Under a negation a module may start out failed, so its state is carried along with its solutions.

Modules share no event, so putting a module's solutions in place of its variable keeps a family
minimal. A general module costs one operation on zero-suppressed diagrams for each node of its
decision diagram.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import MAX_WRITTEN_OUT, independent_copies
from relalgebra.algebra.semantics.lowering import Group, Lowered, lower
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.terms import walk
from relalgebra.engine.bdd.diagram import MAX_NODES, Diagram, TooManyNodes, build
from relalgebra.engine.bdd.managers import Function, Report, guarded, new_manager, node_table
from relalgebra.engine.cutsets.families import EMPTY, NOTHING, Families
from relalgebra.engine.modular.circuit import Circuit
from relalgebra.engine.modular.modules import Catalogue, Modules, decompose
from relalgebra.engine.modular.parts import Gate, GeneralModule, Generic, Part
from relalgebra.engine.modular.preprocessing import reduced
from relalgebra.errors import LimitError, ModelError

_CAPACITIES = (1 << 12, 1 << 18, 1 << 22, MAX_NODES)

Rows = list[tuple[int, int, int]]  # a variable, and the rows with and without it, after two ends


class Solutions(NamedTuple):
    failed: bool
    family: int


def plain_modules(graph: g.Graph, top: int) -> Modules:
    """The modules of a reduced graph whose events are all alike."""
    catalogue = Catalogue()
    event = catalogue.part(Generic, "", 0, None, "")
    return decompose(graph, top, lambda node: event, catalogue)


class MinimalSolutions:
    """Builds the solutions of static modules in `families`, from all events `failed` or none."""

    def __init__(self, families: Families, *, failed: bool, most_nodes: int = MAX_NODES) -> None:
        self.families, self.failed, self.most_nodes = families, failed, most_nodes
        self._bodies: dict[sp.Expr, Solutions] = {}
        self._solved: dict[tuple[Circuit, tuple[bool, ...]], tuple[bool, Rows, int]] = {}

    def of_structure(self, structure: Structure) -> Solutions:
        """Of a structure with static gates only. Copies are not written out."""
        lowered: dict[Structure, Lowered] = {}

        def bodies(outer: Structure) -> list[Structure]:
            flat = lowered[outer] = lower(independent_copies(outer))
            groups = (label for label in flat.graph.labels if isinstance(label, Group))
            return [Structure(group.copies.body) for group in groups]

        for inner in walk(structure, below=bodies):
            self._bodies[inner.top] = self.of_graph(lowered[inner].graph, lowered[inner].top)
        return self._bodies[structure.top]

    def of_graph(self, graph: g.Graph, top: int) -> Solutions:
        graph, top = reduced(graph, top, lambda label: None)
        if top <= g.NEVER:
            return Solutions(top == g.ALWAYS, NOTHING)
        modules = plain_modules(graph, top)
        found: dict[int, Solutions] = {}
        for node in modules.parts:
            found[node] = self.of_module(modules, node, found.__getitem__)
        return found[top]

    def of_module(
        self, modules: Modules, node: int, solutions_of: Callable[[int], Solutions]
    ) -> Solutions:
        part, members = modules.parts[node], modules.members.get(node, ())
        if isinstance(part, Gate):
            return self._threshold(part.k, [solutions_of(member) for member in members])
        if isinstance(part, GeneralModule):
            return self._general_module(part, [solutions_of(member) for member in members])
        label = modules.graph.labels[node]
        if isinstance(label, Group):
            return self._group(label)
        return Solutions(self.failed, self.families.event(label))

    def _threshold(self, k: int, inputs: Sequence[Solutions]) -> Solutions:
        down = sum(each.failed for each in inputs)
        failed = down >= k
        helpful = [each.family for each in inputs if each.failed == failed]
        return Solutions(
            failed, self.families.choose(down - k + 1 if failed else k - down, helpful)
        )

    def _group(self, group: Group) -> Solutions:
        k, n = group.k, group.copies.count
        if not (k.is_Integer and n.is_Integer):
            raise ModelError(f"to count sets of {k} out of {n} copies, put in numbers with subs")
        if n > MAX_WRITTEN_OUT:
            raise LimitError(f"sets are found among at most {MAX_WRITTEN_OUT:,} copies, not {n}")
        failed, body = self._bodies[group.copies.body]
        copies = [Solutions(failed, self.families.copy(body, index + 1)) for index in range(n)]
        return self._threshold(k.p, copies)

    def _general_module(self, module: GeneralModule, inputs: Sequence[Solutions]) -> Solutions:
        key = (module.circuit, tuple(each.failed for each in inputs))
        if key not in self._solved:
            self._solved[key] = _solved(*key, module.inputs[0], self.most_nodes)
        failed, rows, root = self._solved[key]
        families, made = self.families, [NOTHING, EMPTY]
        for variable, having, lacking in rows:
            joined = families.join(inputs[variable].family, made[having])
            made.append(families.union(joined, made[lacking]))
        return Solutions(failed, made[root])


def _solved(
    circuit: Circuit, rest: Sequence[bool], any_part: Part, most_nodes: int
) -> tuple[bool, Rows, int]:
    """A circuit's state at rest, and a zero-suppressed diagram of its minimal solutions."""
    place = {node: index for index, node in enumerate(circuit.events)}
    sources = dict.fromkeys(place, any_part)
    try:
        diagram = build(circuit.graph(), circuit.outputs[0], sources, most_nodes)
    except TooManyNodes:
        raise _too_large(circuit) from None
    variables = [place[level.origin] for level in reversed(diagram.levels)]  # type: ignore[index]
    node = diagram.root
    for level, variable in zip(reversed(diagram.levels), variables, strict=True):
        for children in level.children[level.nodes == node]:
            node = int(children[int(rest[variable])])
    monotone = g.NOT not in circuit.ops and len(set(rest)) == 1
    at_rest = [rest[variable] for variable in variables]

    def work(report: Report) -> tuple[bool, Rows, int]:
        from oxidd.util import DDMemoryError

        least = min(4 * (diagram.size + len(variables)), MAX_NODES)
        for capacity in (capacity for capacity in _CAPACITIES if capacity >= least):
            with suppress(DDMemoryError):
                sets = _minimal(diagram, at_rest, 1 - node, monotone, capacity, report)
                table, root = node_table(sets, sets.manager.empty(), sets.manager.base())
                rows = [
                    (variables[at], having, lacking) for at, lacking, having in table[2:].tolist()
                ]
                return bool(node), rows, root
        raise _too_large(circuit)

    return guarded("finding minimal sets", len(variables), work)


def _too_large(circuit: Circuit) -> LimitError:
    return LimitError(
        f"{len(circuit.events):,} events or subtrees are so interlinked that their minimal sets "
        f"need a decision diagram of more than {MAX_NODES:,} nodes; ask about a gate further down"
    )


def _minimal(
    diagram: Diagram, rest: list[bool], goal: int, monotone: bool, capacity: int, report: Report
) -> Function:
    """Rauzy's method: a minimal set has the top variable only if it does not do without."""
    manager = new_manager(capacity, "ZBDD")
    manager.add_vars(len(rest))
    sets = {goal: manager.base(), 1 - goal: manager.empty()}
    # In monotone logic, a minimal set with the variable can only repeat one without it.
    supersets = sets if monotone else {goal: manager.true(), 1 - goal: manager.false()}
    for depth, level in zip(reversed(range(len(rest))), diagram.levels, strict=True):
        report(f"{len(sets):,} of {diagram.size:,} nodes")
        single, variable = manager.singleton(depth), None if monotone else manager.var(depth)
        children = level.children[:, ::-1] if rest[depth] else level.children
        for node, (lacking, having) in zip(level.nodes.tolist(), children.tolist(), strict=True):
            sets[node] = single.make_node(sets[having] - supersets[lacking], sets[lacking])
            if variable is not None:
                supersets[node] = variable & supersets[having] | supersets[lacking]
    return sets[diagram.root]
