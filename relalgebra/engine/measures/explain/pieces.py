"""The dynamic pieces of a worked solution: their formulas, and the words for their rules."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.groups import LoadSharing
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import in_scope
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.symbols import Event, t
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.engine.measures.explain.logic import STATIC
from relalgebra.engine.measures.explain.steps import (
    Ledger,
    Subject,
    Value,
    Words,
    function_name,
    listed,
    too_long,
    with_letter,
)
from relalgebra.engine.measures.explain.subsystems import Dependency, Subsystems, event_name
from relalgebra.engine.measures.formulas import formula
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.expressions import nodes_of, substituted
from relalgebra.engine.symbolic.generic import unknown
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import LimitError
from relalgebra.laws import Law
from relalgebra.maintenance import Maintenance, ProofTest

MAX_PARTS = 20_000  # distinct sub-expressions
_SHORT = 60  # operations of a closed form that reads better than an integral
_ONE_SIDE_FROM = 400  # operations; SymPy would compare two such formulas as trees
_FEW_EVENTS, _FEW_IF_ALIKE = 5, 16  # for which such a form is looked for
_MODE = re.compile(r"(.+?)(\.active|\.dormant)?(\|.+)?", re.DOTALL)


class Outages(NamedTuple):
    """How a subsystem's unavailability is found, and the frequency of its outages if wanted."""

    unavailability: Callable[[System], sp.Expr]
    frequency: Callable[[System], sp.Expr] | None
    steady: bool  # in the long run


def upkeep(system: System) -> Words:
    """How the events of a subsystem are restored."""
    repaired = any(law.repair is not None for law in system.laws.values())
    tested = any(isinstance(item, ProofTest) for item in system.maintenance)
    ways = " and ".join(["repair"] * repaired + ["proof tests"] * tested)
    return (f", with {ways}",) if ways else ()


def both_sides(system: System) -> Value:
    """The probabilities of a subsystem, each as the engine writes it."""
    failed = formula(system, "unreliability")
    if size(failed) > _ONE_SIDE_FROM:
        if (parts := len(nodes_of(failed))) > MAX_PARTS:
            raise too_long(f"a subsystem's formula has {parts:,} parts, of at most {MAX_PARTS:,}")
        return Value.failing(failed)
    working = formula(system, "reliability")
    return Value(min(failed, 1 - working, key=size), min(working, 1 - failed, key=size))


def has_integral(value: Value) -> bool:
    return any(isinstance(node, sp.Integral) for node in nodes_of(value.failed))


