"""A sum of products that depends only on what a term means.

Each round takes the first way to fail that no product covers yet, states it in full, and drops
what it does not need. Every choice goes by the names of the events, and none by the term's form.
A product costs z3 a number of questions that is quadratic in the events that fail.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra import gates
from relalgebra.algebra.prover.comparison import merge
from relalgebra.algebra.prover.merging import Merged
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT, Budget, Solver, joined
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.spares import natural_names
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.algebra.subjects import Subject, symbols_by_name
from relalgebra.algebra.symbols import ALWAYS, Event
from relalgebra.errors import LimitError, ModelError

MAX_PRODUCTS = 2_000
ADVICE = "allow more with timeout=, or use simplify or a model's cut_sets"

_START = -1  # time 0, in the place of an event
_FAILED, _BEFORE, _NOT_AFTER = range(3)


class Literal(NamedTuple):
    """The event `x` has failed; or, besides, it did so before `y`, or not after it."""

    x: int
    relation: int = _FAILED
    y: int = _START


def sum_of_products(
    term: Subject, distinct: bool = False, *, timeout: float = DEFAULT_TIMEOUT
) -> sp.Expr:
    """Return the canonical form: an Or of Ands of events, and of ◁, ⊴ and Δ between events.

    Equivalent terms of either algebra give the same form, in which no product is redundant. For
    a static term the products are its minimal cut sets. A spare appears through its two modes.

    Parameters
    ----------
    term : term or Model
        Of a model, only the order of first failures counts: neither laws nor repair.
    distinct : bool, default False
        Assume that different events never fail together.
    timeout : float, default 60
        In seconds.

    Returns
    -------
    term
        A fault tree.

    Raises
    ------
    RelalgebraError
        With negation, a `Pdep` or a restriction, and past the time or the limit of products.

    Examples
    --------
    >>> sum_of_products(dft.Pand(dft.Or(A, B), C), distinct=True)
    DFT[C·(A ◁ C) + C·(B ◁ C)]
    """
    structure = written_out(structure_of(term))
    return products_of(structure, flag(distinct, "distinct"), Budget(timeout, ADVICE))


def products_of(structure: Structure, distinct: bool, budget: Budget) -> sp.Expr:
    """`sum_of_products` of a structure without copies."""
    merged, (top,) = merge([structure], budget, distinct)
    if merged.negated or merged.constants or merged.coins or structure.restrictions:
        raise ModelError(
            "a sum of products has no place for Not, Xor, Pdep, restrictions or constant times "
            "other than ALWAYS and NEVER; use simplify"
        )
    names = sorted(merged.events, key=lambda name: (natural_names(Event(name)), name))
    nodes = [merged.events[name] for name in names]
    ordered = bool(merged.cycles) or not set(g.COMPARISONS).isdisjoint(merged.graph.ops)
    search = _Search(partial(_Scenarios, merged, top, nodes, ordered))
    symbols = symbols_by_name([structure])
    events = {_START: ALWAYS} | {place: symbols[name] for place, name in enumerate(names)}
    products = sorted(map(_tidy, search.products()), key=lambda p: (len(p), p))
    return gates.Or(*(gates.And(*_factors(product, events)) for product in products))


class _Scenarios:
    """A solver that knows the term, and can be asked about literals."""

    def __init__(self, merged: Merged, top: int, nodes: list[int], ordered: bool) -> None:
        self.nodes, self.ordered, self.distinct = nodes, ordered, merged.distinct
        self.query, cycles = merged.query([top])
        for cycle in cycles:
            cycle.settle_ties()
        if ordered and self.distinct and len(nodes) > 1:
            self.query.require(joined("distinct", [self.query.time(node) for node in nodes]))
        self.fails = self.query.states[top]
        self.solver = Solver(self.query, merged.budget)
        self._flags: dict[tuple[Literal, bool], str] = {}

    def flag(self, literal: Literal, holds: bool = True) -> str:
        if (literal, holds) not in self._flags:
            query = self.query
            x, y = (g.ALWAYS if at == _START else self.nodes[at] for at in literal[::2])
            formula = query.states[x]
            if literal.relation != _FAILED:
                sign = "<" if literal.relation == _BEFORE else "<="
                formula = f"(and {formula} ({sign} {query.time(x)} {query.time(y)}))"
            flag = query.declare("Bool", formula if holds else f"(not {formula})")
            self._flags[literal, holds] = flag
        return self._flags[literal, holds]


class _Search:
    def __init__(self, scenarios: Callable[[], _Scenarios]) -> None:
        self.scenarios = scenarios
        self.uncovered, self.working = uncovered, working = scenarios(), scenarios()
        self.events = range(len(uncovered.nodes))
        uncovered.query.require(uncovered.fails)
        working.query.require(f"(not {working.fails})")

    def products(self) -> list[list[Literal]]:
        found: list[list[Literal]] = []
        uncovered = self.uncovered
        while uncovered.solver.possible():
            if len(found) == MAX_PRODUCTS:
                raise LimitError(
                    f"the sum has more than {MAX_PRODUCTS:,} products; use simplify, or a "
                    "model's cut_sets, which counts without listing"
                )
            found.append(self._needed(self._first_scenario()))
            flags = [uncovered.flag(literal) for literal in found[-1]]
            uncovered.query.require(f"(not {joined('and', flags)})")
        return self._irredundant(found) if uncovered.ordered else found

    def _first_scenario(self) -> list[Literal]:
        """All that holds in the first uncovered scenario, in the order in which to drop it."""
        scenarios, solver = self.uncovered, self.uncovered.solver
        assumed: list[str] = []

        def holds(literal: Literal, wish: bool) -> bool:
            granted = solver.possible([*assumed, scenarios.flag(literal, wish)])
            assumed.append(scenarios.flag(literal, wish == granted))
            return wish == granted

        failed = []
        for x in reversed(self.events):
            if not solver.holds(scenarios.query.states[scenarios.nodes[x]]):
                assumed.append(scenarios.flag(Literal(x), False))  # the last solution will do
            elif holds(Literal(x), False):
                failed.append(x)
        if not scenarios.ordered:
            return [Literal(x) for x in failed]
        signs = {}
        for x, y in combinations([_START, *sorted(failed)], 2):
            before = holds(Literal(x, _BEFORE, y), True)
            after = not before and holds(Literal(y, _BEFORE, x), True)
            signs[x, y], signs[y, x] = after - before, before - after
        earlier = Counter(x for (x, _), sign in signs.items() if sign > 0)
        order = sorted([_START, *sorted(failed)], key=earlier.__getitem__)
        return [*self._relations(order, signs), *map(Literal, failed)]

    def _relations(self, order: list[int], signs: dict[tuple[int, int], int]) -> list[Literal]:
        """Neighbours come first, so that what they imply is still there when they are dropped."""
        later = sorted(set(self.events) - set(order))
        pairs = [
            (x, y) for gap in range(1, len(order)) for x, y in zip(order, order[gap:], strict=False)
        ]
        literals = []
        for x, y in [*pairs, *((x, y) for x in reversed(order) for y in later)]:
            tied = signs.get((x, y)) == 0
            literals.append(Literal(y, _NOT_AFTER, x) if tied else Literal(x, _BEFORE, y))
            if x != _START and not self.uncovered.distinct:
                literals.append(Literal(x, _NOT_AFTER, y))
        return literals

    def _needed(self, literals: list[Literal]) -> list[Literal]:
        """Drop each in turn, if the rest still fail the term."""
        solver = self.working.solver
        kept = {self.working.flag(literal): literal for literal in literals}
        solver.possible(list(kept))
        enough = solver.conflict()
        for switch in list(kept):
            if switch in enough:
                if solver.possible([other for other in kept if other != switch]):
                    continue
                enough = solver.conflict()
            del kept[switch]
        return list(kept.values())

    def _irredundant(self, products: list[list[Literal]]) -> list[list[Literal]]:
        scenarios = self.scenarios()
        holds = [joined("and", [scenarios.flag(literal) for literal in p]) for p in products]
        kept = {
            scenarios.query.declare("Bool", f"(not {formula})"): product
            for formula, product in zip(holds, products, strict=True)
        }
        for absent, product in list(kept.items()):
            others = [other for other in kept if other != absent]
            if not scenarios.solver.possible([*map(scenarios.flag, product), *others]):
                del kept[absent]
        return list(kept.values())


def _tidy(product: Iterable[Literal]) -> list[Literal]:
    """Events first, without those that a comparison already requires."""
    literals = sorted(product, key=lambda literal: (literal.relation != _FAILED, literal))
    compared = {literal.x for literal in literals if literal.relation != _FAILED}
    return [lit for lit in literals if lit.relation != _FAILED or lit.x not in compared]


def _factors(product: Sequence[Literal], events: dict[int, sp.Expr]) -> Iterable[sp.Expr]:
    for x, relation, y in product:
        if relation == _FAILED:
            yield events[x]
        elif relation == _BEFORE:
            yield gates.Before(events[x], events[y])
        elif Literal(y, _NOT_AFTER, x) not in product:
            yield gates.InclusiveBefore(events[x], events[y])
        elif x < y:
            yield gates.Simultaneous(events[x], events[y])
