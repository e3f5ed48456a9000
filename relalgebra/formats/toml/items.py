"""The dependencies, restrictions and maintenance of a model, in a file.

An item is a table in which the key of its kind lists the inputs, and whose other keys are the
keyword arguments of its class.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from relalgebra import dft
from relalgebra.algebra.groups import CommonCause, Coverage
from relalgebra.algebra.terms import Term
from relalgebra.errors import ModelError
from relalgebra.formats.toml import chains
from relalgebra.formats.toml.entries import Entry
from relalgebra.formats.toml.parameters import Parameters, Values
from relalgebra.formats.toml.terms import Gates, Terms
from relalgebra.maintenance import Crew, ProofTest
from relalgebra.markov import DrivingMarkov

_NO_THRESHOLD = "none"


class Kind(NamedTuple):
    field: str  # of a model, and so the section of the file
    cls: type
    settings: Callable[[Any], dict[str, Any]] = lambda item: {}


def _of_group(group: Any) -> dict[str, Any]:
    return group._keyword(group.factors)


def _of_maintenance(item: Any) -> dict[str, Any]:
    return item._settings()


KINDS = {
    "fdep": Kind("dependencies", dft.Fdep),
    "pdep": Kind("dependencies", dft.Pdep, lambda item: {"probability": item.probability}),
    "common_cause": Kind("dependencies", CommonCause, _of_group),
    "load_sharing": Kind("dependencies", dft.LoadSharing, _of_group),
    "coverage": Kind("dependencies", Coverage, _of_group),
    "seq": Kind("restrictions", dft.Seq),
    "mutex": Kind("restrictions", dft.Mutex),
    "crew": Kind("maintenance", Crew, _of_maintenance),
    "proof_test": Kind("maintenance", ProofTest, _of_maintenance),
}
FIELDS = ("dependencies", "restrictions", "maintenance")
_KEYS = {kind.cls: key for key, kind in KINDS.items()}
_RIVALS = ("spare", "block_spare", "gate")  # spare gates outside the tree are dependencies too


def _keywords(cls: type) -> dict[str, Any]:
    """The settings of a class, with their defaults."""
    if cls is dft.Pdep:
        return {"probability": inspect.Parameter.empty}
    parameters = inspect.signature(cls).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def read_item(entry: Entry, field: str, terms: Terms, parameters: Parameters) -> Any:
    for key in entry.expect(dict).keys() & KINDS.keys():
        if KINDS[key].field != field:
            raise entry[key].error(f"this belongs under [[{KINDS[key].field}]]")
    if field == "dependencies" and "rates" in entry:
        return _driver(entry, terms, parameters)
    keys = [key for key, kind in KINDS.items() if kind.field == field]
    settings = {name for key in keys for name in _keywords(KINDS[key].cls)}
    key = entry.kind([*keys, *_RIVALS * (field == "dependencies")], ("name", *settings))
    if key in _RIVALS:
        return terms.term(entry, ("name",))
    cls = KINDS[key].cls
    keywords = _keywords(cls)
    entry.allow((key, *keywords, "name"))
    given = {
        name: _setting(entry[name], default, parameters)
        for name, default in keywords.items()
        if name in entry or default is inspect.Parameter.empty
    }
    inputs = terms.inputs(entry[key])
    if len(inputs) < 2 and field != "maintenance" and key in ("fdep", "pdep"):
        raise entry[key].error("list the trigger, and then the dependents")
    with entry.blamed():
        item: Any = cls(given["probability"], *inputs) if cls is dft.Pdep else cls(*inputs, **given)
        if hasattr(item, "_replaced"):
            item._replaced(parameters.values_of(item.free_symbols))
    return item


def _driver(entry: Entry, terms: Terms, parameters: Parameters) -> Any:
    """A Markov chain whose `down` has the states of each event."""
    entry.allow(chains.KEYS)
    down = {
        terms.event(Entry(states.source, states.path, name)): chains.read_states(states)
        for name, states in entry["down"].entries().items()
    }
    with entry.blamed():
        return chains.read(entry, parameters, down)


def _setting(entry: Entry, default: Any, parameters: Parameters) -> Any:
    if isinstance(default, bool):
        return entry.expect(bool)
    if isinstance(entry.value, dict) and entry.path[-1] == "factors":
        return parameters.function(entry)
    is_threshold = entry.path[-1] == "threshold"
    read = parameters.number if is_threshold else parameters.value
    if not isinstance(entry.value, list):
        return read(entry)
    elements = entry.elements()
    return [None if is_threshold and e.value == _NO_THRESHOLD else read(e) for e in elements]


def inputs_of_item(item: Any) -> tuple[Any, ...]:
    """The terms that the table of an item refers to."""
    if type(item) is DrivingMarkov:
        return item.inputs
    if isinstance(item, Term) and type(item) not in _KEYS:
        return (item,)
    if type(item) not in _KEYS:
        raise ModelError(f"{type(item).__name__} is a class of your own, which no file can hold")
    return item.events if KINDS[_KEYS[type(item)]].field == "maintenance" else item.inputs


def item_table(item: Any, gates: Gates, values: Values) -> dict[str, Any]:
    if type(item) is DrivingMarkov:
        return {key: values(value) for key, value in chains.table(item).items()}
    if type(item) not in _KEYS:
        reference = gates.input(item)
        return {"gate": reference} if isinstance(reference, str) else reference
    key, defaults = _KEYS[type(item)], _keywords(type(item))
    table = {key: list(map(gates.input, inputs_of_item(item)))}
    for name, value in KINDS[key].settings(item).items():
        if isinstance(value, tuple):
            value = [_NO_THRESHOLD if each is None else each for each in value]
        if value != defaults[name]:
            table[name] = values(value)
    return table
