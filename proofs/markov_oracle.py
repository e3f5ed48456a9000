"""The product of state diagrams, written out state by state. It shares no code with the package.

A state has that of each part, and the events that are down, in the order in which they went down.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm, null_space


@dataclass
class Part:
    """`down` has the states of each event that it drives; `pace` slows its wear."""

    rates: dict
    down: dict
    initial: dict
    pace: object = lambda down: 1
    may_recover: object = lambda down: True
    instant: dict = field(default_factory=dict)  # states that are left at once, and for which


class Product:
    def __init__(self, parts, is_down):
        self.parts, self.is_down = parts, is_down
        starts = [((), 1.0)]
        for part in parts:
            starts = [((*own, s), p * q) for own, p in starts for s, q in part.initial.items()]
        self.states = [(own, self._down(own, ())) for own, _ in starts]
        moves = []
        for at, state in enumerate(self.states):
            for target, rate, has_outage in self._moves(*state):
                if target not in self.states:
                    self.states.append(target)
                moves.append((at, self.states.index(target), rate, has_outage))
        size = len(self.states)
        self.start = np.pad([p for _, p in starts], (0, size - len(starts)))
        self.failed = np.array([is_down(down) for _, down in self.states])
        self.rates, self.outages = np.zeros((size, size)), np.zeros((size, size))
        for old, new, rate, has_outage in moves:
            self.rates[old, new] += rate
            self.outages[old, new] += rate * (has_outage and not self.failed[old])
        self.generator = self.rates - np.diag(self.rates.sum(axis=1))

    def _down(self, own, before):
        pairs = zip(self.parts, own, strict=True)
        now = [name for part, s in pairs for name, states in part.down.items() if s in states]
        return (*(x for x in before if x in now), *(x for x in now if x not in before))

    def _moves(self, own, down):
        for at, part in enumerate(self.parts):
            is_up = not any(name in down for name in part.down)
            for (old, new), rate in part.rates.items():
                speed = part.pace(down) if is_up else part.may_recover(down)
                if old == own[at] and speed:
                    passing = self._down((*own[:at], new, *own[at + 1 :]), down)
                    after = (*own[:at], part.instant.get(new, new), *own[at + 1 :])
                    yield (after, self._down(after, passing)), rate * speed, self.is_down(passing)

    def _at(self, t):
        return self.start @ expm(self.generator * t)

    def _until_outage(self):
        up = ~self.failed
        return self.start[up], (self.generator - self.outages)[np.ix_(up, up)]

    def unavailability(self, t):
        return self._at(t) @ self.failed

    def failure_frequency(self, t):
        return self._at(t) @ self.outages.sum(axis=1)

    def unreliability(self, t):
        start, within = self._until_outage()
        return 1 - (start @ expm(within * t)).sum()

    def mttf(self):
        start, within = self._until_outage()
        return np.linalg.solve(-within.T, start).sum()

    def long_run(self):
        (shares,) = null_space(self.generator.T).T
        return shares @ self.failed / shares.sum()

    def given(self, name, is_failed, t):
        """The unavailability, given that an event is down, or up."""
        weights = self._at(t) * [(name in down) == is_failed for _, down in self.states]
        return weights @ self.failed / weights.sum()
