"""The last lines of a worked solution, for each measure."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import sympy as sp

from relalgebra.algebra.groups import members
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import standby_events
from relalgebra.algebra.symbols import Event, name_of, t
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.measures.explain.chains import chain_of
from relalgebra.engine.measures.explain.conditioning import Conditioning
from relalgebra.engine.measures.explain.pieces import Outages
from relalgebra.engine.measures.explain.probabilities import Task
from relalgebra.engine.measures.explain.steps import Indivisible, Ledger, Step, Subject, too_long
from relalgebra.engine.measures.table import MEASURES
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.counts.stand_ins import with_poisson_sums, with_standby_laws
from relalgebra.engine.symbolic.expressions import IntegralOverTests, substituted
from relalgebra.engine.symbolic.shapes.by_phase import boundaries, in_each_phase, joined
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import LimitError, ModelError, did_you_mean, quietly
from relalgebra.laws import Exponential, Fixed
from relalgebra.maintenance import ProofTest

Exact = Callable[[System, str, sp.Expr], sp.Expr]  # a measure in one piece, at `t` or at oo

_MOST_PHASED_EVENTS = 24  # past that, the lines are by subsystem
LONGEST_CLOSED = 90  # operations of a mean; past that its integral reads better


def solve(
    system: System,
    names: Mapping[str, sp.Expr],
    measure: str,
    time: sp.Expr,
    exact: Exact,
    *,
    closed: bool = False,
) -> list[Step]:
    """The lines that lead to a measure. With `closed`, no integral stays that has a closed form."""
    if not isinstance(measure, str) or measure not in MEASURES:
        hint = did_you_mean(str(measure), MEASURES) or f"; choose from {', '.join(MEASURES)}"
        raise ModelError(f"there is no worked solution for the measure {measure!r}{hint}")
    row = MEASURES[measure]
    if time != t and (time != sp.oo or row.to_first_outage):
        raise ModelError(
            "a worked solution is for the time ra.t, or for the long run (sympy.oo) of an "
            "availability measure; put other times into its equations"
        )
    if row.to_first_outage and not row.is_probability:
        system.require_lifetime(row.noun)
    if not system.repairable:
        system, names = _with_standby_events(system, names)
    system.flat  # noqa: B018 - a model that makes no sense is refused as a whole
    try:
        with quietly():  # the model has given its warnings already
            times = boundaries(system.laws.values())
            is_short = row.is_probability and len(system.laws) <= _MOST_PHASED_EVENTS
            if times and is_short and time == t:
                return _Solution(system, names, measure, time, exact).by_phase(times)
            with suppress(Indivisible):
                return _Solution(system, names, measure, time, exact).in_steps(closed)
            whole = _Solution(system, names, measure, time, exact)
            return (None if closed else whole.by_chain()) or whole.in_one_line()
    except RecursionError:
        raise too_long("the gates nest too deeply for a worked solution") from None
    except LimitError as error:
        reason, found, _ = str(error).partition(". model.explain()")
        if not found:
            raise
        raise too_long(reason) from None


def _with_standby_events(
    system: System, names: Mapping[str, sp.Expr]
) -> tuple[System, Mapping[str, sp.Expr]]:
    """A gate with a symbolic number of spares becomes an event with a law, in the gate's name."""
    if (plain := with_standby_laws(system)) is system:
        return system, names
    taken = {*names, *(name_of(term) for term in system.terms if term.is_Symbol)}
    rule, laws = {}, dict(plain.laws)
    for event, gate in standby_events(system.structure, set())[1].items():
        own = (name for name, named in names.items() if named == gate)
        name = next(own, None) or f"spared_{gate.inputs[0]}"
        if event.name in laws and (name in names or name not in taken) and name not in laws:
            rule[event], laws[name] = Event(name), laws.pop(event.name)
    structure = plain.structure.replaced(rule)
    gates = {name: structure.top if x == system.structure.top else x for name, x in names.items()}
    terms = walk(*structure.roots, *members(plain.groups))
    return System(structure, laws, terms, plain.groups), gates


