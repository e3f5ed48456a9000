"""A rewrite rule, as data."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape

import sympy as sp
from sympy.printing.latex import LatexPrinter

from relalgebra._utils.flags import flag
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.prover.equivalence import equivalent
from relalgebra.algebra.semantics.spares import is_spare_gate, spares_of
from relalgebra.algebra.symbols import Mode
from relalgebra.algebra.terms import Copies, Term, as_term, walk
from relalgebra.errors import ModelError
from relalgebra.stored import storable

MAX_PATTERN = 200


def variables(pattern: sp.Expr) -> list[sp.Symbol]:
    """The events of a pattern, each once; a mode counts as its event."""
    symbols = (node for node in walk(pattern) if isinstance(node, sp.Symbol))
    return list(dict.fromkeys(s.event if isinstance(s, Mode) else s for s in symbols))


@storable
@dataclass(frozen=True, repr=False)
class Rule:
    """A rewrite rule: `left` may be replaced by `right`. It is proved when it is made.

    Parameters
    ----------
    name : str
        Shown in derivations.
    left : gate
    right : term
        The events of both sides stand for any terms.
    distinct : bool, default False
        Prove the rule, and later apply it, only where its variables cannot tie.

    Raises
    ------
    RelalgebraError
        With a counterexample if the rule is false, or if `right` has an event that `left` lacks.

    Examples
    --------
    >>> Rule("first", dft.Pand(A, dft.Or(A, B)), dft.Por(A, B))
    first: DFT[Pand(A, A + B)] = DFT[Por(A, B)]
    >>> Rule("swap", dft.Pand(A, B), dft.Pand(B, A))
    Traceback (most recent call last):
    relalgebra.errors.ModelError: the rule 'swap' is false: ... fails, then ...
    """

    name: str
    left: sp.Expr
    right: sp.Expr
    distinct: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.left, Term):
            raise ModelError("a Rule takes a name, a left side that is a gate, and a right side")
        object.__setattr__(self, "right", as_term(self.right))
        object.__setattr__(self, "distinct", flag(self.distinct, "distinct"))
        parts = walk(self.left, self.right)
        if len(parts) > MAX_PATTERN or any(isinstance(part, Copies) for part in parts):
            raise ModelError(f"a rule has at most {MAX_PATTERN} sub-terms, and no copies")
        if unbound := set(variables(self.right)) - set(variables(self.left)):
            raise ModelError(
                f"the right side of {self.name!r} has {min(map(str, unbound))}, which its left "
                "side does not"
            )
        verdict = equivalent(self.left, self.right, self.distinct)
        if not verdict:
            raise ModelError(f"the rule {self.name!r} is false: {verdict}")

    @property
    def _spares(self) -> list[sp.Symbol]:
        """The variables that stand for a basic event only."""
        parts = walk(self.left, self.right)
        seated = [spare for gate in filter(is_spare_gate, parts) for spare in spares_of(gate)]
        modes = [part for part in parts if isinstance(part, Mode)]
        gates = filter(is_spare_gate, parts)
        awake = {event for gate in gates for event in walk(gate.inputs[0]) if event not in seated}
        found = (event for part in (*seated, *modes) for event in variables(part))
        return [event for event in dict.fromkeys(found) if event not in awake]

    @property
    def condition(self) -> str:
        """The side condition in words; empty if there is none."""
        conditions = [f"{spare} is an event used nowhere else" for spare in self._spares]
        if self.distinct:
            conditions.append(f"{', '.join(sorted(map(str, variables(self.left))))} cannot tie")
        return "; ".join(conditions)

    def __repr__(self) -> str:
        condition = f", if {self.condition}" if self.condition else ""
        return for_console(f"{self.name}: {self.left!r} = {self.right!r}{condition}")

    def _repr_html_(self) -> str:
        return f"<code>{escape(repr(self))}</code>"

    def _latex(self, printer: LatexPrinter) -> str:
        return f"{printer._print(self.left)} = {printer._print(self.right)}"


class Law(Rule):
    """A rule of the catalogue. The test suite proves these, so importing them need not."""

    def __post_init__(self) -> None:
        pass
