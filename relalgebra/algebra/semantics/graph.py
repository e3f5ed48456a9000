"""The flat graph that both algebras lower to: integer nodes and a few operators.

Where nothing is restored, a node's value is a failure time. Edges may form cycles, whose meaning is
causal: a node fails at the first instant at which its operator says so, given what has failed until
then. Where something is restored, a node is up or down.
"""

from __future__ import annotations

import operator
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from relalgebra._utils.traversal import depth_first

ALWAYS, NEVER = 0, 1  # the ids of the two constant nodes of every graph

# Operators, with their inputs and label. Plain integers, because inner loops test them.
CONSTANT = 0  # label: the time
EVENT = 1  # label: a name or a leaf of the engine. Inputs: none, or (wake, *windows)
MIN = 2
MAX = 3
VOTE = 4  # label: k; the k-th earliest input
NOT = 5
LT, LE, EQ, GE, GT = 6, 7, 8, 9, 10  # inputs (x, y): x if x compares so to y, else never
HOLD = 11  # inputs (x, *windows): the first time from x on that is in no window
LOAD = 12  # never fails. An event whose `wake` it is ages by how many of its inputs have failed
OUTPUT = 13  # inputs (event,); label i: the i-th output of the cluster that the event stands for

# Those of a `Wiring`, which lowering.py turns into the operators above.
SPARE = 14  # inputs (primary, *spares): down while it has nothing to run on
LINK = 15  # inputs (cause,): the failure that triggers hand to a dependent
COIN = 16  # inputs (trigger,); label a `Coin`: holds in those outages in which a Pdep acts
# The labels of a LOAD. Under ON_AND_OFF one failure wakes the event, and a second ends that.
SHARED, ON_AND_OFF = 0, 1

STATIC = (MIN, MAX, VOTE, NOT)
COMPARISONS = {LT: operator.lt, LE: operator.le, EQ: operator.eq, GE: operator.ge, GT: operator.gt}

Input = TypeVar("Input")  # a node, or its value
Edges = Sequence[Sequence[int]] | Mapping[int, Sequence[int]]  # the inputs of each node


def windows(inputs: Sequence[Input]) -> list[tuple[Input, Input]]:
    """The spans [start, end) in which an EVENT or HOLD with these inputs cannot fail.

    An event does not age in a window. Outside, it ages at its dormancy until `wake` has failed.
    """
    return list(zip(inputs[1::2], inputs[2::2], strict=True))


