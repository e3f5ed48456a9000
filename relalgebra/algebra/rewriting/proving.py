"""`ra.derivation`: the steps to a simpler term, or to a given one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra.prover.caveats import holds_under_repair
from relalgebra.algebra.prover.equivalence import Question
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT, Budget
from relalgebra.algebra.rewriting.bridging import Bridge, lemma
from relalgebra.algebra.rewriting.context import Ties
from relalgebra.algebra.rewriting.derivations import Derivation, Link, as_passes
from relalgebra.algebra.rewriting.moves import Moves
from relalgebra.algebra.rewriting.rule import Rule
from relalgebra.algebra.rewriting.simplification import listed_rules, simplified
from relalgebra.algebra.rewriting.strategy import is_boolean
from relalgebra.algebra.rewriting.triggers import FDEP_DEFINITION, with_triggers_in_tree
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.algebra.subjects import Subject, is_repairable, tying_events
from relalgebra.errors import ModelError


def derivation(
    term: Subject, distinct: bool = False, *, to: Subject | None = None, rules: Iterable[Rule] = ()
) -> Derivation:
    """Return the steps of `simplify`, or those that lead `to` an equivalent term, each by its rule.

    On the way to a given term, a step may use its rule in either direction and in several places,
    and z3 proves each step. One for which no chain of rules is found reads "by z3".

    Parameters
    ----------
    term : term or Model
    distinct : bool, default False
        As for `simplify`.
    to : term or Model, optional
        The goal. The steps change the top event; an `Fdep` that only one of two models has among
        its dependencies is written into the tree.
    rules : list of `relalgebra.rules.Rule`, optional
        Your own, to use beside the catalogue's.

    Returns
    -------
    Derivation
        A sequence of steps, which prints as a chain of equations, also through `ra.latex`.

    Raises
    ------
    RelalgebraError
        With a counterexample if the goal is not equivalent, and as `simplify` does.

    Examples
    --------
    >>> print(ra.derivation(dft.Or(A, dft.And(A, B, B))))
      DFT[A + A·B·B]
    = DFT[A + A·B]    by dft.and-idempotent
    = A    by dft.or-absorption
    >>> print(ra.derivation(dft.Pand(dft.Or(A, B), C), to=dft.Or(dft.Pand(A, C), dft.Pand(B, C))))
      DFT[Pand(A + B, C)]
    = DFT[Pand(A, C) + Pand(B, C)]    by dft.or-pand
    """
    distinct, extra = flag(distinct, "distinct"), listed_rules(rules)
    start = structure_of(term).top
    if to is None:
        end, passes = simplified(term, distinct, extra)
        return Derivation(start, end.top, passes)
    links = _Proof(term, to, distinct, extra).links()
    return Derivation(start, structure_of(to).top, as_passes(start, links))


class _Proof:
    def __init__(self, a: Subject, b: Subject, distinct: bool, extra: list[Rule]) -> None:
        self.subjects, self.distinct, self.extra = [a, b], distinct, extra
        self.sides = [structure_of(a), structure_of(b)]
        self.repaired = is_repairable(a) or is_repairable(b)
        self.budget = Budget(DEFAULT_TIMEOUT, "derive smaller parts one by one")

    def links(self) -> list[Link]:
        self._require_equivalent()
        start, goal = ours, theirs = self.sides
        if set(start.dependencies) != set(goal.dependencies):
            ours, theirs = map(with_triggers_in_tree, self.sides)
        if not self._same_in(ours, ours.top, theirs.top):
            raise ModelError(
                "the two are equivalent through their different dependencies or restrictions, and "
                "a derivation changes the top event only; ra.equivalent has the proof"
            )
        tying = set().union(*map(tying_events, self.subjects))
        moves = Moves(
            Ties(ours, tying) if self.distinct else None, self.extra, boolean=self.repaired
        )
        bridge = Bridge(moves, self._same, self._simplified, self.distinct)
        links = list(self._proved(ours, bridge.links(ours.top, theirs.top)))
        opening = [Link(FDEP_DEFINITION, ours.top)] * (ours.top != start.top)
        closing = [Link(FDEP_DEFINITION, goal.top)] * (theirs.top != goal.top)
        chain = _shortened(start.top, [*opening, *links, *closing])
        return [*chain[:-1], Link(chain[-1].rule, goal.top)] if chain else []  # as it was written

    def _require_equivalent(self) -> None:
        verdict = Question(self.budget, self.distinct).verdict(self.sides, self.subjects)
        if not verdict:
            raise ModelError(f"the two are not equivalent, so no steps lead there: {verdict}")
        if not self._holds_with_repair(*self.sides):
            raise ModelError(
                "the two are equivalent only while nothing is repaired; derive model.top instead"
            )

    def _holds_with_repair(self, left: Structure, right: Structure) -> bool:
        return not self.repaired or holds_under_repair(left, right, Question(self.budget).proves)

    def _same(self, one: sp.Expr, other: sp.Expr) -> bool:
        return self._same_in(Structure(one), one, other)

    def _same_in(self, context: Structure, one: sp.Expr, other: sp.Expr) -> bool:
        self.budget.left()
        sides = [Structure(top, context.dependencies, context.restrictions) for top in (one, other)]
        proved = Question(self.budget, self.distinct).proves(*sides)
        return proved and self._holds_with_repair(*sides)

    def _simplified(self, term: sp.Expr) -> list[Link]:
        end, passes = simplified(term, self.distinct, [])
        steps = Derivation(term, end.top, passes)
        links = []
        for step, after in zip(steps, list(steps.terms())[1:], strict=True):
            if self.repaired and not is_boolean(step.rule):
                break
            links.append(Link(step.rule, after))
        return links

    def _proved(self, context: Structure, links: list[Link]) -> Iterator[Link]:
        """Without the terms that differ in this context, as when a step wakes a spare."""
        last, skipped = context.top, False
        for rule, term in links:
            if self._same_in(context, last, term):
                yield Link(lemma(last, term, self.distinct) if skipped else rule, term)
                last, skipped = term, False
            else:
                skipped = True
        if skipped:
            self.budget.left()
            yield Link(lemma(last, links[-1].term, self.distinct), links[-1].term)


def _shortened(start: sp.Expr, links: list[Link]) -> list[Link]:
    """Without detours, and with one step for a rule that is used several times in a row."""
    chain: list[Link] = []
    for link in links:
        terms = [start, *(term for _, term in chain)]
        if link.term in terms:
            del chain[terms.index(link.term) :]
        elif chain and chain[-1].rule == link.rule:
            chain[-1] = link
        else:
            chain.append(link)
    return chain
