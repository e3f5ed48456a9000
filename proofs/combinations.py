"""Writes docs/combinations.md, by putting every question to a small model of every construct.

Run it as `python -m proofs.combinations`. It fails on a refusal for which it knows no reason.
"""

import re
import textwrap
import warnings
from contextlib import suppress
from math import inf
from pathlib import Path

import sympy as sp

import relalgebra as ra
from relalgebra import dft

PAGE = Path(__file__).resolve().parent.parent / "docs" / "combinations.md"

A, B, T = ra.events("A B T")
BOTH = dft.And(A, B)
CONSTANT = ra.Exponential(1, dormancy=0)
WEARING = ra.Weibull(2, 1, dormancy=0)
REPAIRED = ra.Exponential(1, dormancy=0, repair=2)
WEARING_AND_REPAIRED = ra.Weibull(2, 1, dormancy=0, repair=2)


def two_modes(repair):
    rates = {A: 1, B.dormant: 0.5, B.active: 1}
    return {event: ra.Exponential(rate, repair=repair) for event, rate in rates.items()}


def tested(law, *tests):
    return ra.Model(BOTH, law, maintenance=tests)


def structures(law):
    """The constructs that mean something with and without repair."""
    return {
        "And, Or, Vote": ra.Model(BOTH, law),
        "Not, Xor": ra.Model(dft.And(A, dft.Not(B)), law),
        "order gates": ra.Model(dft.Pand(A, B), law),
        "spares": ra.Model(dft.Spare(A, B), law),
        "a law for each mode": ra.Model(dft.Spare(A, B), two_modes(law.repair)),
        "Fdep, Pdep": ra.Model(A, law, dependencies=[dft.Pdep(0.5, T, A)]),
        "Seq, Mutex": ra.Model(BOTH, law, restrictions=[dft.Seq(A, B)]),
        "common cause": ra.Model(BOTH, law, dependencies=[ra.CommonCause(A, B, beta=0.5)]),
        "load sharing": ra.Model(BOTH, law, dependencies=[dft.LoadSharing(A, B, factors=[2])]),
    }


def constructs():
    together = ra.ProofTest(A, B, interval=1)
    staggered = ra.ProofTest(A, interval=1), ra.ProofTest(B, interval=1, first=0.5)
    out_of_service = ra.ProofTest(A, B, interval=1, duration=0.25, available=False)
    return {
        "without repair": structures(CONSTANT)
        | {
            "any law, static gates": ra.Model(BOTH, WEARING),
            "any law, dynamic gates": ra.Model(dft.Spare(A, B), WEARING),
        },
        "with repair": structures(REPAIRED)
        | {
            "crews": ra.Model(BOTH, REPAIRED, maintenance=[ra.Crew(A, B)]),
            "any law, static gates": ra.Model(BOTH, WEARING_AND_REPAIRED),
            "any law, dynamic gates": ra.Model(dft.Spare(A, B), WEARING_AND_REPAIRED),
        },
        "components and missions": {
            "a Markov law": ra.Model(
                BOTH, ra.Markov({("up", "down"): 1, ("down", "up"): 2}, "down")
            ),
            "a model as a part": ra.Model(BOTH, ra.Model(dft.Or(A, B), REPAIRED)),
            "an Erlang repair time": ra.Model(BOTH, ra.Exponential(1, repair=ra.Erlang(2, 4))),
            "any repair time": ra.Model(BOTH, ra.Exponential(1, repair=ra.Weibull(2, 1))),
            "`mttr=0`": ra.Model(BOTH, {A: ra.Exponential(1, mttr=0), B: REPAIRED}),
            "coverage": ra.Model(BOTH, REPAIRED, dependencies=[ra.Coverage(A, B, probability=0.5)]),
            "phases": ra.phased((1, ra.Model(BOTH, CONSTANT)), (1, ra.Model(A, CONSTANT))),
        },
        "with proof tests": {
            "at the same instants": tested(CONSTANT, together),
            "staggered": tested(CONSTANT, *staggered),
            "at random intervals": tested(CONSTANT, ra.ProofTest(A, B, interval=1, phases=1)),
            "out of service": tested(CONSTANT, out_of_service),
            "and repair": tested(REPAIRED, together),
            "any law": tested(WEARING, together),
        },
    }


def measure(name, *time):
    """A measure as a number and as a formula."""
    exact = [sp.oo if t == inf else ra.t for t in time]
    return {
        "N": lambda model: getattr(model.numeric(), name)(*time),
        "F": lambda model: getattr(model, name)(*exact),
    }


