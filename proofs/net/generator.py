"""A random model for each seed, and the models that are one step simpler than a given one."""

import random
from dataclasses import MISSING, fields, replace

import networkx as nx

from proofs.net.chain import Chain, TooLarge
from proofs.net.gates import Logic
from proofs.net.laws import ByMode, Erlang, Exponential, Fixed
from proofs.net.system import (
    NEGATIONS,
    ORDER_GATES,
    CommonCause,
    Crew,
    Gate,
    Group,
    LoadSharing,
    ProofTest,
    System,
    below,
    events_of,
    gate,
)

MAX_STATES = 400
RATES = (0.5, 1, 1, 1.5, 2)
REPAIR_RATES = (1, 2, 2, 3)
DETAILS_OF_TESTS = (
    {"duration": 0.25},
    {"duration": 0.25, "available": False},
    {"duration": 0.25, "test_rate": 3},
    {"duration": 0.25, "test_failure": 0.25, "restart_failure": 0.1},
    {"test_failure": 0.25},
    {"restart_failure": 0.25},
)


def random_system(seed, states=MAX_STATES):
    """The first model drawn from this seed that has a meaning, can fail, and is small enough."""
    rng = random.Random(seed)
    while True:
        system = Draw(rng).system()
        try:
            if has_meaning(system) and Chain(system, states).down.any():
                return system
        except TooLarge:
            continue


