"""Simulated data sets, kept as Parquet under a hash of model, design and seed."""

import hashlib
import json
from collections.abc import Collection
from contextlib import suppress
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
from ..fingerprint import hash_data
from ..models.protocol import Model
from ..models.true_runs import EVALUATOR
from ..models.user_code.file_places import Hashes, changed_places, from_absolute, place_words
from ..models.user_code.read_files import all_read
from ..variables.designs import DesignKind, Seed
from .batches import Progress, no_progress
from .box import Box
from .failed_rows import REASON
from .simulation import simulate_rows
from .stopping import LOG
from .true_runs.evaluator import Evaluator
from .workers import THIS_PROCESS, Workers

DATASET_FORMAT = 2
_METADATA_KEY = b"firesurrogate"


@dataclass(frozen=True)
class Dataset:
    """Rows of inputs and outputs in the file at `path`. `simulated` is False if they were found there.

    Attributes
    ----------
    failed
        The inputs and the reason of each row that gave no result.
    collapsed
        The inputs of each row in which the structure failed. `frame` has neither these nor the failed ones.
    read, nearby
        The hashes of the files that the model read, and of those that it may have read: see `ReadFiles`.
    """

    key: str
    path: Path
    frame: pd.DataFrame
    outputs: list[str]
    warnings: list[Doubt]
    simulated: bool = False
    failed: list[dict[str, Any]] = field(default_factory=list)
    read: Hashes = field(default_factory=dict)
    collapsed: list[dict[str, Any]] = field(default_factory=list)
    nearby: Hashes = field(default_factory=dict)

    def changed_files(self, root: Path = Path()) -> list[Path]:
        """Those that hold something else now. `root` is the study's folder."""
        return [Path(place_words(place)) for place in changed_places(self.read | self.nearby, root.resolve())]


class Damaged(InputError):
    """A stored file cannot be read."""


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
    """The model's outputs on a design, read from `folder` if the same model, files, design and seed were run before."""
    origin, path = _origin(model, box, rows, kind, seed), dataset_path(model, box, rows, kind, seed, folder)
    stored = stored_dataset(model, path)
    if stored is not None and not (workers.retry_failed and stored.failed):
        return stored
    columns, parts = box.sample(rows, kind, seed), path.with_suffix(".parts")
    evaluator = EVALUATOR.get() or Evaluator(folder / "rows", workers)
    found = simulate_rows(model, columns, parts, evaluator, progress, box.rows_a_run)
    refuse_inputs_as_outputs(columns, found.outputs)

    def inputs(row: int) -> dict[str, Any]:
        return {name: values[row] for name, values in columns.items()}

    standing = {name: np.delete(values, [*found.reasons, *found.collapsed]) for name, values in columns.items()}
    files = all_read(model.watched)
    if files["read"]:
        # Without the places, so that the same data have the same key wherever the study lies.
        path = path.with_name(
            f"{path.stem}-{hash_data([files['read'][place] for place in sorted(files['read'])])}.parquet"
        )
    dataset = Dataset(
        hash_data([path.stem, sorted(found.reasons)]) if found.reasons or files["read"] else path.stem,
        path,
        pd.DataFrame(standing | found.outputs),
        list(found.outputs),
        found.warnings,
        simulated=True,
        failed=[inputs(row) | {REASON: found.reasons[row]} for row in sorted(found.reasons)],
        collapsed=list(map(inputs, found.collapsed)),
        read=files["read"],
        nearby=files["nearby"],
    )
    _write(dataset, origin)
    return dataset


def dataset_path(model: Model, box: Box, rows: int, kind: DesignKind, seed: Seed, folder: Path) -> Path:
    """If the model reads files that its record does not cover, the name gains a hash of what they hold."""
    return folder / f"{hash_data(_origin(model, box, rows, kind, seed))}.parquet"


def stored_dataset(model: Model, path: Path) -> Dataset | None:
    """The one for `dataset_path` that is whole, and valid for the files as they are now."""
    root = root_of(model)
    for each in [*sorted(path.parent.glob(f"{path.stem}-*.parquet")), *[path] * path.exists()]:
        try:
            dataset = read_dataset(each, root)
        except Damaged:
            LOG.warning(f"The data set {each} is damaged, and is made again from the stored runs.")
            with suppress(OSError):
                each.replace(each.with_suffix(".damaged"))
            continue
        if not changed_places(dataset.read, root):
            return dataset
    return None


def root_of(model: Model) -> Path:
    """The folder from which the places of its files are given."""
    return next((files.root for files in model.watched), Path.cwd())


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


def read_dataset(path: Path, root: Path = Path()) -> Dataset:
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
                read=from_absolute(about.get("read", {}), root.resolve()) if about["format"] == 1 else about["read"],
                nearby=about.get("nearby", {}),
                collapsed=about.get("collapsed", []),
            )
    except PermissionError as error:
        raise InputError(f"cannot read the data set {path}: {error.strerror or error}.") from None
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise Damaged(f"the data set {path} is damaged. Run its study again, and it is rebuilt.") from None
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
        "read": dataset.read,
        "nearby": dataset.nearby,
    }
    table = pa.Table.from_pandas(dataset.frame, preserve_index=False)
    with replacing(dataset.path) as temporary:
        pq.write_table(
            table.replace_schema_metadata({_METADATA_KEY: json.dumps(about)}), temporary, write_page_checksum=True
        )
