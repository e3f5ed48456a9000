"""Groups of events whose laws depend on one another.

A group changes how likely failures are, not what they do to the tree, so a model keeps its groups
beside its laws and outside its `Structure`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat
from math import comb
from typing import Any, ClassVar, Self

import sympy as sp

from relalgebra._utils.types import Parameter
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Event, Mode, name_of, t
from relalgebra.algebra.terms import Copies, Term
from relalgebra.errors import LimitError, ModelError
from relalgebra.stored import storable

MAX_MEMBERS_OF_SUBSETS = 12  # alpha and MGL factors make an event for every subset
MAX_COPIES = 10_000
_ROUNDING = sp.Rational(1, 100)  # by which published alpha factors may miss a sum of 1

Factor = Callable[[sp.Expr], Parameter]  # of the number of members that have failed


@storable
@dataclass(frozen=True, init=False, repr=False)
class EventGroup:
    """Two or more basic events, the `inputs`, and the `factors` that couple them.

    `copies` of an event are listed one by one. With a symbolic count they are the only input.
    """

    inputs: tuple[sp.Symbol, ...]
    factors: tuple[sp.Expr, ...]
    _fewest: ClassVar[int] = 2

    def _set(self, members: Sequence[sp.Symbol], factors: Iterable[Parameter]) -> None:
        kind = type(self).__name__
        members = _listed(members, kind)
        self.__dict__["inputs"] = members
        different = len({name_of(x) for x in members if not isinstance(x, Copies)})
        if self.counted is None and different < max(self._fewest, len(members)):
            fewest = "two" if self._fewest == 2 else "one"
            raise ModelError(f"{kind} takes {fewest} or more different events")
        if isinstance(factors, str) or not isinstance(factors, Iterable):
            raise ModelError(f"the factors of {kind} are a list, as in [{factors}]")
        values = tuple(exact(factor, f"a factor of {kind}") for factor in factors)
        for value in values:
            if value.atoms(Term) or value.has(t, *self.events):
                raise ModelError(f"a factor of {kind} must be constant; {value} depends on a time")
        self.__dict__["factors"] = values

    @property
    def counted(self) -> Copies | None:
        """The members, if they are a symbolic number of copies."""
        return next((member for member in self.inputs if isinstance(member, Copies)), None)

    @property
    def events(self) -> tuple[sp.Symbol, ...]:
        """The members; of a symbolic number of copies, their original."""
        return self.inputs if self.counted is None else self.counted.inputs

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
        """The parameters in the factors and in the number of members."""
        counts = () if self.counted is None else self.counted.counts
        return {symbol for part in (*self.factors, *counts) for symbol in part.free_symbols}

    def _replaced(self, rule: Mapping[sp.Expr, sp.Expr]) -> Self:
        """Return the group with events and parameters replaced as `rule` says."""
        members = [member.xreplace(rule) for member in self.inputs]
        return type(self)(*members, **self._keyword([f.xreplace(rule) for f in self.factors]))

    def __repr__(self) -> str:
        ((keyword, value),) = self._keyword(self.factors).items()
        return f"{type(self).__name__}({', '.join(map(str, self.inputs))}, {keyword}={value})"


def _listed(members: Sequence[sp.Expr], kind: str) -> tuple[sp.Symbol, ...]:
    listed = []
    for member in members:
        event = member.body if isinstance(member, Copies) else member
        if not isinstance(event, sp.Symbol) or isinstance(event, Mode) or event == t:
            raise ModelError(
                f"{kind} takes basic events from ra.events, or ra.copies of one; not {member!r}"
            )
        if event is member:
            listed.append(member)
        elif not member.count.is_Integer:
            if len(members) > 1:
                raise ModelError(
                    f"with a symbolic count, {member} must be the only members of {kind}; "
                    f"put in a number for {member.count}"
                )
            listed.append(member)
        elif member.count > MAX_COPIES:
            raise LimitError(
                f"{kind} takes at most {MAX_COPIES:,} copies, not {member.count}; with a symbol "
                "for their number, it gives a formula that holds for any"
            )
        else:
            listed += [Event(f"{name_of(event)}_{i}") for i in range(1, member.count + 1)]
    return tuple(listed)


@dataclass(frozen=True, init=False, repr=False)
class CommonCause(EventGroup):
    """Events of one law, some of whose failures strike several of them at once.

    It goes into a model's `dependencies`. The members' failure rate is split among new events, one
    for each set of members that can fail together, so each member keeps its law. A `Fixed` law has
    its probability split instead. The event for A and B is named ``[A B]``.

    Parameters
    ----------
    *members : event or `ra.copies`
        Two or more, with one Exponential, Weibull or Fixed law. A symbolic number of copies takes
        `beta`.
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
        size = len(self.inputs)
        if beta is None and self.counted is not None:
            raise ModelError(
                f"alpha and MGL factors are one for each number of members, so they need a number "
                f"for {self.counted.count}; beta= takes a symbol"
            )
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
    *members : event or `ra.copies`
        Two or more, with any laws but `Fixed`, or none. They cannot be spares.
    factors : list of numbers or expressions, or a function
        One fewer than there are members. Once i members have failed, for whatever cause, the
        others age at the i-th factor times the normal rate. A function gives the factor for i, as
        in ``lambda i: n / (n - i)``; a symbolic number of copies needs one.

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

    def __init__(self, *members: sp.Symbol, factors: Iterable[Parameter] | Factor) -> None:
        self._set(members, ())
        if self.counted is not None:
            self._set(members, [self._function(factors)])
            return
        size = len(self.inputs)
        if callable(factors):
            factors = [factors(sp.Integer(failed)) for failed in range(1, size)]
        self._set(members, factors)
        self._require_factors(size - 1, "one after each failure but the last")
        for factor in self.factors:
            if factor.is_positive is False:
                raise ModelError(f"a factor of LoadSharing must be above 0, not {factor}")

    def _keyword(self, factors: Sequence[sp.Expr]) -> dict[str, object]:
        return {"factors": list(factors) if self.counted is None else factors[0]}

    def _function(self, factors: Iterable[Parameter] | Factor) -> sp.Lambda:
        if isinstance(factors, sp.Lambda) and len(factors.variables) == 1:
            return factors
        advice = (
            f"LoadSharing over {self.inputs[0]} takes its factors as an expression in the number "
            "of failures, as in factors=lambda i: n / (n - i)"
        )
        if not callable(factors):
            raise ModelError(advice)
        failed = sp.Dummy()
        try:
            factor = exact(factors(failed), "a factor of LoadSharing")
        except (TypeError, LookupError):
            raise ModelError(advice) from None
        taken = {symbol.name for symbol in factor.free_symbols | self.inputs[0].free_symbols}
        name = next(name for name in accumulate(repeat("i")) if name not in taken)
        index = sp.Symbol(name, integer=True, positive=True)
        return sp.Lambda(index, factor.xreplace({failed: index}))


