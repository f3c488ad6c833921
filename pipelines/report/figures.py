"""Draws a chart as PNG, without touching matplotlib's global state."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from analyses.results import Chart, Series

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")
_LEGEND: dict[str, Any] = {"fontsize": 7.5, "framealpha": 0.85, "edgecolor": "none"}


def draw(chart: Chart, unit_of: Callable[[str], str]) -> bytes:
    figure = Figure(figsize=(4.8, 3.4), dpi=150, layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    handles = [_plot(axes, series, index) for index, series in enumerate(chart.series)]
    if any(series.style == "area" for series in chart.series):
        axes.set_ylim(bottom=0)
    axes.set_title(_literal(textwrap.fill(chart.title, 46)), fontsize=10, loc="left", fontweight="bold")
    axes.set_xlabel(_label(chart.x_label, unit_of, 64), fontsize=8.5)
    axes.set_ylabel(_label(chart.y_label, unit_of, 44), fontsize=8.5)
    axes.tick_params(which="both", labelsize=8)
    axes.grid(color="#e3e3e3", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    if chart.categories:
        axes.set_yticks(range(len(chart.categories)), map(_literal, chart.categories), fontsize=7.5)
        axes.invert_yaxis()
    if not chart.log_x and all(np.asarray(series.x).dtype.kind == "i" for series in chart.series):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if chart.log_x and (limits := axes.get_xlim())[1] < 300 * limits[0]:
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,g}", minor_formatter="")
    labelled = [(handle, series) for handle, series in zip(handles, chart.series, strict=True) if series.label]
    if labelled:
        labels = [_literal(series.label) for _, series in labelled]
        shown = [handle for handle, _ in labelled]
        names, _, values = zip(*(label.partition(" = ") for label in labels), strict=True)
        if len(labels) > 2 and len(set(names)) == 1:  # a family of curves leaves no room inside the axes
            title = textwrap.fill(names[0].replace("_", " "), 10)
            figure.legend(shown, values, loc="outside right center", title=title, title_fontsize=7.5, **_LEGEND)
        elif len(labels) > 4 or all(series.style == "points" for series in chart.series):  # or they pass for data
            figure.legend(shown, labels, loc="outside lower center", ncols=3, **_LEGEND | {"fontsize": 6.5})
        else:
            axes.legend(shown, labels, **_LEGEND)
    picture = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # a glyph missing from the font
        figure.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def _plot(axes: Axes, series: Series, index: int) -> Any:
    colour = _COLOURS[(index if series.colour is None else series.colour) % len(_COLOURS)]
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    if axes.get_yscale() == "log":
        y = np.where(y > 0, y, np.nan)
    if series.style == "bars":
        axes.hlines(y, series.low, series.high, color="black", linewidth=0.8)
        return axes.barh(y, x, 0.4, color=colour)
    if series.low is not None:
        axes.fill_between(x, series.low, series.high, color=colour, alpha=0.2, linewidth=0)
    if series.style == "area":
        axes.fill_between(x, y, color=colour, alpha=0.25, linewidth=0)
    many = len(x) > 60
    looks: dict[str, dict[str, Any]] = {
        "dashed": {"linestyle": "--", "linewidth": 1},
        "points": {"linestyle": "", "marker": "o", "markersize": 2.5 if many else 5, "alpha": 0.6 if many else 1},
        "rings": {"linestyle": "", "marker": "o", "markersize": 3, "fillstyle": "none", "markeredgewidth": 0.7},
        "marked": {"marker": "o", "markersize": 3.5},
    }
    return axes.plot(x, y, **{"color": colour, "linewidth": 1.4, **looks.get(series.style, {})})[0]


def _label(text: str, unit_of: Callable[[str], str], width: int) -> str:
    unit = unit_of(re.sub(r"^((true|predicted|minus|optimum) )+", "", text))
    return _literal(textwrap.fill(f"{text} [{unit}]" if unit and f"[{unit}]" not in text else text, width))


def _literal(text: str) -> str:
    """Users' text, which matplotlib would otherwise read as mathematics between dollar signs."""
    return text.replace("$", r"\$")
