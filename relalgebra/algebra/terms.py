"""The base class of operators, and walks over terms.

SymPy walks shared sub-expressions as a tree and by recursion. Real fault trees share heavily
and run deep, so a term carries a digest of its structure, and every walk here visits a node once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Any, ClassVar, TypeAlias

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.traversal import depth_first
from relalgebra._utils.types import TermLike
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.operators import COMMUTATIVE, TAKES_COPIES, Kind, operator_value
from relalgebra.algebra.symbols import Event, Mode, Named, NoBooleanOperators, name_of, t
from relalgebra.errors import ModelError
from relalgebra.stored import call, find, storable, stored_name

Count: TypeAlias = int | sp.Expr


class Term(NoBooleanOperators, sp.Expr):
    """An operator applied to failure times.

    Inputs keep the order in which they were written; `==` ignores that order where it has no
    meaning. Nothing is simplified on construction, but for constants and single inputs.
    """

    __slots__ = ("_digest",)
    is_commutative = True
    is_number = False

    kind: ClassVar[Kind]
    algebra: ClassVar[str]
    arity: ClassVar[tuple[int, int | None]] = (1, None)
    _digest: bytes

    def __new__(cls, *args: TermLike) -> sp.Expr:
        fewest, most = cls.arity
        if len(args) < fewest or (most is not None and len(args) > most):
            wanted = f"{'' if most == fewest else 'at least '}{fewest} input{'s' * (fewest > 1)}"
            raise ModelError(f"{cls.__name__} takes {wanted}, not {len(args)}")
        inputs = _as_inputs(args, cls)
        if len(inputs) == 1 and most is None and not isinstance(inputs[0], Copies):
            return inputs[0]
        return cls._make((), inputs)

    @classmethod
    def _make(cls, counts: Sequence[sp.Expr], inputs: Sequence[sp.Expr]) -> sp.Expr:
        constant = (not inputs or inputs[0].is_Number) and all(
            arg.is_Number for args in (inputs, counts) for arg in args
        )
        if constant and cls.kind not in (Kind.COPIES, Kind.NOT, Kind.XOR):
            return exact(operator_value(cls.kind, [*counts, *inputs]), "a time", infinite=True)
        parts = [digest(arg) for arg in inputs]
        if cls.kind in COMMUTATIVE:
            parts.sort()
        head = f"{cls.algebra}.{cls.__name__}".encode()
        for count in counts:
            head += f" {count.p if count.is_Integer else _count_key(count)};".encode()
        term = sp.Expr.__new__(cls, *cls._arranged(counts, inputs))
        term._digest = blake2b(head + b"".join(parts), digest_size=16).digest()
        term._mhash = int.from_bytes(term._digest[:7])
        return term

    @staticmethod
    def _arranged(counts: Sequence[sp.Expr], inputs: Sequence[sp.Expr]) -> tuple[sp.Expr, ...]:
        return (*counts, *inputs)

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        """The arguments that are failure times."""
        return self._args

    @property
    def counts(self) -> tuple[sp.Expr, ...]:
        """The arguments that are not: the k of a vote, the n of copies."""
        return ()

    def with_inputs(self, inputs: Sequence[sp.Expr]) -> sp.Expr:
        """The same operator over other inputs."""
        return self.func(*self._arranged(self.counts, inputs))

    def __hash__(self) -> int:
        return self._mhash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._digest == other._digest

    def _hashable_content(self) -> tuple[bytes]:
        return (self._digest,)

    def sort_key(self, order: Any = None) -> Any:
        return self.class_key(), (1, (self._digest.hex(),)), sp.S.One.sort_key(), sp.S.One

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.atoms(sp.Symbol)

    def atoms(self, *types: Any) -> set[Any]:
        wanted = tuple(kind if isinstance(kind, type) else type(kind) for kind in types)
        return {part for part in self._parts() if isinstance(part, wanted or sp.Atom)}

    def has(self, *patterns: Any) -> bool:
        return any(
            isinstance(part, pattern) if isinstance(pattern, type) else part == pattern
            for part in self._parts()
            for pattern in patterns
        )

    def _parts(self) -> list[sp.Expr]:
        nodes = walk(self)
        counts = [count for node in nodes if isinstance(node, Term) for count in node.counts]
        return nodes + [part for count in counts for part in sp.preorder_traversal(count)]

    def subs(self, *args: Any, **options: bool) -> sp.Expr:
        """Return the term with events, gates or counts replaced, given as for SymPy or by name."""
        pairs = substitution_pairs(args)
        if all(sp.sympify(new, strict=True).is_Number for _, new in pairs):
            return self._with_numbers(pairs)
        symbols = {symbol.name: symbol for symbol in self.free_symbols}
        pairs = [(symbols.get(old, old) if isinstance(old, str) else old, n) for old, n in pairs]
        if options.get("simultaneous"):
            return self.xreplace(dict(pairs))
        return super().subs(dict(pairs) if isinstance(args[0], Mapping) else pairs, **options)

    def _with_numbers(self, pairs: list[tuple[Any, Any]]) -> sp.Expr:
        """Put in numbers all at once, since gates that share a spare have no value alone."""
        by_name = {name_of(old): new for old, new in pairs if isinstance(old, str | sp.Symbol)}
        nodes = walk(self)
        spares = any(isinstance(node, Term) and node.kind is Kind.SPARE for node in nodes)
        symbols = self.free_symbols
        if spares and all({s.name, f"{s.name}.active"} & by_name.keys() for s in symbols):
            return exact(upward.evaluate.evaluate(self, by_name), "a time", infinite=True)
        numbers = {
            symbol: by_name[name_of(symbol)] for symbol in symbols if name_of(symbol) in by_name
        }
        return self.xreplace(numbers | {old: new for old, new in pairs if isinstance(old, Term)})

    def _subs(self, old: Any, new: Any, **hints: Any) -> sp.Expr:
        return self.xreplace({old: new})

    def _xreplace(self, rule: Mapping[Any, Any]) -> tuple[sp.Expr, bool]:
        result = replace(self, rule)
        return result, result is not self

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    def _rewrite(self, pattern: Any, rule: Any, method: str, **hints: Any) -> sp.Expr:
        return (
            upward.piecewise.as_piecewise(self) if rule in (sp.Piecewise, sp.Min, sp.Max) else self
        )

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return call, ("term", to_rows([self])[0])

    def _sympystr(self, printer: object) -> str:
        return upward.notation.term_text(self)

    def _pretty(self, printer: Any) -> Any:
        from sympy.printing.pretty.stringpict import prettyForm

        return prettyForm(self._sympystr(printer))

    def _latex(self, printer: object) -> str:
        return upward.notation.term_latex(self)

    def __repr__(self) -> str:
        return upward.notation.term_summary(self)

    def _repr_latex_(self) -> str:
        return upward.notation.term_display(self)


def _count_key(count: sp.Expr) -> str:
    """Unlike `srepr`, it does not depend on the order in which assumptions were given."""
    symbols = (
        (type(symbol).__name__, name_of(symbol), sorted(symbol.assumptions0.items()))
        for symbol in count.free_symbols
    )
    return f"{count} {sorted(symbols)}"


def to_rows(terms: Iterable[sp.Expr]) -> tuple[list[Any], dict[sp.Expr, int]]:
    """A flat table of all sub-terms, for pickling without recursion; and the row of each."""
    nodes = walk(*terms)
    row_of = {node: row for row, node in enumerate(nodes)}
    rows = [
        (stored_name(type(node)), node.counts, [row_of[arg] for arg in node.inputs])
        if isinstance(node, Term)
        else node
        for node in nodes
    ]
    return rows, row_of


def from_rows(rows: list[Any]) -> list[sp.Expr]:
    """The term in each row."""
    built: list[sp.Expr] = []
    for row in rows:
        if isinstance(row, tuple):
            operator, counts, inputs = row
            row = find(operator)._make(counts, [built[position] for position in inputs])
        built.append(row)
    return built


def _unpickle(rows: list[Any]) -> sp.Expr:
    return from_rows(rows)[-1]


class Threshold(Term):
    """An operator whose first argument is a number of inputs."""

    __slots__ = ()

    def __new__(cls, k: Count, *args: TermLike) -> sp.Expr:
        k = _as_count(k, f"the k of {cls.__name__}")
        inputs = _as_inputs(args, cls)
        counts = [arg.count for arg in inputs if isinstance(arg, Copies)]
        total = sum(counts, len(inputs) - len(counts))
        if k.is_Integer and (k.p < 1 or (sp.S(total).is_Integer and k.p > total)):
            raise ModelError(f"{cls.__name__} over {total} inputs needs 1 <= k <= {total}, not {k}")
        return cls._make((k,), inputs)

    @property
    def k(self) -> sp.Expr:
        """How many inputs must fail, for a Vote, or work, for a KofN."""
        return self._args[0]

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        return self._args[1:]

    @property
    def counts(self) -> tuple[sp.Expr, ...]:
        return self._args[:1]


class Copies(Term):
    """See `copies`."""

    __slots__ = ()
    kind = Kind.COPIES
    algebra = ""

    def __new__(cls, term: TermLike, n: Count) -> Copies:
        count = _as_count(n, "the number of copies")
        return cls._make((count,), [term if isinstance(term, Copies) else as_term(term)])

    @staticmethod
    def _arranged(counts: Sequence[sp.Expr], inputs: Sequence[sp.Expr]) -> tuple[sp.Expr, ...]:
        return (*inputs, *counts)

    @property
    def body(self) -> sp.Expr:
        return self._args[0]

    @property
    def count(self) -> sp.Expr:
        return self._args[1]

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        return self._args[:1]

    @property
    def counts(self) -> tuple[sp.Expr, ...]:
        return self._args[1:]


@storable
class SeveralDependencies(tuple[Term, ...]):
    """What `Fdep(T, A, B)` gives: `Fdep(T, A)` and `Fdep(T, B)`, for a model's dependencies."""


