"""A model as plain data. An event is its name, and a gate that is written twice is one gate."""

from dataclasses import dataclass, field, fields, replace
from itertools import combinations
from math import comb, prod

from proofs.net.laws import ByMode, call

NEGATIONS = ("Not", "Xor")
ORDER_GATES = ("Pand", "ExclusivePand", "Simultaneous", "Por", "ExclusivePor")
SYMMETRIC = ("And", "Or", "Vote", "Xor", "Simultaneous")


@dataclass(frozen=True)
class Gate:
    """A gate, dependency or restriction of `dft`, or "copies". `number` is its k, p or n."""

    kind: str
    inputs: tuple
    number: float | None = None

    def __str__(self):
        if self.kind == "copies":
            return call("ra.copies", *self.inputs, self.number)
        leading = () if self.number is None else (self.number,)
        return call(f"dft.{self.kind}", *leading, *self.inputs)


def gate(kind, *inputs, number=None):
    if kind in SYMMETRIC:
        inputs = sorted(inputs, key=str)
    return Gate(kind, tuple(inputs), number)


def below(node):
    """The node and everything under it, inputs first."""
    inputs = getattr(node, "inputs", ())
    return list(dict.fromkeys([*(part for child in inputs for part in below(child)), node]))


def events_of(node):
    return [part for part in below(node) if isinstance(part, str)]


def written_out(node, suffix=""):
    """The inputs that a node stands for, with each copy's events under their own names."""
    if isinstance(node, str):
        return [node + suffix]
    if node.kind == "copies":
        return [x for i in range(node.number) for x in written_out(*node.inputs, f"_{i + 1}")]
    inputs = [x for child in node.inputs for x in written_out(child, suffix)]
    return [gate(node.kind, *inputs, number=node.number)]


@dataclass(frozen=True)
class Group:
    """Something that lists events. Its other fields are the keywords of the package's class."""

    inputs: tuple

    def __str__(self):
        keywords = {
            item.name: getattr(self, item.name)
            for item in fields(self)[1:]
            if getattr(self, item.name) != item.default
        }
        module = "dft" if isinstance(self, LoadSharing) else "ra"
        return call(f"{module}.{type(self).__name__}", *self.inputs, **keywords)


@dataclass(frozen=True)
class LoadSharing(Group):
    factors: tuple


@dataclass(frozen=True)
class CommonCause(Group):
    beta: float | None = None
    mgl: tuple | None = None
    alpha: tuple | None = None

    def share(self, k):
        """The share of a member's rate with which one given set of k members fails."""
        n = len(self.inputs)
        sets = comb(n - 1, k - 1)
        if self.beta is not None:
            return {1: 1 - self.beta, n: self.beta}.get(k, 0)
        if self.mgl is not None:
            rho = (*self.mgl, 0)
            return prod(rho[: k - 1]) * (1 - rho[k - 1]) / sets
        total = sum(i * alpha for i, alpha in enumerate(self.alpha, 1))
        return k * self.alpha[k - 1] / (sets * total)

    def causes(self):
        """The name of each common cause, with the members that it fails."""
        return {
            f"[{' '.join(members)}]": members
            for k in range(2, len(self.inputs) + 1)
            for members in combinations(self.inputs, k)
            if self.share(k)
        }


@dataclass(frozen=True)
class Crew(Group):
    size: int = 1


@dataclass(frozen=True)
class ProofTest(Group):
    interval: float
    first: float | None = None
    detection: float = 1
    phases: int | None = None
    threshold: int | None = None
    duration: float = 0
    available: bool = True
    test_rate: float | None = None
    test_failure: float = 0
    restart_failure: float = 0


@dataclass(frozen=True)
class System:
    top: Gate | str
    laws: dict = field(hash=False)
    dependencies: tuple = ()
    restrictions: tuple = ()
    maintenance: tuple = ()

    def nodes(self):
        """Every event and gate, inputs first."""
        roots = [self.top]
        for item in self.dependencies + self.restrictions:
            roots += [item] if getattr(item, "kind", None) == "Spare" else item.inputs
        return list(dict.fromkeys(part for root in roots for part in below(root)))

    def events(self):
        return sorted(node for node in self.nodes() if isinstance(node, str))

    def gates(self, *kinds):
        """The gates, dependencies and restrictions of these kinds."""
        everything = dict.fromkeys([*self.nodes(), *self.dependencies, *self.restrictions])
        return [node for node in everything if getattr(node, "kind", None) in kinds]

    def groups(self, kind):
        return [item for item in self.dependencies + self.maintenance if isinstance(item, kind)]

    def restores(self):
        repaired = any(self.laws[event].repair for event in self.events())
        return repaired or bool(self.groups(ProofTest))

    def without_copies(self):
        """The same model written out. In a crew or a test an event stands for all its copies."""
        names = {name: [name] for name in self.laws}
        for copies in self.gates("copies"):
            for name in events_of(copies):
                names[name] = written_out(replace(copies, inputs=(name,)))
        laws = {copy: law for name, law in self.laws.items() for copy in names[name]}
        maintenance = tuple(
            replace(item, inputs=tuple(copy for name in item.inputs for copy in names[name]))
            for item in self.maintenance
        )
        return replace(self, top=written_out(self.top)[0], laws=laws, maintenance=maintenance)

    def scaled(self, factor):
        """The same model with the failures of its laws `factor` times as likely."""
        return replace(self, laws={name: law.scaled(factor) for name, law in self.laws.items()})

    def _laws_by_key(self):
        for event in self.events():
            law = self.laws[event]
            if isinstance(law, ByMode):
                yield from ((f"{event}.{mode}", own) for mode, own in law.modes().items())
            else:
                yield event, law

    def source(self, symbolic=False):
        """Python that builds `model`. If `symbolic`, rates are multiples of `lam` and `mu`."""
        events = self.events()
        lines = [f'{", ".join(events)} = ra.events("{" ".join(events)}")']
        if symbolic:
            lines.append('lam, mu = sp.symbols("lam mu", positive=True)')
        laws = ", ".join(f"{key}: {law.source(symbolic)}" for key, law in self._laws_by_key())
        lines += ["model = ra.Model(", f"    {self.top},", f"    {{{laws}}},"]
        for keyword in ("dependencies", "restrictions", "maintenance"):
            if items := getattr(self, keyword):
                lines.append(f"    {keyword}=[{', '.join(map(str, items))}],")
        return "\n".join([*lines, ")"])
