"""Comparing models: each verdict against a chain or an interpreter that shares no code with it."""

import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from math import inf

import pytest
import sympy as sp

import relalgebra as ra
from proofs import sampling
from proofs.interpreter import System as Interpreted
from proofs.interpreter import played
from proofs.net.chain import TooLarge
from proofs.net.generator import has_meaning, random_system
from proofs.net.laws import Erlang
from proofs.net.measures import Measures
from proofs.net.routes import built
from proofs.net.system import CommonCause, Gate, gate
from proofs.sampling import EVERY_OPERATOR, SPARES, STATIC, random_cases
from relalgebra import dft
from relalgebra.errors import LimitError

pytestmark = pytest.mark.filterwarnings("ignore::relalgebra.errors.RelalgebraWarning")

TIMES = (0.3, 1.1, 2.6)
STATES = 60
MODES = ("active", "dormant")
OTHER_KINDS = {
    "Spare": ["And", "Pand"],
    "And": ["Spare", "Pand"],
    "Pand": ["ExclusivePand", "And"],
    "ExclusivePand": ["Pand"],
    "Por": ["ExclusivePor"],
    "ExclusivePor": ["Por"],
}


def some_system(rng):
    while True:
        system = random_system(rng.getrandbits(32), STATES)
        with suppress(ra.RelalgebraError):  # the net reports what is refused
            model_of(system).numeric().unavailability(1)
            return system


def model_of(system, symbolic=False):
    return built(system, symbolic)["model"]


def curves(system):
    measures = Measures(system)
    return [f(t) for f in (measures.unreliability, measures.unavailability) for t in TIMES]


def with_gate(node, old, new):
    if node == old or not isinstance(node, Gate):
        return new if node == old else node
    return gate(node.kind, *(with_gate(x, old, new) for x in node.inputs), number=node.number)


def edits(system):
    """Small changes, of which many keep the distribution and many do not."""
    for old in system.gates(*OTHER_KINDS):
        others = [gate(kind, *old.inputs) for kind in OTHER_KINDS[old.kind]]
        for new in [*others, gate(old.kind, *reversed(old.inputs))]:
            yield replace(system, top=with_gate(system.top, old, new))
        if old.kind == "Spare":
            top = with_gate(system.top, old, gate("And", *old.inputs))
            in_turn = gate("Seq", *old.inputs)
            yield replace(system, top=top, restrictions=(*system.restrictions, in_turn))
    for name, law in system.laws.items():
        yield from (replace(system, laws=system.laws | {name: other}) for other in law.simpler())
    for one, other in permutations(system.events(), 2):
        yield replace(system, laws=system.laws | {one: system.laws[other], other: system.laws[one]})
    for field in ("dependencies", "restrictions", "maintenance"):
        yield replace(system, **{field: getattr(system, field)[1:]})


def by_distribution(a, b):
    """The verdict; None where it is undecided, which takes a periodic test."""
    try:
        return ra.equivalent(a, b, by="distribution")
    except LimitError:
        tests = [x for x in a.maintenance + b.maintenance if isinstance(x, ra.ProofTest)]
        assert any(test.phases is None for test in tests)
        return None


@random_cases(12)
def test_equal_in_distribution_is_what_the_chain_says(rng):
    """A model and an edited one are equal in distribution just if their chains give one result."""
    system = some_system(rng)
    candidates = [edit for edit in edits(system) if edit != system and has_meaning(edit)]
    for edit in rng.sample(candidates, min(3, len(candidates))):
        try:
            theirs, edited = curves(edit), model_of(edit)
        except (TooLarge, ra.RelalgebraError):
            continue
        same = curves(system) == pytest.approx(theirs, rel=1e-10, abs=1e-14)
        verdict = by_distribution(model_of(system), edited)
        assert verdict is None or bool(verdict) == same, f"{system.source()}\n{edit.source()}"
        if verdict is not None and not same:
            for side, value in [(system, verdict.left), (edit, verdict.right)]:
                expected = getattr(Measures(side), verdict.measure)(float(verdict.time))
                assert float(value) == pytest.approx(expected, rel=1e-7, abs=1e-13)


@random_cases(10)
def test_a_difference_of_1e_30_is_found(rng):
    """If a rate matters to the chain, changing its thirtieth digit is refuted, and by that much."""
    system = some_system(rng)
    name = rng.choice(system.events())
    law = system.laws[name]
    if type(law) is not Erlang or any(name in x.inputs for x in system.groups(CommonCause)):
        return
    faster = replace(system, laws=system.laws | {name: law.scaled(1.5)})
    matters = curves(system) != pytest.approx(curves(faster), rel=1e-10, abs=1e-14)
    model, event = model_of(system), ra.events(name)
    rate = model.laws[event].rate * (1 + sp.Rational(1, 10**30))
    nearly = model._replace(laws={**model.laws, event: model.laws[event]._replace(rate=rate)})
    verdict = by_distribution(model, nearly)
    assert verdict is None or bool(verdict) != matters, system.source()
    if verdict is not None and matters:
        assert 0 < abs(verdict.left - verdict.right) < 1e-28


@random_cases(8)
def test_other_names_and_forms_keep_the_distribution(rng):
    """With rates in symbols, a model equals its dual and its simplified form under other names."""
    system = some_system(rng)
    model = model_of(system, symbolic=True)
    with sampling.unless_refused("share that role"):
        other = ra.dual(ra.simplify(model))
        events = {getattr(event, "event", event) for event in other.laws}
        renamed = other.subs({event: ra.events(f"New{event}") for event in events})
        verdict = by_distribution(model, renamed)
        assert verdict is None or verdict, system.source()


