"""What Python users and the command line call: run a study, train on a table, write a design."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import registry
from datagen.errors import InputError, unknown, within
from datagen.files import safe_name
from datagen.runs.workers import Workers, open_workers
from datagen.settings import parse
from datagen.tables import write_table
from registry.store import StoreLocation, open_store
from registry.tracking import study_run

from .report.files import publish
from .sources.filled_design import analysis_design, design_table
from .sources.inverse import KEPT, SwappedSource
from .sources.table import TableSource
from .stages.findings import Outcome
from .stages.plan import Plan
from .stages.sequence import run_stages
from .study.keys import Study
from .study.steps import StepBuilder, Tasks, no_tasks
from .study.yaml_file import YamlFile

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
        known = [*plan.study.surrogates, *plan.study.analyses]
        if name not in known:
            raise InputError(unknown("surrogate or analysis", name, known))
        table = _surrogate_design(plan, name) if name in plan.study.surrogates else _analysis_design(plan, name)
    if Path(out).is_file() and Path(out).stat().st_size:
        raise InputError(f"{out} exists, and may hold results. Choose another name, or delete it first.")
    write_table(table, Path(out))
    return len(table)


def _surrogate_design(plan: Plan, name: str) -> pd.DataFrame:
    source = plan.sources[name]
    if isinstance(source, TableSource):
        raise InputError("to have a design, it needs `design` or ranges under `inputs`.", ("surrogates", name))
    sampled = source.forward if isinstance(source, SwappedSource) else source
    parts = [sampled.box.sample(*part) for part in sampled.spec.design.parts(plan.study.seed).values()]
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return design_table(columns, [output for output in sampled.outputs or () if output != KEPT])


def _analysis_design(plan: Plan, name: str) -> pd.DataFrame:
    scope, analysis = plan.study.analyses[name]
    with within("analyses", name):
        if scope.posterior or getattr(analysis, "samples", 0) > MAX_SAMPLED_ROWS:
            raise InputError(f"a design may have {MAX_SAMPLED_ROWS:,} samples, and no `posterior`.")
        return analysis_design(analysis, plan.steps(scope, plan.sources), plan.variables_of(scope), plan.study.seed)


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
            outcome = run_stages(plan, tracked, direct)
        publish(outcome, file.text, tracked, folder, tasks("report"))
    return outcome, folder


def train_table(
    name: str, spec: dict[str, Any], seed: int, store: StoreLocation, workers: Workers, tasks: Tasks = no_tasks
) -> Outcome:
    """The outcome of a study that has one surrogate, trained from a table. Its report goes to the store alone."""
    plan = _plan(parse(Study, {"name": name, "seed": seed, "surrogates": {name: spec}}), Path(), store, workers, tasks)
    with study_run(plan.builder.store, name, seed) as tracked:
        outcome = run_stages(plan, tracked)
        publish(outcome, "", tracked, None, tasks("report"))
    return outcome


def _plan(study: Study, folder: Path, store: StoreLocation, workers: Workers, tasks: Tasks) -> Plan:
    return Plan(study, StepBuilder(folder, open_store(store), list(study.surrogates), workers, tasks))
