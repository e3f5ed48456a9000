"""Writing `copies` out one by one, where an answer needs that.

Copies that nothing else touches are independent and alike, so later stages treat k of n as one
event, at a cost that does not grow with n. Only the others are written out, outermost first.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import partial

import sympy as sp

from relalgebra.algebra import blocks, gates
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, Mode, name_of, original_names
from relalgebra.algebra.terms import Copies, Term, digest, inputs_of, replace, walk
from relalgebra.errors import LimitError, ModelError, warn

MAX_WRITTEN_OUT = 500_000
_MAX_CLAIMS = 40_000  # pairs of a primary and a spare in one gate
_VOTES = (Kind.VOTE, Kind.KOFN)


def in_scope(node: sp.Expr) -> tuple[sp.Expr, ...]:
    """A node's inputs, for a `walk` that stays out of copies."""
    return node.inputs if isinstance(node, Term) and node.kind is not Kind.COPIES else ()


def written_out(structure: Structure) -> Structure:
    """The structure with no `copies` left. Raises for symbolic counts and past the limit."""
    nodes = walk(*structure.roots)
    if not any(isinstance(node, Copies) for node in nodes):
        return structure
    _check_size(nodes, structure.roots)
    while True:
        found = {
            node for node in walk(*structure.roots, below=in_scope) if isinstance(node, Copies)
        }
        if not found:
            return structure
        structure = _expand(structure, found)


def independent_copies(structure: Structure, singled_out: Iterable[str] = ()) -> Structure:
    """Write out just those outermost copies that are not an independent group.

    `singled_out` names events that are treated apart from their siblings.
    """
    singled_out = list(singled_out)
    while True:
        order = walk(*structure.roots, below=in_scope)
        if not any(isinstance(node, Copies) for node in order):
            return structure
        restricted = (arg for item in structure.restrictions for arg in item.inputs)
        dependent = _not_independent(order, singled_out)
        dependent |= {n for n in walk(*restricted, below=in_scope) if isinstance(n, Copies)}
        if not dependent:
            return structure
        structure = one_by_one(structure, dependent)


def one_by_one(structure: Structure, chosen: set[sp.Expr]) -> Structure:
    """The structure with some of its outermost copies written out."""
    _check_size(walk(*chosen), chosen, outermost_only=True)
    return _expand(structure, chosen)


def has_counted_spares(gate: sp.Expr) -> bool:
    """Whether it is `Spare(P, copies(S, n))`, with one primary and a symbolic n."""
    if not is_spare_gate(gate) or len(gate.inputs) != 2:
        return False
    primary, spares = gate.inputs
    is_symbolic = isinstance(spares, Copies) and not spares.count.is_Integer
    return is_symbolic and not isinstance(primary, Copies)


def standby_events(
    structure: Structure,
    singled_out: Collection[str] = (),
    wanted: Callable[[sp.Expr], bool] = has_counted_spares,
) -> tuple[Structure, dict[Event, Term]]:
    """Put a new event for each `wanted` gate over a symbolic number of copies; and each one's gate.

    Such a gate cannot be written out, but as a module it is just a lifetime. One that is not a
    module, or has a copy among the names `singled_out`, stays, and is refused when it is lowered.
    """
    nodes = walk(*structure.roots)
    chosen = list(filter(wanted, nodes))
    if not chosen:
        return structure, {}
    restricted = (arg for item in structure.restrictions for arg in item.inputs)
    paused = {*owners(nodes), *walk(*restricted), *structure.dependencies}
    copied = copied_names(structure)

    def component(node: sp.Expr) -> str | None:
        if not isinstance(node, sp.Symbol):
            return None
        name = name_of(node.event if isinstance(node, Mode) else node)
        return [name, *(original for original, _ in original_names(name) if original in copied)][-1]

    new: dict[sp.Expr, Event] = {}
    for gate in (gate for gate in chosen if gate not in paused):
        outside = walk(*structure.roots, below=partial(_inputs_but_of, gate))
        others = {*map(component, outside), *map(component, map(Event, singled_out))}
        held = [{*map(component, walk(arg))} - {None} for arg in gate.inputs]
        own = set().union(*held)
        if len(own) == sum(map(len, held)) and others.isdisjoint(own):
            new[gate] = Event(f"standby {digest(gate).hex()}")
    return structure.replaced(new), {event: gate for gate, event in new.items()}


def _inputs_but_of(gate: sp.Expr, node: sp.Expr) -> tuple[sp.Expr, ...]:
    return () if node == gate else inputs_of(node)


def refuse_unreached_copies(structure: Structure) -> None:
    """A dependency or restriction on X does not reach its copies, which is never what is meant."""
    inside = copied_events(structure.top)
    copied = {name for name, depth in inside if depth and (name, 0) not in inside}
    for node in walk(*structure.roots[1:], below=in_scope):
        if isinstance(node, sp.Symbol) and name_of(node) in copied:
            raise ModelError(
                f"{node} appears only as copies, which a dependency or restriction on it would "
                f"not reach; name single copies, such as {node}_1"
            )


def copied_names(structure: Structure) -> set[str]:
    """The events that stand inside `copies`."""
    return {name for root in structure.roots for name, depth in copied_events(root) if depth}


