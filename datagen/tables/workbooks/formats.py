"""The cells of each kind of workbook. python-calamine reads the most kinds, but it tells no number formats."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Percentage(NamedTuple):
    """A number that its cell shows times 100."""

    fraction: float


@dataclass
class Sheet:
    """Lines count from 1 and places from 0. `merged` has first and last line, and first and last place.

    Only `rows` is known before that has been read through.
    """

    rows: Iterable[tuple[int, dict[int, Any]]] = ()
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden_lines: set[int] = field(default_factory=set)
    scaled_lines: set[int] = field(default_factory=set)  # where a cell shows thousands or millions
    uncomputed_lines: set[int] = field(default_factory=set)  # where a formula was saved without its value
    knows_formats: bool = True


Sheets = dict[str, Callable[[], Sheet]]


def open_sheets(path: Path, most_cells: int) -> Sheets:
    content = path.read_bytes()
    if not zipfile.is_zipfile(path):
        return _xls_sheets(content)
    with zipfile.ZipFile(path) as archive:
        is_xlsx = "xl/workbook.xml" in archive.namelist() and b"purl.oclc.org" not in archive.read("xl/workbook.xml")
    return _xlsx_sheets(content) if is_xlsx else _other_sheets(content, most_cells)


def _shows_percent(number_format: str) -> bool:
    return "%" in _LITERALS.sub("", number_format)


def _shows_thousands(number_format: str) -> bool:
    """Each comma after the last digit divides by 1000."""
    return bool(re.search(r"[0#?],+(?![0#?,])", _LITERALS.sub("", number_format)))


def _xlsx_sheets(content: bytes) -> Sheets:
    """By openpyxl's own parser, as its worksheets would fill in every cell up to the farthest."""
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

    def rows(worksheet: Any, sheet: Sheet) -> Iterator[tuple[int, dict[int, Any]]]:
        is_percent: dict[int, bool] = {}
        is_scaled: dict[int, bool] = {}

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                cell = super().parse_cell(element)
                if cell["value"] is None and element.get("t") != "str" and element.find(FORMULA_TAG) is not None:
                    sheet.uncomputed_lines.add(cell["row"])
                return cell

        def value(cell: dict[str, Any]) -> Any:
            if (style := cell["style_id"]) not in is_percent:
                shown = ReadOnlyCell(worksheet, **cell).number_format if style else ""
                is_percent[style], is_scaled[style] = _shows_percent(shown), _shows_thousands(shown)
            if is_scaled[style] and cell["data_type"] == "n":
                sheet.scaled_lines.add(cell["row"])
            return Percentage(cell["value"]) if is_percent[style] and cell["data_type"] == "n" else cell["value"]

        with worksheet._get_source() as source, warnings.catch_warnings(action="ignore"):
            parser = Parser(
                source, worksheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
            )
            for line, cells in parser.parse():
                if parser.row_dimensions.pop(str(line), {}).get("hidden") in ("1", "true"):
                    sheet.hidden_lines.add(line)
                yield line, {cell["column"] - 1: value(cell) for cell in cells if cell["value"] is not None}
        for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
            sheet.merged.append((area.min_row, area.max_row, area.min_col - 1, area.max_col - 1))

    def opened(worksheet: Any) -> Sheet:
        sheet = Sheet()
        sheet.rows = rows(worksheet, sheet)
        return sheet

    return {each.title: lambda each=each: opened(each) for each in book.worksheets}  # type: ignore[misc]


def _xls_sheets(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )

    def format_of(cell: Any) -> str:
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return shown.format_str or "" if shown and cell.ctype == xlrd.XL_CELL_NUMBER else ""

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return Percentage(cell.value) if _shows_percent(format_of(cell)) else cell.value

    def opened(own: Any) -> Sheet:
        return Sheet(
            ((line, dict(enumerate(map(value, cells)))) for line, cells in enumerate(own.get_rows(), 1)),
            [(top + 1, bottom, left, right - 1) for top, bottom, left, right in own.merged_cells],
            {at + 1 for at, info in own.rowinfo_map.items() if info.hidden},
            {line for line, cells in enumerate(own.get_rows(), 1) if any(map(_shows_thousands, map(format_of, cells)))},
        )

    return {each.name: lambda each=each: opened(each) for each in book.sheets()}  # type: ignore[misc]


def _other_sheets(content: bytes, most_cells: int) -> Sheets:
    import python_calamine

    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    def opened(name: str) -> Sheet:
        own = book.get_sheet_by_name(name)
        if (own.total_height + 1) * (own.total_width + 1) > most_cells:
            raise ValueError(f"a sheet spans more than {most_cells:,} cells")
        rows = enumerate(own.to_python(skip_empty_area=False), 1)
        return Sheet(((line, dict(enumerate(cells))) for line, cells in rows), knows_formats=False)

    return {name: lambda name=name: opened(name) for name in book.sheet_names}  # type: ignore[misc]
