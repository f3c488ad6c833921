"""Figures that set several analyses of one kind beside each other."""

from dataclasses import replace

import numpy as np

from analyses.curve_charts import AXIS_LABELS
from analyses.results import Chart, Estimate, Result, Series

from ...stages.findings import Outcome
from ...study.keys import Comparison


def comparison_charts(comparison: Comparison, outcome: Outcome) -> list[Chart]:
    results = {name: outcome.analysed[name].result for name in comparison.analyses}
    first = results[comparison.analyses[0]]
    if comparison.along:
        ((along, values),) = comparison.along.items()
        keys = [
            key for key in first.values if all(isinstance(each.values.get(key), Estimate) for each in results.values())
        ]
        return [_along(key, along, values, list(results.values())) for key in keys]
    overlaid = []
    for chart in first.charts:
        namesakes = [
            (name, other) for name, result in results.items() for other in result.charts if other.title == chart.title
        ]
        if len(namesakes) == len(results) and chart.series and not chart.categories:
            overlaid.append(replace(chart, series=[replace(other.series[0], label=name) for name, other in namesakes]))
    return overlaid


def _along(key: str, along: str, values: list[float], results: list[Result]) -> Chart:
    order = np.argsort(values)
    value, low, high = np.transpose([results[index].values[key].to_array() for index in order])
    series = Series(np.array(values)[order], value, "", "marked", low, high)
    label = AXIS_LABELS.get(key, key)
    return Chart(f"{label[0].upper()}{label[1:]} against {along}", along, label, [series])
