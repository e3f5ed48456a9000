"""Giving a model's events the laws, tests and labels in a table."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from relalgebra.algebra.groups import members
from relalgebra.algebra.symbols import name_of, original_names
from relalgebra.algebra.terms import walk
from relalgebra.distributions.assignment import event_finder, events_among
from relalgebra.distributions.in_phase import InPhase
from relalgebra.errors import ModelError, did_you_mean, recorded_warnings, warn
from relalgebra.formats.common.origin import with_table
from relalgebra.formats.common.source import FileError, located
from relalgebra.formats.common.tree import listed
from relalgebra.formats.tables.entries import Entry, entries_of
from relalgebra.formats.tables.sheets import read_sheets
from relalgebra.formats.tables.units import hours_in
from relalgebra.laws import (
    POSITIVE,
    Erlang,
    Exponential,
    Fixed,
    InitiallyFailed,
    Law,
    LogNormal,
    ShiftedWeibull,
    Unknown,
    Weibull,
    checked,
)
from relalgebra.maintenance import Maintenance, ProofTest
from relalgebra.model import Model

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED = 8
_TEST_SETTINGS = {"test interval": "interval", "first test": "first"}


class _Row(NamedTuple):
    entry: Entry
    values: dict[str, sp.Expr]


def with_data(
    model: Model, table: str | os.PathLike[str] | DataFrame, *, time_unit: str | None = None
) -> Model:
    """Return the model with the laws, tests and labels that a table gives its events.

    What a row leaves empty stays as it is in the model. A name that the model lacks gets a warning.

    Parameters
    ----------
    model : Model
    table : path of a CSV or .xlsx file, or pandas.DataFrame
        It has a column `name`, and any of `rate`, `MTTF`, `MTBF`, `probability`, `shape`, `scale`,
        `phases`, `mu`, `sigma`, `repair`, `MTTR`, `dormancy`, `test interval`, `first test` and
        `label`.
    time_unit : str, optional
        The model's unit of time, such as ``"hours"`` or ``"years"``. Values in other units, such as
        FIT, are converted to it. Without it, a table may name no unit of time but the hour.

    Returns
    -------
    Model

    Raises
    ------
    RelalgebraError
        If a value or its unit is unreadable, ambiguous or out of range, or no name is in the model.

    Examples
    --------
    >>> import pandas, relalgebra as ra
    >>> series = ra.Model(ra.dft.Or(*ra.events("A B")))
    >>> with_data(series, pandas.DataFrame({"name": ["A", "B"], "MTTF": [300, 600]})).mttf()
    200
    >>> table = pandas.DataFrame({"name": ["A", "B"], "rate (FIT)": [300, 700]})
    >>> with_data(series, table, time_unit="hours").mttf()
    1000000
    """
    if not isinstance(model, Model):
        raise ModelError(f"with_data takes a Model and then a table, not a {type(model).__name__}")
    with recorded_warnings() as warnings:
        changed = Data(model, table, time_unit).applied(model)
    return with_table(changed, model, table, warnings)


class Data:
    """What a table says about the events of a model, for it or for a part of it."""

    def __init__(
        self, model: Model, table: str | os.PathLike[str] | DataFrame, time_unit: str | None
    ) -> None:
        hours = None if time_unit is None else hours_in(time_unit)
        sheets = read_sheets(table)
        nodes = _nodes(model)
        self._find, events = event_finder(nodes), events_among(nodes)
        self._composed = {unicodedata.normalize("NFC", name): name for name in events}
        parameters = {symbol.name: symbol for symbol in model.parameters}
        self._rows: dict[str, _Row] = {}
        self._labels: dict[str, str] = {}
        strangers = []
        for entry in entries_of(sheets, lambda name: self._event(name) is not None, hours):
            name = self._event(entry.name)
            if entry.label:
                self._labels[name or entry.name] = _printable(entry.label)
            if entry.has_values and name is None:
                strangers.append(entry)
            elif entry.has_values and name is not None:
                self._add(name, _Row(entry, entry.values(parameters)))
        described = not self._labels.keys().isdisjoint([*events, *model.names, *parameters])
        if strangers:
            _report(strangers, events, model.names, matched=bool(self._rows))
        elif not (self._rows or described):
            raise FileError(sheets[0].path, None, "the table has no row with data for this model")
        _warn_of_mtbf(self._rows.values())

    def _event(self, name: str) -> str | None:
        # An apostrophe in front is how a name such as =A1 is kept from being a formula.
        composed = self._composed.get(unicodedata.normalize("NFC", name), "")
        spellings = (name, composed, name.removeprefix("'"))
        return next((each for each in spellings if self._find(each) is not None), None)

    def _add(self, name: str, row: _Row) -> None:
        first = self._rows.setdefault(name, row)
        if first.values != row.values:
            where = f"{first.entry.path}:{first.entry.line}"
            raise FileError(row.entry.path, row.entry.line, f"{name!r} has other data at {where}")

    def applied(self, model: Model) -> Model:
        nodes = _nodes(model)
        find, events = event_finder(nodes), events_among(nodes)
        laws = dict(model.laws)
        before = {name_of(event): law for event, law in laws.items()}
        schedules = _Schedules(model.maintenance)
        # An original comes before its copies, which start from its law.
        for name in sorted(self._rows, key=len):
            if (event := find(name)) is None:
                continue
            entry, values = self._rows[name]
            originals = [] if name in events else [each for each, _ in original_names(name)]
            names = [name, *originals]
            old = next((before[each] for each in names if each in before), Unknown())
            of_law = {key: value for key, value in values.items() if key not in _TEST_SETTINGS}
            try:
                schedules.change(event, originals, values)
                if of_law:
                    laws[event] = before[name] = _law(of_law, old)
            except ModelError as error:
                raise FileError(entry.path, entry.line, f"{name!r}: {error}") from None
            restored = old.repair or any(map(schedules.maintains, names))
            newly = not isinstance(old, Fixed) or "test interval" in values
            if restored and newly and isinstance(before.get(name), Fixed):
                cause = (
                    f"{name!r} is repaired or tested, so its probability is that of being down at "
                    "time 0, and once restored it never fails again; give it a rate, or take its "
                    "repair and tests out"
                )
                warn(located(entry.path, entry.line, cause))
        labels = {**model.labels, **self._labels}
        return model._replace(laws=laws, maintenance=schedules.items(), labels=labels)


def _nodes(model: Model) -> list[sp.Expr]:
    return walk(*model._structure.roots, *members(model._groups))


def _printable(label: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f]", " ", label).split())


class _Schedules:
    """A model's maintenance, in which rows give events tests or other times for their tests."""

    def __init__(self, items: tuple[Maintenance, ...]) -> None:
        self._items = items
        self._items_of: dict[str, list[Maintenance]] = {}
        for item in items:
            for event in item.events:
                self._items_of.setdefault(name_of(event), []).append(item)
        self._changed: dict[str, ProofTest] = {}

    def maintains(self, name: str) -> bool:
        return name in self._items_of or name in self._changed

    def _tests_of(self, name: str) -> list[ProofTest]:
        if name in self._changed:
            return [self._changed[name]]
        return [item for item in self._items_of.get(name, ()) if isinstance(item, ProofTest)]

    def change(self, event: sp.Symbol, originals: list[str], values: Mapping[str, sp.Expr]) -> None:
        """The other settings of an event's test stay."""
        times = {setting: values[key] for key, setting in _TEST_SETTINGS.items() if key in values}
        if not times:
            return
        name = name_of(event)
        for original in filter(self._tests_of, originals):
            raise ModelError(f"it is tested as a copy of {original}; give {original} the interval")
        tests = self._tests_of(name)
        if len(tests) > 1:
            raise ModelError(f"it is in {len(tests)} tests, and a row can change only a single one")
        own = tests[0]._among(name.__eq__) if tests else None
        settings = own._settings() if own else {"interval": None}
        self._changed[name] = ProofTest(event, **(settings | times))

    def items(self) -> tuple[Maintenance, ...]:
        """Events with the same times and settings share one test."""
        kept = [
            item._among(lambda name: name not in self._changed)
            if isinstance(item, ProofTest) and self._changed
            else item
            for item in self._items
        ]
        alike: dict[tuple[tuple[str, Any], ...], list[sp.Symbol]] = {}
        for test in self._changed.values():
            alike.setdefault(tuple(test._settings().items()), []).extend(test.events)
        new = [ProofTest(*events, **dict(settings)) for settings, events in alike.items()]
        return (*filter(None, kept), *new)


