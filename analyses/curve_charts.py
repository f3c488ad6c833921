"""Charts of one column of a table against another, for each setting of further columns."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from .grids import groups, label
from .results import Chart, Series

_MAX_CURVES = 6
_MAX_PANELS = 3
AXIS_LABELS = {"pf": "failure probability", "beta": "reliability index β", "lifetime_cost": "lifetime cost"}

Item = TypeVar("Item")


def curve_charts(
    title: str, table: pd.DataFrame, x: str, y: str, others: Sequence[str], *, log_y: bool = False, y_label: str = ""
) -> list[Chart]:
    """A curve for each value of the most varied of `others`, and a chart for each setting of the rest.

    Too many of either are thinned out evenly. The columns Y_low and Y_high, if there, give a band.
    """
    varied = sorted((name for name in others if table[name].nunique() > 1), key=lambda name: -table[name].nunique())
    charts = []
    for panel in _thinned(groups(table, varied[1:]), _MAX_PANELS):
        series = []
        for unordered in _thinned(groups(panel, varied[:1]), _MAX_CURVES):
            curve = unordered.sort_values(x)
            band = (curve[f"{y}_low"], curve[f"{y}_high"]) if f"{y}_low" in curve else (None, None)
            name = label(curve.iloc[0], varied[:1])
            series.append(Series(curve[x], curve[y], name, "marked" if len(curve) <= 20 else "line", *band))
        heading = ", ".join(filter(None, [title, label(panel.iloc[0], varied[1:])]))
        logarithmic = log_y and bool((panel[y] > 0).any())
        charts.append(Chart(heading, x, y_label or AXIS_LABELS.get(y, y), series, log_y=logarithmic))
    return charts


def _thinned(items: list[Item], most: int) -> list[Item]:
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]
