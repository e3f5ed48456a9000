"""Setting a shared expression in lines of bounded width, with "where" lines for what is too much.

The caller gives each node a `Form`. Every node is set once, inputs first, so the time is linear
in the number of distinct nodes however often they are shared and however deep they lie.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from math import inf
from typing import Any, NamedTuple

from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.names import latex_verbatim, latex_width
from relalgebra.algebra.terms import walk

SUM, RANGE, PRODUCT, FRACTION, POWER, ATOM = range(1, 7)  # from loose to tight
_REFERENCE = re.compile("\0([0-9]+)\0")
_LETTERS_A_RUN = 8


class Slot(NamedTuple):
    """The place of a sub-expression, which gets parentheses if it is looser than `binding`."""

    node: Hashable
    binding: int = 0
    scale: float = 1.0


Run = Sequence[str | Slot]


class Form(NamedTuple):
    """How one node is written. A line may break between runs, and then goes on with `resume`."""

    runs: Sequence[Run]
    precedence: int = ATOM
    algebra: str = ""
    stacked: bool = False  # the slots lie above one another, as in a fraction
    resume: str = ""


@dataclass(frozen=True)
class Style:
    width: Callable[[str], float]
    whole: float  # what is no wider than this is written out in one line
    part: float  # in anything wider, the room for a run
    line: float
    repeated: float  # a shared node is named once its repeats would take more room than this
    parentheses: tuple[str, str]
    brackets: tuple[str, str]  # around a term, with {} for its algebra
    numbered: str
    indent: str
    open_parentheses: tuple[str, str]  # between which a line may break
    resumes: bool  # whether a product that is broken needs its sign
    flows: bool = False  # a wide sub-expression runs on over lines, and gets no name
    algebra: str = ""  # that which the text around has named, so that no line needs to

    def narrowed(self, line: float) -> Style:
        return replace(self, whole=line, part=line - 2, line=line)


TEXT = Style(len, 200, 90, inf, 24, ("(", ")"), ("{}[", "]"), "{}{}", "", ("(", ")"), False)
# A line and "R(t) =" fit the 34.5 em of LaTeX's article class.
LATEX = Style(
    latex_width,
    30,
    26,
    30,
    12,
    (r"\left(", r"\right)"),
    (r"\mathrm{{{}}}\bigl[", r"\bigr]"),
    "{}_{{{}}}",
    r"\quad {}",
    (r"\Bigl(", r"\Bigr)"),
    True,
)


class Sheet(NamedTuple):
    """The lines of each root, and of the definitions. A name is used before it is defined."""

    results: list[list[str]]
    definitions: list[str]

    def text_rows(self) -> list[str]:
        lines = [line for result in self.results for line in result]
        where = ["where", *(f"  {line}" for line in self.definitions)] if self.definitions else []
        return lines + where

    def as_text(self) -> str:
        return for_console("\n".join(self.text_rows()))

    def latex_rows(self) -> list[str]:
        lines = [line for result in self.results for line in result]
        return lines + ([r"\text{where}", *self.definitions] if self.definitions else [])

    def as_latex(self, position: str = "[t]") -> str:
        rows = self.latex_rows()
        if len(rows) == 1:
            return rows[0]
        body = " \\\\\n".join(f"& {row}" for row in rows)
        return f"\\begin{{aligned}}{position}\n{body}\n\\end{{aligned}}"


def call(head: str, arguments: Sequence[Run], algebra: str = "") -> Form:
    """`head(a, b, c)`, which may break after a comma."""
    runs = [[*argument, ", "] for argument in arguments] or [[""]]
    runs[-1][-1] = ")"
    runs[0].insert(0, f"{head}(")
    return Form(runs, ATOM, algebra)


def latex_name(latex: str, name: str) -> Form:
    """A spelled name; one that fills most of a line goes letter for letter, so it can break."""
    if latex_width(latex) <= LATEX.part - 6:
        return Form([[latex]])
    starts = range(0, len(name), _LETTERS_A_RUN)
    return Form([[latex_verbatim(name[start : start + _LETTERS_A_RUN])] for start in starts])


def typeset(
    roots: Sequence[Hashable],
    form_of: Callable[[Any], Form],
    style: Style,
    letter: str,
    labels: Mapping[Any, str] | None = None,
    arguments: Callable[[Any], str] = lambda node: "",
) -> Sheet:
    """Set `roots`. A sub-expression is named by its label, else by `letter` and a number.

    Nodes with a label are always named. `arguments(node)` follows a numbered name.
    """
    forms: dict[Hashable, Form] = {}
    uses: Counter[Hashable] = Counter(roots)

    def below(node: Hashable) -> list[Hashable]:
        form = forms[node] = form_of(node)
        inputs = [piece.node for run in form.runs for piece in run if isinstance(piece, Slot)]
        uses.update(inputs)
        return inputs

    order = walk(*roots, below=below)
    setter = _Setter(forms, style, letter, labels or {}, arguments)
    # No slot is narrower than a tenth of a unit, so many of them need not be tried.
    if labels or uses.total() > 10 * style.whole or not setter.write_out(order):
        setter.name_parts(order, uses)
    return setter.sheet(roots)


class _Box(NamedTuple):
    text: str
    width: float
    resume: str = ""
    depth: int = 0  # how deeply the break before it lies in the expression

    def followed_by(self, text: str, width: float) -> _Box:
        return self._replace(text=self.text + text, width=self.width + width)


class _Setter:
    def __init__(
        self,
        forms: dict[Hashable, Form],
        style: Style,
        letter: str,
        labels: Mapping[Any, str],
        arguments: Callable[[Any], str],
    ) -> None:
        self.forms, self.style, self.letter = forms, style, letter
        self.labels, self.arguments = labels, arguments
        self.runs: dict[Hashable, list[_Box]] = {}
        self.widths: dict[Hashable, float] = {}
        self.names: dict[Hashable, _Box] = {}  # references, until the numbers are known
        self.name_width = style.width(style.numbered.format(letter, len(forms) // 4))

    def write_out(self, order: list[Hashable]) -> bool:
        """Try to do without names."""
        return all(self._set(node, inf) + self._frame(node) <= self.style.whole for node in order)

    def name_parts(self, order: list[Hashable], uses: Counter[Hashable]) -> None:
        for node in order:
            width = self._set(node, self.style.part - self._frame(node))
            form = self.forms[node]
            leaf = not any(isinstance(piece, Slot) for run in form.runs for piece in run)
            repeats = (uses[node] - 1) * (width - self.name_width)
            bulky = not leaf and width > self.style.repeated and repeats > self.style.repeated
            if bulky or node in self.labels:
                self._name(node)

    def _brackets(self, algebra: str) -> tuple[str, str]:
        opening, closing = self.style.brackets
        return (opening.format(algebra), closing) if algebra else ("", "")

    def _frame(self, node: Hashable) -> float:
        return self.style.width("".join(self._outer_brackets(node)))

    def _outer_brackets(self, node: Hashable) -> tuple[str, str]:
        algebra = self.forms[node].algebra
        return self._brackets("" if algebra == self.style.algebra else algebra)

    def _name(self, node: Hashable) -> None:
        if node in self.labels:
            width = self.style.width(self.labels[node])
        else:
            width = self.name_width + self.style.width(self.arguments(node))
        self.names[node] = _Box(f"\0{len(self.names)}\0", width)

    def _set(self, node: Hashable, room: float) -> float:
        form = self.forms[node]
        runs = self.runs[node] = []
        for run in form.runs:
            broken = self._flowed if self.style.flows else self._spliced
            runs += broken(run, form, room) or [self._fitted(run, form, room)]
        self.widths[node] = sum(box.width for box in runs)
        return self.widths[node]

    def _spliced(self, run: Run, form: Form, room: float) -> list[_Box]:
        """In `1 - a b c`, the runs of the product, so that it needs no name to break."""
        if len(form.runs) > 2 or form.precedence != SUM or len(run) != 2:
            return []
        sign, slot = run
        if not (isinstance(sign, str) and isinstance(slot, Slot)) or slot.node in self.names:
            return []
        if not self.forms[slot.node].resume or self.widths[slot.node] + 2 < room:
            return []
        first, *rest = runs = self.runs[slot.node]
        if max(box.width for box in runs) > 0.75 * self.widths[slot.node]:
            return []  # a break would leave a stub
        return [_Box(sign + first.text, self.style.width(sign) + first.width), *rest]

    def _flowed(self, run: Run, form: Form, room: float) -> list[_Box]:
        """The run with the runs of its wide sub-expressions in it, if each then fits."""
        style, boxes = self.style, [_Box("", 0, form.resume)]

        def extend(text: str, width: float) -> None:
            boxes[-1] = boxes[-1].followed_by(text, width)

        for piece in run:
            if isinstance(piece, str):
                extend(piece, style.width(piece))
            elif form.stacked or piece.scale != 1 or self._slot_width(piece, form) < 0.5 * room:
                extend(self._slot_text(piece, form), self._slot_width(piece, form))
            else:
                enclosed = any(self._enclosure(piece, form))
                opening, closing = style.open_parentheses if enclosed else ("", "")
                first, *rest = self.runs[piece.node]
                if any(r"\frac" in box.text for box in (first, *rest)):
                    opening, closing = (x.replace("Big", "bigg") for x in (opening, closing))
                extend(opening + first.text, style.width(opening) + first.width)
                boxes += [box._replace(depth=box.depth + 1) for box in rest]
                if form.resume and self.widths[piece.node] > room - 2:
                    # A factor that must break anyway may as well begin on the same line.
                    boxes[0] = boxes[0]._replace(depth=1)
                extend(closing, style.width(closing))
        return boxes if len(boxes) > 1 and max(box.width for box in boxes) <= room else []

    def _fitted(self, run: Run, form: Form, room: float) -> _Box:
        """The run, with its widest slots named until it fits."""
        if len(run) == 1 and isinstance(run[0], str):
            return _Box(run[0], self.style.width(run[0]), form.resume)
        slots = [piece for piece in run if isinstance(piece, Slot)]
        fixed = sum(self.style.width(piece) for piece in run if isinstance(piece, str))
        widths = [self._slot_width(slot, form) for slot in slots]
        combined: Callable[[list[float]], float] = max if form.stacked else sum
        for at in sorted(range(len(slots)), key=widths.__getitem__, reverse=True):
            node = slots[at].node
            if fixed + combined(widths) <= room:
                break
            if node not in self.names and self.widths[node] > 2 * self.name_width:
                self._name(node)
            widths[at] = self._slot_width(slots[at], form)
        text = "".join(p if isinstance(p, str) else self._slot_text(p, form) for p in run)
        return _Box(text, fixed + combined(widths), form.resume)

    def _enclosure(self, slot: Slot, parent: Form) -> tuple[str, str]:
        form = self.forms[slot.node]
        if form.algebra and form.algebra != (parent.algebra or self.style.algebra):
            return self._brackets(form.algebra)
        return self.style.parentheses if form.precedence < slot.binding else ("", "")

    def _slot_width(self, slot: Slot, parent: Form) -> float:
        if slot.node in self.names:
            return slot.scale * self.names[slot.node].width
        enclosure = "".join(self._enclosure(slot, parent))
        return slot.scale * (self.widths[slot.node] + self.style.width(enclosure))

    def _slot_text(self, slot: Slot, parent: Form) -> str:
        if slot.node in self.names:
            return self.names[slot.node].text
        opening, closing = self._enclosure(slot, parent)
        return opening + "".join(box.text for box in self.runs[slot.node]) + closing

    def _lines(self, node: Hashable, left: _Box) -> list[str]:
        """`left`, then the node's runs, as many in a line as fit."""
        style = self.style
        opening, closing = self._outer_brackets(node)
        first, *rest = self.runs[node]
        runs = [_Box(opening + first.text, first.width + style.width(opening)), *rest]
        runs[-1] = runs[-1].followed_by(closing, style.width(closing))
        lines, line = [], [left]
        for run in runs:
            line.append(run)
            while (at := self._break(line)) is not None:
                lines.append(line[:at])
                first, *rest = line[at:]
                start = style.indent + first.resume * style.resumes
                if not style.resumes:
                    first = first._replace(text=first.text.lstrip())
                elif first.resume:
                    first = first._replace(text=first.text.removeprefix(r" \cdot "))
                line = [_Box(start, style.width(start), depth=first.depth), first, *rest]
        return ["".join(box.text for box in boxes) for boxes in (*lines, line)]

    def _break(self, line: list[_Box]) -> int | None:
        """Where the line must break, if it must. Its first box stands before the runs."""
        if len(line) < (2 if line[0].text.endswith(" = ") else 3):
            return None
        if line[-1].depth < line[0].depth:
            return len(line) - 1  # what was broken ends here, and the next term starts afresh
        ends = list(accumulate(box.width for box in line))
        if ends[-1] <= self.style.line:
            return None
        # The last of the outermost places, but none that would leave a stub.
        places = [at for at in range(2, len(line)) if ends[at - 1] > self.style.line / 4]
        return min(reversed(places), key=lambda at: line[at].depth, default=len(line) - 1)

    def sheet(self, roots: Sequence[Hashable]) -> Sheet:
        names, equals = self.names, self.style.width(" = ")
        results = [
            [names[root].text] if root in names else self._lines(root, _Box("", 0))
            for root in roots
        ]
        nodes = list(names)
        definitions = [
            self._lines(node, _Box(f"{name.text} = ", name.width + equals))
            for node, name in names.items()
        ]
        order = _uses_first(results, definitions)
        spelled, number = {}, 0
        for at in order:
            number += nodes[at] not in self.labels
            spelled[str(at)] = self.labels.get(nodes[at]) or (
                self.style.numbered.format(self.letter, number) + self.arguments(nodes[at])
            )

        def resolved(lines: list[str]) -> list[str]:
            return [_REFERENCE.sub(lambda match: spelled[match[1]], line) for line in lines]

        where = [line for at in order for line in resolved(definitions[at])]
        return Sheet([resolved(lines) for lines in results], where)


def _uses_first(results: list[list[str]], definitions: list[list[str]]) -> list[int]:
    """The definitions in reading order, each after all that mention it."""

    def mentions(lines: list[str]) -> list[int]:
        return [int(number) for line in lines for number in _REFERENCE.findall(line)]

    queue = [mentions([line for lines in results for line in lines])]
    inner = [mentions(lines)[1:] for lines in definitions]
    waiting = Counter(at for group in queue + inner for at in group)
    order = []
    for group in queue:
        for at in group:
            waiting[at] -= 1
            if not waiting[at]:
                order.append(at)
                queue.append(inner[at])
    return order
