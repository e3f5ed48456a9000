"""Warnings about files that load, but may not mean what their author thinks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import pairwise

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import ALWAYS
from relalgebra.formats.common.spare_modules import SpareModules, ages
from relalgebra.formats.common.tree import CONSTRAINTS, DEPENDENCIES, SPARES, Key, Tree, listed
from relalgebra.laws import Erlang, Exponential, Fixed, Law

# Something can happen, once this many of some other things can.
_Rule = tuple[Hashable, int, Sequence[Hashable]]


def warn_of_dormancy(modules: SpareModules, laws: Mapping[Key, Law], early: list[Key]) -> None:
    """Dormancies above 1, and missing ones. `laws` has the events that the top depends on."""
    tree = modules.tree
    above = {d for d in {law.dormancy for law in set(laws.values())} if d.is_Rational and d.p > d.q}
    if above:
        odd = [key for key, law in laws.items() if law.dormancy in above]
        tree.warn(
            tree.elements[odd[0]].place,
            f"the dormancy of {listed(odd)} is above 1: as a spare, such a part ages faster "
            "while it waits than in use",
        )
    awake = set(early)
    unstated = {
        key: event.place
        for gate, key, event in modules.waiting_events()
        if tree.elements[gate].kind == "wsp" and not event.states_dormancy
        if key in laws and key not in awake and laws[key].dormancy == 1 and _can_fail(laws[key])
    }
    if unstated:
        tree.warn(
            next(iter(unstated.values())),
            f"no dorm is given for {listed(unstated)}, and the answer depends on it: such a spare "
            "is taken as hot (dorm=1), as Storm does, while DFTCalc takes it as cold (dorm=0)",
        )


def warn_of_joined_modules(modules: SpareModules, laws: Mapping[Key, Law]) -> None:
    """Storm's modules also grow upwards, so a gate outside the tree can tie two together."""
    tree = modules.tree
    apart = [head for head in modules.gates_over if head not in modules.in_service]
    if not apart or not _is_used_from_outside(modules, apart):
        return
    if not any(ages(law) and law.dormancy != 1 for law in set(laws.values())):
        return
    neighbours: dict[Key, list[Key]] = defaultdict(list)
    for key, element in tree.elements.items():
        for name in () if element.kind in SPARES | CONSTRAINTS else element.inputs:
            neighbours[key].append(name)
            neighbours[name].append(key)
    for head in apart:
        own = dict.fromkeys(modules.members[head])
        joints = [key for member in own for key in neighbours[member] if key not in own]
        # That of a primary in service only matters if it takes in a gate which should wake it.
        waking = None if modules.waits(head) else modules.gates_above(head)
        for key in depth_first(joints, neighbours.__getitem__):
            is_part = tree.elements[key].kind in (*SPARES, "event") and key not in own
            if is_part and (waking is None or key in waking):
                effect = "never activates either" if waking else "activates both at once or never"
                tree.warn(
                    tree.elements[joints[0]].place,
                    f"through the gate {joints[0]!r}, Storm takes {key!r} into the spare module of "
                    f"{head!r}, and {effect}; here, such a gate changes no dormancy",
                )
                return


def _is_used_from_outside(modules: SpareModules, heads: list[Key]) -> bool:
    """Whether a gate outside these modules, which overlap with none, has an input in one."""
    members = {key for head in heads for key in modules.members[head]}
    others = SPARES | CONSTRAINTS
    return any(
        key not in members and element.kind not in others and not members.isdisjoint(element.inputs)
        for key, element in modules.tree.elements.items()
    )


def warn_of_repaired_dependents(tree: Tree, laws: Mapping[Key, Law]) -> None:
    """Tools differ in what the repair of a trigger or of its dependent does."""
    elements = tree.elements
    dependencies = [key for key, element in elements.items() if element.kind in DEPENDENCIES]
    below = depth_first(dependencies, lambda key: elements[key].inputs)
    if any(key in laws and (laws[key].repair or elements[key].schedules) for key in below):
        tree.warn(
            elements[dependencies[0]].place,
            "with repair, a dependent counts as down while it or its trigger is down, and is up "
            "again once both are; in other tools it may need a repair of its own",
        )


