import subprocess
import sys

import pytest

import firesurrogate as fs


@pytest.fixture
def trained(store, no_figures):
    for power in (1, 2, 3):
        spec = {"of": {"formula": {"y": f"x ** {power}"}}, "inputs": {"x": [1, 2]}, "family": "polynomial", "trials": 1}
        fs.run({"name": "s", "surrogates": {"m": spec | {"design": {"train": 20, "validation": 5, "test": 5}}}})
    return store


def test_it_sees_at_once_what_mlflow_changes_and_lists_what_mlflow_lists(trained, monkeypatch):
    trained.client.set_registered_model_alias("m", "approved", "1")
    assert fs.load("m@approved").version == 1
    trained.client.set_registered_model_alias("m", "approved", "2")
    trained.client.delete_model_version("m", "1")
    assert fs.load("m@approved")(x=1.5)["y"] == pytest.approx(2.25)
    direct = fs.list_versions()
    monkeypatch.setattr("registry.lookup.local_versions", lambda *_: None)
    assert (direct, len(direct)) == (fs.list_versions(), 2)


@pytest.mark.slow
def test_a_prediction_from_a_local_store_does_not_import_mlflow(trained):
    script = "import sys, registry; print(registry.load('m/3')(x=2)['y'].round(3), 'mlflow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[8.] False\n"
