"""The rating at which a building's annual probability of failure meets a target."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from datagen.doubts.record import Doubt
from datagen.doubts.weight import Weight
from datagen.errors import InputError
from datagen.models.declaration import Method
from datagen.runs.batches import Progress
from datagen.settings import Number, Settings, Whole
from datagen.units import unit_of
from datagen.variables.joint import Variables

from ..analysis import ColumnAnalysis, ColumnName, FormulaText, RunCount, Verifiable
from ..collapses import BeyondAll, CollapseRule
from ..doubts.requirements import Probability, Requirement
from ..grids import Axis
from ..response import Response
from ..results import Estimate, Result
from .fire_rates import compartments_of, fire_rates, rate_reads, rate_warnings
from .result import Findings, risk_result
from .sample import FireSample

_USUAL_RATINGS_MIN = [15.0, 30.0, 45.0, 60.0, 75.0, 90.0, 120.0, 150.0, 180.0, 240.0]
_LEVELS, _CURVE_POINTS = 120, 61
_WIDE_SHARE = 0.1
_ROOM_FOR_OTHER_COMPARTMENTS = 10


class RequiredRating(Settings):
    max_rating: Number


class Risk(ColumnAnalysis, Verifiable):
    """A fire brings failure if its `of` exceeds the rating R. Annual Pf(R) is Σ rate · P(`of` > R) over compartments.

    The target is an annual `target_beta`, or a `target_fractile` of all the building's significant fires.
    `ratings` are those on offer.
    """

    figure_rank: ClassVar[int | None] = 1
    of: ColumnName = "equivalent_time_min"
    target_beta: Number | None = Field(default=None, gt=0, le=8)
    target_fractile: Probability | None = None
    ratings: Axis | None = None
    fire_rate: FormulaText | None = None
    samples: Whole = Field(default=200_000, ge=10, le=20_000_000)
    require: RequiredRating | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.target_beta is None) == (self.target_fractile is None):
            raise InputError("give either `target_beta`, for a year, or `target_fractile`, as in 0.8 for 80 %.")
        return self

    @property
    def takes_a_building(self) -> bool:
        return True

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        """No rating is enough for a fire in which the structure collapses."""
        limits = [*self._offered, *(each.limit for each in self.requirements())]
        return BeyondAll(1, limits, _ROOM_FOR_OTHER_COMPARTMENTS)

    @property
    def _offered(self) -> list[float]:
        return sorted(self.ratings or (_USUAL_RATINGS_MIN if unit_of(self.of) == "min" else []))

    def formulas(self) -> dict[str, str]:
        return {"of": f"`{self.of}`"}

    def other_reads(self) -> set[str]:
        return rate_reads(self.fire_rate)

    def requirements(self) -> list[Requirement]:
        limits = [self.require.max_rating] if self.require else []
        return [Requirement(f"required rating ≤ {limit:g}", limit, False) for limit in limits]

    def targets(self) -> list[str]:
        if self.target_beta is None:
            return [f"resist a fractile of {self.target_fractile:g} of the significant fires", *super().targets()]
        return [f"annual β = {self.target_beta:g}, or an annual Pf of {self._target_pf(1):.3g}", *super().targets()]

    def equations(self) -> tuple[Method, ...]:
        target = "Φ(−β)" if self.target_beta else f"(1 − {self.target_fractile:g}) · Σ λ"
        lines = (f"annual Pf(R) = Σ λ · P({self.of} > R)", f"annual Pf(required rating) = {target}")
        remark = (
            "The sum is over the compartments, and λ is a compartment's yearly rate of significant fires. Its share of "
            "the risk is its term over the sum."
        )
        return (Method("Required rating", "Van Coile, Balomenos, Pandey and Caspeele, Eq. 3", lines, remark),)

    def model_runs(self, design_rows: Callable[[], int | None]) -> RunCount:
        return RunCount(self.samples)

    @property
    def has_fixed_runs(self) -> bool:
        return True

    def check(self, response: Response) -> None:
        share = self._target_pf(rate := fire_rates(response.variables, self.fire_rate, {}).sum()) / rate
        if self.samples * share < 1:
            raise InputError(
                f"the target allows 1 in {1 / share:,.0f} fires to bring failure, which lies beyond {self.samples:,} "
                "samples. A narrow interval takes a hundred times as many as that. Raise `samples`."
            )

    def _target_pf(self, rate: float) -> float:
        return float(special.ndtr(-self.target_beta) if self.target_beta else rate * (1 - (self.target_fractile or 0)))

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        rates = fire_rates(response.variables, self.fire_rate, {})
        target_pf = self._target_pf(rates.sum())
        sample = FireSample(response, lambda found: found.outputs["of"], rates / rates.sum(), {}, seed)
        sample.extend(self.samples, progress)
        rating, uncorrected = _required_rating(sample, rates, target_pf), None
        if response.truth is not None and self.verify is not None:
            share, generator = min(target_pf / rates.sum(), 0.5), np.random.default_rng([seed, 1])
            sample.verify(self.verify, lambda values: [sample.level_exceeded_by(share, values)], generator)
            rating, uncorrected = _required_rating(sample, rates, target_pf), rating
        rule, offered = response.rule, self._offered
        assert isinstance(rule, BeyondAll)
        rating, uncorrected = rule.estimate(rating), uncorrected and rule.estimate(uncorrected)
        if rating.value is None:
            raise InputError(
                f"the structure collapses in more fires than the target allows, which is 1 in "
                f"{rates.sum() / target_pf:,.0f}, so no rating meets it. Change the design, or have the model return "
                f"{self.of} for those fires too."
            )
        drawn = _drawn_levels(sample, rating, target_pf / rates.sum())
        drawn = np.linspace(drawn[0], drawn[~rule.holds(drawn)][-1], _CURVE_POINTS)
        levels = np.unique([*drawn, *offered, *(each for each in rating.to_array() if np.isfinite(each))])
        findings = Findings(
            self.of, list(compartments_of(response.variables)), rates, target_pf, rating, uncorrected, offered,
            levels, sample.rate_above(levels, rates), levels <= drawn[-1], sample,
        )  # fmt: skip
        result = risk_result(findings)
        if self.require and sample.flagged_shares.any():
            worst_case = rule.estimate(_required_rating(sample, rates, target_pf, at_worst=True))
            result.quantities = [each._replace(worst_case=worst_case) for each in result.quantities]
        result.warnings += [*self._doubts(findings), *rate_warnings(response.variables, self.fire_rate, [])]
        return result

    def _doubts(self, found: Findings) -> list[str]:
        if found.target_pf >= found.rates.sum():
            return [
                (
                    Doubt(
                        "rating_remark",
                        "Significant fires are rarer than the target, so it is met even if each brings failure. "
                        "Codes may require a rating all the same.",
                    )
                )
            ]
        remedy = "Raise `samples`" + (" or `verify`." if found.uncorrected else ".")
        value, low, high = found.rating.to_array()
        if np.isnan(high):
            return [
                Doubt("unbounded_rating", f"The samples are too few to bound the required rating from above. {remedy}")
            ]
        width = (high - low) / 2 / max(abs(value), 1e-300)
        said = f"The required rating is only known to lie between {low:.4g} and {high:.4g}. {remedy}"
        wide: list[str] = [Doubt("few_samples", said, weighed=Weight(width, in_interval=True))] * bool(
            width > _WIDE_SHARE
        )
        beyond = f"None of `ratings` is shown to meet the target. List some above {high:.4g}."
        return wide + [Doubt("rating_remark", beyond)] * bool(found.offered and found.enough is None)


def _required_rating(sample: FireSample, rates: np.ndarray, target_pf: float, at_worst: bool = False) -> Estimate:
    """The levels whose annual Pf the intervals cannot tell from the target. It is 0 if no rating is needed.

    `at_worst`, each flagged fire may lie on either side of a level.
    """
    if target_pf >= rates.sum():
        return Estimate(0, 0, 0)
    levels = sample.telling_levels(sample.level_exceeded_by(target_pf / rates.sum()), _LEVELS)
    pf, low, high = sample.rate_above(levels, rates)
    if at_worst:
        safe, failing = sample.flagged_rates(levels, rates)
        low, high = low - failing, high + safe
    too_low, enough = levels[low > target_pf], levels[high <= target_pf]
    bounds = too_low.max(initial=-np.inf), enough.min(initial=np.inf)
    value = levels[min(int(np.sum(pf > target_pf * (1 + 1e-9))), len(levels) - 1)]
    return Estimate(np.clip(value, *bounds), *bounds)


def _drawn_levels(sample: FireSample, rating: Estimate, share: float) -> np.ndarray:
    """From the mildest fires to well beyond the required rating."""
    first, value = min(sample.level_exceeded_by(0.999), 0), rating.high or rating.value or 0
    last = max(min(sample.level_exceeded_by(min(share, 1) / 100), 2.5 * abs(value) or np.inf), value)
    return np.linspace(first, last, _CURVE_POINTS)
