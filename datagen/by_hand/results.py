"""What the rows of a table of runs say: a result, a collapse, a failure, or nothing yet."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..errors import Crash, InputError
from ..tables import Table
from ..tables.cells import decimal_evidence, has_no_result, is_spreadsheet_error
from .rows import KEEP_ROWS_WHOLE, ROW_ID, is_beyond_rounding, last_place, spread_of

_FAILED = re.compile(r"(failed|crashed)\b.*", re.IGNORECASE | re.DOTALL)
_COLLAPSED = "collapsed"
_MARKS = {"yes": 1.0, "true": 1.0, _COLLAPSED: 1.0, "no": 0.0, "false": 0.0}
# Shares of an input's spread: by which another machine's arithmetic may move a row, and that with rounding.
_NOISE, _ROUNDED_NOISE = 1e-4, 1e-3


class Results:
    """Arrays over the rows of `table`. `collapse_column` is 1 where the structure failed.

    Attributes
    ----------
    values
        Each output, with NaN where there is no number.
    failures
        The reason of each row that the user has marked as failed.
    is_waiting, is_blank
        Whether a row lacks a result that it should have, and whether nothing at all is filled in.
    """

    def __init__(
        self, table: Table, inputs: Sequence[str], outputs: Sequence[str], collapse_column: str | None
    ) -> None:
        self.table, self._inputs = table, inputs
        self._names = [*inputs, *outputs, *filter(None, [collapse_column])]
        self.ids = pd.Index([each.lower() for each in table.text(ROW_ID)])
        if self.ids.has_duplicates:
            raise InputError(
                f"{table.place(int(self.ids.duplicated().argmax()))}: this {ROW_ID} is there twice. Remove one."
            )
        self.collapsed, self.failures = np.zeros(len(table), bool), dict[int, str]()
        self._collapse_column = collapse_column
        self.values = {name: self._read(name) for name in dict.fromkeys(self._names[len(inputs) :])}
        lacking = np.isnan([values for name, values in self.values.items() if name != collapse_column])
        if collapse_column:
            self.collapsed |= self.values[collapse_column] == 1
        has_failed = np.isin(np.arange(len(table)), list(self.failures))
        # What could not be computed is to be expected of a structure that has collapsed. The word "failed" is not.
        for row in np.flatnonzero(has_failed & self.collapsed).tolist():
            if any(_FAILED.fullmatch(self._text(name)[row]) for name in self.values):
                raise InputError(f"{table.place(row)}: this run is marked as both failed and collapsed. Choose one.")
            del self.failures[row]
        if collapse_column:
            self.values[collapse_column] = self.collapsed.astype(float)
        is_settled = has_failed | self.collapsed
        self.is_waiting, self.is_blank = lacking.any(axis=0) & ~is_settled, lacking.all(axis=0) & ~is_settled

    def column(self, name: str) -> str:
        """As the user has spelt it. One that states another unit is refused."""
        found = self.table.find(name, self._names)
        if found is None:
            raise InputError(
                f"{self.table.path} has no column {name!r}. If the step has changed, add it or use another table."
            )
        return found

    def _text(self, name: str) -> np.ndarray:
        return self.table.text(self.column(name))

    def _read(self, name: str) -> np.ndarray:
        column, cells = self.column(name), self._text(name)
        values = self.table.floats(column)[0].copy()
        self._refuse_the_other_sign(column, cells)
        is_mark = name == self._collapse_column
        for row in np.flatnonzero((cells != "") & (~np.isin(values, (0, 1)) if is_mark else np.isnan(values))).tolist():
            cell, place = cells[row], f"{self.table.place(row)}, column {column!r}"
            if is_mark and cell.casefold() in _MARKS:
                values[row] = _MARKS[cell.casefold()]
            elif cell.casefold() == _COLLAPSED and self._collapse_column:
                self.collapsed[row] = True
            elif cell.casefold() == _COLLAPSED:
                raise InputError(f"{place}: to mark collapses, give the step `collapsed: COLUMN` and add that column.")
            elif is_spreadsheet_error(cell):
                raise InputError(f"{place}: the cell holds the spreadsheet error {cell}. Mend its formula.")
            elif _FAILED.fullmatch(cell) or has_no_result(cell):
                self.failures.setdefault(
                    row, Crash(f"{self.ids[row]} has {cell!r} for {name} in {self.table.path.name}")
                )
            else:
                wanted = "1 or 0" if is_mark else f"a number with a decimal {self.table.decimal}"
                raise InputError(
                    f"{place}: {cell!r} is no result. Write {wanted}, or `failed` for a run that gave none. Leave the "
                    "cell empty until it has been run."
                )
        return values

    def _refuse_the_other_sign(self, column: str, cells: np.ndarray) -> None:
        """A solver's 1.234, pasted among decimal commas, would pass for 1234."""
        other = "." if self.table.decimal == "comma" else ","
        if (cell := decimal_evidence(cells).get(f"open{other}")) and not any(
            "." in each and "," in each for each in cells
        ):
            raise InputError(
                f"{self.table.place(int(np.argmax(cells == cell)))}, column {column!r}: {cell} is ambiguous, as the "
                f"inputs have a decimal {self.table.decimal}. Use that sign, and no thousands separator."
            )

    def rows_of(self, ids: Sequence[str], asked: Mapping[str, np.ndarray]) -> np.ndarray:
        """The table's row for each that is asked for, or -1. Inputs that are not those of their id raise."""
        rows = self.ids.get_indexer(ids)
        if not len(self.table):
            return rows
        written = {name: self._written(name, values) for name, values in asked.items()}
        known = np.flatnonzero(rows >= 0)
        for name, exact in asked.items():
            if (is_off := _is_edited(written[name][rows[known]], exact[known], _spread(exact, written[name]))).any():
                at = known[is_off.argmax()]
                raise InputError(
                    f"{self.table.place(rows[at])}: {name} is {self._text(name)[rows[at]]}, but {ids[at]} was designed "
                    f"with {exact[at] if exact.dtype == object else format(exact[at], '.12g')}. {KEEP_ROWS_WHOLE}"
                )
        if len(known) == len(rows):
            return rows
        # One row may lie close to another by chance. If most do, this is their batch, as another machine computes it.
        with_twins = np.where(rows >= 0, rows, _twins(written, asked))
        return with_twins if np.mean(with_twins >= 0) > 0.5 else rows

    def _written(self, name: str, asked: np.ndarray) -> np.ndarray:
        if asked.dtype == object:
            names = {_plain(each): each for each in asked}
            return np.array([names.get(_plain(cell), cell) for cell in self._text(name)], object)
        return self.table.numbers(self.column(name))


