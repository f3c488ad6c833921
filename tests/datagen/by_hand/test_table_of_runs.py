"""The user's table: what its cells mean, what may be done to it, and what is added to it."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from datagen import InputError, RunsNeeded
from datagen.by_hand.batches import count_batch, rationed, together
from datagen.by_hand.handing_out import hand_out
from datagen.by_hand.step import ByHandModel
from datagen.errors import Crash

TABLE = Path("runs.csv")


def rows(seed, count=20):
    load, span = np.random.default_rng(seed).uniform([50, 2], [400, 9], (count, 2)).T
    return {"load_kn": load, "span": span}


def step(**keys):
    return ByHandModel("runs.csv", ["load_kn", "span"], ["moment_knm"], **keys)


def ask(columns, **keys):
    with pytest.raises(RunsNeeded) as raised:
        step(**keys).evaluate(columns)
    return hand_out(raised.value)


def filled(columns, **keys):
    ask(columns, **keys)
    table = pd.read_csv(TABLE)
    table["moment_knm"] = table["moment_knm"].fillna(table["load_kn"] * table["span"] / 4)
    table.to_csv(TABLE, index=False)
    return table


def with_cells(table, **cells):
    table = table.astype(object)
    for name, values in cells.items():
        table.loc[: len(values) - 1, name] = values
    table.to_csv(TABLE, index=False)


def moments(columns, **keys):
    return step(**keys).evaluate(columns).outputs["moment_knm"]


def exact(columns):
    return columns["load_kn"] * columns["span"] / 4


def test_rows_are_asked_for_once_and_waited_for_until_all_are_in():
    needed = ask(rows(0))
    assert (needed.table, needed.rows) == (TABLE, 20)
    assert str(pickle.loads(pickle.dumps(needed))) == str(needed)
    written = TABLE.read_bytes()
    assert (ask(rows(0)).rows, TABLE.read_bytes()) == (20, written)
    with_cells(pd.read_csv(TABLE), moment_knm=[1.5] * 17)
    assert ask(rows(0)).rows == 3


@settings(max_examples=25)
@given(
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Träger, Rev. 2\n\n"]),
    st.sampled_from(["", "\n", "\n# geprüft\n"]),
    st.permutations(range(6)),
)
def test_a_batch_is_added_in_the_users_own_style_and_changes_no_byte(signs, encoding, end, title, footer, order):
    TABLE.unlink(missing_ok=True)
    table = filled(rows(0, 5)).assign(remark='ä; "b", c').iloc[::-1, order]
    top = title + table.to_csv(index=False, sep=signs[0], decimal=signs[1], lineterminator="\n").rstrip()
    TABLE.write_bytes((top + footer).replace("\n", end).encode(encoding))
    ask(rows(1, 5))
    text = TABLE.read_bytes().decode(encoding)
    assert text.startswith((top + "\n").replace("\n", end))
    assert text.endswith(footer.replace("\n", end))
    reading = {"sep": signs[0], "decimal": signs[1], "encoding": encoding, "skiprows": title.count("\n"), "nrows": 10}
    added = pd.read_csv(TABLE, **reading, engine="python")[5:]
    assert added["load_kn"].to_numpy() == pytest.approx(rows(1, 5)["load_kn"])
    assert list(added["batch"]) == [2] * 5
    assert moments(rows(0, 5)) == pytest.approx(exact(rows(0, 5)))


def test_a_failed_run_is_a_crash_and_a_collapse_is_neither():
    table = filled(rows(0), collapsed="fell")
    with_cells(table, moment_knm=["failed: no licence", "NaN", "", "collapsed", "inf"], fell=["", 0, 1, "", "yes"])
    evaluation, kept, reasons = step(collapsed="fell").attempt(rows(0), 20)
    assert list(reasons) == [0, 1]
    assert all(isinstance(each, Crash) for each in reasons.values())
    assert list(kept[evaluation.collapsed]) == [2, 3, 4]


@pytest.mark.parametrize(
    "cells",
    [
        *({"moment_knm": [cell]} for cell in ("todo", "n/a", "-", "#N/A", "12 kNm", "1,234", "12,5", ">120")),
        {"moment_knm": ["failed"], "fell": [1]},
        {"fell": [2]},
    ],
)
def test_a_cell_that_is_no_outcome_is_refused_with_its_line(cells):
    with_cells(filled(rows(0), collapsed="fell"), **cells)
    with pytest.raises(InputError, match="line 2"):
        moments(rows(0), collapsed="fell")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda table: table.assign(load_kn=table["load_kn"] + 0.5 * (table.index == 3)), "line 5: load_kn"),
        (lambda table: table.assign(span=table["span"].round()), "span is"),
        (lambda table: table.assign(span=table["span"].sort_values().to_numpy()), "whole rows"),
        (lambda table: table.rename(columns={"moment_knm": "moment [Nm]"}), "moment"),
        (lambda table: table.rename(columns={"moment_knm": "moment_knm [Nm]"}), "is in Nm"),
        (lambda table: pd.concat([table, table[:1]]), "twice"),
        (lambda table: table.drop(columns="row_id"), "row_id"),
    ],
)
def test_a_table_that_no_longer_fits_its_rows_is_refused(change, named):
    change(filled(rows(0))).to_csv(TABLE, index=False)
    with pytest.raises(InputError, match=named):
        moments(rows(0))


def test_rounding_and_another_machines_noise_ask_for_nothing_new_but_other_rows_do():
    filled(rows(0))
    before = moments(rows(0))
    filled(rows(1)).round(2).to_csv(TABLE, index=False)
    assert list(moments(rows(0))) == list(before)
    assert list(moments({name: values * (1 + 1e-6) for name, values in rows(0).items()})) == list(before)
    assert ask({name: values * 1.01 for name, values in rows(0).items()}).rows == 20


def test_a_correction_is_used_and_named_when_it_sets_later_runs_aside():
    filled(rows(0))
    table = filled(rows(1))
    with_cells(table, moment_knm=[77.0])
    model = step()
    assert model.evaluate(rows(0)).outputs["moment_knm"][0] == 77
    with pytest.raises(RunsNeeded) as raised:
        model.evaluate(rows(2))
    assert re.search(rf"{table['row_id'][0]} was .* is 77\b.* 20 finished", str(hand_out(raised.value)))


def test_a_row_whose_id_was_damaged_is_named_when_it_is_asked_for_again():
    with_cells(filled(rows(0)), row_id=["mine"])
    needed = ask(rows(0))
    assert (needed.rows, "line 2 of" in str(needed)) == (1, True)


def test_names_are_written_as_text_and_checked():
    columns = rows(0, 2) | {"support": np.array(["=pinned", "encastré"], object)}

    def evaluated():
        model = ByHandModel("runs.csv", list(columns), ["moment_knm"])
        model.text_inputs = frozenset(["support"])
        return model.evaluate(columns).outputs["moment_knm"]

    with pytest.raises(RunsNeeded) as raised:
        evaluated()
    hand_out(raised.value)
    table = pd.read_csv(TABLE)
    assert table["support"][0] == "'=pinned"
    with_cells(table, support=["=pinned", "encastre\u0301"], moment_knm=[1, 2])
    assert list(evaluated()) == [1, 2]
    with_cells(table, support=["encastré"], moment_knm=[1, 2])
    with pytest.raises(InputError, match="line 2: support"):
        evaluated()


def test_input_files_follow_their_template_until_there_are_results(write):
    keys = {"templates": {"deck/beam.inp": "beam.txt"}}
    for factor in (1, 1000):
        write("beam.txt", f"F={{{{ load_kn * {factor} }}}}")
        ask(rows(0), **keys)
        table = pd.read_csv(TABLE)
        written = [float(Path("runs-inputs", each, "deck/beam.inp").read_text()[2:]) for each in table["row_id"]]
        assert written == pytest.approx(factor * rows(0)["load_kn"])
    filled(rows(0), **keys)
    write("beam.txt", "F={{ load_kn }} ! a comment")
    with pytest.raises(InputError, match="templates have changed") as raised:
        moments(rows(0), **keys)
    TABLE.write_text(TABLE.read_text().replace(*re.search(r"replace (\w+) by (\w+)", str(raised.value)).groups()))
    assert moments(rows(0), **keys) == pytest.approx(exact(rows(0)))


def test_an_open_table_and_a_workbook_are_left_alone(write):
    filled(rows(0))
    before, _ = TABLE.read_bytes(), write(".~lock.runs.csv#", "")
    with pytest.raises(InputError, match="open in a spreadsheet"):
        ask(rows(1))
    assert TABLE.read_bytes() == before
    with pytest.raises(InputError, match="workbook"):
        ByHandModel("runs.xlsx", ["x"], ["y"])
    pd.read_csv(TABLE).to_excel("saved.xlsx")
    Path("saved.xlsx").replace(TABLE)
    with pytest.raises(InputError, match="workbook"):
        moments(rows(0))


def test_a_sixth_batch_is_refused_but_work_side_by_side_shares_five():
    def five(name):
        for number in range(5):
            count_batch(TABLE, [f"{name}{number}"])

    with rationed():
        together([lambda: five("a"), lambda: five("b")])
        count_batch(TABLE, ["a0", "b4"])
        with pytest.raises(InputError, match="more than 5"):
            count_batch(TABLE, ["c"])


def test_work_that_is_ahead_waits_for_the_rest_of_its_batch():
    filled(rows(0))
    model = step()
    with rationed(), pytest.raises(RunsNeeded) as raised:
        together([lambda: [model.evaluate(rows(seed)) for seed in (0, 1)], lambda: model.evaluate(rows(2, 7))])
    assert raised.value.rows == 7
