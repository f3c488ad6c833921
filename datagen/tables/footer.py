"""Which rows at the end of a table are summaries, remarks or stray cells.

They are told by what they are, in any language: a label unlike those of the data, or statistics of the rows above.
"""

import functools
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..doubts.record import Doubt
from ..errors import InputError
from .cells import MISSING, has_no_result, is_number, to_floats
from .layout import Layout
from .options import remedy
from .records import Record
from .statistics import Match, statistic_of

MAX_FOOTER_ROWS = 30
CONTEXT_ROWS = 50  # above a row, which tell what its columns usually hold
_USUAL_SHARE = 0.8
_MOST_ROWS_WITH_SUBTOTALS = 3000
# For a sum that cannot be checked: of a table that is too long, or that has lost rows since.
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sums?|summe|gesamt\w*|somme|totale|totaal|итого|合计|合計)\b.{0,12}", re.IGNORECASE
)


def footer_rows(path: Path, records: list[Record], layout: Layout, whole: bool, notes: list[str]) -> int:
    """How many rows at the end to pass over. `whole` says that `records` are all of the table's rows."""
    end = _End(records, layout, whole)
    first = next(
        (at for at in range(max(len(records) - MAX_FOOTER_ROWS, 1), len(records)) if end.starts_footer(at)),
        len(records),
    )
    count, (line, _) = len(records) - first, records[first - 1]
    if first > 3 and len(layout.places) > 1 and not end.labels(first - 1) and end.match(first - 1, first - 1) == "sum":
        raise InputError(
            f"{path}, line {line}: this row is the sum of those above. Pass over it with "
            f"{remedy('footer', count + 1)}, or keep it with {count}."
        )
    if count:
        notes.append(
            Doubt(
                "summary_rows",
                f"{count} summary row(s) or remarks from line {records[first][0]} on were passed over. "
                f"To keep them, give {remedy('footer', 0)}",
            )
        )
    if first > 3 and end.match(first - 1, first - 1) == "computed":
        notes.append(
            Doubt(
                "table_note",
                f"line {line} was read, but holds a statistic of the rows above. "
                f"If it is one, give {remedy('footer', count + 1)}",
            )
        )
    return count


def without_subtotals(records: list[Record], layout: Layout, notes: list[str]) -> list[Record]:
    """Rows among the data whose label says so, or recurs, and that hold the sum or mean of the block above them."""
    end, start, found = _End(records, layout, True), 0, dict[int, str]()
    for at in range(len(records) if len(records) <= _MOST_ROWS_WITH_SUBTOTALS else 0):
        if (labels := end.labels(at)) and at - start > 1 and end.sums_up_block(start, at):
            found[at], start = re.split(r"[\s\d]", next(iter(labels.values())))[0], at + 1
    counts = Counter(found.values())
    passed = [at for at, word in found.items() if counts[word] > 1 or _TOTAL.fullmatch(word)]
    if not passed or passed[0] == len(records) - 1:
        return records
    notes.append(
        Doubt(
            "summary_rows",
            f"{len(passed)} summary row(s) among the others, from line {records[passed[0]][0]} on, were passed over. "
            f"To keep them, give {remedy('footer', 0)}",
        )
    )
    return [record for at, record in enumerate(records) if at not in passed]


def label_shape(label: str) -> str:
    """What the labels of numbered cases share, such as B-12 and B-13a."""
    return re.sub(r"\d.*", "0", label, flags=re.S)