def _plain(name: str) -> str:
    """Without the quote that keeps a spreadsheet from running it, and however its accents are stored."""
    return unicodedata.normalize("NFC", name.strip().removeprefix("'"))


def _spread(exact: np.ndarray, written: np.ndarray) -> float:
    """An input that is held fixed has none, and may be rounded to four digits."""
    return 0 if exact.dtype == object else spread_of(exact, written) or 0.05 * float(np.abs(exact).max())


def _is_edited(written: np.ndarray, exact: np.ndarray, spread: float) -> np.ndarray:
    """Rounding drops digits, and an edit changes them."""
    if exact.dtype == object:
        return written != exact
    is_changed = np.abs(written - exact) > last_place(written) + 1e-6 * np.abs(exact)
    return is_changed | is_beyond_rounding(written, exact, spread)


def _twins(written: Mapping[str, np.ndarray], asked: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each row that is asked for, one of the table that differs from it only by noise; else -1."""
    own, wanted, allowed = [], [], []
    for name, exact in asked.items():
        column = written[name]
        if exact.dtype == object:
            column, exact = np.split(pd.factorize(np.append(column, exact))[0].astype(float), [len(column)])
            scale, slack = 1.0, np.zeros(len(column))
        else:
            scale = spread_of(exact, column) or 1e-6 * float(np.abs(exact).max()) or 1e-300
            slack = _NOISE + last_place(column) / 2 / scale * (np.ptp(exact) > 0)
        own.append(column / scale)
        wanted.append(exact / scale)
        allowed.append(np.minimum(slack, _ROUNDED_NOISE))
    points, places, limits = np.transpose(own), np.transpose(wanted), np.transpose(allowed)
    nearest = KDTree(points).query(places, p=np.inf)[1]
    return np.where((np.abs(points[nearest] - places) <= limits[nearest]).all(axis=1), nearest, -1)
