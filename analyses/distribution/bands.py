"""The distribution of a curve: its mean and quantiles at each value of a column such as time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from datagen.doubts.weight import QUANTILE
from datagen.models.protocol import Columns
from datagen.runs.batches import Progress
from datagen.variables.designs import DesignKind

from ..intervals import mean_estimate, quantile_estimate, sd_estimate
from ..response import Response
from ..results import Answer, Chart, Estimate, Result, Series
from ..verification.curves import corrected_estimates
from .answers import is_open, unbounded

MAX_BAND_VALUES = 50_000_000  # samples times places
_BATCH_ROWS = 2**17
_NUMBERS = ("", "_low", "_high")


def bands(
    response: Response,
    of: str,
    along: tuple[str, Sequence[float]],
    probabilities: Sequence[float],
    design: tuple[int, DesignKind, int],
    verify: int | None,
    progress: Progress,
) -> Result:
    """`design` is the number of samples, their kind and their seed. Each sample is one run, and gives a whole curve."""
    (name, places), (count, kind, seed) = (along[0], sorted(along[1])), design
    samples = response.variables.sample(count, kind, seed=seed)
    curves = _curves(response, samples, np.arange(count), name, places, progress)
    found = [_estimates(np.sort(values), probabilities) for values in curves.T]
    words = (
        f"Distribution of {of} at {len(places)} values of {name}, from {count:,} samples. "
        f"Each quantile holds at one value of {name}, and not for whole curves."
    )
    verified: dict[str, object] = {}
    to_raise = "`samples`"
    if response.truth is not None and verify is not None:
        checked = np.random.default_rng([seed, 1]).permutation(count)[:verify]
        true = _curves(response.truth, samples, checked, name, places, progress)
        response.truth.runs = len(checked)
        # True runs are of the samples, and cannot close an interval that those leave open.
        lacks_samples = verify >= count or any(is_open(each) for _, _, *own in found for each in own)
        to_raise = "`samples` and `verify`" if lacks_samples else "`verify`"
        found = [corrected_estimates(*pair, checked, probabilities) for pair in zip(curves.T, true.T, strict=True)]
        verified, words = {"verified": True}, f"{words} They are corrected by true curves of random samples."
    (mean, sd, *quantiles), keys = map(list, zip(*found, strict=True)), list(map(repr, probabilities))
    by_key = dict(zip(keys, quantiles, strict=True))
    columns = {"mean": mean, "sd": sd, **{f"quantile_{key}": each for key, each in by_key.items()}}
    table = pd.DataFrame({name: places})
    for label, estimates in columns.items():
        table[[label + ending for ending in _NUMBERS]] = [each.to_array() for each in estimates]
    peaks = {key: int(np.argmax([each.value for each in estimates])) for key, estimates in by_key.items()}
    return Result(
        {"of": of, "method": kind, "along": {name: places}, "mean": mean, "sd": sd, "quantiles": by_key, **verified},
        [
            Answer(
                f"quantile {key} of {of}, highest at {name} = {places[at]:g}",
                by_key[key][at],
                of,
                at={name: places[at], QUANTILE: float(key)},
            )
            for key, at in peaks.items()
        ],
        words,
        {"bands": table},
        [_chart(table, of, name, sorted(probabilities))],
        [
            unbounded(
                f"The quantile {key} is not bounded on both sides at {open_ended} of {len(places)} values of {name}. "
                f"Raise {to_raise}.",
                key,
            )
            for key, estimates in by_key.items()
            if (open_ended := sum(map(is_open, estimates)))
        ],
    )


def _curves(
    response: Response, samples: Columns, chosen: np.ndarray, name: str, places: Sequence[float], progress: Progress
) -> np.ndarray:
    """Shape (chosen, places). A run's rows stand together, so that a model can solve it once."""
    curves, step = np.empty((len(chosen), len(places))), max(_BATCH_ROWS // len(places), 1)
    for start in range(0, len(chosen), step):
        runs = chosen[start : start + step]
        rows = {key: np.repeat(values[runs], len(places)) for key, values in samples.items()}
        curves[start : start + step] = (
            response(rows | {name: np.tile(places, len(runs))}).outputs["of"].reshape(len(runs), -1)
        )
        progress(start + len(runs), len(chosen))
    return curves


def _estimates(ordered: np.ndarray, probabilities: Sequence[float]) -> list[Estimate]:
    return [mean_estimate(ordered), sd_estimate(ordered), *(quantile_estimate(ordered, each) for each in probabilities)]


def _chart(table: pd.DataFrame, of: str, name: str, probabilities: Sequence[float]) -> Chart:
    series = []
    for probability in reversed(probabilities):
        value, low, high = (table[f"quantile_{probability!r}{ending}"] for ending in _NUMBERS)
        series.append(Series(table[name], value, f"quantile = {probability:g}", low=low, high=high))
    return Chart(f"Quantiles over {name}", name, of, series)
