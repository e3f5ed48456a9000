"""The lines of a worked solution: naming them, writing equal ones once, and differentiating."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import t
from relalgebra.engine.symbolic.expressions import derivative, nodes_of, substituted
from relalgebra.engine.symbolic.generic import CopyFunction, named_function
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.sizes import Sizes, size
from relalgebra.errors import LimitError
from relalgebra.stored import storable

MAX_STEPS = 3_000
WRITTEN_OUT = 1_500  # operations of a formula that can be shown without naming its parts
_MOST_GIVEN = 3  # in a name
_LONG, _RECURRING_FROM = 150, 12  # operations
_RANGES = (sp.Integral, sp.Sum, sp.Product)


class Indivisible(Exception):
    """The measure does not split into subsystems in this model."""


@storable
class Subject(NamedTuple):
    """A gate or event, `given` that some others have failed (True) or still work."""

    name: str
    given: tuple[tuple[str, bool], ...] = ()

    @property
    def text(self) -> str:
        states = ",".join(name if failed else f"~{name}" for name, failed in self.given)
        return "|".join(filter(None, [self.name, states]))


Words = tuple[str | Subject | sp.Expr, ...]  # a phrase, with names and counts apart from the text


def listed(items: Sequence[Subject | Words], last: str = " and ", most: int = 8) -> Words:
    """`A, B and (C or D)`."""
    phrases = [(item,) if isinstance(item, Subject) else item for item in items[:most]]
    words: Words = ()
    for at, phrase in enumerate(phrases):
        words += (last if at == len(items) - 1 else ", ",) * (at > 0)
        words += phrase if len(phrase) == 1 else ("(", *phrase, ")")
    return (*words, f" and {len(items) - most:,} more") if len(items) > most else words


def states(given: Sequence[tuple[str, bool]]) -> Words:
    """`A and B failed, C working`."""
    words: Words = ()
    for state, word in ((True, " failed"), (False, " working")):
        if names := [Subject(name) for name, failed in given if failed is state]:
            words += (", ", *listed(names, most=len(names)), word)
    return words[1:]


class Value(NamedTuple):
    """The probabilities of a subsystem at `t`; the `words` are its name, or else its rule."""

    failed: sp.Expr
    working: sp.Expr
    words: Words = ()

    @classmethod
    def failing(cls, failed: sp.Expr, *words: str | Subject | sp.Expr) -> Value:
        return cls(failed, 1 - failed, words)

    @property
    def size(self) -> int:
        return min(size(self.failed), size(self.working))

    def replaced(self, rule: Mapping[sp.Expr, sp.Expr]) -> Value:
        """Both sides at once, so that they go on sharing their parts."""
        return Value(*substituted(sp.Tuple(self.failed, self.working), rule))

    def mirrored(self) -> Value:
        return self._replace(failed=self.working, working=self.failed)


@storable
@dataclass(eq=False)
class WorkedChain:
    """A subsystem's Markov chain. Its states count from 0 here, and from `first` in print."""

    subject: Subject
    first: int
    names: list[str]  # what is down in each state
    rates: dict[tuple[int, int], sp.Expr]
    initial: dict[int, sp.Expr]
    down: list[int]
    statement: Words = ()  # what the equations say
    equations: list[tuple[sp.Expr, sp.Expr]] = field(default_factory=list)
    method: Words = ()  # what the letters of its steps mean, if it is solved in steps


@storable
@dataclass(eq=False)
class Step:
    """One line, `letter_subject(t) = formula`, which also holds for the subjects `alike`."""

    letter: str
    subject: Subject
    call: sp.Expr
    formula: sp.Expr
    rule: Words
    complement: sp.Expr | None = None  # 1 - formula, as one would write it
    definition: sp.Expr | None = None  # the integral whose value the formula is
    source: Step | None = None  # the line whose derivative this is
    is_constant: bool = False  # a mean or a long-run value, which is shown without the time
    alike: list[Subject] = field(default_factory=list)
    uses: list[Step] = field(default_factory=list)
    bound: set[sp.Symbol] = field(default_factory=set)  # here and in the lines that it uses
    chain: WorkedChain | None = None  # the equations that this line helps to solve


