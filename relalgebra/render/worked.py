"""A worked solution as text and as LaTeX: each line with its rule and its conditions."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.line_breaking import Form, Run, Sheet, Slot, Style
from relalgebra.algebra.printing.names import latex_event, latex_width, printable, text_name
from relalgebra.algebra.symbols import Event
from relalgebra.engine.measures.explain.steps import (
    WRITTEN_OUT,
    Step,
    Subject,
    Words,
    WorkedChain,
    listed,
)
from relalgebra.engine.symbolic.expressions import nodes_of, substituted
from relalgebra.engine.symbolic.sizes import size
from relalgebra.render.formulas import arithmetic as ar
from relalgebra.render.formulas.latex_formulas import formula_sheet, phrase
from relalgebra.render.formulas.normal import with_phi
from relalgebra.render.formulas.rounding import rounded
from relalgebra.render.formulas.text import formula_text, text_sheet

Conditions = Sequence[Sequence[sp.Expr]]  # for each line, what must not be 0

_ROUNDED = "Long numbers are rounded where ≈ stands."
_WIDEST_NAME = 20  # em
_OF_STATES = ("r", "d", "b", "x", "T")  # the letters of the steps that solve a chain
_LONGEST_UNBROKEN = 30  # letters of the name of a state
_MOST_SHOWN = 200  # lines, at the prompt and in a notebook
_TEXT = replace(ts.TEXT, whole=0, part=86, line=97, repeated=inf, indent="    ", flows=True)
LATEX = replace(ts.LATEX, whole=0, part=29, line=33, repeated=inf, indent=r"\qquad {}", flows=True)


class Block(NamedTuple):
    """A subsystem's rule, and the rows of its equations and conditions."""

    heading: Words
    rows: list[str]
    ends: list[int]  # the last row of each equation
    chain: WorkedChain | None = None  # whose states the rows list


def solution_text(steps: Sequence[Step], conditions: Conditions) -> str:
    """The whole solution."""
    writer = Writer(steps, _TEXT, latex=False)
    lines = []
    for heading, rows, *_ in writer.blocks(conditions):
        lines += [*writer.phrase(heading), *(f"  {row}" for row in rows)]
    return for_console("\n".join([*map(str.rstrip, lines), *[_ROUNDED] * writer.has_rounded]))


def solution_summary(steps: Sequence[Step], conditions: Conditions) -> str:
    """`solution_text`, or of a long solution its size and the last equation."""
    if len(steps) <= _MOST_SHOWN and (text := solution_text(steps, conditions)).count("\n") < 400:
        return text
    return f"<a worked solution of {len(steps):,} equations; print or ra.latex writes it out>"


def solution_sheet(steps: Sequence[Step], conditions: Conditions, line: float = 33) -> Sheet:
    """The solution as LaTeX rows of `line` em, in one block for each equation."""
    writer = Writer(steps, replace(LATEX, line=line, part=line - 4), latex=True)
    blocks = [
        [*writer.phrase(heading), *(rf"\quad {row}" for row in rows)]
        for heading, rows, *_ in writer.blocks(conditions)
    ]
    note = [r"\text{Long numbers are rounded where} \approx \text{stands.}"] * writer.has_rounded
    return Sheet([*blocks, note], [])


def solution_display(steps: Sequence[Step], conditions: Conditions) -> str | None:
    """For a notebook; None if the solution is too long for one."""
    if len(steps) > _MOST_SHOWN:
        return None
    sheet = solution_sheet(steps, conditions, line=50)
    too_long = len(sheet.latex_rows()) > 2 * _MOST_SHOWN
    return None if too_long else rf"$\displaystyle {sheet.as_latex(position='')}$"


def where_lines(steps: Sequence[Step], *, latex: bool) -> str:
    """The last line's exact formula, with the others as its "where" lines.

    As text each name is an identifier. That is empty if an integral needs one as a function.
    """
    *earlier, last = steps
    if latex:
        writer = Writer(steps, replace(LATEX, line=28, part=25), latex=True)
        first = writer.rows(Form(((ar.slot(with_phi(last.formula)),),)), last.formula)
        forms = {
            x: Form(((ar.slot(x.call),), (" = ", ar.slot(with_phi(x.formula)))))
            for x in earlier[::-1]
        }
        rows = [row for step, form in forms.items() for row in writer.rows(form, step.formula)]
        return Sheet([first], rows).as_latex()
    nodes = nodes_of(sp.Tuple(*(step.formula for step in steps)))
    taken, symbols = {node.name for node in nodes if node.is_Symbol}, {}
    for step in earlier:
        name = re.sub(r"\W", "_", step.call.name.replace("|", "_if_").replace("~", "not_"))
        while name in taken:
            name += "_"
        taken.add(name)
        symbols[step.call] = sp.Symbol(name)
    functions = {call.func for call in symbols}
    if any(node.func in functions and node not in symbols for node in nodes):
        return ""
    result, *texts = (formula_text(substituted(step.formula, symbols)) for step in steps[::-1])
    if any("\n" in text for text in (result, *texts)):
        return ""
    names = reversed(symbols.values())
    return Sheet([[result]], [f"{x} = {y}" for x, y in zip(names, texts, strict=True)]).as_text()