class _End:
    """Each question is about the row `at`, as seen from the data, which end before the row `cut`."""

    def __init__(self, records: list[Record], layout: Layout, whole: bool) -> None:
        self.records, self.layout, self.whole = records, layout, whole
        self.cells, self.labels = functools.cache(self._cells), functools.cache(self._labels)

    def _cells(self, at: int) -> list[str]:
        row = self.records[at][1]
        return [row[place].strip() if place < len(row) else "" for place in self.layout.places]

    def _labels(self, at: int) -> dict[int, str]:
        """The cells that hold text, by their column."""
        cells = enumerate(self.cells(at))
        return {
            column: cell
            for column, cell in cells
            if cell.casefold() not in MISSING and not is_number(cell) and not has_no_result(cell)
        }

    @functools.cached_property
    def numbers(self) -> np.ndarray:
        columns = (
            [row[place].strip() if place < len(row) else "" for _, row in self.records] for place in self.layout.places
        )
        return np.column_stack(
            [to_floats(pa.array(cells, pa.string()), self.layout.decimal, keeps_percent=True) for cells in columns]
        )

    def match(self, at: int, cut: int) -> Match:
        return statistic_of(self.cells(at), self.numbers[at], self.numbers[:cut]) if self.whole else None

    def sums_up_block(self, start: int, at: int) -> bool:
        shapes = {
            label_shape(label)
            for row in range(max(start, at - CONTEXT_ROWS), at)
            for label in self.labels(row).values()
        }
        if all(label_shape(label) in shapes for label in self.labels(at).values()):
            return False
        own, block = self.numbers[at], self.numbers[start:at]
        filled, total = ~np.isnan(own), np.nansum(block, axis=0)
        mean = total / np.maximum(np.count_nonzero(~np.isnan(block), axis=0), 1)
        is_near = any(np.allclose(own[filled], each[filled], rtol=0.02) for each in (total, mean))
        return is_near and statistic_of(self.cells(at), own, block) is not None

    def follows_gap(self, at: int) -> bool:
        lines = [line for line, _ in self.records[max(at - 3, 0) : at + 1]]
        return bool(lines[-1] - lines[-2] > max(np.diff(lines[:-1]), default=1))

    def starts_footer(self, cut: int) -> bool:
        """Its first row is set off from the data, one row is surely none of theirs, and no later row looks like one."""
        rest, is_sure = range(cut, len(self.records)), False
        if not (self.follows_gap(cut) or self.is_alone(cut) or self.has_unusual_label(cut, cut)):
            return False
        for at in rest:
            if self.is_surely_no_data(at, cut):
                is_sure = True
                continue
            if at == cut and not (self.follows_gap(cut) and self.has_unusual_label(cut, cut)):
                return False
            is_labelled = self.has_unusual_label(at, cut) and (
                self.follows_gap(cut) or self._breaks_the_pattern(at, cut) or self.match(at, cut)
            )
            if not (self.is_alone(at) or is_labelled or self.match(at, cut) == "computed"):
                return False
        return is_sure

    def is_alone(self, at: int) -> bool:
        return len(self.layout.places) > 1 and sum(map(bool, self.cells(at))) <= 1

    def _above(self, cut: int, column: int) -> list[str]:
        return [self.cells(at)[column] for at in range(max(cut - CONTEXT_ROWS, 0), cut)]

    def has_unusual_label(self, at: int, cut: int) -> bool:
        """One that no case above has, even but for its number."""
        return any(
            label_shape(label) not in map(label_shape, self._above(cut, column))
            for column, label in self.labels(at).items()
        )

    def _breaks_the_pattern(self, at: int, cut: int) -> bool:
        """Whether a new label stands where the cases have none, or are numbered, or repeat a few kinds."""
        for column, label in self.labels(at).items():
            shapes = ["0" if is_number(cell) else label_shape(cell) for cell in self._above(cut, column)]
            if label_shape(label) not in shapes and 2 * len(set(shapes)) <= len(shapes):
                return True
        return False

    def _leads_among_numbers(self, at: int, cut: int) -> bool:
        """A word in the row's first filled cell, where the cases have numbers, or in a margin that has no name."""
        column = next((column for column, cell in enumerate(self.cells(at)) if cell), 0)
        if not re.match(r"[^\W\d]", self.labels(at).get(column, "")):
            return False
        above = self._above(cut, column)
        return sum(map(is_number, above)) >= _USUAL_SHARE * len(above) or not (
            any(above) or self.layout.names[column] != f"column_{column + 1}"
        )

    def is_surely_no_data(self, at: int, cut: int) -> bool:
        labels, is_set_off = self.labels(at), self.follows_gap(cut)
        if any(map(_TOTAL.fullmatch, labels.values())):
            return True
        if self.is_alone(at):
            if re.fullmatch(r"[-+\d. eEdD]+", text := "".join(labels.values())) and text.count(".") > 1:
                return False  # numbers that have run together
            is_remark = bool(labels) and (len(self.records[at][1]) == 1 or " " in "".join(labels.values()))
            return (
                is_remark
                or (is_set_off and bool(labels))
                or not any(self.cells(at))
                or self._leads_among_numbers(at, cut)
            )
        if len(self.layout.places) > 1 and self._leads_among_numbers(at, cut):
            return True
        if (match := self.match(at, cut)) == "among the values":
            return self._breaks_the_pattern(at, cut) or (is_set_off and self.has_unusual_label(at, cut))
        if match is None:
            return (
                is_set_off
                and self._breaks_the_pattern(at, cut)
                and not any(map(str.isdigit, "".join(labels.values())))
                and self._is_last_of_its_label(at)
            )
        return is_set_off or self.has_unusual_label(at, cut)

    def _is_last_of_its_label(self, at: int) -> bool:
        """After a gap, a block of cases of a new kind repeats its label. Summaries each have their own."""
        neighbours = [other for other in (at - 1, at + 1) if other < len(self.records)]
        return all(self.labels(other) != self.labels(at) for other in neighbours)
