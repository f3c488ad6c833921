"""The model protocol: named columns in, named columns out, a batch of rows at a time."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ..doubts.flag import Flag as Flag
from ..drawings import Drawing
from ..errors import Crash, InputError, ModelError, NoNumber, RowsFailed, among, suggestion
from ..releases import as_first_released
from .declaration import Declaration, Settings
from .evaluation import Attempt as Attempt
from .evaluation import Columns as Columns
from .evaluation import Evaluation as Evaluation
from .evaluation import Tally as Tally

BoundaryUse = Literal["none", "collapse", "no_result", "all_collapse"]
_ABSENT: Any = object()


class Checked(dict[str, np.ndarray]):
    """Columns that a model has checked or given, so that the models within it need not look at them again."""


class ModelWarning(UserWarning):
    """Some rows were computed outside the range in which a model is known to hold."""


class Model(ABC):
    """Maps named columns to named columns. A subclass sets the attributes and implements `compute` and `describe`.

    Attributes
    ----------
    name
        What messages call the model.
    inputs
        The columns it needs.
    defaults
        The columns it reads if they are there, each with the value it takes otherwise (None if it has none).
    outputs
        The columns it gives, or None if only running it can tell.
    text_inputs
        The inputs that hold a choice, such as a kind of fire, and not a number.
    input_units
        Those that a surrogate in it was trained in.
    units
        Those of its outputs that only running it has told, as the headers of a solver's tables do.
    options
        For those of `text_inputs` that have one, the `Option` that checks a study's setting or reads the file it names.
    along
        For a surrogate of curves, the input that they run along and the values at which to show them.
    pinned
        Pairs (input, value) that are set inside it, and that no column changes.
    surrogates
        The name and version of each registered surrogate that it uses.
    watched
        For each piece of the user's code in it, the `ReadFiles` that it has been seen to read so far.
    runs_python, runs_rows_itself
        Whether it calls a user's function, which more processes speed up, and whether it spreads and stores its rows.
    stays_in_process
        Whether it holds something that cannot be sent to a worker, such as an open connection.
    submodels
        The models that it runs one after another, with the columns that it is given and its `inner_constants`.
        Beside its outputs, it reads their `inner_reads`.
    revision
        Raised by its author whenever the same inputs come to give other results. Stored runs are kept under it.
    draws_random_numbers
        Whether equal rows may give different results, so that each has a run of its own.
    can_collapse
        Whether its evaluations say in which rows the structure failed. Whatever it returns for them becomes NaN.
    collapse_columns
        Its outputs that only mark those rows. They keep their values.
    is_slow
        Whether a row takes long enough to be worth a worker, as when a member is followed through a fire.
    is_solver
        Whether its rows are a user's true runs, which a dry run counts and nothing spends on measuring a doubt.
    needs_batches
        Whether each call with new rows makes a person wait, so that an analysis must ask in a few large ones.
    """

    name: str
    inputs: tuple[str, ...] = ()
    defaults: Mapping[str, Any] = {}
    outputs: tuple[str, ...] | None = None
    text_inputs: frozenset[str] = frozenset()
    input_units: Mapping[str, str] = {}
    units: Mapping[str, str] = {}
    options: Mapping[str, Any] = {}
    along: Mapping[str, list[float]] = {}
    pinned: tuple[tuple[str, Any], ...] = ()
    surrogates: tuple[tuple[str, int], ...] = ()
    watched: tuple[Any, ...] = ()
    runs_python = False
    runs_rows_itself = False
    stays_in_process = False
    submodels: tuple["Model", ...] = ()
    inner_constants: Mapping[str, Any] = {}
    inner_reads: tuple[str, ...] = ()
    revision = 1
    draws_random_numbers = False
    can_collapse = False
    is_slow = False
    is_solver = False
    needs_batches = False
    _gives_checked = False  # as its outputs are those of the models within it

    @abstractmethod
    def compute(self, columns: Columns, rows: int) -> Evaluation:
        """The outputs for checked columns of length `rows`. An output may be a scalar."""

    @abstractmethod
    def describe(self) -> Any:
        """Plain JSON data that changes whenever the model's results could: its settings and a hash of its code."""

    def describe_runs(self) -> Any:
        """What its stored rows are kept under. It may leave out what only bears on how they are read."""
        return self.describe()

    @property
    def collapse_columns(self) -> tuple[str, ...]:
        return ()

    @property
    def reads(self) -> tuple[str, ...]:
        return (*self.inputs, *self.defaults)

    def defaults_with(self, choices: Mapping[str, Any]) -> Mapping[str, Any]:
        """`defaults`, with those that follow from a choice. One that is not given has its default, and None varies."""
        return self.defaults

    def declared(self, settings: Settings) -> Declaration:
        """What its columns mean and by which methods it works, when it is given the inputs in `settings`."""
        return Declaration()

    def drawings(self, columns: Columns) -> list[Drawing]:
        """Pictures of what it models. The first row is at the variables' medians, and the others are samples."""
        return []

    def source_files(self) -> dict[str, str]:
        """The text of the user's code in it, by the name of its file, for a study's record."""
        return {}

    def leaves(self) -> Iterator["Model"]:
        """The models within it that are not made of others, or itself."""
        if not self.submodels:
            yield self
        for part in self.submodels:
            yield from part.leaves()

    def with_leaves(self, change: Callable[["Model"], "Model"]) -> "Model":
        """The same arrangement, with `change` applied to each of `leaves`."""
        return change(self)

    def with_error(self, generator: np.random.Generator) -> "Model":
        """For a surrogate, a model that is off at random by as much as it usually errs."""
        return self

    def with_boundaries(self, use: BoundaryUse) -> "Model":
        """For a surrogate, another use of its boundaries. By default it uses only that of "collapse".

        With "none" it predicts on beyond them. Rows beyond that of runs without a number have "no_result" too, or
        with "all_collapse" they collapse.
        """
        return self

    def before_corrections(self) -> "Model":
        """A released name for `releases.as_first_released`."""
        return as_first_released(self)

    def take_traits(self, parts: Sequence["Model"]) -> None:
        """For a model that is made of others."""
        self.surrogates = tuple(dict.fromkeys(used for part in parts for used in part.surrogates))
        self.along = {name: values for part in parts for name, values in part.along.items()}
        self.watched = tuple(opened for part in parts for opened in part.watched)
        self.runs_rows_itself = any(part.runs_rows_itself for part in parts)
        self.is_solver = any(part.is_solver for part in parts)
        self.needs_batches = any(part.needs_batches for part in parts)
        self.can_collapse = any(part.can_collapse for part in parts)
        self.is_slow = any(part.is_slow for part in parts)
        self.stays_in_process = any(part.stays_in_process for part in parts)
        self.runs_python = any(part.runs_python for part in parts) and not self.runs_rows_itself

    def __call__(self, columns: Mapping[str, Any] | None = None, /, **named: Any) -> Columns:
        """The outputs for a mapping, data frame or keywords of numbers and arrays. Flags become ModelWarnings."""
        for name in named:
            if name not in self.reads:
                raise InputError(f"{self.name} has no input {name!r}. {suggestion(name, self.reads)}")
        evaluation = self.evaluate({**dict({} if columns is None else self._named(columns)), **named})
        tally = Tally()
        tally.add(evaluation)
        for message in tally.warnings():
            warnings.warn(str(message), ModelWarning, stacklevel=2)
        return evaluation.shown_columns

    def require(self, available: Iterable[str]) -> None:
        """Raise unless every needed column is among `available`."""
        names = [str(name) for name in available]
        for name in self.inputs:
            if name not in names:
                others = [other for other in self.inputs if other not in names and other != name]
                also = f" (also missing: {', '.join(others)})" if others else ""
                raise InputError(f"{self.name} needs the column {name!r}{also}. {suggestion(name, names)}")

    def evaluate(self, columns: Mapping[str, Any], rows: int | None = None) -> Evaluation:
        """The outputs and flags. A missing column, or an input or output that is no finite number, raises."""
        is_checked = type(columns) is Checked
        columns = columns if is_checked else self._named(columns)
        if not all(map(columns.__contains__, self.inputs)):
            self.require(columns.keys())
        rows = _row_count(columns) if rows is None else rows
        with np.errstate(all="ignore"):
            given = {
                name: values if is_checked and self._is_ready(name, values) else self._column(name, values, rows)
                for name in self.reads
                if (values := columns.get(name, _ABSENT)) is not _ABSENT
            }
            evaluation = self.compute(given, rows)
            return evaluation if self._gives_checked else self._voided(self._checked(evaluation, given, rows))

    def attempt(self, columns: Columns, rows: int) -> Attempt:
        """As `evaluate`, but it goes on without the rows for which a solver gives no result."""
        return around_failures(self.evaluate, columns, rows, self)

    def _checked(self, evaluation: Evaluation, given: Columns, rows: int) -> Evaluation:
        collapsed = None if evaluation.collapsed is None else np.broadcast_to(evaluation.collapsed, rows).astype(bool)
        outputs, flags = evaluation.outputs.items(), evaluation.flags.items()
        return Evaluation(
            {name: self._output(name, values, given, rows, collapsed) for name, values in outputs},
            {flag: mask if np.shape(mask) == (rows,) else np.broadcast_to(mask, rows) for flag, mask in flags},
            collapsed,
            evaluation.reserve,
        )

    def _voided(self, checked: Evaluation) -> Evaluation:
        """With NaN in the collapsed rows, as a solver's last iterate is no result."""
        if checked.collapsed is None and self.can_collapse:
            checked.collapsed = np.zeros(checked.rows, bool)
        if checked.collapsed is not None and checked.collapsed.any():
            for name in checked.outputs.keys() - self.collapse_columns:
                checked.outputs[name] = np.where(checked.collapsed, np.nan, checked.outputs[name])
        return checked

    def _is_ready(self, name: str, values: Any) -> bool:
        return type(values) is np.ndarray and (values.dtype.kind == "O") == (name in self.text_inputs)

    def _named(self, columns: Any) -> Mapping[str, Any]:
        """A DataFrame's labels count as text, and its named index as a column."""
        if not hasattr(columns, "keys"):
            raise InputError(
                f"{self.name} takes a DataFrame or a dict of the columns {', '.join(self.inputs)}, "
                f"not a {type(columns).__name__}."
            )
        if not (hasattr(columns, "columns") and hasattr(columns, "index")):
            return columns
        levels = {str(name): columns.index.get_level_values(name) for name in columns.index.names if name is not None}
        return levels | {str(name): columns[name] for name in columns.columns}

    def _column(self, name: str, values: Any, rows: int) -> np.ndarray:
        if name not in self.text_inputs and _is_finite_column(values, rows):
            return values
        if name in self.text_inputs:
            return np.broadcast_to(np.asarray(values, dtype=object), rows)
        if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
            raise InputError(f"{self.name} needs numbers in the column {name!r}, not dates or durations.")
        try:
            column = np.broadcast_to(np.asarray(_unmasked(values), dtype=float), rows)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} needs numbers in the column {name!r}.") from None
        if not np.isfinite(column).all():
            row = int(np.argmin(np.isfinite(column)))
            raise ModelError(f"{self.name} was given {column[row]} for {name!r}; it needs a finite number.", row)
        return column

    def _output(self, name: str, values: Any, given: Columns, rows: int, collapsed: np.ndarray | None) -> np.ndarray:
        if _is_finite_column(values, rows):
            return values
        column = np.asarray(_unmasked(values))
        if column.dtype.kind not in "biuf" or column.shape not in ((), (rows,)):
            raise ModelError(
                f"{self.name} must return one real number a row for {name!r}: "
                f"expected shape ({rows},), got shape {column.shape} of {column.dtype}."
            )
        column = column.astype(float, copy=False) if column.ndim else np.full(rows, float(column))
        bad = ~np.isfinite(column) & (True if collapsed is None else ~collapsed)
        if bad.any():
            row = int(np.argmax(bad))
            raise ModelError(
                f"{self.name} returned {'NaN' if np.isnan(column[row]) else column[row]} for {name!r} in "
                f"{np.count_nonzero(bad):,} of a batch of {rows:,} rows, first at {describe_row(given, row)}. "
                "Correct the model or narrow its inputs; such rows are never dropped, as that would bias the result.",
                row,
            )
        return column