def copies(term: TermLike, n: Count) -> Copies:
    """Return `n` independent copies of a term: inputs of And, Or, Vote, KofN or Spare.

    Copy i of the event X is the event `X_i`, counted from 1. Like any expression, the same
    `copies(...)` written twice means the same components twice.

    Parameters
    ----------
    term : event or gate
        Each copy has events of its own, with the laws of the original's.
    n : int, symbol or expression

    Returns
    -------
    A list of inputs for a gate. It has no failure time by itself.

    Raises
    ------
    RelalgebraError
        If `n` is not a whole number from 0 up, or depends on a time.

    Examples
    --------
    >>> ra.evaluate(drbd.And(ra.copies(A, 3)), {"A_1": 5, "A_2": 2, "A_3": 7})
    2
    >>> ra.Model(dft.Spare(A, ra.copies(B, 4)), ra.Exponential(1, dormancy=0)).mttf()
    5
    """
    if isinstance(term, Copies):
        return Copies(term.body, term.count * _as_count(n, "the number of copies"))
    return Copies(term, n)


def _as_count(value: Count, what: str) -> sp.Expr:
    count = exact(value, what)
    if count.is_number and not count.is_Rational:
        count = sp.expand_log(count, factor=True)  # as for log(N, 2) with N = 128
    if count.is_negative or count.is_integer is False or (count.is_number and not count.is_Integer):
        raise ModelError(f"{what} must be a whole number from 0 up, or a symbol, not {value}")
    if not count.is_number and count.atoms(Event, Mode, Term):
        raise ModelError(f"{what} must be a whole number or a symbol, not the failure time {value}")
    if not count.is_number and count.has(t):
        raise ModelError(f"{what} cannot depend on the mission time t; use a symbol of your own")
    return count


