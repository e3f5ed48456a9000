import json
import pickle

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main

A, B, C, D = ra.events("A B C D")
RATE = sp.Symbol("rate", positive=True)
PAIR = dft.And(A, B)
TEXTS = {"A": "Main pump", "B": "Standby pump", "Pumps": "No flow", "rate": "From the vendor"}


def labelled(labels=TEXTS):
    return ra.Model(dft.Or(PAIR, C), ra.Exponential(RATE), names={"Pumps": PAIR}, labels=labels)


def test_labels_are_found_by_name_or_symbol_and_do_not_change_the_model():
    model = labelled({A: "Main pump", D: "of another model"})
    assert model.labels == {"A": "Main pump"}
    assert model.labels[A] == "Main pump" and B not in model.labels
    assert model == labelled(None)


def test_labels_last_through_pickling_and_simplifying():
    assert pickle.loads(pickle.dumps(labelled())).labels == TEXTS
    absorbed = ra.Model(dft.Or(A, PAIR), labels={A: "kept", B: "gone"})
    assert ra.simplify(absorbed).labels == {"A": "kept"}


def test_a_label_follows_what_replaces_its_event():
    model = labelled()
    assert model.subs(A, D).labels[D] == "Main pump"
    assert model.subs(A, B).labels[B] == "Standby pump"
    assert model.subs({A: B, B: A}).labels[A] == "Standby pump"
    assert model.subs({A: ra.ALWAYS, RATE: 1}).labels.keys() == {"B", "Pumps"}


def test_the_labels_of_one_model_serve_a_part_of_it():
    assert ra.Model(A, labels=labelled().labels).labels == {"A": "Main pump"}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"Pump": "x"}, "did you mean 'Pumps'"),
        ({A: 3}, "must be text"),
        ({PAIR: "x"}, "names="),
        (["x"], "must map"),
    ],
)
def test_mistakes(labels, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        labelled(labels)


def plant():
    labels = {A: "Main pump", C: "50 % <open>\n& stuck", "Pumps": "No flow"}
    laws = {A: ra.Fixed(0.5), B: ra.Fixed(0.5), C: ra.Fixed(0.1)}
    return ra.Model(dft.Or(PAIR, C), laws, names={"Pumps": PAIR}, labels=labels)


def test_tables_show_labels():
    model, valve = plant(), "50 % <open> & stuck"
    assert repr(model.cut_sets()).splitlines()[1:] == [
        f"  {{C}}  {valve}",
        "  {A, B}  Main pump; B",
    ]
    assert "A → B  Main pump; B" in repr(model.cut_sequences())
    assert "&lt;open&gt;" in model.path_sets()._repr_html_()
    ranked, importance = model.numeric().cut_sets(1), model.numeric().importance(1)
    assert ranked.columns()["cut set"] == ["{A, B}", "{C}"]
    assert ranked.columns()["label"] == ["Main pump; B", valve]
    assert importance.columns()["label"] == ["Main pump", "", valve]
    for table in (model.cut_sets(), ranked, importance):
        assert r"50\ \%" in ra.latex(table) and r"Main\ pump" in ra.latex(table)
        assert "Main pump" in repr(pickle.loads(pickle.dumps(table)))


def test_a_table_without_labelled_events_has_no_such_column():
    numeric = labelled({"Pumps": "No flow"}).numeric({RATE: 1})
    assert "label" not in numeric.cut_sets(1).columns() | numeric.importance(1).columns()


def test_copies_and_common_causes_are_described_by_their_events():
    cause = ra.CommonCause(B, C, beta=0.1)
    top = dft.Or(dft.And(ra.copies(A, 2)), dft.And(B, C))
    model = ra.Model(top, ra.Fixed(0.1), dependencies=[cause], labels={A: "Cell", B: "Pump"})
    assert {"Cell; Cell", "common cause of Pump, C"} < set(
        model.numeric().cut_sets(1).columns()["label"]
    )


@pytest.mark.parametrize("style", ["tree", "blocks"])
def test_drawings_show_labels_as_text(style):
    drawing = ra.draw(plant(), style=style)
    assert "No flow" in drawing.svg and "50 % &lt;open&gt; &amp; stuck" in drawing.svg
    assert "Main pump" in drawing.dot and "No flow" in drawing.dot and "50 %" not in drawing.tikz


@pytest.mark.parametrize(
    "command",
    ["cutsets", "cutsets --time 1", "cutsets --time 1 --importance", "importance --time 1"],
)
def test_commands_show_labels(command, tmp_path, capsys):
    ra.save(plant(), path := tmp_path / "plant.toml")
    name, *flags = command.split()
    for output in ([], ["--csv"], ["--json"]):
        assert main([name, str(path), *flags, *output]) == 0
        assert "Main pump" in (printed := capsys.readouterr().out)
    assert "50 % <open> & stuck" in json.loads(printed)["label"]
