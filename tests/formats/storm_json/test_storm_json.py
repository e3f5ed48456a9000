import json
import math

import pytest

import relalgebra as ra
from relalgebra import dft

A, B = ra.events("A B")
EVENT = {"type": "be", "rate": "0.5", "dorm": "1.0", "repair": "0.0"}
GATE = {"type": "and", "children": ["1", "2"]}


def document(gate=GATE, event=EVENT, *more, **fields):
    """One node a line: the gate T is on line 2, the event A on line 3."""
    nodes = [
        {"id": "0", "name": "T", **gate},
        {"id": "1", "name": "A", **event},
        {"id": 2, "name": "B", **EVENT},
        *more,
    ]
    lines = ",\n".join(json.dumps({"data": node, "position": {"x": 0}}) for node in nodes)
    return json.dumps({"toplevel": "0", **fields})[:-1] + f', "nodes": [\n{lines}]}}'


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"type": "or"}, dft.Or(A, B)),
        ({"type": "vot", "voting": 2}, dft.Vote(2, A, B)),
        ({"type": "pand"}, dft.Pand(A, B)),
        ({"type": "por", "inclusive": False}, dft.ExclusivePor(A, B)),
        ({"type": "spare"}, dft.Spare(A, B)),
    ],
)
def test_gates(read, fields, expected):
    assert read(document(GATE | fields), "m.json").top == expected


@pytest.mark.parametrize(
    ("fields", "law"),
    [
        ({"rate": 0.1, "dorm": 0}, ra.Exponential(0.1, dormancy=0)),
        ({"distribution": "exp", "rate": 2, "repair": "0.1"}, ra.Exponential(2, repair=0.1)),
        ({"distribution": "probability", "prob": "0.2", "rate": "0"}, ra.Fixed(0.2)),
        ({"distribution": "erlang", "rate": "2", "phases": 3}, ra.Erlang(3, 2)),
        ({"distribution": "probability", "prob": "0.2"}, ra.Fixed(0.2)),
        ({"distribution": "const", "failed": True}, ra.Fixed(1)),
        ({"distribution": "weibull", "shape": "2", "rate": "3"}, ra.Weibull(2, 3)),
        ({"distribution": "lognormal", "mean": "1", "stddev": "2"}, ra.LogNormal(1, 2)),
    ],
)
def test_laws(read, fields, law):
    assert read(document(GATE, {"type": "be", **fields}), "m.json").laws[A] == law


def test_parameters_dependencies_and_boxes(read):
    pdep = {"id": "3", "type": "pdep", "probability": "(p)/(2)", "children": [1, 2]}
    box = {"id": "4", "type": "compound"}
    model = read(document(GATE, EVENT, pdep, box, parameters=["p"]), "m.json")
    assert model.dependencies == (dft.Pdep(model.parameters[0] / 2, A, B),)


def test_an_fdep_is_certain_whatever_its_probability(read):
    fdep = {"id": "3", "type": "fdep", "children": [1, 2]}
    for certain in (1, "1.0", "", None):
        model = read(document(GATE, EVENT, fdep | {"probability": certain}), "m.json")
        assert model.dependencies == (dft.Fdep(A, B),)
    with pytest.warns(ra.RelalgebraWarning, match="m.json:5: the probability of the fdep '3'"):
        assert read(document(GATE, EVENT, fdep | {"probability": 0.5}), "m.json") == model


def test_gates_without_any_data_have_law_free_events(read):
    nodes = [
        {"id": "T", "type": "or", "children": ["1", "B"]},
        {"id": 1, "name": "A", "type": "be"},
    ]
    text = json.dumps({"toplevel": "T", "nodes": [{"data": node} for node in nodes]})
    assert read(text, "m.json") == ra.Model(dft.Or(A, B))


@pytest.mark.parametrize("text", ['{"gates": [], "top": "T"}', '{"nodes": [{"id": 1}]}'])
def test_another_dialect_is_told_what_was_expected(refusal, text):
    assert 'which is {"toplevel": ID, "nodes": [{"data":' in refusal(text, "m.json")


def test_an_unknown_field_is_reported(read):
    with pytest.warns(ra.RelalgebraWarning, match="m.json:3: .*'drom'; did you mean 'dorm'"):
        read(document(GATE, EVENT | {"drom": "0"}), "m.json")


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (document(GATE, {"type": "be"}), "3: 'A': no \"rate\""),
        (document(GATE, EVENT | {"rate": "-1"}), "3: 'A': the rate of Exponential must be 0"),
        (document(GATE, EVENT | {"rate": None}), "3: 'A': \"rate\" must be a number"),
        (document(GATE, EVENT | {"phases": 2}), "3: 'A': the distribution 'exponential' takes no"),
        (document(GATE, EVENT | {"distribution": "samples"}), "3: 'A': the distribution 'samples'"),
        (document(GATE, EVENT | {"name": "T"}), "3: 'T' is defined twice, first on line 2"),
        (document(GATE, EVENT | {"id": "0"}), "3: two nodes have the id '0'"),
        (document(GATE | {"children": ["1", "7"]}), "2: 'T': no node has the id '7'"),
        (document(GATE | {"children": ["0", "1"]}), "2: gates form a cycle"),
        (document(GATE | {"type": "inspection"}), "2: 'T': the type 'inspection' is not supported"),
        (document(GATE | {"type": "vot"}), "2: 'T': no \"voting\""),
        (document(toplevel="9"), "1: no node has the id '9'"),
        (document().replace('"0.5"', "0,5", 1), "3: not valid JSON: a number has a decimal comma"),
        (document().replace('"rate"', '"dorm"', 1), '3: "dorm" is given twice'),
        (document()[:-1], "4: not valid JSON"),
        (document().replace("}]}", "},]}"), "4: not valid JSON: take out the comma"),
        (f"// pumps\n{document()}", "1: not valid JSON: JSON has no comments"),
        ("[1]", "1: not a fault tree"),
        ('{"nodes": [1]}', '1: node 1 needs "data"'),
        ("[" * 100_000, "1: the JSON is nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(refusal, text, start):
    assert refusal(text, "m.json").startswith(start)


def test_a_transient_fault_counts_only_if_it_fails_the_top_at_once(tmp_path):
    fault, guard = ra.events("Fault Guard")
    laws = {fault: ra.Exponential(2, mttr=0), guard: ra.Exponential(1)}
    ra.save(model := ra.Model(ra.dft.And(fault, guard), laws), path := tmp_path / "m.json")
    assert '"transient": true' in path.read_text()
    assert ra.load(path) == model
    in_turn = 2 * math.exp(-1) - math.exp(-2)
    assert ra.load(path).numeric().reliability(1) == pytest.approx(in_turn)