def _is_finite_column(values: Any, rows: int) -> bool:
    """A quick test for the usual case, as a chain checks every column at every step."""
    is_column = type(values) is np.ndarray and values.shape == (rows,) and values.dtype == np.float64
    return is_column and math.isfinite(np.add.reduce(values))


def _unmasked(values: Any) -> Any:
    """NaN for masked values, as a plain conversion would bring out whatever lies under the mask."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def around_failures(
    evaluate: Callable[[Columns, int], Evaluation], columns: Columns, rows: int, model: Model | None = None
) -> Attempt:
    """Evaluates again without the rows that fail, unless `model` has salvaged the others."""
    kept, reasons = np.arange(rows), dict[int, str]()
    while len(kept):
        try:
            with among(kept):
                return Attempt(evaluate(rows_of(columns, kept, rows), len(kept)), kept, reasons)
        except RowsFailed as error:
            # Only a function's NaN may mean a collapse.
            as_reason = (lambda reason: reason) if isinstance(error, NoNumber) else Crash
            if error.reasons:
                reasons |= {int(kept[row]): as_reason(reason) for row, reason in error.reasons.items()}
            elif error.row is not None:  # which `among` has made a row of the whole
                reasons[error.row] = as_reason(str(error))
            else:
                raise
            others = np.flatnonzero(~np.isin(kept, list(reasons)))
            kept = kept[others]
            if len(kept) and model is not None and error.salvage is not None and error.salvage[0] is model:
                with among(kept):
                    found = model._checked(error.salvage[1].at(others), rows_of(columns, kept, rows), len(kept))
                return Attempt(model._voided(found), kept, reasons)
    return Attempt(None, kept, reasons)


def rows_of(columns: Columns, chosen: np.ndarray, rows: int) -> Columns:
    """The `chosen` of all `rows`, which are in order. A column that is one value for all stays so."""
    if len(chosen) == rows:
        return columns
    return type(columns)(
        {name: each[chosen] if isinstance(each, np.ndarray) and each.ndim else each for name, each in columns.items()}
    )


def describe_row(columns: Columns, row: int) -> str:
    """The values of one row, for a message."""
    cells = (
        f"{name} = {values[row]:.6g}" if values.dtype.kind == "f" else f"{name} = {values[row]}"
        for name, values in columns.items()
        if isinstance(values, np.ndarray) and values.ndim
    )
    return ", ".join(cells) or "its constant inputs"


def _row_count(columns: Mapping[str, Any]) -> int:
    shapes = {name: np.shape(values) for name, values in columns.items()}
    distinct = set(shapes.values()) - {()}
    if len(distinct) > 1 or any(len(shape) > 1 for shape in distinct):
        raise InputError(f"columns must be single values or arrays of one length, not of shapes {shapes}.")
    return distinct.pop()[0] if distinct else 1
