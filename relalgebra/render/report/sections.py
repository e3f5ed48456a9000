"""The computed parts of a report. One that cannot be given says why, and the others go on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from math import inf, isnan

from relalgebra._utils.arrays import Floats
from relalgebra._utils.progress import OutOfTime, time_limit
from relalgebra.algebra.terms import inputs_of
from relalgebra.errors import LimitError, RelalgebraError
from relalgebra.importance import ImportanceTable
from relalgebra.model import Model
from relalgebra.render.report import figures
from relalgebra.render.report.blocks import Block, Cell, Share, Table
from relalgebra.render.report.formulas import formulas
from relalgebra.render.report.inputs import description, named, without_empty_columns
from relalgebra.render.report.question import SECONDS, WORDS, Question
from relalgebra.safety import Function

MOST_ROWS = 25
_MOST_GATES = 12
_DIGITS = 6
_UNASKED_SECONDS = 10  # for a result beside the main one
_BAND_ONLY = (
    "The SIL band covers the probability only. The architectural constraints and the systematic "
    "capability are not checked. PFH counts the outages that begin with an undetected failure; a "
    "detected failure that would defeat a group is taken to trip the process."
)
_IMPORTANCE = (
    "Fussell-Vesely is the share of the {0} that goes if the part works. The risk achievement "
    "worth (RAW) is the factor by which it changes if the part is down, and Birnbaum is the "
    "difference between the two cases."
)


def sections(question: Question) -> dict[str, list[Block]]:
    """By the names that the template uses."""
    results = _attempted(partial(_results, question), inf)
    if not question.is_constant:
        results += _attempted(partial(figures.curve, question), what="The curve is not given")
    return {
        "results": results,
        "drawing": _attempted(partial(figures.drawing, question.model)),
        "formula": _attempted(partial(formulas, question)),
        "cut_sets": _attempted(partial(_cut_sets, question)),
        "importance": _attempted(partial(_importance, question), 2 * SECONDS),
    }


def _attempted(
    make: Callable[[], list[Block]], seconds: float = SECONDS, what: str = "Not given"
) -> list[Block]:
    try:
        with time_limit(seconds):
            return make()
    except RelalgebraError as error:
        return [f"{what}: {error}" + "." * (not str(error).endswith("?"))]
    except OutOfTime:
        return [f"{what}: it takes over {seconds} seconds."]


def _results(question: Question) -> list[Block]:
    if question.function:
        return _safety_results(question.function)
    main = float(getattr(question.numeric, question.measure)(question.time))
    rows: list[list[Cell]] = [[question.words, main]]
    notes: list[Block] = []

    def add(words: str, compute: Callable[[], Floats]) -> list[Block]:
        rows.append([words, float(compute())])
        return []

    for words, compute in _further_results(question):
        what = f"The {words} is not given"
        notes += _attempted(partial(add, words, compute), _UNASKED_SECONDS, what)
    if "sequence" in question.model._details and question.measure != "failure_frequency":
        notes.append("The probability of a sequence is conditional on its initiating event.")
    if not question.is_constant:
        notes.append("Times are in the unit of the model's rates.")
        if question.given_time is None and not (question.is_repaired or question.end_of_phases):
            notes.append(
                f"No mission time was given. By about t = {question.time:g} a tenth has failed of "
                "all that will, and this page uses that time."
            )
    return [Table(["measure", "value"], rows, digits=_DIGITS), *notes]


def _further_results(question: Question) -> Iterator[tuple[str, Callable[[], Floats]]]:
    numeric, time = question.numeric, question.time
    if question.is_constant:
        return
    when = " in the long run" if time == inf else f" at t = {time:.12g}"
    if not question.is_repaired:
        yield f"reliability{when}", partial(numeric.reliability, time)
        yield "mean time to failure", numeric.mttf
        return
    if time < inf:
        yield f"unavailability{when}", partial(numeric.unavailability, time)
    if question.measure != "failure_frequency":
        yield f"{WORDS['failure_frequency']}{when}", partial(numeric.failure_frequency, time)
    if time < inf:
        yield f"probability of an outage by t = {time:.12g}", partial(numeric.unreliability, time)
    yield "mean time to the first outage", numeric.mttf


def _safety_results(function: Function) -> list[Block]:
    low, high = (f"SIL {sil}" if sil else "none" for sil in map(function.sil, ("low", "high")))
    results: list[list[Cell]] = [
        ["PFDavg", "low demand", low, float(function.pfd())],
        ["PFH, per hour", "high demand or continuous", high, float(function.pfh())],
    ]
    of_pfd, of_pfh = function.shares("pfd"), function.shares("pfh")
    groups: list[list[Cell]] = []
    for group in function.groups:
        alone, name = Function(group, mission=function.mission), group.name
        vote = f"{group.k}oo{group.n}"
        groups.append(
            [
                name,
                vote,
                float(alone.pfd()),
                Share(of_pfd[name]),
                float(alone.pfh()),
                Share(of_pfh[name]),
            ]
        )
    caption = f"Averages over {float(function.mission):.12g} hours"
    return [
        Table(["measure", "mode", "band", "value"], results, caption, _DIGITS),
        _BAND_ONLY,
        Table(["group", "vote", "own PFDavg", "share", "own PFH", "share"], groups),
    ]


def _cut_sets(question: Question) -> list[Block]:
    model = question.model
    try:
        ranked = question.numeric.cut_sets(question.time, MOST_ROWS, measure=question.measure)
    except RelalgebraError as error:
        sets = model.cut_sets()
        listed = [[named(model, sets.names(member))] for member in islice(sets, MOST_ROWS)]
        order = f"The shortest come first, not the likeliest: {error}."
        return [f"The model has {sets.heading()}. {order}", Table(["cut set"], listed)]
    rows: list[list[Cell]] = [
        [named(model, ranked._sets.names(row.events)), row.probability, Share(row.share)]
        for row in ranked
    ]
    lead = f"The model has {ranked._sets.heading()}, ranked here by their {question.words}."
    if len(rows) < ranked.total:
        share = Share(sum(row.share for row in ranked))
        lead += f" These {len(rows)} make up {share} of the sum over all."
    total = (
        f"The sum over all cut sets, an approximation, is {ranked.rare_event:.{_DIGITS}g}; "
        f"the exact value is {ranked.exact:.{_DIGITS}g}."
    )
    return [lead, Table(["cut set", "value", "share of the sum"], rows), total, *ranked.notes]


def _importance(question: Question) -> list[Block]:
    try:
        with time_limit(SECONDS):
            table = question.numeric.importance(question.time, question.measure)
    except (LimitError, OutOfTime):
        return _importance_by_cut_sets(question)
    caption = f"The {MOST_ROWS} largest shares of {len(table):,} events" * (len(table) > MOST_ROWS)
    events = _importance_table(question.model, table, caption)
    gates = _attempted(partial(_of_gates, question.model, table), what="Gates are not given")
    return [_IMPORTANCE.format(question.words), events, *gates]


def _of_gates(model: Model, table: ImportanceTable) -> list[Block]:
    """The named gates below the top, level by level."""
    name_of = {gate: name for name, gate in reversed(list(model.names.items()))}
    below, seen = list(inputs_of(model.top)), set(inputs_of(model.top))
    for term in below:  # which grows meanwhile
        below += [x for x in inputs_of(term) if x not in seen]
        seen.update(inputs_of(term))
    names = [name_of[term] for term in below if term in name_of and inputs_of(term)]
    if not names:
        return []
    caption = f"The {_MOST_GATES} gates nearest the top" * (len(names) > _MOST_GATES)
    return [_importance_table(model, table._of_gates(names[:_MOST_GATES]), caption)]


def _importance_table(model: Model, table: ImportanceTable, caption: str) -> Table:
    rows: list[list[Cell]] = []
    # Under a negation, a share far below 0 says more than one of 0.
    ranked = sorted(table.items(), key=lambda item: -abs(item[1].fussell_vesely))
    for name, row in ranked[:MOST_ROWS]:
        values = (
            row.probability,
            Share(row.fussell_vesely),
            row.risk_achievement_worth,
            row.birnbaum,
        )
        rows.append([name, description(model, name), *("" if isnan(x) else x for x in values)])
    headings = [table._subject, "description", "probability", "Fussell-Vesely", "RAW", "Birnbaum"]
    return without_empty_columns(Table(headings, rows, caption))


def _importance_by_cut_sets(question: Question) -> list[Block]:
    shares = question.numeric.cut_sets(question.time, measure=question.measure).fussell_vesely
    rows: list[list[Cell]] = [
        [name, description(question.model, name), Share(share)]
        for name, share in islice(shares.items(), MOST_ROWS)
    ]
    lead = (
        "The exact importance is out of reach for this model. As an approximation, here is the "
        "share of the sum over all cut sets that comes from those with the event."
    )
    return [lead, without_empty_columns(Table(["event", "description", "Fussell-Vesely"], rows))]
