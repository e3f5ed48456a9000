"""Model files: Galileo (.dft), Storm's JSON (.json) and Open-PSA (.xml)."""

from __future__ import annotations

import os
import re
from importlib import import_module

from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.assembly import assemble
from relalgebra.formats.source import FileError, Source, read_source
from relalgebra.model import Model

__all__ = ["FileError", "load"]

_EXAMPLE = "example:"
_EXAMPLES = os.path.join(os.path.dirname(os.path.dirname(__file__)), "examples")
_BY_EXTENSION = {".dft": "galileo", ".json": "storm_json", ".xml": "openpsa"}
_BY_OPENING = {"{": "storm_json", "<": "openpsa"}


def load(path: str | os.PathLike[str], *, top: str | None = None) -> Model:
    """Read a Galileo, Storm JSON or Open-PSA file, or the shipped model "example:NAME".

    `top` names the gate to take as the top event. A bad file raises a `FileError` that gives
    the file, the line and the cause.
    """
    shown = _path_text(path)
    source = read_source(_example(shown) if shown.startswith(_EXAMPLE) else shown, shown)
    tree = import_module(f"{__name__}.{_format_of(source)}").read(source)
    return assemble(tree, top)


def _path_text(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | bytes | os.PathLike) or "\0" in os.fsdecode(path):
        raise ModelError(f"expected the path of a file, not {path!r:.80}")
    return os.fsdecode(path)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _format_of(source: Source) -> str:
    opening = re.search(r"\S", source.text)
    by_content = _BY_OPENING.get(opening[0]) if opening else None
    return by_content or _BY_EXTENSION.get(_extension(source.path), "galileo")


def _example(shown: str) -> str:
    files = {os.path.splitext(file)[0]: file for file in sorted(os.listdir(_EXAMPLES))}
    name = shown.removeprefix(_EXAMPLE)
    if name not in files:
        hint = did_you_mean(name, files) or f"; the examples are {', '.join(files)}"
        raise FileError(shown, None, f"there is no such example{hint}")
    return os.path.join(_EXAMPLES, files[name])
