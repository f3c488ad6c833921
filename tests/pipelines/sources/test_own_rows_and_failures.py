"""A user's own design, odd rows, failing functions, and what a solver's table says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
from pipelines.sources.odd_values import odd_values

pytestmark = pytest.mark.usefixtures("no_figures")
X = {"x": {"dist": "uniform", "low": 0, "high": 1}}


def test_a_solver_runs_once_on_each_of_the_users_rows(store, write):
    write("run.sh", '#!/bin/sh\n./helper.sh "$1"\n').chmod(0o755)
    write("helper.sh", f"#!/bin/sh\necho $1 >> {Path('calls').resolve()}\necho $1\n").chmod(0o755)
    rows = pd.DataFrame({"case": range(20), "Cover [mm]": np.arange(20.0) ** 1.5})
    rows.to_csv("inputs.csv", index=False)
    steps = [
        {"command": ["run.sh", "{{ 2 * cover_mm }}"], "depends": ["helper.sh"], "outputs": {"y": {"pattern": "(.+)"}}}
    ]
    spec = {"of": steps, "design": {"rows": "inputs.csv"}, "family": "polynomial", "trials": 1}
    analysis = {"kind": "distribution", "of": "y", "rows": "inputs.csv", "model": steps, "quantiles": [0.5]}
    results = fs.run({"name": "s", "surrogates": {"m": spec}, "analyses": {"a": analysis}}, workers=1)
    assert len(Path("calls").read_text().split()) == 20
    assert results.tables["a.runs"]["y"].tolist() == pytest.approx((2 * rows["Cover [mm]"]).tolist())
    assert results["analyses"]["a"]["mean"]["value"] == pytest.approx(2 * rows["Cover [mm]"].mean())
    assert fs.load("m")(cover_mm=30)["y"] == pytest.approx(60)


def test_a_function_fails_in_some_rows_and_runs_no_row_twice():
    calls = []

    def first(x):
        calls.extend(x)
        return {"u": 2 * x}

    def second(u):
        calls.extend(u)
        return {"y": np.where(u > 1.8, np.nan, u)}

    model = fs.Chain([fs.PythonModel(first), fs.PythonModel(second)])
    result = fs.Distribution(of="y", samples=1000, failed_runs=5).run(model, X, seed=0)
    assert (len(calls), result["mean"]["value"]) == (2000, pytest.approx(0.9 * 0.9 + 0.1 * 5, abs=1e-3))
    with pytest.raises(fs.RowsFailed, match=r"returned NaN.*failed_runs"):
        fs.Distribution(of="y", samples=1000).run(model, X, seed=0)


def test_a_solvers_table_passes_on_its_notes_and_its_units(write):
    write("in.csv", 'A run\ns,K\nTime,"steel"\n0,293\n600,500\n')
    outputs = {"temperature_c": fs.Output(file="out.csv", column="steel", along={"time_min": "Time"})}
    model = fs.CommandModel(["cp", "in.csv", "out.csv"], outputs, Path("rows"), depends=["in.csv"])
    found = model.evaluate({"time_min": [5]})
    title, unit = (flag.reason for flag in found.flags)
    assert (found.outputs["temperature_c"][0], "title row" in title, "in K, and not in °C" in unit) == (
        396.5,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("odd", "said"),
    [(-999, "placeholder"), (9999, "placeholder"), (-1, "placeholder"), (1e20, "placeholder"), (1450, "far outside")],
)
def test_a_placeholder_or_a_far_row_is_named(odd, said):
    values = np.linspace(20, 180, 40)
    values[7] = odd
    (warning,) = odd_values(pd.DataFrame({"y": values}), "row {}".format)
    assert (warning.kind, warning.subject) == ("odd_rows", "y")
    assert (said in warning, "row 7" in warning) == (True, True)


def test_long_tails_switches_and_coded_levels_are_not():
    generator = np.random.default_rng(0)
    columns = {f"tail {at}": generator.lognormal(0, 1.5, 100) for at in range(20)}
    columns |= {"switch": np.arange(100) == 3, "coded": np.resize([-1, 0, 1], 100), "count": np.arange(-1, 99)}
    assert odd_values(pd.DataFrame(columns).astype(float), str) == []


def test_a_folder_that_cannot_be_written_is_refused_before_any_work(store):
    with pytest.raises(fs.InputError, match="cannot write the results"):
        fs.run({"name": "s", "variables": X, "analyses": {"a": {"kind": "distribution", "of": "x"}}}, "/proc/results")
    assert [each.name for each in store.client.search_experiments()] == ["Default"]


@pytest.mark.parametrize("declared", [{}, {"cover": "mm"}])
def test_own_rows_in_another_unit_than_the_surrogates_or_the_studys_are_refused(store, write, declared):
    cover = np.linspace(10, 60, 40)
    write("runs.csv", "cover,y\nmm,mm\n" + "".join(f"{each},{2 * each}\n" for each in cover))
    fs.train("runs.csv", "y", "m", family="polynomial", trials=1)
    pd.DataFrame({"cover [m]": cover / 1000}).to_csv("inputs.csv", index=False)

    def mean(*steps):
        analysis = {"kind": "distribution", "of": "y", "rows": "inputs.csv", "model": list(steps), "quantiles": [0.5]}
        return fs.run({"name": "s", "units": declared, "analyses": {"a": analysis}})["analyses"]["a"]["mean"]["value"]

    with pytest.raises(fs.InputError, match="is in m, but cover must be in mm"):
        mean({"formula": {"y": "2 * cover"}} if declared else {"surrogate": "m"})
    if not declared:
        assert mean({"surrogate": "m", "with": {"cover": "1000 * cover"}}) == pytest.approx(70, rel=1e-3)
