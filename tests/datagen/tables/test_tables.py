import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen import InputError, Output
from datagen.files import safe_name
from datagen.tables import TableOptions, read_chunks, read_table, write_table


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


CLEAN = {"cover_mm": [25, 30.5, 1250.25, 47], "fc_mpa": [-1.5, 0.002, 7, 12]}
BODY = "25,-1.5\n30.5,2e-3\n1250.25,7\n47,12\n"
SAVED_AS = {
    "semicolons": "cover_mm;fc_mpa\n25;-1,5\n30,5;0,002\n1.250,25;7\n47;12\n",
    "quoted commas": 'cover_mm,fc_mpa\n25,"-1,5"\n"30,5","0,002"\n"1 250,25",7\n47,12\n',
    "thousands": 'cover_mm,fc_mpa\n25,−1.5\n30.5,2.0D-3\n"1,250.25",7\n47,12\n',
    "tabs": "cover_mm\tfc_mpa\n" + BODY.replace(",", "\t"),
    "spaces": "# cover [mm]   fc [MPa]\n" + BODY.replace(",", "    "),
    "hint": "sep=|\ncover_mm|fc_mpa\n" + BODY.replace(",", "|"),
    "titles": "Runs of 3 May\n\nby the office,\ncover_mm,fc_mpa\n" + BODY,
    "units row": "Cover,fc\nmm,(MPa)\n" + BODY,
    "spelling": " Cover (mm) ,FC_MPA [N/mm²]\n" + BODY,
    "total": "cover_mm,fc_mpa\n" + BODY + "\nTotal,17.502\nSource: our own runs\n",
    "statistics": "case,cover_mm,fc_mpa\n"
    + "".join(f"a,{row}\n" for row in BODY.split())
    + "Mean,338.19,4.38\nmax,1250.25,12",
    "index": ",cover_mm,fc_mpa\n" + "".join(f"{at},{row}\n" for at, row in enumerate(BODY.split())),
}


def assert_clean(table):
    assert {name: table.numbers(name).tolist() for name in CLEAN} == CLEAN


