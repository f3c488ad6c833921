"""The user's table of runs as a file. Rows are added to its text, and all else in it stays byte for byte."""

import codecs
import csv
import io
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..files import marked_encoding, replacing
from ..tables import Table
from ..tables.cells import decimal_evidence, is_number, is_unit
from ..tables.layout import check_names
from ..tables.reader import MAX_WHOLE_BYTES
from .rows import ROW_ID

_ID = re.compile(r"r[0-9a-f]{11}", re.IGNORECASE)
_ID_NAME = re.compile(r"[#\s]*row[\s_-]?id\s*", re.IGNORECASE)
_DELIMITERS = ",;\t|"
_NO_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")
_LOCKS = (".~lock.{}#", "~${}")  # of LibreOffice and Excel
_MOST_TITLE_LINES = 200
SAVE_AS_CSV = (
    "Rows cannot be added to a workbook without harm to it. Use a .csv, which any spreadsheet opens and saves."
)


class Sheet:
    """`table` has the rows with an id; titles, comments and totals are passed over. A new file gets the `names`.

    `inputs` are the columns that we wrote numbers in, which tell the decimal sign.
    """

    def __init__(self, path: Path, names: Sequence[str], inputs: Sequence[str]) -> None:
        self.path, self.raw = path, _content(path)
        self._encoding = _codec(self.raw)
        try:
            text = self.raw.decode(self._encoding, "surrogateescape")
        except UnicodeError:
            raise InputError(f"{path}: this is not {self._encoding} text. Save it as a CSV file in UTF-8.") from None
        self._mark, text = "\ufeff" * text.startswith("\ufeff"), text.removeprefix("\ufeff")
        if not text.strip():
            text = _line(names, "\t" if path.suffix.lower() == ".tsv" else ",", "\n")
        self._lines = io.StringIO(text, newline="").readlines()
        header_line, self._delimiter, header = self._header()
        self._line_end = re.sub(r"[^\r\n]", "", self._lines[header_line - 1]) or "\n"
        self._places = {name: place for place, name in enumerate(header) if name}
        self._width, self._last_line = len(header), header_line
        self.stray_lines: list[int] = []  # with numbers, but no id
        self.table = self._table(header_line, inputs)

    def _header(self) -> tuple[int, str, list[str]]:
        for number, line in enumerate(self._lines[:_MOST_TITLE_LINES], 1):
            for delimiter in _DELIMITERS:
                cells = _plain(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
                if len(cells) > 2 and any(map(_ID_NAME.fullmatch, cells)):
                    cells = [ROW_ID if _ID_NAME.fullmatch(cell) else cell for cell in cells]
                    check_names(self.path, list(filter(None, cells)))
                    return number, delimiter, cells
        raise InputError(
            f"{self.path} has no header with {ROW_ID} and commas, semicolons or tabs. Restore that line, or if this "
            "file is something else, give `by_hand` another name."
        )

    def _table(self, header_line: int, inputs: Sequence[str]) -> Table:
        reader = csv.reader(self._lines[header_line:], delimiter=self._delimiter, skipinitialspace=True, strict=True)
        rows, lines, units = [], [], dict[str, str]()
        try:
            for cells in map(_plain, reader):
                line, whole = header_line + reader.line_num, cells + [""] * (self._width - len(cells))
                if _ID.fullmatch(whole[self._places[ROW_ID]]):
                    self._check_width(line, cells)
                    rows.append(whole)
                    lines.append(line)
                    self._last_line = line
                elif any(map(_ID.fullmatch, cells[:2])) and len(cells) >= self._width:
                    raise InputError(f"{self.path}, line {line}: the id is not in the column {ROW_ID}. Move the row.")
                elif sum(map(is_number, cells)) > 1:
                    self.stray_lines.append(line)
                elif not rows and not units and any(map(_is_stated_unit, cells)):
                    units = {
                        name: whole[at].strip("[]() ")
                        for name, at in self._places.items()
                        if _is_stated_unit(whole[at])
                    }
                    self._last_line = line
        except csv.Error as error:
            raise InputError(
                f"{self.path}, line {header_line + reader.line_num}: {error}. Close each quote, and double those in a "
                "cell."
            ) from None
        columns = {name: pa.array([row[at] for row in rows], pa.string()) for name, at in self._places.items()}
        table = Table(self.path, columns, np.array(lines, int), units)
        own = [cell for name in inputs if table.find(name, inputs) for cell in table.text(name)[:500]]
        return Table(self.path, columns, table.lines, units, _decimal(own, rows, self._delimiter))

    def _check_width(self, line: int, cells: list[str]) -> None:
        """A decimal comma without quotes splits a number in two."""
        if any(cells[self._width :]):
            raise InputError(
                f"{self.path}, line {line}: {len(cells)} cells, but the table has {self._width} columns. Name every "
                "column, and put quotes around a cell that has the delimiter in it."
            )

    def check_writable(self) -> None:
        if not self.path.exists():
            return
        for lock in (self.path.with_name(each.format(self.path.name)) for each in _LOCKS):
            if lock.exists():
                raise InputError(
                    f"{self.path} is open in a spreadsheet, so no rows were added. Save and close it, and run again. "
                    f"If it is not open, delete {lock.name}."
                )
        if not os.access(self.path, os.W_OK):
            raise InputError(f"{self.path} is read-only, so no rows were added. Allow writing to it, and run again.")

    def write(self, rows: Sequence[Mapping[str, float | str]], replaced: Mapping[str, str]) -> None:
        """Add `rows`, whose keys are columns of the table, below the last. `replaced` has marks of our own to renew."""
        lines = list(self._lines)
        for old, new in replaced.items():
            lines = [line.replace(old, new) for line in lines]
        if not lines[self._last_line - 1].endswith(("\r", "\n")):
            lines[self._last_line - 1] += self._line_end
        lines[self._last_line : self._last_line] = map(self._row, rows)
        try:
            content = (self._mark + "".join(lines)).encode(self._encoding, "surrogateescape")
        except UnicodeError:
            raise InputError(f"{self.path}: its encoding lacks a letter of the new rows. Save it as UTF-8.") from None
        try:
            with replacing(self.path) as temporary:
                temporary.write_bytes(content)
                if _content(self.path) != self.raw:
                    raise InputError(f"{self.path} was saved just now, so no rows were added. Run again.")
                if self.path.exists():
                    shutil.copymode(self.path, temporary)
        except OSError as error:
            raise InputError(
                f"cannot add rows to {self.path}: {error.strerror}. If a program has it open, save and close it there, "
                "and run again."
            ) from None

    def _row(self, row: Mapping[str, float | str]) -> str:
        cells = [""] * self._width
        for name, value in row.items():
            text = value if isinstance(value, str) else f"{value:.12g}"
            is_number = not isinstance(value, str)
            cells[self._places[name]] = text.replace(".", ",") if is_number and self.table.decimal == "comma" else text
        return _line(cells, self._delimiter, self._line_end)


def as_text(name: str) -> str:
    """So that no spreadsheet runs it as a formula."""
    return f"'{name}" if re.match(r"\s*[=+\-@].", name) else name


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_WHOLE_BYTES + 1)
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. If a program has it open, close it there.") from None
    if raw.startswith(_NO_TEXT) or len(raw) > MAX_WHOLE_BYTES:
        raise InputError(f"{path} is no table of text. {SAVE_AS_CSV}")
    return raw