class Draw:
    """Each model has its own few kinds of construct, so that rare pairs of them meet often."""

    def __init__(self, rng):
        self.rng = rng
        self.names = rng.sample("ABCDFG", rng.choice((2, 3, 3, 4, 4, 4, 5, 5, 6)))
        self.kinds = ["And", "Or", "Vote"]
        if self.chance(0.4):
            self.kinds += ["Pand", "Por", rng.choice(ORDER_GATES)]
        if self.chance(0.45):
            self.kinds += ["Spare"] * 4
        if self.chance(0.12):
            self.kinds += NEGATIONS
        self.repaired_share = rng.choice((0, 0, 0.5, 0.7, 1, 1))
        self.spares = []

    def chance(self, p):
        return self.rng.random() < p

    def some(self, items, least=1, most=3):
        return tuple(self.rng.sample(items, min(len(items), self.rng.randint(least, most))))

    def term(self, names):
        """A tree over these events, in which now and then another one appears as well."""
        kind = self.rng.choice(self.kinds)
        if kind == "Not":
            return gate("Not", self.term(names))
        if len(names) == 1 and not (kind == "Spare" and self.spares):
            return names[0]
        count = min(len(names), 2 if kind == "Xor" else self.rng.choice((2, 2, 3)))
        cuts = [0, *sorted(self.rng.sample(range(1, len(names)), count - 1)), len(names)]
        inputs = [self.term(names[cuts[i] : cuts[i + 1]]) for i in range(count)]
        if kind == "Spare":
            if self.spares and (count == 1 or self.chance(0.5)):
                inputs.insert(self.rng.randint(1, count), self.rng.choice(self.spares))
            self.spares += inputs[1:]
        elif kind != "Xor" and self.chance(0.25):
            inputs.insert(self.rng.randint(0, count), self.rng.choice(self.names))
        k = self.rng.randint(2, max(2, len(inputs) - 1)) if kind == "Vote" else None
        return gate(kind, *inputs, number=k)

    def law(self):
        repair = self.rng.choice(REPAIR_RATES) if self.chance(self.repaired_share) else None
        if self.chance(0.1):
            return Fixed(self.rng.choice((0.1, 0.25, 0.5)), repair)
        phases = 2 if self.chance(0.1) else 1
        dormancy = self.rng.choice((0, 0, 0.5, 1)) if self.spares else 1
        return Erlang(phases, self.rng.choice(RATES), dormancy, repair)

    def dependency(self, gates):
        trigger = self.rng.choice(gates if gates and self.chance(0.25) else self.names)
        others = [name for name in self.names if name != trigger]
        dependents = self.some(gates if gates and self.chance(0.1) else others, most=2)
        if self.chance(0.3):
            return gate("Pdep", trigger, *dependents, number=self.rng.choice((0.25, 0.5)))
        return gate("Fdep", trigger, *dependents)

    def common_cause(self, laws):
        members = tuple(sorted(self.some(self.names, least=2)))
        shared = Exponential(self.rng.choice(RATES), laws[members[0]].dormancy)
        laws.update(dict.fromkeys(members, replace(shared, repair=laws[members[0]].repair)))
        if self.chance(0.7):
            return CommonCause(members, beta=self.rng.choice((0.1, 0.25)))
        if self.chance(0.5):
            return CommonCause(members, mgl=(0.25, 0.5)[: len(members) - 1])
        return CommonCause(members, alpha=(0.75, 0.25) if len(members) == 2 else (0.7, 0.2, 0.1))

    def load_sharing(self):
        members = self.some(self.names, least=2)
        return LoadSharing(members, tuple(self.rng.choice((0.5, 2, 3)) for _ in members[1:]))

    def restriction(self, gates):
        candidates = self.names + gates if self.chance(0.25) else self.names
        return gate(self.rng.choice(("Seq", "Seq", "Mutex")), *self.some(candidates, least=2))

    def proof_tests(self):
        detection = self.rng.choice((1, 1, 0.5))
        for _ in range(self.rng.choice((1, 1, 2))):
            test = ProofTest(self.some(self.names), self.rng.choice((0.5, 1, 1)), None, detection)
            if self.chance(0.15):
                test = replace(test, threshold=1)
            if self.chance(0.2):
                yield replace(test, phases=self.rng.choice((1, 2)))
                continue
            if self.chance(0.25):
                test = replace(test, **self.rng.choice(DETAILS_OF_TESTS))
            yield replace(test, first=self.rng.choice((None, None, 0, 0.25, 0.5, 1.5)))

    def with_copies(self, term):
        """The term with two copies of some part in place of that part."""
        if isinstance(term, str):
            return term
        inputs = list(term.inputs)
        i = self.rng.randrange(len(inputs))
        if self.chance(0.6):
            inputs[i] = gate("copies", inputs[i], number=2)
        else:
            inputs[i] = self.with_copies(inputs[i])
        return gate(term.kind, *inputs, number=term.number)

    def system(self):
        outside = self.chance(0.25)  # one event acts only through dependencies or restrictions
        top = self.term(self.names[outside:])
        gates = [node for node in below(top) if isinstance(node, Gate) and node != top]
        if self.chance(0.2):
            top = self.with_copies(top)
        laws = {name: self.law() for name in self.names}
        if self.chance(0.3):  # like events, which the package may lump
            laws = dict.fromkeys(self.names, self.law())
        for spare in self.spares:
            if isinstance(spare, str) and self.chance(0.1):
                laws[spare] = ByMode(1, self.rng.choice(RATES), 0.5, laws[spare].repair)
        dependencies = [self.dependency(gates) for _ in range(self.rng.choice((0, 0, 0, 1, 1, 2)))]
        if outside and self.spares and self.chance(0.5):
            dependencies.append(gate("Spare", self.names[0], self.rng.choice(self.spares)))
        if self.chance(0.15):
            dependencies.append(self.common_cause(laws))
        if self.chance(0.15):
            dependencies.append(self.load_sharing())
        restrictions = [self.restriction(gates) for _ in range(2) if self.chance(0.13)]
        maintenance = list(self.proof_tests()) if self.chance(0.3) else []
        for name in (name for test in maintenance if test.threshold for name in test.inputs):
            laws[name] = Erlang(2, self.rng.choice(RATES), repair=laws[name].repair)
        repaired = [name for name in self.names if laws[name].repair]
        if len(repaired) > 1 and self.chance(0.45):
            members = self.some(repaired, least=2, most=4)
            maintenance.append(Crew(members, self.rng.randint(1, min(2, len(members) - 1))))
        return System(top, laws, tuple(dependencies), tuple(restrictions), tuple(maintenance))


