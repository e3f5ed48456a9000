"""Evaluating a plan at many times."""

from __future__ import annotations

from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.algebra.terms import walk
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.limits import SIMULATE, Unsolved
from relalgebra.engine.markov.chain import Chain, Lumped, OutcomeCurves
from relalgebra.engine.markov.transient import transient
from relalgebra.engine.modular.parts import (
    Gate,
    GeneralModule,
    Leaf,
    Part,
    Replicas,
    RestoredCluster,
)
from relalgebra.engine.modular.standby import Standby
from relalgebra.engine.numeric.bdd_probability import bdd_curves
from relalgebra.engine.numeric.restored import RestoredCurves, chain_numbers
from relalgebra.engine.numeric.voting import binomial_vote, normalised, stacked, vote
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.solving import Piece, Solver
from relalgebra.engine.statespace.clusters.search import ClusterProcess
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.engine.statespace.last_spares import LastSpares
from relalgebra.errors import LimitError
from relalgebra.laws import Curves

if TYPE_CHECKING:
    from relalgebra._utils.tabulation import Table
    from relalgebra.engine.numeric.convolution import Lifetime
    from relalgebra.engine.numeric.scales import Scales

MAX_NESTING = 16
_CELLS = 1 << 24
_FOREVER = np.array([inf])


