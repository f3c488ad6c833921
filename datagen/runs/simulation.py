"""Running a model on a design, in parts that are each stored as soon as they are done."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import as_completed
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ..doubts.record import Doubt
from ..doubts.released_texts import flag_from_text
from ..errors import InputError
from ..files import replacing
from ..models.protocol import Columns, Flag, Model, Tally
from .batches import Progress
from .forecast import count_done
from .workers import Workers

_PARTS = 64
_WORTH_PROCESSES_S = 5.0
_PART_FORMAT = 2

Part = dict[str, Any]
COUNTING: ContextVar[bool] = ContextVar("counting", default=False)


class Counted(Exception):
    """While `COUNTING`, a solver raises this in place of running: the runs that it has stored, and all that it has."""


def simulate_rows(
    model: Model, columns: Columns, folder: Path, workers: Workers, progress: Progress, rows_a_run: int = 1
) -> tuple[Columns, dict[int, str], list[int], list[Doubt]]:
    """The outputs of the rows that have a result, the reason for each that has none, and warnings.

    The parts depend on the number of rows alone, so the values do not depend on where they ran. None cuts a run.
    """
    rows = len(next(iter(columns.values())))
    blocks = _blocks(model, rows, rows_a_run)
    paths = [folder / f"{index}.json" for index in range(len(blocks))]
    parts = {index: part for index, path in enumerate(paths) if (part := _stored(path, workers.retry_failed))}
    missing = {
        index: {name: values[block] for name, values in columns.items()}
        for index, block in enumerate(blocks)
        if index not in parts
    }
    progress(sum(len(blocks[index]) for index in parts), rows)
    for index, part in _run_parts(model, missing, workers):
        with replacing(paths[index]) as temporary:
            temporary.write_text(json.dumps(part), encoding="utf-8")
        parts[index] = part
        count_done(0 if model.runs_rows_itself else len(blocks[index]) // rows_a_run)
        progress(sum(len(blocks[index]) for index in parts), rows)
    ordered, tally = [parts[index] for index in range(len(blocks))], Tally(rows)
    reasons = {
        int(block[int(row)]): text
        for block, part in zip(blocks, ordered, strict=True)
        for row, text in part["failed"].items()
    }
    if len(reasons) == rows:
        raise InputError(
            f"all {rows:,} rows failed. The first: {reasons[0]}. After mending that, run with --retry-failed."
        )
    collapsed = [
        int(block[row]) for block, part in zip(blocks, ordered, strict=True) for row in part.get("collapsed", ())
    ]
    if len(reasons) + len(collapsed) == rows:
        raise InputError(f"the structure stands in none of {rows:,} rows, so there is no output to learn.")
    for part in ordered:
        tally.flagged.update({Flag.from_record(flag): count for flag, count in part["flags"]})
    solved = [part["outputs"] for part in ordered if part["outputs"]]
    return (
        {name: np.concatenate([each[name] for each in solved]) for name in solved[0]},
        reasons,
        collapsed,
        tally.warnings(),
    )


def _blocks(model: Model, rows: int, rows_a_run: int) -> list[np.ndarray]:
    runs = np.arange(rows).reshape(-1, rows_a_run)
    return [each.ravel() for each in np.array_split(runs, 1 if model.runs_rows_itself else min(len(runs), _PARTS))]


def stored_runs(model: Model, columns: Columns, folder: Path, rows_a_run: int, may_evaluate: bool) -> int:
    """How many of a design's runs `simulate_rows` would find. With `may_evaluate`, steps run up to the first solver."""
    rows = len(next(iter(columns.values())))
    if model.runs_rows_itself and may_evaluate:
        token = COUNTING.set(True)
        try:
            model.evaluate(columns, rows)
        except Counted as counted:
            return int(counted.args[0] * rows / counted.args[1]) // rows_a_run
        finally:
            COUNTING.reset(token)
    blocks = enumerate(_blocks(model, rows, rows_a_run))
    return sum(len(block) for index, block in blocks if _stored(folder / f"{index}.json", False)) // rows_a_run


def _stored(path: Path, retry_failed: bool) -> Part | None:
    try:
        part = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    if part["format"] == 1:
        part["flags"] = [(flag_from_text(reason).to_record(), count) for reason, count in part["flags"].items()]
    return part if part["format"] <= _PART_FORMAT and not (retry_failed and part["failed"]) else None


def _run_parts(model: Model, missing: dict[int, Columns], workers: Workers) -> Iterator[tuple[int, Part]]:
    """Here while that is quick, or if the model uses all cores by itself; else in other processes."""
    waiting, pool = list(missing), None if model.runs_rows_itself or model.stays_in_process else workers.cluster
    while waiting and pool is None:
        start, index = time.perf_counter(), waiting.pop(0)
        yield index, _run_part(model, missing[index])
        slow = (time.perf_counter() - start) * len(waiting) > _WORTH_PROCESSES_S
        pool = workers.processes() if slow and model.runs_python and not model.stays_in_process else None
    if pool is not None:
        futures = {pool.submit(_run_part, model, missing[index]): index for index in waiting}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            for future in futures if workers.cluster else ():  # local processes are stopped outright
                future.cancel()


def _run_part(model: Model, columns: Columns) -> Part:
    evaluation, kept, reasons = model.attempt(columns, len(next(iter(columns.values()))))
    collapsed = []
    if evaluation is not None and evaluation.collapsed is not None:
        collapsed = kept[evaluation.collapsed].tolist()
        evaluation = None if evaluation.collapsed.all() else evaluation.at(~evaluation.collapsed)
    outputs, flags = (evaluation.outputs, evaluation.flags) if evaluation else ({}, {})
    return {
        "format": _PART_FORMAT,
        "outputs": {name: values.tolist() for name, values in outputs.items()},
        "flags": [(flag.to_record(), int(np.count_nonzero(mask))) for flag, mask in flags.items()],
        "failed": reasons,
        "collapsed": collapsed,
    }
