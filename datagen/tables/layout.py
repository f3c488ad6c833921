"""Which rows of a table are titles, names, units, values and summaries."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..errors import InputError
from .cells import MISSING, decimal_evidence, is_number, is_unit, to_floats
from .options import TableOptions, remedy
from .records import Record

MAX_COLUMNS = 2000
MAX_FOOTER_ROWS = 20
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sums?|summe|gesamt\w*|somme|totale|totaal|итого|合计|合計)\b.{0,12}", re.IGNORECASE
)
_STATISTIC = re.compile(
    r"(mean|average|avg|mittelwert|moyenne|median|min|minimum|max|maximum|count|n|sd|std|st\.? ?dev)[.:]?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """`places` are the columns' positions in a row, and `start` is the index of the first row of values."""

    names: list[str]
    units: dict[str, str]
    places: list[int]
    start: int
    decimal: str | None
    has_header: bool


def find_layout(path: Path, head: list[Record], delimiter: str, options: TableOptions, notes: list[str]) -> Layout:
    rows = [[cell.strip() for cell in cells] for _, cells in head]
    filled = [{place for place, cell in enumerate(row) if cell} for row in rows]
    numeric = [{place for place in places if is_number(row[place])} for row, places in zip(rows, filled, strict=True)]
    if not rows:
        raise InputError(f"{path}: the table is empty.")
    header = _header_index(path, head, filled, numeric, options)
    start = (
        header + 1
        if header is not None
        else next(
            (at for at in range(len(rows)) if numeric[at] == filled[at] or 2 * len(numeric[at]) > len(filled[at])), 0
        )
    )
    if skipped := start - (header is not None):
        notes.append(f"{skipped} title row(s) up to line {head[skipped - 1][0]} were passed over")
    units_row: list[str] = []
    if header is not None and start + 1 < len(rows) and any(numeric[start + 1 :]):
        words = [cell for cell in rows[start] if cell.casefold() not in MISSING and cell != "1"]
        if words and not any(map(is_number, words)):
            if 2 * sum(map(is_unit, words)) >= len(words) and (
                len(words) > 1 or min(filled[start]) in numeric[start + 1] or is_unit(words[0])
            ):
                units_row, start = rows[start], start + 1
            elif (
                options.header_row is None and filled[start] >= filled[header] and len(words) == len(filled[start]) > 1
            ):
                lines = f"lines {head[header][0]} and {head[start][0]} could both hold the names"
                raise InputError(f"{path}: {lines}. Choose with {remedy('header_row', head[start][0])}.")
    if start >= len(rows):
        raise InputError(f"{path}: the table needs at least one row of values below its names.")
    named = filled[header] if header is not None else set()
    widths = Counter(max(places) for places in filled[start:])
    last = max(named) if named else widths.most_common(1)[0][0]
    places = sorted(place for place in named.union(*filled[start:]) if place <= last)
    names = [rows[header][place] if header is not None and place in named else "" for place in places]
    if options.columns is not None and len(options.columns) != len(names):
        raise InputError(f"{path}: it has {len(names)} columns, but {len(options.columns)} names are given.")
    names = [" ".join(name.split()) or f"column_{at}" for at, name in enumerate(options.columns or names, 1)]
    if header is None and options.columns is None:
        notes.append(
            f"it has no header, so its columns are column_1 to column_{len(names)}. "
            f"Name them with {remedy('columns', 'A,B,…')}"
        )
    check_names(path, names)
    units = {
        name: units_row[place].strip("[]() -–")
        for name, place in zip(names, places, strict=True)
        if place < len(units_row)
    }
    decimal = options.decimal or _decimal(path, rows[start:], delimiter)
    return Layout(
        names,
        {name: unit for name, unit in units.items() if unit not in ("", "1")},
        places,
        start,
        decimal,
        header is not None,
    )


def check_names(path: Path, names: list[str]) -> None:
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{path}: a table may have {MAX_COLUMNS:,} columns, not {len(names):,}.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{path}: {count} columns are named {name!r}. Rename all but one, or give {remedy('columns', 'A,B,…')}."
        )


