from math import exp

import pytest

import relalgebra as ra

# Any warning is an error here, so a file that is only read shows that it gives none.


@pytest.mark.parametrize(
    "text",
    [
        "T wsp P S; P lambda=1; S lambda=1 dorm=1;",
        "T hsp P S; P lambda=1; S lambda=1;",
        "T wsp P S; P lambda=1; S prob=0.5;",
        "T wsp P S; P lambda=1; S lambda=0;",
        "T or A; W wsp P S; A lambda=1; P lambda=1; S lambda=1;",
        "T and W S; W wsp P S; P lambda=1; S lambda=1;",
    ],
)
def test_no_warning_where_a_missing_dorm_decides_nothing(read, text):
    assert {law.dormancy for law in read(f"toplevel T; {text}").laws.values()} == {1}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("T csp P S; P lambda=0;", "'S' is never activated: what it stands in for"),
        ("T csp G S; G and P U; P lambda=1; U prob=0;", "'S' is never activated"),
        ("T csp P U S; P lambda=1; U lambda=0;", "'S' is never activated"),
        ("T csp P S; O seq S P; P lambda=1;", "'S' is never activated"),
        ("T csp P V; V csp U S; P lambda=0; U lambda=1;", "'V', 'S' is never activated"),
        ("T or P; W csp P S; P lambda=1;", "'S' is never activated: no gate uses its spare gate"),
    ],
)
def test_a_spare_that_is_never_activated(read, text, reason):
    with pytest.warns(ra.RelalgebraWarning, match=f"model.dft:2: the spare {reason}"):
        read(f"toplevel T; S lambda=1;\n{text}")


def test_a_primary_that_only_a_trigger_fails_does_activate_its_spare(read):
    model = read("toplevel T; T csp P S; F fdep U P; P lambda=0; S lambda=1; U lambda=1;")
    assert model.numeric().unreliability(1) == pytest.approx(1 - 2 * exp(-1))


def test_a_chosen_top_may_leave_a_spare_gate_out(read):
    model = read("toplevel T; T csp P S; P lambda=1; S lambda=1;", top="P")
    assert list(map(str, model.laws)) == ["P"]


def test_repair_under_a_dependency(read):
    with pytest.warns(ra.RelalgebraWarning, match="model.dft:2: with repair, a dependent counts"):
        read("toplevel A; A lambda=1; B lambda=1 repair=2;\nF fdep B A;")


STANDBY = "toplevel T; L lambda=0; W wsp M B; " + "".join(f"{x} lambda=1 dorm=0;" for x in "MBXY")


@pytest.mark.parametrize(
    "gates",
    [
        "T or L; F fdep G L; G and W M;",
        "T or L; F fdep G L; G and X B;",
        "T or L; F fdep W L; G and W M;",
        "T and X W; G and X B;",
        "T and Y W; S seq G Y; G or X B;",
    ],
)
def test_a_gate_through_which_storm_joins_modules(read, gates):
    with pytest.warns(ra.RelalgebraWarning, match="through the gate 'G', Storm takes"):
        read(STANDBY + gates)


@pytest.mark.parametrize(
    "gates", ["T or L; F fdep W L;", "T or L; F fdep G L; G and X M;", "T and L W; F fdep B L;"]
)
def test_gates_that_storm_reads_alike(read, gates):
    assert read(STANDBY + gates).dependencies


def test_a_rate_beside_a_probability(read, refusal):
    model = read("toplevel T; T csp P S; P lambda=1; S lambda=1 prob=0.3;")
    assert model.numeric().unreliability(1) == pytest.approx(0.3 * (1 - 2 * exp(-1)))
    forced = read("toplevel S; F fdep U S; U lambda=2; S lambda=1 prob=0.3;")
    assert forced.numeric().reliability(1) == pytest.approx(exp(-2) * (0.7 + 0.3 * exp(-1)))
    assert read("toplevel S; S lambda=2 prob=1;") == read("toplevel S; S lambda=2;")
    for attributes in ("lambda=1 prob=0", "lambda=0 prob=0.5"):
        with pytest.warns(ra.RelalgebraWarning, match="with either at 0 it never fails"):
            read(f"toplevel S; S {attributes};")
    for more in ("repair=2;", "; I insp5 S;"):
        assert "drawn once or for each" in refusal(f"toplevel S; S lambda=1 prob=0.3 {more}")
