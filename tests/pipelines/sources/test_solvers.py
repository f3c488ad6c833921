"""External solvers, and designs that are run elsewhere."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import pipelines
import registry
from datagen import CommandModel, InputError, Output, RowsFailed

pytestmark = pytest.mark.usefixtures("no_figures")

SOLVER = """
    #!/bin/sh
    echo "$1" >> "$CALLS"
    . ./input.txt
    if [ "$x" -ge 800 ]; then echo "no convergence"; exit 3; fi
    echo "result = $((2 * x + 1))D0"
"""
STUDY = """
name: solver
variables: {x: {dist: uniform, low: 0, high: 1}}
model: &steps
  - command: [solver.sh, "{{ x }}"]
    templates: {input.txt: input.tmpl}
    outputs: {y: {pattern: 'result = (\\S+)'}}
"""


@pytest.fixture
def calls(write, monkeypatch, tmp_path):
    write("solver.sh", SOLVER).chmod(0o755)
    write("input.tmpl", "x={{ 1000 * x | .0f }}\n")
    monkeypatch.setenv("CALLS", str(write("calls", "")))
    return lambda: len((tmp_path / "calls").read_text().split())


def python(script, outputs, **settings):
    readers = {name: Output(**reader) for name, reader in outputs.items()}
    return CommandModel([sys.executable, "-c", script, "{{x}}", "a; echo $HOME"], readers, Path("rows"), **settings)


def test_outputs_come_from_csv_json_and_patterns_and_no_shell_sees_the_arguments():
    script = (
        "import sys, json; x = float(sys.argv[1]); print('length', len(sys.argv[2]));"
        "open('t.csv', 'w').write(f't,T\\n0,1\\n1,{x}\\n2,3\\n'); json.dump({'a': [{'b': 2 * x}]}, open('r.json', 'w'))"
    )
    outputs = {"peak": {"file": "t.csv", "column": "T", "take": "max"}, "double": {"file": "r.json", "key": "a.0.b"}}
    found = python(script, outputs | {"length": {"pattern": r"length (\d+)"}})(x=[7.5, 2])
    assert {name: values.tolist() for name, values in found.items()} == {
        "peak": [7.5, 3],
        "double": [15, 4],
        "length": [13, 13],
    }


def test_a_time_limit_and_a_missing_number_are_failures_with_their_logs():
    script = "import sys, time; x = float(sys.argv[1]); print('y =', x or 'NaN', flush=True); time.sleep(60 * (x == 2))"
    with pytest.raises(RowsFailed) as caught:
        python(script, {"y": {"pattern": r"y = (\S+)"}}, timeout_s=2).evaluate({"x": [0, 1, 2]})
    assert [reason.split(";")[0] for reason in caught.value.reasons.values()] == [
        "output.log has 'NaN' in place of a number",
        "it ran for more than its 2 s",
    ]
    assert json.loads(Path(caught.value.reasons[2].split(" is in ")[1]).read_text())["log"] == "y = 2.0\n"


def test_a_retry_gets_past_a_passing_fault(tmp_path):
    script = "import os; seen = os.path.exists('../seen'); open('../seen', 'w'); print(1); exit(not seen)"
    assert python(script, {"y": {"pattern": r"(\d)"}}, retries=1)(x=0)["y"] == 1


def test_training_reports_failed_rows_and_a_rerun_repeats_none(store, write, calls):
    design = "{train: 40, validation: 10, test: 10, calibration: 0}"
    study = write(
        "study.yaml", STUDY + f"surrogates: {{line: {{of: *steps, family: polynomial, trials: 1, design: {design}}}}}"
    )
    warning = pipelines.run(study, "out")["surrogates"]["line"]["warnings"][0]
    failures = pd.read_csv("out/line.failures.csv")
    assert f"{len(failures)} of 60 rows have no result and were left out. They lie at x from 0.8" in warning
    assert failures.iloc[:, -1].str.contains("exit code 3").all()
    assert registry.load("line").predict({"x": [0.5, 0.99]})["in_domain"].tolist() == [True, False]
    shutil.rmtree(store.datasets_folder)
    pipelines.run(study)
    assert calls() == 60
    pipelines.run(study, retry_failed=True)
    assert calls() == 60 + len(failures)


def test_the_progress_line_names_the_whole_command(store, write, calls, cli):
    study = write("study.yaml", STUDY + "analyses: {y: {kind: distribution, of: y, samples: 100, failed_runs: 0}}")
    assert "runs of solver.sh {{ x }} ..." in cli("run", str(study)).err


def test_an_analysis_stops_at_failed_rows_unless_told_how_to_count_them(store, write, calls):
    text = STUDY + "analyses: {low: {kind: reliability, limit_state: y - 200, method: monte_carlo, max_samples: 100%s}}"
    with pytest.raises(InputError, match=r"failed in \d+ of 100 rows.*`failed_runs`"):
        pipelines.run(write("study.yaml", text % ""))
    safe, failure = (
        pipelines.run(write("study.yaml", text % f", failed_runs: {way}"))["analyses"]["low"]
        for way in ("safe", "failure")
    )
    count = round(100 * (failure["pf"]["value"] - safe["pf"]["value"]))
    assert 10 < count < 30
    assert any(warning.startswith(f"{count} of 100 rows") for warning in safe["warnings"])
    assert calls() == 100


HANDED_OFF = """
name: elsewhere
variables:
  a: {dist: lognormal, mean: 3, cov: 0.3}
  b: {dist: lognormal, mean: 4, cov: 0.5}
