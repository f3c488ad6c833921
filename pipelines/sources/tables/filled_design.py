"""For solvers that cannot be scripted: a design goes out as a table, and comes back with results, matched by row id."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analyses import Analysis
from analyses.check_runs import HandedOut
from analyses.grids import columns_of
from datagen.by_hand.rows import KEEP_ROWS_WHOLE, ROW_ID, is_beyond_rounding, row_ids, spread_of
from datagen.doubts.record import Doubt
from datagen.errors import InputError, RowsFailed
from datagen.models.protocol import Columns, Evaluation, Model, describe_row
from datagen.runs.datasets import store_dataset
from datagen.runs.failed_rows import REASON, failure_words
from datagen.tables import Table
from datagen.variables.joint import Variables
from surrogates.collapse import COLLAPSE

from ...study.sections import TableSpec
from ...study.surrogate_keys import SurrogateSpec
from ..odd_values import odd_values
from ..training_box import domain_of, training_box
from ..training_data import Beyond, Generation, TrainingData
from .columns import lack_words, yes_or_no
from .runs import WithoutModel


def design_table(columns: Mapping[str, np.ndarray], outputs: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame({ROW_ID: row_ids(columns), **columns, **dict.fromkeys(outputs, np.nan)}).drop_duplicates(ROW_ID)


class FilledTable(HandedOut):
    """The user's results as a model, which knows the rows of its design alone. `switches` are outputs of 1 or 0."""

    switches: frozenset[str] = frozenset()

    def __init__(
        self, spec: TableSpec, folder: Path, inputs: Sequence[str], outputs: Sequence[str], text: Sequence[str] = ()
    ) -> None:
        self.spec, self.folder, self.is_file = spec, folder, isinstance(spec.file, str)
        self.name = spec.file if self.is_file else "DataFrame"
        self.path = folder / self.name if self.is_file else Path(self.name)
        self.inputs, self.outputs, self.text_inputs = tuple(inputs), tuple(outputs), frozenset(text)

    def _read(self) -> Table:
        if self.is_file and not self.path.exists():
            raise InputError(
                f"there is no {self.path} yet. Write the design with `firesurrogate sample`, and fill in its results."
            )
        return self.spec.read(self.folder)

    def lists(self, columns: Columns) -> np.ndarray:
        ids = row_ids({name: columns[name] for name in self.inputs})
        return pd.Index(ids).isin(self._read().text(ROW_ID))

    def looked_up(self, design: Columns) -> tuple[pd.DataFrame, dict[int, str]]:
        """The rows as the user ran them, with their outputs, and the reason for each that has none."""
        table, ids = self._read(), row_ids(design)
        index = pd.Index(table.text(ROW_ID))
        if index.has_duplicates:
            raise InputError(
                f"{table.place(int(index.duplicated().argmax()))}: this {ROW_ID} is there twice. Remove one."
            )
        rows = index.get_indexer(ids)
        if (rows < 0).all():
            raise InputError(
                f"{self.path} has none of the design's rows, so the variables, the design or the seed have changed "
                "since `firesurrogate sample`. Restore them, or sample anew."
            )
        frame = pd.DataFrame(design)
        for name in design:
            if name in self.text_inputs and table.find(name, self.outputs or ()):
                if (off := (rows >= 0) & (table.text(name)[rows] != design[name])).any():
                    row = int(off.argmax())
                    raise InputError(
                        f"{table.place(rows[row])}: {ids[row]} was designed with {name} = {design[name][row]}. "
                        f"{KEEP_ROWS_WHOLE}"
                    )
            elif table.find(name, self.outputs or ()):
                used = np.where(rows < 0, design[name], table.numbers(name)[rows])
                if (off := is_beyond_rounding(used, design[name], spread_of(design[name], table.numbers(name)))).any():
                    row = int(off.argmax())
                    raise InputError(
                        f"{table.place(rows[row])}: {name} is {used[row]:g}, but {ids[row]} was designed with "
                        f"{design[name][row]:g}. {KEEP_ROWS_WHOLE}"
                    )
                frame[name] = used
        reasons = {int(row): f"{ids[row]} is not in {self.name}" for row in np.flatnonzero(rows < 0)}
        for name in self.outputs or ():
            read = yes_or_no(table, name) if name in self.switches else table.numbers(name, allow_missing=True)
            frame[name] = read[rows]
            empty = np.flatnonzero(frame[name].isna() & (rows >= 0))
            reasons |= {int(row): lack_words(table, rows[row], name, f" of {self.name}") for row in empty}
        return frame, reasons

    def doubts(self) -> list[Doubt]:
        """Of results that look like none."""
        table, names = self._read(), [name for name in self.outputs or () if name not in self.switches]
        found = (pd.DataFrame({name: table.numbers(name, allow_missing=True)}).dropna() for name in names)
        return [text for each in found if len(each) for text in odd_values(each, table.row_name)]

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        frame, reasons = self.looked_up(columns)
        if reasons:
            row = min(reasons)
            raise RowsFailed(
                f"{len(reasons):,} of {rows:,} rows have no result, "
                f"first at {describe_row(columns, row)}: {reasons[row]}.",
                row,
                reasons,
            )
        return Evaluation({name: frame[name].to_numpy() for name in self.outputs or ()})

    def describe(self) -> Any:
        return {"table": self.path.name}


