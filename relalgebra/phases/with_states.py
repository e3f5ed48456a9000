"""A mission with dynamic gates or repair, as one Markov chain whose rates change by phase.

The engine explores the tops of all phases side by side, with a symbol for each rate, so that no two
states are lumped that some phase tells apart. Each phase then puts in its own rates.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from relalgebra.algebra.gates import Or
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, Mode, name_of
from relalgebra.algebra.terms import Term, walk
from relalgebra.distributions.in_phase import InPhase
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.constant_times import is_constant_time
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.plan.system import System
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Exponential, Law
from relalgebra.maintenance import Crew, Maintenance
from relalgebra.model import Model
from relalgebra.phases.entered_chain import MAX_STATES, EnteredChain, Stage

_MOST_EVENTS = 24
_NOT_CARRIED = (Kind.NOT, Kind.XOR, Kind.WSP, Kind.STRICT_WSP)


class _Phase:
    def __init__(self, number: int, duration: sp.Expr, model: Model) -> None:
        self.number, self.duration = number, duration
        self.structure = structure = written_out(model._structure)
        self.terms = walk(*structure.roots)
        names = (name_of(term) for term in self.terms if isinstance(term, sp.Symbol))
        self.laws = {name: model._system.law_of(name) for name in names}
        self.items = (*structure.dependencies, *structure.restrictions, *model.maintenance)
        self.spare_gates: dict[str, set[sp.Expr]] = {}  # above each event
        for gate in filter(is_spare_gate, self.terms):
            for name in _events_below(gate):
                self.spare_gates.setdefault(name, set()).add(gate)
        for obstacle in self._obstacles(model):
            raise self.error(f"{obstacle} cannot be carried from one phase to the next")
        for name, law in self.laws.items():
            if (
                not isinstance(law, Exponential)
                or isinstance(law.repair, Law)
                or law.repair is sp.oo
            ):
                raise self.error(
                    "a mission with dynamic gates, dependencies or repair needs constant rates, "
                    f"and {name} has {law or 'no law'}"
                )

    def _obstacles(self, model: Model) -> Iterator[object]:
        gates = (term for term in self.terms if isinstance(term, Term))
        yield from (type(gate).__name__ for gate in gates if gate.kind in _NOT_CARRIED)
        yield from (term for term in self.terms if isinstance(term, Mode))
        yield from (f"the constant time {x}" for x in self.terms if is_constant_time(x))
        yield from model._groups
        for item in model.maintenance:
            if not (isinstance(item, Crew) and self.laws.keys() >= set(map(name_of, item.events))):
                yield item

    def error(self, cause: str) -> ModelError:
        return ModelError(f"phase {self.number}: {cause}")

    def values(self, name: str, stand_in: Exponential) -> dict[sp.Expr, sp.Expr]:
        """What this phase has for the symbols of an event. Outside spare gates it never waits."""
        law = self.laws.get(name) or Exponential(0)
        dormancy = law.dormancy if name in self.spare_gates else sp.S.One
        values = {stand_in.rate: law.parameters[0], stand_in.dormancy: dormancy}
        return values | ({stand_in.repair: law.repair or sp.S.Zero} if stand_in.repair else {})


def _events_below(*terms: sp.Expr) -> set[str]:
    return {name_of(term) for term in walk(*terms) if isinstance(term, sp.Symbol)}


def mission_with_states(given: Sequence[tuple[sp.Expr, Model]]) -> Model:
    """The Or of one event for each phase: the loss of the mission in it."""
    phases = [_Phase(number, *phase) for number, phase in enumerate(given, 1)]
    _require_one_meaning(phases)
    stand_ins = _stand_ins(phases)
    chain, output_of = _explored(phases, stand_ins)
    lumped = chain.lumped
    initial = tuple(chain.initial(lambda part: ()).items())
    start, stages, laws = sp.S.Zero, [], {}
    for phase in phases:
        values: dict[sp.Expr, sp.Expr] = {}
        for name, stand_in in stand_ins.items():
            values |= phase.values(name, stand_in)
        rates = [sp.Mul(*rate).xreplace(values) for rate in chain.rates]
        output = output_of[phase.structure.top]
        is_down = [chain.outcomes.patterns[outcome][output] for outcome in lumped.outcome]
        moves: dict[tuple[int, int], sp.Expr] = {}
        for old, new, number, ways in lumped.arrays.T.tolist():
            if old != new and not is_down[old] and rates[number] != 0:
                moves[old, new] = moves.get((old, new), 0) + ways * rates[number]
        down = tuple(state for state in range(lumped.size) if is_down[state])
        stages.append(Stage(phase.duration, tuple((*x, rate) for x, rate in moves.items()), down))
        entered = EnteredChain(lumped.size, tuple((x, sp.S(p)) for x, p in initial), tuple(stages))
        laws[Event(f"loss in phase {phase.number}")] = InPhase(entered, start, phase.duration)
        start += phase.duration
    top = Or(*laws)
    return Model(top, laws, names={"Mission": top})


def _require_one_meaning(phases: list[_Phase]) -> None:
    """What acts on an event must do so in every phase that has the event."""
    items = dict.fromkeys(item for phase in phases for item in phase.items)
    gates_of: dict[str, set[sp.Expr]] = {}
    for phase in phases:
        for item in (item for item in items if item not in phase.items):
            events = _events_below(*(item.events if isinstance(item, Maintenance) else item.inputs))
            for name in sorted(events & phase.laws.keys()):
                raise phase.error(
                    f"it has {name} but not {item}, so it is unclear what that leaves behind; "
                    "give it to every phase that has one of its events"
                )
        for name, gates in phase.spare_gates.items():
            if gates_of.setdefault(name, gates) != gates:
                raise phase.error(
                    f"{name} is under other spare gates than before, so it is unclear which of "
                    "them has it; keep a spare gate as it is, or leave it out"
                )


def _stand_ins(phases: list[_Phase]) -> dict[str, Exponential]:
    names = dict.fromkeys(name for phase in phases for name in phase.laws)
    if len(names) > _MOST_EVENTS:
        raise _too_large()
    repaired = {x for phase in phases for x, law in phase.laws.items() if law and law.repair}
    stand_ins = {}
    for name in names:
        rate, dormancy, repair = sp.symbols("rate dormancy repair", cls=sp.Dummy, positive=True)
        stand_ins[name] = Exponential(
            rate, dormancy=dormancy, repair=repair if name in repaired else None
        )
    return stand_ins


def _explored(phases: list[_Phase], laws: Mapping[str, Law]) -> tuple[Chain, dict[sp.Expr, int]]:
    """The chain, and the number of the output that each top is."""
    tops = list(dict.fromkeys(phase.structure.top for phase in phases))
    structure = Structure(
        Or(*tops),
        tuple(dict.fromkeys(x for phase in phases for x in phase.structure.dependencies)),
        tuple(dict.fromkeys(x for phase in phases for x in phase.structure.restrictions)),
    )
    crews = dict.fromkeys(x for phase in phases for x in phase.items if isinstance(x, Crew))
    system = System(structure, laws, walk(*structure.roots), (), tuple(crews))
    wiring = system.wired(structure)
    couplings = system.couplings(wiring)
    outputs = list(dict.fromkeys(wiring.nodes[top] for top in tops))
    try:
        chain = system.solver.process(Cluster.below(couplings, couplings.graph, outputs)).chain()
    except LimitError:
        raise _too_large() from None
    if chain.lumped.size > MAX_STATES:
        raise _too_large()
    return chain, {top: outputs.index(wiring.nodes[top]) for top in tops}


def _too_large() -> LimitError:
    return LimitError(
        "with dynamic gates, dependencies or repair a mission is one Markov chain, and this one is "
        f"over the limit of {_MOST_EVENTS} events or {MAX_STATES:,} states; make a mission of each "
        "independent subsystem"
    )
