"""Runs the stages of a study in order."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import registry
from analyses import Analysis
from datagen.errors import InputError, unknown, within
from datagen.files import safe_name
from datagen.model import Model
from datagen.settings import parse
from datagen.tables import write_table
from datagen.workers import Workers, open_workers
from registry.store import open_store
from registry.tracking import Key, StudyRun, study_run

from .handoff import analysis_design, design_table
from .learned import learned_name, register_learned
from .outcome import Analysed, Outcome
from .outputs import publish
from .plan import Plan
from .sources import Generation
from .steps import StepBuilder, Tasks, no_tasks
from .study import AnalysisScope, Study
from .training import Trainer
from .yaml_file import YamlFile

StoreLocation = registry.Store | str | Path | None
MAX_SAMPLED_ROWS = 1_000_000


def run(
    path: str | Path,
    out: str | Path | None = None,
    store: StoreLocation = None,
    *,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    retry_failed: bool = False,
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
    scheduler, workers
        The address of a Dask scheduler, or else the number of local processes; one for each core by default.
    retry_failed
        Run rows again that are stored as failed.
    """
    with open_workers(scheduler, workers, retry_failed) as pool:
        return run_file(Path(path), out, store, direct, pool)[0].to_json()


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
    scheduler: str | None = None,
    workers: int | None = None,
    **table_options: Any,
) -> registry.RegisteredModel:
    """Train and register a surrogate on a table of runs. Every other column is an input unless `inputs` says which."""
    data, outputs = {"file": str(table), **table_options}, [target] if isinstance(target, str) else list(target)
    spec = {"data": data, "outputs": outputs, "inputs": list(inputs), "family": family, "trials": trials}
    with open_workers(scheduler, workers) as pool:
        return train_table(name, spec, seed, store, pool).trained[name].model


def sample(path: str | Path, name: str, out: str | Path, store: StoreLocation = None) -> int:
    """Write the design of a study's surrogate or analysis, with empty columns for the results. Returns its rows."""
    file = YamlFile(Path(path))
    with file.errors():
        plan = _plan(parse(Study, file.data), file.path.parent, store, Workers(), no_tasks)
        study = plan.study
        if name in study.surrogates:
            source = getattr(plan.sources[name], "forward", plan.sources[name])
            if not hasattr(source, "box"):
                raise InputError("to have a design, it needs `design` or ranges under `inputs`.", ("surrogates", name))
            parts = [source.box.sample(*part) for part in study.surrogates[name].design.parts(study.seed).values()]
            table = design_table(
                {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}, source.outputs or ()
            )
        elif name in study.analyses:
            with within("analyses", name):
                scope, analysis = study.analyses[name]
                if scope.posterior or getattr(analysis, "samples", 0) > MAX_SAMPLED_ROWS:
                    raise InputError(f"a design may have {MAX_SAMPLED_ROWS:,} samples, and no `posterior`.")
                table = analysis_design(analysis, plan.steps(scope, plan.sources), plan.variables_of(scope), study.seed)
        else:
            raise InputError(unknown("surrogate or analysis", name, [*study.surrogates, *study.analyses]))
    if Path(out).is_file() and Path(out).stat().st_size:
        raise InputError(f"{out} exists, and may hold results. Choose another name, or delete it first.")
    write_table(table, Path(out))
    return len(table)


def run_file(
    path: Path, out: str | Path | None, store: StoreLocation, direct: bool, workers: Workers, tasks: Tasks = no_tasks
) -> tuple[Outcome, Path]:
    """The outcome of a study file, and the folder that its files went to."""
    file = YamlFile(path)
    with file.errors():
        plan = _plan(parse(Study, file.data), path.parent, store, workers, tasks)
    name = safe_name(plan.study.name)
    folder = Path(out) if out else Path("results", f"{name}-direct" if direct else name)
    if any(parent.is_file() for parent in (folder, *folder.parents)):
        raise InputError(f"{folder} cannot be the folder for the results, as a file is in the way. Choose another.")
    with study_run(plan.builder.store, plan.study.name, plan.study.seed) as tracked:
        tracked.log_file(path, "study")
        with file.errors():
            outcome = _run_stages(plan, tracked, direct)
        publish(outcome, file.text, tracked, folder, tasks("report"))
    return outcome, folder


