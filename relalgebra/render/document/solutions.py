"""The sections with formulas: worked solutions, the rare-event approximation and the MTTF."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from relalgebra.algebra.printing.line_breaking import Form
from relalgebra.algebra.printing.term_order import ordered
from relalgebra.algebra.symbols import t
from relalgebra.engine.measures.explain.conditions import divisors, positive_parameters
from relalgebra.engine.measures.explain.steps import Step, WorkedChain
from relalgebra.engine.symbolic.expressions import substituted
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import LimitError, RelalgebraError
from relalgebra.maintenance import ProofTest
from relalgebra.model import Model
from relalgebra.render import worked
from relalgebra.render.diagrams.draw import StateDiagram
from relalgebra.render.diagrams.state_diagrams import StateGraph
from relalgebra.render.document import text as tex
from relalgebra.render.document.glossary import Glossary
from relalgebra.render.formulas import arithmetic as ar
from relalgebra.render.formulas.latex_formulas import formula_sheet
from relalgebra.render.formulas.normal import with_phi
from relalgebra.render.formulas.rounding import rounded

_MOST_STEPS, _MOST_OPERATIONS = 250, 20_000  # far more than ten pages, and not worth setting
_LONGEST_APPROXIMATION, _LONGEST_MEAN = 150, 250  # operations
_MOST_DRAWN = 10  # states
_MEAN_PAGES = 0.45
_AREA = r"\mathrm{MTTF} = \int_{0}^{\infty} R(t) \, dt"
_FIRST_OUTAGE = "$R(t)$ is the probability of no outage until $t$, with repair going on.\n"
_RARE = "The lowest order of each minimal cut set. It is close only while failures are rare."
_NOT_RARE = " At the model's values they are not."
_RARE_UP_TO = 0.2  # a probability
_LETTERS = {
    "F": "$F_X(t)$ is the probability that $X$ has failed by the time $t$, and $R_X = 1 - F_X$.",
    "U": "$U_X$ is the probability that $X$ is down, and $A_X = 1 - U_X$.",
    "w": "$w_X$ is the expected number of new outages of $X$ in a unit of time.",
    "f": "$f_X$ is the derivative of $F_X$.",
    "P": "$P$ is the probability of a joint state, in which the parts with a bar work.",
    "|": r"After $\mid$ stand the parts that have failed, and with a bar those that work.",
}


@dataclass
class Solutions:
    """`room` is the number of pages that worked solutions may still take.

    In the `model`, laws keep their parameters. What it refuses is asked of the model as `given`.
    """

    model: Model
    given: Model
    values: Mapping[sp.Symbol, sp.Expr]
    glossary: Glossary
    room: float
    letters: dict[str, str] = field(default_factory=_LETTERS.copy)  # not yet explained
    has_worked: bool = False
    approximation: sp.Expr | None = None

    def _ask(self, method: str, *arguments: object) -> Any:
        if self.model is not self.given:
            with suppress(RelalgebraError):
                return getattr(self.model, method)(*arguments)
        return getattr(self.given, method)(*arguments)

    def worked(self, measure: str, time: sp.Expr = t, *, only_chains: bool = False) -> str:
        """The worked solution, whole or not at all."""
        explanation = self._ask("explain", measure, time)
        steps = explanation._steps
        if only_chains and not any(step.chain for step in steps):
            raise LimitError("there is no small Markov chain")
        too_long = LimitError("the exact formula would take this document past ten pages")
        if len(steps) > _MOST_STEPS or sum(size(x.formula) for x in steps) > _MOST_OPERATIONS:
            raise too_long
        writer = worked.Writer(steps, tex.STYLE, latex=True, bare_top=True)
        parts = []
        for block in writer.blocks(explanation._divisors):
            heading = tex.sentence(block.heading, writer.spelled)
            parts.append(f"\\medskip {heading}\n{tex.display(block.rows, block.ends)}")
            if block.chain is not None and len(block.chain.names) <= _MOST_DRAWN:
                parts.append(_state_diagram(block.chain))
        if measure == "unreliability":
            parts.append(f"The reliability is\n{_reliability(steps)}")
        if writer.has_rounded:
            parts.append(r"Long numbers are rounded where $\approx$ stands.")
        parts += self._violated(explanation.conditions)
        if (pages := tex.pages("\n".join(parts))) > self.room:
            raise too_long
        self.room -= pages
        self.has_worked = True
        notation = f"{self._notation(steps)} {self.glossary.explaining(parts)}".strip()
        if time != t and any(isinstance(item, ProofTest) for item in self.model.maintenance):
            notation += " Under periodic tests, the long run is the mean over time."
        return "\n\n".join([notation, *parts])

    def _notation(self, steps: Sequence[Step]) -> str:
        letters = {step.letter for step in steps}
        letters |= {"|" for step in steps if step.subject.given and step.subject.name}
        letters |= {"F" for step in steps if step.letter in ("R", "f", "h")}
        letters |= {"U" for step in steps if step.letter == "A"}
        functions = map(ar.function_name, ar.sub_expressions(*(step.formula for step in steps)))
        letters |= {"f" for name in functions if name and name.startswith("f_")}
        return " ".join(self.letters.pop(x) for x in list(self.letters) if x in letters)

    def _violated(self, conditions: Sequence[sp.Expr]) -> list[str]:
        broken = [x for x in conditions if x.xreplace(self.values) == 0]
        if not broken:
            return []
        sides = (map(ar.slot, worked.unequal(divisor)) for divisor in broken)
        forms = (Form(((left, " = ", right),)) for left, right in sides)
        return [
            r"\medskip\textbf{At the model's own values these equations hold only as limits}, since"
            f"\n{tex.display(formula_sheet(*forms, style=tex.STYLE).latex_rows())}"
        ]

    def rare_event(self, measure: str, time: sp.Expr, left: str) -> str:
        """The approximation; of a long one, its first terms."""
        formula = self.approximation = self._ask("rare_event", measure, time).expr
        terms = ordered(sp.Add.make_args(formula))
        kept, operations = [], 0
        for term in terms:
            if (operations := operations + size(term)) > _LONGEST_APPROXIMATION:
                break
            kept.append(term)
        if not kept:
            raise LimitError(f"it has {size(formula):,} operations")
        more = len(terms) - len(kept)
        value = substituted(formula, self.values)
        opening = _RARE + _NOT_RARE * bool(value.is_Rational and not 0 <= value <= _RARE_UP_TO)
        if not more:
            return f"{opening}\n{self._equation(left, formula, exact=False)}"
        equation = self._equation(left, sp.Add(*kept), exact=False, goes_on=True)
        return f"{opening}\n{equation}\nThe dots stand for {more:,} of its {len(terms):,} terms."

    def mttf(self, restored: bool) -> str:
        """From a Markov chain; else the closed form if it is short, or the definition."""
        self.model._system.require_lifetime("MTTF")
        if not restored:
            return self._area()
        with suppress(RelalgebraError):
            return self.worked("mttf", only_chains=True)
        return _FIRST_OUTAGE + self._area()

    def _area(self) -> str:
        with suppress(RelalgebraError):
            mean = self._ask("mttf")
            if mean is sp.oo:
                return "The system may never fail, so\n" + tex.display([rf"{_AREA} = \infty"])
            if size(mean) <= _LONGEST_MEAN and not mean.has(sp.Integral):
                closed = self._equation(_AREA, mean)
                if tex.pages(closed) <= _MEAN_PAGES:
                    return f"{closed}\n{self.glossary.explaining([closed])}".strip()
        return f"{tex.display([_AREA])}\nNo short closed form of it was found."

    def _equation(
        self, left: str, formula: sp.Expr, *, exact: bool = True, goes_on: bool = False
    ) -> str:
        shown = rounded(formula)
        sign = " = " if exact and shown is formula else r" \approx "
        form = Form(((left,), (sign, ar.slot(with_phi(shown))), *[(r" + \cdots",)] * goes_on))
        rows = formula_sheet(form, style=worked.style_for(shown, tex.STYLE)).latex_rows()
        positive = positive_parameters(self.model._system)
        if needed := worked.worth_stating(divisors(formula, positive)):
            condition = worked.provided_that(needed, latex=True)
            rows += formula_sheet(condition, style=tex.STYLE).latex_rows()
        note = "This value is" if formula.is_number else "Its long numbers are"
        return tex.display(rows) + f"\n{note} rounded." * (exact and shown is not formula)


def _state_diagram(chain: WorkedChain) -> str:
    numbers = [str(chain.first + state) for state in range(len(chain.names))]
    return tex.centred(
        StateDiagram(StateGraph(numbers, chain.rates, chain.initial, chain.down)).tikz
    )


def _reliability(steps: Sequence[Step]) -> str:
    """It is written out only if that is the shorter side."""
    complement, left = 1 - steps[-1].formula, "R(t) = 1 - F(t)"
    if size(complement) >= size(steps[-1].formula) or rounded(complement) is not complement:
        return tex.display([left])
    writer = worked.Writer(steps, tex.STYLE, latex=True)
    rows = writer.rows(Form(((left,), (" = ", ar.slot(with_phi(complement))))), complement)
    return tex.display(rows if len(rows) <= 3 else [left])
