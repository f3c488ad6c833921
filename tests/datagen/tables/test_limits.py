"""The size limits in docs/tables.md. Those too large to reach in a quick test are lowered."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest

from datagen import Formula, InputError
from datagen.files import read_text
from datagen.tables import read_chunks, read_table, reader, write_table
from datagen.tables.workbooks import records as workbook

SIX_CELLS = pd.DataFrame({"a": [1, 5, 9], "b": [2, 4, 7]})


def test_a_file_of_over_a_gigabyte_is_not_read_whole():
    with Path("t.csv").open("wb") as file:
        file.truncate(1_000_000_001)  # sparse, so it takes no room
    with pytest.raises(InputError, match="read whole may have 50,000,000 cells and 1,000,000,000 bytes"):
        read_table(Path("t.csv"))


@pytest.mark.parametrize("path", [Path("t.csv"), Path("t.parquet")], ids=str)
def test_too_many_cells_are_read_only_in_chunks(monkeypatch, path):
    write_table(SIX_CELLS, path)
    monkeypatch.setattr(reader, "MAX_WHOLE_CELLS", 6)
    assert len(read_table(path)) == 3
    monkeypatch.setattr(reader, "MAX_WHOLE_CELLS", 5)
    with pytest.raises(InputError, match="read whole may have 5 cells"):
        read_table(path)
    assert sum(map(len, read_chunks(path))) == 3


def test_a_workbook_is_measured_unpacked(monkeypatch):
    SIX_CELLS.to_excel("t.xlsx", index=False)
    with zipfile.ZipFile("t.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(100_000))
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 100_000)
    assert Path("t.xlsx").stat().st_size < 100_000
    with pytest.raises(InputError, match="may unpack to 100,000 bytes"):
        read_table(Path("t.xlsx"))


def test_a_sheet_is_measured_by_its_filled_rows(monkeypatch):
    SIX_CELLS.to_excel("t.xlsx", index=False, startrow=20_000, startcol=1000)
    assert len(read_table(Path("t.xlsx"))) == 3
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_CELLS", 4000)
    with pytest.raises(InputError, match="may span 4,000 cells"):
        read_table(Path("t.xlsx"))


@pytest.mark.parametrize("path", [Path("t.csv"), Path("t.parquet")], ids=str)
def test_too_many_columns_are_refused(path):
    wide = pd.DataFrame([range(2001)]).add_prefix("x")
    wide.to_csv(path, index=False) if path.suffix == ".csv" else wide.to_parquet(path)
    with pytest.raises(InputError, match="may have 2,000 columns, not 2,001"):
        read_table(path)


def test_too_long_a_line_is_refused(write):
    with pytest.raises(InputError, match="a line exceeds 1,000,000 characters"):
        read_table(write("t.csv", "a,b\n1," + "2" * 999_999))


def test_too_long_a_text_file_is_refused(write):
    assert read_text(write("study.yaml", "name: a"), 7) == "name: a"
    with pytest.raises(InputError, match="at most 6 bytes"):
        read_text(Path("study.yaml"), 6)


def test_too_long_a_formula_is_refused():
    assert Formula("x".ljust(100_000)).inputs == ("x",)
    with pytest.raises(InputError, match="may have 100,000 characters"):
        Formula("x".ljust(100_001))
