"""What running a study would cost in true runs, found without making any."""

from typing import NamedTuple

from analyses import Analysis
from datagen.errors import InputError, within
from datagen.models.protocol import Model
from datagen.runs.workers import Workers
from registry.tracking import StudyRun

from ..sources.inverse import SwappedSource
from ..sources.simulated import SimulatedSource
from ..sources.tables.filled_design import analysis_design
from ..sources.training_data import Generation
from ..study.keys import AnalysisScope
from ..study.steps import no_tasks
from .designs import MAX_SAMPLED_ROWS
from .plan import Plan
from .reuse import StoredResults
from .sequence import prepared, trainer_of


class Stage(NamedTuple):
    """`runs` is None where only running tells, and an upper limit if `is_most`. `stored` of them are in the store."""

    name: str
    runs: int | None
    stored: int = 0
    is_most: bool = False
    remark: str = ""


def stages(plan: Plan, direct: bool) -> list[Stage]:
    own: dict[str, Model] = dict(plan.sources) if direct else {}
    found, keys = [], dict[str, str | None]()
    for name in () if direct else plan.study.surrogates:
        with within("surrogates", name), plan.builder.evaluator.stage():
            found.append(_surrogate(plan, name, own))
    results, is_trained = (
        StoredResults(plan.builder.store.folder, plan.builder.folder),
        direct or all(each.surrogates for each in own.values()),
    )
    for name, (scope, settings) in plan.study.analyses.items():
        with within("analyses", name):
            ready = prepared(plan, scope, settings, own, keys.get(scope.posterior or ""))
            keys[name] = ready.key
            if is_trained and (result := results.find(ready.key)) is not None:
                runs = result.values.get("true_model_runs", 0 if result.surrogates else result.model_runs)
                found.append(Stage(name, runs, runs, remark="Its result is stored."))
            else:
                found.append(_analysis(plan, name, scope, ready.analysis, ready.model, direct))
    return found


def _surrogate(plan: Plan, name: str, own: dict[str, Model]) -> Stage:
    """Adds to `own` its registered version if there is one, else its source."""
    study, store = plan.study, plan.builder.store
    source = own[name] = plan.source(name, dict(own))
    simulated, design = source.forward if isinstance(source, SwappedSource) else source, study.surrogates[name].design
    runs, stored = (
        simulated.count_runs(study.seed, store.datasets_folder) if isinstance(simulated, SimulatedSource) else (0, 0)
    )
    base, remark = plan.base(name, own), "It is to be trained." if runs else "Its runs come from a table."
    remark = "Its runs are made by hand." if source.needs_batches else remark
    if design.max_train is not None:
        more = max(design.max_train - design.train, 0)
        return Stage(name, runs + more, stored, True, f"It starts with {runs:,}, and grows until it meets its target.")
    is_whole = not isinstance(simulated, SimulatedSource) or simulated.has_all_runs(study.seed, store.datasets_folder)
    if store.exists and is_whole and (base is None or base.surrogates):
        how = Generation(study.seed, store.datasets_folder, no_tasks, Workers(1))
        version = trainer_of(plan, StudyRun(store, "", "", {}), name, own).registered(source.generate(how))
        if version is not None:
            own[name], remark = version, f"{version.name} is registered."
    return Stage(name, runs, stored, remark=remark)


def _analysis(
    plan: Plan, name: str, scope: AnalysisScope, analysis: Analysis, model: Model | None, direct: bool
) -> Stage:
    if model is None or scope.data is not None:
        return Stage(name, 0, remark="It runs no model.")
    steps = zip(plan.step_specs(scope) or [], model.submodels, strict=True)
    true_steps = [step for spec, step in steps if direct or not (spec.surrogate or step.surrogates)]
    checked, has_surrogates = analysis.true_runs(), len(true_steps) < len(model.submodels)
    if analysis.runs_only_the_truth:
        return Stage(name, checked.rows, 0, checked.is_most)
    if has_surrogates and not any(step.is_solver for step in true_steps):
        return Stage(name, checked.rows, 0, checked.is_most, "" if checked.rows else "It uses surrogates alone.")

    def design_rows() -> int | None:
        if analysis.design_samples() > MAX_SAMPLED_ROWS:
            return None
        try:
            return len(analysis_design(analysis, model, plan.variables_of(scope), plan.study.seed))
        except InputError:  # it chooses its runs from their results
            return None

    own, more = analysis.model_runs(design_rows), (checked.rows or 0) * (has_surrogates or bool(scope.true_model))
    remark = "Each sample runs a step that is no surrogate." if has_surrogates else "Each sample runs the true model."
    rows = None if own.rows is None else own.rows + more
    return Stage(name, rows, 0, own.is_most or bool(more), f"{remark} {own.remark}".strip())
