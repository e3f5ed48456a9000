"""Merging the states of a chain that have the same future.

Idea: two states are alike if they have the same outcome and, for each rate, equally many moves into
each class of alike states. Start from the outcomes, and split classes by hashes of their moves
until none splits. Without cycles this needs no iteration: go through the states level by level, and
look up each one's sorted moves in a table.

Invariant: the outcomes keep their probabilities at all times. Classes that hashes have found are
checked exactly, so a collision loses a reduction and never an answer.

Cost: the moves times the longest chain of distinctions; without cycles, one sort of the moves.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress

_MAX_WORK = 1e8  # rounds times moves


class Lumping(NamedTuple):
    classes: Array  # of each state
    leaders: Array  # the first state of each class
    tables: list[Array]  # as a `Lumped` has them


def salt(count: int) -> Array:
    """The same random 64-bit numbers each time."""
    return np.random.default_rng(0).integers(1 << 64, size=count, dtype=np.uint64)


def lump(outcome: Array, tables: Sequence[Array], levels: Sequence[int] | None = None) -> Lumping:
    """Tables have three rows: source, target and the number of a weight. Equal moves add up.

    The first table has rates, and the others jumps. `levels` are the bounds of runs of states, each
    of which has moves into earlier runs only; the moves are then sorted by source.
    """
    weights = 1 + max(int(table[2].max(initial=0)) for table in tables)
    if levels is None:
        classes, leaders = _by_refinement(outcome, tables, weights)
    else:
        classes, leaders = _by_levels(outcome, tables[0], weights, levels)
    is_leader = np.zeros(len(outcome), bool)
    is_leader[leaders] = True
    merged = []
    for number, (source, target, weight) in enumerate(tables):
        kept = is_leader[source]
        if number == 0 and levels is None:
            kept &= classes[source] != classes[target]  # a rate within a class is no move
        pairs = classes[source[kept]] * len(leaders) + classes[target[kept]]
        codes, ways = np.unique(pairs * weights + weight[kept], return_counts=True)
        pairs, weight = np.divmod(codes, weights)
        merged.append(np.array([*np.divmod(pairs, len(leaders)), weight, ways]))
    return Lumping(classes, leaders, merged)


def _by_levels(
    outcome: Array, moves: Array, weights: int, levels: Sequence[int]
) -> tuple[Array, Array]:
    source, target, weight = moves
    size, outcomes = len(outcome), outcome.tolist()
    firsts = source.searchsorted(np.arange(size + 1)).tolist()
    span = size * weights  # of the codes of a target and a weight
    codes = source * np.int64(span) + weight
    known: dict[tuple[int, bytes], int] = {}
    classes = np.zeros(size, np.int64)
    leaders: list[int] = []
    with Progress("merging states") as progress:
        for low, high in pairwise(levels):
            progress.show(f"{low:,} of {size:,}")
            level = slice(firsts[low], firsts[high])
            own = codes[level]
            own += classes.take(target[level]) * weights
            own.sort()  # within each source, which then leaves the code
            own %= span
            for state in range(low, high):
                key = codes[firsts[state] : firsts[state + 1]]
                final = known.get((outcomes[state], b""), -1)
                if len(key) and key.item(-1) // weights == final == key.item(0) // weights:
                    key = key[:0]  # whatever fails, the outcome stays
                number = known.setdefault((outcomes[state], key.tobytes()), len(known))
                classes[state] = number
                if number == len(leaders):
                    leaders.append(state)
    return classes, np.array(leaders)


def _by_refinement(outcome: Array, tables: Sequence[Array], weights: int) -> tuple[Array, Array]:
    size = len(outcome)
    source, target, weight = np.hstack(tables)
    table = np.repeat(np.arange(len(tables)), [moves.shape[1] for moves in tables])
    weight = weight + weights * table
    hashes = salt(2 * size + weights * len(tables) + 4)
    marks = hashes[::-1][weight] | np.uint64(1)
    classes = np.unique(outcome, return_inverse=True)[1]
    for _ in range(int(_MAX_WORK / (len(source) + 1_000))):
        counted = (table > 0) | (classes[source] != classes[target])
        signature = hashes[size + classes]
        np.add.at(signature, source, hashes[classes[target]] * marks * counted)
        _, first, finer = np.unique(signature, return_index=True, return_inverse=True)
        if len(first) == size:
            break
        if len(first) == classes.max() + 1:
            leader = first[finer]
            if not _have_leaders_moves(
                np.array([source, classes[target], weight])[:, counted], leader
            ):
                break
            leaders, classes = np.unique(leader, return_inverse=True)
            return classes, leaders
        classes = finer
    return np.arange(size), np.arange(size)


def _have_leaders_moves(moves: Array, leader: Array) -> bool:
    from scipy.sparse import csr_array

    source, target, weight = moves
    codes = target.astype(np.int64) * (weight.max(initial=0) + 1) + weight
    columns = np.unique(codes, return_inverse=True)[1]
    counts = csr_array((np.ones(len(codes)), (source, columns)), (len(leader), len(codes) + 1))
    return (counts != counts[leader]).nnz == 0
