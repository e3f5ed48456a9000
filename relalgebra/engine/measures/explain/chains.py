"""The Markov chain of a subsystem under repair: its states, its equations and their solution."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection
from functools import cached_property
from math import prod

import networkx as nx
import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.measures.explain import state_elimination as elimination
from relalgebra.engine.measures.explain.steps import Ledger, Step, Subject, Words, WorkedChain
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.generic import named_function
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import LimitError, RelalgebraError

MAX_STATES = 70
_MOST_SEARCHED = 2_000  # ways in which so many parts of each kind can be down
_MOST_SHOWN = 24  # states, of a chain whose solution is short
_LONGEST_EXPANDED = 120  # operations of a solution that reads better than its steps

_I, _J, _K = sp.symbols("i j k")
_R_IJ, _D_K, _B_K, _X_K = sp.symbols("r_ij d_k b_k x_k")
_ELIMINATION: Words = (
    *("states are eliminated one at a time; ", _R_IJ, " is the rate from ", _I, " to ", _J),
    *(", directly or through eliminated states, and ", _D_K, " is the sum of those out of ", _K),
)
_SOJOURNS: Words = (
    "; it takes the mean time ",
    _B_K / _D_K,
    " to get from there to a state that is left",
)


def chain_of(system: System, subject: Subject, ledger: Ledger, absorbing: bool) -> Chain | None:
    """None unless the system is a small chain in which nothing happens at set times."""
    if not system.repairable:
        return None
    try:
        cluster = system.whole(absorbing=absorbing)
        ways = prod(count + 1 for count in Counter(cluster.components).values())
        if cluster.schedules or ways > _MOST_SEARCHED or cluster.lone_event:
            return None
        if not absorbing and any(component.is_instant for component in cluster.components):
            return None  # an outage of no length has no state
        found = system.solver.process(cluster).chain()
    except RelalgebraError:
        return None
    lumped = found.lumped
    if not 1 < lumped.size <= MAX_STATES or found.state_names is None:
        return None
    # The outage comes last, and else the order of the search, which is by distance from the start.
    order = sorted(range(lumped.size), key=lambda state: absorbing and lumped.outcome[state])
    number = {state: at for at, state in enumerate(order)}
    rates: dict[tuple[int, int], sp.Expr] = {}
    for source, target, rate, ways in lumped.arrays.T.tolist():
        if source != target:
            pair = number[source], number[target]
            rates[pair] = rates.get(pair, 0) + ways * sp.Mul(*found.rates[rate])
    starts = found.initial(lambda atom: ())  # a cluster has no atoms
    names = found.state_names()
    worked = WorkedChain(
        subject,
        sum(len(other.names) for other in ledger.chains),
        [names[state] for state in order],
        {pair: sp.factor_terms(rate) for pair, rate in sorted(rates.items()) if rate != 0},
        {number[state]: sp.S(weight) for state, weight in starts.items() if weight != 0},
        [number[state] for state in order if lumped.outcome[state]],
    )
    for other in ledger.chains:  # like subsystems share their lines
        if (other.rates, other.initial, other.down) == (worked.rates, worked.initial, worked.down):
            return Chain(other, ledger)
    ledger.chains.append(worked)
    return Chain(worked, ledger)


class Chain:
    """Writes the equations into `worked`, and any steps of their solution into the ledger."""

    def __init__(self, worked: WorkedChain, ledger: Ledger) -> None:
        self.worked, self.ledger = worked, ledger
        self.states = range(len(worked.names))
        self.up = [state for state in self.states if state not in worked.down]
        self.graph = nx.DiGraph(list(worked.rates))
        self.graph.add_nodes_from(self.states)
        self.in_steps = False

    # The equations

    def _unknown(self, letter: str, state: int, *arguments: sp.Expr) -> sp.Expr:
        return named_function(f"{letter}_{self.worked.first + state}")(*arguments)

    def _leaving(self, state: int) -> sp.Expr:
        total = sp.Add(*(self.worked.rates[pair] for pair in self.graph.out_edges(state)))
        return min(total, sp.expand_mul(total), key=size)  # c λ and (1 - c) λ make λ

    def _inflow(self, state: int, *time: sp.Expr) -> sp.Expr:
        sources = self.graph.predecessors(state)
        return sp.Add(
            *(self.worked.rates[i, state] * self._unknown("p", i, *time) for i in sources)
        )

    def probability(self, down: bool, *time: sp.Expr) -> sp.Expr:
        states = self.worked.down if down else self.up
        return sp.Add(*(self._unknown("p", state, *time) for state in states))

    def state_in_time(self) -> None:
        """Kolmogorov's forward equations."""
        self.worked.statement = (
            "Kolmogorov's equations for the probability ",
            sp.Symbol("p_i"),
            " of each state",
        )
        self.worked.equations = []
        for state in self.states:
            outflow = sp.Mul(-1, self._leaving(state), self._unknown("p", state, t))
            slope = self._unknown("p'", state, t)
            self.worked.equations.append((slope, self._inflow(state, t) + outflow))

    def state_balance(self) -> None:
        self.worked.statement = (
            *("in the long run each state has a probability ", sp.Symbol("p_i")),
            ", and is left as often as it is entered",
        )
        self.worked.equations = [
            (self._leaving(state) * self._unknown("p", state), self._inflow(state))
            for state in self.states
            if self.graph.degree(state)
        ]
        total = self.probability(True) + self.probability(False)
        self.worked.equations.append((total, sp.S.One))

    def state_mean_times(self) -> sp.Expr:
        """Returns the MTTF in their unknowns."""
        self.worked.statement = (
            *("equations for the mean time ", sp.Symbol("T_i"), " from each state to the outage"),
        )
        self.worked.equations = []
        for state in self.up:
            targets = (j for j in self.graph.successors(state) if j in self.up)
            later = sp.Add(*(self.worked.rates[state, j] * self._unknown("T", j) for j in targets))
            self.worked.equations.append(
                (self._leaving(state) * self._unknown("T", state), 1 + later)
            )
        starts = (state for state in self.worked.initial if state in self.up)
        return sp.Add(*(self.worked.initial[i] * self._unknown("T", i) for i in starts))

    # Their solution

    @cached_property
    def _closed_classes(self) -> list[set[int]]:
        return list(nx.attracting_components(self.graph))

    @property
    def always_ends(self) -> bool:
        return self._closed_classes == [set(self.worked.down)]

    @property
    def has_one_long_run(self) -> bool:
        """Whether the balance of the states settles it, wherever the chain starts."""
        return len(self._closed_classes) == 1 and len(self._closed_classes[0]) > 1

    def mttf(self, expanded: Callable[[], sp.Expr]) -> sp.Expr:
        if (short := self._if_short(expanded)) is not None:
            return short
        self.worked.method = (*_ELIMINATION, *_SOJOURNS)
        (end,), worked = self.worked.down, self.worked
        return elimination.mean_time_to(end, worked.rates, worked.initial, self._named)

    def unavailability(self, expanded: Callable[[], sp.Expr]) -> sp.Expr:
        """In the long run, as is the frequency."""
        if (short := self._if_short(expanded)) is not None:
            return short
        return self._mean_of(self.worked.down, lambda state: sp.S.One)

    def frequency(self, expanded: Callable[[], sp.Expr]) -> sp.Expr:
        def going_down(state: int) -> sp.Expr:
            return sp.Add(*(self.worked.rates.get((state, j), 0) for j in self.worked.down))

        if (short := self._if_short(expanded)) is not None:
            return short
        return self._mean_of(self.up, going_down)

    def _if_short(self, expanded: Callable[[], sp.Expr]) -> sp.Expr | None:
        """The solution in one piece, unless steps are to be taken."""
        try:
            formula = None if self.in_steps else expanded()
        except LimitError:
            formula = None
        self.in_steps = formula is None or size(formula) > _LONGEST_EXPANDED
        return None if self.in_steps else formula

    def _mean_of(self, states: Collection[int], reward: Callable[[int], sp.Expr]) -> sp.Expr:
        self.worked.method = _ELIMINATION
        (lasting,) = self._closed_classes
        rates = {pair: rate for pair, rate in self.worked.rates.items() if pair[0] in lasting}
        weights = elimination.long_run_weights(rates, self._named)
        gained = sp.Add(*(weights[state] * reward(state) for state in states if state in weights))
        return gained / sp.Add(*weights.values())

    def _named(
        self, letter: str, indices: tuple[int, ...], state: int | None, formula: sp.Expr
    ) -> sp.Expr:
        if formula.as_coeff_Mul()[1].is_Atom or self.ledger.step_of(formula):
            return formula
        first = self.worked.first
        if state is not None:
            rule: Words = (f"eliminating state {first + state}",)
        elif letter == "x":
            home = first + min(self._closed_classes[0])
            rule = ("the probabilities ", _X_K, f" relative to that of state {home}")
        else:
            rule = ("the mean times from the first states",)
        subject = Subject("_".join(str(first + index) for index in indices))
        step = self.ledger.add(letter, subject, formula, rule)
        step.is_constant, step.chain = True, step.chain or self.worked
        return step.call

    def attach(self, step: Step, definition: sp.Expr | None) -> None:
        """Show the chain before the line that it solves. `definition` is that in its unknowns."""
        if step.chain is None and (self.in_steps or len(self.states) <= _MOST_SHOWN):
            step.chain = self.worked
            step.definition = None if self.in_steps else definition
