"""Where a model comes from, and all its data, in words."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.groups import EventGroup, members
from relalgebra.algebra.printing.labels import label_of
from relalgebra.algebra.printing.notation import term_summary
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import walk
from relalgebra.distributions.assignment import events_among
from relalgebra.engine.plan.ties import warn_of_ties
from relalgebra.errors import recorded_warnings
from relalgebra.formats.common.origin import is_as_loaded
from relalgebra.laws import Fixed, Law
from relalgebra.maintenance import Maintenance
from relalgebra.model import Model
from relalgebra.render.formulas.latex_laws import item_arguments
from relalgebra.render.formulas.text import number_text
from relalgebra.render.report.blocks import Block, Cell, Named, Table
from relalgebra.render.report.question import Question
from relalgebra.render.summaries import law_text
from relalgebra.safety import Function

_GROUP_SETTINGS = {
    "rate": "rate λD",
    "dc": "DC",
    "beta": "β",
    "beta_d": "βD",
    "interval": "test interval τ",
    "coverage": "test coverage c",
    "mttr": "MTTR",
    "mrt": "MRT",
}
_KINDS = {
    "Coverage": "imperfect coverage",
    "CommonCause": "common cause",
    "LoadSharing": "shared load",
    "ProofTest": "proof test",
}


def named(model: Model, names: Iterable[str]) -> list[Named]:
    return [Named(name, description(model, name)) for name in names]


def description(model: Model, name: str) -> str:
    is_common_cause = name.startswith("[") and Event(name) not in model.laws
    return label_of(model.labels, name) or "common cause" * is_common_cause


def as_typed(value: sp.Expr) -> str:
    """A decimal wherever that is exact."""
    text = number_text(value)
    if "/" in text and value.is_Rational and sp.Rational(repr(float(value))) == value:
        return repr(float(value))
    return text


def title(question: Question) -> Named:
    model = question.model
    top = next((name for name, gate in model.names.items() if gate == model.top), "")
    origin = model._details.get("origin", {})
    file = os.path.basename(next(iter(origin.get("files", ())), ""))
    if question.function:
        name = ", ".join(filter(None, ["Safety function", file]))
    else:
        name = ", ".join(filter(None, [origin.get("top") or top, file])) or "Reliability model"
    return Named(name, model.labels.get(origin.get("top") or top, ""))


def earlier_warnings(model: Model) -> list[str]:
    """Those of reading the model. One from Python, or changed since, is checked for ties anew."""
    origin = model._details.get("origin", {})
    with recorded_warnings() as ties, model._system.turns:
        if not is_as_loaded(model):
            warn_of_ties(model._system, model.names)
    of_files = origin.get("warnings", ())
    return [*of_files, *(tie for tie in ties if not any(tie in other for other in of_files))]


def sources(model: Model, changes: str) -> list[Block]:
    origin = model._details.get("origin")
    if origin is None:
        return ["The model was built in Python, from no file."]
    blocks: list[Block] = [Table(["file", "SHA-256"], list(origin["files"].items()))]
    if changes:
        blocks.append(f"After loading, the model was changed: {changes}.")
    elif not is_as_loaded(model):
        blocks.append("The model was also built or changed in Python. The data below are in use.")
    return blocks


def tables(question: Question) -> list[Block]:
    model = question.model
    blocks: list[Block] = [_groups(question.function)] if question.function else []
    if "uncertain" in model._details:
        blocks.append("Uncertain parameters are taken at their means.")
    laws = {name_of(event): law for event, law in model.laws.items()}
    events = {*laws, *events_among(walk(*model._structure.roots, *members(model._groups)))}
    rows = [
        [name, label_of(model.labels, name), _law(model._system.law_of(name), laws.get(name))]
        for name in sorted(events, key=natural_key)
    ]
    blocks.append(without_empty_columns(Table(["event", "description", "data"], rows, "Events")))
    items = [*model.dependencies, *model.restrictions, *model.maintenance]
    if items:
        caption = "Dependencies, restrictions and maintenance"
        blocks.append(Table(["kind", "on", "data"], [_item(model, x) for x in items], caption))
    if model.parameters:
        rows = [[x.name, label_of(model.labels, x)] for x in model.parameters]
        table = Table(["parameter", "description"], rows, "Parameters without a value")
        blocks.append(without_empty_columns(table))
    return blocks


def without_empty_columns(table: Table) -> Table:
    kept = [at for at in range(len(table.headings)) if any(row[at] != "" for row in table.rows)]
    rows = [[row[at] for at in kept] for row in table.rows]
    return table._replace(headings=[table.headings[at] for at in kept], rows=rows)


def _groups(function: Function) -> Table:
    rows = [
        [
            group.name,
            f"{group.k}oo{group.n}",
            *(as_typed(getattr(group, key)) for key in _GROUP_SETTINGS),
        ]
        for group in function.groups
    ]
    caption = f"Groups, over a mission of {as_typed(function.mission)} hours"
    return Table(["group", "vote", *_GROUP_SETTINGS.values()], rows, caption)


def _law(inherited: Law | None, own: Law | None) -> str:
    law = own or inherited
    if law is None:
        return "none"
    if not law._domains or isinstance(law.repair, Law):
        return law_text(law)
    settings = dict(zip(law._domains, law.parameters, strict=True))
    if isinstance(law, Fixed):
        settings = {"probability": law.q}
    if law.repair is sp.oo:
        return f"{type(law).__name__}: {_settings(settings)}, restored at once"
    settings["dormancy"] = None if law.dormancy == 1 else law.dormancy
    settings["repair rate"] = law.repair
    kind = "" if isinstance(law, Fixed) else f"{type(law).__name__}: "
    return kind + _settings(settings)


def _item(model: Model, item: Any) -> list[Cell]:
    kind = _KINDS.get(type(item).__name__, type(item).__name__)
    if not isinstance(item, EventGroup | Maintenance):
        return [kind, term_summary(item, model.names), ""]
    events, settings = item_arguments(item)
    return [kind, ", ".join(map(str, events)), _settings(settings)]


def _settings(settings: Mapping[str, object]) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list | tuple):
            return " ".join(map(shown, value))
        return as_typed(value) if isinstance(value, sp.Expr) else str(value)

    given = {name: value for name, value in settings.items() if value is not None}
    return ", ".join(f"{name.replace('_', ' ')} {shown(value)}" for name, value in given.items())
