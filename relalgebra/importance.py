"""Importance measures, as a table of events."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import copysign, inf, nan
from types import MappingProxyType
from typing import Any, NamedTuple

from relalgebra._utils import upward
from relalgebra._utils.types import Key
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.labels import label_line
from relalgebra.algebra.symbols import name_of
from relalgebra.engine.measures.importance.sweeps import Row
from relalgebra.errors import did_you_mean
from relalgebra.stored import storable

_SHOWN = 20


@storable
class Importance(NamedTuple):
    """One event's importance measures at one time.

    F is the probability that the system has failed, F1 that given that the event has failed, and
    F0 that given that it has not.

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
    return top / bottom if bottom else copysign(inf, top) if top else nan


@storable
class ImportanceTable(Mapping[str, Importance]):
    """What `Numeric.importance` returns: the `Importance` of each event, by event or by name.

    It iterates over the names, by falling criticality.

    Attributes
    ----------
    time : float
    unreliability : float
        The probability F that the measures refer to.

    Raises
    ------
    KeyError
        For an event that the model lacks.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> laws = {A: ra.Fixed(0.1), B: ra.Fixed(0.5)}
    >>> list(ra.Model(ra.dft.Or(A, B), laws).numeric().importance(0))
    ['B', 'A']
    """

    _labels: Mapping[str, str] = MappingProxyType({})  # the model's

    def __init__(self, time: float, total: float, effects: Mapping[str, Row]) -> None:
        self.time, self.unreliability = time, total
        rows = {}
        for name, (probability, (if_working, if_failed, difference)) in effects.items():
            share = _ratio(probability * difference, total)
            worths = _ratio(if_failed, total), _ratio(total, if_working)
            rows[name] = Importance(
                probability, difference, share, share, *worths, probability * worths[0]
            )
        self._rows = dict(
            sorted(rows.items(), key=lambda row: -row[1].probability * row[1].birnbaum)
        )

    def __getitem__(self, event: Key) -> Importance:
        name = name_of(event)
        if name not in self._rows:
            raise KeyError(f"no event {name!r}{did_you_mean(name, self._rows)}")
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def columns(self) -> dict[str, list[Any]]:
        """Return the table by columns, as `pandas.DataFrame` takes it.

        Returns
        -------
        dict
            The names under "event", then a list of floats for each field of `Importance`, and
            then "label" if any event has one.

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
        return {"event": list(self._rows), **measures, **({"label": labels} if any(labels) else {})}

    def __repr__(self) -> str:
        from relalgebra._utils.tables import table_text

        shown = {heading: values[:_SHOWN] for heading, values in self.columns().items()}
        more = f"\n... and {len(self) - _SHOWN:,} more events" * (len(self) > _SHOWN)
        return for_console(table_text(shown, digits=4) + more)

    def _repr_html_(self) -> str:
        return upward.summaries.table_html(self.columns(), f"Importance at t = {self.time:g}")
