"""The rows of a workbook's sheet as lists of text, each with its line number."""

import bisect
import datetime
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from ...doubts.record import Doubt
from ...errors import InputError, unknown
from ..cells import is_number
from ..options import TableOptions, remedy
from ..records import Record
from .formats import Percentage, Sheet, open_sheets

MAX_WORKBOOK_BYTES = 200_000_000
MAX_WORKBOOK_CELLS = 20_000_000
_SNIFFED_ROWS = 100


def workbook_records(path: Path, options: TableOptions, notes: list[str]) -> Iterator[Record]:
    """The rows of the chosen sheet, or of the only one with numbers. Each ends with its last filled cell."""
    try:
        if _unpacked_bytes(path) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path}: a workbook may unpack to {MAX_WORKBOOK_BYTES:,} bytes. Save it as CSV.")
        openers = open_sheets(path, MAX_WORKBOOK_CELLS)
        if options.sheet is not None and options.sheet not in openers:
            raise InputError(f"{path}: {unknown('sheet', options.sheet, openers)}")
        sheets = {name: opened() for name, opened in openers.items() if options.sheet in (None, name)}
        rows = {name: _rows(path, sheet, options.decimal) for name, sheet in sheets.items()}
    except InputError:
        raise
    except Exception as error:  # three libraries, with their zip and XML parsers, raise all kinds
        raise InputError(f"{path}: this workbook cannot be read ({error}). Save it anew, without a password.") from None
    filled = [name for name, own in rows.items() if _holds_numbers(own)]
    if len(filled) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, filled))} all hold numbers. "
            f"Choose with {remedy('sheet', 'NAME')}."
        )
    if not filled:
        return iter([])
    sheet, own = sheets[filled[0]], rows[filled[0]]
    if hidden := sorted(sheet.hidden_lines & own.keys()):
        notes.append(
            Doubt(
                "table_note",
                f"{len(hidden):,} row(s) from line {hidden[0]} on are hidden or filtered out, and were read too",
            )
        )
    if sheet.scaled_lines:
        notes.append(
            Doubt(
                "table_note",
                f"cells from line {min(sheet.scaled_lines)} on show thousands or millions, and were read as they are "
                "stored, not as they are shown. Check their unit",
            )
        )
    if sheet.uncomputed_lines:
        notes.append(
            Doubt(
                "table_note",
                f"formulas from line {min(sheet.uncomputed_lines)} on were saved without their values, and were read "
                "as empty cells. Open the workbook in a spreadsheet program, and save it",
            )
        )
    if not sheet.knows_formats:
        notes.append(
            Doubt(
                "table_note",
                "of this kind of workbook only the values are read, so a cell that shows 3 % is 0.03. Save it as xlsx",
            )
        )
    return iter(own.items())


def _rows(path: Path, sheet: Sheet, decimal: str | None) -> dict[int, list[str]]:
    rows, room = dict[int, list[str]](), MAX_WORKBOOK_CELLS

    def spend(cells: int) -> None:
        nonlocal room
        if (room := room - cells) < 0:
            raise InputError(f"{path}: the rows of a sheet may span {MAX_WORKBOOK_CELLS:,} cells. Save it as CSV.")

    for line, values in sheet.rows:
        if texts := {place: text for place, value in values.items() if (text := _text(value, decimal)).strip()}:
            spend(max(texts) + 1)
            rows[line] = [texts.get(place, "") for place in range(max(texts) + 1)]
    lines = sorted(rows)
    for top, bottom, left, right in sheet.merged:
        first = rows.get(top, [])
        # A title that is merged across the table stays one cell.
        if left < len(first) and first[left] and sum(map(bool, first)) > 1:
            for line in lines[bisect.bisect_left(lines, top) : bisect.bisect_right(lines, bottom)]:
                spend(right + 1 - min(left, len(rows[line])))
                rows[line] += [""] * (left - len(rows[line]))
                rows[line][left : right + 1] = [first[left]] * (right + 1 - left)
    return {line: rows[line] for line in lines}


def _unpacked_bytes(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _holds_numbers(rows: dict[int, list[str]]) -> bool:
    return any(is_number(cell) for cells in list(rows.values())[:_SNIFFED_ROWS] for cell in cells)


def _text(value: object, decimal: str | None) -> str:
    """A stored number gets the decimal sign of the numbers that are typed as text, as both are read alike."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if isinstance(value, Percentage):
        return _text(float(Decimal(repr(value.fraction)).scaleb(2)), decimal) + "%"
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).replace(".", ",") if decimal == "comma" else str(value)
