"""`ra.equivalent`."""

from __future__ import annotations

from relalgebra._utils.flags import flag
from relalgebra.algebra.prover import equivalence as by_structure
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT
from relalgebra.algebra.prover.verdict import Verdict
from relalgebra.algebra.subjects import Subject
from relalgebra.errors import ModelError


def equivalent(
    a: Subject,
    b: Subject,
    distinct: bool = False,
    *,
    by: str = "structure",
    timeout: float = DEFAULT_TIMEOUT,
) -> Verdict:
    """Prove that `a` and `b` are the same system, or refute it.

    By structure, the two must fail at the same time whenever their events do. The proof is z3's,
    and holds for all failure times. A counterexample is small, has been confirmed by `evaluate`,
    and is one that the laws, spares and restrictions of both sides allow, if there is any.

    By distribution, the two must have the same reliability at all times, for all values of their
    parameters, and with repair the same unavailability too. Constant rates are decided in exact
    arithmetic. Other laws, or none, are proved from structure or formulas, or refuted by a value.

    Parameters
    ----------
    a, b : term of either algebra, or Model
        By structure, events are matched by name. By distribution only parameters are, and events
        without a law.
    distinct : bool, default False
        Assume that different events never fail at the same finite time. By distribution, the laws
        say whether they do.
    by : "structure" or "distribution", default "structure"
    timeout : float, default 60
        In seconds. A formula, a chain or a number that is being computed is not interrupted.

    Returns
    -------
    Verdict
        True if proved. Otherwise it has a `counterexample`, and the values `left` and `right`. By
        distribution it also has the `measure` and `time` of those, and an `error_bound`, which is 0
        unless the proof was randomised.

    Raises
    ------
    RelalgebraError
        If the question is undecided; by structure also if the two agree for all times, but their
        restrictions keep different events from ageing.

    Warns
    -----
    RelalgebraWarning
        If two models are equivalent by structure but may differ in a measure: through their laws,
        common causes, shared loads or maintenance, or because the proof fails under repair.

    Examples
    --------
    >>> ra.equivalent(dft.Pand(A, B), drbd.InclusiveAfter(B, A))
    equivalent
    >>> ra.equivalent(dft.And(A, B), dft.Pand(A, B))
    B fails, then A: left fails, right never does
    >>> cold = ra.Model(dft.Spare(A, B), ra.Exponential(2, dormancy=0))
    >>> ra.equivalent(cold, ra.Model(C, ra.Erlang(2, 2)), by="distribution")
    equivalent in distribution
    """
    if not isinstance(by, str) or by not in ("structure", "distribution"):
        raise ModelError(f'by must be "structure" or "distribution", not {by!r}')
    if by == "structure":
        return by_structure.equivalent(a, b, distinct, timeout=timeout)
    if flag(distinct, "distinct"):
        raise ModelError(
            "by distribution, the laws say whether events can fail together; leave out distinct"
        )
    from relalgebra.comparison.distribution import same_distribution

    return same_distribution(a, b, timeout)
