"""The term for a network's connectivity, by eliminating its nodes as Gauss would.

Removing v joins each u -> v -> w by an arc that works while both arcs and v do. The invariant: the
arc u -> w works exactly while some working path leads from u to w through eliminated nodes alone.
Sub-terms are shared, so no path is ever listed, and a node with d neighbours costs d² gates.

Any order is right, but the order decides how large the term and its decision diagram get. Series
and parallel parts go first, which writes each of their blocks once. A mesh is then left to
`frontier.py`, and in any other graph the node that adds the fewest arcs goes next.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from heapq import heapify, heappop, heappush

import sympy as sp

from relalgebra.algebra.connectivity.frontier import Frontier
from relalgebra.algebra.connectivity.logic import WORKS, Logic
from relalgebra.algebra.connectivity.sweeps import sweep_order
from relalgebra.algebra.symbols import ALWAYS

MAX_GATES = 2_000_000

Arc = tuple[int, int, sp.Expr]  # from, to, and the block on the way; NEVER if there is none


def two_terminal(
    blocks: Sequence[sp.Expr],
    arcs: Sequence[Arc],
    source: int,
    sink: int,
    *,
    directed: bool = False,
    sweep: bool = False,
    most_gates: int = MAX_GATES,
) -> sp.Expr:
    """Works while `source`, `sink` and some path between them do. Node i is `blocks[i]`."""
    useful = _between(arcs, source, sink, directed)
    if not useful:
        return ALWAYS
    arcs = [arc for arc in arcs if arc[0] in useful and arc[1] in useful]
    if directed:
        arcs = [arc for arc in arcs if arc[0] != sink and arc[1] != source]
    net = _Net(Logic(most_gates), blocks, arcs, source, directed)
    net.reduce_series_parallel({source, sink})
    if sweep and (swept := net.swept(source, {source, sink})) is not None:
        return net.logic.term(swept)
    for node in net.cheapest_first({source, sink}):
        net.eliminate(node)
    logic = net.logic
    return logic.term(logic.series(net.block[source], net.into[sink][source], net.block[sink]))


def all_reached(
    blocks: Sequence[sp.Expr],
    links: Sequence[Arc],
    root: int,
    targets: Iterable[int],
    *,
    directed: bool = False,
    sweep: bool = False,
    most_gates: int = MAX_GATES,
) -> sp.Expr:
    """Works while every target works and has a path from `root`."""
    net, needed = _Net(Logic(most_gates), blocks, links, root, directed), {root, *targets}
    if not needed <= net.block.keys():
        return ALWAYS
    logic, steps = net.logic, []
    if sweep and (swept := net.swept(root, needed)) is not None:
        return logic.term(swept)
    for node in net.cheapest_first({root}):
        block, entries = net.block[node], net.into[node]
        if node in needed:
            net.block[node] = WORKS  # the result asks for it, so the paths through it need not
            if len(entries) == 1:
                needed.update(entries)
        steps.append((node, block, entries))
        net.eliminate(node)
    # A node is reached through the neighbours that it had when it went. Those that are needed
    # count as reached, since the result has a condition of their own.
    reached, conditions = {root: WORKS}, [net.block[root]]
    for node, block, entries in reversed(steps):
        ways = (logic.series(arc, reached[tail]) for tail, arc in entries.items())
        reached[node] = logic.series(logic.parallel(*ways), block)
        if node in needed:
            conditions.append(reached[node])
            reached[node] = WORKS
    return logic.term(logic.series(*reversed(conditions)))


def _between(arcs: Sequence[Arc], source: int, sink: int, directed: bool) -> set[int]:
    """The nodes that may lie on a path from source to sink; none if there is no path."""
    import networkx as nx

    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from([source, sink])
    graph.add_edges_from(arc[:2] for arc in arcs)
    if not nx.has_path(graph, source, sink):
        return set()
    if directed:
        graph.remove_edges_from([*graph.in_edges(source), *graph.out_edges(sink)])
        return nx.descendants(graph, source) & nx.ancestors(graph, sink) | {source, sink}
    graph.add_edge(source, sink)  # which closes every such path to a cycle
    return next(part for part in nx.biconnected_components(graph) if {source, sink} <= part)


class _Net:
    """What is left of the graph. `into[v][u]` and `out[u][v]` both hold the arc u -> v.

    Only the nodes that the root reaches take part, and `rank` is their breadth-first order.
    """

    def __init__(
        self,
        logic: Logic,
        blocks: Sequence[sp.Expr],
        arcs: Sequence[Arc],
        root: int,
        directed: bool,
    ) -> None:
        self.logic, self.directed = logic, directed
        self.out: list[dict[int, int]] = [{} for _ in blocks]
        self.into = [{} for _ in blocks] if directed else self.out
        for tail, head, block in arcs:
            self._join(tail, head, self.logic.number(block))
        order, self.rank = [root], {root: 0}
        for node in order:
            for head in self.out[node]:
                if self.rank.setdefault(head, len(order)) == len(order):
                    order.append(head)
        self.block = {node: self.logic.number(blocks[node]) for node in order}
        for node in order if directed else ():
            self.into[node] = {x: arc for x, arc in self.into[node].items() if x in self.block}

    def _join(self, tail: int, head: int, arc: int) -> None:
        if tail != head:
            old = self.out[tail].get(head, arc)
            self.out[tail][head] = self.into[head][tail] = self.logic.parallel(old, arc)

    def _remove(self, node: int) -> None:
        for tail in self.into[node]:
            del self.out[tail][node]
        for head in self.out[node] if self.directed else ():
            del self.into[head][node]
        del self.block[node]

    def eliminate(self, node: int) -> None:
        block, rank = self.block[node], self.rank
        self._remove(node)
        for tail, before in self.into[node].items():
            for head, after in self.out[node].items():
                if self.directed or rank[tail] < rank[head]:
                    self._join(tail, head, self.logic.series(before, block, after))

    def _is_in_series(self, node: int) -> bool:
        """Whether eliminating the node adds at most one arc."""
        ins, outs = len(self.into[node]), len(self.out[node])
        return ins * outs <= 1 if self.directed else ins <= 2

    def reduce_series_parallel(self, kept: set[int]) -> None:
        """Merge nodes in series, and twins, which have the same arcs and so are in parallel."""
        queue, waiting = deque(self.block), set(self.block)
        seen: dict[Hashable, int] = {}
        while queue:
            node = queue.popleft()
            waiting.remove(node)
            if node in kept or node not in self.block:
                continue
            if self.directed:
                self._absorb_lone_arcs(node)
            if self.directed and (before := self._lone_predecessor(node, kept)) is not None:
                self.block[before] = self.logic.series(self.block[before], self.block[node])
                self.block[node] = WORKS
                self.eliminate(node)
            elif self._is_in_series(node):
                self.eliminate(node)
            else:
                arcs = self._arcs(node)
                twin = seen.get(arcs, node)
                if twin == node or twin not in self.block or self._arcs(twin) != arcs:
                    seen[arcs] = node
                    continue
                self.block[twin] = self.logic.parallel(self.block[twin], self.block[node])
                self._remove(node)
                queue.extend({twin} - waiting)
                waiting.add(twin)
            touched = sorted({*self.into[node], *self.out[node]} - waiting)
            queue.extend(touched)
            waiting.update(touched)

    def _arcs(self, node: int) -> Hashable:
        return frozenset(self.into[node].items()), frozenset(self.out[node].items())

    def _absorb_lone_arcs(self, node: int) -> None:
        """A node's only way in, or out, is in series with it."""
        if len(self.into[node]) == 1:
            ((tail, arc),) = self.into[node].items()
            self.block[node] = self.logic.series(arc, self.block[node])
            self.into[node][tail] = self.out[tail][node] = WORKS
        if len(self.out[node]) == 1:
            ((head, arc),) = self.out[node].items()
            self.block[node] = self.logic.series(self.block[node], arc)
            self.out[node][head] = self.into[head][node] = WORKS

    def _lone_predecessor(self, node: int, kept: set[int]) -> int | None:
        """The node that is in series with this one: its only way in, and with no other way out."""
        if len(self.into[node]) != 1:
            return None
        (tail,) = self.into[node]
        return tail if len(self.out[tail]) == 1 and tail not in kept else None

    def swept(self, root: int, needed: set[int]) -> int | None:
        """The gate that works while the root reaches all `needed`, if this is a mesh.

        A one-way network is none.
        """
        if self.directed and not any(self.out[n].keys() & self.into[n] for n in self.block):
            return None
        # If all are needed, it is enough that none is cut off as it leaves the frontier.
        spanning = not self.directed and needed == self.block.keys()
        kept = set() if spanning else needed
        arcs = [arc for node in self.block for arc in self.out[node].values()]
        links_fail = 2 * arcs.count(WORKS) < len(arcs)
        neighbours = {node: {**self.out[node], **self.into[node]} for node in self.block}
        order = sweep_order(neighbours, kept, links_fail)
        if order is None:
            return None
        frontier = Frontier(self.logic, self.into, self.out, kept)
        conditions = [self.block[node] for node in sorted(needed)]
        for node in order:
            linked = frontier.take(node, WORKS if node in needed else self.block[node])
            conditions += linked if spanning else []
        conditions += [frontier.joined[root][node] for node in sorted(kept)]
        return self.logic.series(*conditions)

    def _priority(self, node: int) -> tuple[int, int, int]:
        """About how many arcs its elimination adds; then the nearest to the root."""
        return (len(self.into[node]) - 1) * len(self.out[node]), self.rank[node], node

    def cheapest_first(self, kept: set[int]) -> Iterable[int]:
        """The nodes in the order in which the caller is to eliminate them."""
        # An entry whose node has gained or lost arcs is stale, and a fresh one is in the heap too.
        heap = [self._priority(node) for node in self.block if node not in kept]
        heapify(heap)
        while heap:
            entry = heappop(heap)
            node = entry[-1]
            if node in self.block and entry == self._priority(node):
                yield node
                for other in {*self.into[node], *self.out[node]} - kept:
                    heappush(heap, self._priority(other))
