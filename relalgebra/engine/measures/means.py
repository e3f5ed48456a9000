"""The mean and the variance of a lifetime, and the mean life left, as formulas.

Idea: over stages that start anew, means add up and so do variances. That covers cold standby of
any laws, like exponential events in a vote, and each step of a Markov chain. Any other reliability
that is a sum of exponentials is integrated term by term, into reciprocals of sums of rates.

Invariant: order 1 is the mean and order 2 the variance, since both add over stages.

Cost: linear in a chain's transitions; else that of multiplying out the reliability.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Floats
from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import t
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.modular.parts import Gate, GeneralModule, Generic, Leaf, Part, Replicas
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.statespace.automaton import TooManyStates, explore
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.engine.symbolic.closed_forms import ClosedForms
from relalgebra.engine.symbolic.counts.birth_death import BirthDeath
from relalgebra.engine.symbolic.counts.stand_ins import LikeUnits
from relalgebra.engine.symbolic.exponentials import area, expanded, primitive, written
from relalgebra.engine.symbolic.expressions import FiniteSum, as_term, linear_terms, unevaluated
from relalgebra.engine.symbolic.laplace import ExactChain, Terms
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.sizes import size
from relalgebra.engine.symbolic.slopes import like_members
from relalgebra.engine.symbolic.static import choose
from relalgebra.engine.symbolic.termwise import TooLong
from relalgebra.engine.symbolic.time_scales import WeibullTwin
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Erlang

_SUMMED_UP_TO = 20_000  # terms of a harmonic number
_FEW_STATES = 200
_LISTED_STAGES = 3
_TERM_BY_TERM_FROM = 300  # operations
_ONE_FRACTION_FROM = 1_000
_SMALL_CHAIN = 40  # transitions


class Means:
    def __init__(self, forms: ClosedForms) -> None:
        self.forms = forms
        # What is multiplied out anyway need not be shortened first.
        self._unshortened = ClosedForms(forms.solver, False, forms.taken)
        self._unshortened.small = False

    def mttf(self, part: Part) -> sp.Expr:
        return self._cumulant(part, 1)

    def variance(self, part: Part) -> sp.Expr:
        return self._cumulant(part, 2)

    def residual_life(self, part: Part) -> sp.Expr:
        if part.memoryless:
            return self.mttf(part)
        working = self._reliability(part)
        if working == 0:
            raise ModelError("the system has failed from the start, so it has no life left")
        if self._may_survive(part):
            return sp.oo
        if (weibull := WeibullTwin.of(part)) and (terms := self._terms(weibull.part)):
            tail = sp.Add(*(_weibull_tail(weibull, a, c) for (a, _), c in terms.items()))
        elif (terms := self._terms(part)) is not None:
            tail = written({key: -c for key, c in primitive(terms).items()}, t)
        else:
            age = self.forms.variable(0)
            tail = unevaluated(self.forms.probabilities(part, age, 1)[1], age, t, sp.oo)
        return shortened(shortened(tail) / working)

    def _cumulant(self, part: Part, order: int) -> sp.Expr:
        ways = list(self._by_stages(part, order))
        if not ways and self._may_survive(part):
            return sp.oo
        best = min(map(shortened, ways), key=size) if ways else self._by_integration(part, order)
        if size(best) > _TERM_BY_TERM_FROM and (solved := self.forms.termwise(part)):
            with suppress(TooLong):
                moments = [solved.moment(part, n + 1) for n in range(order)]
                return min(best, _from_moments(moments), key=size)
        return best

    def _by_stages(self, part: Part, order: int) -> Iterator[sp.Expr]:
        if part.memoryless:
            yield shortened(part.rate) ** -order if part.rate != 0 else sp.oo
        elif isinstance(part, Leaf):
            moments = [part.law._moment(n + 1) for n in range(order)]
            if None not in moments:
                yield _from_moments(moments)
        elif (counts := like_members(part)) and part.inputs[0].memoryless:
            yield _stages_of_vote(*counts, order) / part.inputs[0].rate ** order
        elif order == 1 and (mean := self._stages_in_series(part)) is not None:
            yield mean
        elif found := self._chain_in_series(part):
            yield from self._of_chain(part, *found, order)
        elif isinstance(part, GeneralModule) and part.waits:
            process = self._as_one_process(part)
            if process and (stages := self._cold_stages(process)):
                yield self._of_stages(stages, order)

    def _stages_in_series(self, part: Part) -> sp.Expr | None:
        """Any number of stages with the transform f, in series with a rate a: (1 - f(a))/a."""
        own, extra = _less_constant_rates(part)
        law = own.law if isinstance(own, Leaf) else None
        counts = like_members(own)
        taken = frozenset(self.forms.taken)
        if isinstance(law, LikeUnits):
            units = law.units
        elif isinstance(law, Erlang) and not law.phases.is_Integer:
            spares = law.phases - 1
            units = BirthDeath(law.phases, law.phases, law.rate, spares, sp.S.Zero, taken=taken)
        elif counts and not counts[0].is_Integer and own.inputs[0].memoryless:
            units = BirthDeath(counts[1], counts[0], own.inputs[0].rate, taken=taken)
        else:
            return None
        return None if extra == 0 else (1 - units.transform(extra)) / extra

    # Markov chains

    def _chain_in_series(self, part: Part) -> tuple[Chain, sp.Expr] | None:
        """The one chain of the part, and the constant rate that is in series with it."""
        part, extra = _less_constant_rates(part)
        chain = self.forms.solver.solution(part) if isinstance(part, GeneralModule) else None
        return (chain, extra) if isinstance(chain, Chain) else None

    def _of_chain(self, part: Part, chain: Chain, extra: sp.Expr, order: int) -> Iterator[sp.Expr]:
        exact, initial = self.forms.chain(chain)
        if extra == 0 and exact.may_survive(initial):
            yield sp.oo
            return
        plain = exact.numeric and (extra / exact.kinds[0]).is_Rational
        small = exact.size <= _SMALL_CHAIN
        if not plain:
            rates = _Rates(exact, lambda rate: exact.rate(rate), extra)
            nested = _mixed(initial, _per_state(exact, rates, order), order)
            yield nested
            is_long = order == 1 and extra == 0 and size(nested) > _ONE_FRACTION_FROM
            if is_long and (fraction := exact.mean_as_fraction(initial)) is not None:
                yield fraction
        if plain or (small and exact.field and extra == 0):
            rates = _Rates(exact, exact.number, sp.QQ.from_sympy(extra / exact.kinds[0]))
            values = _per_state(exact, rates, order)
            own = {
                s: [exact.expression(x, -n) for n, x in enumerate(values[s], 1)] for s in initial
            }
            yield _mixed(initial, own, order)
        if small and not plain:
            with suppress(LimitError):
                yield self._by_integration(part, order)

    # Cold standby of any laws

    def _as_one_process(self, module: GeneralModule) -> GeneralProcess | None:
        solution = self.forms.solver.solution(module)
        if isinstance(solution, Diagram) and module.event_count == inf and not module.negated:
            with suppress(TooManyStates):  # a switch is static logic over the spares
                return GeneralProcess(
                    module.circuit, module.inputs, partial(explore, budget=_FEW_STATES)
                )
        return solution if isinstance(solution, GeneralProcess) else None

    def _cold_stages(self, process: GeneralProcess) -> list[tuple[sp.Expr, list[Part]]] | None:
        """For each way to start, its probability and the events that then run one after another."""
        zero = sp.S.Zero
        at_zero = [self.forms.probabilities(x, zero) if x.atom else (0, 1) for x in process.inputs]
        found = []
        for state, failed, ways in process.starts:
            spared = process.dropped_at_start(state, failed) | process.live[state]
            weight = sp.Mul(
                ways,
                *(at_zero[kind][0] ** count for kind, count in enumerate(failed)),
                *(at_zero[kind][1] ** count for kind, count in spared.items()),
            )
            stages = []
            while process.outcome[state] == 0:
                if len(process.transitions[state]) != 1:
                    return None
                step = process.transitions[state][0]
                part = process.inputs[step.kind]
                # Alone to age, it has been new until now, and ages at one rate to the end.
                acceleration = part.accelerations[process.status[state][step.kind]]
                if (
                    step.ways != 1
                    or acceleration != 1
                    or part.atom
                    or not _has_own_law(process, step.kind)
                ):
                    return None
                stages.append(part)
                state = step.target
            found.append((weight, stages))
        return found

    def _of_stages(self, starts: list[tuple[sp.Expr, list[Part]]], order: int) -> sp.Expr:
        parts = dict.fromkeys(part for _, stages in starts for part in stages)
        own = {part: [as_term(self._cumulant(part, n + 1)) for n in range(order)] for part in parts}
        if any(sp.oo in values for values in own.values()):
            return sp.oo
        totals = [[sp.Add(*(own[p][n] for p in run)) for n in range(order)] for _, run in starts]
        return _mixed({at: start[0] for at, start in enumerate(starts)}, totals, order)

    # Integrals of the reliability

    def _reliability(self, part: Part) -> sp.Expr:
        return self.forms.probabilities(part, t)[1]

    def _terms(self, part: Part) -> Terms | None:
        """The reliability of a part that is certain to fail, whose constant terms add up to 0."""
        terms = expanded(self._unshortened.probabilities(part, t)[1], t)
        return terms if terms is None else {key: c for key, c in terms.items() if key[0] != 0}

    def _by_integration(self, part: Part, order: int) -> sp.Expr:
        orders = range(1, order + 1)
        weibull = WeibullTwin.of(part)
        if (terms := self._terms(weibull.part if weibull else part)) is not None:
            moments = [
                _weibull_area(weibull, terms, n) if weibull else area(terms, n) for n in orders
            ]
        elif weibull and (counts := like_members(part)) and weibull.part.inputs[0].memoryless:
            moments = [self._weibull_vote(weibull, *counts, n) for n in orders]
        else:
            working = self._reliability(part)
            mean, half = (unevaluated(t**n * working, t, sp.S.Zero, sp.oo) for n in (0, 1))
            return mean if order == 1 else 2 * as_term(half) - as_term(mean) ** 2
        return shortened(_from_moments([shortened(moment) for moment in moments]))

    def _weibull_vote(self, weibull: WeibullTwin, k: sp.Expr, n: sp.Expr, order: int) -> sp.Expr:
        """From the reliability as a polynomial in that of one member."""
        j, needed = self.forms.sum_index(), n - k + 1
        weight = (-1) ** (j - needed) * choose(j - 1, needed - 1) * sp.binomial(n, j)
        one = _weibull_area(weibull, {(weibull.part.inputs[0].rate, 0): sp.S.One}, order)
        return one * FiniteSum(weight / j ** (order / weibull.shape), (j, needed, n))

    def _may_survive(self, root: Part) -> bool:
        """Whether it is known never to fail with some probability, special parameters aside."""
        parts = depth_first([root], lambda part: part.inputs)
        laws = [part.law for part in parts if isinstance(part, Leaf)]
        if any(isinstance(part, Generic) for part in parts):
            return False
        if not any(part.timeless or isinstance(part, GeneralModule) for part in parts) and all(
            law._moment(1) not in (None, sp.oo) for law in laws
        ):
            return False
        bind = _Typical([part.n for part in parts if isinstance(part, Replicas)], parts)
        if any(law.free_symbols and law._kinks(bind) for law in laws):
            return False  # with an unknown support, an order of failures may be certain
        with np.errstate(all="ignore"):
            return Evaluator(self.forms.solver, bind).may_survive(root)


class _Typical(Binding):
    """For questions whose answer is the same for all but special values of the parameters."""

    def __init__(self, sizes: Sequence[sp.Expr], parts: Sequence[Part]) -> None:
        super().__init__({})
        needed = [part.k for part in parts if isinstance(part, Replicas)]
        many = 1.0 + max((int(count) for count in [*sizes, *needed] if count.is_Integer), default=1)
        self.counts = dict.fromkeys(needed, 1.0) | dict.fromkeys(sizes, many)

    def _computed(self, expr: sp.Expr) -> Floats:
        # Only at one half do a probability q and the expression 1 - q add up to 1.
        return super()._computed(expr) if expr.is_number else self.counts.get(expr, 0.5)


class _Rates:
    """A chain's rates as `convert` gives them, with `extra` as a further way to fail."""

    def __init__(self, exact: ExactChain, convert: Any, extra: Any) -> None:
        self.exact, self.convert, self.extra = exact, convert, extra

    def exit(self, state: int) -> Any:
        own = self.exact.exits[state]
        if isinstance(self.extra, sp.Expr):
            return self.exact.rate(own, self.extra)
        return self.convert(own) + self.extra


