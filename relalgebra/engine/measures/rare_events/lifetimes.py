"""The rare-event formula: what each minimal cut set contributes, to its lowest order.

Idea: when failures are rare, every event survives with a probability of about 1 and has failed
with about λt, (t/η)^β or q. A static cut set contributes the product of these. Under dynamic gates
it contributes the sum, over its orders that fail the top, of nested integrals of their densities:
λ₁λ₂t²/2 for one order of two events. A spare that waits has its dormancy as a factor.

Invariant: the minimal cut sets of a module are those of its inputs put into its own, so each
module has one sum, whatever stands above it. Under a negation a module may have failed while none
of its events has; its sum is then over the sets that make it work.

Cost: that of the static modules' diagrams of minimal sets. The cut sets of a dynamic module are
solved one by one, each with its own few events.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import comb
from typing import NamedTuple

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import t
from relalgebra.engine.limits import TooManyStates
from relalgebra.engine.measures.lifetime_formulas import forms_of
from relalgebra.engine.measures.rare_events.sets import (
    CutSets,
    is_dynamic,
    only,
    only_exclusions,
    too_many,
)
from relalgebra.engine.modular.parts import Gate, GeneralModule, Leaf, Part, Replicas
from relalgebra.engine.plan.solving import MAX_GENERAL_STATES
from relalgebra.engine.plan.system import System
from relalgebra.engine.statespace.automaton import explore
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.engine.symbolic.expressions import Probabilities, power, substituted
from relalgebra.engine.symbolic.integrals import Integrals
from relalgebra.engine.symbolic.shapes import series, shortened, shortened_together
from relalgebra.engine.symbolic.shapes.series import ONE, Series
from relalgebra.engine.symbolic.sizes import size
from relalgebra.engine.symbolic.static import choose

_WRITTEN_COPIES = 32
_TIDIED_TERMS = 32
_CLEARLY_SHORTER = 0.6


def tidied(expr: sp.Expr) -> sp.Expr:
    """Term by term, so that the orders stay apart, unless the whole is a product."""
    terms = sp.Add.make_args(expr)
    if len(terms) > _TIDIED_TERMS:
        return expr
    expr = sp.Add(*(shortened_together([term], usual=True)[0] for term in terms))
    whole = shortened(expr)
    return whole if size(whole) < _CLEARLY_SHORTER * size(expr) else expr


class _Rare(NamedTuple):
    """A part's state while all events work, and the sum over the minimal sets that change it."""

    failed: bool
    change: Series