class PlannedSource(WithoutModel):
    """A surrogate's own design, whose results the user fills in."""

    def __init__(self, name: str, spec: SurrogateSpec, folder: Path, variables: Variables) -> None:
        assert spec.data is not None
        self.name, self.spec = f"the surrogate {name}", spec
        self.inputs = tuple(dict.fromkeys([*(spec.inputs or variables.random), *spec.along]))
        named = [name for name, variable in variables.random.items() if variable.holds_names]
        self.text_inputs = frozenset([*named, *(key for key, each in spec.inputs.items() if isinstance(each, list))])
        self.box, self.outputs = training_box(spec, self, variables), (*spec.outputs, *filter(None, [spec.censored]))
        self.along = self.box.along
        self.can_collapse, marks = bool(spec.collapsed), filter(None, [spec.collapsed])
        self.table = FilledTable(spec.data, folder, self.inputs, (*self.outputs, *marks), list(self.box.kinds))
        self.table.switches = frozenset(filter(None, [spec.censored, spec.collapsed]))

    def describe(self) -> Any:
        return self.table.describe()

    def generate(self, how: Generation) -> TrainingData:
        datasets, failed, total, collapsed = {}, [], 0, {}
        for role, part in self.spec.design.parts(how.seed).items():
            frame, reasons = self.table.looked_up(self.box.sample(*part))
            if self.spec.collapsed:
                frame, reasons, collapsed[role] = self._without_collapses(frame, reasons, self.spec.collapsed)
                total += len(collapsed[role])
            if len(reasons) > (rows := len(frame)) - 2:
                raise InputError(
                    f"{len(reasons):,} of the {rows:,} {role} rows have no result. The first: {reasons[min(reasons)]}."
                )
            datasets[role] = store_dataset(frame.drop(list(reasons)), list(self.outputs or ()), how.folder)
            total += rows
            failed.append(frame.loc[list(reasons), list(self.inputs)].assign(**{REASON: list(reasons.values())}))
        lost = pd.concat(failed)
        warnings = [failure_words(lost, total, self.box.ranges)] if len(lost) else []
        domain, origin = domain_of(self.box, datasets["training"].frame, {}), {"model": self.describe()}
        odd = self.table.doubts()
        data = TrainingData(
            datasets,
            domain,
            origin,
            [*warnings, *odd],
            lost,
            is_doubted=bool(odd),
            censored=self.spec.censored,
            bounds=self.spec.bounds,
            beyond={COLLAPSE: Beyond.of(collapsed)} if self.can_collapse else {},
        )
        return data.with_support() if len(lost) else data

    def _without_collapses(
        self, frame: pd.DataFrame, reasons: dict[int, str], column: str
    ) -> tuple[pd.DataFrame, dict[int, str], list[dict[Any, Any]]]:
        """The other rows and their reasons, and the inputs of the collapses. An empty mark beside results is a 0."""
        fell = (frame[column] == 1) & self.table.lists(columns_of(frame))
        is_whole = frame[list(self.outputs or ())].notna().all(axis=1) & self.table.lists(columns_of(frame))
        if fell.sum() > len(frame) - 2:
            raise InputError(f"{fell.sum():,} of {len(frame):,} rows collapsed, so there is no output to learn.")
        reasons = {row: text for row, text in reasons.items() if not (fell[row] or is_whole[row])}
        return frame[~fell].drop(columns=column), reasons, frame.loc[fell, list(self.inputs)].to_dict("records")


def fixed_design(
    analysis: Analysis, model: Model | None, variables: Variables
) -> tuple[list[str], list[str], list[str]]:
    """The inputs, outputs and text inputs of an analysis whose runs do not depend on their results."""
    if not (outputs := analysis.design_outputs()):
        raise InputError(
            "this analysis chooses its runs from their results, so they cannot be made elsewhere. Train a surrogate "
            "from a table, or use a distribution or sensitivity analysis."
        )
    inputs = [*variables.random, *analysis.supplied()]
    # A model that gives these outputs tells which variables they depend on.
    if model is not None and set(outputs) <= set(model.outputs or outputs):
        inputs = [name for name in inputs if name in model.reads]
    text = [name for name in inputs if name in variables.random and variables.random[name].holds_names]
    return inputs, outputs, text


class _Recorder(HandedOut):
    name = "the design"

    def __init__(self, inputs: Sequence[str], outputs: Sequence[str], text: Sequence[str]) -> None:
        self.inputs, self.outputs, self.text_inputs = tuple(inputs), tuple(outputs), frozenset(text)
        self.calls: list[pd.DataFrame] = []

    def lists(self, columns: Columns) -> np.ndarray:
        return np.ones(len(next(iter(columns.values()))), bool)

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        self.calls.append(pd.DataFrame(columns))
        return Evaluation(dict.fromkeys(self.outputs or (), np.ones(rows)))

    def describe(self) -> Any:
        return self.name


def analysis_design(analysis: Analysis, model: Model | None, variables: Variables, seed: int) -> pd.DataFrame:
    recorder = _Recorder(*fixed_design(analysis, model, variables))
    analysis.run(recorder, variables, seed=seed, check_joints=False)
    return design_table(columns_of(pd.concat(recorder.calls)), recorder.outputs or ())
