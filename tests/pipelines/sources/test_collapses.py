"""Collapses in training: learnt, stored, predicted and verified."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import firesurrogate as fs
import registry

pytestmark = pytest.mark.usefixtures("no_figures")

VARIABLES = {"load": {"dist": "normal", "mean": 1, "sd": 0.1}, "strength": {"dist": "normal", "mean": 1.55, "sd": 0.1}}
EXACT = special.ndtr(-0.55 / np.sqrt(0.02))
SMALL = {"family": "polynomial", "params": {"degree": 1}, "trials": 1}
DESIGN = {"train": 180, "validation": 40, "test": 40}
CASES = pd.DataFrame({"load": [1.0, 1.45], "strength": [1.55, 1.1]})


def declared(load, strength):
    return {"deflection_mm": 20 * load + 0.1 * strength, "fell": load > strength}


def undeclared(load, strength):
    return {"deflection_mm": np.where(load > strength, np.nan, 20 * load + 0.1 * strength)}


def study(step, analyses, **keys):
    return {
        "name": "column",
        "variables": VARIABLES,
        "surrogates": {"deflection": {"of": [step], "design": DESIGN, **SMALL, **keys}},
        "model": [{"surrogate": "deflection"}],
        "analyses": analyses,
    }


@pytest.mark.slow
def test_a_collapse_is_learnt_stored_and_verified(store):
    failure = {"kind": "reliability", "limit_state": "40 - deflection_mm"}
    spread = {"kind": "distribution", "of": "deflection_mm", "samples": 2000, "quantiles": [0.5, 0.99]}
    spread |= {"variables": {"strength": 1.2}, "require": {"max_quantile": {0.99: 40}}}
    analyses = {"plain": failure, "verified": failure | {"verify": 150}, "spread": spread}
    analyses |= {"checked": spread | {"verify": 60}}
    results = fs.run(study({"python": declared, "collapsed": "fell"}, analyses))
    plain, verified, *spreads = results["analyses"].values()
    assert (plain["method"], plain["pf"]["value"]) == ("importance", pytest.approx(EXACT, rel=0.5))
    assert verified["pf"]["value"] == pytest.approx(EXACT, rel=0.2)
    assert (verified["warnings"], verified["collapse_share"]) == ([], 1)
    assert [each["quantiles"]["0.99"]["value"] for each in spreads] == [None, None]
    assert "uncertain_collapse" in {each["kind"] for each in results["ranked_warnings"]}
    test = results["surrogates"]["deflection"]["boundaries"]["collapse"]["test"]
    assert (test["rows"], test["missed"] + test["false"]) == (40, 0)

    with pytest.warns(fs.ModelWarning):
        predicted = fs.load("deflection").predict(pd.concat([CASES, pd.DataFrame({"load": [1.3], "strength": [1.3]})]))[
            :2
        ]
    assert predicted[["collapsed", "in_domain"]].to_numpy().tolist() == [[False, True], [True, True]]
    assert predicted["deflection_mm"].isna().tolist() == [False, True]
    assert predicted["collapse_probability"].tolist() == pytest.approx([0, 1], abs=0.01)
    script = (
        "import mlflow, pandas; mlflow.set_tracking_uri('sqlite:///mlruns/mlflow.db'); "
        f"rows = pandas.DataFrame({CASES.to_dict('list')}); "
        "mlflow.pyfunc.load_model('models:/deflection/1').predict(rows).to_csv('served.csv', index=False)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    pd.testing.assert_frame_equal(pd.read_csv("served.csv"), predicted, check_like=True)
    for format in ("onnx", "xlsx"):
        with pytest.raises(fs.InputError, match="cannot carry"):
            registry.export_version("deflection", "out", format=format)
    assert not list(Path("results/column").glob("*equation*"))


@pytest.mark.slow
def test_rows_without_a_number_count_as_failed_runs_says(store):
    keys = {"kind": "reliability", "limit_state": "40 - deflection_mm", "failed_runs": "failure"}
    near = {"variables": {"strength": 1.2}, "limit_state": "22 - deflection_mm", "cov": 0.02}
    analyses = {"failure": keys, "safe": keys | near | {"failed_runs": "safe"}}
    results = fs.run(study({"python": undeclared}, analyses))
    failure, safe = (each["pf"]["value"] for each in results["analyses"].values())
    assert failure == pytest.approx(EXACT, rel=0.5)
    assert safe == pytest.approx(special.ndtr(2) - special.ndtr(0.94), rel=0.08)
    assert "rows_without_result" not in {each["kind"] for each in results["ranked_warnings"] if each["level"] != "note"}


@pytest.mark.slow
def test_a_table_marks_its_collapses_and_other_surrogates_learn_them(store):
    rows = pd.DataFrame(np.random.default_rng(0).uniform([0.5, 1], [1.5, 2], (200, 2)), columns=list(VARIABLES))
    rows = rows.assign(**declared(**rows))
    fs.train(rows, "deflection_mm", "tabled", collapsed="fell", **SMALL)
    grown = DESIGN | {"train": 40, "max_train": 160, "target_rmse": 1e-9}
    steps = [{"surrogate": "tabled"}, {"formula": {"deflection_mm": "deflection_mm ** 2"}}]
    fs.run(study(steps[0], {}, of=steps, base="tabled", design=grown))
    for name in ("tabled", "deflection"):
        assert fs.load(name).predict(CASES)["collapsed"].tolist() == [False, True]
    assert fs.load("deflection").surrogate.boundaries["collapse"].record["rows"] == 160 + 40 + 40


@pytest.mark.parametrize("keys", [{"along": {"load": [1, 2]}}, {"swap": {"load": "deflection_mm"}}])
def test_curves_and_swaps_are_refused_before_a_run(store, keys):
    def never(load, strength):
        raise AssertionError

    with pytest.raises(fs.InputError, match="can collapse takes neither"):
        fs.run(study({"python": never, "collapsed": "fell"}, {}, **keys))


def test_an_output_from_before_the_collapse_is_refused(store):
    steps = [{"formula": {"twice": "2 * load"}}, {"python": declared, "collapsed": "fell"}]
    with pytest.raises(fs.InputError, match="twice has a value even where step 2"):
        fs.run(study({}, {}, of=steps, outputs=["twice", "deflection_mm"]))


def test_a_nan_that_is_not_marked_as_a_collapse_is_none(store):
    def lost(load, strength):
        return {"deflection_mm": np.where(load > 1.2, np.nan, 20 * load), "fell": load < 0.9 + 0 * strength}

    analysis = {"kind": "reliability", "limit_state": "40 - deflection_mm", "failed_runs": "failure", "cov": 0.2}
    given = {"name": "s", "variables": VARIABLES, "model": [{"python": lost, "collapsed": "fell"}]}
    results = fs.run(given | {"analyses": {"a": analysis}})
    assert ("failed_runs", "serious") in [(each["kind"], each["level"]) for each in results["ranked_warnings"]]


@pytest.mark.slow
def test_a_version_that_knows_of_collapse_becomes_champion_whatever_its_error(store):
    fs.run(study({"python": declared}, {}, outputs=["deflection_mm"]))
    fs.run(study({"python": declared, "collapsed": "fell"}, {}, params={"degree": 1, "regularization": 10}))
    assert (fs.load("deflection").can_collapse, fs.load("deflection").version) == (True, 2)
