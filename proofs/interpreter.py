"""What a model means, played through instant by instant on its terms.

This follows docs/semantics.md and shares no code with the package: it reads only a term's class
and inputs. So a fault in the lowering, on which everything else is built, shows as a difference.
"""

import copy
import re
from functools import cache
from itertools import combinations, pairwise
from math import inf

import sympy as sp

import relalgebra as ra
from relalgebra import dft, drbd


def when(condition, time):
    return time if condition else inf


def ordered(times, strictly=False):
    return all(x < y if strictly else x <= y for x, y in pairwise(times))


VALUE = {
    dft.And: lambda *x: max(x),
    dft.Or: lambda *x: min(x),
    dft.Fdep: min,
    dft.Vote: lambda k, *x: sorted(x)[k - 1],
    dft.Pand: lambda *x: when(ordered(x), x[-1]),
    dft.ExclusivePand: lambda *x: when(ordered(x, True), x[-1]),
    dft.Por: lambda x, *others: when(all(x <= y for y in others), x),
    dft.ExclusivePor: lambda x, *others: when(all(x < y for y in others), x),
    dft.Before: lambda x, y: when(x < y, x),
    dft.InclusiveBefore: lambda x, y: when(x <= y, x),
    dft.Simultaneous: lambda *x: when(len(set(x)) == 1, x[0]),
    dft.Wsp: lambda y, xa, xd: min(when(y <= xa, xa), when(xd <= y, y)),
    drbd.And: lambda *x: min(x),
    drbd.Or: lambda *x: max(x),
    drbd.KofN: lambda k, *x: sorted(x, reverse=True)[k - 1],
    drbd.After: lambda x, y: when(x > y, x),
    drbd.InclusiveAfter: lambda x, y: when(x >= y, x),
    drbd.Simultaneous: lambda *x: when(len(set(x)) == 1, x[0]),
    drbd.Wsp: lambda y, xa, xd: min(when(y < xa, xa), when(xd < y, y)),
}
SPARE = (dft.Spare, drbd.Spare)


def inputs(term):
    return getattr(term, "inputs", ())


@cache
def below(*terms, into=inputs):
    """The terms and all their parts, inputs first."""
    parts = (part for term in terms for part in (*below(*into(term), into=into), term))
    return tuple(dict.fromkeys(parts))


def written_out(term, suffix=""):
    """The list of terms that an input stands for: copy i of X is X_i."""
    if type(term).__name__ == "Copies":
        numbers = range(1, term.count + 1)
        return [part for i in numbers for part in written_out(term.body, f"{suffix}_{i}")]
    if not inputs(term):
        return [ra.events(f"{term}{suffix}") if term.is_Symbol else term]
    return [term.with_inputs([part for arg in term.inputs for part in written_out(arg, suffix)])]


def waiting_with(term):
    """The inputs that wait while a term does: not a trigger, and not a gate's own spares."""
    if isinstance(term, SPARE):
        return term.inputs[:1]
    return term.inputs[1:] if isinstance(term, dft.Fdep) else inputs(term)


@cache
def names(term):
    """The names of a term's events, in an order in which X2 comes before X10."""
    found = (part.name for part in below(term) if part.is_Symbol)
    return sorted(re.sub(r"\d+", lambda digits: digits[0].zfill(9), name) for name in found)


@cache
def nesting(term):
    return max(map(nesting, inputs(term)), default=0) + isinstance(term, SPARE)