@random_cases(25)
def test_the_canonical_model_keeps_the_measures(rng):
    """`canonical` gives a model with the same unreliability and unavailability."""
    system = some_system(rng)
    with sampling.unless_refused("sum of products", "in no product"):
        model = model_of(system)
        sides = model.canonical().numeric(), model.numeric()
        ours, theirs = ([*x.unreliability(TIMES), *x.unavailability(TIMES)] for x in sides)
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-13), system.source()


def failures(times, top):
    """When each term fails. An event that does not wait fails with the earlier of its modes."""
    system, times = Interpreted(top, (), ()), dict(times)
    for event in (event for event in system.events if not system.holders[event]):
        modes = [times.pop(f"{event}.{mode}", inf) for mode in MODES]
        times.setdefault(str(event), min(modes))
    return played(times, top, (), ()).failed


def first_failure(times, top):
    return failures(times, top).get(top, inf)


@random_cases(20)
def test_outlives_is_what_the_interpreter_sees(rng):
    """A side that is proved to outlive never fails first, and in a counterexample it does."""
    leaves = sampling.EVENTS[:3]
    ours, theirs = (sampling.model(rng, EVERY_OPERATOR + STATIC, leaves=leaves)[0] for _ in "ab")
    for a, b in [(ours, theirs), (dft.And(ours, theirs), theirs), (dft.Pand(theirs, ours), ours)]:
        everything = dft.Or(a, b, *leaves), (), ()
        with sampling.unless_refused():
            verdict = ra.outlives(a, b)
            if verdict:
                for _ in range(6):
                    times = sampling.times(rng, everything, ties=True)
                    assert first_failure(times, a) >= first_failure(times, b)
            else:
                times = {str(event): time for event, time in verdict.counterexample.items()}
                assert first_failure(times, a) < first_failure(times, b)


@random_cases(12)
def test_outlives_orders_the_unreliabilities(rng):
    """If one model outlives an edited one, with no warning, its chain is no more unreliable."""
    system = some_system(rng)
    candidates = [x for x in edits(system) if x != system and x.laws == system.laws]
    for edit in filter(has_meaning, rng.sample(candidates, min(4, len(candidates)))):
        for a, b in [(system, edit), (edit, system)]:
            with suppress(ra.RelalgebraError, ra.RelalgebraWarning, TooLarge):
                models = model_of(a), model_of(b)
                with warnings.catch_warnings(action="error", category=ra.RelalgebraWarning):
                    proved = ra.outlives(*models)
                pairs = zip(curves(a), curves(b), strict=True) if proved else ()
                assert all(x <= y + 1e-12 for x, y in pairs), f"{a.source()}\n{b.source()}"


def can_happen(times, top, dormancy):
    """By the interpreter: no tie, no failure at 0, and none of a cold spare while it waits."""
    due = [time for time in times.values() if time < inf]
    if len(set(due)) < len(due) or 0 in due:
        return False
    waiting = Interpreted(top, (), ())
    failed = failures(times, top)
    for event in (event for event in waiting.events if waiting.holders[event]):
        active, dormant = (times.get(f"{event}.{mode}", inf) for mode in MODES)
        if failed.get(event, inf) != min(active, dormant) or (dormancy == 0 and dormant < inf):
            return False
    return True


def orders_of_failure(spares, events):
    for size in range(len(events) + 1):
        for order in permutations(events, size):
            for mask in range(2 ** len(spares.intersection(order))):
                times = {f"{e}.{m}" if e in spares else str(e): inf for e in events for m in MODES}
                for place, event in enumerate(order, 1):
                    mode = ""
                    if event in spares:
                        mask, bit = divmod(mask, 2)
                        mode = f".{MODES[bit]}"
                    times[f"{event}{mode}"] = place
                yield times


@random_cases(25)
def test_a_counterexample_is_possible_if_any_is(rng):
    """Among all orders of failure that laws and spares allow, one differs just if the verdict's."""
    leaves, dormancy = sampling.EVENTS[:3], rng.choice([0, 0.5])
    operators = [dft.And, dft.Or, dft.Pand, dft.ExclusivePand, *SPARES[:2]]
    tops = []
    for _ in "ab":
        first, second, third = rng.sample(leaves, 3) if rng.random() < 0.3 else leaves
        tops.append(rng.choice(operators)(rng.choice(operators)(first, second), third))
    law = ra.Exponential(1, dormancy=dormancy)
    verdict = ra.equivalent(*(ra.Model(top, law) for top in tops))
    if verdict:
        return

    def refutes(times):
        left, right = (first_failure(times, top) for top in tops)
        return left != right and all(can_happen(times, top, dormancy) for top in tops)

    spares = {e for top in tops for e in leaves if Interpreted(top, (), ()).holders[e]}
    assert verdict.possible == any(map(refutes, orders_of_failure(spares, leaves))), tops
    times = {str(event): time for event, time in verdict.counterexample.items()}
    assert refutes(times) == verdict.possible, tops


@random_cases(12)
def test_every_step_to_a_goal_is_sound(rng):
    """A derivation ends at its goal, and by the interpreter all its terms fail at one time."""
    start = sampling.model(rng, EVERY_OPERATOR + 2 * STATIC, leaves=sampling.EVENTS[:4])[0]
    with sampling.unless_refused("no place for", "share that role"):
        forms = [ra.dual(start), ra.dual(ra.simplify(start)), ra.dual(ra.dual(start))]
        goal = rng.choice(forms)
        first, *later = ra.derivation(start, to=goal).terms()
        assert first == start and [first, *later][-1] == goal
        for term in later:
            sampling.fail_together(rng, (start, (), ()), (term, (), ()))
