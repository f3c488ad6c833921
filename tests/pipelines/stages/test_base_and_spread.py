"""Making the most of few runs: a cheaper model as the base, and runs where the probability is."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firesurrogate as fs
import registry

pytestmark = pytest.mark.usefixtures("store", "no_figures")
QUICK = {"family": "polynomial", "trials": 2}


def two_fidelities(dear):
    small = {"train": 12, "validation": 6, "test": 6}
    return {
        "name": "meshes",
        "variables": {
            "x": {"dist": "uniform", "low": 0, "high": 1},
            "z": {"dist": "uniform", "low": 0, "high": 1},
            "k": 9,
        },
        "surrogates": {
            "coarse": {
                "of": [{"formula": {"y": "sin(k * x)"}}],
                "family": "sparse_polynomial",
                "trials": 1,
                "design": {"train": 200, "validation": 30, "test": 30},
            },
            "fine": QUICK | {"of": [{"formula": {"y": dear}}], "base": "coarse", "design": small},
        },
    }


@pytest.mark.slow
def test_a_dozen_runs_correct_a_base_which_then_travels_inside():
    assert (
        fs.run(two_fidelities("1.5 * sin(k * x) + z - x"), workers=1)["surrogates"]["fine"]["test"]["y"]["rmse"] < 1e-4
    )
    registry.export_version("fine", "fine.zip")
    registry.import_version("fine.zip", "elsewhere")
    assert fs.load("fine", "elsewhere")(x=0.3, z=0.5)["y"] == pytest.approx(1.5 * np.sin(2.7) + 0.2, abs=1e-4)


def test_a_base_that_does_not_help_is_named_and_changes_nothing():
    study = two_fidelities("x * z + x**2")
    study["surrogates"]["fine"] |= {"params": {"degree": 2, "regularization": 1e-3}}
    study["surrogates"]["alone"] = {key: value for key, value in study["surrogates"]["fine"].items() if key != "base"}
    found = fs.run(study, workers=1)["surrogates"]
    assert (fs.load("fine").doubts[0].kind, "coarse/1" in found["fine"]["warnings"][0]) == ("useless_base", True)
    assert found["fine"]["test"] == found["alone"]["test"]


@pytest.mark.slow
def test_a_row_beyond_the_bases_range_is_outside_and_a_missing_input_is_named():
    def runs(count, high, factor):
        x = np.linspace(0, high, count)
        return pd.DataFrame({"x": x, "y": factor * np.sin(9 * x)})

    fs.train(runs(90, 1, 1), "y", "coarse", family="sparse_polynomial", trials=1, workers=1)
    fine = fs.train(runs(15, 1.02, 2), "y", "fine", base="coarse", workers=1, **QUICK)
    assert fine.predict({"x": [0.5, 1.01]})["in_domain"].tolist() == [True, False]
    with pytest.raises(fs.InputError, match="the base needs 'x'"):
        fs.train(runs(15, 1, 2).rename(columns={"x": "w"}), "y", "fine", base="coarse")


def test_runs_follow_the_widened_distributions_and_the_domain_follows_the_runs(store):
    variables = {
        "a": {"dist": "normal", "mean": 5, "sd": 2},
        "b": {"dist": "lognormal", "mean": 1, "cov": 0.2},
        "u": {"dist": "uniform", "low": 0, "high": 1},
    }
    spec = QUICK | {
        "of": [{"formula": {"y": "a * b + u"}}],
        "design": {"spread": "variables", "train": 400, "validation": 9, "test": 9},
    }
    fs.run(
        {"name": "w", "variables": variables, "correlation": [["a", "b", 0.8]], "surrogates": {"w": spec}}, workers=1
    )
    model = fs.load("w")
    runs = pd.read_parquet(store.datasets_folder / f"{model.surrogate.source['datasets']['training']['key']}.parquet")
    assert runs["a"].std() == pytest.approx(1.8 * 2, rel=0.03)
    assert np.corrcoef(runs["a"], np.log(runs["b"]))[0, 1] == pytest.approx(0.8, abs=0.05)
    assert stats.kstest(runs["u"], "uniform").statistic < 0.01

    study = fs.Variables(variables, [("a", "b", 0.8)])
    assert model.predict(study.sample(20_000, seed=0))["in_domain"].all()
    with_and_against = fs.Variables(variables).from_normal(np.array([[3.8, 3.8, 0], [3, -3, 0]]))
    assert model.predict(with_and_against)["in_domain"].tolist() == [True, False]
