"""The minimal cut sets of one module over its own inputs, and the module cut down to one set."""

from __future__ import annotations

from collections.abc import Sequence

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.cutsets.families import EMPTY, EVENT, NOTHING, UNION, Families
from relalgebra.engine.cutsets.minimal_solutions import MinimalSolutions
from relalgebra.engine.cutsets.static_cover import static_reading
from relalgebra.engine.modular.modules import Catalogue, decompose
from relalgebra.engine.modular.parts import GeneralModule, Leaf, Part
from relalgebra.engine.modular.preprocessing import reduced
from relalgebra.engine.statespace.automaton import ASLEEP
from relalgebra.engine.symbolic.shapes.series import ONE, Arithmetic, Series
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Law

MAX_DYNAMIC_SETS = 3_000
MAX_DIAGRAM_ROWS = 100_000
MAX_SYMBOLIC_ROWS = 20_000
_MAX_DYNAMIC_WORK = 1_000_000  # sets times gates


def too_many(reason: str) -> LimitError:
    return LimitError(
        f"the rare-event formula is too large: {reason}; model.numeric().cut_sets(t, limit=100) "
        "and `relalgebra cutsets` give the cut sets that matter most"
    )


def _graph(module: GeneralModule) -> tuple[g.Graph, dict[str, Part]]:
    """The module's graph, with each event named by its node, and the part of each name."""
    circuit = module.circuit
    graph = circuit.graph()
    graph.turns = {node: graph.labels[node] for node, op in enumerate(graph.ops) if op == g.HOLD}
    for node in circuit.events:
        graph.labels[node] = str(node)
    return graph, {str(node): module.inputs[circuit.labels[node]] for node in circuit.events}


def is_dynamic(module: GeneralModule) -> bool:
    return module.waits or module.compares or g.HOLD in module.circuit.ops


def only_exclusions(module: GeneralModule) -> bool:
    """Whether the module is static but for mutexes, so that no further failure makes a set work."""
    circuit = module.circuit
    guards = [circuit.inputs[node] for node in circuit.events if circuit.inputs[node]]
    barred = all(end == g.NEVER for own in guards for _, end in g.windows(own))
    awake = all(own[0] == g.ALWAYS for own in guards)
    return barred and awake and not module.compares and g.HOLD not in circuit.ops


def _relax(graph: g.Graph) -> None:
    """Make each node fail as soon as all has failed that it needs, in whatever order."""
    for node, (op, inputs) in enumerate(zip(graph.ops[:], graph.inputs[:], strict=True)):
        if op in g.COMPARISONS:
            needed = inputs[: 1 if op in (g.LT, g.LE) else 2]
        elif op in (g.EVENT, g.HOLD) and inputs:
            own = inputs[0] if op == g.HOLD else graph.fresh(g.EVENT, (), graph.labels[node])
            needed = (own, *(end for start, end in g.windows(inputs) if start == g.ALWAYS))
        else:
            continue
        graph.ops[node], graph.inputs[node], graph.labels[node] = g.MAX, needed, None


class CutSets:
    """An input that has failed at `rest` counts when it works, and a cold spare must be woken.

    Unless `exact`, they are the sets that hold all that a failure needs, which is quick to find.
    Every cut set holds one of them, so if each can fail the module, they are the minimal ones.
    """

    def __init__(self, module: GeneralModule, rest: Sequence[bool], exact: bool = False) -> None:
        self.circuit = circuit = module.circuit
        graph, parts = _graph(module)
        if is_dynamic(module) and (module.negated or any(rest)):
            raise ModelError(
                "a rare-event formula sums over cut sets, which are not defined where negation and "
                "the order of failures both matter; ask for the exact formula"
            )
        for node in (node for node in circuit.events if graph.inputs[node]):
            wake, *windows = graph.inputs[node]
            if parts[str(node)].accelerations[ASLEEP] == 0 and wake != g.ALWAYS:
                graph.inputs[node] = (g.ALWAYS, g.ALWAYS, wake, *windows)
        for node in (node for node in circuit.events if rest[circuit.labels[node]]):
            graph.ops[node], graph.inputs[node] = g.NOT, (graph.fresh(g.EVENT, (), str(node)),)
        top = circuit.outputs[0]
        if exact:
            graph, top = static_reading(graph, top, None)
        else:
            _relax(graph)
        self.families = Families(ordered=False)
        self.failed, self.family = MinimalSolutions(self.families, failed=False).of_graph(
            graph, top
        )

    def listed(self) -> list[frozenset[int]]:
        """Each set as nodes of the module's circuit."""
        families, family = self.families, self.family
        count = families.total(family)
        limit = min(MAX_DYNAMIC_SETS, _MAX_DYNAMIC_WORK // len(self.circuit.ops))
        if count > limit:
            raise too_many(
                f"{count:,} cut sets lie under dynamic gates that share events, and the limit for "
                f"so many gates is {limit:,}"
            )
        orders = families.by_order(family, len(self.circuit.events))
        return [frozenset(map(int, own)) for n in orders for own in families.members(family, n)]

    def summed(self, inputs: Sequence[Series], arithmetic: Arithmetic) -> Series:
        """The sum over the sets of the product of their `inputs`, without listing them."""
        rows, sums = self.families.rows, {NOTHING: Series(), EMPTY: ONE}
        order = depth_first(
            [self.family], lambda row: () if row in sums or rows[row][0] == EVENT else rows[row][1:]
        )
        limit = MAX_DIAGRAM_ROWS if arithmetic.has_few_factors(*inputs) else MAX_SYMBOLIC_ROWS
        if len(order) > limit:
            raise too_many(f"its cut sets need more than {limit:,} operations")
        for row in (row for row in order if row not in sums):
            op, a, b = rows[row]
            if op == EVENT:
                sums[row] = inputs[self.circuit.labels[int(a)]]
            else:
                combine = arithmetic.sum if op == UNION else arithmetic.product
                sums[row] = combine([sums[a], sums[b]])
        return sums[self.family]


def only(
    module: GeneralModule, events: frozenset[int], catalogue: Catalogue
) -> tuple[Part, set[Part]]:
    """The module if only these events can fail, and the parts that this makes above them."""
    graph, parts = _graph(module)
    for node in set(module.circuit.events) - events:
        graph.ops[node], graph.inputs[node] = g.MIN, (g.NEVER,)

    def law_of(name: str) -> Law | None:
        part = parts[name]
        return part.law if isinstance(part, Leaf) else None

    graph, top = reduced(graph, module.circuit.outputs[0], law_of)
    modules = decompose(graph, top, lambda node: parts[graph.labels[node]], catalogue)
    return modules.root, {modules.parts[node] for node in modules.members}
