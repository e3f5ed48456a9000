"""Shuffle-exchange and torus networks.

The formulas on the right-hand sides appear nowhere in the package: the engine derives them from
the structure functions.
"""

from itertools import product

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import relalgebra as ra
from proofs.oracles import close
from proofs.sampling import examples, random_cases
from relalgebra import dft, drbd
from relalgebra.networks import sen, torus
from relalgebra.networks.sen.wiring import Wiring

few = examples(15)
lengths = st.integers(1, 5)
MEASURES = ["terminal", "broadcast", "network"]
probabilities = st.integers(1, 99).map(lambda percent: sp.Rational(percent, 100))
r = sp.Symbol("r", positive=True)


def derived(term):
    return ra.Model(term, ra.Fixed(1 - r)).reliability()


def computed(term, works):
    return ra.Model(term, ra.Fixed(1 - works)).numeric().reliability(0)


def switches(measure, N, plus):
    """How many stand alone in series, in each of two chains, and how many pairs there are."""
    n = N.bit_length() - 1
    return {
        "terminal": [(n, 0, 0), (2, n - 1, 0)],
        "broadcast": [(N - 1, 0, 0), (1 + N // 2, N // 2 - 1, 0)],
        "network": [(n * N // 2, 0, 0), (N, (n - 2) * N // 4, N // 4)],
    }[measure][plus]


@pytest.mark.parametrize("measure", MEASURES)
def test_the_block_models_have_the_papers_lengths(measure):
    """Each block model is the generic one with the lengths for its N, and the spares asked for."""
    published = {"terminal": (2, 6, 0), "broadcast": (65, 63, 0), "network": (128, 160, 32)}
    assert switches(measure, 128, True) == published[measure]
    build, size = getattr(sen, measure), sp.Symbol("N", positive=True)
    for N, plus, spares, algebra in product([4, 8, 128], [False, True], [0, 1, 2], ["dft", "drbd"]):
        alone, chain, pairs = switches(measure, N, plus)
        chains = (chain, chain) if plus else None
        expected = sen.generic(alone, chains, pairs, spares=spares, algebra=algebra)
        assert isinstance(expected, dft.Or if algebra == "dft" else drbd.And)
        assert build(N, plus, spares, algebra) == expected
        assert build(size, plus, spares, algebra).subs(size, N) == expected
    assert build(8) == build(8, True, 0, "drbd")


def test_with_one_law_the_products_are_powers_for_symbolic_lengths():
    """With one law, the products of the generic theorems are powers, for symbolic lengths too."""
    alone, upper, lower, pairs = sp.symbols("L1:5", integer=True, positive=True)
    expected = r**alone * (1 - (1 - r**upper) * (1 - r**lower)) * (1 - (1 - r) ** 2) ** pairs
    difference = derived(sen.generic(alone, (upper, lower), pairs)) - expected
    for numbers in ([1, 1, 1, 1], [2, 3, 5, 7]):
        assert (
            difference.subs(zip((alone, upper, lower, pairs), numbers, strict=True)).expand() == 0
        )


# Each fault tree is its block diagram.


@few
@given(st.data(), lengths, st.none() | st.tuples(lengths, lengths), st.integers(0, 3))
def test_generic_fault_tree_equals_block_diagram(data, alone, chains, pairs):
    """For any lengths, the generic fault tree and block diagram are equivalent, and duals."""
    spares = data.draw(st.integers(0, alone))
    tree = sen.generic(alone, chains, pairs, spares=spares, algebra="dft")
    blocks = sen.generic(alone, chains, pairs, spares=spares, algebra="drbd")
    assert ra.equivalent(tree, blocks)
    assert ra.dual(tree) == blocks


@few
@given(
    st.sampled_from([sen.terminal, sen.broadcast, sen.network]),
    st.sampled_from([4, 8, 16, 32, 128]),
    st.booleans(),
    st.integers(0, 2),
)
def test_fault_tree_equals_block_diagram(model, N, plus, spares):
    """So are the two forms of each block model, up to N = 128."""
    assert ra.equivalent(model(N, plus, spares, "dft"), model(N, plus, spares, "drbd"))


# The block models and the real wiring.


def connected(measure, N, stages, works):
    """Follow the lines: a perfect shuffle, then switches that join any input to any output."""
    for source in range(N if measure == "network" else 1):
        lines = {source}
        for stage in range(stages):
            rows = {(2 * line % N + 2 * line // N) // 2 for line in lines}
            lines = {2 * row + port for row in rows if works(stage, row) for port in (0, 1)}
        if not lines.issuperset(range(1 if measure == "terminal" else N)):
            return False
    return True


@pytest.mark.parametrize("measure", MEASURES)
@random_cases(12)
def test_the_exact_model_is_the_wiring(measure, rng):
    """`sen.exact` fails when a connection through the switches, or their spares, is first lost."""
    n, extra = rng.randint(1, 5 - (measure == "network")), rng.choice([0, 1, 1, 2, 2])
    names = {(at, row): f"S{at}_{row}" for at in range(n + extra) for row in range(2 ** (n - 1))}
    used = {event.name for event in sen.exact(measure, 2**n, extra).free_symbols}
    alone = [
        x for (at, _), x in names.items() if x in used and (not extra or at in (0, n + extra - 1))
    ]
    count = rng.randint(0, len(alone))
    spares = rng.choice([count, rng.sample(sorted(used), count)])
    spared = alone[:count] if spares == count else spares
    term = sen.exact(measure, 2**n, extra, spares=spares)
    assert {event.name for event in term.free_symbols} == used | {f"{x}_spare" for x in spared}
    for sturdy in (0, 0, 9, 9, 9):  # the switches that stand alone would mostly be the first
        times = {x: rng.random() + sturdy * (x in alone) for x in names.values()}
        times |= {f"{x}_spare": rng.random() for x in spared}
        last = {place: max(times[x], times.get(f"{x}_spare", 0)) for place, x in names.items()}
        lost = ra.evaluate(term, times)
        for now, expected in ((lost - 1e-12, True), (lost, False)):
            up = {place for place in last if last[place] > now}
            assert connected(measure, 2**n, n + extra, lambda *at, up=up: at in up) == expected


@pytest.mark.parametrize("n", [2, 3, 4])
def test_sen_plus_has_two_halves(n):
    """The port taken in the first stage of SEN+ picks one of two halves of each inner stage."""
    one, other = (Wiring(n, 1).rows_in_use("network", (port,))[1:-1] for port in (0, 1))
    for stage, (ours, theirs) in enumerate(zip(one, other, strict=True)):
        assert ours == [row for row in range(2 ** (n - 1)) if not row >> stage & 1]
        assert theirs == [row + 2**stage for row in ours]


@pytest.mark.parametrize("N", [2, 4, 16, 128])
def test_the_models_of_sen_and_the_terminal_model_of_sen_plus_are_exact(N):
    """The block models of SEN, and the terminal one of SEN+, have the wiring's reliability."""
    for measure in ("terminal", "broadcast", "network"):
        assert derived(getattr(sen, measure)(N, plus=False)) == derived(sen.exact(measure, N, 0))
    assert sp.expand(derived(sen.terminal(N)) - derived(sen.exact("terminal", N))) == 0


@pytest.mark.parametrize("n", range(1, 7))
def test_exact_broadcast_follows_its_recursion(n):
    """Exact broadcast is r^(1 + N/2) B(n − 1), with B(k) = r² B(k − 1)² + 2 (1 − r) r^(2^k − 1)."""
    both = sp.Poly(1, r)
    for k in range(1, n):
        both = r**2 * both**2 + 2 * (1 - r) * r ** (2**k - 1)
    assert sp.Poly(derived(sen.exact("broadcast", 2**n)), r) == r ** (1 + 2 ** (n - 1)) * both


@few
@given(st.sampled_from([8, 16, 64]), probabilities)
def test_the_broadcast_model_is_a_lower_bound(N, works):
    """The broadcast block model of SEN+ lies below the exact value."""
    assert computed(sen.broadcast(N), works) < computed(sen.exact("broadcast", N), works)


def test_the_network_model_is_no_bound():
    """The network block model of SEN+ lies above the exact value for N = 16, and below for 32."""
    works = sp.Rational("0.99099")
    assert computed(sen.network(16), works) > computed(sen.exact("network", 16), works)
    assert computed(sen.network(32), works) < computed(sen.exact("network", 32), works)


@few
@given(st.sampled_from([8, 16, 32]), probabilities)
def test_the_blake_trivedi_bounds_hold(N, works):
    """With M = (n − 1) N/4, r^N (1 − (1 − r^M)²) < exact network < r^N (1 − (1 − r)²)^M."""
    lower, upper = sen.bounds(N, works)
    assert lower < computed(sen.exact("network", N), works) < upper
    half = (N.bit_length() - 2) * N // 4
    expected = [works**N * x for x in (1 - (1 - works**half) ** 2, (1 - (1 - works) ** 2) ** half)]
    assert [lower, upper] == expected
    assert list(sen.bounds(N, float(works))) == close(list(map(float, expected)))
    assert list(sen.bounds(N, [float(works), 1]).lower) == close([float(lower), 1])


# The torus.


def parallel(x, k):
    return 1 - (1 - x) ** k


def majority(x):
    return 3 * x**2 - 2 * x**3


@few
@given(st.integers(2, 7), probabilities)
def test_torus_terminal(n, works):
    """Terminal reliability in a torus follows its recurrence, under XY and optimised routing."""
    xy = ora = node = works.evalf(400)
    for _ in range(n - 1):
        for _ in range(4):
            xy = node * parallel(xy, 2)
        for _ in range(3):
            ora = node * majority(ora)
        ora = majority(ora)
    assert computed(torus.terminal(2**n, "xy"), works) == pytest.approx(float(xy), rel=1e-10, abs=0)
    assert computed(torus.terminal(2**n, "ora"), works) == pytest.approx(
        float(ora), rel=1e-10, abs=0
    )


@few
@given(st.integers(2, 7), probabilities, st.sampled_from([("xy", 2), ("ora", 3)]))
def test_torus_broadcast(n, works, routing):
    """So does broadcast reliability."""
    (name, k), x = routing, works.evalf(400)
    for size in (2**i for i in range(2, n + 1)):
        x = works ** (size // 2) * parallel(x, k)
        for _ in range(3):
            x = works * parallel(x, k)
    found = computed(torus.broadcast(2**n, name), works)
    assert found == pytest.approx(float(x), rel=1e-10, abs=1e-300)


@pytest.mark.parametrize("extra", range(3))
def test_each_extra_stage_doubles_the_routes(extra):
    """With e extra stages, 2^e different routes lead from an input to an output."""
    assert len({tuple(route) for route in Wiring(4, extra).routes(1, 2)}) == 2**extra
