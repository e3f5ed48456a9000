"""The density and the hazard, module by module.

Idea: each module's density is found from those of its inputs and shortened before it is used
further up. The hazard of a series is the sum of its members' hazards; any other hazard is a density
over a reliability, with their common factors cancelled.

Invariant: `known` has the derivative of both formulas of every module that is done.

Cost: linear in the size of the reliability's formula, but for the logarithm of long products.
"""

from __future__ import annotations

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.modular.parts import Gate, GeneralModule, Part, Replicas
from relalgebra.engine.symbolic.closed_forms import ClosedForms
from relalgebra.engine.symbolic.expressions import Slopes, derivative, power, product
from relalgebra.engine.symbolic.static import choose
from relalgebra.errors import ModelError

_SHORTENED_UP_TO = 600  # operations of a module's formula
_TERM_BY_TERM_FROM = 60
_CLEARLY_SHORTER = 0.6


def like_members(part: Part) -> tuple[sp.Expr, sp.Expr] | None:
    """(k, n) if the part fails when k of n like inputs have."""
    if isinstance(part, Replicas):
        return part.k, part.n
    if isinstance(part, Gate) and len(part.inputs) == 1:
        return sp.Integer(part.k), sp.Integer(part.size)
    return None


class Densities:
    """Of the parts at and below `root`, at `ra.t`."""

    def __init__(self, forms: ClosedForms, root: Part) -> None:
        self.forms, self.known = forms, Slopes()
        forms.probabilities(root, t)
        self.values = forms.known[t, 0]
        for part in (piece for piece in list(self.values) if isinstance(piece, Part)):
            if (part.inputs or not part.memoryless) and (
                density := self._of_module(part)
            ) is not None:
                failed, working = self.values[part]
                self.known |= {failed: density, working: -density}

    def density(self, part: Part) -> sp.Expr:
        failed, working = self.values[part]
        return self.known[failed] if failed in self.known else self._negated_slope(working)

    def _negated_slope(self, expr: sp.Expr) -> sp.Expr:
        return -derivative(expr, t, self.known)

    def _of_module(self, part: Part) -> sp.Expr | None:
        """None where the plain derivative is as good."""
        forms, (failed, working), ways = self.forms, self.values[part], []
        if (counts := like_members(part)) and not forms.count_unknowns(part):
            # One member fails just now, k - 1 have failed before, and the others work.
            (k, n), (down, up) = counts, self.values[part.inputs[0]]
            count = min(k * choose(n, k), (n - k + 1) * choose(n, k - 1), key=forms.sizes)
            others = power(down, k - 1), power(up, n - k)
            ways.append(product(count, self.density(part.inputs[0]), *others))
        if forms.small and forms.sizes(working) <= _SHORTENED_UP_TO:
            ways += [self._negated_slope(working), derivative(failed, t, self.known)]
            if isinstance(part, Gate) and part.k == 1:
                ways.append(self.hazard(part) * working if working != 0 else working)
        if isinstance(part, GeneralModule) and forms.sizes(working) > _TERM_BY_TERM_FROM:
            ways += forms.densities_by_terms(part)
        return self._shortest(ways) if ways else None

    def _shortest(self, ways: list[sp.Expr]) -> sp.Expr:
        return self.forms.shortened([self.forms.sizes.shortest(*ways)], t)[0]

    def hazard(self, part: Part) -> sp.Expr:
        forms, working = self.forms, self.values[part][1]
        if working == 0:
            raise ModelError("the system has failed from the start, so it has no hazard")
        indexed = isinstance(part, Replicas) and forms.count_unknowns(part)
        if isinstance(part, Gate | Replicas) and part.k == 1 and not indexed:
            counts = part.counts if isinstance(part, Gate) else [part.n]
            members = zip(part.inputs, counts, strict=True)
            total = sp.Add(*(n * self.hazard(own) for own, n in members))
            return forms.shortened([total], t, usual=True)[0]
        if part.memoryless:
            return self._shortest([part.rate])
        summed = self._factor_by_factor(working)
        if not forms.small and not like_members(part):
            return summed
        ratio = self._shortest([self.density(part) / working])
        return summed if forms.sizes(summed) < _CLEARLY_SHORTER * forms.sizes(ratio) else ratio

    def _factor_by_factor(self, working: sp.Expr) -> sp.Expr:
        terms = []
        for factor in sp.Mul.make_args(working):
            base, count = factor.as_base_exp()
            if base is sp.E:
                terms.append(self._negated_slope(count))
            else:
                base, count = (factor, 1) if count.has(t) else (base, count)
                terms.append(count * self._shortest([self._negated_slope(base) * power(base, -1)]))
        return sp.Add(*terms)
