"""The runs of a model that is called with columns: a user's function, a model object or a slow built-in model."""

import bisect
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...doubts.flag import Flag
from ...errors import ModelError, RowsFailed
from ...fingerprint import hash_data
from ...models.protocol import Columns, Evaluation, Model, around_failures, describe_row
from ...models.true_runs import Call
from ..batches import Progress, no_progress
from ..forecast import count_done
from ..workers import Workers
from .batch import CLUSTER_CALLS, Batch, Piece
from .pace import Pace
from .row_store import Record, Row, RowStore, Stored

_WORTH_PROCESSES_S, _WORTH_SENDING_S, _SENT_CALL_S = 5.0, 0.25, 0.1
_DEAR_CALL_S, _DEAR_RUN_S, _DEAR_BUILTIN_RUN_S = 0.005, 0.001, 0.01
# A user's quick runs are kept too, while that costs next to nothing.
_QUICK_BATCHES, _QUICK_ROWS, _QUICK_STORED_ROWS = 300, 3000, 30_000
_UNKEPT_S = 0.5  # quick calls are written together
_FIRST_PARTS = 16
_WORTH_A_CLAIM_S = 0.05  # quicker rows are covered by the claim on their batch
_REPEAT = "#"  # among the inputs of a function that draws random numbers: how often this row has run before


@dataclass(frozen=True)
class Design:
    """A design's rows for one run, the rows before which a call ends, and who is told of progress."""

    rows_a_run: int = 1
    ends: Sequence[int] = (2**62,)
    progress: Progress = no_progress

    def most_rows(self, first: int) -> int:
        return self.ends[bisect.bisect(self.ends, first)] - first


@dataclass
class History:
    """What an evaluator knows of one model."""

    store: RowStore | None
    is_users: bool
    may_split: bool  # a built-in model shares its work among rows, and a seeded one would repeat its numbers
    pace: Pace = field(default_factory=Pace)
    is_dear: bool = True
    shares_scratch: bool = False
    batches: int = 0
    rows: int = 0
    repeats: Counter[Row] = field(default_factory=Counter)

    def add_call(self, runs: int, spent_s: float, may_grow: bool = True) -> None:
        self.pace.add(runs, spent_s, may_grow)
        self.is_dear = spent_s >= max(_DEAR_CALL_S, runs * (_DEAR_RUN_S if self.is_users else _DEAR_BUILTIN_RUN_S))

    def takes_quick(self, rows: int) -> bool:
        """Counts a batch against the allowance for quick runs."""
        self.batches, self.rows = self.batches + 1, self.rows + rows
        return self.is_users and self.batches <= _QUICK_BATCHES and self.rows <= _QUICK_ROWS


@dataclass(frozen=True)
class Rules:
    """With `is_fresh`, only rows with the `stamp` of this run are taken from the store."""

    workers: Workers
    stamp: str
    is_fresh: bool
    design: Design | None


