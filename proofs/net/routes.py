"""The questions that each route of the package is asked, with the answers of the explicit chain.

A question is a piece of Python, so a failure is reported as the very program that showed it. The
package may answer or refuse with a `RelalgebraError`; any other exception is a failure.
"""

import math
import signal
import warnings
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import inf

from scipy import stats

import relalgebra as ra
from proofs.net.generator import MAX_STATES, simpler_systems
from proofs.net.laws import ByMode
from proofs.net.measures import Measures
from proofs.net.system import ProofTest

PRELUDE = """\
from math import inf
import sympy as sp
import relalgebra as ra
from relalgebra import dft"""

OF_OUTAGES = ("unavailability", "availability", "mean_unavailability", "failure_frequency")
OF_FIRST_OUTAGE = ("unreliability", "reliability", "density", "hazard", "residual_life")
TIMELESS = ("mttf", "variance")
TIMES = (0.7, 2)  # between tests, and at the instant of one
SAMPLES = 4000
GENERIC = 0.97  # a value of `lam` at which no sums of failure rates and of repair rates coincide
RARE = 1e-7


def is_close(value, expected, rel=1e-7, absolute=1e-12):
    return math.isclose(value, expected, rel_tol=rel, abs_tol=absolute)


@dataclass(frozen=True)
class Question:
    topic: str
    code: str  # whose last line is an expression
    expected: float | None  # None where the model has no such measure: only a crash then counts
    agrees: object = is_close
    symbolic: bool = False  # whether failures are multiples of `lam`, and repairs of `mu`


def measures_and_times(times=TIMES):
    for measure in OF_OUTAGES:
        yield from ((measure, (t,)) for t in (*times, inf))
    for measure in OF_FIRST_OUTAGE:
        yield from ((measure, (t,)) for t in times)
    yield "unreliability", (inf,)
    yield from ((measure, ()) for measure in TIMELESS)


def written(times, infinity="inf"):
    return ", ".join(infinity if t == inf else str(t) for t in times)


def topic(measure, times):
    return f"{measure} in the long run" if inf in times else measure


def numeric(system, right):
    for measure, times in measures_and_times((0, *TIMES)):
        code = f"numeric = model.numeric()\nnumeric.{measure}({written(times)})"
        yield Question(topic(measure, times), code, getattr(right, measure)(*times))


def formula(system, right):
    for measure, times in measures_and_times(TIMES[1:]):
        code = f"sp.N(model.{measure}({written(times, 'sp.oo')}), 30)"
        yield Question(topic(measure, times), code, getattr(right, measure)(*times))


def at(formula, lam, t=None):
    time = "" if t in (None, inf) else f', ra.t: sp.Rational("{t}")'
    return f'sp.N({formula}.subs({{lam: sp.Rational("{lam}"), mu: 1{time}}}), 30)'


def symbolic_call(method, measure, times):
    """The call that gives a formula in `ra.t`, or in the long run."""
    arguments = [f'"{measure}"'] if method else []
    arguments += ["sp.oo"] if inf in times else []
    return f"model.{method or measure}({', '.join(arguments)})"


def symbolic(system, _):
    right = Measures(system.scaled(GENERIC))
    for measure, times in measures_and_times(TIMES[:1]):
        code = at(symbolic_call(None, measure, times), GENERIC, *times)
        yield Question(topic(measure, times), code, getattr(right, measure)(*times), symbolic=True)


def lambdify(system, _):
    right = Measures(system.scaled(GENERIC))
    for measure, times in measures_and_times(TIMES[1:]):
        code = (
            f"values = {{lam: {GENERIC}, mu: 1}}\n"
            "used = [symbol for symbol in values if symbol in model.parameters]\n"
            f'function = model.lambdify("{measure}", *used)\n'
            f"function({written((*times, '*map(values.get, used)'))})"
        )
        yield Question(topic(measure, times), code, getattr(right, measure)(*times), symbolic=True)


def explain(system, _):
    right = Measures(system.scaled(GENERIC))
    for measure, times in measures_and_times(TIMES[:1]):
        code = (
            f"*steps, last = {symbolic_call('explain', measure, times)}.equations\n"
            "whole = last.rhs\n"
            "for step in reversed(steps):\n"
            "    whole = whole.replace(step.lhs.func, sp.Lambda(step.lhs.args, step.rhs))\n"
            + at("whole", GENERIC, *times)
        )
        yield Question(topic(measure, times), code, getattr(right, measure)(*times), symbolic=True)


def rare_event(system, _):
    """As failures grow rare, the approximation and the exact value must go to the same."""
    tests = system.groups(ProofTest)
    if any(t.test_rate or t.test_failure or t.restart_failure or not t.available for t in tests):
        return  # these outages would not be rare
    right = Measures(system.scaled(RARE))
    # A Pdep is not rare, so a sum over cut sets may count a failure both with it and without.
    overlap = 1 - math.prod(1 - pdep.number for pdep in system.gates("Pdep"))
    agrees = partial(is_close, rel=1e-3 + overlap, absolute=0)
    for measure, times in measures_and_times(TIMES[1:]):
        if measure not in ("residual_life", "variance"):
            code = at(symbolic_call("rare_event", measure, times), RARE, *times)
            yield Question(
                topic(measure, times), code, getattr(right, measure)(*times), agrees, True
            )


def importance_times(system):
    return (TIMES[0], inf) if system.restores() else TIMES[:1]


