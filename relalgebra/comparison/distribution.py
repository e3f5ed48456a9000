"""Whether two models have the same distribution, by the cheapest method that can tell.

Each method is sound, and may give up. Structure proves; numbers refute; Markov chains do both, for
constant rates; formulas prove, and refute where they can be evaluated with many digits.
"""

from __future__ import annotations

from functools import cached_property

from relalgebra.algebra.prover.equivalence import ADVICE
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.subjects import Subject, is_repairable
from relalgebra.algebra.terms import walk
from relalgebra.comparison import chains, witnesses
from relalgebra.comparison.difference import as_model
from relalgebra.comparison.identities import error_of_identity
from relalgebra.comparison.same_parts import same_by_structure
from relalgebra.comparison.verdict import DistributionVerdict
from relalgebra.errors import LimitError, RelalgebraError
from relalgebra.model import Model

_FEW_EVENTS = 12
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
    exact = _ExactMethods(a, b, trials, budget)
    proofs, undecided = [], None
    for measure in measures:
        try:
            verdict = exact.verdict(measure)
        except LimitError as error:  # the other measure may still refute
            undecided = undecided or error
            continue
        if not verdict:
            return verdict
        proofs.append(verdict)
    if undecided:
        raise undecided
    return max(proofs, key=lambda proof: proof.error_bound)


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


class _ExactMethods:
    """Each gives a verdict on one measure, or raises with the reason why it cannot."""

    def __init__(self, a: Model, b: Model, trials: list[witnesses.Trial], budget: Budget) -> None:
        self.models, self.trials, self.check = (a, b), trials, budget.left

    def verdict(self, measure: str) -> DistributionVerdict:
        # A whole model's chain grows with all its events, and a formula only with a module's.
        methods = [self._by_formulas, self._by_chains]
        if all(_event_count(model) <= _FEW_EVENTS for model in self.models):
            methods.reverse()
        obstacles = {}
        for method in methods:
            self.check()
            try:
                return method(measure)
            except RelalgebraError as error:
                obstacles[method] = error
        self.check()
        raise LimitError(
            f"undecided: no value was found at which the {measure} of the two differs, and no "
            f"proof. By Markov chains: {obstacles[self._by_chains]}. By formulas: "
            f"{obstacles[self._by_formulas]}"
        )

    @cached_property
    def _chains(self) -> list[chains.Chain] | RelalgebraError:
        try:
            return [chains.chain_of(model) for model in self.models]
        except RelalgebraError as error:
            return error

    def _by_chains(self, measure: str) -> DistributionVerdict:
        if isinstance(self._chains, RelalgebraError):
            raise self._chains
        left, right = (
            chain.until_first_outage() if measure == "unreliability" and is_repairable(x) else chain
            for chain, x in zip(self._chains, self.models, strict=True)
        )
        if (error_bound := chains.error_of_equality(left, right, self.check)) is not None:
            return _proved("chains", error_bound)
        for trial in self.trials:
            if (verdict := chains.witness(left, right, trial, measure, self.check)) is not None:
                return verdict
        raise LimitError("they differ as polynomials, but at none of the values tried")

    def _by_formulas(self, measure: str) -> DistributionVerdict:
        formulas = []
        for model in self.models:
            self.check()
            formulas.append(getattr(model, measure)())
        if (error_bound := error_of_identity(*formulas)) is not None:
            return _proved("formulas", error_bound)
        for trial in self.trials:
            if (verdict := witnesses.by_formulas(trial, measure, self.check)) is not None:
                return verdict
        raise LimitError(f"they are not of one form; compare each model's {measure}() by hand")


def _event_count(model: Model) -> int:
    """How many events the model has, each copy counted; more than few if that is symbolic."""
    try:
        return sum(node.is_Symbol for node in walk(*written_out(model._structure).roots))
    except RelalgebraError:
        return _FEW_EVENTS + 1
