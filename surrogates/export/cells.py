"""Writing a sheet row by row. Only a `Formula` is one: any other text stays text, whatever it starts with."""

from collections.abc import Callable, Iterable, Sequence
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

    def formulas(self, label: str, texts: Iterable[str]) -> list[str]:
        """The addresses of a new row of formulas, each without its equals sign."""
        return self.add(label, *map(Formula, texts))[1:]

    def scaled(self, label: str, cells: Sequence[str], centre: np.ndarray, scale: np.ndarray) -> list[str]:
        numbers = self.add("Centre", *centre)[1:], self.add("Scale", *scale)[1:]
        return self.formulas(label, map("({}-{})/{}".format, cells, *numbers))

    def sum_of_terms(self, factor: Callable[[int, int], str], powers: np.ndarray, weights: np.ndarray) -> list[str]:
        """A formula for each output of a polynomial, in which `factor(input, power)` gives a term's factors."""
        self.add()
        self.add("Term", "Its weight in each output", bold=True)
        rows = [
            self.add(Formula("*".join(factor(at, power) for at, power in enumerate(own) if power) or "1"), *weight)
            for own, weight in zip(powers.tolist(), weights.tolist(), strict=True)
        ]
        terms, *columns = zip(*rows, strict=True)
        return [f"SUMPRODUCT({span(terms)},{span(column)})" for column in columns]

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
        return self.formulas(label, sums)

    def cell(self, address: str) -> Any:
        return self.sheet[address.partition("!")[2].replace("$", "")]

    def _address(self, column: int, row: int) -> str:
        return f"{self.sheet.title}!${get_column_letter(column)}${row}"