class FunctionBatch(Batch):
    """Equal rows run once, unless the model draws random numbers."""

    def __init__(
        self, model: Model, call: Call, columns: Columns, rows: int, history: History, rules: Rules, keeps_quick: bool
    ) -> None:
        self.model, self.call, self.history, self.rules, self.keeps_quick = model, call, history, rules, keeps_quick
        self.design = rules.design or Design()
        self.given, self.of_rows = columns, np.arange(rows)
        store = history.store if keeps_quick or history.is_dear else None
        if store is not None and (history.is_users or store.folder.exists()):
            columns = self._distinct(columns, rows)
        else:
            store = None
        super().__init__(int(self.of_rows.max()) + 1, store, rules.stamp)
        self.columns, self._unkept = columns, list[Piece]()
        self._pool: Executor | None = None
        self._kept_s = time.monotonic()
        self._choose_pool()

    def _distinct(self, columns: Columns, rows: int) -> Columns:
        self.names, every = _identities(columns, rows)
        if self.model.draws_random_numbers:
            self.names += (_REPEAT,)
            for at, row in enumerate(every):
                self.history.repeats[row] += 1
                every[at] = (*row, self.history.repeats[row])
        numbers: dict[Row, int] = {}
        self.of_rows = np.array([numbers.setdefault(row, len(numbers)) for row in every])
        self.rows = list(numbers)
        first = np.unique(self.of_rows, return_index=True)[1]
        return columns if len(first) == rows else {name: values[first] for name, values in columns.items()}

    def _choose_pool(self) -> None:
        """Here while that is quick. A first call goes to a cluster, as the solver may be installed only there."""
        model, workers, run_s = self.model, self.rules.workers, self.history.pace.run_s
        if self._pool is not None or model.stays_in_process:
            return
        left_s = (run_s or 0) * (self.count - self.done) / self.design.rows_a_run
        if workers.cluster is not None:
            self._pool = workers.cluster if run_s is None or self.rules.design or left_s >= _WORTH_SENDING_S else None
        elif model.runs_python and self.history.pace.calls > 1 and left_s > _WORTH_PROCESSES_S:
            self._pool = None if self.history.shares_scratch else workers.processes()

    def at_once(self) -> int:
        if self._pool is None:
            return 1
        return CLUSTER_CALLS if self._pool is self.rules.workers.cluster else self.rules.workers.local_count

    def call_rows(self, first: int) -> int:
        pace, rows_a_run, is_sent = self.history.pace, self.design.rows_a_run, self._pool is not None
        if self.history.may_split:
            return min(pace.runs * rows_a_run, self.design.most_rows(first))
        if self.rules.design or not is_sent:
            return self.design.most_rows(first)
        return max(int(_SENT_CALL_S / pace.run_s) if pace.run_s else self.count // _FIRST_PARTS, 1)

    def claims_rows(self) -> bool:
        return self._is_one_by_one() and (self.history.pace.run_s or 0) >= _WORTH_A_CLAIM_S

    def _is_one_by_one(self) -> bool:
        return self.store is not None and self.history.pace.is_one_by_one and self.call_rows(0) == 1

    def serves(self, stored: Stored) -> bool:
        record, place = stored
        if record.get("stamp") == self.stamp:
            return True
        return not (self.rules.is_fresh or (self.rules.workers.retry_failed and self._has_failed(record, place)))

    def _has_failed(self, record: Record, place: int) -> bool:
        outputs = {name: values[place] for name, values in record["outputs"].items()}
        has_collapsed = place in record["collapsed"] or outputs.get(getattr(self.model, "collapsed", "")) == 1
        return not (has_collapsed or (outputs and np.isfinite(list(outputs.values())).all()))

    def start(self, rows: np.ndarray) -> "Future[Record]":
        columns = {name: values[rows] for name, values in self.columns.items()}
        if self._pool is not None:
            return self._pool.submit(run_call, self.model, self.call, columns, len(rows))
        future: Future[Record] = Future()
        future.set_result(run_call(self.model, self.call, columns, len(rows)))
        return future

    def keep(self, rows: np.ndarray, record: Record) -> None:
        history, design = self.history, self.design
        is_single, runs = self._is_one_by_one() and len(rows) == 1, max(len(rows) // design.rows_a_run, 1)
        history.shares_scratch |= record.pop("shares_scratch", False)
        history.add_call(runs, record["spent_s"], may_grow=design.most_rows(0) > design.rows_a_run)
        if history.store is not None and history.is_dear and self.store is None:
            self.names, self.rows = _identities(self.columns, self.count)
            self.store = None if self.model.draws_random_numbers else history.store
        if self.store is not None and is_single:
            self.store.keep_row(self.names, self.rows[rows[0]], record)
        elif self.store is not None and (history.is_dear or self._has_room_for_quick()):
            if self._unkept and _about(self._unkept[0].record) != _about(record):
                self.flush()
            self._unkept.append(Piece(rows, record, np.arange(len(rows))))
            if history.is_dear or time.monotonic() > self._kept_s + _UNKEPT_S:
                self.flush()
        for files in self.model.watched[:1]:
            files.take(record, is_new=self._pool is not None)
        count_done(runs if history.is_users else 0, min(self.at_once(), self.rules.workers.local_count))
        design.progress(self.done, self.count)
        self._choose_pool()

    def _has_room_for_quick(self) -> bool:
        return self.keeps_quick and self.store is not None and self.store.rows_in_parts < _QUICK_STORED_ROWS

    def flush(self) -> None:
        """Write the quick calls that have finished."""
        pieces, self._unkept, self._kept_s = self._unkept, [], time.monotonic()
        if pieces and self.store is not None:
            rows = np.concatenate([piece.rows for piece in pieces])
            starts = np.cumsum([0, *(len(piece.rows) for piece in pieces)])
            moved = [piece._replace(rows=start + piece.places) for piece, start in zip(pieces, starts, strict=False)]
            record = _about(pieces[0].record) | _as_record(*self._joined(moved, len(rows)))
            self.store.keep_part(self.names, [self.rows[row] for row in rows], record)

    def evaluation(self) -> Evaluation:
        whole, failed = self._joined(self.pieces, self.count)
        whole.add_flags(self.stale_rows())
        if self.count < len(self.of_rows):
            whole = whole.at(self.of_rows)
        if not failed:
            return whole
        reasons = {row: failed[own] for row, own in enumerate(self.of_rows.tolist()) if own in failed}
        row = min(reasons)
        place = f"in {len(reasons):,} of {len(self.of_rows):,} rows, first at {describe_row(self.given, row)}"
        # A function's NaN in other rows is still to be found, so it goes through those again.
        salvage = None if self.model.runs_python else (self.model, whole)
        raise RowsFailed(f"{self.model.name} failed {place}: {reasons[row]}", row, reasons, salvage)

    def _joined(self, pieces: list[Piece], count: int) -> tuple[Evaluation, dict[int, str]]:
        names = next((list(piece.record["outputs"]) for piece in pieces if piece.record["outputs"]), [])
        whole, failed = Evaluation({name: np.full(count, np.nan) for name in names}), dict[int, str]()
        for rows, record, places in pieces:
            if record["outputs"] and record["outputs"].keys() != whole.outputs.keys():
                raise ModelError(
                    f"{self.model.name} must return the same columns for all rows, but gave {', '.join(names)} for "
                    f"some and {', '.join(record['outputs'])} for others.",
                    int(rows[0]),
                )
            for name, values in record["outputs"].items():
                record["outputs"][name] = values = np.asarray(values, float)
                whole.outputs[name][rows] = values[places]
            for flag, marked in record["flags"]:
                whole.flags.setdefault(Flag.from_record(flag), np.zeros(count, bool))[rows] = np.isin(places, marked)
            if len(record["collapsed"]):
                whole.collapsed = np.zeros(count, bool) if whole.collapsed is None else whole.collapsed
                whole.collapsed[rows] = np.isin(places, record["collapsed"])
            for place, reason in record["failed"]:
                failed |= dict.fromkeys(rows[places == place].tolist(), reason)
        return whole, failed


def run_call(model: Model, call: Call, columns: Columns, rows: int) -> Record:
    """In any process. NaN is kept as it came, so that a later `collapsed` or `failed_runs` costs no run."""

    def checked(own: Columns, count: int) -> Evaluation:
        evaluation = call(own, count)
        anything = Evaluation(evaluation.outputs, evaluation.flags, np.ones(count, bool))
        found = model._checked(anything, own, count)
        return Evaluation(found.outputs, found.flags, evaluation.collapsed)

    start_s = time.perf_counter()
    with np.errstate(all="ignore"):
        found, kept, failed = around_failures(checked, columns, rows)
    spent_s = time.perf_counter() - start_s
    if found is not None:
        for name in (name for files in model.watched[:1] for name in files.leftovers):
            reason = f"{model.name} read the {name} that an earlier run had left. Delete that file before each run"
            found.add_flags({Flag(reason, kind="unfinished_run", subject=name): np.ones(len(kept), bool)})
    record = _as_record(found.placed(kept, rows) if found and failed else found or Evaluation({}), failed)
    for files in model.watched[:1]:
        record |= files.record() | {"shares_scratch": files.shares_scratch}
    return record | {"spent_s": spent_s}


def _as_record(evaluation: Evaluation, failed: dict[int, str]) -> Record:
    return {
        "outputs": evaluation.outputs,
        "flags": [(flag.to_record(), np.flatnonzero(mask)) for flag, mask in evaluation.flags.items()],
        "collapsed": [] if evaluation.collapsed is None else np.flatnonzero(evaluation.collapsed),
        "failed": list(failed.items()),
    }


def _about(record: Record) -> Record:
    return {key: record[key] for key in ("read", "nearby", "reaches_out", "updated", "stamp") if key in record}


def _identities(columns: Columns, rows: int) -> tuple[tuple[str, ...], list[Row]]:
    names = tuple(sorted(columns))
    cells = (columns[name].tolist() if columns[name].dtype.kind == "f" else _plain(columns[name]) for name in names)
    return names, list(zip(*cells, strict=True)) if names else [()] * rows


def _plain(choices: np.ndarray) -> list[Any]:
    """A choice such as a fire table describes itself."""
    known = {id(each): each for each in choices}
    words = {key: hash_data(each.describe()) if hasattr(each, "describe") else str(each) for key, each in known.items()}
    return [words[id(each)] for each in choices]
