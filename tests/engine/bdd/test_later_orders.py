"""What only hard trees reach, rewriting and the later orders, on small dynamic models."""

import random

import pytest

import relalgebra as ra
from relalgebra import dft
from relalgebra.engine.bdd import diagram

pytestmark = pytest.mark.filterwarnings("ignore:a tie")


def random_model(seed):
    rng, plain = random.Random(seed), ra.events("E:5")
    spare, x, y, *primaries = ra.events("S X Y P:3")
    pool = [*plain, x, dft.Pand(x, y), *(dft.Spare(primary, spare) for primary in primaries)]
    for _ in range(9):
        inputs = [pool[-1], *rng.sample(pool[:-1], rng.randint(1, 3))]
        pool.append(dft.Vote(rng.choice([1, 2, len(inputs)]), *inputs))
    return ra.Model(pool[-1], ra.Exponential(1, dormancy=0.5))


def measures(seed):
    numeric = random_model(seed).numeric()
    table = numeric.importance(0.4)
    return [numeric.unreliability(0.4), *(table[name].birnbaum for name in sorted(table))]


@pytest.mark.parametrize("seed", range(10))
def test_they_agree_with_the_first_order(seed, monkeypatch):
    expected, tried, passed_over = measures(seed), diagram._tried, []

    def reluctant(graph, orders, order, sources, budget, report):
        if budget < diagram._HEATS[0]:
            passed_over[:] = [None]
        elif len(passed_over) <= seed % 5:
            passed_over.append(None)
        else:
            return tried(graph, orders, order, sources, 1 << 12, report)
        return 0

    monkeypatch.setattr(diagram, "_tried", reluctant)
    assert measures(seed) == pytest.approx(expected, rel=1e-9, abs=1e-14)
    assert passed_over
