"""From a model to the sections of a TOML file."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import sympy as sp

from relalgebra._front.definitions import Definition, Definitions, in_symbols
from relalgebra.algebra.groups import EventGroup
from relalgebra.algebra.symbols import Event, Mode
from relalgebra.distributions.deviates import Deviate
from relalgebra.errors import ModelError, RelalgebraWarning, warn
from relalgebra.formats.common.source import Source
from relalgebra.formats.toml import reader, safety
from relalgebra.formats.toml.items import FIELDS, inputs_of_item, item_table
from relalgebra.formats.toml.laws import LawWriter
from relalgebra.formats.toml.parameters import Values, symbol_table
from relalgebra.formats.toml.terms import Gates
from relalgebra.formats.toml.text import Section, document_text
from relalgebra.model import Model
from relalgebra.safety.function import function_of
from relalgebra.uncertainty import with_deviates

_DIGITS_OF_A_MEAN = 20  # a file's log-normal deviate was rounded to 30


def write(model: Model, path: str) -> str:
    """The text of a file that loads as an equal model."""
    template, definitions = in_symbols(model)
    if "uncertain" in model._details:
        template, definitions = _with_deviates_defined(model, path)
    values, labels = Values(definitions), dict(model.labels)
    if function := function_of(template):
        body = Section(safety=safety.section(function, values))
        usual = function.model.labels
        labels = {name: text for name, text in labels.items() if text != usual.get(name)}
    else:
        laws = LawWriter(values)
        body = _tree(template, values, laws, labels)
        body["laws"] = laws.named
    parameters = _labelled(values.parameters(), labels)
    for name, table in parameters.items():
        if table.keys() == {"value"}:
            parameters[name] = table["value"]
    document = Section(
        version=reader.VERSION, parameters=parameters, **body, labels=Section(labels)
    )
    document["sequence"] = model._details.get("sequence")
    text = "# A model for relalgebra\n" + document_text(_without_empty_sections(document))
    _check(model, Source(path, text))
    return text


def _check(model: Model, source: Source) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RelalgebraWarning)  # the model has given them before
        again = reader.Document(source).model()
    for field in ("top", "laws", *FIELDS):
        if getattr(again, field) != getattr(model, field):
            raise ModelError(
                f"its {field} would not come back the same; look for a formula that was built with "
                "evaluate=False, or a symbol that is called pi or has ` in its name"
            )


def _without_empty_sections(document: Section) -> Section:
    return Section({key: value for key, value in document.items() if value})


def _labelled(tables: Mapping[str, dict[str, Any]], labels: dict[str, str]) -> Section:
    """The tables with their labels, which are taken out of `labels`."""
    return Section(
        {
            name: table | ({"label": labels.pop(name)} if name in labels else {})
            for name, table in tables.items()
        }
    )


def _tree(model: Model, values: Values, laws: LawWriter, labels: dict[str, str]) -> Section:
    items = [item for field in FIELDS for item in getattr(model, field)]
    roots = [model.top, *(term for item in items for term in inputs_of_item(item))]
    gates = Gates(roots, model.names, values)
    events = _events(model, gates, laws)
    body = Section(top=gates.input(model.top))
    body["gates"] = _labelled(gates.section(), labels)
    body["events"] = _labelled(events, labels)
    for field in FIELDS:
        body[field] = [Section(item_table(item, gates, values)) for item in getattr(model, field)]
        names = model._details.get(f"names of {field}", ())
        if len(names) == sum(not isinstance(item, EventGroup) for item in getattr(model, field)):
            for table, name in zip(body[field], names, strict=False):
                table.update({"name": name} if name else {})
    return body


def _events(model: Model, gates: Gates, laws: LawWriter) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {name: {} for name in gates.events}
    written: dict[Any, dict[str, Any]] = {}
    for symbol, law in model.laws.items():
        try:
            key = (type(law), law)
            table = written[key] = written.get(key) or laws.table(law)
        except ModelError as error:
            raise ModelError(f"{symbol}: {error}") from None
        own = tables.setdefault(gates.declare(symbol), {})
        own.update({symbol.state: table} if isinstance(symbol, Mode) else table)
    for name, symbol in gates.events.items():
        if not isinstance(symbol, Event):
            tables[name] |= symbol_table(symbol)
    return tables


def _with_deviates_defined(model: Model, path: str) -> tuple[Model, Definitions]:
    """The deviates of an Open-PSA file as parameters, whose values are their means."""
    uncertain, deviates = with_deviates(model.laws, model._details)
    definitions: Definitions = {}
    means: dict[sp.Symbol, sp.Expr] = {}
    for symbol, (family, arguments) in deviates.items():
        deviate = Deviate.of_drawing(family, arguments)
        mean = deviate.mean.xreplace(means)
        is_rounded = mean.is_number and not mean.is_Rational
        means[symbol] = sp.Rational(str(mean.evalf(_DIGITS_OF_A_MEAN))) if is_rounded else mean
        definitions[symbol] = Definition(means[symbol] if is_rounded else None, deviate)
    laws = dict(uncertain)
    for event, law in uncertain.items():
        if law.subs(means) != model.laws[event]:
            laws[event] = model.laws[event]
    if lost := [event.name for event in laws if laws[event] is not uncertain[event]]:
        more = f" and {len(lost) - 1:,} more" * (len(lost) > 1)
        warn(f"{path}: the deviates of {lost[0]}{more} are saved as their means")
    return model._replace(laws=laws), definitions
