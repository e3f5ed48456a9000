from itertools import combinations, product
from math import exp, prod

import pytest

import relalgebra as ra
from relalgebra import dft
from tests.formats.openpsa.mef import ABC, TIME, document, floats, gate

A, B, C = ra.events("A B C")
EXPONENTIAL = f"<exponential>{floats(1)}{TIME}</exponential>"


def group(model, factors, total=floats(0.1), members="ABC"):  # noqa: B008
    events = "".join(f'<basic-event name="{name}"/>' for name in members)
    listed = "".join(
        f'<factor level="{f[0]}">{floats(f[1])}</factor>'
        if isinstance(f, tuple)
        else f"<factor>{floats(f)}</factor>"
        for f in factors
    )
    return document(
        gate(f'<atleast min="2">{ABC}</atleast>')
        + f'<define-CCF-group name="G" model="{model}"><members>{events}</members>'
        f"<distribution>{total}</distribution><factors>{listed}</factors></define-CCF-group>",
        {},
    )


def two_of_three(shares, q):
    """By enumeration, where a given set of k members fails with probability shares[k - 1] * q."""
    sets = [set(members) for k in (1, 2, 3) for members in combinations("ABC", k)]
    return sum(
        prod(shares[len(s) - 1] * q if on else 1 - shares[len(s) - 1] * q for s, on in state)
        for state in product(*([(s, False), (s, True)] for s in sets))
        if len(set().union(*(s for s, on in state if on))) >= 2
    )


@pytest.mark.parametrize(("total", "q"), [(floats(0.1), 0.1), (EXPONENTIAL, 1 - exp(-1))])
@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [(3, 0.2)], [0.8, 0, 0.2]),
        ("MGL", [(3, 0.25), (2, 0.2)], [0.8, 0.2 * 0.75 / 2, 0.05]),
        ("MGL", [0.2], [0.8, 0.1, 0]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_a_group_splits_the_probability(read, model, factors, shares, total, q):
    value = read(group(model, factors, total), "m.xml").numeric().unreliability(1)
    assert value == pytest.approx(two_of_three(shares, q), rel=1e-12, abs=0)


def test_the_names_of_the_events(read):
    names = set(map(str, read(group("beta-factor", [0]), "m.xml").laws))
    assert names == {"A-alone", "B-alone", "C-alone", "G"}
    assert "[A C]" in map(str, read(group("MGL", [0.2]), "m.xml").laws)


def test_alpha_factors_that_miss_one_are_reported(read):
    with pytest.warns(ra.RelalgebraWarning, match="add up to 0.5, not 1; only their ratios"):
        halved = read(group("alpha-factor", [0.35, 0.1, 0.05]), "m.xml")
    assert halved == read(group("alpha-factor", [0.7, 0.2, 0.1]), "m.xml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (group("mgl", [0.1]), "did you mean 'MGL'"),
        (group("MGL", [(1, 0.1)]), "must be from 2 to 3"),
        (group("MGL", [(3, 0.1)]), "no factor of level 2"),
        (group("MGL", []), "no factor of level 2"),
        (group("beta-factor", [0.1, 0.1]), "must be 3"),
        (group("beta-factor", [1.5]), "must lie in [0, 1]"),
        (group("phi-factor", [0.5, 0.1, 0.1]), "add up to 0.7"),
        (group("MGL", [0.1] * 19, members="ABCDEFHIJKLMNOPQRSUV"), "limit of 4,096 sets"),
    ],
    ids=lambda text: text[-20:],
)
def test_refusals(refusal, text, cause):
    message = refusal(text, "m.xml")
    assert message.startswith("3: ")
    assert cause in message


