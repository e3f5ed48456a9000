"""What all results share: a table as text, HTML and CSV."""

import math
import os
from dataclasses import dataclass
from typing import Any

from relalgebra._utils.tables import cell, table_csv, table_text
from relalgebra.algebra.printing.console import for_console
from relalgebra.estimate import Estimate
from relalgebra.stored import storable

Columns = dict[str, list[Any]]

_SHOWN = 40


@dataclass(frozen=True, repr=False)
class PathLength(Estimate):
    """A mean number of hops. If `sampled`, paths start from only `sources` servers a sample."""

    sampled: bool
    sources: int

    def __repr__(self) -> str:
        if not self.samples:
            cause = "no two accessible servers were connected" if self.sources else "not measured"
            return f"no path length: {cause}"
        return f"{super().__repr__()}, {self.scope}"

    @property
    def scope(self) -> str:
        if self.sampled:
            return f"sampled from {self.sources:,} source server(s) in each sample"
        return "over all connected pairs" if self.sources else "not measured"


@storable
class Tabular:
    """A result made of rows, in which a cell may be an `Estimate`."""

    def _rows(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def _note(self) -> str:
        raise NotImplementedError

    def columns(self) -> Columns:
        """The table as `pandas.DataFrame` takes it; an estimate x adds x_low and x_high."""
        return _by_column([_with_interval_columns(row) for row in self._rows()])

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The `columns` as CSV, also written to `path` if one is given."""
        text = table_csv(self.columns())
        if path is not None:
            from relalgebra.formats.common.files import write

            write(path, text.encode(errors="replace"))
        return text

    def _shown(self) -> tuple[Columns, str]:
        rows = self._rows()
        more = f"... and {len(rows) - _SHOWN:,} more rows\n" * (len(rows) > _SHOWN)
        cells = [{head: brief(value) for head, value in row.items()} for row in rows[:_SHOWN]]
        return _by_column(cells), more + self._note()

    def __repr__(self) -> str:
        columns, note = self._shown()
        return for_console(f"{table_text(columns)}\n{note}")

    def _repr_html_(self) -> str:
        from relalgebra.render.summaries import table_html

        return table_html(*self._shown())


def brief(value: Any) -> str:
    """A cell for reading. An estimate shows the wider side of its interval."""
    if not isinstance(value, Estimate):
        return "-" if value is None else cell(value, 4)
    if not value.samples:
        return "-"
    margin = round(max(value.high - value.value, value.value - value.low), 10)
    places = max(0, 1 - math.floor(math.log10(margin))) if 0 < margin < math.inf else None
    style = ".5g" if places is None else f".{places}f"
    sampled = ", sampled" * (isinstance(value, PathLength) and value.sampled)
    return f"{value.value:{style}} ± {margin:{style}}{sampled}"


def _by_column(rows: list[dict[str, Any]]) -> Columns:
    return {head: [row[head] for row in rows] for head in (rows[0] if rows else ())}


def _with_interval_columns(row: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for head, value in row.items():
        if isinstance(value, Estimate):
            flat |= {head: value.value, f"{head}_low": value.low, f"{head}_high": value.high}
        else:
            flat[head] = value
        if isinstance(value, PathLength):
            flat[f"{head}_sampled"] = value.sampled
    return flat
