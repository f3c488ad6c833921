"""Reading a number from what a solver wrote."""

import json
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import pyarrow as pa
from pydantic import BeforeValidator, Field, model_validator

from ..doubts.flag import Flag
from ..errors import InputError
from ..tables import Table, TableOptions, read_table
from ..tables.cells import to_floats
from ..units import unit_of

LOG_FILE = "output.log"
_LINE = re.compile(r" (from|up to) line \d+( on)?")  # without it, all rows share a note


def _same_name(given: Any) -> Any:
    return {given: given} if isinstance(given, str) else given


class Reading(NamedTuple):
    """A number, or a curve's `values` and the places that they are `at`; with what its table says of it."""

    value: Any
    unit: str = ""
    flags: tuple[Flag, ...] = ()


class Output(TableOptions):
    """A table's `column`, a JSON `key` with dots between levels, or the one group of a `pattern`, in `file`.

    A table takes all options of the reader. With `along`, as in
    {time_min: Time}, the `column` is a whole curve over the table's column Time, and time_min becomes an input.
    """

    file: str = LOG_FILE
    column: str | None = None
    key: str | None = None
    pattern: str | None = None
    take: Literal["last", "first", "max", "min"] = "last"
    along: Annotated[
        dict[str, str] | None, BeforeValidator(_same_name, json_schema_input_type=str | dict[str, str] | None)
    ] = Field(default=None, min_length=1, max_length=1)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.column, self.key, self.pattern)) != 1:
            raise InputError("an output has exactly one of column, key and pattern.")
        if self.along and (self.column is None or self.take != "last"):
            raise InputError("a curve is a table's `column`, and has no `take`.", ("along",))
        check_inside(self.file)
        try:
            if self.pattern is not None and re.compile(self.pattern).groups != 1:
                raise InputError("a pattern has one group in brackets, around the number.", ("pattern",))
        except re.error as error:
            raise InputError(f"this is no regular expression: {error}.", ("pattern",)) from None
        return self

    def read(self, folder: Path) -> float:
        """Raises InputError with the reason if there is no finite number."""
        return float(self.reading(folder).value)

    def reading(self, folder: Path) -> Reading:
        path = folder / self.file
        if not path.is_file():
            raise InputError(f"it wrote no {self.file}")
        if self.column is None:
            text = "" if self.pattern is None else path.read_text(self.encoding, errors="replace")
            return Reading(
                self._taken(re.findall(self.pattern, text, re.MULTILINE) if self.pattern else self._from_json(path))
            )
        table = read_table(path, self)
        value = self._curve(table) if self.along else self._taken(table.numbers(self.column).tolist())
        flags = (
            Flag(f"in reading {self.file}, {_LINE.sub('', each.said[:-1])}", kind=each.kind, subject=self.file)
            for each in table.warnings()
            if each.kind != "no_header"
        )
        return Reading(value, table.unit(table.column(self.column)), tuple(flags))

    def _taken(self, found: list[Any]) -> float:
        if not found:
            raise InputError(f"{self.file} has nothing for {self.pattern or self.key}")
        values = [self._number(value) for value in {"first": found[:1], "last": found[-1:]}.get(self.take, found)]
        return min(values) if self.take == "min" else max(values)

    def _curve(self, table: Table) -> dict[str, list[float]]:
        ((name, column),) = (self.along or {}).items()
        at = table.converted(column, unit) if (unit := unit_of(name)) else table.numbers(column)
        values = table.numbers(str(self.column))
        last = table.last_at_each(at, f"{column} falls, so this is not one curve")
        return {"at": at[last].tolist(), "values": values[last].tolist()}

    def _from_json(self, path: Path) -> list[Any]:
        try:
            value = json.loads(path.read_bytes())
            for part in str(self.key).split("."):
                value = value[int(part)] if isinstance(value, list) else value[part]
        except (ValueError, LookupError, TypeError):
            return []
        return value if isinstance(value, list) else [value]

    def _number(self, found: Any) -> float:
        try:
            value = float(found.lower().replace("d", "e") if isinstance(found, str) else found)  # Fortran's 1.5D+02
        except (TypeError, ValueError):
            value = math.nan
        if isinstance(found, str) and (self.decimal == "comma" or math.isnan(value)):
            value = float(to_floats(pa.array([found.strip()]), self.decimal, keeps_percent=True)[0])
        if not math.isfinite(value):
            raise InputError(f"{self.file} has {found!r} in place of a number")
        return value


def check_inside(name: str) -> None:
    if not name or Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(f"{name!r} must name a file within the row's own folder.")
