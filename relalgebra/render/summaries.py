"""Short displays of models and tables, for the prompt and for notebooks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any

import sympy as sp

from relalgebra._front.rate_symbols import replaced_values
from relalgebra._utils.tables import cell
from relalgebra.algebra.groups import EventGroup
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.names import printable, text_name
from relalgebra.algebra.printing.notation import term_summary
from relalgebra.laws import Law
from relalgebra.maintenance import Maintenance
from relalgebra.render.formulas.latex_laws import item_arguments
from relalgebra.render.formulas.text import number_text

if TYPE_CHECKING:
    from relalgebra.model import Dependency, Model

MAX_ROWS = 20
_MAX_LISTED = 8
_MAX_CELL = 200  # characters


def table_html(columns: Mapping[str, Sequence[Any]], caption: str = "") -> str:
    """The first rows of a table, with a note of how many more there are. Cells are plain text."""

    def row(tag: str, values: Iterable[Any]) -> str:
        cells = (f"<{tag}{_alignment(value)}>{_html(cell(value, 6))}</{tag}>" for value in values)
        return f"<tr>{''.join(cells)}</tr>"

    rows = [row("td", values) for values in islice(zip(*columns.values(), strict=True), MAX_ROWS)]
    more = max(map(len, columns.values()), default=0) - MAX_ROWS
    if more > 0:
        rows.append(f'<tr><td colspan="{len(columns)}">… and {more:,} more</td></tr>')
    title = f"<caption>{_html(caption)}</caption>" if caption else ""
    return _table(f"{title}<thead>{row('th', columns)}</thead><tbody>{''.join(rows)}</tbody>")


def model_text(model: Model) -> str:
    """The top event, what acts on it, and the laws."""
    lines = ["Model"]
    for heading, entries in _sections(model).items():
        parts = (line for entry in entries for line in entry.split("\n"))
        lines += [f"  {'' if at else heading:<14}{line}" for at, line in enumerate(parts)]
    return for_console("\n".join(lines))


def model_html(model: Model) -> str:
    style = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'
    rows = [
        f"<tr><th {style}>{heading}</th><td {style}>{'<br>'.join(map(escape, entries))}</td></tr>"
        for heading, entries in _sections(model).items()
    ]
    return _table(f"<caption>Model</caption><tbody>{''.join(rows)}</tbody>")


def law_text(law: Law) -> str:
    """`repr`, with decimals.

    >>> from relalgebra import Exponential
    >>> law_text(Exponential(2e-4, dormancy=0.5))
    'Exponential(2e-4, dormancy=0.5)'
    """
    if not law._domains:
        return repr(law)
    settings = {"dormancy": None if law.dormancy == 1 else law.dormancy, "repair": law.repair}
    if law.repair is sp.oo:
        settings.update(repair=None, mttr=0)
    return _call(law, map(number_text, law.parameters), settings)


def item_text(item: Dependency | Maintenance, *, members: bool = True) -> str:
    if not isinstance(item, EventGroup | Maintenance):
        return term_summary(item)
    if isinstance(item, Law):  # a chain that drives events
        return repr(item)
    events, settings = item_arguments(item)
    return _call(item, [_names(events)] if members else [], settings)


def _call(subject: object, arguments: Iterable[str], settings: Mapping[str, object]) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(shown, value))}]"
        return number_text(value) if isinstance(value, sp.Expr) else str(value)

    keywords = (f"{name}={shown(value)}" for name, value in settings.items() if value is not None)
    return f"{type(subject).__name__}({', '.join([*arguments, *keywords])})"


def events_by_law(laws: Mapping[sp.Symbol, Law]) -> dict[Law, list[sp.Symbol]]:
    groups: dict[Law, list[sp.Symbol]] = {}
    for event, law in laws.items():
        groups.setdefault(law, []).append(event)
    return groups


def _sections(model: Model) -> dict[str, list[str]]:
    groups = events_by_law(model.laws)
    laws = (f"{_names(events)}: {law_text(law)}" for law, events in groups.items())
    values = [f"{x.name} = {number_text(value)}" for x, value in replaced_values(model).items()]
    sections = {
        "top": [term_summary(model.top, model.names)],
        "dependencies": _first(map(item_text, model.dependencies), len(model.dependencies)),
        "restrictions": _first(map(term_summary, model.restrictions), len(model.restrictions)),
        "laws": _first(laws, len(groups)) or ["none"],
        "maintenance": _first(map(item_text, model.maintenance), len(model.maintenance)),
        "parameters": [_names(model.parameters)] if model.parameters else [],
        "in place of": _first(values, len(values)),
    }
    return {heading: entries for heading, entries in sections.items() if entries}


def _first(items: Iterable[str], total: int) -> list[str]:
    more = [f"… and {total - _MAX_LISTED:,} more"] * (total > _MAX_LISTED)
    return [*islice(items, _MAX_LISTED), *more]


def _names(symbols: Sequence[sp.Symbol]) -> str:
    return ", ".join(
        _first((text_name(x.name) if x.is_Symbol else str(x) for x in symbols), len(symbols))
    )


def _table(content: str) -> str:
    # The classes keep MathJax from reading a name between two dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore">{content}</table>'


def _alignment(value: Any) -> str:
    return ' style="text-align: left"' if isinstance(value, str) else ""


def _html(text: str) -> str:
    return escape(printable(text if len(text) <= _MAX_CELL else f"{text[:_MAX_CELL]}…"))
