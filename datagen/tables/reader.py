"""Reading a table of any format, whole or a chunk of rows at a time."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..doubts.record import Doubt
from ..errors import InputError
from .footer import CONTEXT_ROWS, MAX_FOOTER_ROWS, footer_rows, without_subtotals
from .layout import Layout, check_names, find_layout
from .options import WHITESPACE, TableOptions, remedy
from .records import Record, text_records
from .table import Table
from .workbooks.records import workbook_records

MAX_WHOLE_CELLS = 50_000_000
MAX_WHOLE_BYTES = 1_000_000_000
_CHUNK_CELLS = 500_000
_HEAD_ROWS = 2000
_BESIDE = Doubt("table_note", "cells beside the table were passed over")
_NO_OPTIONS = TableOptions()


def read_table(path: Path, options: TableOptions = _NO_OPTIONS) -> Table:
    """The whole table. What the file leaves open raises, with the option that settles it."""
    too_large = f"{path}: a table that is read whole may have {MAX_WHOLE_CELLS:,} cells and {MAX_WHOLE_BYTES:,} bytes."
    if os.path.isfile(path) and path.stat().st_size > MAX_WHOLE_BYTES:  # noqa: PTH113  Path raises for a long name
        raise InputError(too_large)
    chunks, cells = [], 0
    for chunk in read_chunks(path, options):
        chunks.append(chunk)
        if (cells := cells + len(chunk) * len(chunk.cells)) > MAX_WHOLE_CELLS:
            raise InputError(too_large)
    joined = {name: pa.concat_arrays([chunk.cells[name] for chunk in chunks]) for name in chunks[0].cells}
    return replace(chunks[-1], cells=joined, lines=np.concatenate([chunk.lines for chunk in chunks]))


def read_chunks(path: Path, options: TableOptions = _NO_OPTIONS) -> Iterator[Table]:
    """Parts of the table, in order and in bounded memory. The last one's notes are complete."""
    try:
        with path.open("rb") as file:
            if not file.seekable():
                raise InputError(f"{path}: a table must be a file, not a pipe.")
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if signature == b"PAR1":
        yield from _parquet_chunks(path, options)
        return
    notes: list[str] = []
    is_workbook = signature in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    records, delimiter, lines = (
        (workbook_records(path, options, notes), "", None) if is_workbook else text_records(path, options, notes)
    )
    head = list(itertools.islice(records, _HEAD_ROWS))
    layout = find_layout(path, head, delimiter, options, notes)
    if is_workbook and layout.decimal == "comma" and options.decimal is None:
        # Read again with that sign, or a stored 1.125 would pass for 1125.
        yield from read_chunks(path, options.model_copy(update={"decimal": "comma"}))
        return
    size = max(_CHUNK_CELLS // len(layout.names), _HEAD_ROWS)
    held = max(options.footer or 0, MAX_FOOTER_ROWS) + CONTEXT_ROWS  # kept back, as any chunk may be the last
    records = _without_repeats(itertools.chain(head[layout.start :], records), head[: layout.start], notes)
    rows, whole = list(itertools.islice(records, size + _HEAD_ROWS)), True
    starts = [cells[0] for _, cells in head[: layout.start]]
    while more := list(itertools.islice(records, _HEAD_ROWS if whole else size)):
        yield _chunk(path, rows[:-held], layout, notes, is_workbook)
        rows, whole = rows[-held:] + more, False
        # Far quicker than a row at a time. Enough rows follow a block to be the footer, and those held back.
        while (
            lines
            and delimiter != WHITESPACE
            and (block := lines.block(delimiter, layout.places[-1] + 1, starts, 2 * held))
        ):
            if rows:
                yield _chunk(path, rows, layout, notes, is_workbook)
            rows = []
            yield _table(path, *block, layout, notes)
        rows = rows or list(itertools.islice(records, 2 * held))
    rows = without_subtotals(rows, layout, notes) if whole and options.footer is None else rows
    footer = footer_rows(path, rows, layout, whole, notes) if options.footer is None and rows else options.footer or 0
    if footer >= len(rows):
        raise InputError(f"{path}: the footer leaves no rows.")
    yield _chunk(path, rows[: len(rows) - footer], layout, notes, is_workbook)


def _without_repeats(records: Iterator[Record], top: list[Record], notes: list[str]) -> Iterator[Record]:
    """A solver that restarts writes its titles and header again."""
    repeated = {tuple(" ".join(cells).split()) for _, cells in top}
    starts, is_said = {cells[0] for _, cells in top}, False
    for record in records:
        if record[1][0] not in starts or tuple(" ".join(record[1]).split()) not in repeated:
            yield record
        elif not is_said:
            notes.append(
                Doubt(
                    "table_note",
                    f"the header is repeated from line {record[0]} on, and the rows of all its blocks were read",
                )
            )
            is_said = True


def _within_table(records: list[Record], width: int, notes: list[str]) -> list[Record]:
    """A workbook's rows, filled up to `width`, and without the cells that an empty column sets apart from the table."""
    kept = []
    for line, cells in records:
        if len(cells) > width and not cells[width]:
            cells = cells[:width]
            notes += [_BESIDE] * (_BESIDE not in notes)
        if any(cells):
            kept.append((line, cells + [""] * (width - len(cells))))
    return kept


def _chunk(path: Path, records: list[Record], layout: Layout, notes: list[str], is_workbook: bool) -> Table:
    width = layout.places[-1] + 1
    records = _within_table(records, width, notes) if is_workbook else records
    rows = [cells for _, cells in records]
    if set(map(len, rows)) != {width}:
        for line, cells in records:
            # Too few cells may mean that one in the middle is lost, so that the others have shifted.
            if len(cells) < width or "".join(cells[width:]).strip():
                check = "give every row a cell in each column"
                if len(cells) > width and layout.decimal != "comma" and not is_workbook:
                    check += ". Put quotes around a cell that has the delimiter in it"
                if line == records[-1][0]:
                    check += f". If the last line is cut short, give {remedy('footer', 1)}"
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells, but the table has {width} columns. "
                    f"Name every column, and {'clear the cells beside the table' if is_workbook else check}."
                )
        rows = [cells[:width] for cells in rows]
    flat = pc.utf8_trim_whitespace(pa.array(list(itertools.chain.from_iterable(rows)), pa.string()))
    columns = [flat.take(np.arange(place, len(flat), width)) for place in range(width)]
    return _table(path, columns, np.array([line for line, _ in records], int), layout, notes)


