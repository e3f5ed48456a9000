"""What happens to each event by itself: its law, its repair and the tests that it is under."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import sympy as sp

from relalgebra.algebra.symbols import name_of, original_names
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import Bind, Law, Stages, StateDiagram
from relalgebra.maintenance import Crew, Maintenance, ProofTest


class Schedule(NamedTuple):
    """When tests take place. Random ones have `phases`, and the number of their own `clock`."""

    interval: sp.Expr
    first: sp.Expr
    duration: sp.Expr = sp.S.Zero
    phases: sp.Expr | None = None
    clock: int = 0

    @property
    def is_periodic(self) -> bool:
        return self.phases is None


class Check(NamedTuple):
    """What one `ProofTest` does to one event."""

    schedule: Schedule
    threshold: int | None = None
    detection: sp.Expr = sp.S.One
    available: bool = True
    test_rate: sp.Expr | None = None
    test_failure: sp.Expr = sp.S.Zero
    restart_failure: sp.Expr = sp.S.Zero

    @property
    def is_ideal(self) -> bool:
        """Whether it is periodic, takes no time, finds every failure and does nothing else."""
        is_instant = self.schedule.is_periodic and self.schedule.duration == 0
        finds_failures = self.threshold is None and self.detection == 1
        return is_instant and finds_failures and not (self.test_failure or self.restart_failure)

    @property
    def does_harm(self) -> bool:
        """Whether it can take a working event down."""
        spoils = self.test_failure or (self.threshold and self.restart_failure)
        takes_out = not self.available and self.schedule.duration != 0
        return bool(spoils) or takes_out

    @property
    def changes_first_failure(self) -> bool:
        return bool(self.threshold) or self.does_harm or self.test_rate is not None


class Component(NamedTuple):
    """An event but for its name: equal components behave alike.

    One `mode` of a spare, ".active" or ".dormant", starts anew whenever the spare enters it.
    """

    law: Law | None
    checks: tuple[Check, ...] = ()
    mode: str = ""

    @property
    def repair(self) -> Any:
        """See `Law.repair`."""
        return None if self.law is None else self.law.repair

    @property
    def repair_rate(self) -> sp.Expr | None:
        """That of a repair whose time is exponential."""
        return None if isinstance(self.repair, Law) or self.is_instant else self.repair

    @property
    def is_instant(self) -> bool:
        """Whether it is up again as soon as it has failed."""
        return self.repair is sp.oo

    @property
    def repair_diagram(self) -> StateDiagram | None:
        """Of the time of a repair, which ends in a down state. None for a law that has none."""
        if isinstance(self.repair, Law):
            return self.repair._diagram
        return StateDiagram.in_stages(1, self.repair_rate or sp.S.Zero)

    def rates(self, bind: Bind, *, of_wear: bool) -> list[float]:
        """Those of its repair, or of all its moves, as far as it has constant ones."""
        has_own = self.law is not None and (of_wear or self.law._comes_up)
        diagrams = [self.repair_diagram, self.law._diagram if has_own and self.law else None]
        rates = {rate for diagram in diagrams if diagram for _, _, rate in diagram.moves}
        return [float(bind(rate)) for rate in rates]

    @property
    def is_markov(self) -> bool:
        return bool(self.law and self.law._diagram and self.repair_diagram)

    @property
    def is_restored(self) -> bool:
        """Whether it can come up again."""
        return bool(self.checks) or (self.law is not None and self.law._is_restored)

    @property
    def schedules(self) -> list[Schedule]:
        """Those of its periodic tests."""
        return [check.schedule for check in self.checks if check.schedule.is_periodic]

    @property
    def restart_failure(self) -> sp.Expr:
        return next((c.restart_failure for c in self.checks if c.restart_failure), sp.S.Zero)

    @property
    def stages(self) -> Stages | None:
        return None if self.law is None else self.law._stages

    @property
    def fails_on_demand(self) -> bool:
        """Whether its law is the probability that it fails each time that it takes over."""
        return self.mode == ".active" and self.law is not None and self.law._timeless

    @property
    def is_hot(self) -> bool:
        """Whether it makes no difference to it that it waits."""
        return self.law is not None and (self.law.dormancy == 1 or self.law._timeless)


class Components:
    """Looks up the events of a model, the copies, modes and common causes among them.

    `causes` has the members of each common cause, and `copied` the events within `copies`.
    Each list of `chains` has the events that one Markov chain drives.
    """

    def __init__(
        self,
        law_of: Callable[[str], Law | None],
        maintenance: Iterable[Maintenance],
        causes: Mapping[str, Sequence[str]],
        copied: Collection[str],
        chains: Sequence[Sequence[str]] = (),
    ) -> None:
        self.chains = chains
        self.driven = {name for names in chains for name in names}
        self.law_of = law_of
        self.copied = copied
        self.final: frozenset[str] = frozenset()  # the events that are taken to fail only once
        self.checks: dict[str, dict[int, Check]] = {}  # by the number of the test
        self.crews: dict[str, Crew] = {}
        for number, item in enumerate(dict.fromkeys(maintenance)):
            for position, name in enumerate(map(name_of, item.events)):
                if isinstance(item, ProofTest):
                    self.checks.setdefault(name, {})[number] = _check(item, position, number)
                elif isinstance(item, Crew) and self.crews.setdefault(name, item) is not item:
                    raise ModelError(f"{name} is in two crews; an event can be in one")
        for cause, members in causes.items():
            self._add_cause(cause, members)

    def _add_cause(self, cause: str, members: Sequence[str]) -> None:
        """A test of any member finds it. What that test does to the member is no part of it."""
        for member in members:
            for number, own in self._checks_of(member).items():
                check = Check(own.schedule, detection=own.detection)
                self.checks.setdefault(cause, {})[number] = check
        crew, *others = {self.crew(member) for member in members}
        if crew is not None and not others:
            self.crews[cause] = crew

    def with_final(self, names: Iterable[str]) -> Components:
        """The same, but nothing restores these events."""
        changed = copy(self)
        changed.final = self.final.union(names) - self.driven
        return changed

    def _aliases(self, name: str) -> list[str]:
        """The name of the event, and those of the events of which it is a copy."""
        event = without_mode(name)[0]
        originals = [original for original, _ in original_names(event)] if self.copied else []
        is_copy = any(original in self.copied for original in originals)
        return [event, *originals] if is_copy else [event]

    def _checks_of(self, name: str) -> dict[int, Check]:
        found: dict[int, Check] = {}
        for alias in self._aliases(name) if self.checks else ():
            found |= self.checks.get(alias, {})
        return found

    def __getitem__(self, name: str) -> Component:
        law = self.law_of(name)
        if law is None:
            return Component(None)
        law = law._simplest()
        event, mode = without_mode(name)
        if mode:
            if law._stages is None and law._diagram is not None:
                raise ModelError(
                    f"{event} has a Markov law for one mode; give it one with a dormancy"
                )
            law = law._replace(dormancy=0)
        if event in self.final:
            return Component(law._first_failure(), (), mode)
        checks = []
        for _, check in sorted(self._checks_of(name).items()):
            is_failure = check.threshold == (law._stages.phases if law._stages else 1)
            checks.append(check._replace(threshold=None) if is_failure else check)
        if checks and law.repair is sp.oo:  # a test that finds it restores it at once anyway
            law = law._replace(repair=None)
        return Component(law, tuple(checks), mode)

    def parts_of(self, name: str) -> list[str]:
        """The names under which an event has its laws: its own, or those of its two modes."""
        has_modes = self.law_of(name) is None and self.law_of(f"{name}.active") is not None
        return [f"{name}.dormant", f"{name}.active"] if has_modes else [name]

    def is_restored(self, name: str) -> bool:
        return name in self.driven or any(self[part].is_restored for part in self.parts_of(name))

    def crew(self, name: str) -> Crew | None:
        if not self.crews or without_mode(name)[0] in self.final:
            return None
        return next((self.crews[a] for a in self._aliases(name) if a in self.crews), None)

    def validate(self, known: Collection[str]) -> None:
        """Refuse maintenance that cannot be meant. `known` has the names of the model's events."""
        for name in {**self.checks, **self.crews}:
            if not any(alias in known for alias in self._aliases(name)):
                raise ModelError(
                    f"maintenance names {name}, which is not in the model"
                    f"{did_you_mean(name, known)}"
                )
            if len({self.crews[a] for a in self._aliases(name) if a in self.crews}) > 1:
                raise ModelError(f"{name} is in two crews, once as a copy; an event can be in one")
            parts = [self[part] for part in self.parts_of(name)]
            if name in self.driven or any(part.law and part.law._comes_up for part in parts):
                raise ModelError(
                    f"the repairs of {name} are among the rates of its Markov chain, so it cannot "
                    "have a crew or a test; give it a chain of its own that stays down, and repair="
                )
            if name in self.crews and any(part.is_instant for part in parts):
                raise ModelError(f"{name} has mttr=0, so it needs no crew; take it out of that")
            for component in parts:
                _validate(name, component)
            if name in self.crews and all(component.repair is None for component in parts):
                raise ModelError(
                    f"{name} is in a crew but has no repair rate; add repair= to its law"
                )