def has_meaning(system):
    """Whether the definitions say what this model does."""
    listed = [*system.nodes(), *system.dependencies, *system.restrictions, *system.maintenance]
    lists = [item.inputs for item in listed if not isinstance(item, str)]
    if any(len(set(inputs)) < len(inputs) for inputs in lists):
        return False
    events = set(system.events())
    if any(not events.issuperset(item.inputs) for item in system.maintenance):
        return False
    if not _copies_stand_alone(system):
        return False
    system = system.without_copies()
    logic = Logic(system)
    checks = (
        _groups_are_sound,
        _detailed_tests_stand_alone,
        _spares_are_apart,
        _only_spares_have_modes,
        _negations_are_on_top,
        _cycles_are_plain,
    )
    return all(check(system, logic) for check in checks)


def _copies_stand_alone(system):
    """Copies are inputs of a vote of some kind, or spares, and share no event with the rest."""
    others = [*system.nodes(), *system.dependencies, *system.restrictions]
    for copies in system.gates("copies"):
        inside = below(copies)
        parents = [node for node in others if copies in getattr(node, "inputs", ())]
        if len(parents) != 1:
            return False
        is_spare = parents[0].kind == "Spare" and parents[0].inputs[0] != copies
        if not (is_spare or parents[0].kind in ("And", "Or", "Vote")):
            return False
        for node in others:
            if node not in inside and set(getattr(node, "inputs", ())).intersection(inside[:-1]):
                return False
    return True


def _detailed_tests_stand_alone(system, logic):
    """What a test does besides finding failures is defined for events with no other upkeep."""
    groups = system.maintenance + tuple(system.groups(CommonCause))
    for test in system.groups(ProofTest):
        if test == ProofTest(test.inputs, test.interval, test.first, test.detection, test.phases):
            continue
        if sum(not set(group.inputs).isdisjoint(test.inputs) for group in groups) > 1:
            return False
        phases = {getattr(system.laws[name], "phases", None) for name in test.inputs}
        if phases != ({2} if test.threshold else {1}) or (test.threshold and test.test_rate):
            return False
        if not test.duration and (test.test_rate or not test.available):
            return False
    return True


def _groups_are_sound(system, logic):
    laws = system.laws
    for group in system.groups(CommonCause):
        members = {laws[name] for name in group.inputs}
        if len(members) > 1 or getattr(members.pop(), "phases", None) != 1:
            return False
    for group in system.groups(LoadSharing):
        if any(logic.enclosing[node] for node in logic.numbers(group.inputs)):
            return False
    for crew in system.groups(Crew):
        if not all(laws[name].repair for name in crew.inputs):
            return False
        # Nothing says who is served first of two that are down from the start.
        if sum(isinstance(laws[name], Fixed) for name in crew.inputs) > 1:
            return False
    return True


def _spares_are_apart(system, logic):
    """The inputs of spare gates are the same spare, lie one inside the other, or share nothing."""
    gates = system.gates("Spare")
    primaries = [node.inputs[0] for node in gates]
    spares = {spare for node in gates for spare in node.inputs[1:]}
    if len(set(primaries)) < len(primaries) or spares.intersection(primaries):
        return False
    for node in gates:
        events = [event for child in node.inputs for event in events_of(child)]
        if len(set(events)) < len(events):
            return False
    for node in logic.spare_gates:
        if any(logic.enclosing[part] != logic.enclosing[node] for part in _in_use(node, logic)):
            return False  # a part of the primary is a spare as well
    for rivals in logic.rivals.values():
        if len(rivals) > 1 and any(logic.inputs[logic.inputs[node][0]] for node in rivals):
            return False  # a tie goes by the primary's name, and a gate has none
    return all(len(spares) <= 1 for spares in logic.enclosing)


