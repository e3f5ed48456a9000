"""Sequences that can happen together."""

import pytest

import relalgebra as ra
from relalgebra.formats import load_sequences
from tests.formats.openpsa.mef import PROBABILITIES, event, floats

A, B = '<event name="A"/>', '<event name="B"/>'
ABC = f'{A}{B}<event name="C"/>'


def formula(text):
    return f"<collect-formula>{text}</collect-formula>"


@pytest.fixture
def fork(tmp_path):
    def sequences(*instructions):
        paths = "".join(
            f'<path state="s{n}">{each}<sequence name="S{n}"/></path>'
            for n, each in enumerate(instructions)
        )
        ends = "".join(f'<define-sequence name="S{n}"/>' for n in range(len(instructions)))
        data = "".join(event(name, floats(q)) for name, q in PROBABILITIES.items())
        (path := tmp_path / "m.xml").write_text(
            '<opsa-mef><define-initiating-event name="I" event-tree="T"/>'
            f'<define-event-tree name="T"><define-functional-event name="F"/>{ends}<initial-state>'
            f'<fork functional-event="F">{paths}</fork></initial-state></define-event-tree>'
            f"<model-data>{data}</model-data></opsa-mef>"
        )
        return load_sequences(path)

    return sequences


@pytest.mark.parametrize(
    "instructions",
    [
        (formula(A), formula(f"<not>{A}</not>")),
        (formula(f"<or>{A}{B}</or>"), formula(f"<nor>{A}{B}</nor>")),
        (formula(f"<xor>{A}{B}</xor>"), formula(f"<iff>{A}{B}</iff>")),
        (
            formula(f'<atleast min="2">{ABC}</atleast>'),
            formula(f'<cardinality min="0" max="1">{ABC}</cardinality>'),
        ),
        tuple(f"<collect-expression>{floats(q)}</collect-expression>" for q in (0.25, 0.75)),
    ],
)
def test_sequences_that_exclude_each_other(fork, instructions):
    assert sum(model.unreliability() for model in fork(*instructions).values()) == 1


@pytest.mark.parametrize(
    ("instructions", "message"),
    [(("", formula(A)), "S1 lies inside S0"), ((formula(A), formula(B)), "S0 meets S1")],
)
def test_sequences_that_overlap(fork, instructions, message):
    with pytest.warns(ra.RelalgebraWarning, match=f"would count some cases twice: {message}"):
        fork(*instructions)


def test_a_plant_file_with_a_path_that_collects_nothing(corpus):
    with pytest.warns(ra.RelalgebraWarning, match="S1307 lies inside S1299"):
        load_sequences(corpus / "plant" / "LODCB_et_Grp-1.xml")
