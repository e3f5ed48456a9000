"""Minimal cut sets ranked by their probability at one time, or by another measure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from html import escape
from math import inf, isnan, nan
from numbers import Real
from typing import Any, NamedTuple, overload

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.gc_pause import paused
from relalgebra._utils.natural_sort import natural_key
from relalgebra._utils.progress import Progress
from relalgebra._utils.sampling import whole_number
from relalgebra._utils.tables import table_text
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.cutsets.listing import MAX_LISTED, Minimal
from relalgebra.engine.cutsets.minimal_sets import possible_cut_sets
from relalgebra.engine.cutsets.ranking import WeightedFamily
from relalgebra.engine.cutsets.weighing import Weighing
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.errors import LimitError, ModelError
from relalgebra.stored import storable

_SHOWN = 20
_ROWS_PER_REPORT = 256
_ROUNDING = 1e-12  # 0.1 × 0.7 meets a cut-off of 0.07
_ACCURACY = 1e-6  # a little wider than that of the least accurate exact value
_NEGATION = (
    "The tree has negation: a cut set is the events that have failed while all others work, and "
    "its probability leaves the working ones out."
)
_DYNAMIC = (
    "A cut set's probability is that all its events are down, in any order, and as if every Pdep "
    "acted. Where the order or a Pdep matters, that overstates its part in the top event."
)
_PRODUCTS = (
    "A cut set's probability is the product of its events', as if each were in service from the "
    "start, in any order, and every Pdep acted. In this model that overstates it."
)
_NO_BOUND = (
    "The min-cut upper bound is left out: cut sets of this model exclude or hinder one another, "
    "and its formula falls below the exact value."
)
_IMPOSSIBLE = (
    "Cut sets with an event of probability 0 are neither listed nor counted, because the tree is "
    "large. They add nothing to any probability."
)


@storable
class CutSet(NamedTuple):
    """A row of `RankedCutSets`.

    Attributes
    ----------
    events : frozenset of events
    probability : float
        That all its events are down. In a table for another measure, that measure of this.
    share : float
        Of the rare-event sum, so the shares of all cut sets add up to 1.
    """

    events: frozenset[sp.Symbol]
    probability: float
    share: float


@storable
class RankedCutSets(Sequence[CutSet]):
    """The likeliest minimal cut sets, as `Numeric.cut_sets` returns them.

    The rows are found when they are first asked for. Every attribute is over all cut sets, whatever
    the limit and the cut-off.

    Attributes
    ----------
    time : float
    measure : str
    exact : float
        The probability of the top event, or its value of the measure.
    rare_event : float
        An approximation: the sum of the cut sets' probabilities.
    notes : list of str
        What a cut set and its probability mean in a model with negation or dynamic gates, and
        whether the cut sets that cannot happen are left out.
    """

    measure = "unavailability"
    _left_out: Sequence[str] = ()  # events whose cut sets were not looked for

    def __init__(
        self,
        sets: Minimal,
        weighted: WeightedFamily,
        time: float,
        exact: float,
        limit: int | None,
        cutoff: float,
        notes: list[str],
        left_out: Sequence[str] = (),
        measure: str = "unavailability",
    ) -> None:
        self._left_out, self.measure = left_out, measure
        self.time, self.exact, self.notes, self.rare_event = time, exact, notes, weighted.total()
        self._sets, self._weighted, self._limit, self._cutoff = sets, weighted, limit, cutoff

    @property
    def total(self) -> int:
        """The number of minimal cut sets, listed or not."""
        return self._sets.count

    @cached_property
    def upper_bound(self) -> float:
        """An approximation: the min-cut upper bound, 1 - Π(1 - p) over the cut sets.

        It is nan for a mean or a frequency, and where events that depend on one another put it
        below the exact value.
        """
        return nan if _NO_BOUND in self.notes else self._weighted.upper_bound()

    @cached_property
    def fussell_vesely(self) -> dict[str, float]:
        """For each event's name, the share of the cut sets that hold it; the largest first."""
        shares = (dict.fromkeys(self._left_out, 0.0) | self._weighted.shares()).items()
        ranked = sorted(shares, key=lambda item: (-round(item[1], 13), natural_key(item[0])))
        return {name: share if self.rare_event else nan for name, share in ranked}

    def _first(self, most: int) -> list[CutSet]:
        least = self._cutoff * (1 - _ROUNDING)
        most = most if self._limit is None else min(most, self._limit)
        place = self._places.__getitem__
        found = []
        with paused(), Progress("ranking cut sets") as progress:
            for names, probability in self._weighted.likeliest(most):
                if probability < least:
                    break
                found.append((-probability, len(names), sorted(map(place, names))))
                if len(found) % _ROWS_PER_REPORT == 0:
                    progress.show(f"{len(found):,} so far")
            found.sort()
            symbol_at = list(map(self._sets._symbol, self._places)).__getitem__
            total = self.rare_event or nan
            return [
                CutSet(frozenset(map(symbol_at, places)), -negated, -negated / total)
                for negated, _, places in found
            ]

    @cached_property
    def _places(self) -> dict[str, int]:
        """The place of each event's name in the order that breaks ties."""
        names = {x for row in self._weighted.events for x in self._weighted.names_at(row)}
        return {name: place for place, name in enumerate(sorted(names, key=natural_key))}

    @cached_property
    def _rows(self) -> list[CutSet]:
        unlimited = not self._cutoff and (self._limit is None or self._limit > MAX_LISTED)
        if unlimited and self.total > MAX_LISTED:
            raise self._too_many()
        if len(rows := self._first(MAX_LISTED + 1)) > MAX_LISTED:
            raise self._too_many()
        return rows

    def _too_many(self) -> LimitError:
        return LimitError(
            f"there are {self._sets.heading()}, and at most {MAX_LISTED:,} are listed; "
            "give a limit or a higher cut-off"
        )

    @overload
    def __getitem__(self, index: int) -> CutSet: ...
    @overload
    def __getitem__(self, index: slice) -> list[CutSet]: ...
    def __getitem__(self, index: int | slice) -> CutSet | list[CutSet]:
        return self._rows[index]

    def __iter__(self) -> Iterator[CutSet]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def columns(self) -> dict[str, list[Any]]:
        """Return the rows by columns, as `pandas.DataFrame` takes them.

        Returns
        -------
        dict
            The lists "probability", "share" and "cut set", the last as text. For another measure,
            the first has that measure's name.
        """
        return self._columns(self._rows)

    def _columns(self, rows: Sequence[CutSet]) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            self._value_name: [row.probability for row in rows],
            "share": [row.share for row in rows],
            "cut set": [self._sets.line(row.events) for row in rows],
        }
        if self._sets._is_labelled:
            columns["label"] = [self._sets._labels_of(row.events) for row in rows]
        return columns

    @property
    def _value_name(self) -> str:
        return "probability" if self.measure == "unavailability" else self.measure

    def _heading(self) -> str:
        if self.measure == "unavailability":
            return f"{self._sets.heading()}, the likeliest at t = {self.time:g} first"
        return f"{self._sets.heading()}, by their {measure_at(self.measure, self.time)}"

    def _sums(self) -> dict[str, float]:
        """The exact value, and then the approximations, by their names in print."""
        sums = {f"exact {self._value_name}".replace("_", " "): self.exact}
        sums["rare-event sum"] = self.rare_event
        if not isnan(self.upper_bound):
            sums["min-cut upper bound"] = self.upper_bound
        return sums

    def _totals(self, digits: int) -> list[str]:
        sums = self._sums()
        width = max(map(len, sums))
        exact, *others = (f"{name:{width}}  {value:.{digits}g}" for name, value in sums.items())
        return [exact, *(f"{line} (approximation)" for line in others), *self.notes]

    def _shown(self) -> tuple[dict[str, list[Any]], list[str]]:
        rows = self._rows if self._limit and self._limit <= 1000 else self._first(_SHOWN + 1)
        return self._columns(rows[:_SHOWN]), ["..."] * (len(rows) > _SHOWN) + self._totals(6)

    def __repr__(self) -> str:
        columns, below = self._shown()
        return for_console("\n".join([self._heading(), table_text(columns, digits=4), *below]))

    def _repr_html_(self) -> str:
        columns, below = self._shown()
        table = upward.summaries.table_html(columns, self._heading())
        return f"{table}<p>{'<br>'.join(map(escape, below))}</p>"