def warn_of_idle_spares(
    modules: SpareModules, laws: Mapping[Key, Law], used: Collection[Key], whole_file: bool
) -> None:
    """Spares that cannot take over; for a `whole_file`, also those whose gate nothing uses."""
    tree = modules.tree
    spares = {
        head: gates
        for head, gates in modules.gates_over.items()
        if all(tree.elements[gate].inputs[0] != head for gate in gates)
    }
    blocked = []
    if spares and _may_block(tree, laws):
        possible = _consequences(list(_rules(modules, laws)))
        blocked = [head for head in spares if head in used and ("activated", head) not in possible]
    unused = [
        head
        for head, gates in spares.items()
        if whole_file
        and head not in used
        and any(tree.elements[g].inputs[0] in used for g in gates)
    ]
    for heads, reason in [
        (blocked, "what it stands in for can never fail"),
        (unused, "no gate uses its spare gate, though one uses the primary"),
    ]:
        if heads:
            place = tree.elements[spares[heads[0]][0]].place
            tree.warn(place, f"the spare {listed(heads)} is never activated: {reason}")


def _may_block(tree: Tree, laws: Mapping[Key, Law]) -> bool:
    has_seq = any(element.kind == "seq" for element in tree.elements.values())
    return has_seq or not all(map(_can_fail, set(laws.values())))


def _can_fail(law: Law | None) -> bool:
    if isinstance(law, Exponential | Erlang):
        return law.rate != 0
    return not isinstance(law, Fixed) or law.q != 0


def _rules(modules: SpareModules, laws: Mapping[Key, Law]) -> Iterator[_Rule]:
    """What can fail and what can be activated. Where in doubt, a rule says that it can."""
    elements = modules.tree.elements
    seqs = (element.inputs for element in elements.values() if element.kind == "seq")
    predecessor = {later: earlier for inputs in seqs for earlier, later in pairwise(inputs)}

    def activation(key: Key) -> list[Hashable]:
        return [("activated", modules.head_of[key])] if key in modules.head_of else []

    yield from ((("activated", head), 0, ()) for head in modules.in_service)
    for key, (kind, inputs, value, *_) in elements.items():
        if kind == "event" and _can_fail(law := laws.get(key, value)):
            needs = activation(key) if ages(law) and law.dormancy == 0 else []
            needs += [predecessor[key]] if key in predecessor else []
            yield key, len(needs), needs
        elif kind in DEPENDENCIES:
            yield from ((dependent, 1, inputs[:1]) for dependent in inputs[1:])
        elif kind in SPARES:
            needs = activation(key)
            for head in inputs:
                yield ("activated", head), len(needs), needs
                if head == inputs[0] or len(modules.gates_over[head]) == 1:  # else it may be taken
                    needs = [*needs, head]
            yield key, 1, inputs[:1]
        elif kind in ("and", "pand", "pand-excl", "vote"):
            yield key, int(value or len(inputs)), inputs
        elif inputs or value == ALWAYS:
            yield key, min(1, len(inputs)), inputs


def _consequences(rules: list[_Rule]) -> set[Hashable]:
    """All that the rules let happen, in time linear in their size."""
    missing = [needed for _, needed, _ in rules]
    waiting: dict[Hashable, list[int]] = defaultdict(list)
    for index, (_, _, causes) in enumerate(rules):
        for cause in causes:
            waiting[cause].append(index)
    happened = [effect for effect, needed, _ in rules if not needed]
    for effect in happened:
        for index in waiting.pop(effect, ()):
            missing[index] -= 1
            if not missing[index]:
                happened.append(rules[index][0])
    return set(happened)
