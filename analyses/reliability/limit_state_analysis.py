"""What reliability, fragility and cost share: the keys of a limit state, its estimate, and the doubts about it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from datagen.by_hand.batches import MOST_BATCHES
from datagen.doubts.kind import ADVICE
from datagen.doubts.record import Doubt
from datagen.errors import InputError
from datagen.models.declaration import Method
from datagen.models.formula import Formula
from datagen.models.protocol import Columns
from datagen.settings import Number, Whole
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete

from ..analysis import FormulaText, RunCount, Verifiable
from ..collapses import CollapseRule, Failure
from ..doubts.requirements import RequiredPf, Requirement
from ..grids import columns_of, middle, refuse_random, size
from ..rare_events.form import find_design_point
from ..rare_events.limit_state import LimitState
from ..rare_events.probabilities import Probabilities
from ..rare_events.sampling import FIRST_ROWS, Focus, Sampler
from ..rare_events.space import Space
from ..response import Response
from ..verification.pilot import Wanted
from ..verification.probability import Budget, Verified, verify
from ..verification.true_runs import Runs
from .probability_tables import Check, where

_NOTABLE_OUTSIDE_SHARE = 1e-3
_RUNS_FOR_A_CURVE = 60
_FEWEST_SAMPLES_TO_VERIFY = 20_000
_COV_BEFORE_VERIFYING = 0.05  # that estimate only guides the true runs, and the corrected one is sampled anew
WIDE_FACTOR = 2
_NOTABLE_CORRECTION = 0.25
_A_MARGIN = "Write a margin that is below 0 at failure, as in resistance - load."


class LimitStateAnalysis(Verifiable):
    """Samples until the coefficient of variation of Pf is at most `cov`, or `max_samples` are spent on a setting."""

    limit_state: FormulaText
    cov: Number = Field(default=0.05, gt=0, lt=1)
    method: Literal["auto", "monte_carlo", "importance", "subset", "form"] = "auto"
    max_samples: Whole = Field(default=1_000_000, ge=10, le=10**10)
    failed_runs: Literal["stop", "failure", "safe"] = "stop"
    require: RequiredPf | None = None

    @field_validator("limit_state")
    @classmethod
    def _is_a_margin(cls, text: str) -> str:
        if Formula(text).is_comparison:
            raise InputError(f"a comparison is 0 or 1, so it would never fail. {_A_MARGIN}")
        return text

    @property
    def if_failed(self) -> float | None:
        return {"failure": -1.0, "safe": 1.0}.get(self.failed_runs)

    @property
    def fails_without_result(self) -> bool:
        return self.failed_runs == "failure"

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        return Failure()

    def requirements(self) -> list[Requirement]:
        return self.require.listed() if self.require else []

    def equations(self) -> tuple[Method, ...]:
        return (
            Method(
                "Failure probability",
                "EN 1990, C.5",
                (f"Pf = P({self.limit_state} < 0)", "β = −Φ⁻¹(Pf)"),
                "Φ is the standard normal distribution function.",
            ),
        )

    def model_runs(self, design_rows: Callable[[], int | None]) -> RunCount:
        """FORM's depend on how soon its search settles, and are far below `max_samples`."""
        return RunCount() if self.method == "form" else RunCount(self.max_samples * size(self._axes), True)

    @property
    def has_fixed_runs(self) -> bool:
        return self.method == "monte_carlo" and self.max_samples <= FIRST_ROWS

    @property
    def _axes(self) -> dict[str, list[float]]:
        """The values that it takes each of `supplied` through."""
        return {}

    def typical_setting(self, values: Mapping[str, Any]) -> dict[str, float]:
        return middle(self._axes) | (values.get("optimum") or {})

    @property
    def is_of_failure(self) -> bool:
        return True

    def formulas(self) -> dict[str, str]:
        return {"limit_state": self.limit_state}

    def check(self, response: Response) -> None:
        refuse_random(self.supplied(), response.variables)
        for name, variable in response.variables.random.items():
            if self.method == "form" and isinstance(variable.marginal, Discrete):
                raise InputError(f"FORM needs continuous variables, and {name} is discrete. Use auto.", ("method",))

    def response_warnings(self, response: Response) -> list[str]:
        if response.lowest.get("limit_state") == 0 and self.method != "form":
            return [
                Doubt(
                    "no_margin",
                    f"The limit state reaches 0, which counts as safe, but never falls below it. {_A_MARGIN}",
                )
            ]
        return []

    @property
    def weights_a_posterior(self) -> bool:
        return self.method not in ("form", "subset")

    def limit(self, response: Response, settings: Columns | None = None) -> LimitState:
        space = Space(response.variables, response.reads, weighted=self.weights_a_posterior)
        return LimitState(response, self.max_samples, settings, space)

    def curve(
        self,
        response: Response,
        settings: pd.DataFrame,
        seeds: tuple[int, int],
        runs: int,
        focus: Focus | None = None,
        wanted: Wanted | None = None,
    ) -> tuple[Probabilities, Verified | None]:
        """Pf for each row of `settings`, from common random numbers; and with the second seed, what `runs` verify."""
        limit = self.limit(response, columns_of(settings))
        if self.method == "form":
            points = (find_design_point(limit.at([index]), seeds[0]) for index in range(len(limit)))
            found = Probabilities.joined([point.probabilities() for point in points])
        else:
            cov = max(self.cov, min(2 * self.cov, _COV_BEFORE_VERIFYING)) if runs and len(limit) > 1 else self.cov
            found = Sampler(limit, cov, seeds[0], focus).estimate(self.method)
        return found, self.verified(response, settings, found, runs, seeds[1], wanted) if runs else None

    def runs_of_curves(self, response: Response, count: int) -> list[int]:
        """The true runs for each of some curves. If too few for all, then for some that are evenly spread."""
        if response.truth is None or self.verify is None:
            return [0] * count
        served = min(count, max(self.verify // _RUNS_FOR_A_CURVE, 1))
        evenly_spread = ((np.arange(served) + 0.5) * count / served).astype(int)
        return [self.verify // served * (index in evenly_spread) for index in range(count)]

    def verified(
        self,
        response: Response,
        settings: pd.DataFrame,
        uncorrected: Probabilities,
        runs: int,
        seed: int,
        wanted: Wanted | None = None,
        known: Runs | None = None,
        batches: int = MOST_BATCHES,
    ) -> Verified:
        """Of all `settings`, unless `wanted` chooses among them."""
        wanted = wanted or (lambda found: np.arange(len(found.pf)))
        budget = Budget(runs, self.cov, max(self.max_samples, _FEWEST_SAMPLES_TO_VERIFY), known, batches)
        return verify(response, columns_of(settings), uncorrected, wanted, budget, seed)

    def doubts(self, table: pd.DataFrame, names: list[str]) -> list[str]:
        """Warnings about the rows of `Probabilities.frame`, which the columns `names` tell apart."""
        column = functools.cache(lambda name: table[name].to_numpy())  # far quicker to compare than a Series
        verified = column("verified").astype(bool) if "verified" in table else np.zeros(len(table), bool)
        sampled = (column("method") != "form") | verified
        is_one_sided = (column("pf") == 0).all() or (column("pf") == 1).all()  # as with a mistake in the limit state
        checks = [
            Check(
                "no_failure",
                sampled & (column("pf") == 0),
                lambda row: f"No failure was seen: Pf is below {row['pf_high']:.2g}, but may not be 0.",
                lambda rows: np.inf if is_one_sided else ADVICE,
            ),
            Check(
                "all_failed",
                sampled & (column("pf") == 1),
                lambda row: f"All samples failed: Pf is above {row['pf_low']:.4g}. Failure is a limit_state below 0.",
                lambda rows: np.inf if is_one_sided else 1 - rows["pf_low"],
            ),
            Check(
                "few_samples",
                ~verified & (column("cov") > self.cov),
                lambda row: (
                    f"The cov of Pf is {row['cov']:.2g} and misses the target {self.cov:g}. Raise `max_samples`."
                ),
                lambda rows: 2 * rows["cov"],
            ),
            Check(
                "outside_domain",
                column("outside_share") > (_NOTABLE_OUTSIDE_SHARE if names else 0),
                lambda row: f"{100 * row['outside_share']:.3g} % of Pf comes from outside a training domain.",
                lambda rows: rows["outside_share"],
                in_worst_case=True,
            ),
        ]
        if "verified" in table:
            apart = (column("uncorrected_pf_high") < column("pf_low")) | (
                column("uncorrected_pf_low") > column("pf_high")
            )
            apart |= np.isnan(column("uncorrected_pf_high")) & (column("method") == "form")
            notable = np.abs(column("uncorrected_pf") - column("pf")) > _NOTABLE_CORRECTION * column("pf")
            wide = (column("pf_high") > WIDE_FACTOR * column("pf")) | (column("pf_low") < column("pf") / WIDE_FACTOR)
            checks += [
                Check(
                    "poor_surrogate",
                    verified & apart & notable & (column("misjudged_runs") > 0),
                    lambda row: f"The surrogate is poor: its Pf is {row['uncorrected_pf']:.3g}, not {row['pf']:.3g}.",
                    lambda rows: ADVICE,
                ),
                Check(
                    "few_true_runs",
                    verified & wide & (column("pf") > 0),
                    lambda row: (
                        f"The true runs only place Pf between {row['pf_low']:.2g} and {row['pf_high']:.2g}. "
                        "Raise `verify`, or improve the surrogate."
                    ),
                    lambda rows: (rows["pf_high"] - rows["pf_low"]) / rows["pf"],
                ),
                Check(
                    "not_verified",
                    ~verified,
                    lambda row: f"Not verified, as each curve takes {_RUNS_FOR_A_CURVE} runs of `verify`.",
                ),
            ]
        worst_first = np.lexsort((-column("cov"), -column("outside_share")))
        return [where(table.iloc[worst_first[each.bad[worst_first]]], names, each) for each in checks if each.bad.any()]