def copied_events(term: sp.Expr) -> set[tuple[str, int]]:
    """The events below a term, each with how many `copies` lie between."""
    found: dict[sp.Expr, set[int]] = {term: {0}}
    for node in reversed(walk(term)):
        if isinstance(node, Term):
            depths = {depth + (node.kind is Kind.COPIES) for depth in found[node]}
            for arg in node.inputs:
                found.setdefault(arg, set()).update(depths)
    return {
        (name_of(node.event if isinstance(node, Mode) else node), depth)
        for node, depths in found.items()
        if isinstance(node, sp.Symbol)
        for depth in depths
    }


def _not_independent(order: list[sp.Expr], singled_out: list[str]) -> set[sp.Expr]:
    """The copies that are in a spare gate, are used twice, vote with others, or share an event."""
    uses: Counter[sp.Expr] = Counter()
    dependent = {term for term in owners(order) if isinstance(term, Copies)}
    for gate in order:
        inputs = in_scope(gate)
        among = [arg for arg in inputs if isinstance(arg, Copies)]
        uses.update(among)
        if is_spare_gate(gate) or (among and len(inputs) > 1 and gate.kind in _VOTES):
            dependent.update(among)
    dependent.update(copies for copies, count in uses.items() if count > 1)

    families = {copies: copied_events(copies) for copies in uses}
    holders: dict[tuple[str, int], list[sp.Expr]] = {}
    for copies, family in families.items():
        for key in family:
            holders.setdefault(key, []).append(copies)
    for (name, _), sharing in holders.items():
        if len(sharing) > 1:
            warn(
                f"two different copies(...) of {name} both hold its first copy, and are not "
                "independent; use a different event in each if they should be"
            )
            dependent.update(sharing)
    # X_1 is a copy of X, whether it is written by name or lies in copies of its own.
    named = [(name_of(node), 0, None) for node in order if isinstance(node, sp.Symbol)]
    named += [
        (name, depth, copies) for copies, family in families.items() for name, depth in family
    ]
    for name, depth, source in named:
        for original, more in original_names(name):
            sharing = holders.get((original, depth + more), [])
            if sharing and not (source is None and _beyond(name, original, sharing)):
                warn(f"{name} is also a copy of {original}; rename it if it is another component")
                dependent.update(sharing if source is None else [*sharing, source])
    for name in singled_out:
        for key in original_names(name):
            dependent.update(holders.get(key, []))
    return dependent


def _beyond(name: str, original: str, sharing: list[sp.Expr]) -> bool:
    """Whether the number in `name` is higher than that of any copy of `original`."""
    index = int(name[len(original) + 1 :].partition("_")[0])
    return all(copies.count.is_Integer and copies.count.p < index for copies in sharing)


def _check_size(
    nodes: list[sp.Expr], roots: Iterable[sp.Expr], outermost_only: bool = False
) -> None:
    roots = list(roots)
    size: dict[sp.Expr, int] = {}
    for node in nodes:
        if not isinstance(node, Copies):
            continue
        if outermost_only and node not in roots:
            size[node] = 1
        elif node.count.is_Integer:
            inner = walk(node.body, below=in_scope)
            size[node] = node.count.p * sum(size.get(part, 1) for part in inner)
        else:
            raise ModelError(
                f"this needs the {node.count} copies of {node.body!r} one by one; put in a number "
                f"for {node.count} with subs"
            )
    total = sum(size.get(node, 0) for node in walk(*roots, below=in_scope))
    if total > MAX_WRITTEN_OUT:
        raise LimitError(
            f"this needs the copies one by one: {total:,} nodes, and the limit is "
            f"{MAX_WRITTEN_OUT:,}; use smaller counts, or ask for a formula or a number"
        )


def _expand(structure: Structure, chosen: set[sp.Expr]) -> Structure:
    new: dict[sp.Expr, list[sp.Expr]] = {}
    for node in walk(*structure.roots, below=in_scope):
        if node in chosen:
            new[node] = [_numbered(node.body, i) for i in range(1, node.count.p + 1)]
        elif is_spare_gate(node) and node.inputs[0] in chosen:
            spares = [part for arg in node.inputs[1:] for part in new[arg]]
            new[node] = [_sharing(node, new[node.inputs[0]], spares)]
        elif in_scope(node):
            new[node] = [node.with_inputs([part for arg in node.inputs for part in new[arg]])]
        else:
            new[node] = [node]
    return structure.mapped(lambda root: new[root][0])


def _sharing(gate: Term, primaries: list[sp.Expr], spares: list[sp.Expr]) -> sp.Expr:
    """A gate for each primary, in series."""
    if len(primaries) * len(spares) > _MAX_CLAIMS:
        raise LimitError(
            f"{len(primaries):,} units that share {len(spares):,} spares are too many to follow "
            f"one by one: the limit of their product is {_MAX_CLAIMS:,}. Like exponential units "
            "that share nothing else have formulas and numbers at any size"
        )
    series = blocks.And if gate.algebra == blocks.And.algebra else gates.Or
    own = [gate.with_inputs([primary, *spares]) for primary in primaries]
    return series(*own) if own else sp.oo


def _numbered(body: sp.Expr, index: int) -> sp.Expr:
    symbols = [node for node in walk(body) if isinstance(node, sp.Symbol)]
    return replace(body, {symbol: _copy_of(symbol, index) for symbol in symbols})


def _copy_of(symbol: sp.Symbol, index: int) -> sp.Symbol:
    if isinstance(symbol, Mode):
        return getattr(_copy_of(symbol.event, index), symbol.state)
    return Event(f"{name_of(symbol)}_{index}")
