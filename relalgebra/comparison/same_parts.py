"""Proving two models equal in distribution by their structure, which needs no states or formulas.

It is enough that the two have the same data, fail at the same time for all event times, and let
each event age alike until then. The laws help the prover: a hot spare does not care when it is
taken, and continuous lifetimes do not tie.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from relalgebra.algebra.gates import And
from relalgebra.algebra.groups import CommonCause
from relalgebra.algebra.prover.ageing import ageing_differences
from relalgebra.algebra.prover.caveats import caveats, seen_from
from relalgebra.algebra.prover.equivalence import Question
from relalgebra.algebra.prover.possibility import never_tie
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.rewriting.simplification import simplify
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.semantics.two_modes import compared_with
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.subjects import family_namer, law_finder
from relalgebra.algebra.symbols import Mode, name_of, spare_name
from relalgebra.algebra.terms import Copies, inputs_of, walk
from relalgebra.comparison.changes import data_changes
from relalgebra.comparison.renaming import with_names_of
from relalgebra.errors import RelalgebraError
from relalgebra.model import Model


def same_by_structure(a: Model, b: Model, budget: Budget) -> bool:
    """Whether a proof is found. Its absence refutes nothing."""
    with suppress(RelalgebraError):
        return any(_proved(*pair, budget) for pair in _forms(a, b, budget))
    return False


def _forms(a: Model, b: Model, budget: Budget) -> Iterator[tuple[Model, Model]]:
    """The pair, with the events of one named after the other's; then the same, simplified."""
    a, b = _without_hot_spares(a), _without_hot_spares(b)
    for attempt in range(2):
        pair = _with_acting_laws(a), _with_acting_laws(b)
        yield pair
        if (renamed := with_names_of(*pair, budget)) is not None:
            yield pair[0], renamed
        simpler = (a, b) if attempt else (simplify(a), simplify(b))
        if simpler == (a, b):
            return
        a, b = simpler


def _without_hot_spares(model: Model) -> Model:
    """With an And for each gate over hot events of its own, which it is under repair too."""
    nodes = walk(*model._structure.roots)
    uses = Counter([*model._structure.roots, *(arg for node in nodes for arg in inputs_of(node))])
    hot = {event for event, law in model.laws.items() if law.dormancy == 1 and uses[event] == 1}
    if any(isinstance(node, Mode | Copies) for node in nodes):
        return model
    gates = filter(is_spare_gate, walk(model.top))
    rivals = set(model._structure.dependencies)
    ands = {x: And(*x.inputs) for x in gates if hot.issuperset(x.inputs) and x not in rivals}
    return model._replace(structure=model._structure.replaced(ands), names={}) if ands else model


def _with_acting_laws(model: Model) -> Model:
    """Without the dormancy of an event that never waits. Files give each event one."""
    nodes = walk(*model._structure.roots)
    family = family_namer(model)
    spares = (*owners(nodes), *(node for node in nodes if isinstance(node, Mode)))
    waiting = {family(spare_name(name_of(spare))) for spare in spares if spare.is_Symbol}
    awake = {law: law._replace(dormancy=1) for law in set(model.laws.values()) if law.dormancy != 1}
    laws = {
        event: law if family(spare_name(name_of(event))) in waiting else awake.get(law, law)
        for event, law in model.laws.items()
    }
    return model if laws == model.laws else model._replace(laws=laws)


def _proved(a: Model, b: Model, budget: Budget) -> bool:
    if data_changes(a, b):
        return False
    sides = [a._structure, b._structure]
    if sides[0] == sides[1]:
        return True
    if _wakers(sides[0]) != _wakers(sides[1]):
        return False
    strict = Question(budget)
    hot = _hot_events(a, b)
    questions = [Question(budget, hot=hot)]
    if never_tie(a) and never_tie(b):
        questions.append(Question(budget, distinct=True, hot=hot))
    question = next((question for question in questions if question.proves(*sides)), None)
    if question is None:
        return False
    if ageing_differences(sides, budget, question.distinct, hot, until_failure=True):
        return False
    # Any group but a common cause may act on when its members really fail.
    acting = (group for group in a._groups if not isinstance(group, CommonCause))
    for member in (member for group in acting for member in group.inputs):
        if not question.proves(*(seen_from(member, side) for side in sides)):
            return False
    return next(caveats(a, b, False, strict.proves), None) is None


def _wakers(side: Structure) -> dict[sp.Symbol, set[sp.Expr]]:
    """What wakes each spare that no gate holds, and that is known by its modes alone."""
    nodes = walk(*side.roots)
    waiting = owners(nodes)
    return {spare: terms for spare, terms in compared_with(nodes).items() if spare not in waiting}


def _hot_events(a: Model, b: Model) -> frozenset[str]:
    nodes = walk(*a._structure.roots, *b._structure.roots)
    if any(isinstance(node, Mode) for node in nodes):
        return frozenset()
    names = {name_of(node) for node in nodes if isinstance(node, sp.Symbol)}
    finders = law_finder(a), law_finder(b)
    return frozenset(
        name
        for name in names
        if all(getattr(law_of(name), "dormancy", 0) == 1 for law_of in finders)
    )
