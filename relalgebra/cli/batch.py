"""One table for several models, or for the sequences of event trees."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from relalgebra.cli import common
from relalgebra.errors import ModelError, RelalgebraError, did_you_mean

if TYPE_CHECKING:
    from relalgebra.formats.loading import Contents
    from relalgebra.model import Model

Answer = tuple[list[dict[str, Any]], dict[str, Any]]  # as `common.report` takes them
Analysis = Callable[[argparse.Namespace, "Model"], Answer]
Row = dict[str, Any]

_COMPLEMENTS = ("reliability", "availability")  # which mean nothing for a sequence
_GIVEN = "the probability of a sequence is conditional on its initiating event"


def run(args: argparse.Namespace, analysis: Analysis) -> int:
    """Report on each model in `args.file`. One that fails does not stop the others."""
    from relalgebra.formats.loading import Contents, by_model

    batch, models = _Batch(args, analysis), by_model(args.file)
    if len(models) > 1:
        for paths in models:
            name = " + ".join(paths)
            with batch.guard(name):
                batch.add(
                    {"model": name}, Contents([*paths, *args.further], args.data, args.time_unit)
                )
        return batch.report()
    contents = Contents([*models[0], *args.further], args.data, args.time_unit)
    if args.top is None and contents:
        batch.add({}, contents)
        return batch.report()
    tables, single = analysis(args, common.with_settings(args, contents.model(args.top)))
    common.report(args, *tables, **single)
    return 0


class _Batch:
    def __init__(self, args: argparse.Namespace, analysis: Analysis) -> None:
        self.args, self.analysis = args, analysis
        self.rows: list[Row] = []
        self.errors: list[str] = []
        self.notes: dict[str, None] = {}
        self.parameters: set[str] = set()

    @contextmanager
    def guard(self, name: str) -> Iterator[None]:
        """Print an error instead of raising it, and say whose each message is."""
        from relalgebra.formats import FileError

        def show(kind: str, message: object, named: bool) -> str:
            text = str(message) if named else f"{name}: {message}"
            print(f"relalgebra: {kind}: {text}", file=sys.stderr)
            return text

        paths = (*self.args.file, *self.args.further)
        with common.own_warnings(lambda text: show("warning", text, text.startswith(paths))):
            try:
                yield
            except RelalgebraError as error:
                self.errors.append(show("error", error, isinstance(error, FileError)))

    def add(self, labels: Row, contents: Contents) -> None:
        if self.args.top is not None or not contents:
            self._add(labels, contents.model(self.args.top))
            return
        self.notes[_GIVEN] = None
        for name in contents:
            with self.guard(", ".join([*labels.values(), f"sequence {name}"])):
                self._add(labels | {"sequence": name}, contents[name])

    def _add(self, labels: Row, model: Model) -> None:
        """A row for each time, in which the other results are repeated."""
        own = {symbol.name for symbol in model.parameters}
        self.parameters |= own
        values = {name: value for name, value in self.args.set if name in own}
        (curves, *others), single = self.analysis(
            self.args, model.subs(values) if values else model
        )
        if "note" in single:
            self.notes |= dict.fromkeys(single.pop("note").splitlines())
        for table in others:  # the first column says which value the others have
            keys, *_ = table.values()
            for heading, column in list(table.items())[1:]:
                single |= {f"{heading}({k})": v for k, v in zip(keys, column, strict=True)}
        if "sequence" in labels:
            curves = {heading: curves[heading] for heading in curves if heading not in _COMPLEMENTS}
        rows = [dict(zip(curves, row, strict=True)) for row in zip(*curves.values(), strict=True)]
        self.rows += [labels | row | single for row in rows or [{}]]

    def report(self) -> int:
        for name, _ in () if self.errors else self.args.set:
            if name not in self.parameters:
                hint = did_you_mean(name, self.parameters)
                raise ModelError(f"no model has a parameter {name!r}{hint}")
        headings = list(dict.fromkeys(heading for row in self.rows for heading in row))
        headings.sort(key=lambda heading: heading not in ("model", "sequence"))
        blank = None if self.args.json else "" if self.args.csv else "-"
        table = {heading: [row.get(heading, blank) for row in self.rows] for heading in headings}
        single: Row = {"note": "\n".join(self.notes)} if self.notes and self.rows else {}
        if self.rows or self.args.json:
            common.report(
                self.args, table, **single, **({"errors": self.errors} if self.errors else {})
            )
        return 2 if self.errors else 0
