"""What reliability, fragility and cost share: the keys of a limit state, its estimate, and the doubts about it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator
from scipy import special

from datagen.errors import InputError
from datagen.models.formula import Formula
from datagen.settings import Number, Whole
from datagen.variables.marginals import Discrete

from ..analysis import FormulaText, Verifiable
from ..grids import ESTIMATE_COLUMNS, columns_of, refuse_random
from ..rare_events.form import find_design_point
from ..rare_events.limit_state import LimitState
from ..rare_events.probabilities import Probabilities
from ..rare_events.sampling import Focus, Sampler
from ..response import Response
from ..verification.probability import verified_pf
from .probability_tables import keep_uncorrected, where

_NOTABLE_OUTSIDE_SHARE = 1e-3
_RUNS_FOR_A_SETTING = 150
_NOTABLE_CORRECTION = 0.25
_A_MARGIN = "Write a margin that is below 0 at failure, as in resistance - load."


class LimitStateAnalysis(Verifiable):
    """Samples until the coefficient of variation of Pf is at most `cov`, or `max_samples` are spent on a setting."""

    limit_state: FormulaText
    cov: Number = Field(default=0.05, gt=0, lt=1)
    method: Literal["auto", "monte_carlo", "importance", "subset", "form"] = "auto"
    max_samples: Whole = Field(default=1_000_000, ge=10, le=10**10)
    failed_runs: Literal["stop", "failure", "safe"] = "stop"

    @field_validator("limit_state")
    @classmethod
    def _is_a_margin(cls, text: str) -> str:
        if Formula(text).is_comparison:
            raise InputError(f"a comparison is 0 or 1, so it would never fail. {_A_MARGIN}")
        return text

    @property
    def if_failed(self) -> float | None:
        return {"failure": -1.0, "safe": 1.0}.get(self.failed_runs)

    def formulas(self) -> dict[str, str]:
        return {"limit_state": self.limit_state}

    def check(self, response: Response) -> None:
        refuse_random(self.supplied(), response.variables)
        for name, variable in response.variables.random.items():
            if self.method == "form" and isinstance(variable.marginal, Discrete):
                raise InputError(f"FORM needs continuous variables, and {name} is discrete. Use auto.", ("method",))

    def response_warnings(self, response: Response) -> list[str]:
        if response.lowest.get("limit_state") == 0 and self.method != "form":
            return [f"The limit state reaches 0, which counts as safe, but never falls below it. {_A_MARGIN}"]
        return []

    def curve(self, response: Response, settings: pd.DataFrame, seed: int, focus: Focus | None = None) -> Probabilities:
        """Pf for each row of `settings`, from common random numbers."""
        limit = LimitState(response, self.max_samples, columns_of(settings))
        if self.method == "form":
            points = (find_design_point(limit.at([index]), seed) for index in range(len(limit)))
            return Probabilities.joined([point.probabilities() for point in points])
        return Sampler(limit, self.cov, seed, focus).estimate(self.method)

    def verified(self, response: Response, setting: Mapping[str, float], runs: int, seed: int) -> dict[str, Any]:
        """The columns of `Probabilities.frame` that true runs correct, at one setting."""
        constants = {name: np.array([value]) for name, value in setting.items()}
        limit = LimitState(response, max(self.max_samples, 8 * runs), constants)
        truth = LimitState(response.truth or response, runs, constants)
        pf, low, high = verified_pf(limit, truth, self.cov, seed)
        betas = np.nan_to_num(-special.ndtri([pf, high, low]), posinf=np.nan, neginf=np.nan)
        return dict(zip(ESTIMATE_COLUMNS, (pf, low, high, *betas), strict=True)) | {"verified": True}

    def shares_of_runs(self, response: Response, pf: pd.Series) -> dict[Any, int]:
        """The true runs for each entry of `pf`. If too few for all, then for some, spread over its values."""
        if response.truth is None or self.verify is None or pf.dropna().empty:
            return {}
        order = pf.dropna().sort_values(kind="stable").index
        if len(order) * _RUNS_FOR_A_SETTING > self.verify:
            telling = order[(pf[order] > 0) & (pf[order] < 0.9)]
            order = telling if len(telling) else order
        count = min(len(order), max(self.verify // _RUNS_FOR_A_SETTING, 1))
        evenly_spread = ((np.arange(count) + 0.5) * len(order) / count).astype(int)
        return dict.fromkeys(order[evenly_spread], self.verify // count)

    def verify_table(self, response: Response, table: pd.DataFrame, names: list[str], seed: int) -> None:
        """Correct rows of `Probabilities.frame` in place. The columns `names` hold their settings."""
        shares = self.shares_of_runs(response, table["pf"].fillna(1e-3)) if self.verify else {}
        if shares:
            keep_uncorrected(table)
        for index, runs in shares.items():
            found = self.verified(response, dict(table.loc[index, names]), runs, seed + index)
            table.loc[index, list(found)] = list(found.values())

    def doubts(self, table: pd.DataFrame, names: list[str]) -> list[str]:
        """Warnings about the rows of `Probabilities.frame`, which the columns `names` tell apart."""
        column = functools.cache(lambda name: table[name].to_numpy())  # far quicker to compare than a Series
        sampled = column("method") != "form"
        checks: list[tuple[np.ndarray, Callable[[Any], str]]] = [
            (
                sampled & (column("pf") == 0),
                lambda row: f"No failure was seen: Pf is below {row['pf_high']:.2g}, but may not be 0.",
            ),
            (
                sampled & (column("pf") == 1),
                lambda row: f"All samples failed: Pf is above {row['pf_low']:.4g}. Failure is a limit_state below 0.",
            ),
            (
                column("cov") > self.cov,
                lambda row: (
                    f"The cov of Pf is {row['cov']:.2g} and misses the target {self.cov:g}. Raise `max_samples`."
                ),
            ),
            (
                column("outside_share") > (_NOTABLE_OUTSIDE_SHARE if names else 0),
                lambda row: f"{100 * row['outside_share']:.3g} % of Pf comes from outside a training domain.",
            ),
        ]
        if "verified" in table:
            off = column("verified") & ~table["uncorrected_pf"].between(table["pf_low"], table["pf_high"]).to_numpy()
            checks += [
                (
                    off & (np.abs(column("uncorrected_pf") - column("pf")) > _NOTABLE_CORRECTION * column("pf")),
                    lambda row: f"The surrogate is poor: its Pf is {row['uncorrected_pf']:.3g}, not {row['pf']:.3g}.",
                ),
                (
                    ~column("verified"),
                    lambda row: f"Not verified, as each setting takes {_RUNS_FOR_A_SETTING} runs of `verify`.",
                ),
            ]
        worst_first = np.lexsort((-column("cov"), -column("outside_share")))
        return [where(table.iloc[worst_first[bad[worst_first]]], names, words) for bad, words in checks if bad.any()]
