"""Missions in phases; those that are static, as one static tree.

The mission has failed once some phase has begun and its top is down. An event is down in a phase if
it has failed in that phase or an earlier one, and these failures are independent events.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from relalgebra._utils.quantiles import quantiles
from relalgebra._utils.types import Parameter
from relalgebra.algebra.gates import And, Or
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.printing.labels import label_of
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.symbols import NEVER, Event, name_of
from relalgebra.algebra.terms import Term, replace_all, walk
from relalgebra.distributions.in_phase import InPhase, at_time
from relalgebra.engine.circuit.constant_times import is_constant_time
from relalgebra.engine.plan.binding import Binding
from relalgebra.errors import ModelError
from relalgebra.laws import NON_NEGATIVE, Exponential, Law, Weibull, checked
from relalgebra.model import Model

_COHERENT = STATIC - {Kind.NOT, Kind.XOR}


def phased(*phases: tuple[Parameter, Model]) -> Model:
    """Return the model of a mission in phases.

    The mission fails at the first time at which the top of the current phase is down, which may be
    the start of a phase. Events are matched by name. One enters a phase at the age at which that
    phase's law gives its present probability of having failed, and does not age in a phase that
    lacks it. Nothing fails after the last phase.

    Parameters
    ----------
    *phases : (duration, Model)
        In their order. A duration is a number or an expression. Static gates take any laws.
        Dynamic gates, dependencies, repair and crews take constant rates.

    Returns
    -------
    Model
        Its events are such as ``"A in phase 2"``, the failure of A within that phase, and its named
        gates are the phases and the original events. With dynamic gates or repair, the mission is
        a Markov chain, and its events are only the ``"loss in phase 2"`` and so on.

    Raises
    ------
    RelalgebraError
        If a phase has what cannot be carried to the next, such as negation or a proof test.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> cruise, landing = (ra.Model(top, ra.Exponential(1)) for top in (ra.dft.And(A, B), A))
    >>> phased((2, cruise), (1, landing)).reliability(3)
    exp(-3)
    """
    if not phases:
        raise ModelError("a mission needs a phase, as in phased((duration, model), ...)")
    given = []
    for number, phase in enumerate(phases, 1):
        is_pair = isinstance(phase, tuple | list) and len(phase) == 2
        if not (is_pair and isinstance(phase[1], Model)):
            raise ModelError(f"phase {number} must be a pair of a duration and a Model")
        given.append((checked(phase[0], f"the duration of phase {number}", NON_NEGATIVE), phase[1]))
    if not all(_is_static(model) for _, model in given):
        from relalgebra.phases.with_states import mission_with_states

        return mission_with_states(given)
    mission = _Mission()
    for number, (duration, model) in enumerate(given, 1):
        try:
            mission.add(number, duration, model)
        except ModelError as error:
            raise ModelError(f"phase {number}: {error}") from None
    return mission.model()


@dataclass
class _History:
    """What an event has been through, if it still works."""

    down: sp.Expr = NEVER  # the term for its having failed so far
    law: Law | None = None  # of the last phase that had it
    age: sp.Expr = sp.S.Zero  # under that law
    hazard: sp.Expr = sp.S.Zero  # cumulative

    def enter(self, law: Law, duration: sp.Expr) -> sp.Expr | None:
        """Go through a phase. Returns the age on entering it, or None if that is as good as new."""
        if isinstance(law, Exponential):
            self.law, self.hazard = law, self.hazard + law.rate * duration
            return None
        is_new = law != self.law and self.hazard == 0
        entry = self.age if law == self.law else sp.S.Zero if is_new else self._age_under(law)
        self.law, self.age = law, entry + duration
        if isinstance(law, Weibull):
            self.hazard = (self.age / law.scale) ** law.shape
        else:
            self.hazard = -sp.log(law.survival(self.age))
        return None if is_new else entry

    def _age_under(self, law: Law) -> sp.Expr:
        if isinstance(law, Weibull):
            return law.scale * self.hazard ** (1 / law.shape)
        change = f"it goes from {self.law!r} to {law!r}"
        if self.hazard.free_symbols or law.free_symbols:
            raise ModelError(f"{change}, and its age there is found for numbers only; put them in")
        failed = np.array([float((1 - sp.exp(-self.hazard)).evalf(20))])
        with np.errstate(all="ignore"):
            (age,) = quantiles(lambda ages: law._curves(ages, Binding({})), failed).tolist()
        if not 0 < age < np.inf:
            raise ModelError(
                f"{change}, which at no age gives its probability of having failed, "
                f"{failed[0]:.3g}; give a failure on demand an event of its own"
            )
        return exact(age, "an age")


@dataclass
class _Mission:
    start: sp.Expr = sp.S.Zero
    histories: dict[str, _History] = field(default_factory=dict)
    tops: list[sp.Expr] = field(default_factory=list)
    gates: dict[str, sp.Expr] = field(default_factory=dict)
    laws: dict[sp.Symbol, Law] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    def add(self, number: int, duration: sp.Expr, model: Model) -> None:
        top = written_out(model._structure).top
        events = [term for term in walk(top) if isinstance(term, sp.Symbol)]
        downs = {event: self._down(number, duration, model, name_of(event)) for event in events}
        named = _named_gates(model, top)
        top, *gates = replace_all([top, *named.values()], downs)
        for name, gate in zip(named, gates, strict=True):
            self.gates[f"{name} in phase {number}"] = gate
        if self.start != 0:
            self.laws[Event(f"phase {number} begins")] = at_time(self.start)
        self.tops.append(top)
        self.start += duration

    def _down(self, number: int, duration: sp.Expr, model: Model, name: str) -> sp.Expr:
        given = model._system.law_of(name)
        if given is None:
            raise ModelError(f"{name} has no law, so it is unknown how it ages; give it one")
        law, history = given._replace(dormancy=1), self.histories.setdefault(name, _History())
        is_certain = history.hazard.has(sp.zoo, sp.oo) and history.hazard.is_number
        if is_certain or (law._timeless and law == history.law):
            return history.down
        try:
            age = history.enter(law, duration)
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None
        part = Event(f"{name} in phase {number}")
        self.laws[part] = InPhase(law, self.start, duration, age)
        history.down = part if history.down == NEVER else Or(history.down, part)
        self.gates[f"{name} by phase {number}"] = history.down
        if label := label_of(model.labels, name):
            self.labels[name] = self.labels[part.name] = label
        return history.down

    def model(self) -> Model:
        # Nested, since then a decision diagram only has to remember the first phase that is lost.
        top = NEVER
        phases: dict[str, sp.Expr] = {}
        for number, own in reversed(list(enumerate(self.tops, 1))):
            top = own if top == NEVER else Or(own, top)
            if (begins := Event(f"phase {number} begins")) in self.laws:
                top = And(begins, top)
            phases |= {f"Phase {number}": own, f"From phase {number} on": top}
        del phases["From phase 1 on"]
        whole = {name: history.down for name, history in self.histories.items()}
        lasts = set(whole.values())
        gates = {name: x for name, x in self.gates.items() if x not in lasts and not x.is_Symbol}
        names = {"Mission": top, **phases, **whole, **gates}
        return Model(top, self.laws, names=names, labels=self.labels)


def _named_gates(model: Model, top: sp.Expr) -> Mapping[str, sp.Expr]:
    terms = set(walk(top))
    return {name: gate for name, gate in model.names.items() if gate in terms and gate != top}


def _is_static(model: Model) -> bool:
    """Whether it is enough to carry, from one phase to the next, which events have failed."""
    if model.dependencies or model.restrictions or model.maintenance:
        return False
    terms, laws = walk(model.top), model.laws.values()
    return (
        all(term.kind in _COHERENT for term in terms if isinstance(term, Term))
        and not any(map(is_constant_time, terms))
        and all(isinstance(law, Law) and law._is_lifetime for law in laws)
        and not any(law._is_restored or isinstance(law, InPhase) for law in laws)
    )
