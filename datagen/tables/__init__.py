"""The one reader and writer of users' tables."""

from .options import TableOptions
from .reader import read_chunks, read_table
from .table import Table
from .writer import table_writer, write_table

__all__ = ["Table", "TableOptions", "read_chunks", "read_table", "table_writer", "write_table"]
