"""The values of a TOML text, each with its key, so that an error can say where it is."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from relalgebra.errors import RelalgebraError, did_you_mean, warn
from relalgebra.formats.common.source import FileError, Source, located
from relalgebra.formats.common.values import MAX_NESTING
from relalgebra.formats.toml.text import key_text

Path = tuple[str | int, ...]

_PART = r"""(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_KEY = rf"{_PART}(?:[ \t]*\.[ \t]*{_PART})*"
_HEADING = re.compile(rf"\s*(\[\[?)\s*({_KEY})\s*\]\]?\s*(?:#|$)")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*{_PART}[ \t]*){{{MAX_NESTING}}}")  # takes quadratic time
_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_TOO_DEEP = f"values are nested over the limit of {MAX_NESTING} levels; give inner gates names"
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    Decimal: "a number",
    str: "text",
    list: "a list",
    dict: "a table",
}


def parsed(source: Source) -> Entry:
    """The whole document. Decimals are kept as they were typed."""
    if deep := _DEEP_KEY.search(source.text):
        raise FileError(source.path, source.line_at(deep.start()), _TOO_DEEP)
    try:
        return Entry(source, (), tomllib.loads(source.text, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(source, str(error)) from None
    except RecursionError:
        raise FileError(source.path, None, _TOO_DEEP) from None
    except (ValueError, InvalidOperation):
        raise FileError(source.path, None, "a number has too many digits") from None


def _syntax_error(source: Source, message: str) -> FileError:
    lines = source.text.rstrip().split("\n")
    position = _POSITION.search(message)
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    line, cause = lines[number - 1].strip(), _POSITION.sub("", message)
    if re.search(r"=\s*[-+]?\d+,\d", line):
        hint = "write a decimal point, and no thousands separator"
    elif re.search(r"[^\S \t]", line):
        hint = "it has a no-break space or the like; type a plain one"
    elif line.startswith("```"):
        hint = "delete this line of Markdown"
    elif re.search(r"[“”‘’]", line):
        hint = 'put text between plain quotation marks, as in "Pump"'
    elif re.search(r"=\s*(?:\.\d|\d+\.(?!\d))", line):
        hint = "a decimal point needs a digit on each side"
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        hint = "define each name once"
    else:
        hint = "put names and formulas between quotation marks, and keep { ... } on one line"
    cause = f"this is not valid TOML ({cause[0].lower()}{cause[1:]}) in {line!r:.80}; {hint}"
    return FileError(source.path, number, cause)


class Entry:
    """A value, and the keys that lead to it."""

    __slots__ = ("path", "source", "value")

    def __init__(self, source: Source, path: Path, value: Any) -> None:
        self.source, self.path, self.value = source, path, value
        if len(path) > 2 * MAX_NESTING:  # a gate is a table and a list
            raise FileError(source.path, self._line(), _TOO_DEEP)

    def error(self, cause: str) -> FileError:
        return FileError(self.source.path, self._line(), self._with_key(cause))

    def warn(self, cause: str) -> None:
        warn(located(self.source.path, self._line(), self._with_key(cause)))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Make an error within the block one of this entry."""
        try:
            yield
        except FileError:
            raise
        except RelalgebraError as error:
            raise self.error(str(error)) from None

    def expect(self, kind: type) -> Any:
        if type(self.value) is not kind:
            raise self.error(f"expected {_KINDS[kind]}, not {self.described}")
        return self.value

    @property
    def described(self) -> str:
        if isinstance(self.value, str):
            return f"the text {self.value!r:.60}"
        return _KINDS.get(type(self.value), "a date or a time")

    def __contains__(self, key: str) -> bool:
        return key in self.expect(dict)

    def __getitem__(self, key: str) -> Entry:
        if key not in self:
            raise self.error(f"the key {key!r} is missing")
        return Entry(self.source, (*self.path, key), self.value[key])

    def table(self, key: str) -> dict[str, Entry]:
        """The entries of the table under `key`, which may be absent."""
        return self[key].entries() if key in self else {}

    def array(self, key: str) -> list[Entry]:
        """The elements of the list under `key`, which may be absent."""
        if key in self and isinstance(self.value[key], dict):
            raise self[key].error(f"expected a list; begin each of its tables with [[{key}]]")
        return self[key].elements() if key in self else []

    def entries(self) -> dict[str, Entry]:
        return {key: self[key] for key in self.expect(dict)}

    def elements(self) -> list[Entry]:
        values = enumerate(self.expect(list))
        return [Entry(self.source, (*self.path, at), value) for at, value in values]

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key: a misspelt setting must not pass for its default."""
        for key in self.expect(dict):
            if key not in keys:
                raise self[key].error(f"there is no such key here{choices(key, keys)}")

    def kind(self, kinds: Collection[str], others: Collection[str] = ()) -> str:
        """The one key of this table that is among `kinds`. Its other keys are among `others`."""
        found = [key for key in self.expect(dict) if key in kinds]
        if len(found) > 1:
            raise self.error(f"{found[0]!r} and {found[1]!r} cannot stand in one table")
        if found:
            return found[0]
        for key in (key for key in self.value if key not in others):
            raise self[key].error(f"there is no such kind{choices(key, kinds)}")
        raise self.error(f"one of these keys is missing: {', '.join(kinds)}")

    def _with_key(self, cause: str) -> str:
        steps = (f"[{x + 1}]" if isinstance(x, int) else f".{key_text(x)}" for x in self.path)
        return f"{''.join(steps)[1:]}: {cause}" if self.path else cause

    def _line(self) -> int | None:
        """The line whose key has most in common with this one; `tomllib` keeps no positions."""
        best, longest = None, 0
        for number, path in _keys_by_line(self.source.text):
            common = min(len(path), len(self.path))
            if common > longest and path[:common] == self.path[:common]:
                best, longest = number, common
        return best


def choices(given: str, known: Collection[str]) -> str:
    """A suffix for a message: the likeliest of the known words, or else all of them."""
    return did_you_mean(given, known) or f"; choose from {', '.join(known)}"


def _keys_by_line(text: str) -> Iterator[tuple[int, Path]]:
    table: Path = ()
    lengths: Counter[Path] = Counter()  # of the lists of tables so far
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _HEADING.match(line):
            table, keys = (), _split(heading[2])
            for depth, key in enumerate(keys, 1):
                table = (*table, key)
                lengths[table] += heading[1] == "[[" and depth == len(keys)
                if lengths[table]:
                    table = (*table, lengths[table] - 1)
            yield number, table
        elif assignment := _ASSIGNMENT.match(line):
            yield number, (*table, *_split(assignment[1]))


def _split(dotted: str) -> list[str]:
    keys = re.findall(_PART, dotted)
    for at, key in enumerate(keys):
        if key[0] in "\"'":
            with suppress(tomllib.TOMLDecodeError):
                keys[at] = tomllib.loads(f"key = {key}")["key"]
    return keys
