"""Which rows at the start of a table are titles, names, units and values."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .cells import MISSING, decimal_evidence, is_number, is_unit
from .options import TableOptions, remedy
from .records import Record

MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Layout:
    """`places` are the columns' positions in a row, and `start` is the index of the first row of values."""

    names: list[str]
    units: dict[str, str]
    places: list[int]
    start: int
    decimal: str | None


class _Row:
    """A row's cells, the places of those that are `filled`, and the places of those that are `numeric`."""

    def __init__(self, line: int, cells: list[str]) -> None:
        self.line = line
        self.cells = [cell.strip() for cell in cells]
        self.filled = {place for place, cell in enumerate(self.cells) if cell}
        self.numeric = {place for place in self.filled if is_number(self.cells[place])}


def find_layout(path: Path, head: list[Record], delimiter: str, options: TableOptions, notes: list[str]) -> Layout:
    rows = [_Row(*record) for record in head]
    if not rows:
        raise InputError(f"{path}: the table is empty.")
    at = _guess_header(rows) if options.header_row is None else _given_header(path, rows, options.header_row)
    if at is None:
        header = None
        titles = start = next((index for index, row in enumerate(rows) if 2 * len(row.numeric) > len(row.filled)), 0)
    else:
        header, titles, start = rows[at], at, at + 1
    if titles:
        notes.append(f"{titles} title row(s) up to line {rows[titles - 1].line} were passed over")
    units_row: list[str] = []
    if header is not None and _has_units_row(path, header, rows[start:], options):
        units_row, start = rows[start].cells, start + 1
    body = rows[start:]
    if not body:
        raise InputError(f"{path}: the table needs at least one row of values below its names.")
    places = _places(header, body)
    names = _names(path, header, places, options, notes)
    stated = zip(names, (units_row[place].strip("[]() -–") for place in places if place < len(units_row)), strict=False)
    units = {name: unit for name, unit in stated if unit not in ("", "1")}
    return Layout(names, units, places, start, options.decimal or _decimal(path, body, delimiter))


def check_names(path: Path, names: list[str]) -> None:
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{path}: a table may have {MAX_COLUMNS:,} columns, not {len(names):,}.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{path}: {count} columns are named {name!r}. Rename all but one, or give {remedy('columns', 'A,B,…')}."
        )


def _given_header(path: Path, rows: list[_Row], line: int) -> int | None:
    if line == 0:
        return None
    lines = [row.line for row in rows]
    if line not in lines:
        raise InputError(f"{path}: line {line} is blank, so it cannot be the header.")
    return lines.index(line)


def _guess_header(rows: list[_Row]) -> int | None:
    """The index of the first row that spans the table, or None if that row holds values."""
    body = [row for row in rows if row.numeric] or rows
    counts = Counter(place for row in body for place in row.filled)
    usual = {place for place, count in counts.items() if 2 * count > len(body)}
    for index, row in enumerate(rows):
        # The first column may lack a name, as a data frame's index does.
        spans = row.filled >= usual or (len(row.filled) > 1 and row.filled >= usual - {min(usual)})
        if not spans:
            continue
        if 2 * len(row.numeric) >= len(row.filled):
            # A row of names just above, though too short for its values, gets its message there.
            above = rows[index - 1]
            short = index > 0 and not above.numeric and 2 * len(above.filled) >= len(usual)
            return index - 1 if short else None
        if not (len(usual) == 1 and _is_title_of_one_column(row, rows[index + 1 :])):
            return index
    return 0


def _is_title_of_one_column(row: _Row, below: list[_Row]) -> bool:
    """A title spans such a table too. It has three words or more, and a name follows before the numbers do."""
    if not any(later.numeric for later in below[1:]):
        return False
    return not below[0].numeric and not is_unit(below[0].cells[0]) and len(row.cells[0].split()) > 2


def _has_units_row(path: Path, header: _Row, below: list[_Row], options: TableOptions) -> bool:
    """Whether the row below the header holds units. Raises if it could just as well be the header."""
    if not any(later.numeric for later in below[1:]):
        return False
    row = below[0]
    words = {place: cell for place, cell in enumerate(row.cells) if cell.casefold() not in MISSING and cell != "1"}
    if not words or any(map(is_number, words.values())):
        return False
    if 2 * sum(map(is_unit, words.values())) >= len(words):
        # Above a column of text, "min" or "H" is the label of the first case.
        over_numbers = any(place in later.numeric for later in below[1:] for place in words)
        return over_numbers or any(cell[0] in "[(" for cell in words.values())
    if options.header_row is None and row.filled >= header.filled and len(words) == len(row.filled) > 1:
        lines = f"lines {header.line} and {row.line} could both hold the names"
        raise InputError(f"{path}: {lines}. Choose with {remedy('header_row', row.line)}.")
    return False


def _places(header: _Row | None, body: list[_Row]) -> list[int]:
    """The columns that hold anything, up to the last name, or else up to where most rows end."""
    named = header.filled if header is not None else set()
    last = max(named) if named else Counter(max(row.filled) for row in body).most_common(1)[0][0]
    return sorted(place for place in named.union(*(row.filled for row in body)) if place <= last)


def _names(path: Path, header: _Row | None, places: list[int], options: TableOptions, notes: list[str]) -> list[str]:
    if options.columns is not None:
        if len(options.columns) != len(places):
            raise InputError(f"{path}: it has {len(places)} columns, but {len(options.columns)} names are given.")
        given = options.columns
    elif header is not None:
        given = [header.cells[place] for place in places]
    else:
        given = [""] * len(places)
        notes.append(
            f"it has no header, so its columns are column_1 to column_{len(places)}. "
            f"Name them with {remedy('columns', 'A,B,…')}"
        )
    names = [" ".join(name.split()) or f"column_{at}" for at, name in enumerate(given, 1)]
    check_names(path, names)
    return names


def _decimal(path: Path, rows: list[_Row], delimiter: str) -> str | None:
    found = decimal_evidence(cell for row in rows for cell in row.cells)
    choose = f"Give {remedy('decimal', 'point or comma')}."
    if "point" in found and "comma" in found:
        return "point" if delimiter == "," else None  # a cell with a comma is refused where it is read
    if "point" in found or "comma" in found:
        return "point" if "point" in found else "comma"
    if example := found.get("open,") or (delimiter == ";" and found.get("open.")):
        raise InputError(f"{path}: {example} may hold a decimal sign or a thousands separator. {choose}")
    return None
