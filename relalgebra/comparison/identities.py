"""Whether two formulas are the same function.

Both are read as ratios of polynomials in generators: the parameters, the time, one exponential for
each term of an exponent, and whatever else they hold, such as an integral or an unknown function.
Equal ratios are equal functions. The converse holds for the formulas of constant rates, but not
where generators are related, as an integral is to its value.

Small formulas are multiplied out. Large ones are evaluated modulo a random prime of b bits, at
random values of the generators. Let W bound both the degree and the bits of the coefficients of
their difference. If that is not 0, it vanishes with probability below W / 2^(b - 4): the prime must
divide a coefficient, or the values be a root (the Schwartz-Zippel lemma).
"""

from __future__ import annotations

import secrets
from collections.abc import Callable
from functools import reduce
from math import lcm
from typing import Any, NamedTuple

import sympy as sp

from relalgebra.algebra.terms import walk

ERROR_BOUND = 1e-60
SAFETY_BITS = 204  # 2^(4 - 204) is below the error bound
_MAX_PRIME_BITS = 1_500
_MAX_PRODUCTS = 300_000  # of terms, in multiplying out
_MAX_GENERATORS = 100  # in multiplying out
_MAX_EXPANDED = 300  # nodes within a generator; a larger one is taken as it is written

Powers = dict[sp.Expr, sp.Rational]  # of generators


class _TooLarge(Exception):
    """Multiplying out would take too long."""


class _Ring(NamedTuple):
    """Where the polynomials are evaluated."""

    integer: Callable[[int], Any]
    generator: Callable[[int], Any]
    add: Callable[[Any, Any], Any]
    multiply: Callable[[Any, Any], Any]


def error_of_identity(left: sp.Expr, right: sp.Expr) -> float | None:
    """0 if the two are proved equal, `ERROR_BOUND` if at random values; None if neither."""
    difference = _Difference(left, right)
    if not difference.is_exact:
        return None
    try:
        return None if difference.numerator(_polynomials(len(difference.roots))) else 0.0
    except _TooLarge:
        bits = difference.numerator(_WEIGHTS).bit_length() + SAFETY_BITS
    if bits > _MAX_PRIME_BITS or difference.numerator(_residues(bits)):
        return None
    return ERROR_BOUND


def _operands(node: sp.Expr) -> tuple[sp.Expr, ...]:
    if node.is_Add or node.is_Mul:
        return node.args
    return (node.base,) if node.is_Pow and node.exp.is_Integer else ()


def _powers(node: sp.Expr) -> Powers:
    """What is neither a number nor arithmetic, as a product of generators."""
    if len(walk(node, below=lambda part: part.args)) > _MAX_EXPANDED:
        return {node: sp.S.One}
    if isinstance(node, sp.exp):
        terms = sp.expand(node.exp, power_exp=False).as_coefficients_dict()
        return {sp.exp(-term, evaluate=False): -factor for term, factor in terms.items()}
    if node.is_Pow and node.exp.is_Rational:
        return {sp.expand(node.base): node.exp}
    return {sp.expand(node).as_dummy() if node.args else node: sp.S.One}


class _Difference:
    """Of two formulas. Each is walked by itself, since comparing their nodes would be slow."""

    def __init__(self, *formulas: sp.Expr) -> None:
        self.nodes = [walk(formula, below=_operands) for formula in formulas]
        leaves = {
            x for nodes in self.nodes for x in nodes if not _operands(x) and not x.is_Rational
        }
        parts = walk(*leaves, below=lambda part: part.args)
        self.is_exact = not any(part.is_Float or part in (sp.nan, sp.zoo) for part in parts)
        self.powers = {leaf: _powers(leaf) for leaf in leaves} if self.is_exact else {}
        self.roots: dict[
            sp.Expr, int
        ] = {}  # of each generator, the root that makes all powers whole
        for powers in self.powers.values():
            for generator, power in powers.items():
                self.roots[generator] = lcm(self.roots.get(generator, 1), power.q)

    def numerator(self, ring: _Ring) -> Any:
        generators = {generator: ring.generator(at) for at, generator in enumerate(self.roots)}
        ratios = _Ratios(ring)
        left, right = (self._value(nodes, ratios, generators) for nodes in self.nodes)
        return ratios.add(left, ratios.multiply(ratios.number(sp.S.NegativeOne), right))[0]

    def _value(self, nodes: list[sp.Expr], ratios: _Ratios, generators: dict[sp.Expr, Any]) -> Any:
        values: dict[sp.Expr, tuple[Any, Any]] = {}
        for node in nodes:
            operands = [values[operand] for operand in _operands(node)]
            if node.is_Rational:
                values[node] = ratios.number(node)
            elif node.is_Add or node.is_Mul:
                values[node] = reduce(ratios.add if node.is_Add else ratios.multiply, operands)
            elif operands:
                values[node] = ratios.power(operands[0], int(node.exp))
            else:
                factors = (
                    ratios.power((generators[base], ratios.one), int(power * self.roots[base]))
                    for base, power in self.powers[node].items()
                )
                values[node] = reduce(ratios.multiply, factors)
        return values[nodes[-1]]


class _Ratios:
    """Pairs of a numerator and a denominator, which are never cancelled."""

    def __init__(self, ring: _Ring) -> None:
        self.ring, self.one = ring, ring.integer(1)

    def number(self, value: sp.Rational) -> tuple[Any, Any]:
        return self.ring.integer(value.p), self.ring.integer(value.q)

    def add(self, x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
        times = self.ring.multiply
        return self.ring.add(times(x[0], y[1]), times(y[0], x[1])), times(x[1], y[1])

    def multiply(self, x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
        return self.ring.multiply(x[0], y[0]), self.ring.multiply(x[1], y[1])

    def power(self, base: tuple[Any, Any], exponent: int) -> tuple[Any, Any]:
        base = base if exponent > 0 else (base[1], base[0])
        result = self.one, self.one
        for bit in f"{abs(exponent):b}":
            result = self.multiply(result, result)
            if bit == "1":
                result = self.multiply(result, base)
        return result


def _polynomials(generators: int) -> _Ring:
    if generators > _MAX_GENERATORS:
        raise _TooLarge
    ring, *variables = sp.ring(sp.symbols(f"x:{max(generators, 1)}"), sp.ZZ)
    work = 0

    def multiply(x: Any, y: Any) -> Any:
        nonlocal work
        words = 1 + max(map(int.bit_length, map(int, (x.LC, y.LC)))) // 256
        work += len(x) * len(y) * words
        if work > _MAX_PRODUCTS:
            raise _TooLarge
        return x * y

    return _Ring(ring, variables.__getitem__, lambda x, y: x + y, multiply)


# A bound on the degree, and on the logarithm of the sum of the coefficients' sizes.
_WEIGHTS = _Ring(
    lambda value: (abs(value) - 1).bit_length(),
    lambda _: 1,
    lambda x, y: max(x, y) + 1,
    lambda x, y: x + y,
)


def random_prime(bits: int) -> int:
    """Each prime of that many bits is as likely as any other, whatever seeds a program has set."""
    prime = 0
    while not sp.isprime(prime):
        prime = (1 << bits - 1) + 2 * secrets.randbits(bits - 2) + 1
    return prime


def _residues(bits: int) -> _Ring:
    prime = random_prime(bits)
    return _Ring(
        lambda value: value % prime,
        lambda _: secrets.randbelow(prime),
        lambda x, y: (x + y) % prime,
        lambda x, y: x * y % prime,
    )
