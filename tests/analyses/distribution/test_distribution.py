import tracemalloc

import numpy as np
import pytest
from scipy import stats

from analyses import Distribution
from datagen import FormulaModel, InputError

NORMALS = {"a": {"dist": "normal", "mean": 1, "sd": 0.3}, "b": {"dist": "normal", "mean": 0, "sd": 0.4}}
MODEL = FormulaModel({"y": "exp(a + b)"})
EXACT = stats.lognorm(0.5, scale=np.e)


def coverage(method, truth, seeds=200):
    analysis = Distribution(of="y", quantiles=[0.01, 0.9], samples=2048, method=method)
    results = [analysis.run(MODEL, NORMALS, seed=seed).to_json() for seed in range(seeds)]
    exact = {"mean": truth.mean(), "sd": truth.std(), "0.01": truth.ppf(0.01), "0.9": truth.ppf(0.9)}
    estimates = [result | result["quantiles"] for result in results]
    return [
        np.mean([item[key]["low"] <= value <= item[key]["high"] for item in estimates]) for key, value in exact.items()
    ]


def test_monte_carlo_intervals_cover_the_exact_values_95_times_in_100():
    assert coverage("monte_carlo", EXACT) == pytest.approx([0.95] * 4, abs=0.04)


@pytest.mark.parametrize("method", ["lhs", "sobol"])
def test_intervals_of_even_designs_cover_at_least_as_often(method):
    assert min(coverage(method, EXACT, 60)) >= 0.93


def test_control_the_intervals_exclude_a_wrong_distribution():
    assert max(coverage("monte_carlo", stats.lognorm(0.5, scale=1.3 * np.e), 30)) < 0.2


def test_a_quantile_beyond_the_sample_is_refused_and_one_near_its_end_is_unbounded():
    with pytest.raises(ValueError, match="Raise `samples`"):
        Distribution(of="y", quantiles=[1e-4], samples=1000)
    result = Distribution(of="y", quantiles=[1e-3], samples=1000).run(MODEL, NORMALS, seed=0)
    assert result["quantiles"]["0.001"]["low"] is None
    assert result.doubts[0].kind == "open_interval"


def test_a_repeated_quantile_is_refused():
    with pytest.raises(ValueError, match="list each quantile once"):
        Distribution(of="y", quantiles=[0.1, 0.5, 0.1])


def test_a_constant_output_has_no_spread():
    result = Distribution(of="y", samples=100).run(lambda a, b: {"y": 0.1 + 0 * a}, NORMALS, seed=0)
    assert result["sd"] == {"value": 0, "low": 0, "high": 0}
    assert result["quantiles"]["0.5"]["value"] == 0.1


def test_a_variable_that_nothing_reads_is_pointed_out():
    result = Distribution(of="y", samples=1000).run(lambda a, b, scale=1: {"y": a}, NORMALS | {"scal": 2}, seed=0)
    (warning,) = result.doubts
    assert (warning.kind, warning.subject) == ("unused_variable", "scal")
    assert ("'scal'" in warning, "Did you mean 'scale'?" in warning) == (True, True)


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match=r"gives the column 'Y'. Did you mean 'y'"):
        Distribution(of="Y").run(MODEL, NORMALS, seed=0)


def test_a_large_sample_is_held_once():
    samples = 6_000_000
    tracemalloc.start()
    result = Distribution(of="a", samples=samples).run(None, {"a": NORMALS["a"]}, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.6 * 8 * samples
    assert (result["mean"]["value"], result["sd"]["value"]) == pytest.approx((1, 0.3), rel=1e-5)
    assert result["sd"]["high"] / 0.3 - 1 == pytest.approx(1.96 / np.sqrt(2 * samples), rel=0.01)
