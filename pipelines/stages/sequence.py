"""The stages that train a study's surrogates and run its analyses, in order, with their numbers logged."""

from collections.abc import Iterator, Mapping
from typing import Any

import registry
from analyses import Analysis
from analyses.doubts.doubt import Doubt, weight_of
from datagen.errors import within
from datagen.models.protocol import Model
from registry.tracking import Key, StudyRun

from ..sources.simulated import Generation
from ..sources.tables.filled_design import FilledTable
from ..study.keys import AnalysisScope
from .active_learning import learned_name, register_learned
from .findings import Analysed, Outcome
from .plan import Plan
from .surrogate_doubts import passed_on
from .surrogate_probes import probed_doubts
from .training import Trained, Trainer


def run_stages(plan: Plan, tracked: StudyRun, direct: bool = False) -> Outcome:
    """With `direct` nothing is trained, and the true models stand in for the study's surrogates."""
    study = plan.study
    outcome = Outcome(study, plan.variables, tracked.run_id)
    own: dict[str, Model] = {}
    for name in study.surrogates:
        if direct:
            own[name] = plan.sources[name]
            continue
        with within("surrogates", name):
            trained = _train(plan, tracked, name, own)
        outcome.add_trained(name, trained)
        own[name] = model = trained.model
        tracked.log(
            params={(name, "version"): model.version, (name, "family"): model.surrogate.family},
            metrics=dict(_numbers(model.surrogate.test, (name, "test"))),
        )
    for name, (scope, settings) in study.analyses.items():
        with within("analyses", name):
            analysis = plan.analysis(scope, settings, own)
            analysed = outcome.analysed[name] = _analyse(plan, outcome, name, scope, analysis, own)
            result = analysed.result
            if result.learned is not None:
                label = learned_name(study.name, name)
                outcome.add_trained(label, register_learned(tracked, label, analysed, study.seed))
                result.values["registered"] = outcome.trained[label].model.name
        for used, versions in result.surrogates.items():
            tracked.log_use(name, used, versions)
        tracked.log(
            metrics={key: value for key, value in _numbers(result.to_json(), (name,)) if key[1] != "surrogates"}
        )
    outcome.models |= plan.builder.versions_looked_up
    outcome.solver_units = plan.builder.solver_units()
    return outcome


def _train(plan: Plan, tracked: StudyRun, name: str, own: Mapping[str, Model]) -> Trained:
    study, builder = plan.study, plan.builder
    folder = tracked.store.datasets_folder
    how = Generation(study.seed, folder, lambda stage: builder.tasks(f"{name}: {stage}"), builder.workers)
    base = plan.base(name, own)
    assert base is None or isinstance(base, registry.RegisteredModel)  # the study's earlier ones are trained by now
    trainer = Trainer(tracked, name, plan.searches[name], study.units, how, base, plan.variables.constants)
    return trainer.trained(trainer.grown(plan.source(name, own).generate, study.surrogates[name].design))


def _analyse(
    plan: Plan, outcome: Outcome, name: str, scope: AnalysisScope, analysis: Analysis, own: Mapping[str, Model]
) -> Analysed:
    model, variables = plan.model(scope, analysis, own), plan.variables_of(scope)
    source = outcome.analysed[scope.posterior].result if scope.posterior else None
    if source is not None and source.posterior is not None:
        variables = variables.updated(source.posterior)
    truth = plan.truth(scope, analysis) if model is not None and (model.surrogates or scope.true_model) else None
    shared = plan.read_somewhere - {*scope.variables, *analysis.supplied()} | plan.scoped.implied(scope)
    progress = plan.builder.tasks(name)
    result = analysis.run(model, variables, seed=plan.study.seed, progress=progress, used_elsewhere=shared, truth=truth)
    if source is not None:
        result.values["posterior_from"] = scope.posterior
        result.method += f" It uses the posterior of {scope.posterior}."
        result.warnings += [Doubt(f"In {scope.posterior}: {text}", weight_of(text)) for text in source.warnings]
    if isinstance(model, FilledTable) and result.values.get("method") != "me_mdrm":  # whose runs are mostly alike
        result.warnings += model.doubts()
    result.warnings += plan.scoped.warnings(scope)
    known = outcome.models | plan.builder.versions_looked_up
    for used, versions in result.surrogates.items():
        for version in versions if isinstance(versions, list) else [versions]:
            is_checked = model is not None and (used, version) in model.surrogates
            result.warnings += passed_on(known[f"{used}/{version}"], result.quantities, is_checked)
    analysed = Analysed(analysis, model, variables, result, truth)
    result.warnings += probed_doubts(analysed, plan.study.seed)
    return analysed


def _numbers(entries: Mapping[str, Any], prefix: Key) -> Iterator[tuple[Key, float]]:
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, (*prefix, key))
        elif isinstance(value, int | float):
            yield (prefix if key == "value" else (*prefix, key)), value
