"""The terms that are one rule away from a term, whether they are smaller or not.

And and Or count as associative, so a move gives a `flat` term. Moves do not look at what is
dormant or dependent; whoever uses one proves it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, combinations, islice
from itertools import product as choices
from math import comb, prod

import sympy as sp

from relalgebra.algebra import blocks as drbd
from relalgebra.algebra import gates as dft
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.rewriting.application import Direction, Rewriter, direction
from relalgebra.algebra.rewriting.catalogue import CATALOGUE
from relalgebra.algebra.rewriting.context import Ties
from relalgebra.algebra.rewriting.derivations import Link
from relalgebra.algebra.rewriting.matching import IN_BOTH_ALGEBRAS, LATTICE, Operands, kind_of
from relalgebra.algebra.rewriting.rule import Rule, variables
from relalgebra.algebra.rewriting.strategy import is_boolean, law_about, variadic_rules
from relalgebra.algebra.rewriting.variadic import opposite
from relalgebra.algebra.semantics.copying import in_scope
from relalgebra.algebra.terms import Copies, Term, replace, walk

_MULTIPLIED = (*LATTICE, Kind.VOTE, Kind.KOFN)
_MAX_PRODUCTS = 36  # of a vote that is written out, or of a product of sums
_MAX_MATCHES = 12  # of one rule at one gate


def flat(term: sp.Expr, operators: Sequence[type[Term]] | None = None) -> sp.Expr:
    """The term with each And within an And, and each Or within an Or, merged into it."""
    new: dict[sp.Expr, sp.Expr] = {}
    for node in walk(term, below=in_scope):
        inputs = [new[arg] for arg in in_scope(node)]
        if kind_of(node) in LATTICE and (operators is None or type(node) in operators):
            inputs = [x for arg in inputs for x in (arg.inputs if arg.func is node.func else [arg])]
        new[node] = node if tuple(inputs) == in_scope(node) else node.with_inputs(inputs)
    return new[term]


def multiplied_out(term: sp.Expr) -> Iterator[Link]:
    """The steps to a sum of products in which none absorbs another, as far as it stays short.

    Equivalent terms of And, Or and votes meet there. Any other gate counts as an event.
    """
    if kind_of(term) not in _MULTIPLIED:
        return
    prefix = term.algebra.lower()
    product, total = (dft.And, dft.Or) if term.algebra == "DFT" else (drbd.And, drbd.Or)
    threshold = dft.Vote if term.algebra == "DFT" else drbd.KofN

    def below(node: sp.Expr) -> tuple[sp.Expr, ...]:
        opened = node.func in (product, total, threshold)
        return node.inputs if opened and Kind.COPIES not in map(kind_of, node.inputs) else ()

    plain: dict[sp.Expr, sp.Expr] = {}
    for node in walk(term, below=below):
        gate = node.with_inputs([plain[arg] for arg in node.inputs]) if below(node) else node
        written = _as_products(gate) if below(node) and gate.func is threshold else None
        plain[node] = gate if written is None else written
    term = flat(plain[term])
    yield Link(CATALOGUE[f"{prefix}.{threshold.__name__.lower()}-definition"], term)
    sums: dict[sp.Expr, list[tuple[sp.Expr, ...]]] = {}
    for node in walk(term, below=below):
        parts = [sums[arg] for arg in below(node)]
        if not parts or node.func is threshold:
            sums[node] = [(node,)]
        elif node.func is total:
            sums[node] = list(chain(*parts))
        elif prod(map(len, parts)) <= _MAX_PRODUCTS:
            sums[node] = [tuple(chain(*choice)) for choice in choices(*parts)]
        else:
            return
    lean = [tuple(dict.fromkeys(factors)) for factors in sums[term]]
    unique = list({frozenset(factors): factors for factors in lean}.values())
    minimal = [x for x in unique if not any(set(other) < set(x) for other in unique)]
    stages = {
        "and-distribution": sums[term],
        "and-idempotent": lean,
        "or-idempotent": unique,
        "or-absorption": minimal,
    }
    for law, products in stages.items():
        yield Link(CATALOGUE[f"{prefix}.{law}"], flat(total(*(product(*x) for x in products))))


def _both_ways(rule: Rule) -> Iterator[Direction]:
    """Backward too, unless that would have to make up a term or a constant."""
    yield direction(rule)
    constants = any(node.is_Number for node in walk(rule.left))
    same_variables = len(variables(rule.left)) == len(variables(rule.right))
    if isinstance(rule.right, Term) and same_variables and not constants:
        yield direction(rule, backward=True)


@cache
def _directions(operator: type[Term]) -> list[Direction]:
    handled = ("commutative", "and-associative", "or-associative", "distribution")
    rules = (
        rule
        for name, rule in CATALOGUE.items()
        if not name.startswith("dual.") and not name.endswith(handled)
    )
    return [way for rule in rules for way in _both_ways(rule) if type(way.source) is operator]


class Moves:
    """`ties` is None unless events are distinct. `boolean` leaves out the rules about order."""

    def __init__(self, ties: Ties | None, extra: Sequence[Rule], *, boolean: bool) -> None:
        self.rewriter = Rewriter(set(), ties, shrinking=False)
        self.extra = [way for rule in extra for way in _both_ways(rule)]
        self.boolean = boolean
        self._known: dict[Term, list[Link]] = {}

    def of(self, term: sp.Expr) -> Iterator[Link]:
        """Each rule at each gate; then each rule at all the gates that it fits."""
        everywhere: dict[Rule, dict[sp.Expr, sp.Expr]] = {}
        for gate in filter(in_scope, walk(term, below=in_scope)):
            for rule, new in self._at(gate):
                everywhere.setdefault(rule, {}).setdefault(gate, new)
                yield Link(rule, flat(replace(term, {gate: new})))
        for rule, changes in everywhere.items():
            if len(changes) > 1:
                yield Link(rule, flat(replace(term, changes)))

    def _at(self, gate: Term) -> list[Link]:
        if gate not in self._known:
            self._known[gate] = [
                Link(rule, new)
                for rule, new in self._attempts(gate)
                if new is not None and new != gate and (is_boolean(rule) or not self.boolean)
            ]
        return self._known[gate]

    def _attempts(self, gate: Term) -> Iterator[tuple[Rule, sp.Expr | None]]:
        for rule, rewrite in variadic_rules(gate.func):
            yield rule, rewrite(gate, self.rewriter.matcher)
        if gate.kind in LATTICE:
            yield from ((law_about(gate, "distribution"), new) for new in _distributed(gate))
            operands = Operands(self.rewriter.matcher, gate)
            yield law_about(gate, "factoring"), self.rewriter.factored(gate, operands)
        if gate.kind in (Kind.VOTE, Kind.KOFN):
            yield law_about(gate, "definition"), _as_products(gate)
        kinds = set(map(kind_of, gate.inputs))
        for way in (*self.extra, *_directions(gate.func)):
            if way.source.kind is gate.kind and way.needs <= kinds:
                results = self.rewriter.all_results(way, gate)
                yield from ((way.rule, new) for new in islice(results, _MAX_MATCHES))


def _distributed(gate: Term) -> Iterator[sp.Expr]:
    """The gate multiplied out, over each of its inputs of the opposite kind in turn."""
    for place, inner in enumerate(gate.inputs):
        if inner.func is opposite(gate) and Kind.COPIES not in map(kind_of, inner.inputs):
            before, after = gate.inputs[:place], gate.inputs[place + 1 :]
            yield inner.with_inputs([gate.with_inputs([*before, x, *after]) for x in inner.inputs])


def _as_products(gate: Term) -> sp.Expr | None:
    if not gate.k.is_Integer or any(isinstance(arg, Copies) for arg in gate.inputs):
        return None
    if comb(len(gate.inputs), gate.k) > _MAX_PRODUCTS:
        return None
    operators = IN_BOTH_ALGEBRAS[gate.algebra]
    product, total = operators[Kind.MAX], operators[Kind.MIN]
    if gate.kind is Kind.KOFN:
        product, total = total, product
    return total(*(product(*chosen) for chosen in combinations(gate.inputs, gate.k)))
