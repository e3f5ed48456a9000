"""Lifetime laws.

A law gives the probability of failing by an age. A waiting spare ages at `dormancy` times the
normal rate, and keeps that age when it takes over.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array, Floats
from relalgebra._utils.types import Key, Parameter, Replacements
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Event, Mode, t
from relalgebra.algebra.terms import Term, substitution_pairs
from relalgebra.errors import ModelError
from relalgebra.stored import call, find, stored_name

Curves = tuple[Array, Array, Array]  # failure probability, survival probability, density
Bind = Callable[[sp.Expr], Any]  # to a float, or an array with one for each set of parameters

# The values a parameter may take: how to say it, and a test that works on numbers and arrays.
Domain = tuple[str, Callable[[Any], Any]]
REAL: Domain = ("a real number", lambda x: x == x)
NON_NEGATIVE: Domain = ("0 or more", lambda x: x >= 0)
POSITIVE: Domain = ("above 0", lambda x: x > 0)
PROBABILITY: Domain = ("in [0, 1]", lambda x: (x >= 0) & (x <= 1))
WHOLE: Domain = ("a whole number from 1 up", lambda x: (x >= 1) & (x % 1 == 0))
Range = tuple[sp.Expr, str, Domain]  # a value, what it is called, and what it may be

Repair: TypeAlias = "Parameter | Law | None"
Shares = tuple[tuple[int, sp.Expr], ...]  # states with their probabilities


def checked(value: Parameter, what: str, domain: Domain) -> sp.Expr:
    """`value` as an exact expression, refused if it is known to lie outside `domain`."""
    number = exact(value, what)
    if number.is_Rational:
        valid = domain[1](number.p if number.q == 1 else _quotient(number))
    elif number.is_number:
        valid = bool(number.is_extended_real) and domain[1](float(number))
    elif number.atoms(Event, Mode, Term) or t.name in map(str, number.free_symbols):
        raise ModelError(f"{what} must be constant; {number} depends on a time")
    else:
        valid = domain is REAL or not number.is_negative
    if not valid:
        raise ModelError(f"{what} must be {domain[0]}, not {value}")
    return number


def _quotient(number: sp.Rational) -> float:
    try:
        quotient = number.p / number.q
    except OverflowError:
        quotient = math.inf
    return quotient if 0 < abs(quotient) < math.inf else math.nan


def whole(count: sp.Expr, what: str) -> int:
    """A count that shapes a Markov chain, and so cannot stay a symbol."""
    if not count.is_Integer:
        raise ModelError(f"{what} must be a number here, not {count}; put one in with model.subs")
    return int(count)


class StateDiagram(NamedTuple):
    """A law as a Markov chain over the states 0, 1, ..."""

    size: int
    moves: tuple[tuple[int, int, sp.Expr], ...]  # from, to, and the rate
    down: tuple[int, ...]
    initial: Shares  # at time 0
    renewed: Shares  # after a repair

    @classmethod
    def in_stages(cls, count: int, rate: sp.Expr, at_once: sp.Expr = sp.S.Zero) -> StateDiagram:
        """One stage of wear after another. With the probability `at_once` all have passed at 0."""
        moves = tuple((stage, stage + 1, rate) for stage in range(count) if rate != 0)
        starts = ((0, 1 - at_once), (count, at_once))
        initial = tuple((state, weight) for state, weight in starts if weight != 0)
        return cls(count + 1, moves, (count,), initial, ((0, sp.S.One),))

    @property
    def may_start_down(self) -> bool:
        return any(state in self.down for state, _ in self.initial)


class Stages(NamedTuple):
    """A lifetime of exponential `phases`, all of which have passed at 0 with `at_once`."""

    phases: sp.Expr
    rate: sp.Expr
    at_once: sp.Expr = sp.S.Zero


class Law:
    """Base of the laws. Immutable; equal when class, parameters, dormancy and repair are."""

    _domains: ClassVar[dict[str, Domain]] = {}
    _floor: ClassVar[float] = 0.0  # a smaller probability may read as 0
    _static_only: ClassVar[bool] = False  # has no meaning where the order of failures counts
    _timeless: ClassVar[bool] = False  # has failed at 0, or never does
    _comes_up: ClassVar[bool] = False  # by itself, with no repair
    parameters: tuple[sp.Expr, ...]
    dormancy: sp.Expr
    repair: Any  # None, a rate, oo for no time at all, or the law of the time
    _hash: int

    def _set(
        self,
        *parameters: Parameter,
        dormancy: Parameter,
        repair: Repair,
        mttr: Parameter | None = None,
    ) -> None:
        kind = type(self).__name__
        named = {
            name: checked(value, f"the {name} of {kind}", domain)
            for (name, domain), value in zip(self._domains.items(), parameters, strict=True)
        }
        self.__dict__.update(named, parameters=tuple(named.values()))
        self.__dict__["dormancy"] = checked(dormancy, "dormancy", NON_NEGATIVE)
        self.__dict__["repair"] = repair_from(repair, mttr)
        self.__dict__["_hash"] = hash(self._key())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a law is immutable; make a new one, or use subs")

    def _key(self) -> tuple[object, ...]:
        return (self._identity(), self.dormancy, self.repair)

    def _identity(self) -> object:
        return (type(self), self.parameters)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._key() == other._key()

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        name = stored_name(type(self))
        return call, ("law", name, self._arguments(), self.dormancy, self.repair)

    def __repr__(self) -> str:
        return self._shown(type(self).__name__, list(map(str, self._arguments())))

    def _shown(self, name: str, arguments: list[str]) -> str:
        dormancy = [] if self.dormancy == 1 else [f"dormancy={self.dormancy}"]
        repair = [] if self.repair is None else [f"repair={self.repair}"]
        repair = ["mttr=0"] if self.repair is sp.oo else repair
        return f"{name}({', '.join([*arguments, *dormancy, *repair])})"

    def _arguments(self) -> tuple[Any, ...]:
        return self.parameters

    def _replace(self, **changes: Repair) -> Law:
        """The law with another dormancy, repair rate or named parameters."""
        dormancy = changes.pop("dormancy", self.dormancy)
        repair = changes.pop("repair", self.repair)
        arguments = [changes.pop(name, getattr(self, name)) for name in self._domains]
        if changes:
            raise ModelError(f"{self!r} has no {' and no '.join(changes)}")
        return _rebuilt(type(self), arguments or self._arguments(), dormancy, repair)

    @property
    def _is_lifetime(self) -> bool:
        """Whether the probability of being failed never falls."""
        return True

    @property
    def _is_restored(self) -> bool:
        return bool(self.repair) or self._comes_up

    def _first_failure(self) -> Law:
        """The law of an event that stays down once it has failed."""
        return self if self.repair is None else self._replace(repair=None)

    def _own_ranges(self) -> Iterator[Range]:
        for (name, domain), value in zip(self._domains.items(), self.parameters, strict=False):
            yield value, f"the {name} of {type(self).__name__}", domain

    def _ranges(self) -> Iterator[Range]:
        """What to check once the symbols have values."""
        yield from self._own_ranges()
        yield self.dormancy, "a dormancy", NON_NEGATIVE
        if isinstance(self.repair, Law):
            yield from self.repair._own_ranges()
        elif self.repair not in (None, sp.oo):
            is_mean = self.repair.is_Pow and self.repair.exp == -1
            if is_mean:
                yield self.repair.base, "an mttr (for 0, use model.subs)", POSITIVE
            else:
                yield self.repair, "a repair rate", NON_NEGATIVE

    def _repair_with(self, rule: dict[Any, sp.Expr]) -> Repair:
        if isinstance(self.repair, Law):
            return self.repair.subs(rule)
        rate = None if self.repair is None else self.repair.xreplace(rule)
        return sp.oo if rate is sp.zoo else rate  # an mttr has become 0

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the parameters, the dormancy and the repair rate."""
        parts = (*self.parameters, self.dormancy, self.repair or sp.S.Zero)
        return {symbol for part in parts for symbol in part.free_symbols}

    def subs(self, *args: Key | Parameter | Replacements) -> Law:
        """Return the law with symbols replaced.

        Parameters
        ----------
        *args : old and new, a mapping, or pairs
            As for SymPy's `subs`. A symbol may be given by its name.

        Returns
        -------
        Law

        Raises
        ------
        RelalgebraError
            If a parameter is then out of range.

        Examples
        --------
        >>> Weibull(2, sp.Symbol("eta")).subs("eta", 100)
        Weibull(2, 100)
        """
        rule = parameter_rule(substitution_pairs(args), self.free_symbols)
        if not rule:
            return self
        *arguments, dormancy = (
            part.xreplace(rule) if isinstance(part, sp.Basic) else part
            for part in (*self._arguments(), self.dormancy)
        )
        return _rebuilt(type(self), arguments, dormancy, self._repair_with(rule))

    def cdf(self, age: sp.Expr) -> sp.Expr:
        """Return the probability of a first failure by `age`.

        Parameters
        ----------
        age : symbol, number or expression

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> Exponential(2).cdf(t)
        1 - exp(-2*t)
        """
        return 1 - self.survival(age)

    def survival(self, age: sp.Expr) -> sp.Expr:
        """Return the probability of no failure by `age`.

        Parameters
        ----------
        age : symbol, number or expression

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> Weibull(2, 10).survival(t)
        exp(-t**2/100)
        """
        raise NotImplementedError

    def _curves(self, age: Array, bind: Bind) -> Curves:
        """Numbers, each to its own relative accuracy. `age` may hold 0 and inf."""
        raise NotImplementedError

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        raise NotImplementedError

    def _moment(self, order: int) -> sp.Expr | None:
        """The mean of the lifetime to the power `order`, if a closed form is at hand."""
        return None

    def _kinks(self, bind: Bind) -> list[float]:
        """The ages above 0 at which the density is not smooth."""
        return []

    @property
    def _stages(self) -> Stages | None:
        """The law as exponential stages in a row, if it is that."""
        return None

    @cached_property
    def _diagram(self) -> StateDiagram | None:
        """The law as a Markov chain, if it is one."""
        if self._stages is None:
            return None
        count, rate, at_once = self._stages
        return StateDiagram.in_stages(whole(count, "the phases of an Erlang law"), rate, at_once)

    @property
    def _certain(self) -> bool | None:
        """True if it has certainly failed at 0, False if it never fails, and else None."""
        if (stages := self._stages) is None:
            return None
        if stages.at_once == 1:
            return True
        return False if stages.at_once == 0 and stages.rate == 0 else None

    def _simplest(self) -> Law:
        """An equal law of the simplest kind."""
        return self

    def _share(self, share: sp.Expr) -> Law | None:
        """The law of a share of its failures, as a common cause takes it; None if it has none."""
        return None

    def _early(self, age: sp.Expr) -> sp.Expr | None:
        """The lowest order of the probability of having failed, if that is not all of it."""
        return None

    def _rarer(self, factor: sp.Expr) -> Law:
        """The law with a factor on each rate and probability of its state diagram."""
        scaled = {name: getattr(self, name) * factor for name in {"rate", "q"} & {*self._domains}}
        return self._replace(**scaled)