def _less_constant_rates(part: Part) -> tuple[Part, sp.Expr]:
    """A series as its one member without a constant rate, and the others' rate; or itself and 0."""
    if isinstance(part, Gate) and part.k == 1:
        members = list(zip(part.inputs, part.counts, strict=True))
        others = [(own, n) for own, n in members if not own.memoryless]
        if [n for _, n in others] == [1]:
            return others[0][0], sp.Add(*(n * own.rate for own, n in members if own.memoryless))
    return part, sp.S.Zero


def _per_state(exact: ExactChain, rates: _Rates, order: int) -> list[list[Any]]:
    """The mean time to failure from each state, and for order 2 its variance."""
    values: list[list[Any]] = []
    for state, targets in enumerate(exact.transitions):
        if exact.lumped.outcome[state] or not (targets or rates.extra):
            values.append([0] * order)
            continue
        total = rates.exit(state)
        shares = {target: rates.convert(rate) / total for target, rate in targets.items()}
        values.append([total**-n + _mixed(shares, values, n) for n in range(1, order + 1)])
    return values


def _mixed(shares: dict[int, Any], values: Any, order: int) -> Any:
    """The mean or variance of a lifetime that is one of `values` by its share, and else 0."""
    mean = sum(share * values[at][0] for at, share in shares.items())
    if order == 1:
        return mean
    squares = sum(share * values[at][0] ** 2 for at, share in shares.items())
    return sum(share * values[at][1] for at, share in shares.items()) + squares - mean**2