surrogates:
  product: {data: runs.csv, outputs: [y], design: {train: 30, validation: 10, test: 10}, family: polynomial, trials: 1}
analyses:
  few: {kind: distribution, of: y, method: me_mdrm, data: few.csv}
"""


@pytest.mark.figures
def test_a_design_goes_out_and_comes_back_in_any_order(store, write, cli):
    write("study.yaml", HANDED_OFF)
    assert "firesurrogate sample" in cli("run", "study.yaml").err
    for name, file in (("product", "runs.csv"), ("few", "few.csv")):
        assert cli("sample", "study.yaml", name, "--out", file).code == 0
        rows = pd.read_csv(file).assign(y=lambda table: table["a"] * table["b"]).iloc[::-1]
        rows.iloc[int(name == "product") :].to_csv(file, index=False, sep=";", decimal=",")
    assert "may hold results" in cli("sample", "study.yaml", "few", "--out", "few.csv").err
    results = pipelines.run("study.yaml")
    assert results["surrogates"]["product"]["test"]["y"]["r2"] == pytest.approx(1)
    assert "1 of 60 rows have no result" in results["surrogates"]["product"]["warnings"][0]
    assert (results["analyses"]["few"]["model_runs"], results["analyses"]["few"]["mean"]["value"]) == pytest.approx(
        (9, 12), rel=1e-4
    )

    rows.assign(a=rows["a"].to_numpy()[::-1]).to_csv("few.csv", index=False)
    assert "Sort whole rows only" in cli("run", "study.yaml").err
    write("study.yaml", HANDED_OFF.replace("mean: 3", "mean: 5"))
    assert "has none of the design's rows" in cli("run", "study.yaml").err


@pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX (ccx) on the PATH")
@pytest.mark.slow
def test_calculix_from_design_to_registered_surrogate(store, cli):
    assert cli("init", "calculix-section").code == 0
    study = Path("calculix-section.yaml")
    smaller = study.read_text().replace(
        "train: 40, validation: 10, test: 10, calibration: 19", "train: 8, validation: 2, test: 2, calibration: 0"
    )
    study.write_text(
        smaller[: smaller.index("  against-built-in")].replace("trials: 8", "trials: 1\n    family: polynomial")
    )
    pipelines.run(study)
    key = registry.load("calculix-bar-temperature").surrogate.source["datasets"]["training"]["key"]
    settings = [word for value in ("width_mm=300", "x_mm=40", "y_mm=40") for word in ("--set", value)]
    assert (
        cli(
            "simulate", "section_temperature", store.datasets_folder / f"{key}.parquet", "--out", "both.csv", *settings
        ).code
        == 0
    )
    both = pd.read_csv("both.csv")
    assert both["bar_temperature_c"].tolist() == pytest.approx(both["temperature_c"].tolist(), abs=5)
