"""Groups of events whose laws depend on one another.

A group changes how likely failures are, not what they do to the tree, so a model keeps its groups
beside its laws and outside its `Structure`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import comb
from typing import Self

import sympy as sp

from relalgebra._utils.types import Parameter
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Mode, name_of, t
from relalgebra.algebra.terms import Term
from relalgebra.errors import LimitError, ModelError
from relalgebra.stored import storable

MAX_MEMBERS_OF_SUBSETS = 12  # alpha and MGL factors make an event for every subset
_ROUNDING = sp.Rational(1, 100)  # by which published alpha factors may miss a sum of 1


@storable
@dataclass(frozen=True, init=False, repr=False)
class EventGroup:
    """Two or more basic events, the `inputs`, and the `factors` that couple them."""

    inputs: tuple[sp.Symbol, ...]
    factors: tuple[sp.Expr, ...]

    def _set(self, members: Sequence[sp.Symbol], factors: Iterable[Parameter]) -> None:
        kind = type(self).__name__
        for member in members:
            if not isinstance(member, sp.Symbol) or isinstance(member, Mode) or member == t:
                raise ModelError(f"{kind} takes basic events from ra.events, not {member!r}")
        if len({name_of(member) for member in members}) < max(2, len(members)):
            raise ModelError(f"{kind} takes two or more different events")
        if isinstance(factors, str) or not isinstance(factors, Iterable):
            raise ModelError(f"the factors of {kind} are a list, as in [{factors}]")
        values = tuple(exact(factor, f"a factor of {kind}") for factor in factors)
        for value in values:
            if value.atoms(Term) or value.has(t, *members):
                raise ModelError(f"a factor of {kind} must be constant; {value} depends on a time")
        self.__dict__.update(inputs=tuple(members), factors=values)

    def _require_factors(self, count: int, meaning: str) -> None:
        if len(self.factors) != count:
            raise ModelError(
                f"{type(self).__name__} over {len(self.inputs)} events takes {count} "
                f"factor{'s' * (count > 1)}, {meaning}; not {len(self.factors)}"
            )

    def _keyword(self, factors: Sequence[sp.Expr]) -> dict[str, object]:
        raise NotImplementedError

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters in the factors."""
        return {symbol for factor in self.factors for symbol in factor.free_symbols}

    def _replaced(self, rule: Mapping[sp.Expr, sp.Expr]) -> Self:
        """Return the group with events and parameters replaced as `rule` says."""
        members = [rule.get(member, member) for member in self.inputs]
        return type(self)(*members, **self._keyword([f.xreplace(rule) for f in self.factors]))

    def __repr__(self) -> str:
        ((keyword, value),) = self._keyword(self.factors).items()
        return f"{type(self).__name__}({', '.join(map(str, self.inputs))}, {keyword}={value})"


@dataclass(frozen=True, init=False, repr=False)
class CommonCause(EventGroup):
    """Events of one law, some of whose failures strike several of them at once.

    It goes into a model's `dependencies`. The members' failure rate is split among new events, one
    for each set of members that can fail together, so each member keeps its law. A `Fixed` law has
    its probability split instead. The event for A and B is named ``[A B]``.

    Parameters
    ----------
    *members : event
        Two or more, with one Exponential, Weibull or Fixed law.
    beta : number or expression, optional
        The share of a member's failures that strike all members.
    alpha : list, optional
        For k from 1 to n, the share of all failure events that strike exactly k members.
    mgl : list, optional
        The multiple Greek letters: for k from 2 to n, the probability that a failure which
        strikes k - 1 members strikes at least k.

    Raises
    ------
    RelalgebraError
        Unless exactly one kind of factor is given, each in [0, 1].

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> group = ra.CommonCause(A, B, beta=0.1)
    >>> ra.Model(ra.dft.And(A, B), ra.Exponential(1), dependencies=[group]).mttf()
    28/19
    """

    method: str  # "beta", "alpha" or "mgl"

    def __init__(
        self,
        *members: sp.Symbol,
        beta: Parameter | None = None,
        alpha: Iterable[Parameter] | None = None,
        mgl: Iterable[Parameter] | None = None,
    ) -> None:
        methods = {"beta": None if beta is None else [beta], "alpha": alpha, "mgl": mgl}
        given = [(method, factors) for method, factors in methods.items() if factors is not None]
        if len(given) != 1:
            raise ModelError("CommonCause takes exactly one of beta=, alpha= and mgl=")
        self.__dict__["method"], factors = given[0]
        self._set(members, factors)
        size = len(members)
        if beta is None and size > MAX_MEMBERS_OF_SUBSETS:
            raise LimitError(
                f"alpha and MGL factors take at most {MAX_MEMBERS_OF_SUBSETS} events, not {size}; "
                "use beta= for a larger group"
            )
        for factor in self.factors:
            if factor.is_negative or (1 - factor).is_negative:
                raise ModelError(f"a factor of CommonCause must lie in [0, 1], not {factor}")
        if mgl is not None:
            self._require_factors(size - 1, f"one for each number of members from 2 to {size}")
        if alpha is not None:
            self._require_factors(size, f"one for each number of members from 1 to {size}")
            if (total := sp.Add(*self.factors)).is_number and abs(total - 1) > _ROUNDING:
                raise ModelError(f"alpha factors must add up to 1, not {float(total):g}")

    def _keyword(self, factors: Sequence[sp.Expr]) -> dict[str, object]:
        return {self.method: factors[0] if self.method == "beta" else list(factors)}


def common_cause_shares(method: str, factors: Sequence[sp.Expr], size: int) -> dict[int, sp.Expr]:
    """By k, the share of a member's failures due to one given set of k members; none is 0."""
    if method == "beta":
        shares = {1: 1 - factors[0], size: factors[0]}
    elif method == "alpha":
        total = sp.Add(*(k * factor for k, factor in enumerate(factors, 1)))
        shares = {k: k * f / total / comb(size - 1, k - 1) for k, f in enumerate(factors, 1)}
    else:
        shares = {
            k: sp.Mul(*factors[: k - 1]) * (1 - further) / comb(size - 1, k - 1)
            for k, further in enumerate([*factors, sp.S.Zero], 1)
        }
    return {k: share for k, share in shares.items() if share != 0}


@dataclass(frozen=True, init=False, repr=False)
class LoadSharing(EventGroup):
    """Events that carry one load, so that each failure makes the survivors age faster.

    It goes into a model's `dependencies`. Survivors keep the age that they have reached.

    Parameters
    ----------
    *members : event
        Two or more, with any laws but `Fixed`, or none. They cannot be spares.
    factors : list of numbers or expressions
        One fewer than there are members. Once i members have failed, for whatever cause, the
        others age at the i-th factor times the normal rate.

    Raises
    ------
    RelalgebraError
        If a factor is not above 0, or there are too few or too many.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> shared = ra.dft.LoadSharing(A, B, factors=[4])
    >>> ra.Model(ra.dft.And(A, B), ra.Exponential(1), dependencies=[shared]).mttf()
    3/4
    """

    def __init__(self, *members: sp.Symbol, factors: Iterable[Parameter]) -> None:
        self._set(members, factors)
        self._require_factors(len(members) - 1, "one after each failure but the last")
        for factor in self.factors:
            if factor.is_positive is False:
                raise ModelError(f"a factor of LoadSharing must be above 0, not {factor}")

    def _keyword(self, factors: Sequence[sp.Expr]) -> dict[str, object]:
        return {"factors": list(factors)}


def members(groups: Iterable[EventGroup]) -> list[sp.Symbol]:
    return [member for group in groups for member in group.inputs]
