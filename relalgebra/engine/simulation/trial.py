"""What a simulation reads from a system: its events, and who tests and repairs each."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import sympy as sp

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import copied_names, original_names, written_out
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import walk
from relalgebra.engine.measures.table import Measure
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.engine.simulation.outages import Tree
from relalgebra.engine.simulation.walk import Walk
from relalgebra.errors import ModelError
from relalgebra.maintenance import Crew, Maintenance, ProofTest


@dataclass
class Watch:
    """A test's part in one event. A common cause is only looked at."""

    test: ProofTest
    number: int
    threshold: int | None = None
    handled: bool = True


class Trial:
    """All that the runs of one simulation share. Picklable. With no `measure`, outages are counted.

    Each event has a row, or one for each of its `modes` if it has a law for each.
    """

    def __init__(self, system: System, bind: Binding, measure: Measure | None, time: float) -> None:
        self.bind, self.measure, self.time, self.loads = bind, measure, time, system.loads
        structure = written_out(system.structure)
        members = [member for group in (*system.loads, *system.drivers) for member in group.inputs]
        events = [e for e in walk(*structure.roots, *members) if isinstance(e, sp.Symbol)]
        if system.has(Kind.WSP, Kind.STRICT_WSP) or any(isinstance(e, Mode) for e in events):
            raise ModelError(
                "a simulation of outages follows spare gates, and not the failure times in Wsp, "
                ".active and .dormant; write Spare(primary, spare)"
            )
        parts = [(e, part) for e in events for part in system.components.parts_of(name_of(e))]
        self.events = [event for event, _ in parts]
        names = [name_of(event) for event in self.events]
        self.modes = [part[len(name_of(event)) :] for event, part in parts]
        system.require_laws(part for _, part in parts)
        for name in (name for name, law in system.laws.items() if not law._is_lifetime):
            raise ModelError(f"the law of {name} is no lifetime, so its failures cannot be drawn")
        self.laws = [law for _, part in parts if (law := system.law_of(part))]
        copied = copied_names(system.structure)

        def place(item: Maintenance, name: str) -> int | None:
            originals = [original for original, _ in original_names(name)]
            aliases = [name, *originals] if copied.intersection(originals) else [name]
            return next((at for at, e in enumerate(item.events) if name_of(e) in aliases), None)

        items = list(dict.fromkeys(system.maintenance))
        self.tests = [item for item in items if isinstance(item, ProofTest)]
        self.watches: list[list[Watch]] = [[] for _ in names]
        for watches, name in zip(self.watches, names, strict=True):
            for number, test in enumerate(self.tests):
                if (at := place(test, name)) is not None:
                    watches.append(Watch(test, number, test.threshold[at]))
                elif any(place(test, m) is not None for m in system.causes.get(name, ())):
                    watches.append(Watch(test, number, handled=False))
            # Of tests that are one, the last counts: that which asks most of the event.
            watches.sort(key=lambda w: (w.handled, not w.test.available, bool(w.test.test_rate)))
        self.occasions = _occasions(self.tests, bind)
        chains = ([names.index(name) for name in own] for own in system.components.chains)
        self.followers = {first: others for first, *others in chains}  # rows that share one chain
        self.walks = {
            row: Walk(law._diagram, bind)
            for row, law in enumerate(self.laws)
            if law._stages is None and law._diagram
        }
        self.crews: list[tuple[float, list[int]]] = []
        for crew in (item for item in items if isinstance(item, Crew)):
            served = [system.causes.get(name, [name]) for name in names]
            rows = [
                i for i, each in enumerate(served) if None not in (place(crew, n) for n in each)
            ]
            rows.sort(key=lambda row: natural_key(names[row]))  # who goes first at one instant
            self.crews.append((float(bind(crew.size)), rows))
        self.to_first_outage = measure is not None and measure.to_first_outage
        self.tree = self._tree(structure, members)
        restricted = {name_of(term) for term in self.tree.restricted if term.is_Symbol}
        if held := system.components.driven & restricted:
            raise ModelError(f"a Markov chain drives {min(held)}, so no Seq or Mutex can hold it")
        for event, law, watches in zip(self.events, self.laws, self.watches, strict=True):
            is_restored = law.repair is not None or bool(watches)
            if law._timeless and is_restored and name_of(event) in restricted:
                raise ModelError(
                    f"{name_of(event)} can be down from the start, which a Seq or Mutex cannot "
                    "hold back under repair; take it out of the restriction"
                )

    def _tree(self, structure: Structure, others: list[sp.Expr]) -> Tree:
        each_row = zip(self.events, self.laws, self.watches, self.modes, strict=True)
        fixed = [
            event
            for event, law, watches, mode in each_row
            if law._timeless and law.repair is None and not (watches or mode)
        ]
        return Tree(structure, others, fixed if structure.restrictions else [])

    def part(self, structure: Structure, rows: list[int], outputs: list[sp.Expr]) -> Trial:
        """The trial of some rows, which nothing ties to the others, and of terms over them."""
        part, place = copy(self), {row: at for at, row in enumerate(rows)}
        part.events = [self.events[row] for row in rows]
        part.modes = [self.modes[row] for row in rows]
        part.laws = [self.laws[row] for row in rows]
        tests = sorted({watch.number for row in rows for watch in self.watches[row]})
        part.tests = [self.tests[number] for number in tests]
        part.watches = [
            [replace(watch, number=tests.index(watch.number)) for watch in self.watches[row]]
            for row in rows
        ]
        part.occasions = _occasions(part.tests, self.bind)
        part.walks = {place[row]: self.walks[row] for row in rows if row in self.walks}
        part.followers = {
            place[row]: [place[other] for other in self.followers[row]]
            for row in rows
            if row in self.followers
        }
        crews = ((size, own) for size, own in self.crews if own and own[0] in place)
        part.crews = [(size, [place[row] for row in own]) for size, own in crews]
        events = set(part.events)
        part.loads = [load for load in self.loads if load.inputs[0] in events]
        part.tree = part._tree(structure, [*outputs, *part.events])
        return part


def _occasions(tests: list[ProofTest], bind: Binding) -> list[list[int]]:
    """The numbers of the tests that are one where they coincide; first those that take no time."""
    groups: dict[object, list[int]] = {None: []}
    for number, test in enumerate(tests):
        schedule = (test.interval, test.first, test.duration) if test.phases is None else number
        groups.setdefault(schedule if bind(test.duration) else None, []).append(number)
    return [numbers for numbers in groups.values() if numbers]
