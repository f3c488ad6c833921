"""The package of the guide to one's own model, built and installed by pip from the guide's text."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import firesurrogate as fs

pytestmark = pytest.mark.slow

PAGE = "guides/own-model.md"
manual = runpy.run_path(str(Path(__file__).parents[1] / "test_docs.py"))

# Resistance and load are lognormal, and 117 × 407 mm are left of the section, as limitstates 0.3.1 has it.
RESISTANCE_KNM, LOAD_KNM = 32 * 117 * 407**2 / 6e6, 55
VARIANCES = np.log1p(np.square([0.15, 0.2]))
SD = np.sqrt(VARIANCES.sum())
PF = stats.norm.sf((np.log(RESISTANCE_KNM / LOAD_KNM) + (VARIANCES[1] - VARIANCES[0]) / 2) / SD)
_D = np.log(LOAD_KNM / RESISTANCE_KNM) / SD + SD / 2
SHORTFALL_KNM = LOAD_KNM * stats.norm.cdf(_D) - RESISTANCE_KNM * stats.norm.cdf(_D - SD)  # Margrabe's formula


def save_files():
    Path("timber").mkdir()
    manual["save_files"](PAGE)


@pytest.fixture(scope="module")
def site_packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timber")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        save_files()
        offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
        subprocess.run(
            [sys.executable, "-m", "pip", "install", *offline, "--target", "site-packages", "./timber"], check=True
        )
    return folder / "site-packages"


@pytest.fixture(autouse=True)
def _installed(site_packages, _own_folder, monkeypatch):
    save_files()
    monkeypatch.syspath_prepend(site_packages)
    monkeypatch.setenv("PYTHONPATH", str(site_packages), prepend=os.pathsep)


def holds(estimate, exact):
    """Within four standard errors, as another processor may draw other samples."""
    return abs(estimate["value"] - exact) < estimate["high"] - estimate["low"] < 0.5 * exact


def test_the_beam_by_hand(cli):
    show, simulate, *_ = manual["commands"](PAGE)
    assert "fm_mpa" in cli(*show).out
    subprocess.run([sys.executable, "-m", "pipelines", *simulate], check=True)
    found = pd.read_csv("resistances.csv").loc[0, ["effective_width_mm", "effective_height_mm", "moment_knm"]]
    assert list(found) == pytest.approx([117, 407, RESISTANCE_KNM])

    beam = fs.builtin_model("timber_beam", width_mm=100, height_mm=200, fm_mpa=24, timber="solid")
    early = beam.evaluate({"time_min": [10, 10, 200], "exposure": ["three_sides", "four_sides", "three_sides"]})
    assert early.outputs["effective_height_mm"] == pytest.approx([188.5, 177, 33])
    assert early.outputs["moment_knm"][2] == 0
    assert {flag.kind: list(mask) for flag, mask in early.flags.items()} == {
        "unmodelled_buckling": [False, True, False]
    }


def test_the_study_and_its_report(store, cli):
    finished = cli(*manual["commands"](PAGE)[2], "--strict")
    manual["assert_prints"](finished, manual["blocks"](PAGE, "text")[0])
    assert holds(manual["results"]("joist")["analyses"]["failure"]["pf"], PF)
    assert f"Pf = {PF:.3g}" in manual["read"](PAGE)
    report = Path("results/joist/report.html").read_text(encoding="utf-8")
    assert ("M = k_fi fm b h² / 6" in report, "Resistance of the median beam" in report) == (True, True)


def test_the_studies_fit_the_schema(cli):
    cli("schema")
    schema = json.loads(Path("study.schema.json").read_bytes())
    for text in manual["blocks"](PAGE, "yaml"):
        jsonschema.validate(yaml.safe_load(text), schema)


def test_the_model_as_an_object(store, no_figures, capsys):
    runpy.run_path("span.py", run_name="__main__")
    assert float(capsys.readouterr().out) == pytest.approx(PF, rel=0.2)


def test_the_family_and_the_analysis(store, cli, no_figures):
    finished = cli(*manual["commands"](PAGE)[3], "--workers", 2)
    manual["assert_prints"](finished, manual["blocks"](PAGE, "text")[1])
    found = manual["results"]("fitted")
    assert found["surrogates"]["beam"]["family"] == "random_features"
    assert holds(found["analyses"]["failure"]["pf"], PF)
    assert holds(found["analyses"]["lacking"]["shortfall"], SHORTFALL_KNM)
    exports = [
        cli("registry", "export", "beam", "--format", form, "--out", f"beam.{form}") for form in ("onnx", "xlsx")
    ]
    assert [each.code == 0 for each in exports] == [True, False]

    script = """
import sys, mlflow, pandas
mlflow.set_tracking_uri(sys.argv[1])
model = mlflow.pyfunc.load_model("models:/beam@champion")
print(model.predict(pandas.DataFrame({"fm_mpa": [32.0], "time_min": [60.0]}))["moment_knm"][0])
"""
    printed = subprocess.check_output([sys.executable, "-c", script, store.uri])
    assert float(printed) == pytest.approx(RESISTANCE_KNM, rel=1e-3)
