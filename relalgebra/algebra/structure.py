"""A top event with what acts on it from outside the tree: dependencies and restrictions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from relalgebra._utils.types import Parameter, TermLike
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.symbols import Event, Mode, t
from relalgebra.algebra.terms import SeveralDependencies, Term, as_term, replace_all
from relalgebra.errors import ModelError
from relalgebra.stored import storable


@storable
@dataclass(frozen=True, init=False)
class Pdep:
    """Probabilistic dependency: when the trigger fails, all the dependents may fail with it.

    It goes into a model's `dependencies`.

    Parameters
    ----------
    probability : number or expression
        That the dependents fail. They do so all together or not at all.
    trigger : event or gate
    *dependents : event or gate

    Raises
    ------
    RelalgebraError
        If the probability is not a constant in [0, 1], or there is no dependent.

    Examples
    --------
    >>> laws = {A: ra.Fixed(0), B: ra.Fixed(0.5)}
    >>> ra.Model(A, laws, dependencies=dft.Pdep(0.2, B, A)).unreliability()
    1/10
    """

    probability: sp.Expr
    inputs: tuple[sp.Expr, ...]

    def __init__(self, probability: Parameter, trigger: TermLike, *dependents: TermLike) -> None:
        value = exact(probability, "the probability of a Pdep")
        if value.atoms(Event, Mode, Term) or value.has(t):
            raise ModelError(
                f"the probability of a Pdep comes first and is constant, but {value} is a time; "
                "write Pdep(probability, trigger, dependent)"
            )
        if value.is_negative or (1 - value).is_negative:
            raise ModelError(f"the probability of a Pdep must lie in [0, 1], not {probability}")
        if not dependents:
            raise ModelError("Pdep takes a probability, a trigger and at least one dependent")
        object.__setattr__(self, "probability", value)
        object.__setattr__(self, "inputs", tuple(map(as_term, (trigger, *dependents))))

    def with_inputs(self, inputs: Sequence[TermLike]) -> Pdep:
        """Return the dependency with another trigger and other dependents.

        Parameters
        ----------
        inputs : list of terms

        Returns
        -------
        Pdep

        Examples
        --------
        >>> dft.Pdep(0.5, A, B).with_inputs([C, B]).inputs
        (C, B)
        """
        return Pdep(self.probability, *inputs)


@storable
@dataclass(frozen=True, init=False)
class Restriction:
    """Forbids some failures. A component does not age while its failure is forbidden."""

    inputs: tuple[sp.Expr, ...]

    def __init__(self, *inputs: TermLike) -> None:
        object.__setattr__(self, "inputs", tuple(map(as_term, inputs)))

    def with_inputs(self, inputs: Sequence[TermLike]) -> Restriction:
        """Return the same kind of restriction over other inputs.

        Parameters
        ----------
        inputs : list of terms

        Returns
        -------
        Seq or Mutex

        Examples
        --------
        >>> dft.Seq(A, B).with_inputs([C, B]).inputs
        (C, B)
        """
        return type(self)(*inputs)


class Seq(Restriction):
    """Sequence enforcer: the inputs can only fail from left to right.

    It goes into a model's `restrictions`. An event does not age while its failure is forbidden.

    Parameters
    ----------
    *inputs : event or gate

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> ra.Model(dft.And(A, B), ra.Exponential(1), restrictions=[dft.Seq(A, B)]).mttf()
    2
    """


class Mutex(Restriction):
    """Mutual exclusion: at most one of the inputs can fail.

    It goes into a model's `restrictions`. An event does not age while its failure is forbidden.

    Parameters
    ----------
    *inputs : event or gate

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> ra.Model(A, ra.Exponential(1), restrictions=[dft.Mutex(A, B)]).mttf()
    oo
    """


@storable
@dataclass(frozen=True)
class Structure:
    """Everything about a model but its laws.

    `dependencies` holds `Fdep` and `Pdep`, and `Spare` gates outside the tree that draw on
    the tree's spares.
    """

    top: sp.Expr
    dependencies: tuple[Term | Pdep, ...] = ()
    restrictions: tuple[Restriction, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "top", as_term(self.top))
        listed = (d if isinstance(d, SeveralDependencies) else [d] for d in self.dependencies)
        object.__setattr__(self, "dependencies", tuple(item for items in listed for item in items))
        for item in self.dependencies:
            if not isinstance(item, Pdep) and not (
                isinstance(item, Term) and item.kind in (Kind.FDEP, Kind.SPARE)
            ):
                raise ModelError(
                    "dependencies takes dft.Fdep, dft.Pdep, dft.Spare, dft.LoadSharing and "
                    f"ra.CommonCause, not {type(item).__name__}"
                    + "; list it under restrictions"
                    * isinstance(item, Restriction)
                )
        for other in self.restrictions:
            if not isinstance(other, Restriction):
                raise ModelError(
                    f"a restriction is a dft.Seq or dft.Mutex, not {type(other).__name__}"
                )

    @property
    def roots(self) -> list[sp.Expr]:
        """The top, then every term that the dependencies and restrictions mention."""
        roots = [self.top]
        for item in (*self.dependencies, *self.restrictions):
            rival = isinstance(item, Term) and item.kind is Kind.SPARE
            roots.extend([item] if rival else item.inputs)
        return roots

    @property
    def observed(self) -> list[sp.Expr]:
        """The roots whose failure has an effect: all but the dependents."""
        triggers = [item.inputs[0] for item in self.dependencies]
        return [self.top, *triggers, *(arg for item in self.restrictions for arg in item.inputs)]

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Structure:
        """The same structure with `change` applied to each of its roots."""

        def changed(item: Any) -> Any:
            if isinstance(item, Term) and item.kind is Kind.SPARE:
                return change(item)
            return item.with_inputs([change(arg) for arg in item.inputs])

        # A dependency whose inputs all became constants is a constant itself, and acts on nothing.
        dependencies = [changed(item) for item in self.dependencies]
        return Structure(
            change(self.top),
            tuple(item for item in dependencies if isinstance(item, Term | Pdep)),
            tuple(map(changed, self.restrictions)),
        )

    def replaced(self, rule: Mapping[sp.Expr, sp.Expr]) -> Structure:
        """Replace sub-terms, counts and the symbols in probabilities."""
        dependencies = tuple(
            Pdep(item.probability.xreplace(rule), *item.inputs) if isinstance(item, Pdep) else item
            for item in self.dependencies
        )
        structure = Structure(self.top, dependencies, self.restrictions)
        new = dict(zip(self.roots, replace_all(self.roots, rule), strict=True))
        return structure.mapped(new.__getitem__)


def structure_of(subject: object) -> Structure:
    """The structure of a term or of a model."""
    if isinstance(subject, Structure):
        return subject
    structure = getattr(subject, "_structure", None)
    return structure if isinstance(structure, Structure) else Structure(subject)
