"""Minimal sets or sequences as the user gets them: counted at once, listed on demand."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cached_property
from html import escape
from itertools import islice
from math import log10
from types import MappingProxyType
from typing import Any

import sympy as sp

from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.labels import label_line, labels_line
from relalgebra.algebra.printing.names import text_name
from relalgebra.algebra.semantics.spares import natural_names
from relalgebra.algebra.symbols import Event, Mode, name_of
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.cutsets.families import EVENT, Families
from relalgebra.errors import LimitError
from relalgebra.stored import storable

MAX_LISTED = 1_000_000
_SHOWN = 10
_LONGEST_SHOWN = 40
_EXACT_BELOW = 10**30


class TooManyForLen(LimitError, OverflowError):
    """Python's `len` stops at `sys.maxsize`."""


def count_text(count: int) -> str:
    """A whole number of any size.

    >>> count_text(46188), count_text(2**200)
    ('46,188', 'about 1.607e+60')
    """
    if count < _EXACT_BELOW:
        return f"{count:,}"
    exponent, fraction = divmod(log10(count), 1)
    return f"about {10**fraction:.3f}e+{exponent:.0f}"


@storable
class Minimal(Set[Any]):
    """Minimal cut sets, path sets or cut sequences: a read-only set that lists on demand.

    Members are frozensets of events, or for cut sequences tuples, and the smallest come first.
    `len`, `count`, `by_order` and `in` list none of them.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B, C = ra.events("A B C")
    >>> ra.Model(ra.dft.Or(A, ra.dft.And(B, C))).cut_sets()
    2 minimal cut sets
      {A}
      {B, C}
    """

    _labels: Mapping[str, str] = MappingProxyType({})  # the model's

    def __init__(
        self,
        noun: str,
        families: Families,
        family: int,
        max_order: int | None,
        symbols: Mapping[str, sp.Symbol],
    ) -> None:
        self.noun, self.max_order = noun, max_order
        self._families, self._family, self._symbols = families, family, dict(symbols)
        highest = families.highest[family]
        self._highest = highest if max_order is None else min(highest, max_order)

    @cached_property
    def count(self) -> int:
        """How many there are; unlike `len`, it has no upper bound."""
        if self._highest == self._families.highest[self._family]:
            return self._families.total(self._family)
        return sum(self.by_order().values())

    def by_order(self) -> dict[int, int]:
        """Count the members of each order, which is their number of events.

        Returns
        -------
        dict
            From order to count, without the orders that have no member.

        Raises
        ------
        RelalgebraError
            If members have tens of thousands of events.
        """
        return self._families.by_order(self._family, self._highest)

    def __len__(self) -> int:
        if self.count > sys.maxsize:
            raise TooManyForLen(
                f"there are {count_text(self.count)} {self.noun}s, too many for len or a list; "
                "use .count, or give a max_order"
            )
        return self.count

    def __bool__(self) -> bool:
        return self._families.lowest[self._family] <= self._highest

    def _names(self, longest: int) -> Iterator[list[str]]:
        for order in range(self._families.lowest[self._family], min(longest, self._highest) + 1):
            yield from self._families.members(self._family, order)

    def __iter__(self) -> Iterator[Any]:
        return map(self._member, self._names(self._highest))

    def _member(self, names: Iterable[str]) -> Any:
        return (tuple if self._families.ordered else frozenset)(map(self._symbol, names))

    def _symbol(self, name: str) -> sp.Symbol:
        if name not in self._symbols:  # a copy
            self._symbols[name] = (Mode if without_mode(name)[1] else Event)(name)
        return self._symbols[name]

    def __contains__(self, events: object) -> bool:
        if isinstance(events, str) or not isinstance(events, Iterable):
            return False
        given = list(events)
        if len(given) > self._highest or not all(isinstance(e, str | sp.Symbol) for e in given):
            return False
        return self._families.contains(self._family, [name_of(event) for event in given])

    @classmethod
    def _from_iterable(cls, members: Iterable[Any]) -> set[Any]:
        return set(members)

    def names(self, member: Iterable[sp.Symbol]) -> list[str]:
        """Return the names of the events in `member`; those of a set are sorted."""
        events = list(member) if self._families.ordered else sorted(member, key=natural_names)
        return [name_of(event) for event in events]

    def line(self, member: Iterable[sp.Symbol]) -> str:
        """Return `member` as text: "{A, B}" for a set, "A → B" for a sequence."""
        names = [
            _mode_text(name) if isinstance(self._symbol(name), Mode) else text_name(name)
            for name in self.names(member)
        ]
        if self._families.ordered:
            return " → ".join(names) or "(failed from the start)"
        return "{" + ", ".join(names) + "}"

    @cached_property
    def _is_labelled(self) -> bool:
        """Whether any of its events has a label."""
        names = (name for op, name, _ in self._families.rows if op == EVENT)
        return bool(self._labels) and any(label_line(self._labels, name) for name in names)

    def _labels_of(self, member: Iterable[sp.Symbol]) -> str:
        return labels_line(self._labels, self.names(member)) if self._is_labelled else ""

    def _labelled_lines(self, members: Iterable[Any]) -> Iterator[str]:
        for member in members:
            labels = self._labels_of(member)
            yield f"{self.line(member)}  {labels}" if labels else self.line(member)

    def heading(self) -> str:
        """Return how many there are, in words, as in "2 minimal cut sets"."""
        try:
            count = count_text(self.count)
        except LimitError:
            count = "very many"
        limit = "" if self.max_order is None else f" of order at most {self.max_order}"
        return f"{count} minimal {self.noun}{'s' * (count != '1')}{limit}"

    def _first_lines(self) -> list[str]:
        first = list(islice(self._names(_LONGEST_SHOWN), _SHOWN + 1))
        lines = list(self._labelled_lines(map(self._member, first[:_SHOWN])))
        if self and not first:
            return [f"the smallest has {self._families.lowest[self._family]:,} events"]
        return lines + ["..."] * (len(first) > _SHOWN or self._highest > _LONGEST_SHOWN)

    def __repr__(self) -> str:
        return for_console("\n  ".join([self.heading(), *self._first_lines()]))

    def _repr_html_(self) -> str:
        lines = "".join(f"<br><code>{escape(line)}</code>" for line in self._first_lines())
        return f"<p><b>{escape(self.heading())}</b>{lines}</p>"


def _mode_text(name: str) -> str:
    event, mode = without_mode(name)
    return text_name(event) + mode
