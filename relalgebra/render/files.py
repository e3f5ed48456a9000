"""Writing pictures to files."""

import os
from collections.abc import Collection

from relalgebra.errors import ModelError
from relalgebra.formats import FileError
from relalgebra.formats.atomic import write_atomically


def format_of(path: str | os.PathLike[str], formats: Collection[str]) -> str:
    """The one of `formats` that the extension of `path` names."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise ModelError(f"expected the path of a file, not {path!r:.80}")
    extension = os.path.splitext(path)[1].lower().removeprefix(".")
    if extension not in formats:
        choices = ", ".join(f".{name}" for name in formats)
        raise FileError(os.fspath(path), None, f"the extension chooses the format: {choices}")
    return extension


def write(path: str | os.PathLike[str], data: bytes) -> None:
    try:
        write_atomically(os.fspath(path), data)
    except OSError as error:
        raise FileError(os.fspath(path), None, f"cannot write the file: {error.strerror}") from None
