"""The distribution of one column: mean, sd and quantiles."""

import functools
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from datagen.errors import InputError
from datagen.models.protocol import Columns
from datagen.runs.batches import Progress
from datagen.settings import Number, Whole
from datagen.variables.designs import DesignKind
from datagen.variables.tabled import TabledVariables

from ..analysis import ColumnAnalysis, ColumnName, Verifiable
from ..doubts.doubt import QUANTILE
from ..doubts.requirements import RequiredQuantiles, Requirement
from ..grids import Grid, refuse_random
from ..intervals import mean_estimate, proportion_bounds, quantile_estimate, sd_estimate
from ..response import Response
from ..results import Answer, Chart, Estimate, Quantity, Result, Series
from ..verification.distribution import verified_estimates
from .bands import MAX_BAND_VALUES, bands, is_open, unbounded
from .me_mdrm import check_variables, me_mdrm

MAX_SAMPLES = 50_000_000
_FEWEST_CHECK_RUNS = 4  # one in each quadrant
_MAX_FEATURE_CELLS = 2**25
_DESIGN_NAMES = {"lhs": "Latin hypercube", "sobol": "scrambled Sobol", "monte_carlo": "Monte Carlo"}


class Distribution(ColumnAnalysis, Verifiable):
    """Samples the column `of`, which is a variable or an output of the model; with `along`, as a curve."""

    of: ColumnName
    quantiles: list[Annotated[Number, Field(gt=0, lt=1)]] = Field(default=[0.5, 0.1, 0.01])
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

    def formulas(self) -> dict[str, str]:
        return {"of": f"`{self.of}`"}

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
            result = self._sampled(response, self.method, seed, progress)
        if self.threshold is not None:
            beta = result.values["lognormal_beta"] = _lognormal_beta(self.threshold, result.values)
            result.answers.append(Answer(f"β of staying below {self.threshold:g}, if lognormal", beta))
        result.quantities = self._quantities(result.values)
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

    def _sampled(self, response: Response, design: DesignKind, seed: int, progress: Progress) -> Result:
        batches = functools.partial(response.variables.batches, self.samples, design, seed)
        parts, inside, features = [], [], []
        numeric = [name for name in response.random_reads if not response.variables.random[name].holds_names]
        described = numeric if self.samples * len(numeric) <= _MAX_FEATURE_CELLS else []
        ordered, filled = np.empty(self.samples), 0  # the only copy of the output, unless it is to be verified
        for columns in batches():
            evaluation = response(columns)
            ordered[filled : filled + evaluation.rows] = evaluation.outputs["of"]
            filled += evaluation.rows
            if response.truth is not None:
                parts.append(evaluation.outputs["of"])
                inside.append(evaluation.in_domain)
                features.append(np.reshape([columns[name] for name in described], (len(described), evaluation.rows)).T)
            progress(response.tally.rows, self.samples)
        tables, of_samples = {}, f"{_DESIGN_NAMES[self.method]} samples"
        if isinstance(response.variables, TabledVariables):
            tables["runs"] = response.variables.rows.assign(**{self.of: ordered.copy()})
            of_samples = "rows of a table, taken as a random sample"
        ordered.sort()
        mean, sd = mean_estimate(ordered), sd_estimate(ordered)
        quantiles = {repr(probability): quantile_estimate(ordered, probability) for probability in self.quantiles}
        words = f"Distribution of {self.of} from {self.samples:,} {of_samples}."
        verified: dict[str, Any] = {}
        uncorrected = quantiles
        if (truth := response.truth) is not None and self.verify is not None:
            verified = {"verified": True, "uncorrected": {"mean": mean, "sd": sd, "quantiles": quantiles}}
            mean, sd, corrected = verified_estimates(
                np.concatenate(parts),
                ~np.concatenate(inside),
                np.concatenate(features),
                self.quantiles,
                lambda rows: truth(_rows_of(batches(), rows)).outputs["of"],
                self.verify,
                np.random.default_rng([seed, 1]),
            )
            quantiles = dict(zip(map(repr, self.quantiles), corrected, strict=True))
            words += f" The estimates are corrected by {truth.runs:,} true runs; the curves are the surrogate's own."
        answers = [Answer(f"mean of {self.of}", mean, self.of), Answer("sd", sd, self.of)]
        answers += [
            Answer(f"quantile {key}", each, self.of, at={QUANTILE: float(key)}) for key, each in quantiles.items()
        ]
        warnings: list[str] = [
            unbounded(
                f"{self.samples:,} samples are too few to bound the quantile {key} on both sides. "
                # True runs cannot close an interval that the samples leave open.
                f"Raise `samples`{'' if is_open(uncorrected[key]) else ' or `verify`'}.",
                key,
            )
            for key, estimate in quantiles.items()
            if is_open(estimate)
        ]
        cdf = _cdf_table(ordered)
        band = Series(cdf["value"], cdf["probability"], "CDF, 95 % band", low=cdf["low"], high=cdf["high"])
        marks = Series([estimate.value for estimate in quantiles.values()], self.quantiles, "quantiles", "points")
        return Result(
            {"of": self.of, "method": self.method, "mean": mean, "sd": sd, "quantiles": quantiles, **verified},
            answers,
            words,
            {"cdf": cdf, **tables},
            [
                Chart("Density", self.of, "probability density", [_density(ordered)]),
                Chart("Cumulative distribution", self.of, "cumulative probability", [band, marks], log_y=True),
            ],
            warnings,
        )


def _rows_of(batches: Iterable[Columns], rows: np.ndarray) -> Columns:
    """Some rows of a design, which is made anew as it may be too large to keep."""
    parts, start, wanted = [], 0, np.sort(rows)
    for columns in batches:
        stop = start + len(next(iter(columns.values())))
        in_batch = wanted[(wanted >= start) & (wanted < stop)] - start
        parts.append({name: values[in_batch] for name, values in columns.items()})
        start = stop
    return {name: np.concatenate([part[name] for part in parts])[np.searchsorted(wanted, rows)] for name in parts[0]}


def _lognormal_beta(threshold: float, values: dict[str, Any]) -> Estimate:
    """Eq. 10 of Karaki, Hawileh and Kodur, from the mean and sd alone."""
    mean, sd = values["mean"].value, values["sd"].value
    if mean <= 0 or sd == 0:
        return Estimate(None)
    log_variance = np.log1p((sd / mean) ** 2)
    return Estimate((np.log(threshold / mean) + log_variance / 2) / np.sqrt(log_variance))


def _cdf_table(ordered: np.ndarray) -> pd.DataFrame:
    """The empirical CDF at points that lie closer together towards both tails."""
    count = len(ordered)
    from_end = np.geomspace(1, count / 2, 150).astype(int)
    values = np.unique(ordered[np.concatenate([from_end - 1, count - from_end])])
    at_most = np.searchsorted(ordered, values, side="right")
    low, high = proportion_bounds(at_most, count)
    return pd.DataFrame({"value": values, "probability": at_most / count, "low": low, "high": high})


def _density(ordered: np.ndarray) -> Series:
    """A histogram without the outermost 0.01 % on each side, which would squeeze a long-tailed one into one bar."""
    count = len(ordered)
    low, high = ordered[count // 10_000], ordered[-1 - count // 10_000]
    margin = 1e-6 * max(abs(low), 1e-6) if high - low <= 1e-12 * abs(low) else 0
    counts, edges = np.histogram(ordered, min(int(2 * count ** (1 / 3)), 120), (low - margin, high + margin))
    return Series.histogram(edges, counts / (count * np.diff(edges)))
