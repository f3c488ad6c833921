"""The train stage: search, test once, register, and challenge the champion."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from optuna.exceptions import StorageInternalError

import registry
from analyses.grids import columns_of
from datagen.errors import InputError
from datagen.fingerprint import hash_data
from datagen.units import unit_of
from registry.registration import register_once, training_code_hash
from registry.tracking import StudyRun, library_versions
from surrogates.errors import SurrogateError
from surrogates.prediction_intervals import FEWEST_ROWS, bounds, half_widths
from surrogates.scores import Split, scores
from surrogates.search.learning_curves import curves_of_search
from surrogates.search.optuna_search import Search, SearchResult
from surrogates.search.trial import Trial
from surrogates.surrogate import ENDINGS, Surrogate

from ..sources.simulated import Generation, TrainingData
from ..study.keys import DesignSpec

_POOR_R2 = 0.9
_MAX_PLOTTED_ROWS = 2000


@dataclass(frozen=True)
class Trained:
    """A study's own surrogate. `is_new` is False if an earlier run had registered it; `failed` rows had no result."""

    model: registry.RegisteredModel
    is_new: bool
    verdict: str
    failed: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Trainer:
    run: StudyRun
    name: str
    search: Search
    units: Mapping[str, str]
    how: Generation

    def grown(self, generate: Callable[[Generation], TrainingData], design: DesignSpec) -> TrainingData:
        """The data, with its training rows doubled until the search meets the target on the validation rows."""
        how = self.how
        while True:
            data = generate(how)
            if design.max_train is None:
                return data
            with self.run.store.lock(self._search_key(data)):
                result = self._searched(data)
            rows, (inputs, outputs) = len(result.task.training.inputs), _split(data, "validation")
            found = scores(outputs, result.estimator.predict(inputs), data.outputs).values()
            r2, rmse = min(each["r2"] or 0 for each in found), max(each["rmse"] or 0 for each in found)
            self.run.log_round(
                self.name, how.doublings, {"training_rows": rows, "validation_r2": r2, "validation_rmse": rmse}
            )
            if r2 >= (design.target_r2 or -np.inf) and rmse <= (design.target_rmse or np.inf):
                return data
            if design.train * 2**how.doublings >= design.max_train:
                missed = f"With `max_train` rows it misses its target: validation R² {r2:.6g}, RMSE {rmse:.3g}."
                return replace(data, warnings=[*data.warnings, missed], missed_target=True)
            how = replace(how, doublings=how.doublings + 1)

    def trained(self, data: TrainingData) -> Trained:
        """The version for this data and search, which is trained and registered unless the registry has it."""
        columns = [*data.domain.ranges, *data.outputs]
        kept = ["in_domain", *(output + ending for output in data.outputs for ending in ENDINGS[1:])]
        if clash := [name for name in kept if name in columns]:
            raise InputError(f"the name {clash[0]} is kept for a column that predictions carry. Rename that column.")
        units = {name: self.units.get(name) or data.units.get(name) or unit_of(name) for name in columns}
        for role, dataset in data.datasets.items():
            self.run.log_dataset(self.name, role, dataset)
        search_key = self._search_key(data)
        dataset_keys = [each.key for each in data.datasets.values()]
        # A version keeps its warnings, so it serves only data with the same faults.
        faults = [len(data.failed), data.missed_target, *["doubted"] * data.is_doubted]
        training_key = hash_data([search_key, self.search.trials, units, data.domain.to_json(), dataset_keys, faults])
        # The champion may take as an input what is held fixed here.
        held = {column: values[0] for column, values in data.domain.fixed.items() if not data.domain.is_choice(column)}
        test = held | columns_of(data.datasets["test"].frame)
        registration = register_once(
            self.run, self.name, training_key, lambda: self._tested(data, units), test, lock=search_key
        )
        return Trained(*registration, data.failed)

    def _search_key(self, data: TrainingData) -> str:
        """Without the number of trials, so that asking for more goes on with the same search."""
        search = self.search
        seen = [data.datasets[role].key for role in ("training", "validation") if role in data.datasets]
        return hash_data(
            [self.name, seen, search.families, search.fixed, search.seed, search.parallel, training_code_hash()]
        )

    def _searched(self, data: TrainingData) -> SearchResult:
        advance, finished = self.how.progress("search"), []
        advance(0, self.search.trials)

        def on_trial(trial: Trial) -> None:
            self.run.log_trial(self.name, trial)
            finished.append(trial.number)
            advance(max(finished) + 1, self.search.trials)

        training = _split(data, "training")
        validation = _split(data, "validation") if "validation" in data.datasets else None
        # Starting processes takes longer than a small search among polynomials.
        quick = self.search.families == ["polynomial"] and len(training.inputs) <= 5000
        executor = self.how.workers.cluster if quick else self.how.workers.processes()
        try:
            result = self.search.run(
                training, validation, self.run.store.search_storage(self._search_key(data)), on_trial, executor
            )
        except SurrogateError as error:
            raise InputError(str(error)) from None
        except StorageInternalError as error:
            raise InputError(
                f"cannot write to the store {self.run.store}: {getattr(error.__cause__, 'orig', error)}."
            ) from None
        advance(len(result.trials), len(result.trials))
        return result

    def _tested(self, data: TrainingData, units: Mapping[str, str]) -> tuple[Surrogate, dict[str, Any]]:
        """The search's winner with its intervals and test errors, and its diagnostics."""
        result, test, advance = self._searched(data), _split(data, "test"), self.how.progress("learning curves")
        advance(0, 1)
        predicted = result.estimator.predict(test.inputs)
        diagnostics = {
            "winner": result.winner.number,
            "trials": [asdict(trial) | {"history": []} for trial in result.trials],
            "curves": [asdict(curve) for curve in curves_of_search(result)],
            "test_true": test.outputs[:_MAX_PLOTTED_ROWS].tolist(),
            "test_predicted": predicted[:_MAX_PLOTTED_ROWS].tolist(),
        }
        widths: list[float | None] = [None] * len(data.outputs)
        if "calibration" in data.datasets:
            widths = half_widths(result.estimator, _split(data, "calibration"))
        low, high = bounds(result.estimator, widths, predicted)
        found = scores(test.outputs, predicted, data.outputs)
        coverages = ((low <= test.outputs) & (test.outputs <= high)).mean(axis=0)
        for score, width, coverage in zip(found.values(), widths, coverages, strict=True):
            score["coverage"] = None if width is None else float(coverage)
        datasets = {role: {"key": dataset.key, "rows": len(dataset.frame)} for role, dataset in data.datasets.items()}
        source = {**data.origin, "datasets": datasets, "seed": self.search.seed, "libraries": library_versions()}
        by_output = dict(zip(data.outputs, widths, strict=True))
        surrogate = Surrogate(
            result.estimator, data.domain, data.outputs, units, found, source, _warnings(result, data, found), by_output
        )
        advance(1, 1)
        return surrogate, diagnostics


def _split(data: TrainingData, role: str) -> Split:
    frame = data.datasets[role].frame
    return Split(frame[list(data.domain.ranges)].to_numpy(), frame[data.outputs].to_numpy())


def _warnings(result: SearchResult, data: TrainingData, test: Mapping[str, Mapping[str, float | None]]) -> list[str]:
    warnings = [*data.warnings, *(f"In its training data, {text}" for text in data.datasets["training"].warnings)]
    warnings += filter(None, [result.winner.note])
    warnings += [
        f"Its test R² for {output} is only {r2:.3g}. Train on more rows or on narrower ranges."
        for output, score in test.items()
        if (r2 := score["r2"]) is not None and r2 < _POOR_R2
    ]
    if any(score["coverage"] is None for score in test.values()):
        warnings.append(f"It has no prediction intervals, which need {FEWEST_ROWS} rows set aside for them.")
    return warnings