def _header_index(
    path: Path, head: list[Record], filled: list[set[int]], numeric: list[set[int]], options: TableOptions
) -> int | None:
    if options.header_row is not None:
        lines = [line for line, _ in head]
        if options.header_row and options.header_row not in lines:
            raise InputError(f"{path}: line {options.header_row} is blank, so it cannot be the header.")
        return lines.index(options.header_row) if options.header_row else None
    body = [places for places, numbers in zip(filled, numeric, strict=True) if numbers] or filled
    usual = {
        place for place, count in Counter(place for places in body for place in places).items() if 2 * count > len(body)
    }
    for index, (places, numbers) in enumerate(zip(filled, numeric, strict=True)):
        # The first column may lack a name, as a data frame's index does.
        if places >= usual or (len(places) > 1 and places >= usual - {min(usual)}):
            if numbers and 2 * len(numbers) >= len(places):
                # A row of names just above, though too short for its values, gets its message there.
                short = (
                    index
                    and not numeric[index - 1]
                    and len(filled[index - 1]) > max(len(usual) / 2, len(usual) > 2) - 0.5
                )
                return index - 1 if short else None
            following = (
                index + 1 < len(head) and len(usual) == 1 and not numeric[index + 1] and any(numeric[index + 2 :])
            )
            if not (following and not is_unit(head[index + 1][1][0].strip()) and len(head[index][1][0].split()) > 2):
                return index
    return 0


def _decimal(path: Path, rows: list[list[str]], delimiter: str) -> str | None:
    found = decimal_evidence(cell for row in rows for cell in row)
    choose = f"Give {remedy('decimal', 'point or comma')}."
    if "point" in found and "comma" in found:
        return "point" if delimiter == "," else None  # a cell with a comma is refused where it is read
    if "point" in found or "comma" in found:
        return "point" if "point" in found else "comma"
    if example := found.get("open,") or (delimiter == ";" and found.get("open.")):
        raise InputError(f"{path}: {example} may hold a decimal sign or a thousands separator. {choose}")
    return None


def footer_rows(path: Path, records: list[Record], layout: Layout, whole: bool, notes: list[str]) -> int:
    """How many rows at the end are summaries or remarks. `whole` says that `records` are all of the table's rows."""
    count = 0
    for first in range(len(records) - 1, max(len(records) - 1 - MAX_FOOTER_ROWS, 0), -1):
        cells = [cell.strip() for cell in records[first][1]]
        words = [
            (place, cell) for place, cell in enumerate(cells) if cell.casefold() not in MISSING and not is_number(cell)
        ]
        above = [row for _, row in records[max(first - 50, 0) : first]]
        in_numbers = any(
            2 * sum(place < len(row) and is_number(row[place].strip()) for row in above) > len(above)
            for place, _ in words
        )
        remark = (
            len(layout.places) > 1
            and len(words) == 1 == sum(map(bool, cells))
            and (in_numbers or len(cells) == 1 or " " in words[0][1])
        )
        statistic = any(_STATISTIC.fullmatch(cell) for _, cell in words)
        if (
            remark
            or any(_TOTAL.fullmatch(cell) for _, cell in words)
            or (statistic and (in_numbers or (whole and _sums_up(records, first, layout, labelled=True))))
        ):
            count += 1
        elif whole and not words and first >= 3 and _sums_up(records, first, layout, labelled=False):
            raise InputError(
                f"{path}, line {records[first][0]}: this row is the sum of those above. Pass over it with "
                f"{remedy('footer', count + 1)}, or keep it with {count}."
            )
        else:
            break
    if count:
        notes.append(
            f"{count} summary row(s) from line {records[-count][0]} on were passed over. "
            f"To keep them, give {remedy('footer', 0)}"
        )
    return count


def _sums_up(records: list[Record], index: int, layout: Layout, labelled: bool) -> bool:
    """Whether each number in a row is, to its digits, the sum of its column, or if `labelled` another statistic."""
    data = [
        row
        for _, row in records[:index]
        if not any(_STATISTIC.fullmatch(cell.strip()) or _TOTAL.fullmatch(cell.strip()) for cell in row)
    ]
    matches = []
    for place, cell in enumerate(records[index][1] if labelled or len(layout.places) > 1 else []):
        if is_number(cell.strip()):
            column = to_floats(
                pa.array([row[place].strip() if place < len(row) else "" for row in (*data, records[index][1])]),
                layout.decimal,
            )
            value, values = column[-1], column[:-1][~np.isnan(column[:-1])]
            if len(values) < 2:
                return False
            slack = 0.51 * 10.0 ** -len(re.sub(r"^[^.,]*[.,]?", "", cell.strip())) + 1e-9 * abs(value)
            statistics = [
                values.sum(),
                values.mean(),
                np.median(values),
                values.min(),
                values.max(),
                len(values),
                values.std(ddof=1),
                values.std(),
            ]
            if not labelled and values.sum() == 0:
                continue
            matches.append(
                np.abs(np.array(statistics if labelled else statistics[:1]) - value) <= min(slack, 0.02 * abs(value))
            )
    return len(matches) > (not labelled) and bool(np.all(matches, axis=0).any())
