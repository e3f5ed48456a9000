"""What files say beside their gates and laws."""

import json
from math import exp

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main
from tests.formats.openpsa.mef import TIME, floats, with_value

A, B, C = ra.events("A B C")
RATE = with_value(
    f'<exponential><parameter name="r"/>{TIME}</exponential>',
    '<define-parameter name="r"><mul><parameter name="base"/><int value="2"/></mul>'
    f'</define-parameter><define-parameter name="base"><label>A  base\nrate</label>{floats(1)}'
    "</define-parameter>",
)


@pytest.mark.parametrize("extension", ["dft", "json", "xml"])
def test_labels_come_back(tmp_path, extension):
    spaced = ra.events("X").func("Main pump")
    top = dft.Or(spaced, dft.And(ra.copies(B, 2)))
    labels = {"Top": 'No "flow" <&> /* ; */', "Main pump": "Main pump (2)", "B": "Ölfilter"}
    model = ra.Model(top, ra.Exponential(1), names={"Top": top}, labels=labels)
    ra.save(model, path := tmp_path / f"m.{extension}")
    valve = labels.pop("B")
    assert dict(ra.load(path).labels) == labels | {"B_1": valve, "B_2": valve}


def test_the_members_of_a_saved_group_keep_their_labels(tmp_path):
    groups = [ra.CommonCause(A, B, beta=0.1)]
    model = ra.Model(dft.And(A, B), ra.Fixed(0.1), dependencies=groups, labels={A: "Diesel"})
    ra.save(model, tmp_path / "m.xml")
    assert dict(ra.load(tmp_path / "m.xml").labels) == {"A": "Diesel", "A-alone": "Diesel"}


def test_the_caption_of_the_editor_is_no_label(read):
    captions = {"T": "T", "A": "A (0.5)", "B": "Backup pump"}
    nodes = [{"id": x, "name": x, "type": "be", "rate": 1, "label": captions[x]} for x in "AB"]
    nodes.append({"id": "T", "name": "T", "type": "or", "children": ["A", "B"], "label": "T"})
    text = json.dumps({"toplevel": "T", "nodes": [{"data": node} for node in nodes]})
    assert dict(read(text, "m.json").labels) == {"B": "Backup pump"}


def test_a_plant_file_has_its_labels(corpus):
    model = ra.load(corpus / "plant" / "LODCB_et_Grp-1.xml", top="S1286")
    assert model.labels["BE3533"] == "EPS-CRB-OO-A104"


def test_a_parameter_of_a_file_takes_another_value(read):
    assert read(RATE, "m.xml", parameters={"base": 0.25}).mttf() == 2
    symbolic = read(RATE, "m.xml", parameters={"base": (x := sp.Symbol("base", positive=True))})
    assert symbolic.mttf() == 1 / (2 * x)
    assert symbolic.labels["base"] == "A base rate"
    assert read("param r; toplevel A; A lambda=r;", parameters={"r": 4}).mttf() == sp.S(1) / 4
    with pytest.raises(ra.RelalgebraError, match="did you mean 'base'"):
        read(RATE, "m.xml", parameters={"bsae": 1})


def test_json_parameters_with_and_without_values(read):
    node = {"id": "0", "name": "A", "type": "be", "rate": "r*k"}
    parameters = {"r": "(/ 1 4)", "k": None}
    text = json.dumps({"toplevel": "0", "nodes": [{"data": node}], "parameters": parameters})
    assert str(read(text, "m.json").mttf()) == "4/k"
    assert read(text, "m.json", parameters={"r": 1, "k": 0.5}).mttf() == 2


def test_the_commands_set_and_vary_a_parameter_of_a_file(tmp_path, capsys):
    (path := tmp_path / "m.xml").write_text(RATE)

    def answer(*words):
        assert main([words[0], str(path), *words[1:], "--time", "1", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert answer("analyze", "--set", "r=3")["reliability"] == [pytest.approx(exp(-3))]
    mean = answer("uncertainty", "--vary", "r=uniform(0,1)", "--seed", "1")["mean"]
    assert mean == [pytest.approx(exp(-1), abs=0.01)]


@pytest.mark.parametrize(
    "command", ["importance", "cutsets --limit 1", "uncertainty --vary p=uniform(0,1)"]
)
def test_a_time_is_asked_for_only_where_it_matters(tmp_path, capsys, command):
    name, *flags = command.split()
    values = [] if "--vary" in flags else ["--set", "p=0.5"]
    for law, status in [("prob=p", 0), ("lambda=p", 2), ("prob=p repair=1", 2)]:
        (path := tmp_path / "m.dft").write_text(f"param p; toplevel A; A {law};")
        assert main([name, str(path), *flags, *values]) == status
        assert ("give --time T" in capsys.readouterr().err) == bool(status)
