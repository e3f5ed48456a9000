"""The expressions of Open-PSA, as numbers and laws.

A deviate counts as its mean. Once the file has shown one, each event is evaluated a second time
with a symbol for each deviate, which is what an uncertainty analysis draws.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from functools import cache, cached_property, partial
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

import sympy as sp

from relalgebra.algebra.symbols import Named, t
from relalgebra.errors import ModelError
from relalgebra.formats.common.source import FileError
from relalgebra.formats.common.tree import Element, Settings, Tree, unused_name
from relalgebra.formats.common.values import MAX_NESTING, parse_number
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa import deviates
from relalgebra.formats.openpsa.built_ins import FORMS, Behaviour, built_in, with_probability
from relalgebra.formats.openpsa.names import CONSTANTS, Namespace, Scope, attribute, sole, truth_of
from relalgebra.formats.openpsa.operations import OPERATIONS, applied, condition
from relalgebra.laws import Exponential

_CONVERTIBLE_UNITS = ("years", "years-1", "fit")

Value: TypeAlias = sp.Expr | Behaviour


class Context(NamedTuple):
    """A point on a path through an event tree."""

    initiators: frozenset[str] = frozenset()  # the initiating event, and the groups it is in
    states: Mapping[str, str] = MappingProxyType({})  # of the functional events
    settings: Mapping[Node, Node] = MappingProxyType({})  # by definition, what was set in its place


class Expressions:
    """Evaluates to a rational, an expression in the mission time, or a behaviour."""

    def __init__(self, tree: Tree, settings: Settings) -> None:
        self.tree = tree
        self._settings = settings
        self.parameters = Namespace(tree)
        self.context = Context()
        self._keeps_deviates = False
        self._values: dict[str, Value] = {}
        self._open: list[str] = []  # the parameters that are being evaluated
        self._owner = ""  # names a deviate outside any parameter
        self._depth = 0
        # The copies that `under` makes share all of these.
        self._number = cache(parse_number)
        self._built_in, self._with_probability = cache(built_in), cache(with_probability)
        self._symbols: dict[tuple[object, ...], sp.Symbol] = {}
        given = {symbol.name for value in settings.values() for symbol in value.free_symbols}
        self._symbol_names = {t.name, *given}
        self._warned: set[str] = set()

    def under(self, context: Context) -> Expressions:
        other = copy(self)
        vars(other).pop("_with_deviates", None)
        other.context, other._values, other._open = context, {}, []
        return other

    @cached_property
    def _with_deviates(self) -> Expressions:
        other = self.under(self.context)
        other._keeps_deviates = True
        return other

    def events(
        self, place: Node, build: Callable[[Expressions], dict[str, Behaviour]]
    ) -> dict[str, Element]:
        """The basic events whose behaviours `build` gives, with their uncertainty."""
        nominal, uncertain = build(self), {}
        if "deviate" in self._warned:
            try:
                self._with_deviates._owner = place.get("name", "deviate").strip()
                uncertain = build(self._with_deviates)
            except (FileError, ModelError) as error:
                self._with_deviates._open.clear()
                self._not_sampled(place, getattr(error, "cause", error))
        events = {}
        for name, (law, _, schedules) in nominal.items():
            varied = uncertain.get(name, nominal[name])
            if varied.schedules != schedules:
                self._not_sampled(place, "of a periodic test, only the two rates can be")
            sampled = varied.law if varied.law != law and varied.law.free_symbols else None
            events[name] = Element("event", (), law, place, schedules=schedules, uncertain=sampled)
        return events

    def _not_sampled(self, place: Node, cause: object) -> None:
        self.warn_once("sampling", place, f"a deviate here will not be sampled: {cause}")

    def behaviour(self, node: Node, scope: Scope) -> Behaviour:
        """That of an event whose probability is `node`."""
        value = self._value(node, scope)
        try:
            return value if isinstance(value, Behaviour) else self._with_probability(value)
        except ModelError as error:
            raise self.tree.error(node, str(error)) from None

    def constant(self, node: Node, scope: Scope) -> sp.Expr:
        value = self.operand(node, scope)
        if value.has(t):
            raise self.tree.error(node, "this value cannot depend on the mission time")
        return value

    def frequency(self, node: Node, scope: Scope) -> sp.Expr:
        """A number, or the rate of an <exponential>."""
        value = self._value(node, scope)
        if isinstance(value, Behaviour) and isinstance(value.law, Exponential):
            return value.law.rate
        return self.constant(node, scope)

    def operand(self, node: Node, scope: Scope) -> sp.Expr:
        value = self._value(node, scope)
        if not isinstance(value, Behaviour):
            return value
        try:
            probability = applied(value.probability)
        except ModelError as error:
            raise self.tree.error(node, f"<{node.tag}>: {error}") from None
        if value.law.repair or value.schedules:
            message = (
                "inside arithmetic, a <GLM> or <periodic-test> is only a probability at a time: "
                "the event has no repair or test, so only its unavailability is right"
            )
            self.warn_once("arithmetic", node, message)
        return probability

    def _value(self, node: Node, scope: Scope) -> Value:
        self._depth += 1
        try:
            if self._depth > MAX_NESTING:
                raise ModelError(f"expressions are nested over the limit of {MAX_NESTING} levels")
            return self._evaluated(node, scope)
        except ModelError as error:
            raise self.tree.error(node, f"<{node.tag}>: {error}") from None
        finally:
            self._depth -= 1

    def _evaluated(self, node: Node, scope: Scope) -> Value:
        tag, tree = node.tag, self.tree
        if tag in ("float", "int"):
            return self._number(attribute(tree, node, "value"))
        if tag == "parameter":
            return self._parameter(node, scope)
        if tag in ("system-mission-time", "mission-time"):  # the second is XFTA's
            if "value" in node.attrib:
                raise ModelError("it takes no value; give the time with --time")
            self._check_unit(node)
            return t
        if tag in FORMS:
            _check_count(node, 1, None)
            return self._built_in(tag, *[self.operand(child, scope) for child in node])
        if tag in OPERATIONS:
            fewest, most, operation = OPERATIONS[tag]
            _check_count(node, fewest, most)
            return applied(operation, *[self.operand(child, scope) for child in node])
        if tag in deviates.ARGUMENT_COUNTS:
            return self._deviate(node, scope)
        if tag in ("ite", "switch"):
            return self._conditional(node, scope)
        if tag in CONSTANTS:
            holds = truth_of(tree, node)
        elif tag == "test-initiating-event":
            holds = attribute(tree, node, "name") in self.context.initiators
        elif tag == "test-functional-event":
            state = self.context.states.get(attribute(tree, node, "name"))
            holds = state == attribute(tree, node, "state")
        else:
            remedy = "; a file never runs code, so write its value out" * (tag == "extern-function")
            raise ModelError(f"this expression is not supported{remedy}")
        return sp.Integer(int(holds))

    def _parameter(self, reference: Node, scope: Scope) -> Value:
        key, node, home = self.parameters.find(reference, scope, "parameter")
        self._check_unit(reference)
        used, defined = (each.get("unit", "").strip() for each in (reference, node))
        if used and defined and used != defined:
            message = f"{key!r} is in {defined} but is used in {used}; no value is converted"
            self.warn_once("units", reference, message)
        if key in self._settings and node not in self.context.settings:
            return self._settings[key]
        if key not in self._values:
            if key in self._open:
                route = " -> ".join(map(repr, [*self._open[self._open.index(key) :], key]))
                raise ModelError(f"parameters form a cycle: {route}")
            self._check_unit(node)
            self._open.append(key)
            self._values[key] = self._value(*self.body(node, home))
            self._open.pop()
        return self._values[key]

    def body(self, definition: Node, scope: Scope) -> tuple[Node, Scope]:
        """The expression of a parameter or a basic event, which a path may have set."""
        setting = self.context.settings.get(definition)
        return (sole(self.tree, definition), scope) if setting is None else (setting, Scope())

    def _conditional(self, node: Node, scope: Scope) -> Value:
        """Only a branch that can be taken is evaluated."""
        _check_count(node, *((3, 3) if node.tag == "ite" else (1, None)))
        if node.tag == "switch" and any(c.tag != "case" or len(c) != 2 for c in node[:-1]):
            raise ModelError("it takes cases of a condition and a value, then a default")
        undecided, otherwise = [], node[-1]
        for test, value in [node[:2]] if node.tag == "ite" else node[:-1]:
            holds = self.operand(test, scope)
            if not holds.is_number:
                undecided += [holds, self.operand(value, scope)]
            elif holds:
                otherwise = value
                break
        if not undecided:
            return self._value(otherwise, scope)
        return applied(_piecewise, *undecided, self.operand(otherwise, scope))

    def _deviate(self, node: Node, scope: Scope) -> sp.Expr:
        tag, parts = node.tag, list(node)
        _check_count(node, *deviates.ARGUMENT_COUNTS[tag])
        if tag == "histogram":
            if any(part.tag != "bin" or len(part) != 2 for part in parts[1:]):
                raise ModelError("it takes a lower bound, then bins of an upper bound and a weight")
            parts[1:] = [half for part in parts[1:] for half in part]
        arguments = [self.constant(part, scope) for part in parts]
        if self._keeps_deviates:
            return self._symbol(node, arguments)
        mean = applied(partial(deviates.mean, tag), *arguments)
        remedy = "`relalgebra uncertainty`, or model.uncertainty in Python, samples them"
        self.warn_once(
            "deviate", node, f"<{tag}> and any other deviate counts as its mean; {remedy}"
        )
        if tag == "histogram":
            specified = deviates.specified_histogram_mean(*arguments)
            self.warn_once(
                tag,
                node,
                "a <histogram> is read as in SCRAM, where a bin is a range of values and its "
                f"weight: the mean is {float(mean):g}. In the specification a bin is a weight and "
                f"its value, and the mean would be {float(specified):g}",
            )
        return mean

    def _symbol(self, node: Node, arguments: list[sp.Expr]) -> sp.Symbol:
        """One for each deviate of the file, so that a shared parameter is drawn once."""
        key = (node, *arguments)
        if key not in self._symbols:
            distribution = deviates.distribution(node.tag, *arguments)
            name = unused_name(self._open[-1] if self._open else self._owner, self._symbol_names)
            self._symbol_names.add(name)
            self._symbols[key] = Named(name, real=True)
            self.tree.deviates[self._symbols[key]] = distribution
        return self._symbols[key]

    def _check_unit(self, node: Node) -> None:
        unit = node.get("unit", "").strip()
        if unit in _CONVERTIBLE_UNITS:
            self.warn_once("unit", node, f"the unit {unit!r} is a label; no value is converted")

    def warn_once(self, topic: str, node: Node, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self.tree.warn(node, message)


def _piecewise(*arguments: sp.Expr) -> sp.Expr:
    """Of a test and its value in turn, then a default."""
    cases = zip(arguments[1::2], map(condition, arguments[:-1:2]), strict=True)
    return sp.Piecewise(*cases, (arguments[-1], True))


def _check_count(node: Node, fewest: int, most: int | None) -> None:
    if len(node) < fewest or (most is not None and len(node) > most):
        wanted = f"{fewest}" if most == fewest else f"{fewest} or {most or 'more'}"
        raise ModelError(f"it takes {wanted} argument(s), not {len(node)}")
