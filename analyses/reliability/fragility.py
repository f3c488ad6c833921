"""The failure probability over a grid of constants."""

import functools
from typing import ClassVar

import pandas as pd
from pydantic import Field

from datagen.doubts.record import at_places
from datagen.runs.batches import Progress

from ..curve_charts import curve_charts
from ..grids import Grid, groups, label, longest, product
from ..response import Response
from ..results import Answer, Result
from .limit_state_analysis import LimitStateAnalysis
from .parallel_curves import solved
from .probability_tables import (
    all_verified,
    blind_spot_answers,
    estimate,
    method_words,
    places,
    probability_entries,
    quantities,
    shown_columns,
    verified_frame,
    verified_words,
)

_MAX_ANSWERS = 8


class Fragility(LimitStateAnalysis):
    """Pf and β at each combination of the values in `grid`. Curves run along the name with the most values."""

    figure_rank: ClassVar[int | None] = 3
    grid: Grid = Field(min_length=1)

    @property
    def _axes(self) -> dict[str, list[float]]:
        return self.grid

    def supplied(self) -> list[str]:
        return list(self.grid)

    def setting_names(self) -> list[str]:
        return self.supplied()

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        names, along = list(self.grid), longest(self.grid)
        others = [name for name in names if name != along]
        curves = groups(product(self.grid), others)
        budgets, parts, warnings = self.runs_of_curves(response, len(curves)), [], []
        work = [
            functools.partial(self.curve, settings=settings, seeds=(seed, seed + number), runs=budgets[number])
            for number, settings in enumerate(curves)
        ]
        for settings, (found, verified) in zip(curves, solved(work, response, progress), strict=True):
            frame = found.frame() if response.truth is None else verified_frame(found, verified)
            parts.append(settings.join(frame.set_axis(settings.index)))
            warnings += [
                (text, places(settings, others)[0]) for text in (verified.found if verified else found).warnings
            ]
        table = pd.concat(parts).sort_index()
        rows = table.to_dict("records")
        shown = [("Pf", row) for row in rows]
        if len(rows) > _MAX_ANSWERS:
            ordered = table.sort_values("pf", na_position="first").to_dict("records")
            shown = [("lowest Pf", ordered[0]), ("highest Pf", ordered[-1])]
        return Result(
            {"table": [{name: row[name] for name in names} | probability_entries(row) for row in rows]},
            [
                Answer(f"{kind}, {label(row, names)}", estimate(row, "pf"), at={name: row[name] for name in names})
                for kind, row in shown
            ]
            + blind_spot_answers(table),
            f"Probability that {self.limit_state} < 0 at {len(rows):,} settings, by {method_words(table)} with "
            f"{response.runs:,} model runs.{verified_words(table)}",
            {"fragility": table},
            [
                *curve_charts("Fragility", table, along, "pf", others, log_y=True),
                *curve_charts("Reliability index", table, along, "beta", others),
            ],
            [*self.doubts(table, names), *at_places(warnings)],
            listed={"Pf and β": shown_columns(table, [*names, "pf", "pf_low", "pf_high", "beta"])},
            all_verified=all_verified(table),
            quantities=quantities(table, names),
        )
