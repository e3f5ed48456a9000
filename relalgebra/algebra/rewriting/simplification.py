"""Reducing a term with the rules of the catalogue."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra.groups import members
from relalgebra.algebra.prover.equivalence import ADVICE, Question, equivalent
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.rewriting.application import Rewriter, direction
from relalgebra.algebra.rewriting.context import (
    Ties,
    component_namer,
    dependents,
    gates_over,
    gates_with_perfect_spare,
    pinned_gates,
    surviving_names,
)
from relalgebra.algebra.rewriting.derivations import Pass, as_passes
from relalgebra.algebra.rewriting.rule import Rule
from relalgebra.algebra.rewriting.strategy import Reducer, is_boolean
from relalgebra.algebra.rewriting.triggers import Proposal, out_of_spares, proposals
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.semantics.two_modes import compared_with, paired_events
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.algebra.subjects import (
    SameSubject,
    Subject,
    coupled_events,
    is_model,
    is_repairable,
    laws_by_name,
    like,
    tying_events,
)
from relalgebra.algebra.symbols import Event
from relalgebra.algebra.terms import Term, inputs_of, walk
from relalgebra.errors import ModelError, warn

_PROOF_SECONDS = 10.0  # for a common trigger; one that is not proved in time stays where it is


def simplify(
    term: SameSubject, distinct: bool = False, *, rules: Iterable[Rule] = ()
) -> SameSubject:
    """Return an equivalent term that no rule of the catalogue makes smaller.

    The result has the same measures, is never larger, as a tree or in distinct sub-terms, and
    simplifies to itself. It need not be the smallest there is. A model's `Fdep` moves into the
    tree where it acts on all of one gate. A model with repair is simplified by Boolean rules
    alone, since the others hold only for lifetimes.

    Parameters
    ----------
    term : term or Model
    distinct : bool, default False
        Also use the rules that hold when different events never fail together. In a model they
        spare the events that can: dependents, members of a common cause and `Fixed` events.
    rules : list of `relalgebra.rules.Rule`, optional
        Your own, tried before most of the catalogue's.

    Returns
    -------
    term or Model

    Raises
    ------
    RelalgebraError
        If one of your rules would change what is dormant, shared or dependent.

    Examples
    --------
    >>> ra.simplify(dft.Or(dft.Pand(A, B), dft.Pand(B, A), C, dft.And(A, C)))
    DFT[A·B + C]
    """
    end, _ = simplified(term, flag(distinct, "distinct"), listed_rules(rules))
    return _with_structure(term, end)


def listed_rules(rules: Iterable[Rule]) -> list[Rule]:
    extra = list(rules) if isinstance(rules, Iterable) else [rules]
    if not all(isinstance(rule, Rule) for rule in extra):
        raise ModelError("rules takes a list of relalgebra.rules.Rule")
    return extra


def simplified(subject: Subject, distinct: bool, extra: list[Rule]) -> tuple[Structure, list[Pass]]:
    """What `simplify` makes of the subject's structure, and how."""
    start = structure_of(subject)
    frozen: set[sp.Expr] = set()
    while True:
        end, passes = _reduced(subject, distinct, extra, frozen)
        misread = _misread(subject, end) if passes else set()
        if not misread:
            break
        more = gates_over(misread, walk(*start.roots))
        frozen |= {start.top} if more <= frozen else more
    if extra:
        _confirm(start, end, distinct)
    return end, passes


def _reduced(
    subject: Subject, distinct: bool, extra: list[Rule], frozen: set[sp.Expr]
) -> tuple[Structure, list[Pass]]:
    """Sweep until nothing changes. A sweep that went too far is made again, with fewer rules."""
    structure = structure_of(subject)
    ties = Ties(structure, tying_events(subject)) if distinct else None
    frozen = frozen | _irreplaceable(subject)
    boolean = is_repairable(subject)
    reducers: dict[tuple[bool, frozenset[sp.Expr]], Reducer] = {}
    passes: list[Pass] = []
    nodes = walk(*structure.roots)
    while True:
        pinned = pinned_gates(structure, nodes) | frozen
        for cautious in (False, True):
            pinned = pinned | set(filter(is_spare_gate, nodes)) if cautious else pinned
            key = (cautious, frozenset(pinned))
            if key not in reducers:
                rewriter = Rewriter(pinned, ties, shrinking=True)
                reducers[key] = Reducer(rewriter, extra, cautious=cautious, boolean=boolean)
            top, log = reducers[key].run(structure.top)
            reduced = Structure(top, structure.dependencies, structure.restrictions)
            after = walk(*reduced.roots) if log else nodes
            if not log or _is_sound_and_no_larger(structure, nodes, reduced, after, distinct):
                break
            log = []
        if log:
            passes.append(Pass(structure.top, pinned, log))
            structure, nodes = reduced, after
            continue
        proposal = None if boolean else _common_trigger(subject, structure, frozen)
        if proposal is None:
            return structure, passes
        passes += as_passes(structure.top, proposal.links)
        structure = proposal.result(structure)
        nodes = walk(*structure.roots)


