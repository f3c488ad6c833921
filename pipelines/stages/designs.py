"""The rows of a surrogate's or an analysis's design, for a solver that is run elsewhere."""

import numpy as np
import pandas as pd

from analyses.grids import columns_of
from datagen.errors import InputError, unknown, within

from ..sources.inverse import KEPT, SwappedSource
from ..sources.tables.filled_design import analysis_design, design_table
from ..sources.tables.own_design import ListedSource
from ..sources.tables.runs import TableSource
from .plan import Plan

MAX_SAMPLED_ROWS = 1_000_000


def design_of(plan: Plan, name: str) -> pd.DataFrame:
    known = [*plan.study.surrogates, *plan.study.analyses]
    if name not in known:
        raise InputError(unknown("surrogate or analysis", name, known))
    return _surrogate_design(plan, name) if name in plan.study.surrogates else _analysis_design(plan, name)


def _surrogate_design(plan: Plan, name: str) -> pd.DataFrame:
    source = plan.sources[name]
    if isinstance(source, ListedSource):
        return design_table(columns_of(source.rows), source.outputs or ())
    if isinstance(source, TableSource):
        raise InputError("to have a design, it needs `design` or ranges under `inputs`.", ("surrogates", name))
    sampled = source.forward if isinstance(source, SwappedSource) else source
    parts = [sampled.box.sample(*part) for part in sampled.spec.design.parts(plan.study.seed).values()]
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    outputs = [output for output in sampled.outputs or () if output != KEPT]
    return design_table(columns, [*outputs, *filter(None, [sampled.spec.collapsed])])


def _analysis_design(plan: Plan, name: str) -> pd.DataFrame:
    scope, analysis = plan.study.analyses[name]
    with within("analyses", name):
        if scope.posterior or analysis.design_samples() > MAX_SAMPLED_ROWS:
            raise InputError(f"a design may have {MAX_SAMPLED_ROWS:,} samples, and no `posterior`.")
        analysis = plan.analysis(scope, analysis, plan.sources)
        return analysis_design(analysis, plan.steps(scope, plan.sources), plan.variables_of(scope), plan.study.seed)
