import numpy as np
import pytest

from analyses import Cost
from datagen import FormulaModel, InputError

# With an exponential load, Pf = exp(−d), and K = 3·2·d + 0.01·C·exp(−d) / 0.02 is least at d = ln(C / 12).
LOAD = {"load": {"dist": "gamma", "mean": 1, "sd": 1}}
KEYS = {
    "limit_state": "d - load",
    "design": {"d": {"from": 1, "to": 10, "step": 0.05}},
    "investment": "3 * d",
    "failure_cost": 12_000,
    "fire_rate": 0.01,
    "discount_rate": 0.02,
    "obsolescence_rate": 0.02,
}
BEST = np.log(1000)
SCATTER = 0.08  # the sd of a sampled optimum over 60 seeds, as the cost is flat there


def run(variables=LOAD, seed=0, **keys):
    return Cost(**KEYS | keys).run(None, variables, seed=seed)


@pytest.mark.parametrize("method", ["auto", "form"])
def test_the_optimum_matches_the_closed_form(method):
    result = run(method=method)
    assert result["optimum"]["d"] == pytest.approx(BEST, abs=2.5 * SCATTER if method == "auto" else 0.03)
    assert result["pf"]["value"] == pytest.approx(np.exp(-result["optimum"]["d"]), rel=0.06)
    assert result["lifetime_cost"]["value"] == pytest.approx(6 * BEST + 6, rel=0.01)
    assert (result["on_bound"], result["warnings"]) == (False, [])


def test_the_indistinguishable_range_holds_the_true_optimum_and_narrows_with_the_target():
    def ranges(cov):
        return np.array([run(seed=seed, cov=cov)["indistinguishable"]["d"] for seed in range(12)])

    rough, fine = ranges(0.1), ranges(0.02)
    assert all(np.mean((found[:, 0] <= 6.9) & (found[:, 1] >= 6.9)) > 0.9 for found in (rough, fine))
    assert np.diff(fine).mean() < 0.8 * np.diff(rough).mean() < 1.5


@pytest.mark.parametrize(
    "keys", [{"failure_cost": [1200, 12_000]}, {"failure_cost": "1200 * xi", "scenarios": {"xi": [1, 10]}}]
)
def test_failure_costs_share_one_set_of_probabilities(keys):
    result = run(**keys)
    assert [case["optimum"]["d"] for case in result["scenarios"]] == pytest.approx([np.log(100), BEST], abs=0.16)
    first, second = np.split(result.tables["curves"]["pf"].to_numpy(), 2)
    assert (first == second).all()
    assert result["model_runs"] < 1.3 * run()["model_runs"]


def test_scenarios_and_derived_quantities():
    result = run(limit_state="d - size * load", scenarios={"size": [0.5, 1]}, derived=FormulaModel({"e": "d / size"}))
    for case in result["scenarios"]:
        size = case["scenario"]["size"]
        assert case["optimum"]["d"] == pytest.approx(size * np.log(1000 / size), abs=2.5 * SCATTER * size)
        low, high = case["indistinguishable"]["d"]
        assert low <= size * np.log(1000 / size) <= high
        assert case["derived"] == {"e": case["optimum"]["d"] / size}


def test_two_design_variables():
    design = {"a": {"from": 1, "to": 8, "step": 0.5}, "b": [0, 0.5, 1, 1.5, 2]}
    result = run(limit_state="a + b - load", design=design, investment="3 * a + 1.5 * b**2")
    assert result["optimum"] == {"a": 6, "b": 1}


def test_a_cap_on_pf_moves_the_optimum_or_rules_out_all():
    capped = run(max_pf=2e-4)
    assert capped["optimum"]["d"] == pytest.approx(-np.log(2e-4), abs=0.1)
    assert capped["pf"]["value"] <= 2e-4
    impossible = run(max_pf=1e-6)
    assert impossible["optimum"] is impossible["pf"]["value"] is None
    assert impossible.doubts[0].kind == "no_optimum"


def test_an_optimum_on_a_bound_is_reported():
    result = run(design={"d": [1, 2, 3]})
    assert (result["optimum"], result["on_bound"]) == ({"d": 3}, True)
    assert result.doubts[0].kind == "optimum_on_bound"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"discount_rate": 2}, "as 0.02 for 2 %"),
        ({"failure_cost": "5 - d"}, "must be 0 or more, but is -0.05 at d = 5.05"),
        ({"investment": "load"}, "It is random"),
        ({"investment": "log(d - 1)"}, "finite number"),
        ({"derived": FormulaModel({"e": "load"})}, "needs the column 'load'"),
    ],
)
def test_bad_costs_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        run(**keys)


def test_a_failure_cost_is_labelled_as_other_numbers_are():
    keys = {"design": {"r": [2, 3, 4]}, "investment": "r", "fire_rate": 1, "discount_rate": 0.5}
    variables = {"x": {"dist": "normal", "mean": 0, "sd": 1}}
    result = Cost(limit_state="r - x", failure_cost=[1e7, "10 * r"], **keys).run(None, variables, seed=0)
    assert set(result.summary["case"]) == {"failure_cost = 1e+07", "failure_cost = 10 * r"}
    assert result["scenarios"][0]["scenario"] == {"failure_cost": "10000000.0"}
