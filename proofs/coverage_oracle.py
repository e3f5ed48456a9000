"""Imperfect coverage from its definition, with nothing from the package.

Each failure of a member is uncovered with probability 1 - c, and the whole system is then down for
as long as that member is. Events are names, and `is_down(order)` is the top as a function of the
events that are down, the one that failed first in front.
"""

from itertools import product
from math import inf, prod

import numpy as np
from scipy.linalg import expm


def enumerated(is_down, probabilities, coverage):
    """The probability of a static top over independent events, each down with its probability.

    That is the unreliability under any laws, or the unavailability if each is repaired by itself.
    `coverage` has c for each member.
    """
    choices = []
    for name, q in probabilities.items():
        c = coverage.get(name, 1)
        choices.append([(None, False, 1 - q), (name, False, q * c), (name, True, q * (1 - c))])
    total = 0
    for outcome in product(*choices):
        names, uncovered, weights = zip(*outcome, strict=True)
        if any(uncovered) or is_down(tuple(name for name in names if name is not None)):
            total += prod(weights)
    return total


class Chain:
    """A state lists the events that are down, in order, each with whether it is uncovered.

    A failure rate may be a function of that order, as for a spare that waits.
    """

    def __init__(self, is_down, rates, coverage, repairs=None):
        self.rates, self.coverage, self.repairs = rates, coverage, repairs or {}
        index, self.states, moves = {(): 0}, [()], []
        for state in self.states:
            for target, rate in self._moves(state):
                if rate and target not in index:
                    index[target] = len(self.states)
                    self.states.append(target)
                if rate:
                    moves.append((index[state], index[target], rate))
        self.generator = np.zeros((len(index), len(index)))
        for source, target, rate in moves:
            self.generator[source, target] += rate
            self.generator[source, source] -= rate
        self.down = np.array(
            [any(bad for _, bad in s) or is_down(tuple(x for x, _ in s)) for s in self.states], bool
        )

    def _moves(self, state):
        order = tuple(name for name, _ in state)
        for name, rate in self.rates.items():
            if name in order:
                yield tuple(x for x in state if x[0] != name), self.repairs.get(name, 0)
                continue
            now, c = rate(order) if callable(rate) else rate, self.coverage.get(name, 1)
            yield (*state, (name, False)), now * c
            yield (*state, (name, True)), now * (1 - c)

    def _at(self, t):
        """For `inf`, every event needs a repair."""
        if t < inf:
            return expm(self.generator * t)[0]
        balance = np.vstack([self.generator.T[1:], np.ones(len(self.states))])
        return np.linalg.solve(balance, np.eye(len(self.states))[-1])

    def unavailability(self, t):
        return self._at(t)[self.down].sum()

    def failure_frequency(self, t):
        return (self._at(t) @ (self.generator * np.outer(~self.down, self.down))).sum()

    def unreliability(self, t):
        absorbing = self.generator * ~self.down[:, None]
        return expm(absorbing * t)[0, self.down].sum()

    def mttf(self):
        working = self.generator[np.ix_(~self.down, ~self.down)]
        return np.linalg.solve(-working, np.ones(len(working)))[0]
