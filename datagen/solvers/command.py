"""An external solver as a model. Each row's result is stored as soon as it is known, under a hash of its inputs."""

import hashlib
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Crash, InputError, RowsFailed, within
from ..fingerprint import hash_data
from ..models.protocol import Columns, Evaluation, Flag, Model, describe_row
from ..runs.batches import Progress, no_progress
from ..runs.true_runs.row_store import RowStore
from ..runs.workers import THIS_PROCESS, Workers
from ..units import plain_unit, unit_of
from .command_runs import CommandRuns, named_files
from .job import Job
from .output_reader import Output, check_inside
from .signs import Collapsed, Finished
from .template import Template

_CANNOT_BE_RUN = 126  # a shell's exit code
_ROUNDING = 1e-5  # of a curve's length, as a solver prints few digits


class CommandModel(Model):
    """Runs `arguments`, without a shell, in a folder for each row.

    Parameters
    ----------
    templates
        The file in `folder` behind each file that is filled in for a row.
    depends
        Files in `folder` that are copied as they are.
    rows_folder
        Where the rows are run and stored.
    parallel
        How many rows run at once on this machine; as many as `workers` has by default.
    """

    runs_rows_itself = is_solver = True

    def __init__(
        self,
        arguments: Sequence[str],
        outputs: Mapping[str, Output],
        rows_folder: Path,
        *,
        templates: Mapping[str, str] | None = None,
        depends: Sequence[str] = (),
        folder: Path = Path(),
        timeout_s: float | None = None,
        retries: int = 0,
        parallel: int | None = None,
        keep_files: bool = False,
        finished: Finished | None = None,
        collapsed: Collapsed | None = None,
        workers: Workers = THIS_PROCESS,
        progress: Progress = no_progress,
    ) -> None:
        self.name = f"the command {Path(arguments[0]).name}"
        self.readers, self.outputs = outputs, tuple(outputs)
        self.arguments = [Template(argument) for argument in arguments[1:]]
        self.templates: dict[str, Template] = {}
        contents: dict[str, bytes] = {}  # of every file that the results rest on
        for name, source in (templates or {}).items():
            with within("templates", name):
                check_inside(name)
                contents[name] = _read(folder / source)
                self.templates[name] = Template(contents[name].decode(errors="surrogateescape"))
        self.copies = {Path(name).name: _read(folder / name) for name in depends}
        sources = {Path(name).name: name for name in depends} | dict(templates or {})
        self._runnable = frozenset(name for name, source in sources.items() if (folder / source).stat().st_mode & 0o100)
        contents = self.copies | contents
        if len(contents) < len(depends) + len(self.templates):
            raise InputError("two of the files would have the same name in a row's folder.", ("depends",))
        own = folder / arguments[0]
        self.program = str(own.resolve()) if own.is_file() else arguments[0]
        if workers.cluster is None and shutil.which(self.program) is None:
            raise InputError(f"there is no program {arguments[0]!r} that can be run, on the PATH or beside the study.")
        if own.is_file() and not Path(arguments[0]).is_absolute():
            contents[arguments[0]] = _read(own)
        places = (*self.arguments, *self.templates.values())
        self._of_runs = tuple(dict.fromkeys(name for template in places for name in template.inputs))
        self.inputs = tuple(
            dict.fromkeys([*self._of_runs, *(name for each in outputs.values() for name in each.along or ())])
        )
        self._record = {
            "command": list(arguments),
            "files": {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()},
            "outputs": {name: output.model_dump(exclude_none=True) for name, output in outputs.items()},
        }
        self.folder = rows_folder / hash_data(self._record)
        self.workers, self.progress = workers, progress
        self.parallel = parallel or workers.local_count
        self._settings = timeout_s, retries, keep_files
        files, given = named_files(folder, arguments, contents.values())
        self.watched, store = (files,), RowStore(self.folder, self.name, files)
        self._runs = CommandRuns(
            store, given, self._job, self._serves, self._has_answered, workers, self.parallel, progress
        )
        self.units: dict[str, str] = {}  # of the outputs, as far as their tables have stated them

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        kinds = {name: str if name in self.text_inputs else float for name in self._of_runs}
        values = [{name: kind(columns[name][row]) for name, kind in kinds.items()} for row in range(rows)]
        keys = list(map(hash_data, values))
        distinct = dict(zip(keys, values, strict=True))
        self._check(list(distinct.values()))
        return self._evaluation(self._runs.records(distinct), keys, columns, rows)

    def _check(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Refuse a batch before any of it runs, if a row cannot be written into the templates."""
        for row in rows:
            for template in (*self.arguments, *self.templates.values()):
                template.filled(row)

    def _serves(self, record: Mapping[str, Any]) -> bool:
        """Whether a stored row can be judged under the present settings. If not, it has to run again."""
        return not (self._runnable and record.get("exit_code") == _CANNOT_BE_RUN)  # no solver had started then

    def _has_answered(self, record: Mapping[str, Any]) -> bool:
        """Whether the run gave a result or a collapse."""
        return "outputs" in record

    def _evaluation(
        self, records: Mapping[str, Mapping[str, Any]], keys: list[str], columns: Columns, rows: int
    ) -> Evaluation:
        """What the `records` say of the rows, each of which has one of `keys`. Raises RowsFailed if any failed."""
        reasons: dict[int, str] = {
            row: Crash(f"{records[key]['reason']}; its log is in {self.folder / key}.json")
            for row, key in enumerate(keys)
            if "outputs" not in records[key]
        }
        outputs = {name: np.full(rows, np.nan) for name in self.readers}
        flags: dict[Flag, np.ndarray] = {}
        for key, own in pd.Series(keys).groupby(keys).indices.items():
            for name, found in records[key].get("outputs", {}).items():
                outputs[name][own], missed = self._values(name, found, columns, own)
                reasons |= missed
            for flag in self._flags(records[key]):
                flags.setdefault(flag, np.zeros(rows, bool))[own] = True
        if reasons:
            row = min(reasons)
            message = f"{self.name} failed in {len(reasons):,} of {rows:,} rows, first at {describe_row(columns, row)}"
            error = RowsFailed(f"{message}: {reasons[row]}.", row, reasons)
            error.salvage = self, Evaluation(outputs, flags)
            raise error
        return Evaluation(outputs, flags)

    def _flags(self, record: Mapping[str, Any]) -> Iterator[Flag]:
        """A unit that contradicts an output's name fails no row, as the runs are paid for."""
        yield from map(Flag.from_record, record.get("flags", ()))
        self.units |= record.get("units", {})
        for name, unit in record.get("units", {}).items():
            if plain_unit(unit_of(name) or unit) != plain_unit(unit):
                reason = f"{self.name} writes {name} in {unit}, and not in {unit_of(name)}. Convert it in a formula"
                yield Flag(reason, kind="unit_mismatch", subject=name)

    def _values(self, name: str, found: Any, columns: Columns, rows: np.ndarray) -> tuple[Any, dict[int, str]]:
        """One run's output at its rows, and the reason for each row that its curve does not reach."""
        if not (along := next(iter(self.readers[name].along or ()), None)):
            return found, {}
        wanted, (first, last) = columns[along][rows], (found["at"][0], found["at"][-1])
        is_beyond = np.abs(wanted - np.clip(wanted, first, last)) > _ROUNDING * (last - first)
        reason = f"its curve of {name} covers only {along} from {first:g} to {last:g}"
        return np.interp(wanted, found["at"], found["values"]), dict.fromkeys(rows[is_beyond].tolist(), reason)

    def describe(self) -> Any:
        return self._record

    def _job(self, row: dict[str, Any]) -> Job:
        filled = {name: each.filled(row).encode(errors="surrogateescape") for name, each in self.templates.items()}
        arguments = [self.program, *(argument.filled(row) for argument in self.arguments)]
        return Job(arguments, self.copies | filled, self.readers, self.folder / "work", *self._settings, self._runnable)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Paths are relative to the study file.") from None
