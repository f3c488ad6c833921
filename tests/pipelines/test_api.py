"""Studies as dicts, functions as steps and DataFrames as tables."""

import json
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import firesurrogate as fs

pytestmark = pytest.mark.usefixtures("no_figures")
QUICK = {"family": "polynomial", "params": {"degree": 2}, "trials": 1}


@pytest.fixture
def frame():
    a, b = np.random.default_rng(0).uniform([1, 10], [2, 20], (120, 2)).T
    return pd.DataFrame({"a": a, "b": b, "y": a * b + 3 * a})


def study(function):
    design = {"train": np.int64(30), "validation": 10, "test": 20}
    return {
        "name": "<b>beam",
        "variables": {"x": fs.Variable(dist="normal", mean=5, sd=1)},
        "surrogates": {"line": {"of": [{"python": function}], "design": design, **QUICK}},
        "model": [{"surrogate": "line"}],
        "analyses": {"failure": {"kind": "reliability", "limit_state": "y - 6"}},
    }


def test_a_dict_gives_results_json_with_tables(store):
    results = fs.run(study(lambda x: {"y": 2 * x}))
    pf = results["analyses"]["failure"]["pf"]
    assert pf["value"] == pytest.approx(stats.norm.cdf(-2), rel=0.15)
    assert results == json.loads(results.report.with_name("results.json").read_bytes())
    assert yaml.safe_load(yaml.safe_dump(results)) == results
    assert results.summary["value"][0] == pf["value"]
    assert results.tables["failure.convergence"]["pf"].iloc[-1] == pf["value"]
    assert "&lt;b&gt;beam" in results._repr_html_()
    assert "the function &lt;lambda&gt;" in results.report.read_text()


@pytest.mark.slow
def test_runs_are_reused_only_for_the_same_function_and_closure(store):
    def scaled(factor):
        def model(x):
            with Path("calls").open("a") as calls:
                calls.write(f"{factor}\n" * len(x))
            return {"y": factor * x}

        return model

    versions = [fs.run(study(scaled(factor)))["surrogates"]["line"]["version"] for factor in (2, 3, 2)]
    assert versions == [1, 2, 1]
    assert Path("calls").read_text().split() == ["2"] * 80 + ["3"] * 80


def test_a_function_that_cannot_be_compared_or_sent_runs_anew_and_says_so(store, write):
    lock = threading.Lock()

    def model(x):
        with lock:
            return {"y": float(Path("factor.txt").read_text()) * x}

    for factor in (2, 3):
        write("factor.txt", str(factor))
        with pytest.warns(fs.ModelWarning, match="will not serve a later study"):
            version = fs.run(study(model))["surrogates"]["line"]["version"]
        assert fs.load(f"line/{version}")(x=5)["y"] == pytest.approx(5 * factor, rel=1e-3)


def test_a_frame_trains_as_its_file_does(store, frame, capsys):
    frame.to_parquet("runs.parquet")
    from_frame = fs.train(frame, "y", "frame", out="report", **QUICK)
    assert f"Report: {Path('report', 'report.html')}" in capsys.readouterr().err
    from_file = fs.train("runs.parquet", "y", "file", **QUICK)
    assert from_frame.surrogate.test == from_file.surrogate.test
    assert from_frame.surrogate.estimator.degree == 2
    assert from_frame.report.is_file()
    assert from_file.report.is_file()
    assert from_frame.tables["domain"]["input"].tolist() == ["a", "b"]
    assert "Training domain" in from_frame._repr_html_()


def test_columns_of_any_numeric_type_and_a_named_index_are_inputs(store, frame):
    typed = frame.assign(
        count=pd.array(np.arange(120) % 2, "Int64"), flag=frame["a"] > 1.5, b=frame["b"].astype(object)
    ).set_index("a")
    typed.iloc[3, typed.columns.get_loc("count")] = pd.NA
    spec = {"data": typed, "outputs": "y", **QUICK}
    results = fs.run({"name": "typed", "surrogates": {"typed": spec}})
    assert fs.load("typed").inputs == ("a", "b", "count", "flag")
    assert results["ranked_warnings"][0]["kind"] == "rows_without_result"
    assert f"row {typed.index[3]} has no count" in results.warnings[0]


def test_a_registered_estimator_matches_columns_by_name(store, frame, recwarn):
    estimator = fs.train(frame, "y", "m", **QUICK).surrogate.estimator
    assert list(estimator.feature_names_in_) == ["a", "b"]
    recwarn.clear()
    for rows in (pd.DataFrame({"b": [12.0], "a": [1.5]}), np.array([[1.5, 12]]), pd.DataFrame([[1.5, 12]])):
        assert estimator.predict(rows)[0] == pytest.approx(22.5, rel=1e-3)
    assert not recwarn
    with pytest.raises(fs.SurrogateError, match="must have the columns a, b"):
        estimator.predict(pd.DataFrame({"b": [12.0], "c": [1.5]}))
    for rows in (frame[:0], frame.to_numpy()):
        with pytest.raises(fs.InputError):
            fs.load("m").predict(rows)


