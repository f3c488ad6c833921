"""What a reviewer finds in MLflow, and through `registry compare` and `show`."""

import getpass
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests

import firesurrogate as fs
from registry.model_card import as_markdown, model_card
from registry.ui import ui_address, ui_command
from surrogates import PolynomialRegressor

pytestmark = pytest.mark.usefixtures("no_figures")
STUDY = """
    name: beam
    description: A *bold* claim
    variables: {span_mm: {dist: uniform, low: 1, high: 3}}
    surrogates:
      rough: &rough
        of: [{python: "own/beam.py:moment"}]
        design: {train: 40, validation: 10, test: 30}
        family: polynomial
        params: {degree: 1, regularization: 0}
      fine: {<<: *rough, params: {}, trials: 3}
    analyses:
      "M [kNm]": {kind: distribution, of: moment_knm, model: [{surrogate: fine}], samples: 1000}
"""


def git(*arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    return subprocess.check_output(["git", *identity, *arguments], text=True).strip()


@pytest.mark.slow
def test_runs_models_and_versions_tell_their_story(cli, store, write, monkeypatch):
    write("own/beam.py", "from power import POWER\ndef moment(span_mm):\n    return {'moment_knm': span_mm**POWER}")
    write("own/power.py", "POWER = 3")
    write("s.yaml", STUDY)
    git("init", "-q"), git("add", "own", "s.yaml"), git("commit", "-qm", "study")
    solve = PolynomialRegressor._solve
    monkeypatch.setattr(
        PolynomialRegressor,
        "_solve",
        lambda self, *rest: time.sleep(0.3 * (self.degree == 2 and self.regularization == 1e-9)) or solve(self, *rest),
    )
    fs.run("s.yaml", workers=1)
    client, model = store.client, fs.load("fine")
    run = client.get_run(model.run_id)
    tags, experiment = run.data.tags, [run.info.experiment_id]
    assert (tags["mlflow.user"], tags["mlflow.source.git.commit"]) == (getpass.getuser(), git("rev-parse", "HEAD"))
    assert "mean of moment_knm" in tags["mlflow.note.content"]
    assert "*bold*" not in tags["mlflow.note.content"]
    logged = [each.path for each in client.list_artifacts(model.run_id, "study/source/own")]
    assert logged == ["study/source/own/beam.py", "study/source/own/power.py"]

    card = client.get_model_version("fine", "1").description
    for part in ("Predicts moment_knm", "span_mm (mm): 1 to 3", "RMSE", "Warnings", "beam.py", "load('fine/1')"):
        assert part in card
    best_first = client.search_logged_models(experiment, order_by=[{"field_name": "metrics.test_rmse"}])
    assert [each.name for each in best_first] == ["fine", "rough"]
    assert [each.name for each in client.search_logged_models(experiment, "metrics.test_r2 < 0.99")] == ["rough"]

    (winner,) = client.search_runs(experiment, "tags.winner = 'true' and tags.surrogate = 'fine'")
    assert winner.info.run_name == f"fine trial {model.diagnostics['winner']}"
    (slowed,) = client.search_runs(experiment, "attributes.run_name = 'fine trial 0'")
    assert slowed.info.end_time - slowed.info.start_time >= 300

    assert "M [kNm]" in cli("registry", "show", "fine").out
    assert "no analysis" in cli("registry", "show", "rough").out
    assert "moment_knm: fine/1 is better" in cli("registry", "compare", "rough", "fine").out
    assert "neither" in fs.compare("fine", "fine/1").verdicts[0]

    shutil.move("mlruns", "moved")
    moved = fs.Store("moved")
    ui_command(moved, 0)
    assert b"/moved/artifacts/beam" in moved.database.read_bytes()
    assert ui_address(moved, 5000).endswith(f"/#/experiments/{experiment[0]}/runs?workflowType=machine_learning")


def test_versions_are_compared_only_on_rows_that_neither_has_seen(store):
    generator = np.random.default_rng(0)
    runs, fresh = (pd.DataFrame({"x": generator.random(rows)}).eval("y = x**2") for rows in (120, 50))
    for seed, degree in enumerate([1, 2]):
        fs.train(runs, "y", "m", family="polynomial", params={"degree": degree, "regularization": 0}, seed=seed)
    found = fs.compare("m/1", "m/2", pd.concat([runs, fresh]))
    assert 50 <= int(found.notes[0].split()[1]) < 75
    error = fs.load("m/1").predict(fresh)["y"] - fresh["y"]
    assert fs.compare("m/1", "m/2", fresh).scores["rmse"].tolist() == pytest.approx([np.sqrt(np.mean(error**2)), 0])


def test_a_comparison_is_the_same_in_every_process(store, monkeypatch):
    """The bootstrap draws runs by number, and the order of a set of names differs between processes."""
    runs, fresh = (
        pd.DataFrame(np.random.default_rng(rows).random((rows, 6)), columns=[*"abcdef"]) for rows in (60, 30)
    )
    for degree in (1, 2):
        fs.train(runs.eval("y = a**3 + b"), "y", "m", family="polynomial", params={"degree": degree}, trials=1)
    numbered = []
    monkeypatch.setattr("pipelines.comparison._verdict", lambda *given: numbered.append(given[3].tolist()))
    fs.compare("m/1", "m/2", fresh.eval("y = a**3 + b").sort_values("a"))
    assert numbered == [list(range(30))]


def test_a_comparison_refuses_a_column_in_another_unit(store):
    runs, fresh = (pd.DataFrame({"x": np.random.default_rng(rows).random(rows)}).eval("y = x**2") for rows in (60, 30))
    names = {"x": "x [mm]", "y": "y [kN]"}
    fs.train(runs.rename(columns=names), "y", "m", inputs="x", family="polynomial", trials=1)
    assert fs.compare("m", "m/1", fresh.rename(columns=names)).verdicts
    for other, said in (({"x": "x [m]"}, "x must be in mm"), ({"y": "y [N]"}, "y must be in kN")):
        with pytest.raises(fs.InputError, match=said):
            fs.compare("m", "m/1", fresh.rename(columns=names | other))


def test_a_card_fits_mlflows_limit_and_holds_no_markup():
    names = [f"<img src=x> [{number}](y) " + "long " * 30 for number in range(80)]
    estimator = PolynomialRegressor(1).fit(np.eye(80), np.arange(80))
    surrogate = fs.Surrogate(estimator, fs.Domain(dict.fromkeys(names, (0, 1))), ["y|z"], warnings=["# " * 900] * 9)
    card = model_card("m/1", surrogate, 5000)
    assert (len(card) <= 5000, card.endswith("predict(frame)"), set("<[") & set(card)) == (True, True, set())
    assert as_markdown("fc_mpa < _a_") == "fc_mpa &#60; &#95;a&#95;"


@pytest.mark.slow
def test_mlflow_models_serve(store, serve):
    runs = pd.DataFrame({"x": np.linspace(0, 1, 40), "time_min": 60.0, "fire": "iso834"}).eval("y = 1 + x")
    fs.train(runs, "y", "line", family="polynomial", trials=1)
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "models",
        "serve",
        "-m",
        "models:/line@champion",
        "--env-manager",
        "local",
    ]
    environment = {
        "MLFLOW_TRACKING_URI": store.uri,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    port = serve(lambda port: [*command, "--host", "127.0.0.1", "--port", port], env=os.environ | environment)
    records = [
        {"x": 0.5},
        {"x": 0.5, "time_min": 60, "fire": "iso834"},
        {"x": 0.5, "time_min": 90},
        {"x": 0.5, "fire": "other"},
        {"x": 2},
    ]
    answer = requests.post(f"http://127.0.0.1:{port}/invocations", json={"dataframe_records": records}, timeout=120)
    found = json.loads(answer.text, parse_constant=pytest.fail)["predictions"]
    assert found[0] == {"y": pytest.approx(1.5), "y_low": None, "y_high": None, "in_domain": True}
    assert [each["in_domain"] for each in found] == [True, True, False, False, False]
