"""Which events and gates are down after an instant, given the failed components and the past.

Everything that happens at one instant is simultaneous: a gate compares the moment after it with the
moment before it, and sees nothing in between. Nodes are numbered, to make states cheap to compare.
"""

from collections import defaultdict
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

import networkx as nx

from proofs.net.system import CommonCause, Gate, below


class Moment(NamedTuple):
    down: frozenset = frozenset()
    # (gate, rank of each input by the start of its present outage; None for one that is up)
    orders: frozenset = frozenset()
    running: frozenset = frozenset()  # (spare gate, the input that it runs on)
    awake: frozenset = frozenset()  # the spares that are in service, or failed there
    acting: frozenset = frozenset()  # the Pdeps that act in the present outage of their trigger


class Logic:
    def __init__(self, system):
        causes = {}
        for group in system.groups(CommonCause):
            causes |= group.causes()
        self.nodes = [*causes, *system.nodes()]
        self.number = {node: i for i, node in enumerate(self.nodes)}
        self.top = self.number[system.top]
        self.inputs = [self.numbers(getattr(node, "inputs", ())) for node in self.nodes]

        self.triggers = defaultdict(list)  # dependent: (trigger, its Pdep or None)
        self.pdeps = {}  # Pdep: (trigger, probability)
        for cause, members in causes.items():
            for member in self.numbers(members):
                self.triggers[member].append((self.number[cause], None))
        links = [x for x in system.dependencies if getattr(x, "kind", None) in ("Fdep", "Pdep")]
        for index, dependency in enumerate(links):  # a Pdep that is listed twice acts twice
            trigger, *dependents = self.numbers(dependency.inputs)
            pdep = index if dependency.kind == "Pdep" else None
            if pdep is not None:
                self.pdeps[pdep] = trigger, dependency.number
            for dependent in dependents:
                self.triggers[dependent].append((trigger, pdep))

        self.restrictions = [(item.kind, self.numbers(item.inputs)) for item in system.restrictions]
        restricted = {part for item in system.restrictions for part in below(item)}
        self.restricted = self.numbers(name for name in system.events() if name in restricted)

        # Of two gates that ask for one spare, the one whose primary's name sorts first gets it.
        by_primary = sorted(system.gates("Spare"), key=lambda node: str(node.inputs[0]))
        self.spare_gates = self.numbers(by_primary)
        self.spares = {spare for node in self.spare_gates for spare in self.inputs[node][1:]}
        self.rivals = {node: self._rivals(node) for node in self.spare_gates}
        self.enclosing = [self._nearest_spares(node) for node in range(len(self.nodes))]
        self.influences = self._influences()
        components = nx.condensation(self.influences)
        members = nx.get_node_attributes(components, "members")
        self.layers = [sorted(members[i]) for i in nx.topological_sort(components)]

    def numbers(self, nodes):
        return [self.number[node] for node in nodes]

    def _rivals(self, node):
        """The spare gates that are linked to this one by shared spares, itself included."""
        sharing = nx.Graph()
        for other in self.spare_gates:
            sharing.add_edges_from((("gate", other), spare) for spare in self.inputs[other][1:])
        linked = nx.node_connected_component(sharing, ("gate", node))
        return [other for other in self.spare_gates if ("gate", other) in linked]

    def _nearest_spares(self, node):
        """The innermost spares that the node is part of."""
        parts = {spare: set(self.numbers(below(self.nodes[spare]))) for spare in self.spares}
        around = {spare for spare in self.spares if node in parts[spare]}
        return [spare for spare in around if parts[spare] & around == {spare}]

    def _influences(self):
        graph = nx.DiGraph()
        for node, inputs in enumerate(self.inputs):
            graph.add_node(node)
            graph.add_edges_from((child, node) for child in inputs)
            graph.add_edges_from((trigger, node) for trigger, _ in self.triggers[node])
            for rival in self.rivals.get(node, ()):
                graph.add_edges_from((child, node) for child in self.inputs[rival])
        return graph

    def is_waiting(self, node, awake):
        spares = self.enclosing[node]
        return bool(spares) and awake.isdisjoint(spares)

    def after(self, before, failed):
        """The moments that can follow `before` once just `failed` have failed, with their odds."""
        undecided = [pdep for pdep, (node, _) in self.pdeps.items() if node not in before.down]
        outcomes = defaultdict(float)
        for acts in product((False, True), repeat=len(undecided)):
            chosen = {pdep for pdep, act in zip(undecided, acts, strict=True) if act}
            odds = {pdep: self.pdeps[pdep][1] for pdep in undecided}
            weight = prod(p if pdep in chosen else 1 - p for pdep, p in odds.items())
            outcomes[self._obeying(before, failed, before.acting | chosen)] += weight
        return outcomes

    def _obeying(self, before, failed, acting):
        """Restricted events are let down one by one, by name, where that breaks no restriction."""
        held = [node for node in self.restricted if node not in before.down]
        moment = self._settled(before, failed, acting, held)
        held = [node for node in self.restricted if node not in moment.down]  # or just restored
        while True:
            for node in held:
                if node in failed or self._is_triggered(node, moment.down, acting):
                    others = [other for other in held if other != node]
                    attempt = self._settled(before, failed, acting, others)
                    if not self._breaks_restriction(before.down, attempt.down):
                        held, moment = others, attempt
                        break
            else:
                return moment

    def _breaks_restriction(self, was_down, down):
        for kind, inputs in self.restrictions:
            for position, node in enumerate(inputs):
                if node not in down or node in was_down:
                    continue
                if kind == "Seq" and not down.issuperset(inputs[:position]):
                    return True
                if kind == "Mutex" and len(down.intersection(inputs)) > 1:
                    return True
        return False

    def _is_triggered(self, node, down, acting):
        return any(
            trigger in down and (pdep is None or pdep in acting)
            for trigger, pdep in self.triggers[node]
        )

    def _settled(self, before, failed, acting, held):
        down = set()
        orders = dict(before.orders)
        running = dict(before.running)
        for layer in self.layers:
            # A cycle starts with everything up, so that it cannot hold itself down.
            for _ in layer:
                for node in layer:
                    if isinstance(self.nodes[node], Gate):
                        by_itself = self._gate_is_down(node, before, down, orders, running)
                    else:
                        by_itself = node in failed
                    if node not in held and (by_itself or self._is_triggered(node, down, acting)):
                        down.add(node)
        return Moment(
            frozenset(down),
            frozenset(item for item in orders.items() if item[1]),
            frozenset(running.items()),
            self._awake(before, down, running),
            frozenset(pdep for pdep in acting if self.pdeps[pdep][0] in down),
        )

    def _gate_is_down(self, node, before, down, orders, running):
        inputs = self.inputs[node]
        count = sum(child in down for child in inputs)
        match self.nodes[node].kind:
            case "And":
                return count == len(inputs)
            case "Or":
                return count > 0
            case "Vote":
                return count >= self.nodes[node].number
            case "Not":
                return count == 0
            case "Xor":
                return count % 2 == 1
            case "Spare":
                running.update(self._claims(self.rivals[node], before, down))
                return running[node] is None
            case "Por" | "ExclusivePor" as kind:
                first, *others = inputs
                if first in before.down:
                    came_first = node in dict(before.orders)
                elif kind == "Por":
                    came_first = not any(x in down and x in before.down for x in others)
                else:
                    came_first = down.isdisjoint(others)
                is_down = first in down and came_first
                orders[node] = is_down
                return is_down
            case kind:
                ranks = orders[node] = self._ranks(node, before, down)
                if count < len(inputs):
                    return False
                steps = [later - earlier for earlier, later in pairwise(ranks)]
                if kind == "Simultaneous":
                    return not any(steps)
                return min(steps) >= {"Pand": 0, "ExclusivePand": 1}[kind]

    def _ranks(self, node, before, down):
        inputs = self.inputs[node]
        now = len(inputs)
        old = dict(before.orders).get(node, [None] * len(inputs))
        starts = {
            child: now if rank is None else rank
            for child, rank in zip(inputs, old, strict=True)
            if child in down
        }
        instants = sorted(set(starts.values()))
        return tuple(instants.index(starts[x]) if x in starts else None for x in inputs)

    def _claims(self, gates, before, down):
        """Each gate moves to its leftmost input that works and that no other gate runs on."""
        old = dict(before.running)
        claims = {}
        for node in gates:
            kept = (x for x in (self.inputs[node][0], old.get(node)) if x not in down)
            claims[node] = next(kept, None)
        while True:
            for node in gates:
                taken = {claims[other] for other in gates if other != node}
                usable = (x for x in self.inputs[node] if x not in down and x not in taken)
                best = next(usable, None)
                if best != claims[node]:
                    claims[node] = best
                    break
            else:
                return claims

    def _awake(self, before, down, running):
        """A subtree that fails in service stays awake until it is up. A single event does not."""
        subtrees = {spare for spare in self.spares if isinstance(self.nodes[spare], Gate)}
        awake = subtrees & before.awake & down
        just_failed = subtrees & (down - before.down)
        for _ in self.spare_gates:  # waking passes inwards, one gate at a time
            for node, used in running.items():
                if self.is_waiting(node, awake):
                    continue
                # To fail at the very instant of being asked for is to fail in service.
                if dict(before.running).get(node, self.inputs[node][0]) in down:
                    inputs = [*self.inputs[node], None]
                    awake |= just_failed.intersection(inputs[: inputs.index(used)])
                awake |= self.spares & {used}
        return frozenset(awake)
