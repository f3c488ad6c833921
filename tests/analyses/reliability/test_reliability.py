import json
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from analyses import Reliability
from datagen import Variables

R_AND_S = {"r": {"dist": "normal", "mean": 5, "sd": 1}, "s": {"dist": "normal", "mean": 2, "sd": 1}}
EXACT_BETA = 3 / np.sqrt(2)


def test_monte_carlo_reaches_its_target_and_its_intervals_cover_the_closed_form():
    analysis = Reliability(limit_state="r - s", cov=0.1, method="monte_carlo")
    results = [analysis.run(None, R_AND_S, seed=seed).to_json() for seed in range(200)]

    def coverage(key, truth):
        return np.mean([item[key]["low"] <= truth <= item[key]["high"] for item in results])

    assert max(item["cov"] for item in results) <= 0.1
    assert coverage("pf", special.ndtr(-EXACT_BETA)) == coverage("beta", EXACT_BETA) == pytest.approx(0.95, abs=0.035)
    assert coverage("pf", 1.6 * special.ndtr(-EXACT_BETA)) < 0.1


def test_no_failure_seen_gives_an_upper_bound():
    result = Reliability(limit_state="r + 50", max_samples=5000, method="monte_carlo").run(None, R_AND_S, seed=0)
    assert result["pf"] == {"value": 0, "low": 0, "high": pytest.approx(1 - 0.025 ** (1 / 5000))}
    assert result["beta"]["value"] is None
    assert result["model_runs"] == 5000
    assert result.doubts[0].kind == "no_failure"


def test_a_missed_target_is_reported():
    analysis = Reliability(limit_state="r - s", cov=0.01, max_samples=3000, method="monte_carlo")
    warning = analysis.run(None, R_AND_S, seed=0).doubts[0]
    assert (warning.kind, "target 0.01" in warning) == ("few_samples", True)


PROBLEMS = json.loads((Path(__file__).parents[3] / "benchmarks" / "reliability_problems.json").read_bytes())["problems"]
NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def standard_errors_off(result, truth):
    return abs(result["pf"]["value"] - truth) / (result["cov"] * result["pf"]["value"])


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("method", ["auto", "subset"])
def test_published_problems(name, method):
    problem = PROBLEMS[name]
    result = Reliability(limit_state=problem["limit_state"], method=method).run(None, problem["variables"], seed=0)
    assert result["cov"] <= 0.05
    assert standard_errors_off(result, problem["pf"]) < 3
    assert result["warnings"] == []
    assert method != "auto" or result["model_runs"] < 30_000


@pytest.mark.parametrize("method", ["importance", "subset"])
def test_intervals_cover_a_closed_form_with_two_failure_regions(method):
    analysis = Reliability(limit_state="min(3.5 - x, 3.7 + y)", cov=0.15, method=method)
    found = [analysis.run(None, {"x": NORMAL, "y": NORMAL}, seed=seed)["pf"] for seed in range(60)]
    truth = 1 - special.ndtr(3.5) * special.ndtr(3.7)
    assert sum(pf["low"] <= truth <= pf["high"] for pf in found) >= 53
    assert sum(pf["low"] <= special.ndtr(-3.5) <= pf["high"] for pf in found) < 30


@pytest.mark.slow
def test_auto_turns_to_subset_simulation_for_failure_in_every_direction():
    names = [f"x{index}" for index in range(20)]
    analysis = Reliability(limit_state=f"55 - {' - '.join(f'{name}**2' for name in names)}")
    result = analysis.run(None, dict.fromkeys(names, NORMAL), seed=0)
    assert result["method"] == "subset"
    assert standard_errors_off(result, special.chdtrc(20, 55)) < 3


@pytest.mark.parametrize("method", ["auto", "importance", "subset"])
def test_a_limit_state_that_only_says_yes_or_no(method):
    result = Reliability(limit_state="where(x > 3, -1, 1)", method=method).run(None, {"x": NORMAL}, seed=0)
    assert standard_errors_off(result, special.ndtr(-3)) < 3


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "importance", "subset"])
def test_certain_and_impossible_failure_are_reported_as_such(method):
    variables = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    certain, impossible = (
        Reliability(limit_state=text, method=method, max_samples=50_000).run(None, variables, seed=0)
        for text in ("x - 2", "x + 1")
    )
    assert (certain["pf"]["value"], certain["beta"]["value"]) == (1, None)
    assert 0.9 < certain["pf"]["low"] < 1
    assert certain.doubts[0].kind == "all_failed"
    assert impossible["pf"]["value"] == 0 < impossible["pf"]["high"] < 2e-4
    assert impossible.doubts[0].kind == "no_failure"


