"""The rows of a workbook's sheet as lists of text, each with its line number."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError, unknown
from .cells import is_number
from .options import TableOptions, remedy
from .records import Record

MAX_WORKBOOK_BYTES = 200_000_000
MAX_WORKBOOK_CELLS = 20_000_000
_SNIFFED_ROWS = 100


def workbook_records(path: Path, options: TableOptions) -> Iterator[Record]:
    """The rows of the chosen sheet, or of the only one with numbers."""
    import python_calamine

    try:
        if _unpacked_bytes(path) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path}: a workbook may unpack to {MAX_WORKBOOK_BYTES:,} bytes. Save it as CSV.")
        with path.open("rb") as file:
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        if options.sheet is not None and options.sheet not in book.sheet_names:
            raise InputError(f"{path}: {unknown('sheet', options.sheet, book.sheet_names)}")
        sheets = {}
        for name in book.sheet_names if options.sheet is None else [options.sheet]:
            sheet = book.get_sheet_by_name(name)
            if (sheet.total_height + 1) * (sheet.total_width + 1) > MAX_WORKBOOK_CELLS:
                raise InputError(f"{path}: a sheet may span {MAX_WORKBOOK_CELLS:,} cells. Save it as CSV.")
            rows = ([_text(value, options.decimal) for value in row] for row in sheet.to_python(skip_empty_area=False))
            sheets[name] = [(line, cells) for line, cells in enumerate(rows, 1) if "".join(cells).strip()]
    except (python_calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: this workbook cannot be read ({error}). Save it anew, without a password.") from None
    filled = [name for name, records in sheets.items() if _holds_numbers(records)]
    if len(filled) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, filled))} all hold numbers. "
            f"Choose with {remedy('sheet', 'NAME')}."
        )
    return iter(sheets[filled[0]] if filled else [])


def _unpacked_bytes(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _holds_numbers(records: list[Record]) -> bool:
    return any(is_number(cell) for _, cells in records[:_SNIFFED_ROWS] for cell in cells)


def _text(value: object, decimal: str | None) -> str:
    """A stored number gets the decimal sign of the numbers that are typed as text, as both are read alike."""
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).replace(".", ",") if decimal == "comma" else str(value)
