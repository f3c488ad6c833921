"""The numbers behind a chart, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from datagen.drawings import Chart, Drawing, Panels, Series

from . import wording
from .drawing.figures import UnitOf, with_unit
from .tables import Table

_MOST_POINTS, _THINNED_POINTS = 64, 41
_FEW_POINTS = 3  # as of a limit's line or an optimum's mark, which share one table


class CurveTable(NamedTuple):
    caption: str
    table: Table


class Numbers(NamedTuple):
    """Those of one figure: its own `tables`, and the titles of the listed ones that hold the rest."""

    tables: list[CurveTable]
    listed_in: list[str]


def numbers_of(drawing: Drawing, unit_of: UnitOf, listed: Mapping[str, pd.DataFrame]) -> Numbers:
    """Nothing for a drawing without curves."""
    charts = drawing.charts if isinstance(drawing, Panels) else [drawing] if isinstance(drawing, Chart) else []
    tables, listed_in = list[CurveTable](), dict[str, None]()
    for chart in charts:
        own = []
        for series in (each for each in chart.series if len(each.x)):
            title = next((title for title, frame in listed.items() if _holds(frame, series)), None)
            if title is None:
                own.append(series)
            else:
                listed_in[title] = None
        tables += _tables(chart, own, unit_of)
    return Numbers(tables, list(listed_in))


def _floats(values: object) -> np.ndarray:
    return np.asarray(values, float)


def _holds(frame: pd.DataFrame, series: Series) -> bool:
    """Whether each point is in one of its rows. A bar's place is no number of its own."""
    if len(frame) < len(series.x):
        return False
    points = _floats([series.x] if series.style == "bars" else [series.x, series.y])
    points = points[:, np.isfinite(points).all(axis=0)]
    if not points.size:
        return False
    columns = frame.select_dtypes("number").to_numpy(float).T
    candidates = [[column for column in columns if np.isin(own, column).all()] for own in points]
    if series.style == "bars":
        return bool(candidates[0])
    wanted = set(zip(*points, strict=True))
    return any(wanted <= set(zip(x, y, strict=True)) for x in candidates[0] for y in candidates[1])


def _tables(chart: Chart, series: Sequence[Series], unit_of: UnitOf) -> Iterator[CurveTable]:
    x_label, y_label = with_unit(chart.x_label, unit_of), with_unit(chart.y_label, unit_of)
    sharing: dict[bytes, list[Series]] = {}
    for each in series:
        if each.style == "bars":
            yield CurveTable(each.label, _of_bars(each, chart.categories, x_label))
        elif _is_histogram(each):
            x, y = _floats(each.x), _floats(each.y)
            yield _thinned(f"{x_label}, {each.label}".strip(", "), ["from", "to", y_label], [x[::2], x[1::2], y[::2]])
        else:
            sharing.setdefault(_floats(each.x).tobytes(), []).append(each)
    few = [own for own in sharing.values() if len(own[0].x) <= _FEW_POINTS and len(sharing) > 1]
    for own in (own for own in sharing.values() if len(own[0].x) > _FEW_POINTS or not few):
        headings, columns = [x_label], [_floats(own[0].x)]
        for each in own:
            name = each.label if len(own) > 1 and each.label else y_label
            headings += [name, *(["low", "high"] if each.low is not None else [])]
            columns += [values for values in _columns(each)[1:] if values is not None]
        yield _thinned(y_label if len(own) > 1 else own[0].label, headings, columns)
    if few:
        rows = [(each.label, *row) for own in few for each in own for row in _points(each)]
        yield CurveTable("", Table(["", x_label, y_label, "low", "high"], rows))


def _columns(series: Series) -> list[np.ndarray | None]:
    """One number may stand for all points, as for a band of one width."""
    given = (series.x, series.y, series.low, series.high)
    return [None if values is None else np.broadcast_to(_floats(values), len(series.x)) for values in given]


def _points(series: Series) -> list[tuple[str, ...]]:
    columns = [
        [""] * len(series.x) if values is None else list(map(wording.cell, values.tolist()))
        for values in _columns(series)
    ]
    return list(zip(*columns, strict=True))


def _of_bars(series: Series, categories: Sequence[str], label: str) -> Table:
    places = np.rint(_floats(series.y)).astype(int)
    names = [categories[at] if 0 <= at < len(categories) else str(at) for at in places]
    rows = [(name, x, low, high) for name, (x, _, low, high) in zip(names, _points(series), strict=True)]
    return Table(["", label, "low", "high"], rows)


def _is_histogram(series: Series) -> bool:
    x, y = _floats(series.x), _floats(series.y)
    return series.style == "area" and np.array_equal(x[1:-1:2], x[2::2]) and np.array_equal(y[::2], y[1::2])


def _thinned(caption: str, headings: list[str], columns: list[np.ndarray]) -> CurveTable:
    """Evenly by place, and with each column's highest point."""
    count = len(columns[0])
    kept = np.arange(count)
    if count > _MOST_POINTS:
        peaks = [np.argmax(np.nan_to_num(column, nan=-np.inf)) for column in columns]
        kept = np.unique([*kept[:: -(-(count - 1) // (_THINNED_POINTS - 1))], count - 1, *peaks])
        caption = f"{caption} ({len(kept)} of {count:,} points)".strip()
    rows = np.transpose(columns)[kept].tolist()
    return CurveTable(caption, Table.of_values(headings, rows))
