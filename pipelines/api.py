"""The commands as Python functions. Each takes what a notebook has at hand, as well as files."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import registry
from datagen.errors import InputError
from datagen.models.protocol import Model, ModelWarning
from datagen.runs.workers import open_workers
from datagen.settings import parse
from datagen.tables import TableOptions, write_table
from datagen.tables.frames import as_frame, named_indices
from registry.store import StoreLocation, open_store

from . import row_by_row, runner
from .comparison import VersionComparison, compare_versions
from .notebook.progress import progress_bars
from .notebook.results import StudyResults
from .runner import GivenStudy, run_study, train_table, write_design
from .study.python_dict import StudyDict, plain
from .study.sections import TableSpec
from .study.yaml_file import YamlFile


def run(
    path: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    store: StoreLocation = None,
    *,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    fresh: bool = False,
) -> StudyResults:
    """Run a study and return what it writes to results.json.

    Parameters
    ----------
    path
        A study file, or its keys as a dict. In a dict, `python` may be a function and `data` a DataFrame.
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
    progress
        Whether a notebook shows progress bars.
    fresh
        Run every analysis, even one whose result is stored.
    """
    study, folder = _study(path), _path("out", out) if out else None
    with open_workers(scheduler, workers, retry_failed) as pool:
        outcome, folder = run_study(study, folder, store, direct, pool, progress_bars(progress), fresh)
    if reused := outcome.reuse_words():
        print(f"{reused} fresh=True runs them again.", file=sys.stderr)
    return StudyResults.of(outcome, folder)


def train(
    table: str | Path | pd.DataFrame,
    target: str | Sequence[str],
    name: str,
    *,
    inputs: str | Sequence[str] = (),
    family: str = "auto",
    params: Mapping[str, Any] | None = None,
    trials: int = 20,
    seed: int = 0,
    out: str | Path | None = None,
    store: StoreLocation = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = True,
    along: str | None = None,
    censored: str | None = None,
    collapsed: str | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    base: str | registry.RegisteredModel | None = None,
    **table_options: Any,
) -> registry.RegisteredModel:
    """Train and register a surrogate on a table of runs. Its warnings and the place of its report are printed.

    Parameters
    ----------
    table
        A DataFrame, or a file that is read with `table_options` such as `sheet`.
    target, inputs
        One column's name or several. Without `inputs`, every other column is one.
    params
        Hyperparameters to hold fixed, such as {"degree": 3}.
    out
        A folder for the report and its tables, which otherwise go to the store alone.
    along
        The column that curves run along. Rows that agree in all other inputs are one run.
    censored
        A column that is 1 where the target is only a lower bound.
    collapsed
        A column that is 1 where the structure collapsed. Those rows need no target, and teach where that happens.
    bounds
        The lowest and highest possible value of a target, such as {"time_min": (0, None)}.
    base
        A registered surrogate of a cheaper model, which these runs correct.

    The others are as for `run`, and for a surrogate in a study.
    """
    if not isinstance(name, str):
        raise InputError(f"`name` is the text to register the surrogate under, not a {type(name).__name__}.")
    spec: dict[str, Any] = {
        "data": _table(table, table_options),
        "outputs": _names("target", target),
        "inputs": _names("inputs", inputs),
    }
    spec |= {"family": family, "params": params, "trials": trials, "along": along, "censored": censored}
    spec |= {"collapsed": collapsed}
    spec = plain(spec | {"bounds": bounds, "base": base.name if isinstance(base, registry.RegisteredModel) else base})
    folder = _path("out", out) if out else None
    with open_workers(scheduler, workers) as pool:
        outcome, report = train_table(name, spec, plain(seed), folder, store, pool, progress_bars(progress))
    return _announced(outcome.trained[name].model, report)


def import_onnx(
    path: str | Path,
    table: str | Path | pd.DataFrame,
    target: str | Sequence[str],
    name: str | None = None,
    *,
    inputs: str | Sequence[str] = (),
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    out: str | Path | None = None,
    store: StoreLocation = None,
    **table_options: Any,
) -> registry.RegisteredModel:
    """Register an ONNX model that was trained elsewhere, by default under its file's name.

    The table, of true runs that it was not fitted to, gives its domain, test errors and intervals. `inputs` are in the
    model's order. The others are as for `train`.
    """
    spec = {
        "data": _table(table, table_options),
        "outputs": _names("target", target),
        "inputs": _names("inputs", inputs),
    }
    file, folder = _path("path", path), _path("out", out) if out else None
    outcome, report = runner.import_onnx(file, name or file.stem, plain(spec | {"bounds": bounds}), folder, store)
    return _announced(outcome.trained[name or file.stem].model, report)


def compare(
    first: str,
    second: str,
    table: str | Path | pd.DataFrame | None = None,
    store: StoreLocation = None,
    **table_options: Any,
) -> VersionComparison:
    """Two versions, as NAME/3 or NAME@alias, on a table of true runs or else on the test rows of both."""
    data = None if table is None else parse(TableSpec, _table(table, table_options))
    return compare_versions(first, second, data, open_store(store))


def _announced(model: registry.RegisteredModel, report: Path | str) -> registry.RegisteredModel:
    model.report = report
    for line in (*(f"Warning: {model.name}: {text}" for text in model.surrogate.warnings), f"Report: {report}"):
        print(line, file=sys.stderr)
    return model


def simulate(
    model: str | Model | Callable[..., Mapping[str, Any]],
    table: str | Path | pd.DataFrame,
    out: str | Path | None = None,
    *,
    progress: bool = True,
    **values: Any,
) -> pd.DataFrame:
    """A copy of the table with the model's outputs appended. Doubts about its rows are issued as `ModelWarning`.

    Parameters
    ----------
    model
        A built-in model's name, "file.py:function", a function, or any `Model`.
    table
        A DataFrame or a file, with a column for each input.
    out
        A file to write the result to as well.
    values
        Inputs that are the same in all rows, as in time_min=120, and options for reading a file, such as `sheet`.
        `attrs["defaults"]` of the result has the inputs that were left at their defaults.
    """
    found = row_by_row.find_model(model)
    reading = {key: values.pop(key) for key in TableOptions.model_fields if key in values and key not in found.reads}
    cells = parse(TableSpec, _table(table, reading)).read(Path())
    simulation = row_by_row.simulation(found, plain(values), progress_bars(progress)(found.name))
    frame = table.copy() if isinstance(table, pd.DataFrame) else as_frame(cells)
    for name, column in simulation.new_columns(cells).items():
        frame[name] = column
    frame.attrs["defaults"] = simulation.defaults_used()
    for text in simulation.warnings(cells):
        warnings.warn(text, ModelWarning, stacklevel=2)
    if out is not None:
        indices = named_indices(frame)
        write_table(frame.reset_index(indices) if indices else frame, _path("out", out))
    return frame


def sample(path: str | Path | Mapping[str, Any], name: str, out: str | Path, store: StoreLocation = None) -> int:
    """Write the design of a study's surrogate or analysis, with empty columns for the results. Returns its rows."""
    return write_design(_study(path), name, _path("out", out), store)


def _study(given: Any) -> GivenStudy:
    if isinstance(given, Mapping):
        return StudyDict(given)
    if not isinstance(given, str | os.PathLike) or "\n" in str(given):
        raise InputError(f"a study is a dict or the path of a YAML file, not {given!r:.60}.")
    return YamlFile(Path(given))


def _path(argument: str, given: Any) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"`{argument}` is a path, not a {type(given).__name__}.")
    return Path(given)


def _table(given: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, str | os.PathLike | pd.DataFrame):
        raise InputError(f"a table is a DataFrame or a file's path, not a {type(given).__name__}.")
    return plain({"file": given, **options})


def _names(argument: str, given: Any) -> list[str]:
    """Text is one name, and never a list of letters."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes | pd.DataFrame)
    names = plain(list(given)) if is_several else [] if given is None else [plain(given)]
    is_data = isinstance(given, pd.Series) and given.dtype.kind != "O"
    if is_data or not all(isinstance(name, str | int) and not isinstance(name, bool) for name in names):
        raise InputError(f"`{argument}` takes the names of columns, and not their values.")
    return [str(name) for name in names]
