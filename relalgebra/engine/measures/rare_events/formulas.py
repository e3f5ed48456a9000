"""The rare-event formula of each measure.

Independent events multiply their small probabilities: λt, λ/μ, or λ times the time since a test.
Where restored events are coupled, each cut set is solved as a model of its own in which no other
event can fail. To lowest order no second outage follows the first, so the unreliability is the
expected number of outages, and the MTTF is one over their frequency in the long run.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import sympy as sp

from relalgebra._utils.types import Time
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.wiring import Group
from relalgebra.algebra.symbols import name_of, t
from relalgebra.algebra.terms import walk
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.circuit.coverage import flags_of, listed_coverages
from relalgebra.engine.circuit.partition import in_series
from relalgebra.engine.cutsets.minimal_sets import cut_sets, require_same_sets
from relalgebra.engine.measures import periods
from relalgebra.engine.measures.counted.units import for_any_count
from relalgebra.engine.measures.formulas import building
from relalgebra.engine.measures.outage_formulas import StateFormulas, frequency_of
from relalgebra.engine.measures.outage_numbers import require_frequency
from relalgebra.engine.measures.rare_events.lifetimes import RareEvents, tidied
from relalgebra.engine.measures.table import MEASURES, Curve, Measure, Operation
from relalgebra.engine.measures.times import at_time, checked_time
from relalgebra.engine.modular.parts import Part, RestoredCluster, clusters_below, schedules_below
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.approximation import Approximation
from relalgebra.engine.symbolic.chains.clusters import Formulas, formulas_of
from relalgebra.engine.symbolic.chains.elimination import SMALL
from relalgebra.engine.symbolic.chains.rewards import lowest_order
from relalgebra.engine.symbolic.counts.stand_ins import with_standby_laws
from relalgebra.engine.symbolic.expressions import derivative
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.errors import LimitError, ModelError, did_you_mean

MAX_CUT_SETS = 200  # of a model with coupled events
_LONG = 20  # mean repair times, after which a repair counts as over
_LATE = (Operation.VARIANCE, Operation.AREA_LEFT)  # these rest on times at which nothing is rare


def rare_event(system: System, name: str = "unreliability", time: Time = t) -> Approximation:
    """See `Model.rare_event`."""
    when = checked_time(time)
    without = _LATE if system.repairable else (*_LATE, Operation.AREA)
    names = [row.name for row in MEASURES.values() if row.operation not in without]
    if not isinstance(name, str) or name not in names:
        raise ModelError(
            f"a rare-event formula holds while failures are rare, and is of {', '.join(names)}; "
            f"not of {name!r}{did_you_mean(str(name), names)}"
        )
    measure = MEASURES[name]
    with building(system):
        system.require_counts()
        system = with_standby_laws(system.at_one_time)
        small = for_any_count(system, measure, when, _small, rare=True)
    is_complement = measure.is_probability and measure.curve is Curve.UP
    return Approximation(1 - small if is_complement else small)


def _small(system: System, measure: Measure, time: sp.Expr) -> sp.Expr:
    return (_with_repair if system.repairable else _of_lifetime)(system, measure, time)


def _of_lifetime(system: System, measure: Measure, time: sp.Expr) -> sp.Expr:
    if time is sp.oo:
        raise ModelError("a rare-event formula only holds while failures are rare; give a time")
    if measure.curve is Curve.FLOW:
        system.require_lifetime(measure.noun)
    failed = RareEvents(system).probability(system.modules.root, t)
    if measure.curve is Curve.FLOW:  # the hazard is the density, since the reliability is about 1
        failed = tidied(derivative(failed, t))
    if measure.operation is Operation.AVERAGE:
        return periods.mean(failed, [], time)
    return at_time(failed, time)


def _with_repair(system: System, measure: Measure, time: sp.Expr) -> sp.Expr:
    root, is_mean_life = system.modules.root, measure.operation is Operation.AREA
    steady, schedules = time is sp.oo or is_mean_life, schedules_below(root)
    if steady and measure.to_first_outage and measure.is_probability:
        raise ModelError("a rare-event formula only holds while an outage is rare; give a time")
    if steady:
        _require_restoring(system, measure)
    is_independent = all(part.cluster.lone_event for part in clusters_below(root))
    summed = _independent if is_independent and not system.probabilities else _by_cut_sets

    def curve(of: Curve, in_time: Callable[..., sp.Expr], when: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(summed(system, of, steady))
        values = [in_time(term, schedules, when) for term in terms]
        if schedules:
            values = [_with_short_repairs(value, when is sp.oo) for value in values]
        return sp.Add(*values)

    averaged = steady or measure.operation is Operation.AVERAGE
    if not measure.to_first_outage and measure.curve is not Curve.FLOW:
        return curve(Curve.DOWN, periods.mean if averaged else periods.at, time)
    require_frequency(system, root)
    if system.has_negation:
        raise ModelError(
            f"with negation there is no rare-event {measure.noun}; ask for the exact one"
        )
    if is_mean_life:
        frequency = curve(Curve.FLOW, periods.mean, sp.oo)
        return 1 / frequency if frequency != 0 else sp.oo
    if measure.curve is Curve.FLOW:
        return curve(Curve.FLOW, periods.mean if steady else periods.at, time)
    mean_frequency = sp.Add.make_args(curve(Curve.FLOW, periods.mean, time))
    outages = sp.Add(*(_times(term, time) for term in mean_frequency))
    return curve(Curve.DOWN, periods.at, sp.S.Zero) + outages


def _with_short_repairs(expr: sp.Expr, steady: bool) -> sp.Expr:
    """Without the chance that a repair lasts from one test to the next.

    To lowest order all exponentials come from repairs. In the long run their times are those
    between tests, and a symbolic one is taken to be long.
    """
    decays = expr.atoms(sp.exp)
    if expr.has(sp.Integral) or not all(x.exp.could_extract_minus_sign() for x in decays):
        return expr
    over = [x for x in decays if (x.exp < -_LONG if x.exp.is_number else steady)]
    if not over:
        return expr
    short = expr.xreplace(dict.fromkeys(over, sp.S.Zero))
    if short == 0 or short.has(sp.nan, sp.zoo):
        return expr
    return short if short.has(sp.exp) else shortened(sp.expand(short))


def _times(term: sp.Expr, factor: sp.Expr) -> sp.Expr:
    return sp.Mul(*sp.Mul.make_args(term), factor)


def _require_restoring(system: System, measure: Measure) -> None:
    """In the long run whatever is never restored has failed, and is not rare.

    Until the first outage that does not hold for an event whose failure is that outage. A Fixed
    event stays rare; but while it works, the outages that need it never come.
    """
    wiring = system.wired(system._with_independent_copies(system.structure, 0))
    graph = system.couplings(wiring).graph
    series = set(in_series(wiring)) if measure.to_first_outage else set()
    flags = flags_of(listed_coverages(system.groups))  # which stand for a new draw at each failure
    drawn_anew = set(map(name_of, flags.values()))
    for node in (n for n in g.below(graph.inputs, [wiring.top]) if graph.ops[n] == g.EVENT):
        label = graph.labels[node]
        is_outage = node in series
        names = [label]
        if isinstance(label, Group):
            is_outage &= label.k == 1 and label.copies.body.is_Symbol
            names = [name_of(term) for term in walk(label.copies) if term.is_Symbol]
        for name in (name for name in names if name not in drawn_anew):
            if not _stays_rare(system.components[name], is_outage, measure):
                raise ModelError(
                    f"{name} is never restored, so it is not rare in the long run; give a time, or "
                    "give the event a repair rate or a proof test"
                )


def _stays_rare(event: Component, is_outage: bool, measure: Measure) -> bool:
    law, stages = event.law, event.stages
    is_found = not event.checks or any(check.detection != 0 for check in event.checks)
    if event.is_restored and is_found and event.repair != 0:
        return True
    if law is None:
        return False
    if law._certain is not None and not event.checks:
        return True
    if law._timeless:
        return is_outage or not measure.to_first_outage
    return is_outage and stages is not None and stages.phases == 1


def _leading(system: System, part: RestoredCluster, steady: bool) -> Formulas:
    own, one = formulas_of(system.solver, part.cluster, steady, rare=True), {SMALL: sp.S.One}
    return Formulas(own.down.xreplace(one), sp.S.One, lambda: own.frequency().xreplace(one))


def _independent(system: System, curve: Curve, steady: bool) -> sp.Expr:
    root = system.modules.root
    symbols = {part: sp.Dummy(positive=True) for part in clusters_below(root)}
    own = {q: _leading(system, part, steady) for part, q in symbols.items()}
    given: dict[Part, Callable[[sp.Expr], sp.Expr]] = {}
    for part, q in symbols.items():
        given[part] = sp.Lambda(t, q)
    down = RareEvents(system, given).probability(root)
    if curve is Curve.FLOW:
        return sp.Add(*(frequency_of(term, own) for term in sp.Add.make_args(down)))
    return down.xreplace({q: formulas.down for q, formulas in own.items()})


def _by_cut_sets(system: System, curve: Curve, steady: bool) -> sp.Expr:
    require_same_sets(system, "the cut sets of a rare-event formula")
    sets = cut_sets(written_out(system.structure))
    if len(sets) > MAX_CUT_SETS:
        raise LimitError(
            f"with crews, dynamic gates or a Pdep, a rare-event formula takes {MAX_CUT_SETS} cut "
            f"sets at most, and this model has {len(sets):,}; model.numeric() gives its values"
        )
    terms: Counter[sp.Expr] = Counter()
    for events in sets:
        names = {name_of(event) for event in events}
        terms[_of_cut_set(system.only(names), curve, steady)] += 1
    return sp.Add(*(_times(term, sp.Integer(count)) for term, count in terms.items()))


def _of_cut_set(system: System, curve: Curve, steady: bool) -> sp.Expr:
    root, lifetimes = system.modules.root, RareEvents(system)
    if not root.restored:
        failed = lifetimes.probability(root)
        return derivative(failed, t) if curve is Curve.FLOW else failed
    formulas = StateFormulas(system, root, steady, lambda part: SMALL * lifetimes.probability(part))
    return lowest_order(formulas.curve(curve)).xreplace({SMALL: sp.S.One})