@pytest.mark.parametrize("method", ["auto", "importance", "subset", "form"])
@pytest.mark.parametrize("budget", [10, 1000, 1500, 4000, 9000])
def test_model_runs_are_counted_and_stay_within_the_budget(method, budget):
    seen = []

    def margin(x, y):
        seen.append(len(x))
        return {"margin": 5 - x - y}

    analysis = Reliability(limit_state="margin", method=method, max_samples=budget, cov=0.001)
    result = analysis.run(margin, {"x": NORMAL, "y": NORMAL}, seed=0)
    assert result["model_runs"] == sum(seen) <= budget
    assert result["warnings"] or method == "form"


def test_the_search_backs_off_from_values_that_the_model_refuses():
    variables = {"x": NORMAL, "area": {"dist": "normal", "mean": 1, "sd": 0.17}}
    result = Reliability(limit_state="4.5 - x + 0 * sqrt(area)").run(None, variables, seed=0)
    assert standard_errors_off(result, special.ndtr(-4.5)) < 3


def test_form_is_exact_for_correlated_lognormal_variables():
    variables = {"r": {"dist": "lognormal", "mean": 10, "cov": 0.1}, "s": {"dist": "lognormal", "mean": 4, "cov": 0.3}}
    result = Reliability(limit_state="r - s", method="form").run(None, Variables(variables, [("r", "s", 0.5)]), seed=0)
    var_r, var_s = np.log1p(0.1**2), np.log1p(0.3**2)
    beta = (np.log(10 / 4) - var_r / 2 + var_s / 2) / np.sqrt(var_r + var_s - np.sqrt(var_r * var_s))
    assert result["beta"] == {"value": pytest.approx(beta, abs=1e-4), "low": None, "high": None}
    assert result["design_point"]["r"] == pytest.approx(result["design_point"]["s"], rel=1e-4)
    assert result["importance_factors"]["s"] == pytest.approx(var_s / (var_r + var_s), abs=1e-3)
    assert (result["converged"], result["warnings"]) == (True, [])


def test_form_gives_a_negative_beta_where_the_median_fails():
    result = Reliability(limit_state="s - r", method="form").run(None, R_AND_S, seed=0)
    assert result["beta"]["value"] == pytest.approx(-EXACT_BETA)
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("name", "kind", "cause"),
    [
        ("RP25", "not_settled", ""),
        ("RP31", "form_assumption", "curved"),
        ("RP89", "form_assumption", "also crossed"),
        ("RP33", "form_assumption", "also crossed"),
    ],
)
def test_form_says_when_it_does_not_apply(name, kind, cause):
    problem = PROBLEMS[name]
    result = Reliability(limit_state=problem["limit_state"], method="form").run(None, problem["variables"], seed=0)
    assert (result.doubts[0].kind, cause in result.doubts[0]) == (kind, True)
    assert (result["pf"]["value"] is None) == (not result["converged"]) == (name == "RP25")


@pytest.mark.parametrize("limit_state", ["where(r < s, 1, 0)", "max(r - s, 0)"])
def test_a_limit_state_that_stops_at_zero_is_pointed_out(limit_state):
    result = Reliability(limit_state=limit_state, max_samples=5000).run(None, R_AND_S, seed=0)
    assert [each.kind for each in result.doubts].count("no_margin") == 1


def test_a_cov_that_looks_like_a_percentage_is_pointed_out():
    variables = R_AND_S | {"r": {"dist": "lognormal", "mean": 5, "cov": 20}}
    (warning,) = Reliability(limit_state="r - s").run(None, variables, seed=0).doubts
    assert (warning.kind, warning.subject) == ("unlikely_cov", "r")
    assert "For 20 %, write 0.2." in warning
