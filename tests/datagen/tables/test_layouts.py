"""Tables as solvers, loggers and spreadsheets lay them out."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import firesurrogate as fs
from datagen.tables import TableOptions, read_table

STATISTICS = {
    "Mittelwert": np.mean,
    "Écart type": lambda values: np.std(values, ddof=1),
    "分散": np.var,
    "kleinster": np.min,
    "Zakres": np.ptp,
    "V": lambda values: np.std(values, ddof=1) / np.mean(values),
    "P95": lambda values: np.percentile(values, 95),
}


def random_table(generator):
    """Rows of text in a random layout, the delimiter, and the numbers that they hold by name."""

    def chance(share=0.3):
        return generator.random() < share

    count, rows = generator.integers(2, 6), generator.integers(6, 30)
    delimiter = generator.choice([",", ";", "\t", "aligned"])
    names = [f"{stem}{' b' * chance()}" for stem in ["Zeit", "cover", "load", "gas", "steel"][:count]]
    values = np.round(generator.uniform(5, 900, (rows, count)) * generator.choice([-1, 1, 1], count), 2)
    form = "{:.6E}" if chance() else "{:.2f}"
    has_ids, units = chance(0.5), ["s", "mm", "kN", "C", "C"][:count]
    body = [[f"B{at}"] * has_ids + [form.format(each) for each in row] for at, row in enumerate(values)]
    header = [["case"] * has_ids + names]
    if chance(0.5):
        header.insert(generator.integers(2), ["-"] * has_ids + units)
    if chance():
        header.append(["of"] * has_ids + ["Hall"] * count)
    if chance():
        at = generator.integers(1, rows)
        body[at:at] = header
    footer = []
    for label in generator.permutation(list(STATISTICS))[: generator.integers(4)]:
        numbers = [f"{STATISTICS[label](column):.4f}" for column in values.T]
        if has_ids or label != "P95" or footer:
            footer.append([str(label), *numbers[not has_ids :]])
    footer = [[]] * chance() + footer + [[], ["checked on site"]] * chance()
    return (
        [["Results of the third series of runs"]] * chance() + header + body + footer,
        delimiter,
        dict(zip(names, values.T, strict=True)),
    )


def written(rows, delimiter, as_workbook):
    if as_workbook:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([float(cell) if re.fullmatch(r"-?\d[\d.E+-]*", cell) else cell for cell in row])
        book.save("t.xlsx")
        return Path("t.xlsx")
    lines = ("".join(cell.rjust(17) for cell in row) if delimiter == "aligned" else delimiter.join(row) for row in rows)
    Path("t.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return Path("t.txt")


def test_random_mixes_of_layouts_give_the_same_numbers_or_a_refusal():
    refused = []
    for seed in range(400):
        rows, delimiter, expected = random_table(np.random.default_rng(seed))
        try:
            table = read_table(written(rows, delimiter, seed % 8 == 0))
            found = {name: table.numbers(name).tolist() for name in expected}
        except fs.InputError as error:
            refused.append((seed, str(error)))
            continue
        assert found == {name: values.tolist() for name, values in expected.items()}, seed
    assert len(refused) <= 8, refused


@pytest.mark.parametrize(
    "text",
    [
        "case,a,b\nr1,1,10\nr2,3,30\nr3,1,30\nr4,3,10\nr5,2,20\n",  # a centre point
        "kind,a,b\nx,1,5\nx,2,300\nx,3,300\nx,2,6\nx,3,300\n",  # a repeated run
        "kind,a,b\nx,1,5\nx,2,7\nx,3,9\n\ny,4,2\ny,6,3\n",  # a further block
        "a,b,note\n1,5,\n2,7,\n3,9,\n4,2,\n5,8,bars slipped\n",
        "a,b\n1,5\n2,7\n3,9\n4,2\n5,\n",  # a failed run
    ],
)
def test_last_rows_that_are_data_stay(write, text):
    assert len(read_table(write("t.csv", text))) == 5


@pytest.mark.parametrize(
    "text",
    ["0 20 20\n60 \t95.5 \t31\n120 \t210 \t58\n", "0;20;20\n60,95.5,31\n120,210,58\n", "0,20\n60,95.5,31\n9,2,1\n"],
)
def test_a_row_of_numbers_is_never_a_title(write, text):
    try:
        first = read_table(write("t.dat", text)).numbers("column_2")[0]
    except fs.InputError as error:
        first = "line 1" in str(error) and 20
    assert first == 20


def test_names_with_single_spaces_go_by_their_place(write):
    table = read_table(
        write("t.rpt", "Node label Top face\n-------------------\n       101    20.50\n       102    31.25\n")
    )
    assert (table.names, table.numbers("Top face").tolist()) == (["Node label", "Top face"], [20.5, 31.25])


def test_twins_that_nothing_reads_fortran_exponents_and_infinite_results(write):
    table = read_table(write("t.csv", "T,T,y\n1,2,4.250000-101\n1,2,-Infinity\n1,3,0.5D+02\n1,2,*****\n"))
    np.testing.assert_array_equal(table.numbers("y", allow_missing=True), [4.25e-101, np.nan, 50, np.nan])


@pytest.mark.parametrize("first", ["2%", "0%", "2"])
def test_percentages_read_as_fractions_are_noted_whatever_the_first_cell(write, first):
    table = read_table(write("t.csv", f"share,y\n{first},1\n3%,2\n5%,7\n"))
    assert table.numbers("share", unit="%")[1] == 3
    assert table.notes == []
    assert table.numbers("share")[1] == 0.03
    assert (table.warnings()[0].kind, "read as fractions" in table.warnings()[0]) == ("table_note", True)


def test_a_workbooks_formats_merged_cells_errors_hidden_rows_and_far_cell():
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (
        ["Moisture", "share", "cover_mm", "y"],
        [0.035, 0.07, 20, 1],
        [0.02, 0.5, None, "#DIV/0!"],
        [0.01, 0.2, 30, 3],
    ):
        sheet.append(row)
        for cell in sheet[sheet.max_row][:2]:
            cell.number_format = "0.0%"
    sheet.merge_cells("C2:C3")
    sheet.row_dimensions[4].hidden, sheet["XFD1048576"] = True, 7
    book.save("t.xlsx")
    tracemalloc.start()
    table = read_table(Path("t.xlsx"))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2e7
    assert (table.numbers("Moisture", unit="%").tolist(), table.numbers("share").tolist()) == (
        [3.5, 2, 1],
        [0.07, 0.5, 0.2],
    )
    assert table.numbers("cover_mm").tolist() == [20, 20, 30]
    assert (table.warnings()[0].kind, "hidden" in table.warnings()[0]) == ("table_note", True)
    with pytest.raises(fs.InputError, match="line 3, column 'y': the cell holds the spreadsheet error #DIV/0!"):
        table.numbers("y")


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1,2\n2,2\n4,2\n7,6\n",
        "a,b\n1,2\n2,2\n4,2\n7",
        "a,b\n1,2\n2,2\n4,2\n3x,9\n",
        "10,20\n\n\nrun,a,b\n1,1,2\n2,2,2\n5,4,2\n",
        "a,b\nleft,right\n1,2\n2,2\n4,2\n",
    ],
)
def test_the_remedy_in_a_message_works(write, text):
    try:
        table = read_table(write("t.csv", text))
        table.numbers("a")
        said = table.warnings()[0]
    except fs.InputError as error:
        said = str(error)
    option, value = re.search(r"--([\w-]+) (\d+)", said).groups()
    assert read_table(Path("t.csv"), TableOptions(**{option.replace("-", "_"): int(value)})).numbers("a").tolist() == [
        1,
        2,
        4,
    ]


def test_a_header_of_numbers_is_offered_and_one_option_settles_it(write):
    said = " ".join(read_table(write("t.csv", "time,10,20\n0,20,21\n1,30,31\n")).warnings())
    line = int(re.search(r"--header-row (\d+)", said)[1])
    assert read_table(Path("t.csv"), TableOptions(header_row=line)).numbers("20").tolist() == [21, 31]


@pytest.mark.parametrize(
    ("number_format", "last", "said"),
    [
        ("#,##0,", 3, "show thousands"),
        ("0.0,,", 3, "show thousands"),
        ("#,##0", "=A2", "without their"),
        ("#,##0", 3, ""),
    ],
)
def test_what_a_workbook_shows_and_does_not_store_is_said(number_format, last, said):
    book = openpyxl.Workbook()
    for row in (["load_kn", "y"], [120_000, 1], [150_000, 7], [last, last]):
        book.active.append(row)
    book.active["A2"].number_format = number_format
    book.save("t.xlsx")
    table = read_table(Path("t.xlsx"))
    assert table.numbers("load_kn")[0] == 120_000
    assert [(each.kind, said in each) for each in table.warnings()] == [("table_note", True)] * bool(said)


@pytest.mark.parametrize(
    ("header", "rows", "time_min", "gas_c"),
    [
        ('s,C,kW/m2\nTime,"gas","flux"', "0,20,0\n600,620,9", 5, 320),
        ("t [h],Furnace [K]", "0,293.15\n0.5,893.15", 15, 320),
        ("Time,TC\nmin,°F", "-1,32\n1,104\n11,1112", 0, 20),
    ],
)
@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
def test_a_fire_file_in_other_units(write, header, rows, time_min, gas_c):
    write("fire.csv", f"{header}\n{rows}\n")
    assert fs.builtin_model("gas_temperature", fire="fire.csv")(time_min=time_min)[
        "gas_temperature_c"
    ] == pytest.approx(gas_c)


def test_each_remedy_for_a_fire_file_leads_on(cli, write):
    write("log.csv", "Time,TC1,TC2\n-30,20,20\n0,20,20\n600,600,620\n")
    write("cases.csv", "time_min\n5\n")
    fire = "log.csv"
    for _ in range(4):
        finished = cli("simulate", "gas_temperature", "cases.csv", "--out", "o.csv", "--set", f"fire={fire}")
        fire = re.search(r"\{.*\}", finished.err)[0]
    finished = cli("simulate", "gas_temperature", "cases.csv", "--out", "o.csv", "--set", f"fire={fire}")
    assert (pd.read_csv("o.csv")["gas_temperature_c"].tolist(), "ignition is taken" in finished.err) == ([320], True)


@pytest.mark.parametrize(
    ("text", "column", "values", "unit"),
    [
        ("step  time  temp\n     (min)   (C)\n   0     0    20\n   1    30   842\n", "time", [0, 30], "min"),
        ("case,L,T\nA,10,400\nB,26,510\nMedia,18,455\nC,33,640\nD,12,410\nMedia,22.5,525\n", "L", [10, 26, 33, 12], ""),
        ("case,L,T\nA,10,400\nB,26,510\nSubtotal,36,910\nC,33,640\nD,12,410\n", "L", [10, 26, 33, 12], ""),
        (
            " t x y\n 1.0E+00 1.0E-03 2.0E-03\n 2.0E+00 1.0E-03 3.0E-03\n 3.0E+00-1.0E-03-2.0E-03\n",
            "y",
            [2e-3, 3e-3, -2e-3],
            "",
        ),
        ("time,T(1),T(2)\ns,C,C\n0,20,21\n1,30,31\n", "T(1)", [20, 30], "C"),
        ("Time,U1,U2\nRoom,101,102\ns,C,C\n0,20,21\n1,30,31\n", "U2", [21, 31], "C"),
    ],
)
def test_further_layouts(write, text, column, values, unit):
    table = read_table(write("t.txt", text))
    assert (table.numbers(column).tolist(), table.unit(column)) == (values, unit)


def test_ditto_marks_swallow_no_row(write):
    with pytest.raises(fs.InputError, match="line 3: a quote opens"):
        read_table(write("t.csv", 'a,R,note\n10,30,ok\n20,40,"\n30,55,"\n35,66,ok\n'))


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("t (min),A (C),B (C)\n0,20,20\n60,945,-999\n", {"temperature": ["A", "B"]}, "line 3: B is -999"),
        ("t (min),Furnace,Ambient (C)\n0,20,20\n5,500,21\n", {}, "which of"),
    ],
)
def test_a_fire_is_neither_a_dead_thermocouple_nor_the_air(write, text, keys, said):
    with pytest.raises(fs.InputError, match=said):
        fs.builtin_model("gas_temperature", fire={"file": str(write("f.csv", text)), **keys})


def test_a_finite_element_programs_report(write):
    text = """
        Field Output Report, written Mon Jan 1 2024

        Source 1
           Frame: Increment     10: Step Time =    1.000

              Node Label            NT11            U.U2
                                  @Loc 1          @Loc 1
        -------------------------------------------------
                       1         520.000     -1.2000E-03
                       2         430.000     -2.2000E-03
                       3         310.000     -3.1000E-03
                       4         200.000     -4.7000E-03

          Minimum                200.000     -4.7000E-03
              At Node                  4               4
    """
    assert read_table(write("t.rpt", text)).numbers("NT11").tolist() == [520, 430, 310, 200]