def _table(path: Path, columns: list[pa.Array], lines: np.ndarray, layout: Layout, notes: list[str]) -> Table:
    for place in set(range(len(columns))) - set(layout.places):
        if pc.any(pc.not_equal(columns[place], "")).as_py():
            raise InputError(f"{path}: column {place + 1} has values but no name. Name it, or remove it.")
    cells_of = {name: columns[place] for name, place in zip(layout.names, layout.places, strict=True)}
    return Table(path, cells_of, lines, layout.units, layout.decimal, notes, aliases=layout.aliases)


def _parquet_chunks(path: Path, options: TableOptions) -> Iterator[Table]:
    import pyarrow.parquet as pq

    try:
        file, start = pq.ParquetFile(path), 1
        names = options.columns or file.schema_arrow.names
        if not file.metadata.num_rows or len(names) != len(file.schema_arrow):
            raise InputError(f"{path}: the table needs at least one row, and one name for each column.")
        check_names(path, names)
        for batch in file.iter_batches(_CHUNK_CELLS // len(names)):
            columns = [
                each if pa.types.is_float64(each.type) or pa.types.is_integer(each.type) else pc.cast(each, pa.string())
                for each in batch.columns
            ]
            yield Table(path, dict(zip(names, columns, strict=True)), np.arange(start, start + len(batch)))
            start += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: this Parquet file cannot be read ({error}).") from None