def _in_use(node, logic):
    """All that is under a node, but for the spares of its spare gates."""
    inputs = logic.inputs[node][:1] if node in logic.spare_gates else logic.inputs[node]
    return [part for child in inputs for part in (child, *_in_use(child, logic))]


def _only_spares_have_modes(system, logic):
    tests = [x for x in system.groups(ProofTest) if x.test_rate or x.test_failure or x.duration]
    groups = system.groups(CommonCause) + tests
    for name in system.events():
        if isinstance(system.laws[name], ByMode):
            node = logic.number[name]
            if node not in logic.spares or node in logic.restricted:
                return False
            if any(name in group.inputs for group in groups):
                return False
    return True


def _negations_are_on_top(system, logic):
    """Only static gates may depend on a negation."""
    dynamic = system.gates("Spare", *ORDER_GATES, "Fdep", "Pdep", "Seq", "Mutex")
    negations = set(system.gates(*NEGATIONS))
    return not any(negations.intersection(below(node)) for node in dynamic)


def _cycles_are_plain(system, logic):
    """Only events, And, Or and Vote lie on a cycle, and no restriction is part of one."""
    for layer in logic.layers:
        kinds = {getattr(logic.nodes[node], "kind", None) for node in layer}
        if len(layer) > 1 and kinds & {"Spare", *ORDER_GATES}:
            return False
    if nx.number_of_selfloops(logic.influences):
        return False
    for restriction in system.restrictions:
        parts = [part for child in restriction.inputs for part in below(child)]
        gates = [part for part in parts if isinstance(part, Gate)]
        if len(set(parts)) < len(parts):
            return False
        if any(logic.triggers[node] for node in logic.numbers(gates)):
            return False
        if any(node.kind not in ("And", "Or", "Vote") for node in gates):
            return False
    return True


def simpler_systems(system):
    """The models with a meaning that differ from this one by one simplification."""
    return (other for other in _simpler(system) if other != system and has_meaning(other))


def _simpler(system):
    for keyword in ("maintenance", "restrictions", "dependencies"):
        items = getattr(system, keyword)
        for i, item in enumerate(items):
            for replacement in [(), *((other,) for other in _simpler_items(item))]:
                yield replace(system, **{keyword: (*items[:i], *replacement, *items[i + 1 :])})
    for top in _simpler_terms(system.top):
        yield _without_unused(replace(system, top=top))
    yield replace(system, laws={x: replace(law, repair=None) for x, law in system.laws.items()})
    for name in system.events():
        for law in system.laws[name].simpler():
            yield replace(system, laws=system.laws | {name: law})


def _without_unused(system):
    events = system.events()
    trimmed = [
        replace(item, inputs=tuple(name for name in item.inputs if name in events))
        for item in system.maintenance
    ]
    return replace(system, maintenance=tuple(item for item in trimmed if item.inputs))


def _simpler_items(item):
    if isinstance(item, Gate):
        yield from _with_simpler_inputs(item)
        if item.kind == "Pdep":
            yield gate("Fdep", *item.inputs)
    elif isinstance(item, Crew | ProofTest):
        for name in item.inputs if len(item.inputs) > 1 else ():
            yield replace(item, inputs=tuple(other for other in item.inputs if other != name))
        for option in fields(item)[len(fields(Group)) :]:
            if option.default is not MISSING:
                yield replace(item, **{option.name: option.default})


def _simpler_terms(term):
    if isinstance(term, Gate):
        yield from term.inputs
        yield from _with_simpler_inputs(term)
        if term.kind in ("Spare", "Vote", *ORDER_GATES):
            yield gate("And", *term.inputs)


def _with_simpler_inputs(node):
    for i, child in enumerate(node.inputs):
        before, after = node.inputs[:i], node.inputs[i + 1 :]
        if len(node.inputs) > max(2, node.number or 0):
            yield gate(node.kind, *before, *after, number=node.number)
        for other in _simpler_terms(child):
            yield gate(node.kind, *before, other, *after, number=node.number)