@dataclass
class _Solution:
    system: System
    names: Mapping[str, sp.Expr]
    measure: str
    time: sp.Expr
    exact: Exact

    def __post_init__(self) -> None:
        system = self.system
        row = MEASURES[self.measure]
        self.letter, self.base = row.letter, row.base.letter
        events = {name_of(term) for term in system.terms if isinstance(term, sp.Symbol)}
        self.gates = {
            gate: name
            for name, gate in reversed(list(self.names.items()))
            if isinstance(gate, Term) and name not in events
        }
        symbols = {symbol.name for symbol in system.parameters}
        law_free = {name for name in events if system.law_of(name) is None}
        letters = "FRf" if self.base in "FR" else "UAw"
        self.ledger = Ledger(letters, events | set(self.names), symbols, law_free)
        top = system.structure.top
        self.subject = Subject(self.gates.get(top) or self.ledger.new_name("System"))

    def by_phase(self, times: list[sp.Expr]) -> list[Step]:
        """A line for each phase of a mission."""
        pieces, calls = in_each_phase(self.exact(self.system, self.measure, t), times), []
        spans = zip(pieces, [sp.S.Zero, *times], [*times, None], strict=True)
        for number, (piece, start, end) in enumerate(spans, 1):
            rule = ("from ", start, " on") if end is None else ("from ", start, " to ", end)
            name = self.ledger.new_name("afterwards" if end is None else f"phase {number}")
            calls.append(self.ledger.add(self.letter, Subject(name), piece, rule).call)
        whole = joined(calls, times)
        return self._leading_to(self.ledger.add(self.letter, self.subject, whole, ("by phase",)))

    def by_chain(self) -> list[Step] | None:
        """The first outage, from the equations of its Markov chain, if that is small."""
        if self.base not in "FR":
            return None
        chain = chain_of(self.system, self.subject, self.ledger, absorbing=True)
        if chain is None:
            return None
        expanded = partial(self.exact, self.system, self.measure, self.time)
        if self.letter == "MTTF" and chain.always_ends:
            definition: sp.Expr | None = chain.state_mean_times()
            formula = chain.mttf(expanded)
        else:
            chain.state_in_time()
            is_probability = self.letter == self.base
            definition = chain.probability(self.letter == "F", t) if is_probability else None
            formula = expanded()
        rule = (f"the {MEASURES[self.measure].noun}, from these equations",)
        step = self.ledger.add(self.letter, self.subject, formula, rule)
        chain.attach(step, definition)
        return self._leading_to(step)

    def in_one_line(self) -> list[Step]:
        what = "the first outage" if self.base in "FR" else f"the {self.measure.replace('_', ' ')}"
        rule = (f"solved as a whole, since {what} does not split into subsystems here",)
        formula = self.exact(self.system, self.measure, self.time)
        return self._leading_to(self.ledger.add(self.letter, self.subject, formula, rule))

    def in_steps(self, closed: bool) -> list[Step]:
        ledger, letter = self.ledger, self.letter
        if (interval := self._test_cycle()) is not None:
            return self._over_one_cycle(interval)
        last = self._top(self.system, self._outages(), closed)
        if letter == "h":
            if last.formula == 0:
                raise ModelError("the system has failed from the start, so it has no hazard")
            ratio = ledger.density(last) / last.call
            last = ledger.add(letter, self.subject, ratio, ("hazard, density over reliability",))
        elif letter in ("f", "w"):
            rate = ledger.density(last)
            own = ledger.step_of(rate)
            is_own = own is not None and own.subject == self.subject
            last = own if own and is_own else ledger.add(letter, self.subject, rate, last.rule)
        elif letter == "Uavg" and self.time != t:
            last = ledger.add(letter, self.subject, last.call, ("the long-run value is the mean",))
        elif letter != self.base:
            last = self._mean(last)
        return self._leading_to(last)

    def _leading_to(self, last: Step) -> list[Step]:
        steps = self.ledger.leading_to(last)
        for step in steps:
            step.is_constant |= self.time != t or step.letter in ("MTTF", "Var")
            step.formula = with_poisson_sums(step.formula, self.system)
        return steps

    def _outages(self) -> Outages | None:
        """How subsystems are solved for an availability; raises if the measure does not split."""
        system, letter = self.system, self.letter
        if self.base in "FR":
            if system.repairable:
                raise Indivisible
            return None
        # Under periodic tests subsystems rise and fall together, so their means do not multiply.
        periodic = any(not item._couples for item in system.maintenance)
        negated = letter == "w" and system.has(Kind.NOT, Kind.XOR)
        if negated or (periodic and self.time != t):
            raise Indivisible

        def of_part(measure: str) -> Callable[[System], sp.Expr]:
            return lambda part: self.exact(part, measure, self.time)

        frequency = of_part("failure_frequency") if letter == "w" else None
        return Outages(of_part("unavailability"), frequency, self.time != t)

    def _test_cycle(self) -> sp.Expr | None:
        """For a long-run mean, the interval of a test after which all is as new, if any."""
        system = self.system
        if self.time == t or self.letter not in ("U", "Uavg") or system.probabilities:
            return None
        plain = (x for x in system.maintenance if isinstance(x, ProofTest))
        tests = [x for x in plain if x == ProofTest(*x.events, interval=x.interval)]
        if len(tests) < len(system.maintenance) or len({test.interval for test in tests}) != 1:
            return None
        tested = {name_of(event) for test in tests for event in test.events}
        tested |= {name for name, hit in system.causes.items() if tested.issuperset(hit)}
        renewed = (
            isinstance(law, Exponential if name in tested else Fixed) and law.repair is None
            for name, law in system.laws.items()
        )
        return tests[0].interval if all(renewed) else None

    def _over_one_cycle(self, interval: sp.Expr) -> list[Step]:
        system = self.system
        untested = System(system.structure, system.laws, system.terms, system.groups)
        self.ledger.letters, self.base = "FRf", "F"  # nothing is restored within a cycle
        top = self._top(untested, None, False)
        formula = self.exact(system, self.measure, self.time)
        rule = ("mean over one interval, since each test leaves all as new",)
        step = self.ledger.add("Uavg", self.subject, formula, rule)
        step.uses, step.is_constant = [top], True
        step.definition = self._integral(top, 0, interval) / interval
        return self.ledger.leading_to(step)

    def _integral(self, top: Step, low: sp.Expr, high: sp.Expr, moment: int = 0) -> sp.Expr:
        u = next(x for x in self.ledger.variables("uvw", positive=True) if x not in top.bound)
        integral = IntegralOverTests if self.system.maintenance else sp.Integral
        return integral(u**moment * substituted(top.call, {t: u}), (u, low, high))

    def _top(self, system: System, outages: Outages | None, closed: bool) -> Step:
        """The top's line, for the probability that the measure is derived from."""
        ledger, by_failure = self.ledger, self.base in "FU"
        solver = Conditioning(Task(system, self.gates, ledger, by_failure, closed, outages))
        if solver.logic.is_gate(solver.top):
            solver.subjects[solver.top] = self.subject
        value = solver.value(solver.top)
        wanted = value.failed if by_failure else value.working
        own, other = ledger.step_of(wanted), ledger.step_of(1 - wanted)
        if own and own.subject == self.subject:
            return own
        if other and other.subject == self.subject:
            if self.letter == "w":
                return other
            flipped = 1 - other.formula if other.complement is None else other.complement
            return ledger.add(self.base, self.subject, flipped, other.rule)
        return ledger.add(self.base, self.subject, wanted, value.words or ("constant",))

    def _mean(self, top: Step) -> Step:
        """A measure that is an integral of the top's line, in closed form if that is short."""
        area = self._integral(top, 0, sp.oo)
        definition, rule = {
            "MTTF": (area, "mean time to failure"),
            "Var": (2 * self._integral(top, 0, sp.oo, 1) - area**2, "variance of the lifetime"),
            "m": (self._integral(top, t, sp.oo) / top.call, "mean residual life"),
            "Uavg": (self._integral(top, 0, t) / t, "mean unavailability"),
        }[self.letter]
        formula = definition
        with suppress(LimitError, ModelError):  # the integral stands where no closed form does
            closed = self.exact(self.system, self.measure, t)
            if size(closed) <= LONGEST_CLOSED and not closed.has(sp.Integral):
                formula = closed
        step = self.ledger.add(self.letter, self.subject, formula, (rule,))
        step.uses, step.definition = [top], definition
        return step
