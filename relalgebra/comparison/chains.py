"""Whether two Markov chains are down with the same probability at all times.

Put the chains side by side, with generator Q, and give the second's initial weights a minus sign.
With x for those weights and d for the down states, the difference at time t is x exp(Q t) d. It is
0 for all t just if x Q^k d = 0 for each k below the number of states, by the theorem of Cayley and
Hamilton. With denominators cleared, these moments are polynomials in the parameters.

States with the same future are merged first, across both chains. That alone settles most equal
pairs, in time linear in the moves for each round of splitting. The moments cost the states times
the moves: modulo a random prime, and then in full if that is short. See `identities`.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from math import floor, lcm, log10, prod
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.comparison.identities import ERROR_BOUND, SAFETY_BITS, random_prime
from relalgebra.comparison.verdict import DistributionVerdict
from relalgebra.comparison.witnesses import Trial, told_apart
from relalgebra.model import Model

_MAX_EXACT_WORK = 2_000_000  # terms, or words of an integer, in multiplying the moments out
_MEAN_JUMPS = 10  # by the time of a counterexample, at most

Check = Callable[[], object]  # raises when time is up


class Chain(NamedTuple):
    """States are numbered. Rates and weights are formulas, or else polynomials."""

    moves: list[dict[int, Any]]  # from each state, the rate to each other
    initial: dict[int, Any]
    down: list[bool]

    def until_first_outage(self) -> Chain:
        moves = [{} if down else own for own, down in zip(self.moves, self.down, strict=True)]
        return self._replace(moves=moves)

    def mapped(self, rates: Mapping[Any, Any], weights: Mapping[Any, Any]) -> Chain:
        moves = [{target: rates[rate] for target, rate in own.items()} for own in self.moves]
        return Chain(moves, {state: weights[x] for state, x in self.initial.items()}, self.down)

    @property
    def rates(self) -> set[Any]:
        return {rate for own in self.moves for rate in own.values()}


def chain_of(model: Model) -> Chain:
    markov = model.markov()
    number = {state: at for at, state in enumerate(markov.states)}
    moves: list[dict[int, Any]] = [{} for _ in number]
    for (source, target), rate in markov.rates.items():
        moves[number[source]][number[target]] = rate
    initial = {number[state]: weight for state, weight in markov.initial.items()}
    down = set(markov.down)
    return Chain(moves, initial, [state in down for state in number])


def error_of_equality(left: Chain, right: Chain, check: Check) -> float | None:
    """0 if the two are proved equal, `ERROR_BOUND` if at random values; None if they differ."""
    joint = _merged(_in_polynomials(_side_by_side(left, right)), check)
    if not joint.initial:
        return 0.0
    prime = random_prime(_weight_of_moments(joint).bit_length() + SAFETY_BITS)
    residues = _at_random_values(joint, prime)
    for weights in _powers(residues, check, prime):
        if weights[residues.down].sum() % prime:
            return None
    moves_per_state = 1 + sum(map(len, joint.moves)) // len(joint.moves)
    work = 0
    for weights in _powers(joint, check):
        if weights[joint.down].sum():
            return None
        work += moves_per_state * sum(map(_size, weights))
        if work > _MAX_EXACT_WORK:
            return ERROR_BOUND
    return 0.0


def _side_by_side(left: Chain, right: Chain) -> Chain:
    offset = len(left.moves)
    moves = [{target + offset: rate for target, rate in own.items()} for own in right.moves]
    initial = {state + offset: -weight for state, weight in right.initial.items()}
    return Chain(left.moves + moves, left.initial | initial, left.down + right.down)


def _in_polynomials(chain: Chain) -> Chain:
    """A common factor of all rates only rescales the time, and one of all weights the difference.

    Without parameters, the polynomials are Python's integers.
    """
    rates, weights = list(chain.rates), list(set(chain.initial.values()))
    values = [sp.S(value) for value in (*rates, *weights)]
    if all(value.is_Rational for value in values):
        common = lcm(*(value.q for value in values))
        whole = [value.p * (common // value.q) for value in values]
    else:
        _, ratios = sp.sfield(values, domain=sp.ZZ)
        common = reduce(lambda x, y: x.lcm(y), {ratio.denom for ratio in ratios})
        whole = [ratio.numer * common.exquo(ratio.denom) for ratio in ratios]
    return chain.mapped(
        dict(zip(rates, whole, strict=False)), dict(zip(weights, whole[len(rates) :], strict=True))
    )


def _rates_into(own: dict[int, Any], block_of: list[int], home: int) -> dict[int, Any]:
    """A state's total rate into each block but its own."""
    totals: dict[int, Any] = {}
    for target, rate in own.items():
        if (block := block_of[target]) != home:
            totals[block] = totals[block] + rate if block in totals else rate
    return totals


