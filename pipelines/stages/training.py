"""The train stage: search, test once, register, and challenge the champion."""

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd
from optuna.exceptions import StorageInternalError
from optuna.storages import RDBStorage

import registry
from analyses.grids import columns_of
from datagen.doubts.record import Doubt
from datagen.errors import InputError, within
from datagen.fingerprint import hash_data
from datagen.units import unit_of
from registry.registration import register_once, training_code_hash, version_with
from registry.tracking import StudyRun
from surrogates.collapse import COLLAPSE, COLLAPSED, NO_RESULT
from surrogates.errors import SurrogateError
from surrogates.families import FAMILIES
from surrogates.scores import scores
from surrogates.search.optuna_search import Search, SearchResult, base_helps
from surrogates.search.trial import Trial
from surrogates.surrogate import ENDINGS, Base, Surrogate, layout_of

from ..sources.base_model import as_base
from ..sources.training_data import Generation, TrainingData
from ..study.surrogate_keys import DesignSpec
from .assessment import assessed

_FAMILIES_OF_FORMAT_1 = ["polynomial", "neural", "gaussian_process", "sparse_polynomial"]


def refuse_kept_names(inputs: Collection[str], outputs: Collection[str], beyond: Collection[str] = ()) -> None:
    """`beyond` has the kinds of boundary that it learns."""
    kept = ["in_domain", *(output + ending for output in outputs for ending in ENDINGS[1:])]
    kept += [*[COLLAPSED] * (COLLAPSE in beyond), *(f"{kind}_probability" for kind in beyond)]
    kept = [name for name in kept if name != COLLAPSED or list(outputs) != [COLLAPSED]]
    if clash := [name for name in kept if name in inputs or name in outputs]:
        raise InputError(f"the name {clash[0]} is kept for a column that predictions carry. Rename that column.")


def check_installed(search: Search) -> None:
    """The packages that its families fit with, and those that a registered version names."""
    for name in search.families[: search.trials]:
        for library in (*FAMILIES[name].fitting_libraries, *FAMILIES[name].libraries):
            try:
                metadata.version(library)
            except metadata.PackageNotFoundError:
                raise InputError(
                    f"the family {name} needs the package {library}. Install it, or choose another `family`.",
                    ("family",),
                ) from None