def rows(right):
    """The events that have a row of their own; a spare with two laws has one for each."""
    chain = right.chain
    return [
        x for x, law in zip(chain.names, chain.laws, strict=True) if not isinstance(law, ByMode)
    ]


def importance(system, right):
    agrees = partial(is_close, absolute=1e-9)  # these are differences
    for t in importance_times(system):
        for name in rows(right):
            for measure, value in right.importance(name, t).items():
                code = f'table = model.numeric().importance({t})\ntable["{name}"].{measure}'
                yield Question(topic(measure, [t]), code, value, agrees)


def importance_formula(system, right):
    agrees = partial(is_close, absolute=1e-9)
    for t in importance_times(system):
        for i, name in enumerate(rows(right)):
            row = list(right.importance(name, t).items())
            # Birnbaum's measure, where there is one, and another one in turn.
            for measure, value in dict([*row[1:2], row[2 * i % len(row)]]).items():
                code = f'sp.N(model.importance("{name}", "{measure}", {written([t], "sp.oo")}), 30)'
                yield Question(topic(measure, [t]), code, value, agrees)


def bounds(system, right):
    def encloses(interval, expected):
        low, high = interval
        return low * (1 - 1e-12) <= expected <= high * (1 + 1e-12)

    t = TIMES[1]
    for seconds in (0.001, 60):
        code = f"model.numeric().bounds({t}, seconds={seconds})"
        yield Question("bounds", code, right.unreliability(t), encloses)


def cut_sets(system, right):
    t = TIMES[0]
    yield Question("exact", f"model.numeric().cut_sets({t}).exact", right.unavailability(t))


def simulation(system, right):
    def is_likely_share(value, expected):
        count = round(value * SAMPLES)
        p = min(max(expected, 1e-12), 1 - 1e-12)
        return min(stats.binom.cdf(count, SAMPLES, p), stats.binom.sf(count - 1, SAMPLES, p)) > 1e-7

    def is_likely_mean(estimate, expected):
        error = (estimate.high - estimate.low) / 2 / 1.96
        return abs(estimate.value - expected) < 6 * error + 20 / SAMPLES

    def simulated(measure, t):
        return f'model.simulate({t}, {SAMPLES}, seed=1, measure="{measure}")'

    t = TIMES[1]
    for measure in ("unreliability", "unavailability"):
        code = simulated(measure, t) + ".value"
        yield Question(measure, code, getattr(right, measure)(t), is_likely_share)
    for measure in ("mean_unavailability", "outages"):
        yield Question(measure, simulated(measure, t), getattr(right, measure)(t), is_likely_mean)
    if (right.mttf() or inf) < 20:
        yield Question("mttf", simulated("mttf", inf), right.mttf(), is_likely_mean)


CHEAP = (numeric, lambdify, importance, bounds, cut_sets, simulation)
DEAR = (formula, symbolic, explain, rare_event, importance_formula)
SMALL = 40  # the most states of a model for the dear routes, which refuse most larger ones
ROUTES = {route.__name__: route for route in CHEAP + DEAR}


def states_for(route):
    return SMALL if ROUTES[route] in DEAR else MAX_STATES


@dataclass(frozen=True)
class Outcome:
    system: object
    route: str
    question: Question
    verdict: str  # right, refused, slow, wrong or crashed
    answer: object

    @property
    def failed(self):
        return self.verdict in ("wrong", "crashed")

    def program(self):
        question = self.question
        remark = f"{self.verdict}: {self.answer!r}; the chain gives {question.expected}"
        *steps, last = question.code.splitlines()
        model = self.system.source(question.symbolic)
        return "\n".join([PRELUDE, model, *steps, f"print({last})", f"# {remark}"])


class OutOfTime(BaseException):
    pass


@contextmanager
def cpu_limit(seconds):
    def stop(*_):
        raise OutOfTime

    if not seconds:
        yield
        return
    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def built(system, symbolic=False):
    """The variables of the program that builds this model in the package."""
    variables = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ra.RelalgebraWarning)
        exec(f"{PRELUDE}\n{system.source(symbolic)}", variables)
    return variables


def ask(system, route, right=None, seconds=None, only=None):
    """The outcome of each question of a route, or of those on one topic."""
    variables = steps_taken = None
    for question in ROUTES[route](system, right or Measures(system)):
        if only not in (None, question.topic):
            continue
        outcome = partial(Outcome, system, route, question)
        steps, _, last = question.code.rpartition("\n")
        try:
            with cpu_limit(seconds), warnings.catch_warnings():
                warnings.simplefilter("ignore", ra.RelalgebraWarning)
                variables = variables or built(system, question.symbolic)
                if steps != steps_taken:
                    exec(steps, variables)
                    steps_taken = steps
                answer = eval(last, variables)
                is_right = question.expected is None or question.agrees(answer, question.expected)
        except ra.RelalgebraError as error:
            yield outcome("refused", error)
        except OutOfTime:
            yield outcome("slow", None)
            return
        except Exception as error:
            yield outcome("crashed", error)
        else:
            yield outcome("right" if is_right else "wrong", answer)


def shrunk(failure, seconds=None):
    """The same failure in a model from which nothing more can be taken."""
    for system in simpler_systems(failure.system):
        outcomes = ask(system, failure.route, seconds=seconds, only=failure.question.topic)
        for outcome in outcomes:
            if outcome.verdict == failure.verdict:
                return shrunk(outcome, seconds)
    return failure