def train_table(
    name: str, spec: dict[str, Any], seed: int, store: StoreLocation, workers: Workers, tasks: Tasks = no_tasks
) -> Outcome:
    """The outcome of a study that has one surrogate, trained from a table. Its report goes to the store alone."""
    plan = _plan(parse(Study, {"name": name, "seed": seed, "surrogates": {name: spec}}), Path(), store, workers, tasks)
    with study_run(plan.builder.store, name, seed) as tracked:
        outcome = _run_stages(plan, tracked, False)
        publish(outcome, "", tracked, None, tasks("report"))
    return outcome


def _plan(study: Study, folder: Path, store: StoreLocation, workers: Workers, tasks: Tasks) -> Plan:
    return Plan(study, StepBuilder(folder, open_store(store), list(study.surrogates), workers, tasks))


def _run_stages(plan: Plan, tracked: StudyRun, direct: bool) -> Outcome:
    study, store, builder = plan.study, tracked.store, plan.builder
    outcome = Outcome(study, plan.variables, store, tracked.run_id)
    own: dict[str, Model] = dict(plan.sources) if direct else {}
    for name, spec in {}.items() if direct else study.surrogates.items():
        progress = functools.partial(lambda owner, stage: builder.tasks(f"{owner}: {stage}"), name)
        how = Generation(study.seed, store.datasets_folder, progress, builder.workers)
        trainer = Trainer(tracked, name, plan.searches[name], study.units, how)
        with within("surrogates", name):
            trained = outcome.trained[name] = trainer.trained(
                trainer.grown(plan.source(name, own).generate, spec.design)
            )
        own[name] = outcome.models[trained.model.name] = trained.model
        tracked.log(
            params={(name, "version"): trained.model.version, (name, "family"): trained.model.surrogate.family},
            metrics=dict(_numbers(trained.model.surrogate.test, (name, "test"))),
        )
    for name, (scope, settings) in study.analyses.items():
        with within("analyses", name):
            analysed = outcome.analysed[name] = _analyse(
                plan, outcome, name, scope, plan.analysis(scope, settings, own), own
            )
            if analysed.result.learned is not None:
                label = learned_name(study.name, name)
                trained = outcome.trained[label] = register_learned(tracked, label, analysed, study.seed)
                outcome.models[trained.model.name] = trained.model
                analysed.result.values["registered"] = trained.model.name
        tracked.log(
            params={(name, "uses", used): version for used, version in analysed.result.surrogates.items()},
            metrics={
                key: value for key, value in _numbers(analysed.result.to_json(), (name,)) if key[1] != "surrogates"
            },
        )
    outcome.models |= {each.name: each for each in builder.looked_up.values()}
    return outcome


def _analyse(
    plan: Plan, outcome: Outcome, name: str, scope: AnalysisScope, analysis: Analysis, own: dict[str, Model]
) -> Analysed:
    model, variables = plan.model(scope, analysis, own), plan.variables_of(scope)
    source = outcome.analysed[scope.posterior].result if scope.posterior else None
    if source is not None and source.posterior is not None:
        variables = variables.updated(source.posterior)
    truth = plan.truth(scope, analysis) if model is not None and (model.surrogates or scope.true_model) else None
    shared = plan.read_somewhere - {*scope.variables, *analysis.supplied()}
    progress = plan.builder.tasks(name)
    result = analysis.run(model, variables, seed=plan.study.seed, progress=progress, used_elsewhere=shared, truth=truth)
    if source is not None:
        result.values["posterior_from"] = scope.posterior
        result.method += f" It uses the posterior of {scope.posterior}."
        result.warnings += [f"In {scope.posterior}: {text}" for text in source.warnings]
    known = outcome.models | {each.name: each for each in plan.builder.looked_up.values()}
    for used, versions in result.surrogates.items():
        for version in versions if isinstance(versions, list) else [versions]:
            result.warnings += [f"{used}/{version}: {text}" for text in known[f"{used}/{version}"].surrogate.warnings]
    return Analysed(analysis, model, variables, result, truth)


def _numbers(entries: Mapping[str, Any], prefix: Key) -> Iterator[tuple[Key, float]]:
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, (*prefix, key))
        elif isinstance(value, int | float):
            yield (prefix if key == "value" else (*prefix, key)), value
