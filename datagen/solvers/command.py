"""An external solver as a model. Each row's result is stored as soon as it is known, under a hash of its inputs."""

import hashlib
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, RowsFailed, within
from ..fingerprint import hash_data
from ..models.protocol import Columns, Evaluation, Model, describe_row
from ..runs.batches import Progress, no_progress
from ..runs.true_runs.row_store import RowStore
from ..runs.workers import THIS_PROCESS, Workers
from ..settings import parse
from .command_runs import CommandRuns, named_files
from .job import Job
from .outcome import Judge, Record
from .output_reader import JUDGING_KEYS, Output, check_inside
from .results import Results
from .signs import Collapsed, Finished
from .supplies import Program, Supplied, copies_of
from .template import Template

_CANNOT_BE_RUN = 126  # a shell's exit code
_READ_BY_CMD = re.compile(r'[&|<>^%"\r\n]')  # in the arguments of a batch file, which Windows hands to its shell


class CommandModel(Model):
    """Runs `arguments`, without a shell, in a folder for each row.

    Parameters
    ----------
    templates
        The file in `folder` behind each file that is filled in for a row.
    depends
        Files and folders in `folder` that are copied as they are.
    rows_folder
        Where the rows are run and stored.
    parallel
        How many rows run at once on this machine; as many as `workers` has by default.
    finished, collapsed
        What a whole run writes, and how a run shows that the structure failed. Each may be a dict of its keys.

    Examples
    --------
    >>> outputs = {"sag_mm": Output(pattern=r"sag (\\S+)")}
    >>> CommandModel(["echo", "sag {{ load_kn / 2 }}"], outputs, Path("rows"), collapsed={"exit_code": 3}).can_collapse
    True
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
        finished: Finished | Mapping[str, Any] | None = None,
        collapsed: Collapsed | Mapping[str, Any] | None = None,
        workers: Workers = THIS_PROCESS,
        progress: Progress = no_progress,
    ) -> None:
        self.name = f"the command {Path(arguments[0]).name}"
        self.readers, self.outputs = outputs, tuple(outputs)
        with within("finished"):
            self.finished = None if finished is None else parse(Finished, finished)
        with within("collapsed"):
            self.collapsed = None if collapsed is None else parse(Collapsed, collapsed)
        self.can_collapse = collapsed is not None
        self.arguments = [Template(argument, has_fields=False) for argument in arguments[1:]]
        self.templates: dict[str, Template] = {}
        self._sources: dict[str, Supplied] = {}  # of the templates
        for name, source in (templates or {}).items():
            with within("templates", name):
                check_inside(name)
                self._sources[name] = Supplied.read(folder / source)
                self.templates[name] = Template(self._sources[name].content.decode(errors="surrogateescape"), source)
        self._copies, keyed = copies_of(depends, folder, list(self.templates), rows_folder)
        keyed = keyed | self._sources  # every file that the results rest on
        self._runnable = frozenset(name for name, file in keyed.items() if file.is_runnable)
        self._program = Program.find(arguments[0], folder)
        self.program = self._program.path
        if workers.cluster is None and shutil.which(self.program) is None:
            raise InputError(f"there is no program {arguments[0]!r} that can be run, on the PATH or beside the study.")
        if self._program.file is not None:
            keyed[arguments[0]] = self._program.file
        places = (*self.arguments, *self.templates.values())
        self._of_runs = tuple(dict.fromkeys(name for template in places for name in template.inputs))
        self.inputs = tuple(
            dict.fromkeys([*self._of_runs, *(name for each in outputs.values() for name in each.along or ())])
        )
        self._record = {
            "command": list(arguments),
            "files": {name: hashlib.sha256(file.content).hexdigest() for name, file in keyed.items()},
            "outputs": {
                name: each.model_dump(exclude_none=True, exclude=JUDGING_KEYS) for name, each in outputs.items()
            },
        }
        self.folder = rows_folder / hash_data(self._record)
        supplied = frozenset(Path(name).as_posix() for name in (*self._copies, *self.templates))
        self._judge = Judge(self.finished, self.collapsed, self.folder.absolute() / "work", supplied)
        self._results = Results(self.name, outputs, self._judge, self.folder, self._copies)
        self.workers, self.progress = workers, progress
        self.parallel = parallel or workers.local_count
        self._settings = timeout_s, retries, keep_files
        files, given = named_files(
            folder, arguments, self._program.file and Path(self.program), [file.content for file in keyed.values()]
        )
        self.watched, store = (files,), RowStore(self.folder, self.name, files)
        self._runs = CommandRuns(store, given, self._job, self._serves, self._judge, workers, self.parallel, progress)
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
        is_batch_file = self._program.is_batch_file
        for row in rows:
            for template in self.templates.values():
                template.check(row)
            for argument in [each.filled(row) for each in self.arguments]:
                if is_batch_file and _READ_BY_CMD.search(argument):
                    raise InputError(f"Windows would read {argument!r} as a command. Put it in a template.")

    def _serves(self, record: Record) -> bool:
        """Whether a stored row can be judged under the present settings. If not, it has to run again."""
        lacked_run_bit = self._runnable and record.get("exit_code") == _CANNOT_BE_RUN  # so no solver had started
        return not lacked_run_bit and self._results.can_judge(record)

    def _evaluation(self, records: Mapping[str, Record], keys: list[str], columns: Columns, rows: int) -> Evaluation:
        """What the `records` say of the rows, each of which has one of `keys`. Raises RowsFailed if any failed."""
        evaluation, reasons = self._results.at_rows(records, keys, columns)
        self.units |= self._results.units
        if reasons:
            row = min(reasons)
            message = f"{self.name} failed in {len(reasons):,} of {rows:,} rows, first at {describe_row(columns, row)}"
            raise RowsFailed(f"{message}: {reasons[row]}.", row, reasons, (self, evaluation))
        return evaluation

    def describe(self) -> Any:
        """With the settings that say what a run means, which the folder of its rows leaves out."""
        signs = {"finished": self.finished, "collapsed": self.collapsed}
        return {
            **self._record,
            "outputs": {name: output.model_dump(exclude_none=True) for name, output in self.readers.items()},
            **{key: sign.model_dump(exclude_none=True) for key, sign in signs.items() if sign is not None},
        }

    def _job(self, row: dict[str, Any]) -> Job:
        filled = {
            name: self._sources[name]._replace(content=each.filled(row).encode(errors="surrogateescape"))
            for name, each in self.templates.items()
        }
        arguments = [argument.filled(row) for argument in self.arguments]
        if is_remote := self.workers.cluster is not None:
            self._judge.work.mkdir(parents=True, exist_ok=True)  # a worker that sees it shares our disk
        return Job(
            self._program, arguments, self._copies | filled, self.readers, self._judge, *self._settings, is_remote
        )
