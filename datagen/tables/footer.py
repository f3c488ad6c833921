"""Which rows at the end of a table are summaries or remarks."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..errors import InputError
from .cells import MISSING, is_number, to_floats
from .layout import Layout
from .options import remedy
from .records import Record

MAX_FOOTER_ROWS = 20
CONTEXT_ROWS = 50  # above a row, which tell what its columns usually hold
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sums?|summe|gesamt\w*|somme|totale|totaal|итого|合计|合計)\b.{0,12}", re.IGNORECASE
)
_STATISTIC = re.compile(
    r"(mean|average|avg|mittelwert|moyenne|median|min|minimum|max|maximum|count|n|sd|std|st\.? ?dev)[.:]?",
    re.IGNORECASE,
)


def footer_rows(path: Path, records: list[Record], layout: Layout, whole: bool, notes: list[str]) -> int:
    """How many rows at the end are summaries or remarks. `whole` says that `records` are all of the table's rows."""
    count = 0
    while count < min(MAX_FOOTER_ROWS, len(records) - 1):
        index = len(records) - 1 - count
        if not _is_footer(records, index, layout, whole):
            if whole and _is_unlabelled_sum(records, index, layout):
                raise InputError(
                    f"{path}, line {records[index][0]}: this row is the sum of those above. Pass over it with "
                    f"{remedy('footer', count + 1)}, or keep it with {count}."
                )
            break
        count += 1
    if count:
        notes.append(
            f"{count} summary row(s) from line {records[-count][0]} on were passed over. "
            f"To keep them, give {remedy('footer', 0)}"
        )
    return count


def _labels(cells: list[str]) -> dict[int, str]:
    """The cells that hold text, by their place."""
    stripped = enumerate(cell.strip() for cell in cells)
    return {place: cell for place, cell in stripped if cell.casefold() not in MISSING and not is_number(cell)}


def _is_footer(records: list[Record], index: int, layout: Layout, whole: bool) -> bool:
    cells = records[index][1]
    labels = _labels(cells)
    if any(map(_TOTAL.fullmatch, labels.values())):
        return True
    above = [row for _, row in records[max(index - CONTEXT_ROWS, 0) : index]]
    among_numbers = any(_mostly_numbers(above, place) for place in labels)
    stands_alone = len(labels) == 1 and sum(bool(cell.strip()) for cell in cells) == 1
    reads_as_remark = among_numbers or len(cells) == 1 or any(" " in label for label in labels.values())
    if len(layout.places) > 1 and stands_alone and reads_as_remark:
        return True
    # In a column of text, "mean" or "max" may as well name a case, so the numbers must bear it out.
    names_statistic = any(map(_STATISTIC.fullmatch, labels.values()))
    return names_statistic and (among_numbers or (whole and _sums_up(records, index, layout, labelled=True)))


def _is_unlabelled_sum(records: list[Record], index: int, layout: Layout) -> bool:
    if index < 3 or len(layout.places) == 1 or _labels(records[index][1]):
        return False
    return _sums_up(records, index, layout, labelled=False)


def _mostly_numbers(rows: list[list[str]], place: int) -> bool:
    return 2 * sum(place < len(row) and is_number(row[place].strip()) for row in rows) > len(rows)


def _is_summary_label(cell: str) -> bool:
    return bool(_STATISTIC.fullmatch(cell.strip()) or _TOTAL.fullmatch(cell.strip()))


def _sums_up(records: list[Record], index: int, layout: Layout, labelled: bool) -> bool:
    """Whether each number in a row is, to its digits, the sum of its column, or if `labelled` another statistic."""
    data = [row for _, row in records[:index] if not any(map(_is_summary_label, row))]
    matches = []
    for place, cell in enumerate(cell.strip() for cell in records[index][1]):
        if not is_number(cell):
            continue
        above = [row[place].strip() if place < len(row) else "" for row in data]
        column = to_floats(pa.array([*above, cell]), layout.decimal)
        value, values = column[-1], column[:-1][~np.isnan(column[:-1])]
        if len(values) < 2:
            return False
        if not labelled and values.sum() == 0:
            continue
        decimals = len(re.sub(r"^[^.,]*[.,]?", "", cell))
        slack = min(0.51 * 10.0**-decimals + 1e-9 * abs(value), 0.02 * abs(value))
        candidates = _statistics(values) if labelled else [values.sum()]
        matches.append(np.abs(np.array(candidates) - value) <= slack)
    # Without a label, a single column that adds up may be chance.
    return len(matches) >= (1 if labelled else 2) and bool(np.all(matches, axis=0).any())


def _statistics(values: np.ndarray) -> list[float]:
    centres = [values.mean(), np.median(values)]
    return [values.sum(), *centres, values.min(), values.max(), len(values), values.std(ddof=1), values.std()]
