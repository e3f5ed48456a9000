"""The measures of the time to the first outage, as formulas.

The top is a series of lifetimes, which have closed forms, and of absorbing clusters.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.measures import periods
from relalgebra.engine.measures.means import Means
from relalgebra.engine.measures.table import Curve, Measure, Operation, value_of
from relalgebra.engine.measures.times import at_time
from relalgebra.engine.modular.parts import Gate, Part, Replicas, RestoredCluster, schedules_below
from relalgebra.engine.plan.solving import MAX_STATES, OverLimit
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.chains.elimination import no_closed_form
from relalgebra.engine.symbolic.chains.inversion import written
from relalgebra.engine.symbolic.chains.rewards import ChainFormulas
from relalgebra.engine.symbolic.closed_forms import ClosedForms
from relalgebra.engine.symbolic.exponentials import integral
from relalgebra.engine.symbolic.expressions import power, too_large, unevaluated
from relalgebra.engine.symbolic.shapes import quotient, shortened
from relalgebra.engine.symbolic.slopes import Densities
from relalgebra.errors import LimitError, ModelError

_MAX_SYMBOLIC_STATES = 20_000
_FEW_PARAMETERS = 4
_FEW_EVENTS = 8
_RELIABILITY = value_of(Curve.UP, True)
_HAZARD = _RELIABILITY._replace(curve=Curve.FLOW, operation=Operation.OVER_UP)


def formula(system: System, measure: Measure, time: sp.Expr) -> sp.Expr:
    if not measure.is_probability:
        system.require_lifetime(measure.noun)
    root = system.first_outage.root
    if root.restored:
        return _with_clusters(system, root, measure, time)
    laws = set(system.laws.values())
    if len(system.laws) <= _FEW_EVENTS and any(not law._stages and law._diagram for law in laws):
        # The curve of a Markov law may hold roots, where its means and limits are rational.
        with suppress(LimitError, ModelError):
            if not measure.takes_time or (time is sp.oo and measure.is_probability):
                return _of_whole_chain(system, root, measure, time)
    key = measure.name, False
    if key not in system.formulas:
        system.formulas[key] = of_lifetime(system, root, measure)
    return at_time(system.formulas[key], time)


def forms_of(system: System, by_failure: bool) -> ClosedForms:
    return ClosedForms(system.solver, by_failure, {symbol.name for symbol in system.parameters})


def of_lifetime(system: System, part: Part, measure: Measure) -> sp.Expr:
    """In `ra.t`, for a part in which nothing is restored."""
    # With many distinct rates hardly any states merge, so more of them could not be written.
    states = _MAX_SYMBOLIC_STATES if len(system.parameters) > _FEW_PARAMETERS else MAX_STATES
    try:
        with system.solver.limited(states):
            return _derived(forms_of(system, measure.curve is Curve.DOWN), part, measure)
    except OverLimit:
        raise too_large(f"a subsystem with so many symbols has over {states:,} states") from None


def _derived(forms: ClosedForms, part: Part, measure: Measure) -> sp.Expr:
    operation = measure.operation
    if measure.is_probability:
        return forms.probabilities(part, t)[measure.curve is Curve.UP]
    if operation is Operation.VALUE:
        return Densities(forms, part).density(part)
    if operation is Operation.OVER_UP:
        return Densities(forms, part).hazard(part)
    if operation is Operation.AREA:
        return Means(forms).mttf(part)
    if operation is Operation.VARIANCE:
        return Means(forms).variance(part)
    return Means(forms).residual_life(part)


def late_hazard(system: System) -> sp.Expr:
    """The hazard from a sum of ways to work, which does not cancel however small it gets."""
    forms, root = forms_of(system, False), system.first_outage.root
    if root.restored:
        return _in_time(system, root, _HAZARD, t)
    forms.shortest = forms.small = False
    return Densities(forms, root).hazard(root)


def _with_clusters(system: System, root: Part, measure: Measure, time: sp.Expr) -> sp.Expr:
    schedules = schedules_below(root)
    if measure.operation not in (Operation.VALUE, Operation.OVER_UP):
        return _integrated(system, root, measure, time)
    if time is sp.oo and measure.is_probability:
        return _of_whole_chain(system, root, measure, time)
    if time is sp.oo and schedules:
        raise ModelError(f"under periodic tests the {measure.noun} has no limit; ask for a time")
    return _in_time(system, root, measure, time)


def _of_whole_chain(system: System, root: Part, measure: Measure, time: sp.Expr) -> sp.Expr:
    """An area, or the limit of a probability."""
    whole = ChainFormulas(system.solver, _as_one_cluster(system, root), measure.is_probability)
    if not measure.is_probability:
        return at_time(_of_chain(whole, measure.operation), time)
    ending = whole.exact.where(measure.curve is Curve.DOWN)
    return periods.mean(whole.of(ending), whole.cluster.schedules, time)


def _as_one_cluster(system: System, root: Part) -> Cluster:
    return root.cluster if isinstance(root, RestoredCluster) else system.whole(absorbing=True)


def _series(system: System, root: Part) -> tuple[Counter[RestoredCluster], Part | None]:
    """How often each cluster stands in the series at the top, and the rest of it as one part."""
    make = system.catalogue.part
    clusters: Counter[RestoredCluster] = Counter()
    lifetimes: list[Part] = []
    pending: list[tuple[Part, sp.Expr]] = [(root, sp.S.One)]
    for part, count in pending:
        if isinstance(part, RestoredCluster):
            clusters[part] += count
        elif not part.restored:
            lifetimes.append(part if count == 1 else make(Replicas, sp.S.One, count, part, 0))
        else:
            assert isinstance(part, Gate | Replicas)
            counts = part.counts if isinstance(part, Gate) else [part.n]
            pending += [(own, count * n) for own, n in zip(part.inputs, counts, strict=True)]
    return clusters, system.catalogue.gate(1, lifetimes) if lifetimes else None


def _in_time(system: System, root: Part, measure: Measure, time: sp.Expr) -> sp.Expr:
    clusters, rest = _series(system, root)
    counts = list(clusters.values())
    solutions = [ChainFormulas(system.solver, part.cluster, False) for part in clusters]
    survivals = [solution.of(solution.exact.where(0)) for solution in solutions]
    others = of_lifetime(system, rest, _RELIABILITY) if rest else sp.S.One
    working = sp.Mul(others, *map(power, survivals, counts))
    if measure.curve is not Curve.FLOW:
        curve = working if measure.curve is Curve.UP else 1 - working
        return periods.at(curve, schedules_below(root), time)
    flows = [solution.of(solution.exact.flow()) for solution in solutions]
    hazards = [n * quotient(x, y) for n, x, y in zip(counts, flows, survivals, strict=True)]
    curve = sp.Add(of_lifetime(system, rest, _HAZARD) if rest else 0, *hazards)
    if measure.operation is Operation.VALUE:
        curve = flows[0] if survivals == [working] else curve * working
    return periods.at(curve, schedules_below(root), time)


def _integrated(system: System, root: Part, measure: Measure, time: sp.Expr) -> sp.Expr:
    """A mean or a variance: of all as one chain, or else as the area under the reliability."""
    is_tested, is_mean = bool(schedules_below(root)), measure.operation is Operation.AREA
    if is_tested and not is_mean:
        raise ModelError(
            f"the {measure.noun} has no readable closed form under periodic tests; model.numeric() "
            "gives its value"
        )
    try:
        return _of_whole_chain(system, root, measure, time)
    except (LimitError, ModelError):
        if is_tested or not is_mean or isinstance(root, RestoredCluster):
            raise
    return unevaluated(_in_time(system, root, _RELIABILITY, t), t, sp.S.Zero, sp.oo)


def _of_chain(solution: ChainFormulas, operation: Operation) -> sp.Expr:
    if solution.schedule is not None:
        return _mean_under_tests(solution)
    exact, up = solution.exact, solution.exact.where(0)
    times = exact.time_up(exact.initial)
    if times is None:
        return sp.oo
    mean = exact.dot(times, up)
    if operation is Operation.AREA:
        return written(mean.as_expr())
    if operation is Operation.VARIANCE:
        half_square = exact.dot(exact.time_up(times) or {}, up)
        return written((2 * half_square - mean**2).as_expr())
    working = exact.dot(exact.transform(exact.initial), up)
    area_left = (mean - working) / exact.s
    return quotient(exact.in_time(area_left, t), exact.in_time(working, t))


def _mean_under_tests(solution: ChainFormulas) -> sp.Expr:
    """A test that finds the system up makes it new, so the intervals are like trials."""
    assert solution.schedule is not None
    (interval, first), up = solution.schedule[:2], solution.exact.where(0)
    openings = [state for state in solution.openings if state in up]
    if len(openings) != 1:
        raise no_closed_form(solution.cluster, "its tests do not make it as good as new")
    (renewed,) = openings

    def time_up(state: int | None, length: sp.Expr) -> sp.Expr:
        return shortened(integral(solution.from_state(state, up, t), t, sp.S.Zero, length))

    lost = shortened(1 - solution.left_in(renewed, renewed, interval))
    later = sp.oo if lost == 0 else quotient(time_up(renewed, interval), lost)
    if solution.starts_anew:
        return later
    return time_up(None, first) + solution.left_in(None, renewed, first) * later
