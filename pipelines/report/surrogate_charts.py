"""The charts that show how good a registered surrogate is, and how it was chosen."""

from typing import Any, Literal

import numpy as np

import registry
from analyses.results import Chart, Series

_COST = "cost J"
_CURVE_STYLES: dict[str, Literal["rings", "line"]] = {"true": "rings", "predicted": "line"}
_SMALLEST_COST = 1e-32  # an exact fit has cost 0, which a log axis cannot show


def surrogate_charts(model: registry.RegisteredModel) -> list[Chart]:
    diagnostics = model.diagnostics
    true, predicted = np.array(diagnostics["test_true"]), np.array(diagnostics["test_predicted"])
    bound, charts = np.array(diagnostics.get("test_censored", np.zeros(len(true))), bool), []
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
    charts += [_search_chart(model)] if diagnostics["trials"] else []
    for curve in diagnostics["curves"]:
        over = curve["over"]
        costs = {role: np.maximum(curve[f"{role}_cost"], _SMALLEST_COST) for role in ("training", "validation")}
        series = [Series(curve["values"], cost, role, "marked") for role, cost in costs.items()]
        log_x = over in ("regularization", "sample size")
        charts.append(Chart(f"Learning curve of {curve['family']} over {over}", over, _COST, series, log_x, True))
    return charts


def _runs_chart(runs: list[dict[str, Any]], along: str, output: str, index: int) -> Chart:
    """The first run is the worst."""
    series = [
        Series(run["at"], np.array(run[key])[:, index], "" if at else f"{key}, worst run", style, colour=(at + 1) % 6)
        for at, run in enumerate(runs)
        for key, style in _CURVE_STYLES.items()
    ]
    return Chart(f"True and predicted curves of {output} in test runs", along, output, series)


def _search_chart(model: registry.RegisteredModel) -> Chart:
    trials = model.tables["trials"].dropna(subset="validation_cost")
    series = [
        Series(group["number"], np.maximum(group["validation_cost"], _SMALLEST_COST), str(label), "points")
        for label, group in trials.groupby((trials["family"] + ", " + trials["state"]).str.removesuffix(", complete"))
    ]
    return Chart("Trials of the search", "trial", f"validation {_COST}", series, log_y=True)
