from xml.etree import ElementTree

import relalgebra as ra
from relalgebra import dft
from relalgebra.algebra.symbols import Event
from relalgebra.render.summaries import table_html


def cells(html):
    rows = ElementTree.fromstring(html.replace("<br>", "\n")).iter("tr")
    return [[cell.text for cell in row] for row in rows]


def test_a_table_escapes_its_text_and_says_what_it_leaves_out():
    html = table_html({"<a>": ["<script>&"] * 1_020, "x": [1 / 3] * 1_020}, "<i>")
    assert cells(html)[:2] == [["<a>", "x"], ["<script>&", "0.333333"]]
    assert cells(html)[21:] == [["… and 1,000 more"]]
    assert ElementTree.fromstring(html).find("caption").text == "<i>"


def test_a_model_shows_all_its_parts():
    A, B, C = Event("<A>"), *ra.events("B C")
    laws = {A: ra.Exponential(2e-5), B: ra.Exponential(2e-5), C: ra.Fixed(0.5)}
    model = ra.Model(dft.And(A, B, C), laws, restrictions=[dft.Seq(A, B)])
    assert cells(model._repr_html_()) == [
        ["top", 'DFT["<A>"·B·C]'],
        ["restrictions", 'Seq("<A>", B)'],
        ["laws", '"<A>", B: Exponential(2e-5)\nC: Fixed(0.5)'],
    ]
    assert repr(model).splitlines()[1:3] == [
        '  top           DFT["<A>"·B·C]',
        '  restrictions  Seq("<A>", B)',
    ]


def test_a_large_model_shows_a_summary():
    parts = ra.events("X:2000")
    model = ra.Model(dft.Or(*parts), {x: ra.Exponential(k + 1) for k, x in enumerate(parts)})
    assert "… and 1,992 more" in repr(model)
    assert len(model._repr_html_()) < 1_500


def test_an_estimate_says_that_it_is_one():
    html = ra.Estimate(0.5, 0.49, 0.51, 10_000)._repr_html_()
    assert "0.49 to 0.51" in html and "simulated" in html
    assert ra.latex(ra.Estimate(0.5, 0.49, 0.51, 10_000)).startswith(r"\approx 0.5 \quad (95")
