from math import exp, inf

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.maintenance import ProofTest

A, B, C, D = ra.events("A B C D")
EVENTS = "A lambda=1; B lambda=2; C lambda=3;"


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("and", dft.And(A, B, C)),
        ("OR", dft.Or(A, B, C)),
        ("2of3", dft.Vote(2, A, B, C)),
        ("vot2", dft.Vote(2, A, B, C)),
        ("pand", dft.Pand(A, B, C)),
        ("pand<=", dft.Pand(A, B, C)),
        ("pand-incl", dft.Pand(A, B, C)),
        ("pand<", dft.ExclusivePand(A, B, C)),
        ("pand-excl", dft.ExclusivePand(A, B, C)),
        ("por", dft.Por(A, B, C)),
        ("por<=", dft.Por(A, B, C)),
        ("por-excl", dft.ExclusivePor(A, B, C)),
        *((word, dft.Spare(A, B, C)) for word in ("wsp", "csp", "hsp", "spare")),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no dorm is given")
def test_gate_types(read, word, expected):
    model = read(f"toplevel T; T {word} A B C; {EVENTS}")
    assert model.top == expected
    assert model.names == {"T": expected}


@pytest.mark.parametrize(
    ("attributes", "law"),
    [
        ("lambda=1e-5 dorm=.1", ra.Exponential(sp.Rational(1, 10**5), dormancy=sp.Rational(1, 10))),
        ("lambda=1/3", ra.Exponential(sp.Rational(1, 3))),
        ("prob=0.25", ra.Fixed(sp.Rational(1, 4))),
        ("lambda=2 phases=3", ra.Erlang(3, 2)),
        ("rate=100 shape=2", ra.Weibull(shape=2, scale=100)),
        ("mean=-1 stddev=2", ra.LogNormal(-1, 2)),
        ("lambda=2 cov=1 res=0 repl=1 repair=0.0", ra.Exponential(2)),
        ("lambda=2 repair=0.5", ra.Exponential(2, repair=0.5)),
        ("lambda=10 res=0.9 repair=1", ra.Exponential(1, repair=1)),
        ("LAMBDA = 2 * (1 + 1),\n  Dorm= 0", ra.Exponential(4, dormancy=0)),
    ],
)
def test_laws(read, attributes, law):
    assert read(f"toplevel A; A {attributes};").laws == {A: law}


def test_parameters_may_be_declared_late_and_only_a_mean_may_be_negative(read):
    model = read("toplevel T; T or A B; A lambda=100*x; B mean=m stddev=1; param x; param m;")
    m, x = model.parameters
    assert model.laws[A] == ra.Exponential(100 * x)
    assert (x.is_nonnegative, m.is_nonnegative, m.is_real) == (True, None, True)


def test_dependencies_and_restrictions_count_for_nothing_as_inputs(read):
    model = read(
        f"toplevel T; T and A B F P M; F fdep C A B; P pdep = 0.5 A B; S seq A C; M mutex C D;"
        f"D prob=0; {EVENTS}"
    )
    assert model.top == dft.And(A, B)
    assert model.dependencies == (dft.Fdep(C, A), dft.Fdep(C, B), dft.Pdep(0.5, A, B))
    assert model.restrictions == (dft.Seq(A, C), dft.Mutex(C, D))


def test_a_gate_over_dependencies_alone_never_fails(read):
    assert read(f"toplevel T; T and F; F fdep A B; {EVENTS}").top == ra.NEVER


def test_a_seq_used_as_a_gate_is_reported(read):
    with pytest.warns(ra.RelalgebraWarning, match="'S' counts for nothing"):
        assert read(f"toplevel T; T or S C; S seq A B; {EVENTS}").top == C


def test_a_dependency_cycle_fails_both(read):
    model = read(f"toplevel T; T and A B; F fdep A B; G fdep B A; {EVENTS}")
    assert model.numeric().unreliability(1) == pytest.approx(1 - exp(-3))


