"""One pass of `simplify` over a term: which rules are tried at a gate, and in what order.

Every step lowers the term's `Cost`, so passes end. A gate at which nothing fits is remembered, and
a shared gate is rewritten once, so a pass is about linear in the distinct sub-terms.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.rewriting.application import Direction, Rewriter, direction
from relalgebra.algebra.rewriting.catalogue import CATALOGUE
from relalgebra.algebra.rewriting.matching import IN_BOTH_ALGEBRAS, LATTICE, Operands, kind_of
from relalgebra.algebra.rewriting.rule import Rule, variables
from relalgebra.algebra.rewriting.variadic import VARIADIC, Variadic
from relalgebra.algebra.terms import Term, inputs_of, walk
from relalgebra.stored import storable

_NARROW = 12  # a wider gate is merged into its parent only if it has no other
_ASSOCIATIVE = {
    Kind.MAX: slice(None),
    Kind.MIN: slice(None),
    Kind.SIMULTANEOUS: slice(None),
    Kind.PAND: slice(1),
}
_NEVER_INTRODUCED = frozenset({Kind.SPARE, Kind.FDEP, Kind.EXCLUSIVE_PAND, Kind.EXCLUSIVE_POR})


@storable
class Step(NamedTuple):
    """`rule` turned the sub-term `before` into `after`."""

    rule: Rule
    before: sp.Expr
    after: sp.Expr


def law_about(gate: Term, law: str) -> Rule:
    """The catalogue's rule of this name for the gate's operator."""
    return CATALOGUE[f"{gate.algebra.lower()}.{type(gate).__name__.lower()}-{law}"]


def _operators(pattern: sp.Expr) -> list[Term]:
    return [node for node in walk(pattern) if isinstance(node, Term)]


@cache
def is_boolean(rule: Rule) -> bool:
    """Whether the rule is about static operators alone, and so holds under repair too."""
    return all(node.kind in STATIC for node in _operators(rule.left) + _operators(rule.right))


@cache
def _shrinking_directions() -> list[Direction]:
    """The catalogue's rules, each read towards its smaller side; the smallest results first."""
    cost = Rewriter(set(), None, shrinking=True).cost
    ways = []
    for name, rule in CATALOGUE.items():
        kinds = {operator.kind for operator in _operators(rule.left)}
        if (
            name in VARIADIC
            or name.startswith("dual.")
            or name.endswith(("associative", "factoring"))
        ):
            continue
        if cost(rule.right) < cost(rule.left):
            ways.append(direction(rule))
        elif (
            cost(rule.left).size < cost(rule.right).size
            and not (kinds <= STATIC or kinds & _NEVER_INTRODUCED)
            and len(variables(rule.left)) == len(variables(rule.right))
        ):
            ways.append(direction(rule, backward=True))
    return sorted(ways, key=lambda way: cost(way.target))


@cache
def variadic_rules(operator: type[Term]) -> list[tuple[Rule, Variadic]]:
    rules = [(CATALOGUE[name], rewrite) for name, rewrite in VARIADIC.items()]
    return [(rule, rewrite) for rule, rewrite in rules if type(rule.left) is operator]


@cache
def _directions_for(operator: type[Term]) -> list[Direction]:
    """Those of the operator's algebra, and those of the other about operators that this lacks."""
    shared = IN_BOTH_ALGEBRAS["DFT"]
    return [
        way
        for way in _shrinking_directions()
        if way.source.kind is operator.kind
        and (
            way.source.algebra == operator.algebra
            or any(part.kind not in shared for part in _operators(way.source))
        )
    ]


