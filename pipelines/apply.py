"""A model applied to the rows of a user's table: `simulate` and `predict`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from datagen.errors import InputError, ModelError, nearest
from datagen.execution import Progress, run_rows
from datagen.model import Model
from datagen.python_model import PythonModel
from datagen.step import Step
from datagen.tables import Table, read_table, write_table

from . import wording
from .yaml_file import scalar


def simulate(model_name: str, table_path: Path, out: Path, assignments: Sequence[str], progress: Progress) -> list[str]:
    """Run a built-in model, or file.py:function, on a table. Returns notes for the user."""
    from datagen.builtin import builtin_model  # numba is slow to import, and `predict` has no use for it

    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text) or name in values:
            raise InputError(f"--set {assignment}: write NAME=VALUE, and each name once.")
        values[name] = scalar(text)
    model: Model
    if ".py:" in model_name:
        model = Step(PythonModel.from_file(model_name), values)
    else:
        model = builtin_model(model_name, **values)
    table = read_table(table_path)
    if both := [name for name in values if name in table.names]:
        raise InputError(f"{table_path}: {both[0]} is a column and is also given by --set. Remove one of the two.")
    notes = _apply(model, table, out, "simulated", progress)
    defaults = wording.settings({name: value for name, value in model.defaults.items() if name not in table.names})
    return [*notes, f"Defaults used: {defaults}."] if defaults else notes


def predict(model: Model, table_path: Path, out: Path, progress: Progress) -> list[str]:
    """Run a registered surrogate on a table, and flag rows outside its domain. Returns notes for the user."""
    return _apply(model, read_table(table_path), out, "predicted", progress)


def _apply(model: Model, table: Table, out: Path, verb: str, progress: Progress) -> list[str]:
    if out.suffix.lower() in (".parquet", ".xlsx", ".xls", ".tsv", ".json") or out.is_dir():
        raise InputError(f"{out}: the output is CSV. Give a file name that ends in .csv.")
    try:
        model.require(table.names)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    notes = _near_misses(model, table)
    columns = {
        name: table.text(name) if name in model.text_inputs else table.numbers(name)
        for name in model.reads
        if name in table.names
    }
    try:
        evaluation, tally = run_rows(model, columns, len(table), progress)
    except ModelError as error:
        raise InputError(f"{table.place(error.row)}: {error}") from None
    frame = table.cells.copy()
    added = evaluation.outputs | ({"in_domain": evaluation.in_domain} if model.surrogates else {})
    for name, values in added.items():
        free_name = name
        while free_name in frame or (free_name != name and free_name in added):
            free_name += f"_{verb}"
        if free_name != name:
            notes.append(f"Warning: the table's own column {name} is kept; the {verb} values are in {free_name}.")
        frame[free_name] = values
    write_table(frame, out)
    return [
        f"Wrote {len(table):,} rows of {model.name} to {out}.",
        *notes,
        *(f"Warning: {w}" for w in tally.warnings()),
    ]


def _near_misses(model: Model, table: Table) -> list[str]:
    """Catch a column meant for an optional input, whose default would otherwise be used in silence."""

    def letters(name: str) -> str:
        return re.sub(r"[\W_]", "", name).casefold()

    absent = [name for name in model.defaults if name not in table.names]
    notes = []
    for column in table.names:
        match = nearest(column, absent, cutoff=0.75) if column not in model.reads else None
        if match and letters(match) == letters(column):
            raise InputError(f"{table.path}: the column {column!r} would be passed over. Name it {match!r}.")
        if match:
            notes.append(f"Warning: {model.name} does not read the column {column!r}. Did you mean {match!r}?")
    return notes
