"""A whole store as the second release wrote it (see write_second_store.py), opened in another folder."""

import json
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import onnxruntime
import openpyxl
import pandas as pd
import pytest

import firesurrogate as fs
from pipelines.stages import reuse

ARCHIVE = Path(__file__).parents[1] / "stored" / "format-2" / "project.tar.xz"

pytestmark = pytest.mark.filterwarnings("ignore::datagen.ModelWarning")


@pytest.fixture
def project(tmp_path, monkeypatch, no_figures):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("SOLVER_CALLS", str(tmp_path / "calls"))
    (tmp_path / "calls").touch()
    # An upgrade of the product alone. Other libraries than the sample's would rightly run its analyses again.
    libraries = fs.load("member").surrogate.source["libraries"] | {"firesurrogate": "99.0"}
    monkeypatch.setattr(reuse, "library_versions", lambda: libraries)
    reuse.code_key.cache_clear()
    yield json.loads(Path("predicted.json").read_bytes())
    reuse.code_key.cache_clear()


def solver_calls():
    return Path("../calls").read_text().splitlines()


def released_results(study):
    return json.loads(Path("results", study, "results.json").read_bytes())


def judged(results):
    """Each analysis's verdict, and the levels of the warnings that affect it."""
    ranked = results["ranked_warnings"]
    return {
        name: (analysis.get("verdict"), {each["level"] for each in ranked if name in each["affects"]})
        for name, analysis in results["analyses"].items()
    }


def assert_same_results(found, released):
    assert judged(found) == judged(released)
    for name, analysis in released["analyses"].items():
        answer = "pf" if "pf" in analysis else "mean"
        assert found["analyses"][name][answer] == pytest.approx(analysis[answer]), name
    for name, surrogate in released["surrogates"].items():
        assert {key: found["surrogates"][name][key] for key in surrogate} == surrogate


def assert_same_predictions(found, released):
    assert found.keys() == released.keys()
    for name, columns in released.items():
        pd.testing.assert_frame_equal(pd.DataFrame(found[name]), pd.DataFrame(columns), rtol=1e-7, obj=name)


def test_every_version_predicts_the_same(project):
    rows, models = (
        pd.DataFrame(project["rows"]),
        [fs.load(f"{item.name}/{item.version}") for item in fs.list_versions()],
    )
    found = {model.name: model.predict(rows[list(model.surrogate.inputs)]) for model in models}
    assert_same_predictions(found, project["versions"])
    assert fs.load("member@reviewed").name == "member/1"


@pytest.mark.slow
def test_every_version_predicts_the_same_through_plain_mlflow(project):
    script = """
import json, sys
sys.modules.update(dict.fromkeys(["surrogates", "registry", "datagen"]))
import mlflow, pandas
mlflow.set_tracking_uri("sqlite:///mlruns/mlflow.db")
stored, found = json.load(open("predicted.json")), {}
for name in stored["versions"]:
    model = mlflow.pyfunc.load_model(f"models:/{name}")
    rows = pandas.DataFrame(stored["rows"])[model.metadata.get_input_schema().required_input_names()]
    found[name] = model.predict(rows).to_dict("list")
json.dump(found, open("plain.json", "w"))
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    # Plain MLflow gives no number for an interval's open end.
    released = {name: pd.DataFrame(columns).replace(np.inf, np.nan) for name, columns in project["versions"].items()}
    found = json.loads(Path("plain.json").read_bytes())
    assert_same_predictions(
        {name: pd.DataFrame(columns).fillna(np.nan).infer_objects() for name, columns in found.items()}, released
    )


def test_a_rerun_takes_its_analyses_from_the_store(project):
    released, stored = released_results("released"), sorted(Path("mlruns/analyses").glob("*.json.gz"))
    assert_same_results(fs.run("study.yaml", workers=1), released)
    assert (solver_calls(), sorted(Path("mlruns/analyses").glob("*.json.gz"))) == ([], stored)


@pytest.mark.slow
def test_the_same_analyses_run_afresh_give_what_was_stored(project):
    released = released_results("released")
    assert_same_results(fs.run("study.yaml", workers=1, fresh=True), released)
    assert len(solver_calls()) == released["analyses"]["verified"]["true_model_runs"] + 500 + 40


@pytest.mark.parametrize("fresh", [pytest.param(False, marks=pytest.mark.slow), True])
def test_stored_warnings_keep_their_levels_and_verdicts(project, fresh):
    released = released_results("doubted")
    assert_same_results(fs.run("doubted.yaml", workers=1, fresh=fresh), released)
    assert solver_calls() == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "lost", [["artifacts", "optuna", "mlflow.db"], ["artifacts", "optuna", "mlflow.db", "datasets"]]
)
def test_data_sets_and_solver_rows_pass_their_warnings_to_a_new_version(project, lost):
    released = released_results("doubted")
    for path in (Path("mlruns", name) for name in lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert (judged(fs.run("doubted.yaml", workers=1)), solver_calls()) == (judged(released), [])


@pytest.mark.slow
def test_an_interrupted_design_goes_on_and_counts_the_flags_of_its_stored_parts(project):
    before = Path("calls-before-the-stop.txt").read_text().splitlines()
    (warning,) = fs.run("interrupted.yaml", workers=1)["surrogates"]["resumed"]["warnings"]
    assert len(before) == 12
    assert len({*before, *solver_calls()}) == len(before) + len(solver_calls()) == 40 + 10 + 10 + 19
    # Half of the Latin hypercube has an opening factor above 0.2.
    assert {"20", "40"} <= set(re.findall(r"\d+", warning))


@pytest.mark.slow
def test_the_list_of_written_files_tells_ours_from_the_users(project):
    study = Path("study.yaml").read_text()
    Path("study.yaml").write_text(study[: study.index("  builtin:")])
    Path("results/released/measured.cdf.csv").write_text("edited")
    Path("mlruns").rename("former")  # whose logged files would tell too
    fs.run("study.yaml", workers=1)
    assert [path.name for path in Path("results/released").glob("*.cdf.csv")] == ["measured.cdf.csv"]


@pytest.mark.slow
def test_exports_keep_the_names_and_cells_that_users_programs_read(project):
    def predicted(path):
        session = onnxruntime.InferenceSession(path)
        rows = {each.name: np.array(project["rows"][each.name]) for each in session.get_inputs()}
        return {each.name: session.run([each.name], rows)[0].ravel().tolist() for each in session.get_outputs()}

    def formulas(path):
        cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row)
        return {(cell.parent.title, cell.coordinate): cell.value for cell in cells if cell.data_type in ("f", "n")}

    fs.export_version("member", "now.onnx", format="onnx")
    fs.export_version("member", "now.xlsx", format="xlsx")
    assert_same_predictions({"onnx": predicted("now.onnx")}, {"onnx": predicted("member.onnx")})
    assert formulas("now.xlsx") == formulas("member.xlsx")
