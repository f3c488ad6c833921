"""Surrogates that lack a corner, a mode or a state, against closed forms."""

import itertools

import numpy as np
import pytest
from scipy import stats

from analyses import Fragility, Reliability
from analyses.verification import pilot
from analyses.verification.margin_network import cross_fitted
from datagen import FormulaModel

NORMALS = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "abcd"}
SHARES = [0.8, 0.15, 0.04, 0.009, 0.001]
STATES = {name: {"dist": "discrete", "values": [0, 1, 2, 3, 4], "probabilities": SHARES} for name in "abcd"}
PAIRS = FormulaModel({"g": "11.5 - max(a * b, c * d)"})
PAIRS_PF = 1 - (1 - sum(SHARES[a] * SHARES[b] for a, b in itertools.product(range(5), repeat=2) if a * b > 11)) ** 2


def holds(estimate, value):
    return estimate["low"] <= value <= estimate["high"]


def test_the_network_finds_the_corner_behind_a_plateau():
    generator = np.random.default_rng(0)
    rows, fresh = generator.standard_normal((2, 400, 4))

    def margin(x):
        return np.minimum(np.maximum(x[:, 0], 2 * x[:, 1]), 0.5)

    predict, left_out = cross_fitted(rows, margin(rows), margin(rows) == 0.5, generator)
    assert np.mean((predict(fresh) < 0) != (margin(fresh) < 0)) < 0.03
    assert np.mean((left_out < 0) != (margin(rows) < 0)) < 0.04
    assert predict(np.array([[2.0, 0, 0, 0]]))[0] > 0.7  # the cap was a bound, and no value


def test_a_plane_stands_in_for_a_capped_parallel_system():
    truth, plane = (FormulaModel({"g": text}) for text in ("min(max(2.6 - a, 3 * (2.3 - b)), 2)", "5 - a - b + 0 * c"))
    pf = Reliability(limit_state="g", verify=1000).run(plane, NORMALS, seed=0, truth=truth)["pf"]
    assert holds(pf, stats.norm.sf(2.6) * stats.norm.sf(2.3))
    assert pf["high"] < 1.4 * pf["low"]


def test_a_mode_in_the_middle_of_a_curve_is_met():
    plain = "4.8 - 0.1 * t - a"
    truth = FormulaModel({"g": f"where(abs(t - 5.5) < 1, min({plain}, 3.5 - b), {plain})"})
    analysis = Fragility(limit_state="g", verify=1000, grid={"t": list(range(12))})
    for seed in range(3):
        row = analysis.run(FormulaModel({"g": plain}), NORMALS, seed=seed, truth=truth).to_json()["table"][5]
        assert holds(row["pf"], 1 - stats.norm.cdf(4.3) * stats.norm.cdf(3.5))
        assert row["could_have_missed"]["region_pf"] > 100 * row["could_have_missed"]["shared_region_pf"]


@pytest.mark.parametrize(("runs", "width"), [(1000, 1e-9), (540, 0.02)])
def test_few_combinations_of_states_are_each_run_once(runs, width):
    wrong = FormulaModel({"g": "9.5 - a - b - c - d"})
    found = Reliability(limit_state="g", verify=runs).run(wrong, STATES, seed=0, truth=PAIRS).to_json()
    assert holds(found["pf"], PAIRS_PF)
    assert found["pf"]["high"] - found["pf"]["low"] < width * PAIRS_PF
    assert found["true_model_runs"] == min(runs, 625)


@pytest.mark.parametrize(
    ("truth", "variables", "max_runs"),
    [(PAIRS, STATES, 200), (FormulaModel({"g": "min(4.5 - a, 8 * (4.3 + b))"}), NORMALS, 40)],
)
def test_a_check_that_excludes_nothing_is_no_convergence(truth, variables, max_runs):
    found = Reliability(limit_state="g", method="active", max_runs=max_runs).run(truth, variables, seed=0)
    assert found["converged"] is False


@pytest.mark.slow
def test_active_learning_gets_a_yes_or_no_limit_state_from_a_larger_budget():
    analysis = Reliability(limit_state="where(a + b > 5.5, -1, 1)", method="active", max_runs=1000)
    found = analysis.run(None, NORMALS, seed=0).to_json()
    assert holds(found["pf"], stats.norm.sf(5.5 / np.sqrt(2)))
    assert (found["converged"], found["true_model_runs"] <= 1000) == (True, True)


@pytest.mark.parametrize("budget", [20, 33, 100])
def test_a_pilot_that_uses_every_share_in_full_leaves_runs_for_the_estimate(budget, monkeypatch):
    for name in ("_TRACING_SHARE", "_LARGEST_WIDENED_SHARE"):
        monkeypatch.setattr(pilot, name, 0.7)
    variables = {name: NORMALS[name] for name in "ab"} | {name: STATES[name] for name in "cd"}
    truth, plane = (FormulaModel({"g": text}) for text in ("min(3.5 - a, 4 - b * b - c / 4 + d)", "3.5 - a"))
    found = Reliability(limit_state="g", verify=budget).run(plane, variables, seed=0, truth=truth).to_json()
    assert found["true_model_runs"] <= budget
    assert found["pf"]["high"] > stats.norm.sf(2)
