"""A model applied to the rows of a user's table, a chunk at a time: `simulate` and `predict`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from datagen.errors import InputError, ModelError, nearest
from datagen.models.protocol import Columns, Evaluation, Model, Tally
from datagen.models.python_function import PythonModel
from datagen.models.step import Step
from datagen.runs.batches import Progress, run_rows
from datagen.settings import parse
from datagen.tables import Table, TableOptions, read_chunks, table_writer

from .study.yaml_file import scalar

if TYPE_CHECKING:
    import registry


def simulate(
    model_name: str,
    table_path: Path,
    reading: Mapping[str, Any],
    out: Path,
    assignments: Sequence[str],
    progress: Progress,
) -> list[str]:
    """Run a built-in model, or file.py:function, on a table. Returns notes for the user."""
    from datagen.builtin import builtin_model  # these are slow to import, and `predict` has no use for them

    from .report import wording

    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text) or name in values:
            raise InputError(f"--set {assignment}: write NAME=VALUE, and each name once.")
        values[name] = scalar(text)
    model = (
        Step(PythonModel.from_file(model_name), values) if ".py:" in model_name else builtin_model(model_name, **values)
    )
    found: dict[str, str] = {}

    def match(table: Table) -> dict[str, str]:
        if both := [name for name in values if table.find(name, model.reads)]:
            raise InputError(f"{table_path}: {both[0]} is a column and is also given by --set. Remove one of the two.")
        found.update(_matched(model, table, {}))
        return found

    notes = _apply(model, table_path, reading, out, "simulated", match, lambda evaluation: evaluation.outputs, progress)
    defaults = wording.settings({name: value for name, value in model.defaults.items() if name not in found})
    return [*notes, f"Defaults used: {defaults}."] if defaults else notes


def predict(
    model: "registry.RegisteredModel", table_path: Path, reading: Mapping[str, Any], out: Path, progress: Progress
) -> list[str]:
    """Run a registered surrogate on a table, and flag rows outside its domain. Returns notes for the user."""

    def added(evaluation: Evaluation) -> Columns:
        return model.surrogate.with_intervals(evaluation.outputs) | {"in_domain": evaluation.in_domain}

    def match(table: Table) -> dict[str, str]:
        return _matched(model, table, model.surrogate.units)

    notes, domain = _apply(model, table_path, reading, out, "predicted", match, added, progress), model.surrogate.domain
    return [*notes, f"Held fixed in training: {domain.shown_fixed()}."] if domain.fixed else notes


def _matched(model: Model, table: Table, units: Mapping[str, str]) -> dict[str, str]:
    """The table's column for each input that has one."""
    found = {name: column for name in model.reads if (column := table.find(name, model.reads, units.get(name, "")))}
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


def _apply(
    model: Model,
    path: Path,
    reading: Mapping[str, Any],
    out: Path,
    verb: str,
    match: Callable[[Table], dict[str, str]],
    added: Callable[[Evaluation], Columns],
    progress: Progress,
) -> list[str]:
    tally, renamed, found = Tally(), {}, None
    with table_writer(out) as write:
        for table in read_chunks(path, parse(TableOptions, reading)):
            found = match(table) if found is None else found
            columns = {
                name: table.text(column) if name in model.text_inputs else table.numbers(column)
                for name, column in found.items()
            }
            try:
                evaluation = run_rows(
                    model, columns, len(table), lambda done, rows: progress(tally.rows + done, tally.rows + rows)
                )[0]
            except ModelError as error:
                raise InputError(f"{table.place(error.row)}: {error}") from None
            tally.add(evaluation)
            cells, new = table.with_decimal_points(), added(evaluation)
            for name, values in new.items():
                renamed[name] = name
                while renamed[name] in cells or (renamed[name] != name and renamed[name] in new):
                    renamed[name] += f"_{verb}"
                cells[renamed[name]] = values
            write(cells)
    kept = [
        f"the table's own column {name} is kept; the {verb} values are in {free}."
        for name, free in renamed.items()
        if free != name
    ]
    return [
        f"Wrote {tally.rows:,} rows of {model.name} to {out}.",
        *(f"Warning: {text}" for text in (*table.warnings(), *kept, *tally.warnings())),
    ]