def open_windows(spans: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Without the windows that are empty whatever happens."""
    return [(start, end) for start, end in spans if start not in (end, NEVER) and end != ALWAYS]


class Graph:
    """Hash-consed nodes. The constructors fold constants and single inputs away."""

    def __init__(self) -> None:
        self.ops: list[int] = [CONSTANT, CONSTANT]
        self.inputs: list[tuple[int, ...]] = [(), ()]
        self.labels: list[Any] = [0, float("inf")]
        self.turns: dict[int, int] = {}  # who goes first, of those that could bar one another
        self._known: dict[tuple[Any, ...], int] = {}

    def __len__(self) -> int:
        return len(self.ops)

    def copy(self) -> Graph:
        """The same nodes, free to be changed in place."""
        graph = Graph()
        graph.ops, graph.inputs, graph.labels = [*self.ops], [*self.inputs], [*self.labels]
        graph.turns = self.turns
        return graph

    def branch(self) -> Graph:
        """A copy in which a constructor still finds the nodes that it has made so far."""
        graph = self.copy()
        graph._known = self._known.copy()
        return graph

    def rewrite(self, node: int, op: int, inputs: tuple[int, ...], label: Any = None) -> None:
        """Give a node another meaning, for all that reads it."""
        self.ops[node] = op
        self.inputs[node] = inputs
        self.labels[node] = label

    def alias(self, node: int, other: int) -> None:
        """Let a node be what another is."""
        self.rewrite(node, MIN, (other,))

    def fresh(self, op: int, inputs: tuple[int, ...] = (), label: Any = None) -> int:
        """A node equal to no other, whose inputs may be set later."""
        self.ops.append(op)
        self.inputs.append(inputs)
        self.labels.append(label)
        return len(self.ops) - 1

    def _shared(self, op: int, inputs: tuple[int, ...], label: Any = None) -> int:
        key = (op, label, *(sorted(inputs) if op in (MIN, MAX, VOTE, EQ) else inputs))
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = self.fresh(op, inputs, label)
        return node

    def constant(self, time: Any) -> int:
        if time == 0 or time == float("inf"):
            return ALWAYS if time == 0 else NEVER
        return self._shared(CONSTANT, (), time)

    def event(self, label: Any) -> int:
        return self._shared(EVENT, (), label)

    def min(self, inputs: Iterable[int]) -> int:
        return self._lattice(MIN, inputs, NEVER, ALWAYS)

    def max(self, inputs: Iterable[int]) -> int:
        return self._lattice(MAX, inputs, ALWAYS, NEVER)

    def _lattice(self, op: int, inputs: Iterable[int], neutral: int, absorbing: int) -> int:
        distinct = dict.fromkeys(inputs)
        if absorbing in distinct:
            return absorbing
        distinct.pop(neutral, None)
        if len(distinct) < 2:
            return next(iter(distinct), neutral)
        return self._shared(op, tuple(distinct))

    def vote(self, k: int, inputs: Sequence[int]) -> int:
        k -= inputs.count(ALWAYS)
        rest = tuple(node for node in inputs if node > NEVER)
        if k <= 0 or k > len(rest):
            return ALWAYS if k <= 0 else NEVER
        if k == 1 or k == len(rest):
            return self.min(rest) if k == 1 else self.max(rest)
        return self._shared(VOTE, rest, k)

    def negation(self, node: int) -> int:
        if node <= NEVER:
            return NEVER - node
        return self.inputs[node][0] if self.ops[node] == NOT else self._shared(NOT, (node,))

    def compare(self, op: int, x: int, y: int) -> int:
        if x == y:
            return NEVER if op in (LT, GT) else x
        if x == NEVER or (op, y) == (LT, ALWAYS) or (op, x) == (GT, ALWAYS):
            return NEVER
        if y == NEVER:
            return x if op in (LT, LE) else NEVER
        if (op, y) == (GE, ALWAYS) or (op, x) == (LE, ALWAYS):
            return x
        return self._shared(op, (x, y))

    def hold(self, node: int, spans: Sequence[tuple[int, int]]) -> int:
        spans = open_windows(spans)
        if node == NEVER or all(start == ALWAYS for start, _ in spans):
            return self.max([node, *(end for _, end in spans)])
        return self.fresh(HOLD, (node, *(edge for span in spans for edge in span)))

    def add(self, op: int, inputs: Sequence[int], label: Any = None) -> int:
        """A gate of any operator."""
        if op == MIN:
            return self.min(inputs)
        if op == MAX:
            return self.max(inputs)
        if op == VOTE:
            return self.vote(label, inputs)
        if op == NOT:
            return self.negation(inputs[0])
        if op == HOLD:
            return self.hold(inputs[0], windows(inputs))
        if op == LOAD:
            return self.fresh(LOAD, tuple(inputs), label)
        if op == OUTPUT:
            return self._shared(OUTPUT, tuple(inputs), label)
        return self.compare(op, *inputs)

    def is_cyclic(self, group: Sequence[int]) -> bool:
        """Whether a group from `in_order` is a cycle rather than one plain node."""
        return len(group) > 1 or group[0] in self.inputs[group[0]]


def in_order(inputs: Edges, roots: Iterable[int]) -> list[list[int]]:
    """The strongly connected groups of nodes below `roots`, inputs first (Tarjan; linear)."""
    done = len(inputs) + 1  # above every position, so that a finished node lowers nobody's
    lowest: dict[int, int] = {}
    open_nodes: list[int] = []
    groups: list[list[int]] = []
    stack: list[tuple[int, int, Iterator[int]]] = [(-1, -1, iter(roots))]
    lowest[-1] = -1
    while True:
        node, position, pending = stack[-1]
        for child in pending:
            low = lowest.get(child)
            if low is None:
                if inputs[child]:
                    lowest[child] = len(open_nodes)
                    stack.append((child, len(open_nodes), iter(inputs[child])))
                    open_nodes.append(child)
                    break
                lowest[child] = done
                groups.append([child])
            elif low < lowest[node]:
                lowest[node] = low
        else:
            stack.pop()
            if not stack:
                return groups
            if lowest[node] == position:
                group = open_nodes[position:][::-1]
                del open_nodes[position:]
                for member in group:
                    lowest[member] = done
                groups.append(group)
            elif lowest[node] < lowest[stack[-1][0]]:
                lowest[stack[-1][0]] = lowest[node]


def threshold(graph: Graph, node: int) -> int:
    """How many inputs of a MIN, MAX or VOTE must fail."""
    op = graph.ops[node]
    return 1 if op == MIN else len(graph.inputs[node]) if op == MAX else graph.labels[node]


def inputs_first(inputs: Edges, roots: Iterable[int]) -> list[int]:
    """The nodes below `roots`, depth first, each after its inputs unless it lies on a cycle."""
    return depth_first(roots, inputs.__getitem__)


def overlapping(inputs: Edges, roots: Iterable[int], closed: Container[int] = ()) -> dict[int, int]:
    """A number for each node below `roots`, the same for all roots that share a node.

    Constants are shared by none, and the search does not pass below a node in `closed`.
    """
    finder: dict[int, int] = {}
    leader: dict[int, int] = {}

    def lead(root: int) -> int:
        while leader[root] != root:
            leader[root] = root = leader[leader[root]]
        return root

    for root in roots:
        leader.setdefault(root, root)
        pending = [root]
        while pending:
            node = pending.pop()
            if node in finder:
                leader[lead(finder[node])] = lead(root)
            elif node > NEVER or node == root:
                finder[node] = root
                pending.extend(() if node in closed else (c for c in inputs[node] if c > NEVER))
    return {node: lead(root) for node, root in finder.items()}


def below(inputs: Edges, roots: Iterable[int]) -> set[int]:
    """The roots and every node they reach."""
    return set(inputs_first(inputs, roots))


def above(inputs: Sequence[Sequence[int]], nodes: Iterable[int]) -> set[int]:
    """The nodes and every node that reaches one of them."""
    readers: list[list[int]] = [[] for _ in inputs]
    for node, children in enumerate(inputs):
        for child in children:
            readers[child].append(node)
    return below(readers, nodes)


def instant_inputs(graph: Graph) -> list[tuple[int, ...]]:
    """The edges along which a failure spreads within one instant: all but an event's own."""
    return [() if op == EVENT else edges for op, edges in zip(graph.ops, graph.inputs, strict=True)]


def awaited_inputs(graph: Graph, node: int) -> tuple[int, ...]:
    """The inputs whose failure at an instant bears on whether the node fails at that instant."""
    op, inputs = graph.ops[node], graph.inputs[node]
    return inputs[2::2] if op == EVENT else inputs[:1] if op in (LE, GT) else inputs


def causal_order(graph: Graph, roots: Iterable[int]) -> list[list[int]]:
    """`in_order`, with the nodes of each cycle that can be held back last, in their turn."""
    groups = in_order(graph.inputs, roots)
    return [sorted(group, key=lambda node: graph.turns.get(node, -1)) for group in groups]


class Cycle(NamedTuple):
    """How failures spread through a group from `causal_order` within one instant.

    The `events` that are due fail together, and the gates follow, stage by stage. Then the first
    of the `held` that is due fails, and the gates are taken afresh; and so on until none is.
    """

    events: list[int]
    stages: list[list[int]]
    held: list[int]


def cycle_of(graph: Graph, group: Sequence[int]) -> Cycle:
    held = [node for node in group if node in graph.turns]
    events = [node for node in group if graph.ops[node] == EVENT and not graph.inputs[node][1:]]
    gates = set(group).difference(held, events)
    edges = {
        node: [child for child in awaited_inputs(graph, node) if child in gates] for node in gates
    }
    return Cycle(events, in_order(edges, sorted(gates)), held)
