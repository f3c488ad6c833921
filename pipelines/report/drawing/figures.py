"""Draws charts and sections as PNG, without touching matplotlib's global state."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, MaxNLocator

from datagen.drawings import Chart, Drawing, Panels, Section, Series

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")
_LEGEND: dict[str, Any] = {
    "loc": "outside lower center",
    "fontsize": 7.5,
    "title_fontsize": 7.5,
    "frameon": False,
    "columnspacing": 1.2,
    "handletextpad": 0.5,
}
_LEGEND_LETTERS, _HANDLE_LETTERS, _LEGEND_LINE_IN = 72, 6, 0.16
_WIDTH_IN, _HEIGHT_IN, _PANEL_IN = 4.8, 3.4, 1.45
_HOTTEST_C, _ISOTHERM_C = 1200, 500

UnitOf = Callable[[str], str]


def draw(drawing: Drawing, unit_of: UnitOf) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # a glyph missing from the font
        figure_of(drawing, unit_of).savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def figure_of(drawing: Drawing, unit_of: UnitOf) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN, _HEIGHT_IN), dpi=150, layout="constrained")
    figure.suptitle(_literal(textwrap.fill(drawing.title, 50)), x=0.02, ha="left", fontsize=10, fontweight="bold")
    if isinstance(drawing, Chart):
        _draw_chart(figure, drawing, unit_of)
    elif isinstance(drawing, Panels):
        _draw_panels(figure, drawing.charts, unit_of)
    else:
        _draw_section(figure, drawing)
    return figure


def _tidy(axes: Axes, label_size: float) -> None:
    axes.tick_params(which="both", labelsize=label_size)
    axes.grid(color="#e3e3e3", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_panels(figure: Figure, charts: list[Chart], unit_of: UnitOf) -> None:
    columns = min(len(charts), 2 if len(charts) < 5 else 3)
    rows = -(-len(charts) // columns)
    figure.set_figheight(max(_HEIGHT_IN, _PANEL_IN * rows))
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, chart in zip(grid, charts, strict=False):
        _plot(axes, chart.series[0], 0).set(markersize=1.8 if len(chart.series[0].x) > 60 else 4)
        _tidy(axes, 7)
        axes.locator_params(nbins=4)
        axes.set_xlabel(_label(chart.x_label, unit_of, 66 // columns), fontsize=7.5)
        if chart.categories:
            names = [_literal(name[:12]) for name in chart.categories]
            axes.set_xticks(range(len(names)), names, rotation=40, ha="right", fontsize=6.5)
            axes.set_xlim(-0.5, len(names) - 0.5)
    for axes in grid[len(charts) :]:
        axes.remove()
    figure.supylabel(_label(charts[0].y_label, unit_of, 50), fontsize=8.5)


def _draw_section(figure: Figure, section: Section) -> None:
    axes, field = figure.subplots(), (section.x_mm, section.y_mm, section.temperatures_c)
    filled = axes.contourf(*field, np.arange(0, _HOTTEST_C + 1, 100), cmap="YlOrRd", extend="max")
    scale = figure.colorbar(filled, label="temperature [°C]", ticks=[*range(0, _HOTTEST_C + 1, 100)])
    scale.ax.tick_params(labelsize=7.5)
    if section.temperatures_c.min() < _ISOTHERM_C < section.temperatures_c.max():
        scale.add_lines(axes.contour(*field, [_ISOTHERM_C], colors="black", linewidths=0.7))
    for x, y, area in zip(*(each[0] for each in section.bars), strict=True) if section.bars else ():
        axes.add_patch(Circle((x, y), np.sqrt(area / np.pi), color="#1d2329"))
    for x, y in section.marks:
        axes.plot(x, y, "x", color="#1d2329", clip_on=False)
    axes.set(aspect="equal", xlabel="mm", ylabel="mm")
    axes.tick_params(labelsize=8)


def _draw_chart(figure: Figure, chart: Chart, unit_of: UnitOf) -> None:
    axes = figure.subplots()
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    handles = [_plot(axes, series, index) for index, series in enumerate(chart.series)]
    if any(series.style == "area" for series in chart.series):
        axes.set_ylim(bottom=0)
    axes.set_xlabel(_label(chart.x_label, unit_of, 64), fontsize=8.5)
    axes.set_ylabel(_label(chart.y_label, unit_of, 44), fontsize=8.5)
    _tidy(axes, 8)
    if chart.categories:
        axes.set_yticks(range(len(chart.categories)), map(_literal, chart.categories), fontsize=7.5)
        axes.set_ylim(max(len(chart.categories), 4) - 0.5, -0.5)
    if not chart.log_x and all(np.asarray(series.x).dtype.kind == "i" for series in chart.series):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if chart.log_x and (limits := axes.get_xlim())[1] < 300 * limits[0]:
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,g}", minor_formatter="")
    labelled = [(handle, series.label) for handle, series in zip(handles, chart.series, strict=True) if series.label]
    if labelled:
        _add_legend(figure, *zip(*labelled, strict=True))


def _add_legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Always below the axes, where it hides no curve. The figure grows by its height."""
    names, _, values = zip(*(label.partition(" = ") for label in labels), strict=True)
    is_family = len(labels) > 2 and len(set(names)) == 1 and all(values)
    title = textwrap.fill(names[0], _LEGEND_LETTERS) if is_family else ""
    texts = [textwrap.fill(label, _LEGEND_LETTERS - _HANDLE_LETTERS) for label in (values if is_family else labels)]
    widths = [max(map(len, text.split("\n"))) + _HANDLE_LETTERS for text in texts]
    columns = max(
        count
        for count in range(1, len(texts) + 1)
        if count == 1 or sum(map(max, np.array_split(widths, count))) <= _LEGEND_LETTERS
    )
    lines = max(map(sum, np.array_split([text.count("\n") + 1 for text in texts], columns))) + len(title.splitlines())
    figure.set_figheight(_HEIGHT_IN + _LEGEND_LINE_IN * (lines - 1))
    figure.legend(handles, list(map(_literal, texts)), ncols=columns, title=_literal(title) or None, **_LEGEND)


def _plot(axes: Axes, series: Series, index: int) -> Any:
    colour = _COLOURS[(index if series.colour is None else series.colour) % len(_COLOURS)]
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    if axes.get_yscale() == "log":
        y = np.where(y > 0, y, np.nan)
    if series.style == "bars":
        if series.low is not None:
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
        "star": {"linestyle": "", "marker": "*", "markersize": 15, "fillstyle": "none", "markeredgewidth": 0.9},
        "marked": {"marker": "o", "markersize": 3.5},
    }
    return axes.plot(x, y, **{"color": colour, "linewidth": 1.4, **looks.get(series.style, {})})[0]


def with_unit(label: str, unit_of: UnitOf) -> str:
    unit = unit_of(re.sub(r"^((true|predicted|minus|optimum) )+", "", label))
    return f"{label} [{unit}]" if unit and f"[{unit}]" not in label else label


def _label(text: str, unit_of: UnitOf, width: int) -> str:
    return _literal(textwrap.fill(with_unit(text, unit_of), width))


def _literal(text: str) -> str:
    """Users' text, which matplotlib would otherwise read as mathematics between dollar signs."""
    return text.replace("$", r"\$")
