"""What a section of the page is made of. All text is plain, and the template escapes it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias


class Named(NamedTuple):
    """An event or a gate, with its label."""

    name: str
    label: str = ""


class Share(float):
    """It shows as a percentage."""

    def __str__(self) -> str:
        return f"{100 * self:.3g} %"


Cell: TypeAlias = str | float | list[Named]


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    digits: int = 4


class Picture(NamedTuple):
    """SVG in which the users' text is escaped already."""

    svg: str


class Formula(NamedTuple):
    text: str
    images: list[str]  # a data address for each line; without any, the text is shown


Block: TypeAlias = str | Table | Picture | Formula
