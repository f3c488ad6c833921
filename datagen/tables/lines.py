"""The lines of a text file: one at a time, or a block at once where nothing in it needs a closer look."""

import io
import itertools
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import InputError
from .options import remedy

MAX_LINE_CHARACTERS = 1_000_000
BLOCK_CHARACTERS = 2**22
_NEED_A_LOOK = '"\0\ufeff\x1a'


class Lines:
    """`passed_over` counts the lines that were taken in blocks, and `count` all that were taken."""

    def __init__(self, path: Path, encoding: str) -> None:
        self._path, self._encoding = path, encoding
        self._file = path.open(encoding=encoding, newline="")
        self._ahead = io.StringIO(newline="")
        self.count = self.passed_over = 0

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except UnicodeError:
            raise InputError(
                f"{self._path}: this is not {self._encoding} text. Save it as UTF-8, or give "
                f"{remedy('encoding', 'NAME')}."
            ) from None

    def __iter__(self) -> Iterator[str]:
        with self._decoding():
            while line := self._ahead.readline(MAX_LINE_CHARACTERS) or self._file.readline(MAX_LINE_CHARACTERS):
                if len(line) == MAX_LINE_CHARACTERS or "\0" in line:
                    raise InputError(
                        f"{self._path}: this is no table as text, or a line exceeds {MAX_LINE_CHARACTERS:,} characters."
                    )
                self.count += 1
                yield line.lstrip("\ufeff").rstrip("\x1a")

    def block(
        self, delimiter: str, width: int, header_starts: Collection[str], rows_after: int
    ) -> tuple[list[pa.Array], np.ndarray] | None:
        """The trimmed cells of the next lines, by column, and the lines' numbers. None leaves them to be read singly.

        Each must be a plain row of `width` cells, none of them a header, and `rows_after` rows must follow.
        """
        with self._decoding():
            text = self._ahead.read()
            text += self._file.read(max(BLOCK_CHARACTERS - len(text), 0)) + self._file.readline(MAX_LINE_CHARACTERS)
            following = list(itertools.islice(iter(lambda: self._file.readline(MAX_LINE_CHARACTERS), ""), rows_after))
        is_inner = len(following) == rows_after and all(line.strip(f'{delimiter} \t\r\n"') for line in following)
        columns = _plain_columns(text, delimiter, width, header_starts) if is_inner else None
        self._ahead = io.StringIO("".join([text] * (columns is None) + following), newline="")
        if columns is None:
            return None
        rows = len(columns[0])
        self.count, self.passed_over = self.count + rows, self.passed_over + rows
        return columns, np.arange(self.count - rows, self.count) + 1


def _plain_columns(text: str, delimiter: str, width: int, header_starts: Collection[str]) -> list[pa.Array] | None:
    if not delimiter.isascii() or not text.endswith("\n") or any(sign in text for sign in _NEED_A_LOOK):
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    is_blank = np.all([pc.binary_length(column).to_numpy() == 0 for column in columns], axis=0)
    is_header = pc.is_in(columns[0], pa.array([start.strip() for start in header_starts], pa.string()))
    return None if is_blank.any() or pc.any(is_header).as_py() else columns
