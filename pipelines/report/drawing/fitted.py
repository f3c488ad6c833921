"""Measurements beside the distribution that was fitted to them."""

import numpy as np
from scipy import special, stats

from analyses.results import TAIL, Chart, Series
from datagen.variables.building import distinct_variables
from datagen.variables.variable import Variable

from ...stages.findings import Outcome

_MOST_POINTS = 400


def fit_charts(outcome: Outcome) -> list[Chart]:
    scopes = [outcome.variables, *(item.variables for item in outcome.analysed.values())]
    pairs = (pair for scope in scopes for pair in distinct_variables(scope))
    parts = {(name, part.model_dump_json()): part for name, variable in pairs for part in variable.fitted_parts}
    names = [name for name, _ in parts]
    return [
        chart
        for index, (name, part) in enumerate(zip(names, parts.values(), strict=True))
        for chart in _charts(
            name, f"{name} ({names[: index + 1].count(name)})" if names.count(name) > 1 else name, part
        )
    ]


def _charts(name: str, title: str, variable: Variable) -> list[Chart]:
    assert variable.fit is not None
    (family, fitted, statistic), values = variable.fit, np.sort(variable.data or [])
    heights, edges = np.histogram(values, int(np.clip(np.sqrt(len(values)), 4, 40)), density=True)
    along = np.linspace(min(fitted.ppf(1e-3), values[0]), max(fitted.isf(1e-3), values[-1]), 200)
    density = [
        Series.histogram(edges, heights, f"{len(values):,} measurements"),
        Series(along, fitted.pdf(along), family),
    ]
    ranks = np.unique(np.linspace(1, len(values), _MOST_POINTS).round().astype(int))
    # The value of rank k among n has the probability Beta(k, n + 1 − k) below it.
    middle, low, high = stats.beta.ppf([[0.5], [TAIL], [1 - TAIL]], ranks, len(values) + 1 - ranks)
    tails = [
        Series(special.ndtri(middle), fitted.ppf(middle), family, "line", fitted.ppf(low), fitted.ppf(high), 1),
        Series(special.ndtri(middle), values[ranks - 1], "measurements", "points", colour=0),
    ]
    caption = (
        f"If the fit holds, each measurement lies in the band with a chance of 95 %. Anderson-Darling: {statistic:.2f}."
    )
    return [
        Chart(f"Fit of {title}", name, "probability density", density, caption="By maximum likelihood."),
        Chart(f"Tails of {title}", "standard normal quantile", name, tails, caption=caption),
    ]
