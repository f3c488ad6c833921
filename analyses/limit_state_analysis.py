"""What reliability, fragility and cost share: the keys of a limit state, its estimate, and the doubts about it."""

from collections.abc import Callable
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from datagen.errors import InputError
from datagen.joint import Variables
from datagen.marginals import Discrete
from datagen.model import Model
from datagen.settings import Number, Whole

from .analysis import Analysis, FormulaText, Response
from .failure.form import find_design_point
from .failure.limit_state import LimitState
from .failure.probabilities import Probabilities
from .failure.sampling import Focus, Sampler
from .grids import columns_of, label, refuse_random
from .results import Estimate

METHOD_NAMES = {
    "monte_carlo": "Monte Carlo",
    "importance": "importance sampling",
    "subset": "subset simulation",
    "form": "FORM",
}
_NOTABLE_OUTSIDE_SHARE = 1e-3


class LimitStateAnalysis(Analysis):
    """Samples until the coefficient of variation of Pf is at most `cov`, or `max_samples` are spent on a setting."""

    limit_state: FormulaText
    cov: Number = Field(default=0.05, gt=0, lt=1)
    method: Literal["auto", "monte_carlo", "importance", "subset", "form"] = "auto"
    max_samples: Whole = Field(default=1_000_000, ge=10, le=10**10)

    def formulas(self) -> dict[str, str]:
        return {"limit_state": self.limit_state}

    def prepare(self, model: Model | None, variables: Variables) -> Response:
        refuse_random(self.supplied(), variables)
        for name, variable in variables.random.items():
            if self.method == "form" and isinstance(variable.marginal, Discrete):
                raise InputError(f"FORM needs continuous variables, and {name} is discrete. Use auto.", ("method",))
        return super().prepare(model, variables)

    def curve(self, response: Response, settings: pd.DataFrame, seed: int, focus: Focus | None = None) -> Probabilities:
        """Pf for each row of `settings`, from common random numbers."""
        limit = LimitState(response, self.max_samples, columns_of(settings))
        if self.method == "form":
            points = (find_design_point(limit.at([index]), seed) for index in range(len(limit)))
            return Probabilities.joined([point.probabilities() for point in points])
        return Sampler(limit, self.cov, seed, focus).estimate(self.method)

    def doubts(self, table: pd.DataFrame, names: list[str]) -> list[str]:
        """Warnings about the rows of `Probabilities.frame`, which the columns `names` tell apart."""
        sampled = table["method"] != "form"
        checks: list[tuple[pd.Series, Callable[[Any], str]]] = [
            (
                sampled & (table["pf"] == 0),
                lambda row: f"No failure was seen: Pf is below {row['pf_high']:.2g}, but may not be 0.",
            ),
            (
                sampled & (table["pf"] == 1),
                lambda row: f"All samples failed: Pf is above {row['pf_low']:.4g}. Failure is a limit_state below 0.",
            ),
            (
                table["cov"] > self.cov,
                lambda row: (
                    f"The cov of Pf is {row['cov']:.2g} and misses the target {self.cov:g}. Raise `max_samples`."
                ),
            ),
            (
                table["outside_share"] > (_NOTABLE_OUTSIDE_SHARE if names else 0),
                lambda row: f"{100 * row['outside_share']:.3g} % of Pf comes from outside a training domain.",
            ),
        ]
        worst_first = table.sort_values(["outside_share", "cov"], ascending=False, kind="stable").index
        return [where(table.loc[worst_first[bad[worst_first]]], names, words) for bad, words in checks if bad.any()]


def where(rows: pd.DataFrame, names: list[str], words: Callable[[Any], str]) -> str:
    """A warning about the first of `rows`, with its place and the number of others like it."""
    first = rows.iloc[0]
    others = f" (and likewise at {len(rows) - 1:,} more)" if len(rows) > 1 else ""
    return f"At {label(first, names)}{others}: {words(first)}" if names else words(first)


def estimate(row: Any, quantity: str) -> Estimate:
    """The estimate in a row that has the columns QUANTITY, QUANTITY_low and QUANTITY_high."""
    return Estimate(row[quantity], row[f"{quantity}_low"], row[f"{quantity}_high"])


def probability_entries(row: Any) -> dict[str, Any]:
    """What results.json says of one row of `Probabilities.frame`."""
    found = {quantity: estimate(row, quantity) for quantity in ("pf", "beta")}
    return {"method": row["method"], **found, "cov": Estimate(row["cov"]).value}


def method_words(table: pd.DataFrame) -> str:
    return " and ".join(METHOD_NAMES[method] for method in table["method"].unique())
