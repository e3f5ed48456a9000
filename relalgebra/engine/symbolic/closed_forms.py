"""The probabilities of a plan as SymPy expressions that keep the system's shape.

Idea: go from the events to the top. Each module is written in the usual ways for its kind, over
the formulas of its inputs, and the shortest is kept: so the choice is made while the formula is
small, and the result never needs a general `simplify`.

Invariant: each part has two formulas, for having failed and for working, that add up to 1.

Cost: linear in the plan. Only a plan of up to `_SHORTENED_UP_TO` modules is also rearranged.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import count, islice
from math import inf
from typing import Any

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.engine.bdd.diagram import Diagram, Process
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.modular.parts import Gate, GeneralModule, Generic, Leaf, Part, Replicas
from relalgebra.engine.plan.solving import Solver
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.engine.symbolic import static
from relalgebra.engine.symbolic import time_scales as scales
from relalgebra.engine.symbolic.exponentials import written
from relalgebra.engine.symbolic.expressions import (
    Probabilities,
    defined_at_zero,
    substituted,
)
from relalgebra.engine.symbolic.generic import unknown
from relalgebra.engine.symbolic.integrals import (
    Integrals,
    StandIn,
    orders_subsystems,
    over_whole_inputs,
)
from relalgebra.engine.symbolic.laplace import ExactChain
from relalgebra.engine.symbolic.polynomials import working_states
from relalgebra.engine.symbolic.shapes import shortened_together
from relalgebra.engine.symbolic.sizes import Sizes
from relalgebra.engine.symbolic.static import failing, mirrored, surviving
from relalgebra.engine.symbolic.termwise import TermByTerm, TooLong
from relalgebra.errors import LimitError, ModelError

MAX_WRITTEN_COPIES = 1_000
_SHORTENED_UP_TO = 24  # modules
_SHOWN_ONE_BY_ONE = 32
_LONG_INPUT = 30  # operations
_COLLECTED_FROM = 24  # nodes of a diagram
_BOTH_SIDES_UP_TO = 200  # nodes of a diagram
_CHAIN_OF_LIKE_EVENTS = 16  # past so many, orders are counted instead
_CHAIN_OF_SYMBOLIC_RATES = 8  # past so many, order gates stay integrals: 2^n terms help nobody
_FEW_EVENTS = 5  # of order gates over subsystems, which are then solved as a chain too
_SMALL_CHAIN = 300  # its work, for both ways of solving it to be tried
_SHORT = 40  # operations

Piece = Part | Process | Diagram  # what `Solver.solution` leads to
Given = Mapping[Piece, Callable[[sp.Expr], Probabilities]]
Values = dict[Piece, Any]  # probabilities; for a process, that of each outcome


class ClosedForms:
    """Where either would do, sums up the ways to fail if `by_failure`, else the ways to work.

    `taken` holds the names that integration variables and indices must avoid. A part in `given` is
    not solved: its function of time says how to write it.
    """

    def __init__(
        self, solver: Solver, by_failure: bool, taken: set[str], given: Given | None = None
    ) -> None:
        self.solver, self.by_failure, self.taken = solver, by_failure, taken
        self.given: Given = {} if given is None else given
        self.shortest = True  # else only sums of ways, in which nothing cancels
        self.small = True  # the plan, so that its formulas are worth rearranging
        self.sizes = Sizes()
        self.known: dict[tuple[sp.Expr, int], Values] = {}
        self._sums = count()  # each has an index of its own, since they may nest
        self._unknowns: dict[Part, float] = {}
        self._chains: dict[Chain, ExactChain] = {}
        self._whole = cache(over_whole_inputs)
        self._termwise: dict[Part | Chain, TermByTerm | None] = {}
        self._routes: dict[Part, Callable[[sp.Expr, int], Probabilities] | None] = {}

    def variable(self, level: int) -> sp.Symbol:
        return sp.Symbol(self._name("uvw", level), positive=True)

    def indices(self, depth: int) -> list[sp.Symbol]:
        return [sp.Symbol(self._name("ijk", n), integer=True, positive=True) for n in range(depth)]

    def sum_index(self) -> sp.Symbol:
        return sp.Symbol(self._name("m", next(self._sums)), integer=True, nonnegative=True)

    def _name(self, letters: str, position: int) -> str:
        names = (letters[n] if n < len(letters) else f"{letters[0]}{n + 1}" for n in count())
        free = (name for name in names if name not in self.taken)
        return next(name for at, name in enumerate(free) if at == position)

    def probabilities(self, part: Part, time: sp.Expr, level: int = 0) -> Probabilities:
        """(failed, working), using integration variables from `level` on."""
        values = self.known.setdefault((time, level), {})
        roots: list[Piece] = [part]
        order = depth_first(roots, lambda piece: () if piece in values else self._needs(piece))
        pending = [piece for piece in order if piece not in values]
        modules = [piece for piece in pending if isinstance(piece, Part) and piece.inputs]
        self.small &= len(modules) <= _SHORTENED_UP_TO and not _is_recurrence(modules)
        for module in reversed(modules):
            if isinstance(module, Replicas) and module not in self.given:
                self.require_writable(module)
        for piece in pending:
            values[piece] = self._value(piece, values, time, level)
        return values[part]

    def shortened(
        self, formulas: Sequence[sp.Expr], time: sp.Expr, usual: bool = False
    ) -> Sequence[sp.Expr]:
        if not (self.shortest and self.small and time.is_Atom):
            return formulas
        return shortened_together(formulas, time, self.sizes, usual)

    def chain(self, chain: Chain) -> tuple[ExactChain, dict[int, sp.Expr]]:
        """The chain in exact numbers, and its initial probabilities."""
        initial = chain.initial(lambda part: self.probabilities(part, sp.S.Zero))
        return self._exact(chain), {state: sp.S(weight) for state, weight in initial.items()}

    def _exact(self, chain: Chain) -> ExactChain:
        if chain not in self._chains:
            self._chains[chain] = ExactChain(chain)
        return self._chains[chain]

    def termwise(self, piece: Part | Chain) -> TermByTerm | None:
        """What has solved the piece term by term, if that can be done."""
        if piece not in self._termwise:
            self._termwise[piece] = None
            if isinstance(piece, Chain) or self.given.keys().isdisjoint(scales.parts_below(piece)):
                with suppress(TooLong):
                    solved = TermByTerm(self)
                    solved.outcomes(piece)
                    self._termwise[piece] = solved
        return self._termwise[piece]

    def densities_by_terms(self, module: GeneralModule) -> list[sp.Expr]:
        """That of a dynamic module at `ra.t`, if it can be had term by term."""
        solved = self._termwise.get(module) or self._termwise.get(module.solution)
        with suppress(TooLong):
            return [solved.density(module)] if solved else []
        return []

    def _needs(self, piece: Piece) -> Sequence[Piece]:
        if piece in self.given or isinstance(piece, GeneralProcess):
            return ()
        if isinstance(piece, GeneralModule):
            if piece not in self._routes:
                self._routes[piece] = self._shortcut(piece)
            return () if self._routes[piece] else [self.solver.solution(piece)]
        return piece.inputs

    def _value(self, piece: Piece, values: Values, time: sp.Expr, level: int) -> Any:
        if isinstance(piece, Chain | GeneralProcess):
            return self._outcomes(piece, time, level)
        if isinstance(piece, Diagram):
            return self._best(self._diagram(piece, values), time)
        if piece in self.given:
            return self.given[piece](time)
        if isinstance(piece, Gate):
            members = [(values[p], n) for p, n in zip(piece.inputs, piece.counts, strict=True)]
            return self._best(self._vote(piece.k, members), time, piece.k in (1, piece.size))
        if isinstance(piece, Replicas):
            return self._best(self._replicas(piece, values[piece.inputs[0]]), time, True)
        if isinstance(piece, GeneralModule):
            if route := self._routes[piece]:
                return self._best([route(time, level)], time)
            value = values[self.solver.solution(piece)]
            return value if isinstance(piece.solution, Diagram) else (value[1], value[0])
        assert isinstance(piece, Part)  # the outcomes of a restored cluster are always given
        return self._event(piece, time, level)

    def _event(self, event: Part, time: sp.Expr, level: int) -> Probabilities:
        if isinstance(event, Leaf):
            return defined_at_zero(event.law.cdf(time)), defined_at_zero(event.law.survival(time))
        if isinstance(event, StandIn):
            original = event.original
            if orders_subsystems(original) and original.event_count > _FEW_EVENTS:
                original = self._whole(original)  # under an integral, a closed form is only longer
            return self.probabilities(original, time, level)
        if isinstance(event, Generic) and time != 0:
            return failing(unknown([f"F_{event.name}", ""], self.indices(event.depth), time))
        return failing(time)  # uniform, or 0

    def _best(
        self, ways: Iterable[Probabilities], time: sp.Expr, usual: bool = False
    ) -> Probabilities:
        if not self.shortest:
            return next(iter(ways))
        sides = [self.sizes.shortest(*side) for side in zip(*ways, strict=True)]
        failed, working = self.shortened(sides, time, usual)
        if not self.small:
            return failed, working
        return min(failed, 1 - working, key=self.sizes), min(working, 1 - failed, key=self.sizes)

    # Static modules

    def _vote(self, k: int, members: static.Members) -> Iterator[Probabilities]:
        size = sum(n for _, n in members)
        if k == 1:
            yield surviving(static.all_of(members, 1))
        elif k == size and self.shortest:
            yield failing(static.all_of(members, 0))
        elif len(members) == 1:
            yield from self._like_vote(sp.Integer(k), sp.Integer(size), members[0][0])
        else:
            if self.shortest and self.small:
                yield from static.small_vote(k, members, self.sizes)
                yield static.vote(k, members, not self.by_failure)
            yield static.vote(k, members, self.by_failure)

    def _like_vote(self, k: sp.Expr, n: sp.Expr, body: Probabilities) -> Iterator[Probabilities]:
        if not self.shortest and k.is_Integer:
            return iter([surviving(static.binomial_tail(k - 1, n, *body))])
        ways = static.like_vote(k, n, body, self.by_failure, self.sum_index)
        # The first names a long input least often, and reads as a recurrence: 3B² - 2B³.
        return islice(ways, 1) if self.sizes(body[1]) > _LONG_INPUT else ways

    def _replicas(self, group: Replicas, body: Probabilities) -> Iterator[Probabilities]:
        k, n, width = group.k, group.n, self.count_unknowns(group)
        if not width:
            return self._like_vote(k, n, body)
        index = self.indices(group.depth + 1)[-1]
        if k in (1, n) and n != 1 and (width > _SHOWN_ONE_BY_ONE or not n.is_Integer):
            side = surviving if k == 1 else failing
            return iter([side(sp.Product(body[1 if k == 1 else 0], (index, 1, n)))])
        rules = [{index: sp.Integer(i)} for i in range(1, n + 1)]
        each = [(substituted(body[0], rule), substituted(body[1], rule)) for rule in rules]
        return self._vote(k.p, [(probabilities, 1) for probabilities in each])

    def require_writable(self, group: Replicas) -> None:
        k, n, width = group.k, group.n, self.count_unknowns(group)
        if not width or k in (1, n):
            return
        if not (k.is_Integer and n.is_Integer):
            raise ModelError(
                f"a vote among {n} copies with no law has no formula; give them a law, or put in "
                "numbers with subs"
            )
        if width > MAX_WRITTEN_COPIES:
            raise LimitError(
                f"a vote among copies with no law names each of them, and more than "
                f"{MAX_WRITTEN_COPIES:,} are too many; give them a law"
            )

    def count_unknowns(self, root: Part) -> float:
        """How many events with no law the part stands for."""
        known = self._unknowns
        for part in depth_first([root], lambda part: () if part in known else part.inputs):
            if part not in known:
                total = isinstance(part, Generic) + sum(known[below] for below in part.inputs)
                if isinstance(part, Replicas) and total:
                    total *= part.n.p if part.n.is_Integer else inf
                known[part] = total
        return known[root]

    def _diagram(self, diagram: Diagram, values: Values) -> Iterator[Probabilities]:
        outcomes = [
            mirrored(values[x]) if isinstance(x, Part) else values[x] for x in diagram.inputs
        ]
        if self.shortest and self.small:
            yield from static.small_diagram(diagram, outcomes, self.sizes)
        if (
            diagram.size > _COLLECTED_FROM
            and not self.given
            and (collected := working_states(diagram))
        ):
            yield static.by_state_counts(collected[1], values[collected[0]], self.by_failure)
            return
        yield static.along_diagram(diagram, outcomes, self.by_failure)
        if self.small and diagram.size <= _BOTH_SIDES_UP_TO:
            yield static.along_diagram(diagram, outcomes, not self.by_failure)

    # Dynamic modules

    def _outcomes(
        self, process: Chain | GeneralProcess, time: sp.Expr, level: int
    ) -> Sequence[sp.Expr]:
        outcomes = range(len(process.outcomes.patterns))
        if isinstance(process, GeneralProcess):
            rest = [Integrals(process, self, own, time).total(level) for own in outcomes[1:]]
            return self.shortened([1 - sp.Add(*rest), *rest], time)
        ways = list(self._chain_ways(process, time))
        if process.outcomes.patterns == [[False], [True]]:
            return mirrored(self._best([(failed, working) for working, failed in ways], time))
        return self.shortened([self.sizes.shortest(*own) for own in zip(*ways, strict=True)], time)

    def _chain_ways(self, chain: Chain, time: sp.Expr) -> Iterator[Sequence[sp.Expr]]:
        """The probability of each outcome: pole by pole, term by term, or both."""
        exact = self._exact(chain)
        is_small = exact.size <= _SMALL_CHAIN and exact.work <= _SMALL_CHAIN
        if exact.numeric or is_small:
            formulas = self._by_poles(chain, time)
            yield formulas
            if exact.numeric or max(map(self.sizes, formulas)) <= _SHORT:
                return
        if ways := self._by_terms(chain, time):
            yield from ways
        elif not is_small:
            yield self._by_poles(chain, time)

    def _by_poles(self, chain: Chain, time: sp.Expr) -> Sequence[sp.Expr]:
        exact, initial = self.chain(chain)
        patterns = chain.outcomes.patterns
        if patterns != [[False], [True]]:
            return [written(exact.terms(own, initial), time) for own in range(len(patterns))]
        if exact.may_survive(initial):
            return mirrored(failing(written(exact.terms(1, initial), time)))
        fading = exact.terms(1, initial, lasting=False)
        return mirrored(surviving(written({key: -value for key, value in fading.items()}, time)))

    def _by_terms(self, piece: Part | Chain, time: sp.Expr) -> list[Sequence[sp.Expr]]:
        """Ways to write the probability of each outcome; none if that would be too long."""
        with suppress(TooLong):
            return solved.formulas(piece, time) if (solved := self.termwise(piece)) else []
        return []

    def _shortcut(self, module: GeneralModule) -> Callable[[sp.Expr, int], Probabilities] | None:
        """For order gates in which nothing waits, a better way than the module's own solution."""
        if not module.compares or module.waits or module.restored:
            return None
        parts = scales.parts_below(module)
        events = scales.steady_events(module) if self.given.keys().isdisjoint(parts) else []
        if events and module.event_count > _CHAIN_OF_LIKE_EVENTS and scales.have_one_law(events):
            with suppress(LimitError):
                twin = self._at_clock(scales.twin(module, dict.fromkeys(events, scales.Uniform())))
                return lambda time, level: _each(
                    scales.from_uniform, twin, self._event(events[0], time, level)
                )
        if weibull := events and scales.WeibullTwin.of(module):
            twin = self._at_clock(weibull.part)
            return lambda time, _: _each(weibull.formula, twin, time)
        if not orders_subsystems(module):
            return None
        if _symbolic_rates(module) <= _CHAIN_OF_SYMBOLIC_RATES:
            if self.termwise(module):
                return lambda time, level: self._order_gates(module, time, level)
            solution = self.solver.solution(module)
            if not isinstance(solution, Chain) or self._is_short_by_poles(solution):
                return None
        return lambda time, level: self.probabilities(self._whole(module), time, level)

    def _is_short_by_poles(self, chain: Chain) -> bool:
        exact = self._exact(chain)
        return exact.is_writable and (exact.numeric or exact.work <= _SMALL_CHAIN)

    def _order_gates(self, module: GeneralModule, time: sp.Expr, level: int) -> Probabilities:
        """Term by term over their inputs, or as an integral if that is too long."""
        ways = [(failed, working) for working, failed in self._by_terms(module, time)]
        if module.event_count <= (_CHAIN_OF_LIKE_EVENTS if _has_few_paths(module) else _FEW_EVENTS):
            chain = self.solver.solution(module)
            if isinstance(chain, Chain) and self._is_short_by_poles(chain):
                working, failed = self._by_poles(chain, time)
                ways = [self._best([way], time) for way in [(failed, working), *ways]]
        if not ways:
            return self.probabilities(self._whole(module), time, level)
        failed, working = (self.sizes.shortest(*side) for side in zip(*ways, strict=True))
        return failed, working

    def _at_clock(self, twin: Part) -> Probabilities:
        inner = ClosedForms(self.solver, self.by_failure, self.taken)
        inner.small, inner.shortest = self.small, self.shortest
        return inner.probabilities(twin, scales.CLOCK)


def _symbolic_rates(module: GeneralModule) -> int:
    """How many symbols the constant rates below the module hold, a sum of rates being one."""
    parts = depth_first(module.inputs, lambda part: () if part.memoryless else part.inputs)
    rates = [part.rate for part in parts if part.memoryless and not part.rate.is_number]
    return min(len(rates), len({symbol for rate in rates for symbol in rate.free_symbols}))


def _has_few_paths(module: GeneralModule) -> bool:
    """With order gates alone, few orders lead to failure, and a pole's coefficient is a product."""
    parts = scales.parts_below(module)
    return all(part.memoryless or isinstance(part, GeneralModule) for part in parts)


def _is_recurrence(modules: Sequence[Part]) -> bool:
    """Copies of copies of copies read best with the same step at each level."""
    return any(isinstance(part, Replicas) and part.depth > 1 for part in modules)


def _each(
    convert: Callable[[sp.Expr, Any], sp.Expr], both: Probabilities, argument: object
) -> Probabilities:
    return convert(both[0], argument), convert(both[1], argument)