def _codec(raw: bytes) -> str:
    """One that keeps the byte order, and any mark of it as a character."""
    marked = (marked_encoding(raw[:4096]) or "").removesuffix("-sig")
    if marked in ("utf-16", "utf-32"):
        return marked + ("-le" if raw.startswith(codecs.BOM_UTF16_LE) else "-be")
    try:
        raw.decode()
    except UnicodeDecodeError:
        return marked or "cp1252"
    return marked or "utf-8"


def _plain(cells: list[str]) -> list[str]:
    return [cell.encode(errors="replace").decode().strip().strip("\x1a\u200b") for cell in cells]


def _is_stated_unit(cell: str) -> bool:
    return cell not in ("", "-", "–") and is_unit(cell) and not is_number(cell)


def _decimal(own: list[str], rows: list[list[str]], delimiter: str) -> str:
    """Our inputs have many digits, and a wrong guess would show in their check. Whole ones leave it to the others."""
    for cells in (own, [cell for row in rows[:500] for cell in row]):
        seen = decimal_evidence(cells)
        for evidence, sign in (("comma", "comma"), ("point", "point"), ("open,", "comma"), ("open.", "point")):
            if evidence in seen and (cells is own or evidence != "open," or delimiter != ","):
                return sign
    return "point"


def _line(cells: Sequence[str], delimiter: str, end: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerow(cells)
    return text.getvalue()
