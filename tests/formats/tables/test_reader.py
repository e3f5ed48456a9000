"""Failure data from CSV, Excel and data frames."""

import datetime
import zipfile

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.formats import FileError
from relalgebra.formats.tables import sheets, workbooks
from relalgebra.formats.tables.reader import with_data
from relalgebra.laws import InitiallyFailed, ShiftedWeibull

A, B, X = ra.events("A Ölpumpe X")
E = ra.Exponential
MODEL = ra.Model(dft.Spare(A, B), {A: E(1), B: E(1, dormancy=0.25)})
EXPECTED = {A: E(0.0015), B: E(sp.Rational(2, 17_521), dormancy=0.5)}


@pytest.fixture
def read(tmp_path):
    def laws(content, model=MODEL, encoding="utf-8"):
        (path := tmp_path / "data.csv").write_bytes(content.encode(encoding))
        return dict(with_data(model, path).laws)

    return laws


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        "name,rate,MTTF,dormancy\nA,0.0015,,\nÖlpumpe,,8760.5,0.5\n",
        "name;rate;MTTF;dormancy\r\nA;1,5E-3;;\r\nÖlpumpe;;8.760,5;0,5\r\n",
        'name,rate,MTTF,dormancy\nA,"0,0015"\nÖlpumpe,n/a,"8 760,5",50%',
        "sep=;\nPlant data, 2024;;\n\n;Event;Failure rate [1/h];MTTF (h);Dormancy %;Source\n"
        ";;;;;\n; A ;0.0015;-;;handbook\n;Pumps\n;Ölpumpe;;8,760.5;50;\n",
        "dormancy\tmttf\trate\tid\n\t\t.0015\t'A\n.5\t8760.5\t\tÖlpumpe\n\t\t.0015\tA\n",
    ],
)
def test_one_table_however_it_is_saved(read, content, encoding):
    assert read(content, encoding=encoding) == EXPECTED


@pytest.mark.parametrize(
    ("columns", "cells", "law"),
    [
        ("probability", "0.1", ra.Fixed(0.1, dormancy=0.25)),
        ("shape,scale", "2,30", ra.Weibull(2, 30, dormancy=0.25)),
        ("shape,mttf", "0.5,30", ra.Weibull(0.5, 15, dormancy=0.25)),
        ("phases,mttf", "3,30", ra.Erlang(3, 0.1, dormancy=0.25)),
        ("mu,sigma", "-1,2", ra.LogNormal(-1, 2, dormancy=0.25)),
        ("rate,mttf", "0.0333,30", E(0.0333, dormancy=0.25)),
        ("mttr", "8", E(1, dormancy=0.25, repair=0.125)),
        ("repair,dormancy", "2,0", E(1, dormancy=0, repair=2)),
    ],
)
def test_a_row_changes_only_what_it_gives(read, columns, cells, law):
    assert read(f"name,{columns}\nÖlpumpe,{cells}") == {A: E(1), B: law}


