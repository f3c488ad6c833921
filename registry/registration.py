"""Turning a trained surrogate into a registered version."""

import math
import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import mlflow.pyfunc
import numpy as np
from mlflow import entities
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.types import ColSpec, Schema

import surrogates
from datagen.fingerprint import hash_files
from datagen.releases import training_code_key
from datagen.runs.stopping import LOG
from surrogates.collapse import COLLAPSED
from surrogates.families import libraries_of
from surrogates.surrogate import ENDINGS, Surrogate

from .champion import challenge
from .damage import damaged_files, write_checksums
from .errors import FilesDamaged, FilesGone
from .lookup import Version, list_versions, load, location_of, resolve
from .model import RegisteredModel
from .model_card import MAX_DESCRIPTION_CHARACTERS, model_card
from .relocation import local_path
from .store import Store
from .stored import SURROGATE_FOLDER, write_stored
from .tracking import StudyRun, mlflow_key

_TRAINING_KEY_TAG = "training_key"
_SAME_SCORE = 1e-6
_RUNTIME_REQUIREMENTS = ("numpy", "scipy", "pandas", "scikit-learn", "safetensors")
_PACKAGE = Path(surrogates.__file__).parent
_NOT_FOR_PREDICTING = ("surrogates/search/*", "surrogates/export/*", "families/neural_training.py", "families/lbfgs.py")

# Raise it when stored trials or versions are no longer sound. Every study then trains anew on its stored runs, and
# pays again for those of `verify`. tests/release/test_golden_training.py notices a changed fit.
TRAINING_REVISION = 1


def training_code_hash() -> str:
    """Stands for the revision of the code that searches, fits and predicts."""
    return training_code_key(TRAINING_REVISION)


class Registration(NamedTuple):
    """A version, whether this run made it, and how it fared against the champion."""

    model: RegisteredModel
    is_new: bool
    verdict: str


def version_with(store: Store, name: str, training_key: str) -> RegisteredModel | None:
    """The first that has this key, and whose files are whole."""
    return _found(store, name, training_key)[0]


def _found(store: Store, name: str, training_key: str) -> tuple[RegisteredModel | None, list[tuple[Version, str]]]:
    """That of `version_with`, and each damaged one before it with its fault."""
    damaged: list[tuple[Version, str]] = []
    for item in list_versions(name, store):
        if item.tags.get(_TRAINING_KEY_TAG) == training_key:
            try:
                return load(f"{name}/{item.version}", store), damaged
            except FilesDamaged as error:
                damaged.append((item, error.fault))
            except FilesGone:
                continue
    return None, damaged


def register_once(
    run: StudyRun,
    name: str,
    training_key: str,
    make: Callable[[], tuple[Surrogate, Mapping[str, Any]]],
    test: Mapping[str, np.ndarray] | None,
    lock: str | None = None,
    censored: np.ndarray | None = None,
    on_registered: Callable[[RegisteredModel], None] = lambda model: None,
) -> Registration:
    """The version with this key, after it has challenged the champion on the `test` rows.

    Only if there is no whole one does `make` give a surrogate and its diagnostics, under the lock `lock` or else the
    key's. `on_registered` is called for a new version, and again on the next run if a kill came in between.
    """
    store, is_new = run.store, False
    with store.lock(lock or training_key):
        model, damaged = _found(store, name, training_key)
        if model is None:
            for _, fault in damaged:
                LOG.warning(f"Cannot load {fault} It is trained again from the stored runs.")
            surrogate, diagnostics = make()
            # Under its old number it keeps its aliases, and the stored results and true runs that rest on it.
            same = next((item for item, _ in damaged if _has_scores_of(item, surrogate)), None)
            if same is not None:
                _write_files(store, location_of(same, store), surrogate, diagnostics)
            number = same.version if same else _register(run, name, surrogate, diagnostics, training_key)
            model, is_new = load(f"{name}/{number}", store), same is None
        _complete(store, model, on_registered)
    return Registration(model, is_new, challenge(store, model, test, censored))


def _has_scores_of(version: Version, surrogate: Surrogate) -> bool:
    """Other libraries or another processor may give another fit, which must not pass for the old one."""
    return all(
        math.isclose(float(version.tags.get(tag, "nan")), score, rel_tol=_SAME_SCORE)
        for tag, score in _tagged_scores(surrogate).items()
    )


def _tagged_scores(surrogate: Surrogate) -> dict[str, float]:
    return {
        mlflow_key(("test", output, key)): score
        for output, scores in surrogate.test.items()
        for key in ("r2", "rmse")
        if (score := scores[key]) is not None
    }


def _complete(store: Store, model: RegisteredModel, on_registered: Callable[[RegisteredModel], None]) -> None:
    """Give a version what it lacks. The model card comes last, so one that has it was registered to the end."""
    client, number = store.client, str(model.version)
    location = location_of(resolve(model.name, store), store)
    if (folder := local_path(location)) and (damaged := damaged_files(folder)):
        LOG.warning(f"{', '.join(map(str, damaged))}: damaged. The files that plain MLflow loads are written again.")
        _write_files(store, location, model.surrogate, None)
    version = client.get_model_version(model.model_name, number)
    if not version.description:
        on_registered(model)
        card = model_card(model.name, model.surrogate, MAX_DESCRIPTION_CHARACTERS)
        if model_id := re.search(r"(?<=/)m-[0-9a-f]{32}(?=/)", version.source or ""):
            with suppress(MlflowException):  # the user may have deleted the logged model, and kept the version
                client.set_logged_model_tags(model_id[0], {"mlflow.note.content": card})
        client.update_model_version(model.model_name, number, card)


