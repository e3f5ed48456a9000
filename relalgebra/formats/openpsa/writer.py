"""Writing static fault trees as Open-PSA."""

from __future__ import annotations

import re
from xml.etree.ElementTree import SubElement, indent, tostring

import sympy as sp

from relalgebra.algebra.groups import CommonCause
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.symbols import ALWAYS, name_of, t
from relalgebra.distributions.curve import Curve
from relalgebra.distributions.share import Share
from relalgebra.errors import ModelError
from relalgebra.formats.common.common_cause import is_plain, with_causes_as_events
from relalgebra.formats.common.flattening import flatten
from relalgebra.formats.common.tree import Element, Key, Tree, spellings, unused_name
from relalgebra.formats.common.values import as_rational, decimal_text
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa import operations
from relalgebra.formats.openpsa.built_ins import FULL_TEST
from relalgebra.formats.openpsa.common_cause import METHODS
from relalgebra.formats.openpsa.names import MEMBER_LABEL, SHARE, TRUE_NAME
from relalgebra.formats.openpsa.scram_dialect import adapt
from relalgebra.laws import (
    Erlang,
    Exponential,
    Fixed,
    InitiallyFailed,
    Law,
    ShiftedWeibull,
    Unknown,
    Weibull,
)
from relalgebra.maintenance import ProofTest
from relalgebra.model import Model

_TAGS = {"event": "basic-event", "constant": "house-event"}
_STATIC = frozenset({"and", "or", "vote", "not", "xor", *_TAGS})
_OPERATIONS = {
    function: tag
    for table in (
        operations.FUNCTIONS,
        operations.EXACT_FUNCTIONS,
        operations.COMPARISONS,
        operations.CONNECTIVES,
        {"add": sp.Add, "mul": sp.Mul, "pow": sp.Pow, "exp": sp.exp, "min": sp.Min, "max": sp.Max},
    )
    for tag, function in table.items()
}
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write(model: Model, path: str) -> str:
    model, groups = _without_groups(model)
    tree = flatten(model, path)
    for member in (member for group, _ in groups for member in group.inputs):
        tree.elements.setdefault(name_of(member), Element("event"))
    for key, element in tree.elements.items():
        if element.kind not in _STATIC:
            raise ModelError(
                f"Open-PSA holds static trees only, and {key!r} is a {element.kind}; "
                "save it as .dft or .json"
            )
    adapt(tree)
    names = spellings(tree, _identifier)
    root = Node("opsa-mef")
    gates = SubElement(root, "define-fault-tree", name=f"{names[str(tree.top)]}-tree")
    data = SubElement(root, "model-data")
    members = {name_of(member) for group, _ in groups for member in group.inputs}
    for number, (group, law) in enumerate(groups, 1):
        name = unused_name(f"Group{number}", set(names.values()))
        _group(gates, name, group, law, names, tree.labels)
    for key in tree.reading_order():
        element = tree.elements[key]
        tag = f"define-{_TAGS.get(element.kind, 'gate')}"
        if key in members:
            continue
        node = SubElement(gates if element.inputs else data, tag, name=names[key])
        if key in tree.labels:
            SubElement(node, "label").text = _on_one_line(tree.labels[key])
        try:
            _keep_name(node, str(key))
            if isinstance(element.value, Share):
                _note(node, SHARE, "true")
            _fill(node, element, tree, names)
        except ModelError as error:
            raise ModelError(f"{key!r}: {error}") from None
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _without_groups(model: Model) -> tuple[Model, list[tuple[CommonCause, Law]]]:
    """Take out the common-cause groups, and return those that the format can hold as groups.

    A file splits the probability, which is the same only for a `Fixed` law. Any other group is
    written out as the events that share its rate.
    """
    causes = [group for group in model._groups if isinstance(group, CommonCause)]
    if not causes:
        return model, []
    others = tuple(group for group in model._groups if group not in causes)
    laws = {name_of(event): law for event, law in model.laws.items()}
    members = [name_of(member) for group in causes for member in group.events]
    tested = {name_of(event) for item in model.maintenance for event in item.events}
    apart = len(set(members)) == len(members) and tested.isdisjoint(members)
    if apart and all(isinstance(laws[name], Fixed) and not laws[name].repair for name in members):
        groups = [(group, laws[name_of(group.inputs[0])]) for group in causes]
        return model._replace(groups=others), groups
    # A spare is refused further on, as dynamic; under Ors it would first seem to overlap others.
    return with_causes_as_events(model, as_gates=not model._system.has(Kind.SPARE)), []


def _group(
    parent: Node,
    name: str,
    group: CommonCause,
    law: Law,
    names: dict[Key, str],
    labels: dict[Key, str],
) -> None:
    model = next(tag for tag, method in METHODS.items() if method == group.method)
    node = SubElement(parent, "define-CCF-group", name=name, model=model)
    labelled = [member for member in map(name_of, group.inputs) if member in labels]
    for member in labelled:
        _note(node, MEMBER_LABEL + names[member], _on_one_line(labels[member]))
    members = SubElement(node, "members")
    for member in group.inputs:
        SubElement(members, "basic-event", name=names[name_of(member)])
    _law(SubElement(node, "distribution"), law)
    factors = SubElement(node, "factors")
    for level, factor in enumerate(group.factors, len(group.inputs) - len(group.factors) + 1):
        _expression(SubElement(factors, "factor", level=str(level)), factor)


