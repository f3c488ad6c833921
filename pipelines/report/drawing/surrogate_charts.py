"""The charts that show how good a registered surrogate is, and how it was chosen."""

from typing import Any, Literal

import numpy as np

import registry
from analyses.results import Chart, Series

from .figures import Drawing
from .input_charts import input_charts
from .search_charts import COST, SMALLEST_COST, family_colour, search_charts

_CURVE_STYLES: dict[str, Literal["rings", "line"]] = {"true": "rings", "predicted": "line"}


def surrogate_charts(model: registry.RegisteredModel) -> list[Drawing]:
    diagnostics = model.diagnostics
    true, predicted = np.array(diagnostics["test_true"]), np.array(diagnostics["test_predicted"])
    bound, charts = np.array(diagnostics.get("test_censored", np.zeros(len(true))), bool), list[Drawing]()
    for index, (output, actual, fitted) in enumerate(zip(model.surrogate.outputs, true.T, predicted.T, strict=True)):
        ends, error = [actual.min(), actual.max()], fitted - actual
        parity = [Series(actual[~bound], fitted[~bound], "test rows", "points"), Series(ends, ends, "exact", "dashed")]
        errors = [Series(actual[~bound], error[~bound], style="points"), Series(ends, [0, 0], style="dashed")]
        if bound.any():
            parity.append(Series(actual[bound], fitted[bound], "censored: true value is higher", "points"))
            errors.append(Series(actual[bound], np.minimum(error[bound], 0), "censored: below the bound", "points"))
        charts += [_runs_chart(diagnostics["test_runs"], along, output, index) for along in model.along]
        charts.append(Chart(f"Predicted against true {output}", f"true {output}", f"predicted {output}", parity))
        charts.append(Chart(f"Test errors of {output}", f"true {output}", f"predicted minus true {output}", errors))
    charts += [*input_charts(model), *search_charts(model)]
    for curve in diagnostics["curves"]:
        over = curve["over"]
        costs = {role: np.maximum(curve[f"{role}_cost"], SMALLEST_COST) for role in ("training", "validation")}
        series = [
            Series(
                curve["values"],
                cost,
                role,
                "dashed" if role == "training" else "marked",
                colour=family_colour(curve["family"]),
            )
            for role, cost in costs.items()
        ]
        log_x = over in ("regularization", "sample size")
        charts.append(Chart(f"Learning curve of {curve['family']} over {over}", over, COST, series, log_x, True))
    return charts


def _runs_chart(runs: list[dict[str, Any]], along: str, output: str, index: int) -> Chart:
    """The first run is the worst."""
    series = [
        Series(run["at"], np.array(run[key])[:, index], "" if at else f"{key}, worst run", style, colour=(at + 1) % 6)
        for at, run in enumerate(runs)
        for key, style in _CURVE_STYLES.items()
    ]
    return Chart(f"True and predicted curves of {output} in test runs", along, output, series)
