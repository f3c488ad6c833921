"""Each message about reading a table that names a flag is provoked by a command, and then followed."""

import re
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

ROWS = "case,a,b\nr1,1,10\nr2,2,37\nr3,4,23\nr4,9,51\n"
CYRILLIC = "a,b,балка\n1,2,x\n3,4,y\n".encode("cp1251")
# What the file holds, the message, the flags that follow it, and then a · b in each row.
CASES = {
    "another encoding": (CYRILLIC, "read as Windows-1252.* --encoding NAME", "--encoding cp1251", [2, 12]),
    "neither encoding": (
        "a,b,Ќ\n1,2,x\n3,4,y\n".encode("cp1251"),
        "not cp1252 text.* --encoding NAME",
        "--encoding cp1251",
        [2, 12],
    ),
    "an open comma": ("a;b\n1,250;2\n2,500;2\n", "thousands separator. Give --decimal", "--decimal comma", [2.5, 5]),
    "an open point": ("a;b\n1.250;2\n2.500;2\n", "thousands separator. Give --decimal", "--decimal point", [2.5, 5]),
    "both signs": (
        "a;b;c\n1,5;2;0.5\n2,5;2;0.25\n",
        "one decimal sign throughout. If .* give --decimal",
        "--decimal comma",
        [3, 5],
    ),
    "no header": ("1,2\n3,4\n", "--columns A,B", "--columns a,b", [2, 12]),
    "twins": ("a,a,b\n1,5,2\n3,5,4\n", "name all columns with --columns", "--columns a,c,b", [2, 12]),
    "a sum, passed over": (
        "a,b\n1,10\n2,37\n4,23\n9,51\n16,121\n",
        "Pass over it with --footer 1",
        "--footer 1",
        [10, 74, 92, 459],
    ),
    "a sum, kept": (
        "a,b\n1,10\n2,37\n4,23\n9,51\n16,121\n",
        "or keep it with 0",
        "--footer 0",
        [10, 74, 92, 459, 1936],
    ),
    "a summary row": (ROWS + "Total,16,121\n", "To keep them, give --footer 0", "--footer 0", [10, 74, 92, 459, 1936]),
    "a statistic": (
        "a,b\n1,10\n2,37\n4,23\n9,51\n4,30.25\n",
        "If it is one, give --footer 1",
        "--footer 1",
        [10, 74, 92, 459],
    ),
    "a subtotal": (
        ROWS + "Subtotal,16,121\nr5,3,7\nr6,5,3\n",
        "among the others.* --footer 0",
        "--footer 0",
        [10, 74, 92, 459, 1936, 21, 15],
    ),
}


@pytest.fixture
def simulate(cli, write):
    write("model.py", "def f(a, b):\n    return {'y': a * b}\n")
    return lambda table, *flags: cli("simulate", "model.py:f", table, "--out", "out.parquet", *flags)


def products():
    return pd.read_parquet("out.parquet")["y"].tolist()


@pytest.mark.parametrize(("content", "said", "flags", "answer"), CASES.values(), ids=CASES)
def test_the_complaint_goes_and_the_numbers_are_right(simulate, content, said, flags, answer):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert re.search(said, simulate("t.csv").err)
    finished = simulate("t.csv", *flags.split())
    assert (finished.code, re.search(said, finished.err)) == (0, None), finished.err
    assert products() == answer


def test_the_encoding_mends_the_names(simulate):
    Path("t.csv").write_bytes(CYRILLIC)
    simulate("t.csv", "--encoding", "cp1251")
    assert "балка" in pd.read_parquet("out.parquet")


def test_a_sheet_is_chosen_by_flag_and_in_a_study(simulate, cli, write, store, no_figures):
    with pd.ExcelWriter("t.xlsx") as book:
        for name, b in (("old", 1), ("2024", 2)):
            pd.DataFrame({"a": range(1, 12), "b": b}).to_excel(book, sheet_name=name, index=False)
    assert "Choose with --sheet NAME" in simulate("t.xlsx").err
    assert (simulate("t.xlsx", "--sheet", "2024").code, products()) == (0, list(range(2, 24, 2)))
    study = "{name: s, model: [{python: 'model.py:f'}], analyses: {it: "
    study += "{kind: distribution, of: y, quantiles: [0.5], rows: %s}}}"
    assert "(in a study, `sheet`)" in cli("run", write("s.yaml", study % "t.xlsx"), "--workers", 1).err
    assert cli("run", write("s.yaml", study % "{file: t.xlsx, sheet: 2024}"), "--workers", 1).code == 0
    assert pd.read_csv("results/s/it.runs.csv")["y"].mean() == 12


def test_a_column_that_is_also_set(simulate, write):
    assert "also given by --set" in simulate(write("t.csv", "a,b\n1,2\n3,4\n"), "--set", "b=5").err
    assert (simulate("t.csv").code, products()) == (0, [2, 12])
    assert (simulate(write("t.csv", "a\n1\n3\n"), "--set", "b=5").code, products()) == (0, [5, 15])
