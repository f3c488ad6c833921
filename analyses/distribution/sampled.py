"""The distribution of one column from a sample: its estimates, its CDF and its density."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from datagen.doubts.weight import QUANTILE
from datagen.models.protocol import Columns
from datagen.runs.batches import Progress
from datagen.variables.designs import DesignKind
from datagen.variables.tabled import TabledVariables

from ..collapses import BeyondAll, needs_true_runs
from ..intervals import mean_estimate, proportion_bounds, quantile_at_worst, quantile_estimate, sd_estimate
from ..response import Response
from ..results import Answer, Chart, Estimate, Quantity, Result, Series
from ..verification.distribution import verified_estimates
from .answers import answers, is_open, unbounded

_MAX_FEATURE_CELLS = 2**25
_DESIGN_NAMES = {"lhs": "Latin hypercube", "sobol": "scrambled Sobol", "monte_carlo": "Monte Carlo"}


def sampled(
    response: Response,
    of: str,
    probabilities: Sequence[float],
    design: tuple[int, DesignKind, int],
    verify: int | None,
    progress: Progress,
) -> Result:
    """`design` is the number of samples, their kind and their seed. Its quantities have only the worst cases."""
    count, kind, seed = design
    batches = functools.partial(response.variables.batches, count, kind, seed)
    parts, inside, features = [], [], []
    numeric = [name for name in response.random_reads if not response.variables.random[name].holds_names]
    described = numeric if count * len(numeric) <= _MAX_FEATURE_CELLS else []
    ordered, filled = np.empty(count), 0  # the only copy of the output, unless it is to be verified
    is_doubted = np.zeros(count, bool)
    for columns in batches():
        evaluation = response(columns)
        is_doubted[filled : filled + evaluation.rows] = evaluation.is_doubted
        ordered[filled : filled + evaluation.rows] = evaluation.outputs["of"]
        filled += evaluation.rows
        if response.truth is not None:
            parts.append(evaluation.outputs["of"])
            inside.append(~needs_true_runs(evaluation))
            features.append(np.reshape([columns[name] for name in described], (len(described), evaluation.rows)).T)
        progress(response.tally.rows, count)
    tables, of_samples = {}, f"{_DESIGN_NAMES[kind]} samples"
    if isinstance(response.variables, TabledVariables):
        tables["runs"] = response.variables.rows.assign(**{of: response.rule.shown(ordered)})
        of_samples = "rows of a table, taken as a random sample"
    flagged = []
    if is_doubted.any() and response.truth is None:
        sound = np.sort(ordered[~is_doubted])
        flagged = [Quantity({QUANTILE: at}, worst_case=quantile_at_worst(sound, count, at)) for at in probabilities]
    ordered.sort()
    mean, sd = mean_estimate(ordered), sd_estimate(ordered)
    quantiles = {repr(probability): quantile_estimate(ordered, probability) for probability in probabilities}
    words = f"Distribution of {of} from {count:,} {of_samples}."
    verified: dict[str, Any] = {}
    uncorrected = quantiles
    if (truth := response.truth) is not None and verify is not None:
        verified = {"verified": True, "uncorrected": {"mean": mean, "sd": sd, "quantiles": quantiles}}
        mean, sd, corrected = verified_estimates(
            np.concatenate(parts),
            ~np.concatenate(inside),
            np.concatenate(features),
            probabilities,
            lambda rows: truth(_rows_of(batches(), rows)).outputs["of"],
            verify,
            np.random.default_rng([seed, 1]),
        )
        quantiles = dict(zip(map(repr, probabilities), corrected, strict=True))
        words += f" The estimates are corrected by {truth.runs:,} true runs; the curves are the surrogate's own."
    warnings: list[str] = [
        unbounded(
            f"{count:,} samples are too few to bound the quantile {key} on both sides. "
            # True runs cannot close an interval that the samples leave open.
            f"Raise `samples`{'' if is_open(uncorrected[key]) else ' or `verify`'}.",
            key,
        )
        for key, estimate in quantiles.items()
        if is_open(estimate)
    ]
    cdf, stood, of_collapse = _cdf_table(ordered), ordered, []
    if collapsed := response.tally.collapsed:
        low, high = proportion_bounds(np.array(collapsed), count)
        share = verified["collapsed_share"] = Estimate(collapsed / count, float(low), float(high))
        of_collapse = [Answer("share that collapses" + ", by the surrogate" * (response.truth is not None), share)]
    if isinstance(rule := response.rule, BeyondAll) and rule.is_used:
        mean = sd = Estimate(None)
        quantiles = {key: rule.estimate(each) for key, each in quantiles.items()}
        flagged = [each._replace(worst_case=each.worst_case and rule.estimate(each.worst_case)) for each in flagged]
        if "uncorrected" in verified:
            before = {key: rule.estimate(each) for key, each in uncorrected.items()}
            verified["uncorrected"] = {"mean": mean, "sd": sd, "quantiles": before}
        cdf, stood = cdf[~rule.holds(cdf["value"])], ordered[~rule.holds(ordered)]
        words += (
            " A collapse has no value, so there is no mean or sd, and a quantile among the collapses is only bounded."
        )
    title = "Density" if len(stood) == count else "Density where the structure stands"
    band = Series(cdf["value"], cdf["probability"], "CDF, 95 % band", low=cdf["low"], high=cdf["high"])
    marks = Series([estimate.to_array()[0] for estimate in quantiles.values()], probabilities, "quantiles", "points")
    return Result(
        {"of": of, "method": kind, "mean": mean, "sd": sd, "quantiles": quantiles, **verified},
        answers(of, mean, sd, quantiles) + of_collapse,
        words,
        {"cdf": cdf, **tables},
        [
            *([Chart(title, of, "probability density", [_density(stood)])] if len(stood) else []),
            Chart("Cumulative distribution", of, "cumulative probability", [band, marks], log_y=True),
        ],
        warnings,
        quantities=flagged,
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
