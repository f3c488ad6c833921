"""A user's table of runs as what a surrogate learns from."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.errors import InputError, within
from datagen.models.protocol import Columns, Evaluation, Model
from datagen.runs.datasets import store_dataset
from datagen.runs.failed_rows import REASON, failure_words
from datagen.tables import Table
from surrogates.collapse import COLLAPSE
from surrogates.domain import Domain

from ...study.surrogate_keys import SurrogateSpec
from ..odd_values import odd_values
from ..recorded_model import REMEDY
from ..training_data import Beyond, Generation, TrainingData
from .columns import (
    MOST_KINDS,
    NAME_INPUTS,
    curve_warnings,
    kind_warnings,
    lack_words,
    narrower_ranges,
    usable_inputs,
    values_of,
    yes_or_no,
)
from .rows import FEWEST_TABLE_ROWS, by_role, odd_labels

_MOST_LEVELS = 50
_FEWEST_RUNS_A_KIND = 5
_SHOWN_TIMES = 41


class WithoutModel(Model):
    """Results from elsewhere. They name a surrogate's inputs and outputs, but cannot be run."""

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        raise InputError(f"{self.name} is trained from a table, so it has no true model to run. {REMEDY}")


class TableSource(WithoutModel):
    """A run is a row, or with `along` the rows that agree in all other inputs."""

    def __init__(self, name: str, spec: SurrogateSpec, folder: Path) -> None:
        assert spec.data is not None
        self.name, self.spec = f"the surrogate {name}", spec
        self.table = table = spec.data.read(folder)
        self.warnings = table.warnings()
        targets, chosen, along, censored = (
            {_label(table, name): table.column(name) for name in names}
            for names in (spec.outputs, spec.inputs, spec.along, filter(None, [spec.censored]))
        )
        self.censored, results = next(iter(censored), None), targets | censored
        marks = [table.column(spec.collapsed)] if spec.collapsed else []
        self.can_collapse = bool(marks)
        if both := [name for name, column in (chosen | along).items() if column in results.values()]:
            raise InputError(f"{both[0]!r} cannot be both an input and an output.")
        chosen = chosen or self._default_inputs(list(targets.values()), [*results.values(), *marks], [*along.values()])
        chosen = {name: column for name, column in chosen.items() if column not in along.values()}
        self.given_inputs = list(chosen)  # in their order, with those that turn out constant
        self.units = {name: table.unit(column) for name, column in (chosen | along | targets).items()}
        whole = pd.DataFrame(
            {name: values_of(table, column) for name, column in chosen.items()}
            | {name: table.numbers(column, allow_missing=True) for name, column in (along | targets).items()}
            | {name: yes_or_no(table, column) for name, column in censored.items()}
        )
        fell = yes_or_no(table, marks[0]) == 1 if marks else np.zeros(len(whole), bool)
        self.collapsed = whole.loc[fell, list(chosen)].dropna()
        whole.loc[fell, list(targets)] = np.nan  # whatever the solver had reached is no result
        whole = whole.drop(self.collapsed.index)
        frame = whole.dropna()
        self.defaults = {
            name: frame[name].head(1).tolist()[0]
            for name in chosen
            if frame[name].nunique() == 1 and self.collapsed[name].isin(frame[name]).all()
        }
        self.warnings += [
            Doubt("constant_column", f"The column {name!r} is constant, so it is held fixed.", name)
            for name in self.defaults
        ]
        self.of_runs = [name for name in chosen if name not in self.defaults]
        self.inputs, self.outputs = (*self.of_runs, *along), tuple(targets)
        self.text_inputs = frozenset(name for name in chosen if whole[name].dtype.kind != "f")
        self.kinds = [name for name in self.of_runs if name in self.text_inputs]
        self.frame, self.failed = frame[[*self.inputs, *results]], whole.drop(frame.index)
        self._note_failed(whole)
        self._check_runs(list(along))
        unread = [name for name in table.names if name not in (*(chosen | along | results).values(), *marks)]
        self.odd = odd_values(self.frame.drop(columns=list(censored)), table.row_name) + odd_labels(
            table, frame.index, unread
        )
        self.warnings += [*self.odd, *(text for text in table.warnings() if text not in self.warnings)]
        self.along = {
            name: self._shown_times(name, spec.along[given]) for name, given in zip(along, spec.along, strict=True)
        }
        with within("bounds"):
            columns = {column: name for name, column in targets.items()}
            self.bounds = {columns.get(table.column(name), name): ends for name, ends in spec.bounds.items()}

    def _default_inputs(self, targets: list[str], results: list[str], along: list[str]) -> dict[str, str]:
        table = self.table
        candidates, rows = [name for name in table.names if name not in (*results, *along)], np.arange(len(table))
        if along and candidates:
            rows = pd.DataFrame({name: table.text(name) for name in candidates}).drop_duplicates().index.to_numpy()
        inputs, warnings = usable_inputs(table, candidates, targets, rows)
        self.warnings += warnings
        return {name: name for name in inputs}

    def _note_failed(self, whole: pd.DataFrame) -> None:
        self.failed[REASON] = [
            lack_words(self.table, row, cells.index[cells.isna()][0]) for row, cells in self.failed.iterrows()
        ]
        if len(self.failed):
            ranges = {
                name: (0, 1) if name in self.kinds else (whole[name].min(), whole[name].max()) for name in self.inputs
            }
            self.warnings.append(failure_words(self.failed, len(whole), ranges))

    def _check_runs(self, along: list[str]) -> None:
        place = self.table.path
        if len(self.frame) and not self.of_runs:
            raise InputError(f"{place}: no input column varies, so there is nothing to learn from.")
        runs = self.frame.drop_duplicates(self.of_runs) if self.of_runs else self.frame
        if len(runs) < FEWEST_TABLE_ROWS:
            needs = f"{FEWEST_TABLE_ROWS} distinct, complete {'runs' if along else 'rows'}; it has {len(runs)}"
            raise InputError(" ".join([f"{place}: training needs {needs}.", *self.warnings]))
        counts = runs[self.of_runs].nunique()
        if along and 2 * len(runs) > len(self.frame):
            raise InputError(
                f"{place}: hardly any rows agree in all inputs but {along[0]!r}, so they are no curves. "
                f"If {counts.idxmax()!r} changes within a run, it is no input. {NAME_INPUTS}."
            )
        if many := [name for name in self.kinds if counts[name] > min(MOST_KINDS, len(runs) / 2)]:
            raise InputError(
                f"{place}: the column {many[0]!r} holds {counts[many[0]]} different texts, which are too many for "
                "kinds. If they are numbers, write them plainly, such as 1250.5."
            )
        self.warnings += kind_warnings(runs, self.kinds, _FEWEST_RUNS_A_KIND)
        self.warnings += [] if along else curve_warnings(self.frame[self.of_runs], self.kinds, FEWEST_TABLE_ROWS)
        # Two values are most often a switch, which has nothing between them.
        counts = counts.drop(self.kinds)
        if few := [
            f"{name!r} ({count})" for name, count in counts.items() if 2 < count <= min(len(runs) / 4, _MOST_LEVELS)
        ]:
            self.warnings.append(
                Doubt(
                    "few_levels",
                    f"These inputs take only a few values: {', '.join(few)}. Test errors and intervals hold at those "
                    "values, and errors between them may be far larger.",
                )
            )

    def _shown_times(self, name: str, given: list[float] | None) -> list[float]:
        own = np.unique(self.frame[name])
        return sorted(
            given or (own if len(own) <= 3 * _SHOWN_TIMES else np.linspace(own[0], own[-1], _SHOWN_TIMES)).tolist()
        )

    def describe(self) -> Any:
        return {"table": self.table.path.name}

    def generate(self, how: Generation) -> TrainingData:
        parts = by_role(self.frame, self.of_runs, self.kinds, how.seed)
        results = [name for name in self.frame if name not in self.inputs]
        datasets = {role: store_dataset(part, results, how.folder) for role, part in parts.items()}
        kinds = {name: sorted(set(parts["training"][name])) for name in self.kinds}
        ranges = {
            name: (0.0, len(kinds[name]) - 1.0) if name in kinds else (float(column.min()), float(column.max()))
            for name, column in self.frame[list(self.inputs)].items()
        }
        ranges |= {
            name: (float(parts["training"][name].min()), float(parts["training"][name].max())) for name in self.along
        }
        fixed = {name: [value] for name, value in self.defaults.items()}
        narrower = narrower_ranges(self.frame[self.of_runs].drop_duplicates(), self.kinds)
        return TrainingData(
            datasets,
            Domain(ranges, fixed=fixed, kinds=kinds, along=self.along, narrower=narrower),
            {"model": self.describe()},
            self.warnings,
            self.failed,
            self.units,
            is_doubted=bool(self.odd),
            censored=self.censored,
            bounds=self.bounds,
            beyond={COLLAPSE: self._collapses(how.seed)} if self.can_collapse else {},
        ).with_support()

    def _collapses(self, seed: int) -> Beyond:
        rows = self.collapsed[self.of_runs]
        roles = by_role(rows, self.of_runs, self.kinds, seed) if len(rows) else {}
        return Beyond.of({role: each.to_dict("records") for role, each in roles.items()})


def _label(table: Table, name: str) -> str:
    """The name as the user gave it, unless that is a column's number."""
    return name if table.find(name) else table.column(name)
