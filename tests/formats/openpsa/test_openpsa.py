import re
from itertools import product
from math import exp, expm1, log10, prod

import pytest

import relalgebra as ra
from relalgebra import dft
from tests.formats.openpsa.mef import (
    AB,
    ABC,
    PROBABILITIES,
    TIME,
    document,
    event,
    floats,
    gate,
    with_value,
)

A, B, C = ra.events("A B C")


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        (f"<and>{ABC}</and>", lambda a, b, c: a and b and c),
        (f"<or>{ABC}</or>", lambda a, b, c: a or b or c),
        (f'<atleast min="2">{ABC}</atleast>', lambda *x: sum(x) >= 2),
        (f'<cardinality min="1" max="2">{ABC}</cardinality>', lambda *x: 1 <= sum(x) <= 2),
        (f'<cardinality min="0" max="3">{ABC}</cardinality>', lambda *x: True),
        (f"<xor>{ABC}</xor>", lambda *x: sum(x) % 2),
        (f"<nand>{AB}</nand>", lambda a, b, c: not (a and b)),
        (f"<nor>{AB}</nor>", lambda a, b, c: not (a or b)),
        (f"<iff>{AB}</iff>", lambda a, b, c: a == b),
        (f"<iff>{ABC}</iff>", lambda a, b, c: (a == b) == c),
        (f"<imply>{AB}</imply>", lambda a, b, c: b or not a),
        (f"<and><or>{ABC}</or><not><and>{AB}</and></not></and>", lambda a, b, c: a != b or c > a),
    ],
)
def test_connectives_against_their_truth_tables(read, formula, holds):
    expected = sum(
        prod(
            q if failed else 1 - q for q, failed in zip(PROBABILITIES.values(), state, strict=True)
        )
        for state in product([False, True], repeat=3)
        if holds(*state)
    )
    model = read(document(gate(formula)), "m.xml")
    assert model.numeric().unreliability(1) == pytest.approx(expected)


def test_negation_has_no_lifetime(read):
    with pytest.raises(ra.RelalgebraError, match="no lifetime"):
        read(document(gate(f"<xor>{AB}</xor>")), "m.xml").mttf()


def test_house_events_switch_branches_and_leave_no_negation(read):
    houses = (
        '<define-house-event name="On"><constant value="true"/></define-house-event>'
        '<define-house-event name="Off"/>'
    )
    formula = (
        '<or><and><event name="A"/><not><house-event name="Off"/></not></and>'
        '<and><event name="B"/><not><house-event name="On"/></not></and></or>'
    )
    assert ra.evaluate(read(document(gate(formula) + houses), "m.xml"), {A: 2, B: 1}) == 2


