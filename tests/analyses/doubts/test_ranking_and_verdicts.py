"""For x ~ N(0, 1), so that every probability is known."""

import copy
import json

import numpy as np
import pytest
from scipy import stats

import firesurrogate as fs
from datagen.doubts.weight import QUANTILE

X = {"x": {"dist": "normal", "mean": 0, "sd": 1}}


class Flagging(fs.Model):
    """y = x, with a flag where a formula holds."""

    name, inputs, outputs = "flagging", ("x",), ("y",)

    def __init__(self, where, is_surrogate=False):
        self.where, self.flag = fs.Formula(where), fs.Flag("it is out of scope", is_surrogate)
        self.inputs, self.surrogates = tuple({"x", *self.where.inputs}), (("s", 1),) * is_surrogate

    def compute(self, columns, rows):
        return fs.Evaluation({"y": columns["x"]}, {self.flag: self.where(columns) > 0})

    def describe(self):
        return {}


def levels(result):
    return [each.level for each in result.ranked_warnings]


@pytest.mark.parametrize("method", ["importance", "subset"])
@pytest.mark.parametrize(
    ("where", "level"), [("x > 5.4", "note"), ("x > 4.75", "minor"), ("x > 4.2", "serious"), ("x < -2.5", "serious")]
)
def test_a_flag_counts_by_its_probability_beside_pf_and_not_by_its_rows(method, where, level):
    result = fs.Reliability(limit_state="4 - y", method=method, cov=0.02, max_samples=10**7).run(
        Flagging(where), X, seed=0
    )
    (warning,) = result.ranked_warnings
    exact = stats.norm.sf(abs(float(where.split()[-1]))) / stats.norm.sf(4)
    assert (warning.level, warning.to_json()["could_move"]) == (level, pytest.approx(exact, rel=0.6))


def test_a_flag_marks_only_the_quantiles_that_it_could_move():
    result = fs.Distribution(of="y", quantiles=[0.5, 0.01, 0.001]).run(Flagging("x < -3.5"), X, seed=0)
    (warning,) = result.ranked_warnings
    found = [warning.level_at("this analysis", {QUANTILE: each}) for each in (0.5, 0.01, 0.001)]
    assert found == ["note", "minor", "serious"]


def test_a_flag_marks_only_the_settings_that_have_it():
    analysis = fs.Fragility(limit_state="r - y", grid={"r": [1, 2, 3]}, require={"max_pf": 0.05})
    result = analysis.run(Flagging("(r > 2.5) * (x > 1)"), X, seed=0)
    (warning,) = result.ranked_warnings
    assert [warning.level_at("this analysis", each.at) for each in result.answers] == ["note", "note", "serious"]
    (entry,) = result["requirements"]
    assert entry["settings"] == {"not met": [{"r": 1}], "undecided": [{"r": 3}], "met": [{"r": 2}]}
    assert result["verdict"] == "not met"


def test_true_runs_make_a_note_of_extrapolation():
    surrogate, truth = Flagging("x < -2", is_surrogate=True), fs.FormulaModel({"y": "x"})
    keys = {"of": "y", "quantiles": [0.01], "require": {"min_quantile": {0.01: -3}}}
    plain, verified = (
        fs.Distribution(**keys).run(surrogate, X, seed=0),
        fs.Distribution(**keys, verify=200).run(surrogate, X, seed=0, truth=truth),
    )
    assert (levels(plain), plain["verdict"], plain["requirements"][0]["verified"]) == (["serious"], "undecided", False)
    assert (levels(verified), verified["verdict"], verified["requirements"][0]["verified"]) == (["note"], "met", True)


