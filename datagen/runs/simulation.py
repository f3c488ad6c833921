"""Running a model on a design. The evaluator keeps its dear rows as they finish."""

import itertools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..doubts.record import Doubt
from ..doubts.released_texts import flag_from_text
from ..errors import InputError, among
from ..models.protocol import Columns, Model, Tally, rows_of
from ..models.true_runs import EVALUATOR
from .batches import Progress
from .true_runs.batch import COUNTING, Counted
from .true_runs.evaluator import Evaluator
from .true_runs.function_runs import Design

_PARTS = 64  # the fewest calls for a design; released studies rely on a small one running row by row
_BATCH_ROWS = 2**16


class Simulated(NamedTuple):
    """The `outputs` of the rows that stand, the reason for each row without a result, and the rows that collapsed."""

    outputs: Columns
    reasons: dict[int, str]
    collapsed: list[int]
    warnings: list[Doubt]


class _Found:
    def __init__(self, rows: int) -> None:
        self.outputs: Columns = {}
        self.reasons: dict[int, str] = {}
        self.collapsed: list[int] = []
        self.tally, self.is_done = Tally(rows), np.zeros(rows, bool)

    def add_outputs(self, rows: np.ndarray, outputs: Columns) -> None:
        for name, values in outputs.items():
            self.outputs.setdefault(name, np.full(self.tally.rows, np.nan))[rows] = values


def simulate_rows(
    model: Model, columns: Columns, parts: Path, evaluator: Evaluator, progress: Progress, rows_a_run: int = 1
) -> Simulated:
    """`parts` is where an earlier release would have left an interrupted design. No call cuts a run."""
    rows = len(next(iter(columns.values())))
    found = _released_parts(parts, rows, rows_a_run, evaluator.workers.retry_failed)
    missing = np.flatnonzero(~found.is_done)
    size = rows if model.runs_rows_itself else max(_BATCH_ROWS // rows_a_run, 1) * rows_a_run
    for start in range(0, len(missing), size):
        batch, before = missing[start : start + size], rows - len(missing) + start
        progress(before, rows)

        def advance(done: int, total: int, before: int = before, count: int = len(batch)) -> None:
            progress(before + done * (count - 1) // total, rows)

        design = Design(rows_a_run, list(itertools.accumulate(map(len, _blocks(len(batch), rows_a_run)))), advance)
        with evaluator.stage(design=design), among(batch):
            evaluation, kept, reasons = model.attempt(rows_of(columns, batch, rows), len(batch))
        found.reasons |= {int(batch[row]): reason for row, reason in reasons.items()}
        if evaluation is not None:
            has_collapsed = np.zeros(len(kept), bool) if evaluation.collapsed is None else evaluation.collapsed
            found.collapsed += batch[kept[has_collapsed]].tolist()
            found.add_outputs(batch[kept], evaluation.outputs)
            found.tally.flagged.update({flag: int(np.count_nonzero(mask)) for flag, mask in evaluation.flags.items()})
    progress(rows, rows)
    if len(found.reasons) == rows:
        raise InputError(
            f"all {rows:,} rows failed. The first: {found.reasons[0]}. After mending that, run with --retry-failed."
        )
    if len(found.reasons) + len(found.collapsed) == rows:
        raise InputError(f"the structure stands in none of {rows:,} rows, so there is no output to learn.")
    outputs = {name: np.delete(values, [*found.reasons, *found.collapsed]) for name, values in found.outputs.items()}
    return Simulated(outputs, found.reasons, found.collapsed, found.tally.warnings())


def stored_runs(model: Model, columns: Columns, parts: Path, rows_a_run: int, may_evaluate: bool) -> int:
    """How many of a design's runs `simulate_rows` would find. With `may_evaluate`, steps run up to the first solver."""
    rows = len(next(iter(columns.values())))
    missing = np.flatnonzero(~_released_parts(parts, rows, rows_a_run, False).is_done)
    stored = rows - len(missing)
    solver = next((leaf for leaf in model.leaves() if leaf.is_solver), None)
    # Only a command, or a model that goes through the evaluator, stops at being counted.
    stops = solver is not None and ("command" in solver.describe() if solver.runs_rows_itself else EVALUATOR.get())
    if stops and may_evaluate and len(missing):
        token = COUNTING.set(True)
        try:
            model.attempt(rows_of(columns, missing, rows), len(missing))
        except Counted as counted:
            stored += int(counted.args[0] * len(missing) / counted.args[1])
        finally:
            COUNTING.reset(token)
    return stored // rows_a_run


def _blocks(rows: int, rows_a_run: int) -> list[np.ndarray]:
    """They depend on the number of rows alone, as a model's last digits may depend on the rows that share its call."""
    runs = np.arange(rows).reshape(-1, rows_a_run)
    return [each.ravel() for each in np.array_split(runs, min(len(runs), _PARTS))]


def _released_parts(folder: Path, rows: int, rows_a_run: int, retry_failed: bool) -> _Found:
    """Earlier releases saved a design without a command as up to 64 numbered files."""
    found = _Found(rows)
    for index, own in enumerate(_blocks(rows, rows_a_run) if folder.is_dir() else ()):
        try:
            part = json.loads((folder / f"{index}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            continue
        failed = {int(row): reason for row, reason in part["failed"].items()}
        is_whole = len(failed) + len(next(iter(part["outputs"].values()), ())) == len(own)
        if part["format"] == 1 and is_whole and not (retry_failed and failed):
            found.is_done[own] = True
            found.reasons |= {int(own[row]): reason for row, reason in failed.items()}
            found.add_outputs(np.delete(own, list(failed)), part["outputs"])
            found.tally.flagged.update({flag_from_text(reason): count for reason, count in part["flags"].items()})
    return found
