"""Which elements of a file wait as spares, and how they age meanwhile.

Each input of a spare gate heads a module: all below it, down to the next spare gates.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from relalgebra.formats.common.source import FileError
from relalgebra.formats.common.tree import SPARES, Element, Key, Tree, listed
from relalgebra.laws import Fixed, Law, Unknown

_PROMISED_DORMANCY = {"csp": 0, "hsp": 1}


def ages(law: object) -> bool:
    """Whether this is a law on which a dormancy has an effect."""
    return isinstance(law, Law) and not isinstance(law, Fixed)


class SpareModules:
    """The modules of a tree whose gates list no dependencies.

    Modules may overlap only where the top uses them directly, so that none of them is dormant.
    """

    def __init__(self, tree: Tree, top: Key) -> None:
        self.tree = tree
        self.gates_over: dict[Key, list[Key]] = {}  # by the head of a module
        self.members: dict[Key, list[Key]] = {}
        self.head_of: dict[Key, Key] = {}
        for gate, element in tree.elements.items():
            if element.kind in SPARES:
                for head in dict.fromkeys(element.inputs):
                    self.gates_over.setdefault(head, []).append(gate)
        self.overlaps: dict[Key, dict[Key, Key]] = {}  # a head's neighbours, and a shared element
        for head in self.gates_over:
            self._add(head)
        self.in_service = self._joined_to(top) if self.gates_over else {}
        for head in reversed(self.overlaps):
            if head not in self.in_service:
                raise self._overlap(head)

    def _module(self, head: Key) -> list[Key]:
        members, seen = [head], {head}
        for key in members:
            element = self.tree.elements[key]
            for below in () if element.kind in SPARES else element.inputs:
                if below not in seen:
                    seen.add(below)
                    members.append(below)
        return members

    def _add(self, head: Key) -> None:
        tree, gates = self.tree, self.gates_over[head]
        users = [gate for gate in gates if tree.elements[gate].inputs[0] == head]
        if len(users) > 1:
            raise tree.error(
                tree.elements[users[1]].place,
                f"{head!r} is the primary of both {users[0]!r} and {users[1]!r}, but a part can "
                "serve only one spare gate; use one gate in both places",
            )
        self.members[head] = self._module(head)
        for key in self.members[head]:
            other = self.head_of.setdefault(key, head)
            if other != head:
                self.overlaps.setdefault(other, {}).setdefault(head, key)
                self.overlaps.setdefault(head, {}).setdefault(other, key)

    def _joined_to(self, top: Key) -> dict[Key, None]:
        """The modules that the top also uses directly, and those that overlap with such a one."""
        joined = dict.fromkeys(self.head_of[k] for k in self._module(top) if k in self.head_of)
        pending = list(joined)
        for head in pending:
            fresh = [other for other in self.overlaps.get(head, ()) if other not in joined]
            joined.update(dict.fromkeys(fresh))
            pending.extend(fresh)
        return joined

    def _overlap(self, head: Key) -> FileError:
        other, shared = next(iter(self.overlaps[head].items()))
        one, two = (f"{key!r} (of {self.gates_over[key][0]!r})" for key in (other, head))
        return self.tree.error(
            self.tree.elements[head].place,
            f"the spare modules {one} and {two} overlap in {shared!r}, so it is unclear when that "
            "is dormant; take it out of both, and let it fail them through an fdep",
        )

    def heads_that_affect(self, key: Key) -> list[Key]:
        """The modules whose gates decide when an element wakes, or which spares it can get."""
        element = self.tree.elements[key]
        heads = list(element.inputs) if element.kind in SPARES else []
        if key in self.head_of and self.head_of[key] not in self.in_service:
            heads.append(self.head_of[key])
        return heads

    def _waking_with(self, head: Key) -> list[Key]:
        """A module with those of its spare gates' primaries."""
        members = list(self.members[head])
        for key in members:
            element = self.tree.elements[key]
            if element.kind in SPARES:
                members.extend(self.members[element.inputs[0]])
        return members

    def _events(self, keys: Iterable[Key]) -> list[tuple[Key, Element]]:
        """Those of `keys` whose dormancy matters."""
        elements = ((key, self.tree.elements[key]) for key in keys)
        return [(k, e) for k, e in elements if e.kind == "event" and not isinstance(e.value, Fixed)]

    def waits(self, head: Key) -> bool:
        """Whether a module would start out dormant if only spare gates used it."""
        while True:
            gates = self.gates_over[head]
            user = next((g for g in gates if self.tree.elements[g].inputs[0] == head), None)
            if user is None or user not in self.head_of:
                return user is None
            head = self.head_of[user]

    def gates_above(self, head: Key) -> list[Key]:
        """The spare gates of a module, those of the modules that these are in, and so on."""
        gates = list(self.gates_over[head])
        for gate in gates:
            if gate in self.head_of:
                gates += [key for key in self.gates_over[self.head_of[gate]] if key not in gates]
        return gates

    def woken_early(self) -> list[Key]:
        """The elements that are active from the start although they are part of a spare."""
        heads = [head for head in self.in_service if self.waits(head)]
        return list(dict.fromkeys(key for head in heads for key in self._waking_with(head)))

    def waiting_events(self) -> Iterator[tuple[Key, Key, Element]]:
        """Each spare gate with each event in its spares whose dormancy matters."""
        for head, gates in self.gates_over.items():
            for gate in gates:
                if self.tree.elements[gate].inputs[0] != head:
                    yield from ((gate, *event) for event in self._events(self._waking_with(head)))

    def changed_laws(self, early: list[Key]) -> dict[Key, Law]:
        """The laws of the events whose dormancy is not the one they were read with."""
        tree = self.tree
        laws: dict[Key, Law] = {}
        contradicted: dict[Key, Key] = {}
        for gate, key, event in self.waiting_events():
            kind = tree.elements[gate].kind
            if event.value is None:
                if kind in _PROMISED_DORMANCY:
                    laws[key] = Unknown(dormancy=_PROMISED_DORMANCY[kind])
            elif not event.states_dormancy and kind == "csp":
                laws[key] = event.value._replace(dormancy=0)
            elif kind in _PROMISED_DORMANCY and event.value.dormancy != _PROMISED_DORMANCY[kind]:
                contradicted.setdefault(key, gate)
        if contradicted:
            key, gate = next(iter(contradicted.items()))
            tree.warn(
                tree.elements[key].place,
                f"the dorm of {listed(contradicted)} contradicts the gate "
                f"({gate!r} is a {tree.elements[gate].kind}); the event's dorm is used",
            )
        awake = {key: laws.get(key, event.value) for key, event in self._events(early)}
        woken = {key: law for key, law in awake.items() if law is not None and law.dormancy != 1}
        if woken:
            tree.warn(
                tree.elements[next(iter(woken))].place,
                f"dormancy has no effect on {listed(woken)}: a spare that is also used outside "
                "spare gates, in whole or in part, is active from the start",
            )
        return laws | {key: law._replace(dormancy=1) for key, law in woken.items()}
