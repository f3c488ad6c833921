"""The evaluator of a study's Python functions, model objects and slow built-in models."""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...doubts.flag import Flag
from ...fingerprint import hash_data
from ...models.protocol import Columns, Evaluation, Model
from ...models.python_function import NOT_REUSED
from ...models.true_runs import Call, evaluating
from ..stopping import LOG
from ..workers import THIS_PROCESS, Workers
from .batch import COUNTING, WAIT_S, new_stamp
from .function_runs import Design, FunctionBatch, History, Rules
from .row_store import RowStore

_SAID_AFTER_S = 5


class Evaluator:
    """Runs each row once. Rows are kept in `folder`, under the record of their model."""

    def __init__(self, folder: Path, workers: Workers = THIS_PROCESS) -> None:
        self.folder, self.workers = folder, workers
        self._rules = Rules(workers, new_stamp(), False, None)
        self._histories: dict[tuple[str, int], History] = {}

    @contextmanager
    def stage(self, *, is_fresh: bool = False, design: Design | None = None) -> Iterator[None]:
        """Models hand their rows to this evaluator within the block, which is one analysis or one design."""
        before, self._rules = self._rules, replace(self._rules, is_fresh=is_fresh, design=design)
        for history in self._histories.values():
            history.repeats.clear()
            history.batches = history.rows = 0
        try:
            with evaluating(self):
                yield
        finally:
            self._rules = before

    def evaluate(self, model: Model, call: Call, columns: Columns, rows: int) -> Evaluation:
        if COUNTING.get() and not model.is_solver:
            return call(columns, rows)
        history, rules = self._history(model), self._rules
        keeps_quick = history.takes_quick(rows)
        if keeps_quick or history.is_dear or rules.design or rules.workers.cluster or COUNTING.get():
            new_batch = functools.partial(FunctionBatch, model, call, columns, rows, history, rules, keeps_quick)
            try:
                batch = _finished(new_batch())
            except Exception:
                if history.pace.calls or rows == 1 or not history.may_split or rules.design or COUNTING.get():
                    raise
                history.may_split = False  # its first call had one row, for which np.loadtxt gives another shape
                batch = _finished(new_batch())
            evaluation = batch.evaluation()
        else:
            start_s = time.perf_counter()
            evaluation = call(columns, rows)
            history.add_call(rows, time.perf_counter() - start_s)
        evaluation.add_flags({flag: np.ones(rows, bool) for flag in _unseen(model)})
        return evaluation

    def _history(self, model: Model) -> History:
        record = model.describe_runs()
        key, files = hash_data(record), next(iter(model.watched), None)
        if (key, id(files)) not in self._histories:
            store = None if NOT_REUSED in record else RowStore(self.folder / key, model.name, files)
            self._histories[key, id(files)] = History(
                store, model.is_solver, model.is_solver and not model.draws_random_numbers
            )
        return self._histories[key, id(files)]


def _finished(batch: FunctionBatch) -> FunctionBatch:
    with _alone(batch):
        try:
            batch.finish()
        finally:
            batch.flush()
    return batch


def _unseen(model: Model) -> Iterator[Flag]:
    for files in model.watched:
        if files.reaches_out and not files.is_declared:
            reason = f"{model.name} starts a program or asks a server, and what that reads cannot be seen"
            yield Flag(f"{reason}. List those files under `depends`", kind="unseen_reads", subject=model.name)
        for name in sorted(files.updated):
            reason = f"{model.name} reads {name} and then rewrites it, so stored runs do not follow your edits there"
            yield Flag(f"{reason}. Have it write to another file", kind="unseen_reads", subject=name)


@contextmanager
def _alone(batch: FunctionBatch) -> Iterator[None]:
    """Rows that share a call cannot be claimed one by one, so a second run of the same batch waits for the first."""
    if batch.store is None or COUNTING.get() or not batch.history.is_users:
        yield
        return
    key, due_s = hash_data([batch.count, batch.rows[0], batch.rows[-1]]), time.monotonic() + _SAID_AFTER_S
    while (release := batch.store.claim(key, "batch")) is None:
        if time.monotonic() > due_s:
            LOG.info(f"Waiting for another study that is making the same runs of {batch.model.name}.")
            due_s = float("inf")
        time.sleep(WAIT_S)
    try:
        yield
    finally:
        release()
