"""Safety functions against reference values and an enumeration of all states."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import relalgebra as ra
from relalgebra.cli import main
from relalgebra.safety import Function, Group

lam, tau, beta, T = sp.symbols("lambda tau beta T", positive=True)
REFERENCE = [  # k, n, rate, dc, beta, beta_d, coverage, mission, PFDavg, PFH
    (1, 1, 2.5e-6, 0.9, 0, 0, 1, 8760, 1.112164630e-3, 2.497219588e-7),
    (1, 2, 2.5e-6, 0, 0.1, 0.05, 1, 8760, 1.221589826e-3, 2.931147016e-7),
    (1, 2, 2.5e-6, 0.99, 0.1, 0.05, 1, 8760, 1.195601130e-5, 2.505249302e-9),
    (2, 3, 2.5e-6, 0.9, 0.2, 0.1, 1, 8760, 2.239134235e-4, 5.105596423e-8),
    (1, 2, 5e-6, 0.6, 0.1, 0.05, 0.9, 87600, 1.926073035e-3, 2.521436190e-7),
]


@pytest.mark.parametrize("k, n, rate, dc, beta, beta_d, coverage, mission, pfd, pfh", REFERENCE)
def test_reference_values(k, n, rate, dc, beta, beta_d, coverage, mission, pfd, pfh):
    group = Group("G", k, n, rate, 8760, dc=dc, beta=beta, beta_d=beta_d, mttr=8, coverage=coverage)
    function = Function(group, mission=mission)
    assert (function.pfd(), function.pfh()) == pytest.approx((pfd, pfh), rel=1e-9, abs=0)
    assert function.model.numeric().mean_unavailability(mission) == pytest.approx(pfd, 1e-9, 0)


def down(rate, repair_time, interval, time):
    """One event with the states up, hidden and in repair; without an interval nothing hides."""
    repair = 1 / repair_time if repair_time else 0
    rates = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    if interval is None:
        rates[0] = [-rate, 0, rate]
    test = np.eye(3)[[0, 2 if repair else 0, 2]]
    state = np.array([1.0, 0, 0])
    while interval and time > interval:
        state, time = state @ expm(rates * interval) @ test, time - interval
    return 1 - (state @ expm(rates * time))[0]


def enumerated(group, time):
    """That the group is down, and how often an undetected failure takes it down."""
    rate, interval, dc, beta, beta_d, mttr, mrt, coverage = (
        float(getattr(group, key))
        for key in ("rate", "interval", "dc", "beta", "beta_d", "mttr", "mrt", "coverage")
    )
    kinds = [
        (dc * rate, mttr, None, beta_d),
        ((1 - dc) * coverage * rate, mrt, interval, beta),
        ((1 - dc) * (1 - coverage) * rate, 0, None, beta),
    ]
    events = []  # the channels that it takes down, its probability, its undetected rate
    for number, (total, repair_time, every, share) in enumerate(kinds):
        causes = [({i}, (1 - share) * total) for i in range(group.n)]
        for channels, own in [*causes, (set(range(group.n)), share * total)]:
            events.append((channels, down(own, repair_time, every, time), own * (number > 0)))
    lost_sets = {frozenset(): 1.0}
    for channels, q, _ in events:
        following = {}
        for (lost, p), failed in itertools.product(lost_sets.items(), (False, True)):
            key = lost | channels if failed else lost
            following[key] = following.get(key, 0) + p * (q if failed else 1 - q)
        lost_sets = following
    spare = group.n - group.k
    unavailability = sum(p for lost, p in lost_sets.items() if len(lost) > spare)
    frequency = sum(
        p * own
        for (lost, p), (channels, _, own) in itertools.product(lost_sets.items(), events)
        if len(lost) <= spare < len(lost | channels)
    )
    return unavailability, frequency


def test_two_groups_with_frequent_failures_against_enumeration():
    common = {"beta": 0.2, "beta_d": 0.1}
    a = Group("A", 2, 3, 0.1, 2, dc=0.4, mttr=0.7, mrt=1.1, coverage=0.8, **common)
    b = Group("B", 2, 2, 0.05, 3, dc=0.5, mttr=0.5, mrt=0, **common)
    points, weights = np.polynomial.legendre.leggauss(8)
    totals = np.zeros(4)
    for start, (point, weight) in itertools.product(range(5), zip(points, weights, strict=True)):
        (qa, wa), (qb, wb) = (enumerated(group, start + (point + 1) / 2) for group in (a, b))
        totals += weight / 10 * np.array([qa + qb - qa * qb, qb, wa * (1 - qb), wb * (1 - qa)])
    pfd, pfd_of_b, from_a, from_b = totals
    function = Function(a, b, mission=5)
    assert function.pfd() == pytest.approx(pfd, rel=1e-9)
    assert function.pfh() == pytest.approx(from_a + from_b, rel=1e-9)
    assert function.shares()["A"] == pytest.approx(1 - pfd_of_b / pfd, rel=1e-9)
    assert function.shares("pfh")["B"] == pytest.approx(from_b / (from_a + from_b), rel=1e-9)


def test_shares_of_pfd():
    function = Function(Group("A", 1, 1, 1e-6, 8760), Group("B", 1, 1, 6e-7, 26280), mission=87600)
    assert function.shares() == pytest.approx({"A": 0.371728062, "B": 0.625202681}, rel=1e-8)


@pytest.mark.parametrize(
    "k, n, pfd, pfh",
    [
        (1, 1, lam * tau / 2, lam),
        (2, 2, lam * tau, 2 * lam),
        (1, 2, (lam * tau) ** 2 / 3, lam**2 * tau),
        (2, 3, (lam * tau) ** 2, 3 * lam**2 * tau),
        (1, 3, (lam * tau) ** 3 / 4, lam**3 * tau**2),
    ],
)
def test_symbols_give_the_textbook_formulas(k, n, pfd, pfh):
    function = Function(Group("G", k, n, lam, tau), mission=T)
    assert (function.pfd(), function.pfh()) == (pfd, pfh)
    assert str(function.pfd()).startswith("≈")


@pytest.mark.parametrize("k, n, mission", [(1, 2, 3500), (2, 3, 600), (1, 3, 2300), (2, 2, 1500)])
def test_the_formula_is_the_limit_for_rare_failures(k, n, mission):
    settings = {"dc": 0.7, "mttr": 0.05, "mrt": 1, "coverage": 0.8}
    function = Function(Group("G", k, n, 1e-9, 1000, **settings), mission=mission)
    assert float(function.rare_event("pfd")) == pytest.approx(function.pfd(), rel=1e-5, abs=0)
    assert float(function.rare_event("pfh")) == pytest.approx(function.pfh(), rel=1e-5, abs=0)


def test_values_for_symbols():
    repair = sp.Symbol("r")
    function = Function(Group("G", 1, 1, lam, tau, mrt=repair), mission=T)
    exposures = np.array([0.1, 0.2])
    values = {lam: 1e-4, "tau": exposures / 1e-4, "T": 4000, "r": 0}
    assert function.pfd(values) == pytest.approx(1 + np.expm1(-exposures) / exposures, rel=1e-10)
    assert function.pfd({"r": 0, lam: 2}) == tau
    with pytest.raises(ra.RelalgebraError, match="give values for T, r, tau"):
        function.sil("low", {lam: 1})
    with pytest.raises(ra.RelalgebraError, match=r"no symbol 'taw'.*tau"):
        function.pfd({"taw": 1})
    with pytest.raises(ra.RelalgebraError, match="the mrt of the group G must be 0 or more"):
        function.pfd({"r": -1})


@pytest.mark.parametrize(
    "rate, low, high", [(1e-10, 4, 4), (5e-8, 3, 3), (5e-7, 2, 2), (5e-6, 1, 1), (5e-5, 0, 0)]
)
def test_sil_bands(rate, low, high):
    function = Function(Group("G", 1, 1, rate, 8760), mission=8760)
    assert function.sil("low") == function.sil("low demand") == low
    assert function.sil("high") == function.sil("continuous") == high


def test_the_two_modes_go_by_different_measures():
    function = Function(Group("G", 1, 1, 5e-7, 100), mission=100)
    assert (function.sil("low"), function.sil("high")) == (4, 2)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Group(1, 2, 1e-6, 8760, 8), "begins with its name"),
        (lambda: Group("G", 3, 2, 1e-6, 8760), "cannot need k = 3 of n = 2"),
        (lambda: Group("G", 1, sp.Symbol("n"), 1e-6, 8760), "must be a number"),
        (lambda: Group("G", 1, 10**6, 1e-6, 8760), "at most"),
        (lambda: Group("G", 1, 2, 1e-6, 8760, dc=90), r"dc of the group G must be in \[0, 1\]"),
        (lambda: Group("G", 1, 2, 1e-6, 0), "interval of the group G must be above 0"),
        (lambda: Function(mission=1), "its groups"),
        (lambda: Function(Group("G", 1, 1, 1, 1), mission=math.inf), "mission"),
        (lambda: Function(*[Group("G", 1, 1, 1, 1)] * 2, mission=1), "need the name G;"),
        (lambda: Function(Group("G", 1, 2, 1, 1), Group("G_1", 1, 1, 1, 1), mission=1), "G_1"),
        (lambda: Function(Group("G", 1, 1, 1, 1), mission=1).sil("rare"), "low, high or"),
        (lambda: Function(Group("G", 1, 1, 1, 1), mission=1).shares("PFD"), '"pfd" or "pfh"'),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        make()


def test_a_model_knows_its_function_until_it_is_changed():
    function = Function(Group("G", 1, 2, lam, 8760, beta=beta), mission=8760)
    assert Function.of(pickle.loads(pickle.dumps(function.model))) == function
    with pytest.raises(ra.RelalgebraError, match="not the model of a safety function"):
        Function.of(function.model.subs("G_1_DU", ra.events("X")))


def test_analyze_gives_the_bands_of_a_file(tmp_path, capsys):
    path = tmp_path / "valves.toml"
    group = Group("G", 1, 2, lam, 8760, beta=0.1, mttr=8)
    ra.save(Function(group, mission=8760).model, path)
    assert main(["analyze", str(path), "--set", "lambda=2.5e-6", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["pfd"] + found["pfh"] == pytest.approx(REFERENCE[1][-2:], rel=1e-9, abs=0)
    assert found["sil_low_demand"] == found["sil_high_demand"] == [2]
    assert main(["analyze", str(path)]) == 2
    assert "give values for lambda" in capsys.readouterr().err
