"""Inputs that hold names."""

import sys

import mlflow
import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
import registry

pytestmark = pytest.mark.usefixtures("store", "no_figures")
FACTORS = {"fixed": 4.0, "none": 1.0, "propped": 2.0}
QUICK = {"family": "polynomial", "trials": 1, "workers": 1}


@pytest.fixture
def frame():
    generator = np.random.default_rng(0)
    runs = pd.DataFrame({"support": generator.choice(list(FACTORS), 120), "span_m": generator.uniform(3, 8, 120)})
    return runs.assign(time_min=runs["support"].map(FACTORS) * (100 - 9 * runs["span_m"]))


def test_a_text_column_is_an_input_everywhere_and_an_unseen_kind_is_outside(frame, cli, write, store):
    model = fs.train(frame, "time_min", "beam", **QUICK)
    rows = pd.DataFrame({"support": [*FACTORS, "Fixed"], "span_m": 5.0})
    found = model.predict(rows)
    assert found["time_min"][:3].tolist() == pytest.approx([220, 55, 110])
    assert (found["in_domain"].tolist(), model.surrogate.warnings) == ([True, True, True, False], [])
    rows.to_csv("rows.csv", index=False)
    assert (
        "none of the kinds trained on (fixed, none, propped)"
        in cli("predict", "beam", "rows.csv", "--out", "out.csv").err
    )
    pd.testing.assert_frame_equal(pd.read_csv("out.csv")[list(found)], found)
    plain = mlflow.pyfunc.load_model(store.client.get_model_version("beam", "1").source)
    pd.testing.assert_frame_equal(plain.predict(rows), found)
    registry.export_version("beam", "beam.zip")
    pd.testing.assert_frame_equal(fs.load(registry.import_version("beam.zip", name="copy").name).predict(rows), found)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["neural", "gaussian_process", "sparse_polynomial", "two_regimes", "boosted_trees"])
def test_every_family_takes_kinds(frame, family):
    model = fs.train(frame, "time_min", "beam", family=family, trials=1, workers=1)
    assert model(support=np.array(list(FACTORS)), span_m=5)["time_min"] == pytest.approx([220, 55, 110], rel=0.08)


def test_a_kind_holds_only_on_its_own_range(frame):
    model = fs.train(frame.query("support != 'none' or span_m < 5.5"), "time_min", "beam", **QUICK)
    assert fs.load(model.name).predict({"support": ["none", "none", "fixed"], "span_m": [5, 5.7, 5.7]})[
        "in_domain"
    ].tolist() == [True, False, True]


def test_a_rare_kind_is_trained_on_and_named_as_is_a_misspelt_one(frame):
    frame.loc[7, "support"], frame.loc[8, "support"] = "Propped", ""
    model = fs.train(frame, "time_min", "beam", **QUICK)
    assert "Propped" in model.surrogate.domain.kinds["support"]
    for kind, words in (
        ("rare_kinds", "'Propped' (1)"),
        ("rare_kinds", "different kinds of 'support': 'Propped', 'propped'"),
        ("rows_without_result", "row 8 has no support"),
    ):
        assert [each.kind for each in model.doubts if words in each] == [kind]


@pytest.mark.parametrize("matters", [True, False])
def test_a_column_of_many_names_is_an_input_if_the_results_depend_on_it(frame, matters):
    place = np.arange(120) % 20
    frame = frame.assign(section=[f"HE{each}" for each in place], time_min=frame["time_min"] + 10 * place * matters)
    assert ("section" in fs.train(frame, "time_min", "beam", params={"degree": 1}, **QUICK).inputs) == matters


def time_of(support, span_m):
    return {"time_min": np.array([FACTORS[each] for each in support]) * (100 - 9 * span_m)}


SCRIPT = f"import sys; print({FACTORS}[sys.argv[1]] * (100 - 9 * float(sys.argv[2])))"
COMMAND = {
    "command": [sys.executable, "-Sc", SCRIPT, "{{support}}", "{{span_m}}"],
    "outputs": {"time_min": {"pattern": "(.+)"}},
}
VARIABLES = {
    "support": {"dist": "discrete", "values": ["propped", "none", "fixed"], "probabilities": [0.3, 0.1, 0.6]},
    "span_m": {"dist": "uniform", "low": 3, "high": 8},
}


@pytest.mark.parametrize("step", [{"python": time_of}, COMMAND], ids=["python", "command"])
def test_a_variable_of_names_reaches_the_model_and_the_verified_probability_is_exact(step):
    design = {"train": 15, "validation": 5, "test": 5}
    study = {
        "name": "beam",
        "variables": VARIABLES,
        "surrogates": {
            "beam": {"of": [step], "design": design, "family": "polynomial", "params": {"degree": 2}, "trials": 1}
        },
        "model": [{"surrogate": "beam"}],
        "analyses": {"pf": {"kind": "reliability", "limit_state": "time_min - 46", "verify": 30}},
    }
    results = fs.run(study, workers=1)
    assert results["surrogates"]["beam"]["domain"]["support"] == ["fixed", "none", "propped"]
    pf = results["analyses"]["pf"]["pf"]
    assert pf["low"] < 0.1 * 2 / 5 < pf["high"]
    assert pf["value"] == pytest.approx(0.04, rel=0.15)


def test_a_design_of_kinds_can_be_filled_in_elsewhere():
    spec = {"data": "runs.csv", "outputs": ["time_min"], "design": {"train": 20, "validation": 5, "test": 5}}
    study = {
        "name": "beam",
        "variables": VARIABLES,
        "surrogates": {"beam": spec | {"family": "polynomial", "params": {"degree": 2}, "trials": 1}},
    }
    fs.sample(study, "beam", "runs.csv")
    runs = pd.read_csv("runs.csv")
    runs.assign(**time_of(runs["support"], runs["span_m"])).to_csv("runs.csv", index=False)
    assert fs.run(study, workers=1)["surrogates"]["beam"]["test"]["time_min"]["rmse"] < 1e-3
    pd.read_csv("runs.csv").assign(support="fixed").to_csv("runs.csv", index=False)
    with pytest.raises(fs.InputError, match="was designed with support"):
        fs.run(study, workers=1)
