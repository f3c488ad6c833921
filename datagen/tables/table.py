"""A table's cells, and finding a column by a name that may be spelt another way."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..doubts.record import Doubt
from ..errors import InputError, suggestion
from ..units import plain_unit, unit_of
from .cells import MISSING, has_no_result, is_number, is_spreadsheet_error, is_unit, plain_numbers, to_floats
from .options import remedy

_BRACKETED = re.compile(r"(.*\S)\s*[\[(]([^\[\]()]*)[\])]\s*")
_IN_PERCENT = re.compile(r"%|(?<![a-z])(pct|per ?cent|prozent|pourcent|procent)", re.IGNORECASE)
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "min": {"ms": (0, 60_000), "s": (0, 60), "h": (0, 1 / 60)},
    "°C": {"k": (273.15, 1), "f": (32, 1.8)},
}


@dataclass(frozen=True)
class Table:
    """Cells as they are in the file, so that columns a model does not read pass through unchanged.

    `units` are those of a units row, and `notes` say what the reader passed over or assumed. A DataFrame has
    `row_labels`, which messages give in place of `lines`.
    """

    path: Path
    cells: dict[str, pa.Array]
    lines: np.ndarray
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    row_labels: Sequence[object] | None = None
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.cells)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int | None = None) -> str:
        return str(self.path) if row is None else f"{self.path}, {self.row_name(row)}"

    def row_name(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.row_labels is None else f"row {self.row_labels[row]}"

    def warnings(self) -> list[Doubt]:
        notes = (each if isinstance(each, Doubt) else Doubt("table_note", each) for each in self.notes)
        return [Doubt(each.kind, f"{each.said}.", self.path.name).through("file", self.path.name) for each in notes]

    def unit(self, column: str) -> str:
        return self.units.get(column) or _stem_and_unit(column)[1]

    def find(self, name: str, others: Collection[str] = (), unit: str = "") -> str | None:
        """The column for `name`, whatever its case, spacing and brackets, unless it is exactly one of the `others`.

        One in another unit than `unit`, or than the name states, is refused: nothing is converted.
        """
        stem, stated = _stem_and_unit(name)
        if name in self.cells:
            fitting = [name]
        else:
            wanted = {_letters(name), _letters(stem)}
            fitting = [each for each in self.cells if each not in others and wanted & self._spellings(each, [each])]
            fitting = fitting or [
                each for each, own in self.aliases.items() if each not in others and wanted & self._spellings(each, own)
            ]
        if not fitting:
            return None
        if len(fitting) > 1:
            raise InputError(
                f"{self.path}: the columns {' and '.join(map(repr, fitting))} could both be {name!r}. "
                f"Rename one, or name all columns with {remedy('columns', 'A,B,…')}."
            )
        expected, found = unit or stated, self.unit(fitting[0])
        if expected and plain_unit(found) not in ("", plain_unit(expected)):
            raise InputError(
                f"{self.path}: the column {fitting[0]!r} is in {found}, but {name} must be in {expected}. Convert it."
            )
        return fitting[0]

    def _spellings(self, column: str, names: Sequence[str]) -> set[str]:
        stems = [_stem_and_unit(name)[0] for name in names]
        return set(map(_letters, [*names, *stems, *(stem + self.units.get(column, "") for stem in stems)]))

    def column(self, name: str) -> str:
        """As `find`, but it must be there. A number from 1 stands for the column at that place."""
        found = self.find(name)
        if found is None and name.isdecimal() and 1 <= int(name) <= len(self.cells):
            return self.names[int(name) - 1]
        if found is None:
            raise InputError(f"{self.path}: there is no column {name!r}. {suggestion(name, self.names)}")
        return found

    def text(self, name: str) -> np.ndarray:
        return pc.fill_null(pc.cast(self.cells[self.column(name)], pa.string()), "").to_numpy(zero_copy_only=False)

    def floats(self, name: str, unit: str = "") -> tuple[np.ndarray, np.ndarray]:
        """The numbers, with NaN for other cells, and the mask of those others that hold text and no lack of a result.

        3% is 3 if the column, its `name` or the wanted `unit` is in percent, and otherwise 0.03.
        """
        column = self.column(name)
        keeps_percent = "%" in (unit, unit_of(name)) or bool(_IN_PERCENT.search(f"{column} {self.unit(column)}"))
        values = to_floats(self.cells[column], self.decimal, keeps_percent)
        is_text = np.isnan(values)
        if is_text.any():
            is_text[is_text] = [
                cell.casefold() not in MISSING and not has_no_result(cell) for cell in self.text(name)[is_text]
            ]
        return values, is_text

    def numbers(self, name: str, *, allow_missing: bool = False, unit: str = "") -> np.ndarray:
        """One column as floats. Text raises with its line, and so does an empty cell unless it may be NaN."""
        values, is_text = self.floats(name, unit)
        bad = is_text if allow_missing else np.isnan(values)
        if bad.any():
            row = int(np.argmax(bad))
            cell = self.text(name)[row]
            found = f"{cell!r} is not a number" if cell else "the cell is empty"
            if is_spreadsheet_error(cell):
                found, fix = f"the cell holds the spreadsheet error {cell}", "Mend its formula"
            elif is_number(cell) and "e" not in cell.lower():
                fix = "Use one decimal sign throughout. If the other is a thousands separator, "
                fix += f"give {remedy('decimal', 'point or comma')}"
            else:
                fix = "Write a plain number, such as 1250.5"
                if row >= len(self) - 3 and self.row_labels is None:
                    fix += f", or pass over rows at the end with {remedy('footer', len(self) - row)}"
            raise InputError(f"{self.place(row)}, column {self.column(name)!r}: {found}. {fix}.")
        said = Doubt("table_note", f"the percentages of {self.column(name)!r} were read as fractions, as 0.03 for 3 %")
        if said not in self.notes and self._has_fractions(name, values):
            self.notes.append(said)
        return values

    def _has_fractions(self, name: str, values: np.ndarray) -> bool:
        """Whether any of the column's `values` is a percentage that was divided by 100."""
        cells = self.cells[self.column(name)]
        has_sign = pa.types.is_string(cells.type) and pc.any(pc.ends_with(cells, "%")).as_py()
        return bool(has_sign) and not np.array_equal(values, self.floats(name, "%")[0], equal_nan=True)

    def converted(self, name: str, unit: str, given_unit: str | None = None) -> np.ndarray:
        """A time in min or a temperature in °C, from the unit that is given or that the column states."""
        column = self.column(name)
        own = plain_unit(given_unit or self.unit(column) or unit)
        if own != plain_unit(unit) and own not in _CONVERSIONS.get(unit, {}):
            raise InputError(f"{self.path}: the column {column!r} is in {own}, which cannot be turned into {unit}.")
        offset, divisor = _CONVERSIONS.get(unit, {}).get(own, (0, 1))
        return (self.numbers(column) - offset) / divisor

    def last_at_each(self, times: np.ndarray, fault: str) -> np.ndarray:
        """The mask of the last row for each of its `times`, as a solver may repeat a step. One that falls raises."""
        steps = np.diff(times)
        if (falls := steps < 0).any():
            raise InputError(f"{self.place(int(falls.argmax()) + 1)}: {fault}")
        return np.append(steps > 0, True)

    def with_decimal_points(self) -> dict[str, pa.Array]:
        """The cells as they go into a table that has decimal points."""
        if self.decimal != "comma":
            return dict(self.cells)
        return {name: pc.coalesce(plain_numbers(cells, self.decimal), cells) for name, cells in self.cells.items()}


def _stem_and_unit(name: str) -> tuple[str, str]:
    """The name without a unit in brackets, and the unit that it states there or by its ending."""
    bracketed = _BRACKETED.fullmatch(name)
    return (
        (bracketed[1], bracketed[2])
        if bracketed and is_unit(bracketed[2]) and not bracketed[2].isdigit()
        else (name, unit_of(name))
    )


def _letters(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold().replace("%", "pct")
    return re.sub(r"[\s_\-./,:()\[\]°^\u200b]", "", plain)
