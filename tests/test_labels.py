import pickle

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft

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
