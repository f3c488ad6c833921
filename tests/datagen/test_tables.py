import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen import InputError
from datagen.files import safe_name
from datagen.tables import read_table, write_table


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_numbers_come_back_exactly(values):
    with tempfile.TemporaryDirectory() as folder:
        write_table(pd.DataFrame({"M [kNm], mean": values}), Path(folder, "t.csv"))
        assert read_table(Path(folder, "t.csv")).numbers("M [kNm], mean").tolist() == values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_marks_line_ends_blank_rows_and_padding_change_nothing(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes("T °C , id,\r\n\r\n 1.5 ,007,\r\n,,\r\n2e3,NA,\r\n".encode(encoding))
    table = read_table(tmp_path / "t.csv")
    assert table.numbers("T °C").tolist() == [1.5, 2000]
    assert table.text("id").tolist() == ["007", "NA"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;2\n", "not separated by commas"),
        ("a,b\n1,2\n1,2,3\n", "line 3: 3 cells"),
        ("a,a\n1,2\n", "2 columns are named 'a'"),
        ("1,2\n3,4\n", "header row"),
        ("a,b\n", "at least one row"),
        ("a,b\n1,2\n\n,2\n", "line 4, column 'a': the cell is empty"),
        ('a,b\n"1,5",2\n', "line 2, column 'a': '1,5' is not a number"),
        ("a,b\ninf,2\n", "'inf' is not a number"),
        ("A,b\n1,2\n", "Did you mean 'A'"),
    ],
)
def test_what_is_not_a_plain_table_is_refused_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        read_table(write("t.csv", text)).numbers("a")


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(pd.DataFrame({"=A1": ["=1+1", "-2.5", "@x", "-"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split() == ["'=A1", "'=1+1", "-2.5", "'@x", "-"]


@given(st.text(max_size=8), st.text(max_size=8))
def test_safe_names_stay_in_their_folder_and_apart(first, second):
    assert Path("folder", safe_name(first)).parent == Path("folder")
    assert (safe_name(first) == safe_name(second)) == (first == second)
