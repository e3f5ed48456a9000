"""The answer to "do these two have the same distribution?", and how it reads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from relalgebra._utils import upward
from relalgebra.algebra.printing.prose import Namer
from relalgebra.algebra.prover.verdict import Verdict
from relalgebra.algebra.symbols import Event, name_of, t
from relalgebra.stored import storable

_DIGITS = 6
_SHOWN = 12  # values of parameters


@storable
@dataclass(frozen=True, repr=False)
class DistributionVerdict(Verdict):
    """What `ra.equivalent` returns by distribution. It is true when the two are proved equal.

    Attributes
    ----------
    counterexample : dict or None
        A value for each parameter, a law for each event without one, and the time under `ra.t`.
    measure : str
        "unreliability" or "unavailability", in which the two then differ.
    left, right : number
        Its two values; SymPy floats where they differ only beyond the digits of a float.
    method : str
        What decided: "structure", "chains", "formulas" or "numbers".
    error_bound : float
        0, unless the proof was randomised: then the most probability with which it would have
        taken two different distributions for the same.

    Examples
    --------
    >>> pair, one = (ra.Model(top, ra.Exponential(1)) for top in (dft.Or(A, B), C))
    >>> verdict = ra.equivalent(pair, one, by="distribution")
    >>> verdict.time, round(verdict.left, 3), round(verdict.right, 3)
    (1, 0.865, 0.632)
    """

    left: Any = None
    right: Any = None
    measure: str = "unreliability"
    method: str = ""
    error_bound: float = 0.0

    @property
    def time(self) -> Any:
        """When the two differ, as a rational number; None if they do not."""
        return None if self.counterexample is None else self.counterexample[t]

    @property
    def values(self) -> dict[sp.Symbol, Any]:
        """The counterexample without its time."""
        return {key: value for key, value in (self.counterexample or {}).items() if key != t}

    @property
    def _heading(self) -> str:
        return "Proved" if self else "Not equivalent in distribution"

    def _sentence(self, named: Namer) -> str:
        if self.counterexample is None:
            if not self.error_bound:
                return "equivalent in distribution"
            return (
                "equivalent in distribution, by exact arithmetic at random values; the chance of "
                f"an error is below {self.error_bound:g}"
            )
        settings = [
            f"{named(key.name)} of law {upward.summaries.law_text(value)}"
            if isinstance(key, Event)
            else f"{named(key)} = {float(value):g}"
            for key, value in self.values.items()
        ]
        if len(settings) > _SHOWN:
            settings[_SHOWN:] = [f"{len(settings) - _SHOWN:,} more"]
        given = f"with {', '.join(settings)}, " if settings else ""
        left, right = _told_apart(self.left, self.right)
        return (
            f"{given}the {self.measure} at {named(t)} = {float(self.time):g} is {left} on the left "
            f"and {right} on the right"
        )

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"method": self.method, "error_bound": self.error_bound}
        if self.counterexample is None:
            return facts
        values = {
            name_of(key): repr(value) if isinstance(key, Event) else float(value)
            for key, value in self.values.items()
        }
        return facts | {
            "measure": self.measure,
            "time": float(self.time),
            "values": values,
            "left": float(self.left),
            "right": float(self.right),
            "difference": float(self.left - self.right),
        }


def digits_needed(left: sp.Float, right: sp.Float) -> int:
    """So many that three of them differ."""
    shared = sp.log(max(abs(left), abs(right)) / abs(left - right), 10).evalf(5)
    return max(_DIGITS, int(shared) + 3)


def _told_apart(left: Any, right: Any) -> tuple[str, str]:
    """The two numbers. One that is too close to the other to read is given by the difference."""
    digits = digits_needed(sp.S(left), sp.S(right))
    if digits <= 12:
        return f"{float(left):.{digits}g}", f"{float(right):.{digits}g}"
    gap = str(sp.Float(abs(right - left), 3))
    return f"{float(left):.{_DIGITS}g}", f"{gap} {'more' if right > left else 'less'}"