def _validate(name: str, component: Component) -> None:
    law, stages = component.law, component.stages
    if law is None:
        raise ModelError(f"{name} is under maintenance, so it needs a law; pass one to Model")
    if not law._is_lifetime:
        raise ModelError(f"{name} has {law}, which is no lifetime that a test could renew")
    if stages is None and law._diagram and not law._diagram.down:
        raise ModelError(f"{name} is under maintenance, but its Markov law has no down state")
    if len({check.restart_failure for check in component.checks} - {0}) > 1:
        raise ModelError(f"the tests of {name} differ in restart_failure; give it once")
    phases = stages.phases if stages else sp.S.One
    has_one_rate = stages is not None and phases == 1 and not law._timeless
    for check in component.checks:
        if check.threshold is not None and (phases - check.threshold).is_negative:
            raise ModelError(
                f"a test finds {name} after {check.threshold} phases, but {law} has only "
                f"{phases}; lower the threshold"
            )
        # Each mode is tested by itself, which is one test of the spare only if it takes no time.
        if component.mode and (check.does_harm or check.schedule.duration or check.test_rate):
            raise ModelError(
                f"what a test that takes time or fails {name} does belongs to neither of its "
                "modes; give it one law with a dormancy"
            )
        if check.test_rate is not None and not has_one_rate:
            raise ModelError(f"test_rate needs an Exponential law, and {name} has {law}")


def _check(test: ProofTest, position: int, number: int) -> Check:
    clock = 0 if test.phases is None else number
    return Check(
        Schedule(test.interval, test.first, test.duration, test.phases, clock),
        test.threshold[position],
        test.detection,
        test.available,
        test.test_rate,
        test.test_failure,
        test.restart_failure,
    )
