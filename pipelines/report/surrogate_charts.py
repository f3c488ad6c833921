"""The charts that show how good a registered surrogate is, and how it was chosen."""

import numpy as np

import registry
from analyses.results import Chart, Series

_COST = "cost J"
_SMALLEST_COST = 1e-32  # an exact fit has cost 0, which a log axis cannot show


def surrogate_charts(model: registry.RegisteredModel) -> list[Chart]:
    diagnostics = model.diagnostics
    true, predicted = np.array(diagnostics["test_true"]), np.array(diagnostics["test_predicted"])
    charts = []
    for output, actual, fitted in zip(model.surrogate.outputs, true.T, predicted.T, strict=True):
        ends = [actual.min(), actual.max()]
        parity = [Series(actual, fitted, "test rows", "points"), Series(ends, ends, "exact", "dashed")]
        errors = [Series(actual, fitted - actual, style="points"), Series(ends, [0, 0], style="dashed")]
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


def _search_chart(model: registry.RegisteredModel) -> Chart:
    trials = model.tables["trials"].dropna(subset="validation_cost")
    series = [
        Series(group["number"], np.maximum(group["validation_cost"], _SMALLEST_COST), str(label), "points")
        for label, group in trials.groupby((trials["family"] + ", " + trials["state"]).str.removesuffix(", complete"))
    ]
    return Chart("Trials of the search", "trial", f"validation {_COST}", series, log_y=True)