class Ledger:
    """The lines so far. `letters` stand for failed, working, and the rate of failing.

    `names` and `symbols` are the user's, and the events in `law_free` have functions already.
    """

    def __init__(
        self, letters: str, names: set[str], symbols: set[str], law_free: set[str]
    ) -> None:
        self.letters, self.names, self.symbols, self.law_free = letters, names, symbols, law_free
        self.steps: dict[str, Step] = {}  # by the name of the function
        self._by_formula: dict[tuple[str, tuple[sp.Expr, ...], sp.Expr], Step] = {}
        self.chains: list[WorkedChain] = []
        self._slopes: dict[Step, sp.Expr] = {}
        self._numbers: Counter[str] = Counter()

    def new_name(self, stem: str, *, numbered: bool = False) -> str:
        """A name that nothing else has."""
        name = stem
        while numbered or name in self.names:
            self._numbers[stem] += 1
            name, numbered = f"{stem}{self._numbers[stem]}", False
        self.names.add(name)
        return name

    def variables(self, letters: str, **assumptions: bool) -> Iterator[sp.Symbol]:
        """Variables for integrals or indices, whose names no parameter has."""
        names = (letters[n] if n < len(letters) else f"{letters[0]}{n + 1}" for n in count())
        return (sp.Symbol(name, **assumptions) for name in names if name not in self.symbols)

    def step_of(self, expr: sp.Basic) -> Step | None:
        return self.steps.get(expr.name) if isinstance(expr, AppliedUndef) else None

    def line(self, subject: Subject, value: Value, failed: bool) -> Value:
        """Give a subsystem a line, for the probability that it has `failed` or else works."""
        formula, complement = value[:2] if failed else value.mirrored()[:2]
        step = self.add(self.letters[not failed], subject, formula, value.words)
        if step.formula is formula:
            step.complement = complement
        named = Value.failing(step.call, subject)
        return named if failed else named.mirrored()

    def add(self, letter: str, subject: Subject, formula: sp.Expr, rule: Words) -> Step:
        """A new line, or an earlier one with the same formula."""
        if letter != "G" and size(formula) > _LONG:
            formula = self._without_repeats(subject, formula)
        formula, nodes = self._with_own_variables(formula)
        uses = list(dict.fromkeys(filter(None, map(self.step_of, nodes))))
        arguments = (*_free_indices(nodes), t)
        if known := self._by_formula.get((letter, arguments, formula)):
            if subject not in (known.subject, *known.alike):
                known.alike.append(subject)
            return known
        if len(self.steps) >= MAX_STEPS:
            raise too_long(f"the worked solution would have more than {MAX_STEPS:,} equations")
        if len(subject.given) > _MOST_GIVEN and subject.name:
            rule = (Subject(subject.name), " with ", *states(subject.given), "; ", *rule)
            subject = Subject(self.new_name(f"{subject.name}_case", numbered=True))
        if subject.text in self.law_free:
            subject = Subject(self.new_name(f"{subject.text}_total"))
        elif f"{letter}_{subject.text}" in self.steps:
            subject = Subject(self.new_name(f"{subject.text}_", numbered=True))
        name = f"{letter}_{subject.text}"
        step = Step(letter, subject, named_function(name)(*arguments), formula, rule, uses=uses)
        step.bound = _bound(nodes).union(*(used.bound for used in uses))
        self.steps[name] = self._by_formula[letter, arguments, formula] = step
        return step

    def _with_own_variables(self, formula: sp.Expr) -> tuple[sp.Expr, list[sp.Basic]]:
        """Rename variables of integration that would be captured when a line is put in."""
        nodes = nodes_of(formula)
        if not (own := _bound(nodes)):
            return formula, nodes
        below = set().union(*(step.bound for step in map(self.step_of, nodes) if step))
        free = (x for x in self.variables("uvw", positive=True) if x not in own | below)
        if rule := dict(zip(sorted(own & below, key=str), free, strict=False)):
            formula = substituted(formula, rule)
        return formula, nodes_of(formula)

    def _without_repeats(self, subject: Subject, formula: sp.Expr) -> sp.Expr:
        """The formula, with a line for each long sum that recurs in it."""
        nodes = nodes_of(formula)
        size = Sizes()
        uses = Counter(arg for node in nodes for arg in node.args)
        bound = {x[0] for node in nodes if isinstance(node, _RANGES) for x in node.limits}
        # Constants get lines too where there are so many that they would need "where" lines.
        timed, local = {t} if size(formula) <= WRITTEN_OUT else set(nodes), bound
        new: dict[sp.Basic, sp.Expr] = {}
        for node in nodes:
            for found in (timed, local):
                if not found.isdisjoint(node.args):
                    found.add(node)
            changed = any(arg in new for arg in node.args)
            part = node.func(*(new.get(arg, arg) for arg in node.args)) if changed else node
            recurs = node.is_Add and uses[node] > 1 and node in timed and node not in local
            if recurs and size(part) >= _RECURRING_FROM:
                name = Subject(self.new_name(f"{subject.name or 'state'}_", numbered=True))
                new[node] = self.add("G", name, part, ("a term that recurs in ", subject)).call
            elif changed:
                new[node] = part
        return new.get(formula, formula)

    def slope(self, formula: sp.Expr) -> sp.Expr:
        """The derivative by the time, with a line for the density of each subsystem in it."""
        result, rule = derivative(formula, t), {}
        for node in nodes_of(result):
            if isinstance(node, sp.Derivative):
                sign = -1 if _is(node.expr, self.letters[1]) else 1
                rule[node] = sign * self._density_at(node.expr)
            elif _is(node, "f") and self.step_of(failed := with_letter(node, "F")):
                rule[node] = self._density_at(failed)
        return substituted(result, rule)

    def _density_at(self, call: sp.Expr) -> sp.Expr:
        if (step := self.step_of(call)) is None:
            return with_letter(call, "f")
        return substituted(self.density(step), dict(zip(step.call.args, call.args, strict=True)))

    def density(self, step: Step) -> sp.Expr:
        """The derivative of a line, or for a reliability its negative."""
        if step not in self._slopes:
            falling = step.letter == self.letters[1]
            slope = self.slope(-step.formula if falling else step.formula)
            self._slopes[step] = self._derived(step, slope if step.uses else shortened(slope))
        return self._slopes[step]

    def set_frequency(self, named: Value, frequency: sp.Expr) -> None:
        """Take the frequency of a subsystem's outages for its density: both obey the chain rule."""
        step = self.step_of(named.failed) or self.step_of(named.working)
        assert step is not None
        call = self._derived(step, frequency)
        if self._slopes.setdefault(step, call) != call:
            raise Indivisible  # two subsystems are down equally long, but not equally often

    def _derived(self, step: Step, slope: sp.Expr) -> sp.Expr:
        if slope == 0:
            return slope
        letter = self.letters[2] if step.letter in self.letters else step.letter.lower()
        rule = {"f": "density", "w": "failure frequency"}.get(letter, "derivative")
        derived = self.add(letter, step.subject, slope, (rule,))
        derived.source = derived.source or step
        return derived.call

    def leading_to(self, last: Step) -> list[Step]:
        """The lines that `last` needs, each derivative right after its source, and then `last`."""

        def needs(step: Step) -> list[Step]:
            return [step.source, *step.uses] if step.source else step.uses

        position = {step: at for at, step in enumerate(self.steps.values())}
        needed = depth_first([last], needs)[:-1]
        needed.sort(key=lambda step: (position[step.source or step], position[step]))
        return depth_first([*needed, last], needs)


