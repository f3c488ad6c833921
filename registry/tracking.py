"""A study as an MLflow run, with a child run for each trial."""

import filecmp
import json
import re
import shlex
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlflow import entities
from mlflow.exceptions import MlflowException
from mlflow.types import ColSpec, Schema

from datagen.by_hand.batches import RunsNeeded
from datagen.files import safe_name

from .abandoned import close_abandoned, kept_alive
from .errors import RegistryError, store_errors
from .model_card import as_markdown
from .origin import origin_tags
from .relocation import LOCATION_TAG, file_uri, local_path
from .store import Store

if TYPE_CHECKING:
    from datagen.runs.datasets import Dataset
    from surrogates.search.trial import Trial

SOURCE_TAG = "mlflow.source.name"
OUR_RUNS = f"tags.`{SOURCE_TAG}` = 'firesurrogate'"
ANALYSIS_TAG = "analysis."  # before the plain form of a name that MLflow refuses
_NOTE_TAG, _MOST_NOTE_CHARACTERS = "mlflow.note.content", 8000
_LIBRARIES = ("firesurrogate", "numpy", "scipy", "numba", "scikit-learn", "torch", "optuna", "mlflow")
_TRIAL_STATUS = {"complete": "FINISHED", "pruned": "KILLED", "failed": "FAILED"}

Key = tuple[str, ...]  # the parts of a metric's or parameter's name


def library_versions() -> dict[str, str]:
    """The installed release of the product and of each library that has a bearing on its numbers."""
    versions = {}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions


def mlflow_key(parts: Key) -> str:
    """Users' names joined into one that MLflow takes; it refuses brackets, as in `M [kNm]`."""
    return "/".join(part if re.fullmatch(r"\d+\.\d+(e-\d+)?", part) else safe_name(part) for part in parts)


class StudyRun:
    """The open run of a study. Get one from `study_run`."""

    def __init__(self, store: Store, experiment_id: str, run_id: str, origin: Mapping[str, str]) -> None:
        self.store, self.experiment_id, self.run_id, self.origin = store, experiment_id, run_id, origin

    def describe(self, markdown: str) -> None:
        self.store.client.set_tag(self.run_id, _NOTE_TAG, markdown[:_MOST_NOTE_CHARACTERS])

    def log_use(self, analysis: str, surrogate: str, versions: int | list[int]) -> None:
        self.log(params={(analysis, "uses", surrogate): versions})
        if (plain := mlflow_key((analysis,))) != analysis:
            self.store.client.set_tag(self.run_id, ANALYSIS_TAG + plain, analysis)

    def log(
        self, *, params: Mapping[Key, Any] | None = None, metrics: Mapping[Key, float | None] | None = None
    ) -> None:
        points = [(mlflow_key(key), value, 0) for key, value in (metrics or {}).items()]
        self._log(self.run_id, {mlflow_key(key): value for key, value in (params or {}).items()}, points)

    def log_file(self, path: Path, folder: str | None = None) -> None:
        self.store.client.log_artifact(self.run_id, str(path), folder)

    def log_text(self, text: str, name: str) -> None:
        self.store.client.log_text(self.run_id, text, name)

    def location_of(self, name: str) -> Path | str:
        """Where a file that was logged lies: its path, or else its URI on the server."""
        uri = f"{self.store.client.get_run(self.run_id).info.artifact_uri}/{name}"
        return local_path(uri) or uri

    def log_folder(self, path: Path, folder: str | None = None) -> None:
        self.store.client.log_artifacts(self.run_id, str(path), folder)

    def logged_before(self, folder: Path, names: Sequence[str]) -> list[str]:
        """Those of the files in `folder` that an earlier run of this study holds, byte for byte."""
        client, left = self.store.client, set(names)
        for run in client.search_runs([self.experiment_id], OUR_RUNS, max_results=50):
            with tempfile.TemporaryDirectory() as scratch, suppress(MlflowException, OSError):
                parents = {name.rpartition("/")[0] or None for name in left}
                held = {each.path for parent in parents for each in client.list_artifacts(run.info.run_id, parent)}
                for name in left & held:
                    if filecmp.cmp(client.download_artifacts(run.info.run_id, name, scratch), folder / name, False):
                        left.remove(name)
        return [name for name in names if name not in left]

    def log_dataset(self, surrogate: str, role: str, dataset: "Dataset") -> None:
        schema = Schema(
            [
                ColSpec("double" if kind.kind in "biuf" else "string", name)
                for name, kind in dataset.frame.dtypes.items()
            ]
        )
        entity = entities.Dataset(
            name=f"{surrogate} {role}",
            digest=dataset.key,
            source_type="local",
            source=json.dumps({"uri": file_uri(dataset.path)}),
            schema=json.dumps({"mlflow_colspec": schema.to_dict()}),
            profile=json.dumps({"num_rows": len(dataset.frame), "num_elements": int(dataset.frame.size)}),
        )
        context = entities.InputTag("mlflow.data.context", role)
        self.store.client.log_inputs(self.run_id, [entities.DatasetInput(entity, [context])])

    def log_trial(self, surrogate: str, trial: "Trial", search_key: str) -> None:
        """Record a trial that has just ended."""
        tags = self._child_tags(surrogate) | {"state": trial.state, "search": f"{search_key}-{trial.number}"}
        words = f"Trial {trial.number} of the search for {surrogate}: {trial.family}, {trial.state}. {trial.note}"
        tags[_NOTE_TAG] = as_markdown(words, 1000)
        name = f"{surrogate} trial {trial.number}"
        child = self.store.client.create_run(self.experiment_id, int(1000 * trial.started_s), tags, name).info.run_id
        points = [("training_cost", trial.training_cost, 0), ("validation_cost", trial.validation_cost, 0)]
        for iteration, training_cost, validation_cost in trial.history:
            points.append(("curve/training_cost", training_cost, iteration))
            points.append(("curve/validation_cost", validation_cost, iteration))
        self._log(child, {"family": trial.family, **trial.params}, points)
        self.store.client.set_terminated(child, _TRIAL_STATUS[trial.state], int(1000 * trial.ended_s))

    def tag_winner(self, search_key: str, number: int, version: str) -> None:
        """The trial may be the child of an earlier run, whose search this one went on with."""
        for run in self.store.client.search_runs([self.experiment_id], f"tags.search = '{search_key}-{number}'"):
            tags = [entities.RunTag("winner", "true"), entities.RunTag("registered_as", version)]
            self.store.client.log_batch(run.info.run_id, tags=tags)

    def _child_tags(self, surrogate: str) -> dict[str, str]:
        return {**self.origin, "mlflow.parentRunId": self.run_id, "surrogate": surrogate}

    def log_round(self, surrogate: str, number: int, values: Mapping[str, float]) -> None:
        """Record a round of active learning or of a growing design, as a child run and in the study's curves."""
        tags = self._child_tags(surrogate) | {_NOTE_TAG: as_markdown(f"Round {number} of adding runs to {surrogate}.")}
        child = self.store.client.create_run(self.experiment_id, None, tags, f"{surrogate} round {number}").info.run_id
        self._log(child, {}, [(key, value, 0) for key, value in values.items()])
        self._log(self.run_id, {}, [(mlflow_key((surrogate, key)), value, number) for key, value in values.items()])
        self.store.client.set_terminated(child)

    def _log(self, run_id: str, params: Mapping[str, Any], points: Iterable[tuple[str, float | None, int]]) -> None:
        now = _now_ms()
        self.store.client.log_batch(
            run_id,
            [entities.Metric(key, value, now, step) for key, value, step in points if value is not None],
            [entities.Param(key, str(value)[:6000]) for key, value in params.items()],
        )


