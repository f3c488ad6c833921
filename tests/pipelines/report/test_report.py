"""What a reviewer is given."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
from pipelines.report.drawing.search_charts import hyperparameter_importance

STUDY = """
    name: s
    variables: {x: {dist: normal, mean: 0, sd: 1}}
    surrogates:
      line:
        of: [{formula: {y: 2 * x}}]
        inputs: {x: [-3.3, 3.3]}
        design: {train: 30, validation: 10, test: 10}
        family: polynomial
        params: {degree: 1, regularization: 0}
    model: [{surrogate: line}]
    analyses:
      median: {kind: distribution, of: y, quantiles: [0.5], samples: 2000, verify: 40}
      curve: {kind: fragility, limit_state: r - y, grid: {r: {from: 0.25, to: 7, step: 0.25}}, require: {max_pf: 0.5}}
"""


@pytest.mark.slow
def test_warnings_are_ranked_and_strict_fails_on_a_serious_one(cli, store, write, no_figures):
    finished = cli("run", write("s.yaml", STUDY), "--strict")
    results = json.loads(Path("results/s/results.json").read_bytes())
    first, *notes = results["ranked_warnings"]
    assert (finished.code, finished.err.count("Warning:")) == (3, 1)
    assert (first["level"], first["affects"]) == ("serious", {"curve": ["lowest Pf, r = 7"]})
    assert [each["level"] for each in notes] == ["note"]
    assert len(results["warnings"]) == len(first["texts"]) + 1 > 3
    summary = pd.read_csv("results/s/summary.csv", keep_default_na=False)
    assert summary["basis"].tolist() == ["verified"] * 3 + ["not verified"] * 2
    assert summary["warning"].tolist() == ["", "", "", "serious", ""]
    (required,) = results["analyses"]["curve"]["requirements"]
    assert required["verdict"] == "met"  # as the flagged rows are far too few to reach the limit
    assert required["reason"] in Path("results/s/report.html").read_text(encoding="utf-8").partition("<nav>")[0]
    assert required["reason"]
    assert required["reason"] in finished.out
    assert cli("run", "s.yaml").code == 0
    assert cli("run", write("s.yaml", STUDY.replace("[-3.3, 3.3]", "[-6, 6]")), "--strict").code == 0


@pytest.mark.parametrize("has_list", [True, False], ids=["this release", "an earlier one"])
def test_only_our_own_unchanged_files_are_removed(store, no_figures, has_list):
    study = {"name": "s", "variables": {"x": {"dist": "normal", "mean": 0, "sd": 1}}}
    analysis = {"kind": "distribution", "of": "x", "samples": 1000}
    fs.run(study | {"analyses": dict.fromkeys(["old", "edited"], analysis)}, "out")
    for name in ("edited.cdf.csv", "mine.cdf.csv", "figures/mine.png"):
        Path("out", name).write_text("the user's")
    if not has_list:
        Path("out/.written.json").unlink()
    fs.run(study | {"analyses": {"new": analysis}}, "out")
    left = {path.name for path in Path("out").rglob("*.*") if not path.name.startswith(("new.", "."))}
    assert left == {"edited.cdf.csv", "mine.cdf.csv", "mine.png", "results.json", "summary.csv", "report.html"}


def drawn(monkeypatch, study):
    found = {}
    monkeypatch.setattr("pipelines.report.files.draw", lambda each, _: found.setdefault(each.title, each) and b"")
    fs.run({"name": "s"} | study, workers=1)
    return found


def test_the_pictures_have_the_models_own_numbers_even_behind_a_surrogate(store, monkeypatch):
    step = {"builtin": "slab_temperature", "with": {"time_min": 60, "thickness_mm": 150, "depth_mm": "cover_mm + 5"}}
    spec = {"of": [step], "design": {"train": 20, "validation": 5, "test": 5}, "family": "polynomial", "trials": 3}
    study = {
        "variables": {"cover_mm": {"dist": "uniform", "low": 20, "high": 30}},
        "surrogates": {"slab": spec | {"outputs": ["temperature_c"]}},
        "analyses": {
            "a": {"kind": "distribution", "of": "temperature_c", "model": [{"surrogate": "slab"}], "samples": 999}
        },
    }
    found = drawn(monkeypatch, study)
    (fire,), slab = found["Fire curves"].series, found["1. Slab at 60 min"]
    np.testing.assert_allclose(fire.y, 20 + 345 * np.log10(8 * fire.x + 1))
    true = fs.builtin_model("slab_temperature")(time_min=60, thickness_mm=150, depth_mm=30)["temperature_c"][0]
    assert (slab.marks[0][1], np.interp(30, slab.y_mm, slab.temperatures_c[:, 0])) == pytest.approx((30, true), abs=1)
    (effect,) = found["Main effects on temperature_c"].charts[0].series
    assert np.interp(25, effect.x, effect.y) == pytest.approx(true, abs=1)
    assert "Errors of temperature_c against each input" in found
    assert [each.label for each in found["Trials of the search"].series][-2:] == ["best so far", "winner"]


def test_nothing_is_drawn_of_inputs_that_a_users_step_may_set(store, monkeypatch):
    steps = [{"python": lambda t: {"fire_load_mj_m2": 9 * t, "time_min": t}}, {"builtin": "gas_temperature"}]
    analysis = {"kind": "distribution", "of": "gas_temperature_c", "samples": 200}
    variables = {"t": {"dist": "uniform", "low": 20, "high": 30}}
    assert "Fire curves" not in drawn(
        monkeypatch, {"variables": variables, "model": steps, "analyses": {"a": analysis}}
    )


def test_importance_goes_to_the_hyperparameter_that_matters():
    generator = np.random.default_rng(0)
    trials = pd.DataFrame(
        {
            "family": ["neural", "polynomial"] * 20,
            "note": "",
            "width": generator.random(40),
            "idle": generator.random(40),
        }
    )
    trials["validation_cost"] = np.exp(
        np.where(trials["family"] == "neural", trials["width"] - trials["width"][::2].mean(), 0)
    )
    shares = hyperparameter_importance(trials[["family", "validation_cost", "note", "width", "idle"]])
    assert (shares["neural", "width"] > 0.85, sum(shares.values())) == (True, pytest.approx(1))


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs Chromium and poppler")
def test_the_page_on_a_desktop_a_phone_and_paper(store, write):
    from playwright.sync_api import sync_playwright

    report = fs.run(write("s.yaml", STUDY), workers=1).report.resolve()
    with sync_playwright() as playwright:
        page, requests = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(), []
        page.on("request", lambda request: requests.append(request.url[:5]))
        page.set_viewport_size({"width": 1366, "height": 768})
        page.goto(report.as_uri())
        for part in (".answers table", ".doubts .serious", ".lead img"):
            box = page.locator(part).first.bounding_box()
            assert box["y"] + box["height"] < 768, part
        assert not page.get_by_text("6.75", exact=True).is_visible()
        page.pdf(path="report.pdf", prefer_css_page_size=True)
        page.set_viewport_size({"width": 360, "height": 700})
        page.locator("nav").get_by_text("curve").click()
        assert page.get_by_text("Pf and β, 28 rows").is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert set(requests) <= {"file:", "data:"}
    assert "6.75" in subprocess.check_output(["pdftotext", "report.pdf", "-"], text=True)
    assert "(A4)" in subprocess.check_output(["pdfinfo", "report.pdf"], text=True)


def judged(model, inputs, analysis):
    variables = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "xz"}
    spec = {"of": [{"formula": {"g": model}}], "inputs": inputs, "design": {"train": 60, "validation": 30, "test": 30}}
    spec |= {"family": "polynomial", "params": {"degree": 1, "regularization": 0}}
    study = {"name": "s", "variables": variables, "surrogates": {"m": spec}, "model": [{"surrogate": "m"}]}
    results = fs.run(study | {"analyses": {"a": analysis}}, workers=1)
    return results["analyses"]["a"], [each["kind"] for each in results["ranked_warnings"] if each["level"] == "serious"]


@pytest.mark.parametrize(
    ("model", "inputs", "kind"),
    [
        ("4.2 + x + 0.5 * abs(z)", {}, "surrogate_error"),
        ("4.2 - z - where(x > 3, 20 * (x - 3), 0)", {"x": [-6, 3], "z": [-8, 8]}, "outside_domain"),
    ],
)
def test_a_surrogates_error_or_edge_leaves_a_verdict_undecided(store, no_figures, model, inputs, kind):
    found, serious = judged(model, inputs, {"kind": "reliability", "limit_state": "g", "require": {"min_beta": 3.8}})
    assert (found["verdict"], kind in serious) == ("undecided", True)


def test_a_design_that_was_ruled_out_by_extrapolation_is_warned_of(store, no_figures):
    rates = {"fire_rate": 0.01, "discount_rate": 0.02, "failure_cost": 200, "investment": "t"}
    analysis = {"kind": "cost", "limit_state": "g", "design": {"t": list(range(1, 10))}, "verify": 100, **rates}
    assert "cheaper_design" in judged("max(t, 5) - 3 - x", {"t": [5, 9]}, analysis)[1]


def test_a_study_can_require_a_quantile(store, no_figures):
    analysis = {"kind": "distribution", "of": "g", "quantiles": [0.05], "require": {"min_quantile": {0.05: -1.7}}}
    found, serious = judged("x + 0 * z", {}, analysis)
    assert (found["verdict"], serious) == ("met", [])
