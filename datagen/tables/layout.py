"""Which rows at the start of a table are titles, names, units and values."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..doubts.record import Doubt
from ..errors import InputError
from .cells import MISSING, decimal_evidence, has_no_result, is_number, is_unit
from .options import WHITESPACE, TableOptions, remedy
from .records import Record

MAX_COLUMNS = 2000
_MOST_HEADER_LINES = 8


@dataclass(frozen=True)
class Layout:
    """`places` are the columns' positions in a row, and `start` is the index of the first row of values.

    `aliases` are a column's other names: those of the header's other lines, or the one that it shares with a twin.
    """

    names: list[str]
    units: dict[str, str]
    places: list[int]
    start: int
    decimal: str | None
    aliases: dict[str, list[str]] = field(default_factory=dict)


class _Row:
    """A row's cells, the places of those that are `filled`, and the places of those that are `numeric`."""

    def __init__(self, line: int, cells: list[str]) -> None:
        self.line = line
        self.cells = [cell.strip() for cell in cells]
        self.filled = {place for place, cell in enumerate(self.cells) if cell}
        self.numeric = {place for place in self.filled if is_number(self.cells[place])}

    def at(self, place: int) -> str:
        return " ".join(self.cells[place].split()) if place < len(self.cells) else ""

    @property
    def words(self) -> dict[int, str]:
        """1 is the unit of a pure number."""
        return {at: cell for at, cell in enumerate(self.cells) if cell.casefold() not in MISSING and cell != "1"}

    @property
    def unit_share(self) -> float:
        words = self.words.values()
        return 0 if not words or any(map(is_number, words)) else sum(map(is_unit, words)) / len(words)


def find_layout(path: Path, head: list[Record], delimiter: str, options: TableOptions, notes: list[str]) -> Layout:
    rows = [_Row(*record) for record in head]
    if not rows:
        raise InputError(f"{path}: the table is empty.")
    at = _guess_header(rows) if options.header_row is None else _given_header(path, rows, options.header_row)
    if at is None:
        titles = start = next((index for index, row in enumerate(rows) if 2 * len(row.numeric) > len(row.filled)), 0)
        if options.header_row is None or any(row.numeric and row.filled >= rows[start].filled for row in rows[:start]):
            titles = start = next(
                index for index, row in enumerate(rows) if index == start or _is_like(row, rows[start])
            )
    else:
        titles, start = at - _has_units_above(rows, at), _end_of_header(rows, at)
    header, body = rows[titles:start], rows[start:]
    if not body:
        raise InputError(f"{path}: the table needs at least one row of values below its names.")
    given = None if at is None or options.header_row is None else rows[at]
    units_row = _units_row([row for row in header if row is not given], header)
    named = [row for row in header if row is not units_row]
    places = _places(header, body)
    if units_row and delimiter == WHITESPACE and len(units_row.cells) != len(places):
        notes.append(
            Doubt(
                "table_note",
                f"the units in line {units_row.line} cannot be matched to the columns, and were passed over",
            )
        )
        units_row = None
    if (
        header
        and len(body) > 2
        and places[0] not in body[0].numeric
        and all(places[0] in row.numeric for row in body[1:])
    ):
        notes.append(
            Doubt(
                "table_note",
                f"line {body[0].line} was read as values, but starts without a number. "
                "If it belongs to the header, remove it",
            )
        )
    if titles and given is None:
        _refuse_numbers_as_title(path, rows[:titles], len(places), named)
        notes.append(Doubt("table_note", f"{titles} title row(s) up to line {rows[titles - 1].line} were passed over"))
    # A title may span a narrow table by chance, but hardly one that also has units.
    named = [given] if given else named if units_row and delimiter != WHITESPACE else named[::-1]
    names, aliases = _names(path, named, rows[titles - 1] if titles else None, places, options, notes)
    if not header and options.header_row is None and _has_word_above_numbers(body):
        notes.append(
            Doubt("table_note", f"if line {body[0].line} holds the names, give {remedy('header_row', body[0].line)}")
        )
    stated = zip(names, (units_row.at(place).strip("[]() -–") for place in places), strict=True) if units_row else ()
    units = {name: unit for name, unit in stated if unit not in ("", "1")}
    return Layout(names, units, places, start, options.decimal or _decimal(path, body, delimiter), aliases)


def check_names(path: Path, names: list[str]) -> None:
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{path}: a table may have {MAX_COLUMNS:,} columns, not {len(names):,}.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path}: {count} columns are named {name!r}. Give each its own name.")