def too_long(reason: str) -> LimitError:
    """The refusal of a worked solution, with what else the user can ask for."""
    return LimitError(
        f"{reason}. model.rare_event() gives a short approximation (`formula --rare-event`), and "
        "model.numeric() and `relalgebra analyze` give the values"
    )


def function_name(node: sp.Basic) -> str:
    """The name of an unknown function, up to its first index; else empty."""
    if isinstance(node, CopyFunction):
        return node.args[0][0].name
    return node.name if isinstance(node, AppliedUndef) else ""


def _is(node: sp.Basic, letter: str) -> bool:
    return function_name(node).startswith(f"{letter}_")


def with_letter(node: sp.Expr, letter: str) -> sp.Expr:
    """`R_X(t)` for `F_X(t)`, and the like."""
    name = letter + function_name(node)[1:]
    if not isinstance(node, CopyFunction):
        return named_function(name)(*node.args)
    (first, *pieces), *rest = node.args
    return CopyFunction(sp.Tuple(type(first)(name), *pieces), *rest)


def _bound(nodes: Sequence[sp.Basic]) -> set[sp.Symbol]:
    return {limit[0] for node in nodes if isinstance(node, sp.Integral) for limit in node.limits}


def _free_indices(nodes: Sequence[sp.Basic]) -> list[sp.Symbol]:
    """The indices of copies on which a formula depends."""
    indices: set[sp.Basic] = set()
    for node in nodes:
        if isinstance(node, CopyFunction | AppliedUndef):
            indices.update(node.args[1] if isinstance(node, CopyFunction) else node.args[:-1])
    ranges = (node for node in nodes if isinstance(node, _RANGES))
    indices -= {limit[0] for node in ranges for limit in node.limits}
    return sorted((x for x in indices if x.is_Symbol and x.is_integer), key=str)
