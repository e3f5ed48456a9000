"""Model files: Galileo (.dft), Storm's JSON (.json) and Open-PSA (.xml)."""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats import galileo, openpsa, openpsa_writer, storm_json
from relalgebra.formats.assembly import assemble
from relalgebra.formats.atomic import write_atomically
from relalgebra.formats.flattening import flatten
from relalgebra.formats.source import FileError, Source, read_source
from relalgebra.model import Model

__all__ = ["FileError", "load", "save"]

_EXAMPLE = "example:"
_EXAMPLES = os.path.join(os.path.dirname(os.path.dirname(__file__)), "examples")
_READERS = {".dft": galileo.read, ".json": storm_json.read, ".xml": openpsa.read}
_WRITERS = {".dft": galileo.write, ".json": storm_json.write, ".xml": openpsa_writer.write}
_BY_OPENING = {"{": ".json", "<": ".xml"}


def load(path: str | os.PathLike[str], *, top: str | None = None) -> Model:
    """Read a Galileo, Storm JSON or Open-PSA file, or the shipped model "example:NAME".

    `top` names the gate to take as the top event. A bad file raises a `FileError` that gives
    the file, the line and the cause.

    >>> load("example:pumps").laws
    mappingproxy({Pump: Exponential(1/5000), Standby: Exponential(1/5000, dormancy=1/2), ...})
    """
    shown = _path_text(path)
    source = read_source(_example(shown) if shown.startswith(_EXAMPLE) else shown, shown)
    with _no_collection():
        return assemble(_READERS.get(_format_of(source), galileo.read)(source), top)


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model, atomically, in the format that the extension of `path` names.

    A model that the format cannot hold raises a `FileError`, and the file is left as it was.
    """
    if not isinstance(model, Model):
        raise ModelError(f"save takes a Model and then a path, not a {type(model).__name__}")
    path = _path_text(path)
    extension = _extension(path)
    if extension not in _WRITERS:
        cause = "the extension chooses the format: .dft (Galileo), .json (Storm) or .xml (Open-PSA)"
        raise FileError(path, None, cause)
    try:
        text = _WRITERS[extension](flatten(model, path))
        _READERS[extension](Source(path, text))  # refuses values past the limits of reading
        write_atomically(path, text.encode())
    except (ModelError, FileError, UnicodeError) as error:
        cause = error.cause if isinstance(error, FileError) else str(error)
        raise FileError(path, None, f"cannot save this model: {cause}") from None
    except OSError as error:
        raise FileError(path, None, f"cannot write the file: {error.strerror}") from None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Reading makes many objects and no garbage; looking for some took a quarter of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _path_text(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | bytes | os.PathLike) or "\0" in os.fsdecode(path):
        raise ModelError(f"expected the path of a file, not {path!r:.80}")
    return os.fsdecode(path)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _format_of(source: Source) -> str:
    opening = re.search(r"\S", source.text)
    by_content = _BY_OPENING.get(opening[0]) if opening else None
    return by_content or _extension(source.path)


def _example(shown: str) -> str:
    files = {os.path.splitext(file)[0]: file for file in sorted(os.listdir(_EXAMPLES))}
    name = shown.removeprefix(_EXAMPLE)
    if name not in files:
        hint = did_you_mean(name, files) or f"; the examples are {', '.join(files)}"
        raise FileError(shown, None, f"there is no such example{hint}")
    return os.path.join(_EXAMPLES, files[name])