class Reducer:
    """Rewrites each gate, inputs first, until no rule fits. New inner gates wait for next time.

    A `cautious` reducer leaves out the rules that build more than one gate, and a `boolean`
    one those about the order of failures.
    """

    def __init__(
        self, rewriter: Rewriter, extra: Sequence[Rule], *, cautious: bool, boolean: bool
    ) -> None:
        self.rewriter, self.cautious, self.boolean = rewriter, cautious, boolean
        self.extra = [direction(rule) for rule in extra if is_boolean(rule) or not boolean]
        self.settled: set[sp.Expr] = set()

    def run(self, top: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, Step]]]:
        """The new term, and each step with the sub-term of `top` at which it was made."""
        pinned = self.rewriter.pinned
        nodes = walk(top, below=lambda node: () if node in pinned else inputs_of(node))
        gates = [node for node in nodes if isinstance(node, Term) and node not in pinned]
        uses = Counter(arg for gate in gates for arg in gate.inputs)
        # A chain of one operator is merged in one step from its top; link by link is quadratic.
        links = {x for gate in gates for x in self._mergeable(gate) if uses[x] == 1}
        new: dict[sp.Expr, sp.Expr] = {}
        unmerged: set[sp.Expr] = set()
        log = []
        for node in gates:
            inputs = tuple(new.get(arg, arg) for arg in node.inputs)
            term = node if inputs == node.inputs else node.with_inputs(inputs)
            if node in links:
                unmerged.add(term)
            while node not in links and (step := next(self._steps(term, unmerged), None)):
                log.append((node, step))
                term = step.after
            new[node] = term
        return new.get(top, top), log

    def _mergeable(self, gate: Term) -> list[Term]:
        if self.boolean and gate.kind not in STATIC:
            return []
        inputs = gate.inputs[_ASSOCIATIVE.get(gate.kind, slice(0))]
        return [x for x in inputs if kind_of(x) is gate.kind and x not in self.rewriter.pinned]

    def _merged(self, gate: Term, unmerged: set[sp.Expr]) -> sp.Expr | None:
        def opens(term: Term) -> bool:
            return term in unmerged or len(term.inputs) <= _NARROW

        if not any(map(opens, self._mergeable(gate))):
            return None
        flat: list[sp.Expr] = []
        opened, pending = set(), [(gate, True)]
        while pending:
            term, is_open = pending.pop()
            if not is_open or term in opened:
                flat.append(term)
                continue
            opened.add(term)
            inner = set(filter(opens, self._mergeable(term)))
            last = len(term.inputs[_ASSOCIATIVE[gate.kind]])
            pending += [(x, at < last and x in inner) for at, x in enumerate(term.inputs)][::-1]
        return gate.with_inputs(flat)

    def _steps(self, gate: sp.Expr, unmerged: set[sp.Expr]) -> Iterator[Step]:
        if not isinstance(gate, Term) or gate in self.rewriter.pinned:
            return
        if (merged := self._merged(gate, unmerged)) is not None:
            yield Step(law_about(gate, "associative"), gate, merged)
        if gate not in self.settled:
            for rule, new in self._attempts(gate):
                if new is not None and (is_boolean(rule) or not self.boolean):
                    yield Step(rule, gate, new)
            self.settled.add(gate)

    def _attempts(self, gate: Term) -> Iterator[tuple[Rule, sp.Expr | None]]:
        rewriter = self.rewriter
        ways = _directions_for(gate.func)
        for rule, rewrite in variadic_rules(gate.func):
            if self.cautious and len(_operators(rule.right)) > 1:
                continue
            new = rewrite(gate, rewriter.matcher)
            if new is not None and rewriter.allows([gate], [new]):
                yield rule, new
        for way in self.extra:
            yield way.rule, rewriter.anywhere_in(way, gate)
        if gate.kind not in LATTICE:
            for way in self._fitting(ways, gate.inputs):
                yield way.rule, rewriter.at_gate(way, gate)
            return
        if not any(map(inputs_of, gate.inputs)):
            return
        operands = Operands(rewriter.matcher, gate)
        operands.keep_related()
        if operands.alive:
            for way in self._fitting(ways, [gate.inputs[at] for at in operands.alive]):
                yield way.rule, rewriter.among(way, gate, operands)
            if not self.cautious:
                yield law_about(gate, "factoring"), rewriter.factored(gate, operands)

    def _fitting(self, ways: list[Direction], inputs: Sequence[sp.Expr]) -> Iterator[Direction]:
        kinds = set(map(kind_of, inputs))
        for way in ways:
            allowed = way.needs <= kinds and (self.rewriter.ties or not way.rule.distinct)
            if allowed and not (self.cautious and len(_operators(way.target)) > 1):
                yield way
