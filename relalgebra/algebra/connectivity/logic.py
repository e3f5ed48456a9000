"""The gates of a network's term, by number. Most are never used, so terms are made last."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import sympy as sp

from relalgebra._utils.gc_pause import paused
from relalgebra._utils.progress import Progress
from relalgebra.algebra.blocks import And, Or
from relalgebra.algebra.symbols import NEVER
from relalgebra.algebra.terms import Term
from relalgebra.errors import LimitError

Row: TypeAlias = sp.Expr | tuple[Any, ...]  # a block, or an operator and its inputs

WORKS = 0  # the number of the block that never fails


class Logic:
    """Series and parallel gates, each made once."""

    def __init__(self, most_gates: int) -> None:
        self.most_gates = most_gates
        self.rows: list[Row] = [NEVER]
        self.numbers: dict[Row, int] = {NEVER: WORKS}

    def number(self, row: Row) -> int:
        number = self.numbers.setdefault(row, len(self.rows))
        if number == len(self.rows):
            self.rows.append(row)
            if number > self.most_gates:
                raise LimitError(
                    f"the term for this graph needs more than {self.most_gates:,} gates; "
                    "write its independent parts as blocks of their own"
                )
        return number

    def series(self, *inputs: int) -> int:
        return self._gate(And, [number for number in inputs if number != WORKS] or [WORKS])

    def parallel(self, *inputs: int) -> int:
        return WORKS if WORKS in inputs else self._gate(Or, inputs)

    def _gate(self, operator: type[Term], inputs: Sequence[int]) -> int:
        distinct = dict.fromkeys(inputs)
        return inputs[0] if len(distinct) == 1 else self.number((operator, *distinct))

    def term(self, top: int) -> sp.Expr:
        """A gate that only one gate of its kind uses becomes part of that gate."""
        rows = self.rows
        users: dict[int, list[int]] = {top: []}
        for number in range(top, -1, -1):  # a gate's inputs have lower numbers
            if number in users and isinstance(rows[number], tuple):
                for child in rows[number][1:]:
                    users.setdefault(child, []).append(number)
        terms: dict[int, sp.Expr] = {}
        with paused(), Progress("writing the network as a block diagram") as progress:
            for number in sorted(users):
                row, parents = rows[number], users[number]
                if not isinstance(row, tuple):
                    terms[number] = row
                elif len(parents) != 1 or rows[parents[0]][0] is not row[0]:
                    progress.show(f"gate {len(terms):,} of {len(users):,}")
                    terms[number] = row[0]._make((), self._inputs(number, terms))
        return terms[top]

    def _inputs(self, gate: int, terms: Mapping[int, sp.Expr]) -> list[sp.Expr]:
        """A gate's inputs, with those that have no term of their own written out."""
        found, pending = {}, [gate]
        while pending:
            number = pending.pop()
            if number in terms:
                found[number] = terms[number]
            else:
                pending += self.rows[number][:0:-1]
        return list(found.values())