def _warn_of_mtbf(rows: Iterable[_Row]) -> None:
    """Some count the repair in an MTBF, and some do not."""

    def repair_counts(values: Mapping[str, sp.Expr]) -> bool:
        mttr = 1 / values["repair"] if values.get("repair") else values.get("mttr", 0)
        return "mtbf" in values and bool((100 * mttr - values["mtbf"]).is_positive)

    if entries := [row.entry for row in rows if repair_counts(row.values)]:
        cause = (
            f"the MTBF of {listed(entry.name for entry in entries)} is taken as operating time, "
            "without the repair; if it includes the repair, give MTBF - MTTR as the MTTF"
        )
        warn(located(entries[0].path, entries[0].line, cause))


def _report(
    strangers: list[Entry], events: Iterable[str], gates: Container[str], matched: bool
) -> None:
    """Tell of the rows whose names the model lacks; if they are all there is, as an error."""
    names = list(dict.fromkeys(entry.name for entry in strangers))
    shown = listed(names, _LISTED)
    hint = next(filter(None, (did_you_mean(name, events) for name in names[:_LISTED])), "")
    if gate := next((name for name in names if name in gates), None):
        hint = f"; {gate!r} is a gate or in a common-cause group, so change it in the model itself"
    if not all(name.isascii() for name in names):
        hint = f" (if letters look wrong, save the table in UTF-8){hint}"
    first = strangers[0]
    if not matched:
        cause = f"no name in the table is a basic event of the model: {shown}{hint}"
        raise FileError(first.path, first.line, cause)
    warn(located(first.path, first.line, f"the model has no basic event {shown}{hint}"))


