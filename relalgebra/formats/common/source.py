"""The text of a model file, however it was saved, and errors that point into it."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
import stat
from dataclasses import dataclass

from relalgebra.errors import RelalgebraError

MAX_FILE_BYTES = 100 * 2**20
_LONGEST_CAUSE = 600

_MARKS = (  # UTF-32 first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([-\w]+)""")
_CONTROL_BYTES = bytes([*range(9), *range(14, 32)])


class FileError(RelalgebraError, ValueError):
    """A model file that cannot be read or written. Prints as one line, `file:line: cause`.

    Attributes
    ----------
    path, cause : str
    line : int or None

    Examples
    --------
    >>> print(FileError("pumps.dft", 3, "the gate has no inputs"))
    pumps.dft:3: the gate has no inputs
    """

    def __init__(self, path: str, line: int | None, cause: str) -> None:
        super().__init__(path, line, cause)
        self.path, self.line, self.cause = path, line, cause

    def __str__(self) -> str:
        return located(self.path, self.line, self.cause)


def located(path: str, line: int | None, cause: str) -> str:
    """`file:line: cause` on one line of bounded length, whatever the file put into it."""
    if len(cause) > _LONGEST_CAUSE:
        cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
    message = f"{path}:{line}: {cause}" if line else f"{path}: {cause}"
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)


@dataclass(frozen=True)
class Source:
    """A file's name as the user gave it, and its text with plain line ends."""

    path: str
    text: str
    digest: str = ""  # the SHA-256 of the bytes that were read

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1


def read_source(path: str, shown: str, *, stray_controls: bool = False) -> Source:
    """Read and decode the file at `path`, which messages call `shown`.

    With `stray_controls` it may hold a few control characters, as the exports of databases do.
    """
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise FileError(shown, None, "this is a folder; name a model file in it")
        with open(path, "rb") as file:
            # A pipe has no size, so it is read up to the limit.
            size = status.st_size or MAX_FILE_BYTES
            data = file.read(size + 1) if size <= MAX_FILE_BYTES else None
    except OSError as error:
        raise FileError(shown, None, f"cannot read the file: {error.strerror}") from None
    if data is None or len(data) > MAX_FILE_BYTES:
        raise FileError(shown, None, f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB")
    text = _decoded(data, stray_controls)
    if text is None:
        raise FileError(shown, 1, "this is not a text file; save the model as plain text in UTF-8")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise FileError(shown, 1, "the file is empty")
    return Source(shown, text, hashlib.sha256(data).hexdigest())


def _decoded(data: bytes, stray_controls: bool) -> str | None:
    """The text in `data`, or None if it is binary."""
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if wide is None and 0 in data[:2]:
        wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if wide:
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            return None
    data = data.rstrip(b"\x1a")  # the end-of-file mark of DOS editors
    controls = len(data) - len(data.translate(None, _CONTROL_BYTES))
    # Of random bytes, a tenth are control characters.
    if controls > (10 + len(data) // 20 if stray_controls else 0):
        return None
    data = data.replace(codecs.BOM_UTF8, b"")  # joined files have marks in the middle too
    declared = _DECLARED.match(data)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else []), "cp1252"):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    return data.decode("latin-1")
