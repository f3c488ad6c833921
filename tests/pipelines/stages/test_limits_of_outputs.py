"""Bounds, signs that no run had, censored outputs, and intervals that follow the error."""

import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
from surrogates import Search, Split
from surrogates.search.hidden_zero import without_hidden_zero

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("store", "no_figures")]
QUICK = {"family": "polynomial", "workers": 1}


def unit_rows(count, names="ab", seed=0):
    return pd.DataFrame(np.random.default_rng(seed).uniform(size=(count, len(names))), columns=list(names))


@pytest.mark.parametrize(("sign", "bound"), [(1, "t=0:"), (-1, "t=:0")])
def test_a_sign_that_no_run_had_is_flagged_and_the_remedy_removes_it(cli, sign, bound, flagged):
    runs = unit_rows(150).eval("t = @sign * (200 * (a * b)**3 + 0.1)", local_dict={"sign": sign})
    runs.to_csv("runs.csv", index=False)
    runs[["a", "b"]].to_csv("rows.csv", index=False)
    train = ["train", "runs.csv", "--target", "t", "--family", "polynomial", "--params", "degree=2,log_outputs=false"]
    cli(*train, "--name", "free", "--trials", 1)
    said, free = cli("predict", "free", "rows.csv", "--out", "out.csv").err, pd.read_csv("out.csv")
    assert {kind for kind, _, _ in flagged(fs.load("free").evaluate(runs[["a", "b"]]))} == {"unseen_output"}
    assert said.count(f"--bound {bound}") == 2
    assert (sign * free["t"] < 0).any()
    assert free["in_domain"].tolist() == (sign * free["t"] >= 0).tolist()

    cli(*train, "--name", "held", "--trials", 1, "--bound", bound)
    said, held = cli("predict", "held", "rows.csv", "--out", "out.csv").err, pd.read_csv("out.csv")
    assert ("Warning" in said, (sign * held[["t", "t_low", "t_high"]]).min(axis=None)) == (False, 0)
    lines = dict(line.split(" = ") for line in fs.load("held").surrogate.equation().splitlines())
    assert fs.FormulaModel(lines)(runs[["a", "b"]])["t"] == pytest.approx(held["t"], abs=1e-9)


@pytest.mark.parametrize(
    ("bound", "message"),
    [
        ("t=0.5:", "rows lie beyond the bounds of t"),
        ("t=2:1", "low below high"),
        ("t", "NAME=LOW:HIGH"),
        ("a=0:", "unknown output"),
    ],
)
def test_bounds_that_cannot_be_are_refused(cli, bound, message):
    unit_rows(30).eval("t = a + b").to_csv("runs.csv", index=False)
    code, _, err = cli("train", "runs.csv", "--target", "t", "--name", "m", "--bound", bound)
    assert (code, message in err) == (2, True), err


@pytest.mark.parametrize("params", [{"degree": 2}, {"degree": 2, "log_outputs": True}], ids=["searched", "forced"])
def test_a_margin_that_no_run_saw_fail_can_fail_or_says_that_it_cannot(params):
    def margin(a, b, c, d):
        return {"margin": np.exp(1.2 * (a + b + c + d)) - 1.5}

    design = {"train": 60, "validation": 20, "test": 20, "calibration": 0}
    spec = {"of": [{"python": margin}], "inputs": dict.fromkeys("abcd", (0, 1)), "design": design, "trials": 4}
    fs.run({"name": "m", "surrogates": {"m": spec | {"family": "polynomial", "params": params}}}, workers=1)
    model = fs.load("m")
    assert model.surrogate.limits["margin"].seen[0] > 0
    assert model.surrogate.estimator.log_outputs
    corner = model.predict(dict.fromkeys("abcd", (0.0, 0.5)))
    assert corner["in_domain"].tolist() == [False, True]


def test_a_plain_fit_that_is_nearly_as_good_and_fails_wins_over_the_logarithm():
    runs = unit_rows(200, "abcd").eval("total = a + b + c + d").query("total > 0.9")
    runs["margin"] = runs["total"] - 0.5 + np.random.default_rng(1).normal(0, 0.03, len(runs))
    rows = Split(runs[list("abcd")].to_numpy(), runs[["margin"]].to_numpy())
    plain, logged = (
        Search(["polynomial"], {"degree": 3, "log_outputs": log}, trials=1).run(rows, None) for log in (False, True)
    )
    logged.trials.append(plain.winner)
    chosen, hides = without_hidden_zero(logged, np.zeros((1, 4)), np.array([True]))
    assert (chosen.estimator.predict([[0, 0, 0, 0]])[0, 0], hides[0]) == (pytest.approx(-0.5, abs=0.25), False)
    assert without_hidden_zero(logged, np.zeros((1, 4)), np.array([False]))[0] is logged


@pytest.fixture
def cut_off():
    runs = unit_rows(150).eval("t = 50 + 200 * a + 150 * a * b")
    return runs.assign(t=runs["t"].clip(upper=240), survived=np.where(runs["t"] > 240, "yes", "no"))


def test_censored_times_are_bounds_and_a_prediction_beyond_them_is_open_ended(cut_off, flagged):
    model = fs.train(cut_off, "t", "m", censored="survived", trials=1, **QUICK)
    assert (model.inputs, model.surrogate.test["t"]["rmse"] < 1e-6, model.surrogate.warnings) == (("a", "b"), True, [])
    rows = {"a": [0.5, 0.9], "b": [0.4, 0.9]}
    assert ("censored_prediction", "t", 1) in flagged(model.evaluate(rows))
    with pytest.warns(fs.ModelWarning, match="1 of 2 rows.*highest value that was not censored"):
        found = model.predict(rows)
    assert found["t"].tolist() == pytest.approx([180, 351.5])
    assert (found["t_high"].tolist(), found["t_low"][1] <= 240) == ([pytest.approx(180), np.inf], True)


