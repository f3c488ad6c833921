import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pipelines
import registry
from datagen import ModelWarning

pytestmark = pytest.mark.usefixtures("no_figures")

STUDY = """
name: "it's <b>/.."
surrogates:
  wave:
    of: [{{formula: {{"M [kNm]": "sin(x) * scale"}}}}]
    inputs: {{x: [0, 3]}}
    design: {{train: 60, validation: 20, test: 30}}
    family: polynomial
    params: {{degree: {degree}}}
    trials: 2
variables: {{scale: {scale}}}
"""


@pytest.fixture
def train(store, write):
    def train_version(degree, scale=2):
        path = write("study.yaml", STUDY.format(degree=degree, scale=scale))
        return pipelines.run(path, store=store)["surrogates"]["wave"]["version"]

    return train_version


@pytest.mark.slow
def test_only_a_version_that_is_no_worse_becomes_champion_and_promote_overrides(store, train):
    assert (train(3), registry.load("wave", store).version) == (1, 1)
    assert (train(1), registry.load("wave", store).version) == (2, 1)
    assert (train(7), registry.load("wave@champion", store).version) == (3, 3)
    registry.promote("wave/2", store)
    assert (train(7), registry.load("wave", store).version) == (3, 2)
    assert "did not replace champion 1; RMSE" in registry.list_versions("wave", store)[1].tags["champion_check"]


def test_a_surrogate_of_another_question_does_not_replace_the_champion(store, train):
    assert (train(3), train(7, scale=5), registry.load("wave", store).version) == (1, 2, 1)


def test_a_loaded_version_is_a_model_that_flags_its_domain(store, train, flagged):
    train(9)
    model = registry.load("wave/1", store)
    assert model(x=[0.5, 2])["M [kNm]"] == pytest.approx(2 * np.sin([0.5, 2]), abs=1e-5)
    assert model.surrogate.units["M [kNm]"] == "kNm"
    assert model.predict({"x": [1, 3.5, 1], "scale": [2, 2, 3]})["in_domain"].tolist() == [True, False, False]
    assert ("outside_domain", "", 1) in flagged(model.evaluate({"x": 4}))
    with pytest.warns(ModelWarning, match="x is outside the training range 0 to 3"):
        model(x=4)
    for reference, message in {
        "wav": "Did you mean 'wave'",
        "wave/2": "no version 2.*1 @champion",
        "wave@best": "no alias 'best'",
        "wave/x": "is no reference",
        "x' OR name LIKE '%": "there is no surrogate",
    }.items():
        with pytest.raises(registry.RegistryError, match=message):
            registry.load(reference, store)


@pytest.mark.slow
def test_plain_mlflow_loads_it_without_the_product(store, train, tmp_path):
    train(9)
    script = """
import sys
sys.modules.update(dict.fromkeys(["surrogates", "registry", "datagen", "optuna"]))
import mlflow, pandas
mlflow.set_tracking_uri(sys.argv[1])
model = mlflow.pyfunc.load_model("models:/wave@champion")
assert model.metadata.signature.inputs.required_input_names() == ["x"]
model.predict(pandas.DataFrame({"x": [1.0, 4.0, 1.0], "scale": [2.0, 2.0, 3.0]})).to_csv("out.csv")
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, store.uri], check=True)
    predicted = pd.read_csv(tmp_path / "out.csv")
    assert predicted["M [kNm]"][0] == pytest.approx(2 * np.sin(1), abs=1e-5)
    assert predicted["in_domain"].tolist() == [True, False, False]
    copied = {path.name for path in store.folder.glob("artifacts/**/code/**/*")}
    assert "pyfunc.py" in copied
    assert not copied & {"search", "neural_training.py"}
    assert not [path for path in store.folder.rglob("*") if path.suffix in (".pkl", ".pt", ".pth", ".joblib")]


def test_a_study_is_a_run_with_trials_data_and_figures(store, train):
    train(3)
    runs = store.client.search_runs([store.client.get_experiment_by_name("it's <b>/..").experiment_id])
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    children = [run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert [(run.data.params["degree"], "validation_cost" in run.data.metrics) for run in children] == [("3", True)] * 2
    assert parent.data.params["seed"] == "0"
    assert parent.data.tags["version.numpy"] == np.__version__
    assert any(key.endswith("/r2") and value > 0.99 for key, value in parent.data.metrics.items())
    assert {item.tags[0].value for item in parent.inputs.dataset_inputs} == {
        "training",
        "validation",
        "test",
        "calibration",
    }
    logged = {item.path for item in store.client.list_artifacts(parent.info.run_id)}
    assert {"study", "figures", "report.html", "results.json"} <= logged
    assert registry.load("wave", store).run_id == parent.info.run_id


def test_a_damaged_version_is_refused_by_name(store, train):
    train(3)
    next(store.folder.rglob("weights.safetensors")).write_bytes(b"")
    with pytest.raises(registry.RegistryError, match=r"cannot load wave/1 .* damaged"):
        registry.load("wave", store)


def test_a_store_may_have_an_odd_path_and_creates_nothing_elsewhere(write, tmp_path):
    odd = "my störe 100%41 #" + "?" * (sys.platform != "win32")
    pipelines.run(write("study.yaml", STUDY.format(degree=2, scale=1)), "out", odd)
    assert registry.load("wave", registry.Store(odd).uri).version == 1
    assert {path.name for path in tmp_path.iterdir()} == {"study.yaml", "out", odd}


def test_looking_into_a_missing_store_does_not_create_it(tmp_path):
    with pytest.raises(registry.RegistryError, match="holds no surrogates"):
        registry.load("wave", tmp_path / "typo")
    assert not list(tmp_path.iterdir())
