"""Putting what is restored into the graph of failure times, as events that are solved already.

Only static gates lie above a cluster or a restored event. At one time they see nothing but which
inputs are down, so the votes and diagrams of lifetimes serve them unchanged.
"""

from __future__ import annotations

from typing import NamedTuple

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.partition import Partition
from relalgebra.engine.modular.modules import Catalogue
from relalgebra.engine.modular.parts import RestoredCluster


class Solved(NamedTuple):
    """The label of an event that stands for a cluster with these `outputs` in the couplings."""

    part: RestoredCluster
    outputs: tuple[int, ...]
    name: str | None = None  # of the event, if the cluster is nothing but one


class Placing:
    """`restored` has the nodes that rest on something restored, and so have no failure time.

    `coupled` has the node, in the couplings, of each event among them that is not independent.
    """

    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        graph, couplings = partition.graph, partition.couplings
        self.inside = partition.inside
        self.restored = g.above(graph.inputs, couplings.restored | self.inside)
        self.coupled = {
            name: node for name, node in couplings.events.items() if self._is_coupled(node)
        }

    def _is_coupled(self, node: int) -> bool:
        is_guarded = bool(self.partition.graph.inputs[node])
        return node in self.inside or (is_guarded and node in self.restored)

    def place(self, graph: g.Graph, catalogue: Catalogue) -> int:
        """Rewrite the wiring's graph of failure times, and return its new top."""
        partition = self.partition
        couplings = partition.couplings
        for node in couplings.wiring.events.values():
            if self._is_coupled(node):
                graph.alias(node, g.NEVER)  # only its cluster knows it
            elif node in couplings.restored:
                name = graph.labels[node]
                alone = Cluster.alone(name, couplings.component_at[node])
                label = Solved(catalogue.part(RestoredCluster, alone), (node,), name)
                graph.rewrite(node, g.EVENT, (), label)
        image: dict[int, int] = {}
        for outputs in partition.outputs:
            image.update(zip(outputs, self._outputs(graph, outputs, catalogue), strict=True))
        shared = len(couplings.wiring.graph)  # the nodes that both graphs have

        def image_of(node: int) -> int:
            if node in image or node < shared:
                return image.get(node, node)
            inputs = [image_of(child) for child in partition.graph.inputs[node]]
            return graph.add(partition.graph.ops[node], inputs, partition.graph.labels[node])

        for node in (node for node in image if node < shared):
            graph.alias(node, image[node])
        for node in (node for node in partition.regrouped - self.inside if node < shared):
            inputs = tuple(map(image_of, partition.graph.inputs[node]))
            graph.rewrite(node, partition.graph.ops[node], inputs, partition.graph.labels[node])
        return image_of(partition.top)

    def _outputs(self, graph: g.Graph, outputs: list[int], catalogue: Catalogue) -> list[int]:
        cluster = self.partition.cluster(outputs)
        if len(outputs) == 1:
            part = catalogue.part(RestoredCluster, cluster)
            return [graph.fresh(g.EVENT, (), Solved(part, tuple(outputs)))]
        # Each has a variable of its own in a diagram, so equal ones must be told apart.
        part = catalogue.part(RestoredCluster, cluster, *cluster.names.values())
        event = graph.fresh(g.EVENT, (), Solved(part, tuple(outputs)))
        return [graph.fresh(g.OUTPUT, (event,), index) for index in range(len(outputs))]
