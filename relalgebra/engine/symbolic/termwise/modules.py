"""Modules with constant rates, integrated term by term as by hand.

Idea: every probability is then a sum of c t^k e^(-at), and such sums stay so under products,
derivatives and integrals. An order gate is integrated over the sums of its inputs, whatever their
number of events: Pand(X, Y) is ∫ f_Y F_X. A chain is integrated state by state. The result is
written as Σ c e^(-at) or as Σ c (1 - e^(-at)), which spares the constant that is all the other
coefficients again.

Invariant: coefficients are never brought over one denominator; see `reciprocals`.

Cost: the product of the inputs' numbers of terms, for each integral. It is bounded by the limits of
`reciprocals` and `sums`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import t
from relalgebra.engine.bdd.diagram import Diagram, Process
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.modular.parts import Gate, GeneralModule, Leaf, Part, Replicas
from relalgebra.engine.plan.solving import Solver
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.engine.symbolic.exponentials import expanded
from relalgebra.engine.symbolic.expressions import Probabilities
from relalgebra.engine.symbolic.integrals import StandIn, orders_subsystems, over_whole_inputs
from relalgebra.engine.symbolic.laplace import ExactChain
from relalgebra.engine.symbolic.sizes import Sizes
from relalgebra.engine.symbolic.termwise.reciprocals import (
    TooLong,
)
from relalgebra.engine.symbolic.termwise.sums import Sum, Sums, fraction_count

_MAX_MEMBERS = 200  # of a vote
_ABOUT_AS_LONG = 1.2
_FEW_FRACTIONS = 500

Piece = Part | Process | Diagram


class Context(Protocol):
    solver: Solver
    sizes: Sizes

    def probabilities(self, part: Part, time: sp.Expr) -> Probabilities: ...

    def chain(self, chain: Chain) -> tuple[ExactChain, dict[int, sp.Expr]]: ...


class TermByTerm:
    """Raises `TooLong` for a piece that is past the limits, or has a rate that is not constant."""

    def __init__(self, context: Context) -> None:
        self.context, self.sums = context, Sums(context.sizes)
        # For each piece, the probability of each outcome. Those of a part are working and failed.
        self._known: dict[Piece, Sequence[Sum]] = {}
        self._solutions: dict[GeneralModule, Piece] = {}

    def outcomes(self, piece: Piece) -> Sequence[Sum]:
        with self.sums.numbers.progress:
            for own in depth_first([piece], self._needs):
                if own not in self._known:
                    self._known[own] = self._outcomes(own)
        return self._known[piece]

    def formula(self, value: Sum, time: sp.Expr) -> sp.Expr:
        with self.sums.numbers.progress:
            return self.sums.formula(value, time)

    def formulas(self, piece: Piece, time: sp.Expr) -> list[Sequence[sp.Expr]]:
        """Ways to write each outcome. Of two, one is 1 minus the other, which is not far longer."""
        outcomes = self.outcomes(piece)
        if len(outcomes) != 2:
            return [[self.formula(value, time) for value in outcomes]]
        working, failed = outcomes
        enough = _ABOUT_AS_LONG * min(map(fraction_count, outcomes))
        ways: list[Sequence[sp.Expr]] = []
        if fraction_count(failed) <= enough:
            formula = self.formula(failed, time)
            ways.append([1 - formula, formula])
        if fraction_count(working) <= enough and (enough < _FEW_FRACTIONS or not ways):
            formula = self.formula(working, time)
            ways.append([formula, 1 - formula])
        return ways

    def density(self, part: Part) -> sp.Expr:
        self.outcomes(part)
        return self.formula(self.sums.derivative(self._shorter(part)), t)

    def moment(self, part: Part, order: int) -> sp.Expr:
        """The mean of the lifetime to this power, if failure is certain."""
        self.outcomes(part)
        return self.formula(self.sums.moment(self.sums.complement(self._shorter(part)), order), t)

    def _needs(self, piece: Piece) -> Sequence[Piece]:
        if piece in self._known or isinstance(piece, Chain) or self._is_plain(piece):
            return ()
        if isinstance(piece, StandIn):
            return [piece.original]
        if isinstance(piece, GeneralModule):
            whole = over_whole_inputs(piece) if orders_subsystems(piece) else piece
            solution = self.context.solver.solution(whole)
            return [self._solutions.setdefault(piece, solution)]
        return piece.inputs

    def _is_plain(self, piece: Piece) -> bool:
        return isinstance(piece, Leaf) or (
            isinstance(piece, Part) and (piece.timeless or piece.memoryless)
        )

    def _outcomes(self, piece: Any) -> Sequence[Sum]:
        if self._is_plain(piece):
            return self._of_law(piece)
        if isinstance(piece, StandIn):
            return self._known[piece.original]
        if isinstance(piece, GeneralModule):
            return self._known[self._solutions[piece]]
        if isinstance(piece, Gate):
            return self._vote(piece.k, zip(piece.inputs, piece.counts, strict=True))
        if isinstance(piece, Replicas) and piece.k.is_Integer and piece.n.is_Integer:
            return self._vote(piece.k.p, [(piece.inputs[0], piece.n.p)])
        if isinstance(piece, Diagram):
            return self._diagram(piece)
        if isinstance(piece, Chain):
            return self._chain(piece)
        if isinstance(piece, GeneralProcess) and piece.is_steady:
            return self._steady_process(piece)
        raise TooLong

    def _of_law(self, part: Part) -> Sequence[Sum]:
        if part.memoryless:
            terms = {(part.rate, 0): sp.S.One}
        elif (found := expanded(self.context.probabilities(part, t)[1], t)) is not None:
            terms = found
        else:
            raise TooLong
        working = self.sums.total(self.sums.term(c, *key) for key, c in terms.items())
        return working, self.sums.complement(working)

    def _shorter(self, part: Piece) -> Sum:
        """The probability of having failed, from whichever side has fewer fractions."""
        working, failed = self._known[part]
        if fraction_count(working) < fraction_count(failed):
            return self.sums.complement(working)
        return failed

    def _vote(self, k: int, members: Iterable[tuple[Part, int]]) -> Sequence[Sum]:
        sums = self.sums
        inputs: list[Any] = []
        for part, count in members:
            if len(inputs) + count > _MAX_MEMBERS:
                raise TooLong
            inputs += [self._shorter(part)] * count
        at_least = {0: sums.one}  # by how many of the inputs so far have failed
        for taken, failed in enumerate(inputs, 1):
            working = sums.complement(failed)
            fewest = max(1, k - (len(inputs) - taken))
            at_least = {0: sums.one} | {
                n: sums.total(
                    [
                        sums.product([failed, at_least[n - 1]]),
                        sums.product([working, at_least.get(n, {})]),
                    ]
                )
                for n in range(fewest, min(k, taken) + 1)
            }
        return sums.complement(at_least[k]), at_least[k]

    def _diagram(self, diagram: Diagram) -> Sequence[Sum]:
        sums = self.sums
        failed: dict[int, Sum] = {0: {}, 1: sums.one}
        for level in diagram.levels:
            # The first outcome is what the others leave, so that equal branches cancel.
            outcomes = self._known[level.variable][1:]
            if len(outcomes) == 1:
                outcomes = [self._shorter(level.variable)]
            for node, children in zip(level.nodes.tolist(), level.children.tolist(), strict=True):
                first, *others = (failed[child] for child in children)
                changes = (sums.total([other, sums.scaled(first, -1)]) for other in others)
                ways = map(sums.product, zip(outcomes, changes, strict=True))
                failed[node] = sums.total([first, *ways])
        return sums.complement(failed[diagram.root]), failed[diagram.root]

    def _chain(self, chain: Chain) -> Sequence[Sum]:
        """A state's probability is the integral of what flows in, less what has left since."""
        sums, (exact, initial) = self.sums, self.context.chain(chain)
        sums.numbers.spend(exact.size)
        sums.numbers.spend(exact.work // 2)  # a guess that refuses a large chain at once
        inflow: dict[int, list[Sum]] = {}
        by_outcome: list[list[Sum]] = [[] for _ in chain.outcomes.patterns]
        for state in reversed(range(len(exact.exits))):
            leaving = exact.rate(exact.exits[state])
            arrived = sums.integral(
                sums.total(inflow.pop(state, [])), sums.numbers.polynomial(leaving)
            )
            own = sums.total([arrived, sums.term(initial.get(state, sp.S.Zero), leaving, 0)])
            by_outcome[exact.lumped.outcome[state]].append(own)
            for target, rate in exact.transitions[state].items():
                if factor := sums.numbers.polynomial(exact.rate(rate)):
                    inflow.setdefault(target, []).append(sums.scaled(own, factor))
        return list(map(sums.total, by_outcome))

    def _steady_process(self, process: GeneralProcess) -> Sequence[Sum]:
        """A state's probability is its weight times the survival of its live inputs."""
        sums = self.sums
        failed = [self._shorter(part) for part in process.inputs]
        working = list(map(sums.complement, failed))
        densities = list(map(sums.derivative, failed))

        def all_of(values: Sequence[Sum], counts: Mapping[int, int]) -> list[Sum]:
            return [values[kind] for kind, count in counts.items() for _ in range(count)]

        failed_at_zero = [
            sums.at_zero(value) if part.atom else {}
            for part, value in zip(process.inputs, failed, strict=True)
        ]
        working_at_zero = list(map(sums.complement, failed_at_zero))
        initial: dict[int, list[Sum]] = {}
        for state, counts, ways in process.starts:
            down = all_of(failed_at_zero, dict(enumerate(counts)))
            up = all_of(working_at_zero, process.dropped_at_start(state, counts))
            initial.setdefault(state, []).append(sums.scaled(sums.product(down + up), ways))

        inflow: dict[int, list[Sum]] = {}
        by_outcome: list[list[Sum]] = [[] for _ in process.outcomes.patterns]
        for state in reversed(range(len(process.transitions))):
            arrived = sums.integral(sums.total(inflow.pop(state, [])))
            weight = sums.total([arrived, *initial.get(state, [])])
            live = all_of(working, process.live[state])
            by_outcome[process.outcome[state]].append(sums.product([weight, *live]))
            for step in process.transitions[state]:
                flow = sums.product([weight, densities[step.kind], *all_of(working, step.dropped)])
                inflow.setdefault(step.target, []).append(sums.scaled(flow, step.ways))
        return list(map(sums.total, by_outcome))