def test_warnings_of_one_cause_are_merged_and_all_texts_kept():
    result = fs.Reliability(limit_state="2 - y").run(Flagging("x > 2.5", is_surrogate=True), X, seed=0)
    assert (len(result["warnings"]), levels(result)) == (2, ["serious"])
    assert {type(text) for text in result["warnings"]} == {str}
    assert copy.deepcopy(result).ranked_warnings == result.ranked_warnings


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({"require": {"min_beta": 2.9}}, "met"),
        ({"require": {"min_beta": 3.1}}, "not met"),
        ({"require": {"max_pf": 1e-3}}, "not met"),
        ({"require": {"max_pf": 2e-3}}, "met"),
        ({"require": {"min_beta": 2}, "method": "form"}, "undecided"),
        ({"require": {"max_pf": 0.1}, "method": "monte_carlo", "max_samples": 100}, "met"),
        ({"require": {"max_pf": 0.01}, "method": "monte_carlo", "max_samples": 100}, "undecided"),
    ],
)
def test_verdicts_on_a_beta_of_3(keys, verdict):
    result = fs.Reliability(limit_state="3 - x", **keys).run(None, X, seed=1)
    assert json.loads(json.dumps(result.to_json()))["verdict"] == verdict


def test_a_requirement_right_at_the_truth_is_decided_only_as_often_as_an_interval_misses():
    analysis = fs.Reliability(limit_state="3 - x", require={"min_beta": 3})
    assert [analysis.run(None, X, seed=seed)["verdict"] for seed in range(100)].count("undecided") >= 90


def test_each_required_quantile_has_a_verdict():
    require = {"min_quantile": {0.05: -1.7, 0.5: 0.1}, "max_quantile": {0.95: stats.norm.ppf(0.95)}}
    result = fs.Distribution(of="x", quantiles=[0.05, 0.5, 0.95], require=require).run(None, X, seed=0)
    assert [each["verdict"] for each in result["requirements"]] == ["met", "not met", "undecided"]


def test_a_cost_analysis_is_judged_at_each_optimum():
    keys = {
        "design": {"r": np.arange(1, 5, 0.1).round(1).tolist()},
        "investment": "r",
        "fire_rate": 1,
        "discount_rate": 0.5,
    }
    result = fs.Cost(
        limit_state="r - x", failure_cost="c", scenarios={"c": [10, 1000]}, require={"min_beta": 3}, **keys
    ).run(None, X, seed=0)
    assert result["requirements"][0]["settings"] == {"not met": [{"c": 10}], "undecided": [], "met": [{"c": 1000}]}


@pytest.mark.parametrize(
    ("kind", "keys", "said"),
    [
        (fs.Reliability, {"limit_state": "x", "require": {}}, "either"),
        (fs.Reliability, {"limit_state": "x", "require": {"beta": 3}}, "min_beta"),
        (fs.Reliability, {"limit_state": "x", "require": {"max_pf": 3.8}}, "less than 1"),
        (fs.Distribution, {"of": "x", "require": {"min_quantile": {0.05: 1}}}, "list 0.05 under"),
    ],
)
def test_a_bad_requirement_is_refused(kind, keys, said):
    with pytest.raises(fs.InputError, match=said):
        kind(**keys)


def test_true_runs_go_to_the_few_rows_outside_the_domain():
    truth = fs.FormulaModel({"y": "x + where(x > 3.3, 300 * (x - 3.3), 0)"})
    result = fs.Distribution(of="y", verify=400).run(Flagging("x > 3.3", is_surrogate=True), X, seed=0, truth=truth)
    exact = 300 * (stats.norm.pdf(3.3) - 3.3 * stats.norm.sf(3.3))
    assert 0 < result["mean"]["low"] < exact < result["mean"]["high"]


@pytest.mark.parametrize(
    ("fires", "level"), [(["iso834", "parametric"], "note"), (["iso834", "hydrocarbon"], "serious")]
)
def test_an_idle_input_is_serious_only_if_no_choice_reads_it(fires, level):
    model = fs.builtin_model("gas_temperature", time_min=20, fire_load_mj_m2=600, opening_factor=0.04)
    result = fs.Distribution(of="gas_temperature_c").run(model, {"fire": {"dist": "discrete", "values": fires}}, seed=0)
    assert set(levels(result)) == {level}