class Evaluator:
    """Times and bound arrays have one length, or length 1; so have the curves that come back.

    The third curve is how often a part goes down: the density, if it is a lifetime. If `steady`,
    the curves are those of the long run, in which a time says only where the tests stand.

    A general process takes no arrays of parameters. Call under `np.errstate(all="ignore")`.
    """

    def __init__(self, solver: Solver, bind: Binding) -> None:
        self.solver, self.bind = solver, bind
        self.restored = RestoredCurves(solver, bind)
        self.tables: dict[GeneralProcess, Table] = {}
        self.lifetimes: dict[Part, Lifetime] = {}
        self.chains: dict[Standby, Lifetime] = {}
        self.tabulated_until = 0.0
        self.nesting = 0
        self.scales: dict[Part, Scales] = {}

    def curves(
        self, root: Part, times: Array, density: bool = True, steady: bool = False
    ) -> Curves:
        """(failed, working, density), each as long as `times` at least."""
        step = max(1, _CELLS // len(self.solver.order(root, numeric=True)))
        result: list[Any]  # a density that nobody asked for is None
        if len(times) > step and not self.bind.varies:
            starts = range(0, len(times), step)
            blocks = [self.curves(root, times[at : at + step], density, steady) for at in starts]
            result = [
                c[0] if c[0] is None else np.concatenate(c) for c in zip(*blocks, strict=True)
            ]
        else:
            result = self.values(root, times, density, steady)[root]
        failed, working, slope = (
            c if c is None or len(c) >= len(times) else np.repeat(c, len(times)) for c in result
        )
        return failed, working, slope

    def values(
        self, root: Piece, times: Array, density: bool, steady: bool = False
    ) -> dict[Piece, Any]:
        """Curves for each part and diagram below the root, and outcome curves for each process."""
        pieces = self.solver.order(root, numeric=True)
        values: dict[Piece, Any] = {}
        if len(times) == 1 and not self.bind.varies and not steady:
            values = self._alike_chains(pieces, times, density)
            values |= self._alike_clusters(pieces, times, density)
        for piece in pieces:
            if piece not in values:
                values[piece] = self.value(piece, values, times, density, steady)
        return values

    def _alike_chains(self, pieces: list[Piece], time: Array, density: bool) -> dict[Piece, Any]:
        """Chains that differ only in their rates are solved as one, with a column each."""
        alike: dict[Lumped, list[Chain]] = {}
        for piece in pieces:
            if isinstance(piece, Chain) and not piece.atoms:
                alike.setdefault(piece.lumped, []).append(piece)
        values: dict[Piece, Any] = {}
        for lumped, chains in (group for group in alike.items() if len(group[1]) > 1):
            rates = np.array([self._rates(chain) for chain in chains]).T
            initial = chain_numbers(chains[0], self.bind)[1]
            probabilities, flows = _transient(lumped, rates, initial, time, density)
            for at, chain in enumerate(chains):
                own = {pair: flow[at : at + 1] for pair, flow in flows.items()}
                values[chain] = OutcomeCurves(probabilities[:, at : at + 1], own)
        return values

    def _alike_clusters(self, pieces: list[Piece], time: Array, density: bool) -> dict[Piece, Any]:
        restored = {piece.cluster: piece for piece in pieces if isinstance(piece, RestoredCluster)}
        return {
            restored[cluster]: (down, up, flow if density else None)
            for cluster, (down, up, flow) in self.restored.alike_curves([*restored], time).items()
        }

    def _rates(self, chain: Chain) -> list[Array]:
        return [self.bind(rate) * self.bind(factor) for rate, factor in chain.rates]

    def integrates(self, root: Part) -> bool:
        """Whether some piece is solved by quadrature, and so takes no arrays of parameters."""
        pieces = self.solver.order(root, numeric=True)
        return any(isinstance(piece, GeneralProcess | Standby) for piece in pieces)

    def may_survive(self, root: Part) -> bool:
        """Whether the part may never fail, however unlikely that is."""
        forever = np.array([inf])
        values = self.values(root, forever, False)
        # Again, with all that may survive surviving: a product of small probabilities underflows.
        for piece in self.solver.order(root, numeric=True):
            if isinstance(piece, Chain | GeneralProcess):
                possible = values[piece].probabilities > 0
                values[piece] = OutcomeCurves(possible / possible.sum(axis=0), {})
            elif not isinstance(piece, Leaf):
                working = self.value(piece, values, forever, False)[1]
                values[piece] = (1.0 * (working == 0), 1.0 * (working > 0), None)
        return bool(values[root][1] > 0)

    def value(
        self,
        piece: Piece,
        values: dict[Piece, Any],
        times: Array,
        density: bool,
        steady: bool = False,
    ) -> Any:
        """The curves of one piece, from the `values` of those that it needs."""
        bind = self.bind
        if isinstance(piece, RestoredCluster):
            down, up, frequency = self.restored.curves(piece.cluster, times, steady)
            return down, up, frequency if density else None
        if isinstance(piece, ClusterProcess):
            return self.restored.outcomes(piece, times, steady)
        if steady:
            times = _FOREVER
        if isinstance(piece, Leaf):
            failed, working, slope = piece.law._curves(times[:1] if piece.timeless else times, bind)
            return failed, working, slope if density else None
        if isinstance(piece, Gate):
            return vote(piece.k, [values[part] for part in piece.inputs], piece.counts)
        if isinstance(piece, Replicas):
            k, n, body = np.rint(bind(piece.k)), np.rint(bind(piece.n)), values[piece.inputs[0]]
            if np.ndim(k + n) == 0 and 1 <= k <= n:
                return vote(int(k), [body], [int(n)])
            return binomial_vote(k, n, body)
        if isinstance(piece, GeneralModule):
            value = values[self.solver.numeric_solution(piece)]
            if not isinstance(value, OutcomeCurves):
                return value
            flow: Any = value.flows.get((0, 1), np.zeros(1)) if density else None
            return normalised(value.probabilities[1], value.probabilities[0], flow)
        if isinstance(piece, Standby):
            failed, working, slope = self._convolved(piece, times)
            return failed, working, slope if density else None
        if isinstance(piece, Diagram):
            return bdd_curves(piece, self.level_curves(piece, values), density)
        if isinstance(piece, Chain):
            return _transient(piece.lumped, *chain_numbers(piece, bind, values), times, density)
        assert isinstance(piece, GeneralProcess)
        if self.nesting >= MAX_NESTING:
            raise LimitError(
                f"dynamic gates with these laws are nested more than {MAX_NESTING} deep; "
                + SIMULATE
            )
        self.nesting += 1
        try:
            rows, count = self._table(piece)(times), len(piece.outcomes.patterns)
        finally:
            self.nesting -= 1
        return OutcomeCurves(rows[:count], dict(zip(piece.flows, rows[count:], strict=True)))

    def level_curves(self, diagram: Diagram, values: dict[Piece, Any]) -> list[OutcomeCurves]:
        known: dict[Piece, OutcomeCurves] = {}
        for variable in set(diagram.inputs):
            if not isinstance(variable, Part):
                known[variable] = values[variable]
                continue
            failed, working, slope = values[variable]
            moving = slope is not None and not variable.timeless
            rows = stacked([working, failed, slope] if moving else [working, failed])
            known[variable] = OutcomeCurves(rows[:2], {(0, 1): rows[2]} if moving else {})
        return [known[variable] for variable in diagram.inputs]

    def _table(self, process: GeneralProcess) -> Table:
        if process not in self.tables:
            from relalgebra._utils.tabulation import Table
            from relalgebra.engine.numeric.quadrature import Quadrature
            from relalgebra.engine.numeric.scales import scales_of, when_guarded
            from relalgebra.engine.numeric.single_pass import SinglePass

            bind, kinds = self.bind, zip(process.inputs, process.accelerations, strict=True)
            quadrature = (SinglePass if isinstance(process, LastSpares) else Quadrature)(
                process,
                [partial(self.curves, part) for part in process.inputs],
                [[float(bind(factor)) for factor in factors] for factors in process.accelerations],
                [when_guarded(scales_of(p, bind, self.scales), f, bind) for p, f in kinds],
            )
            self.tables[process] = Table(quadrature, quadrature.count)
        return self.tables[process]

    def _convolved(self, last: Standby, times: Array) -> Curves:
        """The curves of a standby chain, whose tables are built from its first step on."""
        from relalgebra.engine.numeric.convolution import with_spare

        latest = times.max(initial=1e-300)
        if latest > self.tabulated_until:  # who asks again for more may well ask for all
            self.tabulated_until = inf if self.chains else latest
            self.chains = {}
        steps, known, until = self.solver.standby_chain(last), self.chains, self.tabulated_until
        if last not in known:
            with Progress("adding up spares") as progress:
                before = self._lifetime(steps[0].primary)
                for done, step in enumerate(steps):
                    if step not in known:
                        progress.show(f"{done} of {len(steps)}")
                        known[step] = with_spare(
                            before,
                            self._lifetime(step.spare),
                            float(self.bind(step.dormancy)),
                            step.spare_alone,
                            self._lifetime(step.dormant) if step.dormant else None,
                            until,
                        )
                    before = known[step]
        return known[last].trusted_curves(times)

    def _lifetime(self, part: Part) -> Lifetime:
        from relalgebra._utils.tabulation import FLOOR
        from relalgebra.engine.numeric.convolution import lifetime_of
        from relalgebra.engine.numeric.scales import scales_of

        if part not in self.lifetimes:
            parts = walk(part, below=lambda part: part.inputs)
            floors = [leaf.law._floor for leaf in parts if isinstance(leaf, Leaf)]
            floor = max([FLOOR * self.integrates(part), *floors])
            scales = scales_of(part, self.bind, self.scales)
            self.lifetimes[part] = lifetime_of(partial(self.curves, part), scales, floor)
        return self.lifetimes[part]


def _transient(
    lumped: Lumped, rates: Array, initial: Array, times: Array, density: bool
) -> OutcomeCurves:
    try:
        return transient(lumped, rates, initial, times, density)
    except Unsolved:
        raise LimitError(
            f"a Markov chain of {lumped.size:,} states is too stiff to follow for so long; ask for "
            f"an earlier time, or {SIMULATE}"
        ) from None
