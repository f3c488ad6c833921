"""Registering a model that was trained elsewhere. A table of true runs gives its domain, errors and intervals."""

import hashlib
import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analyses.grids import columns_of
from datagen.doubts.record import Doubt
from datagen.errors import InputError
from datagen.fingerprint import hash_data
from datagen.runs.datasets import store_dataset
from datagen.units import unit_of
from registry.registration import register_once, training_code_hash
from registry.tracking import StudyRun
from registry.transfer import MAX_EXPORT_BYTES
from surrogates.domain import Domain
from surrogates.errors import SurrogateError
from surrogates.families.imported import ImportedRegressor, Wiring, open_graph
from surrogates.prediction_intervals import FEWEST_ROWS, half_widths
from surrogates.scores import Split
from surrogates.search.error_scale import scale_of_errors
from surrogates.surrogate import Surrogate

from ..sources.onnx_wiring import wiring_of
from ..sources.tables.runs import TableSource
from ..sources.training_data import Generation, TrainingData
from .assessment import source_record, with_limits, with_test_errors
from .training import Trained

_FEWEST_FOR_LOCAL_WIDTHS = 300
_JUDGED_ROWS, _MOST_SWAPPED_INPUTS = 200, 30
_ROW_TOLERANCE = 1e-4  # of an output's size: single precision sums in another order for another batch
_BETTER_IF_SWAPPED = 0.7  # of the error
_FITTED_ELSEWHERE = (
    "It was trained elsewhere. Its test errors and intervals are too small if it was fitted to rows of {table}."
)


def register_onnx(run: StudyRun, name: str, file: Path, source: TableSource, how: Generation) -> Trained:
    if file.stat().st_size > MAX_EXPORT_BYTES:
        raise InputError(f"{file} has more than the {MAX_EXPORT_BYTES:,} bytes that a version may have.")
    content, data = file.read_bytes(), _held_out(source.generate(how), how)
    data.check()
    units = {column: data.units.get(column) or unit_of(column) for column in (*data.domain.ranges, *data.outputs)}
    rows = Split(*map(np.vstack, zip(*(data.split(role, None) for role in data.datasets), strict=True)))
    try:
        wiring = wiring_of(open_graph(content), data.domain, source.given_inputs, data.outputs)
        estimator = ImportedRegressor.of(content, wiring, rows)
        _check(estimator, rows, data)
    except SurrogateError as error:
        raise InputError(f"{file}: {error}") from None
    record = {"onnx": file.name, "code": hashlib.sha256(content).hexdigest()} | source.describe()
    said = Doubt("trained_elsewhere", _FITTED_ELSEWHERE.format(table=record["table"]))
    data = replace(data, domain=replace(data.domain, levels=_whole_levels(wiring, data.domain, rows)))
    data = replace(data, origin={"model": record}, warnings=[*data.warnings, said])
    for role, dataset in data.datasets.items():
        run.log_dataset(name, role, dataset)
    keys = [dataset.key for dataset in data.datasets.values()]
    key = hash_data([record["code"], wiring, keys, data.domain.to_json(), data.bounds, units, training_code_hash()])
    test = {column: values[0] for column, values in data.domain.fixed.items()} | columns_of(data.datasets["test"].frame)
    found = register_once(run, name, key, lambda: _assessed(estimator, data, units, how.seed), test)
    return Trained(*found, data.failed)


def _held_out(data: TrainingData, how: Generation) -> TrainingData:
    """Nothing is fitted here, so all rows can judge. Validation rows show where the errors are large."""
    rows = data.all_rows()
    point = rows.groupby(list(data.domain.ranges), sort=False).ngroup().to_numpy()
    roles = ["test", "calibration", "validation"]
    count = 1 + (point.max() + 1 >= 2 * FEWEST_ROWS) + (point.max() + 1 >= _FEWEST_FOR_LOCAL_WIDTHS)
    parts = {role: rows[point % count == at] for at, role in enumerate(roles[:count])}
    return replace(data, datasets={role: store_dataset(part, data.outputs, how.folder) for role, part in parts.items()})


def _whole_levels(wiring: Wiring, domain: Domain, rows: Split) -> dict[str, list[float]]:
    """A graph that takes whole numbers cuts off a fraction, so only the table's values are within the domain."""
    places = [at for feed in wiring.feeds if feed.kind.startswith("int") for own in feed.sources for at in own.columns]
    for at in places:
        if (rows.inputs[:, at] % 1).any():
            raise InputError(
                f"the model takes whole numbers for {domain.encoded_names[at]!r}, and the table has fractions."
            )
    return {domain.encoded_names[at]: np.unique(rows.inputs[:, at]).tolist() for at in places}


def _check(estimator: ImportedRegressor, rows: Split, data: TrainingData) -> None:
    """Raise if rows affect each other, or if the graph evidently wants its columns in another order."""
    if bad := np.count_nonzero(~np.isfinite(estimator.predict(rows.inputs)).all(axis=1)):
        raise SurrogateError(f"it gives no finite number for {bad:,} rows of the table.")
    inputs, true = (each[:_JUDGED_ROWS] for each in rows)
    together, apart = estimator.predict(inputs), np.vstack([estimator.predict(row[None]) for row in inputs])
    if not (np.abs(together - apart) <= _ROW_TOLERANCE * np.abs(together).max(axis=0)).all():
        raise SurrogateError(
            "a row's prediction depends on the other rows, or on chance. Export it in evaluation mode: in torch, "
            "after model.eval()."
        )

    def error(predicted: np.ndarray) -> float:
        return float(np.sqrt(np.mean(((predicted - true) / estimator.output_scale_) ** 2)))

    names, by_place = data.domain.encoded_names, [feed for feed in estimator.wiring.feeds if len(feed.sources) > 1]
    places = [source.columns[0] for feed in by_place for source in feed.sources if source.columns and not source.kinds]
    for pair in map(list, itertools.combinations(places[:_MOST_SWAPPED_INPUTS], 2)):
        swapped = inputs.copy()
        swapped[:, pair] = inputs[:, pair[::-1]]
        if error(estimator.predict(swapped)) < _BETTER_IF_SWAPPED * error(together):
            raise SurrogateError(
                f"it does far better with {names[pair[0]]!r} and {names[pair[1]]!r} changed over, so its inputs are "
                "in another order than the table's. Give each with --input, in the model's order."
            )
    for pair in map(list, itertools.combinations(range(true.shape[1]), 2)):
        swapped = together.copy()
        swapped[:, pair] = together[:, pair[::-1]]
        if error(swapped) < _BETTER_IF_SWAPPED * error(together):
            raise SurrogateError(
                "its outputs are in another order than the targets. Give --target in the model's order."
            )


def _assessed(
    estimator: ImportedRegressor, data: TrainingData, units: Mapping[str, str], seed: int
) -> tuple[Surrogate, dict[str, Any]]:
    surrogate = Surrogate(estimator, data.domain, data.outputs, units, source=source_record(data, seed))
    surrogate = replace(with_limits(surrogate, data), half_widths=dict.fromkeys(data.outputs))
    if "calibration" in data.datasets:
        calibration = Split(*data.split("calibration", None)[:2])
        pairs = [(estimator, data.split("validation", None))] if "validation" in data.datasets else []
        widths = dict(zip(data.outputs, half_widths(estimator, calibration), strict=True))
        surrogate = replace(
            surrogate, half_widths=widths, error_scale=scale_of_errors(estimator, pairs, calibration, seed)
        )
    surrogate, shown = with_test_errors(surrogate, data)
    return surrogate, {"winner": 0, "trials": [], "curves": [], **shown}
