"""The entries, answers and charts of a cost analysis, from its two tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from datagen.doubts.weight import DERIVED

from ..curve_charts import curve_charts
from ..grids import label, longest
from ..reliability.probability_tables import (
    all_verified,
    blind_spot_answers,
    estimate,
    method_words,
    probability_entries,
    quantities,
    shown_columns,
    verified_words,
)
from ..results import Answer, Chart, Estimate, Result, Series

_MAX_ANSWERED_CASES = 4

Axes = Mapping[str, Sequence[Any]]


def cost_result(
    curves: pd.DataFrame, optima: pd.DataFrame, design: Axes, cases: Axes, derived: list[str], runs: int
) -> Result:
    """`curves` has a row for each case and design, and `optima` one for each case."""
    rows = optima.to_dict("records")
    entries = [_entry(row, design, derived) for row in rows]
    listed = [
        {"scenario": {name: row[name] for name in cases}} | entry for row, entry in zip(rows, entries, strict=True)
    ]
    ranges = [f"{name}{end}" for name in design for end in ("", "_low", "_high")]
    shown = shown_columns(optima, [*cases, *ranges, *derived, "pf", "beta", "lifetime_cost"])
    return Result(
        (entries[0] if len(entries) == 1 else {}) | {"scenarios": listed},
        _answers(optima, design, list(cases), derived) + blind_spot_answers(optima),
        f"Lowest lifetime cost among {len(curves) // len(rows):,} designs in {len(rows):,} case(s), by "
        f"{method_words(curves)} with {runs:,} model runs. An optimum's interval holds the designs that sampling "
        f"error cannot tell from it.{verified_words(optima)}",
        {"curves": curves, "optima": optima},
        _charts(curves, optima, design, cases, derived),
        listed={"Optima": shown} if len(rows) > 1 else {},
        all_verified=all_verified(optima),
        quantities=quantities(optima, list(cases)),
    )


def _entry(row: Any, design: Axes, derived: list[str]) -> dict[str, Any]:
    exists = not pd.isna(row["pf"])
    ranges = {name: [row[f"{name}_low"], row[f"{name}_high"]] for name in design}
    has_range = not any(pd.isna(low) for low, _ in ranges.values())
    entry: dict[str, Any] = {
        "optimum": {name: row[name] for name in design} if exists else None,
        "indistinguishable": ranges if has_range else None,
        "on_bound": row["on_bound"],
        **probability_entries(row | {"method": row["method"] if exists else None}),
        "lifetime_cost": estimate(row, "lifetime_cost"),
        "derived": {name: Estimate(row[name]).value for name in derived},
    }
    if "uncorrected" in entry:
        entry["uncorrected"]["optimum"] = {name: Estimate(row[f"uncorrected_{name}"]).value for name in design}
    return entry


def _answers(optima: pd.DataFrame, design: Axes, cases: list[str], derived: list[str]) -> list[Answer]:
    if len(optima) > _MAX_ANSWERED_CASES:
        ordered = optima.sort_values("pf", ascending=False, na_position="first").to_dict("records")
        shown = {"least safe optimum: ": ordered[0], "safest optimum: ": ordered[-1]}.items()
        return [answer for kind, row in shown for answer in _answers_of(row, design, derived, cases, kind)]
    rows = optima.to_dict("records")
    return [answer for row in rows for answer in _answers_of(row, design, derived, cases, "")]


def _answers_of(row: Any, design: Axes, derived: list[str], cases: list[str], heading: str) -> list[Answer]:
    answers = [
        *(Answer(f"optimum {name}", estimate(row, name), name) for name in design),
        *(Answer(name, Estimate(row[name]), name, at={DERIVED: True}) for name in derived),
        Answer("Pf at the optimum", estimate(row, "pf")),
        Answer("achieved β", estimate(row, "beta")),
        Answer("lifetime cost", estimate(row, "lifetime_cost"), "lifetime_cost"),
    ]
    at, case = {name: row[name] for name in cases}, heading + label(row, cases)
    return [answer._replace(case=case, at={**at, **answer.at}) for answer in answers]


def _charts(curves: pd.DataFrame, optima: pd.DataFrame, design: Axes, cases: Axes, derived: list[str]) -> list[Chart]:
    along = longest(design)
    rest, every = [name for name, values in design.items() if name != along and len(values) > 1], curves
    caption = f"Each {along} has its cheapest {' and '.join(rest)}." if rest else ""
    if len(design) > 1:
        curves = curves.sort_values("lifetime_cost").drop_duplicates([*cases, along]).sort_index()
    if len(optima) == 1:
        return [
            replace(_cost_parts(curves.sort_values(along), optima, along), caption=caption),
            *(curve_charts("Lifetime cost by design", every, along, "lifetime_cost", rest) if rest else ()),
            *curve_charts("Fragility", every, along, "pf", rest, log_y=True),
        ]
    # A case that changes costs alone repeats another's probabilities.
    physical = [name for name in cases if curves.groupby([along, *(set(cases) - {name})])["pf"].nunique().max() > 1]
    charts = [
        *curve_charts("Fragility", curves.drop_duplicates([*physical, along]), along, "pf", physical, log_y=True),
        *curve_charts("Lifetime cost", curves, along, "lifetime_cost", list(cases)),
    ]
    charts = [replace(chart, caption=caption) for chart in charts]
    numeric = {name: values for name, values in cases.items() if name != "failure_cost" and len(values) > 2}
    if not numeric:
        return charts
    across, varying = longest(numeric), [name for name in derived if optima[name].nunique() > 1]
    others = [name for name in cases if name != across]
    of_optima = [chart for name in design for chart in curve_charts(f"Optimum {name}", optima, across, name, others)]
    of_optima += [
        chart for name in varying for chart in curve_charts(f"{name} at the optimum", optima, across, name, others)
    ]
    return [*of_optima, *curve_charts("Achieved β at the optimum", optima, across, "beta", others), *charts]


def _cost_parts(curve: pd.DataFrame, optimum: pd.DataFrame, along: str) -> Chart:
    x = curve[along]
    series = [
        Series(x, curve["lifetime_cost"], "total", low=curve["lifetime_cost_low"], high=curve["lifetime_cost_high"]),
        Series(x, curve["investment"], "investment, with renewals", "dashed"),
        Series(x, curve["expected_loss"], "expected loss", "dashed"),
        Series(optimum[along], optimum["lifetime_cost"], "optimum", "points", colour=6),
    ]
    return Chart("Lifetime cost", along, "lifetime cost", series)