def _as_inputs(values: Iterable[TermLike], operator: type[Term]) -> list[sp.Expr]:
    ready = (Named, Term) if operator.kind in TAKES_COPIES else Named
    return [value if isinstance(value, ready) else as_term(value) for value in values]


def as_term(value: TermLike) -> sp.Expr:
    """Check that `value` denotes one failure time, and return it as an expression."""
    if isinstance(value, Copies):
        raise ModelError(
            "copies(...) is a list of inputs; put it inside And, Or, Vote, KofN or Spare"
        )
    if isinstance(value, Term | Named):
        return value
    if isinstance(value, sp.Symbol):
        if value == t:
            raise ModelError("t is the mission time, not an event; make events with ra.events")
        return value
    if isinstance(value, str):
        raise ModelError(f"{value!r} is text, not an event; make one with ra.events({value!r})")
    if isinstance(value, SeveralDependencies):
        raise ModelError(
            "an Fdep with several dependents has no failure time of its own; list it in the "
            "model, as in Model(top, laws, dependencies=[dft.Fdep(T, A, B)])"
        )
    if isinstance(value, list | tuple | set):
        raise ModelError("an input cannot be a list; unpack it, as in And(*inputs)")
    if isinstance(value, sp.Basic) and not value.is_Number:
        raise ModelError(
            f"a {type(value).__name__} expression is not a failure time; + and * mean opposite "
            "things in the two algebras, so combine events with the gates of dft or drbd"
        )
    time = exact(value, "an input", infinite=True)
    if time.is_extended_negative:
        raise ModelError(f"a failure time cannot be negative: {value}")
    return time


