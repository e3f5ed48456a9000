import io
import sys

import numpy as np
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft

figure = pytest.importorskip("matplotlib.figure")

A, B = ra.events("A B")
rate = sp.Symbol("rate", positive=True)
one = ra.Model(A, ra.Exponential(2))
pair = ra.Model(dft.And(A, B), ra.Exponential(rate))


@pytest.fixture
def ax():
    return figure.Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_without_axes_it_makes_them_and_runs_until_the_curve_is_level():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = ra.plot(one)
    pyplot.close(ax.figure)
    times, heights = ax.lines[0].get_data()
    assert times[-1] == pytest.approx(np.log(100) / 2)
    assert heights == pytest.approx(-np.expm1(-2 * times))
    assert "time" in ax.get_xlabel() and "unreliability" in ax.get_ylabel()


def test_a_curve_for_each_model_and_value(ax):
    assert ra.plot({"one": one, "pair": pair}, 3, "reliability", values={rate: [1, 2]}, ax=ax) is ax
    assert legend(ax) == ["one", "pair, rate = 1", "pair, rate = 2"]
    assert ax.lines[2].get_ydata()[-1] == pytest.approx(1 - (1 - np.exp(-6)) ** 2)


def test_a_model_that_may_never_fail_or_never_changes(ax):
    ra.plot(ra.Model(dft.Pand(A, B), ra.Exponential(1)), ax=ax)
    ra.plot(ra.Model(A, ra.Fixed(0.25)), ax=ax)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(0.99 / 2)
    assert ax.lines[1].get_ydata() == pytest.approx(0.25)


def test_logarithmic_axes(ax):
    ra.plot(pair.numeric({rate: 1e-9}), 100, log="xy", ax=ax)
    assert ax.get_xscale() == ax.get_yscale() == "log"
    assert ax.lines[0].get_xydata()[0] == pytest.approx([0.01, 1e-22], rel=1e-9, abs=0)


def test_estimates_get_their_intervals(ax):
    points = {1: ra.Estimate(0.5, 0.4, 0.7, 100), 2: ra.Estimate(0.8, 0.75, 0.9, 100)}
    ra.plot({"exact": one, "sampled": points}, ax=ax)
    bars = np.array(ax.collections[0].get_segments())
    assert bars == pytest.approx(np.array([[[1, 0.4], [1, 0.7]], [[2, 0.75], [2, 0.9]]]))
    assert ax.lines[0].get_xdata()[-1] == 2
    assert legend(ax) == ["exact", "sampled (95 % interval)"]


def test_labels_stay_text(ax):
    ra.plot({"$\\oops{$": one, "_first": one}, 1, ax=ax)
    ax.figure.savefig(io.BytesIO())
    assert len(legend(ax)) == 2


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((A,), {}, "takes a Model"),
        (([],), {}, "nothing to plot"),
        ((pair,), {}, "rate"),
        ((pair,), {"values": {"rat": 1}}, "did you mean 'rate'"),
        ((pair,), {"values": {"rate": range(1, 200)}}, "at most 100"),
        ((pair.numeric({rate: [1, 2]}),), {}, "curve per value"),
        ((one, 1, "mttf"), {}, "one of"),
        ((one, 0), {}, "above 0"),
        ((one, [1, np.inf]), {}, "finite"),
        ((one,), {"log": "z"}, "log must"),
    ],
)
def test_bad_input_draws_nothing(ax, arguments, options, cause):
    with pytest.raises(ra.RelalgebraError, match=cause):
        ra.plot(*arguments, **options, ax=ax)
    assert not ax.lines


def test_without_matplotlib_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ra.RelalgebraError, match=r'pip install "\.\[plot\]"'):
        ra.plot(one)


@pytest.mark.parametrize("shapes", [[2], [1, 2, 3]], ids=["colour bar", "legend"])
def test_many_curves_leave_the_axes_their_room(shapes):
    shape, scale = sp.symbols("shape scale", positive=True)
    model = ra.Model(ra.events("A B")[0], ra.Weibull(shape, scale))
    page = figure.Figure(layout="constrained")
    ax = ra.plot(model, 50, values={shape: shapes, scale: range(10, 40)}, ax=page.subplots())
    page.draw_without_rendering()
    room = ax.get_window_extent()
    assert room.width > 4 * page.dpi and room.height > 3.5 * page.dpi
    key = (ax.get_legend() or page.axes[1]).get_window_extent()
    assert not key.overlaps(room) and all(page.bbox.contains(*at) for at in key.corners())
    assert len({(tuple(x.get_color()), x.get_linestyle()) for x in ax.lines}) == 30 * len(shapes)
