"""Reading a number from what a solver wrote."""

import contextlib
import json
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pyarrow as pa
from pydantic import BeforeValidator, Field, model_validator

from ..doubts.flag import Flag
from ..errors import InputError
from ..files import marked_encoding
from ..tables import Table, TableOptions, read_table
from ..tables.cells import to_floats
from ..units import SECONDS_IN, plain_unit, unit_of
from .unfinished.cut_numbers import cut_number
from .unfinished.endings import progress_of

LOG_FILE = "output.log"
JUDGING_KEYS = {"along_unit", "ends"}  # of an output. They do not change what a run stores
_END_BYTES = 16_384
_LINE = re.compile(r" (from|up to) line \d+( on)?")  # without it, all rows share a note


def _same_name(given: Any) -> Any:
    return {given: given} if isinstance(given, str) else given


class Reading(NamedTuple):
    """A number, or a curve's `values` and the places that they are `at`; with what its table says of it.

    `ending` says how its file ends, to be compared with other runs.
    """

    value: Any
    unit: str = ""
    flags: tuple[Flag, ...] = ()
    ending: Mapping[str, Any] = {}


class Output(TableOptions):
    """A table's `column`, a JSON `key` with dots between levels, or the one group of a `pattern`, in `file`.

    A table takes all options of the reader. With `along`, as in
    {time_min: Time}, the `column` is a whole curve over the table's column Time, and time_min becomes an input.
    `along_unit` is the unit of Time if the table states none. `ends="anywhere"` says that the tables of whole runs
    end at different places, so that one which ends before the others is no cause for doubt.
    """

    file: str = LOG_FILE
    column: str | None = None
    key: str | None = None
    pattern: str | None = None
    take: Literal["last", "first", "max", "min"] = "last"
    along: Annotated[
        dict[str, str] | None, BeforeValidator(_same_name, json_schema_input_type=str | dict[str, str] | None)
    ] = Field(default=None, min_length=1, max_length=1)
    along_unit: Literal["ms", "s", "min", "h"] | None = None
    ends: Literal["anywhere"] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.column, self.key, self.pattern)) != 1:
            raise InputError("an output has exactly one of column, key and pattern.")
        if self.along and (self.column is None or self.take != "last"):
            raise InputError("a curve is a table's `column`, and has no `take`.", ("along",))
        if self.along_unit and plain_unit(unit_of(next(iter(self.along or [""])))) not in SECONDS_IN:
            raise InputError("this needs `along`, with an input that is a time, such as time_min.", ("along_unit",))
        if self.ends and self.column is None:
            raise InputError("only a table's `column` takes `ends`.", ("ends",))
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
        if self.key is not None:
            return Reading(self._taken(self._from_json(path)))
        if self.pattern is not None:
            text = path.read_text(self.encoding, errors="replace")
            found = list(re.finditer(self.pattern, text, re.MULTILINE))
            taken = found[:1] if self.take == "first" else found
            is_at_end = bool(taken) and not text[taken[-1].end(1) :].strip("0123456789.,eEdD+-")
            ending = self._ending(text[-_END_BYTES:], self.decimal) if is_at_end else {"is_open": False}
            return Reading(self._taken([each[1] or "" for each in found]), ending=ending)
        table, column = read_table(path, self), str(self.column)
        reads_end = self.take != "first" and not self.footer
        ending = self._ending(self._end_of(path), table.decimal) if reads_end else {}
        value = self._curve(table) if self.along else self._taken(table.numbers(column).tolist())
        if self.take != "first" and not self.along:
            ending |= progress_of(table, table.column(column))
        flags = (
            Flag(f"in reading {self.file}, {_LINE.sub('', each.said[:-1])}", kind=each.kind, subject=self.file)
            for each in table.warnings()
            if each.kind != "no_header"
        )
        return Reading(value, table.unit(table.column(column)), tuple(flags), ending)

    def curve_so_far(self, folder: Path) -> dict[str, Any] | None:
        """What a run that broke off has of its curve: not a line that is unfinished, nor any from a NaN on."""
        path, columns = folder / self.file, [str(self.column), *(self.along or {}).values()]
        with contextlib.suppress(InputError, OSError):
            is_open = self._end_of(path)[-1:] not in ("", "\n", "\r")
            table = read_table(path, self.model_copy(update={"footer": 1 if is_open else None}))
            is_sound = np.isfinite([table.floats(name)[0] for name in columns]).all(axis=0)
            if count := int(np.argmin(np.append(is_sound, False))):
                cells = {name: each[:count] for name, each in table.cells.items()}
                return self._curve(replace(table, cells=cells, lines=table.lines[:count]))
        return None

    def _end_of(self, path: Path) -> str:
        """The end of a text file, and nothing of a workbook or another binary one."""
        with path.open("rb") as file:
            start = file.read(4096)
            if start[:4] in (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
                return ""
            encoding = self.encoding or marked_encoding(start) or "utf-8"
            file.seek(max(path.stat().st_size - _END_BYTES, 0) // 4 * 4)
            return file.read().decode(encoding, errors="replace")

    def _ending(self, text: str, decimal: str | None) -> dict[str, Any]:
        if cut := cut_number(text, decimal):
            raise InputError(
                f"{self.file} is cut short: it ends in {cut}, which lacks digits that the lines above have"
            )
        return {"is_open": bool(re.search(r"[\d.,][eEdD]?[-+]?\Z", text[-3:]))}

    def _taken(self, found: list[Any]) -> float:
        if not found:
            raise InputError(f"{self.file} has nothing for {self.pattern or self.key}")
        values = [self._number(value) for value in {"first": found[:1], "last": found[-1:]}.get(self.take, found)]
        return min(values) if self.take == "min" else max(values)

    def _curve(self, table: Table) -> dict[str, Any]:
        ((name, column),) = (self.along or {}).items()
        at = table.converted(column, unit) if (unit := unit_of(name)) else table.numbers(column)
        values = table.numbers(str(self.column))
        last = table.last_at_each(at, f"{column} falls, so this is not one curve")
        return {"at": at[last].tolist(), "values": values[last].tolist(), "unit": table.unit(table.column(column))}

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


def curves_so_far(outputs: Mapping[str, Output], folder: Path, stale: Collection[str]) -> dict[str, Any]:
    """Those of a run that broke off, but for any in a file that it did not write."""
    wanted = {name: each for name, each in outputs.items() if each.along and each.file not in stale}
    return {name: curve for name, each in wanted.items() if (curve := each.curve_so_far(folder))}


def check_inside(name: str) -> None:
    if not name or Path(name).anchor or ".." in Path(name).parts:
        raise InputError(f"{name!r} must name a file within the row's own folder.")
