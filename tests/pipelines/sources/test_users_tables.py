from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipelines

QUICK = {"family": "polynomial", "trials": 1}


@pytest.fixture
def frame():
    a, b = np.random.default_rng(0).uniform(1, 2, (2, 120))
    return pd.DataFrame(
        {
            "Run No": np.arange(120) + 1,
            "name": [f"r{at}" for at in range(120)],
            "a": a,
            "b": b,
            "c": 4,
            "y": a * b,
            "z": a + b,
        }
    )


def test_train_reports_what_it_leaves_out(store, frame):
    frame.loc[frame["a"] > 1.9, "y"] = np.nan
    frame.to_excel("runs.xlsx", index=False)
    model = pipelines.train("runs.xlsx", ["y", "Z"], "both", **QUICK)
    assert (model.inputs, model.outputs) == (("a", "b"), ("y", "Z"))
    reported, empty = {(each.kind, each.subject): each for each in model.doubts}, frame["y"].isna().sum()
    assert "'Run No' looks like an id" in reported["doubtful_input", "Run No"]
    assert "'name' holds no numbers" in reported["doubtful_input", "name"]
    assert ("constant_column", "c") in reported
    left_out = reported["rows_without_result", ""]
    assert (left_out.rows, left_out.of_rows) == (empty, 120)
    assert (f"{empty} of 120 rows" in left_out, "at a from 1.9" in left_out) == (True, True)
    assert "validation" not in model.surrogate.source["datasets"]
    predicted = model.predict({"a": [1.5], "b": [1.5]})
    assert predicted["y_low"][0] < predicted["y"][0] < predicted["y_high"][0]


@pytest.mark.parametrize(
    ("rows", "message"), [([7], "line 9, column 'a': '1.5 m'"), (range(100), "line 2, column 'a'")]
)
def test_text_among_numbers_stops_the_training(cli, frame, rows, message):
    frame = frame.astype({"a": object})
    frame.loc[list(rows), "a"] = "1.5 m"
    frame.to_csv("runs.csv", index=False)
    code, _, err = cli("train", "runs.csv", "--target", "y", "--name", "m")
    assert (code, message in err) == (2, True)


def test_predict_keeps_a_european_table_whole(store, frame, cli, write):
    frame.to_csv("runs.csv", index=False)
    pipelines.train("runs.csv", "y", "m", inputs=["a", "b"], **QUICK)
    write("new.txt", "Cases\nB;remark;A\n1,5;wet, cold;1,2\n")
    assert cli("predict", "m", "new.txt", "--out", "out.csv").code == 0
    assert pd.read_csv("out.csv").iloc[0, :4].tolist() == [1.5, "wet, cold", 1.2, pytest.approx(1.8)]


def test_hostile_names_stay_text(store, write, tmp_path):
    name = "../<script>=\"x'"
    study = {
        "name": name,
        "variables": {"=1+<b>": {"dist": "uniform", "low": 1, "high": 2}},
        "surrogates": {"=<i>'..": {"of": [{"formula": {name: "`=1+<b>`"}}], **QUICK, "design": {"train": 20}}},
        "model": [{"surrogate": "=<i>'.."}],
        "analyses": {"=../../a": {"kind": "sensitivity", "of": name, "samples": 8}},
    }
    pipelines.run(write("deep/study.yaml", pd.Series(study).to_json(force_ascii=False).replace("\\/", "/")))
    (folder,) = Path("results").iterdir()
    assert {path.name for path in tmp_path.iterdir()} == {"deep", "mlruns", "results"}
    report = (folder / "report.html").read_text()
    assert not any(tag in report for tag in ("<script", "+<b>", "=<i>"))
    cells = [cell for path in folder.glob("*.csv") for cell in pd.read_csv(path, header=None, dtype=str).stack()]
    assert "'=1+<b>" in cells
    assert not any(str(cell).startswith("=") for cell in cells)


def test_rows_without_a_result_are_reported_though_the_others_were_trained_on_before(store, write, no_figures):
    complete = "x,y\n" + "".join(f"{x / 2},{x}\n" for x in range(30))
    for text, reported in ((complete, False), (complete + "20.5,\n21.5,\n", True)):
        model = pipelines.train(write("runs.csv", text), "y", "line", family="polynomial", trials=1)
        counts = [(each.rows, each.of_rows) for each in model.doubts if each.kind == "rows_without_result"]
        assert counts == [(2, 32)] * reported
