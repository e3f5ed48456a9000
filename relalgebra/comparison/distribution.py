"""Whether two models have the same distribution, by the cheapest method that can tell.

Each method is sound, and may give up. Structure proves; numbers refute; Markov chains do both, for
constant rates; formulas prove, and refute where they can be evaluated with many digits.
"""

from __future__ import annotations

from relalgebra.algebra.prover.equivalence import ADVICE
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.subjects import Subject, is_repairable
from relalgebra.comparison import witnesses
from relalgebra.comparison.difference import as_model
from relalgebra.comparison.identities import error_of_identity
from relalgebra.comparison.same_parts import same_by_structure
from relalgebra.comparison.verdict import DistributionVerdict
from relalgebra.errors import LimitError, RelalgebraError
from relalgebra.model import Model

_SHARE_OF_STRUCTURE = 1 / 3  # of the time


def same_distribution(one: Subject, other: Subject, timeout: float) -> DistributionVerdict:
    """See `ra.equivalent`."""
    budget = Budget(timeout, ADVICE)
    a, b = _with_common_parameters(as_model(one), as_model(other))
    if same_by_structure(a, b, Budget(timeout * _SHARE_OF_STRUCTURE, ADVICE)):
        return _proved("structure")
    measures = ["unreliability"]
    if is_repairable(a) or is_repairable(b):
        measures.insert(0, "unavailability")
    trials = witnesses.trials(a, b)
    for trial in trials:
        for measure in measures:
            budget.left()
            if (verdict := witnesses.by_numbers(trial, measure)) is not None:
                return verdict
    proofs, obstacles = [], []
    for measure in measures:
        try:
            verdict = _by_formulas(a, b, measure, trials, budget)
        except RelalgebraError as error:
            budget.left()
            obstacles.append(f"for the {measure}, {error}")
            continue
        if not verdict:
            return verdict
        proofs.append(verdict)
    if obstacles:
        raise LimitError(
            f"undecided: no value was found at which the two differ, but {obstacles[0]}"
        )
    return _proved(proofs[0].method, sum(proof.error_bound for proof in proofs))


def _proved(method: str, error_bound: float = 0.0) -> DistributionVerdict:
    return DistributionVerdict(False, method=method, error_bound=error_bound)


def _with_common_parameters(a: Model, b: Model) -> tuple[Model, Model]:
    """A parameter is known by its name, whatever each model assumes of its symbol."""
    symbols = {symbol.name: symbol for symbol in (*b.parameters, *a.parameters)}
    pair = []
    for model in (a, b):
        other = {x: symbols[x.name] for x in model.parameters if x != symbols[x.name]}
        pair.append(model.subs(other) if other else model)
    return pair[0], pair[1]


def _by_formulas(
    a: Model, b: Model, measure: str, trials: list[witnesses.Trial], budget: Budget
) -> DistributionVerdict:
    formulas = []
    for model in (a, b):
        budget.left()
        formulas.append(getattr(model, measure)())
    if (error_bound := error_of_identity(*formulas)) is not None:
        return _proved("formulas", error_bound)
    for trial in trials:
        if (verdict := witnesses.by_formulas(trial, measure, budget.left)) is not None:
            return verdict
    raise LimitError(
        "their formulas are not of one form; compare those by hand, or give constant rates"
    )
