"""Every state that a model can reach, with no reduction of any kind, and the moves between them."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import product
from math import lcm, prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from proofs.net.gates import Logic, Moment
from proofs.net.system import CommonCause, Crew, LoadSharing, ProofTest


class TooLarge(Exception):
    pass


class State(NamedTuple):
    stages: tuple  # the state of each component's law
    found: frozenset  # the components whose repair a test has called for
    queues: tuple  # for each crew, its failed components, the longest down first
    clocks: tuple  # the phase of each test whose intervals are random
    moment: Moment


def exact(time):
    return Fraction(time).limit_denominator(10**6)


def independent(choices):
    """Each combination of one outcome from every distribution, with its probability."""
    for outcome in product(*(choice.items() for choice in choices)):
        if weight := prod(p for _, p in outcome):
            yield tuple(value for value, _ in outcome), weight


def with_item(items, index, value):
    return (*items[:index], value, *items[index + 1 :])


class Calendar:
    """The instants of the periodic tests. From `settled` on they repeat with `period`."""

    def __init__(self, tests):
        self.series = {
            test: (exact(test.interval if test.first is None else test.first), exact(test.interval))
            for test in tests
        }
        intervals = [interval for _, interval in self.series.values()]
        unit = lcm(*(interval.denominator for interval in intervals))
        self.period = Fraction(lcm(*(int(interval * unit) for interval in intervals)), unit)
        self.settled = max((first for first, _ in self.series.values()), default=0)

    def between(self, start, end):
        """The instants from `start` to just before `end`, each with its tests."""
        due = defaultdict(list)
        for test, (instant, interval) in self.series.items():
            while instant < end:
                if instant >= start:
                    due[instant].append(test)
                instant += interval
        return [(instant, tuple(due[instant])) for instant in sorted(due)]


class Chain:
    """`rates` between states, `jumps` for each set of tests that fall together, and `start`."""

    def __init__(self, system, limit=2000):
        self.system = system
        self.logic = Logic(system)
        self.after = cache(self.logic.after)
        self._add_components()
        tests = system.groups(ProofTest)
        self.tested = {test: self._with_causes(test.inputs, any) for test in tests}
        self.hidden = {part for parts in self.tested.values() for part in parts}
        self.random_tests = [test for test in tests if test.phases]
        self.calendar = Calendar([test for test in tests if not test.phases])
        self.crews = [(self._with_causes(c.inputs, all), c.size) for c in system.groups(Crew)]
        self._explore(limit)

    def _add_components(self):
        laws = {name: self.system.laws[name] for name in self.system.events()}
        self.causes = {}
        for group in self.system.groups(CommonCause):
            whole = laws[group.inputs[0]]
            for name in group.inputs:
                laws[name] = laws[name].scaled(group.share(1))
            for name, members in group.causes().items():
                laws[name] = whole.scaled(group.share(len(members)))
                self.causes[name] = members
        self.names = list(laws)
        self.laws = list(laws.values())
        self.node = self.logic.numbers(self.names)

    def _with_causes(self, events, quantifier):
        """These components, and the common causes that fail any, or only, such components."""
        return [
            part
            for part, name in enumerate(self.names)
            if quantifier(member in events for member in self.causes.get(name, [name]))
        ]

    def _explore(self, limit):
        calendar = self.calendar
        instants = calendar.between(0, calendar.settled + calendar.period)
        occasions = list(dict.fromkeys(tests for _, tests in instants))
        self.states = []
        index = {}

        def numbered(outcomes):
            weights = defaultdict(float)
            for state, weight in outcomes:
                if state not in index:
                    index[state] = len(self.states)
                    self.states.append(state)
                weights[index[state]] += weight
            return weights

        start = numbered(self._starts())
        rates = []
        jumps = {tests: [] for tests in occasions}
        for state in self.states:  # which grows meanwhile
            if len(self.states) > limit:
                raise TooLarge
            rates.append(numbered(move for move in self._moves(state) if move[0] != state))
            for tests in occasions:
                jumps[tests].append(numbered(self._test(state, tests)))
        self.start = self._matrix([start]).toarray()[0]
        self.rates = self._matrix(rates)
        self.jumps = {tests: self._matrix(rows) for tests, rows in jumps.items()}
        self.down = np.array([self.logic.top in state.moment.down for state in self.states])

    def _matrix(self, rows):
        entries = [(i, j, x) for i, row in enumerate(rows) for j, x in row.items() if x]
        i, j, weights = zip(*entries, strict=True) if entries else ((), (), ())
        return sparse.csr_array((weights, (i, j)), shape=(len(rows), len(self.states)), dtype=float)

    def has_failed(self, name):
        """For each state, whether this component is down by a failure of its own."""
        part = self.names.index(name)
        return np.array([self.laws[part].is_down(state.stages[part]) for state in self.states])

    def _starts(self):
        new = tuple(law.new for law in self.laws)
        queues = ((),) * len(self.crews)
        clocks = (0,) * len(self.random_tests)
        nothing_yet = State(new, frozenset(), queues, clocks, Moment())
        for stages, weight in independent(law.start() for law in self.laws):
            yield from self._become(nothing_yet, stages, weight)

    def _become(self, state, stages, weight):
        """The states in which the components have these stages, once the gates have followed."""
        failed = [part for part, law in enumerate(self.laws) if law.is_down(stages[part])]
        queues = []
        for (members, _), queue in zip(self.crews, state.queues, strict=True):
            staying = [part for part in queue if part in failed]
            joining = [part for part in members if part in failed and part not in queue]
            queues.append((*staying, *joining))
        nodes = frozenset(self.node[part] for part in failed)
        for moment, chance in self.after(state.moment, nodes).items():
            yield (
                state._replace(stages=stages, queues=tuple(queues), moment=moment),
                weight * chance,
            )

    def _moves(self, state):
        for part, law in enumerate(self.laws):
            stage = state.stages[part]
            if (wear := law.wear(stage)) and (pace := self._pace(state, part)):
                for target, rate in wear.items():
                    yield from self._become(
                        state, with_item(state.stages, part, target), rate * pace
                    )
            if self._is_in_repair(state, part):
                for target, rate in law.mend(stage).items():
                    found = state.found if law.is_down(target) else state.found - {part}
                    stages = with_item(state.stages, part, target)
                    yield from self._become(state._replace(found=found), stages, rate)
        for clock, test in enumerate(self.random_tests):
            phase = (state.clocks[clock] + 1) % test.phases
            ticked = state._replace(clocks=with_item(state.clocks, clock, phase))
            outcomes = self._test(ticked, [test]) if phase == 0 else [(ticked, 1)]
            for target, chance in outcomes:
                yield target, chance * test.phases / test.interval

    def _pace(self, state, part):
        """How many times as fast as usual the component ages."""
        node = self.node[part]
        if node in self.logic.restricted and not self._may_fail(state, node):
            return 0
        pace = self.laws[part].dormancy if self.logic.is_waiting(node, state.moment.awake) else 1
        for group in self.system.groups(LoadSharing):
            if self.names[part] in group.inputs:
                lost = len(state.moment.down.intersection(self.logic.numbers(group.inputs)))
                pace *= (1, *group.factors)[min(lost, len(group.factors))]
        return pace

    def _may_fail(self, state, node):
        parts = zip(self.node, self.laws, state.stages, strict=True)
        failed = frozenset(other for other, law, stage in parts if law.is_down(stage))
        return all(node in moment.down for moment in self.after(state.moment, failed | {node}))

    def _is_known(self, state, part):
        if part in self.hidden:
            return part in state.found
        return self.laws[part].is_down(state.stages[part])

    def _is_in_repair(self, state, part):
        for (members, size), queue in zip(self.crews, state.queues, strict=True):
            if part in members:
                known = [other for other in queue if self._is_known(state, other)]
                return part in known[:size]
        return self._is_known(state, part)

    def _test(self, state, tests):
        """What follows these tests. Tests of one component at one instant are one test."""
        findings = []
        for part, law in enumerate(self.laws):
            chances = [test.detection for test in tests if part in self.tested[test]]
            chance = max(chances, default=0) if law.is_down(state.stages[part]) else 0
            findings.append({True: chance, False: 1 - chance})
        for finds, weight in independent(findings):
            stages = list(state.stages)
            found = set(state.found)
            for part in np.flatnonzero(finds).tolist():
                if self.laws[part].repair is None:
                    stages[part] = self.laws[part].new
                else:
                    found.add(part)
            yield from self._become(state._replace(found=frozenset(found)), tuple(stages), weight)