def unequal(divisor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The two sides that must differ for `divisor` not to be 0."""
    right = -sp.Add(*(x for x in sp.Add.make_args(divisor) if x.could_extract_minus_sign()))
    return divisor + right, right


def worth_stating(divisors: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Without the sums of parameters, which are 0 only if all of these are."""
    return [divisor for divisor in divisors if not divisor.is_Add or unequal(divisor)[1] != 0]


def provided_that(divisors: Sequence[sp.Expr], *, latex: bool) -> Form:
    runs: list[Run] = [(r"\text{provided that }" if latex else "provided that ",)]
    for at, (left, right) in enumerate(map(unequal, divisors), 1):
        comma = (r",\ \ " if latex else ", ") * (at < len(divisors))
        runs.append((ar.slot(left), r" \neq " if latex else " ≠ ", ar.slot(right), comma))
    return Form(tuple(runs))


def _bare(name: str) -> str:
    """A name after an underscore, where it may begin with a digit."""
    return name if f"_{name}".isidentifier() else text_name(name)


def style_for(formula: sp.Expr, style: Style) -> Style:
    """The style, but with "where" lines for a formula that is too large to write out."""
    if size(formula) <= WRITTEN_OUT:
        return style
    return replace(style, repeated=ts.TEXT.repeated, flows=False)


class Writer:
    """Sets the lines of a solution. With `bare_top`, the top's F_Top(t) is F(t)."""

    def __init__(
        self, steps: Sequence[Step], style: Style, *, latex: bool, bare_top: bool = False
    ) -> None:
        self.steps, self.style, self.latex = steps, style, latex
        self.has_rounded = False
        top = steps[-1].subject if bare_top else None
        heads = {step.call.name: self._head(step, step.subject == top) for step in steps}
        looks = Counter(heads.values())  # X1 and X_1 look alike, and then go letter for letter
        self.heads = {name: head for name, head in heads.items() if looks[head] == 1}
        for chain in dict.fromkeys(step.chain for step in steps if step.chain):
            numbers = range(chain.first, chain.first + len(chain.names))
            self.heads |= {f"p'_{n}": f"p'_{{{n}}}" if latex else f"p_{n}'" for n in numbers}
            if latex:
                self.heads |= {f"{x}_{n}": f"{x}_{{{n}}}" for x in "pT" for n in numbers}
        self.constants = {step.call: step.call.func() for step in steps if step.is_constant}

    def blocks(self, conditions: Conditions) -> list[Block]:
        """A derivative joins the block of its source, and a condition is stated once."""
        blocks: list[Block] = []
        previous, stated, chains = None, set(), set()
        for step, divisors in zip(self.steps, conditions, strict=True):
            if step.chain is not None and step.chain not in chains:
                chains.add(step.chain)
                blocks += self._chain_blocks(step.chain)
            goes_on = step.letter in _OF_STATES and blocks and blocks[-1].heading == step.rule
            if not goes_on and (step.source is None or step.source is not previous):
                blocks.append(Block(_heading(step), [], []))
            blocks[-1].rows.extend(self._equation(step))
            blocks[-1].ends.append(len(blocks[-1].rows) - 1)
            if new := [divisor for divisor in worth_stating(divisors) if divisor not in stated]:
                blocks[-1].rows.extend(self.rows(provided_that(new, latex=self.latex)))
            previous = step
            stated.update(new)
        return blocks

    def _chain_blocks(self, chain: WorkedChain) -> list[Block]:
        """The states, the equations, and how these are solved."""
        numbers = [Subject(str(chain.first + state)) for state in chain.down]
        heading: Words = (chain.subject, f": a Markov chain of {len(chain.names)} states, ")
        heading += ("each named by what is down in it or in one like it; it starts in ",)
        heading += _start(chain)
        if numbers:
            heading += (", and is down in ", *listed(numbers, most=len(numbers)))
        if any(re.search(r" \(\d+\)$", name) for name in chain.names):
            heading += (
                "; namesakes differ in such things as the spares in use or the order of failures",
            )
        equations = Block(chain.statement, [], [])
        for left, right in chain.equations:
            equations.rows.extend(self.rows(Form(((ar.slot(left),), (" = ", ar.slot(right))))))
            equations.ends.append(len(equations.rows) - 1)
        method = [Block(chain.method, [], [])] if chain.method else []
        return [Block(heading, self._state_rows(chain), [], chain), equations, *method]

    def _state_rows(self, chain: WorkedChain) -> list[str]:
        colon, gap = (r"\colon ", r";\quad ") if self.latex else (": ", ";  ")
        runs: list[Run] = []
        for number, name in enumerate(chain.names, chain.first):
            words = [self._word(word) for word in name.split(" ")]
            space = r"\ " if self.latex else " "
            own: list[Run] = [(word, space) for word in words[:-1]]
            own.append((words[-1], gap * (number < chain.first + len(chain.names) - 1)))
            own[0] = (f"{number}{colon}", *own[0])
            is_short = len(name) <= _LONGEST_UNBROKEN
            runs += [tuple(piece for run in own for piece in run)] if is_short else own
        style = replace(self.style, indent="")
        sheet = (formula_sheet if self.latex else text_sheet)(Form(tuple(runs)), style=style)
        return sheet.latex_rows() if self.latex else sheet.text_rows()

    def _word(self, word: str) -> Slot:
        if not self.latex:
            return ar.literal(printable(word))
        name = word.removesuffix(",")
        spelled = self._slot(Subject(name))
        return Slot(Form(((spelled, word[len(name) :]),)))

    def phrase(self, words: Words) -> list[str]:
        parts = [word if isinstance(word, str) else self._slot(word) for word in words]
        return self.rows((phrase if self.latex else ar.phrase)(parts))

    def _slot(self, word: Subject | sp.Expr) -> Slot:
        if not isinstance(word, Subject):
            return ar.slot(word)
        spelled = self.spelled(word)
        too_wide = self.latex and latex_width(spelled) > _WIDEST_NAME
        return Slot(Event(word.text)) if too_wide else ar.literal(spelled)

    def rows(self, form: Form, formula: sp.Expr = sp.S.Zero) -> list[str]:
        """The rows of a form, whose style suits the size of the `formula` in it."""
        style = style_for(formula, self.style)
        if self.latex:
            return formula_sheet(form, style=style, heads=self.heads).latex_rows()
        return text_sheet(form, style=style, heads=self.heads).text_rows()

    def _equation(self, step: Step) -> list[str]:
        exact = substituted(step.formula, self.constants)
        shown = rounded(exact)
        self.has_rounded |= shown is not exact
        sign = " = " if shown is exact else r" \approx " if self.latex else " ≈ "
        shown = with_phi(shown) if self.latex else shown
        runs: list[Run] = [(ar.slot(self.constants.get(step.call, step.call)),)]
        if step.definition not in (None, step.formula):
            runs.append((" = ", ar.slot(step.definition)))
        return self.rows(Form((*runs, (sign, ar.slot(shown)))), shown)

    def spelled(self, subject: Subject) -> str:
        spell, bar, working = (
            (latex_event, r" \mid ", r"\overline{%s}") if self.latex else (_bare, "|", "~%s")
        )
        given = (spell(name) if failed else working % spell(name) for name, failed in subject.given)
        return bar.join(filter(None, [subject.name and spell(subject.name), ",".join(given)]))

    def _head(self, step: Step, bare: bool) -> str:
        if step.letter == "Uavg":
            return r"\overline{U}" if self.latex else "U_mean"
        if step.letter in ("MTTF", "Var"):
            return rf"\mathrm{{{step.letter}}}" if self.latex else step.letter
        if step.letter in _OF_STATES and self.latex:
            return f"{step.letter}_{{{step.subject.name.replace('_', ',')}}}"
        spelled = self.spelled(step.subject)
        script = f"_{{{spelled}}}" if self.latex else f"_{spelled}"
        return step.letter + script * (not bare)


def _start(chain: WorkedChain) -> Words:
    if len(chain.initial) == 1:
        return (str(chain.first + min(chain.initial)),)
    words: Words = ()
    for state, weight in sorted(chain.initial.items()):
        words += (", ", f"{chain.first + state} with probability ", weight)
    return words[1:]


def _heading(step: Step) -> Words:
    words = step.rule if step.letter in ("P", *_OF_STATES) else (step.subject, ": ", *step.rule)
    alike = [subject for subject in step.alike if step.letter in "FRUA" and not subject.given]
    return (*words, "; likewise ", *listed(alike)) if alike else words