@contextmanager
def study_run(store: Store, name: str, seed: int, folder: Path | None = None) -> Iterator[StudyRun]:
    """A new run in the experiment of the study's name. It ends as failed or killed if the block does."""
    store.check_writable(name)
    with store_errors(store):
        experiment_id = _experiment_id(store, name)
        tags = {f"version.{library}": release for library, release in library_versions().items()}
        close_abandoned(store, OUR_RUNS)
        origin = origin_tags(folder)
        run_id = store.client.create_run(
            experiment_id, None, tags | origin | {SOURCE_TAG: "firesurrogate"}, name
        ).info.run_id
        run = StudyRun(store, experiment_id, run_id, origin)
        with kept_alive(store, run_id):
            try:
                run.log(params={("seed",): seed})
                yield run
            except RunsNeeded as needed:
                store.client.set_tag(run_id, "waiting_for", str(needed)[:4000])
                store.client.set_terminated(run_id)
                raise
            except BaseException as error:
                with suppress(RegistryError), store_errors(store):  # the store may be what failed
                    store.client.set_tag(run.run_id, "error", str(error)[:4000] or type(error).__name__)
                    store.client.set_terminated(run.run_id, "FAILED" if isinstance(error, Exception) else "KILLED")
                raise
            store.client.set_terminated(run.run_id)


def _experiment_id(store: Store, name: str) -> str:
    with store.lock("experiments"):
        experiment = store.client.get_experiment_by_name(name)
        if experiment is None:
            root, tags = store.artifacts_uri, {"mlflow.experimentKind": "custom_model_development"}
            try:
                if store.database is None:
                    return store.client.create_experiment(name, tags=tags)
                return store.client.create_experiment(name, f"{root}/{safe_name(name)}", tags | {LOCATION_TAG: root})
            except MlflowException:
                if (experiment := store.client.get_experiment_by_name(name)) is None:  # else another machine was first
                    raise
    if experiment.lifecycle_stage != "active":
        uri = shlex.quote(store.uri if store.database else str(store))  # a server's is shown without its password
        raise RegistryError(
            f"the experiment {name!r} was deleted in the store {store}. Rename the study, or bring the experiment back "
            f"with `MLFLOW_TRACKING_URI={uri} mlflow experiments restore --experiment-id {experiment.experiment_id}`."
        )
    return str(experiment.experiment_id)


def _now_ms() -> int:
    return int(time.time() * 1000)
