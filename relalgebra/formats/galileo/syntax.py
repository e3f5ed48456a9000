"""Galileo, the text format of Storm and DFTCalc."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import cached_property

from relalgebra.errors import ModelError
from relalgebra.formats.common.attributes import (
    LawReader,
    event_attributes,
    parameter,
    parameters_of,
    split_shares,
)
from relalgebra.formats.common.flattening import flatten
from relalgebra.formats.common.source import Source
from relalgebra.formats.common.storm_dialect import adapt, gate_hint, join_dependent_gates
from relalgebra.formats.common.tree import (
    CONSTRAINTS,
    SPARES,
    Element,
    Tree,
    spellings,
    unused_name,
)
from relalgebra.formats.common.values import names_in, value_text
from relalgebra.formats.galileo import inspections
from relalgebra.model import Model

_QUOTED = r'"[^"\n]*+"|[“„][^"“”\n]*+[”“]'  # word processors curl the quotes
_NAME = rf'{_QUOTED}|[^\s;"“„=]++'
_COMMENT = re.compile(
    rf"({_QUOTED})|//[^\n]*|/\*(?s:.*?)(\*/|\Z)|^[ \t]*#(?!\w)[^\n]*", re.MULTILINE
)
_STATEMENT = re.compile(rf'[\s;]*+({_NAME})?\s*+((?:[^;"“„]++|{_QUOTED})*+)(;|\Z)?')
_NAMES = re.compile(rf"{_NAME}|=")
_ATTRIBUTE = re.compile(r"(?<![^\s,])(\w++)\s*+=")
_PDEP = re.compile(r'pdep\s*=\s*((?:[-+*/^(]\s*|[^\s"“„](?:\s+(?=[-+*/^)]))?)*+)', re.IGNORECASE)
_GATE_WITH_VALUE = re.compile(r"[pr]dep\s*=", re.IGNORECASE)
_NEXT_STATEMENT = re.compile(r'[\w.)][ \t]*+\n\s*+["“„\w]')
_TYPE = re.compile(r'[^\s"“„]+')
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_MEAN = re.compile(r"\bmean\s*=([^=;]*)", re.IGNORECASE)
_NOTE = re.compile(
    r'^// relalgebra: "([^"\n]+)" (stands for|is labelled) (".+")[ \t]*$', re.MULTILINE
)

_KINDS = {kind: kind for kind in ("and", "or", "pand", "por", *SPARES, *CONSTRAINTS)}
_KINDS["spare"] = "wsp"
for _gate in ("pand", "por"):
    _KINDS |= {_gate + suffix: _gate for suffix in ("-incl", "-inc", "<=")}
    _KINDS |= {_gate + suffix: f"{_gate}-excl" for suffix in ("-excl", "-ex", "<")}
_KINDS["sand"] = "sand"
_DOUBLED_QUOTE = re.compile(rf'"[^"\n]++"(")(?=[\s;]|\Z)|{_QUOTED}')
# The gates of other tools, with what to do about them.
_FOREIGN = {
    r"rdep.*": "rdep means different things in different tools (a rate dependency, a repair "
    "dependency); in Python, see dft.LoadSharing and ra.Crew",
    r"ru|smu|fcfs|prio|nd|repairbox.*|rbox.*": "repair units are not read; in Python, see ra.Crew",
    r"[0-9]*(?:rep|maint|inspect).*": "only repair= and the inspections inspT and NinspR are read",
    r"not|xor|xnor|nand|nor|iff|imply": "negation is read from Open-PSA (.xml) files only",
    r"inhibit|inh": "write it as an and gate",
}


def read(source: Source, data_follows: bool = False) -> Tree:
    """The elements of a file. If `data_follows`, or it has none, undefined names are events."""
    tree = _Reader(source, data_follows).tree
    join_dependent_gates(tree)
    return tree


def write(model: Model, path: str) -> str:
    tree = flatten(model, path)
    adapt(tree)
    attributes = event_attributes(tree)
    order = tree.reading_order()
    for key, gate in inspections.gates(tree).items():
        if not attributes:
            raise ModelError(f"{gate.inputs[0]!r} is inspected but has no law; give it one")
        tree.elements[key] = gate
        order.append(key)
    # Storm splits names at spaces, and takes brackets in them for a regular expression.
    names = spellings(tree, lambda name: re.sub(r"[^-\w.':#]", "_", name) or "_")
    lines = []
    for name in parameters_of(tree):
        if name in tree.labels and name not in names:
            lines.append(_note(name, "is labelled", tree.labels[name]))
        lines.append(f"param {name};")
    lines.append(f'toplevel "{names[str(tree.top)]}";')
    for key in order:
        element = tree.elements[key]
        if element.kind == "event":
            words = [f"{name}={text}" for name, text in attributes.get(key, {}).items()]
            words += [f"interval={inspections.threshold_text(element)}"] * bool(element.schedules)
        else:
            words = [_type_text(element), *(f'"{names[name]}"' for name in element.inputs)]
        if names[key] != key:
            lines.append(_note(names[key], "stands for", str(key)))
        if key in tree.labels:
            lines.append(_note(names[key], "is labelled", tree.labels[key]))
        if words:
            lines.append(f'"{names[key]}" {" ".join(words)};')
    return "\n".join(lines) + "\n"


def _note(name: str, verb: str, text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False).replace("/", "\\/")
    return f'// relalgebra: "{name}" {verb} {quoted}'


def _type_text(element: Element) -> str:
    if element.kind == "vote":
        return f"{element.value}of{len(element.inputs)}"
    return f"pdep={value_text(element.value)}" if element.kind == "pdep" else element.kind


def _unquoted(token: str) -> str:
    return token[1:-1] if token[0] in '"“„' else token


class _Reader:
    def __init__(self, source: Source, data_follows: bool) -> None:
        self.tree = tree = Tree(source.path, lambda at: (source.path, source.line_at(at)))
        tree.top_place = 0
        self.text = self._without_doubled_quotes(self._without_comments(source.text))
        self.known: dict[str, Element] = {}  # an event for each spelling of attributes
        statements = list(self._statements())
        self.laws = LawReader({})
        for place, first, rest in sorted(statements, key=lambda s: s[1].lower() != "param"):
            try:
                self._statement(place, first, rest)
            except ModelError as error:
                raise tree.error(place, f"{_unquoted(first)!r}: {error}") from None
        self._check_semicolons()
        if data_follows or not tree.has_data():
            for gate in list(tree.elements.values()):
                for name in gate.inputs:
                    tree.assume_event(name, gate.place)
        self._split_sequential_ands()
        inspections.attach(tree)
        self.laws.warn(tree)
        self._read_notes(source.text)
        split_shares(tree)

    def _without_doubled_quotes(self, text: str) -> str:
        if '""' not in text:
            return text
        strays = [match.start(1) for match in _DOUBLED_QUOTE.finditer(text) if match[1]]
        if strays:
            self.tree.warn(strays[0], "a closing quotation mark is doubled; it is read as one")
        return _DOUBLED_QUOTE.sub(lambda match: f"{match[0][:-1]} " if match[1] else match[0], text)

    def _split_sequential_ands(self) -> None:
        elements = self.tree.elements
        for key, gate in [item for item in elements.items() if item[1].kind == "sand"]:
            elements[key] = gate._replace(kind="and")
            failing = [
                k for k in gate.inputs if k not in elements or elements[k].kind not in CONSTRAINTS
            ]
            elements[unused_name(f"{key}_order", elements)] = Element(
                "seq", failing, None, gate.place
            )

    def _without_comments(self, text: str) -> str:
        def blanked(match: re.Match[str]) -> str:
            if match[2] == "":
                raise self.tree.error(match.start(), "this /* comment is never closed")
            return match[1] or " " * len(match[0])

        return _COMMENT.sub(blanked, text) if "/" in text or "#" in text else text

    def _statements(self) -> Iterator[tuple[int, str, str]]:
        """Each statement's offset, first word and rest."""
        for match in _STATEMENT.finditer(self.text):
            first, rest, end = match.groups()
            if end is None:
                raise self.tree.error(match.end(), "a quotation mark is not closed on this line")
            if first:
                yield match.start(1), first, rest
            elif rest:
                raise self.tree.error(match.start(2), "a statement starts with a name, not =")

    def _statement(self, place: int, first: str, rest: str) -> None:
        keyword = first.lower()
        if keyword == "toplevel":
            self._toplevel(place, rest)
        elif keyword == "param":
            self._parameters(rest)
        elif first[0] == "#":
            raise ModelError("put a space after # for a comment, or quote it for a name")
        elif not (name := _unquoted(first)):
            raise ModelError("a name cannot be empty")
        elif rest in self.known or (_ATTRIBUTE.match(rest) and not _GATE_WITH_VALUE.match(rest)):
            event = self.known.get(rest) or self._event(place, rest)
            self.tree.define(name, Element("event", (), event.value, place, *event[4:]))
        else:
            self.tree.define(name, self._gate(place, rest))

    @cached_property
    def _signed(self) -> set[str]:
        return names_in(_MEAN.findall(self.text))

    def _parameters(self, rest: str) -> None:
        for words in map(str.split, rest.split(",")):
            if len(words) != 1:
                raise ModelError("expected names with commas between them, and a semicolon")
            name = _unquoted(words[0])
            self.laws.parameters[name] = parameter(name, signed=name in self._signed)

    def _toplevel(self, place: int, rest: str) -> None:
        names = _NAMES.findall(rest.removeprefix("="))
        if len(names) != 1:
            raise ModelError("expected one name and a semicolon")
        if self.tree.top not in (None, _unquoted(names[0])):
            raise ModelError(f"the top event is already {self.tree.top!r}")
        self.tree.top, self.tree.top_place = _unquoted(names[0]), place

    def _event(self, place: int, rest: str) -> Element:
        parts = _ATTRIBUTE.split(rest)
        attributes: dict[str, str] = {}
        for name, text in zip(parts[1::2], parts[2::2], strict=True):
            text = text.strip().removesuffix(",")
            if "\n" in text and _NEXT_STATEMENT.search(text):
                raise ModelError("a semicolon is missing after its attributes")
            if name.lower() in attributes:
                raise ModelError(f"{name} is given twice")
            attributes[name.lower()] = text.strip('"')
        self.known[rest] = self.laws.event(attributes, place)
        return self.known[rest]

    def _gate(self, place: int, rest: str) -> Element:
        value: object = None
        if pdep := _PDEP.match(rest):
            word, value, rest = "pdep", self.laws.value(pdep[1]), rest[pdep.end() :]
        elif match := _TYPE.match(rest):
            word, rest = match[0].lower(), rest[match.end() :]
            if inspection := inspections.GATE_TYPE.fullmatch(match[0]):
                word, value = "inspection", inspections.settings_of(inspection, self.laws)
        else:
            raise ModelError("expected a gate type or attributes after the name")
        tokens = _NAMES.findall(rest)
        inputs = [_unquoted(token) for token in tokens]
        kind = word if value is not None else _KINDS.get(word)
        if vote := None if kind else _VOTE.fullmatch(word):
            kind, value = "vote", int(vote[1] or vote[2])
        if kind is None:
            raise ModelError(_unknown_type(word, bool(inputs)))
        if "=" in tokens:
            raise ModelError("a gate takes no attributes; is the semicolon after it missing?")
        if vote and vote[3] and int(vote[3]) != len(inputs):
            raise ModelError(f"a {word} gate takes {vote[3]} inputs, but has {len(inputs)}")
        if kind == "pdep" and value is None:
            raise ModelError("a pdep needs a probability, as in pdep=0.1")
        if not inputs:
            raise ModelError(f"the {word} gate has no inputs")
        return Element(kind, inputs, value, place)

    def _check_semicolons(self) -> None:
        """A gate type among a gate's inputs is the next statement, run into this one."""
        elements = self.tree.elements
        unknown = {name for e in elements.values() for name in e.inputs} - elements.keys()
        strays = {name for name in unknown if _is_keyword(str(name), self.text)}
        for name, element in elements.items() if strays else ():
            if not strays.isdisjoint(element.inputs):
                raise self.tree.error(element.place, f"a semicolon is missing after {name!r}")

    def _read_notes(self, text: str) -> None:
        """Honour the comments in which `write` keeps labels, and names that Storm cannot read."""
        for name, verb, quoted in _NOTE.findall(text) if "// relalgebra: " in text else ():
            notes = self.tree.true_names if verb == "stands for" else self.tree.labels
            try:
                notes[name] = json.loads(quoted)
            except ValueError:
                continue  # an ordinary comment


def _is_keyword(name: str, text: str) -> bool:
    word = name.lower()
    known = word in _KINDS or word in ("toplevel", "param") or _VOTE.fullmatch(word)
    return bool(known) and f'"{name}"' not in text


def _unknown_type(word: str, has_inputs: bool) -> str:
    for pattern, remedy in _FOREIGN.items():
        if re.fullmatch(pattern, word):
            return f"the gate type {word!r} is not supported: {remedy}"
    if word in ("lambda", "prob") or not has_inputs:
        return f"expected a gate type with inputs, or attributes such as lambda=0.1, not {word!r}"
    if re.fullmatch(r"[0-9]+oo[0-9]+", word):
        return f"unknown gate type {word!r}; write a vote by the failures that fail it, as in 2of3"
    return f"unknown gate type {word!r}{gate_hint(word, _KINDS)}"
