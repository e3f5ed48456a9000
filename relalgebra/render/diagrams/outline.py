"""What a diagram shows: a tree of items, in which a shared gate is opened only once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import count
from math import inf
from typing import Any

import sympy as sp

from relalgebra.algebra.connectivity import Network, network_of
from relalgebra.algebra.groups import CommonCause, Coverage, EventGroup, LoadSharing, members
from relalgebra.algebra.operators import COMMUTATIVE, Kind
from relalgebra.algebra.printing.labels import label_line
from relalgebra.algebra.printing.names import free_letter, printable
from relalgebra.algebra.structure import Pdep, Seq, structure_of
from relalgebra.algebra.symbols import ALWAYS, NEVER
from relalgebra.algebra.terms import Copies, Term
from relalgebra.markov import DrivingMarkov
from relalgebra.render.diagrams.labels import EventNotes, gate_notes, number
from relalgebra.render.diagrams.likeness import Likeness, Shared

SHORTENED = "Shortened: parts marked with … are left out."
_LEAST_FOLDED = 3
_CAPTIONS: dict[Any, str] = {
    CommonCause: "common cause",
    Coverage: "coverage",
    DrivingMarkov: "Markov chain",
    LoadSharing: "shared load",
    Kind.MAX: "AND",
    Kind.MIN: "OR",
    Kind.VOTE: "VOTE",
    Kind.KOFN: "VOTE",
    Kind.EXCLUSIVE_PAND: "strict PAND",
    Kind.EXCLUSIVE_POR: "strict POR",
    Kind.INCLUSIVE_BEFORE: "BEFORE or with",
    Kind.INCLUSIVE_AFTER: "AFTER or with",
    Kind.STRICT_WSP: "strict WSP",
}
_INPUT_ROLES = {
    "SPARE": ("primary", "spare"),
    "WSP": ("primary", "active", "dormant"),
    "strict WSP": ("primary", "active", "dormant"),
    "FDEP": ("trigger", "dependent"),
    "PDEP": ("trigger", "dependent"),
}


@dataclass(frozen=True)
class _Fdep:
    inputs: tuple[sp.Expr, ...]
    kind = Kind.FDEP


class Role(Enum):
    EVENT = auto()
    CONSTANT = auto()
    GATE = auto()
    TRANSFER = auto()  # a gate that is opened elsewhere
    ALIKE = auto()  # one or several parts that are built like another
    CLOSED = auto()  # a gate, or some inputs, left out


@dataclass(eq=False)
class Item:
    node: Any
    role: Role
    level: int = 0
    nesting: int = 0  # within so many copies
    name: str = ""
    label: str = ""
    notes: list[str] = field(default_factory=list)
    purpose: str = ""  # what it is to its gate, such as "trigger"
    position: int | None = None  # among its gate's inputs, where their order matters
    inputs: list[Item] = field(default_factory=list)
    first: Item | None = None  # the earlier item for the same thing
    repeated: bool = False
    like: Item | None = None  # the part that shows how this one is built
    shares: Shared = ()  # with that part
    count: int = 1  # of the parts that it stands for
    is_piece: bool = False  # cut from its gate, and drawn by itself
    is_named: bool = False  # another item refers to it by its name
    continues: tuple[Item, int] | None = (
        None  # the gate whose further inputs it holds, and its turn
    )
    network: Network | None = None  # if it is drawn as a graph, whose blocks are its inputs

    @property
    def kind(self) -> Kind | None:
        return getattr(self.node, "kind", None) if self.role is Role.GATE else None

    @property
    def caption(self) -> str:
        """The operator as a fault tree calls it."""
        if isinstance(self.node, Copies):
            return f"× {number(self.node.count)}"
        if isinstance(self.node, Term):
            return _CAPTIONS.get(self.node.kind, self.node.kind.name)
        return _CAPTIONS.get(type(self.node), type(self.node).__name__.strip("_").upper())

    @property
    def in_series(self) -> bool:
        """Whether a block diagram sets the inputs in a row."""
        return self.kind in (Kind.MIN, Kind.COPIES, Kind.FDEP) or isinstance(self.node, Pdep | Seq)

    def threshold(self, working: bool) -> str:
        """`k/n` for a vote: how many must fail, or if `working`, how many must work."""
        counts = [arg.count for arg in self.node.inputs if isinstance(arg, Copies)]
        total = sp.Add(len(self.node.inputs) - len(counts), *counts)
        k = self.node.k if working == (self.kind is Kind.KOFN) else total - self.node.k + 1
        return "/".join(str(n) if n.is_Atom else f"({number(n)})" for n in (k, total))


@dataclass
class Outline:
    roots: list[Item]  # the top event and its pieces, then dependencies and restrictions
    items: list[Item]  # gates before their inputs
    taken: list[str]  # names that a numbered gate must not look like

    @property
    def shortened(self) -> bool:
        return any(item.role is Role.CLOSED for item in self.items)

    def legend(self, tree: bool) -> list[str]:
        roles = {item.role for item in self.items}
        alike = "An upturned triangle" if tree else "A block marked 'like'"
        notes = {
            "Yellow parts with the same name are one part.": any(i.repeated for i in self.items),
            "A triangle stands for the gate of that name, which is drawn elsewhere.": tree
            and Role.TRANSFER in roles,
            f"{alike} is built like the part it names, from events of its own.": Role.ALIKE
            in roles,
            SHORTENED: self.shortened,
        }
        return [note for note, applies in notes.items() if applies]

    def regrouped(self) -> Outline:
        """With each piece that a transfer leads to as a root, and with every name given."""
        roots, items, pending, seen = [], [], self.roots[::-1], set(self.roots)
        while pending:
            roots.append(pending.pop())
            items += (piece := piece_of(roots[-1]))
            targets = (item.first for item in reversed(piece) if item.first)
            pending += (new := [t for t in dict.fromkeys(targets) if t.is_piece and t not in seen])
            seen.update(new)
        _name_the_rest(items, self.taken)
        return Outline(roots, items, self.taken)


def piece_of(root: Item) -> list[Item]:
    """A root and all that hangs from it, level by level."""
    items, root.level = [root], 0
    for item in items:
        for part in item.inputs:
            part.level = item.level + 1
        items += item.inputs
    return items


def outline(
    subject: Any, depth: float = inf, size: float = inf, *, fold: bool = False, graphs: bool = False
) -> Outline:
    """The first `depth` levels of gates of a term or model, in about `size` items at most.

    With `graphs`, a term from `drbd.from_graph` is shown as its graph. Names are given by
    `regrouped`, once it is known which gates are referred to.
    """
    structure, notes = structure_of(subject), EventNotes(subject)
    names = {gate: name for name, gate in reversed(list(getattr(subject, "names", {}).items()))}
    restrictions = [restriction for restriction in structure.restrictions if restriction.inputs]
    groups = getattr(subject, "_groups", ())
    likeness = Likeness([*structure.roots, *members(groups)], notes) if fold else None
    tops = [structure.top, *_by_trigger(structure.dependencies), *groups, *restrictions]
    roots = _shortened([Item(node, Role.GATE) for node in tops], size / 4)
    items, firsts = list(roots), dict[tuple[Any, int], Item]()
    for item in items:
        node = item.node
        if item.role is not Role.GATE:
            continue
        if isinstance(node, Copies):  # only a list of inputs, which each gate joins in its own way
            items += _open(item, 1, None, names)
            continue
        first = firsts.setdefault((node, item.nesting), item)
        if isinstance(node, sp.Number):
            constant = "ALWAYS" if node is ALWAYS else "NEVER" if node is NEVER else None
            item.role, item.name = Role.CONSTANT, constant or f"t = {number(node)}"
            continue
        if first is not item:
            item.first, item.repeated, first.repeated = first, True, True
        if isinstance(node, sp.Symbol):
            item.role, item.name, item.notes = Role.EVENT, printable(node.name), notes(node)
            continue
        item.name = printable(names.get(node, ""))
        if item.first is not None:
            item.role = Role.TRANSFER if first.role is Role.GATE else first.role
            item.like, item.shares = first.like, first.shares
        elif item.level - item.nesting >= depth or len(items) >= size:
            item.role = Role.CLOSED
        elif graphs and (network := network_of(node)) is not None:
            blocks = [*network.nodes.values(), *(block for *_, block in network.links)]
            used = [block for block in blocks if block is not NEVER]
            item.network = network
            item.inputs = [Item(block, Role.GATE, item.level + 1, item.nesting) for block in used]
            items += item.inputs
        elif likeness and item.level and (like := likeness.earlier(node, item.nesting)) is not None:
            item.role, item.like, item.shares = Role.ALIKE, firsts[like[0], item.nesting], like[1]
        else:
            items += _open(item, max(8, size / 8), likeness, names)
    labels = dict(getattr(subject, "labels", {}))
    for item in items if labels else ():
        name = item.node.name if item.role is Role.EVENT else names.get(item.node)
        if name is not None and item.count == 1:
            item.label = label_line(labels, name)
    return Outline(roots, items, [*names.values(), *(item.name for item in items)])


def _by_trigger(dependencies: Iterable[Any]) -> list[Any]:
    """One gate for all the dependents of a trigger, as in a file."""
    merged: dict[Any, Any] = {}
    for at, item in enumerate(dependencies):
        if getattr(item, "kind", None) is Kind.FDEP:
            trigger, dependent = item.inputs
            merged[trigger] = _Fdep((*merged.get(trigger, _Fdep((trigger,))).inputs, dependent))
        else:
            merged["other", at] = item
    return list(merged.values())


def _shortened(items: list[Item], most: float) -> list[Item]:
    if len(items) <= most + 1:
        return items
    left_out = f"{sum(item.count for item in items[int(most) :]):,} more"
    return [*items[: int(most)], Item(None, Role.CLOSED, items[0].level, name=left_out)]


def _open(item: Item, most: float, likeness: Likeness | None, names: dict[Any, str]) -> list[Item]:
    node, purposes = item.node, _INPUT_ROLES.get(item.caption, ("",))
    nesting = item.nesting + isinstance(node, Copies)
    ordered = len(node.inputs) > 1 and item.kind not in COMMUTATIVE
    parts = [Item(part, Role.GATE, item.level + 1, nesting) for part in node.inputs]
    for at, part in enumerate(parts):
        part.purpose = purposes[min(at, len(purposes) - 1)]
        part.position = at + 1 if ordered and not isinstance(node, EventGroup) else None
    item.inputs = _shortened(_folded(parts, likeness, names) if likeness else parts, most)
    item.notes = gate_notes(node)
    return item.inputs


def _folded(parts: list[Item], likeness: Likeness, names: dict[Any, str]) -> list[Item]:
    """Of a run of like inputs that nothing else uses, the first, and one item for the others."""
    runs: list[list[Item]] = []
    for part in parts:
        lead = runs[-1][0] if runs else part
        own = likeness.uses[lead.node] == likeness.uses[part.node] == 1
        plain = lead.purpose == part.purpose and not isinstance(part.node, Copies)
        shared = likeness.shared(lead.node, part.node) if own and plain else None
        if shared is not None and (len(runs[-1]) == 1 or runs[-1][1].shares == shared):
            part.shares = shared
            runs[-1].append(part)
        else:
            runs.append([part])
    folded = []
    for lead, *others in runs:
        if len(others) >= _LEAST_FOLDED:
            called = (names.get(o.node) or getattr(o.node, "name", "") for o in others)
            name = printable(", ".join(filter(None, called)))
            others = [replace(others[0], role=Role.ALIKE, name=name, like=lead, count=len(others))]
        folded += [lead, *others]
    return folded


def _name_the_rest(items: list[Item], taken: list[str]) -> None:
    """Number the gates that are referred to or left closed, and have no name."""
    letter, numbers = free_letter("GHK", taken), count(1)

    drawn = {item.node: item.first or item for item in reversed(items)}

    def name(item: Item) -> str:
        item.is_named = True
        if item.continues:
            item.name = f"{name(item.continues[0])}, part {item.continues[1]}"
        item.name = item.name or f"{letter}{next(numbers)}"
        return item.name

    for item in items:
        if item.first is not None:
            item.name = name(item.first)
        elif item.repeated or item.role is Role.CLOSED:
            name(item)
        if item.like is not None:
            more = f"{item.count:,} more " * (item.count > 1)
            shared = ", ".join(name(drawn[node]) for node in item.shares if node in drawn)
            item.notes = [f"{more}like {name(item.like)}", *[f"sharing {shared}"] * bool(shared)]
