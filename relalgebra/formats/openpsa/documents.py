"""The files of one model, with what they include put in place.

A model may include only files in its own folder or below it, so that opening one reads nothing
else on the machine, and nothing from a network.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import islice
from urllib.parse import unquote

from relalgebra.errors import did_you_mean
from relalgebra.formats.common.source import MAX_FILE_BYTES, FileError, Source, read_source
from relalgebra.formats.common.tree import Tree
from relalgebra.formats.common.xml_document import Document, Node
from relalgebra.formats.openpsa.names import attribute

MAX_INCLUDE_DEPTH = 16
MAX_INCLUDES = 1000

_ROOTS = ("opsa-mef", "open-psa")
_INCLUDES = frozenset(
    ["include", *(f"{{http://www.w3.org/{year}/XInclude}}include" for year in (2001, 2003))]
)
_URL = re.compile(r"[A-Za-z][-+.\w]+:|[/\\]{2}")
_XPOINTER = re.compile(r"xpointer\(((?:/(?:\*|[^\W\d][-\w]*))+)\)")
_ATTRIBUTES = {"name", "role", "unit", "type", "value", "model", "min", "max", "level", "state"}
_ATTRIBUTES |= {"event-tree", "functional-event", "direction", "time-fraction"}
_OPTIONAL_ATTRIBUTE = ("factor", "system-mission-time", "mission-time")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "years", "years-1", "fit", "demands")
_CHOICES = {"role": (("public", "private"), "public"), "unit": (_UNITS, "no unit")}


class Documents:
    """`roots` has the root element of each source, and `tree` can point into all the files."""

    def __init__(self, sources: list[Source]) -> None:
        self.tree = tree = Tree(sources[0].path, self._locate)
        self._read: list[Document] = []
        self._includes = self._size = 0
        self.roots: list[Node] = []
        for source in sources:
            folder = os.path.realpath(os.path.dirname(source.path))
            root = self._parsed(source, folder, (os.path.realpath(source.path),))
            if root.tag not in _ROOTS:
                cause = f"not an Open-PSA model: expected <opsa-mef>, not <{root.tag}>"
                raise tree.error(root, cause)
            self.roots.append(root)
        tree.top_place = self.roots[0]
        self._check_attributes()

    def _locate(self, node: Node) -> tuple[str, int]:
        document = next(document for document in self._read if node in document.nodes)
        return document.path, document.line_of(node)

    def _parsed(self, source: Source, folder: str, trail: tuple[str, ...]) -> Node:
        """The root of the last file of `trail`, which lists the files that include one another."""
        document = Document(source)
        self._read.append(document)
        if "include" in source.text:
            parents = [p for p in document.nodes if any(node.tag in _INCLUDES for node in p)]
            for parent in parents:
                parent[:] = [
                    part for node in parent for part in self._included(node, source, folder, trail)
                ]
        return document.root

    def _included(
        self, node: Node, source: Source, folder: str, trail: tuple[str, ...]
    ) -> list[Node]:
        """What stands in the place of `node`."""
        if node.tag not in _INCLUDES:
            return [node]
        tree = self.tree
        name = attribute(tree, node, "file" if node.tag == "include" else "href")
        relative = name if node.tag == "include" else unquote(name)
        if _URL.match(relative) or "\0" in relative:
            raise tree.error(node, f"cannot include {name!r}: only files beside the model are read")
        shown = os.path.join(os.path.dirname(source.path), relative)
        path = os.path.realpath(shown)
        self._includes += 1
        if obstacle := next(self._obstacles(node, path, folder, trail), None):
            raise tree.error(node, f"cannot include {name!r}: {obstacle}")
        self._size += os.path.getsize(path)
        root = self._parsed(read_source(path, shown), folder, (*trail, path))
        chosen = self._pointed_at(node, root) if "xpointer" in node.attrib else [root]
        return [part for each in chosen for part in (each if each.tag in _ROOTS else [each])]

    def _obstacles(
        self, node: Node, path: str, folder: str, trail: tuple[str, ...]
    ) -> Iterator[str]:
        if node.get("parse", "xml").strip() != "xml":
            yield "only XML can be included, not text"
        if not path.startswith(os.path.join(folder, "")):
            yield "it lies outside the model's folder; move it there, or load the files together"
        if path in trail:
            yield "it includes itself"
        if len(trail) > MAX_INCLUDE_DEPTH:
            yield f"includes are nested over the limit of {MAX_INCLUDE_DEPTH} levels"
        if self._includes > MAX_INCLUDES:
            yield f"the model is over the limit of {MAX_INCLUDES:,} includes"
        if not os.path.isfile(path):
            yield "there is no such file"
        if self._size + os.path.getsize(path) > MAX_FILE_BYTES:
            yield f"the included files are over the limit of {MAX_FILE_BYTES >> 20} MiB"

    def _pointed_at(self, node: Node, root: Node) -> list[Node]:
        pointer = attribute(self.tree, node, "xpointer")
        path = _XPOINTER.fullmatch(pointer)
        if not path:
            cause = "is not supported; only a path of tags is, as in xpointer(/opsa-mef/*)"
            raise self.tree.error(node, f"the xpointer {pointer!r} {cause}")
        above = Node("")
        above.append(root)
        if chosen := above.findall(f".{path[1]}"):
            return chosen
        raise self.tree.error(node, f"the xpointer {pointer!r} selects nothing")

    def _check_attributes(self) -> None:
        """Point out the first of each slip that would otherwise change a model in silence."""
        nodes = (node for root in self.roots for child in root for node in child.iter())
        seen: dict[tuple[str, str], Node] = {}
        # A lone attribute is mostly a name or a value, and its absence is noticed anyway.
        for node in (n for n in nodes if len(n.attrib) > 1 or n.tag in _OPTIONAL_ATTRIBUTE):
            for name, value in node.items():
                seen.setdefault((name, value if name in _CHOICES else ""), node)
        slips = ((node, slip) for pair, node in seen.items() if (slip := _slip(*pair)))
        for node, slip in islice(slips, 5):
            self.tree.warn(node, slip)


def _slip(name: str, value: str) -> str:
    if name in _CHOICES and value.strip() not in _CHOICES[name][0]:
        choices, reading = _CHOICES[name]
        hint = did_you_mean(value, choices) or f"; there are {', '.join(choices)}"
        return f"the unknown {name} {value!r} counts as {reading}{hint}"
    hint = "" if name in _ATTRIBUTES else did_you_mean(name, _ATTRIBUTES)
    return hint and f"the unknown attribute {name!r} is not read{hint}"


def holds_only_data(source: Source) -> bool:
    try:
        document = Document(source)
    except FileError:
        return False
    tags = {node.tag for node in document.nodes}
    tops = {"define-gate", "define-event-tree", *_INCLUDES}
    return document.root.tag in _ROOTS and len(tags) > 1 and tags.isdisjoint(tops)
