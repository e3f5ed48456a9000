"""The probability of each subsystem, in the name of its gate.

Independent inputs combine in series, in parallel or as k-of-n; anything else is a piece for the
engine. Each node of the logic is solved once, and subsystems that come out equal share a line.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.lowering import Coin, Group
from relalgebra.algebra.symbols import name_of, t
from relalgebra.algebra.terms import Copies
from relalgebra.engine.measures.explain import combinations
from relalgebra.engine.measures.explain.chains import chain_of
from relalgebra.engine.measures.explain.logic import Logic
from relalgebra.engine.measures.explain.pieces import Outages, Pieces, has_spare, upkeep
from relalgebra.engine.measures.explain.steps import Indivisible, Ledger, Subject, Value, listed
from relalgebra.engine.measures.explain.subsystems import Subsystems
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.generic import unknown
from relalgebra.engine.symbolic.sizes import size

# A subsystem with no name is written where it is used, if it has no more operations than this.
_USED_ONCE, _USED_OFTEN = 45, 6
_LONGEST_NAME, _MOST_WORDS = 26, 40


@dataclass
class Task:
    """What the levels of copies share. With `closed`, no integral stays that has a closed form."""

    system: System
    names: Mapping[sp.Expr, str]
    ledger: Ledger
    by_failure: bool
    closed: bool
    outages: Outages | None  # for availability, in the place of lifetimes
    bodies: dict[tuple[sp.Expr, int], Probabilities] = field(default_factory=dict)


class Probabilities:
    """Solves a system, or the `body` of copies that lies `depth` levels down."""

    def __init__(self, task: Task, body: sp.Expr | None = None, depth: int = 0) -> None:
        self.task, self.ledger = task, task.ledger
        self.subsystems = Subsystems(task.system, body)
        self.logic = Logic(self.subsystems)
        self.graph = self.logic.graph
        indices = self.ledger.variables("ijk", integer=True, positive=True)
        *self.indices, self.index = islice(indices, depth + 1)
        self.pieces = Pieces(
            self.subsystems, self.ledger, self.indices, task.outages, self._module, self._name
        )
        self.subjects: dict[int, Subject] = {}
        self.unnamed: set[int] = set()  # whose names are mere numbers
        self.blocks: set[int] = set()  # what a level of a recurrence repeats
        self.values = {g.ALWAYS: Value.failing(sp.S.One), g.NEVER: Value.failing(sp.S.Zero)}
        self.top = self._node(self.subsystems.structure.top)

    def _node(self, root: sp.Expr) -> int:
        for term in self.logic.add(root):
            node = self.logic.nodes[term]
            if term in self.task.names and self.logic.is_gate(node):
                self.subjects.setdefault(node, Subject(self.task.names[term]))
        return self.logic.nodes[root]

    def _module(self, term: sp.Expr) -> Value:
        return self.operand(self._node(term))

    def _name(self, term: sp.Expr) -> Subject | None:
        own = Subject(self.task.names[term]) if term in self.task.names else None
        return self.subjects.get(self.logic.nodes.get(term, g.NEVER), own)

    def _subject(self, node: int) -> Subject:
        """The node's name; it gets one if it has none."""
        if node not in self.subjects:
            label, new_name = self.graph.labels[node], self.ledger.new_name
            if isinstance(label, Coin | sp.Symbol):
                name = label.name
            elif node in self.blocks:
                name = new_name("B", numbered=True)
            elif has_spare(label) and label.inputs[0].is_Symbol:
                name = new_name(f"spared_{name_of(label.inputs[0])}")
            else:
                name = self._name_from_inputs(node)
                if not name:
                    name = new_name("G", numbered=True)
                    self.unnamed.add(node)
            self.subjects[node] = Subject(name)
        return self.subjects[node]

    def _name_from_inputs(self, node: int) -> str:
        """`A_and_B` for some of the inputs of a gate, if they have names and these are short."""
        inputs = self.graph.inputs[node]
        joint = {g.MIN: "_or_", g.MAX: "_and_"}.get(self.graph.ops[node])
        if joint and all(x in self.subjects and not self.subjects[x].given for x in inputs):
            name = joint.join(self.subjects[child].name for child in inputs)
            return self.ledger.new_name(name) if len(name) <= _LONGEST_NAME else ""
        return ""

    def value(self, node: int) -> Value:
        if node not in self.values:
            self.values[node] = self._solved(node)
        return self.values[node]

    def operand(self, node: int, inline: int = _USED_OFTEN) -> Value:
        """The value, which gets a line if it has more than `inline` operations."""
        value = self.value(node)
        if value.size > inline or len(value.words) > _MOST_WORDS:
            value = self.values[node] = self._line(node, value)
        return value

    def _line(self, node: int, value: Value, *, either: bool = False) -> Value:
        """A line for the shorter side, but in a reliability for R unless `either` will do."""
        lead = size(value.working) - size(value.failed)
        failed = lead >= 0 if self.task.by_failure else either and lead > 0
        return self.ledger.line(self._subject(node), value, failed)

    def _solved(self, node: int) -> Value:
        op, inputs, label = self.graph.ops[node], self.graph.inputs[node], self.graph.labels[node]
        if node in self.logic.pieces:
            return self._piece(node, [])
        if isinstance(label, Group):
            value = self._copies(label.copies, label.k)
        elif not inputs:
            return self._event(node) if self.task.outages is None else self._restored(node)
        elif op == g.NOT:
            value = self.operand(inputs[0], _USED_ONCE).mirrored()
            value = value._replace(words=("negation of ", *listed([value.words])))
        elif len(groups := self.logic.independent(inputs)) == len(inputs) and op == g.VOTE:
            values = [self.operand(child) for child in inputs]
            value = combinations.k_of_n(label, values)
        elif len(groups) > 1 and op != g.VOTE:
            values = [self.operand(self.graph.add(op, group), _USED_ONCE) for group in groups]
            value = (combinations.in_series if op == g.MIN else combinations.in_parallel)(values)
        else:
            return self._dependent(node)
        named = node in self.subjects and not self.subjects[node].given
        vote = op == g.VOTE or (isinstance(label, Group) and label.k not in (1, label.copies.count))
        return self._line(node, value) if named or vote else value

    def _event(self, node: int) -> Value:
        label, subject = self.graph.labels[node], self._subject(node)
        law = self.task.system.law_of(label if isinstance(label, Coin) else name_of(label))
        if law is not None:
            return Value(law.cdf(t), law.survival(t), (subject,))
        letter = "F" if self.task.by_failure else "R"
        value = Value.failing(unknown([f"{letter}_{name_of(label)}", ""], self.indices, t), subject)
        return value if self.task.by_failure else value.mirrored()

    def _restored(self, node: int) -> Value:
        """An event by its own law, repair and tests."""
        label = self.graph.labels[node]
        if isinstance(label, Coin):
            return self._event(node)
        system = self.subsystems.cut_out(label, [name_of(label)], {}, {})
        words = ("basic event", *upkeep(system))
        return self._outage_line(node, self.pieces.sides(system)._replace(words=words), system)

    def _outage_line(self, node: int, value: Value, system: System) -> Value:
        """A line, with another for the frequency of the outages if that is asked for."""
        named, outages = self._line(node, value, either=True), self.task.outages
        if outages and outages.frequency:
            self.ledger.set_frequency(named, outages.frequency(system))
        return named

    def _copies(self, group: Copies, k: sp.Expr) -> Value:
        key, n = (group.body, len(self.indices) + 1), group.count
        if key not in self.task.bodies:
            self.task.bodies[key] = type(self)(self.task, *key)
        inner = self.task.bodies[key]
        # Nested groups are a recurrence, which reads best with a line for each level.
        once = k in (1, n) and not any(isinstance(x, Copies) for x in inner.subsystems.terms)
        level = not once and inner.logic.is_gate(inner.top)
        if level and inner.graph.inputs[inner.top] and inner.top not in inner.subjects:
            inner.blocks.add(inner.top)
        body = inner.operand(inner.top, 1 if level else _USED_ONCE if once else _USED_OFTEN)
        return combinations.of_copies(k, n, body, self.index, self.ledger)

    def _piece(self, node: int, modules: Sequence[int]) -> Value:
        """A line from the engine, for logic over pieces and over independent `modules`."""
        if self.task.outages and not (modules or self.task.closed):
            named = self._by_chain(node, self.task.outages)
            if named is not None:
                return named
        value, roots = self._from_engine(node, modules)
        if self.task.outages and self.task.outages.frequency:
            if modules:
                raise Indivisible
            system = self.subsystems.cut_out(*self.logic.term(node, {}), {}, {})
            return self._outage_line(node, value, system)
        if value.size <= 1 and not self.logic.is_gate(node):
            return value._replace(words=(self._subject(node),))
        return self._line(node, value, either=not self.subsystems.is_law_free(roots))

    def _by_chain(self, node: int, outages: Outages) -> Value | None:
        """A line that comes with its Markov chain, if the piece is a small one."""
        top, roots = self.logic.term(node, {})
        system = self.subsystems.cut_out(top, roots, {}, {})
        chain = chain_of(system, self._subject(node), self.ledger, absorbing=False)
        if chain is None or (outages.steady and not chain.has_one_long_run):
            return None
        if outages.steady:
            chain.state_balance()
            down = chain.unavailability(partial(outages.unavailability, system))
        else:
            chain.state_in_time()
            down = outages.unavailability(system)
        named = self._line(node, Value.failing(down, *self.pieces.rule(roots, [])), either=True)
        step = self.ledger.step_of(named.failed) or self.ledger.step_of(named.working)
        assert step is not None
        chain.attach(step, chain.probability(step.letter == "U", *[t] * (not outages.steady)))
        if outages.frequency:
            expanded = partial(outages.frequency, system)
            self.ledger.set_frequency(
                named, chain.frequency(expanded) if outages.steady else expanded()
            )
        return named

    def _from_engine(self, node: int, modules: Sequence[int]) -> tuple[Value, list[sp.Expr]]:
        stand_ins = combinations.StandIns(self.ledger)
        values = {module: self.operand(module) for module in modules}
        top, roots = self.logic.term(node, {x: stand_ins.event(v) for x, v in values.items()})
        value, used = self.pieces.solve(top, roots, stand_ins.laws, closed=self.task.closed)
        if not self.task.by_failure:
            value = self.pieces.in_reliabilities(value)
        members = listed([module.words for module in values.values()])
        rule = self.pieces.rule(roots, used) if roots else ()
        if members:
            rule = ("decision diagram over ", *members, *[" and the "] * bool(rule), *rule)
        return stand_ins.resolved(value)._replace(words=rule), roots

    def _dependent(self, node: int) -> Value:
        """The value of a gate whose inputs are not independent."""
        return self._piece(node, self.logic.modules(node))
