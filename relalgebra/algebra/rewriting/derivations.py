"""The steps from one term to another, and how they read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import sympy as sp

from relalgebra.algebra.operators import COMMUTATIVE
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.line_breaking import Sheet
from relalgebra.algebra.printing.names import latex_verbatim
from relalgebra.algebra.printing.notation import term_sheet
from relalgebra.algebra.rewriting.rule import Rule
from relalgebra.algebra.rewriting.strategy import Step
from relalgebra.algebra.semantics.copying import in_scope
from relalgebra.algebra.terms import Copies, replace, walk
from relalgebra.stored import storable

_WHOLE_UP_TO = 60  # sub-terms; in a larger term a step shows only what it changes
_SHOWN = 30  # steps


@storable
class Pass(NamedTuple):
    """One sweep over `top`: each step with the sub-term of `top` at which it was made."""

    top: sp.Expr
    pinned: set[sp.Expr]
    log: list[tuple[sp.Expr, Step]]


class Link(NamedTuple):
    """A step by `rule`, given as the whole `term` that it leads to."""

    rule: Rule
    term: sp.Expr


def reversed_links(start: sp.Expr, links: Sequence[Link]) -> list[Link]:
    """The steps that lead back to `start`."""
    terms = [start, *(link.term for link in links)]
    return [Link(link.rule, term) for link, term in zip(links, terms, strict=False)][::-1]


def as_passes(start: sp.Expr, links: Sequence[Link]) -> list[Pass]:
    """A pass for each link, whose step shows the smallest sub-term that holds all the change."""
    passes = []
    for rule, term in links:
        before, after = _changed_part(start, term)
        passes.append(Pass(start, set(), [(before, Step(rule, before, after))]))
        start = term
    return passes


def _changed_part(old: sp.Expr, new: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    pairs = [(old, new)]
    while True:
        before, after = pairs[-1]
        if not in_scope(before) or before.func is not after.func or before.counts != after.counts:
            break
        ours, theirs = Counter(before.inputs), Counter(after.inputs)
        if before.kind in COMMUTATIVE:
            changed = set(zip_longest(ours - theirs, theirs - ours))
        else:
            changed = {(x, y) for x, y in zip_longest(before.inputs, after.inputs) if x != y}
        parts = [part for pair in changed for part in pair]
        if len(changed) != 1 or any(part is None or isinstance(part, Copies) for part in parts):
            break
        pairs += changed
    # The same sub-term may stand elsewhere too, and stay as it is.
    return next(pair for pair in reversed(pairs) if replace(old, dict([pair])) == new)


@storable
class Derivation(Sequence[Step]):
    """What `ra.derivation` returns: the sequence of steps from `start` to `result`.

    Each step has a `rule`, and a sub-term `before` and `after`. `str` and `ra.latex` give all
    steps; `repr` and a notebook sum up a long derivation.

    Examples
    --------
    >>> steps = ra.derivation(dft.Or(A, dft.And(A, B)))
    >>> steps[0].rule.name, steps.result
    ('dft.or-absorption', A)
    """

    def __init__(self, start: sp.Expr, result: sp.Expr, passes: list[Pass]) -> None:
        self.start, self.result = start, result
        self._passes = passes
        self._steps = [step for one in passes for _, step in one.log]
        self._small = len(walk(start)) <= _WHOLE_UP_TO

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: Any) -> Any:
        return self._steps[index]

    def terms(self) -> Iterator[sp.Expr]:
        """Yield the whole term at the start and after each step.

        Examples
        --------
        >>> list(ra.derivation(dft.Or(A, dft.And(A, B, B))).terms())
        [DFT[A + A·B·B], DFT[A + A·B], A]
        """
        yield self.start
        for top, pinned, log in self._passes:
            done = {gate: gate for gate in pinned}
            for place, step in log:
                done[place] = step.after
                yield replace(top, done)

    def _sheet(self, *, latex: bool) -> Sheet:
        """The steps as lines, with common "where" lines."""
        if self._small or not self._steps:
            sheet = term_sheet(list(self.terms()), latex=latex)
            pairs: list[tuple[list[str], list[str]]] = [([], after) for after in sheet.results[1:]]
            lines = [sheet.results[0]]
        else:
            sheet = term_sheet([term for step in self for term in step[1:]], latex=latex)
            pairs = list(zip(sheet.results[::2], sheet.results[1::2], strict=True))
            lines = []
        indent = "" if latex else "  "
        lines = [[indent + line for line in rows] for rows in lines]
        for step, (before, after) in zip(self, pairs, strict=True):
            reason = _latex_reason(step.rule.name) if latex else f"    by {step.rule.name}"
            rows = [*(indent + line for line in before), f"= {after[0]}"]
            rows += [indent + line for line in after[1:]]
            lines.append([*rows, reason] if latex else [*rows[:-1], rows[-1] + reason])
        return Sheet(lines, sheet.definitions)

    def __str__(self) -> str:
        return self._sheet(latex=False).as_text()

    def _latex(self, printer: object) -> str:
        return self._sheet(latex=True).as_latex()

    @property
    def _is_short(self) -> bool:
        return self._small and len(self) <= _SHOWN

    def __repr__(self) -> str:
        if self._is_short:
            return str(self)
        uses = Counter(step.rule.name for step in self).most_common()
        counts = [f"    by {name} ({count:,}×)" for name, count in islice(uses, _SHOWN)]
        more = [f"    and {len(uses) - _SHOWN} more rules"] * (len(uses) > _SHOWN)
        ends = f"  {self.start!r}", f"= {self.result!r}", f"    in {len(self):,} steps"
        return for_console("\n".join([*ends, *counts, *more]))

    def _repr_latex_(self) -> str | None:
        if not self._is_short:
            return None
        return rf"$\displaystyle {self._sheet(latex=True).as_latex(position='')}$"

    def _repr_html_(self) -> str | None:
        return None if self._is_short else f"<pre>{escape(repr(self))}</pre>"


def _latex_reason(name: str) -> str:
    plain = name.isascii() and name.replace("-", "").replace(".", "").isalnum()
    return (
        rf"\qquad \text{{by {name}}}" if plain else rf"\qquad \text{{by }} {latex_verbatim(name)}"
    )
