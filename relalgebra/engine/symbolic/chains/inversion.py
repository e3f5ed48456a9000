"""From a Laplace transform back to a function of time, by partial fractions."""

from __future__ import annotations

from math import factorial

import sympy as sp
from sympy.polys.fields import FracElement

from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.shapes.signs import with_positive_factors
from relalgebra.engine.symbolic.sizes import shortest, size

S = sp.Dummy("s")


def written(fraction: sp.Expr) -> sp.Expr:
    """A rational function, factored, each factor gathered by whichever symbol makes it shortest."""
    factors = []
    for factor in sp.Mul.make_args(with_positive_factors(sp.factor(fraction))):
        base, exponent = factor.as_base_exp()
        symbols = sorted(base.free_symbols, key=str) if base.is_Add else []
        gathered = [sp.collect(base, symbol, sp.factor) for symbol in symbols]
        # A sum over rates alone is written out; with counts or shares, each rate gets its factor.
        in_rates = not symbols or sp.Poly(base).is_homogeneous
        forms = [base, *gathered] if in_rates else [*gathered, base]
        best = shortest(*forms)
        if _has_minus(best):  # λ + μ (1 - c) shows its sign, and λ + μ - c μ does not
            others = (sp.collect(base, symbol) for symbol in symbols)
            unsigned = (x for x in others if not _has_minus(x) and size(x) <= size(best) + 1)
            best = next(unsigned, best)
        factors.append(best**exponent)
    return with_positive_factors(sp.Mul(*factors))


def _has_minus(total: sp.Expr) -> bool:
    return any(term.as_coeff_Mul()[0].is_negative for term in sp.Add.make_args(total))


def inverted(transform: FracElement, time: sp.Expr) -> sp.Expr | None:
    """None unless the poles come from factors of degree 1, or from simple ones of degree 2."""
    symbols = transform.field.symbols
    plain = [x if x is S else sp.Dummy(positive=True) for x in symbols]
    back = dict(zip(plain, symbols, strict=True))
    domain = sp.QQ.frac_field(*(x for x in plain if x is not S))

    def in_s(polynomial: FracElement) -> sp.Poly:
        return sp.Poly(polynomial.as_expr(*plain), S, domain=domain)

    factors = [(in_s(factor), count) for factor, count in transform.denom.factor_list()[1]]
    if any(factor.degree() > (1 if count > 1 else 2) for factor, count in factors):
        return None
    numerator, denominator = in_s(transform.numer), in_s(transform.denom)
    has_waves = any(factor.degree() == 2 for factor, _ in factors)
    limit = sp.S.One  # stands in front of waves, which `shortened` leaves alone
    if has_waves and denominator.nth(0) == 0 != denominator.nth(1):
        limit = numerator.nth(0) / denominator.nth(1)
        numerator = numerator.quo_ground(limit)
    terms = []
    for factor, count in ((f.monic(), count) for f, count in factors if f.degree()):
        whole = factor**count
        others = denominator.exquo(whole).rem(whole)
        share = (numerator * others.invert(whole)).rem(whole)  # over `whole`, its partial fraction
        if factor.degree() == 2:
            a, b, p, q = (x.nth(k).xreplace(back) for x in (share, factor) for k in (1, 0))
            terms.append(_damped(a, b, p, q, time))
            continue
        rate = factor.nth(0)
        shifted = share.shift(-rate)
        weights = [written(shifted.nth(count - 1 - k).xreplace(back)) for k in range(count)]
        polynomial = sp.Add(*(c * time**k / factorial(k) for k, c in enumerate(weights)))
        terms.append(polynomial * sp.exp(-(sp.factor(rate.xreplace(back)) * time)))
    result = sp.Add(*terms)
    if not result.has(sp.cosh, sp.sinh, sp.cos, sp.sin):
        return shortened(written(limit.xreplace(back)) * result, time)
    return written(limit.xreplace(back)) * result


def _damped(a: sp.Expr, b: sp.Expr, p: sp.Expr, q: sp.Expr, time: sp.Expr) -> sp.Expr:
    """What has the transform (a s + b) / (s² + p s + q)."""
    scale, square = sp.expand(p**2 - 4 * q).as_content_primitive()
    even, odd = (sp.cos, sp.sin) if square.is_negative else (sp.cosh, sp.sinh)
    root = sp.sqrt(scale) * sp.sqrt(-square if square.is_negative else square)
    as_taught = sp.factor(p) ** 2 - 4 * sp.factor(q)
    if even is sp.cosh and sp.count_ops(as_taught) < sp.count_ops(square):
        root = sp.sqrt(as_taught)
    fading = sp.exp(sp.Mul(-sp.S.Half, time, *sp.Mul.make_args(sp.factor(p))))
    waves = even(root * time / 2), odd(root * time / 2) / root
    if a == 0:
        return written(2 * b) * waves[1] * fading
    return (
        written(a)
        * fading
        * (waves[0] + sp.Mul(*written(2 * b / a - p).as_content_primitive(), waves[1]))
    )
