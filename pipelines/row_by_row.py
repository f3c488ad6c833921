"""A model applied to the rows of a user's table, a chunk at a time: `simulate` and `predict`."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from datagen.errors import InputError, ModelError, nearest
from datagen.models.protocol import Columns, Evaluation, Model, Tally
from datagen.models.python_function import PythonModel
from datagen.models.step import Step
from datagen.runs.batches import Progress, run_rows
from datagen.settings import parse
from datagen.tables import Table, TableOptions, read_chunks, table_writer
from datagen.units import unit_of

if TYPE_CHECKING:
    import registry


@dataclass
class Appender:
    """Gives the columns to append to each chunk of one table, and keeps count of the doubts.

    Attributes
    ----------
    added
        The columns to append, from the model's inputs and its evaluation of them.
    verb
        What the model does to a row, such as "simulated".
    units, set_names
        The units that its inputs must have, and the inputs that are set for all rows.
    """

    model: Model
    added: Callable[[Columns, Evaluation], Columns]
    verb: str
    progress: Progress
    units: Mapping[str, str] = field(default_factory=dict)
    set_names: tuple[str, ...] = ()
    _tally: Tally = field(default_factory=Tally)
    _column_of: dict[str, str] | None = None
    _renamed: dict[str, str] = field(default_factory=dict)

    def new_columns(self, table: Table) -> Columns:
        """Under names that the table does not have."""
        if self._column_of is None:
            self._column_of = self._matched(table)
        columns = {
            name: table.text(column)
            if name in self.model.text_inputs
            else table.numbers(column, unit=self.units.get(name) or unit_of(name))
            for name, column in self._column_of.items()
        }
        before = self._tally.rows
        try:
            evaluation, _ = run_rows(
                self.model, columns, len(table), lambda done, rows: self.progress(before + done, before + rows)
            )
        except ModelError as error:
            raise InputError(f"{table.place(error.row)}: {error}") from None
        new, free_named = self.added(columns, evaluation), {}
        self._tally.add(evaluation)
        for name, values in new.items():
            free = name
            while free in table.cells or free in free_named or (free != name and free in new):
                free += f"_{self.verb}"
            self._renamed[name], free_named[free] = free, values
        return free_named

    def write(self, path: Path, reading: Mapping[str, Any], out: Path) -> list[str]:
        """Append to the table in a file. Returns notes for the user."""
        with table_writer(out) as write, ThreadPoolExecutor(1) as writer:
            writing = writer.submit(lambda: None)  # one chunk is written while the next is computed
            for table in read_chunks(path, parse(TableOptions, reading)):
                columns = table.with_decimal_points() | self.new_columns(table)
                writing.result()
                writing = writer.submit(write, columns)
            writing.result()
        wrote = f"Wrote {self._tally.rows:,} rows of {self.model.name} to {out}."
        return [wrote, *(f"Warning: {text}" for text in self.warnings(table))]

    def warnings(self, last_chunk: Table) -> list[str]:
        kept = [
            f"the table's own column {name} is kept; the {self.verb} values are in {free}."
            for name, free in self._renamed.items()
            if free != name
        ]
        return [*last_chunk.warnings(), *kept, *self._tally.warnings()]

    def defaults_used(self) -> dict[str, Any]:
        given = self._column_of or {}
        defaults = self.model.defaults_with(dict.fromkeys(given))
        return {name: value for name, value in defaults.items() if name not in given and value is not None}

    def _matched(self, table: Table) -> dict[str, str]:
        """The table's column for each input that has one."""
        model = self.model
        if both := [name for name in self.set_names if table.find(name, model.reads)]:
            raise InputError(
                f"{table.path}: {both[0]} is a column and is also given by --set (in Python, as a keyword). "
                "Remove one of the two."
            )
        fitting = {name: table.find(name, model.reads, self.units.get(name, "")) for name in model.reads}
        found = {name: column for name, column in fitting.items() if column}
        if len(set(found.values())) < len(found):
            raise InputError(f"{table.path}: one column fits two of {', '.join(found)}. Spell the names exactly.")
        try:
            model.require([*found, *(name for name in table.names if name not in found.values())])
        except InputError as error:
            raise InputError(" ".join([f"{table.path}: {error}", *table.warnings()])) from None
        absent = [name for name in model.defaults if name not in found]
        for column in table.names:
            # An optional input's default would otherwise be used in silence.
            if column not in found.values() and (match := nearest(column, absent, cutoff=0.75)):
                table.notes.append(f"{model.name} does not read the column {column!r}. Perhaps you mean {match!r}")
        return found


def find_model(given: str | Model | Callable[..., Mapping[str, Any]]) -> Model:
    """The model for a name in the catalogue, for file.py:function, or for a function."""
    from datagen.builtin import find_builtin  # slow to import, and `predict` has no use for it

    if isinstance(given, str):
        return PythonModel.from_file(given) if ".py:" in given else find_builtin(given)
    return given if isinstance(given, Model) else PythonModel(given)


def simulation(model: Model, values: Mapping[str, Any], progress: Progress) -> Appender:
    """Appends a model's outputs. `values` set inputs for all rows."""
    from datagen.builtin import resolve_options

    step = Step(model, resolve_options(model, values, Path()))
    units = model.input_units
    return Appender(step, lambda _, evaluation: evaluation.shown_columns, "simulated", progress, units, tuple(values))


def prediction(model: "registry.RegisteredModel", progress: Progress) -> Appender:
    """Appends a registered surrogate's outputs, their intervals and `in_domain`."""
    return Appender(model, model.with_intervals, "predicted", progress, model.surrogate.units)