class Pieces:
    """Solves pieces within copies that have these `indices`.

    `module(term)` gives an independent gate a line, and `subject(term)` is its name.
    """

    def __init__(
        self,
        subsystems: Subsystems,
        ledger: Ledger,
        indices: Sequence[sp.Symbol],
        outages: Outages | None,
        module: Callable[[sp.Expr], Value],
        subject: Callable[[sp.Expr], Subject | None],
    ) -> None:
        self.subsystems, self.ledger, self.indices = subsystems, ledger, indices
        self.outages, self.module, self.subject = outages, module, subject

    def sides(self, system: System) -> Value:
        if self.outages is None:
            return both_sides(system)
        return Value.failing(self.outages.unavailability(system))

    def solve(
        self, top: sp.Expr, roots: Sequence[sp.Expr], laws: Mapping[str, Law], *, closed: bool
    ) -> tuple[Value, list[sp.Expr]]:
        """The value of static logic over `roots`, and the gates whose lines it refers to.

        An integral over such lines gives way to a closed form if that is short, or if `closed`.
        """
        subsystems = self.subsystems
        symbols = subsystems.symbols(roots)
        spares = [node for node in subsystems.reached(roots) if has_spare(node)]
        # The functions of a spare with no law name the event that wakes it, which must stay.
        waiting = walk(*(spare for gate in spares for spare in gate.inputs[1:]))
        unknown_spare = any(map(subsystems.lacks_law, (x for x in waiting if x.is_Symbol)))
        modules = [] if unknown_spare or self.outages else subsystems.modules_below(roots)
        stand_ins = {gate: Event(self.ledger.new_name("#", numbered=True)) for gate in modules}
        value = self.sides(subsystems.cut_out(top, roots, stand_ins, laws))
        if modules and has_integral(value) and not subsystems.is_law_free(roots):
            kinds = {subsystems.law(symbol) for symbol in symbols}
            if closed or len(symbols) <= (_FEW_IF_ALIKE if len(kinds) < 3 else _FEW_EVENTS):
                with suppress(LimitError):
                    whole = both_sides(subsystems.cut_out(top, roots, {}, laws))
                    if not has_integral(whole) and (closed or whole.size <= _SHORT):
                        return whole, []
        names = {event.name: gate for gate, event in stand_ins.items()}
        return self._resolved(value, names), modules

    def _resolved(self, value: Value, stand_ins: Mapping[str, sp.Expr]) -> Value:
        """The value with lines for the stand-ins, and indices on the functions of copies."""
        rule = {}
        for node in nodes_of(sp.Tuple(*value[:2])):
            letter, _, name = function_name(node).partition("_")
            if name in stand_ins:
                failed = self.module(stand_ins[name]).failed
                known = failed if letter == "F" else self.ledger.slope(failed)
                rule[node] = substituted(known, {t: node.args[-1]})
            elif name and self.indices:
                parts = _MODE.fullmatch(name)
                event, mode, waker = parts.groups("") if parts else (name, "", "")
                pieces = [f"{letter}_{event}", mode + waker, *[""] * bool(waker)]
                rule[node] = unknown(pieces, self.indices, *node.args)
        return value.replaced(rule)

    def in_reliabilities(self, value: Value) -> Value:
        """The value with 1 - R_X(t) for the F_X(t) of each event that has no law."""
        nodes = (x for x in nodes_of(sp.Tuple(*value[:2])) if function_name(x).startswith("F_"))
        own = (node for node in nodes if node.args[-1] == t and not self.ledger.step_of(node))
        rule = {node: 1 - with_letter(node, "R") for node in own}
        return value.replaced(rule)

    def rule(self, roots: Sequence[sp.Expr], modules: Sequence[sp.Expr]) -> Words:
        """How the roots are solved, and what acts on them from outside."""
        subsystems, root = self.subsystems, roots[0]
        if len(roots) > 1:
            uses = Counter(name for root in roots for name in self._events([root]))
            shared = [Subject(name) for name, n in uses.items() if n > 1]
            words: Words = ("joint solution of ", *listed(self._members(roots)))
            words += (", which share ", *listed(shared)) if shared else ()
        elif not isinstance(root, Term) or root.kind in STATIC:
            words = ("joint solution of " if in_scope(root) else "law of ", *self._inputs(root))
        elif has_spare(root):
            primary, spares = self._members(root.inputs[:1]), self._members(root.inputs[1:])
            words = (f"{self._standby(root)}, ", *listed(primary), " backed by ", *listed(spares))
        else:
            names = listed(self._members(root.inputs))
            method = "Markov chain" if self.outages else "priority integral"
            words = (f"{method}, {type(root).__name__} of ", *names)
        inside = set(walk(*roots, below=in_scope))
        rivals = [x for x in subsystems.reached(roots, modules) if is_spare_gate(x)]
        if rivals := [gate for gate in rivals if gate not in inside and gate not in modules]:
            words += (", sharing spares with ", *listed(self._members(rivals)))
        items = subsystems.couplings(roots, modules)
        if triggers := [item.trigger for item in items if isinstance(item, Dependency)]:
            words += (", triggered by ", *listed(self._members(triggers), " or "))
        for item in (item for item in items if not isinstance(item, Dependency)):
            inputs = item.events if isinstance(item, Maintenance) else item.inputs
            kind = "load sharing" if isinstance(item, LoadSharing) else type(item).__name__
            words += (f", under {kind} of ", *listed(self._members(inputs)))
        return words

    def _inputs(self, root: sp.Expr) -> Words:
        return listed(self._members(in_scope(root) or [root]))

    def _events(self, terms: Sequence[sp.Expr]) -> list[str]:
        return list(dict.fromkeys(event_name(x) for x in walk(*terms) if x.is_Symbol))

    def _members(self, terms: Sequence[sp.Expr]) -> list[Subject | Words]:
        """The names of the terms; for a gate that has none, its kind and its events."""
        found: list[Subject | Words] = []
        for term in terms:
            events = [*map(Subject, self._events([term]))]
            if isinstance(term, Copies):
                found.append(("copies of ", *listed(events)))
            elif isinstance(term, Term):
                found.append(
                    self.subject(term) or (f"{type(term).__name__} over ", *listed(events))
                )
            else:
                found += events or [("ALWAYS" if term == 0 else "NEVER",)]
        return list(dict.fromkeys(found))

    def _standby(self, gate: Term) -> str:
        laws = map(self.subsystems.system._given_for, self._events(gate.inputs[1:]))
        factors = {law and law.dormancy for law in laws}
        if None in factors:
            return "spare"
        return f"{'cold' if factors == {0} else 'hot' if factors == {1} else 'warm'} spare"


def has_spare(node: object) -> bool:
    return isinstance(node, Term) and node.kind in (Kind.SPARE, Kind.WSP, Kind.STRICT_WSP)