def digest(term: sp.Expr) -> bytes:
    """A fingerprint of a term's structure, the same in every process."""
    known = getattr(term, "_digest", None)
    if known is None:
        text = f"{type(term).__name__}:{name_of(term) if term.is_Symbol else term}"
        known = blake2b(text.encode(errors="surrogatepass"), digest_size=16).digest()
        if isinstance(term, Named):
            term._digest = known
    return known


def inputs_of(node: sp.Expr) -> tuple[sp.Expr, ...]:
    return node.inputs if isinstance(node, Term) else ()


def walk(*roots: Any, below: Callable[[Any], Iterable[Any]] = inputs_of) -> list[Any]:
    """Every distinct sub-term once, inputs before their operator, left to right."""
    return depth_first(roots, below)


def replace(term: sp.Expr, rule: Mapping[sp.Expr, TermLike]) -> sp.Expr:
    """Replace sub-terms and the symbols in counts, all at once. A spare's modes follow it."""
    return replace_all([term], rule)[0]


def replace_all(terms: Sequence[sp.Expr], rule: Mapping[sp.Expr, TermLike]) -> list[sp.Expr]:
    """`replace` for terms that share sub-terms."""
    new: dict[sp.Expr, TermLike] = {}
    for node in walk(*terms, below=lambda node: () if node in rule else inputs_of(node)):
        if node in rule:
            new[node] = rule[node]
        elif isinstance(node, Term):
            counts = [count.xreplace(rule) for count in node.counts]
            args = node._arranged(counts, [new[arg] for arg in node.inputs])
            same = all(arg is old for arg, old in zip(args, node.args, strict=True))
            new[node] = node if same else node.func(*args)
        elif isinstance(node, Mode) and node.event in rule:
            other = rule[node.event]
            new[node] = getattr(other, node.state) if isinstance(other, Event) else other
        else:
            new[node] = node
    return [new[term] for term in terms]


def substitution_pairs(args: tuple[Any, ...]) -> list[tuple[Any, Any]]:
    """The arguments of a `subs` call, in any of SymPy's three spellings, as pairs."""
    try:
        given = [args] if len(args) == 2 else args[0]
        pairs = [
            (old, new) for old, new in (given.items() if isinstance(given, Mapping) else given)
        ]
    except (TypeError, ValueError, IndexError):
        raise ModelError("subs takes old and new, a mapping, or a list of pairs") from None
    for _, new in pairs:
        if isinstance(new, str):
            raise ModelError(f"cannot put in the text {new!r}; give a number or a symbol")
    return pairs
