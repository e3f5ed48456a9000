"""How many examples a property gets, and random models with every construct."""

from contextlib import contextmanager
from functools import wraps
from inspect import Signature, signature
from math import inf
from random import Random, getrandbits
from zlib import crc32

from hypothesis import settings

import relalgebra as ra
from proofs.interpreter import VALUE, System, below, played
from relalgebra import dft, drbd

EVENTS = ra.events("A B C D2 D10")
STATIC = [dft.And, dft.Or, dft.Vote, dft.Fdep, drbd.And, drbd.Or, drbd.KofN]
SPARES = [dft.Spare] * 4 + [drbd.Spare]
EVERY_OPERATOR = list(VALUE)
_BETWEEN = [whole + 0.5 for whole in range(16)]  # never a constant time


def examples(count):
    """This many examples in an ordinary run, and in proportion under another profile."""
    return settings(max_examples=count * settings.default.max_examples // 100)


def seeds(name, count):
    """The profile says how many there are, and whether they are the same each time."""
    first = crc32(name.encode()) if settings.default.derandomize else getrandbits(32)
    return range(first, first + examples(count).max_examples)


def random_cases(count):
    """Run a property with several `rng`, for inputs that are too slow to draw from Hypothesis."""

    def decorator(test):
        @wraps(test)
        def repeated(**arguments):
            for seed in seeds(test.__name__, count):
                try:
                    test(**arguments, rng=Random(seed))
                except Exception as error:
                    error.add_note(f"with rng=Random({seed})")
                    raise

        others = [p for p in signature(test).parameters.values() if p.name != "rng"]
        repeated.__signature__ = Signature(others)
        return repeated

    return decorator


@contextmanager
def unless_refused(*causes):
    """Skip a random model that is one of the few kinds that have no meaning."""
    try:
        yield
    except ra.RelalgebraError as error:
        causes += "through a cycle", "in different orders"
        if not any(cause in str(error) for cause in causes):
            raise


def gate(rng, operators, pool):
    operator = rng.choice(operators)
    _, most = operator.arity
    width = most or rng.randint(2, 3)
    inputs = rng.sample(pool, width) if rng.random() < 0.9 else rng.choices(pool, k=width)
    counts = [rng.randint(1, width)] if operator in (dft.Vote, drbd.KofN) else []
    return operator(*counts, *inputs)


def model(rng, operators, *, gates=3, dependencies=0, restrictions=0, leaves=EVENTS, over=STATIC):
    """The top, dependencies and restrictions of a model, with up to so many of each.

    The restrictions are `over` gates of these operators.
    """
    pool = [*leaves]
    for _ in range(rng.randint(1, gates)):
        pool.append(gate(rng, operators, pool + pool[len(leaves) :]))
    top = rng.choice([pool[-1], pool[-1], rng.choice(pool)])
    acting = [term for term in pool[len(leaves) :] if isinstance(term, dft.Spare | drbd.Spare)]
    acting = [term for term in acting if term not in below(top)]
    pool = list(dict.fromkeys(term for term in pool if not term.is_Number))
    for _ in range(rng.randint(dependencies > 0, dependencies)):
        trigger, *dependents = rng.sample(pool, 3)
        pdep = rng.random() < 0.3
        acting.append(
            dft.Pdep(0.5, trigger, *dependents) if pdep else dft.Fdep(trigger, dependents[0])
        )
    pool = [x for x in pool if all(part.is_Atom or type(part) in over for part in below(x))]
    forbidding = [
        rng.choice([dft.Seq, dft.Mutex])(*rng.sample(pool, rng.randint(2, 3)))
        for _ in range(rng.randint(restrictions > 0, restrictions))
    ]
    return top, tuple(acting), tuple(forbidding)


def times(rng, parts, *, ties, modes=False):
    """A time for each event and Pdep. With `modes`, a spare fails in one mode or not at all."""
    system = System(*parts)
    count = len(system.events)
    values = rng.choices([0, 1, 2, 3], k=count) if ties else rng.sample(_BETWEEN, count)
    found = {f"pdep {number}": rng.choice([0, 0, inf]) for number in range(1, 5)}
    for event, value in zip(system.events, values, strict=True):
        mode = rng.choice(["", ".active", ".dormant"]) if modes and system.holders[event] else ""
        found[f"{event}{mode}"] = value if rng.random() < 0.85 else inf
    return found


def fail_together(rng, one, other, *, ties=True):
    """By the interpreter, two models fail at the same time on some random times of the first."""
    for tied in [ties, False] * 3:
        drawn = times(rng, one, ties=tied, modes=not tied)
        left, right = (played(drawn, *parts).failed.get(parts[0]) for parts in (one, other))
        assert left == right, (one, other, drawn)
