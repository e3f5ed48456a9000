"""The long run of a Markov chain, and the time that it spends in each state, without subtraction.

States are eliminated as Grassmann, Taksar and Heyman do: a state's exit rate is the sum of its
rates to the states that are left, never a diagonal from which something was taken. Every entry of
the result then has a small relative error, however stiff the chain.

Sparse chains lose many unconnected states at a time, while that adds few transitions. What is left
is eliminated as a dense matrix, in cubic time; if it is too large for that, the visits between two
returns to a few states are summed until the bounds on the rest of the series meet.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.engine.limits import Unsolved

_SMALL = 300  # states, for which a sparse step is not worth while
_DENSE_UP_TO = 5_000
_BLOCK = 48
_MAX_WORK = 1.5e10  # steps times transitions
_PATIENCE = 400  # steps for each home, before another is added
_TOLERANCE = 3e-10
_LAZINESS = 0.15  # the share of a step that stays, so that no chain is periodic


def without_loops(rates: csr_array) -> csr_array:
    entries = csr_array(rates).tocoo()
    kept = (entries.row != entries.col) & (entries.data > 0)
    return csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), rates.shape)


def long_run(rates: csr_array, initial: Array) -> Array:
    """The share of time in each state. The probabilities of a discrete step serve as rates."""
    rates = without_loops(rates)
    live, label, closed = _classes(rates, initial)
    ends = np.unique(label[live & closed])
    arrived = np.where(closed, initial, 0.0)
    if len(ends) > 1 and (passing := live & ~closed).any():
        arrived += _occupancy(rates, initial, passing) @ rates * closed
    shares = np.bincount(label, arrived) if len(ends) > 1 else np.ones(len(label))
    result = np.where(live & closed, shares[label], 0.0)
    for end in ends[np.bincount(label)[ends] > 1]:
        states = np.flatnonzero(label == end)
        result[states] *= _stationary(rates[states][:, states])
    return result / result.sum()


def occupancy(rates: csr_array, initial: Array, among: Array) -> Array | None:
    """The mean time in each state until the chain leaves `among`; None if it may never leave."""
    rates = without_loops(rates)
    live, _, closed = _classes(rates, initial)
    return None if (live & closed & among).any() else _occupancy(rates, initial, live & among)


def _classes(rates: csr_array, initial: Array) -> tuple[Array, Array, Array]:
    """For each state: whether it can be reached, its communicating class, and if that is closed."""
    # With a way back to the start from everywhere, what can be reached is one class.
    restarted = _with_restart(rates, np.ones(len(initial)), initial)
    reach = connected_components(restarted, connection="strong")[1]
    label = connected_components(rates, connection="strong")[1]
    source, target = rates.nonzero()
    leaking = label[source[label[source] != label[target]]]
    return reach[:-1] == reach[-1], label, ~np.isin(label, leaking)


def _with_restart(rates: csr_array, exits: Array, initial: Array) -> csr_array:
    blocks = [[rates, csr_array(exits[:, None])], [csr_array(initial[None]), None]]
    return csr_array(block_array(blocks))


def _occupancy(rates: csr_array, initial: Array, among: Array) -> Array:
    result, states = np.zeros(len(initial)), np.flatnonzero(among)
    if initial[states].any():
        rows = rates[states]
        shares = _stationary(_with_restart(rows[:, states], rows @ (1.0 - among), initial[states]))
        result[states] = shares[:-1] / shares[-1]
    return result


def _stationary(rates: csr_array) -> Array:
    """Of a chain in which every state can reach every other."""
    steps, budget = [], max(2 * rates.nnz, 2_000_000)
    with Progress("solving a Markov chain") as progress:
        while rates.shape[0] > _SMALL and (chosen := _cheap_states(rates, budget)) is not None:
            progress.show(f"{rates.shape[0]:,} states left")
            gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            onward, rows = rates[gone][:, kept], rates[kept]
            time_spent = rows[:, gone] @ diags_array(1 / onward.sum(axis=1))
            steps.append((chosen, time_spent))
            rates = without_loops(rows[:, kept] + time_spent @ onward)
        dense = rates.shape[0] <= _DENSE_UP_TO
        shares = _eliminated(rates.toarray(), progress) if dense else _summed(rates, progress)
    for chosen, time_spent in reversed(steps):
        known, shares = shares / shares.sum(), np.empty(len(chosen))
        shares[~chosen], shares[chosen] = known, known @ time_spent
    if not np.isfinite(shares).all():
        raise Unsolved
    return shares / shares.sum()


def _cheap_states(rates: csr_array, budget: int) -> Array | None:
    """Unconnected states that add fewer transitions than their neighbours, if there are enough."""
    size = rates.shape[0]
    source, target = rates.nonzero()
    fill = np.bincount(source, minlength=size) * np.bincount(target, minlength=size)
    cost = fill + np.random.default_rng(0).random(size)
    chosen = fill <= 4 * np.median(fill)
    chosen[np.where(cost[source] > cost[target], source, target)] = False
    chosen[0] = False  # the start stays to the end: no state is far likelier
    worthwhile = 40 * chosen.sum() > size and rates.nnz + fill[chosen].sum() < budget
    return chosen if worthwhile else None


def _eliminated(rates: Array, progress: Progress) -> Array:
    """From the last state down, a block at a time. Overwrites the matrix."""
    size = len(rates)
    blocks = [(max(1, end - _BLOCK), end) for end in range(size, 1, -_BLOCK)]
    for start, end in blocks:
        progress.show(f"{end:,} states left")
        onward = rates[start:end, :start]
        rates[:start, start:end] @= times_within(rates[start:end, start:end], onward.sum(axis=1))
        rates[:start, :start] += rates[:start, start:end] @ onward
    shares = np.ones(size)
    for start, end in reversed(blocks):
        shares[start:end] = shares[:start] @ rates[:start, start:end]
        shares[:end] /= shares[:end].sum()
    return shares


def times_within(rates: Array, exits: Array) -> Array:
    """From each state of a block, the mean time in each before the chain leaves. Takes stacks."""
    size = exits.shape[-1]
    rows = np.concatenate([rates, exits[..., None], np.eye(size) + 0 * rates], axis=-1)
    for state in reversed(range(size)):
        row = rows[..., state : state + 1, :]
        row[..., state] = 0
        row /= row[..., : size + 1].sum(axis=-1, keepdims=True)
        entering = rows[..., state, None].copy()
        rows[..., state] = 0
        rows += entering * row
    return rows[..., size + 1 :]


def _summed(rates: csr_array, progress: Progress) -> Array:
    """From the visits on the way from each of a few frequent states, the homes, to the next.

    Where a slow repair holds the chain far from every home, its likeliest state there becomes one.
    """
    exits = rates.sum(axis=1)
    moving = diags_array((1 - _LAZINESS) / exits) @ rates
    step = csr_array((moving + diags_array(np.full(len(exits), _LAZINESS))).T)
    term = np.ones(len(exits))
    for _ in range(100):
        term = step @ term
    homes, budget = [int(term.argmax())], iter(range(int(_MAX_WORK / step.nnz)))
    visits: list[Array] = []
    while len(visits) < len(homes):
        total, term = _excursion(step, homes, homes[len(visits)], budget, progress)
        if total is None:
            homes, visits = [int(term.argmax()), *homes], []
        else:
            visits.append(total)
    returns = (step[homes] @ np.transpose(visits)).T
    return _eliminated(returns, progress) @ visits / exits


def _excursion(
    step: csr_array, homes: list[int], start: int, budget: Iterator[int], progress: Progress
) -> tuple[Array | None, Array]:
    """The visits to each state until the chain is home again, if they converge; and the last term.

    If no entry of a term is more than r times that of the term before, the same holds for all
    later ones. The least and the largest ratio so bound the rest of the series, entry by entry.
    """
    visits, term = np.zeros(step.shape[0]), 1.0 * (np.arange(step.shape[0]) == start)
    for count in range(_PATIENCE * len(homes)):
        if (done := next(budget, None)) is None:
            raise Unsolved
        progress.show(f"step {done:,}")
        visits += term
        before, term = term, step @ term
        returned, term[homes] = term[homes].sum(), 0
        if count % 16 == 15:
            seen = term > 1e-290
            if not seen.any():
                return visits, term
            ratios = term[seen] / before[seen]
            total = visits + term * (before.sum() / returned)
            gap = term * (1 / (1 - ratios.max()) - 1 / (1 - ratios.min()))
            if ratios.max() < 1 and returned and (gap <= _TOLERANCE * total).all():
                return total, term
    return None, term
