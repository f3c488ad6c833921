import json
import re

import pytest

import pipelines
import registry

pytestmark = pytest.mark.usefixtures("no_figures")

STUDY = """
name: beam
variables:
  x: {dist: normal, mean: 2, sd: 0.25}
  k: 3
surrogates:
  response:
    of: [{python: "model.py:response"}]
    design: {train: 50, validation: 20, test: 20}
    family: polynomial
    trials: 2
model:
  - surrogate: response
analyses:
  spread: {kind: distribution, of: y, quantiles: [0.5], samples: 2e4}
"""
MODEL = "def response(x, k):\n    open('calls', 'a').write('.')\n    return {'y': k * x**2}\n"


@pytest.fixture
def study(store, write):
    write("model.py", MODEL)
    return write("study.yaml", STUDY)


def test_a_second_run_gives_the_same_file_and_neither_simulates_nor_registers(study, store, tmp_path):
    results = pipelines.run(study, "first")
    calls = (tmp_path / "calls").read_text()
    pipelines.run(study, "second")
    assert (tmp_path / "first/results.json").read_bytes() == (tmp_path / "second/results.json").read_bytes()
    assert json.loads((tmp_path / "first/results.json").read_text()) == results
    assert (tmp_path / "calls").read_text() == calls
    assert len(registry.list_versions(store=store)) == 1
    spread = results["analyses"]["spread"]
    assert spread["mean"]["value"] == pytest.approx(3 * (4 + 0.25**2), rel=1e-4)
    assert (spread["model_runs"], spread["out_of_domain"], spread["warnings"]) == (20_000, 0, [])
    assert spread["surrogates"] == {"response": 1}


def test_more_trials_go_on_with_the_same_search(study, store, write):
    pipelines.run(study)
    pipelines.run(write("study.yaml", STUDY.replace("trials: 2", "trials: 3")))
    names = sorted(run.info.run_name for run in store.client.search_runs(["1"]))
    assert names == ["beam", "beam", "response trial 0", "response trial 1", "response trial 2"]


def test_direct_runs_the_true_model_on_the_same_samples(study, store):
    direct = pipelines.run(study, direct=True)["analyses"]["spread"]
    assert not registry.list_versions(store=store)
    assert direct["surrogates"] == {}
    assert pipelines.run(study)["analyses"]["spread"]["sd"] == pytest.approx(direct["sd"], rel=1e-8)


def test_another_study_looks_the_surrogate_up_and_counts_rows_outside_its_domain(study, write, cli, tmp_path):
    pipelines.run(study)
    lookup = """
        name: lookup
        variables: {x: {dist: uniform, low: 2, high: 4.6}}
        model: [{surrogate: response@champion}]
        analyses:
          wide: {kind: distribution, of: y, samples: 1000}
          stiffer: {kind: reliability, limit_state: y - 13, variables: {k: 4}}
    """
    code, _, err = cli("run", write("lookup.yaml", lookup), "--out", "out")
    analyses = json.loads((tmp_path / "out/results.json").read_text())["analyses"]
    assert (code, analyses["wide"]["surrogates"]) == (0, {"response": 1})
    assert analyses["wide"]["out_of_domain"] == pytest.approx(0.5, abs=0.002)
    assert analyses["stiffer"]["out_of_domain"] == 1
    for shown in (err, (tmp_path / "out/report.html").read_text()):
        assert "x is outside the training range 0.7 to 3.3" in shown
        assert "k was always 3 in training" in shown


def test_a_model_that_raises_stops_the_study_and_leaves_the_store_usable(study, store, write, cli, tmp_path):
    write("model.py", MODEL.replace("x**2", "x[len(x)]"))
    code, _, err = cli("run", "study.yaml")
    assert code == 2
    assert re.search(r"study.yaml, line 6, at surrogates.response: model.py:response raised IndexError", err)
    assert [run.info.status for run in store.client.search_runs(["1"])] == ["FAILED"]
    assert not registry.list_versions(store=store)
    assert not (tmp_path / "results").exists()
    write("model.py", MODEL)
    assert pipelines.run(study)["surrogates"]["response"]["version"] == 1


def test_a_surrogate_can_be_trained_on_another_and_an_unconverged_fit_is_passed_on(store, write):
    text = """
        name: stacked
        variables: {x: {dist: uniform, low: 0, high: 1}}
        surrogates:
          first: {of: {formula: {y: 2 * x}}, family: polynomial, trials: 1, design: {train: 20}}
          second:
            of: [{surrogate: first}, {formula: {z: y**3}}]
            family: polynomial
            params: {degree: 3, solver: gradient_descent, max_iterations: 20}
            trials: 1
        analyses: {spread: {kind: distribution, of: z, model: [{surrogate: second}]}}
    """
    results = pipelines.run(write("study.yaml", text))
    assert results["analyses"]["spread"]["mean"]["value"] == pytest.approx(2, rel=0.02)
    (warning,) = (each for each in results["ranked_warnings"] if each["kind"] == "not_converged")
    assert warning["text"].startswith("spread: second/1: ")


@pytest.mark.figures
def test_users_text_stays_text_in_the_report_tables_and_paths(store, write, tmp_path):
    text = """
        name: ../<script>alert(1)</script>
        variables: {"<i>$x^$": {dist: normal, mean: 0, sd: 1}}
        analyses: {"=cmd|../x": {kind: distribution, of: "<i>$x^$", samples: 1000}}
    """
    pipelines.run(write("study.yaml", text))
    (folder,) = (tmp_path / "results").iterdir()
    report = (folder / "report.html").read_text()
    assert "<script" not in report
    assert "<i>" not in report
    assert set(re.findall(r'(?:src|href)="([^#].{10})', report)) == {"data:image/"}
    assert (folder / "summary.csv").read_text().splitlines()[1].startswith("'=cmd")
    assert {path.name for path in tmp_path.iterdir()} == {"results", "mlruns", "study.yaml"}


@pytest.mark.slow
def test_an_earlier_versions_equation_does_not_outlive_it(study, write, tmp_path):
    pipelines.run(study, "out")
    assert (tmp_path / "out/response.equation.txt").exists()
    write("out/response.notes.txt", "mine")
    pipelines.run(write("study.yaml", STUDY.replace("polynomial", "sparse_polynomial")), "out")
    assert sorted(path.name for path in tmp_path.glob("out/response.*")) == [
        "response.notes.txt",
        "response.trials.csv",
    ]
