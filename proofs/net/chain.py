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

BEGINS, ENDS = "begins", "ends"


class TooLarge(Exception):
    pass


class State(NamedTuple):
    stages: tuple  # the state of each component's law
    found: frozenset  # the components whose repair a test has called for
    testing: frozenset  # the components that are being tested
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
        self.series = {}
        for test in tests:
            first = exact(test.interval if test.first is None else test.first)
            self.series[test, BEGINS] = first, exact(test.interval)
            self.series[test, ENDS] = first + exact(test.duration), exact(test.interval)
        intervals = [interval for _, interval in self.series.values()]
        unit = lcm(*(interval.denominator for interval in intervals))
        self.period = Fraction(lcm(*(int(interval * unit) for interval in intervals)), unit)
        self.settled = max((first for first, _ in self.series.values()), default=0)

    def between(self, start, end):
        """The instants from `start` to just before `end`, each with what begins and ends then."""
        due = defaultdict(list)
        for edge, (instant, interval) in self.series.items():
            while instant < end:
                if instant >= start:
                    due[instant].append(edge)
                instant += interval
        return [(instant, tuple(due[instant])) for instant in sorted(due)]


class Chain:
    """`rates` between states, `jumps` for each set of tests that fall together, and `start`."""

    def __init__(self, system, limit=2000):
        self.system = system = system.without_copies()
        self.logic = Logic(system)
        self.after = cache(self.logic.after)
        self._add_components()
        tests = system.groups(ProofTest)
        self.tests_of = [
            [test for test in tests if part in self._with_causes(test.inputs, any)]
            for part in range(len(self.laws))
        ]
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
        node = self.logic.number[name]
        # One that a restriction holds back has not failed yet.
        out = (self._out(state, state.stages) & state.moment.down for state in self.states)
        return np.array([node in nodes for nodes in out])

    def _out(self, state, stages):
        """The nodes of the components that have failed, or are out of service for a test."""
        out = {part for part, law in enumerate(self.laws) if law.is_down(stages[part])}
        for part in state.testing:
            if not all(test.available for test in self.tests_of[part]):
                out.add(part)
        return frozenset(self.node[part] for part in out)

    def _starts(self):
        new = tuple(law.new for law in self.laws)
        queues = ((),) * len(self.crews)
        clocks = (0,) * len(self.random_tests)
        nothing_yet = State(new, frozenset(), frozenset(), queues, clocks, Moment())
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
        for moment, chance in self.after(state.moment, self._out(state, stages)).items():
            yield (
                state._replace(stages=stages, queues=tuple(queues), moment=moment),
                weight * chance,
            )

    def _moves(self, state):
        for part, law in enumerate(self.laws):
            stage = state.stages[part]
            if (wear := self._wear(state, part)) and (pace := self._pace(state, part)):
                for target, rate in wear.items():
                    yield from self._become(
                        state, with_item(state.stages, part, target), rate * pace
                    )
            if self._is_in_repair(state, part):
                for target, rate in law.mend(stage).items():
                    found = state.found if law.is_down(target) else state.found - {part}
                    for restarted, odds in self._restored(part, target).items():
                        stages = with_item(state.stages, part, restarted)
                        yield from self._become(state._replace(found=found), stages, rate * odds)
        for clock, test in enumerate(self.random_tests):
            phase = (state.clocks[clock] + 1) % test.phases
            ticked = state._replace(clocks=with_item(state.clocks, clock, phase))
            edges = (test, BEGINS), (test, ENDS)
            outcomes = self._test(ticked, edges) if phase == 0 else [(ticked, 1)]
            for target, chance in outcomes:
                yield target, chance * test.phases / test.interval

    def _wear(self, state, part):
        wear = self.laws[part].wear(state.stages[part])
        for test in self.tests_of[part]:
            if part in state.testing and test.test_rate is not None:
                return dict.fromkeys(wear, test.test_rate)
        return wear

    def _pace(self, state, part):
        """How many times as fast as usual the component ages."""
        node = self.node[part]
        if node in self.logic.restricted and not self._may_fail(state, node):
            return 0
        if part in state.testing and any(test.test_rate for test in self.tests_of[part]):
            return 1  # the rate in a test is that of the test, whatever the dormancy or the load
        pace = self.laws[part].dormancy if self.logic.is_waiting(node, state.moment.awake) else 1
        for group in self.system.groups(LoadSharing):
            if self.names[part] in group.inputs:
                lost = len(state.moment.down.intersection(self.logic.numbers(group.inputs)))
                pace *= (1, *group.factors)[min(lost, len(group.factors))]
        return pace

    def _may_fail(self, state, node):
        failed = self._out(state, state.stages)
        return all(node in moment.down for moment in self.after(state.moment, failed | {node}))

    def _is_known(self, state, part):
        if self.tests_of[part]:
            return part in state.found
        is_held_back = self.node[part] not in state.moment.down
        return self.laws[part].is_down(state.stages[part]) and not is_held_back

    def _is_in_repair(self, state, part):
        for (members, size), queue in zip(self.crews, state.queues, strict=True):
            if part in members:
                known = [other for other in queue if self._is_known(state, other)]
                return part in known[:size]
        return self._is_known(state, part)

    def _restart_failure(self, part):
        return max((test.restart_failure for test in self.tests_of[part]), default=0)

    def _restored(self, part, stage):
        """Where a component is just after it has been put in this stage."""
        law = self.laws[part]
        if law.is_down(stage) or not (risk := self._restart_failure(part)):
            return {stage: 1}
        return {stage: 1 - risk, law.struck(stage): risk}

    def _test(self, state, edges):
        """What follows the beginnings and ends of tests that fall on one instant."""
        results = [self._test_one(state, part, edges) for part in range(len(self.laws))]
        for outcome, weight in independent(results):
            stages, found, testing = zip(*outcome, strict=True)
            found = frozenset(np.flatnonzero(found).tolist())
            testing = frozenset(np.flatnonzero(testing).tolist())
            yield from self._become(state._replace(found=found, testing=testing), stages, weight)

    def _test_one(self, state, part, edges):
        """The odds of each (stage, is found, is under test). Tests at one instant are one test."""
        law, stage = self.laws[part], state.stages[part]
        is_found, is_testing = part in state.found, part in state.testing
        mine = [(test, edge) for test, edge in edges if test in self.tests_of[part]]
        beginning = [test for test, edge in mine if edge == BEGINS]
        ending = [test for test, edge in mine if edge == ENDS]
        stages = [(stage, 1)]
        if law.is_down(stage) and self.node[part] not in state.moment.down:
            return {(stage, is_found, False): 1}  # held back, and so with nothing to be found
        if beginning and not is_found:
            is_testing = True
            risk = max(test.test_failure for test in beginning)
            stages = [(stage, 1 - risk), (law.struck(stage), risk)]
        outcomes = defaultdict(float)
        for stage, weight in stages:
            if not (ending and is_testing):
                outcomes[stage, is_found, is_testing] += weight
                continue
            shows = [
                t for t in ending if law.is_down(stage) or (t.threshold and stage >= t.threshold)
            ]
            chance = max((test.detection for test in shows), default=0)
            outcomes[stage, False, False] += weight * (1 - chance)
            if law.repair is not None:
                outcomes[stage, True, False] += weight * chance
                continue
            for renewed, odds in self._restored(part, law.new).items():
                outcomes[renewed, False, False] += weight * chance * odds
        return outcomes
