"""Writing TOML with one definition a line, so that a change to a model is a small diff.

The libraries that write TOML round decimals to floats, or choose the layout themselves.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

_WIDTH = 100
_BARE = re.compile(r"[A-Za-z0-9_-]+")
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}


class Section(dict[str, Any]):
    """A table that gets a [heading]. Any other is written within braces."""


def document_text(document: Section) -> str:
    return "\n".join(_lines(document, "")) + "\n"


def _lines(section: Section, path: str) -> Iterator[str]:
    below = {}
    for key, value in section.items():
        first = value[0] if isinstance(value, list) and value else value
        if isinstance(first, Section):
            below[path + key_text(key)] = value
        else:
            yield _assignment(key, value)
    for name, value in below.items():
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(value, list):
                yield f"\n[[{name}]]"
            elif not all(isinstance(each, Section) for each in inner.values()):
                yield f"\n[{name}]"
            yield from _lines(inner, f"{name}.")


def _assignment(key: str, value: Any) -> str:
    line = f"{key_text(key)} = {_value_text(value, False)}"
    return line if len(line) <= _WIDTH else f"{key_text(key)} = {_value_text(value, True)}"


def key_text(key: str) -> str:
    return key if _BARE.fullmatch(key) else _quoted(key)


def _quoted(text: str) -> str:
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(char: str) -> str:
    if char in _ESCAPES or char.isprintable():
        return _ESCAPES.get(char, char)
    return f"\\u{ord(char):04X}" if ord(char) <= 0xFFFF else f"\\U{ord(char):08X}"


def _value_text(value: Any, one_a_line: bool) -> str:
    """TOML lets only a list run over several lines."""
    if isinstance(value, Mapping):
        pairs = [f"{key_text(k)} = {_value_text(v, one_a_line)}" for k, v in value.items()]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list):
        texts = [_value_text(element, False) for element in value]
        if one_a_line and sum(map(len, texts)) > _WIDTH // 2:
            return "[\n" + "".join(f"    {text},\n" for text in texts) + "]"
        return f"[{', '.join(texts)}]"
    if isinstance(value, str):
        return _quoted(value)
    return decimal_text(value) if isinstance(value, Decimal) else str(value).lower()


def decimal_text(number: Decimal) -> str:
    """As one would type it: 0.25, 2.5e-6, inf."""
    if number.is_infinite():
        return "inf" if number > 0 else "-inf"
    return f"{number:e}".replace("e+", "e") if number.adjusted() < -3 else f"{number:f}"
