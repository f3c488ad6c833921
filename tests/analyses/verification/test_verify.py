"""A deliberately wrong stand-in for a limit state with a closed form."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from analyses import Cost, Distribution, Fragility, Reliability
from analyses.verification.error_model import ErrorModel
from datagen import Formula, FormulaModel

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
VARIABLES = {"a": NORMAL, "b": NORMAL, "size": 2.5}
TRUTH = FormulaModel({"y": "size - 0.6 * a - 0.8 * b"})
WRONG = FormulaModel({"y": "size + 0.3 - 0.75 * a - 0.65 * b + 0.1 * sin(3 * a)"})


def holds(estimate, value):
    return estimate["low"] <= value <= estimate["high"]


def run(analysis, seed=0, model=WRONG):
    return analysis.run(model, VARIABLES, seed=seed, truth=TRUTH)


def test_a_verified_pf_holds_the_truth_where_the_plain_one_does_not():
    results = [run(Reliability(limit_state="y", verify=500), seed) for seed in range(20)]
    exact = stats.norm.sf(2.5)
    assert sum(holds(result["pf"], exact) for result in results) >= 18
    assert sum(holds(result["uncorrected"]["pf"], exact) for result in results) == 0
    assert np.mean([result["pf"]["value"] for result in results]) == pytest.approx(exact, rel=0.03)
    assert max(result["true_model_runs"] for result in results) <= 500
    assert results[0].doubts[0].kind == "poor_surrogate"


def test_a_verified_distribution():
    results = [run(Distribution(of="y", quantiles=[0.01, 0.9], samples=20_000, verify=400), seed) for seed in range(10)]
    exact = [2.5, 1, *stats.norm(2.5).ppf([0.01, 0.9])]
    found = [[each["mean"], each["sd"], *each["quantiles"].values()] for each in results]
    assert (np.sum([list(map(holds, row, exact)) for row in found], axis=0) >= 9).all()
    assert found[0][2]["high"] - found[0][2]["low"] < 0.25
    assert not holds(results[0]["uncorrected"]["mean"], 2.5)


def test_a_failure_region_that_the_surrogate_lacks_is_found_by_the_blind_runs():
    result = run(
        Reliability(limit_state="y - 1.5", verify=1000, max_samples=50_000), model=FormulaModel({"y": "9 + 0.1 * size"})
    )
    assert result["uncorrected"]["pf"]["value"] == 0
    assert holds(result["pf"], stats.norm.sf(1))


def test_settings_share_their_runs_so_that_a_whole_curve_and_its_slope_are_verified():
    steeper = FormulaModel({"y": "1.3 * size - 0.9 - 0.6 * a - 0.8 * b"})
    result = run(
        Fragility(limit_state="y", grid={"size": {"from": 1, "to": 5, "step": 0.1}}, verify=400), model=steeper
    )
    exact = stats.norm.sf([row["size"] for row in result["table"]])
    assert [row["verified"] for row in result["table"]] == [True] * 41
    assert [row["pf"]["value"] for row in result["table"]] == pytest.approx(exact, rel=0.1)
    assert result["table"][-1]["uncorrected"]["pf"]["high"] < exact[-1] / 10
    assert result["true_model_runs"] <= 400


@pytest.mark.parametrize(
    "error", ["0.5 * (size == 3)", "0.5 * (abs(size - 3) < 0.3)", "0.4 * exp(-11 * (size - 3)**2)"]
)
def test_an_error_at_a_few_settings_is_not_passed_on_to_their_neighbours(error):
    sizes, held = np.arange(0, 5.1, 0.125), []
    exact = stats.norm.sf(sizes - Formula(error)({"size": sizes}))
    truth = FormulaModel({"y": f"size - 0.6 * a - 0.8 * b - {error}"})
    for seed in range(6):
        result = Fragility(limit_state="y", grid={"size": sizes}, verify=300).run(
            TRUTH, VARIABLES, seed=seed, truth=truth
        )
        held.append([holds(row["pf"], pf) for row, pf in zip(result["table"], exact, strict=True)])
    assert np.mean(held) > 0.9
    assert np.mean(held, axis=0)[sizes == 3] > 0.8


def test_curves_that_the_runs_do_not_reach_say_so():
    result = run(Fragility(limit_state="y + c", grid={"c": [0, 0.1, 0.2], "size": [1, 2, 2.5, 3]}, verify=130))
    assert [row["verified"] for row in result["table"]] == [True] * 4 + [False] * 4 + [True] * 4
    assert "not_verified" in [each.kind for each in result.doubts]


@pytest.mark.parametrize("seed", range(3))
def test_a_verified_optimum_meets_its_cap(seed):
    costs = {"investment": "size", "failure_cost": 50, "fire_rate": 0.5, "discount_rate": 0.5, "max_pf": 7e-5}
    hopeful = FormulaModel({"y": "1.1 * size - 0.6 * a - 0.8 * b"})
    analysis = Cost(limit_state="y", design={"size": {"from": 2, "to": 5, "step": 0.05}}, verify=500, **costs)
    result = run(analysis, seed, hopeful)
    assert 4e-5 < max(stats.norm.sf(result["optimum"]["size"]), result["pf"]["high"]) <= 7e-5
    assert stats.norm.sf(result["uncorrected"]["optimum"]["size"]) > 2e-4


def test_an_exact_surrogate_is_never_called_poor():
    analysis = Fragility(limit_state="y", grid={"size": [2, 3, 4]}, cov=0.4, verify=60)
    assert "poor_surrogate" not in [each.kind for seed in range(10) for each in run(analysis, seed, TRUTH).doubts]


def test_a_good_surrogate_gives_a_narrow_interval_at_a_rare_failure():
    close = FormulaModel({"y": "size - 0.6 * a - 0.8 * b + 0.01 * sin(2 * a)"})
    results = [run(Reliability(limit_state="y + 2.7", verify=1000), seed, close) for seed in range(20)]
    assert sum(holds(each["pf"], stats.norm.sf(5.2)) for each in results) >= 17
    result, pf = results[0], results[0]["pf"]
    assert result["cov"] == pytest.approx((pf["high"] - pf["low"]) / 3.92 / pf["value"], rel=1e-3)
    assert (result["cov"] < 0.05, result["warnings"]) == (True, [])
    assert 0 < result["could_have_missed"]["region_pf"] < pf["value"] / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_steep_mode_that_the_surrogate_lacks_is_found_and_followed(seed):
    truth = FormulaModel({"y": "min(4.5 - a, 20 * (4 - b))"})
    analysis = Reliability(limit_state="y", verify=600)
    result = analysis.run(FormulaModel({"y": "4.5 - a"}), VARIABLES, seed=seed, truth=truth)
    assert result["pf"]["value"] == pytest.approx(stats.norm.sf([4.5, 4]).sum(), rel=0.25)


def test_widened_runs_that_the_true_model_refuses_cost_no_answer():
    truth = FormulaModel({"y": "4.5 - a + 0 * sqrt(5 + b)"})
    result = Reliability(limit_state="y", verify=300).run(
        FormulaModel({"y": "4.5 - a"}), VARIABLES, seed=0, truth=truth
    )
    assert holds(result["pf"], stats.norm.sf(4.5))
    assert result["true_model_runs"] <= 300


def test_a_verified_optimum_moves_to_the_true_one():
    costs = {"investment": "size", "failure_cost": 50, "fire_rate": 0.5, "discount_rate": 0.5}
    result = run(Cost(limit_state="y", design={"size": {"from": 1, "to": 4, "step": 0.05}}, verify=3000, **costs))
    exact = np.sqrt(2 * np.log(50 / np.sqrt(2 * np.pi)))
    assert result["optimum"]["size"] == pytest.approx(exact, abs=0.11)
    assert result["uncorrected"]["optimum"]["size"] < exact - 0.15
    assert holds(result["pf"], stats.norm.sf(result["optimum"]["size"]))
    assert result["true_model_runs"] <= 3000


def test_active_learning_finds_all_four_branches():
    problems = json.loads((Path(__file__).parents[3] / "benchmarks" / "reliability_problems.json").read_bytes())
    problem = problems["problems"]["Four-branch serial system"]
    analysis = Reliability(limit_state=problem["limit_state"], method="active", max_runs=150)
    result = analysis.run(None, problem["variables"], seed=0)
    assert result["pf"]["value"] == pytest.approx(problem["pf"], rel=0.05)
    assert (result["converged"], result["true_model_runs"] <= 150) == (True, True)
    short = analysis.model_copy(update={"max_runs": 12}).run(None, problem["variables"], seed=0)
    assert short.doubts[-1].kind == "not_settled"


def test_a_correction_that_goes_astray_does_not_drop_the_surrogates_optimum(monkeypatch):
    def astray(limit, runs, generator):
        def correction(points, settings, margins):
            return margins + 1.5

        return ErrorModel(correction, runs.surrogate + 1.5)

    monkeypatch.setattr("analyses.verification.collapse_correction.fit_error_model", astray)
    exact, sizes = FormulaModel({"y": "size - u"}), np.arange(0.5, 4.1, 0.5)
    costs = {"investment": "size", "failure_cost": 50, "fire_rate": 0.5, "discount_rate": 0.5}
    analysis = Cost(limit_state="y", design={"size": list(sizes)}, verify=2000, **costs)
    result = analysis.run(exact, {"u": {"dist": "normal", "mean": 0, "sd": 1}}, seed=0, truth=exact)
    assert result["optimum"]["size"] == sizes[np.argmin(sizes + 50 * stats.norm.sf(sizes))] == 2.5
