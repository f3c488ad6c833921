"""Writing a sheet row by row. Only a `Formula` is one: any other text stays text, whatever it starts with."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter


class Formula(str):
    """Without its equals sign."""


def span(cells: Sequence[str]) -> str:
    """The range from the first of some addresses to the last."""
    return f"{cells[0]}:{cells[-1].partition('!')[2]}"


class Sheet:
    def __init__(self, sheet: Any) -> None:
        self.sheet, self.rows = sheet, 0

    def add(self, *values: Any, bold: bool = False) -> list[str]:
        """The addresses of a new row's cells."""
        self.rows += 1
        for column, value in enumerate(values, 1):
            cell = self.sheet.cell(self.rows, column)
            if isinstance(value, Formula):
                cell.value = "=" + value.replace(f"{self.sheet.title}!", "")
            elif isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
                cell.data_type, cell.quotePrefix = "s", True
            else:
                cell.value = value
            if bold:
                cell.font = Font(bold=True)
        return [self._address(column, self.rows) for column in range(1, len(values) + 1)]

    def add_computed(self, template: str, numbers: Sequence[float]) -> str:
        """A row of numbers, after a formula that has their range for {}. Returns its address."""
        own = [self._address(column, self.rows + 1) for column in (2, len(numbers) + 1)]
        return self.add(Formula(template.format(span(own))), *numbers)[0]

    def times_matrix(self, label: str, row: Sequence[str], matrix: Any, offsets: Any = None) -> list[str]:
        """The cells of row @ matrix + offsets, below the numbers of both."""
        lines = [self.add(None if at else "Weights", *line)[1:] for at, line in enumerate(np.asarray(matrix).tolist())]
        sums = [f"SUMPRODUCT(MMULT({span(row)},{span(column)}))" for column in zip(*lines, strict=True)]
        if offsets is not None:
            sums = list(map("{}+{}".format, sums, self.add("Constant", *offsets.tolist())[1:]))
        return self.add(label, *map(Formula, sums))[1:]

    def cell(self, address: str) -> Any:
        return self.sheet[address.partition("!")[2].replace("$", "")]

    def _address(self, column: int, row: int) -> str:
        return f"{self.sheet.title}!${get_column_letter(column)}${row}"
