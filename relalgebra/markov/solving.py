"""What a state diagram gives as a law by itself, from the engine's solvers."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.symbols import t
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.limits import Unsolved
from relalgebra.engine.markov.transient import transient
from relalgebra.engine.statespace.clusters.diagrams import chain_of_diagram
from relalgebra.engine.symbolic.chains.elimination import RationalChain, Row
from relalgebra.engine.symbolic.chains.inversion import written
from relalgebra.errors import LimitError
from relalgebra.laws import Bind, Curves, StateDiagram


class Solution:
    """Formulas and numbers of one diagram."""

    def __init__(self, diagram: StateDiagram) -> None:
        self.chain = chain_of_diagram(diagram)

    def _exact(self) -> RationalChain:
        return RationalChain(Cluster.alone("a Markov law", Component(None)), self.chain)

    def probabilities(self, is_long_run: bool) -> list[sp.Expr]:
        """Of each state, in `ra.t`."""
        exact, states = self._exact(), range(self.chain.lumped.size)
        if is_long_run:
            limits = exact.long_run()
            return [written(limits.get(state, exact.field.zero).as_expr()) for state in states]
        transforms = exact.transform(exact.initial)
        return [exact.in_time(transforms.get(state, exact.field.zero), t) for state in states]

    @cached_property
    def up(self) -> sp.Expr:
        """The probability of the up states, in `ra.t`."""
        exact = self._exact()
        return exact.in_time(exact.dot(exact.transform(exact.initial), exact.where(0)), t)

    def moment(self, order: int) -> sp.Expr | None:
        """Of the time to absorption: each pass of the mean times through the chain adds a power."""
        try:
            exact = self._exact()
            times: Row | None = exact.initial
            for _ in range(order):
                times = None if times is None else exact.time_up(times)
            if times is None:
                return sp.oo
            return sp.factorial(order) * written(exact.dot(times, exact.where(0)).as_expr())
        except LimitError:
            return None

    def curves(self, age: Array, bind: Bind) -> Curves:
        """Down, up, and the flow from up to down."""
        lumped = self.chain.lumped
        values = [bind(rate) for rate, _ in self.chain.rates]
        values += [bind(start.ways) for start in lumped.starts]
        shape = np.broadcast_shapes(np.shape(age), *{np.shape(value) for value in values})
        if any(map(np.ndim, values)):
            rows = np.array([np.broadcast_to(value, shape).ravel() for value in values])
        else:
            rows = np.array(values, float)[:, None]
        rates, shares = np.split(rows, [len(self.chain.rates)])
        initial = np.zeros((lumped.size, rows.shape[1]))
        initial[[start.state for start in lumped.starts]] = shares
        times = np.broadcast_to(age, shape).ravel().astype(float)
        if not times.size:
            return np.zeros(shape), np.zeros(shape), np.zeros(shape)
        try:
            (up, down), flows = transient(lumped, rates, initial, times, True)
        except Unsolved:
            raise LimitError(
                f"a Markov law of {lumped.size:,} states is too large for rates so far apart; "
                "ask for an earlier time, or for the long run of its unavailability"
            ) from None
        flow = flows.get((0, 1), 0 * down)
        return down.reshape(shape), up.reshape(shape), flow.reshape(shape)
