"""A whole store as the first release wrote it (see write_store.py), opened in another folder by the present code."""

import json
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import pipelines
import registry

ARCHIVE = Path(__file__).parents[1] / "stored" / "format-1" / "project.tar.xz"
FAMILIES = ["gaussian_process", "neural", "polynomial", "sparse_polynomial"]


@pytest.fixture
def project(tmp_path, monkeypatch, no_figures):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("SOLVER_CALLS", str(tmp_path / "calls"))
    (tmp_path / "calls").touch()
    return json.loads(Path("predicted.json").read_bytes())


def solver_calls():
    return Path("../calls").read_text().splitlines()


def assert_same_predictions(found, released):
    assert found.keys() == released.keys()
    for name, columns in released.items():
        pd.testing.assert_frame_equal(pd.DataFrame(found[name]), pd.DataFrame(columns), rtol=1e-7, obj=name)


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_the_sample_holds_no_path_of_a_machine(release):
    with tarfile.open(ARCHIVE.parents[1] / release / ARCHIVE.name) as archive:
        content = b"\n".join(archive.extractfile(member).read() for member in archive if member.isfile())
    assert set(re.findall(rb"file://(/\w+)", content)) == {b"/project"}
    assert re.findall(rb"(?<![\w/])/(?:home|root|tmp|work|Users|opt|var)/", content) == []


def test_every_version_predicts_the_same(project):
    versions = registry.list_versions()
    models = [registry.load(f"{item.name}/{item.version}") for item in versions]
    assert sorted({model.surrogate.family for model in models}) == FAMILIES
    assert_same_predictions({model.name: model.predict(project["rows"]) for model in models}, project["versions"])
    assert registry.load("polynomial@reviewed").name == registry.load("polynomial").name == "polynomial/1"


@pytest.mark.slow
def test_every_version_predicts_the_same_through_plain_mlflow(project):
    registry.list_versions()  # the first command after a move puts the paths right
    script = """
import json, sys
sys.modules.update(dict.fromkeys(["surrogates", "registry", "datagen"]))
import mlflow, pandas
mlflow.set_tracking_uri("sqlite:///mlruns/mlflow.db")
stored = json.load(open("predicted.json"))
rows = pandas.DataFrame(stored["rows"])
found = {name: mlflow.pyfunc.load_model(f"models:/{name}").predict(rows).to_dict("list") for name in stored["versions"]}
json.dump(found, open("plain.json", "w"))
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert_same_predictions(json.loads(Path("plain.json").read_bytes()), project["versions"])


def test_a_rerun_repeats_no_solver_run_and_finds_its_versions(project):
    released = json.loads(Path("results/released/results.json").read_bytes())
    found = pipelines.run("study.yaml", workers=1)
    assert solver_calls() == []
    assert found["surrogates"] == released["surrogates"]
    for name in ("sampled", "few"):
        assert found["analyses"][name]["mean"] == pytest.approx(released["analyses"][name]["mean"])


def test_solver_rows_serve_without_their_data_sets(project):
    for path in Path("mlruns/datasets").glob("*.parquet"):
        path.unlink()
    pipelines.run("study.yaml", workers=1)
    assert {call.split()[0] for call in solver_calls()} == {"python"}


def test_an_interrupted_design_goes_on_where_it_stopped(project):
    before = Path("calls-before-the-stop.txt").read_text().splitlines()
    pipelines.run("interrupted.yaml", workers=1)
    assert len(before) == 12
    assert len({*before, *solver_calls()}) == len(before) + len(solver_calls()) == 40 + 10 + 10 + 19


def test_more_trials_go_on_with_the_stored_search(project):
    searches = sorted(Path("mlruns/optuna").iterdir())
    model = pipelines.train("filled.csv", "z", "table", inputs=["x", "time_min"], family="polynomial", trials=3)
    assert sorted(Path("mlruns/optuna").iterdir()) == searches
    assert model.diagnostics["trials"][:2] == registry.load("table/1").diagnostics["trials"]
    assert (model.version, len(model.diagnostics["trials"])) == (2, 3)