def repair_from(repair: Repair, mttr: Parameter | None) -> Any:
    """See `Law.repair`. An exponential time is kept as its rate."""
    if mttr is not None:
        if repair is not None:
            raise ModelError("give repair= or mttr=, not both")
        mean = checked(mttr, "mttr", NON_NEGATIVE)
        return sp.oo if mean == 0 else 1 / mean
    if repair is None or repair is sp.oo:
        return repair
    if hasattr(repair, "rvs") or getattr(repair, "pspace", None):  # of SciPy or sympy.stats
        repair = find("Distribution")(repair)
    if not isinstance(repair, Law):
        return checked(repair, "the repair rate", NON_NEGATIVE)
    is_time = repair._is_lifetime and not (repair._timeless or repair._static_only)
    if (
        not is_time
        or isinstance(repair, Unknown)
        or isinstance(getattr(repair, "down", ()), Mapping)
    ):
        raise ModelError(f"{repair!r} is not the law of a time above 0, which a repair takes")
    if repair._is_restored or repair.dormancy != 1:
        raise ModelError(f"a repair time has no repair or dormancy of its own, as {repair!r} has")
    law = repair._simplest()
    return law._stages.rate if law._stages and law._stages.phases == 1 else law


def _rebuilt(
    kind: Callable[..., Law] | str,
    arguments: Sequence[object],
    dormancy: Parameter,
    repair: Repair = None,
) -> Law:
    """Pickles name this function; the oldest have no `repair`."""
    return find(kind)(*arguments, dormancy=dormancy, repair=repair)


