"""One table for several models, or for the sequences of event trees."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from relalgebra.cli import common
from relalgebra.errors import RelalgebraError

if TYPE_CHECKING:
    from relalgebra.formats.loading import Contents
    from relalgebra.model import Model

Answer = tuple[list[dict[str, Any]], dict[str, Any]]  # as `common.report` takes them
Analysis = Callable[[argparse.Namespace, "Model"], Answer]
Row = dict[str, Any]

_GIVEN = "the probability of a sequence is conditional on its initiating event"


def run(args: argparse.Namespace, analysis: Analysis) -> int:
    """Report on each model in `args.file`. One that fails does not stop the others."""
    from relalgebra.formats.loading import by_model

    batch, models = _Batch(args, analysis), by_model(args.file)
    if len(models) > 1:
        for paths in models:
            name = " + ".join(paths)
            with batch.guard(name):
                batch.add({"model": name}, common.contents_of(args, paths))
        return batch.report()
    contents = common.contents_of(args, models[0])
    if args.top is None and contents:
        batch.add({}, contents)
        return batch.report()
    args.initiators |= contents.needs_initiators(args.top)
    with _beside_frequencies(args, contents, args.top) as has_frequency:
        tables, single = analysis(args, common.top_model(args, contents))
    if has_frequency:
        tables[0] |= analysis(args, contents.with_all_set(contents.model(args.top, True)))[0][0]
    common.report(args, *tables, **single)
    return 0


@contextmanager
def _beside_frequencies(
    args: argparse.Namespace, contents: Contents, top: str | None
) -> Iterator[bool]:
    """Whether a sequence's frequency will stand beside its probability, and so is not left out."""
    is_plain = not (args.initiators or args.mttf or args.quantile or args.bounds is not None)
    has_frequency = is_plain and top is not None and contents.has_frequency(top)
    with warnings.catch_warnings():
        if has_frequency:
            warnings.filterwarnings("ignore", ".*its frequency is not in it")
        yield has_frequency


class _Batch:
    def __init__(self, args: argparse.Namespace, analysis: Analysis) -> None:
        self.args, self.analysis = args, analysis
        self.rows: list[Row] = []
        self.errors: list[str] = []
        self.notes: dict[str, None] = {}
        self.parameters: set[str] = set()
        self.only_sequences = True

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
            self._add(labels, contents, self.args.top)
            return
        if not self.args.initiators:
            self.notes[_GIVEN] = None
        contents.warn_of_overlaps()
        for name in [*contents, *(contents.consequences if self.args.initiators else ())]:
            with self.guard(", ".join([*labels.values(), f"sequence {name}"])):
                self._add(labels | {"sequence": name}, contents, name)

    def _add(self, labels: Row, contents: Contents, top: str | None) -> None:
        """A row for each time, in which the other results are repeated."""

        def answer(initiators: bool) -> Answer:
            model = contents.model(top, initiators)
            self.only_sequences &= "sequence" in model._details
            model = common.with_own_settings(contents, model, self.parameters)
            return self.analysis(self.args, model)

        with _beside_frequencies(self.args, contents, top) as has_frequency:
            (curves, *others), single = answer(
                self.args.initiators or contents.needs_initiators(top)
            )
        if has_frequency and "frequency" not in curves:
            curves |= answer(True)[0][0]
        if "note" in single:
            self.notes |= dict.fromkeys(single.pop("note").splitlines())
        for table in others:  # the first column says which value the others have
            keys, *_ = table.values()
            for heading, column in list(table.items())[1:]:
                single |= {f"{heading}({k})": v for k, v in zip(keys, column, strict=True)}
        if "sequence" in labels:
            curves = {key: curves[key] for key in curves if key not in common.COMPLEMENTS}
        rows = [dict(zip(curves, row, strict=True)) for row in zip(*curves.values(), strict=True)]
        self.rows += [labels | row | single for row in rows or [{}]]

    def report(self) -> int:
        if not self.errors:
            common.check_settings(self.args, self.parameters)
        self.args.of_sequence = self.only_sequences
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
