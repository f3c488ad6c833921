"""What a study can ask of a solver that is run by hand, checked before its first row is written."""

from analyses import Analysis
from datagen.errors import InputError, within
from datagen.models.protocol import Model

from ..sources.inverse import SwappedSource
from ..sources.tables.filled_design import analysis_design
from ..study.keys import AnalysisScope
from .plan import Plan

MOST_DIRECT_ROWS = 10_000
_CURE = "Put the `by_hand` step under a surrogate's `of`, and analyse that surrogate"


def check_by_hand(plan: Plan, direct: bool) -> None:
    for name, (scope, settings) in plan.study.analyses.items():
        with within("analyses", name):
            analysis = plan.analysis(scope, settings, plan.sources)
            if any(each.needs_batches for each in analysis.other_models() if _is_run(plan, each, direct)):
                raise InputError(f"this cannot be run by hand. {_CURE}.", ("derived",))
            model, truth = plan.steps(scope, plan.sources), plan.truth(scope, analysis)
            is_direct = model is not None and scope.data is None and _is_run(plan, model, direct)
            if any(_solves_for_an_input(each) for each in (truth, model if is_direct else None) if each):
                raise InputError(
                    "the true model of a surrogate with `swap` is solved run after run, which cannot be done by hand. "
                    "Use the surrogate as it is, or train one without `swap`."
                )
            if is_direct and not analysis.runs_only_the_truth:
                _check_direct(plan, scope, analysis, model)


def holds(model: Model, part: Model) -> bool:
    return model is part or any(holds(each, part) for each in model.submodels)


def _is_run(plan: Plan, model: Model, direct: bool) -> bool:
    """Whether a step by hand is reached that no surrogate of the study will stand in for."""
    if not model.needs_batches or (not direct and any(model is each for each in plan.sources.values())):
        return False
    return not model.submodels or any(_is_run(plan, each, direct) for each in model.submodels)


def _solves_for_an_input(model: Model) -> bool:
    return model.needs_batches and (isinstance(model, SwappedSource) or any(map(_solves_for_an_input, model.submodels)))


def _check_direct(plan: Plan, scope: AnalysisScope, analysis: Analysis, model: Model | None) -> None:
    cure = _CURE + " with `verify`" * ("verify" in type(analysis).model_fields)
    if not analysis.has_fixed_runs:
        active = ", or use method: active" * ("max_runs" in type(analysis).model_fields)
        raise InputError(
            f"this analysis chooses its runs from their results, in too many steps to do by hand. {cure}{active}."
        )

    def design_rows() -> int:
        # ME-MDRM's runs are alike, and few whatever `samples` is.
        if not analysis.design_outputs() or (
            analysis.design_samples() > MOST_DIRECT_ROWS and not analysis.has_alike_runs
        ):
            return analysis.design_samples()
        return len(analysis_design(analysis, model, plan.variables_of(scope), plan.study.seed))

    if (rows := analysis.model_runs(design_rows).rows or 0) > MOST_DIRECT_ROWS:
        raise InputError(
            f"this would take {rows:,} runs or more by hand, and {MOST_DIRECT_ROWS:,} are allowed. {cure}, "
            "or take fewer samples."
        )
