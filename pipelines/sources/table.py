"""A user's table of runs as what a surrogate learns from."""

import hashlib
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from datagen.errors import InputError
from datagen.models.protocol import Columns, Evaluation, Model
from datagen.runs.datasets import store_dataset
from datagen.runs.failed_rows import REASON, failure_words
from datagen.tables import Table
from surrogates.domain import Domain
from surrogates.prediction_intervals import FEWEST_ROWS

from ..study.keys import SurrogateSpec
from .recorded_model import REMEDY
from .simulated import Generation, TrainingData

_FEWEST_TABLE_ROWS = 14
_FEWEST_FOR_INTERVALS = 100
_FEWEST_FOR_VALIDATION = 400  # a smaller table is cross-validated
_MOST_LEVELS = 50
_SHARES = {"test": 0.15, "calibration": 0.08, "validation": 0.1}
_ID_NAME = re.compile(
    r"(.*[\W_])?(id|index|idx|no|nr|number)\.?|#|row|run|case|sample|column_1|unnamed.*|__index.*", re.IGNORECASE
)
_NAME_INPUTS = "Name the inputs (--input, or `inputs` in a study)"


class WithoutModel(Model):
    """Results from elsewhere. They name a surrogate's inputs and outputs, but cannot be run."""

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        raise InputError(f"{self.name} is trained from a table, so it has no true model to run. {REMEDY}")


class TableSource(WithoutModel):
    def __init__(self, name: str, spec: SurrogateSpec, folder: Path) -> None:
        assert spec.data is not None
        self.name = f"the surrogate {name}"
        self.table = table = spec.data.read(folder)
        self.warnings = table.warnings()
        targets, chosen = (
            {_label(table, name): table.column(name) for name in names} for names in (spec.outputs, spec.inputs)
        )
        if both := [name for name, column in chosen.items() if column in targets.values()]:
            raise InputError(f"{both[0]!r} cannot be both an input and an output.")
        chosen = chosen or {name: name for name in table.names if name not in targets.values() and self._is_input(name)}
        self.units = {name: table.unit(column) for name, column in (chosen | targets).items()}
        whole = pd.DataFrame(
            {name: table.numbers(column, allow_missing=True) for name, column in (chosen | targets).items()}
        )
        frame = whole.dropna()
        self.defaults = {name: float(frame[name].iloc[0]) for name in chosen if frame[name].nunique() == 1}
        self.warnings += [f"The column {name!r} is constant, so it is held fixed." for name in self.defaults]
        self.inputs, self.outputs = tuple(name for name in chosen if name not in self.defaults), tuple(targets)
        self.failed = whole.drop(frame.index)
        self.failed[REASON] = [
            f"{table.row_name(row)} has no {cells.index[cells.isna()][0]}" for row, cells in self.failed.iterrows()
        ]
        if len(self.failed):
            ranges = {name: (whole[name].min(), whole[name].max()) for name in self.inputs}
            self.warnings.append(failure_words(self.failed, len(whole), ranges))
        self.frame = frame[[*self.inputs, *self.outputs]]
        if len(frame) and not self.inputs:
            raise InputError(f"{table.path}: no input column varies, so there is nothing to learn from.")
        if (distinct := len(self.frame.drop_duplicates(list(self.inputs)))) < _FEWEST_TABLE_ROWS:
            needs = f"training needs {_FEWEST_TABLE_ROWS} distinct, complete rows; it has {distinct}"
            raise InputError(" ".join([f"{table.path}: {needs}.", *self.warnings]))
        self.warnings += self._level_warnings(distinct)

    def _level_warnings(self, rows: int) -> list[str]:
        counts = {name: self.frame[name].nunique() for name in self.inputs}
        # Two values are most often a switch, which has nothing between them.
        few = [f"{name!r} ({count})" for name, count in counts.items() if 2 < count <= min(rows / 4, _MOST_LEVELS)]
        if not few:
            return []
        return [
            f"These inputs take only a few values: {', '.join(few)}. Test errors and intervals hold at those values, "
            "and errors between them may be far larger."
        ]

    def _is_input(self, name: str) -> bool:
        values, is_text = self.table.floats(name)
        if np.isnan(values).all():
            levels = len(np.unique(self.table.text(name)))
            if 1 < levels <= min(len(values) // 4, 12) and is_text.mean() >= 0.5:
                raise InputError(
                    f"{self.table.path}: the column {name!r} holds {levels} kinds as text, which the results may "
                    f"depend on. Give each kind a column of 0 and 1, or leave it out. {_NAME_INPUTS} for that."
                )
            self.warnings.append(f"The column {name!r} holds no numbers, so it is no input.")
            return False
        distinct = np.unique(values)
        whole_and_distinct = len(distinct) == len(values) and (distinct % 1 == 0).all()
        counts_up = whole_and_distinct and (np.diff(distinct) == 1).all()
        if (counts_up if name == "column_1" else whole_and_distinct) and _ID_NAME.fullmatch(name):
            self.warnings.append(f"The column {name!r} looks like an id, so it is no input. {_NAME_INPUTS} to use it.")
            return False
        if counts_up:
            self.warnings.append(f"The input {name!r} counts up like an id. {_NAME_INPUTS} to leave it out.")
        return True

    def describe(self) -> Any:
        return {"table": self.table.path.name}

    def generate(self, how: Generation) -> TrainingData:
        # Ordered by a hash of the inputs: equal rows stay together, and most rows keep their role as the table grows.
        points = self.frame[sorted(self.inputs)].to_numpy() + 0.0
        hashes = [hashlib.sha256(f"{how.seed}:".encode() + point.tobytes()).digest()[:8] for point in points]
        rank = np.unique(np.frombuffer(b"".join(hashes), ">u8"), return_inverse=True)[1]
        count, shuffled = rank.max() + 1, self.frame.set_axis(rank).sort_index(kind="stable")
        sizes = {role: round(share * count) for role, share in _SHARES.items()}
        sizes["calibration"] = max(sizes["calibration"], FEWEST_ROWS) if count >= _FEWEST_FOR_INTERVALS else 0
        sizes["validation"] = sizes["validation"] if count >= _FEWEST_FOR_VALIDATION else 0
        ends = np.cumsum([0, *sizes.values()])
        parts = {"training": shuffled.loc[ends[-1] :]}
        parts |= {
            role: shuffled.loc[end - size : end - 1]
            for (role, size), end in zip(sizes.items(), ends[1:], strict=True)
            if size
        }
        datasets = {role: store_dataset(part, list(self.outputs or ()), how.folder) for role, part in parts.items()}
        ranges = {name: (float(self.frame[name].min()), float(self.frame[name].max())) for name in self.inputs}
        domain = Domain(ranges, fixed={name: [value] for name, value in self.defaults.items()})
        return TrainingData(
            datasets, domain, {"model": self.describe()}, self.warnings, self.failed, self.units
        ).with_support()


def _label(table: Table, name: str) -> str:
    """The name as the user gave it, unless that is a column's number."""
    return name if table.find(name) else table.column(name)
