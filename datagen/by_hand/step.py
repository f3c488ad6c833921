"""A solver that is run by hand, as a model that looks its rows up in the user's table."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, RowsFailed, within
from ..fingerprint import hash_data
from ..models.protocol import Columns, Evaluation, Model, describe_row
from ..solvers.output_reader import check_inside
from ..solvers.template import Template
from .batches import Request, RunsNeeded, count_batch
from .results import Results
from .rows import ROW_ID, row_ids
from .seen import Seen
from .sheet import SAVE_AS_CSV, Sheet, as_text

BATCH, TEMPLATES = "batch", "templates"
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")


class ByHandModel(Model):
    """Rows that have no result yet raise `RunsNeeded`. It writes nothing, so only a study's own stages can ask.

    Parameters
    ----------
    table
        The file in `folder`.
    templates
        The file in `folder` behind each input file of a row. What they read counts among the `inputs`.
    collapsed
        The column that is 1 where the structure failed.
    """

    runs_rows_itself = is_solver = needs_batches = stays_in_process = True

    def __init__(
        self,
        table: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        *,
        folder: Path = Path(),
        templates: Mapping[str, str] | None = None,
        collapsed: str | None = None,
    ) -> None:
        self.path, self.name = folder / table, f"the runs in {Path(table).name}"
        if self.path.suffix.lower() in _WORKBOOKS:
            raise InputError(SAVE_AS_CSV, ("by_hand",))
        self.templates: dict[str, Template] = {}
        contents: dict[str, str] = {}
        for name, source in (templates or {}).items():
            with within("templates", name):
                check_inside(name)
                content = _read(folder / source)
                self.templates[name] = Template(content.decode(errors="surrogateescape"), source)
            # Line ends change on the way to another machine.
            contents[name] = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
        self.templates_mark = f"t{hash_data(contents)[:8]}" if contents else ""
        self.inputs = tuple(
            dict.fromkeys([*inputs, *(name for each in self.templates.values() for name in each.inputs)])
        )
        self.outputs: tuple[str, ...] = tuple(dict.fromkeys(outputs))
        self.collapsed, self.can_collapse = collapsed, collapsed is not None
        self._filled_in = list(dict.fromkeys([*self.outputs, *filter(None, [collapsed])]))
        self._own_columns = [ROW_ID, BATCH, *[TEMPLATES] * bool(contents)]
        self._check_names()
        self._record: dict[str, Any] = {
            "by_hand": Path(table).name,
            "inputs": list(self.inputs),
            "outputs": list(self.outputs),
        }
        self._record |= {key: value for key, value in {"files": contents, "collapsed": collapsed}.items() if value}
        self.used: set[str] = set()  # the ids of the table's rows that have been asked for
        self._loaded: tuple[Sheet, Results] | None = None

    @property
    def collapse_columns(self) -> tuple[str, ...]:
        return (self.collapsed,) if self.collapsed else ()

    def _check_names(self) -> None:
        if not self.inputs:
            raise InputError("list the columns that the solver reads under `inputs`.")
        if not set(self.outputs) - {self.collapsed}:
            raise InputError("list the results to fill in under `outputs`, as in [temperature_c].")
        names = [*self._own_columns, *self.inputs, *self._filled_in]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"the table would have two columns named {name!r}. Rename one, with `with` or `as`.")

    def read(self, anew: bool = False) -> tuple[Sheet, Results]:
        """The file is read once for a study, so that all its stages see the same results."""
        if anew or self._loaded is None:
            names = [*self._own_columns, *self.inputs, *self._filled_in]
            numeric = [name for name in self.inputs if name not in self.text_inputs]
            sheet = Sheet(self.path, list(map(as_text, names)), numeric)
            results = Results(sheet.table, self.inputs, self.outputs, self.collapsed)
            self._check_templates(results)
            Seen(self.path).restore_digits(results)
            self._loaded = sheet, results
        return self._loaded

    def marks(self, results: Results) -> np.ndarray:
        """Of the templates that each row was written from."""
        if self.templates and TEMPLATES not in results.table.cells:
            raise InputError(
                f"{self.path} has no column `{TEMPLATES}`, which tells what its runs were made from. Add it, with "
                f"{self.templates_mark} in each row that holds for the present templates, or use another table."
            )
        return results.table.text(TEMPLATES) if self.templates else np.full(len(results.ids), "", object)

    def _check_templates(self, results: Results) -> None:
        marks = self.marks(results)
        if len(rows := np.flatnonzero((marks != self.templates_mark) & ~results.is_blank)):
            raise InputError(
                f"the templates have changed since {len(rows):,} runs in {self.path} were made, first in "
                f"{results.table.row_name(rows[0])}. Restore the templates, or empty those results to run them again. "
                f"If the change has no bearing on them, replace {marks[rows[0]] or 'the empty cells'} by "
                f"{self.templates_mark} in the column `{TEMPLATES}`."
            )

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        asked = {
            name: np.array(list(map(str, columns[name])), object) if name in self.text_inputs else columns[name] + 0.0
            for name in self.inputs
        }
        if not rows:
            return Evaluation({name: np.empty(0) for name in self.outputs})
        ids, results = row_ids(asked), self.read()[1]
        count_batch(self.path, ids)
        found = results.rows_of(ids, asked)
        self.used.update(results.ids[found[found >= 0]])
        if len(lacking := np.flatnonzero(np.append(results.is_waiting, True)[found])):
            inputs = {
                ids[row] if found[row] < 0 else results.ids[found[row]]: {name: asked[name][row] for name in asked}
                for row in lacking
            }
            raise RunsNeeded({self.path: Request(self, inputs)})
        outputs = {name: results.values[name][found] for name in self.outputs}
        evaluation = Evaluation(outputs, {}, results.collapsed[found] if self.can_collapse else None)
        if reasons := {row: results.failures[own] for row, own in enumerate(found.tolist()) if own in results.failures}:
            row = min(reasons)
            message = f"{len(reasons):,} of {rows:,} runs by hand failed, first at {describe_row(columns, row)}"
            raise RowsFailed(
                f"{message}: {reasons[row]}. To mend one, write its result there.", row, reasons, (self, evaluation)
            )
        return evaluation

    def describe(self) -> Any:
        return self._record


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Paths are relative to the study file.") from None
