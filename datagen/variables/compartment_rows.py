"""The names of a table's compartments, and the rows that may be none."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..doubts.record import Doubt
from ..tables import Table

_TOTAL = re.compile(r"(?i)\b(sub|grand )?(total|totaal|totale|sum|summe|gesamt|somme|suma)s?\b")


def label_column(table: Table, taken: Collection[str | None]) -> str | None:
    first = table.names[0]
    is_label = first not in taken and (
        table.floats(first)[1].any() or bool(re.search(r"(?i)\b(id|no|nr|room)\b", first))
    )
    return table.find("compartment") or table.find("name") or (first if is_label else None)


def labels(table: Table, column: str | None) -> list[str]:
    """Those that are missing or not unique get their line."""
    given = [cell.strip() for cell in table.text(column)] if column else [""] * len(table)
    lines = map(table.row_name, range(len(table)))
    return [
        own if own and given.count(own) == 1 else f"{own} ({line})" if own else line
        for own, line in zip(given, lines, strict=True)
    ]


def doubtful_rows(
    table: Table, label: str | None, names: Sequence[str], areas: np.ndarray, counts: np.ndarray
) -> list[str]:
    """No row is ever dropped, as a lost compartment is unsafe. `areas` are NaN where the table has none."""
    others = [table.text(name) for name in table.names if name != label]
    is_heading = (
        np.all([np.isin(cells, ("", "nan")) for cells in others], axis=0) if len(others) > 1 else [False] * len(names)
    )
    is_total = np.array([bool(_TOTAL.search(name)) for name in names])
    is_total |= _is_sum(areas, areas, is_total) | _is_sum(areas, areas * counts, is_total)
    rows = np.flatnonzero(is_total | is_heading)
    if not len(rows):
        return []
    return [
        Doubt(
            "odd_rows",
            f"{table.path.name}: each of these looks like a total or a heading, and was taken as a compartment: "
            f"{', '.join(names[row] for row in rows[:8])}. Remove such rows, or pass over those at the end with "
            "`footer`. If all are compartments, give `footer: 0`.",
            table.path.name,
        )
    ]


def _is_sum(values: np.ndarray, parts: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Of all other rows, or of those since the last total."""
    parts, found, start = np.nan_to_num(np.where(is_known, 0, parts)), np.zeros(len(values), bool), 0
    for row, value in enumerate(values):
        blocks = parts[start:row], np.delete(parts, row)
        found[row] = any(np.count_nonzero(block) > 1 and np.isclose(block.sum(), value, rtol=1e-3) for block in blocks)
        if found[row] or is_known[row]:
            parts[row], start = 0, row + 1
    return found
