"""The size and the number of the smallest cuts, by local flows."""

from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from relalgebra._utils.progress import Progress
from relalgebra.errors import LimitError
from relalgebra.networks.datacenter.graphs.exposure import PERFECT, Exposure, expose_intact
from relalgebra.networks.datacenter.graphs.network import Failing, GraphOrFile, Network, kinds_of
from relalgebra.stored import storable

MAX_STEPS = 5_000_000
MAX_STEPS_PER_LINK = 200

Flow = dict[int, int]  # by arc; an arc's reverse is its number with the last bit flipped


@storable
class MinCuts(NamedTuple):
    r: int
    c: int


def min_cuts(graph: GraphOrFile, failing: Failing) -> MinCuts:
    """Count the smallest sets of failures that cut a server off.

    Servers are taken in turn. A maximum flow from each to the gateways and the servers before it
    stays local, and its residual graph gives the cuts.

    Parameters
    ----------
    graph : networkx.Graph or path of a GraphML file
    failing : "link", "switch" or "server", or a list of these

    Returns
    -------
    r, c
        It takes r failures, and c sets of r elements do it.

    Raises
    ------
    RelalgebraError
        If racks fail, or the search takes more than 5 million steps and 200 for each link.

    Examples
    --------
    >>> from relalgebra.networks.datacenter import dcell
    >>> min_cuts(dcell(4, 1), "link")
    MinCuts(r=2, c=30)
    """
    kinds = kinds_of(failing)
    cuts = smallest_cuts(expose_intact(Network(graph), kinds))
    return MinCuts(len(cuts[0]), len(cuts))


def smallest_cuts(exposure: Exposure) -> list[list[int]]:
    """Each as positions in `exposure.elements`."""
    if (exposure.node_rack != PERFECT).any():
        raise LimitError(
            "the search for cuts needs elements that fail one by one, which racks do not; use "
            "datacenter.simulate_mttf, or the cut sets of datacenter.accessible"
        )
    search = _Search(exposure)
    least = inf
    tight: list[tuple[int, Flow]] = []
    found: set[frozenset[int]] = set()
    with Progress("searching for cuts") as progress:
        for turn, terminal in enumerate(search.terminals):
            progress.show(f"server {turn:,} of {len(search.terminals):,}")
            size, flow = search.max_flow(terminal, least)
            if size < least:
                least, tight = size, []
            if size == least:
                tight.append((terminal, flow))
        for terminal, flow in tight:
            progress.show(f"{len(found):,} found")
            found.update(search.cuts(terminal, flow))
    return sorted(map(sorted, found))


class _Search:
    """A flow network with one unit arc for each element; a node that can fail is split in two."""

    def __init__(self, exposure: Exposure) -> None:
        node_element = exposure.node_element.tolist()
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in node_element]
        self.tail: list[int] = []
        self.element: list[int] = []
        self.capacity: list[float] = []
        exit_of = list(range(len(node_element)))
        for node, element in enumerate(node_element):
            if element != PERFECT:
                exit_of[node] = len(self.leaving)
                self.leaving.append([])
                self._add_arc(node, exit_of[node], element)
        columns = exposure.heads, exposure.tails, exposure.link_element
        for one, other, element in zip(*(column.tolist() for column in columns), strict=True):
            self._add_arc(exit_of[one], other, element)
            self._add_arc(exit_of[other], one, element)
        self.budget = self.steps_left = MAX_STEPS + MAX_STEPS_PER_LINK * len(exposure.heads)

        self.order = self._outwards(exposure.root)
        self.rank = {node: rank for rank, node in enumerate(self.order)}
        self.terminals = sorted(exposure.terminals.tolist(), key=self.rank.__getitem__)
        self.turn = [inf] * len(self.leaving)  # a flow ends at any node whose turn came earlier
        for turn, node in enumerate([exposure.root, *self.terminals]):
            self.turn[node] = turn

    def _add_arc(self, tail: int, head: int, element: int) -> None:
        arc = len(self.tail)
        self.leaving[tail].append((arc, head))
        self.leaving[head].append((arc + 1, tail))
        self.tail += [tail, head]
        self.element += [element, PERFECT]
        self.capacity += [inf if element == PERFECT else 1, 0]

    def _outwards(self, root: int) -> list[int]:
        order, seen = [root], {root}
        for node in order:
            for _, head in self.leaving[node]:
                if head not in seen:
                    seen.add(head)
                    order.append(head)
        return order

    def _spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise LimitError(
                f"counting the smallest cuts of this network takes more than {self.budget:,} "
                "steps; datacenter.simulate_mttf needs no cuts"
            )

    def _search_from(
        self, start: int, flow: Flow, turn: float, inside: frozenset[int] = frozenset()
    ) -> tuple[dict[int, int], int | None]:
        """Search the residual graph beyond `inside`: the arc into each node, and the end found.

        Nodes near the root go first, since an end is likely to be there.
        """
        capacity, turn_of, used = self.capacity, self.turn, flow.get
        came_by, queue, steps = {start: -1}, [self.rank[start]], 0
        while queue:
            for arc, head in self.leaving[self.order[heappop(queue)]]:
                steps += 1
                if head not in came_by and capacity[arc] > used(arc, 0) and head not in inside:
                    came_by[head] = arc
                    if turn_of[head] < turn:
                        self._spend(steps)
                        return came_by, head
                    heappush(queue, self.rank[head])
        self._spend(steps)
        return came_by, None

    def max_flow(self, terminal: int, most: float) -> tuple[int, Flow]:
        """The flow from a terminal, given up as soon as it is more than `most`."""
        size, flow = 0, Flow()
        while size <= most:
            came_by, node = self._search_from(terminal, flow, self.turn[terminal])
            if node is None:
                break
            while node != terminal:
                arc = came_by[node]
                flow[arc] = flow.get(arc, 0) + 1
                flow[arc ^ 1] = -flow[arc]
                node = self.tail[arc]
            size += 1
        return size, flow

    def cuts(self, terminal: int, flow: Flow) -> Iterator[frozenset[int]]:
        """Each minimum cut is the border of a side that no residual arc leaves.

        A side grows past one arc of its border at a time, and the arcs before that one stay.
        """
        turn = self.turn[terminal]
        full = [(arc, self.tail[arc], self.tail[arc ^ 1]) for arc in flow if flow[arc] > 0]
        pending = [(frozenset(self._search_from(terminal, flow, turn)[0]), set[int]())]
        while pending:
            side, barred = pending.pop()
            self._spend(len(full) + len(side) + len(barred))
            border = {arc: head for arc, tail, head in full if tail in side and head not in side}
            yield frozenset(self.element[arc] for arc in border)
            for head in border.values():
                if head not in barred and self.turn[head] >= turn:
                    beyond, end = self._search_from(head, flow, turn, side)
                    if end is None and barred.isdisjoint(beyond):
                        pending.append((side.union(beyond), set(barred)))
                barred.add(head)
