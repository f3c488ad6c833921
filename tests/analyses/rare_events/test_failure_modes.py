"""Limit states with many modes, rare states, corners and jumps, against closed forms."""

import itertools

import numpy as np
import pytest
from scipy import stats

from analyses import Reliability
from analyses.rare_events.design_points import design_points
from analyses.rare_events.limit_state import LimitState
from analyses.response import Response
from datagen import Variables

tail = stats.norm.sf


def normals(count):
    return {f"x{index}": {"dist": "normal", "mean": 0, "sd": 1} for index in range(count)}


def estimates(analysis, variables, seeds):
    return [analysis.run(None, variables, seed=seed).to_json() for seed in range(seeds)]


@pytest.mark.parametrize(
    ("limit_state", "nearest"),
    [
        ("4 - 0.6 * x0 - 0.8 * x1", [2.4, 3.2, 0]),
        ("max(2 - x0, 9 * (3 - x1))", [2, 3, 0]),
        ("where(0.6 * x0 + 0.8 * x1 > 4, -1, 1)", [2.4, 3.2, 0]),
        ("3 - x0 + 0.5 * (x1**2 + x2**2)", [3, 0, 0]),
    ],
)
def test_a_failing_point_leads_to_its_design_point(limit_state, nearest):
    limit = LimitState(Response(None, Variables(normals(3)), {"limit_state": limit_state}), 10_000)
    found, finished = design_points(limit.probe, limit.space, np.array([[9.0, 3.1, 1.0]]))
    assert finished.all()
    assert found.centres[0] == pytest.approx(nearest, abs=0.6)
    assert np.linalg.norm(found.centres[0]) == pytest.approx(np.linalg.norm(nearest), rel=0.04)


@pytest.mark.parametrize("members", [50, 100])
def test_a_long_series_system_is_not_biased(members):
    analysis = Reliability(limit_state=f"4.5 - max({', '.join(normals(members))})")
    found = [each["pf"]["value"] for each in estimates(analysis, normals(members), 6)]
    assert np.mean(found) == pytest.approx(1 - (1 - tail(4.5)) ** members, rel=0.05)


def test_no_answer_depends_on_how_states_are_numbered():
    found = []
    for usual, shut, partly in itertools.permutations([1, 2, 3]):
        state = {"dist": "discrete", "values": [usual, shut, partly], "probabilities": [0.9, 0.002, 0.098]}
        analysis = Reliability(limit_state=f"where(state == {shut}, 1.5, 4.2) - (x0 + x1 + x2 + x3) / 2")
        found.append(analysis.run(None, normals(4) | {"state": state}, seed=3).to_json())
    assert all(each["pf"] == pytest.approx(found[0]["pf"]) for each in found)
    assert found[0]["pf"]["low"] < 0.002 * tail(1.5) + 0.998 * tail(4.2) < found[0]["pf"]["high"]
    assert found[0]["model_runs"] < 20_000


def test_three_barriers_that_must_all_fail():
    barriers = {name: {"dist": "discrete", "values": [0, 1], "probabilities": [0.01, 0.99]} for name in "abc"}
    found = estimates(Reliability(limit_state="9 * max(a, b, c) + 1 - x0"), normals(1) | barriers, 5)
    assert np.mean([each["pf"]["value"] for each in found]) == pytest.approx(1e-6 * tail(1), rel=0.06)


def test_form_finds_a_second_mode_or_says_so():
    modes = "min(4.5 - (x0 + x1 + x2 + x3) / 2, 2 * (3.8 - (x4 + x5 + x6 + x7) / 2))"
    for found in estimates(Reliability(limit_state=modes, method="form"), normals(8), 20):
        assert found["warnings"] or found["pf"]["value"] == pytest.approx(tail(3.8), rel=0.01)


@pytest.mark.slow
def test_active_learning_has_not_converged_on_the_first_mode_alone():
    modes = "min(4 - (x0 + x1) / sqrt(2), 20 * (3.3 - (x2 + x3) / sqrt(2)))"
    for found in estimates(Reliability(limit_state=modes, method="active"), normals(4), 3):
        assert not found["converged"] or found["pf"]["low"] < tail(4) + tail(3.3) < found["pf"]["high"]
        assert found["pf"]["high"] > 3 * tail(4)
        assert found["true_model_runs"] <= 200


THIN = {"dist": "discrete", "values": [0, 1, 2], "probabilities": [0.5, 1e-5, 0.49999]}


@pytest.mark.parametrize("other", [THIN, {"dist": "discrete", "values": [0, 1]}])
def test_a_thin_state_of_a_variable_that_is_correlated_with_another_discrete_one(other):
    variables = Variables(normals(1) | {"a": other, "d": THIN}, [("a", "d", 0.5)])
    found = estimates(Reliability(limit_state="where(d == 1, 1, 5) - x0 + 0 * a"), variables, 4)
    assert np.mean([each["pf"]["value"] for each in found]) == pytest.approx(1e-5 * tail(1) + tail(5), rel=0.08)


def test_a_combination_of_ordinary_states():
    variables = normals(1) | {name: {"dist": "discrete", "values": list(range(10))} for name in "abcd"}
    analysis = Reliability(limit_state="where((a == 3) * (b == 5) * (c == 2) * (d == 7), 0, 4.5) - x0")
    found = [each["pf"]["value"] for each in estimates(analysis, variables, 3)]
    assert found == pytest.approx([0.5e-4 + tail(4.5)] * 3, rel=0.15)