def _common_trigger(subject: Subject, old: Structure, frozen: set[sp.Expr]) -> Proposal | None:
    """The first way to take out a trigger that is proved right, and leaves no more sub-terms."""
    if old.top in frozen:
        return None
    grouped = members(subject._groups) if is_model(subject) else []
    question = Question(Budget(_PROOF_SECONDS, ADVICE))
    for proposal in proposals(old, {*frozen, *grouped}):
        new = proposal.result(old)
        sizes = [len(walk(*side.roots)) + len(side.dependencies) for side in (old, new)]
        if sizes[1] <= sizes[0] and question.proves(old, new):
            return proposal
    return None


def _irreplaceable(subject: Subject) -> set[sp.Expr]:
    """The events that stay even where the tree ignores them, since they keep a crew busy."""
    coupled = coupled_events(subject) if is_repairable(subject) else set()
    nodes = walk(structure_of(subject).top) if coupled else []
    component = component_namer(nodes)
    names = {component(Event(name)) for name in coupled}
    return {node for node in nodes if node.is_Symbol and component(node) in names}


def _misread(subject: Subject, new: Structure) -> set[sp.Symbol]:
    """The events that a model would take for another kind of spare in the new form."""
    old, laws = structure_of(subject), laws_by_name(subject)
    before, after = walk(*old.roots), walk(*new.roots)
    ours, theirs = paired_events(old, laws), paired_events(new, laws)
    found = {event for event in {*ours, *theirs} if ours.get(event) != theirs.get(event)}
    found.intersection_update(after)
    wakers = compared_with(before)
    for spare, rivals in compared_with(after).items():
        if len(wakers.get(spare, ())) == 1 and not (
            len(rivals) == 1 and equivalent(*wakers[spare], *rivals)
        ):
            found.update([spare.active, spare.dormant])
    return found


def applied(rule: Rule, term: SameSubject, distinct: bool) -> SameSubject:
    """`term` with the rule applied once at each gate where it fits, inputs first."""
    structure = structure_of(term)
    if is_repairable(term) and not is_boolean(rule):
        raise ModelError(
            f"{rule.name} is proved for lifetimes, and need not hold once failed components come "
            "back; apply it to model.top, or to the model without its repair"
        )
    pinned = pinned_gates(structure, walk(*structure.roots)) | _irreplaceable(term)
    ties = Ties(structure, tying_events(term)) if distinct else None
    rewriter = Rewriter(pinned, ties, shrinking=False)
    way = direction(rule)
    new: dict[sp.Expr, sp.Expr] = {}
    for node in walk(structure.top, below=lambda node: () if node in pinned else inputs_of(node)):
        new[node] = node
        if isinstance(node, Term) and node not in pinned:
            gate = new[node] = node.with_inputs([new[arg] for arg in node.inputs])
            result = rewriter.anywhere_in(way, gate) if isinstance(gate, Term) else None
            new[node] = gate if result is None else result
    top = new[structure.top]
    for proposal in out_of_spares(structure, ()):  # these gates are pinned by their trigger
        if proposal.links[0].rule == rule:
            top = proposal.links[0].term
            break
    end = Structure(top, structure.dependencies, structure.restrictions)
    _confirm(structure, end, distinct)
    if is_model(term) and (misread := _misread(term, end)):
        warn(
            f"{rule.name} changes whether and how {min(map(str, misread))} counts as a mode of a "
            "spare, and so may change the measures; Spare(primary, spare) has one meaning"
        )
    return _with_structure(term, end)


def _with_structure(subject: SameSubject, new: Structure) -> SameSubject:
    return like(subject, new, surviving_names(structure_of(subject), new))


def _is_sound_and_no_larger(
    old: Structure, before: list[sp.Expr], new: Structure, after: list[sp.Expr], distinct: bool
) -> bool:
    """What single steps cannot see: a shared gate left behind, or two parts that became alike."""
    if gates_with_perfect_spare(after) > max(1, gates_with_perfect_spare(before)):
        return False
    if len(walk(new.top)) > len(walk(old.top)):
        return False
    # A gate that has come to look like the dependent of an Fdep would fail with its trigger.
    acted_on = any(isinstance(term, Term) for term in dependents(old))
    return not acted_on or bool(equivalent(old, new, distinct))


def _confirm(old: Structure, new: Structure, distinct: bool) -> None:
    """A rule that is true of plain events can still wake a spare, or escape a dependency."""
    in_context = old.dependencies or any(map(is_spare_gate, walk(old.top, new.top)))
    if in_context and old != new and not (verdict := equivalent(old, new, distinct)):
        raise ModelError(
            f"here the rule would change what is dormant, shared or dependent: {verdict}"
        )
