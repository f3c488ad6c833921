"""A DataFrame as a table, so that it meets the same checks as a file."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError
from .layout import check_names
from .table import Table

_NAME = Path("DataFrame")


def frame_table(frame: pd.DataFrame) -> Table:
    """A named index counts among the columns."""
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame has several levels of column names. Give each column one name.")
    indices = named_indices(frame)
    columns = [*((name, frame.index.get_level_values(name).to_series()) for name in indices), *frame.items()]
    if not columns or not len(frame):
        raise InputError(f"the DataFrame is empty: it has {len(frame)} rows and {len(columns)} columns.")
    check_names(_NAME, [str(name) for name, _ in columns])
    cells = {str(name): _cells(column) for name, column in columns}
    return Table(_NAME, cells, np.arange(len(frame)), row_labels=frame.index)


def named_indices(frame: pd.DataFrame) -> list[Hashable]:
    """The levels of its index that count as columns."""
    return [name for name in frame.index.names if name is not None and name not in frame.columns]


def as_frame(table: Table) -> pd.DataFrame:
    """Columns that hold nothing but numbers become floats, and the others text."""
    columns = {name: table.floats(name) for name in table.names}
    return pd.DataFrame({name: table.text(name) if text.any() else values for name, (values, text) in columns.items()})


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "O":
        column = column.astype(object).infer_objects()
    if column.dtype.kind in "biuf":
        return pa.array(column.to_numpy(float, na_value=np.nan), from_pandas=True)
    return pa.array([_text(cell) for cell in column.astype(object).mask(column.isna(), None)], pa.string())


def _text(cell: object) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    return "" if cell is None else str(cell).strip()