@dataclass(frozen=True, init=False, repr=False)
class Coverage(EventGroup):
    """Events whose failures the system may fail to contain, whatever its redundancy.

    It goes into a model's `dependencies`. Each failure of a member is, with the probability
    1 - c, uncovered: the whole system is then down for as long as that member is. On the primary
    of a spare gate, this is a switch that can fail.

    Parameters
    ----------
    *events : event or `ra.copies`
        One or more, with any laws. In cut sets and importance, ``A_uncovered`` stands for a
        failure of A being uncovered.
    probability : number or expression
        The coverage c.

    Raises
    ------
    RelalgebraError
        If an argument is no basic event, or the probability is not in [0, 1].

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B = ra.events("A B")
    >>> covered = ra.Coverage(A, B, probability=sp.Symbol("c"))
    >>> ra.Model(ra.dft.And(A, B), ra.Exponential(1), dependencies=[covered]).mttf()
    c + 1/2
    """

    _fewest: ClassVar[int] = 1

    def __init__(self, *events: sp.Symbol, probability: Parameter) -> None:
        self._set(events, [probability])
        if self.probability.is_negative or (1 - self.probability).is_negative:
            raise ModelError(f"the probability of Coverage must lie in [0, 1], not {probability}")

    @property
    def probability(self) -> sp.Expr:
        """That a failure is covered."""
        return self.factors[0]

    def _keyword(self, factors: Sequence[sp.Expr]) -> dict[str, object]:
        return {"probability": factors[0]}


class DrivenEvents(EventGroup):
    """Events that are each down in some states of one Markov chain."""

    def law_of(self, event: sp.Symbol) -> Any:
        """The law that one of them has, seen alone."""
        raise NotImplementedError


def members(groups: Iterable[EventGroup]) -> list[sp.Symbol]:
    return [member for group in groups for member in group.inputs]


def replaced_groups(
    groups: Iterable[EventGroup], rule: Mapping[sp.Expr, sp.Expr]
) -> tuple[EventGroup, ...]:
    """The groups under a substitution. Fewer than two copies have nothing in common."""
    kept = (
        group
        for group in groups
        if group.counted is None or group.counted.count.xreplace(rule) not in range(group._fewest)
    )
    return tuple(group._replaced(rule) for group in kept)
