"""The rows of a text file as lists of text, each with its line number."""

import contextlib
import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..doubts.record import Doubt
from ..errors import InputError
from ..files import marked_encoding
from .aligned import Aligned
from .cells import is_number
from .lines import Lines
from .options import WHITESPACE, TableOptions, remedy

_SNIFFED_LINES = 200
_RULE = re.compile(r"[\s#]*[-=_]{4}[-=_+|\s]*")  # drawn under a header

Record = tuple[int, list[str]]


def text_records(path: Path, options: TableOptions, notes: list[str]) -> tuple[Iterator[Record], str, Lines]:
    """The rows that are not blank, the delimiter, and the lines that the rows are still to be read from."""
    lines = Lines(path, options.encoding or _encoding(path, notes))
    head = list(itertools.islice(lines, _SNIFFED_LINES))
    delimiter = options.delimiter
    if head and head[0].lower().startswith("sep=") and len(head[0].rstrip("\r\n")) == 5:  # Excel's own hint
        delimiter, head[0] = delimiter or head[0][4], "\n"
    if delimiter is None:
        candidates = (";", "\t", "|", WHITESPACE) if options.decimal == "comma" else ("\t", ";", ",", "|", WHITESPACE)
        delimiter = max(dict.fromkeys((*candidates, ",")), key=lambda each: _fit(head, each))
    records = _split(path, itertools.chain(head, lines), delimiter)
    return ((line + lines.passed_over, cells) for line, cells in records), delimiter, lines


def _encoding(path: Path, notes: list[str]) -> str:
    with path.open("rb") as file:
        if encoding := marked_encoding(file.read(4096)):
            return encoding
    try:
        with path.open(encoding="utf-8") as text:
            while text.read(2**22):
                pass
    except UnicodeDecodeError:
        notes.append(
            Doubt(
                "table_note",
                "it is not UTF-8, and was read as Windows-1252. If names look wrong, give "
                f"{remedy('encoding', 'NAME')}",
            )
        )
        return "cp1252"
    return "utf-8"


def _split(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    if delimiter == WHITESPACE:
        lines = iter(lines)
        head = list(itertools.islice(lines, _SNIFFED_LINES))
        aligned = Aligned(head)
        for number, line in enumerate(itertools.chain(head, lines), 1):
            cells = aligned.cells(line)
            if "".join(cells).strip() and not _RULE.fullmatch(line):
                yield number, cells
        return
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num > last + 1 and path.name and _holds_a_row(cells, delimiter):
                raise InputError(
                    f'{path}, line {last + 1}: a quote opens here that takes in the next row. Write a lone " as """".'
                )
            last = reader.line_num
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Close each quote, and double those in a cell."
        ) from None


def _holds_a_row(cells: list[str], delimiter: str) -> bool:
    """As between two ditto marks."""
    inner = (line.split(delimiter) for cell in cells for line in cell.splitlines()[1:])
    return any(len(parts) == len(cells) > 1 and any(is_number(part.strip()) for part in parts) for parts in inner)


def _fit(lines: list[str], delimiter: str) -> tuple[float, ...]:
    """How well a delimiter parts the lines: into equal rows, without other delimiters left, with many numbers."""
    rows: list[list[str]] = []
    with contextlib.suppress(InputError):  # the sample may end within a quote
        rows += (cells for _, cells in _split(Path(), lines, delimiter))
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0] if rows else 0
    cells = [cell.strip() for row in rows if len(row) == width for cell in row]
    numbers = sum(map(is_number, cells))
    mixed = any(
        not is_number(cell) and cell[:1].isdigit() and cell[-1].isdigit() and {";", "\t"} & set(cell) for cell in cells
    )
    above_numbers = itertools.takewhile(lambda row: len(row) != width or not all(map(is_number, row)), rows[:20])
    named = any(len(row) == width and not any(map(is_number, row)) for row in above_numbers)
    # Numbers that this delimiter leaves in one cell would pass for a title.
    off_width = (" ".join(row).split() for row in rows if len(row) != width)
    loses_row = any(len(parts) == width and all(map(is_number, parts)) for parts in off_width)
    richness = numbers if named else numbers / max(len(cells), 1)
    return not mixed and numbers > 0, not loses_row, named, richness, width > 1