def test_a_model_takes_frames_as_train_does(store, frame):
    model = fs.train(frame.set_axis([0, 1, 2], axis=1), 2, "m", **QUICK)
    rows = pd.DataFrame({1: [12.0], 0: [1.5]})
    assert [model.predict(each)["2"].iloc[0] for each in (rows, rows.set_index(0))] == pytest.approx([22.5] * 2, 1e-3)
    with pytest.raises(fs.InputError, match="not dates or durations"):
        model.predict({"0": pd.to_timedelta([1], "min"), "1": [12]})


def test_train_on_the_command_line_takes_params_and_out(store, frame, cli):
    frame.to_csv("runs.csv", index=False)
    options = "--target y --name m --family polynomial --trials 1 --params degree=1,regularization=1e-3 --out here"
    finished = cli("train", "runs.csv", *options.split())
    assert f"Report: {Path('here', 'report.html')}" in finished.out
    assert fs.load("m").surrogate.estimator.get_params().items() >= {"degree": 1, "regularization": 1e-3}.items()


def test_simulate_appends_to_a_copy_of_the_frame():
    cases = pd.DataFrame({"Time [min]": [30, 60], "note": ["=a", "b"]}, index=[7, 3])
    found = fs.simulate("gas_temperature", cases, "out.csv", fire="iso834")
    assert found["gas_temperature_c"].tolist() == pytest.approx(20 + 345 * np.log10([241, 481]))  # ISO 834
    pd.testing.assert_frame_equal(found[list(cases)], cases)
    assert list(cases) == ["Time [min]", "note"]
    doubled = fs.simulate(lambda gas_temperature_c, k: {"z": k * gas_temperature_c}, "out.csv", k=np.int64(2))
    assert doubled["z"].tolist() == pytest.approx(2 * found["gas_temperature_c"].to_numpy())
    with pytest.raises(fs.InputError, match=r"DataFrame, row 3: .*time_min must be"):
        fs.simulate("gas_temperature", cases.assign(**{"Time [min]": [1, -1]}))
    with pytest.warns(fs.ModelWarning, match="own column gas_temperature_c is kept"):
        fs.simulate("gas_temperature", found)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda f: fs.train(f, "y", "m", inputs="aa"), "no column 'aa'"),
        (lambda f: fs.train(f[:0], "y", "m"), "is empty"),
        (lambda f: fs.train(pd.DataFrame(), "y", "m"), "is empty"),
        (lambda f: fs.train(f.to_numpy(), "y", "m"), "not a ndarray"),
        (lambda f: fs.train(f, f["y"], "m"), "names of columns"),
        (lambda f: fs.train(f, "y", None), "`name` is"),
        (lambda f: fs.train(f, "y", "m", trials=0), "trials: this should be"),
        (lambda f: fs.train(f, "y", "m", trails=3), "unknown key 'trails'"),
        (lambda f: fs.train(f, "y", "m", params={"degre": 3}), "Did you mean 'degree'"),
        (lambda f: fs.train(f, "y", "m", sheet="runs"), "this table is a DataFrame"),
        (lambda f: fs.train(f, "y", "m", workers="2"), "`workers` is"),
        (lambda f: fs.train(f.set_axis(["a", "a", "y"], axis=1), "y", "m"), "2 columns are named 'a'"),
        (lambda f: fs.train(pd.concat({"top": f}, axis=1), "y", "m"), "several levels"),
        (lambda f: fs.train(f.to_csv(), "y", "m"), "cannot read it"),
        (lambda f: fs.run(f), "a study is a dict"),
        (lambda f: fs.run({"name": "m", "model": [{"python": 3}]}), r"at model\[1\].python: expected file.py"),
        (lambda f: fs.run({"name": "m", "model": [{"python": max}]}), "expected a function"),
        (lambda f: fs.run({"name": "m", "variables": {1: 2}}), "a key must be a name"),
        (lambda f: fs.simulate("gas_temperatur", f), "Did you mean 'gas_temperature'"),
        (lambda f: fs.simulate(lambda a: {"z": a if a > 1 else 0}, f), "np.where"),
        (lambda f: fs.load(3), "is no reference"),
        (lambda f: fs.load("m", f), "a store is"),
        (lambda f: fs.Reliability(limit_state="y", cov=5), "Reliability, at cov: this should be less than 1"),
        (lambda f: fs.Variables({"x": {"dist": "norm"}}), "the variable x, at dist: .*Did you mean 'normal'"),
        (lambda f: fs.Variables({"x": stats.norm()}), "must be a number or a dict"),
    ],
)
def test_a_slip_raises_input_error_and_stores_nothing(frame, slip, message, tmp_path):
    with pytest.raises(fs.InputError, match=message):
        slip(frame)
    assert not list(tmp_path.iterdir())