@pytest.mark.parametrize("way", SAVED_AS)
def test_tables_as_people_save_them(write, way):
    assert_clean(read_table(write("t.csv", SAVED_AS[way])))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_unmarked_encodings(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes("T [°C],x\n1,2\n".encode(encoding))
    table = read_table(tmp_path / "t.csv")
    assert table.names[0] == "T [°C]"
    said = [(each.kind, "--encoding" in each) for each in table.warnings()]
    assert said == [("table_note", True)] * (encoding == "cp1252")


def test_workbooks_and_parquet(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="empty")
        pd.DataFrame(CLEAN).to_excel(book, sheet_name="runs", startrow=2, startcol=1, index=False)
    write_table(pd.DataFrame(CLEAN), tmp_path / "t.parquet")
    assert_clean(read_table(tmp_path / "t.xlsx"))
    assert_clean(read_table(tmp_path / "t.parquet"))
    with pd.ExcelWriter(tmp_path / "t.xlsx", mode="a") as book:
        pd.DataFrame({"x": [1]}).to_excel(book, sheet_name="other")
    with pytest.raises(InputError, match=r"'runs', 'other' all hold numbers\. Choose with --sheet"):
        read_table(tmp_path / "t.xlsx")
    assert_clean(read_table(tmp_path / "t.xlsx", TableOptions(sheet="runs")))


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("a;b\n1,250;2\n", "--decimal", {"decimal": "comma"}, [1.25]),
        ("a;b\n1.250;2\n", "--decimal", {"decimal": "comma"}, [1250]),
        ("a,b\n1,2\n2,2\n4,2\n7,6\n", "--footer 1", {"footer": 1}, [1, 2, 4]),
        ("1,2\n3,4\n", "no column 'a'", {"columns": ["a", "b"]}, [1, 3]),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(write, text, message, options, values):
    with pytest.raises(InputError, match=message):
        read_table(write("t.csv", text)).numbers("a")
    assert read_table(Path("t.csv"), TableOptions(**options)).numbers("a").tolist() == values


def test_cases_named_like_statistics_are_data(write):
    assert len(read_table(write("t.csv", "case,a\nlow,1\nmid,3\nmean,5\nmax,9\n"))) == 4


@pytest.mark.parametrize("text", ["case,a\nmin,1\nmid,3\nmax,9\n", "shape,a\nH,1\nI,3\nT,9\n"])
def test_a_first_case_named_like_a_unit_is_data(write, text):
    assert read_table(write("t.csv", text)).numbers("a").tolist() == [1, 3, 9]


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_a_workbooks_numbers_keep_their_value_beside_text_with_decimal_commas(decimal):
    pd.DataFrame({"a": [1.125, 2.375], "b": ["1,5", "1.250"]}).to_excel("t.xlsx", index=False)
    table = read_table(Path("t.xlsx"), TableOptions(decimal=decimal))
    assert (table.numbers("a").tolist(), table.numbers("b").tolist()) == ([1.125, 2.375], [1.5, 1250])


def test_empty_quotes_between_spaces_are_a_cell(write):
    table = read_table(write("t.txt", 'case note a\nx "" 3\n""\ny z 4\n'))
    assert (table.text("note").tolist(), table.numbers("a").tolist()) == (["", "z"], [3, 4])


@pytest.mark.slow
def test_a_long_table_comes_in_chunks_that_lose_no_row(write):
    path = write("t.csv", "a,b\n" + "".join(f"{row},1\n" for row in range(520_000)) + "Total,520000\n")
    assert len(list(read_chunks(path))) > 1
    table = read_table(path)
    assert (table.numbers("a") == table.lines - 2).all()
    assert len(table) == 520_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n1,2\n1,2,3\n", "line 4: 3 cells"),
        ("a,b,c\n1,2,3\n1,2\n1,2,3\n", "line 3: 2 cells"),
        ("a,a\n1,2\n", "could both be 'a'"),
        ("a,b\n", "at least one row"),
        ("a,b\n1,2\n\n,2\n", "line 4, column 'a': the cell is empty"),
        ("a,b\n1O,2\n3,4\n", "line 2, column 'a': '1O' is not a number"),
        ("a;b\n1,5;2.5\n", "'1,5' is not a number. Use one decimal sign"),
        ("a,b\ninf,2\n", "'inf' is not a number"),
        ("A,a ()_\n1,2\n", "could both be 'a'"),
    ],
)
def test_what_is_no_table_is_refused_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        read_table(write("t.csv", text)).numbers("a")


@pytest.mark.parametrize("text", ["cover_mm,x\nm,-\n0.03,1\n", "cover_mm [m],x\n0.03,1\n"])
def test_another_unit_is_refused(write, text):
    with pytest.raises(InputError, match="is in m, but cover_mm must be in mm"):
        read_table(write("t.csv", text)).numbers("cover_mm")


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(pd.DataFrame({"=A1": ["=1+1", "-2.5", "@x", "-"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split() == ["'=A1", "'=1+1", "-2.5", "'@x", "-"]


@given(st.text(max_size=8), st.text(max_size=8))
def test_safe_names_stay_in_their_folder_and_apart(first, second):
    assert Path("folder", safe_name(first)).parent == Path("folder")
    assert (safe_name(first) == safe_name(second)) == (first == second)


def test_a_solvers_last_step_that_looks_like_a_sum_can_be_kept(tmp_path):
    (tmp_path / "out.csv").write_text("step,u\n0,0\n1,2.5\n2,5\n3,7.5\n")
    with pytest.raises(InputError, match="`footer`"):
        Output(file="out.csv", column="u").read(tmp_path)
    assert Output(file="out.csv", column="u", footer=0).read(tmp_path) == 7.5