def test_where_all_runs_were_stopped_early_only_their_bound_is_promised(flagged):
    runs = unit_rows(300).eval("t = 130 + 170 * b").eval("stopped = a > 0.6")
    runs.loc[runs["stopped"], "t"] = 120
    model, rows = fs.train(runs, "t", "m", censored="stopped", trials=1, **QUICK), {"a": [0.3, 0.9], "b": 0.9}
    assert ("censored_prediction", "", 1) in flagged(model.evaluate(rows))
    with pytest.warns(fs.ModelWarning, match="1 of 2 rows.*similar runs were censored"):
        found = model.predict(rows)
    assert found[["t_low", "t_high"]].to_numpy() == pytest.approx(np.array([[283, 283], [120, np.inf]]))


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
@pytest.mark.parametrize("ends", [[200], [120, 180, 240, 400]])
def test_scattered_times_fall_below_their_interval_no_more_often_near_the_cut_off(ends):
    def scattered(count, seed):
        rows = unit_rows(count, "a", seed)
        return rows.assign(t=100 + 200 * rows["a"] + np.random.default_rng([seed, 1]).normal(0, 30, count))

    runs, fresh, end = scattered(3000, 0), scattered(20_000, 1), np.resize(ends, 3000)
    runs = runs.assign(t=np.minimum(runs["t"], end), survived=runs["t"] > end)
    found = fs.train(runs, "t", "m", censored="survived", params={"degree": 1}, trials=1, **QUICK).predict(fresh)
    assert (fresh["t"] < found["t_low"]).groupby(fresh["a"] // 0.2).mean().max() < 0.06
    assert fresh["t"].between(found["t_low"], found["t_high"]).mean() > 0.93


def test_times_that_look_cut_off_get_a_warning_and_the_censored_fit_becomes_champion(cut_off):
    exact = fs.train(cut_off, "t", "m", inputs=["a", "b"], trials=1, **QUICK)
    warning = exact.doubts[0]
    assert (warning.kind, warning.subject, "highest t, 240" in warning) == ("tied_outputs", "t", True)
    fs.train(cut_off, "t", "m", censored="survived", trials=1, **QUICK)
    assert fs.load("m").version == 2


def test_a_built_in_models_own_column_marks_its_censored_rows():
    spec = {
        "of": [{"formula": {"t": "min(100 + 300 * a, 300)", "survived": "a > 2 / 3"}}],
        "inputs": {"a": [0, 1]},
        "censored": "survived",
        "design": {"train": 30, "validation": 10, "test": 10},
    }
    fs.run({"name": "m", "surrogates": {"m": spec | {"family": "polynomial", "trials": 1}}}, workers=1)
    assert fs.load("m").evaluate({"a": 1}).outputs == {"t": pytest.approx(400)}


@pytest.mark.parametrize(
    ("cell", "targets", "message"), [("maybe", "t", "row 3.*expected 1 or 0"), ("no", ["t", "b"], "one output")]
)
def test_a_censoring_that_is_unclear_is_refused(cut_off, cell, targets, message):
    cut_off.loc[3, "survived"] = cell
    with pytest.raises(fs.InputError, match=message):
        fs.train(cut_off, targets, "m", censored="survived", **QUICK)


def test_intervals_cover_each_tenth_where_one_width_does_not():
    def noisy(count, seed):
        rows = unit_rows(count, seed=seed)
        return rows.assign(y=rows["b"] + np.random.default_rng([seed, 1]).normal(0, 0.01 + rows["a"] ** 4))

    model, fresh = fs.train(noisy(4000, 0), "y", "m", params={"degree": 1}, trials=1, **QUICK), noisy(20_000, 1)
    local = model.predict(fresh)
    even = model.surrogate.with_intervals({"y": local["y"].to_numpy()})
    local, even = (
        fresh["y"].between(each["y_low"], each["y_high"]).groupby(fresh["a"] // 0.1).mean() for each in (local, even)
    )
    assert (0.92 < local.mean() < 0.98, local.min() > 0.85, even.min() < 0.8) == (True, True, True)


def test_intervals_that_the_test_rows_contradict_are_warned_of():
    """With 19 calibration rows one surrogate in seven covers under 90 %, and 2000 test rows tell which."""
    design, outcomes = {"kind": "monte_carlo", "train": 20, "validation": 10, "test": 2000, "calibration": 19}, set()
    spec = {"of": {"formula": {"y": "10 * a + sin(1000 * b)"}}, "inputs": dict.fromkeys("ab", (0, 1)), "design": design}
    spec |= {"family": "polynomial", "params": {"degree": 1, "log_outputs": False}, "trials": 1}
    for seed in range(40):
        fs.run({"name": "m", "seed": seed, "surrogates": {f"m{seed}": spec}}, workers=1)
        rows, model = unit_rows(20_000), fs.load(f"m{seed}")
        found, true = model.predict(rows), 10 * rows["a"] + np.sin(1000 * rows["b"])
        held = true.between(found["y_low"], found["y_high"]).mean()
        if not 0.87 < held < 0.91:
            is_warned = ("low_coverage", "y") in [(each.kind, each.subject) for each in model.doubts]
            assert is_warned == (held < 0.9)
            outcomes.add(is_warned)
        if len(outcomes) == 2:
            break
    assert outcomes == {True, False}