@pytest.mark.parametrize(
    ("value", "at_two"),
    [
        (f"<exponential>{floats(0.25)}{TIME}</exponential>", 1 - exp(-0.5)),
        (f"<exponential>{floats(0.25)}<mul>{floats(3)}{TIME}</mul></exponential>", 1 - exp(-1.5)),
        (f"<exponential>{floats(0.25, 10)}</exponential>", 1 - exp(-2.5)),
        (f"<sub>{floats(1)}<exp><mul>{floats(-3)}{TIME}</mul></exp></sub>", 1 - exp(-6)),
        (f"<Weibull>{floats(4, 2, 0)}{TIME}</Weibull>", 1 - exp(-0.25)),
        (f"<Weibull>{floats(4, 2, 1)}{TIME}</Weibull>", 1 - exp(-1 / 16)),
        (f"<Weibull>{floats(4, 2, 3)}{TIME}</Weibull>", 0),
        (f"<mul>{floats(0.1)}{TIME}</mul>", 0.2),
        (f"<mul>{floats(0.5)}<exponential>{floats(1)}{TIME}</exponential></mul>", -expm1(-2) / 2),
        (
            f"<mul>{floats(0.5)}<Weibull>{floats(4, 2, 1)}{TIME}</Weibull></mul>",
            -expm1(-1 / 16) / 2,
        ),
        (f"<exponential>{TIME}{TIME}</exponential>", 1 - exp(-4)),
        (f"<exponential>{floats(1)}<add>{TIME}{floats(1)}</add></exponential>", 1 - exp(-3)),
        (f"<exponential>{floats(1e-20, 3)}</exponential>", 3e-20),
        (f"<mul>{floats(1)}<exponential>{floats(1e-40, 3)}</exponential></mul>", 3e-40),
        (
            f"<pow><div>{TIME}{floats(7)}</div>{floats(1.23456789012)}</pow>",
            (2 / 7) ** 1.23456789012,
        ),
        (f"<min>{floats(0.3)}<sqrt>{TIME}</sqrt></min>", 0.3),
        (f"<log10><abs><neg>{TIME}</neg></abs></log10>", log10(2)),
        (f"<div><mod><add>{TIME}{floats(5)}</add>{floats(4)}</mod>{floats(10)}</div>", 0.3),
        (f"<ite><and><gt>{TIME}{floats(1)}</gt>{TIME}</and>{floats(0.1, 0.2)}</ite>", 0.1),
        (
            f"<switch><case><gt>{TIME}{floats(5)}</gt>{floats(0.3)}</case>{floats(0.4)}</switch>",
            0.4,
        ),
        (f"<GLM>{floats(0.1, 1, 3, 0.5)}</GLM>", 0.25 - 0.15 * exp(-2)),
        (f"<GLM>{floats(0.1, 1, 0)}{TIME}</GLM>", 1 - 0.9 * exp(-2)),
        (f"<mul><periodic-test>{floats(1, 1, 0.25)}{TIME}</periodic-test></mul>", 1 - exp(-0.75)),
        (f"<Weibull>{floats(4, 2, 1, 9)}</Weibull>", 1 - exp(-4)),
        (f"<mul>{floats(0.5)}<exponential>{floats(1, 1)}</exponential></mul>", (1 - exp(-1)) / 2),
        (f"<div><sub>{floats(9, 2, 3)}</sub><pow>{floats(2, 3)}</pow></div>", 0.5),
        (f"<sin><div><pi/>{floats(6)}</div></sin>", 0.5),
        (f"<mean><min>{floats(0.1, 1)}</min><sqrt>{floats(0.25)}</sqrt></mean>", 0.3),
        (f"<ite><lt>{floats(2, 1)}</lt>{floats(0.1, 0.2)}</ite>", 0.2),
        (f'<switch><case><bool value="true"/>{floats(0.3)}</case>{floats(0.4)}</switch>', 0.3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*inside arithmetic")
def test_expressions(read, tmp_path, value, at_two):
    model = read(with_value(value), "m.xml")
    assert model.numeric().unreliability(2) == pytest.approx(at_two, rel=1e-9, abs=0)
    if not isinstance(model.laws[A], ra.Fixed):
        ra.save(model, tmp_path / "saved.xml")
        back = ra.load(tmp_path / "saved.xml")
        assert back.numeric().unreliability(2) == pytest.approx(at_two, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("value", "mean"),
    [
        (f"<uniform-deviate>{floats(0.1, 0.3)}</uniform-deviate>", 0.2),
        (f"<normal-deviate>{floats(0.1, 0.01)}</normal-deviate>", 0.1),
        (f"<lognormal-deviate>{floats(0.1, 3, 0.95)}</lognormal-deviate>", 0.1),
        (f"<lognormal-deviate>{floats(-4, 2)}</lognormal-deviate>", exp(-2)),
        (f"<gamma-deviate>{floats(2, 0.1)}</gamma-deviate>", 0.2),
        (f"<beta-deviate>{floats(1, 3)}</beta-deviate>", 0.25),
        (
            f"<histogram>{floats(0)}<bin>{floats(0.2, 3)}</bin>"
            f"<bin>{floats(1, 1)}</bin></histogram>",
            0.225,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*as in SCRAM")
def test_a_deviate_counts_as_its_mean(read, value, mean):
    with pytest.warns(ra.RelalgebraWarning, match="m.xml:3: .* counts as its mean"):
        assert float(read(with_value(value), "m.xml").laws[A].q) == pytest.approx(mean)


def test_an_event_without_a_value_stays_generic(read):
    assert read(with_value("<label>unknown</label>"), "m.xml").laws == {}


def test_top_chooses_among_several_top_gates(read, refusal):
    text = document(gate(f"<and>{AB}</and>", "G") + gate(f"<or>{AB}</or>", "H"))
    assert "several top gates; choose among 'G', 'H' with --top" in refusal(text, "m.xml")
    assert read(text, "m.xml", top="H").top == dft.Or(A, B)


def test_private_names_stay_apart(read):
    trains = "".join(
        f'<define-component name="{name}" role="private">{gate("""<event name="A"/>""", "G")}'
        f"{event('A', floats(q))}</define-component>"
        for name, q in [("X", 0.5), ("Y", 0.25)]
    )
    top = gate('<and><gate name="X.G"/><gate name="F.Y.G"/><event name="A"/></and>')
    laws = read(document(top + trains), "m.xml").laws
    assert {str(e): float(law.q) for e, law in laws.items()} == {
        "A": 0.1,
        "F.X.A": 0.5,
        "F.Y.A": 0.25,
    }


def test_a_reference_with_a_type_passes_over_a_nearer_name_of_another(read):
    inner = gate('<and><gate name="A"/><basic-event name="A"/><event name="P"/></and>', "G")
    component = f'<define-component name="X" role="private">{inner}{event("A", floats(0.5))}'
    outer = f'<define-basic-event name="P" role="private">{floats(0.25)}</define-basic-event>'
    gates = gate('<gate name="X.G"/>') + gate('<event name="B"/>', "A")
    model = read(document(f"{gates}{outer}{component}</define-component>", {"B": 0.2}), "m.xml")
    assert model.numeric().unreliability(1) == pytest.approx(0.2 * 0.5 * 0.25)


def test_white_space_around_a_value_counts_for_nothing(read):
    text = document(gate(f'<atleast min="2">{ABC}</atleast>'))
    padded = re.sub(r'(name|type|min|value)="([^"]*)"', r'\1=" \2\n"', text)
    assert read(padded, "m.xml") == read(text, "m.xml")


@pytest.mark.parametrize(
    ("attribute", "warning"),
    [
        ('role="privat"', "the unknown role 'privat' counts as public; did you mean 'private'"),
        ('unit="hour-1"', "the unknown unit 'hour-1' .* did you mean 'hours-1'"),
        ('rol="private"', "the unknown attribute 'rol' is not read; did you mean 'role'"),
    ],
)
def test_a_misspelt_attribute_is_reported(read, attribute, warning):
    parameter = f'<define-parameter name="p" {attribute}>{floats(0.5)}</define-parameter>'
    with pytest.warns(ra.RelalgebraWarning, match=f"m.xml:3: {warning}"):
        read(with_value('<parameter name="p"/>', parameter), "m.xml")


def test_a_parameter_used_in_another_unit_is_reported(read):
    parameter = f'<define-parameter name="p" unit="hours">{floats(0.5)}</define-parameter>'
    with pytest.warns(ra.RelalgebraWarning, match="'p' is in hours but is used in hours-1"):
        read(with_value('<parameter name="p" unit="hours-1"/>', parameter), "m.xml")


def test_a_histogram_gives_both_readings(read):
    bins = f"<histogram>{floats(0)}<bin>{floats(0.2, 3)}</bin><bin>{floats(1, 1)}</bin></histogram>"
    with pytest.warns(ra.RelalgebraWarning) as caught:
        read(with_value(bins), "m.xml")
    assert re.search("the mean is 0.225.* would be 1.4$", str(caught[-1].message))


def test_gates_without_any_data_have_law_free_events(read, refusal):
    assert read(document(gate(f"<or>{AB}</or>"), {}), "m.xml") == ra.Model(dft.Or(A, B))
    assert "the gate 'G' is not defined" in refusal(document(gate('<gate name="G"/>'), {}), "m.xml")


@pytest.mark.parametrize(
    ("target", "expected"),
    [('<constant value="false"/>', 0.28 - 0.02), ('<basic-event name="C"/>', 0.28 - 0.02 * 0.6)],
)
def test_a_substitution_without_a_source_is_an_implication(read, target, expected):
    rule = f"<hypothesis><and>{AB}</and></hypothesis><target>{target}</target>"
    text = document(gate(f"<or>{AB}</or>") + f"<define-substitution>{rule}</define-substitution>")
    assert read(text, "m.xml").numeric().unreliability(1) == pytest.approx(expected)


def test_the_declared_encoding_and_a_plain_doctype(read):
    text = document(gate('<event name="Насос"/>'), {"Насос": 0.5})
    text = text.replace("?>", ' encoding="windows-1251"?><!DOCTYPE opsa-mef SYSTEM "mef.dtd">')
    assert read(text.encode("cp1251"), "m.xml").top.name == "Насос"


def test_formulas_nest_without_limit(read):
    formula = '<or><event name="A"/>' * 3000 + '<event name="B"/>' + "</or>" * 3000
    assert ra.evaluate(read(document(gate(formula)), "m.xml"), {A: 2, B: 1}) == 1


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY q "5">]', '[<!ENTITY q SYSTEM "q.txt">]', 'SYSTEM "q.dtd"']
)
def test_entities_are_never_expanded(refusal, tmp_path, doctype):
    (tmp_path / "q.txt").write_text("5")
    (tmp_path / "q.dtd").write_text('<!ENTITY q "5">')
    text = with_value(floats("0.&q;")).replace("?>", f"?><!DOCTYPE opsa-mef {doctype}>")
    assert "entit" in refusal(text, "m.xml")


LOOP = '<define-parameter name="p"><parameter name="p"/></define-parameter>'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document(gate('<event name="a"/>')), "the event 'a' is not defined; did you mean 'A'?"),
        (document(gate('<gate name="A"/>')), "'A' is used as a gate, but is a basic-event"),
        (document(gate('<gate name="T"/>')), "gates form a cycle"),
        (document(gate(AB[:23]) * 2), "'T' is defined twice"),
        (document(gate(AB)), "takes one formula"),
        (document(gate(f"<not>{AB}</not>")), "<not> takes 1 input(s), not 2"),
        (document(gate("<and/>")), "at least 1"),
        (document(gate(f'<atleast min="3">{AB}</atleast>')), "needs a min from 0 to 2"),
        (document(gate(f"<pand>{AB}</pand>")), "<pand> is not supported"),
        (document('<define-alignment name="E"/>'), "<define-alignment> is not supported"),
        (document("<define-substitution><source/></define-substitution>"), "with a <source>"),
        (with_value('<extern-function name="f"/>'), "<extern-function>: this expression is not"),
        (document("<define-gate/>"), "needs the attribute name"),
        (document("<or></and>"), "not valid XML: mismatched tag"),
        (with_value(floats(1.5)), "must lie in [0, 1]"),
        (with_value(floats("1,5e-3")), "decimal comma"),
        (with_value(f"<exponential>{floats(-1)}{TIME}</exponential>"), "must be 0 or more"),
        (with_value(f"<uniform-deviate>{TIME}{TIME}</uniform-deviate>"), "cannot depend on the"),
        (with_value(f"<GLM>{floats(2, 1, 1)}{TIME}</GLM>"), "on demand must be in [0, 1]"),
        (with_value(f"<periodic-test>{floats(1)}{TIME}</periodic-test>"), "4 or 5 or 11 arguments"),
        (
            with_value(f"<neg><periodic-test>{floats(1, 1, 1, 1)}{TIME}</periodic-test></neg>"),
            "whole",
        ),
        (with_value(f"<pow>{TIME}{floats(1e200)}</pow>"), "over the limit of 100"),
        (with_value(f"<exp><mul>{floats(1e200)}<log>{TIME}</log></mul></exp>"), "over the limit"),
        (with_value(f"<sin><add>{TIME}" * 45 + f"<cos>{TIME}</cos></add></sin>" * 45), "200 parts"),
        (with_value(f"<sqrt><neg>{TIME}</neg></sqrt>"), "not a real number"),
        (with_value(f"<div>{floats(1, 0)}</div>"), "division by zero"),
        (with_value(f"<exp><exp>{floats(600)}</exp></exp>"), "not between"),
        (with_value("<neg>" * 500 + floats(0) + "</neg>" * 500), "nested over the limit"),
        (with_value('<parameter name="p"/>', LOOP), "parameters form a cycle: 'p' -> 'p'"),
    ],
    ids=lambda text: text[-30:],
)
def test_refusals(refusal, text, cause):
    message = refusal(text, "m.xml")
    assert message.startswith("3: ")
    assert cause in message


def test_a_repair_that_arithmetic_loses_is_pointed_out(read):
    halved = f"<mul>{floats(0.5)}<GLM>{floats(0, 1, 2)}{TIME}</GLM></mul>"
    with pytest.warns(ra.RelalgebraWarning, match="only its unavailability is right"):
        read(with_value(halved), "m.xml")
