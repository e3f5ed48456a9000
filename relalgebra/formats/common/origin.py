"""Where a model comes from, which its report tells: the files, and the warnings of reading them.

It is kept in the model's details as plain data, so that pickles name no class for it.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from typing import Any

from relalgebra.model import Model


def with_origin(
    model: Model, files: Mapping[str, str], warnings: Iterable[str], top: str | None
) -> Model:
    """Note, on a model that has just been read, its files with their SHA-256."""
    origin = {"files": dict(files), "warnings": tuple(warnings), "top": top}
    model._details["origin"] = origin | {"as loaded": _content(model)}
    return model


def with_table(model: Model, before: Model, table: Any, warnings: Iterable[str]) -> Model:
    """Note the table that has just made `model` out of the one `before`."""
    earlier = before._details.get("origin", {})
    files = earlier.get("files", {}) | digest_of_table(table)
    with_origin(model, files, [*earlier.get("warnings", ()), *warnings], earlier.get("top"))
    if not is_as_loaded(before):
        model._details["origin"]["as loaded"] = None
    return model


def is_as_loaded(model: Model) -> bool:
    """Whether its files tell all of it."""
    return model._details.get("origin", {}).get("as loaded") == _content(model)


def _content(model: Model) -> tuple[Any, ...]:
    return model._structure, model._laws, model._groups, model._maintenance


def digest_of_table(table: Any) -> dict[str, str]:
    """A pipe or a data frame has none."""
    if not isinstance(table, str | bytes | os.PathLike):
        return {"a table in memory": ""}
    if not os.path.isfile(table):
        return {os.fsdecode(table): ""}
    with open(table, "rb") as file:
        return {os.fsdecode(table): hashlib.file_digest(file, "sha256").hexdigest()}
