"""Groups in series over a mission. Every number is a mean unavailability of a `Model`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
import sympy as sp

from relalgebra._front.arguments import Values, as_numbers, common_shape
from relalgebra._utils.arrays import Floats
from relalgebra._utils.types import Key, Parameter
from relalgebra.algebra.gates import And, Not, Or
from relalgebra.algebra.symbols import name_of
from relalgebra.engine.symbolic.approximation import Approximation
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import POSITIVE, checked, parameter_rule
from relalgebra.model import Model
from relalgebra.safety import simplified
from relalgebra.safety.group import Group, Wiring, as_typed
from relalgebra.stored import call

# For each mode of demand, its measure, and the values that SIL 1 to 4 must stay below.
BANDS = {
    "low": ("pfd", (1e-1, 1e-2, 1e-3, 1e-4)),
    "high": ("pfh", (1e-5, 1e-6, 1e-7, 1e-8)),
    "continuous": ("pfh", (1e-5, 1e-6, 1e-7, 1e-8)),
}
_SIMPLIFIED = {"pfd": simplified.pfd, "pfh": simplified.pfh}


@dataclass(frozen=True, init=False, repr=False)
class Function:
    """A safety function, which fails when any of its groups does. Immutable.

    Parameters
    ----------
    *groups : Group
        Such as the sensors, the logic solver and the final elements.
    mission : number or expression
        The time in hours over which PFDavg and PFH are averaged. It starts with all as new.

    Attributes
    ----------
    groups : tuple of Group
    mission : sympy.Expr

    Raises
    ------
    RelalgebraError
        If there is no group, two share a name, or the mission is not above 0.

    Examples
    --------
    >>> sensors = Group("PT", 2, 3, 1e-6, 8760, dc=0.9, beta=0.05, beta_d=0.02, mttr=8)
    >>> valves = Group("XV", 1, 2, 2.5e-6, 8760, beta=0.1, mttr=24)
    >>> Function(sensors, valves, mission=87600).sil("low")
    2
    """

    groups: tuple[Group, ...]
    mission: sp.Expr

    def __init__(self, *groups: Group, mission: Parameter) -> None:
        if not groups or not all(isinstance(group, Group) for group in groups):
            raise ModelError("a Function takes its groups one by one: Function(a, b, mission=...)")
        self.__dict__.update(groups=groups, mission=checked(mission, "the mission", POSITIVE))
        names = Counter(name for w in self._wirings for name in {*w.labels, *w.gates})
        for name in sorted(name for name, count in names.items() if count > 1):
            raise ModelError(f"two groups need the name {name}; rename one of them")

    def __reduce__(self) -> tuple[Any, ...]:
        return call, ("safety function", self.groups, self.mission)

    def __repr__(self) -> str:
        return f"Function({', '.join(map(repr, self.groups))}, mission={as_typed(self.mission)})"

    @staticmethod
    def of(model: Model) -> Function:
        """Return the function that a model was built from, such as one from a TOML file.

        Parameters
        ----------
        model : Model

        Returns
        -------
        Function

        Raises
        ------
        RelalgebraError
            If the model is no safety function's, or more than its parameters has been changed.

        Examples
        --------
        >>> import relalgebra as ra
        >>> Function.of(ra.load("example:overpressure")).sil("low")
        2
        """
        function = function_of(model) if isinstance(model, Model) else None
        if function is None:
            raise ModelError(
                "this is not the model of a safety function as its groups give it; for a model's "
                "PFDavg, ask for its mean_unavailability"
            )
        return function

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the groups and the mission."""
        return self.mission.free_symbols.union(*(group.free_symbols for group in self.groups))

    @cached_property
    def model(self) -> Model:
        """The fault tree, with its laws, common causes and proof tests. Groups are named gates."""
        names = {name: gate for wiring in self._wirings for name, gate in wiring.gates.items()}
        labels = {name: text for wiring in self._wirings for name, text in wiring.labels.items()}
        model = self._model_of(self._top)
        return model._replace(names=names, labels=labels, details={"safety": self})

    def pfd(self, values: Values | None = None) -> Floats | sp.Expr:
        """Return PFDavg, the mean probability of failure on demand over the mission.

        It is the mean unavailability of the `model`.

        Parameters
        ----------
        values : mapping from symbol or name to number or array, optional

        Returns
        -------
        float, numpy.ndarray or sympy.Expr
            The exact number. While a symbol has no value, the formula of `rare_event` instead.

        Raises
        ------
        RelalgebraError
            If a value is out of range, or for a symbol that the function lacks.

        Examples
        --------
        >>> valve = Function(Group("XV", 1, 1, 2e-6, sp.Symbol("tau")), mission=87600)
        >>> valve.pfd({"tau": [4380, 8760]}).round(5)
        array([0.00437, 0.00871])
        """
        return self._measure("pfd", values)

    def pfh(self, values: Values | None = None) -> Floats | sp.Expr:
        """Return PFH, the mean frequency of the outages that begin with an undetected failure.

        A detected failure that would defeat a group is taken to trip the process. The model's
        ``failure_frequency`` counts those too, and can be many times as high.

        Parameters
        ----------
        values : mapping from symbol or name to number or array, optional

        Returns
        -------
        float, numpy.ndarray or sympy.Expr
            The exact number per hour. While a symbol has no value, the formula of `rare_event`.

        Raises
        ------
        RelalgebraError
            If a value is out of range, or for a symbol that the function lacks.

        Examples
        --------
        >>> logic = Group("PLC", 1, 1, 2.5e-6, 8760, dc=0.9, mttr=8)
        >>> print(f"{Function(logic, mission=8760).pfh():.4g}")
        2.497e-07
        """
        return self._measure("pfh", values)

    def sil(self, mode: str, values: Values | None = None) -> int:
        """Return the safety integrity level in whose band PFDavg or PFH lies.

        The band covers the probability only. To claim the level, a function must also meet the
        architectural constraints and have the systematic capability, which are not checked.

        Parameters
        ----------
        mode : str
            The mode of demand: "low" goes by PFDavg, and "high" and "continuous" by PFH.
        values : mapping from symbol or name to number, optional

        Returns
        -------
        int
            From 1 to 4, or 0 if the function misses SIL 1.

        Raises
        ------
        RelalgebraError
            For another mode, or if a symbol has no value.

        Examples
        --------
        >>> logic = Function(Group("PLC", 1, 1, 2.5e-6, 8760, dc=0.99, mttr=8), mission=8760)
        >>> logic.sil("low"), logic.sil("high")
        (3, 3)
        """
        demand = re.sub(r"[-_ ]demand$", "", str(mode).lower())
        if demand not in BANDS:
            raise ModelError(f"the mode of demand is low, high or continuous; not {mode!r}")
        measure, limits = BANDS[demand]
        value = self._in_numbers(values, "a SIL band")._exact(measure)
        return sum(value < limit for limit in limits)

    def shares(self, measure: str = "pfd", values: Values | None = None) -> dict[str, float]:
        """Return each group's share of PFDavg or of PFH.

        Of PFDavg it is the part that would go if the group never failed, its Fussell-Vesely
        importance. These leave out the time in which two groups are down, so they add up to a
        little under 1. Of PFH it is the part of the outages that begin in the group.

        Parameters
        ----------
        measure : {"pfd", "pfh"}, default "pfd"
        values : mapping from symbol or name to number, optional

        Returns
        -------
        dict
            By the groups' names, in their order; nan if the function cannot fail.

        Raises
        ------
        RelalgebraError
            For another measure, or if a symbol has no value.

        Examples
        --------
        >>> groups = Group("A", 1, 1, 1e-6, 8760), Group("B", 1, 1, 6e-7, 26280)
        >>> shares = Function(*groups, mission=87600).shares()
        >>> print(f"{shares['A']:.3f} {shares['B']:.3f}")
        0.372 0.625
        """
        _require_measure(measure)
        function = self._in_numbers(values, "a share")
        parts = function._down_alone if measure == "pfd" else function._outages
        total = function._exact(measure)
        return {name: part / total if total else nan for name, part in parts.items()}

    def rare_event(self, measure: str = "pfd") -> sp.Expr:
        """Return PFDavg or PFH as the polynomial that holds while failures are rare.

        It also takes repairs to be much shorter than the interval, and counts those after a test at
        the very end of the mission. Where the mission or an interval is a symbol, the mission is
        taken to be a whole number of intervals.

        Parameters
        ----------
        measure : {"pfd", "pfh"}, default "pfd"

        Returns
        -------
        sympy.Expr
            It prints with ≈ in front, and equals the bare formula, its ``.expr``.

        Raises
        ------
        RelalgebraError
            For another measure.

        Examples
        --------
        >>> rate, beta, tau = sp.symbols("lambda beta tau", positive=True)
        >>> Function(Group("XV", 1, 2, rate, tau, beta=beta), mission=tau).rare_event()
        ≈ beta*lambda*tau/2 + lambda**2*tau**2*(1 - beta)**2/3
        """
        _require_measure(measure)
        of_group = _SIMPLIFIED[measure]
        return Approximation(sp.Add(*(of_group(group, self.mission) for group in self.groups)))

    def _replaced(self, rule: Mapping[sp.Symbol, sp.Expr]) -> Function:
        groups = (group._replaced(rule) for group in self.groups)
        return Function(*groups, mission=self.mission.xreplace(rule))

    def _with(self, values: Mapping[Key, Any]) -> Function:
        known = {symbol.name for symbol in self.free_symbols}
        for name in (name for name in map(name_of, values) if name not in known):
            raise ModelError(f"the function has no symbol {name!r}{did_you_mean(name, known)}")
        rule = parameter_rule(list(values.items()), self.free_symbols)
        return self._replaced(rule) if rule else self

    def _in_numbers(self, values: Values | None, what: str) -> Function:
        arrays = _as_arrays(values)
        if common_shape(arrays.values()):
            raise ModelError(f"{what} takes one value for each symbol, not arrays")
        function = self._with({key: float(value) for key, value in arrays.items()})
        if missing := sorted(map(str, function.free_symbols)):
            raise ModelError(f"{what} needs numbers; give values for {', '.join(missing)}")
        return function

    def _measure(self, measure: str, values: Values | None) -> Floats | sp.Expr:
        arrays = _as_arrays(values)

        def given(*numbers: float) -> Function:
            return self._with(dict(zip(arrays, map(float, numbers), strict=True)))

        if not common_shape(arrays.values()):
            function = given(*arrays.values())
            exact_or_not = function.rare_event if function.free_symbols else function._exact
            return exact_or_not(measure)
        # One by one, since a value of 0 or 1 changes which events there are.
        each: Callable[..., Floats] = np.vectorize(
            lambda *numbers: given(*numbers)._in_numbers(None, "an array")._exact(measure), "d"
        )
        return each(*arrays.values())

    def _exact(self, measure: str) -> float:
        return self._pfd if measure == "pfd" else sum(self._outages.values())

    @cached_property
    def _pfd(self) -> float:
        return self._share_of_time(self._top)

    @cached_property
    def _down_alone(self) -> dict[str, float]:
        """The share of the mission in which each group is the only one down."""
        shares = {}
        for wiring in self._wirings:
            others_work = [Not(other.top) for other in self._wirings if other is not wiring]
            shares[wiring.group.name] = self._share_of_time(And(wiring.top, *others_work))
        return shares

    @cached_property
    def _outages(self) -> dict[str, float]:
        """How often an undetected failure in each group begins an outage.

        A channel that works fails at a constant rate. Its common cause begins an outage whenever
        the function works, and its own failure does so while it is one of the last k.
        """
        works = Not(self._top)
        working = self._share_of_time(works)
        frequencies = {}
        for wiring in self._wirings:
            group = wiring.group
            alone, common = map(float, group._undetected_rates)
            critical = self._share_of_time(And(works, wiring.down(group.n - group.k)))
            frequencies[group.name] = group.k * alone * critical + common * working
        return frequencies

    def _share_of_time(self, condition: sp.Expr) -> float:
        numeric = self._model_of(condition).numeric()
        return float(numeric.mean_unavailability(float(self.mission)))

    @cached_property
    def _wirings(self) -> list[Wiring]:
        return [Wiring(group) for group in self.groups]

    @cached_property
    def _top(self) -> sp.Expr:
        return Or(*(wiring.top for wiring in self._wirings))

    def _model_of(self, top: sp.Expr) -> Model:
        wirings = self._wirings
        return Model(
            top,
            {event: law for wiring in wirings for event, law in wiring.laws.items()},
            dependencies=[cause for wiring in wirings for cause in wiring.causes],
            maintenance=[test for wiring in wirings for test in wiring.tests],
        )


def function_of(model: Model) -> Function | None:
    """The function that built a model, unless the model has been changed since."""
    function = model._details.get("safety")
    return function if function is not None and function.model == model else None


def _rebuilt(groups: tuple[Group, ...], mission: sp.Expr) -> Function:
    """Pickles name this function."""
    return Function(*groups, mission=mission)


def _as_arrays(values: Values | None) -> dict[Key, Any]:
    if not isinstance(values, Mapping | None):
        raise ModelError("values must map symbols, or their names, to numbers")
    return {key: as_numbers(value, f"the value of {key}") for key, value in (values or {}).items()}


def _require_measure(measure: str) -> None:
    if measure not in tuple(_SIMPLIFIED):
        raise ModelError(f'the measure of a safety function is "pfd" or "pfh", not {measure!r}')
