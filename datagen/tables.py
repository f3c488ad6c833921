"""The one reader and writer of users' tables."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .errors import InputError, suggestion
from .files import read_text, replacing

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PLAIN_CSV = "Save the table as CSV with one header row, commas between columns and points in decimals."


@dataclass(frozen=True)
class Table:
    """A table's cells as the text in the file, so that columns a model does not read pass through unchanged."""

    path: Path
    cells: pd.DataFrame
    lines: list[int]

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def __len__(self) -> int:
        return len(self.cells)

    def place(self, row: int | None = None) -> str:
        return str(self.path) if row is None else f"{self.path}, line {self.lines[row]}"

    def text(self, name: str) -> np.ndarray:
        if name not in self.cells:
            raise InputError(f"{self.path}: there is no column {name!r}. {suggestion(name, self.names)}")
        return self.cells[name].str.strip().to_numpy(dtype=object)

    def numbers(self, name: str, remedy: str = "") -> np.ndarray:
        """One column as floats. A cell that is not a finite number raises, with its line."""
        cells = self.text(name)
        is_number = pd.Series(cells).str.fullmatch(_NUMBER).to_numpy(dtype=bool)
        values = np.where(is_number, cells, "nan").astype(float)
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            found = f"{cells[row]!r} is not a number" if cells[row] else "the cell is empty"
            raise InputError(
                f"{self.place(row)}, column {name!r}: {found}. "
                f"Write a plain number with a decimal point, such as 1250.5{remedy}."
            )
        return values


def read_table(path: Path) -> Table:
    """Read a CSV file. Blank rows are passed over; anything else that is not a plain table raises."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""), strict=True, skipinitialspace=True)
    try:
        records = [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. {_PLAIN_CSV}") from None
    if len(records) < 2:
        raise InputError(f"{path}: the table needs a header row and at least one row of values.")
    (header_line, header), *body = records
    names = [cell.strip() for cell in header]
    if len(names) == 1 and re.search(r"[;\t|]", names[0]):
        raise InputError(f"{path}, line {header_line}: the columns are not separated by commas. {_PLAIN_CSV}")
    for line, row in body:
        if len(row) != len(names):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the header on line {header_line} has {len(names)}. "
                + _PLAIN_CSV
            )
    cells = pd.DataFrame([row for _, row in body], dtype=str)
    # Spreadsheets leave empty columns behind; they hold nothing to lose.
    kept = [index for index, name in enumerate(names) if name or cells[index].str.strip().ne("").any()]
    names = [names[index] for index in kept]
    _check_header(names, f"{path}, line {header_line}")
    return Table(path, cells[kept].set_axis(names, axis="columns"), [line for line, _ in body])


def _check_header(names: list[str], place: str) -> None:
    if all(re.fullmatch(_NUMBER, name) for name in names):
        raise InputError(f"{place}: the first row holds numbers. Add a header row that names the columns.")
    if "" in names:
        raise InputError(f"{place}: column {names.index('') + 1} has no name. Name it, or remove it. {_PLAIN_CSV}")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{place}: {count} columns are named {name!r}. Rename all but one.")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV in which no text is one that a spreadsheet would run as a formula."""
    guarded = frame.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_as_text))
    with replacing(path) as temporary:
        guarded.rename(columns=_as_text).to_csv(temporary, index=False, lineterminator="\n")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    is_formula = len(text) > 1 and text[0] in "=+-@" and not re.fullmatch(_NUMBER, text)
    return f"'{cell}" if is_formula else cell
