"""Parameters to which a file gives a value, and perhaps a distribution.

The model has the values put in, so it is an ordinary one. Its details keep the same model in
symbols, from which `subs` and `uncertainty` make it again with other values.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import sympy as sp

from relalgebra.algebra.terms import Term
from relalgebra.distributions.deviates import Deviate
from relalgebra.errors import ModelError, did_you_mean, warn
from relalgebra.laws import parameter_rule
from relalgebra.stored import storable

Rule = dict[sp.Symbol, sp.Expr]
_KEY = "definitions"


@storable
class Definition(NamedTuple):
    """A value, which may use other parameters. Without one, the mean of the deviate serves."""

    value: sp.Expr | None
    deviate: Deviate | None = None

    @property
    def nominal(self) -> sp.Expr:
        return self.deviate.mean if self.value is None and self.deviate else self.value

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.nominal.free_symbols | (self.deviate.free_symbols if self.deviate else set())

    def replaced(self, rule: Rule) -> Definition:
        value = None if self.value is None else self.value.xreplace(rule)
        return Definition(value, self.deviate and self.deviate.replaced(rule))


Definitions = dict[sp.Symbol, Definition]  # each after those that it uses


def own_symbols(model: Any) -> set[sp.Symbol]:
    """The model's parameters, and those of the safety function that made it."""
    function = model._details.get("safety")
    return {*model.parameters, *(function.free_symbols if function else ())}


def defined_names(details: Mapping[str, Any]) -> set[str]:
    return {symbol.name for symbol in details[_KEY][1]} if _KEY in details else set()


def is_uncertain(model: Any) -> bool:
    _, definitions = model._details.get(_KEY, (None, {}))
    return any(definition.deviate for definition in definitions.values())


def settable(model: Any) -> set[str]:
    """The names of the parameters to which `subs` can give a value."""
    return {symbol.name for symbol in own_symbols(model)} | defined_names(model._details)


def with_values(template: Any, definitions: Definitions, labels: Mapping[str, str]) -> Any:
    """The model `template` with the values put in, and with a record of them."""
    needed = own_symbols(template)
    for symbol, definition in reversed(definitions.items()):
        if symbol in needed:
            needed |= definition.free_symbols
    used = {symbol: definitions[symbol] for symbol in definitions if symbol in needed}
    if not used:
        return template
    model = _put_in(template, _values(used))
    return model._replace(details=model._details | {_KEY: (template, used)}, labels=labels)


def _values(definitions: Definitions, kept: Collection[sp.Symbol] = ()) -> Rule:
    values: Rule = {}
    for symbol, definition in definitions.items():
        if symbol not in kept:
            values[symbol] = definition.nominal.xreplace(values)
    return values


def _put_in(template: Any, values: Rule) -> Any:
    own = own_symbols(template)
    return template.subs({symbol: values[symbol] for symbol in values if symbol in own})


def in_symbols(model: Any) -> tuple[Any, Definitions]:
    """The model with its defined parameters as symbols, and their definitions.

    What has been changed since the file was read, such as a law by a table, stays as it now is.
    """
    if _KEY not in model._details:
        return model, {}
    template, definitions = model._details[_KEY]
    nominal = _put_in(template, _values(definitions))
    details = _without_definitions(model._details)
    of_template = details | {key: template._details[key] for key in details.keys() & {"safety"}}
    if nominal == model and nominal.names == model.names:
        return template._replace(labels=model._labels, details=of_template), definitions
    fields = model._fields() | {"details": of_template}
    before, symbolic = nominal._fields(), template._fields()
    for field in ("structure", "names", "groups", "maintenance"):
        if fields[field] == before[field]:
            fields[field] = symbolic[field]
        elif symbolic[field] != before[field] and field != "names":
            warn("the model has changed so much that its file's parameters are now plain numbers")
            return model._replace(details=details), {}
    laws = model.laws.items()
    fields["laws"] = template._laws | {e: law for e, law in laws if law != nominal.laws.get(e)}
    return model._replace(**fields), definitions


def _without_definitions(details: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in details.items() if key != _KEY}


def redefined(model: Any, pairs: list[tuple[Any, Any]]) -> Any:
    """`Model.subs` for a model with definitions. A new value is certain."""
    template, definitions = in_symbols(model)
    symbols = {*definitions}.union(*(each.free_symbols for each in definitions.values()))
    names = {symbol.name for symbol in symbols}
    rule = parameter_rule([pair for pair in pairs if _name(pair[0]) in names], symbols)
    numbers = {s: Definition(rule.pop(s)) for s in definitions if s in rule and rule[s].is_number}
    changed = {s: each.replaced(rule) for s, each in definitions.items() if s not in rule}
    others = [pair for pair in pairs if _name(pair[0]) not in names]
    own = own_symbols(template)
    try:
        template = template.subs([*others, *((s, rule[s]) for s in rule if s in own)])
    except ModelError as error:
        raise _with_hint(error, others, names) from None
    labels = {name: text for name, text in model.labels.items() if name in names}
    return with_values(template, changed | numbers, labels | template._labels)


def _name(old: Any) -> Any:
    return None if isinstance(old, Term) else getattr(old, "name", old)


def _with_hint(error: ModelError, pairs: list[tuple[Any, Any]], names: set[str]) -> ModelError:
    """The template knows only the parameters that it uses directly."""
    for name in (_name(old) for old, _ in pairs):
        if str(error) == f"the model has no parameter or event {name!r}":
            return ModelError(f"{error}{did_you_mean(name, names)}")
    return error


def for_sampling(model: Any, varied: Iterable[str]) -> tuple[Any, dict[sp.Symbol, Any]]:
    """The model with symbols for what is uncertain or `varied`, and how to draw the former."""
    template, definitions = in_symbols(model)
    if not definitions:
        return template, {}
    names = set(varied)
    kept = {symbol for symbol, each in definitions.items() if each.deviate or symbol.name in names}
    values = _values(definitions, kept)
    deviates = {
        symbol: each.deviate.replaced(values).for_drawing()
        for symbol, each in definitions.items()
        if each.deviate and symbol.name not in names
    }
    return _put_in(template, values), deviates


def of_safety_function(model: Any, pairs: list[tuple[Any, Any]]) -> Any:
    """`Model.subs` through the safety function that made the model; None if that does not apply.

    A value of 0 or 1 changes which events there are, and the mission is in none of them.
    """
    function = model._details.get("safety")
    if function is None or function.model != model:
        return None
    if not {_name(old) for old, _ in pairs} <= {symbol.name for symbol in function.free_symbols}:
        return None
    new = function._replaced(parameter_rule(pairs, function.free_symbols)).model
    return new._replace(details=model._details | new._details, labels=new._labels | model._labels)
