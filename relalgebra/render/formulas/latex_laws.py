"""Laws, groups and maintenance as LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import sympy as sp

from relalgebra.algebra.groups import EventGroup
from relalgebra.algebra.printing.line_breaking import Form, Run, Slot, call
from relalgebra.algebra.printing.names import latex_verbatim
from relalgebra.laws import Law, Unknown
from relalgebra.maintenance import Maintenance
from relalgebra.markov import Markov
from relalgebra.render.formulas.latex_formulas import value_slot

Generators = Mapping[Markov, str]  # the letter of each chain, as `bare_chain` gives it


def bare_chain(chain: Markov) -> Markov:
    return cast(Markov, chain._replace(dormancy=1, repair=None))


def law_form(law: Law, events: Sequence[sp.Symbol] = (), chains: Generators | None = None) -> Form:
    """`A, B ~ law`; a law with no events stands alone."""
    named = "law-free" if isinstance(law, Unknown) else getattr(law, "name", None)
    arguments: list[Run] = [[value_slot(value)] for value in law.parameters if law._domains]
    if len(law._domains) > 1:
        arguments = _labelled(dict(zip(law._domains, law.parameters, strict=True)))
    if (curve := getattr(law, "expression", None)) is not None and isinstance(curve, sp.Expr):
        named, arguments = "Curve", [[value_slot(curve)]]
    if hasattr(law, "keyword"):  # a law from a formula
        named, arguments = "Distribution", _labelled({law.keyword: law._arguments()[0]})
    if isinstance(law, Markov):
        named, arguments = "Markov", [[(chains or {}).get(bare_chain(law), "Q")]]
    arguments += _labelled({"dormancy": None if law.dormancy == 1 else law.dormancy})
    if isinstance(law.repair, Law):
        arguments.append([r"\text{repair time }", Slot(law_form(law.repair, (), chains))])
    else:
        arguments += _labelled({"mttr": 0} if law.repair is sp.oo else {"repair": law.repair})
    head = latex_verbatim(named or type(law).__name__)
    subjects: list[Run] = [[Slot(event), r",\ "] for event in events[:-1]]
    subjects += [[Slot(event), r" \sim "] for event in events[-1:]]
    return _hashable([*subjects, *(call(head, arguments).runs if arguments else [[head]])])


def item_form(item: EventGroup | Maintenance) -> Form:
    """A group or an item of maintenance, as one would call it."""
    events, settings = item_arguments(item)
    arguments = [*([Slot(event)] for event in events), *_labelled(settings)]
    return _hashable(call(latex_verbatim(type(item).__name__), arguments).runs)


def item_arguments(item: EventGroup | Maintenance) -> tuple[Sequence[sp.Symbol], dict[str, object]]:
    """The events, and the settings that differ from their defaults."""
    if isinstance(item, EventGroup):
        return item.inputs, item._keyword(item.factors)
    defaults = type(item).__init__.__kwdefaults__ or {}
    settings = item._settings().items()
    return item.events, {name: value for name, value in settings if value != defaults.get(name)}


def _labelled(settings: Mapping[str, object]) -> list[Run]:
    runs: list[Run] = []
    for name, setting in settings.items():
        values = setting if isinstance(setting, list | tuple) else [setting] * (setting is not None)
        for at, value in enumerate(values):
            label = rf"\text{{{name.replace('_', ' ')} }} " * (at == 0)
            is_word = value is None or isinstance(value, bool)
            runs.append([label, rf"\text{{{value}}}" if is_word else value_slot(sp.S(value))])
    return runs


def _hashable(runs: Iterable[Run]) -> Form:
    return Form(tuple(map(tuple, runs)))
