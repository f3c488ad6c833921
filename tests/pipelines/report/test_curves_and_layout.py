"""Each curve has its numbers, and nothing is hidden or cut off."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
from datagen.drawings import Chart, Series
from pipelines.report.curve_tables import numbers_of
from pipelines.report.drawing.figures import figure_of
from pipelines.report.tables import Table, blocks

from .reading import number

X = np.linspace(0, 10, 1001)
LONG = "a_name_that_goes_on_and_on_as_those_from_a_spreadsheet_do_" + "W" * 30


def numbers(series, listed=None, **others):
    return numbers_of(Chart("A chart", "x", "y", series, **others), lambda _: "", listed or {})


def test_a_long_curve_is_thinned_but_keeps_its_ends_and_its_peak():
    ((caption, table),) = numbers([Series(X, np.exp(-abs(X - 3.33)), "peaked"), Series(X, X**2, "square")]).tables
    x, peaked, square = np.array([list(map(number, row)) for row in table.rows]).T
    assert (x[0], x[-1], peaked.max(), len(x) < 50, "1,001" in caption) == (0, 10, 1, True, True)
    np.testing.assert_allclose(square, x**2, rtol=1e-3)


def test_only_a_curve_whose_points_are_all_listed_goes_without_a_table():
    listed = {"Listed": pd.DataFrame({"a": [1, 2, 3, 4], "b": [5.0, 6, 7, 8]})}
    found = numbers([Series([1, 2, 3, 4], [5, 6, 7, 8], "same"), Series([1, 2, 3, 4], [8, 7, 6, 5], "other")], listed)
    assert found.listed_in == ["Listed"]
    assert [[row[1] for row in each.table.rows] for each in found.tables] == [["8", "7", "6", "5"]]


def test_bars_have_their_names_and_a_histogram_its_classes():
    (bars,) = numbers([Series([0.2, 0.7], [1.2, 0.2], style="bars")], categories=["first", "second"]).tables
    assert [row[:2] for row in bars.table.rows] == [("second", "0.2"), ("first", "0.7")]
    (classes,) = numbers([Series.histogram(np.array([0.0, 1, 3]), np.array([0.5, 0.25]))]).tables
    assert classes.table.rows == [["0", "1", "0.5"], ["1", "3", "0.25"]]


def test_a_wide_table_is_split_without_losing_a_column():
    parts = blocks(Table.of_values(["name", *range(30)], [["row", *np.arange(30) + 0.1234]]))
    assert len(parts) > 1
    assert {part.columns[0].label for part in parts} == {"name"}
    assert [column.label for part in parts for column in part.columns[1:]] == list(map(str, range(30)))


@pytest.mark.parametrize(
    "labels", [["one", "two"], [f"time_min = {at}" for at in range(8)], [f"{LONG[:50]} {at}" for at in range(7)] * 2]
)
def test_a_legend_lies_outside_the_axes_and_within_the_figure(labels):
    series = [Series(X, np.sin(9 * X + at), label) for at, label in enumerate(labels)]
    figure = figure_of(Chart("A chart", "x", "y", series), lambda _: "")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    (legend,) = filter(None, [*figure.legends, axes.get_legend()])
    box = legend.get_window_extent()
    assert not box.overlaps(axes.get_tightbbox(bbox_extra_artists=[]))
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert axes.bbox.height > 2 * figure.dpi


CUT_OFF = """() => [...document.querySelectorAll('body *')].filter(each => {
    const box = each.getBoundingClientRect(), width = document.documentElement.clientWidth;
    const is_scrolled = each.scrollWidth > each.clientWidth + 1 && getComputedStyle(each).display != 'inline';
    const is_hidden = each.matches('td') && each.textContent.trim() && !box.width;
    return box.right > width + 0.5 || box.left < -0.5 || is_scrolled || is_hidden;
}).map(each => each.outerHTML.slice(0, 120))"""


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs Chromium and poppler")
def test_long_names_and_wide_tables_fit_a_phone_and_a_sheet_of_paper(store, write):
    from playwright.sync_api import sync_playwright

    rooms = "".join(f"{LONG}{at},office,{20 + at},{1 + at / 100}\n" for at in range(3))
    grid = {"r": {"from": 1, "to": 3, "step": 0.025}, f"{LONG}_kn_m": [0.123456, 0.2]}
    study = {
        "name": LONG,
        "variables": {LONG: {"dist": "gumbel", "mean": 0, "sd": 1}},
        "units": {"y": "furlongs_per_fortnight"},
        "model": [{"formula": {"y": "+".join([f"{LONG}/9"] * 9)}}],
        "analyses": {
            LONG: {"kind": "fragility", "limit_state": f"r+{LONG}_kn_m-y", "grid": grid, "require": {"max_pf": 0.1}},
            "spread": {"kind": "distribution", "of": "y", "samples": 2000},
            "rating": {
                "kind": "risk",
                "of": "z",
                "model": [{"formula": {"z": "k * fire_load_mj_m2"}}],
                "compartments": str(write("rooms.csv", f"compartment,occupancy,floor_area_m2,k\n{rooms}")),
                "target_fractile": 0.8,
                "samples": 2000,
            },
        },
    }
    report = fs.run(study, workers=1).report.resolve()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(report.as_uri())
        page.pdf(path="report.pdf", prefer_css_page_size=True)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.locator("table:not(:has(thead))").count() == 0
        for media, width in (("screen", 390), ("screen", 600), ("screen", 820), ("screen", 1366), ("print", 672)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(CUT_OFF)[:3] == [], (media, width)
    sheets = subprocess.check_output(["pdftotext", "-layout", "report.pdf", "-"], text=True).split("\f")
    with_rows = [sheet for sheet in sheets if sheet.count("0.1235") > 5]
    assert len(with_rows) > 1
    assert all("pf_low" in sheet or "Pf ≤ 0.1" in sheet for sheet in with_rows)
