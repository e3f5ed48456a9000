"""From paths to the contents of a model: which reader, which files, which top event."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

from relalgebra._utils import gc_pause
from relalgebra._utils.types import Parameter
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Event
from relalgebra.algebra.terms import walk
from relalgebra.errors import ModelError, did_you_mean, recorded_warnings
from relalgebra.formats.common import files
from relalgebra.formats.common.assembly import assemble
from relalgebra.formats.common.origin import digest_of_table, with_origin
from relalgebra.formats.common.source import FileError, Source, read_source
from relalgebra.formats.common.tree import Element, Settings, Tree
from relalgebra.laws import Unknown
from relalgebra.model import Model

if TYPE_CHECKING:
    from pandas import DataFrame

    from relalgebra.formats.tables.reader import Data

Paths = files.Path | Iterable[files.Path]
Table: TypeAlias = "files.Path | DataFrame"
Parameters = Mapping[str, Parameter]

_BY_OPENING = {"{": "json", "<": "xml"}
_VERSION_LINE = re.compile(r"^version *= *\d", re.MULTILINE)
_EXAMPLE = "example:"
_EXAMPLES = os.path.join(os.path.dirname(os.path.dirname(__file__)), "examples")


class Contents(Mapping[str, Model]):
    """The files of one model, parsed. As a mapping, it has the sequences of its event trees."""

    def __init__(
        self,
        path: Paths,
        data: Table | None = None,
        time_unit: str | None = None,
        parameters: Parameters | None = None,
    ) -> None:
        """Of `parameters`, those that the file gives no value are left in `unset`."""
        if time_unit is not None and data is None:
            raise ModelError(
                "the unit of time is for converting a table of data, and nothing in a model file "
                "is converted; give a table, or leave the unit out"
            )
        self._table, self._time_unit = data, time_unit
        settings, sources = _settings(parameters or {}), _sources(path)
        self._digests = {source.path: source.digest for source in sources}
        with gc_pause.paused(), recorded_warnings() as self._warnings:
            self._tree = _read(sources, data is not None, settings)
        self.defined = self._tree.parameters
        self.unset = {name: settings[name] for name in settings if name not in self.defined}
        self._is_changed = len(self.unset) < len(settings)

    def model(self, top: str | None, initiators: bool = False) -> Model:
        with recorded_warnings() as warnings:
            model = self._assembled(top, initiators)
        table = {} if self._table is None else digest_of_table(self._table)
        with_origin(model, self._digests | table, [*self._warnings, *warnings], top)
        if self._is_changed:
            model._details["origin"]["as loaded"] = None
        return model

    def with_all_set(self, model: Model) -> Model:
        """The model with the `unset` parameters put in, which it must have."""
        if not self.unset:
            return model
        own = model._known_names()
        for name in (name for name in self.unset if self.defined and name not in own):
            raise unknown_parameter(name, self.defined | own)
        return model.subs(self.unset)

    @property
    def consequences(self) -> list[str]:
        return self._tree.consequences

    def has_frequency(self, top: str) -> bool:
        """Whether this is a sequence or a consequence, and the file says how often all start."""
        return top in self._tree.derived_tops and all(self._tree.initiators.values())

    def needs_initiators(self, top: str | None) -> bool:
        return top in self._tree.joint_tops

    def warn_of_overlaps(self) -> None:
        if self._tree.check_sequences is not None:
            self._tree.check_sequences()

    def _assembled(self, top: str | None, initiators: bool) -> Model:
        tree = self._tree
        with gc_pause.paused():
            if tree.build is not None and not initiators:
                model = tree.build(top)
            else:
                model = assemble(tree, top, initiators)
        if self._table is None:
            return model
        data = self._data_of_all if self._tree.sequences else self._data(model)
        model = data.applied(model)
        self._check_assumed_events(model)
        return model

    def _data(self, model: Model) -> Data:
        from relalgebra.formats.tables.reader import Data

        return Data(model, self._table, self._time_unit)

    @cached_property
    def _data_of_all(self) -> Data:
        """The table is read once for all events, since each sequence has only some of them."""
        elements = dict(self._tree.elements)
        for name in self._tree.initiators:
            elements.setdefault(name, Element("event"))
        events = [key for key, element in elements.items() if element.kind == "event"]
        tree = replace(self._tree, elements={**elements, 0: Element("or", events)}, sequences=[])
        with recorded_warnings() as warnings:
            data = self._data(assemble(replace(tree, top=0)))
        self._warnings += warnings  # they hold for every sequence
        return data

    def _check_assumed_events(self, model: Model) -> None:
        """Beside events with data, a name that neither the file nor the table has is a slip."""
        tree = self._tree
        if not (tree.assumed_events and tree.has_data()):
            return
        events = set(walk(*model._structure.roots))
        for key in tree.assumed_events:
            event = Event(tree.name(key))
            if event in events and isinstance(model.laws.get(event), Unknown | None):
                defined = set(map(str, tree.elements.keys() - tree.assumed_events))
                cause = f"{key!r} is not defined, nor in the table{did_you_mean(str(key), defined)}"
                raise tree.error(tree.elements[key].place, cause)

    def __reduce__(self) -> tuple[object, ...]:
        """As a plain mapping of models, since the parsed files are no lasting form."""
        return dict, (list(self.items()),)

    def __getitem__(self, name: str) -> Model:
        if name not in self:
            raise KeyError(name)
        return self.model(name)

    def __contains__(self, name: object) -> bool:
        return name in self._tree.sequences

    def __iter__(self) -> Iterator[str]:
        return iter(self._tree.sequences)

    def __len__(self) -> int:
        return len(self._tree.sequences)

    def __repr__(self) -> str:
        return f"<the sequences of {self._tree.path}: {', '.join(self) or 'none'}>"


def _settings(parameters: Parameters) -> dict[str, sp.Expr]:
    if not isinstance(parameters, Mapping):
        raise ModelError("parameters must map names to numbers or symbols")
    return {str(name): exact(value, f"the value of {name}") for name, value in parameters.items()}


def unknown_parameter(name: str, known: Iterable[str]) -> ModelError:
    return ModelError(f"no model has a parameter {name!r}{did_you_mean(name, known)}")


def by_model(paths: list[str]) -> list[list[str]]:
    """The files of each model. An Open-PSA file of data alone joins the Open-PSA file before it."""
    groups: list[list[str]] = []
    last: list[str] | None = None
    only_data = False  # so far, in the last group
    for path in paths:
        is_xml = len(paths) > 1 and files.extension(path) == "xml"
        adds_data = is_xml and is_data(path)
        if is_xml and last is not None and (adds_data or only_data):
            last.append(path)
            only_data = only_data and adds_data
        else:
            groups.append([path])
            last, only_data = (groups[-1], adds_data) if is_xml else (last, only_data)
    return groups


def is_data(path: str) -> bool:
    """Whether this is an Open-PSA file with definitions, but nothing that could be a top event."""
    from relalgebra.formats.openpsa.documents import holds_only_data

    try:
        return os.path.isfile(path) and holds_only_data(_source(path))
    except FileError:
        return False


def _sources(path: Paths) -> list[Source]:
    paths = [path] if isinstance(path, str | bytes) or not isinstance(path, Iterable) else path
    sources = [_source(each) for each in paths]
    if not sources:
        raise ModelError("expected the path of a file, not an empty list")
    return sources


def _read(sources: list[Source], data_follows: bool, settings: Settings) -> Tree:
    if len(sources) == 1:
        return parse(sources[0], _format_of(sources[0]), data_follows, settings)
    for source in (source for source in sources if _format_of(source) != "xml"):
        raise FileError(source.path, None, "only Open-PSA models can span several files")
    return parse(sources[0], "xml", data_follows, settings, *sources[1:])


def parse(
    source: Source,
    extension: str,
    data_follows: bool = False,
    settings: Settings = MappingProxyType({}),
    *further: Source,
) -> Tree:
    """The elements in a text of that format, by default Galileo. Only its reader is imported."""
    if extension == "xml":
        from relalgebra.formats.openpsa import reader

        return reader.read([source, *further], data_follows, settings)
    if extension == "toml":
        from relalgebra.formats.toml.reader import Document

        document = Document(source, settings)
        return Tree(source.path, parameters=document.parameters, build=document.model)
    if extension == "json":
        from relalgebra.formats.storm_json import syntax as storm_json

        return storm_json.read(source, data_follows, settings)
    from relalgebra.formats.galileo import syntax as galileo

    return galileo.read(source, data_follows)


def _source(path: files.Path) -> Source:
    shown = files.path_text(path)
    return read_source(_example(shown) if shown.startswith(_EXAMPLE) else shown, shown)


def _format_of(source: Source) -> str:
    opening = re.search(r"\S", source.text)
    by_content = _BY_OPENING.get(opening[0]) if opening else None
    extension = files.extension(source.path)
    if not by_content and extension != "dft" and _VERSION_LINE.search(source.text):
        return "toml"
    return by_content or extension


def _example(shown: str) -> str:
    examples = {os.path.splitext(file)[0]: file for file in sorted(os.listdir(_EXAMPLES))}
    name = shown.removeprefix(_EXAMPLE)
    if name not in examples:
        hint = did_you_mean(name, examples) or f"; the examples are {', '.join(examples)}"
        raise FileError(shown, None, f"there is no such example{hint}")
    return os.path.join(_EXAMPLES, examples[name])
