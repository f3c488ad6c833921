"""A command's rows on their way through the evaluator's batch: here on threads, or on a cluster."""

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RowsFailed
from ..models.user_code.file_places import files_around
from ..models.user_code.mentioned_files import as_text, is_file, mentioned, text_of
from ..models.user_code.opened_files import Seen
from ..models.user_code.read_files import ReadFiles
from ..models.user_code.user_imports import own_source_files
from ..runs.batches import Progress
from ..runs.cluster import TaskCancelled
from ..runs.forecast import count_done
from ..runs.true_runs.batch import CLUSTER_CALLS, Batch, new_stamp
from ..runs.true_runs.row_store import Record, RowStore, Stored
from ..runs.workers import Workers
from .job import Job
from .outcome import Judge

_FIRST_RUNS = 8
_SHOWN_LOG_LINES = 20


def named_files(
    root: Path, arguments: Sequence[str], program: Path | None, contents: Iterable[bytes]
) -> tuple[ReadFiles, list[Path]]:
    """For the files that a command reaches outside its row's folder: what it has read, and those that it is given.

    A script, its imports or an argument is taken as read. A compiled program, the files of a folder, or a name within
    a text may have been. `program` is one that lies beside the study, and is started there.
    """
    texts = [*arguments, *map(as_text, contents)]
    paths = [path for each in arguments if (path := Path(each.rpartition("=")[2])).is_absolute()]
    given = [path for path in paths if is_file(path) and (path != Path(arguments[0]) or text_of(path))]
    scripts = [*given, *filter(None, [program])]
    given += [each for path in scripts if path.suffix == ".py" for each in own_source_files(path)[1:]]
    files = ReadFiles(
        root, filter(None, [program and program.resolve()]), "\n".join([*texts, *map(text_of, given)]), True
    )
    sources = [(text, list[Path]()) for text in texts] + [(text_of(path), [path.parent]) for path in (*scripts, *given)]
    files.suspect(path for path in mentioned(sources, files.root) if path not in given and not path.is_symlink())
    files.suspect(each for path in paths if os.path.isdir(path) for each in files_around(path, (".yaml", ".yml")))  # noqa: PTH112  it never raises
    return files, given


@dataclass
class CommandRuns:
    """Finds, runs and keeps the rows of one command. `given` are the files that each run is told to read."""

    store: RowStore
    given: Sequence[Path]
    job: Callable[[dict[str, Any]], Job]
    serves: Callable[[Record], bool]
    judge: Judge
    workers: Workers
    parallel: int
    progress: Progress
    stamp: str = field(default_factory=new_stamp)
    had_answered: bool | None = None  # before this study's run
    first_crashes: list[Record] | None = field(default_factory=list)  # None once a run has answered

    def has_answered(self, record: Record) -> bool:
        """Whether the run gave a result or a collapse."""
        return (outcome := self.judge.outcome(record)) is not None and outcome.is_answer

    def stop_if_all_crashed(self) -> None:
        if (crashes := self.first_crashes) is None or len(crashes) < _FIRST_RUNS:
            return
        self.first_crashes, first = [], self.judge.outcome(crashes[0])
        log = "\n".join(crashes[0].get("log", "").strip().splitlines()[-_SHOWN_LOG_LINES:]) or "(nothing)"
        raise RowsFailed(
            f"{self.store.name} failed in each of its first {len(crashes)} runs, so the study stops. The first: "
            f"{first.reason if first else 'it did not finish'}. Mend that, and run again. It printed:\n{log}"
        )

    def records(self, rows: Mapping[str, dict[str, Any]]) -> dict[str, Record]:
        """By the rows' keys. A doubt about a row's files is among its flags."""
        if self.had_answered is None:
            self.had_answered = any(map(self.has_answered, self.store.single_records()))
            self.first_crashes = None if self.had_answered else []
        batch, keys = _CommandBatch(self, list(rows.values())), list(rows)
        try:
            batch.finish()
            self.stop_if_all_crashed()
        finally:
            batch.stop.set()
            batch.threads.shutdown(cancel_futures=True)
        records = {keys[piece.rows[0]]: piece.record for piece in batch.pieces}
        for flag, mask in batch.stale_rows().items():
            for key in itertools.compress(keys, mask):
                records[key] = records[key] | {"flags": [*records[key].get("flags", ()), flag.to_record()]}
        return records


class _CommandBatch(Batch):
    def __init__(self, runs: CommandRuns, rows: list[dict[str, Any]]) -> None:
        super().__init__(len(rows), runs.store, runs.stamp)
        self.runs, self.names = runs, tuple(rows[0] if rows else ())
        self.rows = [tuple(row.values()) for row in rows]
        self.stop, self.threads = threading.Event(), ThreadPoolExecutor(runs.parallel)
        self._started_s: dict[int, float] = {}
        self._tried_before: list[Record] = []
        self._missing = self._made = 0

    def serves(self, stored: Stored) -> bool:
        """Failures from before any run had answered are more likely the set-up's than their rows'."""
        runs, record = self.runs, stored.record
        if record.get("stamp") == self.stamp:
            return True
        if runs.has_answered(record) or (runs.had_answered and not runs.workers.retry_failed):
            return runs.serves(record)
        self._tried_before.append(record)
        return False

    def in_order(self, missing: np.ndarray) -> np.ndarray:
        """The first runs of all are spread over the batch, as a table may be sorted from its worst end."""
        self._missing = len(missing)
        if self.runs.first_crashes is None:
            return missing
        tried = {tuple(record["inputs"].get(name) for name in self.names) for record in self._tried_before}
        new = np.array([row for row in missing if self.rows[row] not in tried], int)
        first = new[np.unique(np.linspace(0, len(new) - 1, _FIRST_RUNS).astype(int))] if len(new) else new
        return np.concatenate([first, np.setdiff1d(missing, first)])

    def at_once(self) -> int:
        """A crash ends sooner than a good run, so those under way are awaited before the study is stopped."""
        crashes = self.runs.first_crashes
        if crashes is None or len(crashes) < _FIRST_RUNS:
            return self.runs.parallel if self.runs.workers.cluster is None else CLUSTER_CALLS
        if not self._started_s:
            self.runs.stop_if_all_crashed()
        return 0

    def start(self, rows: np.ndarray) -> "Future[Record]":
        runs, cluster = self.runs, self.runs.workers.cluster
        job = runs.job(dict(zip(self.names, self.rows[rows[0]], strict=True)))
        self._started_s[rows[0]] = runs.store.files.start() if runs.store.files else 0
        return self.threads.submit(job.run, self.stop) if cluster is None else cluster.submit(job.run, TaskCancelled())

    def keep(self, rows: np.ndarray, record: Record) -> None:
        runs, started_s = self.runs, self._started_s.pop(rows[0])
        if files := runs.store.files:
            files.note(Seen(dict.fromkeys(runs.given, True)), started_s)
            record |= files.record()
        runs.store.keep_row(self.names, self.rows[rows[0]], record)
        if runs.first_crashes is not None:
            runs.first_crashes = None if runs.has_answered(record) else [*runs.first_crashes, record]
        self._made += 1
        runs.progress(self._made, self._missing)
        count_done(1, runs.parallel if runs.workers.cluster is None else 1)
