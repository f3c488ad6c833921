"""Runs the stages of a study in order."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import registry
from datagen.errors import InputError, within
from datagen.execution import Progress, no_progress
from datagen.files import safe_name
from datagen.model import Model
from datagen.settings import parse
from registry.store import open_store
from registry.tracking import Key, StudyRun, study_run

from .outcome import Analysed, Outcome
from .outputs import publish
from .plan import Plan
from .study import Study
from .training import train_surrogate
from .yaml_file import YamlFile

Tasks = Callable[[str], Progress]  # gives the progress callback for a labelled piece of work
StoreLocation = registry.Store | str | Path | None


def run(
    path: str | Path, out: str | Path | None = None, store: StoreLocation = None, *, direct: bool = False
) -> dict[str, Any]:
    """Run a study file and return what it writes to results.json.

    Parameters
    ----------
    out
        The folder for results.json, report.html and the tables; results/NAME by default.
    store
        See `registry.Store`.
    direct
        Train nothing, and analyse the true models of the study's surrogates on the same samples.
    """
    return run_file(Path(path), out, store, direct)[0].to_json()


def train(
    table: str | Path,
    target: str | Sequence[str],
    name: str,
    *,
    inputs: Sequence[str] = (),
    family: str = "auto",
    trials: int = 20,
    seed: int = 0,
    store: StoreLocation = None,
) -> registry.RegisteredModel:
    """Train and register a surrogate on a table of runs. Every other column is an input unless `inputs` says which."""
    targets = [target] if isinstance(target, str) else target
    return train_table(Path(table), targets, name, inputs, family, trials, seed, store).trained[name].model


def run_file(
    path: Path, out: str | Path | None, store: StoreLocation, direct: bool, tasks: Tasks = lambda label: no_progress
) -> tuple[Outcome, Path]:
    """The outcome of a study file, and the folder that its files went to."""
    file = YamlFile(path)
    with file.errors():
        plan = Plan(parse(Study, file.data), path.parent, open_store(store))
    name = safe_name(plan.study.name)
    folder = Path(out) if out else Path("results", f"{name}-direct" if direct else name)
    if any(parent.is_file() for parent in (folder, *folder.parents)):
        raise InputError(f"{folder} cannot be the folder for the results, as a file is in the way. Choose another.")
    with study_run(plan.builder.store, plan.study.name, plan.study.seed) as tracked:
        tracked.log_file(path, "study")
        with file.errors():
            outcome = _run_stages(plan, tracked, direct, tasks)
        publish(outcome, file.text, tracked, folder, tasks("report"))
    return outcome, folder


def train_table(
    table: Path,
    targets: Sequence[str],
    name: str,
    inputs: Sequence[str],
    family: str,
    trials: int,
    seed: int,
    store: StoreLocation,
    tasks: Tasks = lambda label: no_progress,
) -> Outcome:
    """The outcome of a study that has one surrogate, trained from a table. Its report goes to the store alone."""
    spec = {"data": str(table), "outputs": list(targets), "inputs": list(inputs), "family": family, "trials": trials}
    plan = Plan(parse(Study, {"name": name, "seed": seed, "surrogates": {name: spec}}), Path(), open_store(store))
    with study_run(plan.builder.store, name, seed) as tracked:
        outcome = _run_stages(plan, tracked, False, tasks)
        publish(outcome, "", tracked, None, tasks("report"))
    return outcome


def _run_stages(plan: Plan, tracked: StudyRun, direct: bool, tasks: Tasks) -> Outcome:
    study, store = plan.study, tracked.store
    outcome = Outcome(study, plan.variables, store, tracked.run_id)
    own: dict[str, Model] = dict(plan.sources) if direct else {}
    for name in () if direct else study.surrogates:
        progress = functools.partial(lambda owner, stage: tasks(f"{owner}: {stage}"), name)
        with within("surrogates", name):
            data = plan.source(name, own).generate(study.seed, store.datasets_folder, progress)
            trained = train_surrogate(tracked, name, data, plan.searches[name], study.units, progress)
        outcome.trained[name] = trained
        own[name] = outcome.models[trained.model.name] = trained.model
        tracked.log(
            params={(name, "version"): trained.model.version, (name, "family"): trained.model.surrogate.family},
            metrics=dict(_numbers(trained.model.surrogate.test, (name, "test"))),
        )

    for name, (scope, settings) in study.analyses.items():
        with within("analyses", name):
            analysis = plan.analysis(scope, settings, own)
            model, variables = plan.model(scope, own), plan.variables_of(scope)
            source = outcome.analysed[scope.posterior].result if scope.posterior else None
            if source is not None and source.posterior is not None:
                variables = variables.updated(source.posterior)
            shared = plan.read_somewhere - {*scope.variables, *analysis.supplied()}
            result = analysis.run(model, variables, seed=study.seed, progress=tasks(name), used_elsewhere=shared)
        if source is not None:
            result.values["posterior_from"] = scope.posterior
            result.method += f" It uses the posterior of {scope.posterior}."
            result.warnings += [f"In {scope.posterior}: {text}" for text in source.warnings]
        known = outcome.models | {each.name: each for each in plan.builder.looked_up.values()}
        for used, versions in result.surrogates.items():
            for version in versions if isinstance(versions, list) else [versions]:
                result.warnings += [
                    f"{used}/{version}: {text}" for text in known[f"{used}/{version}"].surrogate.warnings
                ]
        outcome.analysed[name] = Analysed(analysis, model, variables, result)
        tracked.log(
            params={(name, "uses", used): version for used, version in result.surrogates.items()},
            metrics={key: value for key, value in _numbers(result.to_json(), (name,)) if key[1] != "surrogates"},
        )
    outcome.models |= {each.name: each for each in plan.builder.looked_up.values()}
    return outcome


def _numbers(entries: Mapping[str, Any], prefix: Key) -> Iterator[tuple[Key, float]]:
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, (*prefix, key))
        elif isinstance(value, int | float):
            yield (prefix if key == "value" else (*prefix, key)), value
