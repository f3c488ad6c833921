"""What Python users and the command line share: run a study, train on a table, write a design."""

import tempfile
from pathlib import Path
from typing import Any

from datagen.by_hand.batches import RunsNeeded
from datagen.by_hand.handing_out import hand_out
from datagen.errors import InputError
from datagen.files import safe_name
from datagen.runs.stopping import LOG
from datagen.runs.workers import Workers
from datagen.settings import parse
from datagen.tables import write_table
from datagen.variables.joint import Variables
from registry.lookup import check_name
from registry.model_card import as_markdown
from registry.store import StoreLocation, open_store
from registry.tracking import study_run

from .report.files import REPORT, publish
from .report.stale_files import check_results_closed
from .sources.by_hand import odd_results
from .sources.tables.runs import TableSource
from .sources.training_data import Generation
from .stages.by_hand import check_by_hand
from .stages.designs import design_of
from .stages.dry_run import Stage, stages
from .stages.findings import Outcome
from .stages.joints import Checked, Joints
from .stages.limits import check_training
from .stages.onnx_import import register_onnx
from .stages.plan import Plan
from .stages.sequence import run_stages
from .study.keys import Study
from .study.python_dict import StudyDict
from .study.rooms import describes_a_room
from .study.steps import StepBuilder, Tasks, no_tasks
from .study.yaml_file import YamlFile

GivenStudy = YamlFile | StudyDict


def run_study(
    given: GivenStudy,
    out: Path | None,
    store: StoreLocation,
    direct: bool,
    workers: Workers,
    tasks: Tasks = no_tasks,
    fresh: bool = False,
) -> tuple[Outcome, Path]:
    """The outcome of a study, and the folder that its files went to."""
    with given.errors():
        plan = _plan(given.data, given.folder, store, workers, tasks, direct)
        check_by_hand(plan, direct)
        _warn_before_paying(plan)
    name = safe_name(plan.study.name)
    folder = out or Path("results", f"{name}-direct" if direct else name)
    _check_folder(folder)
    with study_run(plan.builder.store, plan.study.name, plan.study.seed, given.folder) as tracked:
        tracked.describe(as_markdown(plan.study.description or f"The study {plan.study.name}."))
        for file, code in plan.builder.python_sources().items():
            tracked.log_text(code, f"study/source/{file}")
        if isinstance(given, YamlFile):
            tracked.log_file(given.path, "study")
        else:
            tracked.log_text(given.text, "study/study.yaml")
        try:
            with given.errors():
                outcome = run_stages(plan, tracked, direct, fresh)
        except RunsNeeded as needed:
            for doubt in (each for step, _ in needed.requests.values() for each in odd_results(step)):
                LOG.warning(f"Warning: {doubt}")
            raise hand_out(needed) from None
        publish(outcome, given.text, tracked, folder, tasks("report"))
    return outcome, folder


def dry_run(given: GivenStudy, store: StoreLocation, direct: bool) -> tuple[list[Stage], dict[str, Checked]]:
    """The true runs of each stage, and each chain's joints."""
    with given.errors():
        plan = _plan(given.data, given.folder, store, Workers(), no_tasks, direct)
        check_by_hand(plan, direct)
        return stages(plan, direct), Joints(plan, plan.sources).of_study()


def _warn_before_paying(plan: Plan) -> None:
    """The results say the same, but only after what may be days of a solver's runs."""
    chains = Joints(plan, plan.sources).of_study()
    if any(step.model.is_solver for each in chains.values() for step in each.trace.steps):
        for owner, checked in chains.items():
            for slip in (each for each in checked.slips if each.weight.level == "serious"):
                LOG.warning(f"Before any run, in {owner}: {slip}")


def train_table(
    name: str, spec: dict[str, Any], seed: int, out: Path | None, store: StoreLocation, workers: Workers, tasks: Tasks
) -> tuple[Outcome, Path | str]:
    """The outcome of a study that has one surrogate, and where its report is: in `out`, or else in the store."""
    try:
        plan = _plan({"name": name, "seed": seed, "surrogates": {name: spec}}, Path(), store, workers, tasks)
    except InputError as error:
        if str(error).startswith("this ") and (keys := [key for key in error.place if isinstance(key, str)]):
            argument = {"outputs": "target"}.get(keys[-1], keys[-1])
            error.args = (f"{argument}: {error}",)
        raise
    if out is not None:
        _check_folder(out)
    with study_run(plan.builder.store, name, seed, Path()) as tracked:
        outcome = run_stages(plan, tracked)
        publish(outcome, "", tracked, out, tasks("report"))
        return outcome, out / REPORT if out else tracked.location_of(REPORT)


def import_onnx(
    file: Path, name: str, spec: dict[str, Any], out: Path | None, store: StoreLocation
) -> tuple[Outcome, Path | str]:
    """As `train_table`, for a model that is trained already."""
    check_name(name)
    study = parse(Study, {"name": name, "surrogates": {name: spec}})
    source, store = TableSource(name, study.surrogates[name], Path()), open_store(store)
    if out is not None:
        _check_folder(out)
    with study_run(store, name, study.seed, Path()) as tracked:
        how = Generation(study.seed, store.datasets_folder, no_tasks, Workers())
        outcome = Outcome(study, Variables({}), tracked.run_id)
        outcome.add_trained(name, register_onnx(tracked, name, file, source, how))
        publish(outcome, "", tracked, out, no_tasks("report"))
        return outcome, out / REPORT if out else tracked.location_of(REPORT)


def write_design(given: GivenStudy, name: str, out: Path, store: StoreLocation) -> int:
    """Returns the number of rows."""
    with given.errors():
        table = design_of(_plan(given.data, given.folder, store, Workers(), no_tasks), name)
    if out.is_file() and out.stat().st_size:
        raise InputError(f"{out} exists, and may hold results. Choose another name, or delete it first.")
    write_table(table, out)
    return len(table)


def _plan(data: Any, folder: Path, store: StoreLocation, workers: Workers, tasks: Tasks, direct: bool = False) -> Plan:
    study = parse(Study, _with_folder(data, folder))
    traits = study.columns_of_names, describes_a_room(study)
    plan = Plan(study, StepBuilder(folder, open_store(store), list(study.surrogates), workers, tasks, *traits))
    if not direct:
        check_training(plan)
    return plan


def _with_folder(data: Any, folder: Path) -> Any:
    """A variable reads its measurements as it is parsed, and knows no study file."""
    if isinstance(data, list):
        return [_with_folder(item, folder) for item in data]
    if not isinstance(data, dict):
        return data
    table = data.get("data") if "dist" in data else None
    table = {"file": table} if isinstance(table, str) else table
    if isinstance(table, dict) and isinstance(table.get("file"), str):
        return data | {"data": table | {"file": folder / table["file"]}}
    return {key: _with_folder(item, folder) for key, item in data.items()}


def _check_folder(folder: Path) -> None:
    if any(parent.is_file() for parent in (folder, *folder.parents)):
        raise InputError(f"{folder} cannot be the folder for the results, as a file is in the way. Choose another.")
    nearest = next(parent for parent in (folder.absolute(), *folder.absolute().parents) if parent.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"cannot write the results to {folder}: {error.strerror}. Choose another folder with --out."
        ) from None
    check_results_closed(folder)