def measure_at(measure: str, time: float) -> str:
    """In words."""
    when = "from 0 to" if measure == "mean_unavailability" else "at"
    when = "in the long run" if time == inf else f"{when} t = {time:g}"
    return f"{measure.replace('_', ' ')} {when}"


def ranked_cut_sets(
    weighing: Weighing, measure: str, exact: float, limit: int | None, cutoff: float
) -> RankedCutSets:
    """The cut sets of a system whose top has the `exact` value of the measure."""
    system, time = weighing.system, float(weighing.times[0])
    limit = None if limit is None else whole_number(limit, "limit", 0)
    most, kind = (inf, "frequency") if measure == "failure_frequency" else (1, "probability")
    if isinstance(cutoff, bool) or not isinstance(cutoff, Real) or not 0 <= float(cutoff) <= most:
        raise ModelError(f"the cut-off must be a {kind} in [0, {most}], not {cutoff!r}")
    sets, left_out = possible_cut_sets(written_out(system.structure), weighing.is_impossible)
    notes = [_NEGATION] * system.has_negation
    try:
        weighted = weighing.exactly(sets._families, sets._family)
    except LimitError:
        if measure == "failure_frequency" or not _products_overstate(system, weighing.bind):
            raise
        weighted = weighing.family(sets._families, sets._family, weighing.alone)  # type: ignore[arg-type]
        notes.append(_PRODUCTS)
    else:
        if not system.is_static or system.probabilities:
            notes.append(_DYNAMIC)
    if weighing.group_of and weighted.upper_bound() < exact * (1 - _ACCURACY):
        notes.append(_NO_BOUND)
    if left_out:
        notes.append(_IMPOSSIBLE)
    return RankedCutSets(
        sets, weighted, time, exact, limit, float(cutoff), notes, left_out, measure
    )


def _products_overstate(system: System, bind: Binding) -> bool:
    """Whether no event can be down more often than it would be on its own."""
    if system.repairable or system.loads or any(without_mode(name)[1] for name in system.laws):
        return False
    dormancies = {law.dormancy for law in system.laws.values()}
    return all(bind(x) <= 1 for x in dormancies if x.free_symbols <= bind.values.keys())
