"""The JSON format of Storm and its graphical editor."""

from __future__ import annotations

import json
import re
from functools import partial
from itertools import islice
from typing import Any

import sympy as sp

from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.common.attributes import (
    OPTIONAL,
    TRANSIENT,
    LawReader,
    event_attributes,
    parameter,
    parameters_of,
)
from relalgebra.formats.common.flattening import flatten
from relalgebra.formats.common.source import FileError, Source
from relalgebra.formats.common.storm_dialect import adapt, gate_hint, join_dependent_gates
from relalgebra.formats.common.tree import (
    CONSTRAINTS,
    SPARES,
    Element,
    Key,
    Place,
    Settings,
    Tree,
    listed,
)
from relalgebra.formats.common.values import names_in, parse_value, value_text
from relalgebra.laws import Exponential
from relalgebra.model import Model

# The fields of each distribution, with their names in Galileo.
_FIELDS = {
    "exponential": {"rate": "lambda"},
    "probability": {"prob": "prob"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "weibull": {"shape": "shape", "rate": "rate"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
    "const": {"failed": "prob"},
}
_OF_ANY_LAW = frozenset(name for fields in _FIELDS.values() for name in fields)
_LAW_KEYS = ("distribution", "transient", *sorted(_OF_ANY_LAW), *OPTIONAL)
_KNOWN = {"id", "name", "type", "children", "voting", "inclusive", "probability", *_LAW_KEYS}
_KNOWN |= {"label", "relevant", "parent", "repairable", "expandedId", "description"}  # for display
_KINDS = {kind: kind for kind in ("and", "or", "pand", "por", *SPARES, *CONSTRAINTS)}
_KINDS |= {"spare": "wsp", "vot": "vote", "be": "event", "be_exp": "event"}
_CERTAIN = re.compile(r"\s*(?:1(?:\.0*)?)?\s*")
_SHOWN_VALUE = re.compile(r"\s*(?:\([^()]*\d[^()]*\))?")
_KEY = re.compile(r'"((?:[^"\\]++|\\.)*+)"(\s*:)?')
# What comes before and after the point at which parsing fails, and the cause.
_SLIPS = [
    ("[0-9],", "[0-9]", "a number has a decimal comma; write a point"),
    (r",\s*", r"[\]}]", "take out the comma before the closing bracket"),
    ("", r",\s*[\]}]", "take out the comma before the closing bracket"),
    ("", r"//|/\*|#", "JSON has no comments; take them out"),
    ("", "```", "take out the Markdown fence around it"),
    (r"[^\x00-\x7f]", r"\\", "a name is in a legacy encoding; save the file as UTF-8"),
]
_Nodes = list[tuple[Place, dict[str, Any]]]
_EXPECTED = (
    'not a fault tree in the JSON of Storm, which is {"toplevel": ID, "nodes": [{"data": '
    '{"id": ID, "name": ..., "type": ..., "children": [ID, ...]}}, ...]}'
)


def read(source: Source, data_follows: bool, settings: Settings) -> Tree:
    """The elements of a file. If `data_follows`, or it has none, events may lack a law."""
    tree = Tree(source.path, partial(_line_of_key, source), top_place=("toplevel", 0))
    document = _parsed(source)
    if not isinstance(document, dict) or not isinstance(document.get("nodes"), list):
        keys = f", only {listed(document)}" if isinstance(document, dict) and document else ""
        raise FileError(source.path, 1, f'{_EXPECTED}; this one has no list of "nodes"{keys}')
    nodes = _nodes(tree, document["nodes"])
    try:
        parameters = _parameters(tree, nodes, document.get("parameters") or [], settings)
    except ModelError as error:
        raise tree.error(("parameters", 0), str(error)) from None
    reader = _Reader(tree, nodes, LawReader(parameters), data_follows)
    for place, node in nodes:
        try:
            tree.define(reader.names[node["id"]], reader.element(place, node))
        except ModelError as error:
            raise tree.error(place, f"{reader.names[node['id']]!r}: {error}") from None
        if label := _label(node):
            tree.labels[reader.names[node["id"]]] = label
    for name, place in reader.undefined.items():
        if name in tree.elements:
            raise tree.error(place, f"a child is given by its id, and {name!r} is a name")
        tree.assume_event(name, place)
    reader.laws.warn(tree)
    top = document.get("toplevel")
    if top is not None:
        if not isinstance(top, str) or top not in reader.names:
            raise tree.error(tree.top_place, f"no node has the id {top!r} of the toplevel")
        tree.top = reader.names[top]
    join_dependent_gates(tree)
    return tree


def write(model: Model, path: str) -> str:
    tree = flatten(model, path, transients=True)
    adapt(tree)
    for key in (key for key, element in tree.elements.items() if element.schedules):
        raise ModelError(f"Storm's JSON has no ProofTest, as {key!r} has; try .dft or .xml")
    attributes = event_attributes(tree)
    ids = {key: str(index) for index, key in enumerate(tree.reading_order())}
    nodes = []
    for key in ids:
        element = tree.elements[key]
        fields = (
            _gate_fields(element, ids) if element.inputs else _event_fields(attributes.get(key))
        )
        data = {"id": ids[key], "name": key, **fields}
        if key in tree.labels:
            data["description"] = tree.labels[key]
        node = {"data": data, "group": "nodes", "classes": fields["type"]}
        nodes.append(f"    {json.dumps(node, ensure_ascii=False)}")
    lines = ["{", f'  "toplevel": "{ids[str(tree.top)]}",']
    if parameters := parameters_of(tree):
        lines.append(f'  "parameters": {json.dumps(parameters)},')
    return "\n".join([*lines, '  "nodes": [', ",\n".join(nodes), "  ]", "}", ""])


def _gate_fields(element: Element, ids: dict[Key, str]) -> dict[str, Any]:
    kind = element.kind.removesuffix("-excl")
    fields: dict[str, Any] = {"type": {"vote": "vot", "wsp": "spare"}.get(kind, kind)}
    if kind == "vote":
        fields["voting"] = element.value
    elif kind == "pdep":
        fields["probability"] = value_text(element.value)
    elif kind in ("pand", "por"):
        fields["inclusive"] = kind == element.kind
    return fields | {"children": [ids[key] for key in element.inputs]}


def _event_fields(attributes: dict[str, str] | None) -> dict[str, Any]:
    if attributes is None:
        return {"type": "be"}
    given = attributes.keys() - {*OPTIONAL, TRANSIENT}
    distribution = next(name for name, fields in _FIELDS.items() if set(fields.values()) == given)
    fields: dict[str, Any] = {key: attributes[name] for key, name in _FIELDS[distribution].items()}
    if fields.get("prob") in ("0", "1"):
        distribution, fields = "const", {"failed": fields["prob"] == "1"}
    if fields.get("phases", "").isdecimal():
        fields["phases"] = int(fields["phases"])
    fields |= {name: attributes[name] for name in OPTIONAL if name in attributes}
    if TRANSIENT in attributes:
        fields[TRANSIENT] = True
    return {"type": "be", "distribution": distribution, **fields}


def _parsed(source: Source) -> Any:
    """The document, with numbers kept as their text."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            key = next(key for key, value in pairs if fields.pop(key, pairs) is pairs)
            owner = dict(pairs).get("name")
            spot = source.text.find(json.dumps(owner or key, ensure_ascii=False))
            raise FileError(source.path, source.line_at(max(spot, 0)), f'"{key}" is given twice')
        return fields

    try:
        return json.loads(
            source.text,
            object_pairs_hook=unique,
            parse_float=str,
            parse_int=str,
            parse_constant=str,
        )
    except json.JSONDecodeError as error:
        before, rest = source.text[: error.pos], source.text[error.pos :]
        causes = (
            cause
            for end, start, cause in _SLIPS
            if re.search(rf"{end}\Z", before[-200:]) and re.match(start, rest)
        )
        cause = next(causes, error.msg)
        raise FileError(source.path, error.lineno, f"not valid JSON: {cause}") from None
    except RecursionError:
        raise FileError(source.path, 1, "the JSON is nested too deeply for a fault tree") from None


def _line_of_key(source: Source, place: tuple[str, int]) -> tuple[str, int]:
    """The file, and the line on which a key occurs for the n-th time."""
    key, index = place
    spots = (match for match in _KEY.finditer(source.text) if match[2] and match[1] == key)
    lines = (source.line_at(match.start()) for match in islice(spots, index, None))
    return source.path, next(lines, 1)


def _nodes(tree: Tree, entries: list[Any]) -> _Nodes:
    """The data of each element with its place."""
    nodes: _Nodes = []
    unknown: dict[str, Any] = {}
    for index, entry in enumerate(entries):
        place = ("data", index)
        node = entry.get("data") if isinstance(entry, dict) else None
        if not isinstance(node, dict) or not all(
            isinstance(node.get(key), str) for key in ("id", "type")
        ):
            cause = f'node {index + 1} needs "data" with an "id" and a "type"'
            raise tree.error(place, cause if nodes else f"{cause}: this is {_EXPECTED}")
        if node["type"] != "compound":  # a box that the editor draws around nodes
            nodes.append((place, node))
            if not _KNOWN.issuperset(node):
                unknown |= {key: unknown.get(key, place) for key in node if key not in _KNOWN}
    if unknown:
        key, place = next(iter(unknown.items()))
        tree.warn(
            place, f"unknown fields are not read: {listed(unknown)}{did_you_mean(key, _KNOWN)}"
        )
    return nodes


def _text(node: dict[str, Any], key: str) -> str:
    if not isinstance(node.get(key), str):
        raise ModelError(f'"{key}" must be a number or text' if key in node else f'no "{key}"')
    return node[key].strip()


def _flag(node: dict[str, Any], key: str, default: bool | None) -> bool:
    value = node.get(key, default)
    if not isinstance(value, bool):
        raise ModelError(f'"{key}" must be true or false')
    return value


def _label(node: dict[str, Any]) -> str:
    """The editor's `label` is mostly the name, with the rate or the vote in brackets."""
    description, label, name = node.get("description"), node.get("label"), node.get("name")
    if description and isinstance(description, str):
        return description
    if not isinstance(label, str) or _SHOWN_VALUE.fullmatch(label.removeprefix(str(name))):
        return ""
    return label


def _parameters(
    tree: Tree, nodes: _Nodes, declared: object, settings: Settings
) -> dict[str, sp.Expr]:
    """A symbol for each name, or the value that the file gives it."""
    if not isinstance(declared, list | dict):
        raise ModelError('"parameters" must be a list of names, or map names to values')
    texts = declared if isinstance(declared, dict) else dict.fromkeys(map(str, declared))
    signed = names_in(str(node["mean"]) for _, node in nodes if "mean" in node)
    parameters: dict[str, sp.Expr] = {}
    for name, text in texts.items():
        if text in (None, "", {}):
            parameters[name] = parameter(name, signed=name in signed)
            continue
        try:
            value = parse_value(_text(texts, name), parameters)
        except ModelError as error:
            raise ModelError(f"the parameter {name!r}: {error}") from None
        parameters[name] = settings.get(name, value)
        tree.parameters.add(name)
    return parameters


class _Reader:
    def __init__(self, tree: Tree, nodes: _Nodes, laws: LawReader, data_follows: bool) -> None:
        self.tree, self.laws = tree, laws
        has_data = any(not _OF_ANY_LAW.isdisjoint(node) for _, node in nodes)
        self.needs_laws = has_data and not data_follows
        self.undefined: dict[Key, Place] = {}  # children that have no node
        self.names: dict[str, Key] = {}
        for place, node in nodes:
            if node["id"] in self.names:
                raise tree.error(place, f"two nodes have the id {node['id']!r}")
            name = node.get("name")
            self.names[node["id"]] = name if name and isinstance(name, str) else node["id"]
        self.known: dict[str, Element] = {}

    def element(self, place: Place, node: dict[str, Any]) -> Element:
        word = node["type"].lower()
        if word not in _KINDS:
            raise ModelError(f"the type {word!r} is not supported{gate_hint(word, _KINDS)}")
        kind, children = _KINDS[word], node.get("children")
        if kind == "event":
            if children:
                raise ModelError("a basic event has no children")
            if not self.needs_laws and _OF_ANY_LAW.isdisjoint(node):
                return Element(kind, place=place)
            spelling = repr([node.get(key) for key in _LAW_KEYS])
            if spelling not in self.known:
                event = self.laws.event(_attributes(node), place)
                self.known[spelling] = _transient(event) if _flag(node, TRANSIENT, False) else event
            return self.known[spelling]._replace(place=place)
        if not children or not isinstance(children, list):
            raise ModelError(f'the {word} gate needs a list of "children"')
        for child in children:
            if not isinstance(child, str) or (child not in self.names and self.needs_laws):
                raise ModelError(f"no node has the id {child!r} of its child")
            if child not in self.names:
                self.undefined.setdefault(child, place)
        value = None
        if kind == "vote":
            value = self.laws.value(_text(node, "voting"))
            if not value.is_Integer:
                raise ModelError(f'"voting" must be a whole number, not {node["voting"]}')
        elif kind == "pdep":
            value = self.laws.value(_text(node, "probability"))
        elif kind == "fdep" and not _CERTAIN.fullmatch(str(node.get("probability") or "")):
            self.tree.warn(
                place,
                f"the probability of the fdep {self.names[node['id']]!r} is not read, as in Storm; "
                'give it the type "pdep" if its dependents should fail only with that probability',
            )
        elif kind in ("pand", "por") and not _flag(node, "inclusive", True):
            kind += "-excl"
        return Element(
            kind, [self.names.get(child) or str(child) for child in children], value, place
        )


def _transient(event: Element) -> Element:
    """A fault that is over at once, and so counts only if it fails the top at that instant."""
    law = event.value
    if not isinstance(law, Exponential):
        raise ModelError("only an exponential event can be transient")
    return event._replace(value=Exponential(law.rate, dormancy=law.dormancy, mttr=0))


def _attributes(node: dict[str, Any]) -> dict[str, str]:
    distribution = _text(node, "distribution").lower() if "distribution" in node else "exponential"
    distribution = "exponential" if distribution == "exp" else distribution
    if distribution not in _FIELDS:
        hint = did_you_mean(distribution, _FIELDS)
        raise ModelError(f"the distribution {distribution!r} is not supported{hint}")
    fields = _FIELDS[distribution]
    # Editors leave a rate in every event, whatever its distribution.
    stray = sorted(_OF_ANY_LAW.intersection(node).difference(fields, ["rate"]))
    if stray:
        raise ModelError(f'the distribution {distribution!r} takes no "{stray[0]}"')
    attributes = {name: _text(node, name) for name in OPTIONAL if name in node}
    if distribution == "const":
        return attributes | {"prob": "1" if _flag(node, "failed", None) else "0"}
    return attributes | {name: _text(node, key) for key, name in fields.items()}
