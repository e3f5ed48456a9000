"""`ra.diff`, and how its answer reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from relalgebra._utils.arrays import Floats
from relalgebra._utils.tables import table_text
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.names import printable
from relalgebra.algebra.prover.caveats import holds_under_repair
from relalgebra.algebra.prover.equivalence import ADVICE, Question
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT, Budget
from relalgebra.algebra.subjects import Subject, is_repairable
from relalgebra.comparison.changes import Change, changes
from relalgebra.errors import LimitError, ModelError, warn
from relalgebra.model import Model
from relalgebra.stored import storable

_STRUCTURAL = ("top", "gate", "dependency", "restriction")
_SAME = "the structure is the same"
_SHOWN = 40  # lines, at the prompt
_NAMED = 6  # events, in one line


@storable
class Difference(Sequence[Change]):
    """What `ra.diff` returns: a sequence of changes, and so false when there are none.

    Attributes
    ----------
    same_structure : bool or None
        Whether the two are proved to fail at the same times; None if that is undecided.
    structure : str
        The same in words, with a counterexample or the reason why it is undecided.
    effect : dict
        The columns "time", "measure", "before", "after" and "ratio"; empty if no time was given.

    Examples
    --------
    >>> old, new = ra.Model(A, ra.Exponential(1)), ra.Model(A, ra.Exponential(2))
    >>> [(change.kind, change.name, change.after) for change in ra.diff(old, new)]
    [('law', 'A', 'Exponential(2)')]
    """

    def __init__(
        self,
        found: Iterable[Change],
        same_structure: bool | None,
        structure: str,
        effect: dict[str, list[Any]],
    ) -> None:
        self._changes = list(found)
        self.same_structure, self.structure, self.effect = same_structure, structure, effect

    def __len__(self) -> int:
        return len(self._changes)

    def __getitem__(self, index: Any) -> Any:
        return self._changes[index]

    def _text(self, most: int | None) -> str:
        lines = change_lines(self, None if most is None else _NAMED)
        if most is not None and len(lines) > most:
            lines[most:] = [f"… and {len(lines) - most:,} more; print shows all"]
        lines.append(self.structure if lines else "no changes")
        if self.effect:
            lines.append(table_text(self.effect, digits=6))
        return for_console("\n".join(lines))

    def __str__(self) -> str:
        return self._text(None)

    def __repr__(self) -> str:
        return self._text(_SHOWN)

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(repr(self))}</pre>'


def change_lines(found: Iterable[Change], most_names: int | None = None) -> list[str]:
    """A line for each change; events that have changed alike share one."""
    alike: dict[tuple[str, str | None, str | None], list[str]] = {}
    for kind, name, before, after in found:
        alike.setdefault((kind, before, after), []).append(printable(name))
    lines = []
    for (kind, before, after), names in alike.items():
        if most_names is not None and len(names) > most_names:
            names[most_names:] = [f"… ({len(names):,} in all)"]
        subject = f"{kind} {'' if kind == 'gate' else 'of '}{', '.join(names)}"
        if kind in ("top", "name", "dependency", "restriction", "group") or not names[0]:
            subject = "name of a gate" if kind == "name" else kind  # the text names its events
        if before is None or after is None:
            lines.append(f"{subject} {'added' if before is None else 'removed'}: {after or before}")
        else:
            lines.append(f"{subject}: {before} → {after}")
    return lines


def diff(
    a: Subject, b: Subject, t: Floats | None = None, *, timeout: float = DEFAULT_TIMEOUT
) -> Difference:
    """Return what has changed from model `a` to model `b`, and what that does to the result.

    Gates and events are matched by name. A gate counts as changed if its own operator or inputs
    have, and not because one below it has. The order of the inputs of And, Or and votes, and that
    of a model's lists, is no change.

    Parameters
    ----------
    a, b : Model or term
    t : number or list of numbers, optional
        When to compare the unreliability, and with repair the unavailability and its mean.
    timeout : float, default 60
        In seconds, for deciding whether the structure is still the same.

    Returns
    -------
    Difference
        The changes, each with `kind`, `name`, `before` and `after`; false when there are none.
        It also has `same_structure` and `effect`.

    Raises
    ------
    RelalgebraError
        If a time is given, and an event has no law or a parameter no value.

    Examples
    --------
    >>> old = ra.Model(dft.And(A, B), ra.Exponential(0.001))
    >>> new = ra.Model(dft.And(B, A), {A: ra.Exponential(0.001), B: ra.Exponential(0.003)})
    >>> ra.diff(old, new, t=100)
    law of B: Exponential(0.001) → Exponential(0.003)
    the structure is the same
    time  measure        before      after      ratio
    100   unreliability  0.00905592  0.0246644  2.72357
    """
    budget = Budget(timeout, ADVICE)
    models = as_model(a), as_model(b)
    effect = {} if t is None else _effect(*models, t)
    found = changes(*models)
    if any(change.kind in _STRUCTURAL for change in found):
        return Difference(found, *_structure(*models, budget), effect)
    return Difference(found, True, _SAME, effect)


def as_model(subject: Subject) -> Model:
    return subject if isinstance(subject, Model) else Model(subject)


def _structure(a: Model, b: Model, budget: Budget) -> tuple[bool | None, str]:
    sides = a._structure, b._structure
    question = Question(budget)
    try:
        verdict = question.verdict([*sides], [a, b])
    except LimitError as error:
        return None, f"whether the structure is the same is open: {error}"
    except ModelError as error:
        return None, f"the structure is not proved the same: {error}"
    if not verdict:
        return False, f"the structure differs (left is the old one): {verdict}"
    if (is_repairable(a) or is_repairable(b)) and not holds_under_repair(*sides, question.proves):
        return None, f"{_SAME} while nothing is repaired; with repair that is open"
    return True, _SAME


def _effect(a: Model, b: Model, t: Floats) -> dict[str, list[Any]]:
    measures = ["unreliability"]
    if is_repairable(a) or is_repairable(b):
        measures += ["unavailability", "mean_unavailability"]
    numerics = a.numeric(), b.numeric()
    rows, refusals = [], []
    for measure in measures:
        try:
            old, new = (np.ravel(getattr(numeric, measure)(t)).tolist() for numeric in numerics)
        except (LimitError, ModelError) as error:  # a large plant has no time to its first outage
            refusals.append((measure, error))
            continue
        for time, before, after in zip(np.ravel(t).tolist(), old, new, strict=True):
            ratio = after / before if before else np.inf if after else 1.0
            rows.append((time, measure, before, after, ratio))
    if len(refusals) == len(measures):
        raise refusals[0][1]
    for measure, refusal in refusals:
        warn(f"the {measure} is left out: {refusal}")
    headings = ("time", "measure", "before", "after", "ratio")
    return {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
