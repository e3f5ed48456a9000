"""Importance measures, as a table of events."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from math import inf
from types import MappingProxyType
from typing import Any, NamedTuple

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.progress import Progress
from relalgebra._utils.types import Key
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.labels import label_line
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import Term
from relalgebra.engine.cutsets.table import measure_at
from relalgebra.engine.measures.contributions.changes import Change
from relalgebra.errors import did_you_mean
from relalgebra.stored import storable

_SHOWN = 20


@storable
class Importance(NamedTuple):
    """One event's importance measures, or one gate's.

    F is the probability that the system has failed, F1 that given that the event has failed, and
    F0 that given that it has not. For a gate, and for another measure, F is that measure, F1 its
    value if the part is always down, and F0 if it never fails. What has no meaning there is nan.

    Attributes
    ----------
    probability : float
        q, that the event has failed.
    birnbaum : float
        F1 - F0.
    criticality : float
        q (F1 - F0) / F.
    fussell_vesely : float
        (F - F0) / F, which equals the criticality.
    risk_achievement_worth : float
        F1 / F.
    risk_reduction_worth : float
        F / F0.
    diagnosis : float
        q F1 / F, that the event has failed given that the system has.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> row = ra.Model(ra.dft.And(A, B), ra.Fixed(0.25)).numeric().importance(0)[A]
    >>> row.birnbaum, row.risk_achievement_worth
    (0.25, 4.0)
    """

    probability: float
    birnbaum: float
    criticality: float
    fussell_vesely: float
    risk_achievement_worth: float
    risk_reduction_worth: float
    diagnosis: float


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else inf * top


def _importance(change: Change, total: float) -> Importance:
    share = _ratio(change.loss, total)
    worths = _ratio(change.if_always, total), _ratio(total, change.if_never)
    diagnosis = _ratio(change.while_down, total)
    values = (change.probability, change.span, share, share, *worths, diagnosis)
    return Importance(*(value + 0.0 for value in values))  # no -0.0


@storable
class ImportanceTable(Mapping[str, Importance]):
    """What `Numeric.importance` returns: the `Importance` of each event, by event or by name.

    It iterates over the events' names, by falling criticality. It can also be asked for a gate, by
    name or as a term, whose row it then computes.

    Attributes
    ----------
    time : float
    measure : str
    unreliability : float
        The value F of the measure that the rows refer to.

    Raises
    ------
    KeyError
        For an event or a gate that the model lacks.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> laws = {A: ra.Fixed(0.1), B: ra.Fixed(0.5)}
    >>> list(ra.Model(ra.dft.Or(A, B), laws).numeric().importance(0))
    ['B', 'A']
    """

    _labels: Mapping[str, str] = MappingProxyType({})  # the model's

    _numeric: Any = None  # which gives the rows of gates
    _subject = "event"
    measure = "unavailability"

    def __init__(
        self, time: float, total: float, changes: Mapping[str, Change], measure: str
    ) -> None:
        self.time, self.unreliability, self.measure = time, total, measure
        ranked = sorted(changes.items(), key=lambda item: -item[1].loss)
        self._rows = {name: _importance(change, total) for name, change in ranked}

    def __getitem__(self, event: Key | sp.Expr) -> Importance:
        if isinstance(event, Term) and self._named is not None:
            if event not in self._numeric._system.terms:
                raise KeyError(f"the model has no gate {event}")
            return _importance(self._change_of(event), self.unreliability)
        name, gates = name_of(event), self._named or {}
        if name in self._rows:
            return self._rows[name]
        if name in gates:
            return _importance(self._change_of(gates[name]), self.unreliability)
        raise KeyError(f"no event {name!r}{did_you_mean(name, [*self._rows, *gates])}")

    @property
    def _named(self) -> Mapping[str, sp.Expr] | None:
        return None if self._numeric is None else self._numeric._model.names

    @cached_property
    def _change_of(self) -> Callable[[sp.Expr], Change]:
        return cache(self._numeric._changes_of_gates(self.measure, self.time))

    @cached_property
    def gates(self) -> ImportanceTable:
        """The same table for the gates that have a name. Each costs a few more solutions."""
        return self._of_gates(list(self._named or ()))

    def _of_gates(self, names: Sequence[str]) -> ImportanceTable:
        changes: dict[str, Change] = {}
        with Progress("importance") as progress:
            for name in names:
                progress.show(f"{len(changes):,} of {len(names):,} gates")
                changes[name] = self._change_of(self._numeric._model.names[name])
        table = ImportanceTable(self.time, self.unreliability, changes, self.measure)
        table._labels, table._subject = self._labels, "gate"
        return table

    @property
    def _title(self) -> str:
        if self.measure == "unavailability":
            return f"Importance at t = {self.time:g}"
        return f"Importance for the {measure_at(self.measure, self.time)}"

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def columns(self) -> dict[str, list[Any]]:
        """Return the table by columns, as `pandas.DataFrame` takes it.

        Returns
        -------
        dict
            The names under "event" or "gate", then a list of floats for each field of
            `Importance`, and then "label" if any event has one.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> table = ra.Model(ra.dft.And(A, B), ra.Fixed(0.25)).numeric().importance(0)
        >>> table.columns()["birnbaum"]
        [0.25, 0.25]
        """
        rows = self._rows.values()
        measures = {field: [getattr(row, field) for row in rows] for field in Importance._fields}
        labels = [label_line(self._labels, name) for name in self._rows] if self._labels else []
        names = {self._subject: list(self._rows)}
        return names | measures | ({"label": labels} if any(labels) else {})

    def __repr__(self) -> str:
        from relalgebra._utils.tables import table_text

        shown = {heading: values[:_SHOWN] for heading, values in self.columns().items()}
        more = f"\n... and {len(self) - _SHOWN:,} more {self._subject}s" * (len(self) > _SHOWN)
        return for_console(table_text(shown, digits=4) + more)

    def _repr_html_(self) -> str:
        return upward.summaries.table_html(self.columns(), self._title)