def first_event(model):
    """As importance names it: that of a part has the part's name in front."""
    with suppress(ra.RelalgebraError):
        return min(model.numeric().importance(1.5))
    return A


def simulated(name, t):
    return {"S": lambda model: model.simulate(t, 100, seed=1, measure=name)}


QUESTIONS = {
    "unreliability": measure("unreliability", 1.5) | simulated("unreliability", 1.5),
    "MTTF": measure("mttf"),
    "variance": measure("variance"),
    "unavailability": measure("unavailability", 1.5) | simulated("unavailability", 1.5),
    "its mean": measure("mean_unavailability", 1.5) | simulated("mean_unavailability", 1.5),
    "its long run": measure("unavailability", inf),
    "frequency": measure("failure_frequency", 1.5),
    "importance": {
        "N": lambda model: model.numeric().importance(1.5),
        "F": lambda model: model.importance(first_event(model)),
    },
    "cut sets, ranked": {"N": lambda model: model.numeric().cut_sets(1.5)},
    "bounds": {"N": lambda model: model.numeric().bounds(1.5)},
    "rare event": {"F": lambda model: model.rare_event("unavailability")},
}

# What a refusal says, and why the answer is not to be had.
REASONS = {
    "tree with negation": (
        "A negation can turn false again as more events fail, so without repair the top is a "
        "condition at a time. It has no failure time whose moments could be taken."
    ),
    "equation of high degree": (
        "The exponents of a chain's formula are the roots of a polynomial. Past degree 2 they are "
        "unreadable, and past degree 4 they have in general no expression in radicals. The MTTF "
        "and the long run need no roots."
    ),
    "Erlang.* laws only|only the long run of such a law|only in the long run of its own repair": (
        "A law that is not made of exponential phases remembers its age. Once it is renewed its "
        "curve solves a renewal equation, which has no closed form; and events that are coupled, "
        "or counted to their first joint outage, have an age each, and so no finite chain."
    ),
    "very instant of a test": (
        "Outages that begin at the instant of a test have a probability there, and so no rate. "
        'Simulation counts them, as `"outages"`.'
    ),
    "staggered or take time|two different states|periods differ|form under periodic tests": (
        "From test to test the state is multiplied by a matrix, so the formula is a power of that "
        "matrix, or a sum of powers. It is written where one kind of test leaves at most two "
        "states, so that the power is that of one number; and then for a curve and its area, but "
        "not for the weighted sums that a variance needs."
    ),
    "which of its rates are rare": (
        "A rare-event formula is the lowest order in the failure rates, and a state diagram does "
        "not say which of its rates those are."
    ),
}

INTRODUCTION = """\
# What combines with what

Each cell shows how a question is answered for a construct: **N** as a number, by `numeric` or
`lambdify`; **F** as a formula; **S** by simulation. A number in brackets says why the rest is
refused. A model that mixes constructs has the refusals of each.

`python -m proofs.combinations` writes this page by asking each question of a model of two or three
events, and a test fails when it is out of date. Larger models can meet the
[limits of size](performance.md#limits), formulas much sooner than numbers. Laws are exponential
unless the row says otherwise.
"""


def reason_for(error):
    for number, pattern in enumerate(REASONS, 1):
        if re.search(pattern, str(error)):
            return number
    raise AssertionError(f"no reason is known for this refusal: {error}") from error


def cell(model, routes):
    """The routes that answer, and the reasons why the others do not."""
    answering, reasons = [], set()
    for letter, question in routes.items():
        try:
            question(model)
        except ra.RelalgebraError as error:
            reasons.add(reason_for(error))
        else:
            answering.append(letter)
    return " ".join(["".join(answering), *(f"({number})" for number in sorted(reasons))]).strip()


def page():
    rows = [["construct", *QUESTIONS], ["---"] * (1 + len(QUESTIONS))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ra.RelalgebraWarning)
        for heading, models in constructs().items():
            rows.append([f"**{heading}**"] + [""] * len(QUESTIONS))
            for name, model in models.items():
                rows.append([name, *(cell(model, routes) for routes in QUESTIONS.values())])
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    unused = [x for number, x in enumerate(REASONS, 1) if f"({number})" not in table]
    assert not unused, f"nothing is refused any more for: {unused}"
    notes = (
        textwrap.fill(f"{number}. {reason}", 100, subsequent_indent="   ")
        for number, reason in enumerate(REASONS.values(), 1)
    )
    return "\n".join([INTRODUCTION, table, "", *notes, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