class RareEvents:
    """A part in `given` is not solved: its function of time gives its small probability."""

    def __init__(
        self, system: System, given: Mapping[Part, Callable[[sp.Expr], sp.Expr]] | None = None
    ) -> None:
        self.system, self.given = system, given or {}
        self.arithmetic = series.Arithmetic()
        self._forms = forms_of(system, True)
        self.variable, self.indices = self._forms.variable, self._forms.indices
        self._known: dict[Part, _Rare] = {}
        self._one_cut_set: set[Part] = set()
        self._levels = 0  # of integration variables in use

    def probability(self, part: Part, time: sp.Expr = t) -> sp.Expr:
        """That the part has failed."""
        failed, change = self._solved(part)
        small = substituted(tidied(self.arithmetic.formula(change)), {t: time})
        return 1 - small if failed else small

    def probabilities(self, part: Part, time: sp.Expr, level: int) -> Probabilities:
        """As `Integrals` asks for them: whatever has not failed counts as 1."""
        return substituted(self.arithmetic.formula(self._solved(part).change), {t: time}), sp.S.One

    def _solved(self, root: Part) -> _Rare:
        known = self._known
        for part in depth_first(
            [root], lambda p: () if p in known or p in self.given else p.inputs
        ):
            if part not in known:
                known[part] = self._value(part)
        return known[root]

    def _value(self, part: Part) -> _Rare:
        if part in self.given:
            return _Rare(False, self.arithmetic.read(self.given[part](t)))
        inputs = [self._known[below] for below in part.inputs]
        if isinstance(part, Gate):
            return self._vote(part.k, list(zip(inputs, part.counts, strict=True)))
        if isinstance(part, Replicas):
            return self._replicas(part, inputs[0])
        if isinstance(part, GeneralModule):
            return self._module(part, inputs)
        small = self._event(part)
        return _Rare(True, {}) if small == 1 else _Rare(False, self.arithmetic.read(small))

    def _event(self, event: Part) -> sp.Expr:
        early = event.law._early(t) if isinstance(event, Leaf) else None
        if early is not None:
            return early
        return self._forms.probabilities(event, t)[0]

    def _vote(self, k: int, members: Sequence[tuple[_Rare, int]]) -> _Rare:
        """Every choice of as many members as have to change."""
        arithmetic, down = self.arithmetic, sum(n for own, n in members if own.failed)
        failed = down >= k
        needed = down - k + 1 if failed else k - down
        movable = [(own.change, n) for own, n in members if own.failed == failed]
        if needed == 1:
            multiples = ({key: n * c for key, c in change.items()} for change, n in movable)
            return _Rare(failed, arithmetic.sum(multiples))
        left, reached = sum(n for _, n in movable), {0: ONE}
        for change, n in movable:
            left, ways = left - n, dict[int, list[Series]]()
            for done, before in reached.items():
                for j in range(max(0, needed - done - left), min(n, needed - done) + 1):
                    chosen = arithmetic.read(sp.Integer(comb(n, j))), arithmetic.power(change, j)
                    ways.setdefault(done + j, []).append(arithmetic.product([before, *chosen]))
            reached = {done: arithmetic.sum(parts) for done, parts in ways.items()}
        return _Rare(failed, reached.get(needed, {}))

    def _replicas(self, group: Replicas, body: _Rare) -> _Rare:
        k, n, arithmetic = group.k, group.n, self.arithmetic
        unknowns, one = self._forms.count_unknowns(group), arithmetic.formula(body.change)
        if not unknowns and k.is_Integer and n.is_Integer:
            return self._vote(k.p, [(body, n.p)])
        needed, index = n - k + 1 if body.failed else k, self.indices(group.depth + 1)[-1]
        if not unknowns:
            return _Rare(body.failed, arithmetic.read(choose(n, needed) * power(one, needed)))
        if needed in (1, n) and n != 1 and unknowns > _WRITTEN_COPIES:
            over = sp.Sum if needed == 1 else sp.Product
            return _Rare(body.failed, arithmetic.read(over(one, (index, 1, n))))
        self._forms.require_writable(group)
        each = (arithmetic.read(substituted(one, {index: sp.Integer(i + 1)})) for i in range(n))
        return self._vote(k.p, [(_Rare(body.failed, change), 1) for change in each])

    def _module(self, module: GeneralModule, inputs: Sequence[_Rare]) -> _Rare:
        arithmetic, dynamic = self.arithmetic, is_dynamic(module)
        if dynamic and module in self._one_cut_set:
            return _Rare(False, self._over_orders(module))
        sets = CutSets(module, [own.failed for own in inputs])
        if not dynamic:
            return _Rare(sets.failed, sets.summed([own.change for own in inputs], arithmetic))
        shares = [self._share(module, events) for events in sets.listed()]
        if not all(shares) and not only_exclusions(module):
            # A set that cannot fail the module in any order may hide larger ones that can.
            sets = CutSets(module, [own.failed for own in inputs], exact=True)
            shares = [self._share(module, events) for events in sets.listed()]
        return _Rare(False, arithmetic.sum(shares))

    def _share(self, module: GeneralModule, events: frozenset[int]) -> Series:
        """What one minimal cut set contributes."""
        part, made = only(module, events, self.system.catalogue)
        self._one_cut_set.update(made)
        failed, change = self._solved(part)
        return ONE if failed else change

    def _over_orders(self, module: GeneralModule) -> Series:
        """Of a module that only fails when all its events have."""
        try:
            process = GeneralProcess(
                module.circuit, module.inputs, partial(explore, budget=MAX_GENERAL_STATES)
            )
        except TooManyStates:
            raise too_many(f"a cut set has more than {MAX_GENERAL_STATES:,} states") from None
        arithmetic, changes = self.arithmetic, [self._known[x].change for x in process.inputs]
        waiting = [part for part, own in zip(process.inputs, process.guards, strict=True) if own]
        ageless = all(part.memoryless and part not in self.given for part in waiting)
        if not (ageless and all(map(arithmetic.is_polynomial, changes))):
            total = Integrals(process, self, 1, t).total(self._levels)
            self._levels += len(module.circuit.events) * total.has(sp.Integral)
            return arithmetic.read(total)
        arrivals: dict[int, list[Series]] = {}
        for state, failed, ways in process.starts:
            at_zero = map(arithmetic.power, map(series.at_zero, changes), failed)
            weight = arithmetic.product([arithmetic.read(sp.Integer(ways)), *at_zero])
            arrivals.setdefault(state, []).append(weight)
        for state in reversed(range(len(process.outcome))):
            if process.outcome[state] or state not in arrivals:
                continue
            weight = arithmetic.sum(arrivals.pop(state))
            for step in process.transitions[state]:
                speed = process.inputs[step.kind].accelerations[process.status[state][step.kind]]
                factors = arithmetic.read(step.ways * speed), series.slope(changes[step.kind])
                flow = series.area(arithmetic.product([weight, *factors]))
                arrivals.setdefault(step.target, []).append(flow)
        return arithmetic.sum(part for parts in arrivals.values() for part in parts)