@pytest.mark.parametrize("gate", ["or A", "or A B"])
def test_a_dependent_gate_is_not_mistaken_for_one_written_alike(read, gate):
    model = read(f"toplevel T; T and G H; G {gate}; H {gate}; F fdep C G; {EVENTS}")
    times = {A: 5, B: 6, C: 1, "G_forced": inf}
    assert ra.evaluate(model, times) == 5


def test_a_dependent_gate_fails_with_its_trigger(read):
    model = read(f"toplevel T; T and A B; F fdep C T; {EVENTS}")
    assert ra.evaluate(model, {A: 5, B: 6, C: 1}) == 1


def test_top_chooses_another_gate(read):
    model = read(f"toplevel T; T or G C; G and A B; {EVENTS}", top="G")
    assert (model.top, set(model.laws)) == (dft.And(A, B), {A, B})


def test_restoration_beside_full_coverage_is_reported(read):
    with pytest.warns(ra.RelalgebraWarning, match="res has no effect"):
        assert read("toplevel A; A prob=0.5 cov=1 res=0.5;").laws == {A: ra.Fixed(0.5)}


def test_dormancy_above_one_is_kept_with_a_warning(read):
    with pytest.warns(ra.RelalgebraWarning, match="model.dft:2: the dormancy of 'A' is above 1"):
        assert read("toplevel A;\nA lambda=1 dorm=3;").laws[A].dormancy == 3


def test_sand_is_an_and_whose_inputs_fail_in_turn(read):
    model = read("toplevel T; T sand A B; A lambda=1; B lambda=1;")
    assert model.numeric().unreliability(1) == pytest.approx(1 - 2 * exp(-1))


def test_a_doubled_closing_quote_is_read_as_one(read):
    with pytest.warns(ra.RelalgebraWarning, match="model.dft:2: a closing quotation mark is doub"):
        assert read(f'toplevel T; {EVENTS}\n"T" and "A"" "B""C"";').top == dft.And(A, B, C)


def test_gates_without_any_event_have_law_free_events(read, refusal):
    model = read('toplevel T; T or A G; G and B "or";')
    assert (model.laws, len(model.cut_sets())) == ({}, 2)
    assert read("toplevel T; T csp A B;").laws == {B: ra.Distribution(dormancy=0)}
    assert "semicolon is missing after 'T'" in refusal("toplevel T; T or A G\nG 2of2 B C;")
    assert "the top event, is not defined" in refusal("toplevel Z; T or A B;")


def test_inspections_become_proof_tests(read):
    model = read(
        "param p; toplevel T; T and A B C; I inspp A T; J 2insp4 B; K insp9 D; C lambda=1;"
        "A lambda=1 interval=1; B lambda=3 phases=3 interval=2; D lambda=1;"
    )
    (p,) = model.parameters
    assert model.maintenance == (
        ProofTest(A, interval=p),
        ProofTest(B, interval=0.5, phases=2, threshold=2),
    )


@pytest.mark.parametrize(
    ("statements", "warning"),
    [
        ("", "2: nothing inspects 'D'"),
        ("I insp5 D A;", "3: 'I' renews only the events that it finds .* differs for 'D'"),
        ("J insp5 D; I insp5 T;", "3: 'I' lists no basic event"),
    ],
)
def test_inspections_that_may_not_do_what_was_meant(read, statements, warning):
    with pytest.warns(ra.RelalgebraWarning, match=warning):
        read(f"toplevel T; T or A D; {EVENTS}\nD lambda=1 phases=3 interval=2;\n{statements}")


