"""A deliberately wrong stand-in for a limit state with a closed form."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from analyses import Cost, Distribution, Fragility, Reliability
from datagen import FormulaModel

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
VARIABLES = {"a": NORMAL, "b": NORMAL, "size": 2.5}
TRUTH = FormulaModel({"y": "size - 0.6 * a - 0.8 * b"})
WRONG = FormulaModel({"y": "size + 0.3 - 0.75 * a - 0.65 * b + 0.1 * sin(3 * a)"})


def holds(estimate, value):
    return estimate["low"] <= value <= estimate["high"]


def run(analysis, seed=0, model=WRONG):
    return analysis.run(model, VARIABLES, seed=seed, truth=TRUTH).to_json()


def test_a_verified_pf_holds_the_truth_where_the_plain_one_does_not():
    results = [run(Reliability(limit_state="y", verify=500), seed) for seed in range(20)]
    exact = stats.norm.sf(2.5)
    assert sum(holds(result["pf"], exact) for result in results) >= 18
    assert sum(holds(result["uncorrected"]["pf"], exact) for result in results) == 0
    assert np.mean([result["pf"]["value"] for result in results]) == pytest.approx(exact, rel=0.03)
    assert max(result["true_model_runs"] for result in results) <= 500
    assert "The surrogate is poor" in results[0]["warnings"][0]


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


def test_a_fragility_says_which_settings_are_verified():
    result = run(Fragility(limit_state="y", grid={"size": [1, 1.5, 2, 2.5, 3]}, verify=450))
    verified = [row for row in result["table"] if row["verified"]]
    assert [holds(row["pf"], stats.norm.sf(row["size"])) for row in verified] == [True] * 3
    assert any("Not verified" in warning for warning in result["warnings"])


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
    assert "had not settled" in short["warnings"][-1]
