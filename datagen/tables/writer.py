"""Writing tables in which no text is one that a spreadsheet would run as a formula."""

import csv
import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import InputError
from ..files import replacing

_NUMBER = r"^[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?$"

Write = Callable[[Mapping[str, Any]], None]


@contextmanager
def table_writer(path: Path) -> Iterator[Write]:
    """Gives a function that adds rows. The file, of the format that its ending names, appears whole or not at all."""
    ending = path.suffix.lower()
    if ending in (".xlsx", ".xls", ".ods", ".json") or path.is_dir():
        raise InputError(f"{path}: give a file name that ends in .csv, .tsv or .parquet.")
    with replacing(path) as temporary, temporary.open("wb") as file, ExitStack() as stack:
        parquet: Any = None
        is_first = True

        def write(columns: Mapping[str, Any]) -> None:
            nonlocal parquet, is_first
            table = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
            if ending == ".parquet":
                import pyarrow.parquet as pq

                if is_first:
                    parquet = stack.enter_context(pq.ParquetWriter(file, table.schema))
                parquet.write_table(table)
            else:
                _write_text(file, table, "\t" if ending == ".tsv" else ",", with_names=is_first)
            is_first = False

        yield write


def write_table(frame: pd.DataFrame, path: Path) -> None:
    with table_writer(path) as write:
        names = [f"{name}{'_' * list(frame.columns[:at]).count(name)}" for at, name in enumerate(frame.columns)]
        columns = (column if column.dtype.kind in "biuf" else column.astype("string") for _, column in frame.items())
        write(dict(zip(names, columns, strict=True)))


def _write_text(file: BinaryIO, table: pa.Table, delimiter: str, with_names: bool) -> None:
    columns = [_as_text(column.combine_chunks()) for column in table.columns]
    text, plain = io.StringIO(), pa.BufferOutputStream()
    quoting = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if with_names:
        quoting.writerow(_as_text(pa.array(table.column_names)).to_pylist())
    try:
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), plain, options)
    except pa.ArrowInvalid:  # some cell needs quotes, and Arrow would put them on every number
        quoting.writerows(zip(*(pc.cast(column, pa.string()).to_pylist() for column in columns), strict=True))
        plain = pa.BufferOutputStream()
    file.write(text.getvalue().encode())
    file.write(plain.getvalue())


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_boolean(cells.type):
        return pc.if_else(cells, "True", "False")
    if not (pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)):
        return cells
    cells = pc.cast(cells, pa.string())
    if not pc.any(pc.match_substring_regex(pc.unique(pc.utf8_slice_codeunits(cells, 0, 1)), r"[\s=+@-]")).as_py():
        return cells
    with suppress(pa.ArrowInvalid):  # both spare a pattern for each cell
        if pc.all(pc.is_finite(pc.cast(cells, pa.float64()))).as_py():
            return cells
    is_formula = pc.and_not(
        pc.match_substring_regex(cells, r"(?s)^\s*[=+\-@]."), pc.match_substring_regex(cells, _NUMBER)
    )
    if not pc.any(is_formula).as_py():
        return cells
    return pc.if_else(is_formula, pc.binary_join_element_wise("'", cells, ""), cells)
