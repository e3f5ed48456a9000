"""`Model`: a term with laws. A thin front over the engine."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp

from relalgebra._front import definitions, origins
from relalgebra._front.arguments import Values, bound, one_time
from relalgebra._front.copied_members import with_copies_listed
from relalgebra._front.initiators import warn_of_lasting_draws
from relalgebra._front.labels import Labels, labels_by_name, require_known, with_labels
from relalgebra._front.long_numbers import printable
from relalgebra._front.packing import packed, unpacked
from relalgebra._front.parts import has_parts, with_parts_written_out
from relalgebra._front.rate_symbols import with_symbols
from relalgebra._front.substitution import substituted
from relalgebra._utils import upward
from relalgebra._utils.arrays import Floats
from relalgebra._utils.locking import in_any_thread, one_thread_at_a_time
from relalgebra._utils.types import Key, Parameter, Replacements, TermLike, Time
from relalgebra.algebra import symbols
from relalgebra.algebra.groups import DrivenEvents, EventGroup, members
from relalgebra.algebra.structure import Pdep, Restriction, Structure
from relalgebra.algebra.symbols import Named
from relalgebra.algebra.terms import Term, as_term, substitution_pairs, walk
from relalgebra.distributions.assignment import assign_laws, event_finder, events_among
from relalgebra.engine.plan.system import System
from relalgebra.engine.plan.ties import warn_of_ties
from relalgebra.errors import ModelError, warn
from relalgebra.laws import Law
from relalgebra.maintenance import Maintenance, at_test
from relalgebra.numeric import Numeric, as_function
from relalgebra.stored import call

if TYPE_CHECKING:
    from scipy.stats._distn_infrastructure import rv_frozen

    from relalgebra.engine.cutsets.listing import Minimal
    from relalgebra.estimate import Estimate
    from relalgebra.explanation import Explanation
    from relalgebra.markov import Markov
    from relalgebra.uncertainty import Uncertainty


Dependency: TypeAlias = sp.Expr | Pdep | EventGroup
LawLike: TypeAlias = "Law | Model | rv_frozen | sp.Expr"  # the last is a variable of sympy.stats
Laws: TypeAlias = "LawLike | Mapping[Key, LawLike]"


@one_thread_at_a_time
class Model:
    """A fault tree or block diagram with lifetime laws. Immutable, and safe to share among threads.

    Parameters
    ----------
    top : term
        The system's time to failure, built from events with `dft` gates or `drbd` blocks.
    laws : law, or mapping from event or name to law, optional
        One law for all events, or one for each. A SciPy distribution or a `sympy.stats` variable
        counts as a law. An event without one stays law-free: formulas then hold its F(t).
        With a `Model` for its law, an event `A` becomes a gate of that name: an independent
        instance of the model, whose events are `A.X` and so on.
    dependencies : list, optional
        `dft.Fdep` and `dft.Pdep`, which act on every mention of their dependents;
        `ra.CommonCause`, `ra.Coverage`, `dft.LoadSharing` and an `ra.Markov` that drives events;
        and spare gates outside the tree that share its spares.
    restrictions : list, optional
        `dft.Seq` and `dft.Mutex`.
    maintenance : list, optional
        `ra.Crew` and `ra.ProofTest`.
    names : mapping from text to term, optional
        The names of gates, for files, drawings and worked solutions.
    labels : mapping from event, parameter or name to text, optional
        Descriptions, for tables, drawings and documents. A gate is given by its name.

    Raises
    ------
    RelalgebraError
        If an argument is of the wrong kind, or a law or label is for a name that the model lacks.

    Examples
    --------
    >>> import relalgebra as ra
    >>> P, S = ra.events("P S")
    >>> ra.Model(ra.dft.Spare(P, S), ra.Exponential(2, dormancy=0)).reliability()
    (2*t + 1)*exp(-2*t)
    """

    _structure: Structure
    _laws: dict[sp.Symbol, Law]
    _names: dict[str, sp.Expr]
    _groups: tuple[EventGroup, ...]
    _maintenance: tuple[Maintenance, ...]
    _details: dict[str, Any]  # what a file says besides; it has no part in equality
    _labels: dict[str, str]
    _system: System

    def __init__(
        self,
        top: TermLike,
        laws: Laws | None = None,
        *,
        dependencies: Iterable[Dependency] | Dependency = (),
        restrictions: Iterable[Restriction] | Restriction = (),
        maintenance: Iterable[Maintenance] | Maintenance = (),
        names: Mapping[str, sp.Expr] | None = None,
        labels: Mapping[Key, str] | None = None,
    ) -> None:
        if isinstance(top, Law | Mapping) or (isinstance(laws, Term | Named)):
            raise ModelError("the tree comes first and the laws second: write Model(top, laws)")
        given = _as_tuple(dependencies)
        groups = tuple(item for item in given if isinstance(item, EventGroup))
        others = tuple(item for item in given if not isinstance(item, EventGroup))
        structure = Structure(top, others, _as_tuple(restrictions))
        fields: dict[str, Any]
        fields = {"structure": structure, "laws": laws, "names": names or {}, "labels": labels}
        fields |= {"groups": groups, "maintenance": _checked(_as_tuple(maintenance))}
        self._set(**(with_parts_written_out(fields) if has_parts(laws) else fields))
        if labels is not None:
            require_known(labels, self._labels, self._known_names)
        warn_of_ties(self._system, self._names)

    def _set(
        self,
        structure: Structure,
        laws: Laws | None,
        names: Mapping[str, sp.Expr],
        groups: tuple[EventGroup, ...] = (),
        maintenance: tuple[Maintenance, ...] = (),
        details: Mapping[str, Any] | None = None,
        labels: Mapping[Key, str] | None = None,
    ) -> None:
        structure, laws, names, maintenance = with_copies_listed(
            structure, laws, names, groups, maintenance
        )
        nodes = walk(*structure.roots, *members(groups))
        assigned = assign_laws(nodes, laws)
        for event in members(group for group in groups if isinstance(group, DrivenEvents)):
            if assigned.pop(event, None) and hasattr(laws, "items"):
                raise ModelError(f"a Markov chain drives {event}, so it takes no law of its own")
        self.__dict__.update(
            _structure=structure,
            _laws=assigned,
            _names={str(name): as_term(gate) for name, gate in names.items()},
            _groups=groups,
            _maintenance=maintenance,
            _details=dict(details or {}),
            _system=System.of(structure, assigned, nodes, groups, maintenance),
        )
        self.__dict__["_labels"] = {} if labels is None else self._own_labels(labels, nodes)
        self._system.validate()

    def _known_names(self) -> set[str]:
        events = events_among(walk(*self._structure.roots, *members(self._groups)))
        return {*events, *self._names, *definitions.settable(self)}

    def _own_labels(self, labels: Mapping[Key, str], nodes: list[sp.Expr]) -> dict[str, str]:
        """Those of the labels that describe something in this model."""
        texts = {name: text for name, text in labels_by_name(labels).items() if text}
        if not texts:
            return {}
        known, find = self._known_names(), event_finder(nodes)
        # Copies that have been written out are still described by their original.
        known |= {original for name in known for original, _ in symbols.original_names(name)}
        return {name: texts[name] for name in texts if name in known or find(name) is not None}

    def _fields(self) -> dict[str, Any]:
        fields = ("structure", "laws", "names", "groups", "maintenance", "details", "labels")
        return {field: self.__dict__[f"_{field}"] for field in fields}

    def _replace(self, **fields: Any) -> Model:
        """The model with some of its `_fields` replaced. Ties are not pointed out again."""
        return _assembled(*(self._fields() | fields).values())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model is immutable; make a new one, or use subs")

    def __reduce__(self) -> tuple[Any, ...]:
        return call, ("model", packed(self._fields()))

    def __eq__(self, other: object) -> bool:
        fields = ("_structure", "_laws", "_groups", "_maintenance")
        return isinstance(other, Model) and all(vars(self)[f] == vars(other)[f] for f in fields)

    def __hash__(self) -> int:
        return hash(self._structure)

    def __repr__(self) -> str:
        return upward.summaries.model_text(self)

    def _repr_html_(self) -> str:
        return upward.summaries.model_html(self)

    @property
    def top(self) -> sp.Expr:
        """The structure function."""
        return self._structure.top

    @property
    def laws(self) -> Mapping[sp.Symbol, Law]:
        """The law of each event that has one."""
        return MappingProxyType(self._laws)

    @property
    def dependencies(self) -> tuple[Dependency, ...]:
        """What acts on the events from outside the tree; groups of events come last."""
        return (*self._structure.dependencies, *self._groups)

    @property
    def maintenance(self) -> tuple[Maintenance, ...]:
        """The repair crews and proof tests."""
        return self._maintenance

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        """The `dft.Seq` and `dft.Mutex` that forbid some orders of failure."""
        return self._structure.restrictions

    @property
    def names(self) -> Mapping[str, sp.Expr]:
        """The gates that have a name."""
        return MappingProxyType(self._names)

    @property
    def labels(self) -> Mapping[str, str]:
        """The description of each event, named gate and parameter that has one, by name."""
        return Labels(self._labels)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols in laws, probabilities, counts, groups and maintenance, sorted by name."""
        return self._system.parameters

    def subs(self, *args: Key | Parameter | Replacements) -> Model:
        """Return the model with parameters, events or gates replaced.

        An event that replaces another takes over its law, tests and label, unless it has its own,
        and so do its copies. An event keeps them within a gate that replaces it. `ra.ALWAYS` puts
        an event out of service: no test or crew restores it, and those that share its load carry
        it. A parameter that a TOML file gives a value can be given another.

        Parameters
        ----------
        *args : old and new, a mapping, or a list of pairs
            As for SymPy's ``subs``. What is replaced may also be given by its name.

        Returns
        -------
        Model

        Raises
        ------
        RelalgebraError
            If the model has no such parameter or event, or a value is out of range.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> pair.subs(B, ra.ALWAYS).mttf()
        1
        """
        pairs = substitution_pairs(args)
        if definitions.defined_names(self._details):
            return definitions.redefined(self, pairs)
        if (rebuilt := definitions.of_safety_function(self, pairs)) is not None:
            return rebuilt
        return self._replace(**substituted(self._fields(), self._system, (pairs,)))

    def symbolic(self, by: str = "rate") -> Model:
        """Return the model with symbols in the place of its rates, scales and probabilities.

        It keeps the numbers that they replace: it shows them, and `ra.document` lists and uses
        them. Dormancies, shapes, a rate of 0 and a probability of 0 or 1 stay as they are.

        Parameters
        ----------
        by : "rate" or "event", default "rate"
            One symbol for each distinct value, `lambda_1`, `lambda_2` and so on, as in a paper;
            or one for each event, such as `lambda_A`.

        Returns
        -------
        Model

        Raises
        ------
        RelalgebraError
            If `by` is neither of these.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.Or(A, B), ra.Exponential(1e-4))
        >>> pair.symbolic().mttf(), pair.symbolic(by="event").mttf()
        (1/(2*lambda_1), 1/(lambda_A + lambda_B))
        """
        return with_symbols(self, by)

    def canonical(self, distinct: bool = False, *, timeout: float = 60) -> Model:
        """Return the model with its top event as a sum of products, and with the same measures.

        The top is `relalgebra.rules.sum_of_products`, which names a spare by its two modes. The
        spare gates move among the dependencies, where they still say when each spare is taken.

        Parameters
        ----------
        distinct : bool, default False
            Assume that different events never fail together, which gives fewer products.
        timeout : float, default 60
            In seconds.

        Returns
        -------
        Model

        Raises
        ------
        RelalgebraError
            If no such form keeps the measures, as with negation, or with dynamic gates under
            repair; and past the time or the limit of 2,000 products.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> form = ra.Model(ra.dft.Spare(A, B), ra.Exponential(1, dormancy=0)).canonical()
        >>> form.top, form.mttf()
        (DFT[A·(B.dormant ⊴ A) + B.active·(A ⊴ B.active)], 2)
        """
        from relalgebra.algebra.rewriting.canonical_models import canonical_model

        return canonical_model(self, distinct, timeout)

    def _structure_for(self, sets: str) -> Structure:
        from relalgebra.engine.cutsets.minimal_sets import require_same_sets

        system = self._system.at_one_time
        system.require_counts()
        require_same_sets(system, sets)
        return system.structure

    def _formula(self, measure: str, t: Time = symbols.t) -> sp.Expr:
        from relalgebra.engine.measures.formulas import formula
        from relalgebra.engine.symbolic.sizes import advise_if_long

        found = _displayed(formula(self._system, measure, at_test(t, self._maintenance)))
        warn_of_lasting_draws(self._details, measure)
        advise_if_long(found)
        if t is symbols.t:
            origins.remember(found, self._fields(), measure)
        return found

    def unreliability(self, t: Time = symbols.t) -> sp.Expr:
        """Return the exact probability of having failed by `t`.

        An event without a law appears as ``F_A(t)``, its own probability of having failed. With
        repair, this and the other measures of a lifetime count to the first outage.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the formula is too large to write out.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.And(A, B), ra.Exponential(2)).unreliability(sp.Symbol("T"))
        (1 - exp(-2*T))**2
        """
        return self._formula("unreliability", t)

    def reliability(self, t: Time = symbols.t) -> sp.Expr:
        """Return the exact probability of still working at `t`.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the formula is too large to write out.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.Spare(A, B), ra.Exponential(2, dormancy=0)).reliability()
        (2*t + 1)*exp(-2*t)
        """
        return self._formula("reliability", t)

    def density(self, t: Time = symbols.t) -> sp.Expr:
        """Return the density of the lifetime, the derivative of the unreliability.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime, or the formula is too large.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.Spare(A, B), ra.Exponential(2, dormancy=0)).density()
        4*t*exp(-2*t)
        """
        return self._formula("density", t)

    def hazard(self, t: Time = symbols.t) -> sp.Expr:
        """Return the failure rate of a system that still works: density over reliability.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime, or the formula is too large.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.Spare(A, B), ra.Exponential(2, dormancy=0)).hazard()
        4*t/(2*t + 1)
        """
        return self._formula("hazard", t)

    def mttf(self) -> sp.Expr:
        """Return the exact mean time to failure, the integral of the reliability.

        Returns
        -------
        sympy.Expr
            ``oo`` if the system may never fail; an integral where no closed form is found.

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime, or the formula is too large.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.And(A, B), ra.Exponential(sp.Symbol("r"))).mttf()
        3/(2*r)
        """
        mean = self._formula("mttf")
        if mean is sp.oo and "infinite mttf" in self._details:
            warn(self._details["infinite mttf"])
        return mean

    def variance(self) -> sp.Expr:
        """Return the exact variance of the time to failure.

        Returns
        -------
        sympy.Expr
            ``oo`` if the system may never fail; an integral where no closed form is found.

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime, or the formula is too large.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.And(A, B), ra.Exponential(sp.Symbol("r"))).variance()
        5/(4*r**2)
        """
        return self._formula("variance")

    def residual_life(self, t: Time = symbols.t) -> sp.Expr:
        """Return the mean life left to a system that still works at `t`.

        This is the integral of the reliability from `t` on, over the reliability at `t`. It is
        ``oo`` if the system may never fail.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the tree has negation, and so no lifetime, or the formula is too large.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.Spare(A, B), ra.Exponential(2, dormancy=0)).residual_life()
        (t + 1)/(2*t + 1)
        """
        return self._formula("residual_life", t)

    def laplace(self, s: Parameter, measure: str = "reliability") -> sp.Expr:
        """Return the Laplace transform of a measure: its integral over all time, by e^(-st).

        That of the reliability is the MTTF at s = 0. Where there is no closed form, as for a
        Weibull law, the result holds an integral.

        Parameters
        ----------
        s : symbol, number or expression
        measure : str, default "reliability"
            Or "unreliability", "density", "availability", "unavailability" or "failure_frequency".

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the model does not have the measure, `s` is negative, or the formula is too large.

        Examples
        --------
        >>> import sympy as sp
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> standby = ra.Model(ra.dft.Spare(A, B), ra.Exponential(3, dormancy=0))
        >>> standby.laplace(sp.Symbol("s"), "density")
        9/(s + 3)**2
        """
        from relalgebra.engine.measures.derived.laplace import laplace

        return _displayed(laplace(self._system, measure, s))

    def quantile(self, p: Parameter) -> sp.Expr:
        """Return the first time at which the unreliability reaches `p`. B10 life is at 0.1.

        It has a closed form for series and parallel structures of like parts, 2-of-3, one cold
        spare, and a few more. With a number for `p`, it may hold the root of a polynomial.

        Parameters
        ----------
        p : symbol, number or expression
            A probability.

        Returns
        -------
        sympy.Expr
            ``oo`` where the unreliability stays below `p`.

        Raises
        ------
        RelalgebraError
            If there is no closed form; ``numeric().quantile(p)`` then gives the value.

        Examples
        --------
        >>> import sympy as sp
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.And(A, B), ra.Exponential(2)).quantile(sp.Symbol("p"))
        -log(1 - sqrt(p))/2
        """
        from relalgebra.engine.measures.derived.quantile import quantile

        return _displayed(quantile(self._system, p))

    def signature(self) -> tuple[sp.Rational, ...]:
        """Return, for each i from 1 to n, the probability that the i-th failure fails the system.

        This is a property of the structure: all n events are taken to have one continuous law, and
        none is restored. The sum is below 1 if some orders of failure leave the system working.

        Returns
        -------
        tuple of sympy.Rational

        Raises
        ------
        RelalgebraError
            If the orders of failure are not equally likely, as with cold spares, restrictions or
            groups; if the tree has negation; or if it has over 1,000 events.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B, C = ra.events("A B C")
        >>> ra.Model(ra.dft.Or(A, ra.dft.And(B, C))).signature()
        (1/3, 2/3, 0)
        """
        from relalgebra.engine.measures.derived.signature import signature

        return signature(self._system)

    def unavailability(self, t: Time = symbols.t) -> sp.Expr:
        """Return the exact probability that the system is down at `t`.

        Without repair it is the unreliability. At the instant of a proof test it has the value
        from just before the test.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`
            `sympy.oo` gives the average in the long run.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If there is no readable closed form; `numeric` may still give the values.

        Examples
        --------
        >>> import relalgebra as ra
        >>> rate, repair = sp.symbols("a b", positive=True)
        >>> ra.Model(ra.events("A"), ra.Exponential(rate, repair=repair)).unavailability(sp.oo)
        a/(a + b)
        """
        return self._formula("unavailability", t)

    def availability(self, t: Time = symbols.t) -> sp.Expr:
        """Return the exact probability that the system is up at `t`.

        Unlike the reliability, it counts a system that has been down and is up again.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`
            `sympy.oo` gives the average in the long run.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If there is no readable closed form; `numeric` may still give the values.

        Examples
        --------
        >>> import relalgebra as ra
        >>> rate, repair = sp.symbols("a b", positive=True)
        >>> ra.Model(ra.events("A"), ra.Exponential(rate, repair=repair)).availability(sp.oo)
        b/(a + b)
        """
        return self._formula("availability", t)

    def mean_unavailability(self, t: Time = symbols.t) -> sp.Expr:
        """Return the exact average of the unavailability from 0 to `t`.

        For a safety function under proof tests this is PFDavg.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`
            `sympy.oo` gives the average in the long run.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If there is no readable closed form; `numeric` may still give the values.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, T = ra.events("A"), sp.Symbol("T", positive=True)
        >>> tested = ra.Model(A, ra.Exponential(1), maintenance=[ra.ProofTest(A, interval=T)])
        >>> tested.mean_unavailability(T)
        1 - (1 - exp(-T))/T
        """
        return self._formula("mean_unavailability", t)

    def failure_frequency(self, t: Time = symbols.t) -> sp.Expr:
        """Return the exact expected number of new outages per unit of time, at `t`.

        Without repair and negation it is the density.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`
            `sympy.oo` gives the average in the long run.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If there is no readable closed form, or an outage can begin at the instant of a test.

        Examples
        --------
        >>> import relalgebra as ra
        >>> rate, repair = sp.symbols("a b", positive=True)
        >>> ra.Model(ra.events("A"), ra.Exponential(rate, repair=repair)).failure_frequency(sp.oo)
        a*b/(a + b)
        """
        return self._formula("failure_frequency", t)

    def importance(self, event: Key, measure: str = "birnbaum", t: Time = symbols.t) -> sp.Expr:
        """Return an importance measure of one event as a formula.

        With repair it is that for the unavailability, given that the event is down or up.

        Parameters
        ----------
        event : event or str
        measure : str, default "birnbaum"
            A column of ``numeric().importance``: "probability", "birnbaum", "criticality",
            "fussell_vesely", "risk_achievement_worth", "risk_reduction_worth" or "diagnosis".
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr

        Raises
        ------
        RelalgebraError
            If the event or the measure is unknown, or the formula is too large.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B, C = ra.events("A B C")
        >>> ra.Model(ra.dft.Vote(2, A, B, C), ra.Fixed(sp.Symbol("q"))).importance(A)
        2*q*(1 - q)
        """
        from relalgebra.engine.measures.importance.formulas import importance

        system = self._system.at_one_time
        return _displayed(importance(system, event, measure, at_test(t, self._maintenance)))

    def rare_event(self, measure: str = "unreliability", t: Time = symbols.t) -> sp.Expr:
        """Return the approximation that holds while failures are rare.

        It is the sum, over the minimal cut sets, of the lowest-order term in the rates and fixed
        probabilities of what each contributes. Orders of failure and dormancies count.

        Parameters
        ----------
        measure : str, default "unreliability"
            Or "reliability", "density", "hazard", "unavailability", "availability",
            "mean_unavailability", "failure_frequency" and, with repair, "mttf".
        t : symbol, number or expression, default `ra.t`

        Returns
        -------
        sympy.Expr
            It prints with ≈ in front, and equals the bare formula, its ``.expr``.

        Raises
        ------
        RelalgebraError
            For another measure, or if dynamic gates have too many cut sets.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B, C = ra.events("A B C")
        >>> tree = ra.dft.Or(A, ra.dft.Pand(B, C))
        >>> ra.Model(tree, ra.Exponential(sp.Symbol("r"))).rare_event()
        ≈ r*t + r**2*t**2/2
        """
        from relalgebra.engine.measures.rare_events.formulas import rare_event

        return _displayed(rare_event(self._system, measure, at_test(t, self._maintenance)))

    def explain(self, measure: str = "unreliability", t: Time = symbols.t) -> Explanation:
        """Return a worked solution: one equation for each subsystem, in the names of the gates.

        Each comes with its rule, such as series, k-of-n or conditioning on a shared event.
        Equal subsystems are written once.

        Parameters
        ----------
        measure : str, default "unreliability"
            The name of a method that gives a formula, such as "hazard", "mttf" or "availability".
        t : `ra.t` or `sympy.oo`, default `ra.t`
            `sympy.oo` gives the long run of an availability measure.

        Returns
        -------
        Explanation
            It prints as text, in a notebook and through `ra.latex`. `.equations` has the exact
            equations, and `.conditions` the expressions that must not be 0.

        Raises
        ------
        RelalgebraError
            If the model has no such measure, or one of its dynamic modules no formula.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> ra.Model(ra.dft.Or(A, B)).explain("reliability")
        System: series of A and B
          R_System(t) = R_A(t)*R_B(t)
        """
        from relalgebra.engine.measures.table import measure_named
        from relalgebra.explanation import Explanation

        system = self._system.for_measure(measure_named(measure).to_first_outage)
        system.require_counts()
        return Explanation(system, self._names, measure, t)

    def markov(self) -> Markov:
        """Return the model's own Markov chain, with alike states lumped into one.

        A state is named by what is down in it; a lumped state, after one of its members.

        Returns
        -------
        Markov
            As the law of one event it has the measures of this model.

        Raises
        ------
        RelalgebraError
            If a law has no constant rates, a test is periodic, or there are over 300,000 states.

        Examples
        --------
        >>> import relalgebra as ra
        >>> pair = ra.Model(ra.dft.And(*ra.events("A B")), ra.Exponential(1, repair=9))
        >>> pair.markov().generator
        Matrix([
        [-2,   2,   0],
        [ 9, -10,   1],
        [ 0,  18, -18]])
        """
        from relalgebra.markov.of_model import markov_of

        return markov_of(self._system)

    def lambdify(self, measure: str, *symbols: Key) -> Callable[..., Floats]:
        """Return a measure as a NumPy function of the time and of some parameters.

        It does not evaluate the formula, so it keeps its digits where the formula cancels.

        Parameters
        ----------
        measure : str
            The name of a measure of `numeric`, such as "unreliability".
        *symbols : symbol or name
            The parameters, in the order in which the function takes them.

        Returns
        -------
        callable
            ``f(t, *values)``, which broadcasts; ``f(*values)`` for a measure without a time.

        Raises
        ------
        RelalgebraError
            If the measure is unknown, or a parameter is left out.

        Examples
        --------
        >>> import relalgebra as ra, sympy as sp
        >>> model = ra.Model(ra.events("A"), ra.Exponential(sp.Symbol("rate")))
        >>> model.lambdify("mttf", "rate")([2, 4])
        array([0.5 , 0.25])
        """
        function = as_function(self._system, measure, symbols)
        function.model = self
        return function

    def numeric(self, values: Values | None = None) -> Numeric:
        """Return the measures as floats and arrays.

        Parameters
        ----------
        values : mapping from parameter or name to number or array, optional
            Arrays broadcast against each other and against the times.

        Returns
        -------
        Numeric

        Raises
        ------
        RelalgebraError
            If an event has no law, a parameter no value, or a value is out of range.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> print(f"{pair.numeric().unreliability(1):.4f}")
        0.3996
        """
        numeric = Numeric(self._system, values or {})
        numeric._model = self
        numeric._details = self._details
        numeric._why_infinite = self._details.get("infinite mttf", "")
        return numeric

    def cut_sets(self, max_order: int | None = None) -> Minimal:
        """Return the minimal sets of events whose failure, in some order, fails the system.

        Parameters
        ----------
        max_order : int, optional
            Leave out those of more events than this.

        Returns
        -------
        set of frozensets of events
            Lazy and shortest first: ``len`` and ``in`` list none of them.

        Raises
        ------
        RelalgebraError
            If `max_order` is no whole number, or the model is past a limit of size.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> {A, B} in ra.Model(ra.dft.And(A, B)).cut_sets()
        True
        """
        from relalgebra.engine.cutsets.minimal_sets import cut_sets

        found = cut_sets(self._structure_for("cut sets"), max_order)
        return with_labels(found, self)

    def path_sets(self, max_order: int | None = None) -> Minimal:
        """Return the minimal sets of events whose survival keeps the system working.

        Parameters
        ----------
        max_order : int, optional
            Leave out those of more events than this.

        Returns
        -------
        set of frozensets of events
            Lazy and shortest first: ``len`` and ``in`` list none of them.

        Raises
        ------
        RelalgebraError
            If `max_order` is no whole number, or the model is past a limit of size.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> len(ra.Model(ra.dft.And(A, B)).path_sets())
        2
        """
        from relalgebra.engine.cutsets.minimal_sets import path_sets

        found = path_sets(self._structure_for("path sets"), max_order)
        return with_labels(found, self)

    def cut_sequences(self, max_order: int | None = None) -> Minimal:
        """Return the minimal orders of failures that fail the system.

        Parameters
        ----------
        max_order : int, optional
            Leave out those of more events than this.

        Returns
        -------
        set of tuples of events
            Lazy and shortest first: ``len`` and ``in`` list none of them.

        Raises
        ------
        RelalgebraError
            If the tree has negation, or the model is past a limit of size.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> list(ra.Model(ra.dft.Pand(A, B)).cut_sequences())
        [(A, B)]
        """
        from relalgebra.engine.cutsets.sequences import cut_sequences

        laws = self._system.at_one_time.laws
        found = cut_sequences(self._structure_for("cut sequences"), laws, max_order)
        return with_labels(found, self)

    def uncertainty(
        self,
        measure: str | Callable[[Numeric], float] = "unreliability",
        t: float | None = None,
        parameters: Mapping[Key, rv_frozen | float] | None = None,
        *,
        samples: int = 10_000,
        seed: int | None = None,
    ) -> Uncertainty:
        """Sample the uncertain parameters, and compute a measure exactly for each sample.

        A parameter is drawn once for a sample, however many events share it. The deviates of an
        Open-PSA file count as such parameters. A probability or rate that is drawn out of range is
        taken at its limit, with a warning.

        Parameters
        ----------
        measure : str or function, default "unreliability"
            A measure of `numeric()` by name, or a function that takes a `Numeric` and returns a
            number. A name is much faster.
        t : float, optional
            The time, for a measure that has one.
        parameters : mapping, optional
            From a symbol or its name to a frozen SciPy distribution, or to a number.
        samples : int, default 10,000
        seed : int, optional
            One seed gives the same parameters for every measure and time.

        Returns
        -------
        Uncertainty
            With `.mean`, `.std`, `.quantile(p)`, `.histogram(bins)` and the `.values`.

        Raises
        ------
        RelalgebraError
            If nothing is uncertain, or a parameter has neither a distribution nor a value.

        Examples
        --------
        >>> import relalgebra as ra, scipy.stats, sympy
        >>> model = ra.Model(ra.dft.And(*ra.events("A B")), ra.Fixed(sympy.Symbol("q")))
        >>> result = model.uncertainty("unreliability", 1, {"q": scipy.stats.uniform(0, 1)}, seed=1)
        >>> round(result.mean, 1)
        0.3
        """
        from relalgebra.uncertainty import propagate, with_deviates

        laws, deviates = with_deviates(self._laws, self._details)
        model = self._replace(laws=laws) if deviates else self
        varied = map(symbols.name_of, parameters) if isinstance(parameters, Mapping) else ()
        model, defined = definitions.for_sampling(model, varied)
        return propagate(
            model._system, {**deviates, **defined}, measure, t, parameters or {}, samples, seed
        )

    @in_any_thread
    def simulate(
        self,
        t: float,
        samples: int = 100_000,
        seed: int | None = None,
        *,
        executor: Executor | None = None,
        measure: str = "unreliability",
    ) -> Estimate:
        """Estimate the unreliability at `t`, or another measure, by Monte Carlo simulation.

        Parameters
        ----------
        t : float
        samples : int, default 100,000
            The number of runs.
        seed : int, optional
            One seed gives one result, on any executor.
        executor : concurrent.futures.Executor, optional
            Runs the batches in parallel.
        measure : str, default "unreliability"
            Or "reliability", "unavailability", "availability", "mean_unavailability", "outages"
            (their expected number up to `t`), or "mttf" with ``t=math.inf``.

        Returns
        -------
        Estimate
            With the 95 % interval of Clopper and Pearson; for a mean, of the normal approximation.

        Raises
        ------
        RelalgebraError
            If an event has no law, or a parameter no value.

        Examples
        --------
        >>> import relalgebra as ra
        >>> A, B = ra.events("A B")
        >>> pair = ra.Model(ra.dft.And(A, B), ra.Exponential(1))
        >>> estimate = pair.simulate(1, seed=1)
        >>> estimate.low < 0.3996 < estimate.high
        True
        """
        from relalgebra.engine.simulation.estimates import simulate

        system = self._system
        return simulate(system, bound(system), measure, one_time(t), samples, seed, executor)


def _displayed(formula: sp.Expr) -> sp.Expr:
    if "IPython" in sys.modules:
        upward.notebooks.guard_display()
    return printable(formula)


def _checked(maintenance: tuple[Any, ...]) -> tuple[Maintenance, ...]:
    for item in (item for item in maintenance if not isinstance(item, Maintenance)):
        raise ModelError(f"maintenance takes ra.Crew and ra.ProofTest, not {item!r}")
    return maintenance


def _as_tuple(items: Any) -> tuple[Any, ...]:
    return tuple(items) if isinstance(items, Iterable) else (items,)


def _assembled(*fields: Any) -> Model:
    """A model from the arguments of `_set`. Old pickles name this function."""
    model = Model.__new__(Model)
    model._set(*fields)
    return model


def _unpickled(stored: dict[str, Any]) -> Model:
    model = Model.__new__(Model)
    model._set(**unpacked(stored))
    return model