def _has_word_above_numbers(rows: list[_Row]) -> bool:
    """As in the header `time, 10, 20`, whose numbers are depths."""
    return len(rows) > 1 and bool((rows[0].words.keys() - rows[0].numeric) & _usual_places(rows[1:], "numeric"))


def _is_like(row: _Row, other: _Row) -> bool:
    """A first row of values may have more text or gaps than the next."""
    return bool(row.numeric) and len(row.cells) == len(other.cells) and row.filled >= other.filled


def _given_header(path: Path, rows: list[_Row], line: int) -> int | None:
    if line == 0:
        return None
    lines = [row.line for row in rows]
    if line not in lines:
        raise InputError(f"{path}: line {line} is blank, so it cannot be the header.")
    return lines.index(line)


def _usual_places(rows: Sequence[_Row], kind: str) -> set[int]:
    body = [row for row in rows if row.numeric] or rows
    counts = Counter(place for row in body for place in getattr(row, kind))
    return {place for place, count in counts.items() if 2 * count > len(body)}


def _guess_header(rows: list[_Row]) -> int | None:
    """The index of the first row that spans the table, or None if that row holds values."""
    usual = _usual_places(rows, "filled")
    for index, row in list(enumerate(rows))[_end_of_preamble(rows, usual) :]:
        # The first column may lack a name, as a data frame's index does.
        spans = row.filled >= usual or (len(row.filled) > 1 and row.filled >= usual - {min(usual)})
        if not spans or _is_too_wide(row, rows[index + 1 :], usual):
            continue
        if 2 * len(row.numeric) >= len(row.filled):
            # A row of names just above, though too short for its values, gets its message there.
            top = next((at for at in range(index) if _is_like_values(rows[at:index], len(usual))), index)
            above = rows[top - 1]
            return top - 1 if top > 0 and not above.numeric and 2 * len(above.filled) >= len(usual) else None
        if not (len(usual) == 1 and _is_title_of_one_column(row, rows[index + 1 :])):
            return index
    return 0


def _end_of_preamble(rows: list[_Row], usual: set[int]) -> int:
    """Sentences with a number in them, as a report starts, are no header if names follow right above the values."""
    first = next(
        (at for at, row in enumerate(rows) if row.filled >= usual and 2 * len(row.numeric) >= len(row.filled)), 0
    )
    start = max((at + 1 for at in range(first) if rows[at].numeric), default=0)
    is_named = any(row.filled == usual and row.unit_share < 0.5 for row in rows[start:first])
    is_ragged = any(len(row.cells) != len(rows[first].cells) for row in rows[:start] if row.numeric)
    return start if is_named and is_ragged else 0


def _is_too_wide(row: _Row, below: list[_Row], usual: set[int]) -> bool:
    """A title has more words than the table has columns, and names follow it."""
    names = list(itertools.takewhile(lambda later: not later.numeric, below[:_MOST_HEADER_LINES]))
    fits = any(later.filled >= usual and later.unit_share < 0.5 for later in names)
    return fits and len(row.filled) > max(
        len(later.cells) for later in below[: len(names) + _MOST_HEADER_LINES] if later.filled >= usual
    )


def _is_like_values(rows: list[_Row], width: int) -> bool:
    return all(row.numeric == row.filled and 2 * len(row.filled) >= width for row in rows)


def _is_title_of_one_column(row: _Row, below: list[_Row]) -> bool:
    """A title spans such a table too. It has three words or more, and a name follows before the numbers do."""
    if not any(later.numeric for later in below[1:]):
        return False
    return not below[0].numeric and not is_unit(below[0].cells[0]) and len(row.cells[0].split()) > 2


def _has_units_above(rows: list[_Row], at: int) -> bool:
    """FDS writes them there. With a gap for each pure number, they do not span the table."""
    above = rows[at - 1]
    return at > 0 and above.unit_share >= 0.5 and len(above.cells) <= len(rows[at].cells) and len(above.words) > 1


def _has_units_below(rows: list[_Row], at: int) -> bool:
    return at + 2 < len(rows) and rows[at + 1].unit_share > 0.5 and len(rows[at + 1].words) > 1


