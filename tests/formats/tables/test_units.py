"""Whatever says a unit, anywhere in a table, is honoured or refused."""

import zipfile
from math import exp

import pytest
from sympy import Rational

import relalgebra as ra
from relalgebra import dft
from relalgebra.formats import FileError

A, B = ra.events("A B")
E = ra.Exponential
MODEL = ra.Model(dft.And(A, B), E(1))
FIT, PER_YEAR = Rational(1, 10**9), Rational(1, 8760)


@pytest.fixture
def read(tmp_path):
    def model(content, time_unit="hours", model=MODEL):
        (path := tmp_path / "data.csv").write_text(content, encoding="utf-8")
        return ra.with_data(model, path, time_unit=time_unit)

    return model


CONVERTED = {
    **dict.fromkeys(["FIT", "fits", "1e-9/h", "per billion hours", "10^-9/h"], FIT),
    **dict.fromkeys(
        [
            *("per million hours", "fpmh", "failures per 10⁶ h", "1/10^6 h", "×10⁻⁶/h", "E-6/hr"),
            *("per 1e6 hours", "per 1 000 000 h", "f/million operating hours", "10-6/h"),
        ],
        1000 * FIT,
    ),
    **dict.fromkeys(["per year", "1/a", "/yr", "yr⁻¹", "years-1", "p.a."], PER_YEAR),
    "%/1000 h": Rational(1, 10**5),
    "per day": Rational(1, 24),
}
PLACES = [
    "name;rate ({})\nA;5",
    "name;rate\nA;5 {}",
    "name;rate;unit\nA;5;{}",
    "name;rate unit;rate\nA;{};5",
    "name;rate\n;[{}]\nA;5",
    "Plant data: failure rates ({})\nname;rate\nA;5",
]


@pytest.mark.parametrize("place", PLACES)
def test_a_unit_is_converted_once_that_of_the_model_is_known(read, place):
    for unit, size in CONVERTED.items():
        assert read(place.format(unit)).laws[A] == E(5 * size), unit
        assert read(place.format(unit), "years").laws[A] == E(5 * size * 8760), unit
        with pytest.raises(FileError, match="--time-unit hours"):
            read(place.format(unit), None)


