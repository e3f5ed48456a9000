"""A stiff chain followed through time by the binary digits of the time.

Idea: uniformization gives the transition matrix of a short span, and squaring that of twice the
span. The span is a power of two, so that the digits of a time are exact.

Invariant: rounding on the diagonal would double with each squaring. Without cycles the diagonal is
known exactly and is put in; with cycles each column is scaled back to a sum of 1.

Cost: a product of matrices for each digit; they are dense but for large chains without cycles.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.engine.limits import Unsolved
from relalgebra.engine.markov.uniformization import DENSE_UP_TO, Matrix, Uniformized, poisson

MAX_FILL = 30_000_000  # entries of a sparse matrix
_LONGEST = 1e290  # in spans


class Squarings:
    """Distributions are sets by states by columns, and durations sets by columns."""

    def __init__(self, chain: Uniformized) -> None:
        self.chain = chain
        self.span = np.ldexp(1.0, -np.frexp(chain.speed)[1])  # of each set
        self.is_sparse = chain.lumped.is_acyclic and chain.size > DENSE_UP_TO
        self.powers: list[Matrix] = []  # kept for one set only, which is asked again and again
        self.has_converged = False

    def from_one_start(self, initial: Array, durations: Array) -> Array:
        """`initial` is states by sets. There is one set, or one duration for each."""
        chain = self.chain
        spans = self._spans(durations)
        means = np.fmod(spans, 1) * (self.span * chain.speed)[:, None]
        if chain.sets > 1:
            return self._leapt(chain.after(initial, means[:, 0]).T[..., None], spans)
        history = np.hstack(list(chain.series(initial, 1.0)))
        return self._leapt((history @ poisson(history.shape[1], means[0]))[None], spans)

    def advanced(self, states: Array, duration: float) -> Array:
        """States by columns of one set, all of them so much later."""
        spans = self._spans(np.full((1, states.shape[1]), duration))
        mean = spans[0, 0] % 1 * self.span[0] * self.chain.speed[0]
        return self._leapt(self.chain.after(states, mean)[None], spans)[0]

    def _spans(self, durations: Array) -> Array:
        return np.minimum(durations / self.span[:, None], _LONGEST)

    def _leapt(self, states: Array, spans: Array) -> Array:
        """Go on by the whole part of so many spans."""
        left, powers = np.floor(spans), self._powers()
        with Progress("solving a stiff Markov chain") as progress:
            while left.any():
                progress.show(f"{np.log2(left.max()):.0f} squarings to go")
                power, is_limit = next(powers)
                is_due = left > 0 if is_limit else np.fmod(left, 2) == 1
                left = 0 * left if is_limit else np.floor(left / 2)
                if self.chain.sets > 1:
                    states = np.where(is_due[:, None], power @ states, states)
                elif is_due.any():
                    states[0][:, is_due[0]] = power @ states[0][:, is_due[0]]
        return states

    def _powers(self) -> Iterator[tuple[Matrix, bool]]:
        """The matrices of 1, 2, 4, ... spans, and whether all later ones are the same."""
        keeps = self.chain.sets == 1 and not self.is_sparse
        power = None
        for level in count():
            if level < len(self.powers):
                power = self.powers[level]
                yield power, self.has_converged and level + 1 == len(self.powers)
                continue
            last = power
            power = self._corrected(self._first() if last is None else _product(last, last), level)
            is_limit = last is not None and self._are_alike(last, power)
            if keeps:
                self.powers.append(power)
                self.has_converged = is_limit
            yield power, is_limit

    def _first(self) -> Matrix:
        chain = self.chain
        means = self.span * chain.speed
        if chain.sets > 1:
            identities = np.repeat(np.eye(chain.size)[..., None], chain.sets, axis=2)
            return np.ascontiguousarray(np.moveaxis(chain.after(identities, means), 2, 0))
        if not self.is_sparse:
            return chain.after(np.eye(chain.size), means[0])
        power, total = chain.forward, 0 * chain.forward
        for weight in poisson(chain.steps_for(1), means)[1:, 0]:  # the diagonal is put in later
            total = total + weight * power
            power = _product(power, chain.forward)
        return total

    def _corrected(self, power: Matrix, level: int) -> Matrix:
        chain = self.chain
        if not chain.lumped.is_acyclic:
            power /= power.sum(axis=-2, keepdims=True)
            power[power < 1e-305] = 0  # subnormal numbers are slow
            return power
        staying = np.exp(-chain.exits * np.ldexp(self.span, level)).T
        if self.is_sparse:
            power.setdiag(staying[0])
        else:
            diagonal = np.arange(chain.size)
            power[..., diagonal, diagonal] = staying if chain.sets > 1 else staying[0]
        return power

    def _are_alike(self, last: Matrix, power: Matrix) -> bool:
        if self.chain.lumped.is_acyclic:  # its times end where nothing is left to happen
            return False
        return bool((abs(power - last) <= 1e-14 * power).all())


def _product(left: Matrix, right: Matrix) -> Matrix:
    if not isinstance(left, np.ndarray):
        work = np.diff(right.indptr)[left.indices].sum(dtype=float)
        if left.nnz > MAX_FILL or work > 10 * MAX_FILL:
            raise Unsolved
    return left @ right
