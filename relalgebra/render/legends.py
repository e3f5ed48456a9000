"""Telling the curves of a plot apart, however many they are."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

MOST_INSIDE = 10  # entries of a legend within the axes; also the colours of Matplotlib's cycle
_ROWS = 25  # of a legend beside the axes
_LOGARITHMIC_FROM = 100  # the ratio of the largest value to the smallest


def add_colour_bar(ax: Axes, lines: Sequence[Line2D], name: str, values: Array) -> None:
    """Colour each line by its value of one parameter."""
    colours = require("matplotlib.colors")
    low, high = values.min(), values.max()
    spans_decades = low > 0 and high >= _LOGARITHMIC_FROM * low
    norm = (colours.LogNorm if spans_decades else colours.Normalize)(low, high)
    scale = require("matplotlib.cm").ScalarMappable(norm, "viridis")
    for line, value in zip(lines, values, strict=True):
        line.set(color=scale.to_rgba(value), linestyle="-", linewidth=1)
    ax.figure.colorbar(scale, ax=ax, label=name)


def add_legend(ax: Axes, lines: Sequence[Line2D]) -> None:
    """A short legend goes inside the axes, a long one beside them. `lines` are the new curves."""
    entries = len(ax.get_legend_handles_labels()[0])
    if len(lines) > MOST_INSIDE:
        palette = require("matplotlib").colormaps["turbo"](np.linspace(0.05, 0.95, len(lines)))
        for line, colour in zip(lines, palette, strict=True):
            line.set_color(colour)
    if entries > MOST_INSIDE:
        _add_legend_beside(ax, ceil(entries / _ROWS))
    elif entries:
        ax.legend()


def _add_legend_beside(ax: Axes, columns: int) -> None:
    """A figure that holds nothing else grows by the width of the legend."""
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    legend = ax.legend(**place, ncols=columns, fontsize="x-small", frameon=False)
    figure: Any = ax.figure
    if figure.axes != [ax] or not hasattr(figure, "set_size_inches"):
        return
    plain_width = require("matplotlib").rcParams["figure.figsize"][0]
    box = legend.get_window_extent()
    needed = np.array([plain_width + box.width / figure.dpi, 1 + box.height / figure.dpi])
    figure.set_size_inches(np.maximum(figure.get_size_inches(), needed))
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained")