def _from_moments(moments: Sequence[Any]) -> sp.Expr:
    if len(moments) == 1 or moments[1] is sp.oo:
        return moments[-1]
    return moments[1] - moments[0] ** 2


def _has_own_law(process: GeneralProcess, kind: int) -> bool:
    part = process.inputs[kind]
    return not (isinstance(part, Generic) and process.guards[kind] and part.dormancy is None)


def _stages_of_vote(k: sp.Expr, n: sp.Expr, order: int) -> sp.Expr:
    """With j of n like events left, the next failure takes 1/j of one's mean life."""
    if k.is_Integer and k <= _LISTED_STAGES:
        return sp.Add(*((n - j) ** -order for j in range(k)))
    first, last = (
        sp.harmonic(x, *[order] * (order > 1), evaluate=not x.is_Integer or x <= _SUMMED_UP_TO)
        for x in (n - k, n)
    )
    return last - first


def _weibull_scale(weibull: WeibullTwin, rate: sp.Expr) -> sp.Expr:
    """The scale of the Weibull law that has this rate in the twin."""
    for slot, scale in weibull.scales.items():
        count = sp.Add(*(n * kind * slot for kind, n in linear_terms(rate).items()))
        if not count.has(sp.Dummy) and (slot.is_Symbol or len(weibull.scales) == 1):
            return scale * count ** (-1 / weibull.shape)
    return weibull.constant(rate) ** (-1 / weibull.shape)


def _weibull_area(weibull: WeibullTwin, terms: Terms, order: int) -> sp.Expr:
    scales = (
        weibull.constant(c) * _weibull_scale(weibull, a) ** order for (a, _), c in terms.items()
    )
    return sp.gamma(1 + order / weibull.shape) * sp.Add(*scales)


def _weibull_tail(weibull: WeibullTwin, rate: sp.Expr, coefficient: sp.Expr) -> sp.Expr:
    exposure = sp.Add(*(n * kind for kind, n in weibull.exposures(rate, t).items()))
    rest = sp.uppergamma(1 / weibull.shape, exposure) / weibull.shape
    return weibull.constant(coefficient) * _weibull_scale(weibull, rate) * rest