@dataclass(frozen=True)
class Trained:
    """A study's own surrogate. `is_new` is False if an earlier run had registered it; `failed` rows had no result."""

    model: registry.RegisteredModel
    is_new: bool
    verdict: str
    failed: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Trainer:
    """`base` is the registered surrogate of a cheaper model, and `constants` are the study's.

    `needs_boundary` says that the study counts rows without a number as failures.
    """

    run: StudyRun
    name: str
    search: Search
    units: Mapping[str, str]
    how: Generation
    base: registry.RegisteredModel | None = None
    constants: Mapping[str, float] = field(default_factory=dict)
    needs_boundary: bool = False

    def grown(self, generate: Callable[[Generation], TrainingData], design: DesignSpec) -> TrainingData:
        """The data, with its training rows doubled until the search meets the target on the validation rows."""
        how = self.how
        while True:
            data = generate(how)
            data.check()
            if design.max_train is None or self._former_key(data):
                return data
            with self.run.store.lock(self._search_key(data, self._base(data))):
                result, base, _ = self._chosen(data)
            rows, (inputs, outputs, *censored) = len(result.task.training.inputs), data.split("validation", base)
            found = scores(outputs, result.estimator.predict(inputs), data.outputs, *censored).values()
            r2, rmse = min(each["r2"] or 0 for each in found), max(each["rmse"] or 0 for each in found)
            self.run.log_round(
                self.name, how.doublings, {"training_rows": rows, "validation_r2": r2, "validation_rmse": rmse}
            )
            if r2 >= (design.target_r2 or -np.inf) and rmse <= (design.target_rmse or np.inf):
                return data
            if design.train * 2**how.doublings >= design.max_train:
                missed = Doubt(
                    "missed_target",
                    f"With `max_train` rows it misses its target: validation R² {r2:.6g}, RMSE {rmse:.3g}.",
                )
                return replace(data, warnings=[*data.warnings, missed], missed_target=True)
            how = replace(how, doublings=how.doublings + 1)

    def trained(self, data: TrainingData) -> Trained:
        """The version for this data and search, which is trained and registered unless the registry has it."""
        refuse_kept_names(data.domain.ranges, data.outputs, data.beyond)
        for role, dataset in data.datasets.items():
            self.run.log_dataset(self.name, role, dataset)
        search_key = self._search_key(data, self._base(data))
        training_key = self._former_key(data) or self._training_key(data, search_key)
        # The champion may take as an input what is held fixed here.
        test = {column: values[0] for column, values in data.domain.fixed.items()}
        test |= columns_of(data.datasets["test"].frame)
        censored = test[data.censored] != 0 if data.censored else None

        def tag_winner(model: registry.RegisteredModel) -> None:
            self.run.tag_winner(self._search_key(data, model.surrogate.base), model.diagnostics["winner"], model.name)

        registration = register_once(
            self.run, self.name, training_key, lambda: self._tested(data), test, search_key, censored, tag_winner
        )
        return Trained(*registration, data.failed)

    def registered(self, data: TrainingData) -> registry.RegisteredModel | None:
        """The version that `trained` would find."""
        key = self._former_key(data) or self._training_key(data, self._search_key(data, self._base(data)))
        return version_with(self.run.store, self.name, key)

    def _units(self, data: TrainingData) -> dict[str, str]:
        columns = [*data.domain.ranges, *data.outputs]
        return {name: self.units.get(name) or data.units.get(name) or unit_of(name) for name in columns}

    def _base(self, data: TrainingData) -> Base | None:
        with within("base"):
            return as_base(self.base, data, self.constants) if self.base else None

    def _search_key(self, data: TrainingData, base: Base | None, families: Sequence[str] = ()) -> str:
        """Without the number of trials, so that asking for more goes on with the same search."""
        search = self.search
        seen = [data.datasets[role].key for role in ("training", "validation") if role in data.datasets]
        settings = [families or search.families, search.fixed, search.seed, search.parallel]
        rare: dict[str, Any] = {"along": list(data.domain.along), "censored": data.censored}
        rare |= {"base": [self.base.describe(), base.constants]} if self.base and base else {}
        if revisions := {name: own for name in search.families if (own := FAMILIES[name].revision) != 1}:
            rare["revisions"] = revisions
        return hash_data([self.name, seen, *settings, training_code_hash(), *[rare] * any(rare.values())])

    def _training_key(self, data: TrainingData, search_key: str) -> str:
        # A version keeps its warnings, so it serves only data with the same faults.
        faults: list[Any] = [len(data.failed), data.missed_target, *["doubted"] * data.is_doubted]
        if self.needs_boundary and NO_RESULT in data.beyond:  # which the versions of earlier releases lack
            faults.append(NO_RESULT)
        if COLLAPSE in data.beyond:  # a table's are in no data set
            faults.append(hash_data([each.to_dict("list") for each in data.beyond[COLLAPSE]]))
        record = [data.domain.to_json(), [each.key for each in data.datasets.values()], faults]
        return hash_data([search_key, self.search.trials, self._units(data), *record, *filter(None, [data.bounds])])

    def _former_key(self, data: TrainingData) -> str | None:
        """That of a version which `auto` chose among fewer families. It stays, and so do the runs that verified it."""
        if self.search.families != list(FAMILIES.own) or self.base:
            return None
        key = self._training_key(data, self._search_key(data, None, _FAMILIES_OF_FORMAT_1))
        return key if version_with(self.run.store, self.name, key) else None

    def _chosen(self, data: TrainingData) -> tuple[SearchResult, Base | None, list[Doubt]]:
        """The search with the base if that helps, else the very one that there would be without it; and warnings."""
        if self.base is None or (base := self._base(data)) is None:
            return self._searched(data, None, self.name), None, []
        with self.run.store.lock(self._search_key(data, None)):
            alone = self._searched(data, None, f"{self.name} without its base")
        helped = self._searched(data, base, self.name)
        if base_helps(helped, alone):
            return helped, base, [each.through("base", base.name) for each in self.base.doubts]
        with_base, without = (each.winner.validation_cost or 0 for each in (helped, alone))
        ratio = np.sqrt(with_base / without) if without else 1
        said = Doubt(
            "useless_base",
            f"The base {base.name} does not help, and is left out. The error with it is {ratio:.0%} of that without.",
            base.name,
        )
        return alone, None, [said]

    def _searched(self, data: TrainingData, base: Base | None, label: str) -> SearchResult:
        check_installed(self.search)
        advance, finished = self.how.progress("search"), []
        advance(0, self.search.trials)
        key = self._search_key(data, base)

        def on_trial(trial: Trial) -> None:
            self.run.log_trial(label, trial, key)
            finished.append(trial.number)
            advance(min(max(finished) + 1, self.search.trials), self.search.trials)

        training = data.split("training", base)
        validation = data.split("validation", base) if "validation" in data.datasets else None
        executor = self._executor(data)
        storage = None
        try:
            storage = RDBStorage(self.run.store.search_storage(key))
            result = self.search.run(training, validation, storage, on_trial, executor, layout_of(data.domain, base))
        except SurrogateError as error:
            raise InputError(str(error)) from None
        except StorageInternalError as error:
            raise InputError(
                f"cannot write to the store {self.run.store}: {getattr(error.__cause__, 'orig', error)}."
            ) from None
        finally:
            if storage is not None:
                storage.remove_session()
                storage.engine.dispose()  # on Windows, a file that stays open can be neither moved nor deleted
        advance(len(result.trials), len(result.trials))
        return result

    def _executor(self, data: TrainingData) -> Executor | None:
        """Starting processes takes longer than a small search in a quick family."""
        is_quick = all(FAMILIES[name].is_quick for name in self.search.families)
        is_quick &= len(data.datasets["training"].frame) <= 5000
        return self.how.workers.cluster if is_quick else self.how.workers.processes()

    def _tested(self, data: TrainingData) -> tuple[Surrogate, dict[str, Any]]:
        (result, base, said), advance = self._chosen(data), self.how.progress("learning curves")
        advance(0, 1)
        executor = self._executor(data) if len(result.trials) > 1 else None  # a single trial has started no workers
        found = assessed(result, replace(data, warnings=[*data.warnings, *said]), base, self._units(data), executor)
        advance(1, 1)
        return found
