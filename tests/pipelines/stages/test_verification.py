import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipelines
import registry
from datagen import InputError

pytestmark = pytest.mark.usefixtures("no_figures")

VARIABLES = "name: check\nvariables: {x: {dist: normal, mean: 0, sd: 1}}\n"
TRAINED = """
surrogates:
  line:
    of: [{formula: {y: exp(x / 2)}}]
    family: polynomial
    params: {degree: 1, regularization: 0}
    design: {train: 50}
"""
USING = "model: [{surrogate: line}]\nanalyses: {high: {kind: reliability, limit_state: 3 - y, verify: 400%s}}\n"
EXACT = stats.norm.sf(2 * np.log(3))


def test_verify_finds_the_true_model_in_the_study_and_in_the_registry(store, write):
    for text in (VARIABLES + TRAINED + USING % "", VARIABLES + USING % ""):
        found = pipelines.run(write("study.yaml", text), "out")["analyses"]["high"]
        assert found["pf"]["low"] < EXACT < found["pf"]["high"] < found["uncorrected"]["pf"]["low"]
        assert "where verified, the surrogates&#39; error" in Path("out/report.html").read_text()
    pipelines.run(write("study.yaml", (VARIABLES + USING % "").replace(", verify: 400", "")), "out")
    assert "cover sampling error only" in Path("out/report.html").read_text()


def test_a_surrogate_from_a_table_needs_a_true_model(store, write):
    x = np.linspace(-5, 5, 60)
    pd.DataFrame({"x": x, "y": np.exp(x / 2)}).to_csv("runs.csv", index=False)
    pipelines.train("runs.csv", "y", "line", family="polynomial", trials=1)
    own = "surrogates: {line: {data: runs.csv, outputs: [y]}}\n"
    for text in (VARIABLES + USING % "", VARIABLES + own + USING % ""):
        with pytest.raises(
            InputError, match=r"trained from a table, so it has no true model\. Give the analysis `true_model`"
        ):
            pipelines.run(write("study.yaml", text))
    found = pipelines.run(write("study.yaml", VARIABLES + USING % ", true_model: [{formula: {y: exp(x / 2)}}]"))
    assert found["analyses"]["high"]["pf"]["value"] == pytest.approx(EXACT, rel=0.06)


def test_a_record_never_starts_code(store, write):
    write("model.py", "import numpy\nopen('loaded', 'a').close()\ndef f(x):\n    return {'y': numpy.exp(x / 2)}\n")
    pipelines.run(write("study.yaml", VARIABLES + TRAINED.replace("formula: {y: exp(x / 2)}", "python: model.py:f")))
    registry.export_version("line", "line.zip")
    registry.import_version("line.zip", name="copy")
    Path("loaded").unlink()
    with pytest.raises(InputError, match="runs code from outside this study"):
        pipelines.run(write("study.yaml", VARIABLES + USING.replace("line", "copy") % ""))
    assert not Path("loaded").exists()


def test_active_learning_tracks_its_rounds_and_registers_the_result(store, write):
    text = VARIABLES + "analyses: {high: {kind: reliability, limit_state: 3 - exp(x / 2), method: active}}"
    found = pipelines.run(write("study.yaml", text), "out")["analyses"]["high"]
    assert found["pf"]["value"] == pytest.approx(EXACT, rel=0.04)
    model = registry.load(found["registered"])
    assert model(x=2 * np.log(3))["limit_state"] == pytest.approx(0, abs=1e-3)
    history = store.client.get_metric_history(model.run_id, "check-high/pf")
    assert len(history) == len(pd.read_csv("out/high.rounds.csv")) >= 3
    assert pipelines.run("study.yaml", "out")["analyses"]["high"] == found


@pytest.mark.parametrize(("most", "met"), [(640, True), (12, False)])
@pytest.mark.slow
def test_a_design_grows_until_its_target_is_met(store, write, most, met):
    design = f"{{train: 10, validation: 50, test: 50, max_train: {most}, target_rmse: 0.005}}"
    text = (
        VARIABLES + f"surrogates: {{wave: {{of: [{{formula: {{y: x**6 - 1}}}}], family: polynomial, "
        f"trials: 2, design: {design}}}}}"
    )
    results = pipelines.run(write("study.yaml", text))
    assert results["surrogates"]["wave"]["datasets"]["training"]["rows"] == (20 if met else 12)
    assert ("missed_target" in [each["kind"] for each in results["ranked_warnings"]]) != met


def test_a_missed_target_is_reported_though_an_earlier_run_met_a_looser_one(store, write, no_figures):
    text = VARIABLES + TRAINED.replace("{train: 50}", "{train: 50, max_train: 50, target_rmse: %s}\n    trials: 1")
    for target, missed in ((100, False), (0.001, True)):
        warnings = pipelines.run(write("study.yaml", text % target))["ranked_warnings"]
        assert ("missed_target" in [each["kind"] for each in warnings]) == missed


STACKED = """
name: stacked
surrogates:
  inner: {of: {formula: {u: x / 2}}, <<: &quick {inputs: {x: [-6, 6]}, family: polynomial, trials: 1}}
  line: {of: [{surrogate: inner}, {formula: {y: exp(u)}}], <<: *quick}
"""


@pytest.mark.slow
def test_a_record_is_not_completed_by_a_namesake_of_its_surrogate(store, write, empty_database, no_figures):
    pipelines.run(write("study.yaml", STACKED))
    namesake = "surrogates: {inner: {of: {formula: {u: x}}, family: polynomial, trials: 1}}\n"
    found = pipelines.run(write("study.yaml", VARIABLES + namesake + USING % ""))["analyses"]["high"]
    assert found["pf"]["value"] == pytest.approx(EXACT, rel=0.1)

    other = shutil.copyfile(empty_database, "other.db")
    for reference in ("inner/2", "line/1"):
        registry.export_version(reference, "version.zip")
        registry.import_version("version.zip", other)
    with pytest.raises(InputError, match="trained on another inner/1"):
        pipelines.run(write("study.yaml", VARIABLES + USING % ""), store=other)


def test_a_fault_in_the_true_model_is_placed_there(write):
    text = VARIABLES + "model: [{formula: {y: x}}]\n"
    text += "analyses: {high: {kind: reliability, limit_state: y, verify: 99, true_model: [{formula: {y: z}}]}}"
    with pytest.raises(InputError, match=r"line 4, at analyses\.high\.true_model\[1\]: .* 'z'"):
        pipelines.run(write("study.yaml", text))