@pytest.mark.parametrize(
    "place",
    [
        "Handbook values, {}\nname;rate\nA;5",
        "name;rate\nA;5\nAll of them {}",
        "name;rate\nA;5\nNote;values {}",
        "name;rate;source\nA;5;handbook, {}",
        "name;rate;label\nA;5;pump fails, {}",
        "name;rate;;values {}\nA;5",
        "name;MTTF\nPumps, {}\nA;5",
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no basic event 'Note'")
def test_a_unit_in_a_remark_is_refused(read, place):
    remarks = ["in FIT", "per year", "per 10^6 hours", "1/yr", "in years", "x 1e-6", "1e-6/h"]
    for words in [*remarks, "per km", "per million", "annual frequencies", "unit: days"]:
        with pytest.raises(FileError, match=r"says .* unclear; give the unit in the heading"):
            read(place.format(words))


@pytest.mark.parametrize(
    "note",
    [
        *("tested once per year", "pump, 50 m³/h", "Weibull fit", "n/a", "in a cabinet"),
        *("replaced in 2 years", "per hour", "a 5 % margin", "valve(s)", "A/B", "as per vendor"),
    ],
)
def test_other_remarks_change_nothing(read, note):
    assert read(f"Data, {note}\nname;rate;note\nA;5;{note}", None).laws[A] == E(5)


@pytest.mark.parametrize(
    ("content", "law"),
    [
        ("name,rate (1/h),repair (h)\nA,2,8", E(2, repair=0.125)),
        ("name,rate,repair\n,1/h,h\nA,2,8", E(2, repair=0.125)),
        ("name,rate,unit,repair,unit\nA,2,1/h,2,days", E(2, repair=Rational(1, 48))),
        ("name,rate,MTTR,unit\nA,2,8,hours", E(2, repair=0.125)),
        ("name,FIT,MTTR\nA,2,8", E(2 * FIT, repair=0.125)),
        (
            "Rates in FIT and MTTR in days\nname,rate,MTTR\nA,2,1",
            E(2 * FIT, repair=Rational(1, 24)),
        ),
        ("name,failure probability per hour\nA,1e-5", E(1e-5)),
        ("name,probability,unit\nA,1e-5,1/h", E(1e-5)),
        ("name,rate,unit\nA,0.003,per demand", ra.Fixed(0.003)),
        ("name,rate (per demand),rate (per hour)\nA,0.003,", ra.Fixed(0.003)),
        ("name,probability (%)\nA,5%", ra.Fixed(0.05)),
        ("name,probability (ppm)\nA,5", ra.Fixed(5e-6)),
        ("name,annual failure rate\nA,2%", E(PER_YEAR / 50)),
        ("name,mtbf_years\nA,2", E(PER_YEAR / 2)),
        ("name,shape,scale (days)\nA,3,2", ra.Weibull(3, 48)),
        ("name,rate\nB,2\nname,rate (FIT)\nA,2", E(2 * FIT)),
        ("name,rate,unit\nA,2,Unit 3", E(2)),
        ("name,MTTF,MTBF\nA,4,5", E(0.25)),
        ("name,rate,note\nA,2,a\x02\x00b", E(2)),
    ],
)
def test_a_unit_says_what_a_column_gives(read, content, law):
    assert read(content).laws[A] == law


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,rate (h)\nA,2", "cannot be in this unit"),
        ("name,MTTF (1/h)\nA,2", "cannot be in this unit"),
        ("name,repair rate (h)\nA,2", "cannot be in this unit"),
        ("name,dormancy (1/h)\nA,2", "cannot be in this unit"),
        ("name,mu (h),sigma (h)\nA,2,1", "cannot be in this unit"),
        ("name,rate\nA,2 h", "cannot be in this unit"),
        ("name,rate (per km)\nA,2", "not known"),
        ("name,rate,unit\nA,2,pro Jahr", "not known"),
        ("name,rate,unit\nA,2,/d", "not known"),
        ("name,rate (1/h)\nA,2 FIT", "two different units"),
        ("name,rate (1/h),unit\nA,2,FIT", "unclear"),
        ("name,rate,MTTR,unit\nA,2,1,per year", "unclear"),
        ("All in FIT\nname,rate (1/h)\nA,2", "unclear"),
        ("Times in hours\nname,MTTF,repair\nA,2,8", "unclear"),
        ("All in years\nname,MTTF,MTTR (years)\nA,2,8", "unclear"),
        ("All per hour\nname,probability\nA,0.001", "unclear"),
        ("All in %\nname,probability\nA,0.5", "unclear"),
        ("name,rate,note\nA,0.5,per demand", "unclear"),
        ("name,rate\nB,1\nunit,FIT\nA,2", "right below a header"),
        ("name,probability per year\nA,0.5", "only up to 0.01"),
        ("name,first test\nA,5", "needs an interval"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_doubtful_times_are_pointed_out(read):
    with pytest.warns(ra.RelalgebraWarning, match="'test interval' has no unit"):
        read("name,rate (per year),test interval\nA,2,1")
    with pytest.warns(ra.RelalgebraWarning, match="MTBF of 'A' is taken as operating time"):
        assert read("name,MTBF,MTTR\nA,100,8").laws[A] == E(0.01, repair=0.125)
    with pytest.raises(ra.RelalgebraError, match="the unit of time is seconds"):
        read("name,rate\nA,1", "FIT")


def test_test_intervals(read):
    model = read("name,rate/h,test interval (days),first test (h)\nA,0.01,1,\nB,0.02,1,12")
    expected = (1 - exp(-0.01 * 16)) * (1 - exp(-0.02 * 4))
    assert model.numeric().unavailability(40) == pytest.approx(expected, rel=1e-12)
    shared = read("name,test interval\nA,5\nB,5")
    assert shared.maintenance == (ra.ProofTest(A, B, interval=5),)


def test_a_new_interval_keeps_the_other_settings_of_a_test(read):
    model = ra.Model(MODEL.top, E(1), maintenance=[ra.ProofTest(A, B, interval=9, detection=0.5)])
    assert read("name,test interval\nB,4", model=model).maintenance == (
        ra.ProofTest(A, interval=9, detection=0.5),
        ra.ProofTest(B, interval=4, detection=0.5),
    )
    twice = [ra.ProofTest(A, interval=2), ra.ProofTest(A, interval=3)]
    with pytest.raises(FileError, match="in 2 tests"):
        read("name,test interval\nA,4", model=ra.Model(A, E(1), maintenance=twice))
    with pytest.raises(FileError, match="tested as a copy of A"):
        read("name,test interval\nA,4\nA_1,5", model=ra.Model(dft.Or(ra.copies(A, 2)), E(1)))


def test_labels(read):
    model = ra.Model(MODEL.top, E(1), names={"Top": MODEL.top}, labels={B: "Valve"})
    found = read("name,description\nA,Main\x02pump\nTop,No flow\nC,Another", model=model)
    assert dict(found.labels) == {"A": "Main pump", "B": "Valve", "Top": "No flow"}
    assert found == model


@pytest.fixture
def sheet():
    return pytest.importorskip("openpyxl").Workbook().active


@pytest.fixture
def saved(sheet, tmp_path):
    def laws(*rows, formats=(), patch=None):
        for row in rows:
            sheet.append(row)
        for place, number_format in dict(formats).items():
            sheet[place].number_format = number_format
        sheet.parent.save(path := tmp_path / "data.xlsx")
        if patch:
            with zipfile.ZipFile(path) as old:
                parts = {name: old.read(name).replace(*patch) for name in old.namelist()}
            with zipfile.ZipFile(path, "w") as new:
                for name, content in parts.items():
                    new.writestr(name, content)
        return ra.with_data(MODEL, path, time_unit="hours").laws

    return laws


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "law"),
    [
        ("probability (%)", 0.05, "0%", ra.Fixed(0.05)),
        ("probability (%)", 5, "General", ra.Fixed(0.05)),
        ("probability", 0.07, "0.0%", ra.Fixed(0.07)),
        ("probability", 5, '0" %"', ra.Fixed(0.05)),
        ("probability", 0.05, "0.00_%", ra.Fixed(0.05)),
        ("rate", 5, '0.0 "FIT"', E(5 * FIT)),
        ("repair", 8, r"0\ \h", E(1, repair=0.125)),
    ],
)
def test_a_cell_is_read_as_it_shows(saved, heading, value, number_format, law):
    assert saved(["name", heading], ["A", value], formats={"B2": number_format})[A] == law


def test_a_merged_value_counts_in_each_row(saved, sheet):
    for row in [["name", "rate"], [None, "FIT"], ["A", 2], ["B"]]:
        sheet.append(row)
    sheet.merge_cells("A1:A2")
    sheet.merge_cells("B3:B5")
    assert saved() == {A: E(2 * FIT), B: E(2 * FIT)}


def test_a_far_column(saved):
    gap = [None] * 400
    assert saved(["name", "rate", *gap, "MTTR"], ["A", 2, *gap, 4])[A] == E(2, repair=0.25)


def test_a_formula_with_an_empty_result_is_an_empty_cell(saved):
    rows = ["name", "rate", "MTTR"], ["A", 2, '=""']
    assert saved(*rows, patch=(b'<c r="C2">', b'<c r="C2" t="str">'))[A] == E(2)


def test_a_formula_that_was_never_calculated_is_not_zero(saved):
    with pytest.raises(FileError, match="open the workbook and save it"):
        saved(["name", "rate"], ["A", "=1/8"], patch=(b"</f>", b"</f><v>0</v>"))


@pytest.mark.parametrize("place", ["name", "cover", "comment", "format"])
def test_a_unit_elsewhere_in_a_workbook_is_refused(saved, sheet, place):
    from openpyxl.comments import Comment

    sheet.append(["name", "rate"])
    sheet.append(["A", 2])
    if place == "name":
        sheet.title = "Data in FIT"
    elif place == "cover":
        sheet.parent.create_sheet("About").append(["Everything is per year"])
    elif place == "comment":
        sheet["B1"].comment = Comment("per million hours", "")
    else:
        sheet["B2"].number_format = '0 "per km"'
    with pytest.raises(FileError, match=r"unclear|not a number"):
        saved()