def test_a_chain_of_ten_thousand_gates(read):
    chain = "".join(f"G{i} or G{i + 1} E{i}; E{i} lambda=1e-4;\n" for i in range(10_000))
    model = read(f"toplevel G0; {chain} G10000 lambda=0;")
    assert model.numeric().unreliability(1) == pytest.approx(1 - exp(-1))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (
            "T and A Pmup; Pump prob=1;",
            "'Pmup', an input of 'T', is not defined; did you mean 'Pump'",
        ),
        ("T or A; F fdep A X;", "'X', an input of 'F', is not defined"),
        ("T or A; A prob=1;", "'A' is defined twice, first on line 2"),
        ("T or A G; G and B T;", "cycle: 'T' -> 'G' -> 'T'"),
        ("T 2of3 A B C A;", "a 2of3 gate takes 3 inputs, but has 4"),
        ("T vot4 A B C;", "must be from 1 to 3"),
        ("T 0of2 A B;", "must be from 1 to 2"),
        ("T adn A B;", "unknown gate type 'adn'; did you mean 'and'"),
        ("T and;", "has no inputs"),
        ("T;", "expected a gate type"),
        ("T or A B\nG and A B;", "a semicolon is missing after 'T'"),
        ("T or A B\nD lambda=1;", "semicolon"),
        ('T lambda=1\n"D" lambda=2;', "semicolon"),
        ('T or "A B;', "quotation mark is not closed"),
        ("T or A; /* B", "never closed"),
        ("T lambda=-1;", "must be 0 or more, not -1"),
        ("T prob=1.5;", "must be in [0, 1]"),
        ("T lambda=1,5e-3;", "decimal comma"),
        ("T lambda=1 500;", "unexpected '500'"),
        ("T lambda=;", "ends too early"),
        ("T lamda=1;", "did you mean 'lambda'"),
        ("T lambda=1 lambda=2;", "lambda is given twice"),
        ("T mean=1 prob=0.5;", "mean and prob is given"),
        ("T lambda=1 phases=1.5;", "whole number"),
        ("T lambda=x;", "'x' is neither a number nor a declared parameter"),
        ("param t; T lambda=t;", "t is the mission time"),
        ("param x\nF fdep A B; T or B;", "and a semicolon"),
        ("#F fdep A B;\nT or B;", "put a space after #"),
        ("T 1oo2 A B;", "unknown gate type '1oo2'"),
        ("T lambda=1 repair=-2;", "the repair rate must be 0 or more"),
        ("T lambda=1 interval=720; I insp5 T;", "'T' is not a time, but the phase"),
        ("T lambda=1 cov=0.9;", "cov=0.9: imperfect coverage is not supported"),
        ("T lambda=1 res=1.5;", "res must be in [0, 1]"),
        ("T shape=2 rate=3 res=0.5;", "res lowers a failure rate"),
        ("T lambda=1 repl=2;", "repl=2: replication"),
        ("T or A; I 2rep4 A;", "'2rep4' is not supported"),
        ("T or A; R rdep A B;", "rdep means different things in different tools"),
        ("T or A; R rdep=2 A B;", "rdep means different things in different tools"),
        ("T nand A B;", "'nand' is not supported: negation is read from Open-PSA"),
        ("T tand A B;", "unknown gate type 'tand'; the types are"),
        ("T or A; I insp A;", "needs its period"),
        ("T or A; I insp0 A;", "must be above 0"),
        ("T or A; I insp5 Z;", "'Z', an input of 'I', is not defined"),
        ("T or A I; I insp5 A;", "an inspection cannot fail"),
        ("T or A; P pdep=2 A B;", "must lie in [0, 1]"),
        ("T or A; P pdep A B;", "needs a probability"),
        ("T or A; F fdep A;", "needs a trigger and a dependent"),
        ("T or A; F fdep A B; G fdep F A;", "'F' is a fdep, which cannot"),
        ("T or A; toplevel A;", "the top event is already 'T'"),
    ],
)
def test_a_bad_statement_gets_its_line_and_cause(refusal, statement, cause):
    message = refusal(f"toplevel T; /* two\nlines */ {EVENTS}\n{statement}")
    assert message.startswith("3: ")
    assert cause in message


def test_a_missing_or_unknown_top(refusal):
    assert "no top event (toplevel) is given; choose among 'T'" in refusal(f"T or A B; {EVENTS}")
    assert refusal(f"Top or A; {EVENTS}\ntoplevel top;") == (
        "2: 'top', the top event, is not defined; did you mean 'Top'?"
    )
    assert "'Z', the top event" in refusal(f"toplevel A; {EVENTS}", top="Z")
    assert "is a seq" in refusal(f"toplevel S; S seq A B; {EVENTS}")