def _write_files(store: Store, location: str, surrogate: Surrogate, diagnostics: Mapping[str, Any] | None) -> None:
    """Over those of a version. Without `diagnostics`, the surrogate's own files stay as they are."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = _save_pyfunc(surrogate, diagnostics, Path(scratch))
        get_artifact_repository(location, store.uri, store.uri).log_artifacts(str(folder))


def _register(run: StudyRun, name: str, surrogate: Surrogate, diagnostics: Mapping[str, Any], training_key: str) -> int:
    """Store the surrogate and return its new version, which appears only once all its files are in place."""
    client = run.store.client
    params = {
        "family": surrogate.family,
        **{key: str(value) for key, value in surrogate.estimator.settings().items()},
    }
    plain_name = "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name)
    model_id = client.create_logged_model(run.experiment_id, plain_name, run.run_id, dict(run.origin), params).model_id
    with tempfile.TemporaryDirectory() as scratch:
        client.log_model_artifacts(model_id, str(_save_pyfunc(surrogate, diagnostics, Path(scratch))))
    client.finalize_logged_model(model_id, "READY")
    client.log_outputs(run.run_id, [entities.LoggedModelOutput(model_id, 0)])
    client.log_batch(run.run_id, _test_metrics(name, surrogate, model_id))
    tags = {"family": surrogate.family, _TRAINING_KEY_TAG: training_key}
    tags |= {tag: repr(score) for tag, score in _tagged_scores(surrogate).items()}
    location = client.get_logged_model(model_id).artifact_location
    with run.store.lock(f"versions {name}"):
        try:
            client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        return int(client.create_model_version(name, location, run.run_id, tags, model_id=model_id).version)


def _test_metrics(name: str, surrogate: Surrogate, model_id: str) -> list[entities.Metric]:
    """Those of each output, and under the same names for all models, the worst of any output."""
    found = {
        mlflow_key(("test", output, key)): value for output, own in surrogate.test.items() for key, value in own.items()
    }
    for key, worst in {"r2": min, "rmse": max, "max_error": max, "coverage": min}.items():
        found[f"test_{key}"] = worst(
            (v for own in surrogate.test.values() if (v := own.get(key)) is not None), default=None
        )
    rows = surrogate.source.get("datasets", {}).get("test")
    on = {"dataset_name": f"{name} test", "dataset_digest": rows["key"]} if rows else {}
    now_ms = int(1000 * time.time())
    return [entities.Metric(key, value, now_ms, 0, model_id, **on) for key, value in found.items() if value is not None]


def _save_pyfunc(surrogate: Surrogate, diagnostics: Mapping[str, Any] | None, scratch: Path) -> Path:
    data = scratch / Path(SURROGATE_FOLDER).name
    data.mkdir()  # it is filled last: its files check themselves, and are not among the checksums
    runtime = _copy_predicting_code(scratch)
    libraries = dict.fromkeys([*_RUNTIME_REQUIREMENTS, *_libraries(surrogate)])
    with warnings.catch_warnings():
        # With an example, MLflow would load the model back and add its copy of the code to this process.
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        mlflow.pyfunc.save_model(
            str(scratch / "model"),
            loader_module=f"{runtime.name}.pyfunc",
            data_path=str(data),
            code_paths=[str(runtime)],
            signature=_signature(surrogate),
            # Left to infer them, MLflow takes a hundred times as long.
            pip_requirements=[f"{library}=={metadata.version(library)}" for library in libraries],
        )
    write_checksums(scratch / "model")
    if diagnostics is not None:
        write_stored(surrogate, diagnostics, scratch / "model" / SURROGATE_FOLDER)
    return scratch / "model"


def _libraries(surrogate: Surrogate) -> list[str]:
    return [*libraries_of(surrogate.estimator), *(_libraries(surrogate.base.surrogate) if surrogate.base else ())]


def _copy_predicting_code(scratch: Path) -> Path:
    """Plain MLflow gets its own copy, under a name that shadows neither an installed release nor another copy."""
    sources = [path for path in _PACKAGE.rglob("*.py") if not any(map(path.match, _NOT_FOR_PREDICTING))]
    runtime = scratch / f"firesurrogate_{hash_files(sources)[:12]}"
    for source in sources:
        copy = runtime / source.relative_to(_PACKAGE)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    (runtime / "__init__.py").write_text("")
    return runtime


def _signature(surrogate: Surrogate) -> ModelSignature:
    # MLflow drops columns that the signature lacks, and the domain check needs to see the fixed ones.
    fixed = [
        ColSpec("string" if surrogate.domain.is_choice(name) else "double", name, required=False)
        for name in surrogate.domain.fixed
    ]
    inputs = [ColSpec("string" if name in surrogate.domain.kinds else "double", name) for name in surrogate.inputs]
    outputs = [ColSpec("double", name + ending) for name in surrogate.outputs for ending in ENDINGS]
    outputs += [ColSpec("boolean" if name == COLLAPSED else "double", name) for name in surrogate.boundary_columns]
    return ModelSignature(Schema([*inputs, *fixed]), Schema([*outputs, ColSpec("boolean", "in_domain")]))
