"""Surrogates of whole histories. Here they are T = 20 + size · (1 − exp(−t / 40))."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firesurrogate as fs

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("store", "no_figures")]
QUICK = {"family": "polynomial", "params": {"degree": 1, "regularization": 0}}
VARIABLES = {"size": {"dist": "normal", "mean": 600, "sd": 50}}
SPEC = QUICK | {
    "along": {"time_min": {"from": 0, "to": 120, "step": 10}},
    "design": {"train": 8, "validation": 3, "test": 3},
}
SOLVER = """
    import math, sys
    open(sys.argv[2], "a").write("run\\n")
    times = [0.25 * step for step in range(int(4 * float(sys.argv[3])) + 1)]
    rows = [f"{t},{20 - float(sys.argv[1]) * math.expm1(-t / 40)}" for t in times]
    open("out.csv", "w").write("\\n".join(["time_min,T", *rows]))
"""


def temperature(size, time_min):
    return 20 - size * np.expm1(-np.asarray(time_min) / 40)


def solver(write, end_min):
    write("solver.py", SOLVER)
    command = [sys.executable, "-S", "solver.py", "{{size}}", str(Path("calls").resolve()), end_min]
    return {
        "command": command,
        "depends": ["solver.py"],
        "outputs": {"temperature_c": {"file": "out.csv", "column": "T"}},
    }


def study(step, **analysis):
    analyses = {
        "bands": {"kind": "distribution", "of": "temperature_c", "quantiles": [0.5, 0.9], "samples": 4000, **analysis}
    }
    surrogates = {"history": SPEC | {"of": [step]}}
    return {
        "name": "c",
        "variables": VARIABLES,
        "surrogates": surrogates,
        "model": [{"surrogate": "history"}],
        "analyses": analyses,
    }


@pytest.mark.figures
def test_a_solver_runs_once_for_each_curve_and_the_bands_are_the_exact_quantiles(write):
    results = fs.run(study(solver(write, "120"), verify=20), workers=1)
    assert len(Path("calls").read_text().split()) == 8 + 3 + 3 + 3 + 20
    found = results["analyses"]["bands"]
    exact = temperature(stats.norm.ppf(0.9, 600, 50), found["along"]["time_min"])
    assert (len(exact), found["true_model_runs"]) == (13, 20)
    assert [each["value"] for each in found["quantiles"]["0.9"]] == pytest.approx(exact, rel=0.01)
    assert fs.load("history")(size=600, time_min=33)["temperature_c"] == pytest.approx(temperature(600, 33), abs=0.1)
    assert "True and predicted curves of temperature_c" in results.report.read_text()


def test_nothing_is_made_up_beyond_the_end_of_a_solvers_run(write):
    step = solver(write, "100")
    warnings = fs.run(study(step) | {"analyses": {}}, workers=1)["ranked_warnings"]
    (left_out,) = (each for each in warnings if each["kind"] == "rows_without_result")
    assert "covers only time_min from 0 to 100" in left_out["text"]
    assert fs.load("history").predict({"size": 600, "time_min": [90, 106, 120]})["in_domain"].tolist() == [
        True,
        False,
        False,
    ]


def test_true_curves_correct_the_bands_of_a_biased_model():
    def biased(size, time_min):
        return {"temperature_c": temperature(size - 25, time_min)}

    def true(size, time_min):
        return {"temperature_c": temperature(size, time_min)}

    analysis = fs.Distribution(
        of="temperature_c", along={"time_min": [30, 90]}, quantiles=[0.1, 0.5], samples=3000, verify=150
    )
    exact = temperature(stats.norm.ppf([[0.1], [0.5]], 600, 50), [30, 90])
    held = []
    for seed in range(20):
        found = analysis.run(biased, VARIABLES, seed=seed, truth=true)["quantiles"]
        low, high = (
            np.array([[each[end] for each in row] for row in found.values()], float) for end in ("low", "high")
        )
        assert (high - low).max() < 60
        held.append((low < exact) & (exact < high))
    assert np.mean(held) >= 0.93


@pytest.fixture
def long_table():
    generator = np.random.default_rng(0)
    rows = [
        (run, size, t)
        for run, size in enumerate(generator.uniform(400, 800, 30))
        for t in (0, *generator.uniform(0, 120, 30), 120)
    ]
    table = pd.DataFrame(rows, columns=["run", "size", "time_min"])
    return table.assign(temperature_c=temperature(table["size"], table["time_min"])).sample(frac=1, random_state=0)


def test_a_long_table_is_split_by_run(long_table, store):
    model = fs.train(long_table, "temperature_c", "history", along="time_min", workers=1, **QUICK)
    assert model.inputs == ("size", "time_min")
    sizes = [set(pd.read_parquet(path)["size"]) for path in store.datasets_folder.glob("*.parquet")]
    assert sorted(map(len, sizes)) == [4, 26]
    found = model.predict({"size": [555.0], "time_min": [47.0]})
    assert (found["temperature_c"][0], found["in_domain"][0]) == (pytest.approx(temperature(555, 47), abs=0.5), True)


def test_a_time_after_the_end_of_all_similar_runs_is_outside(long_table):
    until_failure = long_table[long_table["temperature_c"] < 500]
    model = fs.train(until_failure, "temperature_c", "history", along="time_min", workers=1, **QUICK)
    assert model.predict({"size": [470, 760, 760], "time_min": [70, 20, 70]})["in_domain"].tolist() == [
        True,
        True,
        False,
    ]


def standard_fire(size, time_min):
    return {"temperature_c": 20 + size * np.log10(8 * time_min + 1)}


@pytest.mark.filterwarnings("ignore:.*reaches below 0")
@pytest.mark.parametrize("from_table", [True, False])
def test_a_steep_start_between_two_times_is_loud(from_table, flagged):
    if from_table:
        box = fs.Box({"size": (300, 400), "time_min": (0, 120)}, along={"time_min": list(range(0, 121, 10))})
        runs = box.sample(110, "lhs", 0)
        fs.train(
            pd.DataFrame(runs | standard_fire(**runs)), "temperature_c", "history", along="time_min", workers=1, **QUICK
        )
    else:
        given = study({"python": standard_fire}) | {
            "analyses": {},
            "variables": {"size": {"dist": "uniform", "low": 300, "high": 400}},
        }
        given["surrogates"]["history"] |= {"design": {"train": 8, "validation": 40, "test": 40}}
        assert fs.run(given, workers=1)["surrogates"]["history"]["test"]["temperature_c"]["max_error"] > 200
    times = np.array([2, 5, 10, 95])
    model, rows = fs.load("history"), {"size": 345, "time_min": times}
    assert ("coarse_curves", "temperature_c", 2) in flagged(model.evaluate(rows))
    with pytest.warns(fs.ModelWarning, match="2 of 4 rows"):
        found = model.predict(rows)
    assert (
        pd.Series(standard_fire(345, times)["temperature_c"])[1:]
        .between(found["temperature_c_low"][1:] - 1e-6, found["temperature_c_high"][1:] + 1e-6)
        .all()
    )


def test_curves_without_along_get_a_warning_and_other_tables_none(long_table):
    def warned(table):
        doubts = fs.train(table, "temperature_c", "m", workers=1, **QUICK).doubts
        return [each for each in doubts if each.kind == "curves_as_rows"]

    assert "--along time_min" in warned(long_table)[0]
    assert not warned(long_table.drop_duplicates("run"))


def test_a_column_that_changes_within_a_run_is_named(long_table):
    with pytest.raises(fs.InputError, match="If 'gas_c' changes within a run"):
        fs.train(long_table.assign(gas_c=long_table["temperature_c"] * 1.1), "temperature_c", "m", along="time_min")