class System:
    """The state of a system: `failed` has the time of each term that has failed."""

    def __init__(self, top, dependencies=(), restrictions=(), acting=lambda number: True):
        self.top, self.restrictions = top, restrictions
        rivals = [item for item in dependencies if isinstance(item, SPARE)]
        mentioned = (arg for item in (*dependencies, *restrictions) for arg in item.inputs)
        parts = below(top, *rivals, *mentioned)
        self.events = [term for term in parts if term.is_Symbol]
        pdeps = [item for item in dependencies if isinstance(item, dft.Pdep)]
        links = [item for item in dependencies if isinstance(item, dft.Fdep)]
        links += [item for number, item in enumerate(pdeps, 1) if acting(number)]
        self.links = [(item.inputs[0], term) for item in links for term in item.inputs[1:]]
        # Of two gates that ask for a spare at once, the inner gets it, or else the first by name.
        self.gates = [term for term in parts if isinstance(term, SPARE)]
        turn = {gate: (0, *map(names, gate.inputs)) for gate in self.gates}
        self.parts = sorted(parts, key=lambda term: (nesting(term), turn.get(term, (1,))))
        self.holders = {term: set() for term in parts}
        for gate in self.gates:
            for spare in set(gate.inputs) - {gate.inputs[0]}:
                for term in below(spare, into=waiting_with):
                    self.holders[term].add(spare)
        running = [gate.inputs[0] for gate in self.gates if not self.holders[gate]]
        self.holders |= {term: set() for term in below(*running, into=waiting_with)}
        self.failed, self.woken = {}, set()
        self.taken = {gate: [gate.inputs[0]] for gate in self.gates}
        self.can_be_barred = cache(copy.copy(self)._can_be_barred)

    def _can_be_barred(self, term):
        """Whether the failure of others can take away a term's leave to fail, and not only give it.

        At one instant such terms come last, and take turns by name.
        """
        others = [event for event in self.events if event != term]
        subsets = (set(x) for size in range(len(others) + 1) for x in combinations(others, size))
        allowed = []
        for failed in subsets:
            if self.allows(0, term, failed):
                allowed.append(failed)
            elif any(fewer < failed for fewer in allowed):
                return True
        return False

    def is_awake(self, term):
        return not self.holders[term] or not self.woken.isdisjoint(self.holders[term])

    def _outcome(self, now, causes):
        """What has failed and who has taken which spares, if the `causes` fail now."""
        failed = dict(self.failed)
        taken = {gate: list(used) for gate, used in self.taken.items()}
        for term in self.parts:
            time = inf
            if isinstance(term, SPARE):
                while (last := taken[term][-1]) is not None and last in failed:
                    gone = {part for used in taken.values() for part in used} | self.failed.keys()
                    taken[term].append(next((s for s in term.inputs if s not in gone), None))
                time = when(last is None, now)
            elif inputs(term):
                times = (failed.get(arg, inf) for arg in term.inputs)
                time = VALUE[type(term)](*term.counts, *times)
            elif term.is_Number:
                time = term
            if time <= now or (term in causes and not term.is_Number):
                failed.setdefault(term, now)
        return failed, taken

    def allows(self, now, cause, others=frozenset()):
        """Whether no restriction forbids that `cause` fails now, along with the `others`."""
        for item in self.restrictions:
            reached = [cause in below(arg) for arg in item.inputs]
            if any(reached):
                failed, _ = self._outcome(now, {*others, cause})
                down = [arg in failed for arg in item.inputs]
                pairs = zip(down, down[1:], reached[1:], strict=False)
                early = any(later and hit and not earlier for earlier, later, hit in pairs)
                if sum(down) > 1 if isinstance(item, dft.Mutex) else early:
                    return False
        return True

    def reach(self, term):
        """The dependents whose triggers a term bears on, directly or through other dependents."""
        found = [term]
        for source in found:
            found += {x for trigger, x in self.links if source in below(trigger)} - set(found)
        return set(found)

    def after(self, now, due):
        """The state after an instant at which the events `due` fail if they may."""
        restricted = below(*(arg for item in self.restrictions for arg in item.inputs))

        def turn(term):
            return term in restricted and self.can_be_barred(term), names(term)

        own = causes = {event for event in due if event not in restricted}
        for _ in range(4 * len(self.parts)):
            failed, taken = self._outcome(now, causes)
            forced = {term for trigger, term in self.links if trigger in failed}
            # A cycle must not hold itself down on what a dependent upstream of it will undo.
            new = forced.difference(restricted, causes, self.failed)
            forced -= {x for y in new for x in new & self.reach(y) if y not in self.reach(x)}
            free = own | forced.difference(restricted)
            waiting = sorted(forced.union(due) - causes - self.failed.keys(), key=turn)
            if free != causes:
                causes = free
            elif first := [term for term in waiting if self.allows(now, term, causes)][:1]:
                own, causes = own.union(first), causes.union(first)
            else:
                break
        state = copy.copy(self)
        state.failed, state.taken, state.woken = failed, taken, set(self.woken)
        for gate in reversed([term for term in self.parts if term in taken] * len(taken)):
            if state.is_awake(gate):
                state.woken.update(spare for spare in taken[gate] if spare not in self.failed)
        return state


def played(times, top, dependencies=(), restrictions=()):
    """The final state. `times` is by name, and has each spare's time or that of one mode."""
    system = System(top, dependencies, restrictions, lambda number: times[f"pdep {number}"] == 0)
    constants = [term for term in system.parts if isinstance(term, sp.Number)]
    due = set()
    for now in sorted({0, *times.values(), *constants} - {inf, sp.oo}):
        for event in system.events:
            mode = "active" if system.is_awake(event) else "dormant"
            if now in (times.get(event.name), times.get(f"{event}.{mode}")):
                due.add(event)
        system = system.after(now, due)
    return system
