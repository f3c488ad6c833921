"""Tables that were handed out without check runs, or before rare states were weighted, still serve."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import pipelines
from datagen import Variables, unit_design
from pipelines.sources.tables.filled_design import design_table

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


@pytest.fixture
def handed_out(store, cli, no_figures, write):
    def prepare(variables, analysis):
        study = {"name": "out", "seed": 0, "variables": variables, "analyses": {"it": analysis | {"data": "it.csv"}}}
        write("study.yaml", repr(study))
        assert cli("sample", "study.yaml", "it", "--out", "it.csv").code == 0
        return pd.read_csv("it.csv")

    return prepare


def analysed(rows, formula):
    rows.assign(y=rows.eval(formula)).to_csv("it.csv", index=False)
    results = pipelines.run("study.yaml")
    return results["analyses"]["it"] | {"kinds": [each["kind"] for each in results["ranked_warnings"]]}


def plain_rows(variables, samples):
    a, b = np.hsplit(special.ndtri(unit_design("sobol", samples, 4, 0)), 2)
    points = np.stack([np.where(from_b, b, a) for from_b in ([0, 0], [1, 0], [0, 1], [1, 1])], axis=1)
    return design_table(Variables(variables).from_normal(points.reshape(-1, 2)), ["y"])


@pytest.mark.parametrize("more", [{}, {"failed_runs": 1}])
def test_me_mdrm_with_and_without_its_check_rows(handed_out, more):
    rows = handed_out({"a": NORMAL, "b": NORMAL}, {"kind": "distribution", "of": "y", "method": "me_mdrm"} | more)
    checked = analysed(rows, "10 + a * b + 0.1 * a")
    assert (len(rows), checked["model_runs"], checked["check_runs"], checked["assumption"]) == (17, 9, 8, "fails")
    old = analysed(rows[:9], "10 + a * b + 0.1 * a")
    assert (old["check_runs"], old["assumption"], old["sd"]) == (0, "untested", checked["sd"])
    (warning,) = old["warnings"]
    assert (old["kinds"], "firesurrogate sample" in warning) == (["assumed_form"], True)
    partly = analysed(rows[:10].round(2), "(10 + a) * (10 + b)")
    assert (partly["kinds"], "only partly tested" in partly["warnings"][0]) == (["assumed_form"], True)


def test_a_continuous_sensitivity_design_keeps_its_rows(handed_out):
    variables = {"a": NORMAL, "b": NORMAL}
    rows = handed_out(variables, {"kind": "sensitivity", "of": "y", "samples": 64})
    assert rows["row_id"].tolist() == plain_rows(variables, 64)["row_id"].tolist()
    assert analysed(rows, "(a + b) - a - b")["constant"]


@pytest.mark.parametrize(("p", "supported"), [(1e-5, False), (0.3, True)])
def test_sensitivity_from_new_and_old_rows_with_states(handed_out, p, supported):
    variables = {"a": NORMAL, "s": {"dist": "discrete", "values": [0, 1], "probabilities": [p, 1 - p]}}
    rows = handed_out(variables, {"kind": "sensitivity", "of": "y", "samples": 512})
    formula = f"a + 2 * s / {(p * (1 - p)) ** 0.5}"
    new, old = analysed(rows, formula), analysed(plain_rows(variables, 512), formula)
    assert (new["total"]["s"]["value"], new["warnings"]) == (pytest.approx(0.8, abs=0.03), [])
    if supported:
        assert (old["total"]["s"]["value"], old["warnings"]) == (pytest.approx(0.8, abs=0.03), [])
    else:
        assert old["kinds"][0] == "rare_rows"
        assert "hardly any row has s = 0" in old["warnings"][0]
        assert "firesurrogate sample" in old["warnings"][0]
