"""Laws from outside: takes a formula or a distribution of SciPy or SymPy, and gives a `Law`.

`assignment` matches laws to a model's events.
"""

from typing import Any

from relalgebra._utils.types import Parameter
from relalgebra.algebra.groups import DrivenEvents
from relalgebra.errors import ModelError
from relalgebra.laws import Law, Repair, Unknown, repair_from


def Distribution(
    distribution: Any = None,
    *,
    cdf: Parameter | None = None,
    hazard: Parameter | None = None,
    dormancy: Parameter = 1,
    repair: Repair = None,
    mttr: Parameter | None = None,
) -> Law:
    """Return the law of a formula, of a SciPy or SymPy distribution, or of one left unknown.

    A model takes a distribution as it is; this is the way to give it a dormancy or a repair rate.
    Whatever is a built-in law becomes that law.

    Parameters
    ----------
    distribution : frozen `scipy.stats` distribution or `sympy.stats` variable, optional
        Continuous, with no probability below 0. Without it, `cdf` or `hazard`, formulas keep the
        event's own distribution function, and the law only says how it waits as a spare.
    cdf : expression, optional
        The probability of having failed by the age `ra.t`. It may hold symbols, `Piecewise`, `Min`
        and `Max`, and must not fall or jump.
    hazard : expression, optional
        The failure rate at the age `ra.t`, written in the same way. It may jump.
    dormancy : number or expression, default 1
        How fast it ages as a waiting spare: 0 is cold, and 1 is hot.
    repair : number, expression or law, optional
        The rate of repair, or the law of its time. Afterwards it is as good as new.
    mttr : number or expression, optional
        In the place of `repair`, the mean of an exponential time. With 0 it is restored at once.

    Returns
    -------
    Law

    Raises
    ------
    RelalgebraError
        If it is not the distribution of a lifetime.

    Examples
    --------
    >>> from scipy import stats
    >>> Distribution(stats.weibull_min(2, scale=100), dormancy=0.5)
    Weibull(2, 100, dormancy=1/2)
    >>> from relalgebra import t
    >>> Distribution(hazard=1 + 2 * t).survival(t)
    exp(-t**2 - t)
    """
    if sum(given is not None for given in (distribution, cdf, hazard)) > 1:
        raise ModelError("give Distribution only one of a distribution, cdf= and hazard=")
    if cdf is None and hazard is None:
        law = Unknown() if distribution is None else as_law(distribution)
    else:
        from relalgebra.distributions.from_formula import FromCdf, FromHazard, formula_law

        law = formula_law(FromCdf, cdf) if hazard is None else formula_law(FromHazard, hazard)
    repair = repair_from(repair, mttr)
    return law._replace(dormancy=dormancy, repair=law.repair if repair is None else repair)


def as_law(given: Any) -> Law:
    """The law for anything that a model takes as one."""
    if isinstance(given, DrivenEvents):
        raise ModelError("a chain whose down maps events to states goes into dependencies=[...]")
    if isinstance(given, Law):
        return given
    if hasattr(given, "pspace") and hasattr(given.pspace, "distribution"):
        from relalgebra.distributions.from_sympy import sympy_law

        return sympy_law(given)
    if hasattr(given, "freeze") and not given.shapes:
        given = given.freeze()  # as a histogram is mostly given
    if all(hasattr(given, name) for name in ("dist", "args", "pdf", "sf")):
        from relalgebra.distributions.from_scipy import scipy_law

        return scipy_law(given)
    raise ModelError(
        f"{given!r:.80} is not a lifetime law; use Exponential, Erlang, Weibull, LogNormal, "
        "Fixed, a continuous sympy.stats variable, a frozen continuous scipy.stats distribution, "
        "or for a formula Distribution(cdf=...) or Distribution(hazard=...)"
    )
