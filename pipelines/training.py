"""The train stage: search, test once, register, and challenge the champion."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import registry
from datagen.errors import InputError
from datagen.execution import Progress
from datagen.fingerprint import hash_data
from datagen.units import unit_of
from registry.champion import challenge
from registry.registration import find_trained, register, training_code_hash
from registry.tracking import StudyRun, library_versions
from surrogates.diagnostics import curves_of_search
from surrogates.errors import SurrogateError
from surrogates.scores import Split, scores
from surrogates.search import Search, SearchResult, Trial
from surrogates.surrogate import Surrogate

from .sources import ROLES, TrainingData

_POOR_R2 = 0.9
_MAX_PLOTTED_ROWS = 2000


@dataclass(frozen=True)
class Trained:
    """A study's own surrogate. `is_new` is False if an earlier run had registered it."""

    model: registry.RegisteredModel
    is_new: bool
    verdict: str


def train_surrogate(
    run: StudyRun,
    name: str,
    data: TrainingData,
    search: Search,
    units: Mapping[str, str],
    progress: Callable[[str], Progress],
) -> Trained:
    """The version for this data and search, which is trained and registered unless the registry has it."""
    if "in_domain" in (*data.domain.ranges, *data.outputs):
        raise InputError("the name in_domain is kept for the flag that predictions carry. Rename that column.")
    store = run.store
    units = {column: units.get(column, unit_of(column)) for column in (*data.domain.ranges, *data.outputs)}
    for role, dataset in data.datasets.items():
        run.log_dataset(name, role, dataset)
    # Without the number of trials, so that asking for more goes on with the same search.
    search_key = hash_data(
        {
            "name": name,
            "data": [dataset.key for dataset in data.datasets.values()],
            "search": [search.families, search.fixed, search.seed],
            "code": training_code_hash(),
        }
    )
    training_key = hash_data([search_key, search.trials, units, asdict(data.domain)])
    with store.lock(search_key):
        found = find_trained(store, name, training_key)
        if found is None:
            training, validation, test = (_split(data, role) for role in ROLES)
            advance = progress("search")
            advance(0, search.trials)

            def on_trial(trial: Trial) -> None:
                run.log_trial(name, trial)
                advance(trial.number + 1, search.trials)

            try:
                result = search.run(training, validation, store.search_storage(search_key), on_trial)
            except SurrogateError as error:
                raise InputError(str(error)) from None
            advance(len(result.trials), len(result.trials))
            advance = progress("learning curves")
            advance(0, 1)
            predicted = result.estimator.predict(test.inputs)
            diagnostics = {
                "winner": result.winner.number,
                "trials": [asdict(trial) | {"history": []} for trial in result.trials],
                "curves": [asdict(curve) for curve in curves_of_search(result, training, validation)],
                "test_true": test.outputs[:_MAX_PLOTTED_ROWS].tolist(),
                "test_predicted": predicted[:_MAX_PLOTTED_ROWS].tolist(),
            }
            surrogate = _surrogate(result, data, units, scores(test.outputs, predicted, data.outputs), search.seed)
            version = register(run, name, surrogate, diagnostics, training_key)
            advance(1, 1)
    model = registry.load(f"{name}/{version if found is None else found.version}", store)
    test_rows = {column: values.to_numpy() for column, values in data.datasets["test"].frame.items()}
    numbers_held = {column: held[0] for column, held in data.domain.fixed.items() if not data.domain.is_choice(column)}
    return Trained(model, found is None, challenge(store, model, numbers_held | test_rows))


def _split(data: TrainingData, role: str) -> Split:
    frame = data.datasets[role].frame
    return Split(frame[list(data.domain.ranges)].to_numpy(), frame[data.outputs].to_numpy())


def _surrogate(
    result: SearchResult,
    data: TrainingData,
    units: Mapping[str, str],
    test: Mapping[str, Mapping[str, float | None]],
    seed: int,
) -> Surrogate:
    warnings = [f"In its training data, {message}" for message in data.datasets["training"].warnings]
    warnings += filter(None, [result.winner.note])
    warnings += [
        f"Its test R² for {output} is only {r2:.3g}. Train on more rows or on narrower ranges."
        for output, score in test.items()
        if (r2 := score["r2"]) is not None and r2 < _POOR_R2
    ]
    datasets = {role: {"key": dataset.key, "rows": len(dataset.frame)} for role, dataset in data.datasets.items()}
    source = {**data.origin, "datasets": datasets, "seed": seed, "libraries": library_versions()}
    return Surrogate(result.estimator, data.domain, data.outputs, units, test, source, warnings)