def _law(values: dict[str, sp.Expr], old: Law) -> Law:
    if isinstance(old, InPhase):
        raise ModelError(
            "it is one phase of a mission, which a row cannot describe; change the law in the "
            "phase's own model, or in a file give it a parameter to set"
        )
    values = dict(values)
    if "mtbf" in values:  # beside an MTTF, it is the one that includes the repair
        values.setdefault("mttf", checked(values.pop("mtbf"), "the MTBF", POSITIVE))
    if values.get("mttr") == 0 and "repair" not in values:
        del values["mttr"]
        values["repair"] = sp.oo
    _invert(values, "mttr", "repair", 1)
    if old._comes_up and "repair" not in values and values.keys() - {"dormancy"}:
        raise ModelError(
            "the row replaces its Markov diagram, and with it the repair; give an MTTR too, or a "
            "repair rate of 0 for none"
        )
    dormancy, repair = values.pop("dormancy", old.dormancy), values.pop("repair", old.repair)
    return _lifetime(values, old)._replace(dormancy=dormancy, repair=repair)


def _lifetime(values: dict[str, sp.Expr], old: Law) -> Law:
    if values.keys() == {"shape", "mttf"}:
        shape = checked(values["shape"], "the shape", POSITIVE)
        return Weibull(
            shape, checked(values["mttf"], "the MTTF", POSITIVE) / sp.gamma(1 + 1 / shape)
        )
    given = " and ".join(values)
    _invert(values, "mttf", "rate", values.get("phases", 1))
    if values.keys() == {"probability"}:
        return Fixed(values["probability"])
    if values.keys() == {"rate"} and isinstance(old, InitiallyFailed):
        return old._replace(**values)
    if values.keys() == {"shape", "scale"} and isinstance(old, ShiftedWeibull):
        return old._replace(**values)
    for kind in (Exponential, Erlang, Weibull, LogNormal):
        if values.keys() == kind._domains.keys():
            return kind(**values)
    if values.keys() <= old._domains.keys():
        return old._replace(**values)
    hint = "; a repair rate goes in the column 'repair'" * ("mu" in values)
    raise ModelError(
        f"no law is given by {given}; give a rate, an MTTF, a probability, shape and scale, "
        f"phases and rate, or mu and sigma{hint}"
    )


def _invert(values: dict[str, sp.Expr], mean: str, rate: str, stages: sp.Expr | int) -> None:
    """Put a rate in the place of a mean time. Given both, one is taken to be the other, rounded."""
    if mean in values:
        implied = stages / checked(values.pop(mean), f"the {mean.upper()}", POSITIVE)
        gap = abs(values.setdefault(rate, implied) / implied - 1)
        if not (gap.is_number and gap <= 0.01):
            raise ModelError(f"its {rate} and its {mean.upper()} disagree; give only one of them")
