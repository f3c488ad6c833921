"""Simulated data sets, kept as Parquet under a hash of model, design and seed."""

import hashlib
import json
import shutil
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..doubts.record import Doubt
from ..doubts.released_texts import doubt_from_text
from ..errors import InputError
from ..files import replacing
from ..fingerprint import hash_data, hash_files
from ..models.protocol import Model
from ..variables.designs import DesignKind, Seed
from .batches import Progress, no_progress
from .box import Box
from .failed_rows import REASON
from .simulation import simulate_rows
from .workers import THIS_PROCESS, Workers

DATASET_FORMAT = 2
_METADATA_KEY = b"firesurrogate"
_CLOCK_SLACK_S = 0.02  # by which a file's time may lag the clock


@dataclass(frozen=True)
class Dataset:
    """Rows of inputs and outputs in the file at `path`. `simulated` is False if they were found there.

    `collapsed` has the inputs of each row in which the structure failed; `frame` has none of those.
    `failed` has the inputs and the reason of each row that gave no result. `read` has the hash of each file that a
    Python step was seen to take as input.
    """

    key: str
    path: Path
    frame: pd.DataFrame
    outputs: list[str]
    warnings: list[Doubt]
    simulated: bool = False
    failed: list[dict[str, Any]] = field(default_factory=list)
    read: dict[str, str] = field(default_factory=dict)
    collapsed: list[dict[str, Any]] = field(default_factory=list)

    def changed_files(self) -> list[Path]:
        """Those of `read` that hold something else now."""
        files = {Path(name): known for name, known in self.read.items()}
        return [path for path, known in files.items() if path.is_file() and hash_files([path]) != known]


def refuse_inputs_as_outputs(inputs: Collection[str], outputs: Collection[str]) -> None:
    if clash := [name for name in outputs if name in inputs]:
        raise InputError(f"{clash[0]!r} is both an input and an output. Give the output another name.")


def simulate_dataset(
    model: Model,
    box: Box,
    rows: int,
    kind: DesignKind,
    seed: Seed,
    folder: Path,
    progress: Progress = no_progress,
    workers: Workers = THIS_PROCESS,
) -> Dataset:
    """The model's outputs on a design, read from `folder` if the same model, design and seed were run before."""
    origin, path = _origin(model, box, rows, kind, seed), dataset_path(model, box, rows, kind, seed, folder)
    key = path.stem
    if path.exists() and not (workers.retry_failed and read_dataset(path).failed):
        return read_dataset(path)
    columns = box.sample(rows, kind, seed)
    parts, started_s = folder / f"{key}.parts", time.time()
    outputs, reasons, fallen, warnings = simulate_rows(model, columns, parts, workers, progress, box.rows_a_run)
    refuse_inputs_as_outputs(columns, outputs)
    frame = pd.DataFrame({name: np.delete(values, [*reasons, *fallen]) for name, values in columns.items()} | outputs)
    failed = [
        {name: values[row] for name, values in columns.items()} | {REASON: reasons[row]} for row in sorted(reasons)
    ]
    # A file that was written meanwhile is the step's own scratch.
    inputs = sorted(
        file
        for file in set().union(*model.watched)
        if file.is_file() and file.stat().st_mtime < started_s - _CLOCK_SLACK_S
    )
    read = {str(file): hash_files([file]) for file in inputs}
    dataset = Dataset(
        hash_data([key, sorted(reasons)]) if failed else key,
        path,
        frame,
        list(outputs),
        warnings,
        True,
        failed,
        read,
        [{name: values[row] for name, values in columns.items()} for row in fallen],
    )
    _write(dataset, origin)
    shutil.rmtree(parts, ignore_errors=True)
    return dataset


def dataset_path(model: Model, box: Box, rows: int, kind: DesignKind, seed: Seed, folder: Path) -> Path:
    return folder / f"{hash_data(_origin(model, box, rows, kind, seed))}.parquet"


def _origin(model: Model, box: Box, rows: int, kind: DesignKind, seed: Seed) -> dict[str, Any]:
    return {"model": model.describe(), **box.describe(), "design": {"kind": kind, "rows": rows, "seed": seed}}


def store_dataset(frame: pd.DataFrame, outputs: list[str], folder: Path) -> Dataset:
    """Keep rows that came from a user's table, under a hash of their values."""
    names = {name: column.tolist() for name, column in frame.items() if column.dtype.kind not in "biuf"}
    key = hash_data(
        {
            "columns": list(frame.columns),
            "outputs": outputs,
            "values": hashlib.sha256(frame.drop(columns=list(names)).to_numpy("<f8").tobytes()).hexdigest(),
        }
        | ({"names": names} if names else {})
    )
    dataset = Dataset(key, folder / f"{key}.parquet", frame.reset_index(drop=True), outputs, [])
    _write(dataset, None)
    return dataset


def read_dataset(path: Path) -> Dataset:
    """Open a stored data set; a damaged file or a newer format is refused by name."""
    try:
        table = pq.read_table(path, page_checksum_verification=True)
        about = json.loads(table.schema.metadata[_METADATA_KEY])
        if about["format"] <= DATASET_FORMAT:
            return Dataset(
                about["key"],
                path,
                table.to_pandas(),
                about["outputs"],
                list(map(doubt_from_text if about["format"] == 1 else Doubt.from_record, about["warnings"])),
                failed=about["failed"],
                read=about.get("read", {}),
                collapsed=about.get("collapsed", []),
            )
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise InputError(f"the data set {path} is damaged. Delete the file, and it is simulated again.") from None
    raise InputError(f"the data set {path} has format {about['format']}. Upgrade firesurrogate to read it.")


def _write(dataset: Dataset, origin: object) -> None:
    about = {
        "format": DATASET_FORMAT,
        "key": dataset.key,
        "origin": origin,
        "outputs": dataset.outputs,
        "warnings": [each.to_record() for each in dataset.warnings],
        "failed": dataset.failed,
        "collapsed": dataset.collapsed,
    } | ({"read": dataset.read} if dataset.read else {})
    table = pa.Table.from_pandas(dataset.frame, preserve_index=False)
    with replacing(dataset.path) as temporary:
        pq.write_table(
            table.replace_schema_metadata({_METADATA_KEY: json.dumps(about)}), temporary, write_page_checksum=True
        )
