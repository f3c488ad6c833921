"""What running a study would cost in true runs, found without making any."""

from typing import NamedTuple

from analyses import Analysis, Distribution, Sensitivity
from analyses.grids import size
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
        with within("surrogates", name):
            found.append(_surrogate(plan, name, own))
    results, is_trained = (
        StoredResults(plan.builder.store.folder),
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
    steps = plan.step_specs(scope) or []
    has_surrogates = not direct and any(step.surrogate for step in steps)
    has_solver = any(step.python or step.command for step in steps)
    if getattr(analysis, "method", "") == "active":
        return Stage(name, analysis.max_runs, is_most=True)  # type: ignore[attr-defined]
    checked = getattr(analysis, "verify", None) or 0
    if has_surrogates and not has_solver:
        return Stage(name, checked, is_most=bool(checked), remark="" if checked else "It uses surrogates alone.")
    rows, is_most = _model_rows(plan, scope, analysis, model)
    checked *= has_surrogates or bool(scope.true_model)
    remark = "Each sample runs a step that is no surrogate." if has_surrogates else "Each sample runs the true model."
    if isinstance(analysis, Sensitivity) and analysis.check_tails:
        remark += " A few further runs check the tails."
    return Stage(name, None if rows is None else rows + checked, 0, is_most or bool(checked), remark)


def _model_rows(plan: Plan, scope: AnalysisScope, analysis: Analysis, model: Model) -> tuple[int | None, bool]:
    """And whether that is only an upper limit."""
    settings = size(
        {
            name: own
            for key in ("grid", "design", "scenarios", "along")
            for name, own in getattr(analysis, key, {}).items()
        }
    )
    if getattr(analysis, "method", None) == "form":
        return None, False  # it depends on how soon the search settles, and is far below `max_samples`
    if hasattr(analysis, "max_samples"):
        return analysis.max_samples * settings, True
    if isinstance(analysis, Distribution) and analysis.method != "me_mdrm":
        return analysis.samples * settings, settings > 1  # a solver may give a whole curve in one run
    if isinstance(analysis, Distribution | Sensitivity) and analysis.samples <= MAX_SAMPLED_ROWS:
        try:
            return len(analysis_design(analysis, model, plan.variables_of(scope), plan.study.seed)), False
        except InputError:  # it chooses its runs from their results
            return None, False
    return (getattr(analysis, "samples", None) if analysis.takes_a_building else None), False
