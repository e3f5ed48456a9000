"""A model's measures as floats and NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from relalgebra._front.arguments import (
    Values,
    as_numbers,
    as_times,
    by_symbol,
    checked,
    common_shape,
    one_time,
    require_values,
    shaped,
)
from relalgebra._front.initiators import warn_of_lasting_draws
from relalgebra._front.labels import with_labels
from relalgebra._utils.arrays import Floats, Times
from relalgebra._utils.locking import one_thread_at_a_time
from relalgebra._utils.types import Key
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.terms import replace_all
from relalgebra.engine.measures.numbers import Measures
from relalgebra.engine.measures.table import MEASURES, SHARED_OUT, measure_named
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.errors import ModelError, warn
from relalgebra.stored import call

if TYPE_CHECKING:
    from relalgebra.engine.cutsets.table import RankedCutSets
    from relalgebra.engine.measures.contributions.changes import Change
    from relalgebra.importance import ImportanceTable


@one_thread_at_a_time
class Numeric:
    """A model's measures as floats and arrays. `Model.numeric` makes one.

    The numbers come from the model itself, not from its formula, so each probability keeps its
    relative accuracy however small it is.

    Examples
    --------
    >>> import relalgebra as ra
    >>> numeric = ra.Model(ra.dft.And(*ra.events("A B C")), ra.Exponential(1)).numeric()
    >>> f"{numeric.unreliability(1e-10):.9g} {numeric.mttf():.9g}"
    '1e-30 1.83333333'
    """

    _details: Mapping[str, Any] = MappingProxyType({})  # of the model
    _why_infinite = ""  # what the model's file has to say about an infinite MTTF
    _model: object = None  # what it is pickled as, with its values

    def __init__(self, system: System, values: Values) -> None:
        self._system, self._values = system, by_symbol(system, values)
        self._shape = common_shape(self._values.values())
        with system.turns:
            self._own = self._measures(self._shape)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._model is None:
            raise TypeError("the Numeric of one sample cannot be pickled; use model.numeric(...)")
        return call, ("numeric", self._model, self._values)

    def __repr__(self) -> str:
        values = ", ".join(f"{symbol}={value}" for symbol, value in self._values.items())
        return f"<Numeric({values}): {', '.join(MEASURES)}, quantile, importance, ...>"

    def unreliability(self, t: Times) -> Floats:
        """Return the probability of having failed by `t`.

        Parameters
        ----------
        t : float or array
            Times from 0 up, broadcast against the values of the parameters.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If a time is negative or no number.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> pair.numeric().unreliability([1, 2]).round(4)
        array([0.3996, 0.7476])
        """
        return self._curve("unreliability", t)

    def reliability(self, t: Times) -> Floats:
        """Return the probability of not having failed by `t`.

        It is not found as one minus the unreliability, so a tiny one keeps its digits.

        Parameters
        ----------
        t : float or array
            Times from 0 up, broadcast against the values of the parameters.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If a time is negative or no number.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().reliability(100):.4g}")
        7.44e-44
        """
        return self._curve("reliability", t)

    def density(self, t: Times) -> Floats:
        """Return the density of the time to failure, the derivative of the unreliability.

        Parameters
        ----------
        t : float or array
            Times from 0 up, broadcast against the values of the parameters.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If a time is negative or no number, or if the tree has negation.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().density(1):.4f}")
        0.4651
        """
        return self._curve("density", t)

    def hazard(self, t: Times) -> Floats:
        """Return the failure rate of a system that still works at `t`: density over reliability.

        Parameters
        ----------
        t : float or array
            Times from 0 up, broadcast against the values of the parameters.

        Returns
        -------
        float or numpy.ndarray
            nan, with a warning, at a time by which the system has all but certainly failed and
            too little of the reliability is known to divide by.

        Raises
        ------
        RelalgebraError
            If a time is negative or no number, or if the tree has negation.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().hazard(1):.4f}")
        0.7746
        """
        return self._curve("hazard", t)

    def mttf(self) -> Floats:
        """Return the mean time to failure, the integral of the reliability.

        Returns
        -------
        float or numpy.ndarray
            An array for arrays of parameters. ``inf`` if the system may never fail.

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().mttf():.4f}")
        1.5000
        """
        mean = self._curve("mttf", 0.0)
        if self._why_infinite and np.isinf(mean).any():
            warn(self._why_infinite)
        return mean

    def unavailability(self, t: Times) -> Floats:
        """Return the probability that the system is down at `t`.

        Without repair it is the unreliability. At the instant of a proof test it has the value
        from just before the test.

        Parameters
        ----------
        t : float or array
            Times from 0 up; ``math.inf`` gives the average in the long run.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If the laws or the number of states need a simulation.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.And(*ra.events("A B")), ra.Exponential(1, repair=9))
        >>> print(f"{pair.numeric().unavailability(float('inf')):.4f}")
        0.0100
        """
        return self._curve("unavailability", t)

    def availability(self, t: Times) -> Floats:
        """Return the probability that the system is up at `t`.

        It is not found as one minus the unavailability, so a tiny one keeps its digits.

        Parameters
        ----------
        t : float or array
            Times from 0 up; ``math.inf`` gives the average in the long run.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If the laws or the number of states need a simulation.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.And(*ra.events("A B")), ra.Exponential(1, repair=9))
        >>> print(f"{pair.numeric().availability(float('inf')):.4f}")
        0.9900
        """
        return self._curve("availability", t)

    def mean_unavailability(self, t: Times) -> Floats:
        """Return the average of the unavailability from 0 to `t`.

        For a safety function under proof tests this is PFDavg.

        Parameters
        ----------
        t : float or array
            Times from 0 up; ``math.inf`` gives the average in the long run.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If the laws or the number of states need a simulation.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.And(*ra.events("A B")), ra.Exponential(1, repair=9))
        >>> print(f"{pair.numeric().mean_unavailability(1):.4f}")
        0.0085
        """
        return self._curve("mean_unavailability", t)

    def failure_frequency(self, t: Times) -> Floats:
        """Return the expected number of new outages per unit of time, at `t`.

        Without repair and negation it is the density.

        Parameters
        ----------
        t : float or array
            Times from 0 up; ``math.inf`` gives the average in the long run.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If the model needs a simulation, or an outage can begin at the instant of a test.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.And(*ra.events("A B")), ra.Exponential(1, repair=9))
        >>> print(f"{pair.numeric().failure_frequency(float('inf')):.4f}")
        0.1800
        """
        return self._curve("failure_frequency", t)

    def variance(self) -> Floats:
        """Return the variance of the time to failure.

        Returns
        -------
        float or numpy.ndarray
            An array for arrays of parameters. ``inf`` if the system may never fail.

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.And(*ra.events("A B")), ra.Exponential(1))
        >>> print(f"{pair.numeric().variance():.4f}")
        1.2500
        """
        return self._curve("variance", 0.0)

    def residual_life(self, t: Times) -> Floats:
        """Return the mean life left to a system that still works at `t`.

        Parameters
        ----------
        t : float or array_like

        Returns
        -------
        float or numpy.ndarray
            ``inf`` if the system may never fail; nan, with a warning, if by then it has all but
            certainly failed and no formula is at hand.

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.Spare(*ra.events("A B")), ra.Exponential(1, dormancy=0))
        >>> pair.numeric().residual_life([0, 1]).round(4).tolist()
        [2.0, 1.5]
        """
        return self._curve("residual_life", t)

    def quantile(self, p: Times) -> Floats:
        """Return the first time at which the unreliability reaches `p`. B10 life is at 0.1.

        Parameters
        ----------
        p : float or array
            Probabilities in [0, 1].

        Returns
        -------
        float or numpy.ndarray
            ``inf`` where the unreliability stays below `p`.

        Raises
        ------
        RelalgebraError
            If the tree has negation, or the parameters are arrays.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().quantile(0.25):.4f}")
        0.6931
        """
        shares = as_numbers(p, "a probability")
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ModelError(f"a quantile needs a probability in [0, 1], not {p!s}")
        self._require_one_set("quantile")
        with np.errstate(all="ignore"):
            return shaped(self._own.quantiles(shares.ravel()), shares.shape)

    def importance(self, t: float, measure: str = "unavailability") -> ImportanceTable:
        """Return how much each event, and any gate, matters to a measure.

        Parameters
        ----------
        t : float
            The time of the measure; ``math.inf`` gives the long run.
        measure : str, default "unavailability"
            By default the probability of being down at `t`, which without repair is the
            unreliability, given that the event is down or up. For "mean_unavailability",
            "failure_frequency" and, with repair, "unreliability", the rows compare the measure
            with what it would be if the event never failed, and if it were always down.

        Returns
        -------
        ImportanceTable
            A row for each event, the most critical first. Its `.gates` has the named gates.

        Raises
        ------
        RelalgebraError
            If `t` or a parameter is an array.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().importance(1)[A].birnbaum:.4f}")
        0.6321
        """
        from relalgebra.engine.measures.contributions.changes import Change, changes
        from relalgebra.engine.measures.importance.numbers import effects
        from relalgebra.importance import ImportanceTable

        self._require_one_set("importance")
        time, name = one_time(t), self._shared_out(measure)
        own = self._own.for_measure(MEASURES[name])
        with np.errstate(all="ignore"):
            if name == "unavailability":
                total, given = effects(own.system, own.bind, time)
                rows = {event: Change.of_conditions(*row) for event, row in given.items()}
            else:
                found = changes(own, MEASURES[name], time)
                total, rows = found.total, found.of_events()
        table = ImportanceTable(time, total, rows, name)
        table._numeric = None if self._model is None else self
        return with_labels(table, self._model)

    def _shared_out(self, measure: str) -> str:
        """The checked name of a measure for importance or cut sets."""
        name = measure_named(measure, SHARED_OUT).name
        return "unavailability" if name == "unreliability" and not self._system.repairable else name

    def _changes_of_gates(self, measure: str, time: float) -> Callable[[sp.Expr], Change]:
        from relalgebra.engine.measures.contributions.changes import changes

        with self._system.turns, np.errstate(all="ignore"):
            found = changes(self._own.for_measure(MEASURES[measure]), MEASURES[measure], time)
        symbols = {symbol for count in self._system.counts for symbol in count.free_symbols}
        counts = {symbol: exact(float(self._values[symbol]), symbol.name) for symbol in symbols}

        def of_gate(gate: sp.Expr) -> Change:
            with self._system.turns, np.errstate(all="ignore"):
                return found.of_gate(replace_all([gate], counts)[0])

        return of_gate

    def cut_sets(
        self,
        t: float,
        limit: int | None = None,
        cutoff: float = 0,
        measure: str = "unavailability",
    ) -> RankedCutSets:
        """Return the minimal cut sets, the likeliest at `t` first.

        A cut set's probability is that of all its events being down at `t`, with whatever couples
        them: spares that wait, shared loads, crews. It overstates what the set contributes where
        the order of failures matters, and the table then says so.

        Parameters
        ----------
        t : float
        limit : int, optional
            List at most so many. The others are never listed, so there may be billions.
        cutoff : float, default 0
            List only those with at least this probability.
        measure : str, default "unavailability"
            With "mean_unavailability" or "failure_frequency", that measure of all of a set's
            events being down takes the place of its probability.

        Returns
        -------
        RankedCutSets
            Rows with `.events`, `.probability` and `.share`. Its `.exact`, the approximations
            `.rare_event` and `.upper_bound`, and `.fussell_vesely` are over all cut sets.

        Raises
        ------
        RelalgebraError
            If `t` or a parameter is an array, or coupled events have too many states.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B, C = ra.events("A B C")
        >>> tree = ra.Model(ra.dft.Or(A, ra.dft.And(B, C)), ra.Fixed(0.5))
        >>> ranked = tree.numeric().cut_sets(1, limit=1)
        >>> ranked[0].events, ranked.rare_event, ranked.upper_bound
        (frozenset({A}), 0.75, 0.625)
        """
        from relalgebra.engine.cutsets.table import ranked_cut_sets
        from relalgebra.engine.cutsets.weighing import Weighing
        from relalgebra.engine.measures.contributions.cut_sets import TimedWeighing
        from relalgebra.engine.measures.contributions.samples import Samples

        self._require_one_set("cut_sets")
        time, name = one_time(t), self._shared_out(measure)
        own = self._own.for_measure(MEASURES[name])
        if name == "unreliability":
            raise ModelError(
                "under repair, cut sets are not ranked by their first outage; ask for the measure "
                "failure_frequency"
            )
        total = float(self._curve(name, time))
        with np.errstate(all="ignore"):
            if name == "unavailability":
                weighing = Weighing(own.system, own.bind, time)
            else:
                weighing = TimedWeighing(Samples(own, MEASURES[name], time), time)
            table = ranked_cut_sets(weighing, name, total, limit, cutoff)
        return with_labels(table, self._model)

    def bounds(
        self, t: float, seconds: float = 60, *, measure: str = "unreliability"
    ) -> tuple[float, float]:
        """Return an interval that is certain to hold the unreliability at `t`.

        This is for models that are too large to solve exactly. Static parts are enclosed by
        truncated decision diagrams, and dynamic ones by a truncated state space.

        Parameters
        ----------
        t : float
        seconds : float, default 60
            About how long to work; more time gives closer bounds. It returns at once when the
            value is exact, with an interval as wide as the rounding.
        measure : str, default "unreliability"
            Or "unavailability".

        Returns
        -------
        low, high : float

        Raises
        ------
        RelalgebraError
            If a dynamic part that is too large has other laws than Exponential, Erlang and Fixed.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> low, high = ra.Model(ra.dft.And(A, B), ra.Fixed(0.5)).numeric().bounds(1)
        >>> low <= 0.25 <= high < 1.000001 * low
        True
        """
        from relalgebra.engine.measures.bounds import bounds

        self._require_one_set("bounds")
        row = measure_named(measure, ("unreliability", "unavailability"))
        with np.errstate(all="ignore"):
            return bounds(self._own.system, self._own.bind, row, one_time(t), seconds)

    def _require_one_set(self, what: str) -> None:
        if self._shape:
            raise ModelError(f"{what} takes one value for each parameter, not arrays")

    def _measures(self, shape: tuple[int, ...]) -> Measures:
        values: dict[sp.Symbol, Floats] = {
            symbol: np.broadcast_to(value, shape).ravel() if value.ndim else float(value)
            for symbol, value in self._values.items()
        }
        system, bind = self._system, checked(self._system, Binding(values))
        counts = [count for count in system.counts if not count.is_Integer]
        if counts and not any(np.ndim(bind(count)) for count in counts):
            system = system.with_counts(bind)  # some models need their copies one by one
        return Measures(system, bind)

    def _curve(self, measure: str, t: Times) -> Floats:
        warn_of_lasting_draws(self._details, measure)
        times = as_times(t)
        shape = common_shape([times, *self._values.values()]) if self._shape else times.shape
        if 0 in shape:
            return np.zeros(shape)
        measures = self._measures(shape) if self._shape and shape != self._shape else self._own
        if times.ndim and self._shape:
            times = np.broadcast_to(times, shape)
        with np.errstate(all="ignore"):
            return shaped(measures.value(MEASURES[measure], times.ravel()), shape)


def as_function(system: System, measure: str, symbols: Sequence[Key]) -> _Function:
    """See `Model.lambdify`."""
    measure_named(measure)
    if len(symbols) == 1 and isinstance(symbols[0], list | tuple):
        symbols = symbols[0]
    require_values(system, by_symbol(system, dict.fromkeys(symbols, 1)))
    return _Function(system, measure, tuple(symbols))


class _Function:
    model: object  # what it is pickled as, with its measure and symbols

    def __init__(self, system: System, measure: str, symbols: tuple[Key, ...]) -> None:
        self.system, self.measure, self.symbols = system, measure, symbols
        self.times = int(MEASURES[measure].takes_time)

    def __reduce__(self) -> tuple[Any, ...]:
        return call, ("lambdify", self.model, self.measure, *self.symbols)

    def __repr__(self) -> str:
        return f"{self.measure}({', '.join(['t'] * self.times + list(map(str, self.symbols)))})"

    def __call__(self, *args: Times) -> Floats:
        if len(args) != self.times + len(self.symbols):
            raise ModelError(f"{self!r} was called with {len(args)} argument(s)")
        numeric = Numeric(self.system, dict(zip(self.symbols, args[self.times :], strict=True)))
        return getattr(numeric, self.measure)(*args[: self.times])
