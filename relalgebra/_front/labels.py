"""Descriptions of a model's events, gates and parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import sympy as sp

from relalgebra._utils.types import Key
from relalgebra.algebra.symbols import name_of
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.stored import storable

Table = TypeVar("Table")


@storable
class Labels(Mapping[str, str]):
    """A description for each name. An event or a parameter may stand for its name."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    def __getitem__(self, key: Key) -> str:
        return self._texts[name_of(key) if isinstance(key, sp.Symbol) else key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __repr__(self) -> str:
        return repr(self._texts)


def with_labels(table: Table, model: Any) -> Table:
    """Make a table of cut sets or of importance show the labels of its model."""
    if model is not None and model._labels:
        vars(getattr(table, "_sets", table))["_labels"] = model._labels
    return table


def labels_by_name(labels: Any) -> dict[str, str]:
    """The `labels` argument of a model, checked."""
    if not hasattr(labels, "items"):
        raise ModelError("labels must map events, or names, to text")
    texts = {}
    for key, text in labels.items():
        if not isinstance(key, str | sp.Symbol):
            raise ModelError(
                f"a label belongs to an event, a parameter or a name, not to {key!r}; "
                "give a gate a name with names=, and label that"
            )
        if not isinstance(text, str):
            raise ModelError(f"the label of {name_of(key)} must be text, not {text!r}")
        texts[name_of(key)] = str(text)
    return texts


def require_known(given: Any, kept: Mapping[str, str], known: Callable[[], Iterable[str]]) -> None:
    """As for laws, an unknown name is a typo, while a symbol may be that of another model."""
    if isinstance(given, Labels):
        return
    for key, text in given.items():
        if isinstance(key, str) and text and key not in kept:
            raise ModelError(
                f"a label is given for {key!r}, but the model has no event, named gate or "
                f"parameter of that name{did_you_mean(key, known())}"
            )