def _on_one_line(label: str) -> str:
    """SCRAM refuses an empty label."""
    return " ".join(_NOT_XML.sub(" ", label).split()) or "-"


def _identifier(name: str) -> str:
    plain = re.sub(r"[^-\w]|[^\x00-\x7fÀ-ÿ]|(?<!\w)-|-(?!\w)", "_", name)
    return plain if re.match(r"[^\W\d]", plain) else f"_{plain}"


def _keep_name(node: Node, name: str) -> None:
    if _NOT_XML.search(name):
        raise ModelError("XML cannot hold a control character in a name")
    if name != node.get("name"):
        _note(node, TRUE_NAME, name)


def _note(node: Node, name: str, value: str) -> None:
    notes = node.find("attributes")
    notes = SubElement(node, "attributes") if notes is None else notes
    SubElement(notes, "attribute", name=name, value=value)


def _fill(node: Node, element: Element, tree: Tree, names: dict[Key, str]) -> None:
    if element.kind == "constant":
        SubElement(node, "constant", value="true" if element.value == ALWAYS else "false")
    elif element.schedules:
        _periodic_test(node, element)
    elif element.kind == "event" and not isinstance(element.value, Unknown | None):
        _law(node, element.value)
    elif element.kind == "vote":
        node = SubElement(node, "atleast", min=str(element.value))
    elif element.kind == "not" or len(element.inputs) > 1:
        node = SubElement(node, element.kind)
    for key in element.inputs:
        SubElement(node, _TAGS.get(tree.elements[key].kind, "gate"), name=names[key])


def _plain(law: Law) -> Law:
    """Galileo writes an inspected exponential event with `phases=1`."""
    if isinstance(law, Erlang) and law.phases == 1:
        return Exponential(law.rate, repair=law.repair)
    return law


def _law(node: Node, law: Law) -> None:
    law = _plain(law)
    repair = law.repair or sp.S.Zero
    if isinstance(law, InitiallyFailed):
        _applied(node, "GLM", law.q, law.rate, repair, t)
    elif isinstance(law, Exponential | Fixed) and repair:
        on_demand, rate = (law.q, 0) if isinstance(law, Fixed) else (0, law.rate)
        _applied(node, "GLM", on_demand, rate, repair, t)
    elif repair:
        raise ModelError(f"its law is {law!r}, and Open-PSA repairs only Exponential and Fixed")
    elif isinstance(law, Exponential):
        _applied(node, "exponential", law.rate, t)
    elif isinstance(law, Weibull | ShiftedWeibull):
        _applied(node, "Weibull", law.scale, law.shape, getattr(law, "shift", 0), t)
    elif isinstance(law, Fixed | Curve):
        _expression(node, law.q if isinstance(law, Fixed) else law.expression)
    else:
        raise ModelError(
            f"its law is {law!r}, and Open-PSA has only Exponential, Weibull and Fixed"
        )


def _periodic_test(node: Node, event: Element) -> None:
    law, (schedule, *more) = _plain(event.value), event.schedules
    test = ProofTest("event", **dict(schedule.settings))
    if more:
        raise ModelError(f"it is in {len(more) + 1} tests, and a <periodic-test> is one ProofTest")
    if test.phases or event.threshold not in (None, 1) or not isinstance(law, Exponential):
        raise ModelError(
            "a <periodic-test> tests an Exponential event at fixed intervals; "
            "Galileo (.dft) has random intervals and other laws"
        )
    if is_plain(test):
        repair = [] if law.repair is None else [law.repair]
        _applied(node, "periodic-test", law.rate, *repair, test.interval, test.first, t)
        return
    if law.repair is None:
        raise ModelError("a <periodic-test> that is imperfect or takes time needs a repair rate")
    values = dict(schedule.settings, rate=law.rate, repair=law.repair)
    values["test_rate"] = law.rate if test.test_rate is None else test.test_rate
    values["available"] = int(test.available)
    _applied(node, "periodic-test", *(values[name] for name in FULL_TEST), t)


def _applied(parent: Node, tag: str, *arguments: sp.Basic | int) -> None:
    node = SubElement(parent, tag)
    for argument in arguments:
        _expression(node, sp.Integer(argument) if isinstance(argument, int) else argument)


def _expression(parent: Node, value: sp.Basic) -> None:
    if value == t:
        SubElement(parent, "system-mission-time")
    elif value.is_number:
        number = as_rational(value)
        if text := decimal_text(number):
            SubElement(parent, "float", value=text)
        else:
            quotient = SubElement(parent, "div")
            for part in (number.p, number.q):
                SubElement(quotient, "float", value=str(part))
    elif isinstance(value, sp.Piecewise):
        switch = SubElement(parent, "switch")
        for piece, holds in value.args[:-1]:
            _applied(switch, "case", holds, piece)
        _expression(switch, value.args[-1].expr)
    elif value.free_symbols - {t}:
        raise ModelError(f"Open-PSA needs a number for {value}; give one with --set or subs")
    elif value.func in _OPERATIONS:
        _applied(parent, _OPERATIONS[value.func], *value.args)
    else:
        raise ModelError(f"Open-PSA has no form for {value}")
