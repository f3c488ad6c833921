import hypothesis
import numpy as np
import pytest
from hypothesis import strategies
from pydantic import ValidationError
from scipy import special

from analyses import Fragility
from datagen import InputError

NORMAL = {"x": {"dist": "normal", "mean": 0, "sd": 1}, "y": {"dist": "normal", "mean": 0, "sd": 1}}


def test_curves_from_certain_to_rare_failure_are_monotonic_and_match_the_closed_form():
    grid = {"capacity": {"from": -8, "to": 7, "step": 0.1}, "load": [0, 1]}
    result = Fragility(limit_state="capacity - load - x - y", grid=grid).run(None, NORMAL, seed=0)
    table = result.tables["fragility"]
    exact = special.ndtr((table["load"] - table["capacity"]) / np.sqrt(2))
    assert len(result["table"]) == len(table) == 302
    assert table["cov"].max() <= 0.05
    assert np.allclose(table["pf"], exact, rtol=0.12, atol=0)
    assert exact.between(table["pf_low"], table["pf_high"]).mean() > 0.85
    assert all(curve["pf"].is_monotonic_decreasing for _, curve in table.groupby("load"))
    assert result["table"][0]["pf"]["value"] == 1
    assert result["model_runs"] < 302 * 40_000


@pytest.mark.parametrize("method", ["monte_carlo", "importance", "subset", "form"])
def test_every_method_serves_a_grid(method):
    result = Fragility(limit_state="c - x", grid={"c": [2.5, 1, 2]}, method=method).run(None, NORMAL, seed=0)
    assert [row["beta"]["value"] for row in result["table"]] == pytest.approx([2.5, 1, 2], abs=0.08)
    assert {row["method"] for row in result["table"]} == {method}


def test_settings_without_a_failure_get_a_bound_and_a_warning():
    analysis = Fragility(limit_state="c - u", grid={"c": [0.5, 0.999, 2, 3]}, max_samples=20_000)
    result = analysis.run(None, {"u": {"dist": "uniform", "low": 0, "high": 1}}, seed=0)
    assert result["table"][2]["pf"]["value"] == 0 < result["table"][2]["pf"]["high"] < 1e-3
    assert result.doubts[0].kind == "no_failure"
    assert "At c = 2 (and likewise at 1 more): " in result["warnings"][0]


def test_a_random_variable_cannot_be_a_grid():
    with pytest.raises(InputError, match="x is a random variable"):
        Fragility(limit_state="3 - x", grid={"x": [1, 2]}).run(None, NORMAL, seed=0)


@hypothesis.given(strategies.integers(-500, 500), strategies.integers(1, 70), strategies.integers(0, 60))
def test_a_range_has_its_end_and_no_rounding_noise(first, step, steps):
    axis = {"from": first / 100, "to": (first + step * steps) / 100, "step": step / 100}
    expected = [(first + step * index) / 100 for index in range(steps + 1)]
    assert Fragility(limit_state="c", grid={"c": axis}).grid["c"] == expected


@pytest.mark.parametrize(
    ("axis", "words"),
    [
        ({"from": 0, "to": 1, "stp": 1}, "Did you mean 'step'"),
        ({"from": 2, "to": 1, "step": 1}, "no less than"),
        ({"from": 0, "to": 1e300, "step": 1e-300}, "1 to 2,000 values"),
        ([1, 1], "each value once"),
        (["a"], "list of numbers"),
    ],
)
def test_bad_grids_are_refused(axis, words):
    with pytest.raises(ValidationError, match=words):
        Fragility(limit_state="c", grid={"c": axis})