def test_copies_start_from_the_law_of_their_original(read):
    model = ra.Model(dft.Or(ra.copies(X, 3)))
    laws = read("name,rate,repair\nX_2,,5\nX,2,", model)
    assert laws == {X: E(2), ra.events("X_2"): E(2, repair=5)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,rate\nA,0,001", ":2: 0,001 is taken as two cells"),
        ("name,rate,dormancy\nA,0,001", "two cells"),
        ("name,rate,dormancy\nA,1,5,", "two cells"),
        ("name;mttf\nA;8.760", "write 8760, or 8.7600"),
        ('name,mttf\nA,"8,760"', "write 8760"),
        ("name,rate\nA,fast", "the rate of 'A': 'fast' is not a number"),
        ("name,rate\nA,01/02/2024", "not a number"),
        ("name,rate\nA,-1", ":2: 'A': the rate of Exponential must be 0 or more"),
        ("name,rate (FIT)\nA,1", "no value is converted"),
        ("name,rate,lambda\nA,1,1", "both give the rate"),
        ("name,rate,mttf\nA,1,2", "disagree"),
        ("name,rate,probability\nA,1,0.5", "no law is given by rate and probability"),
        ("name,rate\nA,1\n\nA,2", ":4: 'A' has other data at .*:2"),
        ("name,rate\n,1", "no name"),
        ('name,rate,note\nA,1,"open\nÖlpumpe,2,', "never closed"),
        ("name,rate\na,1", "did you mean 'A'"),
        ("name,rate\n", "no row with data"),
        ("A,1\nB,2", "no header"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_other_numbers_tell_what_a_mark_means(read):
    assert read("name;mttf;dormancy\nA;8.760;0,5")[A] == E(sp.Rational(1, 8760), dormancy=0.5)
    assert read("name;rate;dormancy\nA;8.760;0.5")[A] == E(8.76, dormancy=0.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,rate\nA,2\nOlpumpe,3", ":3: the model has no basic event 'Olpumpe'; did you mean"),
        ("name,rate,dormacy\nA,2,0", "'dormacy' is not used; did you mean 'dormancy'"),
    ],
)
def test_what_is_left_out_is_reported(read, content, message):
    with pytest.warns(ra.RelalgebraWarning, match=message):
        assert read(content) == {**MODEL.laws, A: E(2)}


def test_a_gate_takes_no_data(read):
    with pytest.raises(FileError, match="'Top' is a gate"):
        read("name,rate\nTop,1", ra.Model(MODEL.top, names={"Top": MODEL.top}))


def test_a_long_table_is_refused(read):
    with pytest.raises(FileError, match="over the limit"):
        read("name,rate\n" + "A,1\n" * (sheets.MAX_ROWS + 1))


@pytest.fixture
def workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def saved(*rows):
        book = openpyxl.Workbook()
        book.active.append(["A cover sheet"])
        sheet = book.create_sheet("Data")
        for row in [["Plant data"], [], ["name", "rate", "MTTF", "dormancy"], *rows]:
            sheet.append(row)
        book.save(path := tmp_path / "data.xlsx")
        return path

    return saved


def test_a_workbook(workbook):
    path = workbook(["A", 0.0015], [], ["Ölpumpe", None, 8760.5, "0,5"])
    assert with_data(MODEL, path).laws == EXPECTED
    assert with_data(MODEL, workbook(["A", 1.125, None, "0,5"])).laws[A] == E(1.125, dormancy=0.5)


@pytest.mark.parametrize("cell", ["=1/8760", datetime.date(2024, 5, 1), True, "#DIV/0!"])
def test_a_cell_of_a_workbook_that_holds_no_number(workbook, cell):
    with pytest.raises(FileError, match=r"data.xlsx\[Data\]:4: .* is not a number"):
        with_data(MODEL, workbook(["A", cell]))


def test_damaged_and_swollen_workbooks(workbook, monkeypatch):
    path = workbook(["A", 1])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    monkeypatch.setattr(workbooks, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(FileError, match="over the limit of 1 MiB"):
        with_data(MODEL, path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(FileError, match="no readable workbook"):
        with_data(MODEL, path)


def test_a_data_frame():
    frame = pytest.importorskip("pandas").DataFrame(
        {"rate": [0.0015, None], "MTTF": [None, 8760.5], "dormancy": [None, 0.5]}, ["A", B]
    )
    assert with_data(MODEL, frame).laws == EXPECTED
    assert with_data(MODEL, frame.reset_index(names="event")).laws == EXPECTED


def test_a_row_keeps_the_parameters_that_no_column_gives(read):
    laws = {A: InitiallyFailed(0.1, 1, repair=2), X: ShiftedWeibull(2, 3, 4)}
    found = read("name,rate,shape,scale\nA,5,,\nX,,6,7\n", ra.Model(dft.And(A, X), laws))
    assert found == {A: InitiallyFailed(0.1, 5, repair=2), X: ShiftedWeibull(6, 7, 4)}


@pytest.mark.parametrize(
    "model",
    [ra.Model(A, E(1, repair=2)), ra.Model(A, E(1), maintenance=[ra.ProofTest(A, interval=1)])],
)
def test_a_probability_that_maintenance_would_erase_is_pointed_out(read, model):
    with pytest.warns(ra.RelalgebraWarning, match="data.csv:2: 'A' is repaired or tested"):
        read("name,probability\nA,0.1\n", model)


def test_a_row_does_not_drop_the_repair_within_a_markov_diagram(read):
    model = ra.Model(A, ra.Markov({("up", "down"): 1, ("down", "up"): 9}, ["down"]))
    with pytest.raises(FileError, match=r"replaces its Markov diagram.*MTTR"):
        read("name,rate\nA,2\n", model)
    assert read("name,rate,MTTR\nA,2,4\n", model) == {A: E(2, repair=0.25)}
    assert read("name,rate,repair\nA,2,0\n", model) == {A: E(2, repair=0)}
    assert read("name,dormancy\nA,0\n", model)[A].dormancy == 0


def test_a_row_does_not_take_an_event_out_of_its_phase(read):
    mission = ra.phased((1, ra.Model(A, E(1))), (1, ra.Model(X, E(1))))
    with pytest.raises(FileError, match="one phase of a mission"):
        read("name,rate\nA in phase 1,2\n", mission)
