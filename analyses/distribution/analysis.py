"""The distribution of one column: mean, sd and quantiles."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from datagen.doubts.weight import QUANTILE
from datagen.errors import InputError
from datagen.runs.batches import Progress
from datagen.settings import Number, Whole, parse
from datagen.variables.joint import Variables

from ..analysis import ONLY_A_DISTRIBUTION, ColumnAnalysis, ColumnName, RunCount, Verifiable
from ..collapses import AsValue, BeyondAll, CollapseRule
from ..doubts.requirements import Probability, RequiredQuantiles, Requirement
from ..grids import Grid, refuse_random, size
from ..response import Response
from ..results import Answer, Estimate, Quantity, Result
from .bands import MAX_BAND_VALUES, bands
from .me_mdrm import check_variables, me_mdrm
from .sampled import sampled

MAX_SAMPLES = 50_000_000
_FEWEST_CHECK_RUNS = 4  # one in each quadrant


class Distribution(ColumnAnalysis, Verifiable):
    """Samples the column `of`, which is a variable or an output of the model; with `along`, as a curve."""

    figure_rank: ClassVar[int | None] = 4
    of: ColumnName
    quantiles: list[Probability] = Field(default=[0.5, 0.1, 0.01])
    samples: Whole = Field(default=100_000, ge=10, le=MAX_SAMPLES)
    method: Literal["lhs", "sobol", "monte_carlo", "me_mdrm"] = "lhs"
    order: Whole = Field(default=4, ge=2, le=6)
    gauss_points: Whole = Field(default=5, ge=3, le=15)
    threshold: Number | None = Field(default=None, gt=0)
    form: Literal["product", "additive"] = "product"
    check_runs: Whole = Field(default=8, ge=0, le=1000)
    along: Grid = Field(default={}, max_length=1)
    require: RequiredQuantiles | None = None

    @model_validator(mode="after")
    def _quantiles_within_reach(self) -> Self:
        if len(set(self.quantiles)) < len(self.quantiles):
            raise InputError("list each quantile once.", ("quantiles",))
        for each in self.requirements():
            if each.quantile not in self.quantiles:
                raise InputError(f"list {each.quantile:g} under `quantiles` too.", ("require",))
        by_moments = self.method == "me_mdrm"
        for key in ("samples", "verify") if by_moments else ("order", "gauss_points", "form", "check_runs"):
            if key in self.model_fields_set:
                raise InputError(f"the method {self.method} takes no {key!r}.", (key,))
        if self.form == "additive" and "order" in self.model_fields_set:
            raise InputError("the additive form fits no moments, so it takes no 'order'.", ("order",))
        if 0 < self.check_runs < _FEWEST_CHECK_RUNS:
            raise InputError(f"a check needs {_FEWEST_CHECK_RUNS} runs or more; 0 turns it off.", ("check_runs",))
        if by_moments and self.order > 2 * self.gauss_points - 2:
            raise InputError(f"order {self.order} needs more `gauss_points`.", ("order",))
        for probability in () if by_moments else self.quantiles:
            needed = 1 / min(probability, 1 - probability)
            if self.samples < needed * (1 - 1e-9):
                raise InputError(
                    f"the quantile {probability:g} lies beyond {self.samples:,} samples. It needs {needed:,.0f} "
                    "at the very least, and a hundred times that for a narrow interval. Raise `samples`, or change "
                    "`quantiles`."
                )
        if self.along and (by_moments or self.threshold is not None):
            raise InputError("`along` goes with neither me_mdrm nor `threshold`.", ("along",))
        return self

    def supplied(self) -> list[str]:
        return list(self.along)

    def setting_names(self) -> list[str]:
        return self.supplied()

    def requirements(self) -> list[Requirement]:
        return self.require.listed() if self.require else []

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        """`require` tells on which side failure lies. A value under `failed_runs` serves if it lies on that side."""
        required, value = self.requirements(), self.failed_runs
        sides = {-1 if each.is_least else 1 for each in required}
        side, limits = sides.pop() if len(sides) == 1 else 0, [each.limit for each in required]
        if value is not None and (not side or all(side * (value - limit) > 0 for limit in limits)):
            return AsValue(value)
        cure = "Give `failed_runs` the value that such a row is to have, on the failing side of any `require`"
        if self.along or self.method == "me_mdrm":
            return CollapseRule(f"{cure}.")
        if not side:
            return CollapseRule(
                f"{cure}; or say with `min_quantile` or `max_quantile` under `require` where failure is."
            )
        return BeyondAll(side, limits)

    def formulas(self) -> dict[str, str]:
        return {"of": f"`{self.of}`"}

    def targets(self) -> list[str]:
        return [*super().targets(), *([] if self.threshold is None else [f"a threshold of {self.threshold:g} for β"])]

    def typical_setting(self, values: Mapping[str, Any]) -> dict[str, float]:
        return {name: max(own) for name, own in self.along.items()}

    def model_runs(self, design_rows: Callable[[], int | None]) -> RunCount:
        """A solver may give a whole curve in one run."""
        if self.method == "me_mdrm":
            return RunCount(design_rows())
        return RunCount(self.samples * size(self.along), size(self.along) > 1)

    def design_outputs(self) -> list[str]:
        return [] if self.wants_truth else [self.of]

    @property
    def has_fixed_runs(self) -> bool:
        return True

    def design_samples(self) -> int:
        return self.samples

    @property
    def has_alike_runs(self) -> bool:
        return self.method == "me_mdrm"

    def on_rows(self, count: int) -> Self:
        if {"samples", "method"} & self.model_fields_set:
            raise InputError(ONLY_A_DISTRIBUTION)
        if count < 10:
            raise InputError("a distribution needs 10 rows. For fewer, use `firesurrogate simulate`.")
        return self._with(samples=count, method="monte_carlo")

    def along_curves(self, curves: Mapping[str, list[float]]) -> Self:
        return self._with(along=dict(curves)) if len(curves) == 1 and not self.along else self

    def _with(self, **settings: Any) -> Self:
        return parse(type(self), self.model_dump(exclude_unset=True, by_alias=True) | settings)

    def check(self, response: Response) -> None:
        if self.method == "me_mdrm":
            check_variables(response)
        refuse_random(list(self.along), response.variables)
        for places in self.along.values():
            if self.samples * len(places) > MAX_BAND_VALUES:
                raise InputError(
                    f"curves of {len(places):,} points allow {MAX_BAND_VALUES // len(places):,} samples.", ("samples",)
                )

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        if self.method == "me_mdrm":
            result = me_mdrm(
                response, self.of, self.quantiles, self.order, self.gauss_points, seed, self.form, self.check_runs
            )
        elif self.along:
            (along,), design = self.along.items(), (self.samples, self.method, seed)
            result = bands(response, self.of, along, self.quantiles, design, self.verify, progress)
        else:
            result = sampled(
                response, self.of, self.quantiles, (self.samples, self.method, seed), self.verify, progress
            )
        if self.threshold is not None:
            beta = result.values["lognormal_beta"] = _lognormal_beta(self.threshold, result.values)
            result.answers.append(Answer(f"β of staying below {self.threshold:g}, if lognormal", beta))
        worst_cases = {each.at[QUANTILE]: each.worst_case for each in result.quantities}
        result.quantities = [
            each._replace(worst_case=worst_cases.get(each.at.get(QUANTILE))) for each in self._quantities(result.values)
        ]
        return result

    def _quantities(self, values: dict[str, Any]) -> list[Quantity]:
        """Flagged rows could all lie in a quantile's tail. Of ME-MDRM's few runs, any one could move all."""
        is_verified = bool(values.get("verified"))
        places = [{name: at} for name, own in values.get("along", {}).items() for at in own] or [{}]
        by_moments = self.method == "me_mdrm"
        found = [Quantity(at, verified=is_verified) for at in places]
        for probability in self.quantiles:
            estimates = values["quantiles"][repr(probability)]
            found += [
                Quantity(at | {QUANTILE: probability}, estimate, is_verified, 1 / min(probability, 1 - probability))
                for at, estimate in zip(places, estimates if self.along else [estimates], strict=True)
            ]
        return [each._replace(leverage=np.inf) for each in found] if by_moments else found


def _lognormal_beta(threshold: float, values: dict[str, Any]) -> Estimate:
    """Eq. 10 of Karaki, Hawileh and Kodur, from the mean and sd alone."""
    mean, sd = values["mean"].value, values["sd"].value
    if mean is None or mean <= 0 or sd == 0:
        return Estimate(None)
    log_variance = np.log1p((sd / mean) ** 2)
    return Estimate((np.log(threshold / mean) + log_variance / 2) / np.sqrt(log_variance))