@pytest.mark.parametrize(
    ("factors", "shares"),
    [
        ({"beta": 0.2}, [0.8, 0, 0.2]),
        ({"mgl": [0.2, 0.25]}, [0.8, 0.075, 0.05]),
        ({"alpha": [0.7, 0.2, 0.1]}, [0.5, 1 / 7, 3 / 14]),
    ],
)
def test_a_group_over_fixed_laws_is_saved_as_a_group(tmp_path, factors, shares):
    groups = [ra.CommonCause(A, B, C, **factors)]
    ra.save(ra.Model(dft.Vote(2, A, B, C), ra.Fixed(0.1), dependencies=groups), tmp_path / "m.xml")
    assert "<define-CCF-group" in (tmp_path / "m.xml").read_text()
    value = ra.load(tmp_path / "m.xml").numeric().unreliability(1)
    assert value == pytest.approx(two_of_three(shares, 0.1), rel=1e-12, abs=0)


def test_the_tests_of_its_members_find_a_saved_common_cause(tmp_path):
    def save(*tests):
        groups = [ra.CommonCause(A, B, beta=0.2)]
        model = ra.Model(dft.And(A, B), ra.Exponential(1), dependencies=groups, maintenance=tests)
        ra.save(model, tmp_path / "m.xml")

    save(ra.ProofTest(A, interval=2), ra.ProofTest(B, interval=2))
    value = ra.load(tmp_path / "m.xml").numeric().unavailability(3)
    assert value == pytest.approx(1 - exp(-0.2) * (1 - (1 - exp(-0.8)) ** 2))
    with pytest.raises(ra.RelalgebraError, match=r"'\[A B\]': it is in 2 tests"):
        save(ra.ProofTest(A, interval=2), ra.ProofTest(B, interval=2, first=1))


def test_a_group_that_splits_a_rate_is_saved_as_its_events(tmp_path):
    groups = [ra.CommonCause(A, B, C, beta=0.2)]
    ra.save(ra.Model(dft.And(A, B), ra.Exponential(1), dependencies=groups), tmp_path / "m.xml")
    value = ra.load(tmp_path / "m.xml").numeric().unreliability(1)
    assert value == pytest.approx(1 - exp(-0.2) * (1 - (1 - exp(-0.8)) ** 2))


@pytest.mark.parametrize(("on_demand", "rate", "repair"), [(0, 1, 2), (0.2, 3, 0.5), (0.2, 0, 1)])
def test_a_group_over_a_glm_splits_the_unavailability(read, on_demand, rate, repair):
    glm = f"<GLM>{floats(on_demand, rate, repair)}{TIME}</GLM>"
    numeric = read(group("alpha-factor", [0.7, 0.2, 0.1], glm), "m.xml").numeric()
    limit = rate / (rate + repair)
    for time in (0.3, 4):
        q = limit + (on_demand - limit) * exp(-(rate + repair) * time)
        expected = two_of_three([0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4], q)
        assert numeric.unavailability(time) == pytest.approx(expected, rel=1e-10)


def test_a_group_over_a_glm_fails_as_often_as_one_that_splits_the_rate(read):
    glm = f"<GLM>{floats(0, 1e-4, 1)}{TIME}</GLM>"
    numeric = read(group("beta-factor", [0.001], glm), "m.xml").numeric()
    frequency = 0.001 * 1e-4 + 6 * (0.999e-4) ** 2  # the common cause, and two at a time
    assert numeric.failure_frequency(100) == pytest.approx(frequency, rel=1e-3)
    assert numeric.mttf() == pytest.approx(1 / frequency, rel=1e-3)


@pytest.mark.parametrize("saved_as", [None, "xml", "toml"])
def test_a_tested_group_has_an_unavailability_and_nothing_else(read, tmp_path, saved_as):
    tested = f"<periodic-test>{floats(0.1, 2, 2)}{TIME}</periodic-test>"
    model = read(group("beta-factor", [0.2], tested), "m.xml")
    if saved_as:
        ra.save(model, tmp_path / f"again.{saved_as}")
        model = ra.load(tmp_path / f"again.{saved_as}")
    numeric = model.numeric()
    assert numeric.unavailability(5) == pytest.approx(two_of_three([0.8, 0, 0.2], 1 - exp(-0.1)))
    for ask in (numeric.unreliability, numeric.failure_frequency, model.unreliability):
        with pytest.raises(ra.RelalgebraError, match="ask for the unavailability"):
            ask(5)
    with pytest.raises(ra.RelalgebraError, match="no lifetime"):
        model.simulate(5, 10)
