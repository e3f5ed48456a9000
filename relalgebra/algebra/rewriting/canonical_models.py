"""A model whose top event is a sum of products, and whose measures are those of the original.

The products say when the top fails, given when the events do. They no longer say when a spare is
taken, and so how fast it ages. The spare gates therefore stay, among the dependencies.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra.gates import Spare
from relalgebra.algebra.operators import STATIC
from relalgebra.algebra.prover.equivalence import Question
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.rewriting.canonical import ADVICE, products_of
from relalgebra.algebra.rewriting.context import surviving_names
from relalgebra.algebra.rewriting.matching import kind_of
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.semantics.two_modes import compared_with, paired_wsps
from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.subjects import (
    ModelLike,
    coupled_events,
    is_repairable,
    law_finder,
    laws_by_name,
    like,
    tying_events,
)
from relalgebra.algebra.symbols import Event, Mode, name_of, spare_name
from relalgebra.algebra.terms import Term, inputs_of, replace, walk
from relalgebra.errors import ModelError


def canonical_model(model: ModelLike, distinct: bool, timeout: float) -> Any:
    """See `Model.canonical`."""
    distinct = flag(distinct, "distinct")
    budget = Budget(timeout, ADVICE)
    old = written_out(model._structure)
    nodes = walk(*old.roots)
    _require_a_form(model, old, nodes, distinct)
    members = {member for group in model._groups for member in group.events}
    for new in _candidates(old, nodes, members, distinct, budget):
        if Question(budget, distinct).proves(old, new):
            return _with_structure(model, old, new)
    budget.left()
    raise ModelError(
        "no sum of products keeps what the dependencies or restrictions do to the gates of this "
        "model; let them act on events, or use simplify"
    )


def _require_a_form(model: ModelLike, old: Structure, nodes: list[sp.Expr], distinct: bool) -> None:
    if is_repairable(model) and any(kind_of(node) not in (None, *STATIC) for node in nodes):
        raise ModelError(
            "a sum of products knows only the order of first failures, which is not enough for "
            "dynamic gates under repair; use simplify, or sum_of_products(model.top)"
        )
    if distinct and len(tying := tying_events(model)) > 1:
        raise ModelError(
            f"distinct=True would change the measures, since {min(tying)} can fail together with "
            "another event, through a Fixed law or a common cause; leave it out"
        )
    if paired := paired_wsps(old, laws_by_name(model)):
        _, active, dormant = min(paired, key=str).inputs
        raise ModelError(
            f"only their Wsp says that {active} and {dormant} are one spare; write "
            "Spare(primary, spare) in its place"
        )


def _candidates(
    old: Structure, nodes: list[sp.Expr], members: set[sp.Symbol], distinct: bool, budget: Budget
) -> Iterator[Structure]:
    """The products with the spares in their modes; then with each spare as one event."""
    gates = _outermost_spare_gates(old.top)
    gates += _gates_for_modes(nodes)
    rivals = tuple(filter(is_spare_gate, old.dependencies))
    # Where products cannot say what acts on an event, it stands for the time at which it does fail.
    inlined = not old.restrictions and not any(isinstance(x, Pdep) for x in old.dependencies)
    source = old if inlined else Structure(old.top, rivals)
    top = products_of(source, distinct, budget)
    needed = not inlined or gates or rivals or members
    dependencies = tuple(dict.fromkeys([*old.dependencies, *gates])) if needed else ()
    modes = [node for node in walk(top) if isinstance(node, Mode)]
    if members.isdisjoint(mode.event for mode in modes):  # a common cause strikes no mode
        yield Structure(top, dependencies, old.restrictions)
    if modes:
        whole = replace(top, {mode: mode.event for mode in modes})
        top = products_of(Structure(whole), distinct, budget)
        yield Structure(top, dependencies, old.restrictions)


def _outermost_spare_gates(top: sp.Expr) -> list[Term]:
    outside = walk(top, below=lambda node: () if is_spare_gate(node) else inputs_of(node))
    return list(filter(is_spare_gate, outside))


def _gates_for_modes(nodes: list[sp.Expr]) -> list[Term]:
    """A gate for each spare that is known by its modes alone."""
    waiting = owners(nodes)
    wakers = compared_with(nodes).items()
    return [Spare(*one, spare) for spare, one in wakers if len(one) == 1 and spare not in waiting]


def _with_structure(model: ModelLike, old: Structure, new: Structure) -> Any:
    """Copies are now events of their own, and need their originals' laws and maintenance."""
    present = {spare_name(name_of(x)) for x in walk(*new.roots) if isinstance(x, sp.Symbol)}
    if is_repairable(model) and (lost := _lost_couplings(model, old, present)):
        raise ModelError(
            f"{min(lost)} is in no product, but keeps a crew busy or shares a load, so the model "
            "cannot do without it; use simplify"
        )
    renamed = surviving_names(model._structure, new)
    if old == model._structure:
        return like(model, new, renamed)
    if model.maintenance:
        raise ModelError(
            "a sum of products has the copies one by one, and the maintenance names their "
            "original; build the model with an event for each copy"
        )
    law_of = law_finder(model)
    laws = dict(model.laws)
    for event in map(Event, present):
        law = law_of(event.name)
        if isinstance(law, tuple):
            laws[event.active], laws[event.dormant] = law
        elif law is not None:
            laws[event] = law
    return like(model._replace(structure=old, laws=laws, names={}), new, renamed)


def _lost_couplings(model: ModelLike, old: Structure, present: set[str]) -> set[str]:
    before = {name_of(node) for node in walk(*old.roots) if isinstance(node, sp.Symbol)}
    return coupled_events(model) & (before - present)