def parameter_rule(pairs: list[tuple[Any, Any]], symbols: set[sp.Symbol]) -> dict[Any, sp.Expr]:
    """What `pairs`, keyed by symbol or name, say about `symbols`."""
    by_name = {getattr(old, "name", old): new for old, new in pairs}
    by_symbol = dict(pairs)
    return {
        symbol: exact(by_symbol.get(symbol, by_name[symbol.name]), f"the value of {symbol}")
        for symbol in symbols
        if symbol.name in by_name
    }


def exposure(rate: Floats, age: Array) -> Array:
    """`rate * age`, in which a rate of 0 wins over an infinite age."""
    return rate * age if type(rate) is float and rate else np.where(rate == 0, 0.0, rate * age)


class Exponential(Law):
    """A lifetime with a constant failure rate: it survives with probability exp(-rate * age).

    Parameters
    ----------
    rate : number or expression
        Failures per unit of time, which is 1 / MTTF. With 0 it never fails.
    dormancy : number or expression, default 1
        How fast it ages as a waiting spare: 0 is cold, and 1 is hot.
    repair : number, expression or law, optional
        The rate of repair, or the law of its time. Afterwards it is as good as new.
    mttr : number or expression, optional
        In the place of `repair`, the mean of an exponential time. With 0 it is restored at once.

    Raises
    ------
    RelalgebraError
        If a parameter is out of range, or depends on the time.

    Examples
    --------
    >>> Exponential(1e-5, dormancy=0.1)
    Exponential(1/100000, dormancy=1/10)
    """

    _domains: ClassVar = {"rate": NON_NEGATIVE}
    rate: sp.Expr

    def __init__(
        self,
        rate: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        self._set(rate, dormancy=dormancy, repair=repair, mttr=mttr)

    def survival(self, age: sp.Expr) -> sp.Expr:
        return sp.exp(-(self.rate * age))

    def _moment(self, order: int) -> sp.Expr:
        return sp.factorial(order) / self.rate**order if self.rate != 0 else sp.oo

    def _curves(self, age: Array, bind: Bind) -> Curves:
        rate = bind(self.rate)
        exponent = -exposure(rate, age)
        survival = np.exp(exponent)
        return -np.expm1(exponent), survival, rate * survival

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        rate = bind(self.rate)
        return rng.exponential(1 / rate, size) if rate else np.full(size, np.inf)

    @property
    def _stages(self) -> Stages:
        return Stages(sp.S.One, self.rate)

    def _share(self, share: sp.Expr) -> Law:
        return self._replace(rate=share * self.rate)

    def _early(self, age: sp.Expr) -> sp.Expr:
        return self.rate * age


class Erlang(Law):
    """A lifetime of several stages of wear, each of exponential length.

    Parameters
    ----------
    phases : whole number or symbol
    rate : number or expression
        The rate of each stage, so that the MTTF is phases / rate.
    dormancy : number or expression, default 1
        How fast it ages as a waiting spare: 0 is cold, and 1 is hot.
    repair : number, expression or law, optional
        The rate of repair, or the law of its time. Afterwards it is as good as new.
    mttr : number or expression, optional
        In the place of `repair`, the mean of an exponential time. With 0 it is restored at once.

    Raises
    ------
    RelalgebraError
        If a parameter is out of range, or depends on the time.

    Examples
    --------
    >>> Erlang(2, 3).survival(t)
    (3*t + 1)*exp(-3*t)
    """

    _domains: ClassVar = {"phases": WHOLE, "rate": NON_NEGATIVE}
    phases: sp.Expr
    rate: sp.Expr

    def __init__(
        self,
        phases: Parameter,
        rate: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        self._set(phases, rate, dormancy=dormancy, repair=repair, mttr=mttr)

    def survival(self, age: sp.Expr) -> sp.Expr:
        x = self.rate * age
        if not self.phases.is_Integer:
            return sp.uppergamma(self.phases, x) / sp.gamma(self.phases)
        return sp.exp(-x) * sp.Add(*(x**k / math.factorial(k) for k in range(self.phases.p)))

    def _moment(self, order: int) -> sp.Expr:
        return sp.rf(self.phases, order) / self.rate**order if self.rate != 0 else sp.oo

    def _curves(self, age: Array, bind: Bind) -> Curves:
        from scipy.special import gammainc, gammaincc, gammaln, xlogy

        phases, rate = bind(self.phases), bind(self.rate)
        x = np.minimum(exposure(rate, age), 1e300)
        density = rate * np.exp(xlogy(phases - 1, x) - x - gammaln(phases))
        return gammainc(phases, x), gammaincc(phases, x), density

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        rate = bind(self.rate)
        return rng.gamma(bind(self.phases), 1 / rate, size) if rate else np.full(size, np.inf)

    @property
    def _stages(self) -> Stages:
        return Stages(self.phases, self.rate)

    def _early(self, age: sp.Expr) -> sp.Expr:
        return (self.rate * age) ** self.phases / sp.factorial(self.phases)


class Weibull(Law):
    """A lifetime that survives with probability exp(-(age / scale) ** shape).

    Parameters
    ----------
    shape : number or expression
        Above 1 for wear-out, below 1 for early failures.
    scale : number or expression
        The characteristic life, by which 63.2 % have failed.
    dormancy : number or expression, default 1
        How fast it ages as a waiting spare: 0 is cold, and 1 is hot.
    repair : number, expression or law, optional
        The rate of repair, or the law of its time. Afterwards it is as good as new.
    mttr : number or expression, optional
        In the place of `repair`, the mean of an exponential time. With 0 it is restored at once.

    Raises
    ------
    RelalgebraError
        If a parameter is out of range, or depends on the time.

    Examples
    --------
    >>> Weibull(3, 10).cdf(t)
    1 - exp(-t**3/1000)
    """

    _domains: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    shape: sp.Expr
    scale: sp.Expr

    def __init__(
        self,
        shape: Parameter,
        scale: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        self._set(shape, scale, dormancy=dormancy, repair=repair, mttr=mttr)

    def survival(self, age: sp.Expr) -> sp.Expr:
        return sp.exp(-((age / self.scale) ** self.shape))

    def _moment(self, order: int) -> sp.Expr:
        return self.scale**order * sp.gamma(1 + order / self.shape)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        shape, scale = bind(self.shape), bind(self.scale)
        ratio = age / scale
        exponent = -np.power(ratio, shape)
        survival = np.exp(exponent)
        hazard = shape / scale * np.power(ratio, shape - 1)
        return -np.expm1(exponent), survival, np.where(survival > 0, hazard * survival, 0.0)

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return bind(self.scale) * rng.weibull(bind(self.shape), size)

    def _simplest(self) -> Law:
        if self.shape != 1:
            return self
        return Exponential(1 / self.scale, dormancy=self.dormancy, repair=self.repair)

    def _share(self, share: sp.Expr) -> Law:
        if share == 0:
            return Exponential(0, dormancy=self.dormancy, repair=self.repair)
        return self._replace(scale=self.scale * share ** (-1 / self.shape))

    def _early(self, age: sp.Expr) -> sp.Expr:
        return (age / self.scale) ** self.shape


class LogNormal(Law):
    """A lifetime whose logarithm is normal.

    Parameters
    ----------
    mu, sigma : number or expression
        The mean and the standard deviation of the logarithm. The median life is exp(mu).
    dormancy : number or expression, default 1
        How fast it ages as a waiting spare: 0 is cold, and 1 is hot.
    repair : number, expression or law, optional
        The rate of repair, or the law of its time. Afterwards it is as good as new.
    mttr : number or expression, optional
        In the place of `repair`, the mean of an exponential time. With 0 it is restored at once.

    Raises
    ------
    RelalgebraError
        If a parameter is out of range, or depends on the time.

    Examples
    --------
    >>> LogNormal(0, 2).cdf(1)
    1/2
    """

    _domains: ClassVar = {"mu": REAL, "sigma": POSITIVE}
    mu: sp.Expr
    sigma: sp.Expr

    def __init__(
        self,
        mu: Parameter,
        sigma: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        self._set(mu, sigma, dormancy=dormancy, repair=repair, mttr=mttr)

    def survival(self, age: sp.Expr) -> sp.Expr:
        if age == 0:
            return sp.S.One
        return sp.erfc((sp.log(age) - self.mu) / (sp.sqrt(2) * self.sigma)) / 2

    def _moment(self, order: int) -> sp.Expr:
        return sp.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        from scipy.special import ndtr

        sigma, logarithm = bind(self.sigma), np.log(age)
        z = (logarithm - bind(self.mu)) / sigma
        density = np.exp(-z * z / 2 - logarithm) / (sigma * math.sqrt(2 * math.pi))
        return ndtr(z), ndtr(-z), np.where(age > 0, density, 0.0)

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return rng.lognormal(bind(self.mu), bind(self.sigma), size)


class Fixed(Law):
    """A failure on demand: it has failed at time 0, or else never fails.

    Parameters
    ----------
    q : number or expression
        The probability that it has failed.
    dormancy : number or expression, default 1
        How fast it ages as a waiting spare: 0 is cold, and 1 is hot.
    repair : number, expression or law, optional
        The rate of repair, or the law of its time. Afterwards it is as good as new.
    mttr : number or expression, optional
        In the place of `repair`, the mean of an exponential time. With 0 it is restored at once.

    Raises
    ------
    RelalgebraError
        If a parameter is out of range, or depends on the time.

    Examples
    --------
    >>> Fixed(0.01).survival(t)
    99/100
    """

    _domains: ClassVar = {"q": PROBABILITY}
    _timeless = True
    q: sp.Expr

    def __init__(
        self,
        q: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        self._set(q, dormancy=dormancy, repair=repair, mttr=mttr)

    def survival(self, age: sp.Expr) -> sp.Expr:
        return 1 - self.q

    def _probabilities(self, bind: Bind) -> tuple[Floats, Floats]:
        q = self.q
        return bind(q), (q.q - q.p) / q.q if q.is_Rational else bind(1 - q)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        zero = np.zeros(np.shape(age))
        failed, working = self._probabilities(bind)
        return failed + zero, working + zero, zero

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return np.where(rng.random(size) < bind(self.q), 0.0, np.inf)

    @property
    def _stages(self) -> Stages:
        return Stages(sp.S.One, sp.S.Zero, self.q)

    def _share(self, share: sp.Expr) -> Law:
        return self._replace(q=share * self.q)


class ShiftedWeibull(Law):
    """Cannot fail before the age `shift`, and has a Weibull law from then on."""

    _domains: ClassVar = {"shape": POSITIVE, "scale": POSITIVE, "shift": NON_NEGATIVE}
    shape: sp.Expr
    scale: sp.Expr
    shift: sp.Expr

    def __init__(
        self,
        shape: Parameter,
        scale: Parameter,
        shift: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
    ) -> None:
        self._set(shape, scale, shift, dormancy=dormancy, repair=repair)

    @cached_property
    def _unshifted(self) -> Weibull:
        return Weibull(self.shape, self.scale)

    def survival(self, age: sp.Expr) -> sp.Expr:
        # The scale stands apart, or SymPy would multiply it into the difference.
        later = sp.exp(-((age - self.shift) ** self.shape / self.scale**self.shape))
        return sp.Piecewise((1, age <= self.shift), (later, True))

    def _moment(self, order: int) -> sp.Expr:
        return sp.Add(
            *(
                math.comb(order, k) * self.shift ** (order - k) * self._unshifted._moment(k)
                for k in range(order + 1)
            )
        )

    def _curves(self, age: Array, bind: Bind) -> Curves:
        since = age - bind(self.shift)
        failed, working, density = self._unshifted._curves(np.maximum(since, 0), bind)
        return failed, working, np.where(since < 0, 0.0, density)

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return bind(self.shift) + self._unshifted._sample(rng, size, bind)

    def _kinks(self, bind: Bind) -> list[float]:
        return [shift] if (shift := bind(self.shift)) else []


class InitiallyFailed(Law):
    """Has failed at time 0 with probability `q`; if not, and after a repair, fails at `rate`."""

    _domains: ClassVar = {"q": PROBABILITY, "rate": NON_NEGATIVE}
    _static_only = True
    q: sp.Expr
    rate: sp.Expr

    def __init__(
        self,
        q: Parameter,
        rate: Parameter,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
    ) -> None:
        self._set(q, rate, dormancy=dormancy, repair=repair)

    def survival(self, age: sp.Expr) -> sp.Expr:
        return (1 - self.q) * sp.exp(-(self.rate * age))

    @property
    def _stages(self) -> Stages:
        return Stages(sp.S.One, self.rate, self.q)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        at_once, starts = Fixed(self.q)._probabilities(bind)
        failed, working, density = Exponential(self.rate)._curves(age, bind)
        return at_once + starts * failed, starts * working, starts * density

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return np.minimum(
            *(law._sample(rng, size, bind) for law in (Fixed(self.q), Exponential(self.rate)))
        )


class Unknown(Law):
    """Says how a spare waits, and leaves its distribution function free."""

    def __init__(self, *, dormancy: Parameter = 1, repair: Repair = None) -> None:
        if repair is not None:
            raise ModelError("a repair rate needs a lifetime law to go with it")
        self._set(dormancy=dormancy, repair=None)

    def __repr__(self) -> str:
        return f"Distribution(dormancy={self.dormancy})"

    def survival(self, age: sp.Expr) -> sp.Expr:
        raise ModelError(
            f"{self!r} has no distribution; a Model's formulas name it after its event"
        )
