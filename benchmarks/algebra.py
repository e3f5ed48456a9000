"""Speed of the prover, `simplify`, `dual` and cut-set counting.

    python benchmarks/algebra.py [prover] [rewriting] [--corpus FOLDER]

With `--corpus`, the cut sets of each tree in FOLDER/openpsa.csv are counted and compared.
"""

import argparse
import csv
import random
import sys
import time
from collections.abc import Callable
from functools import partial, reduce
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import sympy as sp

import relalgebra as ra
from relalgebra import dft, drbd
from relalgebra.algebra.terms import Term, walk
from relalgebra.cli.common import print_table

EVENTS = 1_000
NODES = 10_000
SEEDS = range(3)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), round(time.perf_counter() - start, 2)


def random_tree(events: int, seed: int, *, repeats: float = 0.0, deep: bool = False) -> sp.Expr:
    """Static and temporal gates at every level. `repeats` is the share of gates with a repeat."""
    rng = random.Random(seed)
    leaves = ra.events(f"E:{events}")
    pool = list(leaves)
    while len(pool) > 1:
        width = min(len(pool), rng.choice([2, 2, 3]))
        inputs = [pool.pop(-1 if deep else rng.randrange(len(pool))) for _ in range(width)]
        gate = rng.choice([dft.And, dft.And, dft.Or, dft.Or, dft.Or, dft.Pand, dft.Por, dft.Vote])
        if gate in (dft.And, dft.Or) and rng.random() < repeats:
            inputs.append(rng.choice(leaves))
        pool.append(gate(2, *inputs) if gate is dft.Vote else gate(*inputs))
    return pool[0]


def respelled(gate: Term, inputs: list[sp.Expr]) -> sp.Expr:
    """The same gate through its definition, a distributive law or the other algebra."""
    first, *others = inputs
    if isinstance(gate, dft.Pand):
        return dft.And(inputs[-1], *(dft.InclusiveBefore(x, y) for x, y in pairwise(inputs)))
    if isinstance(gate, dft.Por):
        return dft.And(*(dft.Or(dft.Before(first, y), dft.Simultaneous(first, y)) for y in others))
    if isinstance(gate, dft.Vote):
        return dft.Or(*(dft.And(*pair) for pair in combinations(inputs, 2)))
    if isinstance(gate, dft.And) and isinstance(first, drbd.And):
        return drbd.And(*(drbd.Or(part, *others) for part in first.inputs))
    return reduce(drbd.Or if isinstance(gate, dft.And) else drbd.And, reversed(inputs))


def rewritten(term: sp.Expr, changed: sp.Expr | None = None) -> sp.Expr:
    """Every gate respelled; the gate `changed` becomes an Or."""
    new: dict[sp.Expr, sp.Expr] = {}
    for node in walk(term):
        if isinstance(node, Term):
            inputs = [new[arg] for arg in node.inputs]
            new[node] = dft.Or(*inputs) if node == changed else respelled(node, inputs)
        else:
            new[node] = node
    return new[term]


def prover() -> None:
    shapes: dict[str, dict[str, Any]] = {
        "tree": {},
        "repeated events": {"repeats": 0.2},
        "chain": {"deep": True},
    }
    rows = []
    for shape, options in shapes.items():
        for seed in SEEDS:
            term = random_tree(EVENTS, seed, **options)
            pands = [node for node in walk(term) if isinstance(node, dft.Pand)]
            same, other = rewritten(term), rewritten(term, random.Random(seed).choice(pands))
            proof, proving = timed(partial(ra.equivalent, term, same))
            verdict, refuting = timed(partial(ra.equivalent, term, other))
            rows.append((shape, seed, bool(proof), proving, bool(verdict), refuting))
    show(
        [f"{EVENTS:,} events", "seed", "respelled", "seconds", "one gate changed", "seconds "], rows
    )


def rewriting() -> None:
    rng = random.Random(0)
    few, many = ra.events("E:200"), ra.events(f"E:{NODES // 2}")
    terms = {
        "tree": random_tree(6_000, 0, repeats=0.2),
        "respelled tree": rewritten(random_tree(3_700, 0)),
        "chain": random_tree(6_000, 0, deep=True),
        "chain of Or": reduce(dft.Or, many),
        "wide sum": dft.Or(*(dft.And(*rng.sample(few, rng.randint(2, 4))) for _ in range(NODES))),
    }
    rows = []
    for shape, term in terms.items():
        simple, simplifying = timed(partial(ra.simplify, term))
        _, dualising = timed(partial(ra.dual, term))
        rows.append((shape, len(walk(term)), len(walk(simple)), simplifying, dualising))
    show(["term", "nodes", "simplified", "simplify, s", "dual, s"], rows)


def cut_sets(corpus: Path) -> bool:
    with open(corpus / "openpsa.csv", newline="") as file:
        cases = [case for case in csv.DictReader(file) if case["note"] != "open"]
    rows = []
    for case in cases:
        found, seconds = timed(ra.load(corpus / case["file"]).cut_sets)
        rows.append((case["file"], found.count, case["cut_sets"], seconds))
    show(["file", "cut sets", "SCRAM", "seconds"], rows)
    return all(expected in ("", str(count)) for _, count, expected, _ in rows)


def show(headings: list[str], rows: list[Any]) -> None:
    print_table(dict(zip(headings, zip(*rows, strict=True), strict=True)))
    print()


def main() -> int:
    topics = {"prover": prover, "rewriting": rewriting}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=" or ".join(topics))
    parser.add_argument("--corpus", type=Path, metavar="FOLDER")
    args = parser.parse_args()
    if unknown := set(args.topics) - topics.keys():
        parser.error(f"no topic {unknown.pop()!r}")
    for topic in args.topics or ([] if args.corpus else topics):
        topics[topic]()
    return 1 if args.corpus and not cut_sets(args.corpus) else 0


if __name__ == "__main__":
    sys.exit(main())
