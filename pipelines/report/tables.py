"""Tables of text, laid out so that no column is cut off on a phone or on paper."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import pandas as pd
from markupsafe import Markup, escape

from . import wording

# Widths are in digits. A table takes the first step that holds it, and the style sheet stacks it on a narrower screen.
WIDTH_STEPS = (32, 36, 42, 50, 60, 72, 86, 104)
STACKED_STEPS = WIDTH_STEPS[2:]  # the others fit any phone
_GAP, _LONGEST_WORD, _LONGEST_HEADING_WORD, _PROSE = 1.5, 26, 12, 18
_BOLD = 1.05
_BROAD_LETTER = re.compile("[MW@%\u1100-\U0010ffff]")
_NUMBER = re.compile(r"[-+]?[\d,.]+(e[-+]?\d+)?( %)?|–|")


class Table(NamedTuple):
    """The first `keys` columns name a row. A cell is text, which the page escapes, or `Markup`."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1

    @classmethod
    def of_values(cls, headings: Iterable[Any], rows: Iterable[Iterable[Any]], keys: int = 1) -> Self:
        return cls(list(map(str, headings)), [list(map(wording.cell, row)) for row in rows], keys)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, keys: int = 1) -> Self:
        return cls.of_values(frame.columns, frame.itertuples(index=False, name=None), keys)

    @classmethod
    def as_given(cls, rows: Sequence[Sequence[Any]]) -> Self:
        """With the headings as the first row, and numbers that are not rounded."""
        headings, *others = ([wording.setting(value) for value in row] for row in rows)
        return cls(headings, others)

    def with_column(self, heading: str, cells: Iterable[str]) -> "Table":
        rows = [[*row, cell] for row, cell in zip(self.rows, cells, strict=True)]
        return Table([*self.headings, heading], rows, self.keys)


class Column(NamedTuple):
    """`width` is the least that it can be wrapped to."""

    label: str
    heading: Markup
    cells: list[Markup]
    is_numeric: bool
    width: float


class Block(NamedTuple):
    """Columns that fit across a sheet of A4."""

    columns: list[Column]
    width_step: int

    @property
    def rows(self) -> list[Markup]:
        """The cells of each row. Where they may be stacked, each carries its heading."""
        cells = []
        for column in self.columns:
            start = '<td class="n"' if column.is_numeric else "<td"
            start += f' data-label="{escape(column.label)}">' if self.width_step >= STACKED_STEPS[0] else ">"
            cells.append([f"{start}{cell}</td>" for cell in column.cells])
        return [Markup("".join(row)) for row in zip(*cells, strict=True)]


def blocks(table: Table) -> list[Block]:
    """Its columns that are not empty. If they are too many, each further block repeats those that name the rows."""
    given = itertools.zip_longest(table.headings, *table.rows, fillvalue="")
    columns = [_column(heading, cells) for heading, *cells in given if any(cells)]
    keys = columns[: table.keys]
    keys = keys if _width(keys) <= WIDTH_STEPS[-1] / 2 else keys[:1]
    groups = [list(keys)]
    for column in columns[len(keys) :]:
        if _width([*groups[-1], column]) > WIDTH_STEPS[-1]:
            groups.append(list(keys))
        groups[-1].append(column)
    return [Block(own, next(step for step in WIDTH_STEPS if step >= _width(own))) for own in groups if own]


def _width(columns: Sequence[Column]) -> float:
    return sum(column.width + _GAP for column in columns)


def _column(heading: str, cells: Sequence[str]) -> Column:
    texts = [cell.striptags() if isinstance(cell, Markup) else cell for cell in cells]
    is_numeric = all(len(text) <= _LONGEST_WORD and _NUMBER.fullmatch(text) for text in texts)
    words = [part for text in set(texts) for word in text.split(" ") for part in _parts(word, _LONGEST_WORD)]
    of_cells = max(min(max(map(len, texts)), _PROSE), *map(_length, words), 0)
    of_heading = [_BOLD * _length(part) for word in heading.split(" ") for part in _parts(word, _LONGEST_HEADING_WORD)]
    shown = [cell if isinstance(cell, Markup) else _breakable(cell, _LONGEST_WORD) for cell in cells]
    width = max([of_cells, *of_heading])
    return Column(heading, _breakable(heading, _LONGEST_HEADING_WORD), shown, is_numeric, width)


def _length(word: str) -> float:
    """In digits, of which some letters take nearly two."""
    return len(word) + 0.8 * len(_BROAD_LETTER.findall(word))


def _parts(word: str, longest: int) -> list[str]:
    """A long name may break after an underscore, and else anywhere."""
    if len(word) <= longest:
        return [word]
    return re.findall(f"[^_]{{1,{longest}}}_?|_", word)


def _breakable(text: str, longest: int) -> Markup:
    if len(text) <= longest:
        return escape(text)
    return Markup(" ").join(Markup("<wbr>").join(_parts(word, longest)) for word in text.split(" "))
