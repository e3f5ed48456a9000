import math

import pytest

import relalgebra as ra
from relalgebra import Crew, Model, ProofTest
from relalgebra import Exponential as E
from relalgebra.comparison.changes import data_changes
from relalgebra.dft import And, Fdep, Mutex, Or, Pand, Pdep, Seq, Vote

A, B, C, T = ra.events("A B C T")


def tree(pumps, name="Pumps", **options):
    top = Or(pumps, C)
    return Model(top, options.pop("laws", E(1)), names={"Top": top, name: pumps}, **options)


@pytest.mark.filterwarnings("ignore:a tie")
def test_another_order_is_no_change():
    def model(x, y):
        return tree(
            And(x, y),
            laws=E(1, repair=2),
            dependencies=[Pdep(0.5, C, x, y), ra.CommonCause(x, y, beta=0.1)],
            restrictions=Mutex(x, y),
            maintenance=[Crew(x, y), ProofTest(x, interval=1), ProofTest(y, C, interval=1)],
        )

    difference = ra.diff(model(A, B), model(B, A))
    assert not difference and difference.same_structure and str(difference) == "no changes"


def test_a_change_shows_once_where_it_was_made():
    difference = ra.diff(tree(And(A, B)), tree(Pand(A, B)))
    assert list(difference) == [("gate", "Pumps", "DFT[A·B]", "DFT[Pand(A, B)]")]
    assert difference.same_structure is False and "B fails, then A" in difference.structure


def test_a_gate_in_another_form_or_under_another_name():
    difference = ra.diff(tree(And(A, B)), tree(Vote(2, A, B)))
    assert len(difference) == 1 and difference.same_structure
    assert list(ra.diff(tree(And(A, B)), tree(And(A, B), "Flow"))) == [
        ("name", "Pumps", "Pumps", "Flow")
    ]
    assert [change.kind for change in ra.diff(And(A, B), Or(A, B))] == ["top"]


@pytest.mark.parametrize(
    ("field", "old", "new", "kind"),
    [
        ("dependencies", Fdep(C, A), Fdep(B, A), "dependency"),
        ("dependencies", Pdep(0.1, C, A), Pdep(0.2, C, A), "dependency"),
        ("dependencies", ra.CommonCause(A, B, beta=0.1), ra.CommonCause(A, B, beta=0.2), "group"),
        ("restrictions", Seq(A, B), Seq(B, A), "restriction"),
        ("maintenance", Crew(A, B), Crew(A, B, size=2), "maintenance"),
        ("maintenance", ProofTest(A, interval=1), ProofTest(A, interval=3), "maintenance"),
        ("labels", {A: "Pump"}, {A: "Main pump"}, "label"),
    ],
)
def test_each_kind_is_edited_added_and_removed(field, old, new, kind):
    plain, before, after = (
        tree(And(A, B), laws=E(1, repair=2), **options)
        for options in ({}, {field: old}, {field: new})
    )
    (edited,), (added,), (removed,) = (
        ra.diff(*pair) for pair in [(before, after), (plain, after), (before, plain)]
    )
    assert edited.kind == kind and edited.before != edited.after
    assert (added.before, added.after) == (None, edited.after)
    assert (removed.before, removed.after) == (edited.before, None)


def test_events_that_changed_alike_share_a_line():
    difference = ra.diff(Model(And(A, B), E(1)), Model(And(A, B), E(2)))
    assert len(difference) == 2
    assert str(difference).startswith("law of A, B: Exponential(1) → Exponential(2)\n")


def test_the_effect_of_a_tripled_interval():
    old, new = (Model(A, E(0.01), maintenance=ProofTest(A, interval=x)) for x in (10, 30))
    effect = ra.diff(old, new, t=30).effect
    row = effect["measure"].index("mean_unavailability")
    before, after = (1 - (1 - math.exp(-x)) / x for x in (0.1, 0.3))
    found = [effect[column][row] for column in ("before", "after", "ratio")]
    assert found == pytest.approx([before, after, after / before])


def test_the_effect_needs_laws():
    with pytest.raises(ra.RelalgebraError, match="no law"):
        ra.diff(A, B, t=1)


def test_an_open_structure_is_not_called_the_same():
    free, ordered = Model(And(A, B)), Model(And(A, B), restrictions=Seq(A, B))
    assert ra.diff(free, ordered).same_structure is None
    assert ra.diff(And(A, B), Pand(A, B), timeout=1e-9).same_structure is None
    left, right = (Model(x, E(1, repair=1)) for x in (Or(ra.dft.Por(A, B), Pand(B, A)), A))
    assert ra.diff(left, right).same_structure is None


def test_the_law_of_an_event_that_has_gone_is_no_change_of_data():
    old, new = Model(Or(A, And(A, B)), E(1)), Model(A, E(1))
    assert "law" in [change.kind for change in ra.diff(old, new)] and not data_changes(old, new)


def test_names_stay_text():
    odd = ra.events(["<b>$x$"])[0]
    assert "<b>" not in ra.diff(Model(odd, E(1)), Model(odd, E(2)))._repr_html_()