def _merged(chain: Chain, check: Check) -> Chain:
    """With one state for those that are down alike, and have the same rate into each such block."""
    block_of, count = list(map(int, chain.down)), 0
    while True:
        check()
        blocks: dict[object, int] = {}
        finer = []
        for own, home in zip(chain.moves, block_of, strict=True):
            future = home, frozenset(_rates_into(own, block_of, home).items())
            finer.append(blocks.setdefault(future, len(blocks)))
        block_of = finer
        if len(blocks) == count:
            break
        count = len(blocks)
    members = [0] * count
    for state, block in enumerate(block_of):
        members[block] = state
    initial = _rates_into(chain.initial, block_of, -1)
    return Chain(
        [_rates_into(chain.moves[state], block_of, block_of[state]) for state in members],
        {block: weight for block, weight in initial.items() if weight},
        [chain.down[state] for state in members],
    )


def _coefficients(polynomial: Any) -> list[int]:
    return [polynomial] if isinstance(polynomial, int) else list(map(int, polynomial.values()))


def _size(polynomial: Any) -> int:
    return sum(1 + number.bit_length() // 512 for number in _coefficients(polynomial))


def _weight_of_moments(chain: Chain) -> int:
    """A bound on the degree of each moment, and on the bits of its coefficients."""

    def weight(polynomial: Any) -> int:
        degree = 0 if isinstance(polynomial, int) else max(map(sum, polynomial), default=0)
        return degree + sum(map(abs, _coefficients(polynomial))).bit_length()

    states = len(chain.moves)
    heaviest = max(map(weight, [*chain.rates, *chain.initial.values()]))
    return (states + 1) * (heaviest + (2 * states).bit_length())


def _at_random_values(chain: Chain, prime: int) -> Chain:
    polynomials = {*chain.rates, *chain.initial.values()}
    generators = max(0 if isinstance(x, int) else x.ring.ngens for x in polynomials)
    point = [secrets.randbelow(prime) for _ in range(generators)]

    def value(polynomial: Any) -> int:
        terms = [((), polynomial)] if isinstance(polynomial, int) else polynomial.items()
        return sum(
            int(factor) * prod(pow(x, k, prime) for x, k in zip(point, powers, strict=False))
            for powers, factor in terms
        )

    values = {polynomial: value(polynomial) % prime for polynomial in polynomials}
    return chain.mapped(values, values)


def _objects(values: list[Any]) -> Array:
    array = np.empty(len(values), object)  # NumPy would look into a polynomial, which is a dict
    for at, value in enumerate(values):
        array[at] = value
    return array


def _stepper(moves: list[dict[int, Any]], diagonal: list[Any]) -> Callable[[Array], Array]:
    """The product of a row of weights with the matrix of these moves and this diagonal."""
    entries = [(state, state, value) for state, value in enumerate(diagonal)]
    entries += [(to, state, rate) for state, own in enumerate(moves) for to, rate in own.items()]
    entries.sort(key=lambda entry: entry[0])
    targets, sources = (np.array([entry[at] for entry in entries]) for at in (0, 1))
    values = _objects([entry[2] for entry in entries])
    firsts = targets.searchsorted(np.arange(len(moves)))
    return lambda weights: np.add.reduceat(weights[sources] * values, firsts)


def _powers(chain: Chain, check: Check, prime: int | None = None) -> Iterator[Array]:
    """x Q^k, for each k below the number of states."""
    step = _stepper(chain.moves, [-sum(own.values()) for own in chain.moves])
    weights = _objects([chain.initial.get(state, 0) for state in range(len(chain.moves))])
    for _ in chain.moves:
        check()
        yield weights
        weights = step(weights) if prime is None else step(weights) % prime


def witness(
    left: Chain, right: Chain, trial: Trial, measure: str, check: Check
) -> DistributionVerdict | None:
    """The two probabilities at the trial's values, at a time short enough to sum their series."""
    sides = []
    for chain in (left, right):
        formulas = {*chain.rates, *chain.initial.values()}
        numbers = {formula: sp.S(formula).xreplace(trial.values) for formula in formulas}
        sides.append(chain.mapped(numbers, numbers))
    floats = {rate: float(rate) for side in sides for rate in side.rates}
    exits = (sum(map(floats.__getitem__, own.values())) for side in sides for own in side.moves)
    time = sp.Integer(10) ** floor(log10(_MEAN_JUMPS / (1.001 * max(exits) or _MEAN_JUMPS)))
    values = told_apart(*(partial(_probability, side, time, check) for side in sides))
    return trial.verdict(measure, time, *values, "chains") if values else None


def _probability(chain: Chain, time: sp.Rational, check: Check, context: mpmath.MPContext) -> Any:
    """Of being down, by uniformization in fixed-point numbers of the context's precision."""
    bits = context.prec

    def fixed(number: sp.Expr) -> int:
        return int((number * 2**bits).evalf(context.dps + 5))

    jumps = {rate: fixed(rate * time / _MEAN_JUMPS) for rate in chain.rates}
    scaled = chain.mapped(jumps, {weight: fixed(weight) for weight in chain.initial.values()})
    step = _stepper(scaled.moves, [2**bits - sum(own.values()) for own in scaled.moves])
    weights = _objects([scaled.initial.get(state, 0) for state in range(len(scaled.moves))])
    total, poisson, count = context.zero, context.exp(-_MEAN_JUMPS), 0
    while poisson > context.eps:
        check()
        total += poisson * context.ldexp(int(weights[chain.down].sum()), -bits)
        count += 1
        poisson *= context.mpf(_MEAN_JUMPS) / count
        weights = step(weights) >> bits
    return total
