"""The stages that train a study's surrogates and run its analyses, in order, with their numbers logged."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import registry
from analyses import Analysis
from analyses.doubts.alternatives import measured
from analyses.doubts.passed_on import passed_on
from analyses.doubts.ranking import with_accepted
from analyses.doubts.unverified import unverified_doubts
from datagen.by_hand.batches import RunsNeeded
from datagen.errors import within
from datagen.models.protocol import Model
from datagen.variables.joint import Variables
from registry.tracking import Key, StudyRun
from surrogates.collapse import NO_RESULT

from ..sources.by_hand import by_hand_steps, judging
from ..sources.tables.filled_design import FilledTable
from ..sources.training_data import Generation
from ..study.keys import AnalysisScope
from ..study.steps import no_tasks
from .active_learning import learned_name, register_learned
from .by_hand import holds
from .findings import Analysed, Outcome
from .joints import Joints
from .plan import Plan
from .reuse import StoredResults, analysis_key
from .training import Trained, Trainer


def run_stages(plan: Plan, tracked: StudyRun, direct: bool = False, fresh: bool = False) -> Outcome:
    """With `direct` nothing is trained, and the true models stand in for the study's surrogates.

    With `fresh`, no analysis takes its result from the store. Surrogates that wait for runs by hand ask for them
    together, and so do analyses.
    """
    study = plan.study
    outcome = Outcome(study, plan.variables, tracked.run_id)
    own, keys = dict[str, Model](), dict[str, str | None]()
    waiting: dict[str, RunsNeeded] = {}
    for name in study.surrogates:
        if direct:
            own[name] = plan.sources[name]
            continue
        try:
            with within("surrogates", name), plan.builder.evaluator.stage():
                _wait_with_its_parts(plan, name, own, waiting)
                trained = _train(plan, tracked, name, own)
        except RunsNeeded as needed:
            waiting[name] = needed
            continue
        outcome.add_trained(name, trained)
        own[name] = model = trained.model
        tracked.log(
            params={(name, "version"): model.version, (name, "family"): model.surrogate.family},
            metrics=dict(_numbers(model.surrogate.test, (name, "test"))),
        )
    if waiting:
        raise RunsNeeded.joined(waiting.values())
    joints = Joints(plan, own)
    for name, (scope, settings) in study.analyses.items():
        with within("analyses", name), plan.builder.evaluator.stage(is_fresh=fresh):
            ready = prepared(plan, scope, settings, own, keys.get(scope.posterior or ""))
            keys[name], is_fresh = ready.key, fresh or plan.builder.workers.retry_failed
            try:
                analysed = _analysed(plan, outcome, name, scope, ready, is_fresh)
            except RunsNeeded as needed:
                waiting[name] = needed
                continue
            analysed = outcome.analysed[name] = _in_its_study(analysed, joints, outcome, scope)
            result = analysed.result
            if result.learned is not None:
                label = learned_name(study.name, name)
                outcome.add_trained(label, register_learned(tracked, label, analysed, study.seed))
                result.values["registered"] = outcome.trained[label].model.name
        if analysed.is_reused:
            tracked.log(params={(name, "reused"): True})
        for used, versions in result.surrogates.items():
            tracked.log_use(name, used, versions)
        tracked.log(
            metrics={key: value for key, value in _numbers(result.to_json(), (name,)) if key[1] != "surrogates"}
        )
    if waiting:
        raise RunsNeeded.joined(waiting.values())
    outcome.models |= plan.builder.versions_looked_up
    for name, model in outcome.models.items():
        outcome.traces[name], outcome.slips[name] = joints.of_surrogate(model)
    outcome.solver_units = plan.builder.solver_units()
    return outcome


def _wait_with_its_parts(plan: Plan, name: str, own: Mapping[str, Model], waiting: Mapping[str, RunsNeeded]) -> None:
    """A surrogate cannot be trained before those among its steps, or its base. Only its steps hold back its design."""
    source, base = plan.sources[name], plan.base(name, plan.sources) if waiting else None
    for other, needed in waiting.items():
        if holds(source, plan.sources[other]):
            raise needed
    for other, needed in waiting.items():
        if base is plan.sources[other]:
            if source.needs_batches:
                how = Generation(plan.study.seed, plan.builder.store.datasets_folder, no_tasks, plan.builder.workers)
                plan.source(name, own).generate(how)
            raise needed


def trainer_of(plan: Plan, tracked: StudyRun, name: str, own: Mapping[str, Model]) -> Trainer:
    study, builder = plan.study, plan.builder
    folder = tracked.store.datasets_folder
    how = Generation(study.seed, folder, lambda stage: builder.tasks(f"{name}: {stage}"), builder.workers)
    base = plan.base(name, own)
    assert base is None or isinstance(base, registry.RegisteredModel)  # the study's earlier ones are trained by now
    needs_boundary = any(each.fails_without_result for _, each in study.analyses.values())
    return Trainer(tracked, name, plan.searches[name], study.units, how, base, plan.variables.constants, needs_boundary)


def _train(plan: Plan, tracked: StudyRun, name: str, own: Mapping[str, Model]) -> Trained:
    trainer = trainer_of(plan, tracked, name, own)
    return trainer.trained(trainer.grown(plan.source(name, own).generate, plan.study.surrogates[name].design))


class Prepared(NamedTuple):
    """An analysis with its models. `shared` variables are used elsewhere, and `key` is that of its stored result."""

    analysis: Analysis
    model: Model | None
    truth: Model | None
    shared: set[str]
    key: str | None


def prepared(
    plan: Plan, scope: AnalysisScope, settings: Analysis, own: Mapping[str, Model], posterior_key: str | None
) -> Prepared:
    analysis, variables = plan.analysis(scope, settings, own), plan.variables_of(scope)
    model = plan.model(scope, analysis, own)
    truth = plan.truth(scope, analysis) if model is not None and (model.surrogates or scope.true_model) else None
    shared = plan.read_somewhere - {*scope.variables, *analysis.supplied()} | plan.scoped.implied(scope)
    others = (
        plan.study.seed,
        sorted(shared & {*variables.names}),
        plan.scoped.warnings(scope),
        scope.posterior,
        posterior_key,
    )
    key = (
        None
        if scope.posterior and not posterior_key
        else analysis_key(analysis, [model, truth], variables, *others, plan.builder.has_room)
    )
    return Prepared(analysis, model, truth, shared, key)


def _analysed(plan: Plan, outcome: Outcome, name: str, scope: AnalysisScope, ready: Prepared, fresh: bool) -> Analysed:
    variables, stored = plan.variables_of(scope), StoredResults(plan.builder.store.folder, plan.builder.folder)
    source = outcome.analysed[scope.posterior].result if scope.posterior else None
    if source is not None and source.posterior is not None:
        variables = variables.updated(source.posterior)
    models = [ready.model, ready.truth, *ready.analysis.other_models()]
    models += [outcome.analysed[scope.posterior].model] if scope.posterior else []
    watched = [files for model in filter(None, models) for files in model.watched]
    if not fresh and (result := stored.find(ready.key, watched)) is not None:
        return Analysed(ready.analysis, ready.model, variables, result, ready.truth, is_reused=True)
    analysed = _analyse(plan, outcome, name, scope, ready, variables)
    stored.keep(ready.key, analysed.result, watched)
    return analysed


def _analyse(
    plan: Plan, outcome: Outcome, name: str, scope: AnalysisScope, ready: Prepared, variables: Variables
) -> Analysed:
    analysis, model, truth, shared, _ = ready
    source = outcome.analysed[scope.posterior].result if scope.posterior else None
    progress = plan.builder.tasks(name)
    with judging(by_hand_steps(model, truth)) as odd_results:
        result = analysis.run(
            model,
            variables,
            seed=plan.study.seed,
            progress=progress,
            used_elsewhere=shared,
            truth=truth,
            workers=plan.builder.workers,
            check_joints=False,
        )
    result.warnings += [] if analysis.has_alike_runs else odd_results
    if source is not None:
        result.values["posterior_from"] = scope.posterior
        result.method += f" It uses the posterior of {scope.posterior}."
    if isinstance(model, FilledTable) and not analysis.has_alike_runs:
        result.warnings += model.doubts()
    result.warnings += plan.scoped.warnings(scope)
    known = outcome.models | plan.builder.versions_looked_up
    for used, versions in result.surrogates.items():
        for version in versions if isinstance(versions, list) else [versions]:
            surrogate, is_checked = (
                known[f"{used}/{version}"],
                model is not None and (used, version) in model.surrogates,
            )
            is_learnt = NO_RESULT in surrogate.surrogate.boundaries and analysis.if_failed is not None
            lost = "counted" if is_learnt else "failures" if analysis.fails_without_result else "unknown"
            result.warnings += passed_on(surrogate.name, surrogate.doubts, result.quantities, is_checked, lost)
    if model is not None:
        probe, can_verify = analysis.probe(variables, result, plan.study.seed), "verify" in type(analysis).model_fields
        result.warnings += list(unverified_doubts(probe, model, result.model_runs, result.warnings, can_verify))
    return Analysed(analysis, model, variables, result, truth)


def _in_its_study(item: Analysed, joints: Joints, outcome: Outcome, scope: AnalysisScope) -> Analysed:
    """With what no stored result has: the slips of its joints, a calibration's warnings, and `accept`."""
    result, study = item.result, outcome.study
    traced, slips = joints.of_analysis(scope, item.analysis, item.model)
    probe = item.analysis.probe(item.variables, result, study.seed)
    warnings = list(dict.fromkeys([*slips, *result.warnings]))
    warnings = measured(warnings, probe, lambda: item.truth or joints.true_model(item.model))
    if scope.posterior:
        warnings += [
            each.through("analysis", scope.posterior) for each in outcome.analysed[scope.posterior].result.doubts
        ]
    result.warnings = [*with_accepted(warnings, study.accept | scope.accept)]
    return replace(item, trace=traced)


def _numbers(entries: Mapping[str, Any], prefix: Key) -> Iterator[tuple[Key, float]]:
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, (*prefix, key))
        elif isinstance(value, int | float):
            yield (prefix if key == "value" else (*prefix, key)), value