def _end_of_header(rows: list[_Row], at: int) -> int:
    """Further lines belong to it while they have words, and no numbers, over the columns of numbers."""
    numeric = _usual_places(rows[at + 1 :], "numeric")
    for index in range(at + 1, min(at + _MOST_HEADER_LINES, len(rows))):
        words = {place: cell for place, cell in rows[index].words.items() if not has_no_result(cell)}
        over_numbers = len(words.keys() & numeric)
        if words and not is_number(rows[index].cells[0]) and _has_units_below(rows, index):
            continue  # such as the numbers of rooms
        # Above a column of text, "min" or "H" is the label of the first case.
        is_units = rows[index].unit_share >= 0.5 and (over_numbers or any(cell[0] in "[(" for cell in words.values()))
        if not numeric or any(map(is_number, words.values())) or not (is_units or over_numbers > 1):
            return index
    return at + 1


def _units_row(candidates: list[_Row], header: list[_Row]) -> _Row | None:
    """Names such as t and h read as units too. Units repeat, and mostly stand below."""
    ranked = sorted(candidates, key=lambda row: (row.unit_share, len(row.words) > len(set(row.words.values()))))
    return ranked[-1] if len(header) > 1 and ranked[-1].unit_share >= 0.5 else None


def _refuse_numbers_as_title(path: Path, titles: list[_Row], width: int, named: list[_Row]) -> None:
    """A lone count above the names of several columns is no row of theirs."""
    for row in titles:
        parts = re.split(r"[\s,;|]+", " ".join(row.cells).strip(" ,;|"))
        if all(map(is_number, parts)) and not (named and len(parts) < max(width / 2, 2)):
            is_spaced = not re.search("[,;|]", " ".join(row.cells))
            fix = remedy("header_row", named[0].line) if named else remedy("delimiter", "space") * is_spaced
            raise InputError(
                f"{path}, line {row.line}: these numbers do not fit the table below them. Write them as its other "
                f"rows are{f', or give {fix}' if fix else ''}."
            )


def _places(header: list[_Row], body: list[_Row]) -> list[int]:
    """The columns that hold anything, up to the last name, or else up to where most rows end."""
    named = set[int]().union(*(row.filled for row in header))
    last = max(named) if named else Counter(max(row.filled) for row in body).most_common(1)[0][0]
    return sorted(place for place in named.union(*(row.filled for row in body)) if place <= last)


def _names(
    path: Path, named: list[_Row], title: _Row | None, places: list[int], options: TableOptions, notes: list[str]
) -> tuple[list[str], dict[str, list[str]]]:
    """From the first of the lines `named` that tells all columns apart, or else from all together; and aliases."""
    lines = [[row.at(place) for place in places] for row in named]
    if options.columns is not None:
        if len(options.columns) != len(places):
            raise InputError(f"{path}: it has {len(places)} columns, but {len(options.columns)} names are given.")
        check_names(path, options.columns)
        lines = [[" ".join(name.split()) for name in options.columns]]
    elif not named:
        lines = [[""] * len(places)]
        notes.append(
            Doubt(
                "no_header",
                f"it has no header, so its columns are column_1 to column_{len(places)}. Name them with "
                f"{remedy('columns', 'A,B,…')}",
            )
        )
    own = next((index for index, line in enumerate(lines) if len(set(line)) == len(line) and all(line[1:])), None)
    if own is None:
        in_order = [line for _, line in sorted(zip((row.line for row in named), lines, strict=False))] or lines
        if title and len(title.filled) > 1 and options.columns is None and _has_twins(lines[0]):
            groups = [title.at(max((at for at in title.filled if at <= place), default=place)) for place in places]
            in_order.insert(0, groups)
        given = [" ".join(filter(None, dict.fromkeys(column))) for column in zip(*in_order, strict=True)]
    else:
        given = lines[own]
    if len(lines) > 1:
        taken, other = ("all its lines", named[0]) if own is None else (f"line {named[own].line}", named[own - 1])
        notes.append(
            Doubt(
                "table_note",
                f"the names are those of {taken}. For another line of the header, give "
                f"{remedy('header_row', other.line)}",
            )
        )
    counts = Counter(given)
    names = [
        f"column_{at}" if not name else f"{name} (column {at})" if counts[name] > 1 else name
        for at, name in enumerate(given, 1)
    ]
    check_names(path, names)
    others = zip(names, given, *lines, strict=True)
    return names, {name: [each for each in dict.fromkeys(rest) if each not in ("", name)] for name, *rest in others}


def _has_twins(names: list[str]) -> bool:
    return len(set(filter(None, names))) < sum(map(bool, names))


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
